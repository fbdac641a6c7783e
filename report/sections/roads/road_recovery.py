"""The section of a road_recovery step, with its decisions first."""

from collections.abc import Iterator

from ....data_contracts.outcomes import SCENARIO_LOSS
from ....data_contracts.roads.recovery import CLOSURES_BY_DAY
from ...blocks import Block
from ...charts import Axis, Series, curves
from ...view import View
from .. import outcomes
from .annual import over_all_earthquakes
from .decisions import bridges, crews, programmes
from .isolation import isolation
from .recovery import in_one_earthquake


def road_recovery(view: View) -> Iterator[Block]:
    annual = bool(view.settings.get("sources"))
    yield from isolation(view, annual)
    yield from programmes(view, annual)
    if view.settings.get("routes"):
        yield from over_all_earthquakes(view) if annual else in_one_earthquake(view)
    yield from _closures(view)
    if len(view[SCENARIO_LOSS]):
        yield from outcomes.scenario_loss(view)
    yield from crews(view, annual)
    yield from bridges(view, annual)
    if annual:
        yield from outcomes.damage(view)


def _closures(view: View) -> Iterator[Block]:
    t, rows = view.words, view[CLOSURES_BY_DAY].sort_values("day")
    if len(rows) > 1:
        title, ends = t("Places still closed"), (rows.p10_closures, rows.p90_closures)
        series = Series.of(title, rows, "day", "p50_closures", ends=ends, form="marked")
        axes = Axis(t("Days after the earthquake")), Axis(title)
        yield curves(t, title, [series], *axes, t("The median, with a band from 10% to 90%."))
