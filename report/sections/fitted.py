"""Fragility, loss functions and hazard curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtr

from ...data_contracts.hazard_curves import SITE_HAZARD
from ...data_contracts.rail import AGGREGATE_LOSS_FUNCTION, STRUCTURE_LOSS_FUNCTIONS
from ...data_contracts.systems import FRAGILITY, FRAGILITY_BINS
from ...models.arrays import Floats
from ..blocks import Answer, Block, Chart, Columns, tabulate
from ..charts import CHANCE_LIMITS, MOST_SERIES, Axis, Series, curves
from ..view import View
from ..words import Words

_MOST_STRUCTURES = 8
_RAREST_PER_YEAR = 2e-6


def fragility(view: View) -> Iterator[Block]:
    t, fits, bins = (
        view.words,
        view[FRAGILITY].sort_values(["structure", "severity"]),
        view[FRAGILITY_BINS],
    )
    measure = t.term(fits.measure.iloc[0])
    structures = yield from view.first(
        list(fits.groupby("structure")), _MOST_STRUCTURES, t("Structures")
    )
    for structure, states in structures:
        yield Answer(
            t(
                "{measure} at which half of “{structure}” are damaged: {median}.",
                structure=structure,
                median=t.figure(states["median"].iloc[0]),
                measure=measure,
            )
        )
        yield _fragility(view, structure, states, bins[bins.structure == structure])
    columns: Columns = {"structure": t("Structure"), "state": t("State")}
    columns |= parameter(t, "median", t("Median")) | parameter(t, "beta", "β")
    columns["records"] = (t("Records"), "count")
    yield tabulate(t, t("Fitted parameters"), with_intervals(t, fits), columns, measure)


def aggregate_loss(view: View) -> Iterator[Block]:
    t, pooled = view.words, view[AGGREGATE_LOSS_FUNCTION]
    own = yield from view.first(
        list(view[STRUCTURE_LOSS_FUNCTIONS].groupby("structure")), MOST_SERIES, t("Structures")
    )
    parts = [(t("Weighted by length"), pooled)] * bool(len(pooled))
    series = [
        Series(label, rows.pgv_cm_s, rows.loss_per_m)
        for label, whole in (*parts, *((t.term(name), rows) for name, rows in own))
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


def site_hazard(view: View) -> Iterator[Block]:
    table = view[SITE_HAZARD]
    strong = table[table.annual_rate >= 1 / 475].groupby("site").intensity.max()
    order = strong.reindex(table.site.unique()).sort_values(ascending=False, kind="stable")
    yield from hazard_curves(view, table, list(order.index), "mean")


def hazard_curves(
    view: View, table: pd.DataFrame, sites: list[str], fractile: str
) -> Iterator[Block]:
    """`sites` are in order of interest. A lone site is shown under every fractile."""
    t, table = view.words, table[table.annual_rate >= _RAREST_PER_YEAR].sort_values("intensity")
    if table.empty:
        return
    if len(sites) == 1:
        own = sorted(
            table[table.site == sites[0]].groupby("fractile"), key=lambda p: p[0] != fractile
        )
        own = yield from view.first(own, MOST_SERIES + 1, t("Fractiles"))
        parts = [(fractile_name(t, name), rows) for name, rows in own]
    else:
        sites = yield from view.first(sites, MOST_SERIES, t("Sites, from the worst"))
        parts = [(s, table[(table.site == s) & (table.fractile == fractile)]) for s in sites]
    thinned = [(label, rows.iloc[:: max(1, len(rows) // 40)]) for label, rows in parts]
    yield curves(
        t,
        t("Hazard curves"),
        [Series(label, rows.intensity, rows.annual_rate) for label, rows in thinned if len(rows)],
        Axis(t.term(table.measure.iloc[0]), limits=(None, None)),
        Axis(t("Times a year that it is exceeded"), log=True),
    )


def fractile_name(t: Words, fractile: str) -> str:
    return t("Mean") if fractile == "mean" else t("Fractile {name}", name=fractile)


def parameter(t: Words, name: str, header: str) -> Columns:
    """For a table that has been through `with_intervals`."""
    return {name: (header, "number"), f"{name}_interval": t("Its interval")}


def with_intervals(t: Words, fits: pd.DataFrame) -> pd.DataFrame:
    def interval(low: float, high: float) -> str | None:
        ends = ["…" if pd.isna(end) else t.quantity(end) for end in (low, high)]
        return None if ends == ["…", "…"] else t("{low} to {high}", low=ends[0], high=ends[1])

    names = [name.removesuffix("_low") for name in fits if name.endswith("_low")]
    return fits.assign(
        **{f"{n}_interval": list(map(interval, fits[f"{n}_low"], fits[f"{n}_high"])) for n in names}
    )


def binomial_interval(hits: Floats, trials: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's (1934)."""
    tail = (1 - confidence) / 2
    return (
        np.where(hits > 0, betaincinv(hits, trials - hits + 1, tail), 0),
        np.where(hits < trials, betaincinv(hits + 1, trials - hits, 1 - tail), 1),
    )


def _fragility(view: View, structure: str, states: pd.DataFrame, bins: pd.DataFrame) -> Chart:
    t, surveyed = view.words, bool(view.settings.get("observations"))
    confidence = view.settings["confidence"]
    reach = bins.bin_to.max() if len(bins) else (states["median"] * np.exp(2 * states.beta)).max()
    jma = states.measure.iloc[0] == "jma_intensity"
    x = 3 * jma + (reach - 3 * jma) * np.linspace(0, 1, 41)[1:] ** 1.5
    series = []
    for at, state in enumerate(states.itertuples()):
        with np.errstate(divide="ignore"):
            y, high, low = (
                ndtr(np.log(x / median) / state.beta)
                for median in (state.median, state.median_low, state.median_high)
            )
        band = (low, high) if np.isfinite([low, high]).all() else None
        series.append(Series(t("State {state}", state=state.state), x, y, band, look=at))
        if len(rows := bins[bins.state == state.state]):
            trials = rows.records.to_numpy(float)
            hits = (rows.observed.to_numpy() * trials).round()
            ends = binomial_interval(hits, trials, confidence) if surveyed else None
            middle = (rows.bin_from + rows.bin_to) / 2
            series.append(Series("", middle, rows.observed, ends, "points", at))
    caption = ""
    if surveyed:
        caption = t(
            "Points are the survey, with {level} intervals. Bands show that of the median.",
            level=t.quantity(confidence, "percent"),
        )
    elif len(bins):
        caption = t("Points are computed from the responses at each level, and have no intervals.")
    return curves(
        t,
        t("Fragility of “{structure}”", structure=structure),
        series,
        Axis(t.term(states.measure.iloc[0]), limits=(None if jma else 0, None)),
        Axis(t("Chance of reaching the state"), "percent", limits=CHANCE_LIMITS),
        caption,
    )
