"""Put each line's stations in order along its track, and give the track its kilometres."""

from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

from ...data_contracts.columns import LINE
from ...data_contracts.rail.stations import END, START, STATION
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats
from ...models.geometry.track import Edges
from ...models.rail.network import NO_STATION, StationGraph, Stretch
from ...models.rail.register import Posted, Stationed
from ...problems import InputError, Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step

_SHARED_M = 100  # a station with no line is also on one that is only so much farther off


@dataclass(frozen=True)
class StationFit:
    """How near its track a station must be, and the files to name if one doesn't fit."""

    within_m: float
    path: str
    track_path: str

    def problem(self, line: str, stations: pd.DataFrame, message: str) -> Problem:
        noun = "station" if len(stations) == 1 else how_many(len(stations), "station")
        names = list_of((f"'{name}'" for name in stations.station), 4)
        return Problem(self.path, f"line '{line}', {noun} {names}", message)


def stationed(
    step: Step,
    stations: pd.DataFrame,
    track: dict[str, Edges],
    fit: StationFit,
    first_stations: list[str],
    has_register: bool,
) -> dict[str, Stationed]:
    """Return the stretches of each line that has stations."""
    known = Known(step, STATION, stations.station, fit.path)
    firsts, lines, problems = known.each(first_stations, ("first_station",)), {}, []
    for line, own in _by_line(step, stations, track, fit).items():
        try:
            lines[line] = _along(line, track[line], own, firsts, fit)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    runs = {name: _runs(line) for name, line in lines.items()}
    starts = {own[0][0].from_station for own in runs.values()}
    if strays := [name for name in firsts if name not in starts]:
        ends = sorted(starts | {run[-1].to_station for own in runs.values() for run in own})
        message = (
            f"no line can start at {list_of(strays)}. It must be one of {list_of(ends)}, and a "
            "line's 'km' settles its direction."
        )
        raise InputError(step.problem(("first_station",), message))
    spans = (_span(name, run) for name, own in runs.items() for run in own)
    said = Label("kilometres", "Kilometres run along {spans}.", spans=list_of(spans))
    # A register that counts from elsewhere is shifted whole, and nothing else would show it.
    is_guessed = has_register and not all(line.has_posts for line in lines.values())
    step.note("assumption", "kilometres", said, caveat="assumed" if is_guessed else None)
    return lines


def _runs(line: Stationed) -> list[list[Posted]]:
    runs: dict[int, list[Posted]] = {}
    for own in line.stretches:
        if NO_STATION not in (own.stretch.start, own.stretch.end):
            runs.setdefault(own.run, []).append(own)
    return list(runs.values())


def _span(line: str, run: list[Posted]) -> Label:
    first, last = run[0], run[-1]
    goes_round = last.to_station in (own.from_station for own in run)
    return Label(
        "run_of_line",
        "{line} from {first} (km {first_km:g}){via} to {last} (km {last_km:.2f})",
        line=line,
        first=first.from_station,
        first_km=round(first.from_km, 3),
        via=Label("by_way_of", " round by {station}", station=last.from_station)
        if goes_round
        else "",
        last=last.to_station,
        last_km=last.to_km,
    )


def _by_line(
    step: Step, stations: pd.DataFrame, track: dict[str, Edges], fit: StationFit
) -> dict[str, pd.DataFrame]:
    known = Known(step, LINE, track, fit.track_path)
    stations = stations.assign(line=known.column(stations.line, fit.path))
    if len(loose := stations[stations.line.isna()]):
        stations = pd.concat([stations.dropna(subset="line"), _nearest(loose, track, fit.within_m)])
    by_line = dict(iter(stations.sort_values("position").groupby("line")))
    others, bare = sorted(by_line.keys() - track.keys()), sorted(track.keys() - by_line.keys())
    raise_if_any(
        [
            fit.problem(line, by_line[line], f"{fit.track_path} has no such line.{hint}")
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


def _along(
    line: str, track: Edges, rows: pd.DataFrame, firsts: list[str], fit: StationFit
) -> Stationed:
    rows, has_posts = rows.reset_index(drop=True), bool(rows.km.notna().all())
    _refuse_far(fit, line, rows, track.nearest(rows[["lon", "lat"]].to_numpy())[2])
    if rows.station.nunique() < 2:
        raise InputError(fit.problem(line, rows, "a line needs two stations or more."))
    is_listed, tips = rows.in_order.all(), rows.station.array[[0, -1]]
    if has_posts and not is_listed:
        rows = rows.sort_values("km")
    elif rows.km.diff().median() < 0 if has_posts else tips[0] != tips[1] in firsts:
        rows = rows[::-1]
    rows = rows.assign(number=pd.factorize(rows.station)[0])
    stations = rows.drop_duplicates("number").reset_index(drop=True)
    network = StationGraph(track, stations[["lon", "lat"]].to_numpy())
    if (twins := pd.Series(network.node).duplicated(keep=False)).any():
        message = "they are out of order, or at one point of the track."
        raise InputError(fit.problem(line, stations[twins], message))
    route = list(rows.number) if is_listed else network.longest_route(0)
    route = route if is_listed else network.longest_route(route[-1])[::-1]
    stretches = network.stretches(pairwise(route))
    if is_listed:
        _check_order(fit, line, stations, route, stretches)
    termini = [number for number, degree in stretches.degree if degree == 1]
    first = 0 if is_listed or has_posts or 0 in termini or not termini else termini[0]
    if not has_posts:
        is_simple = len(termini) == 2 and nx.is_tree(stretches)
        named = stations.index[stations.station.isin(firsts)]
        first = next((n for n in named if n in termini or not is_simple), first)
    if not is_listed:  # a ring goes towards the neighbour that comes first in the file
        route = network.longest_route(first) if termini else [first, min(stretches[first])]
        stretches = network.stretches(pairwise(route))
    return Stationed(_posted(fit, line, rows, network.walked(stretches, first)), has_posts)


def _posted(
    fit: StationFit, line: str, rows: pd.DataFrame, stretches: list[Stretch]
) -> list[Posted]:
    """Give stretches the railway's posts, or else the distance from the first station."""
    names = dict(zip(rows.number, rows.station, strict=True))
    own_km = rows.groupby("number").km.first()
    listed = dict(zip(pairwise(rows.number), pairwise(rows.km), strict=True))
    reached: dict[int, float] = {}
    posted: list[Posted] = []
    for stretch in stretches:
        a, b, drawn_km = stretch.start, stretch.end, stretch.path_km[-1]
        goes_on = bool(posted) and posted[-1].stretch.end == a != NO_STATION
        origin_km = np.nan_to_num(own_km[b if a == NO_STATION else a])
        from_km = posted[-1].to_km if goes_on else reached.get(a, origin_km)
        to_km = np.nan if b in reached else own_km.get(b, np.nan)
        if a == NO_STATION:
            from_km, to_km = origin_km - drawn_km, origin_km
        elif np.isfinite(listed.get((a, b), np.nan)).all():
            from_km, to_km = listed[a, b]
        to_km = from_km + drawn_km if np.isnan(to_km) else to_km
        if to_km <= from_km:
            message = f"its km is out of order: it comes after {names[a]} along the track."
            raise InputError(fit.problem(line, rows[rows.number == b][:1], message))
        reached = {a: from_km, b: to_km} | reached
        reached.pop(NO_STATION, None)
        run = posted[-1].run + (not goes_on or from_km < posted[-1].to_km) if posted else 0
        posted.append(Posted(stretch, names.get(a, START), names.get(b, END), from_km, to_km, run))
    return posted


def _nearest(stations: pd.DataFrame, track: dict[str, Edges], within_m: float) -> pd.DataFrame:
    places = stations[["lon", "lat"]].to_numpy()
    off_m = np.array([edges.nearest(places)[2] for edges in track.values()])
    least_m = off_m.min(axis=0)
    line, row = np.nonzero(off_m <= (least_m + _SHARED_M).clip(max=within_m).clip(least_m))
    return stations.iloc[row].assign(line=np.array(list(track))[line])


def _refuse_far(fit: StationFit, line: str, stations: pd.DataFrame, off_m: Floats) -> None:
    raise_if_any(
        [
            fit.problem(
                line,
                stations[at : at + 1],
                f"it is {off_m[at]:,.0f} m from the line's track in {fit.track_path}, and "
                f"'station_within_m' is {fit.within_m:g}.",
            )
            for at in np.flatnonzero(off_m > fit.within_m)[:12]
        ]
    )


def _check_order(
    fit: StationFit, line: str, stations: pd.DataFrame, route: list[int], stretches: nx.Graph
) -> None:
    """A list may leap only to go to a branch, or back to a station that it has already."""
    names = stations.station
    for at, (a, b) in enumerate(pairwise(route), 1):
        between = nx.shortest_path(stretches, a, b)[1:-1]
        is_fork = any(stretches.degree[number] > 2 for number in between)
        if not between or is_fork or (b in route[:at] and at < len(route) - 1):
            continue
        if b in route[:at]:
            message = f"no track leads back to it from {names[a]}, to close a loop."
            raise InputError(fit.problem(line, stations.iloc[[b]], message))
        if stretches.degree[a] > 2 and route.count(a) > 1:
            continue
        message = f"it is out of order: it lies between {names[a]} and {names[b]} on the track."
        raise InputError(fit.problem(line, stations.iloc[between[:1]], message))
