"""Fragility curves, against what they were fitted to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data_contracts.fragility import FRAGILITY, FRAGILITY_BINS
from ...models import lognormal
from ..blocks import Answer, Block, Chart, Columns, tabulate
from ..charts import CHANCE_LIMITS, Axis, Series, curves
from ..fits import binomial_interval, parameter, with_intervals
from ..view import View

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
                median=t.cell(states.iloc[0], "median"),
                measure=measure,
            )
        )
        yield _fragility(view, structure, states, bins[bins.structure == structure])
    columns: Columns = {"structure": t("Structure"), "state": t("State")}
    columns |= parameter(t, "median", t("Median")) | parameter(t, "beta", "β")
    columns["records"] = (t("Records"), "count")
    yield tabulate(t, t("Fitted parameters"), with_intervals(t, fits), columns, measure)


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
                lognormal.cdf(x, median, state.beta)
                for median in (state.median, state.median_low, state.median_high)
            )
        band = (low, high) if np.isfinite([low, high]).all() else None
        series.append(
            Series(t("State {state}", state=state.state), x, y, band, look=at, rows=states)
        )
        if len(rows := bins[bins.state == state.state]):
            trials = rows.records.to_numpy(float)
            hits = (rows.observed.to_numpy() * trials).round()
            ends = binomial_interval(hits, trials, confidence) if surveyed else None
            middle = (rows.bin_from + rows.bin_to) / 2
            series.append(Series("", middle, rows.observed, ends, "points", at, rows))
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
