"""A model of road closures, against the records that it was fitted to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from ...data_contracts.roads import closures as contracts
from ...models import lognormal
from ..blocks import Answer, Block, Chart, Columns, tabulate
from ..charts import CHANCE_LIMITS, Axis, Series, curves
from ..view import View
from .fragility import parameter, with_intervals


def closure(view: View) -> Iterator[Block]:
    t, durations = view.words, view[contracts.CLOSURE_DURATION]
    whole = durations[(durations.band == "all") & (durations.origin == "fitted")]
    for row in whole.itertuples():
        yield Answer(
            t(
                "{road}, {cause}: fitted to {count} closures, the median is {days} days.",
                road=t.term(row.road_class),
                cause=t.term(row.cause),
                count=t.cell(row, "records", "count"),
                days=t.cell(row, "median_days"),
            )
        )
    for cause, bins in view[contracts.CLOSURE_BINS].groupby("cause"):
        yield _rates(view, cause, bins)
    for cause, bins in view[contracts.CLOSURE_DURATION_BINS].groupby("cause"):
        yield _durations(view, cause, bins, whole[whole.cause == cause].set_index("road_class"))

    road: Columns = {"road_class": (t("Class of road"), "term")}
    basis: Columns = {"records": (t("Records"), "count"), "origin": (t("Basis"), "term")}
    for title, fits, columns in (
        (
            t("Closures by shaking"),
            view[contracts.CLOSURE_RATE],
            parameter(t, "mu", "μ") | parameter(t, "sigma", "σ"),
        ),
        (
            t("Closures by tsunami"),
            view[contracts.CLOSURE_TSUNAMI].query("origin == 'fitted'"),
            parameter(t, "log_median", "λ") | parameter(t, "zeta", "ζ"),
        ),
        (
            t("Time closed"),
            durations[durations.used & (durations.origin == "fitted")],
            {"cause": (t("Cause"), "term"), "band": (t("Band"), "term")}
            | {"median_days": (t("Median days"), "number")}
            | parameter(t, "log_mean", t("Mean of ln days"))
            | parameter(t, "log_sd", t("Its standard deviation")),
        ),
    ):
        if len(fits):
            yield tabulate(t, title, with_intervals(t, fits), road | columns | basis)
    yield from _terms(view, basis)


def _terms(view: View, basis: Columns) -> Iterator[Block]:
    """Yield the tables of what relief, cause and earthquake add."""
    t = view.words
    relief: Columns = {"relief": (t("Relief"), "term")}
    cause: Columns = {"detailed_cause": (t("Cause"), "term")}
    factor: Columns = {"factor": (t("Factor in forecasts"), "number")}
    for table, title, columns, caption in (
        (
            contracts.CLOSURE_RELIEF,
            t("Closures by relief"),
            relief
            | parameter(t, "ratio", t("Times those on flat ground"))
            | factor
            | {"exposure_km": (t("Road, km"), "number")}
            | basis,
            t("At equal shaking. The factors move closures between reliefs, and add none."),
        ),
        (
            contracts.CLOSURE_CAUSE_SHARES,
            t("Causes on each relief"),
            relief | cause | parameter(t, "share", t("Share of its closures")) | basis,
            t("Shaking stands for every cause but landslides and liquefaction."),
        ),
        (
            contracts.CLOSURE_CAUSE_DAYS,
            t("Time closed, by cause"),
            cause | parameter(t, "ratio", t("Times that by shaking")) | factor | basis,
            t("These are ratios of medians. Forecasts use them only if the model has terrain."),
        ),
        (
            contracts.CLOSURE_CLUSTERING,
            t("Slopes that fail together"),
            parameter(t, "square_km", t("Side of a square, km"))
            | parameter(t, "variance", t("Variance of its factor"))
            | basis,
            t("Closures by landslide in one square share a factor on their number, with mean 1."),
        ),
        (
            contracts.CLOSURE_EARTHQUAKES,
            t("Each earthquake against the typical one"),
            {"earthquake": t("Earthquake"), "records": basis["records"]}
            | parameter(t, "rate_ratio", t("Ratio of closures"))
            | parameter(t, "days_ratio", t("Ratio of days")),
            "",
        ),
        (
            contracts.CLOSURE_SCATTER,
            t("Scatter between earthquakes"),
            {"what": t("What differs")}
            | parameter(t, "log_sd", t("Standard deviation of its log"))
            | {"earthquakes": (t("Earthquakes"), "count")},
            t("A few earthquakes give only a rough value, as its interval shows."),
        ),
    ):
        if len(rows := view[table]):
            if table is contracts.CLOSURE_SCATTER:
                what = {"rate": t("Number of closures"), "days": t("Time closed")}
                rows = rows.assign(what=rows.quantity.map(what))
            yield tabulate(t, title, with_intervals(t, rows), columns, caption)


def _rates(view: View, cause: str, bins: pd.DataFrame) -> Chart:
    t, confidence, shaken, series = view.words, view.settings["confidence"], cause == "shaking", []
    for at, (road_class, rows) in enumerate(bins.groupby("road_class")):
        middle, ends = (rows.bin_from + rows.bin_to) / 2, None
        if shaken:  # Garwood's (1936) interval for a count
            low = gammaincinv(rows.closed, (1 - confidence) / 2).fillna(0)
            high = gammaincinv(rows.closed + 1, (1 + confidence) / 2)
            ends = [low / rows.exposure_km, high / rows.exposure_km]
        series += [
            Series(t.term(road_class), middle, rows.fitted, look=at, rows=rows),
            Series("", middle, rows.observed, ends, "points", at),
        ]
    if not shaken:
        y = Axis(t("Share of flooded road closed"), "percent", limits=CHANCE_LIMITS)
        caption = t("Points are the records, and lines the model.")
        return curves(t, t("Closures by tsunami"), series, Axis(t.term("depth_m")), y, caption)
    top = 1.6 * max(bins.observed.max(), bins.fitted.max())  # a short stretch has a vast interval
    return curves(
        t,
        t("Closures by shaking"),
        series,
        Axis(t.term("jma_intensity"), limits=(None, None)),
        Axis(t("Closures per km"), limits=(0, top or None)),
        t(
            "Points are the records, with {level} intervals, and lines the model.",
            level=t.quantity(confidence, "percent"),
        ),
    )


def _durations(view: View, cause: str, bins: pd.DataFrame, fits: pd.DataFrame) -> Chart:
    t, series = view.words, []
    for at, (road_class, rows) in enumerate(bins.groupby("road_class")):
        band = None
        if (
            road_class in fits.index
            and fits.loc[road_class, ["log_mean_low", "log_mean_high"]].notna().all()
        ):
            fit = fits.loc[road_class]
            band = [
                lognormal.cdf_of_log(np.log(rows.day), mean, fit.log_sd)
                for mean in (fit.log_mean_high, fit.log_mean_low)
            ]
        series += [
            Series(t.term(road_class), rows.day, rows.fitted, band, look=at, rows=rows),
            Series.of("", rows, "day", "observed", form="points", look=at),
        ]
    return curves(
        t,
        t("Time closed: {cause}", cause=t.term(cause)),
        series,
        Axis(t("Days closed"), log=True),
        Axis(t("Share reopened"), "percent", limits=CHANCE_LIMITS),
        t(
            "Points are the records, and lines the model, with the {level} interval of its median.",
            level=t.quantity(view.settings["confidence"], "percent"),
        ),
    )
