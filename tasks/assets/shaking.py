"""Give assets the earthquakes of a source model or a map, in place of hazard curves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...models import lognormal
from ...models.arrays import Floats, Ints, Objects
from ...models.assets.event_tree import Assets
from ...models.assets.hazard import Curves
from ...models.hazard import levels
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...models.hazard.site_hazard import exceedance_rates
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, Integrated, integrate, tabulated
from ...problems import InputError, Problem
from ...steps.labels import Label
from ...steps.step import Step
from ..hazard.mesh_map import named
from ..risk.earthquakes import Places, earthquakes_at, on_bedrock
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
        self._settings, self._step, self._names = settings, step, table.index
        describe, own = named(path, table), table.get("amplification")
        if (lost := table.lon.isna().to_numpy()).any():
            message = "it needs lon and lat, to be shaken by 'sources' or 'shaking'."
            raise InputError(Problem(*describe(lost)[0], message))
        own = None if own is None else own.to_numpy(float)
        if (
            settings.sources
            and measure
            and settings.ground is None
            and own is not None
            and np.isnan(own).any()
        ):
            message = "it needs an amplification, or the step a 'ground'."
            raise InputError(Problem(*describe(np.isnan(own))[0], message))
        if settings.shaking and own is not None and not np.isnan(own).all():
            said = Label(
                "own_amplification_not_applied",
                "The map '{name}' is at the surface, so the assets' own amplification is not "
                "applied.",
                name=settings.shaking,
            )
            step.note("assumption", "ground_not_applied", said)
        places = Places(
            table.lon.to_numpy(), table.lat.to_numpy(), describe, table.index.name, None, own
        )
        self._given = measure or "pga_gal"
        self.earthquakes, self.events = (
            earthquakes_at(step, settings, places, measure)
            if measure
            else on_bedrock(step, settings, places)
        )
        self.measure = self.earthquakes.measure

    def integrate(self, assets: Assets, weight: Floats) -> Integrated:
        """Its losses are a guide to the draws: the assets' means, each times its weight."""
        medians, betas, loss = assets.median, assets.beta, assets.state_loss.sum(axis=2)
        added = np.diff(loss[:, : medians.shape[1] + 1]).clip(min=0)
        if assets.event is not None:  # a train can be thrown off sound track
            added = np.column_stack([added, loss[:, medians.shape[1] + 1]])
            medians = np.column_stack([medians, assets.event[:, 0]])
            betas = np.column_stack([betas, assets.event[:, 1]])
        curves, added = medians.shape[1], added * weight[:, None]
        rounded = pd.MultiIndex.from_arrays(
            [
                assets.measure.repeat(curves),
                np.log(medians).round(1).ravel(),
                betas.round(1).ravel(),
            ]
        )
        function, distinct = rounded.factorize()
        chances = [
            lognormal.cdf(
                convert(levels.PGV_CM_S, self.measure, name).clip(min=1e-9),
                np.exp(median),
                max(beta, 0.05),
            )
            for name, median, beta in distinct
        ]
        place = np.arange(len(assets)).repeat(curves)
        exposure = Exposure(place, added.ravel(), function, tabulated(np.array(chances)))
        integrated = integrate(self.earthquakes, exposure, self._step.workers)
        rates = exceedance_rates(integrated.level_rate)[:, levels.OF_CURVES]
        edges = np.log(10) * (levels.LOG10_PGV - levels.STEP_LOG10 / 2)[levels.OF_CURVES]
        first = len(edges) * np.arange(len(rates) + 1)
        self.curves = Curves(first, np.tile(edges, len(rates)), rates.ravel())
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
        if "amplification" in assets and self._settings.sources:
            return np.where(assets.amplification.isna(), factor, assets.amplification)
        return factor

    def check_measures(self, measures: Objects) -> None:
        given = self.measure if self._settings.sources else self._given
        for measure in sorted(set(measures) - {given}):
            if measure not in SHAKING_MEASURES:
                message = f"it is in {measure}, which shaking can't be converted to."
                raise InputError(self._step.problem(("fragility",), message))
            note_converted(self._step, given, measure)
