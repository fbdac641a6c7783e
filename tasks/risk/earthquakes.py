"""The earthquakes that an analysis meets at its places, from a source model or a map."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data_contracts.hazard.maps import SCENARIO_MAP
from ...data_contracts.hazard.readings import SCENARIO_STATIONS
from ...models.arrays import Floats, Ints
from ...models.hazard import si_midorikawa_1999 as si
from ...models.hazard.anchors import Anchors
from ...models.hazard.conditioning import Stations
from ...models.hazard.midorikawa_1999 import LOG_PGV_PER_LOG_PGA, convert
from ...models.hazard.shaking import Ruptures, Shaking
from ...models.hazard.variability import Variability
from ...models.risk.earthquakes import Earthquakes
from ...problems import InputError, Problem
from ...steps.labels import Label, phrase
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.cells import cells_of
from ..hazard.kinds import Scenario
from ..hazard.maps import Map, has_own_scatter, load_map
from ..hazard.mesh_map import Describe, cells_at, ground_at, some_of
from ..hazard.observed import stations_of
from ..hazard.options import MAP_SIGMA_LOG10, Shaken, VariabilityOptions
from ..hazard.ruptures import out_of_reach, ruptures_near
from ..hazard.scenario import with_own_shaking

_FEW_PAIRS = 20_000_000  # of rupture and place: a second's work
_NEVER_FELT_KM = 1000.0
_ALONG_LINES_M, _AMONG_PLACES_M = 1000.0, 250.0


@dataclass(frozen=True)
class Places:
    lon: Floats
    lat: Floats
    describe: Describe  # names some of them, for a message
    noun: str
    first_of_line: Ints | None = None  # if they lie in order along lines; and then their count
    amplification: Floats | None = None  # their own, where it is a number, in place of `ground`


@dataclass(frozen=True)
class Scatter:
    sigma_log10: Floats
    variability: Variability
    stations: Stations | None = None

    def around(
        self, lon: Floats, lat: Floats, median: Floats, measure: str = "pgv_cm_s"
    ) -> Earthquakes:
        about = self.sigma_log10, self.variability, measure, self.stations
        return Earthquakes.of_map(lon, lat, median, *about)


def earthquakes_at(
    step: Step, settings: Shaken, places: Places, measure: str = "pgv_cm_s", key: Key = ("sources",)
) -> tuple[Earthquakes, pd.DataFrame]:
    """With a table of any ruptures. They shake in PGV at the surface; `measure` is the one that is
    wanted, and is taken from a map that has it."""
    if settings.sources:
        return _of_sources(step, settings, places, "pgv_cm_s", _ground(step, settings, places), key)
    name, where = str(settings.shaking), (settings, places.describe, places.noun)
    mapped = load_map(step, name, measure).at(step, places.lon, places.lat, *where)
    pgv = np.where(mapped > 0, convert(mapped, measure, "pgv_cm_s"), 0)
    return _of_map(step, settings, places, "pgv_cm_s", pgv, measure), pd.DataFrame()


def check_places(step: Step, settings: Shaken, places: Places) -> None:
    """Refuses a place off a map, and sources that are all out of reach."""
    if settings.shaking in step.upstream or (settings.sources and step.checking):
        earthquakes_at(step, settings, places)
    elif settings.sources:  # the step itself will soon look for the ruptures
        _ground(step, settings, places)


def on_bedrock(step: Step, settings: Shaken, places: Places) -> tuple[Earthquakes, pd.DataFrame]:
    """`earthquakes_at` for what has a model of its own soil: they shake in PGA on the bedrock."""
    name, where = str(settings.shaking), (settings, places.describe, places.noun)
    computed = settings.sources or step.upstream[name].kind == "scenario"
    if computed and settings.ground is not None:
        message = "Shaking is taken on the bedrock, below the soil, so 'ground' is not applied."
        step.note("assumption", "ground_not_applied", message)
    if settings.sources:
        ones = np.ones(len(places.lon))
        return _of_sources(step, settings, places, "pga_gal", ones, ("sources",))
    if computed:
        pga = _scenario_cells(step, settings, places).bedrock_pga_gal.to_numpy()
    else:
        pga = load_map(step, name, "pga_gal").at(step, places.lon, places.lat, *where)
        if settings.ground is None:
            said = Label(
                "bedrock_map",
                "The map '{name}' is taken as on the bedrock. 'ground' would bring it there.",
                name=name,
            )
            step.note("assumption", "bedrock_map", said, caveat="assumed")
        else:
            pga = pga / _ground(step, settings, places)
            said = Label(
                "map_to_bedrock",
                "PGA on the bedrock is that of '{name}' over the factor of 'ground'.",
                name=name,
            )
            step.note("assumption", "map_to_bedrock", said)
    return _of_map(step, settings, places, "pga_gal", pga, "pga_gal"), pd.DataFrame()


def _ground(step: Step, settings: Shaken, places: Places) -> Floats:
    given = places.amplification
    factor = np.full(len(places.lon), np.nan) if given is None else given.astype(float)
    if (rest := np.isnan(factor)).any():
        assert settings.ground is not None
        describe = some_of(places.describe, rest)
        where = places.lon[rest], places.lat[rest], settings, describe, places.noun
        factor[rest] = ground_at(step, settings.ground, *where)
    return factor


def _of_sources(
    step: Step, settings: Shaken, places: Places, measure: str, ground: Floats, key: Key
) -> tuple[Earthquakes, pd.DataFrame]:
    lon, lat, first = places.lon, places.lat, places.first_of_line
    reach_km, spacing_m = settings.max_distance_km or np.inf, settings.median_spacing_m
    if spacing_m is None:
        spacing_m = _AMONG_PLACES_M if first is None else _ALONG_LINES_M
    anchors = Anchors.everywhere(len(lon))
    if spacing_m and first is not None:
        anchors = Anchors.along(lon, lat, first, spacing_m / 1000)
    elif spacing_m:
        anchors = Anchors.among(lon, lat, spacing_m / 1000)
    most_pairs = _FEW_PAIRS * (settings.median_spacing_m is None)
    ruptures, events = ruptures_near(
        step, str(settings.sources), lon, lat, reach_km, key, anchors.place, most_pairs
    )
    _refuse_unreached(step, str(settings.sources), ruptures, places, reach_km)
    if len(events) * len(lon) <= most_pairs:
        anchors = Anchors.everywhere(len(lon))
    elif len(anchors.place) < len(lon):
        said = Label(
            "medians_spaced",
            "Median shaking on the bedrock is computed at {count:,} of the {total:,} {noun}s, "
            "about {metres:g} m apart, and the rest take it from those, as may a long line's "
            "draws. 'median_spacing_m: 0' computes it at all.",
            count=len(anchors.place),
            total=len(lon),
            noun=phrase(places.noun),
            metres=spacing_m,
        )
        step.note("assumption", "medians_spaced", said, spacing_m)
    assert settings.variability
    variability = Variability(**settings.variability.model_dump())
    if measure == "pga_gal":
        variability = for_pga(step, variability, ruptures)
    note_scatter(step, variability)
    shaking = Shaking(ruptures, lon, lat, variability, reach_km)
    return Earthquakes.of_ruptures(shaking, ground, anchors, measure), events


def _refuse_unreached(
    step: Step, sources: str, ruptures: Ruptures, places: Places, reach_km: float
) -> None:
    """The source model says nothing of such a place, which is not to say that it is safe."""
    reach_km = _NEVER_FELT_KM if np.isinf(reach_km) else reach_km
    if (unreached := out_of_reach(ruptures, places.lon, places.lat, reach_km)).any():
        message = (
            f"no earthquake of {step.path_of(sources)} lies within {reach_km:g} km, so its risk "
            "is not known. Check its coordinates, leave it out, add sources for its region, or "
            "raise 'max_distance_km'."
        )
        raise InputError(*(Problem(*where, message) for where in places.describe(unreached)))


def for_pga(step: Step, variability: Variability, ruptures: Ruptures | None = None) -> Variability:
    """The scatter of PGA, unless one is stated. It warns of a correction that only PGV takes."""
    if variability.sigma_log10 is None:
        sigma = si.PGA_SIGMA_LOG10
        message = Label("pga_scatter", "The scatter of log PGA is {sigma}.", sigma=sigma)
        step.note("assumption", "pga_scatter", message, sigma)
        variability = replace(variability, sigma_log10=sigma)
    if ruptures is not None and (ruptures.correction != "none").any():
        warning = "The deep-event correction is not applied to PGA."
        step.note("warning", "no_deep_correction", warning)
    return variability


def _of_map(
    step: Step, settings: Shaken, places: Places, measure: str, median: Floats, read_as: str
) -> Earthquakes:
    if takes_own_scatter(step, settings):
        found = load_map(step.muted(), str(settings.shaking), read_as)
        where = places.lon, places.lat, settings, places.describe, places.noun
        scatter = own_scatter(step, settings, found, found.sigmas_at(step, *where), measure)
    else:
        scatter = _asked_scatter(step, settings, places, measure)
    note_scatter(step, scatter.variability)
    return scatter.around(places.lon, places.lat, median, measure)


def _asked_scatter(step: Step, settings: Shaken, places: Places, measure: str) -> Scatter:
    name, variability = str(settings.shaking), Variability(sigma_log10=0.0)
    if settings.variability:
        variability = Variability(**settings.variability.model_dump())
        message = Label(
            "map_scattered",
            "The map '{name}' is taken as the median of the shaking, with scatter about it.",
            name=name,
        )
        step.note("assumption", "map_scattered", message)
    if measure == "pga_gal":
        variability = for_pga(step, variability)
    sigma: Floats | float | None = variability.sigma_log10
    if sigma is None and step.upstream[name].kind == "scenario":
        sigma = _scenario_cells(step, settings, places).published_sigma_log10.to_numpy()
    elif sigma is None:
        sigma = MAP_SIGMA_LOG10
        message = Label(
            "map_sigma",
            "'{name}' gives no scatter, so that of log PGV is taken as {sigma}.",
            name=name,
            sigma=sigma,
        )
        step.note("assumption", "map_sigma", message, sigma)
    if has_own_scatter(step, name):
        message = Label(
            "own_scatter_replaced",
            "This step's sigma_log10 replaces the scatter that '{name}' has of its own.",
            name=name,
        )
        step.note("assumption", "own_scatter_replaced", message, caveat="assumed")
    return Scatter(np.broadcast_to(sigma, len(places.lon)), variability)


def _scenario_cells(step: Step, settings: Shaken, places: Places) -> pd.DataFrame:
    name, where = str(settings.shaking), (settings, places.describe, places.noun)
    table = step.table(name, SCENARIO_MAP)
    cells = cells_of(table)
    rows = table.iloc[cells_at(step, name, cells, places.lon, places.lat, *where)]
    return with_own_shaking(step, name, cells, rows, places.lon, places.lat)


def note_scatter(step: Step, variability: Variability) -> None:
    """How draws of shaking vary together, which decides the tail of any sum over places."""
    if variability.sigma_log10 == 0:
        return
    share, cut = variability.between_event_share, variability.truncation
    ends = (
        Label("cut_at", "cut at ±{sigmas:g}σ", sigmas=variability.cut_sigmas)
        if cut
        else Label("not_cut", "not cut")
    )
    message = Label(
        "between_event_share",
        "The scatter of shaking has a between-event share of {share:g} of its variance, "
        "common to all places. The rest is correlated over a range of {range_km:g} km. The "
        "scatter is {ends}.",
        share=share,
        range_km=variability.correlation_range_km,
        ends=ends,
    )
    step.note("assumption", "between_event_share", message, share)


def is_scattered(step: Step, settings: Shaken) -> bool:
    return bool(settings.variability) or has_own_scatter(step, settings.shaking)


def takes_own_scatter(step: Step, settings: Shaken) -> bool:
    stated = settings.variability and settings.variability.sigma_log10 is not None
    return not stated and has_own_scatter(step, settings.shaking)


def own_scatter(
    step: Step, settings: Shaken, found: Map, at_places: pd.DataFrame, measure: str
) -> Scatter:
    """Of the log of `measure`, which is pgv_cm_s or pga_gal, from the map's `sigmas_at` places."""
    every = pd.concat([found.sigmas, at_places], ignore_index=True)
    of_pgv, of_pga = every.sigma_log10, every.pga_sigma_log10
    if measure == "pga_gal":
        wanted, other = of_pga, of_pgv
    elif found.measure.startswith("pga"):  # which is carried as PGV, and converted back
        wanted, other = of_pga * LOG_PGV_PER_LOG_PGA, of_pgv
    else:
        wanted, other = of_pgv, of_pga
    if wanted[: len(found.sigmas)].isna().any() and step.upstream[found.name].kind != "scenario":
        message = Label(
            "scatter_borrowed",
            "Where '{name}' lacks the scatter of PGV or of PGA, it takes the other's, or else "
            "the greatest that it has.",
            name=found.name,
        )
        step.note("assumption", "scatter_borrowed", message)
    by_cell = wanted.fillna(other)
    sigma = by_cell.fillna(by_cell.max()).to_numpy()[len(found.sigmas) :]
    options, stations = settings.variability or VariabilityOptions(), None
    if isinstance(source := step.upstream[found.name].settings, Scenario):
        assert source.variability
        if options not in (VariabilityOptions(), source.variability):
            message = Label(
                "variability_not_used",
                "The scatter is that of '{name}', so this step's is not used.",
                name=found.name,
            )
            step.note("warning", "variability_not_used", message)
        options = source.variability
        if len(used := step.table(found.name, SCENARIO_STATIONS).query("status == 'used'")):
            stations = stations_of(used, options)
    message = Label(
        "own_scatter",
        "The shaking of '{name}' is drawn with the map's own scatter. 'variability: "
        "{{sigma_log10: 0}}' takes it as exact.",
        name=found.name,
    )
    step.note("assumption", "own_scatter", message)
    # The range is the whole map's, so that a place's figures don't depend on the other places.
    span = np.floor(100 * by_cell.min()) / 100, np.ceil(100 * by_cell.max()) / 100
    variability = replace(
        Variability(**options.model_dump()), sigma_log10=None, sigma_range_log10=span
    )
    return Scatter(sigma, variability, stations)
