"""The model scenario: a map of one rupture's shaking, as any stations' readings correct it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import ndtri

from ...data_contracts.hazard.maps import SCENARIO_MAP, SCENARIO_RUPTURE
from ...data_contracts.hazard.readings import (
    BULLETIN,
    SCENARIO_ERRORS,
    SCENARIO_STATIONS,
    STATION_READINGS,
)
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    SITE_AMPLIFICATION,
)
from ...labels import Label, how_many, list_of, term
from ...models.arrays import Floats
from ...models.geometry.earth import cartesian_km
from ...models.hazard.conditioning import LEAST_ERROR_RATIO, Stations, between_event_alone, outliers
from ...models.hazard.kawasumi import type_from_depth
from ...models.hazard.midorikawa_1999 import INTENSITY_PER_LOG_PGV, convert
from ...models.hazard.shaking import Ruptures, Shaking
from ...models.hazard.si_midorikawa_1999 import FARTHEST_KM, LARGEST_MW, PGA_SIGMA_LOG10
from ...models.hazard.variability import Variability, motion_at
from ...problems import InputError, counted, listing
from ...readers.times import parse_time
from ...steps.step import Step, Tables
from .cells import Cells, cells_of
from .kinds import Kawasumi, Rupture, Scenario
from .options import VariabilityOptions
from .ruptures import as_ruptures, named_rupture, note_range
from .station_readings import station_name

_UNKNOWN_DEPTH_KM = 10.0
_ROUNDING_KM = 1.0  # JMA gives places to 0.01°, which can put a station in the sea
_ONE_NAME_KM, _ONE_PLACE_KM = 2.0, 0.05  # how far apart two lists may put one station
_ENOUGH_STATIONS = 10
_LEAST_WITHIN_90 = 0.75
# From lon and lat to the log10 of the median PGV on the bedrock, and its sigma.
Prior = Callable[[Floats, Floats], tuple[Floats, Floats]]


def check(settings: Scenario, step: Step) -> None:
    bulletin_of(settings, step)
    _ruptures(settings, step)


def compute(settings: Scenario, step: Step) -> Tables:
    rupture, ruptures = _ruptures(settings, step)
    ground = step.table(settings.ground, SITE_AMPLIFICATION)
    lon, lat = cells_of(ground).centres()
    cells, tables = _shaken(settings, step, ruptures, ground.assign(lon=lon, lat=lat))
    note_range(step, ruptures, cells.distance_km.to_numpy().min(keepdims=True))
    if not settings.variability:
        level = (
            Label("sigmas_off", "{sigmas:+g}σ from the median", sigmas=settings.sigmas)
            if settings.sigmas
            else Label("the_median", "the median")
        )
        message = Label(
            "scenario_level", "Shaking is {level} everywhere, with no scatter.", level=level
        )
        step.note("assumption", "scenario_level", message)
    if (nearest_km := cells.distance_km.min()) > FARTHEST_KM:
        message = Label(
            "rupture_far_away",
            "The rupture is {km:,.0f} km from the nearest cell of the ground.",
            km=nearest_km,
        )
        step.note("warning", "rupture_far_away", message, nearest_km)
    subject = Label(
        "earthquake",
        "Mw {mw} {type}",
        mw=f"{rupture.mw.iloc[0]:.1f}",
        type=term(rupture["type"].iloc[0]),
    )
    step.headline(
        subject, Label("greatest_intensity", "Greatest JMA intensity"), cells.jma_intensity.max()
    )
    return {SCENARIO_MAP: cells, SCENARIO_RUPTURE: _dated(settings, step, rupture)} | tables


def with_own_shaking(
    step: Step, name: str, cells: Cells, nearest: pd.DataFrame, lon: Floats, lat: Floats
) -> pd.DataFrame:
    """The scenario `name` at some places, from the `nearest` row of its map to each.

    A place off the map lacks only its ground. Its distance from the rupture is its own.
    """
    rows, settings = nearest.reset_index(drop=True), step.upstream[name].settings
    assert isinstance(settings, Scenario)
    if not (off := cells.containing(lon, lat) < 0).any():
        return rows
    places, step = rows[off].assign(lon=lon[off], lat=lat[off]), step.muted()
    places["amplification"] = places.pgv_cm_s / places.bedrock_pgv_cm_s
    own, _ = _shaken(settings, step, _ruptures(settings, step)[1], places)
    return pd.concat([rows[~off], own]).sort_index()


def _shaken(
    settings: Scenario, step: Step, ruptures: Ruptures, places: pd.DataFrame
) -> tuple[pd.DataFrame, Tables]:
    """Places with an `amplification` become rows of the map. The tables are of any readings."""
    lon, lat = places.lon.to_numpy(), places.lat.to_numpy()
    constant = settings.variability.sigma_log10 if settings.variability else None

    def prior(lon: Floats, lat: Floats, constant: float | None = constant) -> tuple[Floats, Floats]:
        found = Shaking(ruptures, lon, lat, Variability()).bedrock(slice(None), slice(None))
        median, sigma = (part[0].astype(float) for part in found)
        return median, sigma if constant is None else np.full(len(lon), constant)

    median, published = prior(lon, lat, None)
    sigma = published if constant is None else np.full(len(lon), constant)
    given = Conditioned(0.0, 1.0, {})
    if settings.readings:
        given = conditioned(settings, step, prior, lon, lat)
    factor = 10 ** (sigma * given.mean)
    bedrock = motion_at(median, published.astype(np.float32), settings.sigmas) * factor
    on_rock = Shaking(ruptures, lon, lat, Variability(PGA_SIGMA_LOG10))
    pga = on_rock.rock_pga(slice(None), slice(None))
    pgv = bedrock * places.amplification.to_numpy()
    rows = places.assign(
        distance_km=ruptures.distance_km(on_rock.sites_km)[0],
        bedrock_pgv_cm_s=bedrock,
        bedrock_pga_gal=motion_at(*pga, settings.sigmas)[0] * factor,
        published_sigma_log10=published,
        sigma_log10=sigma * given.deviation if settings.variability else np.nan,
        pgv_cm_s=pgv,
        jma_intensity=np.maximum(convert(pgv, "pgv_cm_s", "jma_intensity"), 0),
    )
    return rows, given.tables


def _dated(settings: Scenario, step: Step, rupture: pd.DataFrame) -> pd.DataFrame:
    if (bulletin := bulletin_of(settings, step)) is not None:
        rupture = rupture.assign(occurred_at=bulletin.occurred_at)
        rupture = rupture if settings.sources else rupture.assign(source_name=bulletin.region)
    if settings.occurred_at:
        return rupture.assign(occurred_at=parse_time(settings.occurred_at, step.study["time_zone"]))
    return rupture


def as_rupture_rows(rupture: Rupture) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its row of ruptures, and of their patches."""
    given = rupture.model_dump() | {"event_id": None, "surface_id": "given"}
    row = pd.DataFrame([given]).assign(annual_rate=0.0, correction="none")
    return row, row.assign(**{name: given[name] or 0.0 for name in RECTANGLE})


def _ruptures(settings: Scenario, step: Step) -> tuple[pd.DataFrame, Ruptures]:
    """The one rupture, as a row and as the model takes it."""
    if name := settings.sources:
        rupture = named_rupture(step, name, settings.source)
        patches, patterns = (step.table(name, c) for c in (FAULT_PATCHES, PATTERN_EARTHQUAKES))
    else:
        (rupture, patches), patterns = as_rupture_rows(stated_rupture(settings, step)), None
    return rupture, as_ruptures(rupture, patches.assign(radius_km=0.0), patterns)


def bulletin_of(settings: Scenario, step: Step) -> pd.Series | None:
    found = {name: step.table(name, BULLETIN) for name in settings.readings or ()}
    rows = {name: table.iloc[0] for name, table in found.items() if len(table)}
    for name, row in rows.items():
        if row.action == "cancelled":
            message = f"in {step.path_of(name)}, {row.agency} has withdrawn this earthquake."
            raise InputError(step.problem(("readings",), message))
    times = pd.Series([row.occurred_at for row in rows.values()])
    if len(rows) > 1 and times.max() - times.min() > pd.Timedelta(minutes=2):
        raise InputError(
            step.problem(("readings",), f"{listing(rows)} are of different earthquakes.")
        )
    return next(iter(rows.values()), None)


def hypocentre(bulletin: pd.Series | None) -> Rupture | None:
    """A point that stands for the rupture, if the bulletin has a place and a size."""
    if bulletin is None or pd.isna(bulletin.lon):
        return None
    magnitude = LARGEST_MW if bulletin.over_magnitude_8 else bulletin.magnitude
    if pd.isna(magnitude):
        return None
    depth_km = _UNKNOWN_DEPTH_KM if pd.isna(bulletin.depth_km) else bulletin.depth_km
    usual = Kawasumi()
    kind = type_from_depth(np.array(depth_km), usual.crustal_depth_km, usual.interplate_depth_km)
    return Rupture.model_construct(
        mw=float(magnitude),
        type=kind.item(),
        lon=float(bulletin.lon),
        lat=float(bulletin.lat),
        depth_km=float(depth_km),
    )


def stated_rupture(settings: Scenario, step: Step) -> Rupture:
    if settings.rupture:
        return settings.rupture
    bulletin = bulletin_of(settings, step)
    if bulletin is None or not (point := hypocentre(bulletin)):
        message = "it is needed, since the readings give no hypocentre and magnitude."
        raise InputError(step.problem(("rupture",), message))
    said = Label("over_8", "over 8") if bulletin.over_magnitude_8 else f"{bulletin.magnitude:g}"
    wording = Label(
        "hypocentre_alone",
        "The rupture is a point at {agency}'s hypocentre, {depth:g} km deep and so {type}, with "
        "magnitude {magnitude} taken as Mw {mw:g}. A fault plane, as 'rupture', gives a better "
        "map between the stations.",
        agency=term(bulletin.agency),
        depth=point.depth_km,
        type=term(point.type),
        magnitude=said,
        mw=point.mw,
    )
    step.note("assumption", "hypocentre_alone", wording, caveat="assumed")
    return point


def stations_of(used: pd.DataFrame, scatter: VariabilityOptions) -> Stations:
    """From the rows of `scenario_stations` that are used, in their order."""
    return Stations(
        cartesian_km(used.lon.to_numpy(float), used.lat.to_numpy(float)),
        used.error_ratio.to_numpy(float),
        scatter.between_event_share,
        scatter.correlation_range_km,
    )


@dataclass(frozen=True)
class Conditioned:
    """By place, in units of its σ before the readings."""

    mean: Floats | float
    deviation: Floats | float
    tables: Tables


def conditioned(
    settings: Scenario, step: Step, prior: Prior, lon: Floats, lat: Floats
) -> Conditioned:
    assert settings.readings and settings.variability
    rows = pd.concat(step.table(n, STATION_READINGS).assign(dataset=n) for n in settings.readings)
    rows = rows.sort_values(["lon", "lat", "station", "jma_intensity"], ignore_index=True)
    rows = _each_once(step, rows)
    rows = _on_ground(settings, step, rows, step.table(settings.ground, SITE_AMPLIFICATION))
    rows = _screened(settings, step, rows, prior)
    used = rows[rows.status == "used"]
    if used.empty:
        message = Label(
            "no_readings",
            "No station has a reading within {km:g} km of the map, which is therefore the "
            "scenario's alone.",
            km=settings.stations_within_km,
        )
        step.note("warning", "no_readings", message, caveat="assumed")
        return Conditioned(0.0, 1.0, {SCENARIO_STATIONS: rows})
    median, sigma = prior(used.lon.to_numpy(), used.lat.to_numpy())
    scenario_jma = convert(10**median * used.amplification, "pgv_cm_s", "jma_intensity")
    sigma_jma = INTENSITY_PER_LOG_PGV * sigma
    variance = settings.reading_error_jma**2 + used.class_width_jma**2 / 12 + used.ground_jma**2
    used = used.assign(
        scenario_jma=scenario_jma,
        error_ratio=(np.sqrt(variance) / sigma_jma).clip(lower=LEAST_ERROR_RATIO),
    )
    residual = ((used.jma_intensity - scenario_jma) / sigma_jma).to_numpy()
    stations = stations_of(used, settings.variability)
    share, range_km = (
        settings.variability.between_event_share,
        settings.variability.correlation_range_km,
    )
    message = Label(
        "readings_spread",
        "Readings correct the map with a between-event share of {share:g} of the variance, "
        "and the rest correlated over a range of {range_km:g} km.",
        share=share,
        range_km=range_km,
    )
    step.note("assumption", "readings_spread", message, share)
    predicted = {
        "scenario_alone": (0 * residual, np.hypot(1, stations.error_ratio)),
        "between_event": between_event_alone(
            residual, stations.error_ratio, stations.between_event_share
        ),
        "conditioned": stations.left_out(residual),
    }
    used["left_out_jma"] = scenario_jma + sigma_jma * predicted["conditioned"][0]
    rows = rows.join(used[["scenario_jma", "left_out_jma", "error_ratio"]])
    judged = used.on_map.to_numpy()
    errors = pd.DataFrame(
        _errors(method, (mean - residual)[judged], deviation[judged], sigma_jma[judged])
        for method, (mean, deviation) in predicted.items()
        if judged.any()
    )
    _record(settings, step, used, errors)
    field = stations.given(residual, cartesian_km(lon, lat))
    return Conditioned(*field, {SCENARIO_STATIONS: rows, SCENARIO_ERRORS: errors})


def _each_once(step: Step, rows: pd.DataFrame) -> pd.DataFrame:
    """Of the rows of one station, the most exact reading stands, and the rest are `repeated`.

    JMA rounds places, so that two stations of one list may share theirs.
    """
    read = rows[rows.status == "reported"]
    places_km = cartesian_km(read.lon.to_numpy(float), read.lat.to_numpy(float))
    one, other = KDTree(places_km).query_pairs(_ONE_NAME_KM, output_type="ndarray").T
    name, code, dataset = (
        pd.factorize(keys)[0]
        for keys in (read.station.map(station_name), read.station_code, read.dataset)
    )
    same = np.linalg.norm(places_km[one] - places_km[other], axis=1) < _ONE_PLACE_KM
    same &= (dataset[one] != dataset[other]) & ((code[one] < 0) | (code[other] < 0))
    same |= (name[one] == name[other]) | ((code[one] == code[other]) & (code[one] >= 0))
    if not same.any():
        return rows
    graph = sparse.coo_array((same[same], (one[same], other[same])), (len(read),) * 2)
    read = read.assign(which=connected_components(graph, directed=False)[1])
    read = read.sort_values(["class_width_jma", "jma_intensity"], ascending=[True, False])
    again = read[read.which.duplicated()]
    message = Label(
        "stations_repeated",
        "{count} of a station that is listed already, and counts once, by its most exact reading "
        "or else its highest: {stations}.",
        count=how_many(len(again), "row"),
        stations=list_of(sorted(set(again.station))),
    )
    step.note("warning", "stations_repeated", message, len(again))
    return rows.assign(status=rows.status.mask(rows.index.isin(again.index), "repeated"))


def _screened(settings: Scenario, step: Step, rows: pd.DataFrame, prior: Prior) -> pd.DataFrame:
    used = rows[rows.status == "used"]
    if settings.outlier_jma is None or used.empty:
        return rows
    lon, lat = used.lon.to_numpy(float), used.lat.to_numpy(float)
    expected = convert(10 ** prior(lon, lat)[0] * used.amplification, "pgv_cm_s", "jma_intensity")
    residual = (used.jma_intensity - expected).to_numpy(float)
    odd = used[outliers(cartesian_km(lon, lat), residual, settings.outlier_jma)]
    if len(odd):
        message = Label(
            "stations_outlying",
            "Readings over {limit:g} from what their neighbours suggest are left out: {stations}. "
            "If they are true, raise 'outlier_jma'.",
            limit=settings.outlier_jma,
            stations=list_of(f"{r.station} ({r.jma_intensity:.1f})" for r in odd.itertuples()),
        )
        step.note("warning", "stations_outlying", message, len(odd), caveat="left_out")
    return rows.assign(status=rows.status.mask(rows.index.isin(odd.index), "outlier"))


def _on_ground(
    settings: Scenario, step: Step, rows: pd.DataFrame, ground: pd.DataFrame
) -> pd.DataFrame:
    """With each station's `amplification`, and as `ground_jma` the doubt of not knowing it."""
    read, cells = rows[rows.status == "reported"], cells_of(ground)
    lon, lat = read.lon.to_numpy(float), read.lat.to_numpy(float)
    cell, away_km = cells.containing(lon, lat), np.zeros(len(read))
    if (off := cell < 0).any():
        cell[off], away_km[off] = cells.nearest(lon[off], lat[off])
    on_map, every = away_km <= _ROUNDING_KM, np.log10(ground.amplification.to_numpy())
    # Stations stand in towns, on softer ground than most.
    typical = every[cell[on_map]] if on_map.sum() >= _ENOUGH_STATIONS else every
    in_reach = on_map | (away_km <= settings.stations_within_km)
    found = pd.DataFrame(
        {
            "status": np.where(in_reach, "used", "too_far"),
            "amplification": 10 ** np.where(on_map, every[cell], typical.mean()),
            "ground_jma": np.where(on_map, 0, INTENSITY_PER_LOG_PGV * typical.std()),
        },
        read.index,
    )
    if count := int((in_reach & ~on_map).sum()):
        said = Label(
            "stations_off_ground",
            "{count} off the ground's cells are given a typical amplification, "
            "{amplification:.2f}, and count for less.",
            count=how_many(count, "station"),
            amplification=10 ** typical.mean(),
        )
        step.note("assumption", "stations_off_ground", said, count)
    if count := int((~in_reach).sum()):
        message = (
            f"{counted(count, 'station')} over {settings.stations_within_km:g} km from the map are "
            "not used. 'stations_within_km' sets that reach."
        )
        step.note("info", "stations_too_far", message, count)
    rows = rows.join(found.drop(columns="status")).assign(
        on_map=rows.index.isin(read.index[on_map])
    )
    return rows.assign(status=found.status.reindex(rows.index).fillna(rows.status))


def _errors(method: str, error: Floats, deviation: Floats, sigma_jma: Floats) -> dict[str, object]:
    return {
        "method": method,
        "stations": len(error),
        "rms_error_jma": np.sqrt(np.mean((error * sigma_jma) ** 2)),
        "mean_error_jma": np.mean(error * sigma_jma),
        "within_90": np.mean(np.abs(error) <= ndtri(0.95) * deviation),
    }


def _record(settings: Scenario, step: Step, used: pd.DataFrame, errors: pd.DataFrame) -> None:
    message = Label(
        "map_conditioned",
        "The map rests on {count}, each with an error of its own of {error:g} in intensity. PGA "
        "on the bedrock moves as PGV does.",
        count=how_many(len(used), "station"),
        error=settings.reading_error_jma,
    )
    step.note("assumption", "map_conditioned", message, len(used))
    for row in errors.itertuples():
        figure = Label("left_out_error", "Error of intensity at a station left out")
        step.headline(term(row.method), figure, row.rms_error_jma)
    for full in errors.tail(1).itertuples():
        if full.stations < _ENOUGH_STATIONS or full.within_90 >= _LEAST_WITHIN_90:
            continue
        message = Label(
            "map_overconfident",
            "Only {share:.0%} of the stations, left out in turn, are inside the map's 90% "
            "interval, so its ranges are too narrow. Are the rupture and the ground right?",
            share=full.within_90,
        )
        step.note("warning", "map_overconfident", message, full.within_90, caveat="assumed")
