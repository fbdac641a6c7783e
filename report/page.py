"""Put the report together as one HTML page."""

import base64
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import files
from itertools import count
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..engine.study_file import read_study_file
from ..labels import list_of
from ..problems import InputError, Problem
from ..tasks.registry import KINDS
from ..warehouse.history import Recorded
from ..warehouse.tables import RunTables
from ..warehouse.what_if import Sensitivity
from ..writing import drafts
from .blocks import Block, Section
from .charts import drawing
from .first_page import first_page
from .maps import TILE_HOST, Backdrop
from .queries import Query
from .sections import (
    aftermath,
    assets,
    audit,
    changes,
    closures,
    cover,
    downtime,
    fragility,
    hazard,
    outcomes,
    rail,
    roads,
    scores,
    traffic,
    what_if,
)
from .view import View
from .words import JAPAN, LANGUAGES, Words, caveat_text

# A kind that is not here is shown by its headline figures.
SECTIONS: dict[str, Callable[[View], Iterator[Block]]] = {
    "site_hazard": hazard.site_hazard,
    "scenario": hazard.scenario,
    "fragility": fragility.fragility,
    "aggregate_loss": rail.aggregate_loss,
    "line_loss": rail.line_loss,
    "closure": closures.closure,
    "road_recovery": roads.road_recovery,
    "traffic": traffic.traffic,
    "downtime": downtime.downtime,
    "top_event": downtime.top_event,
    "derailment": assets.asset_risk,
    "viaduct": assets.asset_risk,
    "sewer": assets.asset_risk,
    "portfolio": outcomes.portfolio,
    "cover": cover.cover,
    "score": scores.score,
}


def report_name(run_id: int | None, language: str) -> str:
    ending = f"-{run_id}" * (run_id is not None) + f"-{language}" * (language != "en")
    return f"report{ending}.html"


def write_report(tables: RunTables, path: Path, language: str, tiles: bool = False) -> None:
    if language not in LANGUAGES:
        raise InputError(Problem("", "", f"The language must be one of {list_of(LANGUAGES)}."))
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(Problem(str(path), "", "a report's name must end in .html."))
    words = Words(language, tables.run.summary["currency"] or "", _time_zone(tables.run))
    with drafts(path) as [draft]:
        with drawing():
            content = _content(tables, words, Backdrop(tables, tiles))
        draft.write_text(_html(content, tables.run, words, tiles), encoding="utf-8")


def _time_zone(run: Recorded) -> str:
    study = read_study_file(Path("study.yaml"), run.summary["study_text"] or "").content
    return str(study.get("time_zone") or JAPAN) if isinstance(study, dict) else JAPAN


def _content(tables: RunTables, t: Words, backdrop: Backdrop) -> dict[str, object]:
    run, anchors, varied = tables.run, (f"s{at}" for at in count(1)), Sensitivity(tables.run)
    views = [View(name, tables, t, backdrop) for name in run.base_steps]

    def section(title: str, blocks: Iterator[Block], name: str = "") -> Section:
        description = name and (run.steps[name]["description"] or "")
        notes = run.caveats(name), run.other_warnings(name)
        return Section(next(anchors), title, name, description, *notes, list(blocks))

    def steps(stage: str) -> list[Section]:
        return [
            section(t.term(view.kind), SECTIONS.get(view.kind, changes.headlines)(view), view.name)
            for view in views
            if KINDS[view.kind].section == stage
        ]

    happened = [
        section(t("After the earthquake"), aftermath.first_things(own[0].other(name), own), name)
        for name, own in aftermath.real_earthquakes(views).items()
    ]
    analyses = [
        replace(s, how_sure=what_if.how_sure(varied, s.name, t), is_varied=s.name in varied.steps)
        for s in steps("analyses")
    ]
    models = steps("models")
    others = [
        section(t("Sensitivity"), what_if.sensitivity(varied, t)),
        section(t("What if"), what_if.variants(run, t)),
    ]
    moved = section(t("What moved"), changes.moved(run, t))
    last = [*others, moved, section(t("Audit"), audit.audit(tables, t))]
    answered = (*(analyses or models), *last)
    return {
        "cautions": [*aftermath.cautions(views, t), *changes.cautions(run, t)],
        "first": first_page(t, run, analyses or models, others, moved, happened),
        "happened": happened,
        "answered": [section for section in answered if section.answers or section.caveats],
        "sections": [section for section in (*analyses, *models, *last) if section.shown],
    }


def _html(content: dict[str, object], run: Recorded, t: Words, tiles: bool) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["form"] = lambda block: type(block).__name__.lower()
    templates.globals |= {"t": t, "run": run.summary, "caveat_text": caveat_text}
    body = templates.get_template("body.html").render(content)
    body = body.replace("。 ", "。")  # sentences are joined as English ones are
    queries: list[Query] = [
        t.queries[anchor] for anchor in dict.fromkeys(re.findall(r'href="#(q\w{10})"', body))
    ]
    steps = dict.fromkeys(step for query in queries for step in query.steps)
    page = templates.get_template("page.html").render
    parts: dict[str, object] = {"body": body, "queries": queries, "tile_host": TILE_HOST * tiles}
    parts["lineages"] = {name: audit.rests_on(run, name, t, at) for at, name in enumerate(steps)}
    plain = page(parts, font="")
    return page(parts, font=font) if (font := _embedded_font(plain)) else plain


_FIRST_WIDE_LETTER = 0x2460


def _embedded_font(text: str) -> str:
    """Return the page's Japanese letters as WOFF in base 64, for machines that have no font.

    The font is IPAex Gothic, whose licence allows this. A page with no Japanese needs none.
    """
    letters = {ord(letter) for letter in text if ord(letter) >= _FIRST_WIDE_LETTER}
    if not any(letter >= 0x3000 for letter in letters):
        return ""
    # Importing the package would change matplotlib's settings.
    [path] = [file for file in files("matplotlib-fontja") or () if file.suffix == ".ttf"]
    font = TTFont(io.BytesIO(path.read_binary()), recalcTimestamp=False, lazy=True)
    options = subset.Options(hinting=False, layout_features=[])
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=letters)
    cutter.subset(font)
    font.flavor = "woff"
    font.save(buffer := io.BytesIO())
    return base64.b64encode(buffer.getvalue()).decode()
