"""Tables of fragility curves, which may also come as OpenQuake's NRML."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..data_contracts.contract import Contract
from ..data_contracts.curves import as_read, curve_set
from ..labels import Label, list_of
from ..problems import Problem, raise_if_any
from ..readers.files import File
from ..readers.layout import Table
from ..readers.openquake import NRML_LIMITS, read_fragility
from ..steps.datasets import Dataset
from ..steps.step import Step, Tables
from .dataset import in_two_tables, ingest
from .reading import read_files

_NEGLIGIBLE_CHANCE = 1e-3


def ingest_curves(
    step: Step,
    settings: Dataset,
    contract: Contract,
    apart: Contract,
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda frame: frame,
) -> Tables:
    """Read the dataset. An unusable NRML function is an error, unless `where` leaves it out.

    Rows for displacement and depth go `apart`, but for a structure that has only those for depth.
    """
    models: dict[str, pd.DataFrame] = {}

    def from_nrml(file: File) -> list[Table] | None:
        if file.suffix != ".xml":
            return None
        table = read_fragility(file)
        if "loss" in contract.names and "loss" not in {*settings.supplied, *settings.columns}:
            raise file.error(
                "NRML has no losses. Give them as in 'columns: {loss: structure_state}', 'values: "
                f"{{loss: {{{table.cells.structure_state.iloc[0]}: 50000, ...}}}}' and "
                "'constants: {per_length_m: 100}'."
            )
        cells = models[file.path] = table.cells
        if "severity" not in contract.names:  # its states are numbers
            cells = cells.assign(state=cells.severity).drop(columns="severity")
        return [replace(table, cells=cells.drop(columns=["fault", *NRML_LIMITS]))]

    def checked(frame: pd.DataFrame) -> pd.DataFrame:
        for path, cells in models.items():
            _check(step, path, cells.loc[frame["_row"][frame["_file"] == path]])
        return prepare(frame)

    tables = read_files(step, settings, from_nrml, also=(".xml",))
    rows = ingest(step, settings, as_read(contract), tables, checked)
    only_depth = (rows.measure == "depth_m").groupby(rows.structure).transform("all")
    return in_two_tables(step, rows, (curve_set(rows) != "") & ~only_depth, contract, apart)


def _check(step: Step, path: str, curves: pd.DataFrame) -> None:
    """Refuse the functions at fault, and say how far NRML's limits would move the others."""
    faults = curves.dropna(subset="fault").drop_duplicates("structure")
    raise_if_any(
        [
            Problem(path, f"function '{name}'", f"{fault}. 'where' can leave its structure out.")
            for name, fault in zip(faults.structure, faults.fault, strict=True)
        ]
    )
    limits = curves[list(NRML_LIMITS)].astype(float).replace(0, np.nan)
    if limits.isna().all(axis=None):
        return
    median, beta = curves["median"].astype(float), curves.beta.astype(float)
    chance = ndtr(np.log(limits.div(median, axis=0)).div(beta, axis=0))
    moved = chance.assign(maxIML=1 - chance.maxIML).max(axis=1)
    matters = moved > _NEGLIGIBLE_CHANCE
    message = Label(
        "nrml_limits",
        "{path}: noDamageLimit, minIML and maxIML are not applied, so the curves of {structures} "
        "are lognormal throughout. Their chances differ from OpenQuake's by up to {chance:.2g}.",
        path=path,
        structures=list_of(curves.structure[matters if matters.any() else moved.notna()].unique()),
        chance=moved.max(),
    )
    if matters.any():
        step.note("warning", "nrml_limits", message, moved.max(), caveat="assumed")
    else:
        step.note("assumption", "nrml_limits", message, moved.max())
