"""The dataset hazard_curves."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURES
from ...data_contracts.contract import Rule
from ...data_contracts.hazard.curves import CURVE_KEY, HAZARD_CURVES
from ...ingest.column_options import refuse_settings
from ...ingest.dataset import ingest
from ...ingest.headers import flat
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of
from ...models.hazard.recurrence import annual_rate
from ...problems import InputError, Problem
from ...readers.cells import numbers
from ...readers.files import File
from ...readers.jshis.maps import read_curve, read_map
from ...readers.layout import Table
from ...readers.units import MEASURE_UNITS
from ...steps.step import Step, Tables
from .cells import with_mesh_sizes
from .kinds import HazardCurves

_INTENSITY = re.compile(rf"(?:(?P<level>bedrock|surface)_)?(?P<measure>{'|'.join(MEASURES)})")
_PROBABILITY = re.compile(r"prob(?:ability)?_?(?P<years>\d+)_?y(?:ears|r)?|annual_probability")
_RULES = (
    Rule(
        "a curve must not repeat an intensity. Does 'site' or 'fractile' tell two curves apart?",
        ("intensity", "site", "fractile"),
        lambda f: f.duplicated([*CURVE_KEY, "intensity"], keep=False) & ~f["_rounded"],
        unique=True,
    ),
    Rule(
        "a point's annual_rate, probability and return period must agree",
        ("annual_rate", "probability", "return_period_years"),
        lambda f: f["_disagrees"],
    ),
)


def compute(settings: HazardCurves, step: Step) -> Tables:
    from_maps: set[str] = set()
    from_curves: set[str] = set()

    def jshis(file: File) -> list[Table] | None:
        if tables := read_curve(file, settings.earthquakes):
            from_curves.add(file.path)
        elif tables := read_map(file, settings.map_measure, settings.map_years):
            from_maps.update(table.path for table in tables)
        return tables

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        frame["_rounded"] = frame["_file"].isin(from_maps)  # a map gives JMA intensity to 0.1
        if frame.mesh_code.notna().any():
            frame = with_mesh_sizes(frame, settings, step, 250 if from_maps else None)
        return _with_rates(_named(frame), step)

    tables = [_understood(table, settings) for table in read_files(step, settings, jshis)]
    if not from_maps:
        refuse_settings(settings, step, ("map_measure", "map_years"), "a J-SHIS map")
    if not from_curves:
        refuse_settings(settings, step, ("earthquakes",), "a J-SHIS curve file")
    return {HAZARD_CURVES: ingest(step, settings, HAZARD_CURVES, tables, prepare, _RULES)}


def _understood(table: Table, settings: HazardCurves) -> Table:
    """Headers such as bedrock_pgv_cm_s and prob_30y say what our other columns would."""
    cells, said = table.cells, {*map(flat, table.cells), *settings.columns, *settings.supplied}
    for ours, pattern in (("intensity", _INTENSITY), ("probability", _PROBABILITY)):
        chosen = settings.columns.get(ours)
        if ours in said and not chosen:
            continue
        found = {h: m for h in ([chosen] if chosen else cells) if (m := pattern.fullmatch(flat(h)))}
        if len(found) > 1:
            message = f"each of {', '.join(found)} could be the {ours}. Choose with 'columns'."
            raise InputError(Problem(table.path, "header", message))
        for header, match in found.items():
            implied = {k: v or {"years": "1"}.get(k) for k, v in match.groupdict().items()}
            for name, value in implied.items():
                if value and name not in said:
                    cells = cells.assign(**{name: pd.Series(value, cells.index, dtype="str")})
            cells = cells if chosen else cells.rename(columns={header: ours})
            if header in table.formats:  # which are judged against the unit that it names
                unit = MEASURE_UNITS.get(implied.get("measure") or "")
                stated = (*table.stated_units, *filter(None, [unit]))
                formats = table.formats | {ours: table.formats[header]}
                table = replace(table, formats=formats, stated_units=stated)
    return replace(table, cells=cells)


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    nameless = frame.site.isna() & frame.mesh_code.isna()
    place = (frame.lon[nameless].astype("str") + ", " + frame.lat[nameless].astype("str")).fillna(
        "site"
    )
    labels = pd.Series(frame.fractile.dropna().unique(), dtype="str")
    tidy = numbers(labels).map("{:g}".format, na_action="ignore").fillna(labels.str.lower())
    fractile = frame.fractile.map(dict(zip(labels, tidy, strict=True)))
    fractile = fractile.astype("str").fillna("mean")
    return frame.assign(site=frame.site.fillna(frame.mesh_code).fillna(place), fractile=fractile)


def _with_rates(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    # Out-of-range values are left for the contract to name.
    with np.errstate(all="ignore"):
        from_chance = annual_rate(frame.probability.where(frame.probability < 1), frame.years)
    forms = pd.concat([frame.annual_rate, from_chance, 1 / frame.return_period_years], axis=1)
    forms = forms.where(np.isfinite(forms))
    frame["_disagrees"] = forms.max(axis=1) > 1.1 * forms.min(axis=1) + 1e-6
    frame["annual_rate"] = frame.annual_rate.fillna(forms.clip(lower=0).bfill(axis=1).iloc[:, 0])
    certain = (frame.probability == 1) & frame.annual_rate.isna()
    # One that follows a lower chance is a rise, which must be refused and not hidden.
    weakest = frame.intensity.where(~certain).groupby([frame[k] for k in CURVE_KEY], dropna=False)
    rising = certain & ~(frame.intensity <= weakest.transform("min"))
    frame.loc[rising, "annual_rate"] = 1000.0
    certain &= ~rising
    if certain.any():
        message = f"{how_many(certain.sum(), 'point')} of probability 1 left out, having no rate."
        step.note("info", "certain_points", message, certain.sum())
    if (still := (frame.intensity == 0) & ~certain).any():
        message = f"{how_many(still.sum(), 'point')} of no intensity left out."
        step.note("info", "zero_points", message, still.sum())
    if np.isfinite(from_chance).any():
        message = "A probability P in T years is taken as the annual rate −ln(1 − P)/T."
        step.note("assumption", "poisson_rates", message)
    frame = frame[~certain & ~still]
    # One cell of a map that has no curve to give is no reason to refuse all the others.
    if (bare := frame["_rounded"] & ~frame.duplicated("site", keep=False)).any():
        said = Label(
            "cells_without_curve",
            "Left out, with a single point: the cells {cells}.",
            cells=list_of(frame.site[bare]),
        )
        step.note("warning", "cells_without_curve", said, bare.sum(), caveat="left_out")
    return frame[~bare]
