"""The dataset lines."""

import pandas as pd
import shapely

from ...data_contracts.rail.track import LINES
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES, IS_LINE, lines_only
from ...ingest.reading import read_files
from ...labels import Label, list_of, term
from ...models.geometry.track import SAME_TRACK_M, repeated_length_m
from ...readers import gtfs
from ...readers.archives import unpack
from ...steps.datasets import Dataset
from ...steps.step import Step, Tables
from .kinds import Lines

_LONGEST_PLATFORMS_KM = 1.0


def compute(settings: Lines, step: Step) -> Tables:
    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        stations = frame.line[shapely.get_dimensions(frame["geometry"].to_numpy()) == 0]
        return _without_platforms(lines_only(frame, step), stations, step)

    feed = feed_of(step, settings)
    tables = [feed.track] if feed else read_files(step, settings)
    track = ingest(step, settings, LINES, tables, prepare, (*IN_DEGREES, IS_LINE))
    if feed and (straight := sorted(set(feed.straight) & set(track.line))):
        message = Label(
            "straight_track",
            "The feed has no shapes for {lines}, so the track is taken as straight between "
            "stations, and is too short.",
            lines=list_of(straight),
        )
        step.note("warning", "straight_track", message, len(straight), caveat="assumed")
    if "structure" in settings.constants:
        message = Label(
            "one_structure",
            "All the track is taken as {structure}, except where 'structures' says otherwise.",
            structure=term(settings.constants["structure"]),
        )
        step.note("assumption", "one_structure", message, caveat="assumed")
    lengths_km = track.groupby("line").length_km.sum()
    shown = list_of(f"{line} {km:.1f} km" for line, km in lengths_km.items())
    step.note(
        "info", "track_length", f"{lengths_km.sum():.1f} km of track: {shown}.", lengths_km.sum()
    )

    # Longest first, so that the stub is what gets named, and not the line that it lies on.
    ordered = track.sort_values(["length_km", "line"], ascending=False)
    repeated_m = repeated_length_m(ordered["geometry"].to_numpy(), SAME_TRACK_M)
    repeated_km = pd.Series(repeated_m / 1000, ordered.line).groupby("line").sum()
    if repeated_km.sum() >= 0.01:
        worst = repeated_km[repeated_km > 0.0005].sort_values(ascending=False)
        message = Label(
            "track_on_track",
            "{km:.2f} km of track lies on top of other track, and counts once in a total: {lines}. "
            "'where' can choose features.",
            km=repeated_km.sum(),
            lines=list_of((f"{line} {km:.2f} km" for line, km in worst.items()), 5),
        )
        step.note("warning", "overlapping_track", message, repeated_km.sum())
    return {LINES: track}


def _without_platforms(track: pd.DataFrame, stations: pd.Series, step: Step) -> pd.DataFrame:
    """In a layer of both, a short line with a point's name is that station's platform."""
    short = track.groupby("line").length_km.transform("sum") < _LONGEST_PLATFORMS_KM
    platform = short & track.line.isin(stations)
    if not platform.any() or short.all():
        return track
    message = Label(
        "platforms_left_out",
        "Left out, as stations' platforms and no lines: {names}.",
        names=list_of(track.line[platform], 5),
    )
    step.note("assumption", "platforms_left_out", message, platform.sum())
    return track[~platform]


def feed_of(step: Step, settings: Dataset) -> gtfs.Feed | None:
    if not gtfs.is_feed(files := unpack(step.files)):
        return None
    feed = gtfs.read_feed(files, settings.encoding)
    if feed.left_out:
        message = Label(
            "feed_left_out",
            "Left out of the feed: {left_out}.",
            left_out=list_of(feed.left_out),
        )
        step.note("warning", "feed_left_out", message, caveat="left_out")
    return feed
