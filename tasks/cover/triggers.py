"""What a parametric cover reads in each earthquake: its magnitude, or the shaking at a station."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...labels import Label, term
from ...models.arrays import Bools, Floats, Ints
from ...models.cover import triggers
from ...models.cover.layers import TRIGGER_TOLERANCE
from ...models.cover.years import Years
from ...models.hazard.midorikawa_1999 import convert
from ...models.risk.fields import Fields
from ...problems import InputError
from ...steps.step import Step
from ..hazard.maps import Places, named
from ..hazard.options import OnMaps
from ..hazard.ruptures import centred_in
from ..risk.earthquakes import earthquakes_at, note_scatter
from .terms import Area, Programme, Station


class Trigger:
    """`table` has every rupture that could set it off, harmful or not, indexed by event."""

    def __init__(self, settings: Programme, step: Step, name: str, sources: str) -> None:
        terms = settings.parametric[name]
        self._step, self._station, least = (
            step,
            terms.station,
            min(terms.payouts) - TRIGGER_TOLERANCE,
        )
        if area := terms.area:
            if step.upstream[sources].kind != "source_model":
                message = f"the fields of '{sources}' have no hypocentres. Give a 'station'."
                raise InputError(step.problem(("parametric", name, "area"), message))
            table = centred_in(step, sources, lambda rows: _holds(area, rows))
            table = table[table.mw >= least]
            message = (
                "A trigger takes a rupture's centre for its hypocentre, and Mw for its magnitude."
            )
            step.note("assumption", "trigger_at_centre", message)
        else:
            assert terms.station
            table = self._shaken(terms.station, name, sources, settings)
            strongest = self._earthquakes.shaking_at(
                slice(None), self._earthquakes.variability.cut_sigmas
            )
            table = table[convert(strongest[:, 0], "pgv_cm_s", terms.station.measure) >= least]
        if table.empty:
            message = f"no earthquake of '{sources}' can trigger it. Check its place and 'payouts'."
            raise InputError(step.problem(("parametric", name), message))
        self.table = table.set_index("event_id")

    def readings(
        self, events: pd.Index, years: Years, loss_of: Callable[[Ints, Ints], Floats]
    ) -> Floats:
        """For each earthquake; 0 if it can't count. `loss_of` takes ruptures and numbers."""
        row = self.table.index.get_indexer(events)[years.rupture]
        if not (station := self._station):
            return np.where(row >= 0, self.table.mw.to_numpy()[row], 0)
        counts, earthquakes, readings = row >= 0, self._earthquakes, np.zeros(len(row))
        event = self.table.event.to_numpy()[row[counts]]
        if station.loss_correlation is None:
            pgv = Fields(earthquakes, self._step.study["seed"]).shaking(event, years.number[counts])
        else:
            luck = years.uniform(f"station {station.at}")[counts]
            score = triggers.correlated(
                years.loss_scores(counts, loss_of), luck, station.loss_correlation
            )
            pgv = earthquakes.shaking_at(event, earthquakes.variability.truncate(score)[:, None])
        readings[counts] = convert(pgv[:, 0], "pgv_cm_s", station.measure)
        return readings

    def _shaken(self, station: Station, name: str, sources: str, on_maps: OnMaps) -> pd.DataFrame:
        step, key = self._step, ("parametric", name, "station")
        place = pd.DataFrame(index=pd.Index([name], name="station"))
        describe = named(step.problem((), "").file, place)
        lon, lat = np.array(station.at)[:, None]
        places = Places(lon, lat, describe, "station", station.measure)
        hazard = station.hazard(sources, on_maps)
        self._earthquakes, table = earthquakes_at(step, hazard, places, key)
        if self._earthquakes.imported:
            return table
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
            note_scatter(step, self._earthquakes.variability)
        if station.measure != "pgv_cm_s":
            message = Label(
                "trigger_converted",
                "At the station of '{name}', {measure} is converted from PGV.",
                name=name,
                measure=term(station.measure),
            )
            step.note("assumption", "measure_converted", message)
        return table.assign(event=table.index)


def _holds(area: Area, rows: pd.DataFrame) -> Bools:
    lon, lat, depth_km = rows[["lon", "lat", "depth_km"]].to_numpy(float).T
    if area.corners:
        inside = triggers.in_box(lon, lat, np.array(area.corners))
    else:
        assert area.centre and area.radius_km
        inside = triggers.in_circle(lon, lat, area.centre, area.radius_km)
    return inside & (depth_km <= (area.max_depth_km or np.inf))
