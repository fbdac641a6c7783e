"""The model scenario: a map of one rupture's shaking, as any stations' readings correct it."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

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
from ...models.hazard.conditioning import Stations, outliers
from ...models.hazard.midorikawa_1999 import convert
from ...models.hazard.scenario import (
    ENOUGH_STATIONS,
    LeftOutError,
    ScenarioShaking,
    cross_validation,
    error_ratio,
    station_ground,
    station_numbers,
)
from ...models.hazard.si_midorikawa_1999 import FARTHEST_KM, LARGEST_MW
from ...problems import InputError
from ...readers.times import parse_time
from ...steps.step import Step, Tables
from .cells import Cells, cells_of
from .kinds import Rupture, Scenario
from .options import VariabilityOptions
from .ruptures import as_ruptures, named_rupture, note_range, usual_type
from .station_readings import station_name

_UNKNOWN_DEPTH_KM = 10.0
_ROUNDING_KM = 1.0  # JMA gives places to 0.01°, which can put a station in the sea
_LEAST_WITHIN_90 = 0.75


def check(settings: Scenario, step: Step) -> None:
    _rupture(settings, step, _bulletin(step, settings.readings or ()))


def compute(settings: Scenario, step: Step) -> Tables:
    bulletin = _bulletin(step, settings.readings or ())
    rupture, shaking = _rupture(settings, step, bulletin)
    ground = step.table(settings.ground, SITE_AMPLIFICATION)
    tables: Tables = {}
    if settings.readings:
        shaking, tables = _conditioned(settings, step, shaking, ground)
    lon, lat = cells_of(ground).centres()
    cells = _map_rows(shaking, ground.assign(lon=lon, lat=lat), bool(settings.variability))

    note_range(step, shaking.rupture, cells.distance_km.to_numpy().min(keepdims=True))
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
    if bulletin is not None:
        rupture = rupture.assign(occurred_at=bulletin.occurred_at)
        rupture = rupture if settings.sources else rupture.assign(source_name=bulletin.region)
    if settings.occurred_at:
        time = parse_time(settings.occurred_at, step.study["time_zone"])
        rupture = rupture.assign(occurred_at=time)
    return {SCENARIO_MAP: cells, SCENARIO_RUPTURE: rupture} | tables


def with_own_shaking(
    step: Step, name: str, cells: Cells, nearest: pd.DataFrame, lon: Floats, lat: Floats
) -> pd.DataFrame:
    """Return the scenario `name` at some places, from the `nearest` row of its map to each.

    A place off the map lacks only its ground. Its distance from the rupture is its own.
    """
    rows, settings = nearest.reset_index(drop=True), step.upstream[name].settings
    assert isinstance(settings, Scenario)
    if not (off := cells.containing(lon, lat) < 0).any():
        return rows
    bulletin = _bulletin(step, settings.readings or ())
    shaking = _rupture(settings, step.muted(), bulletin)[1]
    used = step.table(name, SCENARIO_STATIONS).query("status == 'used'")
    if settings.variability and len(used):
        sigma_jma = shaking.intensity(*_lon_lat(used), np.ones(len(used)))[1]
        residual = (used.jma_intensity - used.scenario_jma).to_numpy(float) / sigma_jma
        shaking = shaking.given(stations_of(used, settings.variability), residual)
    places = rows[off].assign(lon=lon[off], lat=lat[off])
    places["amplification"] = places.pgv_cm_s / places.bedrock_pgv_cm_s
    own = _map_rows(shaking, places, bool(settings.variability))
    return pd.concat([rows[~off], own]).sort_index()


def _map_rows(shaking: ScenarioShaking, places: pd.DataFrame, scattered: bool) -> pd.DataFrame:
    """Turn places that have an `amplification` into rows of the map."""
    bedrock = shaking.on_bedrock(*_lon_lat(places))
    pgv_cm_s = bedrock.pgv_cm_s * places.amplification.to_numpy()
    return places.assign(
        distance_km=bedrock.distance_km,
        bedrock_pgv_cm_s=bedrock.pgv_cm_s,
        bedrock_pga_gal=bedrock.pga_gal,
        published_sigma_log10=bedrock.published_sigma_log10,
        sigma_log10=bedrock.sigma_log10 if scattered else np.nan,
        pgv_cm_s=pgv_cm_s,
        jma_intensity=np.maximum(convert(pgv_cm_s, "pgv_cm_s", "jma_intensity"), 0),
    )


def _lon_lat(table: pd.DataFrame) -> tuple[Floats, Floats]:
    return table.lon.to_numpy(float), table.lat.to_numpy(float)


def as_rupture_rows(rupture: Rupture) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return its row of the table of ruptures, and its row of their patches."""
    given = rupture.model_dump() | {"event_id": None, "surface_id": "given"}
    row = pd.DataFrame([given]).assign(annual_rate=0.0, correction="none")
    return row, row.assign(**{name: given[name] or 0.0 for name in RECTANGLE})


def _rupture(
    settings: Scenario, step: Step, bulletin: pd.Series | None
) -> tuple[pd.DataFrame, ScenarioShaking]:
    """Return the one rupture as a row, and its shaking before any readings."""
    if name := settings.sources:
        row = named_rupture(step, name, settings.source)
        patches, patterns = (step.table(name, c) for c in (FAULT_PATCHES, PATTERN_EARTHQUAKES))
    else:
        stated = settings.rupture or _at_hypocentre(step, bulletin)
        (row, patches), patterns = as_rupture_rows(stated), None
    rupture = as_ruptures(row, patches.assign(radius_km=0.0), patterns)
    sigma_log10 = settings.variability.sigma_log10 if settings.variability else None
    return row, ScenarioShaking(rupture, settings.sigmas, sigma_log10)


def _bulletin(step: Step, readings: Sequence[str]) -> pd.Series | None:
    """Return the first bulletin among the readings, which must all be of one earthquake."""
    found = {name: step.table(name, BULLETIN) for name in readings}
    rows = {name: table.iloc[0] for name, table in found.items() if len(table)}
    for name, row in rows.items():
        if row.action == "cancelled":
            message = f"in {step.path_of(name)}, {row.agency} has withdrawn this earthquake."
            raise InputError(step.problem(("readings",), message))
    times = pd.Series([row.occurred_at for row in rows.values()])
    if len(rows) > 1 and times.max() - times.min() > pd.Timedelta(minutes=2):
        raise InputError(
            step.problem(("readings",), f"{list_of(rows)} are of different earthquakes.")
        )
    return next(iter(rows.values()), None)


def hypocentre(bulletin: pd.Series | None) -> Rupture | None:
    """Return a point that stands for the rupture, if the bulletin has a place and a size."""
    if bulletin is None or pd.isna(bulletin.lon):
        return None
    magnitude = LARGEST_MW if bulletin.over_magnitude_8 else bulletin.magnitude
    if pd.isna(magnitude):
        return None
    depth_km = _UNKNOWN_DEPTH_KM if pd.isna(bulletin.depth_km) else bulletin.depth_km
    return Rupture.model_construct(
        mw=float(magnitude),
        type=cast(Any, usual_type(depth_km)),
        lon=float(bulletin.lon),
        lat=float(bulletin.lat),
        depth_km=float(depth_km),
    )


def _at_hypocentre(step: Step, bulletin: pd.Series | None) -> Rupture:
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
    """Take the rows of `scenario_stations` that are used, in their order."""
    return Stations(
        cartesian_km(*_lon_lat(used)),
        used.error_ratio.to_numpy(float),
        scatter.between_event_share,
        scatter.correlation_range_km,
    )


def _conditioned(
    settings: Scenario, step: Step, shaking: ScenarioShaking, ground: pd.DataFrame
) -> tuple[ScenarioShaking, Tables]:
    """Return the shaking as the readings correct it, and the tables of its stations and errors."""
    assert settings.readings and settings.variability
    rows = pd.concat(step.table(n, STATION_READINGS).assign(dataset=n) for n in settings.readings)
    rows = rows.sort_values(["lon", "lat", "station", "jma_intensity"], ignore_index=True)
    rows = _on_ground(step, _each_once(step, rows), ground, settings.stations_within_km)
    used = rows[rows.status == "used"]
    if used.empty:
        message = Label(
            "no_readings",
            "No station has a reading within {km:g} km of the map, which is therefore the "
            "scenario's alone.",
            km=settings.stations_within_km,
        )
        step.note("warning", "no_readings", message, caveat="assumed")
        return shaking, {SCENARIO_STATIONS: rows}
    median_jma, sigma_jma = shaking.intensity(*_lon_lat(used), used.amplification.to_numpy())
    own_errors = used.class_width_jma.to_numpy(float), used.ground_jma.to_numpy(float)
    used = used.assign(
        scenario_jma=median_jma,
        sigma_jma=sigma_jma,
        error_ratio=error_ratio(settings.reading_error_jma, *own_errors, sigma_jma),
    )
    if settings.outlier_jma is not None:
        odd = _outlying(step, used, settings.outlier_jma)
        rows.loc[odd, "status"], used = "outlier", used.drop(odd)
    stations, sigma_jma = stations_of(used, settings.variability), used.sigma_jma.to_numpy()
    residual = (used.jma_intensity - used.scenario_jma).to_numpy(float) / sigma_jma
    left_out, errors = cross_validation(stations, residual, sigma_jma, used.on_map.to_numpy())
    used["left_out_jma"] = used.scenario_jma + sigma_jma * left_out
    _note_conditioning(step, stations, settings.reading_error_jma, errors)
    return shaking.given(stations, residual), {
        SCENARIO_STATIONS: rows.join(used[["scenario_jma", "left_out_jma", "error_ratio"]]),
        SCENARIO_ERRORS: pd.DataFrame(errors),
    }


def _each_once(step: Step, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep each station's most exact reading, and mark its others as `repeated`."""
    read = rows[rows.status == "reported"]
    keys = read.station.map(station_name), read.station_code, read.dataset
    which = station_numbers(cartesian_km(*_lon_lat(read)), *(pd.factorize(k)[0] for k in keys))
    read = read.assign(which=which)
    read = read.sort_values(["class_width_jma", "jma_intensity"], ascending=[True, False])
    if (again := read[read.which.duplicated()]).empty:
        return rows
    message = Label(
        "stations_repeated",
        "{count} of a station that is listed already, and counts once, by its most exact reading "
        "or else its highest: {stations}.",
        count=how_many(len(again), "row"),
        stations=list_of(sorted(set(again.station))),
    )
    step.note("warning", "stations_repeated", message, len(again))
    return rows.assign(status=rows.status.mask(rows.index.isin(again.index), "repeated"))


def _outlying(step: Step, used: pd.DataFrame, limit_jma: float) -> pd.Index:
    residual = (used.jma_intensity - used.scenario_jma).to_numpy(float)
    odd = used[outliers(cartesian_km(*_lon_lat(used)), residual, limit_jma)]
    if len(odd):
        message = Label(
            "stations_outlying",
            "Readings over {limit:g} from what their neighbours suggest are left out: {stations}. "
            "If they are true, raise 'outlier_jma'.",
            limit=limit_jma,
            stations=list_of(f"{r.station} ({r.jma_intensity:.1f})" for r in odd.itertuples()),
        )
        step.note("warning", "stations_outlying", message, len(odd), caveat="left_out")
    return odd.index


def _on_ground(
    step: Step, rows: pd.DataFrame, ground: pd.DataFrame, within_km: float
) -> pd.DataFrame:
    """Add each station's `amplification`, and as `ground_jma` the doubt of not knowing it."""
    read, cells = rows[rows.status == "reported"], cells_of(ground)
    lon, lat = _lon_lat(read)
    cell, away_km = cells.containing(lon, lat), np.zeros(len(read))
    if (off := cell < 0).any():
        cell[off], away_km[off] = cells.nearest(lon[off], lat[off])
    on_map, in_reach = away_km <= _ROUNDING_KM, away_km <= max(within_km, _ROUNDING_KM)
    amplification, ground_jma = station_ground(ground.amplification.to_numpy(), cell, on_map)
    if count := int((in_reach & ~on_map).sum()):
        said = Label(
            "stations_off_ground",
            "{count} off the ground's cells are given a typical amplification, "
            "{amplification:.2f}, and count for less.",
            count=how_many(count, "station"),
            amplification=amplification[~on_map][0],
        )
        step.note("assumption", "stations_off_ground", said, count)
    if count := int((~in_reach).sum()):
        message = (
            f"{how_many(count, 'station')} over {within_km:g} km from the map are "
            "not used. 'stations_within_km' sets that reach."
        )
        step.note("info", "stations_too_far", message, count)
    found = pd.DataFrame({"amplification": amplification, "ground_jma": ground_jma}, read.index)
    rows = rows.join(found).assign(on_map=rows.index.isin(read.index[on_map]))
    rows.loc[read.index, "status"] = np.where(in_reach, "used", "too_far")
    return rows


def _note_conditioning(
    step: Step, stations: Stations, reading_error_jma: float, errors: list[LeftOutError]
) -> None:
    share, count = stations.between_event_share, len(stations.error_ratio)
    message = Label(
        "readings_spread",
        "Readings correct the map with a between-event share of {share:g} of the variance, "
        "and the rest correlated over a range of {range_km:g} km.",
        share=share,
        range_km=stations.range_km,
    )
    step.note("assumption", "readings_spread", message, share)
    message = Label(
        "map_conditioned",
        "The map rests on {count}, each with an error of its own of {error:g} in intensity. PGA "
        "on the bedrock moves as PGV does.",
        count=how_many(count, "station"),
        error=reading_error_jma,
    )
    step.note("assumption", "map_conditioned", message, count)
    for row in errors:
        figure = Label("left_out_error", "Error of intensity at a station left out")
        step.headline(term(row.method), figure, row.rms_error_jma)
    full = errors[-1] if errors else None
    if full and full.stations >= ENOUGH_STATIONS and full.within_90 < _LEAST_WITHIN_90:
        message = Label(
            "map_overconfident",
            "Only {share:.0%} of the stations, left out in turn, are inside the map's 90% "
            "interval, so its ranges are too narrow. Are the rupture and the ground right?",
            share=full.within_90,
        )
        step.note("warning", "map_overconfident", message, full.within_90, caveat="assumed")
