"""The dataset source_model."""

import pandas as pd

from ...data_contracts.hazard.sources import (
    EVENTS,
    FAULT_PATCHES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCES,
)
from ...ingest.column_options import TABLE_OPTIONS, note_scaled, refuse_settings
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of
from ...problems import InputError, suggest
from ...readers.archives import unpack
from ...readers.jshis.release import is_release, read_release
from ...steps.datasets import Factor, factors
from ...steps.step import Step, Tables
from .jshis_model import JshisModel
from .kinds import JshisOptions, SourceModel
from .shakemap_ruptures import ShakeMapRuptures
from .source_changes import changed_sources as changed_sources  # for `diff --explain`


def compute(settings: SourceModel, step: Step) -> Tables:
    files = unpack(step.files)
    if is_release(files):
        of_tables = [option for option in TABLE_OPTIONS if option != "scale"]
        refuse_settings(settings, step, of_tables, "a plain event table, not to a J-SHIS release")
        scale = _rate_factors(settings, step)
        release = read_release(files, settings.case, settings.without or ())
        return _scaled(JshisModel(release, settings, step).tables(), scale, step)

    refuse_settings(
        settings, step, tuple(JshisOptions.model_fields), "a J-SHIS release, not to an event table"
    )
    shakemaps = ShakeMapRuptures(settings, step)
    tables = read_files(step, settings, shakemaps.read, apart=shakemaps.apart)
    events = ingest(step, settings, EVENTS, tables)
    planes = shakemaps.planes(events)
    if (points := events.length_km.isna() & ~events.event_id.isin(planes.surface_id)).any():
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
    plain = ruptures[~ruptures.event_id.isin(planes.surface_id)]
    patches = plain.fillna(dict.fromkeys(RECTANGLE, 0.0)).assign(patch=1)
    sources = pd.DataFrame(ruptures.groupby("source_id", as_index=False).annual_rate.sum())
    return {
        EVENTS: events,
        RUPTURES: ruptures,
        FAULT_PATCHES: pd.concat([patches, planes]) if len(planes) else patches,
        SOURCES: sources.assign(source_name=sources.source_id.map(shakemaps.names)),
    }


def _rate_factors(settings: SourceModel, step: Step) -> list[Factor]:
    found = [factor for scale in settings.scale.values() for factor in factors(scale)]
    if set(settings.scale) - {"annual_rate"} or any(set(f.where) - {"source_id"} for f in found):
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
