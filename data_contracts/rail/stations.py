"""Lines as railways know them: by their stations, and by kilometre post."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..columns import LINE, STRUCTURE, STRUCTURE_AS_WRITTEN
from ..contract import Column, Contract, Rule, boolean, integer, number, place, text
from ..names import Naming

if TYPE_CHECKING:
    import pandas as pd

# What stands for a station where track runs on beyond the first or the last.
START, END = "(start)", "(end)"
SAME_POST_KM = 0.0011  # registers round to the metre
# What a register calls a break in the chainage, which is no structure.
BREAKS = (
    "断鎖",
    "ブレーキ",
    "ブレーキメートル",
    "欠キロ",
    "重キロ",
    "chainagebreak",
    "chainage_break",
)
STATION = text(
    "station",
    "The station's name",
    aliases=("station_name", "stop_name", "name", "N02_005"),
    japanese="駅 駅名 停車場 停車場名 停留場名",
    naming=Naming("station"),
)
STRETCH = (
    text("from_station", f"The station at which the stretch begins, or {START}"),
    text("to_station", f"That at which it ends, or {END}"),
)
STRETCH_KEY = ("line", "from_station", "to_station")
STRETCH_KM = (
    number("from_km", "The kilometre post at which it begins", "km"),
    number("to_km", "That at which it ends", "km"),
    number("length_km", "The length of its track: the register's, or else as drawn", "km", above=0),
)


def kilometre_post(name: str, meaning: str, **options: object) -> Column:
    hint = "Is it in metres?"
    return number(name, meaning, "km", at_least=-100, at_most=10_000, hint=hint, **options)


def _listed_twice(stations: pd.DataFrame) -> pd.Series:
    """Mark repeated stations. One may recur in place, at a loop, a branch or a change of post."""
    line = stations.line.fillna("")
    places = stations[["lon", "lat"]]
    moved = (places - places.groupby([line, stations.station]).transform("first")).abs() > 0.01
    before = stations[["station", "km"]].groupby(line).shift()
    idle = (before.station == stations.station) & ~((before.km - stations.km).abs() > 0)
    return moved.any(axis=1) | idle


def _out_of_order(stations: pd.DataFrame) -> pd.Series:
    """Mark kilometre posts that run against the direction of most of their line's."""
    line = stations.line.fillna("")
    step_km = stations.km.groupby(line).diff()
    falling = step_km.groupby(line).transform("median") < 0
    against = (step_km.mask(falling, -step_km) <= 0) & ~stations.duplicated(["line", "station"])
    return against & stations.in_order.fillna(False).astype(bool)


def straddling(ranges: pd.DataFrame) -> pd.Series:
    """Mark structures that span the joint of two others, as a bridge between two earthworks."""
    posts = ranges[["line", "from_km", "to_km"]].dropna()
    joints = posts.merge(
        posts, left_on=["line", "to_km"], right_on=["line", "from_km"], suffixes=("", "_next")
    )
    over = ranges.index.to_series().isin([])
    for line, own in joints.groupby("line"):
        rows = posts[posts.line == line]
        start, end = (rows[[name]].to_numpy() for name in ("from_km", "to_km"))
        first, joint, last = own[["from_km", "to_km", "to_km_next"]].to_numpy().T
        within = (first < start) & (start < joint) & (joint < end) & (end < last)
        within &= 2 * (end - start) < last - first
        over[rows.index] = within.any(axis=1)
    return over


def _overlapping(ranges: pd.DataFrame) -> pd.Series:
    """Mark structures that cross another's end or share both its posts. Nesting is allowed."""
    faulty = []
    ordered = ranges[~straddling(ranges)].dropna(subset=["from_km", "to_km"])
    ordered = ordered.sort_values(["from_km", "to_km"], ascending=[True, False])
    for _, rows in ordered.groupby("line"):
        around: list[Any] = []
        for row in rows.itertuples():
            around = [outer for outer in around if outer.to_km > row.from_km + SAME_POST_KM]
            for outer in around[-1:]:
                apart_km = row.from_km - outer.from_km + abs(outer.to_km - row.to_km)
                if row.to_km > outer.to_km + SAME_POST_KM or apart_km < 1e-9:
                    faulty += [outer.Index, row.Index]
            around.append(row)
    return ranges.index.to_series().isin(faulty)


STATIONS = Contract(
    "inputs",
    "stations",
    "One row for each station of each line. One comes again to close a loop or begin a branch",
    (),
    (
        LINE.but(
            meaning="Its line; else the nearest", optional=True, refers=True, aliases=("N02_003",)
        ),
        STATION,
        *place("the station"),
        kilometre_post(
            "km",
            "Its kilometre post; else measured along the track from the first station",
            optional=True,
            japanese="キロ程 営業キロ 累計キロ",
        ),
        integer("position", "Its place in the files", derived=True),
        boolean(
            "in_order", "Whether that is its order along the line, as in a table", derived=True
        ),
    ),
    (
        Rule("a line can't have a station twice", ("station", "line"), _listed_twice),
        Rule(
            "either all of a line's stations have a km, or none has",
            ("km", "station", "line"),
            lambda f: f.km.isna() & (f.km.groupby(f.line.fillna("")).transform("count") > 0),
        ),
        Rule(
            "stations must be in order along the line, but this one's km is out of order",
            ("km", "station", "line"),
            _out_of_order,
        ),
    ),
)

STRUCTURES = Contract(
    "inputs",
    "structures",
    "One row for each run of one structure, by kilometre post",
    (),
    (
        LINE.but(refers=True),
        kilometre_post(
            "from_km",
            "Where it begins",
            japanese="起点キロ程 始点キロ程 起点 始点 起点方キロ程 自 キロ程 位置 km",
            by_precedence=True,
        ),
        kilometre_post("to_km", "Where it ends", japanese="終点キロ程 終点 終点方キロ程 至"),
        STRUCTURE.but(
            refers=True, japanese=f"{STRUCTURE.japanese} 構造 種別 種類", by_precedence=True
        ),
        number(
            "length_m",
            "Its own length, if the register gives one; else its posts say",
            "m",
            at_least=0,
            optional=True,
            japanese_with_unit="延長 長さ 構造物延長 全長 実延長 施設延長 区間延長 "
            "橋長 橋梁延長 トンネル延長",
        ),
        STRUCTURE_AS_WRITTEN,
    ),
    (
        Rule("to_km must be beyond from_km", ("from_km", "to_km"), lambda f: f.to_km <= f.from_km),
        Rule(
            "a line's kilometre ranges can't overlap",
            ("from_km", "to_km", "line", "structure"),
            _overlapping,
        ),
    ),
)
