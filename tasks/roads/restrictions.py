"""Read whether a list says that a road is closed, restricted or open, and end closures by that."""

import re
from collections.abc import Hashable, Sequence
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from ...labels import Label, how_many, list_of, place_in_file, term
from ...models.arrays import Bools, Floats, Objects
from ...models.geometry.earth import METRES_PER_DEGREE, cartesian_km, squeeze_of
from ...readers.cells import narrowed
from ...steps.step import Step
from .kinds import Lesser
from .names import Likeness, roads_named

LESSER = get_args(Lesser)
_LIFT = "解除(?:済み?)?$"
_EMERGENCY = "(?:緊急(?:通行)?車|許可車|emergency)(?!両?等?(?:も|を含|以外も))"
# The first that fits is taken, since most end in 通行止め.
_WORDS = (
    (
        "closed",
        "一部.*(?:解除|開通)|未解除|(?:解除|開通).*(?:予定|見込|未定)|(?:歩行者|自転車|迂回).*通行可",
    ),
    ("lifted", _LIFT),
    ("emergency_only", _EMERGENCY),
    ("one_lane", "片側|片交|交互|車線(?:規制|減少)|対面|(?:one|single).?lane|alternat"),
    ("lifted", "解除|開通|規制なし|通行可|^復旧済|終了$|^(?:open|ended)$"),
    ("lifted", "(?<!not )(?<!be )(?<!partly )(?<!partially )(?:lifted|re-?opened)"),
    ("partial", "大型|重量|車幅|幅員|高さ|チェーン|速度|徐行|路肩|夜間|(?<!24)時間|partial"),
    ("partial", "^(?!.*車道).*歩道"),
    ("closed", "通行止|通行不[可能]|閉鎖|規制中|clos|^active$"),
)
# A remark on a closure, in brackets or after a comma, changes it only if it is one of these.
_REMARK = f"^(?:解除(?:済み?)?|lifted|(?:大型車両?|夜間|歩道)(?:のみ)?)$|{_EMERGENCY}"


@cache
def meaning_of(words: str) -> str | None:
    """Read the first clause that has a meaning, after any word for a change."""
    latest = re.split("[→⇒]|->|(?<=通行止)め?から", narrowed(words))[-1]
    clauses = [part.strip() for part in re.split(r"[()【】、,。;※]|(?<![ -~]) ", latest)]
    read = [(clause, meaning) for clause in clauses if (meaning := _plain_meaning(clause))]
    if read and read[0][1] == "closed":
        return next((meaning for clause, meaning in read if re.search(_REMARK, clause)), "closed")
    return read[0][1] if read else None


def _plain_meaning(clause: str) -> str | None:
    return next((meaning for meaning, words in _WORDS if re.search(words, clause)), None)


def classified(rows: pd.DataFrame, count_as_closed: Sequence[str], step: Step) -> pd.DataFrame:
    """With `restriction` in our words, and `_shut` for the rows that count as closed.

    `_lifts_less` marks a notice that lifts a restriction which did not count so.
    """
    is_over = rows.status.map(meaning_of, na_action="ignore") == "lifted"
    said = rows.restriction.mask(is_over | rows.restriction.isna(), rows.status)
    read = {word: meaning_of(word) for word in said.dropna().unique()}
    if unknown := sorted(word for word, meaning in read.items() if not meaning):
        message = Label(
            "restriction_unknown",
            "These restrictions are none that we know, and are taken as closures: {words}. "
            "'values' can say what they are.",
            words=list_of(unknown),
        )
        step.note("warning", "restriction_unknown", message, len(unknown), caveat="assumed")
    counted = {"closed", *count_as_closed}
    for meaning in LESSER:
        if words := sorted(word for word in read if read[word] == meaning):
            as_closed = Label("as_closed", "closed")
            as_open = Label("as_passable", "passable, at the road's full capacity")
            message = Label(
                "lesser_restriction",
                "We read {words} as {meaning}, and so as {state}. 'count_as_closed' sets this.",
                words=list_of(words),
                meaning=term(meaning),
                state=as_closed if meaning in counted else as_open,
            )
            step.note("assumption", "lesser_restriction", message, caveat="assumed")
    if words := sorted(word for word in read if read[word] == "lifted"):
        message = Label("closures_lifted", "We read {words} as open again.", words=list_of(words))
        step.note("assumption", "closures_lifted", message)
    meanings = {word: meaning or "closed" for word, meaning in read.items()}
    restriction = said.map(meanings).astype("str")
    # A notice that can't be read ends nothing, and stays to be refused.
    shut = restriction.fillna("closed").isin(counted) | rows["_misread"]
    was = rows.restriction.fillna(said).str.replace(_LIFT, "", regex=True)
    passable = was.map(meaning_of, na_action="ignore").isin({*LESSER} - counted)
    lifts_less = passable & (restriction == "lifted")
    return rows.assign(restriction=restriction, _shut=shut, _lifts_less=lifts_less)


SAME_PLACE_KM, SAME_ON_ROAD_KM = 0.05, 0.5
_REDRAWN_SHARE = 0.1  # of a closure's line, that a notice of its end may fail to cover
_TIMES = ["closed_at", "reopened_at", "last_seen_at", "first_seen_at", "reopened_by"]


def is_passable(records: pd.DataFrame) -> pd.Series:
    """The records of roads that were restricted, and never closed."""
    lesser = records.restriction.isin(LESSER)
    return lesser & (records.reopened_at == records.closed_at)


def with_notices(rows: pd.DataFrame, step: Step) -> pd.DataFrame:
    """In one table, a row that is not shut ends the closure at its place, or else stands alone."""
    if rows["_shut"].all():
        return rows
    rows, latest = rows.copy(), rows[_TIMES].max().max()
    placed = rows[rows.lon.notna() & rows.lat.notna()]
    notices = placed[~placed["_shut"]].sort_values("closed_at")
    lasting = placed[placed["_shut"] & placed.reopened_at.isna() & placed.reopened_by.isna()]
    km, overlaps, one_road = compared(notices, lasting)
    used, parts = [], _ClosedParts(placed)
    beside = one_road & (overlaps | (km <= SAME_PLACE_KM))
    beside[notices["_lifts_less"]] = False
    for notice, near in zip(notices.itertuples(), beside, strict=True):
        own = rows.loc[lasting.index[near | (lasting.closure_id == notice.closure_id)]]
        own = own[own.reopened_at.isna() & own.reopened_by.isna()]
        # A notice that gives a later start than its closure's gives the time of the change.
        later, is_lifted = own.closed_at < notice.closed_at, notice.restriction == "lifted"
        at = pd.Series(notice.closed_at, own.index, own.closed_at.dtype).where(later)
        at = at.mask(
            np.full(len(at), is_lifted and pd.notna(notice.reopened_at)), notice.reopened_at
        )
        by = at.fillna(latest if pd.isna(notice.last_seen_at) else notice.last_seen_at)
        told = later | (is_lifted & ~(own.closed_at > notice.closed_at))
        told &= ~(own.last_seen_at > by) & ~(own.closed_at > by)
        is_sure = (own.closure_id == notice.closure_id) | is_lifted
        ended = [row for row in own.index[told] if parts.opened(row, notice.Index, is_sure[row])]
        rows.loc[ended, "reopened_at"], rows.loc[ended, "reopened_by"] = at[ended], by[ended]
        used += [notice.Index] * bool(told.any())
    if used:
        message = f"{len(used):,} rows are notices of the closure at their place."
        step.note("info", "notices_joined", message, len(used))
    if len(in_part := rows.loc[rows.index.isin(parts.open_in_part)]):
        said = Label(
            "lifted_in_part",
            "Only a part of {count} is said to be open again, so the whole is kept closed: {rows}.",
            count=how_many(len(in_part), "closure"),
            rows=_named(in_part),
        )
        step.note("warning", "lifted_in_part", said, len(in_part), caveat="assumed")
    is_loose = (notices.restriction == "lifted") & ~notices.index.isin(used)
    is_loose = is_loose.to_numpy()[:, None] & one_road & (km <= SAME_ON_ROAD_KM)
    is_loose &= ~(notices.closed_at.to_numpy()[:, None] < lasting.closed_at.to_numpy())
    if len(kept := lasting[is_loose.any(axis=0) & rows.reopened_by[lasting.index].isna()]):
        said = Label(
            "lifted_nearby",
            "Something else is lifted near {count}, which we keep closed: {rows}. If it is the "
            "same, give both one 'closure_id'.",
            count=how_many(len(kept), "closure"),
            rows=_named(kept),
        )
        step.note("warning", "lifted_nearby", said, len(kept), caveat="assumed")
    rows = rows.drop(index=used)
    return standing_alone(rows, ~rows["_shut"], rows.last_seen_at.fillna(latest), step)


def _named(rows: pd.DataFrame) -> Label:
    places = map(place_in_file, rows["_noun"], rows["_row"])
    return list_of(
        row if pd.isna(road) else Label("row_on_road", "{row} ({road})", row=row, road=road)
        for row, road in zip(places, rows.road_name, strict=True)
    )


class _ClosedParts:
    """What is left of each closure's line, as notices open it piece by piece."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._drawn = dict(zip(rows.index, _shapes_km(rows)[0], strict=True)) if len(rows) else {}
        self.open_in_part: dict[Hashable, shapely.Geometry] = {}

    def opened(self, closure: Hashable, notice: Hashable, is_sure: bool) -> bool:
        """Whether this notice opens the last of it. A point that `is_sure` opens the whole."""
        whole, line = self._drawn[closure], self._drawn[notice]
        left = self.open_in_part.pop(closure, whole).difference(line.buffer(SAME_PLACE_KM))
        slack_km = _REDRAWN_SHARE * whole.length if line.length else SAME_ON_ROAD_KM
        if (line.length or not is_sure) and left.length > slack_km:
            self.open_in_part[closure] = left
        return closure not in self.open_in_part


def standing_alone(
    rows: pd.DataFrame, which: pd.Series, seen: pd.Series, step: Step
) -> pd.DataFrame:
    """Of roads that were open whenever they were `seen`.

    A lifted closure had ended by then. Any other restriction is a closure of no length.
    """
    rows = rows.assign(restriction=rows.restriction.mask(which & rows["_lifts_less"], "partial"))
    lifted = which & (rows.restriction == "lifted")
    unended = lifted & ~(rows.reopened_at <= seen)
    at_once = (which & ~lifted) | (unended & (seen <= rows.closed_at))
    unended &= ~at_once
    rows = rows.assign(
        reopened_at=rows.reopened_at.mask(unended).mask(at_once, rows.closed_at),
        reopened_by=rows.reopened_by.fillna(seen.where(unended)),
        last_seen_at=rows.last_seen_at.mask(unended),
    )
    if count := (undated := which & rows.closed_at.isna()).sum():
        message = Label(
            "notices_undated",
            "{count} of a road that is open, with no start and no closure to end, left out.",
            count=how_many(count, "notice"),
        )
        step.note("assumption", "notices_undated", message, count)
    return rows[~undated]


def compared(rows: pd.DataFrame, others: pd.DataFrame) -> tuple[Floats, Bools, Bools]:
    """By pair: the km between their middles; whether one lies mostly along the other's line; and
    whether their roads may be one."""
    km = cdist(
        *(cartesian_km(r.lon.to_numpy(float), r.lat.to_numpy(float)) for r in (rows, others))
    )
    overlaps, one_road = np.zeros(km.shape, bool), np.ones(km.shape, bool)
    if not km.size:
        return km, overlaps, one_road
    own, theirs = _shapes_km(rows, others)
    for one, other in shapely.STRtree(theirs).query(own, "dwithin", SAME_PLACE_KM).T:
        short, long = sorted((own[one], theirs[other]), key=shapely.length)
        near = shapely.intersection(short, long.buffer(SAME_PLACE_KM))
        overlaps[one, other] = long.length > 0 and near.length >= short.length / 2
    (code, names), (other_code, other_names) = roads_named(rows), roads_named(others)
    table = np.array([[a.likeness(b) <= Likeness.UNKNOWN for b in other_names] for a in names])
    return km, overlaps, table[np.ix_(code, other_code)]


def _shapes_km(*tables: pd.DataFrame) -> list[Objects]:
    """Return the shapes of each table's rows, on one plane in km."""
    shapes = [
        np.where(t["geometry"].notna(), t["geometry"], shapely.points(t.lon, t.lat)) for t in tables
    ]
    scale = squeeze_of(shapes[0]) * METRES_PER_DEGREE / 1000
    return [shapely.transform(each, lambda points: points * scale) for each in shapes]
