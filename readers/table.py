"""Tables: delimited text, workbooks, Parquet and JSON. Every dataset reads its tables here."""

import re
from dataclasses import replace

import pandas as pd

from . import delimited, parquet
from .cells import as_text
from .files import DELIMITED_SUFFIXES, File
from .layout import TOP_ROWS, Known, Table, as_table, find_header
from .text import decode_with_doubts, read_json, refuse_web_page

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (*DELIMITED_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")


def read_table(
    file: File,
    encoding: str | None = None,
    sheet: str | None = None,
    known: Known = lambda name: False,
) -> Table:
    """`known` says whether a cell is a header that we expect, which helps to find their row."""
    if file.suffix == ".parquet":
        return parquet.read_parquet(file)
    if file.suffix in WORKBOOK_SUFFIXES:
        from .workbook import read_workbook  # most studies start sooner without openpyxl

        return read_workbook(file, sheet, known)
    text, encoding, doubts = decode_with_doubts(file, encoding)
    refuse_web_page(file, text)
    if file.suffix == ".json":
        table = _records(file, text)
    else:
        table = parse_table(file, text, (f"encoding {encoding}",), known)
    return replace(table, doubts=(*doubts, *table.doubts))


def has_records(file: File, encoding: str | None = None) -> bool:
    """Whether it is a JSON list, which GeoJSON never is."""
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
    separators = delimited.SEPARATORS
    if stated := re.match(r'"?sep=([^"\n])"?\n', text):  # Excel's way to name it
        separators, text = stated[1], text[stated.end() - 1 :]
    tops = {separator: delimited.first_rows(text, separator, TOP_ROWS) for separator in separators}
    headers = {
        candidate: found for candidate, top in tops.items() if (found := find_header(top, known))
    }
    if not headers:
        raise file.error("it has no header row." if text.strip() else "it is empty.")
    separator = max(headers, key=lambda candidate: headers[candidate][1])
    chunks = delimited.split(file, text, separator)
    table = as_table(file, tops[separator], chunks, headers[separator][0], known, separator)
    return replace(table, facts=(*facts, f"separator {separator!r}", *table.facts))
