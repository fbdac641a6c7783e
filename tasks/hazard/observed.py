"""A scenario's map, as the stations' readings correct it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import ndtri

from ...data_contracts.hazard.readings import (
    SCENARIO_ERRORS,
    SCENARIO_STATIONS,
    STATION_READINGS,
)
from ...data_contracts.hazard.sources import SITE_AMPLIFICATION
from ...labels import Label, how_many, list_of, term
from ...models.arrays import Floats
from ...models.geometry.earth import cartesian_km
from ...models.hazard.conditioning import LEAST_ERROR_RATIO, Stations, between_event_alone, outliers
from ...models.hazard.midorikawa_1999 import INTENSITY_PER_LOG_PGV, convert
from ...problems import counted
from ...steps.step import Step, Tables
from .cells import cells_of
from .kinds import Scenario
from .options import VariabilityOptions
from .station_readings import station_name

_ROUNDING_KM = 1.0  # JMA gives places to 0.01°, which can put a station in the sea
_ONE_NAME_KM, _ONE_PLACE_KM = 2.0, 0.05  # how far apart two lists may put one station
_ENOUGH_STATIONS = 10
_LEAST_WITHIN_90 = 0.75
# From lon and lat to the log10 of the median PGV on the bedrock, and its sigma.
Prior = Callable[[Floats, Floats], tuple[Floats, Floats]]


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
