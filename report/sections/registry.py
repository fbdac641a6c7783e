"""The section of each kind. One that is not here is shown by its headline figures."""

from collections.abc import Callable, Iterator

from ..blocks import Block
from ..view import View
from . import assets, cover, fragility, hazard, outcomes, rail, scores, traffic
from .downtime import analyses as downtime
from .roads import closures
from .roads import road_recovery as roads

SECTIONS: dict[str, Callable[[View], Iterator[Block]]] = {
    "site_hazard": hazard.site_hazard,
    "scenario": hazard.scenario,
    "fragility": fragility.fragility,
    "aggregate_loss": rail.aggregate_loss,
    "line_loss": rail.line_loss,
    "closure": closures.closure,
    "road_recovery": roads.road_recovery,
    "traffic": traffic.traffic,
    "downtime": downtime.downtime,
    "top_event": downtime.top_event,
    "derailment": assets.asset_risk,
    "viaduct": assets.asset_risk,
    "sewer": assets.asset_risk,
    "portfolio": outcomes.portfolio,
    "cover": cover.cover,
    "score": scores.score,
}
