"""The dataset source_model, and how two releases of it differ."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.hazard.sources import (
    EVENTS,
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCES,
)
from ...ingest.column_options import TABLE_OPTIONS, note_scaled, refuse_settings
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of, term
from ...models.hazard.surfaces import strips
from ...problems import InputError, suggest
from ...readers.archives import unpack
from ...readers.files import File
from ...readers.jshis.release import is_release, read_release
from ...readers.layout import Table
from ...readers.shakemap import Rupture, read_rupture
from ...readers.table import has_records
from ...steps.datasets import Factor, factors
from ...steps.step import Step, Tables
from .jshis_model import jshis_tables
from .kinds import JshisOptions, SourceModel
from .ruptures import usual_type

_GEOMETRY = ["lon", "lat", "depth_km", *RECTANGLE]
Release = Callable[[Contract], pd.DataFrame]
_NOT_SHAPE = "dataset", "annual_rate", "event_id", "surface_id"


def compute(settings: SourceModel, step: Step) -> Tables:
    files = unpack(step.files)
    if is_release(files):
        of_tables = [option for option in TABLE_OPTIONS if option != "scale"]
        refuse_settings(settings, step, of_tables, "a plain event table, not to a J-SHIS release")
        scale = _rate_factors(step, settings.scale)
        release = read_release(files, settings.case, settings.without or ())
        return _scaled(jshis_tables(settings, step, release), scale, step)

    refuse_settings(
        settings, step, tuple(JshisOptions.model_fields), "a J-SHIS release, not to an event table"
    )
    return _from_events(settings, step)


def _from_events(settings: SourceModel, step: Step) -> Tables:
    """Read plain tables of earthquakes, and ShakeMap's rupture.json files."""
    names: dict[str, str | None] = {}
    patches_of: dict[str, pd.DataFrame] = {}  # by file

    def shakemap(file: File) -> list[Table] | None:
        if file.suffix != ".json" or has_records(file, settings.encoding):
            return None
        rupture = read_rupture(file, settings.encoding)
        names[rupture.event_id] = rupture.name
        table, patches = _rupture_table(settings, step, file, rupture)
        if patches is not None:
            patches_of[file.path] = patches
        return [table]

    # No two ruptures' files are taken for versions of one table.
    tables = read_files(
        step, settings, shakemap, apart=lambda t: t.path if t.noun == "rupture" else None
    )
    events = ingest(step, settings, EVENTS, tables)
    ids = events.drop_duplicates("_file").set_index("_file").event_id
    planes = {ids[path]: patches for path, patches in patches_of.items() if path in ids}
    if (points := events.length_km.isna() & ~events.event_id.isin(list(planes))).any():
        spare = len(tables[0].cells.columns) - events[EVENTS.names].notna().any().sum()
        doubtful = points.all() and spare >= len(RECTANGLE)
        advice = (
            Label(
                "name_rectangle",
                " If other columns give {columns}, name them with 'columns'.",
                columns=list_of(RECTANGLE),
            )
            if doubtful
            else ""
        )
        message = Label(
            "point_sources",
            "{count} with no rectangle taken as points.{advice}",
            count=how_many(points.sum(), "event"),
            advice=advice,
        )
        step.note("warning" if doubtful else "assumption", "point_sources", message, points.sum())
    ruptures = events.assign(
        source_id=events.source_id.fillna(events.event_id),
        surface_id=events.event_id,
        correction="none",
    ).sort_values("event_id")
    plain = ruptures[~ruptures.event_id.isin(list(planes))]
    patches = plain.fillna(dict.fromkeys(RECTANGLE, 0.0)).assign(patch=1)
    sources = pd.DataFrame(ruptures.groupby("source_id", as_index=False).annual_rate.sum())
    return {
        EVENTS: events,
        RUPTURES: ruptures,
        FAULT_PATCHES: pd.concat(
            [
                patches,
                *(p.assign(surface_id=event, patch=p.index + 1) for event, p in planes.items()),
            ]
        ),
        SOURCES: sources.assign(source_name=sources.source_id.map(names)),
    }


def _rate_factors(step: Step, scales: Mapping[str, Any]) -> list[Factor]:
    found = [factor for scale in scales.values() for factor in factors(scale)]
    if set(scales) - {"annual_rate"} or any(set(f.where) - {"source_id"} for f in found):
        message = "of a J-SHIS release it takes only annual_rate, for all or by source_id."
        raise InputError(step.problem(("scale",), message))
    return found


def _scaled(tables: Tables, scale: list[Factor], step: Step) -> Tables:
    known = tables[SOURCES].source_id
    for factor in scale:
        named = factor.where.get("source_id")
        for name in sorted(set(named or ()) - set(known)):
            message = f"there is no source '{name}'.{suggest(name, known)}"
            raise InputError(step.problem(("scale", "annual_rate"), message))
        for table in (tables[c] for c in (RUPTURES, SEISMICITY_GRID, SOURCES) if c in tables):
            chosen = table.source_id.isin(named or known).to_numpy()
            table["annual_rate"] = table.annual_rate.mask(chosen, table.annual_rate * factor.factor)
        note_scaled(step, "annual_rate", factor.factor, {"source_id": named} if named else None)
    return tables


def _rupture_table(
    settings: SourceModel, step: Step, file: File, rupture: Rupture
) -> tuple[Table, pd.DataFrame | None]:
    """Return a ShakeMap rupture as a table of one event, and its patches unless it is a point."""
    given, patches = {*settings.supplied, *settings.columns}, None
    if rupture.point is not None:
        lon, lat, depth_km = rupture.point
    else:
        if fixed := sorted({*given, *settings.scale, *settings.units} & set(_GEOMETRY)):
            raise InputError(step.problem((), f"{file.path} fixes {fixed[0]} itself."))
        rows = np.concatenate([strips(*edges) for edges in rupture.segments])
        patches = pd.DataFrame(rows, columns=_GEOMETRY)
        lon, lat, depth_km = _centre(patches)
    if not rupture.magnitude and "mw" not in given:
        raise file.error("its metadata has no 'mag'. Give one, as in 'constants: {mw: 7.0}'.")
    row = {"event_id": rupture.event_id, "lon": lon, "lat": lat, "depth_km": depth_km}
    row["mw"] = rupture.magnitude
    if "type" not in given:
        row["type"] = _assumed_type(step, file.path, depth_km)
    if "annual_rate" not in given:
        row["annual_rate"] = 0
        step.note(
            "assumption",
            "rupture_without_rate",
            "A ShakeMap rupture has no annual rate, so it serves a scenario only, unless "
            "'constants' gives it one.",
        )
    cells = pd.DataFrame(row, [1], dtype="str")
    return Table(file.path, cells, "rupture", facts=("ShakeMap rupture",)), patches


def _assumed_type(step: Step, path: str, depth_km: float) -> str:
    kind = usual_type(depth_km)
    message = Label(
        "rupture_type_from_depth",
        "{path} gives no type of earthquake. Its centre is {depth:.0f} km deep, so it is taken "
        "as {type}. 'constants' can set the type.",
        path=path,
        depth=depth_km,
        type=term(kind),
    )
    step.note("assumption", "rupture_type_from_depth", message, caveat="assumed")
    return kind


def _centre(patches: pd.DataFrame) -> tuple[float, float, float]:
    """Return the mean by area, with longitudes taken the short way across the 180th meridian."""
    places = np.unwrap(patches.lon, period=360), patches.lat, patches.depth_km
    lon, lat, depth_km = np.average(places, axis=1, weights=patches.length_km * patches.width_km)
    return (lon + 180) % 360 - 180, lat, depth_km


def changed_sources(before: Release, after: Release) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each source that differs: its id, and its columns of audit.explained_sources."""
    both = _described(before).add_suffix("_was").join(_described(after), how="outer")
    for row in both.itertuples():
        was, now = (None if pd.isna(r) else r for r in (row.annual_rate_was, row.annual_rate))
        if was is None or now is None:
            change = "removed" if now is None else "added"
        else:
            differs = not np.isclose(was, now, 1e-9, 0), row.shape_was != row.shape
            change = ("", "rate", "ruptures", "both")[differs[0] + 2 * differs[1]]
        name = next((n for n in (row.source_name, row.source_name_was) if pd.notna(n)), None)
        if change:
            said = {"source_name": name, "change": change, "rate_before": was, "rate_after": now}
            wording = row.name_wording if pd.notna(row.source_name) else row.name_wording_was
            yield row.Index, said | {"name_wording": None if pd.isna(wording) else wording}


def _described(release: Release) -> pd.DataFrame:
    """Return each source's name and total rate, and as `shape` a hash of all else about it."""
    sources, ruptures = release(SOURCES).set_index("source_id"), release(RUPTURES)
    surfaces = _hashes(release(FAULT_PATCHES), "surface_id")
    source_of = ruptures.set_index("event_id").source_id
    parts = release(PATTERN_EARTHQUAKES)
    shape = pd.Series(np.uint64(0), sources.index)
    for table in (ruptures, parts.assign(source_id=parts.event_id.map(source_of))):
        table = table.assign(surface=table.surface_id.map(surfaces))
        shape += _shaped(table, sources).reindex(shape.index, fill_value=0)
    shape += _shaped(release(SEISMICITY_GRID), sources).reindex(shape.index, fill_value=0)
    return sources[["source_name", "name_wording", "annual_rate"]].assign(shape=shape.astype("str"))


def _shaped(table: pd.DataFrame, sources: pd.DataFrame) -> pd.Series:
    if "annual_rate" in table:
        share = table.annual_rate / table.source_id.map(sources.annual_rate).astype(float)
        table = table.assign(share=share.round(9))
    return _hashes(table, "source_id")


def _hashes(table: pd.DataFrame, key: str) -> pd.Series:
    """Hash the rows of each key, whatever their order."""
    rows = pd.util.hash_pandas_object(table.drop(columns=[*_NOT_SHAPE], errors="ignore"), False)
    return (rows >> np.uint64(24)).groupby(table[key].array).sum()
