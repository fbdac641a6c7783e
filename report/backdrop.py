"""What lies beneath every map of a report: the base maps, and the study's own layers and names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ..data_contracts.contract import Contract
from ..data_contracts.hazard.maps import BASE_MAP
from ..data_contracts.hazard.sites import SITES
from ..data_contracts.rail.stations import STATIONS
from ..data_contracts.rail.track import LINES
from ..data_contracts.roads.network import ROAD_LINKS
from ..models.arrays import Objects
from ..warehouse.tables import RunTables


@dataclass(frozen=True)
class Backdrop:
    tables: RunTables
    tiles: bool = False  # GSI's, which the browser then fetches

    @cached_property
    def base(self) -> pd.DataFrame:
        return self._all(BASE_MAP)

    @cached_property
    def lines(self) -> Objects:
        """The study's track and roads, and the base maps' lines."""
        shapes = (
            table["geometry"] for table in (self._all(LINES), self._all(ROAD_LINKS), self.base)
        )
        every = np.concatenate([np.asarray(own, object) for own in shapes])
        return every[shapely.get_dimensions(every) == 1]

    @cached_property
    def areas(self) -> pd.DataFrame:
        shapes = np.asarray(self.base["geometry"], object)
        areas = self.base[shapely.get_dimensions(shapes) == 2]
        return areas.assign(geometry=shapely.make_valid(np.asarray(areas["geometry"], object)))

    @cached_property
    def places(self) -> pd.DataFrame:
        """`name`, `lon`, `lat`, `sort` and `is_end` (of a line), by their claim to room."""
        stations = self._all(STATIONS).sort_values(["line", "position"], kind="stable")
        by_line = stations.groupby("line", dropna=False)
        is_end = (by_line.cumcount() == 0) | (by_line.cumcount(ascending=False) == 0)
        stations = stations.assign(is_end=is_end).sort_values(
            "is_end", ascending=False, kind="stable"
        )
        sites = self._all(SITES).sort_values("population", ascending=False, kind="stable")
        shapes = np.asarray(self.base["geometry"], object)
        towns = self.base[shapely.get_dimensions(shapes) == 0]
        middles = shapely.centroid(np.asarray(towns["geometry"], object))
        parts = (
            stations.assign(name=stations.station, sort="station"),
            sites.assign(name=sites.site, sort="site"),
            towns.assign(lon=shapely.get_x(middles), lat=shapely.get_y(middles), sort="town"),
        )
        every = pd.concat(part.filter(["name", "lon", "lat", "sort", "is_end"]) for part in parts)
        every["is_end"] = every.is_end.eq(True)
        return every.dropna().astype({"lon": float, "lat": float}).drop_duplicates()

    def _all(self, contract: Contract) -> pd.DataFrame:
        table = self.tables.frame(contract)
        return table[table.dataset.isin(self.tables.run.base_steps)]
