"""Railway lines: the cost of repairs, and how long trains stop."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.rail.line_loss import (
    LINE_SUSPENSION,
    LINE_TABLES,
    PORTFOLIO_TABLES,
    SEGMENT_RISK,
    SOURCE_RISK,
    STRETCH_RISK,
    STRETCH_SUSPENSION,
)
from ...data_contracts.rail.track import AGGREGATE_LOSS_FUNCTION, STRUCTURE_LOSS_FUNCTIONS
from ..blocks import Answer, Block, Chart, Columns, Key, tabulate, with_unit
from ..charts import MOST_SERIES, Axis, Series, bars, curves, risk_curves
from ..queries import equal_to, joined, of_rows
from ..view import View
from ..words import Words
from . import causes, outcomes, works

_MOST_STEPS = 120  # of a line's profile


def line_loss(view: View) -> Iterator[Block]:
    if not view.annual:
        yield from outcomes.scenario_loss(view)
        yield from _suspension(view)
        yield from outcomes.damage(view)
        yield from causes.by_cause(view)
        return
    yield from works.programmes(view)
    t, segments = view.words, view[SEGMENT_RISK]
    # Expected loss is integrated, here as in the parts; the draws' estimate of it is only a check.
    each = view[LINE_TABLES.summary].sort_values("annual_expected_loss", ascending=False)
    whole, sources = view[PORTFOLIO_TABLES.summary], _by_source(view)
    tail = view[PORTFOLIO_TABLES.risk].query("curve == 'mean'")
    expected, *others = _answers(view, whole.iloc[0], tail.iloc[0], each, sources)
    by_cause = list(causes.by_cause(view))
    yield from (expected, *by_cause[:1], *others)  # the answer by cause belongs on the first page

    risk = view[LINE_TABLES.risk].query("curve == 'mean'")
    risk["annual_expected_loss"] = risk.line.map(each.set_index("line").annual_expected_loss)
    if len(each) > 1:
        total = {"line": t("All lines"), "annual_expected_loss": whole.annual_expected_loss.sum()}
        risk = pd.concat([tail.assign(**total), risk])
    columns: Columns = {
        "line": t("Line"),
        "annual_expected_loss": (t("Expected loss a year"), "money"),
        "confidence": (t("Confidence"), "percent"),
        "value_at_risk": (t("Value at risk"), "money"),
        "tail_value_at_risk": (t("Tail value at risk"), "money"),
    }
    query = joined(
        of_rows([each, whole], ["annual_expected_loss"]),
        of_rows([risk], ["value_at_risk", "tail_value_at_risk"]),
    )
    yield tabulate(t, t("Expected and tail loss"), risk, columns, query=query)
    yield from _suspension(view)
    yield from _stretch_loss(view)
    yield from works.retrofits(view)
    lines = yield from view.first(list(each.line), MOST_SERIES, t("Lines, by loss"))
    yield from _risk_curves(view, lines)
    segments["per_km"] = _per_km(segments)
    yield _map(view, segments, lines)
    yield _profile(view, segments, lines)
    yield from by_cause[1:]
    yield from outcomes.damage(view, mapped=False)
    if len(sources):
        yield bars(
            t,
            t("Sources of the loss"),
            sources,
            {
                "name": t("Source"),
                "annual_expected_loss": (t("Expected loss a year"), "money"),
                "share_of_portfolio": (t("Share"), "percent"),
            },
            query=view.origin(SOURCE_RISK).query(
                "source_id, source_name, sum(annual_expected_loss - coalesce(shared_loss, 0)), "
                "sum(share_of_portfolio)",
                rest="group by all order by 3 desc",
            ),
        )


def _by_source(view: View) -> pd.DataFrame:
    sources = view[SOURCE_RISK]
    wording = view.named("sources")[SOURCES].set_index("source_id").name_wording
    names = sources.source_name.fillna(sources.source_id)
    named = sources.assign(
        name=list(map(view.words.source, names, sources.source_id.map(wording))),
        annual_expected_loss=sources.annual_expected_loss - sources.shared_loss.fillna(0),
    )
    amounts = ["annual_expected_loss", "share_of_portfolio"]
    return named.groupby(["source_id", "name"], as_index=False)[amounts].sum()


def _answers(
    view: View, whole: pd.Series, first: pd.Series, each: pd.DataFrame, sources: pd.DataFrame
) -> Iterator[Answer]:
    t = view.words
    yield Answer(
        t(
            "Repairs to {km} km of track are expected to cost {loss} a year.",
            km=t.cell(whole, "length_km"),
            loss=t.cell(whole, "annual_expected_loss", "money"),
        )
    )
    yield Answer(
        t(
            "Each year there is at most a {chance} chance of repairs that cost more than {loss}. "
            "In the worst {chance} of years, they cost {tail} on average."
            if first.value_at_risk
            else "Each year there is at most a {chance} chance of any repairs. In the worst "
            "{chance} of years, they cost {tail} on average.",
            chance=t.quantity(1 - first.confidence, "percent"),
            loss=t.cell(first, "value_at_risk", "money"),
            tail=t.cell(first, "tail_value_at_risk", "money"),
        )
    )
    if sources.empty:
        return

    def share(column: str, value: str, amount: float) -> str:
        query = view.origin(SOURCE_RISK).query("sum(share_of_portfolio)", [equal_to(column, value)])
        return t.figure(amount, query, "percent")

    worst, line = sources.loc[sources.annual_expected_loss.idxmax()], each.iloc[0]
    text = t(
        "The largest source, “{source}”, causes {share} of the expected loss.",
        source=worst["name"],
        share=share("source_id", worst.source_id, worst.share_of_portfolio),
    )
    if len(each) > 1:
        borne = share("line", line.line, line.annual_expected_loss / whole.annual_expected_loss)
        text += " " + t("The costliest line, “{line}”, bears {share}.", line=line.line, share=borne)
    yield Answer(text)


def _risk_curves(view: View, lines: list[str]) -> Iterator[Chart]:
    t, whole = view.words, view[PORTFOLIO_TABLES.curves]
    # A field has its scatter in it, so there is no curve without that, and none about the mean.
    names = (
        ("mean",) if view.named("sources").is_fields else ("mean", "p90", "p50", "median_motion")
    )
    yield risk_curves(
        t,
        t("Risk curves"),
        [(t.term(curve), whole[whole.curve == curve]) for curve in names],
        t("The mean curve is the one to price from. Bands are two standard errors of sampling."),
    )
    if len(lines) > 1:
        each = view[LINE_TABLES.curves].query("curve == 'mean'")
        parts = [(line, each[each.line == line]) for line in lines]
        yield risk_curves(t, t("Mean risk curve of each line"), parts)


def _per_km(segments: pd.DataFrame) -> pd.Series:
    return segments.annual_expected_loss / segments.length_m * 1000


def _map(view: View, segments: pd.DataFrame, lines: list[str]) -> Chart:
    t, drawn = view.words, view.map(segments["geometry"])
    top = pd.concat(_per_km(other[SEGMENT_RISK]) for other in view.alike("lines")).max()
    scale, unit = t.unit("money", top)
    drawn.coloured(segments["geometry"], segments.per_km.to_numpy() / scale, top / scale)
    keys = []
    if len(lines) > 1 or not view.settings.get("stations"):
        starts = segments.drop_duplicates("line").set_index("line")["geometry"][lines]
        letters = ascii_uppercase[: len(lines)]
        points = [shapely.Point(shapely.get_coordinates(start)[0]) for start in starts]
        drawn.label(points, letters, ["#333333"] * len(lines))
        keys = [
            Key(name, "#333333", marker=n, line=False)
            for n, name in zip(letters, lines, strict=True)
        ]
    columns: Columns = {
        "line": t("Line"),
        "start_km": (t("Distance along the line (km)"), "exact"),
        "structure": (t("Structure"), "term"),
        "per_km": (t("Expected loss a year per km"), "money"),
    }
    query = view.origin(SEGMENT_RISK).query(
        "line, start_km, structure, 1000 * annual_expected_loss / length_m as per_km",
        rest="order by per_km desc",
    )
    table = tabulate(t, "", segments.sort_values("per_km", ascending=False), columns, query=query)
    below = with_unit(t, t("Expected loss a year per km"), unit)
    caption = t("Letters mark the start of each line.") * bool(keys)
    return drawn.chart(t("Where the loss is"), table, below, caption, keys)


def _profile(view: View, segments: pd.DataFrame, lines: list[str]) -> Chart:
    t, series = view.words, []
    for line in lines:
        rows = segments[segments.line == line].sort_values("segment")
        # A branch goes over the same kilometres again.
        begins_km = rows.groupby(["from_station", "to_station"]).start_km.transform("min")
        rows = rows[~(begins_km.diff() < 0).cummax()].sort_values("start_km", kind="stable")
        steps = rows.groupby(np.arange(len(rows)) // -(-len(rows) // _MOST_STEPS))
        per_km = steps.annual_expected_loss.sum() / steps.length_m.sum() * 1000
        ends_km = [*steps.start_km.first(), (rows.start_km + rows.length_m / 1000).max()]
        series.append(Series(line, ends_km, [*per_km, per_km.iloc[-1]], form="steps", rows=rows))
    return curves(
        t,
        t("Loss along the line"),
        series,
        Axis(t("Distance along the line (km)"), "exact"),
        Axis(t("Expected loss a year per km"), "money"),
        t("A long line is averaged over stretches, and branches are not shown."),
    )


def aggregate_loss(view: View) -> Iterator[Block]:
    t, pooled = view.words, view[AGGREGATE_LOSS_FUNCTION]
    structures = yield from view.first(
        list(view[STRUCTURE_LOSS_FUNCTIONS].groupby("structure")), MOST_SERIES, t("Structures")
    )
    parts = [(t("Weighted by length"), pooled)] * bool(len(pooled))
    series = [
        Series.of(label, rows, "pgv_cm_s", "loss_per_m")
        for label, whole in (*parts, *((t.term(name), rows) for name, rows in structures))
        for felt in [whole[whole.pgv_cm_s.between(5, 400)]]
        for rows in [felt.iloc[:: max(1, len(felt) // 40)]]
    ]
    yield curves(
        t,
        t("Loss per metre of track"),
        series,
        Axis(t.term("pgv_cm_s")),
        Axis(t("Expected loss per m"), "money"),
        t("These follow from the damage states given, and so have no intervals."),
    )


def _stretch_loss(view: View) -> Iterator[Block]:
    if not view.settings.get("stations"):
        return
    t, rows = view.words, _named_stretches(view.words, view[STRETCH_RISK])
    columns: Columns = {
        "name": t("Stretch"),
        "annual_expected_loss": (t("Expected loss a year"), "money"),
    }
    yield bars(t, t("Loss by stretch"), rows, columns | works.kilometre_posts(t))


def _suspension(view: View) -> Iterator[Block]:
    t, annual = view.words, view.annual
    lines, [chance, days, fares] = view.twin(
        LINE_SUSPENSION, "probability", "expected_days", "lost_fares"
    )
    if lines.empty:
        return
    lines = lines.sort_values(days, ascending=False, kind="stable")
    text = _line_stopped(view, lines.iloc[0], chance, days, fares)
    if len(lines) > 1:
        text = _all_lines_stopped(view, lines, fares) + " " + text
    yield Answer(text)
    columns: Columns = {
        days: (t("Days stopped a year") if annual else t("Expected days stopped"), "number"),
        chance: (t("Chance of a stop in a year") if annual else t("Chance of a stop"), "percent"),
        fares: (t("Fares lost a year") if annual else t("Fares lost"), "money"),
    }
    if view.settings["crews"]:
        columns[f"{days}_unlimited"] = (t("Days with unlimited crews"), "number")
    yield tabulate(t, t("How long each line stops"), lines, {"line": t("Line"), **columns})
    if view.settings["stations"]:
        rows = view[STRETCH_SUSPENSION.of(annual)]
        yield bars(
            t,
            t("How long each stretch stops"),
            _named_stretches(t, rows),
            {"name": t("Stretch"), **columns, **works.kilometre_posts(t)},
            t("Stretches stop at the same time, so their days don't add up to the line's.")
            + (" " + t("Their fares leave out through passengers."))
            * bool(view.settings["through_share"]),
        )


def _all_lines_stopped(view: View, lines: pd.DataFrame, fares: str) -> str:
    """Word the total, so that one line's figures are not taken for the whole railway's."""
    t = view.words
    longest = t(
        "Of the {count} lines, {line} stops longest.", count=len(lines), line=lines.line.iloc[0]
    )
    if lines[fares].isna().any():
        return longest
    query = view.origin(LINE_SUSPENSION.of(view.annual)).query(f"sum({fares})")
    lost = t.figure(lines[fares].sum(), query, "money")
    phrase = (
        "Stops on all the lines lose {fares} in fares."
        if not view.annual
        else "Stops on all the lines lose {fares} a year in fares."
    )
    return t(phrase, fares=lost) + " " + longest


def _line_stopped(view: View, line: pd.Series, chance: str, days: str, fares: str) -> str:
    t = view.words
    phrase = (
        "{line} stops with a chance of {chance}, for {days} days on average."
        if not view.annual
        else "{line} stops with a chance of {chance} each year, for {days} days a year on average."
    )
    text = t(
        phrase,
        line=line.line,
        chance=t.cell(line, chance, "percent"),
        days=t.cell(line, days),
    )
    if pd.notna(line[fares]):
        lost = t.cell(line, fares, "money")
        text += " " + t("That loses {fares} in fares.", fares=lost)
    if not view.settings["crews"]:
        return text + " " + t("That is if every repair has a crew at once.")
    free = t.cell(line, f"{days}_unlimited")
    return text + " " + t("With unlimited crews it would be {days} days.", days=free)


def _named_stretches(t: Words, rows: pd.DataFrame) -> pd.DataFrame:
    between = rows.from_station.map(t.named) + "–" + rows.to_station.map(t.named)
    return rows.assign(name=between if rows.line.nunique() == 1 else rows.line + ", " + between)
