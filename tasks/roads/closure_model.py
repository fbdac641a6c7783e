"""A closure model's tables, and what they say of a network's links."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_DURATION, CLOSURE_RATE, CLOSURE_TSUNAMI
from ...data_contracts.roads.network import ROAD_CLASS
from ...labels import Label, how_many, joined_by, list_of, phrase, term
from ...models import draws
from ...models.hazard.midorikawa_1999 import convert
from ...models.roads import torisawa_2014 as torisawa
from ...models.roads.closures import Closures, units_and_probability, washout
from ...problems import Problem, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from .exposure import LEVEL
from .names import described


@dataclass(frozen=True)
class ClosureModel:
    rate: pd.DataFrame
    tsunami: pd.DataFrame
    duration: pd.DataFrame
    rate_factor: float = 1.0  # on the closures by shaking

    @classmethod
    def built_in(cls) -> "ClosureModel":
        def table(parameters: dict, names: list[str], cause: str) -> pd.DataFrame:
            rows = pd.DataFrame(parameters.values(), columns=names).assign(
                road_class=list(parameters)
            )
            return rows.assign(
                records=[torisawa.RECORDS[name, cause] for name in parameters], origin="built_in"
            )

        duration = pd.DataFrame(
            {
                "road_class": road_class,
                "cause": cause,
                "band": band,
                "log_mean": mean,
                "log_sd": sd,
                "records": torisawa.RECORDS[road_class, cause],
                "used": True,
                "origin": "built_in",
            }
            for (road_class, cause), (means, sd) in torisawa.DURATION.items()
            for band, mean in zip(torisawa.BANDS[cause], means, strict=True)
        )
        return cls(
            table(
                torisawa.SHAKING,
                ["mu", "sigma", "least_intensity", "greatest_intensity"],
                "shaking",
            ),
            table(torisawa.TSUNAMI, ["floor", "log_median", "zeta", "greatest_depth_m"], "tsunami"),
            duration,
        )

    @classmethod
    def of_step(cls, step: Step, name: str) -> "ClosureModel":
        return cls(
            *(
                step.table(name, table)
                for table in (CLOSURE_RATE, CLOSURE_TSUNAMI, CLOSURE_DURATION)
            )
        )

    def with_times(self, median_days: float, beta: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=np.log(median_days), log_sd=beta, origin="stated")
        return replace(self, duration=times)

    def scaled(self, closures: float, days: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=self.duration.log_mean + np.log(days))
        return replace(self, duration=times, rate_factor=self.rate_factor * closures)

    def occurrence(self, cause: str) -> pd.DataFrame:
        return (self.rate if cause == "shaking" else self.tsunami).set_index("road_class")

    def expected(
        self, cause: str, road_class: str, level: np.ndarray, strength: float = 1
    ) -> np.ndarray:
        """Closures per km by shaking, with PGV over `strength`; or the share closed by tsunami."""
        row = self.occurrence(cause).loc[road_class]
        if cause == "shaking":
            if strength != 1:
                pgv = convert(level, "jma_intensity", "pgv_cm_s") / strength
                level = convert(pgv, "pgv_cm_s", "jma_intensity").clip(min=0)
            return self.rate_factor * torisawa.closures_per_km(level, row.mu, row.sigma)
        return torisawa.tsunami_closure_probability(level, row.floor, row.log_median, row.zeta)

    def durations(self, cause: str, road_class: str) -> pd.DataFrame:
        """The row in use for each band, in order; none if the model lacks the class."""
        table = self.duration
        by_band = table[
            (table.cause == cause) & (table.road_class == road_class) & table.used
        ].set_index("band")
        return (
            by_band.loc[
                [band if band in by_band.index else "all" for band in torisawa.BANDS[cause]]
            ]
            if len(by_band)
            else by_band
        )


def model_classes(
    model: ClosureModel, links: pd.DataFrame, pieces: pd.DataFrame, step: Step, path: str
) -> dict[tuple[str, str], str]:
    """For each class and cause among the pieces, the model's name for that class."""
    found, problems = {}, []
    classes = Known(step, ROAD_CLASS, model.duration.road_class, "the closure model")
    for (typed, cause), exposed in pieces.groupby(["road_class", "cause"]):
        road_class = found[typed, cause] = classes.name(typed, path)
        durations, known = model.durations(cause, road_class), model.occurrence(cause).index
        if road_class not in known or durations.empty:
            lacks = "closure rate" if road_class not in known else "durations"
            hint = suggest(road_class, known) if road_class not in known else ""
            message = (
                f"the closure model has no {lacks} by {cause} for road_class '{road_class}'.{hint}"
            )
            advice = f" It has {listing(known)}; 'values' can map a class to one of them."
            place = f"links {listing(described(links.iloc[exposed.link.unique()]), 8)}"
            problems.append(Problem(path, place, message + advice))
    raise_if_any(problems)
    return found


def link_closures(
    model: ClosureModel,
    links: pd.DataFrame,
    pieces: pd.DataFrame,
    step: Step,
    path: str,
    strength: float = 1,
) -> Closures:
    parts, classes = [], model_classes(model, links, pieces, step, path)
    for (typed, cause), exposed in pieces.groupby(["road_class", "cause"]):
        road_class = classes[typed, cause]
        durations = model.durations(cause, road_class)
        level = exposed[LEVEL[cause]].to_numpy()
        record_origin(model, cause, road_class, step)
        _record_range(model, cause, road_class, level, exposed.length_km.to_numpy(), step)
        expected = model.expected(cause, road_class, level, strength)
        band = torisawa.band(cause, level)
        units, probability = units_and_probability(cause, exposed.length_km.to_numpy(), expected)
        shaken = cause == "shaking"
        parts.append(
            pd.DataFrame(
                {
                    "link": exposed.link,
                    "units": units,
                    "probability": probability,
                    "log_mean": durations.log_mean.to_numpy()[band],
                    "log_sd": durations.log_sd.to_numpy()[band],
                    "name": cause
                    + " "
                    + pd.Series(band if shaken else level, exposed.index).astype(str),
                }
            )[expected > 0]
        )
    parts.append(_washouts(links, pieces, step))
    shared = dict.fromkeys(("probability", "log_mean", "log_sd"), "first")
    ways = (
        pd.concat(parts).groupby(["link", "name"], as_index=False).agg({"units": "sum", **shared})
    )
    names = links.link_id.to_numpy()[ways.link] + "\0" + ways["name"].to_numpy()
    values = {name: ways[name].to_numpy(float) for name in ("units", *shared)}
    return Closures.fixed(
        ways.link.to_numpy(int), **values, key=draws.keys(step.study["seed"], "closure", names)
    )


def _washouts(links: pd.DataFrame, pieces: pd.DataFrame, step: Step) -> pd.DataFrame:
    """A bridge is washed away by the deepest water on it, however many links it is cut into."""
    depth_m = pieces.groupby("link").depth_m.max().reindex(links.index, fill_value=0)
    links = links.assign(depth_m=depth_m.groupby(links.road_id).transform("max"))
    flooded = links[(links.depth_m > 0) & links.bridge.fillna(links.washout_median_m.notna())]
    if len(bare := flooded[flooded.washout_median_m.isna()]):
        message = Label(
            "bridge_without_curve",
            "{count} with no washout curve, taken never to be washed away: {links}.",
            count=how_many(len(bare), "flooded bridge link"),
            links=list_of(described(bare)),
        )
        step.note("warning", "bridge_without_curve", message, len(bare), caveat="left_out")
    bridges = flooded.dropna(subset="washout_median_m")
    units, probability = washout(
        bridges.length_km.to_numpy(),
        bridges.groupby("road_id").length_km.transform("sum").to_numpy(),
        *bridges[["depth_m", "washout_median_m", "washout_beta"]].to_numpy(float).T,
    )
    ways = pd.DataFrame(
        {
            "link": bridges.index,
            "units": units,
            "probability": probability,
            "log_mean": np.log(bridges.washout_days_median),
            "log_sd": bridges.washout_days_beta,
            "name": "washout",
        }
    )
    return ways[(ways.probability > 0) & (ways.units > 0)]


def record_origin(model: ClosureModel, cause: str, road_class: str, step: Step) -> None:
    row = model.occurrence(cause).loc[road_class]
    origins = {
        "closure rate": row.origin,
        "durations": model.durations(cause, road_class).origin.iloc[0],
    }
    if borrowed := [part for part, origin in origins.items() if origin == "built_in"]:
        message = Label(
            "built_in_model",
            "For {cause} on {road_class} roads, Torisawa's built-in model gives the {parts}.",
            cause=term(cause),
            road_class=term(road_class),
            parts=joined_by(" and ", map(phrase, borrowed)),
        )
        step.note("assumption", "built_in_model", message, caveat="assumed")


def _record_range(
    model: ClosureModel,
    cause: str,
    road_class: str,
    level: np.ndarray,
    length_km: np.ndarray,
    step: Step,
) -> None:
    row = model.occurrence(cause).loc[road_class]
    low, high = (
        (row.least_intensity, row.greatest_intensity)
        if cause == "shaking"
        else (0, row.greatest_depth_m)
    )
    outside = (level < low - 1e-3) | (level > high + 1e-3)
    if outside.any():
        message = Label(
            "outside_fitted_range",
            "{km:,.1f} of {total:,.1f} km of {road_class} road is outside the {measure} that the "
            "model was fitted on, {low:.3g} to {high:.3g}: it has {least:.3g} to {greatest:.3g}.",
            km=length_km[outside].sum(),
            total=length_km.sum(),
            road_class=term(road_class),
            measure=term(LEVEL[cause]),
            low=low,
            high=high,
            least=level.min(),
            greatest=level.max(),
        )
        step.note(
            "warning", "outside_fitted_range", message, length_km[outside].sum(), caveat="assumed"
        )
