"""Split delimited text into rows of cells."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from .files import File
from .limits import MOST_COLUMNS, MOST_ROWS

SEPARATORS = ",\t;|"
ROWS = pa.list_(pa.string())
_CHARS_PER_CHUNK, _ROWS_PER_CHUNK = 2**22, 50_000
csv.field_size_limit(2**26)  # a cell may hold a long geometry


def first_rows(text: str, separator: str, count: int) -> list[list[str]]:
    """A lenient look at the top, to find the header."""
    reader = csv.reader(io.StringIO(text[: 2**20]), delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in row[: MOST_COLUMNS + 1]] for row in islice(reader, count)]


def split(file: File, text: str, separator: str) -> Iterator[pa.ListArray]:
    """Every row, empty ones too, some at a time. Lines must end in \\n."""
    if text.count("\n") > MOST_ROWS:
        raise file.error(f"it has more than {MOST_ROWS:,} rows.")
    if '"' in text:
        yield from _quoted(file, text, separator)
        return
    for lines in _chunks(text):
        yield pc.split_pattern(pc.split_pattern(pa.array([lines]), "\n").flatten(), separator)


def _chunks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARS_PER_CHUNK)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def _quoted(file: File, text: str, separator: str) -> Iterator[pa.ListArray]:
    lines = (line for chunk in _chunks(text) for line in io.StringIO(chunk + "\n"))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, number = [], 0
    try:
        for number, row in enumerate(reader, 1):
            rows.append(row)
            if number % _ROWS_PER_CHUNK == 0:
                yield pa.array(rows, ROWS)
                rows = []
    except csv.Error as error:
        raise file.error(
            f"its quotation marks don't pair up ({error}).", f"row {number + 1}"
        ) from error
    yield pa.array(rows, ROWS)
