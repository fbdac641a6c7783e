"""The section of a road_recovery step, with its decisions first."""

from collections.abc import Iterator

from ...blocks import Block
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
    yield from crews(view, annual)
    yield from bridges(view, annual)
    if annual:
        yield from outcomes.damage(view)
