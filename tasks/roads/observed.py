"""How long the closures on record lasted, and how a message names them."""

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...labels import Label, how_many, list_of, place_in_file
from ...models.roads.duration_fit import BETWEEN, ENDED, LONGER, SHORTER
from ...problems import InputError, Problem, counted, raise_if_any
from ...readers.times import parse_time
from ...steps.step import Step
from .kinds import Closure
from .restrictions import is_passable


def timed_records(settings: Closure, step: Step) -> pd.DataFrame:
    """The earthquake's closures, with `days`, and a `bound` that says how it is to be read."""
    name, zone = str(settings.records), step.study["time_zone"]
    records = step.table(name, CLOSURE_RECORDS)
    records = records[~is_passable(records)].reset_index(drop=True)
    if records.empty:
        message = f"every road of {step.path_of(name)} stayed passable. See its 'count_as_closed'."
        raise InputError(step.problem(("records",), message))
    if settings.event_at:
        earlier = records.closed_at < parse_time(settings.event_at, zone)
        if earlier.all():
            raise InputError(
                step.problem(("event_at",), f"every closure in {step.path_of(name)} began earlier.")
            )
        message = (
            f"{counted(earlier.sum(), 'closure')} that began before {settings.event_at} left out."
        )
        step.note("info", "closures_before_event", message, earlier.sum())
        records = records[~earlier].reset_index(drop=True)

    # A record vanished if the list went on after it was last seen.
    between = records.reopened_at.isna() & records.reopened_by.notna()
    vanished = records.reopened_at.isna() & (records.last_seen_at < records.last_seen_at.max())
    vanished &= ~between
    seen = records.last_seen_at.mask(between & records.last_seen_at.isna(), records.closed_at)
    if settings.observed_until:
        seen = seen.fillna(parse_time(settings.observed_until, zone))
    violations = (
        (
            records.reopened_at.isna() & seen.isna(),
            "it has no end and no last_seen_at. Set 'observed_until'.",
        ),
        (seen < records.closed_at, f"it began after 'observed_until', {settings.observed_until}."),
    )
    raise_if_any(
        [
            problem_with(step, name, records[rows], message)
            for rows, message in violations
            if rows.any()
        ]
    )
    if vanished.any():
        reading = (
            Label("vanished_reopened", "reopened then")
            if settings.vanished == "reopened"
            else Label("vanished_unended", "not having ended; 'vanished' sets this")
        )
        said = Label(
            "records_vanished",
            "{count} dropped off the list with no end, taken as {reading}.",
            count=how_many(vanished.sum(), "record"),
            reading=reading,
        )
        step.note("warning", "records_vanished", said, vanished.sum())
    end = records.reopened_at.where(~(vanished & (settings.vanished == "reopened")), seen)
    ended = end.notna() & ~(end > seen)
    days = (end.where(ended, seen) - records.closed_at) / pd.Timedelta(days=1)
    bound = np.where(ended, ENDED, LONGER)
    instant = ended & (days == 0)
    if instant.any() and (days > 0).any():
        shortest = days[days > 0].min()
        said = Label(
            "instant_closures",
            "{count} that ended as it began taken to last under {days:.3g} days, the least on "
            "record.",
            count=how_many(instant.sum(), "closure"),
            days=shortest,
        )
        step.note("assumption", "instant_closures", said, instant.sum())
        days, bound = days.where(~instant, shortest), np.where(instant, SHORTER, bound)
    by, listed = (
        (records[name] - records.closed_at) / pd.Timedelta(days=1)
        for name in ("reopened_by", "first_seen_at")
    )
    # Under its upper end, or at it, if it was never seen to last.
    narrow = between & ((days == 0) | (by <= days))
    bound = np.where(narrow, np.where(days == 0, SHORTER, ENDED), np.where(between, BETWEEN, bound))
    days = days.mask(narrow, by)
    if late := int((listed > 0).sum()):
        said = Label(
            "listed_late",
            "{count} began before the first list that has them. The durations allow for others "
            "that ended unlisted, but the rates of closure don't.",
            count=how_many(late, "closure"),
        )
        step.note("assumption", "listed_late", said, late)
    listed = listed.where(listed <= days, 0).clip(lower=0)
    return records.assign(days=days, bound=bound, until_days=by.where(between), listed_days=listed)


def listed_in(records: pd.DataFrame, with_file: bool = True) -> list[Label]:
    """Say where each record was read."""
    rows = list(map(place_in_file, records.listed_noun, records.listed_row))
    if not with_file:
        return rows
    return [
        Label("row_of_file", "{path}, {row}", path=path, row=row)
        for path, row in zip(records.listed_file, rows, strict=True)
    ]


def in_words(records: pd.DataFrame) -> Label:
    """Name the records by their rows, and by their files too if there are several."""
    several = records.listed_file.nunique() > 1 or records.first_seen_at.notna().any()
    places = (
        Label(
            "record_at",
            "{row}{road} at ({lon:.5f}, {lat:.5f})",
            row=row,
            road=f" ({name})" * pd.notna(name),
            lon=lon,
            lat=lat,
        )
        for row, name, lon, lat in zip(
            listed_in(records, several), records.road_name, records.lon, records.lat, strict=True
        )
    )
    return list_of(places, 20)


def problem_with(step: Step, dataset: str, records: pd.DataFrame, message: str) -> Problem:
    place = Label(
        "closures_at",
        "{count}: {records}",
        count=how_many(len(records), "closure"),
        records=in_words(records),
    )
    return Problem(step.path_of(dataset), place, message)
