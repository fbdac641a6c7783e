"""The analysis road_recovery."""

from collections.abc import Callable
from itertools import chain

import numpy as np
import pandas as pd

from ...data_contracts.roads import recovery as contracts
from ...data_contracts.roads.network import ROAD_LINKS
from ...models.roads.recovery import Recovery
from ...problems import InputError, Problem, raise_if_any
from ...steps.step import Parts, Step, Tables, joined
from ..risk.driver import Assessment
from ..risk.earthquakes import check_places
from .aftermath import aftermath_parts
from .annual import annual_parts, note_draws
from .choosing import Offer, links_named
from .closure_model import ClosureModel, model_classes
from .crews import Crews, recoverer
from .exposure import places_of, road_pieces
from .isolation import isolation_parts
from .kinds import RoadRecovery
from .layout import Layout
from .network import ShakenNetwork
from .ranking import Ranking
from .route_tables import bottleneck_parts, normal_tables, route_parts, warn_if_unsteady
from .works import programme_parts


def check(settings: RoadRecovery, step: Step) -> None:
    def names() -> None:
        layout = Layout(settings, step)
        if settings.retrofits:
            Offer.of(settings, step, layout)
        if isinstance(settings.crew_order, list):
            links_named(step, layout, settings.crew_order, ("crew_order",))

    def hazard() -> None:
        if settings.sources or settings.shaking in step.upstream:
            links = step.table(settings.roads, ROAD_LINKS)
            pieces = road_pieces(settings, step, links)
            if len(dry := pieces[pieces.depth_m == 0]):
                check_places(step, settings, places_of(step, settings.roads, links, dry))
            if settings.closure_model is None:
                path = step.path_of(settings.roads)
                model_classes(ClosureModel.built_in(), links, pieces, step, path)

    raise_if_any([*_problems_of(names), *_problems_of(hazard)])


def _problems_of(trial: Callable[[], None]) -> list[Problem]:
    try:
        trial()
    except InputError as error:
        return list(error.problems)
    return []


def compute(settings: RoadRecovery, step: Step) -> Tables:
    network = ShakenNetwork(settings, step)
    links, assessment = network.links, Assessment(step, network.events)
    tables = joined(_parts(network, assessment))
    states = links[["name", "geometry"]].assign(asset=links.link_id, state="closed", severity=1)
    assessment.damage(states, network.closures_by_link)
    return tables | assessment.tables()


def _parts(network: ShakenNetwork, assessment: Assessment) -> Parts:
    settings, draws = network.settings, network.draws
    if settings.sources:
        note_draws(network)
    else:
        yield contracts.LINK_RISK, _link_risk(network)
    if settings.bridge_curves:
        yield contracts.BRIDGE_RISK, _bridge_risk(network)
    ranking = Ranking(network)
    crews = Crews(network, ranking) if settings.crews else None
    routes, reached = recoverer(network, [] if settings.sources else settings.days, crews).drawn(
        draws.event, draws.number, network.step.workers
    )
    for at, name in enumerate(network.layout.routes.by_name):
        for contract, frame in _route(network, ranking, at, name, routes[at]):
            yield contract, frame.assign(route=name)
    if settings.places:
        yield from isolation_parts(network, ranking, reached)
    if not settings.sources:
        yield from aftermath_parts(network, assessment, routes, reached)
    if crews:
        yield from crews.parts()
    if settings.budgets:
        yield from programme_parts(network, ranking)


def _route(network: ShakenNetwork, ranking: Ranking, at: int, name: str, result: Recovery) -> Parts:
    settings, step, route = network.settings, network.step, network.layout.routes.by_name[name]
    days = ranking.days(at)[: len(settings.flow_loss_limits)]
    days = network.draws.traced_total(result.day_met) if network.needs_histories else days
    warn_if_unsteady(step, name, days)
    return chain(
        normal_tables(step, name, network.links, route).items(),
        annual_parts(network, name, result, days)
        if settings.sources
        else route_parts(network, name, route, result, days),
        bottleneck_parts(network, ranking, at, name),
    )


def _link_risk(network: ShakenNetwork) -> pd.DataFrame:
    worst = network.pieces.groupby("link")[["jma_intensity", "depth_m"]].max()
    worst, (chance, days) = worst.reindex(network.links.index), network.link_risk
    return network.links.assign(
        greatest_intensity=worst.jma_intensity,
        greatest_depth_m=worst.depth_m.fillna(0),
        closure_probability=chance,
        expected_days_closed=days,
    )


def _bridge_risk(network: ShakenNetwork) -> pd.DataFrame:
    table, own = network.bridges, network.of_bridges
    table = table.join(network.links[["link_id", "stretch"]], on="link").assign(status="joined")
    if network.settings.sources:
        rate = network.integrated.expected(own.exposure())
        table["closures_per_year"] = np.bincount(own.modes.bridge, rate, len(table)) * 1.0
    else:
        risk = own.risk(own.modes.bridge, len(table))
        table["closure_probability"], table["expected_days_closed"] = risk
    off = network.layout.bridges.off.assign(status="off_network")
    return pd.concat([table, off] if len(off) else [table], ignore_index=True)
