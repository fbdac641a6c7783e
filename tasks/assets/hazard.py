"""Give assets their hazard: curves at their sites, or earthquakes at their places."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.columns import SITE
from ...data_contracts.hazard.curves import HAZARD_CURVES, SITE_HAZARD
from ...labels import Label, how_many, list_of, term
from ...models.arrays import Bools, Floats, Ints, Objects
from ...models.assets.annual import CurvePoints
from ...models.geometry import earth
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...models.hazard.shaking import Shaking
from ...models.hazard.variability import Variability
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.fields import Fields
from ...problems import InputError, Problem, suggest
from ...steps.joins import Known
from ...steps.step import Step
from ..hazard.cells import cells_of
from ..hazard.maps import Places, amplification_at, cells_at, check_ground, named
from ..risk.causes import with_causes
from ..risk.earthquakes import earthquakes_at, is_imported, note_own_amplification
from .kinds import AssetRisk

# Curves are worked in amplitudes, which a factor can amplify.
_WORKED_AS = {"jma_intensity": "pgv_cm_s", "pga_g": "pga_gal"}


class SiteCurves:
    """The curves of a step's `hazard`. `path` is that of the assets, which are indexed by name."""

    def __init__(self, settings: AssetRisk, step: Step, path: str) -> None:
        self._settings, self._step, self._path = settings, step, path
        self._name = str(settings.hazard)
        computed = step.upstream[self._name].kind == "site_hazard"
        table = step.table(self._name, SITE_HAZARD if computed else HAZARD_CURVES)
        for column in ("measure", "level"):
            if len(found := table[column].fillna("none").unique()) > 1:
                message = f"its curves differ in {column}: {list_of(found)}. Keep one with 'where'."
                raise InputError(Problem(step.path_of(self._name), "", message))
        if settings.motion_beta and table.includes_scatter.any():
            message = f"the curves of '{self._name}' have the scatter already. Count it once."
            raise InputError(step.problem(("motion_beta",), message))
        if not settings.motion_beta and not table.includes_scatter.fillna(True).all():
            said = Label(
                "no_scatter",
                "The curves of '{name}' have no scatter of motion, which lowers the risk.",
                name=self._name,
            )
            step.note("warning", "no_scatter", said, caveat="left_out")
        self._given, self._level = table.measure.iloc[0], table.level.fillna("").iloc[0]
        self.measure = _WORKED_AS.get(self._given, self._given)
        if (
            self._given in SHAKING_MEASURES
            and convert(table.intensity.max(), self._given, "jma_intensity") < 2
        ):
            said = Label(
                "curves_faint",
                "The curves of '{name}' end at {greatest:g}, which is hardly felt. Are they in "
                "{measure}?",
                name=self._name,
                greatest=table.intensity.max(),
                measure=term(self._given),
            )
            step.note("warning", "curves_faint", said)
        self.sites = table.drop_duplicates("site").set_index("site").sort_index()
        self.fractiles = sorted(table.fractile.unique())
        table = table.sort_values(
            ["fractile", "site", "intensity", "annual_rate"], ascending=[1, 1, 1, 0]
        )
        counts = table.groupby(["fractile", "site"]).size()
        self._keys = counts.index
        self.curves = CurvePoints(
            np.append(0, counts.cumsum()),
            np.log(convert(table.intensity.to_numpy(), self._given, self.measure)),
            table.annual_rate.to_numpy(),
        )

    def site_of(self, assets: pd.DataFrame) -> pd.Series:
        sites = self.sites.index
        known = Known(self._step, SITE, sites, f"'{self._name}'")
        site = known.column(assets.site, self._path).copy()
        if (unknown := site.notna() & ~site.isin(sites)).any():
            first = site[unknown].iloc[0]
            hint = suggest(first, sites[:5000])
            raise self._error(assets, unknown, f"'{self._name}' has no site '{first}'.{hint}")
        placed = site.isna() & assets.lon.notna()
        if placed.any() and self._has("lon", "mesh_code"):
            site[placed] = self._by_place(assets[placed])
        if (lost := site.isna()).any():
            if len(sites) > 1:
                message = (
                    f"it needs a site, or a place, to choose among {how_many(len(sites), 'curve')}."
                )
                raise self._error(assets, lost, message)
            said = Label(
                "only_curve",
                "{count} given the only hazard curve, '{site}'.",
                count=how_many(lost.sum(), "asset"),
                site=sites[0],
            )
            self._step.note("assumption", "only_curve", said, lost.sum(), caveat="assumed")
        return site.fillna(sites[0])

    def curve_of(self, assets: pd.DataFrame, fractile: str) -> Ints:
        site = assets.site
        found = self._keys.get_indexer(pd.MultiIndex.from_arrays([[fractile] * len(site), site]))
        if (found < 0).any():
            message = (
                f"{list_of(site[found < 0].unique())} has no curve of the fractile {fractile}."
            )
            raise InputError(Problem(self._step.path_of(self._name), "", message))
        return found

    def to_surface(self, assets: pd.DataFrame) -> Floats:
        """Return each asset's own amplification, or else the step's."""
        step, name, stated = self._step, self._name, assets.amplification
        ground = self._settings.ground
        if ground is None and stated.isna().all() and self._level != "bedrock":
            if not self._level and self.measure in SHAKING_MEASURES:
                said = Label(
                    "surface_curves",
                    "The curves of '{name}' are taken as at the surface.",
                    name=name,
                )
                step.note("assumption", "surface_curves", said)
            return np.ones(len(assets))
        if self._level == "surface":
            message = (
                "its curves are at the surface, and 'ground' or amplification would count twice."
            )
            raise InputError(step.problem(("hazard",), message))
        if ground is None and stated.isna().any():
            message = (
                f"it needs an amplification, or the step a 'ground', to bring '{name}' to the "
                "surface."
            )
            raise self._error(assets, stated.isna(), message)
        factor, rest = stated.to_numpy(copy=True), assets[stated.isna()]
        if len(rest):
            check_ground(step, ground, self.measure)
            places = Places.of_table(self._path, self._placed(rest))
            factor[stated.isna()] = amplification_at(step, ground or 1.0, places, self._settings)
        return factor

    def failing(self, assets: pd.DataFrame, to_surface: Floats) -> Earthquakes:
        """Return no more than the causes at the assets, against the shaking that they are given.

        `to_surface` is any factor on PGV that is still needed to bring that to the surface.
        """
        settings, step = self._settings, self._step
        if self.measure not in SHAKING_MEASURES:
            message = f"ground fails by shaking, and the curves of '{self._name}' are of depth."
            raise InputError(step.problem(("ground_failure",), message))
        if self.measure != "pgv_cm_s":
            _note_converted(step, self._given, "pgv_cm_s")
        places = Places.of_table(self._path, self._placed(assets.assign(site=self.site_of(assets))))
        if (lost := np.isnan(places.lon)).any():
            raise self._error(assets, lost, "it needs lon and lat, to find its ground.")
        nothing = Earthquakes.of_map(places.lon, places.lat, 0 * places.lon, 0, Variability())
        causes = with_causes(step, settings, places, nothing, pd.DataFrame()).causes
        at_one, at_ten = np.log10(convert(np.array([1.0, 10.0]), self.measure, "pgv_cm_s"))
        line = at_ten - at_one, at_one + np.log10(to_surface)
        return replace(nothing, causes=tuple(cause.against(*line) for cause in causes))

    def _placed(self, assets: pd.DataFrame) -> pd.DataFrame:
        return assets.fillna({key: assets.site.map(self.sites[key]) for key in ("lon", "lat")})

    def at_bedrock(self) -> None:
        name = self._name
        if self._level == "surface":
            message = "its curves are at the surface, and a pipe's soil is shaken from the bedrock."
            raise InputError(self._step.problem(("hazard",), message))
        if not self._level:
            said = Label(
                "bedrock_curves", "The curves of '{name}' are taken as at the bedrock.", name=name
            )
            self._step.note("assumption", "bedrock_curves", said)

    def check_measures(self, measures: Objects) -> None:
        for measure in sorted(set(measures) - {self._given}):
            if not {measure, self._given} <= set(SHAKING_MEASURES):
                message = (
                    f"it is in {self._given}, which can't be converted to the fragility's "
                    f"{measure}."
                )
                raise InputError(self._step.problem(("hazard",), message))
            if {measure, self._given} != {"pga_g", "pga_gal"}:
                _note_converted(self._step, self._given, measure)

    def _has(self, *columns: str) -> bool:
        return any(name in self.sites and self.sites[name].notna().any() for name in columns)

    def _by_place(self, assets: pd.DataFrame) -> pd.Index:
        settings, step = self._settings, self._step
        lon, lat = assets.lon.to_numpy(), assets.lat.to_numpy()
        if self._has("mesh_code") and self.sites.mesh_code.notna().all():
            places = Places.of_table(self._path, assets)
            return self.sites.index[
                cells_at(step, self._name, cells_of(self.sites), places, settings)
            ]
        sites = self.sites.dropna(subset="lon")
        nearest, distance_km = earth.nearest((sites.lon.to_numpy(), sites.lat.to_numpy()), lon, lat)
        if (far := distance_km > settings.curve_reach_km).any():
            gap = Label(
                "gap_to_curve",
                "up to {km:,.1f} km from the nearest curve of '{name}'",
                km=distance_km.max(),
                name=self._name,
            )
            if settings.outside_map != "nearest":
                raise self._error(
                    assets, far, f"{gap}. Raise 'curve_reach_km', or set 'outside_map: nearest'."
                )
            if (beyond := far & (distance_km > settings.nearest_within_km)).any():
                reach = f"'nearest' reaches {settings.nearest_within_km:g} km"
                raise self._error(assets, beyond, f"{gap}. {reach}; 'nearest_within_km' sets that.")
            message = Label(
                "far_from_curve", "{assets}: {gap}.", assets=list_of(assets.index[far]), gap=gap
            )
            step.note("warning", "outside_map", message, far.sum(), caveat="assumed")
        return sites.index[nearest]

    def _error(self, assets: pd.DataFrame, invalid: Bools, message: str) -> InputError:
        return InputError(Problem(*named(self._path, assets)(invalid)[0], message))


def _note_converted(step: Step, given: str, measure: str) -> None:
    said = Label(
        "hazard_converted",
        "Hazard in {given} is converted to {measure}, with no scatter.",
        given=term(given),
        measure=term(measure),
    )
    step.note("assumption", "measure_converted", said)


_MOST_OWN_PLACES, _PLACE_KM = 2000, 0.25
_SPACING_BY_MAGNITUDE_M = 1000.0  # since each anchor then keeps a hazard curve for each magnitude


class AssetShaking:
    """The earthquakes at the assets' places. Each asset's site is its anchor."""

    fractiles = ("mean",)

    def __init__(
        self,
        settings: AssetRisk,
        step: Step,
        path: str,
        table: pd.DataFrame,
        measure: str | None,
        soil_amplification: Callable[[], Floats],
    ) -> None:
        """`measure` is that of the assets' curves, or unset if they are shaken from the bedrock.

        The ground of those fails by `soil_amplification`, if nothing else gives the surface's PGV.
        """
        self._step, self._names = step, table.index
        self._given, self._source = measure or "pga_gal", settings.sources
        own = table.amplification.to_numpy(float) if "amplification" in table else None
        if settings.ground_failure and settings.sources and not is_imported(step, settings):
            if not measure and settings.ground is None:
                own = soil_amplification()
            if len(table) > _MOST_OWN_PLACES and settings.median_spacing_m is None:
                settings = settings.model_copy(update={"median_spacing_m": _SPACING_BY_MAGNITUDE_M})
        places = Places.of_table(
            path, table, measure=self._given, on_bedrock=not measure, amplification=own
        )
        if (lost := np.isnan(places.lon)).any():
            message = "it needs lon and lat, to be shaken by 'sources' or 'shaking'."
            raise InputError(Problem(*places.describe(lost)[0], message))
        self.earthquakes, self.events = earthquakes_at(step, settings, places)
        self.measure = self.earthquakes.measure
        self._from_bedrock = isinstance(self.earthquakes.at_anchors, Shaking)

    def fields(self, table: pd.DataFrame) -> tuple[Fields, Ints]:
        """Return the fields and each row's place in them. `table` may be a retrofit's rows."""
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
        ground = self.to_surface(table)
        _, first, place = np.unique(shared + 1j * ground, return_index=True, return_inverse=True)
        for cause in every.causes:  # which each asset meets as its own place does
            own = np.column_stack([place, cause.square[rows].view(int), cause.row[:, rows].T])
            _, first, place = np.unique(own, True, True, axis=0)
        causes = tuple(cause.at(rows[first]) for cause in every.causes)
        earthquakes = replace(every.at(shared[first]), ground=ground[first], causes=causes)
        return Fields(earthquakes, seed, step.workers), place

    def site_of(self, assets: pd.DataFrame) -> pd.Series:
        at = self.earthquakes.anchors.place[self.curve_of(assets, "mean")]
        places = zip(self.earthquakes.lon[at], self.earthquakes.lat[at], strict=True)
        return pd.Series([f"{lon:.5f}, {lat:.5f}" for lon, lat in places], assets.index, "str")

    def curve_of(self, assets: pd.DataFrame, fractile: str) -> Ints:
        return self.earthquakes.anchors.lower[self._names.get_indexer(assets.index)]

    def to_surface(self, assets: pd.DataFrame) -> Floats:
        """Return each asset's factor on its anchor's shaking, which a retrofit may have set."""
        factor = self.earthquakes.ground[self._names.get_indexer(assets.index)]
        if "amplification" not in assets or assets.amplification.isna().all():
            return factor
        if self._from_bedrock:
            return np.where(assets.amplification.isna(), factor, assets.amplification)
        if self._source:  # imported fields, under which such a retrofit saves nothing
            note_own_amplification(self._step, self._source)
        return factor

    def check_measures(self, measures: Objects) -> None:
        given = self.measure if self._from_bedrock else self._given
        for measure in sorted(set(measures) - {given}):
            if measure not in SHAKING_MEASURES:
                message = f"it is in {measure}, which shaking can't be converted to."
                raise InputError(self._step.problem(("fragility",), message))
            _note_converted(self._step, given, measure)
