"""The dataset components."""

import pandas as pd

from ...data_contracts.downtime import COMPONENTS, COMPONENTS_AS_READ, COMPONENTS_BY_CAUSE
from ...ingest.dataset import in_two_tables, ingest, read_places
from ...steps.step import Step, Tables
from .kinds import Components


def compute(settings: Components, step: Step) -> Tables:
    """Rows in `pgd_cm` go apart, as do those in `depth_m` of a component that shaking can stop."""
    rows = ingest(step, settings, COMPONENTS_AS_READ, read_places(step, settings))
    moved, flooded = (rows.measure.isin([measure]) for measure in ("pgd_cm", "depth_m"))
    apart = moved | (flooded & rows.component.isin(rows.component[~moved & ~flooded]))
    return in_two_tables(step, rows, apart, COMPONENTS, COMPONENTS_BY_CAUSE)


def listed(step: Step, name: str) -> pd.DataFrame:
    """Return a row for each component. One that only failed ground can stop has no curve here."""
    own, others = step.table(name, COMPONENTS), step.table(name, COMPONENTS_BY_CAUSE)
    alone = others[~others.component.isin(own.component)].drop(
        columns=["measure", "median", "beta"]
    )
    return pd.concat([own, alone], ignore_index=True) if len(alone) else own
