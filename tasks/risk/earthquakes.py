"""The earthquakes that an analysis meets at its places: the one way in for every hazard."""

from dataclasses import replace
from posixpath import commonpath

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from ...data_contracts.hazard.fields import FIELD_EVENTS, FIELD_SITES, FIELDS
from ...data_contracts.hazard.maps import SCENARIO_MAP
from ...data_contracts.hazard.readings import SCENARIO_STATIONS
from ...labels import Label, list_of, phrase, term
from ...models import draws
from ...models.arrays import Bools, Floats, Ints
from ...models.geometry import earth
from ...models.hazard import si_midorikawa_1999 as si
from ...models.hazard.anchors import Anchors
from ...models.hazard.conditioning import Stations
from ...models.hazard.midorikawa_1999 import (
    INTENSITY_PER_LOG_PGV,
    LOG_PGV_PER_LOG_PGA,
    SHAKING_MEASURES,
    convert,
)
from ...models.hazard.shaking import Ruptures, Shaking, out_of_reach
from ...models.hazard.variability import Variability
from ...models.risk.earthquakes import Earthquakes, Events, Imported, one_earthquake
from ...models.risk.integration import failing_as
from ...problems import InputError, Problem
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.cells import cells_of
from ..hazard.kinds import Scenario
from ..hazard.maps import Map, Places, amplification_at, cells_at, has_own_scatter, load_map
from ..hazard.options import MAP_SIGMA_LOG10, ImportedFields, Shaken, VariabilityOptions
from ..hazard.ruptures import ruptures_near
from ..hazard.scenario import stations_of, with_own_shaking
from .causes import ground_is_ready, tsunami_maps, with_causes

_FEW_PAIRS = 20_000_000  # of rupture and place: a second's work
_NEVER_FELT_KM = 1000.0
_ALONG_LINES_M, _AMONG_PLACES_M = 1000.0, 250.0


def earthquakes_at(
    step: Step, hazard: Shaken, places: Places, key: Key = ("sources",)
) -> tuple[Earthquakes, pd.DataFrame]:
    """Return the earthquakes with all their causes, and a table of their events if they are annual.

    `key` is where the study names the sources, for a message.
    """
    earthquakes, events = _shaking_at(step, hazard, places, key)
    earthquakes = with_causes(step, hazard, places, earthquakes, events)
    if places.on_bedrock and hazard.ground_failure:
        measure = (
            "jma_intensity" if is_imported(step, hazard) else "pgv_cm_s"
        )  # fields may lack PGV
        above = replace(places, on_bedrock=False, measure=measure)
        earthquakes = failing_as(earthquakes, _shaking_at(step, hazard, above, key)[0])
        message = (
            "The ground fails by the shaking at the surface, as for any other asset. That is taken "
            "to rise and fall with the PGA on the bedrock, as it does on average at each place in "
            "the earthquakes of one magnitude."
        )
        step.note("assumption", "failure_at_surface", message)
    return earthquakes, events


def _shaking_at(
    step: Step, hazard: Shaken, places: Places, key: Key
) -> tuple[Earthquakes, pd.DataFrame]:
    if hazard.sources and not is_imported(step, hazard):
        return _of_sources(step, hazard, places, key)
    if places.amplification is not None and not np.isnan(places.amplification).all():
        note_own_amplification(step, str(hazard.sources or hazard.shaking))
    if is_imported(step, hazard):
        return _of_fields(step, hazard, places, key if hazard.sources else ("shaking",))
    return _of_map(step, hazard, places), pd.DataFrame()


def check_places(step: Step, hazard: Shaken, places: Places) -> None:
    """Refuse a place off a map, fields that can't serve, and sources that are all out of reach."""
    if not ground_is_ready(step, hazard):
        hazard = hazard.under(hazard, ground_failure=None)
    if is_imported(step, hazard):
        name, quiet = str(hazard.sources or hazard.shaking), step.muted()
        key = ("sources" if hazard.sources else "shaking",)
        _events_of_fields(quiet, name, step.table(name, FIELD_EVENTS), bool(hazard.sources), key)
        _sites(quiet, name, places)
        for measure in places.by_measure():
            _measure_given(quiet, name, measure, next(step.batches(name, FIELDS)))
    elif hazard.shaking in step.upstream or (hazard.sources and step.checking):
        earthquakes_at(step, hazard, places)
    elif hazard.sources:
        _ground(step, hazard, places)  # the step itself will soon look for the ruptures


def is_imported(step: Step, hazard: Shaken) -> bool:
    return are_fields(step, hazard.sources or hazard.shaking or "")


def are_fields(step: Step, name: str) -> bool:
    found = step.upstream.get(name)
    return found is not None and isinstance(found.settings, ImportedFields)


def is_scattered(step: Step, hazard: Shaken) -> bool:
    """Say whether the shaking is drawn, and not one exact map."""
    asked = bool(hazard.variability) or is_imported(step, hazard)
    return asked or has_own_scatter(step, hazard.shaking)


def intensity_at(step: Step, name: str, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
    """Return the 10%, 50% and 90% points of one earthquake's JMA intensity, by place.

    A place off the map, or far from the fields, takes the nearest value. The second array is false
    for those.
    """
    if are_fields(step, name):
        return _intensity_of_fields(step, name, lon, lat)
    found = load_map(step.muted(), name, "jma_intensity")
    row, (median, on_map) = found.cells.containing(lon, lat), found.near(lon, lat)
    sigma = found.sigmas.sigma_log10.fillna(found.sigmas.pga_sigma_log10).to_numpy()
    reach = ndtri(0.9) * INTENSITY_PER_LOG_PGV * np.append(sigma, np.nan)[row]
    return np.array([(median - reach).clip(min=0), median, median + reach]), on_map


def _intensity_of_fields(step: Step, name: str, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
    levels = np.array([0.1, 0.5, 0.9])
    site, away_km, within_km = _nearest_sites(step, name, lon, lat)
    used, own = np.unique(site, return_inverse=True)
    probability = step.table(name, FIELD_EVENTS).probability.to_numpy(float)
    fields = _amplitudes(step.muted(), name, "jma_intensity", "pgv_cm_s", used, len(probability))
    pgv_cm_s = 10 ** Imported(fields).log10_quantiles(probability, levels).astype(float)
    return convert(pgv_cm_s[:, own], "pgv_cm_s", "jma_intensity").clip(min=0), away_km <= within_km


def note_own_amplification(step: Step, name: str) -> None:
    said = Label(
        "own_amplification_not_applied",
        "'{name}' is at the surface, so the assets' own amplification is not applied.",
        name=name,
    )
    step.note("assumption", "ground_not_applied", said)


def note_scatter(step: Step, variability: Variability) -> None:
    """Record how draws of shaking vary together, which decides the tail of any sum over places."""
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


def _ground(step: Step, hazard: Shaken, places: Places) -> Floats:
    given = places.amplification
    factor = np.full(len(places.lon), np.nan) if given is None else given.astype(float)
    if (rest := np.isnan(factor)).any():
        some = places.only(rest)
        if hazard.ground is None:
            message = "it needs an amplification, or the step a 'ground'."
            raise InputError(Problem(*places.describe(rest)[0], message))
        factor[rest] = amplification_at(step, hazard.ground, some, hazard)
    return factor


def _down_to_bedrock(step: Step, hazard: Shaken, places: Places, computed: bool) -> Floats:
    """Return the factor on a hazard's PGA. One that we `computed` is on the bedrock already."""
    name = hazard.sources or hazard.shaking
    if computed and hazard.ground is not None:
        if not (hazard.ground_failure and hazard.sources):  # which takes it to the surface
            message = "Shaking is taken on the bedrock, below the soil, so 'ground' is not applied."
            step.note("assumption", "ground_not_applied", message)
    elif hazard.ground is not None:
        said = Label(
            "map_to_bedrock",
            "PGA on the bedrock is that of '{name}' over the factor of 'ground'.",
            name=name,
        )
        step.note("assumption", "map_to_bedrock", said)
        return 1 / _ground(step, hazard, places)
    elif not computed:
        said = Label(
            "bedrock_map",
            "The shaking of '{name}' is taken as on the bedrock. 'ground' would bring it there.",
            name=name,
        )
        step.note("assumption", "bedrock_map", said, caveat="assumed")
    return np.ones(len(places.lon))


def _of_sources(
    step: Step, hazard: Shaken, places: Places, key: Key
) -> tuple[Earthquakes, pd.DataFrame]:
    if not isinstance(places.measure, str):  # ruptures give one measure, so each spot is taken once
        _, one, spot = np.unique(places.lon + 1j * places.lat, True, True)
        once = replace(places, measure="pgv_cm_s").only(np.isin(np.arange(len(spot)), one))
        earthquakes, events = _of_sources(step, hazard, once, key)
        return earthquakes.at(np.searchsorted(np.sort(one), one)[spot]), events
    lon, lat, first, name = places.lon, places.lat, places.first_of_line, str(hazard.sources)
    if places.on_bedrock:
        ground = _down_to_bedrock(step, hazard, places, computed=True)
    else:
        ground = _ground(step, hazard, places)
    reach_km, spacing_m = hazard.max_distance_km or np.inf, hazard.median_spacing_m
    if spacing_m is None:
        spacing_m = _AMONG_PLACES_M if first is None else _ALONG_LINES_M
    anchors = Anchors.everywhere(len(lon))
    if spacing_m and first is not None:
        anchors = Anchors.along(lon, lat, first, spacing_m / 1000)
    elif spacing_m:
        anchors = Anchors.among(lon, lat, spacing_m / 1000)
    most_pairs = _FEW_PAIRS * (hazard.median_spacing_m is None)
    reach = reach_km, key, anchors.place, most_pairs, list(tsunami_maps(step, hazard).index)
    ruptures, events = ruptures_near(step, name, lon, lat, *reach)
    _refuse_unreached(step, name, ruptures, places, reach_km)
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
    assert hazard.variability
    variability = Variability(**hazard.variability.model_dump())
    if places.on_bedrock:
        variability = for_pga(step, variability, ruptures)
    shaking = Shaking(ruptures, lon, lat, variability, reach_km)
    return Earthquakes.of_ruptures(shaking, ground, anchors, places.carried_as), events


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
    """Return the scatter of PGA, unless one is stated. Warn of a correction that only PGV takes."""
    if variability.sigma_log10 is None:
        sigma = si.PGA_SIGMA_LOG10
        message = Label("pga_scatter", "The scatter of log PGA is {sigma}.", sigma=sigma)
        step.note("assumption", "pga_scatter", message, sigma)
        variability = replace(variability, sigma_log10=sigma)
    if ruptures is not None and (ruptures.correction != "none").any():
        warning = "The deep-event correction is not applied to PGA."
        step.note("warning", "no_deep_correction", warning)
    return variability


def _of_map(step: Step, hazard: Shaken, places: Places) -> Earthquakes:
    name, carried = hazard.shaking, places.carried_as
    computed = name is not None and step.upstream[name].kind == "scenario"
    variability, stations = _scatter_of_map(step, hazard, carried)
    takes_own = variability.sigma_log10 is None and has_own_scatter(step, name)
    median, spans = places.stated, []
    # Shaking that is stated for a place has none of a map's own scatter.
    sigma = np.full(len(median), 0.0 if takes_own else MAP_SIGMA_LOG10)
    for measure, chosen in places.by_measure(places.map_measure).items():
        some = places.only(chosen)
        if computed and places.on_bedrock:
            found = load_map(step.muted(), str(name), measure)
            median[chosen] = _scenario_cells(step, hazard, some).bedrock_pga_gal
        else:
            found = load_map(step, str(name), measure)
            mapped = found.at(step, some, hazard)
            median[chosen] = np.where(mapped > 0, convert(mapped, measure, carried), 0)
        if takes_own:
            own = found.sigmas_at(step, some, hazard)
            sigma[chosen], span = _own_sigma(step, found, own, carried)
            spans += span
        elif computed and variability.sigma_log10 is None:
            sigma[chosen] = _scenario_cells(step, hazard, some).published_sigma_log10
    if places.on_bedrock:
        median *= _down_to_bedrock(step, hazard, places, computed)
    if variability.sigma_log10 is not None:
        sigma[:] = variability.sigma_log10
    elif takes_own:
        # The range is the whole map's, so that a place's figures don't depend on the other places.
        ends = np.floor(100 * min(spans, default=0)), np.ceil(100 * max(spans, default=0))
        variability = replace(variability, sigma_range_log10=(ends[0] / 100, ends[1] / 100))
    elif not computed:
        message = Label(
            "map_sigma",
            "'{name}' gives no scatter, so that of log PGV is taken as {sigma}.",
            name=name,
            sigma=MAP_SIGMA_LOG10,
        )
        step.note("assumption", "map_sigma", message, MAP_SIGMA_LOG10)
    return Earthquakes.of_map(places.lon, places.lat, median, sigma, variability, carried, stations)


def _scatter_of_map(
    step: Step, hazard: Shaken, carried: str
) -> tuple[Variability, Stations | None]:
    """Return the map's own scatter, unless the step states a sigma; or else what the step asks."""
    name, asked = hazard.shaking, hazard.variability
    has_own = has_own_scatter(step, name)
    if has_own and not (asked and asked.sigma_log10 is not None):
        return _own_scatter(step, str(name), asked or VariabilityOptions())
    if not asked:
        return Variability(sigma_log10=0.0), None
    if name:
        message = Label(
            "map_scattered",
            "The map '{name}' is taken as the median of the shaking, with scatter about it.",
            name=name,
        )
        step.note("assumption", "map_scattered", message)
    if has_own:
        message = Label(
            "own_scatter_replaced",
            "This step's sigma_log10 replaces the scatter that '{name}' has of its own.",
            name=name,
        )
        step.note("assumption", "own_scatter_replaced", message, caveat="assumed")
    variability = Variability(**asked.model_dump())
    return for_pga(step, variability) if carried == "pga_gal" else variability, None


def _own_scatter(
    step: Step, name: str, options: VariabilityOptions
) -> tuple[Variability, Stations | None]:
    stations = None
    if isinstance(source := step.upstream[name].settings, Scenario):
        assert source.variability
        if options not in (VariabilityOptions(), source.variability):
            message = Label(
                "variability_not_used",
                "The scatter is that of '{name}', so this step's is not used.",
                name=name,
            )
            step.note("warning", "variability_not_used", message)
        options = source.variability
        if len(used := step.table(name, SCENARIO_STATIONS).query("status == 'used'")):
            stations = stations_of(used, options)
    message = Label(
        "own_scatter",
        "The shaking of '{name}' is drawn with the map's own scatter. 'variability: "
        "{{sigma_log10: 0}}' takes it as exact.",
        name=name,
    )
    step.note("assumption", "own_scatter", message)
    return replace(Variability(**options.model_dump()), sigma_log10=None), stations


def _own_sigma(
    step: Step, found: Map, at_places: pd.DataFrame, carried: str
) -> tuple[Floats, list[float]]:
    """Return a map's sigma at the places, and its least and greatest anywhere."""
    every = pd.concat([found.sigmas, at_places], ignore_index=True)
    of_pgv, of_pga = every.sigma_log10, every.pga_sigma_log10
    if carried == "pga_gal":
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
    return sigma, [by_cell.min(), by_cell.max()]


def _scenario_cells(step: Step, hazard: Shaken, places: Places) -> pd.DataFrame:
    name = str(hazard.shaking)
    table = step.table(name, SCENARIO_MAP)
    cells = cells_of(table)
    rows = table.iloc[cells_at(step, name, cells, places, hazard)]
    return with_own_shaking(step, name, cells, rows, places.lon, places.lat)


def _of_fields(
    step: Step, hazard: Shaken, places: Places, key: Key
) -> tuple[Earthquakes, pd.DataFrame]:
    name, carried = str(hazard.sources or hazard.shaking), places.carried_as
    table = step.table(name, FIELD_EVENTS)
    events = _events_of_fields(step, name, table, bool(hazard.sources), key)
    # A column for each stated level, and then for each site that is used in each measure.
    levels, site = np.unique(np.nan_to_num(places.stated), return_inverse=True)
    columns = [sparse.csc_array(np.tile(levels.astype(np.float32), (len(table), 1)))]
    for measure, chosen in places.by_measure().items():
        used, own = np.unique(_sites(step, name, places.only(chosen)), return_inverse=True)
        site[chosen] = own + sum(part.shape[1] for part in columns)
        columns.append(_amplitudes(step, name, measure, carried, used, len(table)))
    where = site, places.lon, places.lat, carried
    earthquakes = Earthquakes.of_fields(events, sparse.hstack(columns, "csc"), *where)
    if places.on_bedrock:
        earthquakes = replace(earthquakes, ground=_down_to_bedrock(step, hazard, places, False))
    return earthquakes, table if events.annual else pd.DataFrame()


def _fields_path(step: Step, name: str) -> str:
    """Name the fields' one file, or the folder of an engine's many."""
    return commonpath(step.upstream[name].paths) or f"'{name}'"


def _events_of_fields(step: Step, name: str, table: pd.DataFrame, annual: bool, key: Key) -> Events:
    if annual != table.annual_rate.notna().all():
        path = _fields_path(step, name)
        message = (
            f"{path} has no time or rates, so its fields are of one earthquake. Name it as "
            "'shaking'. For annual figures, import an event-based run, or a table with "
            "annual_rate; 'columns' names yours."
            if annual
            else f"{path} has many earthquakes, with rates. Name it as 'sources'."
        )
        raise InputError(step.problem(key, message))
    if simulated := bool(table.simulated.all()):
        message = Label(
            "finite_fields",
            "The {count:,} fields of '{name}' are a random sample. Standard errors include that, "
            "and only more fields can lessen it. Figures that have no standard error share it.",
            count=len(table),
            name=name,
        )
        step.note("assumption", "finite_fields", message, len(table), caveat="assumed")
    if not annual:
        return replace(one_earthquake(table.probability.to_numpy(float)), simulated=simulated)
    ids, rate = table.event_id.to_numpy(), table.annual_rate.to_numpy(float)
    return Events(
        event_id=ids, key=draws.numbered(ids), rate=rate, annual=True, simulated=simulated
    )


def _nearest_sites(step: Step, name: str, lon: Floats, lat: Floats) -> tuple[Ints, Floats, float]:
    """Return each place's nearest site and its distance, and the distance that is allowed."""
    sites, settings = step.table(name, FIELD_SITES), step.upstream[name].settings
    assert isinstance(settings, ImportedFields)
    site, away_km = earth.nearest((sites.lon.to_numpy(), sites.lat.to_numpy()), lon, lat)
    return site, away_km, settings.within_km


def _sites(step: Step, name: str, places: Places) -> Ints:
    """Return the site of the fields that is nearest to each place."""
    site, away_km, within_km = _nearest_sites(step, name, places.lon, places.lat)
    if (far := away_km > within_km).any():
        message = (
            f"it is up to {away_km.max():,.1f} km from the nearest site of "
            f"{_fields_path(step, name)}, so its shaking is not known. Check its coordinates, or "
            f"compute fields there. 'within_km' of '{name}' allows {within_km:g} km."
        )
        raise InputError(*(Problem(*where, message) for where in places.describe(far)))
    said = Label(
        "nearest_site",
        "Each place takes the shaking of the nearest site of '{name}', up to {km:.1f} km away, "
        "with nothing added for its own ground or for scatter.",
        name=name,
        km=away_km.max(),
    )
    step.note("assumption", "nearest_site", said, away_km.max())
    return site


def _amplitudes(
    step: Step, name: str, measure: str, carried: str, sites: Ints, events: int
) -> sparse.csc_array:
    """Return the fields by event and site, read in `measure` and given in `carried`."""
    parts, given = [], ""
    for rows in step.batches(name, FIELDS):
        given = given or _measure_given(step, name, measure, rows)
        rows = rows[rows.site.isin(sites) & (rows[given] > 0)]
        at = rows.event.to_numpy(np.int32), np.searchsorted(sites, rows.site).astype(np.int32)
        parts.append((convert(rows[given].to_numpy(np.float32), given, carried), *at))
    values, *where = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, tuple(where)), (events, len(sites)), np.float32)


def _measure_given(step: Step, name: str, measure: str, rows: pd.DataFrame) -> str:
    """Choose the column that stands for a measure. PGA is too poor a guide to stand for PGV."""
    present = [other for other in SHAKING_MEASURES if rows[other].notna().any()]
    same = [other for other in present if other[:3] == measure[:3]]  # PGA has two units
    if same:
        return measure if measure in same else same[0]
    preferred = (
        "pgv_cm_s",
        "jma_intensity",
        "si_cm_s",
        *("pga_gal", "pga_g") * (measure != "pgv_cm_s"),
    )
    if not (usable := [other for other in preferred if other in present]):
        message = (
            f"it has {list_of(present)}, and the curves need {measure}. Export PGV too, or use "
            "curves that are all in PGA."
        )
        raise InputError(Problem(_fields_path(step, name), "", message))
    said = Label(
        "fields_converted",
        "'{name}' lacks {measure}, so that is converted from {given} by Japanese records, with no "
        "scatter.",
        name=name,
        measure=term(measure),
        given=term(usable[0]),
    )
    step.note("assumption", "measure_converted", said, caveat="assumed")
    return usable[0]
