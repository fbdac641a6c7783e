"""A closure model's tables, and what they say of a network's links."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_DURATION, CLOSURE_RATE, CLOSURE_TSUNAMI
from ...data_contracts.roads.network import ROAD_CLASS
from ...labels import Label, how_many, joined_by, list_of, phrase, term
from ...models import draws
from ...models.roads import torisawa_2014 as torisawa
from ...models.roads.between_earthquakes import OBSERVED, other_earthquakes
from ...models.roads.causes import CAUSES, ByShaking, ClosureCurve, Work, washout
from ...models.roads.closure_terrain import DETAILED_CAUSES, TerrainEffects
from ...models.roads.closures import Closures
from ...problems import Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from .closure_terrain import TerrainTables
from .names import described

OCCURRENCE = {"shaking": CLOSURE_RATE, "tsunami": CLOSURE_TSUNAMI}
_MODE = ["units", "probability", "log_mean", "log_sd"]


@dataclass(frozen=True)
class ClosureModel:
    """The tables of how often each cause closes each class of road, and for how long."""

    occurrence: dict[str, pd.DataFrame]  # by cause
    duration: pd.DataFrame
    rate_factor: float = 1.0  # on the closures by shaking
    terrain: str | None = None  # the dataset that gives each road's relief, if the model has one
    effects: TerrainEffects = field(default_factory=TerrainEffects)

    @classmethod
    def built_in(cls) -> "ClosureModel":
        occurrence = {
            cause: pd.DataFrame(parameters.values(), columns=list(CAUSES[cause].parameters)).assign(
                road_class=list(parameters),
                records=[torisawa.RECORDS[name, cause] for name in parameters],
                origin="built_in",
            )
            for cause, parameters in (("shaking", torisawa.SHAKING), ("tsunami", torisawa.TSUNAMI))
        }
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
        return cls(occurrence, duration)

    @classmethod
    def of_step(cls, step: Step, name: str, day: date | None = None) -> "ClosureModel":
        """Read a model, whose built-in terrain then owes nothing to an earthquake near `day`."""
        occurrence = {cause: step.table(name, table) for cause, table in OCCURRENCE.items()}
        model = cls(occurrence, step.table(name, CLOSURE_DURATION))
        if not (terrain := getattr(step.upstream[name].settings, "terrain", None)):
            return model
        if len(others := other_earthquakes(day)) < len(OBSERVED):
            message = Label(
                "terrain_from_others",
                "This earthquake is one of those behind the built-in values for terrain. Any that "
                "'{model}' takes are from {earthquakes} alone, and not those in its tables.",
                model=name,
                earthquakes=list_of(phrase(other.name) for other in others),
            )
            step.note("assumption", "terrain_from_others", message)
        _, effects = TerrainTables.of_step(step, name).completed(day)
        return replace(model, terrain=terrain, effects=effects)

    def with_times(self, median_days: float, beta: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=np.log(median_days), log_sd=beta, origin="stated")
        effects = replace(self.effects, log_days=np.zeros(3), log_days_variance=0.0)
        return replace(self, duration=times, effects=effects)

    def scaled(self, closures: float, days: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=self.duration.log_mean + np.log(days))
        return replace(self, duration=times, rate_factor=self.rate_factor * closures)

    @property
    def detailed_causes(self) -> list[str]:
        """Those among which it parts the closures of dry road."""
        return [
            cause for at, cause in enumerate(DETAILED_CAUSES) if self.effects.share[:, at].any()
        ]

    def by_class(self, cause: str) -> pd.DataFrame:
        return self.occurrence[cause].set_index("road_class")

    def curve(self, cause: str, road_class: str) -> ClosureCurve:
        curve = CAUSES[cause](*self.by_class(cause).loc[road_class, list(CAUSES[cause].parameters)])
        return replace(curve, factor=self.rate_factor) if isinstance(curve, ByShaking) else curve

    def durations(self, cause: str, road_class: str, detailed: str | None = None) -> pd.DataFrame:
        """Return the row in use for each band, in order; none if the model lacks the class.

        On dry road they are of all closures, or else of those with one `detailed` cause.
        """
        table = self.duration
        own = table[(table.cause == cause) & (table.road_class == road_class) & table.used]
        own = own.set_index("band")
        if detailed and cause == "shaking":
            mean, sd = self.effects.times(detailed, own.log_mean.to_numpy(), own.log_sd.to_numpy())
            own = own.assign(log_mean=mean, log_sd=sd)
        bands = [band if band in own.index else "all" for band in CAUSES[cause].bands]
        return own.loc[bands] if len(own) else own


def with_model_classes(
    step: Step, model: ClosureModel, links: pd.DataFrame, pieces: pd.DataFrame, path: str
) -> pd.DataFrame:
    """Return the pieces with the model's name for their class, and refuse one that it lacks."""
    found, problems = {}, []
    classes = Known(step, ROAD_CLASS, model.duration.road_class, "the closure model")
    for (typed, cause), exposed in pieces.groupby(["road_class", "cause"]):
        road_class = found[typed] = classes.name(typed, path)
        durations, known = model.durations(cause, road_class), model.by_class(cause).index
        if road_class not in known or durations.empty:
            lacks = "closure rate" if road_class not in known else "durations"
            hint = suggest(road_class, known) if road_class not in known else ""
            message = (
                f"the closure model has no {lacks} by {cause} for road_class '{road_class}'.{hint}"
            )
            advice = f" It has {list_of(known)}; 'values' can map a class to one of them."
            place = f"links {list_of(described(links.iloc[exposed.link.unique()]), 8)}"
            problems.append(Problem(path, place, message + advice))
    raise_if_any(problems)
    return pieces.assign(model_class=pieces.road_class.astype("str").map(found).astype("category"))


def mapped_closures(
    model: ClosureModel,
    links: pd.DataFrame,
    pieces: pd.DataFrame,
    seed: int,
    work: Work,
    detailed: str = "shaking",
    others: pd.DataFrame | None = None,
) -> Closures:
    """Return the closures of pieces whose level is known, with any `others` modes.

    Those of dry road are of one `detailed` cause, and its pieces may have a `cluster`.
    """
    parts = [
        pd.DataFrame(columns=["link", "name", *_MODE], dtype=float) if others is None else others
    ]
    parts[0]["cluster"] = np.uint64(0)
    for (road_class, cause), exposed in pieces.groupby(["model_class", "cause"]):
        curve = model.curve(cause, road_class)
        durations, level = (
            model.durations(cause, road_class, detailed),
            exposed[curve.measure].to_numpy(),
        )
        expected, band = curve.expected(level, work.strength) * work.exposed, curve.band(level)
        units, probability = curve.modes(exposed.length_km.to_numpy(), expected)
        own = exposed[["link"]].assign(
            name=f"{cause} " + pd.Series(curve.pooled_by(level), exposed.index).astype(str),
            cluster=exposed.get("cluster", np.uint64(0)),
            units=units,
            probability=probability,
            log_mean=durations.log_mean.to_numpy()[band],
            log_sd=durations.log_sd.to_numpy()[band],
        )
        parts.append(own[expected * units > 0])
    pooling = dict.fromkeys(_MODE, "first") | {"units": "sum"}
    modes = pd.concat(parts).groupby(["link", "name", "cluster"], as_index=False).agg(pooling)
    link, cluster = modes.link.to_numpy(int), modes.cluster.to_numpy(np.uint64)
    names = map("{}{}".format, links.link_id.array[link], modes["name"])
    key = draws.keys(seed, "closure" if detailed == "shaking" else detailed, names) ^ cluster
    found = Closures.fixed(link, key=key, **{name: modes[name].to_numpy(float) for name in _MODE})
    return found.marked(cluster=cluster)


def washouts(links: pd.DataFrame, pieces: pd.DataFrame, work: Work) -> pd.DataFrame:
    """Return the modes by which bridges are washed away, each by the deepest water on it."""
    bridges = _flooded_bridges(links, pieces).dropna(subset="washout_median_m")
    units, probability = washout(
        bridges.length_km.to_numpy(),
        bridges.groupby("road_id").length_km.transform("sum").to_numpy(),
        bridges.depth_m.to_numpy() / work.strength,
        *bridges[["washout_median_m", "washout_beta"]].to_numpy(float).T,
    )
    modes = pd.DataFrame(
        {
            "link": bridges.index,
            "units": units,
            "probability": probability * work.exposed,
            "log_mean": np.log(bridges.washout_days_median),
            "log_sd": bridges.washout_days_beta,
            "name": "washout",
        }
    )
    return modes[(modes.probability > 0) & (modes.units > 0)]


def note_washouts(step: Step, links: pd.DataFrame, pieces: pd.DataFrame) -> None:
    if len(bare := _flooded_bridges(links, pieces).query("washout_median_m.isna()")):
        message = Label(
            "bridge_without_curve",
            "{count} with no washout curve, taken never to be washed away: {links}.",
            count=how_many(len(bare), "flooded bridge link"),
            links=list_of(described(bare)),
        )
        step.note("warning", "bridge_without_curve", message, len(bare), caveat="left_out")


def _flooded_bridges(links: pd.DataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    depth_m = pieces.groupby("link").depth_m.max().reindex(links.index, fill_value=0)
    links = links.assign(depth_m=depth_m.groupby(links.road_id).transform("max"))
    return links[(links.depth_m > 0) & can_wash_out(links)]


def can_wash_out(links: pd.DataFrame) -> pd.Series:
    return links.bridge.fillna(links.washout_median_m.notna())


def note_origins(step: Step, model: ClosureModel, pieces: pd.DataFrame) -> None:
    for road_class, cause in pieces.groupby(["model_class", "cause"]).size().index:
        row = model.by_class(cause).loc[road_class]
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


def note_ranges(step: Step, model: ClosureModel, pieces: pd.DataFrame) -> None:
    for (road_class, cause), exposed in pieces.groupby(["model_class", "cause"]):
        curve, length_km = model.curve(cause, road_class), exposed.length_km.to_numpy()
        level, (low, high) = exposed[curve.measure].to_numpy(), curve.fitted_range
        outside = (level < low - 1e-3) | (level > high + 1e-3)
        if outside.any():
            message = Label(
                "outside_fitted_range",
                "{km:,.1f} of {total:,.1f} km of {road_class} road is outside the {measure} that "
                "the model was fitted on, {low:.3g} to {high:.3g}: it has {least:.3g} to "
                "{greatest:.3g}.",
                km=length_km[outside].sum(),
                total=length_km.sum(),
                road_class=term(road_class),
                measure=term(curve.measure),
                low=low,
                high=high,
                least=level.min(),
                greatest=level.max(),
            )
            step.note(
                "warning",
                "outside_fitted_range",
                message,
                length_km[outside].sum(),
                caveat="assumed",
            )
