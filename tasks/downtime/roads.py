"""The leaves that are road routes: when each meets its limit, in one earthquake or in any draw."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data_contracts.columns import ROUTE
from ...data_contracts.roads.recovery import ROUTE_SAMPLES
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.downtime.simulation import RouteLeaves
from ...problems import raise_if_any
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.maps import has_own_scatter
from ..hazard.options import Shaken
from ..roads.kinds import RoadRecovery
from ..roads.network import ShakenNetwork
from .description import NamedSystem
from .kinds import Downtime


def scenario_days(
    settings: Downtime, step: Step, described: NamedSystem, instead: tuple[Key, str] | None = None
) -> dict[int, Floats]:
    """Return by leaf the day its limit is met in each sample, perhaps in another step `instead`."""
    found: dict[int, Floats] = {}
    for analysis, roads, leaves in _by_step(settings, step, described, instead):
        if roads.shaking:
            table = (
                step.table(analysis, ROUTE_SAMPLES).groupby(["route", "flow_loss_limit"]).day_met
            )
            names, limits = sorted(roads.routes), roads.flow_loss_limits
            days = {
                leaf: table.get_group((names[r], limits[at])).to_numpy() for leaf, r, at in leaves
            }
        elif settings.shaking:
            on_map = roads.on_map(settings.shaking, None)
            network = ShakenNetwork.of(
                on_map.model_copy(update={"tsunami": settings.tsunami}), step
            )
            results = network.risk.realizations().routes
            days = {leaf: results[route].day_met[:, at] for leaf, route, at in leaves}
        else:
            continue
        found |= days
        for leaf in days:
            message = Label(
                "route_sampled",
                "Route '{route}' rests on {samples:,} samples of '{analysis}', and shares their "
                "sampling error.",
                route=described.leaf_names[leaf],
                samples=roads.samples,
                analysis=analysis,
            )
            step.note("assumption", "route_sampled", message, roads.samples)
    return found


def routes_on_map(
    settings: Downtime, step: Step, described: NamedSystem, hazard: Shaken
) -> Iterator[RouteLeaves]:
    """Yield the routes that are in the plant's own earthquake, shaken as it is in each draw."""
    for analysis, roads, leaves in _by_step(settings, step, described):
        if not settings.shaking or (roads.shaking or settings.shaking) != settings.shaking:
            continue
        has_own = has_own_scatter(step, settings.shaking)
        own = roads.under(hazard, tsunami=settings.tsunami if roads.sources else roads.tsunami)
        if roads.sources or roads.variability not in (hazard.variability, *[None] * has_own):
            message = Label(
                "roads_shaken_with_plant",
                "In the joint simulation, the roads of '{analysis}' take this step's scatter in "
                "place of their own, so that they meet the same shaking as its sites.",
                analysis=analysis,
            )
            step.note("assumption", "roads_shaken_with_plant", message)
        risk = ShakenNetwork.of(own, step.muted()).risk
        yield RouteLeaves(risk.recoverer(), np.zeros(1, int), leaves)


def routes_on_sources(
    settings: Downtime, step: Step, described: NamedSystem, event_id: pd.Index
) -> Iterator[RouteLeaves]:
    """Yield the routes that meet the closures of each draw of the annual figures.

    A road step on a map is put under the step's own `sources`, but not under those of `annual`,
    whose `by_source` says when it applies.
    """
    hazard = settings.on_sources
    for analysis, roads, leaves in _by_step(settings, step, described):
        if not roads.sources and settings.sources:
            roads = roads.under(hazard, tsunami=None, known=None)
        if roads.sources and roads.variability != hazard.variability:
            message = Label(
                "roads_shaken_apart",
                "'{analysis}' has another 'variability' than this step, so in the annual figures "
                "the roads and the sites don't meet the same shaking. Give them one.",
                analysis=analysis,
            )
            step.note("warning", "roads_shaken_apart", message, caveat="assumed")
        if roads.sources:
            risk = ShakenNetwork.of(roads, step).risk
            event = pd.Index(risk.events.event_id).get_indexer(event_id)
            closures = np.where(event >= 0, risk.integrated.mean_loss[event], 0)
            yield RouteLeaves(risk.recoverer(), event, leaves, closures)


def _by_step(
    settings: Downtime, step: Step, described: NamedSystem, instead: tuple[Key, str] | None = None
) -> list[tuple[str, RoadRecovery, list[tuple[int, int, int]]]]:
    """Return each road step, with its leaves and the positions of their routes and limits."""
    found: dict[str, tuple[str, RoadRecovery, list[tuple[int, int, int]]]] = {}
    problems = []
    for name, leaf in settings.routes.items():
        key, analysis = instead or (("routes", name), leaf.analysis)
        if name not in described.leaf or analysis not in step.upstream:
            continue
        roads = step.upstream[analysis].settings
        assert isinstance(roads, RoadRecovery)
        names, limits = sorted(roads.routes), roads.flow_loss_limits
        route = Known(step, ROUTE, names, f"'{analysis}'").name(leaf.route, key)
        if route in names and leaf.flow_loss_limit in limits:
            at = described.leaf[name], names.index(route), limits.index(leaf.flow_loss_limit)
            found.setdefault(analysis, (analysis, roads, []))[2].append(at)
            continue
        message = (
            f"'{analysis}' has no route '{leaf.route}' with the limit {leaf.flow_loss_limit:g}. "
            f"Its routes are {list_of(names)}, and its limits {list_of(limits)}."
        )
        problems.append(step.problem(key, message))
    raise_if_any(problems)
    return list(found.values())
