"""Compute a step's tables, hold them to their contracts, and store them."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from .. import library
from ..data_contracts.audit import LIBRARY_ENTRIES
from ..data_contracts.validation import conform
from ..labels import Label, list_of
from ..problems import InputError, OperationError
from .datasets import Dataset
from .kind import Kind
from .parquet import write_table
from .settings import Settings
from .step import Step, Tables
from .violations import Violations


def computed(kind: Kind, settings: Settings, step: Step) -> Tables:
    tables: Tables = kind.imported().compute(settings, step)
    if not (isinstance(settings, Dataset) and settings.library):
        return tables
    files = [file for file in step.files if settings.is_entry(file.path)]
    entries = [{"entry": Path(file.path).stem, **library.facts(file.data)} for file in files]
    for entry in entries:
        step.note("assumption", "library_entry", _stated(entry))
        if "caution" in entry:
            said = Label.written("library_caution", entry["caution"], caution=entry["caution_ja"])
            step.note("assumption", "library_caution", said, caveat="assumed")
    message = Label(
        "library_values",
        "Typical values from the library ({entries}), and not those of the study's own structures.",
        entries=list_of(settings.library),
    )
    step.note("assumption", "library_values", message, caveat="assumed")
    return tables | {LIBRARY_ENTRIES: pd.DataFrame(entries)[LIBRARY_ENTRIES.names]}


def _stated(entry: dict[str, str]) -> Label:
    """An entry has its own Japanese."""
    facts = (f"{label}: {entry[name].rstrip('.')}." for name, label in library.FACTS.items())
    japanese = {name: entry[f"{name}_ja"].rstrip("。") for name in library.FACTS}
    text = f"From {entry['entry']}. {' '.join(facts)}"
    return Label.written("library_entry", text, entry=entry["entry"], **japanese)


def validated(kind: Kind, step: Step, returned: Tables) -> Tables:
    """What was read from files has been judged in full already. The rest is our own work."""
    tables, problems = {}, []
    for contract in kind.tables:
        if contract not in returned:
            continue
        frame = returned.pop(contract)
        if step.validated.get(contract) is not frame:
            frame = conform(frame, contract)
            if failed := step.validate(contract, frame, quick=True):
                origin = list_of((file.path for file in step.files), 1) or contract.table
                problems += Violations(contract, frame, failed).problems(origin)
        tables[contract] = frame
    if returned:
        raise RuntimeError(f"{kind.name} doesn't declare {list_of(c.table for c in returned)}")
    if problems and kind.section == "datasets":
        raise InputError(*problems)
    if problems:
        raise OperationError(f"A computed table breaks its contract:\n{InputError(*problems)}")
    return tables


def save(folder: Path, step: Step, tables: Tables) -> None:
    records = {
        contract: conform(pd.DataFrame(rows), contract) for contract, rows in step.records.items()
    }
    for contract, frame in (tables | records).items():
        write_table(folder, contract, frame)
    step.validated.clear()  # the step may outlive its work, and these tables may be large
    pa.default_memory_pool().release_unused()
