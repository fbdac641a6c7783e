"""Read a table from delimited text, a workbook, Parquet or JSON.

Every cell comes back as text, so that one set of rules reads them all.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .cells import as_text
from .files import DELIMITED_SUFFIXES, File
from .layout import ROWS, TOP_ROWS, Known, Table, as_table, find_header
from .limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from .text import decode_with_doubts, read_json, refuse_web_page

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (*DELIMITED_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")

_SEPARATORS = ",\t;|"
_CHARS_PER_CHUNK, _ROWS_PER_CHUNK = 2**22, 50_000


def read_table(
    file: File,
    encoding: str | None = None,
    sheet: str | None = None,
    known: Known = lambda name: False,
) -> Table:
    """`known` says whether a cell is a header that we expect, which helps to find their row."""
    if file.suffix == ".parquet":
        return read_parquet(file)
    if file.suffix in WORKBOOK_SUFFIXES:
        from .workbook import read_workbook  # most studies start sooner without openpyxl

        return read_workbook(file, sheet, known)
    text, encoding, doubts = decode_with_doubts(file, encoding)
    refuse_web_page(file, text)
    if file.suffix == ".json":
        table = _records(file, text)
    else:
        table = parse_table(file, text, (f"encoding {encoding}",), known)
    return replace(table, doubts=(*doubts, *table.doubts), encoding=encoding)


def has_records(file: File, encoding: str | None = None) -> bool:
    """Say whether the file is a JSON list, which GeoJSON never is."""
    return file.suffix == ".json" and decode_with_doubts(file, encoding)[0].lstrip().startswith("[")


def _records(file: File, text: str) -> Table:
    """A nested key is joined to its parent's by a dot."""
    records = read_json(file, text)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise file.error('as a table, JSON must be a list of records: [{"site": ...}, ...].')
    cells = pd.json_normalize(records).astype(object).map(as_text).astype("str")
    return Table(file.path, cells.set_axis(cells.index + 1), facts=("JSON records",))


def parse_table(
    file: File, text: str, facts: tuple[str, ...] = (), known: Known = lambda name: False
) -> Table:
    """The separator is the one that gives the best header. Rows that start with # are comments."""
    if "\r" in text:
        text = re.sub("\r\r?\n|\r", "\n", text)
    separators = _SEPARATORS
    if stated := re.match(r'"?sep=([^"\n])"?\n', text):  # Excel's way to name it
        separators, text = stated[1], text[stated.end() - 1 :]
    tops = {separator: _first_rows(text, separator, TOP_ROWS) for separator in separators}
    headers = {
        candidate: found for candidate, top in tops.items() if (found := find_header(top, known))
    }
    if not headers:
        raise file.error("it has no header row." if text.strip() else "it is empty.")
    separator = max(headers, key=lambda candidate: headers[candidate][1])
    chunks = _split(file, text, separator)
    table = as_table(file, tops[separator], chunks, headers[separator][0], known, separator)
    return replace(table, facts=(*facts, f"separator {separator!r}", *table.facts))


csv.field_size_limit(2**26)  # a cell may hold a long geometry


def _first_rows(text: str, separator: str, count: int) -> list[list[str]]:
    """Read the top rows leniently, to find the header."""
    reader = csv.reader(io.StringIO(text[: 2**20]), delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in row[: MOST_COLUMNS + 1]] for row in islice(reader, count)]


def _split(file: File, text: str, separator: str) -> Iterator[pa.ListArray]:
    """Yield every row, empty ones too, some at a time. Lines must end in a line feed."""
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


def open_parquet(file: File) -> pq.ParquetFile:
    try:
        opened = pq.ParquetFile(pa.BufferReader(file.data))
        about = opened.metadata
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise file.error(f"it can't be read as Parquet ({error}). Is it cut short?") from error
    if about.num_rows > MOST_ROWS or about.num_rows * about.num_columns > MOST_CELLS:
        raise file.error(f"it has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells.")
    if size > MOST_BYTES:
        raise file.error(f"it unpacks to more than {MOST_BYTES >> 30} GB.")
    return opened


def has_geometry(file: File) -> bool:
    return b"geo" in (open_parquet(file).metadata.metadata or {})


def read_parquet(file: File) -> Table:
    columns, others = {}, []
    try:
        table = open_parquet(file).read()
        for name, values in zip(table.column_names, table.columns, strict=True):
            try:
                text = pc.utf8_trim_whitespace(values.cast(pa.large_string()))
            except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
                others.append(name)
            else:
                columns[name] = pd.array(pc.if_else(pc.equal(text, ""), None, text), "str")
    except (pa.ArrowException, OSError, ValueError) as error:
        raise file.error(f"it can't be read as Parquet ({error}).") from error
    if len(set(table.column_names)) < table.num_columns:
        raise file.error("two of its columns have the same name.")
    facts = ("Parquet", *(f"column '{name}' is not plain values" for name in others))
    return Table(file.path, pd.DataFrame(columns, np.arange(1, len(table) + 1)), facts=facts)
