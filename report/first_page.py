"""The first page: the decision, cut to what one A4 sheet holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup
from rich.cells import cell_len

from ..warehouse.account import Caveat
from ..warehouse.history import Recorded
from .blocks import Advice, Answer, Chart, Section, Table
from .words import Words, caveat_text

# The room of each part in narrow letters, and that which a list of works takes.
_RISK, _ADVICE, _SURE, _LEFT_OUT, _CHANGED = 900, 1800, 560, 900, 480
_LIST = 700
_A_LINE = 40  # that the end of a paragraph wastes
_MOST_ROWS = 8
_THINGS = "lines", "roads", "piers", "pipes", "sections", "components", "top", "losses", "network"
_DOUBTS = "library_caution", "ground_fails_often"
_CAUSES = "liquefaction landslide tsunami"
# What each kind leaves out, unless its step asks for it.
_NOT_COUNTED = dict.fromkeys(
    ("line_loss", "derailment", "viaduct", "sewer"), f"{_CAUSES} aftershocks"
) | {"road_recovery": "slopes aftershocks", "downtime": "liquefaction landslide fire aftershocks"}


@dataclass(frozen=True)
class Said:
    text: str
    section: Section | None = None  # where it is told in full


@dataclass(frozen=True)
class Part:
    title: str
    said: list[Said]
    more: str = ""  # how much there was no room for
    anchor: str = "answers"  # where that is


@dataclass(frozen=True)
class FirstPage:
    opening: Part  # beside the picture
    picture: Chart | None
    second: Part
    works: Table | None
    rest: list[Part]


def first_page(
    t: Words,
    run: Recorded,
    analyses: Sequence[Section],
    what_if: Sequence[Section],
    moved: Section,
    happened: Sequence[Section],
) -> FirstPage:
    """Lay out the page. Sections of real earthquakes, in `happened`, take the analyses' place."""
    ordered = list(happened) or _one_of_each(run, analyses)
    named, works = len(ordered) > 1, _works(t, ordered)
    is_several = len([section for section in ordered if section.of_type(Advice)]) > 1
    advice = _in_turns(ordered, Advice, is_several, brief=bool(works))
    title, room = t("What to do, and what it costs and saves"), _ADVICE - _LIST * bool(works)
    answers = _in_turns(ordered, Answer, named)
    risk = _part(t, t("What is at risk"), answers, _ADVICE if happened else _RISK)
    if happened:
        main = [_part(t, t("What to inspect first"), advice, _RISK), risk]
        works = None
    elif advice:
        main = [risk, _part(t, title, advice, room)]
    else:
        hint = t("This study weighs no works. “retrofits” or “measures”, with “budgets”, would.")
        main = [risk, Part(t("What to do"), [Said(hint)])]
    told = {said.section.name for part in main for said in part.said if said.section}
    shown = analyses if happened else [s for s in ordered if s.name in told or not named]
    rest = [
        _part(t, t("How sure we are"), _how_sure(t, shown, what_if), _SURE),
        _part(t, t("What is left out or assumed"), _left_out(t, run, shown), _LEFT_OUT),
        _part(t, t("What changed since last time"), _in_turns([moved], Answer, False), _CHANGED),
    ]
    return FirstPage(main[0], _picture(ordered), main[1], works, rest)


def _one_of_each(run: Recorded, analyses: Sequence[Section]) -> list[Section]:
    """A later analysis of the same things is an alternative, unless it is the one that advises."""
    first: dict[object, Section] = {}
    for section in sorted(analyses, key=lambda section: _turn(run, section)):
        settings = run.settings(section.name)
        things = [str(settings.get(key)) for key in _THINGS]
        sort = run.steps[section.name]["kind"], _is_annual(run, section), *things
        first.setdefault(sort, section)
    return list(first.values())


def _is_annual(run: Recorded, section: Section) -> bool:
    own = run.settings(section.name)
    own = run.settings(own["losses"][0]) if "losses" in own else own
    return bool(own.get("annual") or not own.get("shaking"))


def _turn(run: Recorded, section: Section) -> tuple[bool, bool, bool]:
    """Return a key that sorts portfolios first, then decisions, then annual analyses."""
    is_whole = run.steps[section.name]["kind"] == "portfolio"
    return not is_whole, not section.of_type(Advice), not _is_annual(run, section)


def _in_turns(
    sections: Sequence[Section], sort: type[Answer], named: bool, brief: bool = False
) -> list[Said]:
    """Return each section's first answer, then each one's second, and so on."""
    found = [
        (
            turn,
            at,
            Said(
                (brief and getattr(answer, "brief", "")) or answer.text, section if named else None
            ),
        )
        for at, section in enumerate(sections)
        for turn, answer in enumerate(section.of_type(sort))
    ]
    return [said for _, _, said in sorted(found, key=lambda entry: entry[:2])]


def _part(t: Words, title: str, offered: Iterable[Said], room: int) -> Part:
    kept: list[Said] = []
    offered = list(dict.fromkeys(offered))
    for said in offered:
        label = said.section.name if said.section else ""
        room -= cell_len(Markup.escape(said.text).striptags() + label) + _A_LINE
        if room < 0 and kept:
            break
        kept.append(said)
    together = list(dict.fromkeys(said.section for said in kept))
    kept.sort(key=lambda said: together.index(said.section))
    rest = len(offered) - len(kept)
    return Part(title, kept, t("{count:,} more below.", count=rest) if rest else "")


def _how_sure(t: Words, shown: Sequence[Section], what_if: Sequence[Section]) -> list[Said]:
    varied = [Said(section.how_sure) for section in shown if section.is_varied]
    others = [Said(answer.text) for section in what_if for answer in section.of_type(Answer)]
    if len(varied) == len(shown):
        return [*varied[:1], *others, *varied[1:]]
    alone = t(
        "The errors shown (±) cover sampling alone. The inputs are far less certain, and "
        "sensitivity to them has not been run."
    )
    return [Said(alone), *varied[:1], *others, *varied[1:]]


def _left_out(t: Words, run: Recorded, shown: Sequence[Section]) -> list[Said]:
    behind = run.behind(*(section.name for section in shown))
    never = dict.fromkeys(word for name in behind for word in _not_counted(run, name))
    causes = t.listing(t.term(f"never_{word}") for word in never)
    caveats = run.caveats(*(section.name for section in shown))

    def turn(caveat: Caveat) -> tuple[bool, ...]:
        """A doubt about the answer itself comes before the details of its inputs."""
        is_own = any(section.name in caveat.steps for section in shown)
        code = caveat.code
        is_grave = code in ("one_structure", "library_values")
        return code != "synthetic_data", code not in _DOUBTS, not is_own, not is_grave

    said = [Said(caveat_text(t, caveat)) for caveat in sorted(caveats, key=turn)]
    general = [Said(t("Not modelled: {causes}.", causes=causes))] * bool(never)
    return [*said[:1], *general, *said[1:]] or [Said(t("Nothing is recorded as left out."))]


def _not_counted(run: Recorded, name: str) -> list[str]:
    asked = {run.steps[other]["kind"] for other in run.behind(name)}
    asked |= {"tsunami"} if run.settings(name).get("tsunami") else set()
    terrains = (
        run.settings(n).get("terrain")
        for n in run.behind(name)
        if run.steps[n]["kind"] == "closure"
    )
    asked |= {"slopes"} if "landslide" in asked or any(terrains) else set()
    return [
        word for word in _NOT_COUNTED.get(run.steps[name]["kind"], "").split() if word not in asked
    ]


def _picture(sections: Sequence[Section]) -> Chart | None:
    """Choose the map of a decision, or else the first section's map, or its first chart."""
    advising = [section for section in sections if section.of_type(Advice)]
    charts = [chart for section in (*advising, *sections) for chart in section.of_type(Chart)]
    fitting = [chart for chart in charts if not chart.least_width_px]
    return min(fitting, key=lambda chart: (not chart.leads, not chart.is_map), default=None)


def _works(t: Words, sections: Sequence[Section]) -> Table | None:
    """Return the list of works, if there is just one decision."""
    lists = [table for section in sections for table in section.of_type(Table) if table.leading]
    return lists[0].cut(t, _MOST_ROWS) if len(lists) == 1 else None
