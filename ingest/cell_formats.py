"""Cells whose format shows another number, or another unit, than their header leads us to read."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ..data_contracts.contract import Contract
from ..problems import Problem, raise_if_any
from ..readers import units
from ..readers.layout import Table
from ..readers.number_formats import Display
from ..steps.datasets import Dataset
from ..steps.step import Step
from .headers import Header, says_unit, unit_of


def check_formats(
    step: Step,
    settings: Dataset,
    contract: Contract,
    table: Table,
    sources: Mapping[str, Sequence[Header]],
    rows: pd.Index,
) -> tuple[str, ...]:
    """Refuse what is ambiguous among the cells used. Returns the units that their formats name."""
    currency, problems, named = step.study.get("currency", ""), [], list[str]()
    for column in contract.columns:
        settled = column.name in (*settings.units, *settings.constants)
        if settled or column.type not in ("number", "integer"):
            continue
        our_unit = unit_of(column, currency)
        wanted = units.MEASURE_UNITS.values() if our_unit is None else [our_unit]
        in_titles = (
            stated_unit
            for stated_unit in table.stated_units
            if any(units.factor(stated_unit, target_unit, currency) for target_unit in wanted)
        )
        titled = next(in_titles, None)
        for header in sources.get(column.name, ()):
            unit = header.unit or (our_unit if says_unit(header, column) else titled)
            for place, shown in _displays(table, header, rows):
                if unit and _conflicts(shown, unit, currency):
                    message = (
                        f"'{header.text}' is said to be in {unit.removesuffix(' money')}, but the "
                        f"format {shown.code} shows another "
                        f"{'unit' if shown.scale == 1 else 'number'} than the cell holds. Set "
                        f"'units: {{{column.name}: ...}}' to the unit of the number held, which "
                        "Excel's formula bar shows."
                    )
                    problems.append(Problem(table.path, place, message))
                    break
                if shown.scale == 1 and not header.unit:
                    named += units.mentioned(shown.label)
    raise_if_any(problems)
    return tuple(named)


def _displays(table: Table, header: Header, rows: pd.Index) -> Iterator[tuple[str, Display]]:
    """Each one in the column, with its first cell."""
    seen = set()
    for row, (letter, shown) in table.formats.get(header.text, {}).items():
        if shown not in seen and row in rows:
            seen.add(shown)
            yield f"{letter}{row}", shown


def _conflicts(shown: Display, unit: str, currency: str) -> bool:
    """Yen shown in thousands, and labelled 千円, agree with a header that says yen."""
    labelled = units.factor(shown.label, unit, currency) if shown.label else None
    return not math.isclose(shown.scale * (labelled or 1), 1)
