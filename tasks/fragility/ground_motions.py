"""The dataset ground_motions."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ...data_contracts.fragility import MOTION_SAMPLES, MOTIONS
from ...ingest.column_options import TABLE_OPTIONS, refuse_settings
from ...ingest.dataset import ingest
from ...ingest.layers import named_files, without_copies
from ...ingest.reading import known_headers, plain_table
from ...labels import Label, list_of
from ...models.fragility.motions import peak_velocity_cm_s
from ...problems import InputError, Problem, raise_if_any
from ...readers.archives import unpack_twice
from ...readers.layout import Table
from ...readers.motions import Motion, is_companion, read_motions
from ...readers.table import TABLE_SUFFIXES
from ...steps.step import Step, Tables
from .kinds import GroundMotions


def compute(settings: GroundMotions, step: Step) -> Tables:
    motions, plain, others, problems = [], [], [], []
    for file in unpack_twice(step.files):
        try:
            if is_companion(file):
                others.append(file)
            elif found := read_motions(file, settings.encoding):
                motions += found
            elif file.suffix in TABLE_SUFFIXES:
                plain.append(file)
            else:
                others.append(file)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    if settings.layer and plain:
        named = named_files(step, plain, settings.layer)
        others, plain = others + [file for file in plain if file not in named], named
    known = known_headers(step, settings)
    tables = [plain_table(step, settings, file) for file in plain]
    # Beside records, a table with none of our headers is a list of stations or the like.
    strange = {table.path for table in tables if not any(map(known, table.cells))}
    if motions or len(strange) < len(tables):
        others += [file for file in plain if file.path in strange]
        tables = [table for table in tables if table.path not in strange]
    if others:
        shown = list_of(file.path for file in others)
        said = Label(
            "not_accelerations", "Not read, being no records of acceleration: {paths}.", paths=shown
        )
        step.note("warning", "files_not_read", said, len(others), caveat="left_out")
    wanted = ("horizontal", "borehole" if settings.borehole else "surface")
    if unwanted := [motion.record for motion in motions if motion.sensor not in wanted]:
        message = f"Left out, as vertical or from the other sensor: {list_of(unwanted)}."
        step.note("info", "components_left_out", message, len(unwanted))
    motions = [motion for motion in motions if motion.sensor in wanted]
    if settings.borehole and (above := [m.record for m in motions if m.sensor == "horizontal"]):
        said = Label(
            "not_from_borehole",
            "Kept with the borehole records, though not known to be such: {records}.",
            records=list_of(above),
        )
        step.note("warning", "not_from_borehole", said, len(above))
    if tables:
        motions += _from_tables(settings, step, without_copies(step, tables, known))
    else:
        refuse_settings(settings, step, TABLE_OPTIONS, "a plain table, not to records")
    path = list_of((file.path for file in step.files), 3)
    if not motions:
        raise InputError(
            Problem(
                path, "", "it has no horizontal K-NET, KiK-net, AT2 or JMA record of acceleration."
            )
        )
    if twice := [name for name, n in Counter(m.record for m in motions).items() if n > 1]:
        raise InputError(Problem(path, "", f"two records have the same name: {list_of(twice)}."))
    return dict(zip((MOTIONS, MOTION_SAMPLES), as_tables(motions), strict=True))


def as_tables(motions: Iterable[Motion]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a table of the records, and one of their samples."""
    records, samples = [], []
    for motion in motions:
        values, step_s = motion.acceleration_gal, motion.time_step_s
        peaks = {"pga_gal": np.abs(values).max(), "pgv_cm_s": peak_velocity_cm_s(values, step_s)}
        records.append(
            {"record": motion.record, "time_step_s": step_s, "samples": len(values), **peaks}
        )
        history = {"time_s": np.arange(len(values)) * step_s, "acceleration_gal": values}
        samples.append(pd.DataFrame({"record": motion.record, **history}))
    return pd.DataFrame(records), pd.concat(samples)


def _from_tables(settings: GroundMotions, step: Step, tables: list[Table]) -> Iterator[Motion]:
    for table in tables:
        if "record" not in (*map(str.lower, table.cells), *settings.columns, *settings.supplied):
            table.cells["record"] = table.path
    rows = ingest(step, settings, MOTION_SAMPLES, tables).sort_values("time_s")
    for record, samples in rows.groupby("record"):
        steps_s = np.diff(samples.time_s)
        if not len(steps_s) or np.ptp(steps_s) >= 0.02 * steps_s.mean():
            message = "it has no one time step: time_s must rise by the same amount in each row."
            raise InputError(Problem(samples["_file"].iloc[0], f"record '{record}'", message))
        yield Motion(record, "horizontal", steps_s.mean(), samples.acceleration_gal.to_numpy())
