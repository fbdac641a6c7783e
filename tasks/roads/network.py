"""Read a road_recovery step's roads, earthquakes and closure model into the values of its risk."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from ...data_contracts.works import unit_of_days
from ...ingest.column_options import note_scaled
from ...labels import Label
from ...models.arrays import Floats
from ...models.roads.closures import Closures
from ...models.roads.crews import Crews
from ...models.roads.failure_modes import CAUSE_NAMES
from ...models.roads.road_risk import RoadRisk
from ...steps.step import Step
from ..risk.earthquakes import is_scattered
from .choosing import links_named
from .closure_model import ClosureModel
from .exposure import PLACE_KM, cause_lattices, load_maps, road_pieces
from .kinds import CrewRule, RoadRecovery
from .known import KnownClosures, day_struck, narrowed, prior_terms, read_known
from .layout import Layout
from .shaken import INTENSITY, ShakenRoads


@dataclass(frozen=True)
class ShakenNetwork:
    """A network's `risk`, with the tables that name its links, places and events."""

    layout: Layout
    pieces: pd.DataFrame  # of all the road, each with its depth and, in one earthquake, intensity
    event_table: pd.DataFrame
    shaken: ShakenRoads
    of_roads: Closures  # the closure model's, on dry road
    of_ground: Closures  # of road on failed ground
    of_bridges: Closures
    unreported: Closures  # all those on links that no record tells of
    known: KnownClosures | None
    risk: RoadRisk

    @classmethod
    def of(cls, settings: RoadRecovery, step: Step) -> "ShakenNetwork":
        layout, seed = Layout.of(settings, step), step.study["seed"]
        links, longest_km = layout.links, PLACE_KM if is_scattered(step, settings) else np.inf
        model, maps = _closure_model(settings, step), load_maps(step, settings.maps)
        lattices = cause_lattices(settings, step, model.terrain)
        pieces = road_pieces(step, links, maps, settings.ground, longest_km, lattices)
        shaken, events, event_table = ShakenRoads.of(settings, step, layout, model, pieces)
        terms, known = prior_terms(settings, step), read_known(settings, step, model, links)
        of_roads, of_ground, of_bridges = (
            Closures.joined([Closures.none(), *parts], shaken.shaking)
            for parts in (
                map(shaken.road, shaken.modelled),
                map(shaken.road, shaken.failing.causes),
                (shaken.bridges_as(cause, shaken.bridges) for cause in CAUSE_NAMES),
            )
        )
        if known:
            terms = narrowed(step, terms, known, [of_roads, of_ground], settings.reported_share)
            of_ground = replace(of_ground, functions=of_ground.functions * min(terms.rate, 1))
        parts = [of_roads, of_ground, of_bridges, shaken.road("tsunami")]
        closures = unreported = Closures.joined(parts, shaken.shaking, terms)
        if known:
            unreported = known.elsewhere(unreported)
            closures = Closures.joined([unreported, known.closures(seed)], shaken.shaking, terms)
        risk = RoadRisk(
            events=events,
            closures=closures,
            ends_shared=bool(known and known.end_together),
            service=layout.service(settings.flow_loss_limits),
            judges_isolation=settings.judges_isolation,
            groups=layout.groups,
            crews=read_crews(step, layout, settings.crews, settings.crew_order),
            horizon_days=settings.horizon_days,
            samples=settings.samples,
            seed=seed,
            workers=step.workers,
        )
        every = of_roads, of_ground, of_bridges, unreported
        return cls(layout, pieces, event_table, shaken, *every, known, risk)

    def joined(self, parts: list[Closures]) -> Closures:
        """Return some closures together, under the network's shaking and between-event terms."""
        return Closures.joined(parts, self.shaken.shaking, self.risk.closures.terms)

    def closures_per_km(self) -> Floats:
        """Return by link how densely one earthquake closes it, which its length doesn't change.

        That is −ln(1 − its chance) / km. But a failed square closes even the shortest link in it,
        so those closures count as spread over a square's width of road.
        """
        links, closures = self.layout.links, self.risk.closures
        rest = closures.take(~np.isin(closures.modes.key, self.of_ground.modes.key))
        total = -np.log1p(-rest.chance(rest.modes.link, len(links)).clip(max=1 - 1e-12))
        for cause, own in self.of_ground.by_cause():
            chance = own.chance(np.arange(len(own)), len(own))
            share = self.shaken.failing.share_of_square(cause, own)
            total += np.bincount(own.modes.link, chance * share, len(links))
        return total / links.length_km.to_numpy().clip(min=1e-6)

    @property
    def days_counted(self) -> str:
        """What the days are that works and crews are judged by."""
        access = self.layout.access
        return access.days_counted if access and self.risk.judges_isolation else "route_days"

    @property
    def unit_of_days(self) -> str:
        return unit_of_days(self.days_counted, self.risk.events.annual)

    def outside_fitted_range(self) -> tuple[float, float, float]:
        """Return the share of a year's closures from shaking that was not fitted, and the range."""
        roads, ranges = self.of_roads.exposure(), self.shaken.fitted_ranges()
        kind = self.of_roads.modes.function % len(ranges)  # each cause has one for each class
        every, beyond = self.risk.integrated.expected(roads).sum(), 0.0
        for at, (low, high) in enumerate(ranges):
            outside = roads.loss_per_size * ((low > INTENSITY) | (high < INTENSITY))
            beyond += self.risk.integrated.expected(replace(roads, loss_per_size=outside)) @ (
                kind == at
            )
        return beyond / (every or 1), ranges.min(), ranges.max()


def read_crews(
    step: Step, layout: Layout, count: int | None, order: str | list[str]
) -> Crews | None:
    if not count:
        return None
    if isinstance(order, str):
        return Crews(count, get_args(CrewRule) if order == "searched" else (order,))
    priority = np.zeros(len(layout.links))
    for at, name in reversed(list(enumerate(order))):
        priority[links_named(step, layout, [name], ("crew_order",))] = len(order) - at
    return Crews(count, ("listed",), priority)


def _closure_model(settings: RoadRecovery, step: Step) -> ClosureModel:
    name, days, scale = settings.closure_model, settings.working_days, settings.scale
    day = day_struck(settings, step)
    model = ClosureModel.of_step(step, name, day) if name else ClosureModel.built_in()
    for what, factor in scale.items():
        note_scaled(step, what, factor)
    if days:
        fitted = model.duration[model.duration.used & (model.duration.cause == "shaking")]
        message = Label(
            "working_days",
            "A closure takes {days:.3g} working days on average, in place of the closure "
            "model's means of up to {longest:.3g}. So days here can't be compared with those "
            "of a step without crews.",
            days=days.median * np.exp(days.beta**2 / 2),
            longest=np.exp(fitted.log_mean + fitted.log_sd**2 / 2).max(),
        )
        step.note("assumption", "working_days", message, caveat="assumed")
        model = model.with_times(days.median, days.beta)
    return model.scaled(scale.get("closures", 1), scale.get("days", 1))
