"""Put each line's stations in order along its track, and give the track its kilometres."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data_contracts.identifiers import LINE
from ...data_contracts.rail.stations import STATION, STATIONS
from ...models.arrays import Floats
from ...models.geometry.chainage import Chainage, Edges, Network
from ...problems import InputError, Problem, counted, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.labels import Label, list_of
from ...steps.step import Step
from .kinds import LineLoss

_SHARED_M = 100  # a station with no line is also on one that is only so much farther off
_LEAST_APART_KM = 0.001


@dataclass(frozen=True)
class Stationed:
    edges: Edges
    km: Floats  # by edge, at its start and at its end
    stations: pd.DataFrame  # station and km, in order


def stationed(settings: LineLoss, step: Step, track: dict[str, Edges]) -> dict[str, Stationed]:
    """For the lines that have stations."""
    placer, lines, problems = _Placer(settings, step), {}, []
    for line, stations in placer.by_line(track).items():
        try:
            lines[line] = placer.along(line, track[line], stations)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    starts = {line.stations.station.iloc[0] for line in lines.values()}
    if strays := [name for name in placer.firsts if name not in starts]:
        ends = sorted(
            {name for line in lines.values() for name in line.stations.station.array[[0, -1]]}
        )
        message = (
            f"no line can start at {listing(strays)}. It must be one of {listing(ends)}, and a "
            "line's 'km' settles its direction."
        )
        raise InputError(step.problem(("first_station",), message))
    spans = (
        Label(
            "line_span",
            "{line} from {first} (km {first_km:g}) to {last} (km {last_km:.2f})",
            line=name,
            first=rows.station.iloc[0],
            first_km=rows.km.iloc[0],
            last=rows.station.iloc[-1],
            last_km=rows.km.iloc[-1],
        )
        for name, line in lines.items()
        for rows in [line.stations]
    )
    said = Label("kilometres", "Kilometres run along {spans}.", spans=list_of(spans))
    step.note("assumption", "kilometres", said)
    return lines


class _Placer:
    def __init__(self, settings: LineLoss, step: Step) -> None:
        self._step, self._within_m = step, settings.station_within_m
        self._path, self._track_path = map(step.path_of, (str(settings.stations), settings.lines))
        self._stations = step.table(str(settings.stations), STATIONS).sort_values("position")
        known = Known(step, STATION, self._stations.station, self._path)
        self.firsts = known.each(settings.first_station or (), ("first_station",))

    def by_line(self, track: dict[str, Edges]) -> dict[str, pd.DataFrame]:
        step, stations = self._step, self._stations
        known = Known(step, LINE, track, self._track_path)
        stations = stations.assign(line=known.column(stations.line, self._path))
        if len(loose := stations[stations.line.isna()]):
            stations = pd.concat([stations.dropna(subset="line"), self._nearest(loose, track)])
        by_line = dict(iter(stations.sort_values("position").groupby("line")))
        others, bare = sorted(by_line.keys() - track.keys()), sorted(track.keys() - by_line.keys())
        raise_if_any(
            [
                self._problem(line, by_line[line], f"{self._track_path} has no such line.{hint}")
                for line in others
                # One row of a table under a name of its own is a slip.
                for lone in [len(by_line[line]) == 1 and by_line[line].in_order.all()]
                if (hint := suggest(line, track if lone else bare)) or len(bare) == len(track)
            ][:12]
        )
        if others:
            message = Label(
                "stations_without_track",
                "The stations of {lines} are not used, having no track.",
                lines=list_of(others),
            )
            step.note("warning", "stations_without_track", message, len(others))
        if bare:
            message = Label(
                "track_without_stations",
                "With no stations, each of these is one stretch: {lines}.",
                lines=list_of(bare),
            )
            step.note("warning", "track_without_stations", message, len(bare))
        return {line: rows for line, rows in by_line.items() if line in track}

    def along(self, line: str, track: Edges, stations: pd.DataFrame) -> Stationed:
        stations, posted = stations.reset_index(drop=True), stations.km.notna().all()
        places = stations[["lon", "lat"]].to_numpy()
        self._refuse_far(line, stations, track.nearest(places)[2])
        if len(stations) < 2:
            raise InputError(self._problem(line, stations, "a line needs two stations or more."))
        listed = stations.in_order.all() or posted
        if posted:
            stations = stations.sort_values("km")
        elif listed and stations.station.iloc[-1] in self.firsts:
            stations = stations[::-1]
        stations = stations.reset_index(drop=True)
        network = Network(track, stations[["lon", "lat"]].to_numpy())
        if listed:
            chainage = self._as_listed(line, network, stations)
        else:
            chainage, stations = self._as_found(line, network, stations)
        measured_km, km = chainage.station_km[stations.index], chainage.km
        self._check_order(line, stations, measured_km)
        if (branch_km := chainage.edges.length_m @ chainage.on_branch / 1000) > 0.1:
            message = Label(
                "branch_track",
                "{km:.1f} km of {line} branches off the route through its stations, and counts "
                "with the stretch that it leaves. A branch can be a line of its own.",
                km=branch_km,
                line=line,
            )
            self._step.note("warning", "branch_track", message, float(branch_km), caveat="assumed")
        if not posted:
            return Stationed(chainage.edges, km, stations.assign(km=measured_km))
        self._check_posts(line, stations, measured_km)
        beyond_km = km - km.clip(measured_km[0], measured_km[-1])
        return Stationed(
            chainage.edges, np.interp(km, measured_km, stations.km) + beyond_km, stations
        )

    def _nearest(self, stations: pd.DataFrame, track: dict[str, Edges]) -> pd.DataFrame:
        places = stations[["lon", "lat"]].to_numpy()
        off_m = np.array([edges.nearest(places)[2] for edges in track.values()])
        least_m = off_m.min(axis=0)
        line, row = np.nonzero(
            off_m <= (least_m + _SHARED_M).clip(max=self._within_m).clip(least_m)
        )
        return stations.iloc[row].assign(line=np.array(list(track))[line])

    def _as_listed(self, line: str, network: Network, stations: pd.DataFrame) -> Chainage:
        last = len(stations) - 1
        if not network.same_place(0, last):
            chainage = network.along([0, last])
            if (chainage.station_off_m <= self._within_m).all():
                return chainage
        elif last < 3:
            raise InputError(self._problem(line, stations, "its ends are at one place."))
        # A loop, or a line that isn't the shortest way between its ends; or else a slip.
        chainage = network.along(list(range(last + 1)))
        if chainage.doubles_back.any():
            message = "it is out of order, or on a branch: the line would turn back there."
            raise InputError(self._problem(line, stations[chainage.doubles_back], message))
        return chainage

    def _as_found(
        self, line: str, network: Network, stations: pd.DataFrame
    ) -> tuple[Chainage, pd.DataFrame]:
        first, last = network.termini()
        if network.same_place(first, last):
            raise InputError(self._problem(line, stations, "they are all at one place."))
        chainage = network.along(
            [last, first] if stations.station[last] in self.firsts else [first, last]
        )
        if (off := chainage.station_off_m > self._within_m).any():
            message = Label(
                "stations_off_route",
                "Not on the route from {first} to {last}, and so left out of {line}: {stations}. "
                "A loop needs its stations in a table.",
                first=stations.station[first],
                last=stations.station[last],
                line=line,
                stations=list_of(stations.station[off]),
            )
            self._step.note("warning", "stations_off_route", message, off.sum(), caveat="left_out")
        order = np.argsort(chainage.station_km, kind="stable")
        return chainage, stations.iloc[order[~off[order]]]

    def _refuse_far(self, line: str, stations: pd.DataFrame, off_m: Floats) -> None:
        raise_if_any(
            [
                self._problem(
                    line,
                    stations[at : at + 1],
                    f"it is {off_m[at]:,.0f} m from the line's track in {self._track_path}, and "
                    f"'station_within_m' is {self._within_m:g}.",
                )
                for at in np.flatnonzero(off_m > self._within_m)[:12]
            ]
        )

    def _check_order(self, line: str, stations: pd.DataFrame, measured_km: Floats) -> None:
        names, gap_km = stations.station.to_numpy(), np.diff(measured_km)
        for at in np.flatnonzero(gap_km < _LEAST_APART_KM)[:1]:
            message = (
                f"it is out of order: it comes after {names[at]}, but lies {-gap_km[at]:.2f} km "
                "before it along the track."
                if gap_km[at] < -_LEAST_APART_KM
                else f"it is out of order, or at the same point of the track as {names[at]}."
            )
            raise InputError(self._problem(line, stations.iloc[[at + 1]], message))

    def _check_posts(self, line: str, stations: pd.DataFrame, measured_km: Floats) -> None:
        posted, measured, names = np.diff(stations.km), np.diff(measured_km), stations.station.array
        odd = [
            Label(
                "post_and_drawn",
                "{first}–{last} is {posted:.2f} km by post and {drawn:.2f} as drawn",
                first=names[at],
                last=names[at + 1],
                posted=posted[at],
                drawn=measured[at],
            )
            for at in np.flatnonzero(np.abs(posted - measured) > 0.3 + 0.1 * measured)
        ]
        if odd:
            message = Label(
                "posts_disagree",
                "On {line}, {stretches}. Loss goes by the track as drawn.",
                line=line,
                stretches=list_of(odd, 5),
            )
            self._step.note("warning", "posts_disagree", message, len(odd), caveat="assumed")

    def _problem(self, line: str, stations: pd.DataFrame, message: str) -> Problem:
        noun = "station" if len(stations) == 1 else counted(len(stations), "station")
        names = listing((f"'{name}'" for name in stations.station), 4)
        return Problem(self._path, f"line '{line}', {noun} {names}", message)
