"""Put the page together."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..problems import InputError, Problem, listing
from ..tasks.registry import KINDS
from ..warehouse.account import Caveat
from ..warehouse.history import Recorded
from ..warehouse.sensitivity import Sensitivity
from ..warehouse.tables import RunTables
from ..writing import drafts
from .blocks import Answer, Block
from .drawing import drawing
from .font import embedded_font
from .notes import caveat_text
from .sections import aftermath, audit, changes, what_if
from .sections.registry import SECTIONS
from .view import View
from .words import LANGUAGES, Words


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    name: str
    description: str
    caveats: list[Caveat]  # of the step, and of those that it rests on
    warnings: int  # the others
    answers: list[str]
    how_sure: str
    blocks: list[Block]


def report_name(run_id: int | None, language: str) -> str:
    ending = f"-{run_id}" * (run_id is not None) + f"-{language}" * (language != "en")
    return f"report{ending}.html"


def write_report(tables: RunTables, path: Path, language: str) -> None:
    if language not in LANGUAGES:
        raise InputError(Problem("", "", f"The language must be one of {listing(LANGUAGES)}."))
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(Problem(str(path), "", "a report's name must end in .html."))
    with drafts(path) as [draft]:
        draft.write_text(_html(tables, language), encoding="utf-8")


def _is_analysis(run: Recorded, name: str) -> bool:
    return name in run.steps and KINDS[run.steps[name]["kind"]].section == "analyses"


def _html(tables: RunTables, language: str) -> str:
    run, anchors = tables.run, (f"s{at}" for at in count(1))
    words = Words(language, run.summary["currency"] or "")
    varied = Sensitivity(run)

    def section(title: str, made: Iterator[Block], name: str = "") -> Section:
        blocks = list(made)
        return Section(
            next(anchors),
            title,
            name,
            name and (run.steps[name]["description"] or ""),
            run.caveats(name),
            run.other_warnings(name),
            [block.text for block in blocks if isinstance(block, Answer)],
            what_if.how_sure(varied, name, words) if _is_analysis(run, name) else "",
            [block for block in blocks if not isinstance(block, Answer)],
        )

    def steps(stage: str) -> list[Section]:
        views = (View(name, tables, words) for name in run.base_steps)
        return [
            section(
                words.term(view.kind), SECTIONS.get(view.kind, changes.headlines)(view), view.name
            )
            for view in views
            if KINDS[view.kind].section == stage
        ]

    with drawing():
        first = [
            section(
                words("After the earthquake"),
                aftermath.first_things(View(name, tables, words), views),
                name,
            )
            for name, views in aftermath.real_earthquakes(tables, words).items()
        ]
        analyses, models = steps("analyses"), steps("models")
        last = [
            section(words("What if"), what_if.variants(run, words)),
            section(words("Sensitivity"), what_if.sensitivity(varied, words)),
            section(words("What moved"), changes.moved(run, words)),
            section(words("Audit"), audit.audit(tables, words)),
        ]
    sections = [*analyses, *models, *last]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["form"] = lambda block: type(block).__name__.lower()
    page = templates.get_template("page.html").render
    content = {
        "t": words,
        "caveat_text": caveat_text,
        "run": run.summary,
        "cautions": [*aftermath.cautions(tables, words), *changes.cautions(run, words)],
        "first": first,
        "answered": [
            section
            for section in (*(analyses or models), *last)
            if section.answers or section.caveats
        ],
        "sections": [section for section in sections if section.blocks],
    }
    plain = page(content, font="")
    return page(content, font=font) if (font := embedded_font(plain)) else plain
