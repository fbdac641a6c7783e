"""What a parametric cover reads in each earthquake: its magnitude, or the shaking at a station."""

import numpy as np
import pandas as pd

from ...labels import Label, term
from ...models.arrays import Bools
from ...models.cover.layers import TRIGGER_TOLERANCE
from ...models.cover.triggers import Gauge, Trigger, in_box, in_circle
from ...models.hazard.variability import Variability
from ...problems import InputError
from ...steps.step import Step
from ..hazard.maps import Places
from ..hazard.options import OnMaps
from ..hazard.ruptures import centred_in
from ..risk.earthquakes import earthquakes_at, note_scatter
from .kinds import Area, Parametric, Station


def trigger_of(step: Step, name: str, terms: Parametric, sources: str, on_maps: OnMaps) -> Trigger:
    key, least = ("parametric", name), min(terms.payouts) - TRIGGER_TOLERANCE
    if area := terms.area:
        if step.upstream[sources].kind != "source_model":
            message = f"the fields of '{sources}' have no hypocentres. Give a 'station'."
            raise InputError(step.problem((*key, "area"), message))
        events = centred_in(step, sources, lambda rows: _holds(area, rows))
        events = events[events.mw >= least]
        index = events.mw.to_numpy()
        message = "A trigger takes a rupture's centre for its hypocentre, and Mw for its magnitude."
        step.note("assumption", "trigger_at_centre", message)
    else:
        assert terms.station
        station, names = terms.station, pd.Index([name], name="station")
        place = pd.DataFrame([station.at], names, ["lon", "lat"])
        places = Places.of_table(step.problem((), "").file, place, measure=station.measure)
        hazard = station.hazard(sources, on_maps)
        earthquakes, events = earthquakes_at(step, hazard, places, (*key, "station"))
        if not earthquakes.imported:
            _note_station(step, name, station, earthquakes.variability)
        reads = station.measure, station.loss_correlation, step.study["seed"]
        index = Gauge(f"station {station.at}", earthquakes, *reads)
        events = events[index.strongest() >= least]
    if events.empty:
        message = f"no earthquake of '{sources}' can trigger it. Check its place and 'payouts'."
        raise InputError(step.problem(key, message))
    return Trigger(events.event_id.to_numpy(), events.annual_rate.to_numpy(), index)


def _note_station(step: Step, name: str, station: Station, variability: Variability) -> None:
    if station.loss_correlation is not None:
        message = Label(
            "trigger_correlation",
            "The scatter of shaking at the station of '{name}' has a correlation of "
            "{correlation:g} with that of the loss. With 'loss_correlation: null' it would "
            "read the draw that makes the loss.",
            name=name,
            correlation=station.loss_correlation,
        )
        step.note("assumption", "trigger_correlation", message, station.loss_correlation)
    else:
        note_scatter(step, variability)
    if station.measure != "pgv_cm_s":
        message = Label(
            "trigger_converted",
            "At the station of '{name}', {measure} is converted from PGV.",
            name=name,
            measure=term(station.measure),
        )
        step.note("assumption", "measure_converted", message)


def _holds(area: Area, rows: pd.DataFrame) -> Bools:
    lon, lat, depth_km = rows[["lon", "lat", "depth_km"]].to_numpy(float).T
    if area.corners:
        inside = in_box(lon, lat, np.array(area.corners))
    else:
        assert area.centre and area.radius_km
        inside = in_circle(lon, lat, area.centre, area.radius_km)
    return inside & (depth_km <= (area.max_depth_km or np.inf))
