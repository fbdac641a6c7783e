"""Delimited text tables. Every kind of dataset reads its tables here."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from ..problems import listing
from .files import File
from .text import decode, refuse_web_page

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_SEPARATORS = ",\t;|"
_ROWS_PER_CHUNK = 100_000


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text under the file's own headers, indexed by their row in the file."""

    path: str
    cells: pd.DataFrame
    noun: str = "row"
    malformed: dict[int, str] = field(default_factory=dict)  # the reason, by row
    facts: tuple[str, ...] = ()  # what was understood of the file
    doubts: tuple[str, ...] = ()  # what may have been misunderstood


def read_table(file: File, encoding: str | None = None) -> Table:
    text, encoding = decode(file, encoding)
    refuse_web_page(file, text)
    return parse_table(file, text, facts=(f"encoding {encoding}",))


def parse_table(file: File, text: str, facts: tuple[str, ...] = ()) -> Table:
    """The header is the first row that is neither empty nor a comment, which starts with #."""
    lines = io.StringIO(text, newline=None)
    first = next((line for line in lines if line.strip() and not line.startswith("#")), None)
    if first is None:
        raise file.error("it is empty.")
    lines.seek(0)
    separator = max(_SEPARATORS, key=first.count)
    rows = _rows(file, lines, separator)
    header = next((cells for _, cells in rows if not cells[0].startswith("#")), None)
    if header is None:
        raise file.error("it has no header row.")
    repeated = [name for name, count in Counter(header).items() if name and count > 1]
    if repeated:
        raise file.error(f"the header names '{repeated[0]}' more than once.")

    named = [at for at, name in enumerate(header) if name]
    width = named[-1] + 1
    malformed, chunks = {}, []
    hashed = []
    rows = (row for row in rows if width == 1 or any(row[1][1:]) or row[1][0][0] != "#")
    while chunk := list(islice(rows, _ROWS_PER_CHUNK)):
        for number, cells in chunk:
            if cells[0].startswith("#"):
                hashed.append(number)
            # One cell too many or too few shifts the rest into the wrong columns.
            if any(cells[width:]) or len(cells) < width:
                malformed[number] = f"it has {len(cells)} cells where the header has {width}" + (
                    f". Is there a '{separator}' inside a value?" if len(cells) > width else ""
                )
        columns = list(zip_longest(header, *(cells for _, cells in chunk), fillvalue=""))
        index = np.array([number for number, _ in chunk])
        chunks.append(
            pd.DataFrame({header[at]: columns[at][1:] for at in named}, index, dtype="str")
        )
    cells = (
        pd.concat(chunks)
        if chunks
        else pd.DataFrame(columns=[header[at] for at in named], dtype="str")
    )
    doubts = (f"these rows begin with #, and are read as data all the same: {listing(hashed)}",)
    return Table(
        file.path, cells.where(cells != ""), "row", malformed, facts, doubts * bool(hashed)
    )


def _rows(file: File, lines: io.StringIO, separator: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for number, raw in enumerate(reader, start=1):
            cells = [cell.strip() for cell in raw]
            if any(cells):
                yield number, cells
    except csv.Error as error:
        raise file.error(
            f"its quotation marks don't pair up ({error}).", f"row {number + 1}"
        ) from error
