"""The leaves that are road routes: when each meets its limit, in one earthquake or in any draw."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.columns import ROUTE
from ...data_contracts.outcomes import DAYS_BY_CAUSE
from ...data_contracts.roads.recovery import ROUTE_SAMPLES
from ...labels import Label, list_of
from ...models.arrays import Floats, Ints
from ...models.downtime.simulation import GivenRoutes, RouteLeaves
from ...models.roads.failure_modes import CAUSE_NAMES
from ...models.roads.road_risk import RoadRisk
from ...problems import raise_if_any
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.maps import has_own_scatter
from ..hazard.options import Shaken
from ..risk.causes import tsunami_maps
from ..roads.kinds import RoadRecovery
from ..roads.network import ShakenNetwork
from .description import NamedSystem
from .kinds import Downtime

NO_ROUTES = GivenRoutes({}, {})


def scenario_days(
    settings: Downtime, step: Step, described: NamedSystem, instead: tuple[Key, str] | None = None
) -> GivenRoutes:
    """Return by leaf the day its limit is met in each sample, perhaps in another step `instead`."""
    found: dict[int, Floats] = {}
    causes: dict[int, Floats] = {}
    for analysis, roads, leaves in _by_step(settings, step, described, instead):
        if roads.shaking:
            table = (
                step.table(analysis, ROUTE_SAMPLES).groupby(["route", "flow_loss_limit"]).day_met
            )
            names, limits = sorted(roads.routes), roads.flow_loss_limits
            days = {
                leaf: table.get_group((names[r], limits[at])).to_numpy() for leaf, r, at in leaves
            }
            rows = step.table(analysis, DAYS_BY_CAUSE).query("subject_type == 'route'")
            for leaf, route, _ in leaves:
                own = rows[rows.subject == names[route]].set_index("cause").share
                causes[leaf] = _shares(own.reindex(CAUSE_NAMES, fill_value=0).to_numpy(float))
        elif settings.shaking:
            if roads.tsunami and not settings.flood_map:
                _warn_of_causes(step, analysis)
            on_map = roads.on_map(settings.shaking, None)
            on_map = on_map.model_copy(update={"tsunami": settings.flood_map})
            results = ShakenNetwork.of(on_map, step).risk.realizations().routes
            days = {leaf: results[route].day_met[:, at] for leaf, route, at in leaves}
            for leaf, route, at in leaves:
                cause = results[route].cause[:, at]
                causes[leaf] = _shares(days[leaf] @ np.eye(len(CAUSE_NAMES))[cause])
        else:
            continue
        if _ground_differs(settings, roads):
            _warn_of_causes(step, analysis)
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
    return GivenRoutes(found, causes)


def routes_on_map(
    settings: Downtime, step: Step, described: NamedSystem, hazard: Shaken
) -> Iterator[RouteLeaves]:
    """Yield the routes that are in the plant's own earthquake, shaken as it is in each draw."""
    for analysis, roads, leaves in _by_step(settings, step, described):
        if not settings.shaking or (roads.shaking or settings.shaking) != settings.shaking:
            continue
        has_own = has_own_scatter(step, settings.shaking)
        tsunami = settings.flood_map if roads.sources else roads.tsunami
        own = roads.under(hazard, tsunami=tsunami, ground_failure=roads.ground_failure)
        if roads.sources or roads.variability not in (hazard.variability, *[None] * has_own):
            message = Label(
                "roads_shaken_with_plant",
                "In the joint simulation, the roads of '{analysis}' take this step's scatter in "
                "place of their own, so that they meet the same shaking as its sites.",
                analysis=analysis,
            )
            step.note("assumption", "roads_shaken_with_plant", message)
        risk = ShakenNetwork.of(own, step.muted()).risk
        yield _route_leaves(risk, np.zeros(1, int), leaves)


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
            roads = roads.under(hazard, ground_failure=roads.ground_failure, known=None)
        if roads.sources and roads.variability != hazard.variability:
            message = Label(
                "roads_shaken_apart",
                "'{analysis}' has another 'variability' than this step, so in the annual figures "
                "the roads and the sites don't meet the same shaking. Give them one.",
                analysis=analysis,
            )
            step.note("warning", "roads_shaken_apart", message, caveat="assumed")
        if roads.sources:
            floods = tsunami_maps(step, roads).to_dict(), tsunami_maps(step, hazard).to_dict()
            if _ground_differs(settings, roads) or floods[0] != floods[1]:
                _warn_of_causes(step, analysis)
            risk = ShakenNetwork.of(roads, step).risk
            event = pd.Index(risk.events.event_id).get_indexer(event_id)
            closures = np.where(event >= 0, risk.integrated.mean_loss[event], 0)
            yield _route_leaves(risk, event, leaves, closures)


def _route_leaves(
    risk: RoadRisk, event: Ints, leaves: list[tuple[int, int, int]], closures: Floats | float = 0.0
) -> RouteLeaves:
    causes = risk.closures.causes
    recoverer = replace(risk.recoverer(), with_causes=causes != ["shaking"])
    return RouteLeaves(recoverer, event, leaves, causes, closures)


def _shares(by_cause: Floats) -> Floats:
    """Return them as shares. A road step that records no causes has only shaking."""
    return by_cause / by_cause.sum() if by_cause.any() else np.eye(len(CAUSE_NAMES))[0]


def _ground_differs(settings: Downtime, roads: RoadRecovery) -> bool:
    return set(settings.ground_failure or ()) != set(roads.ground_failure or ())


def _warn_of_causes(step: Step, analysis: str) -> None:
    message = Label(
        "roads_causes_differ",
        "'{analysis}' differs from this step in 'ground_failure' or 'tsunami', so a cause that "
        "harms the sites or the routes may be left out of the other. Give them the same.",
        analysis=analysis,
    )
    step.note("warning", "roads_causes_differ", message, caveat="left_out")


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
