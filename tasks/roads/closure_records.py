"""The dataset closure_records, from one table or from daily lists of what is closed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from hashlib import sha256

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import linear_sum_assignment

from ...data_contracts.contract import Rule
from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...ingest.dataset import Prepare, ingest
from ...ingest.geometry import IN_DEGREES
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of
from ...models.geometry.earth import length_m
from ...models.roads.topology import parts_of
from ...problems import Problem, raise_if_any
from ...readers.times import parse_time
from ...steps.step import Step, Tables
from .kinds import ClosureRecords
from .restrictions import (
    SAME_ON_ROAD_KM,
    SAME_PLACE_KM,
    classified,
    compared,
    is_passable,
    standing_alone,
    with_notices,
)

_POINT_OR_LINE = Rule(
    "geometry must be a point or a line",
    ("geometry",),
    lambda f: pd.Series(
        ~np.isin(shapely.get_type_id(f["geometry"].to_numpy()), (-1, 0, 1, 5)), f.index
    ),
)


def compute(settings: ClosureRecords, step: Step) -> Tables:
    def read(frame: pd.DataFrame) -> pd.DataFrame:
        return classified(_with_causes(_placed(frame)), settings.count_as_closed or (), step)

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        return _identified(with_notices(read(frame), step))

    rules = *IN_DEGREES, _POINT_OR_LINE
    if settings.daily_lists:
        records = from_lists(settings, step, read, rules)
    else:
        tables = read_files(step, settings, tables_too=True)
        records = ingest(step, settings, CLOSURE_RECORDS, tables, prepare, rules)
    file, noun, row = (records[name].astype("str") for name in ("_file", "_noun", "_row"))
    records["listed_in"] = file + ", " + noun + " " + row
    records = records.assign(listed_file=file, listed_noun=noun, listed_row=records["_row"])
    if settings.daily_lists:
        records = _identified(records)
    closures = records[~is_passable(records)]
    if repeats := closures.duplicated(["lon", "lat", "cause", "closed_at"]).sum():
        message = Label(
            "records_alike",
            "{count} with the place and start of another; each counts as a closure.",
            count=how_many(repeats, "record"),
        )
        step.note("warning", "records_alike", message, repeats)
    return {CLOSURE_RECORDS: records}


def _placed(frame: pd.DataFrame) -> pd.DataFrame:
    shapes = frame["geometry"].astype(object).where(frame["geometry"].notna(), None).to_numpy()
    middles, lines = shapely.centroid(shapes), np.isin(shapely.get_type_id(shapes), (1, 5))
    middles[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    drawn_km = pd.Series(length_m(shapes[lines]) / 1000, frame.index[lines])
    return frame.assign(
        geometry=shapes,
        lon=pd.Series(shapely.get_x(middles), frame.index).fillna(frame.lon),
        lat=pd.Series(shapely.get_y(middles), frame.index).fillna(frame.lat),
        length_km=frame.length_km.fillna(drawn_km[drawn_km > 0]),
    )


def _with_causes(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a landslide or liquefaction from `cause` to `detailed_cause`.

    Shaking is a detailed cause only in records that name one of those. Elsewhere it covers them.
    """
    by_ground = frame.cause.isin(["landslide", "liquefaction"])
    dry = by_ground | frame.cause.isin(["shaking", "unknown"])
    detailed = frame.detailed_cause.fillna(frame.cause.where(dry & by_ground.any()))
    return frame.assign(
        cause=frame.cause.mask(dry, "shaking"),
        detailed_cause=detailed.where(dry & (detailed != "unknown")),
    )


def _identified(frame: pd.DataFrame) -> pd.DataFrame:
    # From what the row says and not where it stands, so that the order of rows doesn't matter.
    said = frame[CLOSURE_RECORDS.names[1 : CLOSURE_RECORDS.names.index("geometry")]].to_numpy()
    derived = pd.Series(
        [sha256(repr(list(row)).encode()).hexdigest()[:12] for row in said],
        frame.index,
        dtype="str",
    )
    derived += "-" + (derived.groupby(derived).cumcount() + 1).astype(str)
    return frame.assign(closure_id=frame.closure_id.fillna(derived.str.removesuffix("-1")))


# A row of a list: its closure repeats from list to list, and need not say when it began.
_LISTED = replace(
    CLOSURE_RECORDS,
    key=(),
    columns=tuple(
        c.but(optional=True) if c.name == "closed_at" else c for c in CLOSURE_RECORDS.columns
    ),
)
_DATED = re.compile(
    r"(?<!\d)(?:(?P<date>(?:(?:令和|R)\d\d?|20\d\d)[-./_年]\d\d?[-./_月]\d\d?日?|20\d{6})"
    r"|(?P<short>\d{6})(?=\d{4}(?!\d)))"
    r"(?:[-_ T]?(?P<hours>[01]\d|2[0-3]|\d(?=時))(?:[-:._時]?(?P<minutes>[0-5]\d)(?:[0-5]\d)?|時))?"
    r"(?!\d)"
)


def from_lists(
    settings: ClosureRecords, step: Step, placed: Prepare, rules: Sequence[Rule]
) -> pd.DataFrame:
    time_of = partial(_time_of, zone=step.study["time_zone"], clock=settings.list_time)
    tables = read_files(step, settings, tables_too=True, apart=lambda table: time_of(table.path))
    times = {table.path: time_of(table.path) for table in tables}
    advice = "a daily list needs its date in its name, such as 2024-01-05 or 20240105_1400."
    raise_if_any([Problem(path, "", advice) for path, time in times.items() if time is None])
    lists = pd.DatetimeIndex(sorted(set(filter(None, times.values()))))
    if len(lists) < 2:
        message = "one list can't show when closures end. 'path' should be their folder."
        raise_if_any([step.problem(("daily_lists",), message)])
    if any(not _found(path)["hours"] for path in times):
        said = Label(
            "list_time",
            "Lists with only a date are taken as of {time} ('list_time').",
            time=settings.list_time,
        )
        step.note("assumption", "list_time", said)
    filled = [table for table in tables if len(table.cells)] or tables
    rows = ingest(step, settings, _LISTED, filled, placed, rules)
    rows["at"] = lists.get_indexer(rows["_file"].astype("str").map(times))
    if len(bare := lists.delete(rows["at"].unique())):
        empty = list_of(path for path, time in times.items() if time in bare)
        said = Label(
            "empty_lists",
            "Nothing is closed in {paths}, so all closures had ended by then.",
            paths=empty,
        )
        step.note("assumption", "empty_lists", said, len(bare))
    rows = rows.sort_values(["at", "lon", "lat", "closure_id"], ignore_index=True)
    return _records(rows.assign(spell=_spells(rows)), lists, step)


def _found(path: str) -> dict[str, str | None]:
    found = [*_DATED.finditer(unicodedata.normalize("NFKC", path))]
    return found[-1].groupdict() if found else {}


def _time_of(path: str, zone: str, clock: str) -> datetime | None:
    if not (found := _found(path)):
        return None
    date = (found["date"] or f"20{found['short']}").replace("_", "-")
    clock = f"{found['hours']}:{found['minutes'] or '00'}" if found["hours"] else clock
    return parse_time(f"{date} {clock}", zone)


def _spells(rows: pd.DataFrame) -> np.ndarray:
    """By row, a number that it shares with the same closure in other lists.

    In the list before, that is the row with its id. With none, it is the nearest on its road with
    no other start. A line that is left over goes with any that it overlaps, having been redrawn,
    split or joined. A road that is shut after it was open is another closure.
    """
    ids, cause, start = (
        pd.factorize(rows[name])[0] for name in ("closure_id", "cause", "closed_at")
    )
    named, shut = rows.road_name.notna().to_numpy(), rows["_shut"].to_numpy(bool)
    lists, pairs = rows.groupby("at").indices, [np.zeros((2, 0), int)]
    for at, now in lists.items():
        if (before := lists.get(at - 1)) is None:
            continue
        a, b = now[:, None], before
        km, overlaps, one_road = compared(rows.iloc[now], rows.iloc[before])
        may_be = one_road & (cause[a] == cause[b])
        same = overlaps | (km <= np.where(named[a] & named[b], SAME_ON_ROAD_KM, SAME_PLACE_KM))
        same &= may_be & ((start[a] == start[b]) | (start[a] < 0) | (start[b] < 0))
        same = np.where((ids[a] >= 0) & (ids[b] >= 0), ids[a] == ids[b], same)
        goes_on = shut[b] | ~shut[a]
        same &= goes_on
        paired = np.zeros(km.shape, bool)
        paired[linear_sum_assignment(np.where(same, km + 1e3 * (shut[a] != shut[b]), 1e6))] = True
        paired &= same
        left_over = ~paired.any(axis=1, keepdims=True) | ~paired.any(axis=0)
        one, other = np.nonzero(paired | (overlaps & may_be & left_over & shut[b]))
        pairs.append(np.array([now[one], before[other]]))
    return parts_of(*np.hstack([*pairs, [[len(rows) - 1]] * 2]))


def _records(every: pd.DataFrame, lists: pd.DatetimeIndex, step: Step) -> pd.DataFrame:
    ever_shut = every.groupby("spell")["_shut"].transform("any")
    rows, notices = every[every["_shut"]], every[~ever_shut].drop_duplicates("spell")
    seen = pd.Series(lists[notices["at"]], notices.index)
    notices = notices.assign(last_seen_at=seen.where(seen >= notices.closed_at))
    notices = standing_alone(notices, ~notices["_shut"], seen, step)
    records = _closures(rows, every[ever_shut & ~every["_shut"]], lists, step)
    message = (
        f"{how_many(len(lists), 'list')} give {how_many(len(records), 'closure')}, of which "
        f"{records.reopened_by.isna().sum():,} are on the last."
    )
    step.note("info", "lists_joined", message, len(records))
    if back := int(records.duplicated(["lon", "lat", "cause", "closed_at"]).sum()):
        wording = Label(
            "closures_came_back",
            "{count} left the lists and came back with the same start, and so counts twice. Is a "
            "list incomplete?",
            count=how_many(back, "closure"),
        )
        step.note("warning", "closures_came_back", wording, back)
    records = pd.concat([records, notices], ignore_index=True)
    again = records.groupby("closure_id").cumcount().fillna(0).astype(int)
    records["closure_id"] += ("-" + (again + 1).astype(str)).where(again > 0, "")
    return records


def _closures(
    rows: pd.DataFrame, notices: pd.DataFrame, lists: pd.DatetimeIndex, step: Step
) -> pd.DataFrame:
    """Make closure records of the rows that are shut, and the `notices` that followed them."""
    by_spell = rows.groupby("spell")
    records = _as_last_drawn(rows)
    first, last = (by_spell["at"].agg(end)[records.index].to_numpy() for end in ("min", "max"))
    said = by_spell[["closed_at", "reopened_at"]].last().loc[records.index]
    seen = pd.Series(lists[first], records.index)
    # A part that is split off may give the time of that as its start.
    said["closed_at"] = said.closed_at.mask(said.closed_at > seen, by_spell.closed_at.min())
    after = notices[notices["at"] > notices.spell.map(by_spell["at"].max())]
    lifted = after[after.restriction == "lifted"].groupby("spell").reopened_at.max()
    said["reopened_at"] = lifted.reindex(said.index).fillna(said.reopened_at)
    if undated := int(said.closed_at.isna().sum()):
        wording = Label(
            "start_assumed",
            "{count} with no start taken to begin when first listed, which makes them too short. "
            "'defaults: {{closed_at: ...}}' gives the earthquake's time.",
            count=how_many(undated, "closure"),
        )
        step.note("assumption", "start_assumed", wording, undated, caveat="assumed")
    began = said.closed_at.fillna(seen)
    until = pd.Series(lists[last], records.index).clip(lower=began)
    gone = pd.Series(lists.insert(len(lists), pd.NaT)[last + 1], records.index)
    # An end that a list gave and that later lists belie was only hoped for.
    ended = said.reopened_at.where(said.reopened_at <= gone.fillna(until))
    return records.assign(
        closed_at=began,
        first_seen_at=seen.clip(lower=began).where(said.closed_at.notna() & ~(ended < seen)),
        last_seen_at=until,
        reopened_at=ended.where(ended >= began),
        reopened_by=gone.clip(lower=until).where(gone.notna()),
    ).reset_index(drop=True)


def _as_last_drawn(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each spell's first row, with the lines, restriction and cause that it had last."""
    records = rows.drop_duplicates("spell").set_index("spell")
    latest = rows[rows["at"] == rows.groupby("spell")["at"].transform("max")]
    records["detailed_cause"] = rows.groupby("spell").detailed_cause.last()
    records["restriction"] = latest.groupby("spell").restriction.min()
    for spell, own in latest[shapely.length(latest["geometry"].to_numpy()) > 0].groupby("spell"):
        parts = shapely.get_parts(own["geometry"].to_numpy())
        longest = own.loc[own.length_km.idxmax()]
        records.at[spell, "geometry"] = (
            shapely.multilinestrings(parts) if len(parts) > 1 else parts[0]
        )
        records.loc[spell, ["lon", "lat", "length_km"]] = (
            longest.lon,
            longest.lat,
            own.length_km.sum(),
        )
    return records
