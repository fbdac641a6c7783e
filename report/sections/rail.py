"""Loss on railway lines."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.rail.line_loss import (
    LINE_TABLES,
    PORTFOLIO_TABLES,
    SEGMENT_RISK,
    SOURCE_RISK,
)
from ...data_contracts.rail.track import AGGREGATE_LOSS_FUNCTION, STRUCTURE_LOSS_FUNCTIONS
from ..blocks import Answer, Block, Chart, Key, tabulate, with_unit
from ..charts import MOST_SERIES, Axis, Series, bars, curves, with_errors
from ..maps import Map
from ..view import View
from . import outcomes, stretches, works

_MOST_STEPS = 120  # of a line's profile


def line_loss(view: View) -> Iterator[Block]:
    if view.settings.get("shaking"):
        yield from outcomes.scenario_loss(view)
        yield from stretches.suspension(view)
        yield from outcomes.damage(view)
        return
    yield from works.programmes(view)
    t, segments = view.words, view[SEGMENT_RISK]
    by_line = segments.groupby("line").annual_expected_loss.sum().sort_values(ascending=False)
    sources = view[SOURCE_RISK]
    sources = (
        sources.assign(name=sources.source_name.fillna(sources.source_id))
        .groupby(["source_id", "name"], as_index=False)[
            ["annual_expected_loss", "share_of_portfolio"]
        ]
        .sum()
    )
    whole = view[PORTFOLIO_TABLES.risk].query("curve == 'mean'")
    yield from _answers(view, whole, by_line, sources, segments.length_m.sum() / 1000)

    risk = view[LINE_TABLES.risk].query("curve == 'mean'")
    if len(by_line) > 1:
        risk = pd.concat([whole.assign(line=t("All lines")), risk])
    yield tabulate(
        t,
        t("Expected and tail loss"),
        risk,
        {
            "line": t("Line"),
            "annual_expected_loss": (t("Expected loss a year"), "money"),
            "confidence": (t("Confidence"), "percent"),
            "value_at_risk": (t("Value at risk"), "money"),
            "tail_value_at_risk": (t("Tail value at risk"), "money"),
        },
    )
    yield from stretches.suspension(view)
    yield from stretches.loss(view)
    yield from works.retrofits(view)
    lines = yield from view.first(list(by_line.index), MOST_SERIES, t("Lines, by loss"))
    yield from _risk_curves(view, lines)
    segments["per_km"] = segments.annual_expected_loss / segments.length_m * 1000
    yield _map(view, segments, lines)
    yield _profile(view, segments, lines)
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
        )


def _answers(
    view: View, whole: pd.DataFrame, by_line: pd.Series, sources: pd.DataFrame, length_km: float
) -> Iterator[Answer]:
    t, first = view.words, whole.iloc[0]
    yield Answer(
        t(
            "Repairs to {km} km of track are expected to cost {loss} a year.",
            km=t.quantity(length_km),
            loss=t.figure(first.annual_expected_loss, "money", first.annual_expected_loss_se),
        )
    )
    yield Answer(
        t(
            "Each year there is at most a {chance} chance of an earthquake that costs more than "
            "{loss}. In the worst {chance} of years, it costs {tail} on average.",
            chance=t.quantity(1 - first.confidence, "percent"),
            loss=t.figure(first.value_at_risk, "money", first.value_at_risk_se),
            tail=t.figure(first.tail_value_at_risk, "money", first.tail_value_at_risk_se),
        )
    )
    if len(sources):
        worst = sources.loc[sources.annual_expected_loss.idxmax()]
        text = t(
            "The largest source, “{source}”, causes {share} of the expected loss.",
            source=worst["name"],
            share=t.figure(worst.share_of_portfolio, "percent"),
        )
        if len(by_line) > 1:
            share = t.figure(by_line.iloc[0] / by_line.sum(), "percent")
            text += " " + t(
                "The costliest line, “{line}”, bears {share}.", line=by_line.index[0], share=share
            )
        yield Answer(text)


def _risk_curves(view: View, lines: list[str]) -> Iterator[Chart]:
    t, whole = view.words, view[PORTFOLIO_TABLES.curves]
    axes = (
        Axis(t("Return period (years)"), log=True),
        Axis(t("Loss in one earthquake"), "money"),
    )

    def series(label: str, rows: pd.DataFrame) -> Series:
        return with_errors(label, rows.return_period_years, rows, "loss")

    yield curves(
        t,
        t("Risk curves"),
        [
            series(t.term(curve), whole[whole.curve == curve])
            for curve in ("mean", "p90", "p50", "median_motion")
        ],
        *axes,
        t("The mean curve is the one to price from. Bands are two standard errors of sampling."),
    )
    if len(lines) > 1:
        each = view[LINE_TABLES.curves].query("curve == 'mean'")
        drawn = [series(line, each[each.line == line]) for line in lines]
        yield curves(t, t("Mean risk curve of each line"), drawn, *axes)


def _map(view: View, segments: pd.DataFrame, lines: list[str]) -> Chart:
    t, drawn = view.words, Map(segments["geometry"])
    scale, unit = t.unit("money", segments.per_km.max())
    drawn.coloured(segments["geometry"], segments.per_km.to_numpy() / scale)
    starts = segments.drop_duplicates("line").set_index("line")["geometry"][lines]
    letters = ascii_uppercase[: len(lines)]
    drawn.label(
        [shapely.Point(shapely.get_coordinates(s)[0]) for s in starts],
        letters,
        ["#333333"] * len(lines),
    )
    table = tabulate(
        t,
        "",
        segments.sort_values("per_km", ascending=False),
        {
            "line": t("Line"),
            "start_km": (t("Distance along the line (km)"), "exact"),
            "structure": (t("Structure"), "term"),
            "per_km": (t("Expected loss a year per km"), "money"),
        },
    )
    return Chart(
        t("Where the loss is"),
        drawn.svg(),
        table,
        below=with_unit(t, t("Expected loss a year per km"), unit),
        keys=[
            Key(line, "#333333", marker=n, line=False)
            for n, line in zip(letters, lines, strict=True)
        ],
        caption=t("Letters mark the start of each line."),
    )


def _profile(view: View, segments: pd.DataFrame, lines: list[str]) -> Chart:
    t, series = view.words, []
    for line in lines:
        rows = segments[segments.line == line].sort_values("start_km", kind="stable")
        steps = rows.groupby(np.arange(len(rows)) // -(-len(rows) // _MOST_STEPS))
        per_km = steps.annual_expected_loss.sum() / steps.length_m.sum() * 1000
        ends_km = [*steps.start_km.first(), (rows.start_km + rows.length_m / 1000).max()]
        series.append(Series(line, ends_km, [*per_km, per_km.iloc[-1]], form="steps"))
    return curves(
        t,
        t("Loss along the line"),
        series,
        Axis(t("Distance along the line (km)"), "exact"),
        Axis(t("Expected loss a year per km"), "money"),
        t("A long line is averaged over stretches."),
    )


def aggregate_loss(view: View) -> Iterator[Block]:
    t, pooled = view.words, view[AGGREGATE_LOSS_FUNCTION]
    structures = yield from view.first(
        list(view[STRUCTURE_LOSS_FUNCTIONS].groupby("structure")), MOST_SERIES, t("Structures")
    )
    parts = [(t("Weighted by length"), pooled)] * bool(len(pooled))
    series = [
        Series(label, rows.pgv_cm_s, rows.loss_per_m)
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
