"""The dataset station_readings."""

import re
from dataclasses import replace

import pandas as pd

from ...data_contracts.contract import Rule
from ...data_contracts.hazard.readings import AMPLITUDES, BULLETIN, STATION_LIST, STATION_READINGS
from ...data_contracts.names import folded
from ...data_contracts.validation import conform
from ...ingest.column_options import TABLE_OPTIONS, refuse_settings
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of, term
from ...models.hazard.midorikawa_1999 import convert
from ...problems import InputError, Problem, suggest
from ...readers.archives import unpack
from ...readers.bulletins import (
    BULLETIN_SUFFIXES,
    TITLE,
    Bulletin,
    OtherTelegram,
    Station,
    read_bulletin,
    standing,
)
from ...readers.files import File
from ...readers.layout import Table
from ...readers.units import NOT_REPORTED, intensity_class
from ...steps.step import Step, Tables
from .kinds import StationReadings

_KNOWN_CLASS = Rule(
    "intensity_class must be a JMA class, such as 4, 5-, 5弱 or 6+",
    ("intensity_class",),
    lambda f: f.intensity_class.notna() & f.jma_intensity.isna(),
)


def compute(settings: StationReadings, step: Step) -> Tables:
    files = unpack(step.files)
    if not any(file.suffix in BULLETIN_SUFFIXES for file in files):
        refuse_settings(settings, step, ("earthquake", "drill"), "telegrams")
        return {STATION_READINGS: _readings(settings, step, read_files(step, settings))}
    refuse_settings(settings, step, [o for o in TABLE_OPTIONS if o != "on_bad_rows"], "a table")
    bulletin = _standing(step, files, settings.earthquake, settings.drill)
    facts = pd.DataFrame([{name: getattr(bulletin, name) for name in BULLETIN.names}])
    if not bulletin.stations:
        return {BULLETIN: facts, STATION_READINGS: pd.DataFrame()}
    return {BULLETIN: facts, STATION_READINGS: _readings(settings, step, [_as_table(bulletin)])}


def _as_table(bulletin: Bulletin) -> Table:
    rows = range(1, len(bulletin.stations) + 1)
    cells = pd.DataFrame(list(bulletin.stations), rows, Station._fields, dtype="str")
    return Table(bulletin.file.path, cells.mask(cells == ""), "station")


def _standing(step: Step, files: list[File], earthquake: str | None, drill: bool) -> Bulletin:
    """Return the latest telegram of the earthquake, which no other replaces."""
    bulletins, others = [], []
    for file in files:
        try:
            if file.suffix not in BULLETIN_SUFFIXES:
                message = "it is beside a telegram. A list of stations is a dataset of its own, "
                raise file.error(message + "of kind station_list, that 'stations' names.")
            bulletins.append(read_bulletin(file))
        except OtherTelegram as other:
            others.append(f"{file.path} ({other})")
    paths = list_of((file.path for file in files), 3)
    if not bulletins:
        message = f"only the telegram VXSE53, {TITLE}, has readings, and not {list_of(others, 3)}."
        raise InputError(Problem(paths, "", message))
    meant = [bulletin for bulletin in bulletins if bulletin.drill == drill]
    if not meant:
        message = (
            "it is a drill or a test, and no real earthquake. 'drill: true' rehearses with it."
        )
        raise InputError(Problem(paths, "", "it is no drill." if drill else message))
    others += [b.file.path for b in bulletins if b.drill != drill]
    ids = sorted({bulletin.earthquake_id for bulletin in meant})
    if earthquake not in ids and (earthquake or len(ids) > 1):
        message = f"name one of the earthquakes that {paths} tell of: {list_of(ids, 30)}."
        hint = suggest(earthquake or "", ids)
        raise InputError(step.problem(("earthquake",), message + hint))
    own = [b for b in meant if b.earthquake_id == (earthquake or ids[0])]
    latest = standing(own)
    if others:
        message = f"Not read, being drills or other telegrams: {list_of(others)}."
        step.note("info", "others_passed_over", message, len(others))
    if earlier := [bulletin.file.path for bulletin in own if bulletin is not latest]:
        message = f"{latest.file.path} is the latest, and replaces {list_of(earlier)}."
        step.note("info", "telegrams_replaced", message, len(earlier))
    if latest.drill:
        message = "This is a drill or a test. No such earthquake has happened."
        step.note("warning", "drill", message, caveat="assumed")
    if latest.action == "cancelled":
        said = Label(
            "withdrawn",
            "{agency} has withdrawn what it said of {earthquake}.",
            agency=term(latest.agency),
            earthquake=latest.earthquake_id,
        )
        step.note("warning", "withdrawn", said, caveat="left_out")
    return latest


def _readings(settings: StationReadings, step: Step, tables: list[Table]) -> pd.DataFrame:
    listed = step.table(settings.stations, STATION_LIST) if settings.stations else None

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        if frame.attrs["given"].isdisjoint(STATION_READINGS.needs_one_of[0]):
            message = "there is no column of jma_intensity, intensity_class or another measure."
            raise InputError(Problem(paths, "header", f"{message} Name yours with 'columns'."))
        return _settled(frame, listed)

    paths = list_of((table.path for table in tables), 3)
    rows = ingest(
        step, settings, STATION_READINGS, list(map(_blanked, tables)), prepare, (_KNOWN_CLASS,)
    )
    if rows.lon.isna().all():
        message = f"no station of {paths} has a place. Name a station_list dataset that has them."
        raise InputError(step.problem(("stations",), message))
    for measure in AMPLITUDES:
        if rows[measure].notna().any():
            said = Label(
                "readings_converted",
                "A station with no intensity has it converted from {measure}.",
                measure=term(measure),
            )
            step.note("assumption", "measure_converted", said)
    if len(silent := rows[rows.status == "not_reported"]):
        said = Label(
            "stations_not_reported",
            "{count} had not reported, and may have been shaken hardest of all: {stations}.",
            count=how_many(len(silent), "station"),
            stations=list_of(silent.station),
        )
        step.note("warning", "stations_not_reported", said, len(silent), caveat="left_out")
    if len(lost := rows[rows.status == "not_placed"].sort_values("jma_intensity", ascending=False)):
        named = (
            f"{name} ({at:.2g})" for name, at in zip(lost.station, lost.jma_intensity, strict=True)
        )
        said = Label(
            "stations_not_placed",
            "{count:,} of {total} can't be placed, and are left out. Is the list of the "
            "earthquake's date? From the strongest: {stations}.",
            count=len(lost),
            total=how_many(len(rows), "station"),
            stations=list_of(named),
        )
        step.note("warning", "stations_not_placed", said, len(lost), caveat="left_out")
    return rows


def _blanked(table: Table) -> Table:
    """A station that has not reported is left with no reading."""
    silent = table.cells.apply(lambda cells: cells.astype("str").str.contains(NOT_REPORTED))
    return replace(table, cells=table.cells.mask(silent))


def _settled(frame: pd.DataFrame, listed: pd.DataFrame | None) -> pd.DataFrame:
    """Settle each station's place, reading, width of class and status."""
    frame = frame.copy() if listed is None else _placed(frame, listed)
    written = frame.get("_jma_intensity", pd.Series(index=frame.index, dtype="str")).dropna()
    # Among numbers alone, a 4 is 4.0. Beside a 5弱 it is a class.
    classed = frame.jma_intensity.notna() & pd.to_numeric(written, errors="coerce").isna().any()
    words = frame.intensity_class.where(frame.jma_intensity.isna(), written[classed])
    known = {word: found for word in words.dropna().unique() if (found := intensity_class(word))}
    middle, width = (words.map({w: pair[at] for w, pair in known.items()}) for at in (0, 1))
    intensity = frame.jma_intensity.fillna(middle.astype(float))
    for measure in AMPLITUDES:
        amplitude = frame[measure].where(frame[measure] > 0).to_numpy(float)
        intensity = intensity.fillna(
            pd.Series(convert(amplitude, measure, "jma_intensity"), frame.index)
        )
    status = pd.Series("reported", frame.index).mask(frame.lon.isna(), "not_placed")
    return frame.assign(
        jma_intensity=intensity,
        class_width_jma=width.astype(float).fillna(0).where(intensity.notna()),
        status=status.mask(intensity.isna(), "not_reported"),
    )


def of_bulletin(bulletin: Bulletin, listed: pd.DataFrame | None) -> pd.DataFrame:
    """Return its readings quickly, with nothing validated."""
    cells = _blanked(_as_table(bulletin)).cells
    numbers = {n: pd.to_numeric(cells[n], errors="coerce") for n in ("lon", "lat", "jma_intensity")}
    return _settled(conform(cells.assign(**numbers), STATION_READINGS), listed)


def _placed(frame: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """Place stations by name and then by code, since JMA renumbers more than it renames."""
    frame = frame.copy()
    for column, key in (("station", station_name), ("station_code", _code)):
        places = listed.groupby(listed[column].map(key))[["lon", "lat"]].last()
        found = places.reindex(frame[column].fillna("").map(key)).set_axis(frame.index)
        unplaced = frame.lon.isna() & frame.lat.isna()
        frame.loc[unplaced, ["lon", "lat"]] = found[unplaced]
    return frame


def station_name(written: str) -> str:
    """A star marks a station that is not JMA's own."""
    return folded(written).rstrip("* ")


def _code(written: str) -> str:
    """A spreadsheet drops its leading zeros."""
    return re.sub(r"^0+|\.0$", "", folded(written))
