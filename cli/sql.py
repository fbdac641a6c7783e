"""The command `sql` prints the answer to a query as a table, CSV or JSON."""

import csv
import json
import math
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..engine.paths import warehouse_of
from ..warehouse.sql import Answer, ask
from .tables import print_table


def sql(study: Path, warehouse: Path | None, query: str, form: str) -> None:
    with warehouse_of(study, warehouse).reading() as connection:
        {"table": _table, "csv": _csv, "json": _json}[form](ask(connection, query))


def _table(answer: Answer) -> None:
    rows = list(answer.rows)
    numeric = [
        any(isinstance(row[at], int | float | Decimal) for row in rows)
        for at in range(len(answer.columns))
    ]
    print_table(answer.columns, [list(map(_cell, row)) for row in rows], numeric)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e18 else f"{value:.8g}"
    return "" if value is None else str(value).replace("\n", " ")


def _csv(answer: Answer) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(answer.columns)
    writer.writerows(answer.rows)


def _json(answer: Answer) -> None:
    """Print a list of objects. A repeated column name gets a number, so that none is lost."""
    names: list[str] = []
    for name in answer.columns:
        choices = (name, *(f"{name}_{n}" for n in range(1, len(answer.columns) + 1)))
        names.append(next(choice for choice in choices if choice not in names))
    rows = [
        json.dumps(_plain(dict(zip(names, row, strict=True))), ensure_ascii=False)
        for row in answer.rows
    ]
    print("[" + ",\n ".join(rows) + "]")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
