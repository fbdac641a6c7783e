"""Fragility curves, against what they were fitted to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ...data_contracts.fragility import FRAGILITY, FRAGILITY_BINS
from ...models import lognormal
from ...models.arrays import Floats
from ..blocks import Answer, Block, Chart, Columns, tabulate
from ..charts import CHANCE_LIMITS, Axis, Series, curves
from ..view import View
from ..words import Words

_MOST_STRUCTURES = 8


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
            ends = _binomial_interval(hits, trials, confidence) if surveyed else None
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


def parameter(t: Words, name: str, header: str) -> Columns:
    """Return the columns of a parameter and of its interval, which `with_intervals` adds."""
    return {name: (header, "number"), f"{name}_interval": t("Its interval")}


def with_intervals(t: Words, fits: pd.DataFrame) -> pd.DataFrame:
    def interval(low: float, high: float) -> str | None:
        ends = ["…" if pd.isna(end) else t.quantity(end) for end in (low, high)]
        return None if ends == ["…", "…"] else t("{low} to {high}", low=ends[0], high=ends[1])

    names = [name.removesuffix("_low") for name in fits if name.endswith("_low")]
    return fits.assign(
        **{f"{n}_interval": list(map(interval, fits[f"{n}_low"], fits[f"{n}_high"])) for n in names}
    )


def _binomial_interval(hits: Floats, trials: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return Clopper and Pearson's (1934) interval for a share."""
    tail = (1 - confidence) / 2
    return (
        np.where(hits > 0, betaincinv(hits, trials - hits + 1, tail), 0),
        np.where(hits < trials, betaincinv(hits + 1, trials - hits, 1 - tail), 1),
    )
