"""Headline figures, and how they moved since the run before."""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from ...data_contracts import audit
from ...warehouse import history
from ...warehouse.account import Record
from ...warehouse.comparison import Change, Move, changes, moves
from ...warehouse.history import Recorded
from ..blocks import Answer, Block, Columns, tabulate, with_unit
from ..headlines import difference, in_unit, prominence, subject_and_figure, title_of, traced
from ..queries import joined, of_audit
from ..view import View
from ..words import Words

_MOST_TOLD = 3
_OF_HEADLINES = "run_id, name, subject, figure, value, standard_error"


def headlines(view: View) -> Iterator[Block]:
    t = view.words
    rows = [
        {
            **subject_and_figure(t, row),
            "value": in_unit(t, row["value"], row["unit"]),
        }
        for row in view.tables.run.headlines
        if row["name"] == view.name
    ]
    if rows:
        columns = {"subject": "", "figure": t("Figure"), "value": t("Value")}
        yield tabulate(
            t,
            t("Headline figures"),
            pd.DataFrame(rows),
            columns,
            query=of_audit(audit.HEADLINES, view.tables.run.run_id, name=view.name),
        )


def figure_columns(t: Words) -> Columns:
    return {"name": t("Step"), "subject": "", "figure": t("Figure")}


def cautions(run: Recorded, t: Words) -> Iterator[str]:
    """Yield what a reader must know before trusting the page as current."""
    if run.summary["status"] == "held":
        yield t("This run is held for review. Its figures have not been published.")
    published = history.latest(run.connection, "published") or 0
    last = Recorded(run.connection, history.latest(run.connection) or 0)
    if published > run.run_id:
        yield t("This is an earlier run. The latest published is run {run}.", run=published)
    elif last.run_id > run.run_id:
        phrase = {
            "failed": "A later run, {run}, failed. These figures may be out of date.",
            "held": "A later run, {run}, is held for review. These figures may be out of date.",
        }[last.summary["status"]]
        yield t(phrase, run=last.run_id)


def moved(run: Recorded, t: Words) -> Iterator[Block]:
    """Runs that only repeated this one's results are passed over, or a rerun would hide a move."""
    old = run.baseline()
    if old is None:
        yield Answer(t("There is no earlier published run to compare with."))
        return
    previous, mover = old, run
    while old.outputs == run.outputs and (earlier := old.baseline()):
        old, mover = earlier, old
    found, causes = moves(old, run), changes(old, run)
    if old is not previous and found:
        yield Answer(t("Nothing has moved since run {run}.", run=previous.run_id))
    since = {"run": old.run_id, "date": t.date(old.summary["started_at"])}
    if not found:
        yield Answer(t("No headline figure has moved since run {run}, of {date}.", **since))
    else:
        yield from _summary(t, found, causes, old, run, since)
        yield from _explained(t, mover, old)
        yield _table(t, found, old, run)
    for row in run.rows(audit.CROSSINGS):
        yield Answer(t("The threshold {name} was crossed.", name=row["threshold"]))
    if causes:
        yield tabulate(
            t,
            t("What changed"),
            pd.DataFrame(vars(c) | {"detail": t.label(c.detail)} for c in causes),
            {"name": t("Step"), "what": (t("Change"), "term"), "detail": ""},
        )


def _summary(
    t: Words,
    found: list[Move],
    causes: list[Change],
    old: Recorded,
    new: Recorded,
    since: dict[str, object],
) -> Iterator[Answer]:
    both = [move for move in found if move.before is not None and move.after is not None]
    text = t(
        "Headline figures that moved since run {run}, of {date}: {count}.", count=len(both), **since
    )
    if rest := len(found) - len(both):
        text += " " + t("Others that are new or gone: {count}.", count=rest)
    named = [
        with_unit(t, cause.name, t.term(cause.what).lower()) if cause.name else t.term(cause.what)
        for cause in causes
        if cause.what != "code"
    ]
    named += [t.term("code")] * (len(named) < len(causes))
    if named:
        text += " " + t("What changed: {causes}.", causes=t.listing(list(dict.fromkeys(named))[:8]))
    yield Answer(text)
    ranked = sorted((move for move in both if move.before), key=_importance, reverse=True)
    told = ranked[:_MOST_TOLD]
    # Several falls must not hide a rise, nor the reverse.
    signs = {move.change[0] for move in told}
    told += [move for move in ranked if move.change[0] not in signs][:1]
    yield from (Answer(_sentence(t, move, old, new)) for move in told)


def _explained(t: Words, run: Recorded, old: Recorded) -> Iterator[Block]:
    parts, sources = (
        [row for row in run.rows(table, "rowid") if row["baseline_run_id"] == old.run_id]
        for table in (audit.EXPLANATIONS, audit.EXPLAINED_SOURCES)
    )
    if not parts:
        return
    first = min(parts, key=prominence)
    own = [row for row in parts if all(row[k] == first[k] for k in ("name", "subject", "figure"))]
    told = (
        f"{_cause(t, row)} "
        + traced(t, difference(t, row["part"], None, row["unit"]), audit.EXPLANATIONS, row, "part")
        for row in own
    )
    yield Answer(
        t("Why {figure} moved: {parts}.", figure=title_of(t, first), parts=t.listing(told))
    )
    for title, rows, header, cause, caption in (
        (
            t("Why they moved"),
            parts,
            t("Cause"),
            _cause,
            t("A cause's part is what it alone does to the earlier run."),
        ),
        (t("The sources that moved them"), sources, t("Source"), _source, ""),
    ):
        cells = [
            {"name": row["name"], **subject_and_figure(t, row), "cause": cause(t, row)}
            | {"part": difference(t, row["part"], row.get("part_se"), row["unit"])}
            for row in rows
        ]
        columns = figure_columns(t) | {"cause": header}
        if cells:
            yield tabulate(
                t,
                title,
                pd.DataFrame(cells),
                columns | {"part": t("Its part")},
                caption,
                folded=len(cells) > 30,
                query=of_audit(
                    audit.EXPLANATIONS if rows is parts else audit.EXPLAINED_SOURCES, run.run_id
                ),
            )


def _cause(t: Words, part: Record) -> str:
    return with_unit(t, t.term(part["what"]), part["cause"] or "")


def _source(t: Words, row: Record) -> str:
    return with_unit(
        t,
        t.source(row["source_name"] or row["source_id"], row.get("name_wording")),
        t.term(f"source_{row['change']}"),
    )


def _importance(move: Move) -> tuple[bool, bool, float]:
    size = abs((move.after or 0) / (move.before or 1) - 1)
    return move.beyond_sampling_error is not False, move.unit == "money" and size > 0.01, size


def _before(t: Words, move: Move, old: Recorded) -> str:
    return in_unit(Words(t.language, old.summary["currency"] or ""), move.before, move.unit)


def _sentence(t: Words, move: Move, old: Recorded, new: Recorded) -> str:
    def headline(text: str, run: Recorded, value: float | None) -> Markup:
        row = vars(move) | {"run_id": run.run_id, "value": value}
        return traced(t, text, audit.HEADLINES, row, "value")

    after = headline(in_unit(t, move.after, move.unit), new, move.after)
    text = t(
        "{figure} of {subject} ({step}) went from {before} to {after} ({change}).",
        figure=t.recorded(move.wording, "figure", move.figure),
        subject=t.recorded(move.wording, "subject", move.subject),
        step=move.name,
        before=headline(_before(t, move, old), old, move.before),
        after=Markup("<b>{}</b>").format(after),
        change=move.change,
    )
    if move.beyond_sampling_error is False:
        text += " " + t("That is within its sampling error.")
    return text


def _table(t: Words, found: list[Move], old: Recorded, new: Recorded) -> Block:
    rows = [
        {
            "name": move.name,
            "subject": t.recorded(move.wording, "subject", move.subject),
            "figure": t.recorded(move.wording, "figure", move.figure),
            "before": _before(t, move, old),
            "after": in_unit(t, move.after, move.unit),
            "change": move.change,
            "verdict": move.verdict,
        }
        for move in found
    ]
    return tabulate(
        t,
        t("Headline figures"),
        pd.DataFrame(rows),
        {
            **figure_columns(t),
            "before": t("Run {run}", run=old.run_id),
            "after": t("Run {run}", run=new.run_id),
            "change": (t("Change"), "term"),
            "verdict": (t("Sampling error"), "term"),
        },
        query=joined(*(of_audit(audit.HEADLINES, run.run_id, _OF_HEADLINES) for run in (old, new))),
    )
