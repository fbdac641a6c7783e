"""Shake each oscillator with each of its motions, scaled to each intensity."""

import numpy as np
import pandas as pd

from ...data_contracts.fragility import (
    MOTION_SAMPLES,
    MOTIONS,
    OSCILLATORS,
    SYNTHETIC_MOTIONS,
    SYNTHETIC_SAMPLES,
)
from ...data_contracts.names import matching
from ...labels import Label, how_many, list_of, phrase
from ...models.arrays import Floats
from ...models.constants import GAL_PER_G
from ...models.fragility.oscillator import peak_ductility
from ...problems import Problem, listing, raise_if_any
from ...steps.joins import Known
from ...steps.step import Step
from .kinds import Fragility

_PGA_GAL = np.geomspace(50, 5000, 16)
_LEVELS = {"pga_gal": _PGA_GAL, "pga_g": _PGA_GAL / GAL_PER_G, "pgv_cm_s": _PGA_GAL / 10}
_DEFAULTS = {"damping": 0.05, "hardening": 0.0}
FEW_MOTIONS = 10


def responses_to_motions(settings: Fragility, step: Step) -> pd.DataFrame:
    """Rows as a `responses` dataset would have them."""
    name = str(settings.motions)
    tables = MOTIONS, MOTION_SAMPLES
    if step.upstream[name].kind == "synthetic_motions":
        tables = SYNTHETIC_MOTIONS, SYNTHETIC_SAMPLES
    motions = step.table(name, tables[0]).set_index("record")
    motions["pga_g"] = motions.pga_gal / GAL_PER_G
    by_record = step.table(name, tables[1]).groupby("record").acceleration_gal
    samples = {record: acceleration.to_numpy() for record, acceleration in by_record}
    oscillators = _oscillators(settings, step, motions.index)
    levels = np.array(settings.intensities or _LEVELS[settings.measure])
    jobs = list(oscillators.explode("record").join(motions, on="record").itertuples())

    def shake(at: int) -> Floats:
        job = jobs[at]
        return peak_ductility(
            samples[job.record],
            job.time_step_s,
            levels / getattr(job, settings.measure),
            *(job.period_s, job.yield_coefficient, job.damping, job.hardening),
        )

    peaks = []
    for peak in step.workers.map(shake, range(len(jobs))):
        peaks.append(peak)
        step.workers.progress("time histories", len(peaks) / len(jobs))
    step.note("info", "time_histories", f"{len(jobs) * len(levels):,} time histories.")
    return pd.DataFrame(
        {
            "structure": np.repeat([job.structure for job in jobs], len(levels)),
            "weight": np.repeat([job.weight for job in jobs], len(levels)),
            "intensity": np.tile(levels, len(jobs)),
            "response": np.concatenate(peaks),
        }
    )


def _oscillators(settings: Fragility, step: Step, records: pd.Index) -> pd.DataFrame:
    """With `record`, the list of its motions, and `weight` shared among them."""
    name = str(settings.oscillators)
    table = step.table(name, OSCILLATORS)
    for column, value in _DEFAULTS.items():
        if count := table[column].isna().sum():
            message = Label(
                "oscillator_default",
                "In {count}, {column} is taken as {value:g}.",
                count=how_many(count, "oscillator"),
                column=phrase(column),
                value=value,
            )
            step.note("assumption", f"default_{column}", message, count)
    known = Known(step, MOTIONS.only("record")[0], records, f"'{settings.motions}'")
    table["record"] = [
        list(records[matching(records, known.patterns([pattern], step.path_of(name)))])
        for pattern in table.records.fillna("*")
    ]
    count = table.record.map(len)
    raise_if_any(
        [
            Problem(
                step.path_of(name),
                f"structure '{row.structure}'",
                f"'{row.records}' matches none of the motions: {listing(records)}.",
            )
            for row in table[count == 0].itertuples()
        ]
    )
    if len(few := table.structure[count < FEW_MOTIONS].unique()):
        message = Label(
            "few_motions",
            "The scatter of {structures} is rough: it is from fewer than {count} motions.",
            structures=list_of(few),
            count=FEW_MOTIONS,
        )
        step.note("warning", "few_motions", message, count.min())
    return table.fillna(_DEFAULTS).assign(weight=table.weight.fillna(1) / count)
