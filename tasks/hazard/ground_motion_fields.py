"""The dataset ground_motion_fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...data_contracts.contract import Contract
from ...data_contracts.hazard.fields import (
    FIELD_EVENTS,
    FIELD_SITES,
    FIELD_TABLE,
    FIELDS,
    OPENQUAKE_EXPORTS,
    OPENQUAKE_MEASURES,
    SHAKING_COLUMNS,
    UNNAMED_SOURCE,
)
from ...data_contracts.hazard.sources import SOURCES
from ...ingest.column_options import TABLE_OPTIONS, refuse_settings
from ...ingest.dataset import ingest, note_extent
from ...ingest.large_tables import read_large
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools, Ints
from ...models.geometry.earth import cartesian_km
from ...problems import InputError, Problem
from ...readers.archives import unpack
from ...readers.files import File
from ...readers.layout import Table
from ...readers.openquake import Run, is_run, read_run
from ...readers.table import read_table
from ...steps.step import Step, Tables
from .kinds import GroundMotionFields

_MEASURES = [column.name for column in SHAKING_COLUMNS]
_OF_EVENT = ["annual_rate", "probability", "source_id", "mw"]
_REPEATING = ["event_id", "site_id", "rlz_id", "lon", "lat", *_OF_EVENT]
_TIME = ("investigation_time", "ses_per_logic_tree_path")
_WEIGHT_TOLERANCE = 1e-3
_MOST_SHARE_OFF_SCALE = 0.05
_UNLIKELY = 1e-4
_LAST_SPREADSHEET_ROW = 2**20


@dataclass(frozen=True)
class _FieldTables:
    """The events and sites in order, and the rows of shaking with their `event` and `site`."""

    events: pd.DataFrame
    sites: pd.DataFrame
    rows: pd.DataFrame


def compute(settings: GroundMotionFields, step: Step) -> Tables:
    fields = _read(settings, step)
    events, sites = fields.events, fields.sites
    _check_values(step, fields.rows)
    shaking = _in_order(fields)
    del fields
    _note_gaps(step, shaking, events, sites)
    if events.realization.isna().all():  # an engine gives every event at the same sites
        _note_separate_points(step, shaking, sites, settings.within_km)
    _apply_factor(settings, step, shaking)
    note_extent(step, sites.lon, sites.lat)
    events = events.assign(
        event=range(len(events)),
        source_id=events.source_id.astype("str").fillna(UNNAMED_SOURCE),
        mw=events.mw.fillna(settings.mw or np.nan),
        simulated=settings.simulated,
    )
    tables = {FIELD_EVENTS: events, FIELD_SITES: sites.assign(site=range(len(sites)))}
    if events.annual_rate.notna().any():
        tables[SOURCES] = pd.DataFrame(
            events.groupby("source_id", as_index=False).annual_rate.sum()
        )
    return tables | {FIELDS: shaking}


def _read(settings: GroundMotionFields, step: Step) -> _FieldTables:
    files = unpack(step.files)
    if is_run(files):
        unused = (*TABLE_OPTIONS, "simulated")
        refuse_settings(settings, step, unused, "a plain table, not to OpenQuake's exports")
        return _from_openquake(settings, step, read_run(files))
    refuse_settings(settings, step, _TIME, "OpenQuake's exports, not to a plain table")
    rows = _rows(settings, step, FIELD_TABLE, files, lambda: read_files(step, settings))
    return _from_table(settings, step, rows)


def _rows(
    settings: GroundMotionFields,
    step: Step,
    contract: Contract,
    files: Sequence[File],
    as_text: Callable[[], list[Table]],
) -> pd.DataFrame:
    """Read the columns that the files fill, with each row's `_file` and `_row`."""
    coded = _REPEATING if set(_MEASURES) & set(contract.names) else []
    rows = read_large(step, settings, contract, files, coded)
    if rows is None:
        rows = ingest(step, settings, contract, as_text())[[*contract.names, "_file", "_row"]]
        rows = rows.astype({name: "category" for name in coded if name in rows})
    return rows[[name for name in rows if rows[name].notna().any()]]


def _refuse(rows: pd.DataFrame, bad: Bools | pd.Series, rule: str, *shown: str) -> None:
    """Raise an error for the first bad row, with its values of the columns `shown`."""
    if count := int(bad.sum()):
        row = rows.iloc[int(bad.argmax())]
        values = (f"{n} is " + ("empty" if pd.isna(row[n]) else f"'{row[n]}'") for n in shown)
        more = f" The same goes for {how_many(count - 1, 'more row')}." * (count > 1)
        message = f"{rule}; here {list_of(values)}.{more}"
        raise InputError(Problem(row["_file"], f"row {row['_row']}", message))


def _look_up(rows: pd.DataFrame, key: str, among: pd.DataFrame) -> Ints:
    """Return each row's position in the table `among`, which must list its `key` once."""
    _refuse(among, among[key].duplicated(), f"{key} must not repeat", key)
    keys = rows[key].astype("category").cat
    found = pd.Index(among[key].astype("str")).get_indexer(keys.categories).astype(np.int32)
    positions: Ints = found[keys.codes.to_numpy()]
    _refuse(rows, positions < 0, f"{key} must be one of those in {among['_file'].iloc[0]}", key)
    return positions


def _by_id(events: pd.DataFrame) -> pd.DataFrame:
    """Shorter identifiers come first, so that numbers are in their own order."""
    ids = events.event_id.astype("str")
    ordered = events.assign(event_id=ids, _length=ids.str.len())
    return ordered.sort_values(["_length", "event_id"], ignore_index=True)


def _normalised(rows: pd.DataFrame, column: str) -> pd.Series:
    """Scale weights to add to 1, which they must do already but for their rounding."""
    if abs((total := rows[column].sum()) - 1) > _WEIGHT_TOLERANCE:
        message = f"{column} must sum to 1; here it sums to {total:.6g}."
        raise InputError(Problem(rows["_file"].iloc[0], "", message))
    return rows[column] / total


def _from_table(settings: GroundMotionFields, step: Step, rows: pd.DataFrame) -> _FieldTables:
    path, given = rows["_file"].iloc[0], [name for name in _OF_EVENT if name in rows]
    if not set(_MEASURES) & set(rows):
        message = f"there is no measure of shaking. Fill one of {list_of(_MEASURES)}."
        raise InputError(Problem(path, "header", f"{message} Name yours with 'columns'."))
    events = _by_id(rows[~rows.event_id.duplicated()])
    event = _look_up(rows, "event_id", events)
    for name in given:
        differs = rows[name].cat.codes.to_numpy() != events[name].cat.codes.to_numpy()[event]
        _refuse(rows, differs, f"an event's rows must all have one {name}", "event_id", name)
    events = events.reindex(columns=["event_id", "realization", *_OF_EVENT, "_file", "_row"])
    events = events.astype(dict.fromkeys(("annual_rate", "probability", "mw"), float))
    for name in {"annual_rate", "probability"} & set(given):
        _refuse(events, events[name].isna(), f"{name} must have a value", "event_id")
    if "annual_rate" in given and "probability" in given:
        message = "give annual_rate or probability, not both. 'columns' leaves one out, as null."
        raise InputError(Problem(path, "header", message))
    if "probability" in given:
        events["probability"] = _normalised(events, "probability")
    elif "annual_rate" not in given:
        refuse_settings(settings, step, ["simulated"], "a table with annual_rate or probability")
        events["probability"] = 1 / len(events)
        said = Label(
            "fields_equally_likely",
            "{path} has no annual_rate, so it is taken as {count} of one earthquake, all equally "
            "likely.",
            path=path,
            count=how_many(len(events), "field"),
        )
        step.note("assumption", "fields_equally_likely", said)

    lon, lat = (
        rows[n].cat.set_categories(sorted(rows[n].cat.categories)).cat for n in ("lon", "lat")
    )
    across = len(lat.categories)
    site, pairs = pd.factorize(
        lon.codes.to_numpy(np.int64) * across + lat.codes.to_numpy(), sort=True
    )
    sites = pd.DataFrame(
        {"lon": lon.categories[pairs // across], "lat": lat.categories[pairs % across]}
    )
    sites["site_id"] = sites.lon.astype("str") + " " + sites.lat.astype("str")
    return _FieldTables(events, sites, rows.assign(event=event, site=site.astype(np.int32)))


def _from_openquake(settings: GroundMotionFields, step: Step, run: Run) -> _FieldTables:
    def read(name: str) -> pd.DataFrame:
        file, contract = run.exports[name], OPENQUAKE_EXPORTS[name]
        known = {header for column in contract.columns for header in (column.name, *column.aliases)}
        return _rows(
            settings,
            step,
            contract,
            [file],
            lambda: [read_table(file, settings.encoding, known=known.__contains__)],
        )

    _note_files(step, run)
    events = _by_id(read("events"))
    years = _simulated_years(settings, step, run, events)
    if "realizations" in run.exports:
        realizations = read("realizations")
    else:
        rule = "with more than one realization, realizations_N.csv is needed for their weights"
        _refuse(events, events.rlz_id != "0", rule, "rlz_id")
        realizations = events[:1].assign(weight=1.0)
        step.note(
            "assumption",
            "one_realization",
            "There is no realizations file, so the run is taken to have one realization.",
        )
    realization = _look_up(events, "rlz_id", realizations)
    weight = _normalised(realizations, "weight").to_numpy()
    if years:
        events = events.assign(annual_rate=weight[realization] / years, probability=np.nan)
    else:
        counts = np.bincount(realization, minlength=len(weight))
        rule = "each realization of a scenario must have events"
        _refuse(realizations, (counts == 0) & (weight > 0), rule, "rlz_id")
        events = events.assign(
            annual_rate=np.nan, probability=weight[realization] / counts[realization]
        )
    events = events.assign(realization=events.rlz_id, source_id=None, mw=np.nan)
    if "ruptures" in run.exports:
        ruptures = read("ruptures")
        of_event = ruptures.iloc[_look_up(events, "rup_id", ruptures)].set_axis(events.index)
        events = events.assign(**of_event.filter(["source_id", "mw"]))

    sites = read("sitemesh")
    rule = "no two sites may have the same place"
    _refuse(sites, sites.duplicated(["lon", "lat"]), rule, "site_id", "lon", "lat")
    sites = sites.sort_values(["lon", "lat"], ignore_index=True)
    rows = read("gmf-data")
    if not set(_MEASURES) & set(rows):
        raise run.exports["gmf-data"].error("its columns of shaking are empty.")
    event, site = _look_up(rows, "event_id", events), _look_up(rows, "site_id", sites)
    if "rlz_id" in rows:
        codes = rows.rlz_id.cat
        differs = codes.codes.to_numpy() != codes.categories.get_indexer(events.rlz_id)[event]
        rule = f"an event's realization must be that in {run.exports['events'].path}"
        _refuse(rows, differs, rule, "event_id", "rlz_id")
    return _FieldTables(events, sites, rows.assign(event=event, site=site))


def _note_files(step: Step, run: Run) -> None:
    """Say what of the run is not used, and refuse one that has no measure to use."""
    usable = [header.lower() for header in OPENQUAKE_MEASURES.values()]
    unused = [header for header in run.measures if header.lower() not in usable]
    if unused == run.measures:
        raise run.exports["gmf-data"].error(
            f"it has no usable measure, only {list_of(unused) or 'other columns'}. Run OpenQuake "
            "with PGV or PGA among its intensity_measure_types.",
            "header",
        )
    if unused:
        message = Label(
            "field_measures_unused",
            "Only PGV and PGA are read from OpenQuake's fields. Not used: {columns}.",
            columns=list_of(unused),
        )
        step.note("assumption", "field_measures_unused", message)
    if run.unmarked:
        message = Label(
            "run_unconfirmed",
            "With no checksum in {paths}, nothing shows that the files are of one run.",
            paths=list_of(run.unmarked),
        )
        step.note("warning", "run_unconfirmed", message)
    if others := [file.path for file in run.others]:
        said = f"Not read, being other things: {list_of(others, 100)}."
        step.note("info", "others_passed_over", said, len(others))


def _simulated_years(
    settings: GroundMotionFields, step: Step, run: Run, events: pd.DataFrame
) -> float | None:
    """Return the years that each realization's events cover, or None if the run is a scenario."""
    path = run.exports.get("ruptures", run.exports["events"]).path
    found = {}
    for key in _TIME:
        stated, given = run.parameter(key), getattr(settings, key)
        if stated and given and stated != given:
            raise InputError(step.problem((key,), f"it is {given:g}, but {path} says {stated:g}."))
        found[key] = stated or given
    last = events.reindex(columns=["year", "ses_id"]).astype(float).max()
    # A scenario has one rupture, and its events have no year. An event-based run counts from 1.
    if events.rup_id.nunique() == 1 and not run.parameter(_TIME[0]):
        undated = np.isnan(last.year) and not last.ses_id > 1 and "ruptures" not in run.exports
        if last.year == 0 or (undated and not any(found.values())):
            refuse_settings(settings, step, _TIME, "an event-based run, and this is a scenario")
            return None
    if missing := [key for key, value in found.items() if not value]:
        message = (
            f"the events are not those of one scenario, so their rates need {' and '.join(missing)}"
            ". Only the comment row of ruptures_N.csv states the time. Export that file, or give "
            "the values of job.ini as this dataset's settings."
        )
        raise InputError(Problem(path, "", message))
    years, sets = found.values()
    if last.ses_id > sets:
        rule = f"ses_id can't exceed ses_per_logic_tree_path, which is {sets:g}"
        _refuse(events, events.ses_id > sets, rule, "ses_id")
    said = f"Each realization covers {sets:g} event sets of {years:g} years."
    step.note("info", "years_simulated", said, years * sets)
    return float(years * sets)


def _check_values(step: Step, rows: pd.DataFrame) -> None:
    """A few values beyond any on record come of scatter. Many of them come of a wrong unit."""
    path = rows["_file"].iloc[-1]
    if rows["_row"].iloc[-1] == _LAST_SPREADSHEET_ROW:
        message = Label(
            "spreadsheet_limit",
            "{path} ends at the last row that a spreadsheet holds. Was it cut short there?",
            path=path,
        )
        step.note("warning", "spreadsheet_limit", message, caveat="left_out")
    for column in (column for column in SHAKING_COLUMNS if column.name in rows):
        name, values, limit = column.name, rows[column.name], float(column.at_most or 0)
        _refuse(rows, values.isna(), f"{name} must have a value in every row, or in none", name)
        count = int((values > limit).sum())
        if count > max(1, _MOST_SHARE_OFF_SCALE * len(rows)) or count == len(rows):
            rule = f"{name} is above {limit:g} in {count / len(rows):.0%} of the rows"
            _refuse(rows, values > limit, f"{rule}, so its unit can't be {column.unit}", name)
        if count:
            message = Label(
                "field_values_extreme",
                "{column} is above {limit:g} in {count}, and reaches {greatest:.4g}. They are "
                "kept, as the tail of the engine's scatter.",
                column=name,
                limit=limit,
                count=how_many(count, "row"),
                greatest=values.max(),
            )
            step.note("warning", "field_values_extreme", message, count)
        if name != "jma_intensity" and values.max() < limit / 200:
            message = Label(
                "field_values_weak",
                "The greatest {column} is only {greatest:.3g}. Is its unit really {unit}?",
                column=name,
                greatest=values.max(),
                unit=column.unit,
            )
            step.note("warning", "field_values_weak", message, caveat="assumed")


def _in_order(fields: _FieldTables) -> pd.DataFrame:
    """Sort the shaking by event and site, each pair of which must come once."""
    rows = fields.rows
    shaking = rows.filter(["event", "site", *_MEASURES])
    pair = rows.event.to_numpy(np.int64) * len(fields.sites) + rows.site.to_numpy()
    if (pair[1:] > pair[:-1]).all():
        return shaking
    order = np.argsort(pair, kind="stable")
    pair.sort()
    again = np.zeros(len(rows), bool)
    again[order[1:][pair[1:] == pair[:-1]]] = True
    shown = rows.columns.intersection(["event_id", "site_id", "lon", "lat"])
    _refuse(rows, again, "no two rows may have the same event and site", *shown)
    return pd.DataFrame({name: shaking[name].to_numpy()[order] for name in shaking}, copy=False)


def _note_gaps(
    step: Step, shaking: pd.DataFrame, events: pd.DataFrame, sites: pd.DataFrame
) -> None:
    kept = f"{how_many(len(shaking), 'row')} kept, of {how_many(len(events), 'event')}"
    step.note("info", "rows_kept", f"{kept} at {how_many(len(sites), 'site')}.", len(shaking))
    shaken = shaking.event.nunique()
    if missing := len(events) * len(sites) - len(shaking):
        message = Label(
            "field_rows_missing",
            "Of {pairs:,} pairs of an event and a site, {missing:,} have no row, and are taken as "
            "no shaking. Events with no row at all: {events:,}.",
            pairs=len(events) * len(sites),
            missing=missing,
            events=len(events) - shaken,
        )
        step.note("assumption", "field_rows_missing", message, missing)
    last_empty = len(events) - 1 - int(shaking.event.iloc[-1])
    # The chance that so many of the last events would all be empty, by the share of those before.
    by_chance = (1 - shaken / (len(events) - last_empty + 1)) ** last_empty
    if by_chance < _UNLIKELY:
        message = Label(
            "last_events_empty",
            "The last {count:,} of the {total:,} events have no shaking at all, which lowers every "
            "figure. Was the file of fields cut short?",
            count=last_empty,
            total=len(events),
        )
        step.note("warning", "last_events_empty", message, last_empty, caveat="left_out")
    if len(still := sites.site_id.drop(shaking.site.unique())):
        message = Label(
            "sites_never_shaken",
            "No event has a row for these sites, so places near them are never shaken: {sites}.",
            sites=list_of(still),
        )
        step.note("warning", "sites_never_shaken", message, len(still), caveat="left_out")


def _note_separate_points(
    step: Step, shaking: pd.DataFrame, sites: pd.DataFrame, within_km: float
) -> None:
    """Warn if the event that shakes a site most has, as a rule, no row at the next site."""
    points_km = cartesian_km(sites.lon.to_numpy(), sites.lat.to_numpy())
    neighbour = KDTree(points_km).query(points_km, [2], distance_upper_bound=within_km)[1][:, 0]
    event, site = shaking.event.to_numpy(), shaking.site.to_numpy()
    values, greatest = shaking.iloc[:, 2].to_numpy(), np.zeros(len(sites))
    np.maximum.at(greatest, site, values)
    strongest = np.zeros(len(sites), event.dtype)
    peak = values == greatest[site]
    strongest[site[peak]] = event[peak]
    wanted = (strongest.astype(np.int64) * len(sites) + neighbour)[neighbour < len(sites)]
    pair = event.astype(np.int64) * len(sites) + site
    absent = pair.take(np.searchsorted(pair, wanted), mode="clip") != wanted
    if absent.sum() > len(wanted) / 4:
        step.note(
            "warning",
            "fields_on_separate_points",
            "Neighbouring sites often lack each other's events. A place meets only the events of "
            "its nearest site, so give every event at the same points.",
            caveat="left_out",
        )


def _apply_factor(settings: GroundMotionFields, step: Step, shaking: pd.DataFrame) -> None:
    amplitudes = [name for name in _MEASURES if name in shaking and name != "jma_intensity"]
    if not amplitudes:
        refuse_settings(settings, step, ["factor"], "amplitudes, which JMA intensity is not")
        return
    if changed := settings.factor != 1:
        shaking[amplitudes] *= settings.factor
    message = Label(
        "field_component",
        "The fields' {columns} are taken times {factor:g} ('factor'). Engines often give the "
        "geometric mean of two horizontal components, while Japanese curves go by the larger.",
        columns=list_of(amplitudes),
        factor=settings.factor,
    )
    step.note("assumption", "field_component", message, caveat="assumed" if changed else None)
