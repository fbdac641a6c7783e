"""Give assets the earthquakes of a source model or a map, in place of hazard curves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...labels import Label
from ...models.arrays import Floats, Ints, Objects
from ...models.assets.hazard import Curves
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.hazard.shaking import Shaking
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, Integrated, integrate
from ...problems import InputError, Problem
from ...steps.step import Step
from ..hazard.mesh_map import named
from ..risk.earthquakes import Places, earthquakes_at
from .kinds import AssetRisk
from .site_curves import note_converted

_MOST_OWN_PLACES, _PLACE_KM = 2000, 0.25


class AssetShaking:
    """It answers as `SiteCurves` does, once `integrate` has made the curves."""

    fractiles = ("mean",)

    def __init__(
        self, settings: AssetRisk, step: Step, path: str, table: pd.DataFrame, measure: str | None
    ) -> None:
        """`measure` is that of the assets' curves, or unset if they are shaken from the bedrock."""
        self._step, self._names = step, table.index
        describe, own = named(path, table), table.get("amplification")
        if (lost := table.lon.isna().to_numpy()).any():
            message = "it needs lon and lat, to be shaken by 'sources' or 'shaking'."
            raise InputError(Problem(*describe(lost)[0], message))
        own = None if own is None else own.to_numpy(float)
        where = table.lon.to_numpy(), table.lat.to_numpy(), describe, table.index.name
        self._given = measure or "pga_gal"
        places = Places(*where, self._given, on_bedrock=not measure, amplification=own)
        self.earthquakes, self.events = earthquakes_at(step, settings, places)
        self.measure = self.earthquakes.measure
        self._from_bedrock = isinstance(self.earthquakes.at_anchors, Shaking)

    def integrate(self, guide: Exposure) -> Integrated:
        """Make the hazard curves, and integrate losses that guide the draws."""
        integrated = integrate(self.earthquakes, guide, self._step.workers)
        intensity, rates = integrated.hazard_curves()
        first = len(intensity) * np.arange(len(rates) + 1)
        self.curves = Curves(first, np.tile(np.log(intensity), len(rates)), rates.ravel())
        return integrated

    def fields(self, table: pd.DataFrame) -> tuple[Fields, Ints]:
        """With the place of each row. `table` may be a retrofit's rows, changed."""
        step, seed, every = self._step, self._step.study["seed"], self.earthquakes
        shared = rows = self._names.get_indexer(table.index)
        if len(self._names) > _MOST_OWN_PLACES:
            first, square = every.alike(_PLACE_KM)
            shared = first[square[rows]]
            message = Label(
                "places_shared",
                "In the draws, assets on one ground within {metres:g} m or so are shaken alike.",
                metres=1000 * _PLACE_KM,
            )
            step.note("assumption", "places_shared", message)
        ground = self.to_surface(table, None)
        _, first, place = np.unique(shared + 1j * ground, return_index=True, return_inverse=True)
        earthquakes = replace(every.at(shared[first]), ground=ground[first])
        return Fields(earthquakes, seed, step.workers), place

    def site_of(self, assets: pd.DataFrame) -> pd.Series:
        at = self.earthquakes.anchors.place[self.curve_of(assets, "mean")]
        places = zip(self.earthquakes.lon[at], self.earthquakes.lat[at], strict=True)
        return pd.Series([f"{lon:.5f}, {lat:.5f}" for lon, lat in places], assets.index, "str")

    def curve_of(self, site: pd.Series | pd.DataFrame, fractile: str) -> Ints:
        return self.earthquakes.anchors.lower[self._names.get_indexer(site.index)]

    def to_surface(self, assets: pd.DataFrame, ground: float | str | None) -> Floats:
        """A retrofit may have set an amplification."""
        factor = self.earthquakes.ground[self._names.get_indexer(assets.index)]
        if "amplification" in assets and self._from_bedrock:
            return np.where(assets.amplification.isna(), factor, assets.amplification)
        return factor

    def check_measures(self, measures: Objects) -> None:
        given = self.measure if self._from_bedrock else self._given
        for measure in sorted(set(measures) - {given}):
            if measure not in SHAKING_MEASURES:
                message = f"it is in {measure}, which shaking can't be converted to."
                raise InputError(self._step.problem(("fragility",), message))
            note_converted(self._step, given, measure)
