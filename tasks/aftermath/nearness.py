"""How hard a bulletin's earthquake was felt near a study's assets."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...data_contracts.hazard.readings import STATION_LIST
from ...data_contracts.hazard.sources import SITE_AMPLIFICATION
from ...models.geometry.earth import cartesian_km
from ...models.hazard.midorikawa_1999 import convert
from ...models.hazard.shaking import Shaking
from ...models.hazard.si_midorikawa_1999 import DEEPEST_KM
from ...models.hazard.variability import Variability
from ...problems import InputError
from ...readers.bulletins import Bulletin
from ...steps.step import Step
from ..hazard.kinds import Rupture
from ..hazard.ruptures import as_ruptures
from ..hazard.scenario import as_rupture_rows, hypocentre
from ..hazard.station_readings import of_bulletin
from ..registry import KINDS
from .kinds import Feed

_MAPS = ("site_amplification", "hazard_map", "terrain", "elevation")  # their places are no assets
_SPACING_DEG = 0.01
_SOFT_GROUND = 0.9  # the quantile of amplification, since a missed earthquake is the worse mistake
_UNREPORTED_JMA = 4.5  # JMA lists a silent station only where it expects this or more


class Felt(NamedTuple):
    """JMA intensities near the assets."""

    likely: float
    most: float


class Nearness:
    def __init__(self, feed: Feed, step: Step, datasets: Iterable[str]) -> None:
        """The assets are whatever those datasets, which are upstream of `step`, have places for."""
        self._feed, places = feed, [np.zeros((0, 2))]
        for name in datasets:
            kind = KINDS[step.upstream[name].kind]
            if kind.section == "datasets" and kind.name not in _MAPS:
                places += [_places(step.table(name, contract)) for contract in kind.tables]
        self.places = (
            np.unique((np.concatenate(places) / _SPACING_DEG).round(), axis=0) * _SPACING_DEG
        )
        if not len(self.places):
            raise InputError(step.problem((), "none of the analyses' assets has a lon and lat."))
        self._tree = KDTree(cartesian_km(*self.places.T))
        self._listed = step.table(feed.stations, STATION_LIST) if feed.stations else None
        ground = step.table(feed.ground, SITE_AMPLIFICATION).amplification
        self._amplification = ground.quantile(_SOFT_GROUND)

    def felt(self, bulletin: Bulletin) -> Felt:
        """Return the intensity at the near station that shook hardest, or else an estimate."""
        point, unplaced = hypocentre(pd.Series(vars(bulletin))), 0.0
        if bulletin.stations:
            rows = of_bulletin(bulletin, self._listed)
            placed = rows.dropna(subset=["lon", "lat"])
            # One that the list lacks may be near, if the earthquake could shake us that hard.
            unplaced = float(max(rows.jma_intensity.drop(placed.index).dropna(), default=0))
            if unplaced and point:
                unplaced = min(unplaced, self._estimated(point))
            places_km = cartesian_km(placed.lon.to_numpy(float), placed.lat.to_numpy(float))
            near = placed[self._tree.query(places_km)[0] <= self._feed.within_km]
            if near.jma_intensity.isna().any():
                # It may have had anything. But one that the main shock silenced must not put
                # every aftershock first.
                guess = max(_UNREPORTED_JMA, self._estimated(point))
                return Felt(float(near.jma_intensity.fillna(guess).max()), np.inf)
            if len(near):
                most = near.jma_intensity + (near.class_width_jma / 2 - 0.01).clip(lower=0)
                most_jma = max(float(most.fillna(np.inf).max()), unplaced)
                return Felt(float(near.jma_intensity.max()), most_jma)
        estimate = self._estimated(point) if point and point.depth_km <= DEEPEST_KM else unplaced
        return Felt(estimate, estimate)

    def _estimated(self, point: Rupture | None) -> float:
        if not point:
            return 0.0
        # The equation grows with depth, and far below its range would make any earthquake strong.
        point = point.model_copy(update={"depth_km": min(point.depth_km, DEEPEST_KM)})
        rupture, patches = as_rupture_rows(point)
        ruptures = as_ruptures(rupture, patches.assign(radius_km=0.0), None)
        shaking = Shaking(ruptures, self.places[:, 0], self.places[:, 1], Variability())
        pgv = self._amplification * 10 ** shaking.bedrock(slice(None), slice(None))[0].max()
        return max(float(convert(np.array(pgv), "pgv_cm_s", "jma_intensity")), 0.0)


def _places(table: pd.DataFrame) -> np.ndarray:
    points = table.reindex(columns=["lon", "lat"]).dropna().to_numpy(float)
    if "geometry" not in table:
        return points
    shapes = shapely.segmentize(table["geometry"].dropna().to_numpy(), _SPACING_DEG)
    return np.vstack([points, shapely.get_coordinates(shapes)])
