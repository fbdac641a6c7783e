"""Read Excel workbooks, as the values that their cells hold."""

import io
import re
from collections import defaultdict
from dataclasses import replace
from datetime import time, timedelta
from typing import Any

import openpyxl
import pyarrow as pa

from ..labels import Label, list_of
from ..problems import InputError, suggest
from .archives import open_zip
from .files import File
from .layout import ROWS, TOP_ROWS, Formats, Known, Table, as_table, find_header
from .library_warnings import caught_warnings
from .limits import MOST_COLUMNS, MOST_WORKBOOK_BYTES
from .number_formats import Display, display
from .text import composed

_MOST_MERGED_CELLS = 1_000_000


class _Formatted(str):
    """This number's format scales or labels it, and goes with it into merged cells."""

    shown: Display


def read_workbook(file: File, sheet: str | None, known: Known) -> Table:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.error("it has a password, or is in Excel's old format. Save it as a plain xlsx.")
    try:
        packed = open_zip(file, MOST_WORKBOOK_BYTES)
        with caught_warnings():  # of styles and extensions, which hold no values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=calculated)
                for calculated in (True, False)
            )
            name = _chosen(file, values, sheet, known)
            rows = _rows(values[name])
            xml = packed.read(values[name]._worksheet_path)
            if re.search(rb"<(\w+:)?f[ >/]", xml):
                _mark_uncalculated(rows, values[name], formulas[name])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise file.error(f"it can't be read as a workbook ({error}). Is it cut short?") from error
    found = find_header(rows[:TOP_ROWS], known)
    if not found:
        raise file.error(f"its sheet '{name}' is empty.")
    at = _fill_merged(file, rows, xml, found[0])
    table = as_table(
        file, rows[:TOP_ROWS], [pa.array(rows, ROWS)], at, known, "", _formats(rows, name)
    )
    hidden = len(re.findall(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"', xml))
    doubt = Label(
        "hidden_rows",
        "{count:,} of its rows are hidden or filtered, and are read all the same",
        count=hidden,
    )
    return replace(
        table,
        facts=(f"sheet '{name}'", *table.facts),
        doubts=(*table.doubts, doubt) if hidden else table.doubts,
    )


def _formats(rows: list[list[str]], sheet: str) -> dict[int, Formats]:
    formats: dict[int, Formats] = defaultdict(dict)
    for number, row in enumerate(rows, 1):
        for at, cell in enumerate(row):
            if isinstance(cell, _Formatted):
                column = f"sheet '{sheet}', cell {openpyxl.utils.get_column_letter(at + 1)}"
                formats[at][number] = column, cell.shown
    return formats


def _chosen(file: File, book: Any, sheet: str | None, known: Known) -> str:
    names = [worksheet.title for worksheet in book.worksheets]
    if sheet is None:
        shown = [worksheet for worksheet in book.worksheets if worksheet.sheet_state == "visible"]
        found = {
            worksheet.title: find_header(_rows(worksheet, TOP_ROWS), known) for worksheet in shown
        }
        used = {name: header[1][0] for name, header in found.items() if header}
        # A cover sheet may have a word of ours, but hardly two.
        likely = [name for name, score in used.items() if score >= 2] or list(used) or names[:1]
        if len(likely) == 1:
            return likely[0]
    if sheet not in names:
        raise file.error(
            f"set 'sheet' to one of its sheets: {list_of(names)}.{suggest(sheet or '', names)}"
        )
    return str(sheet)


def _rows(sheet: Any, most: int | None = None) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would lose rows
    rows = sheet.iter_rows(max_row=most)
    return [
        [_shown(cell) for cell in row[: MOST_COLUMNS + 1]]
        for _, row in zip(range(2**20), rows, strict=False)
    ]


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, time | timedelta):
        since = (
            value
            if isinstance(value, timedelta)
            else timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
        )
        minutes, seconds = divmod(round(since.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(value, cell.number_format or "")
    return "" if value is None else composed(str(value).strip())


def _number(value: float, code: str) -> str:
    shown, text = display(code, value), str(value)
    if shown.percent:
        text = f"{100 * value:.15g}%"
    elif float(value).is_integer():
        form = re.sub(r'".*?"|[\\_*].', "", code)
        text = f"{value:.0f}".zfill(len(form) if re.fullmatch("0+", form) else 0)
    if not value or (shown.scale == 1 and (shown.percent or not shown.label)):
        return text
    formatted = _Formatted(text)
    formatted.shown = shown
    return formatted


def _mark_uncalculated(rows: list[list[str]], values: Any, formulas: Any) -> None:
    """A program that writes a formula may leave its value to Excel. That is no empty cell."""
    formulas.reset_dimensions()
    for row, shown, written in zip(rows, values.iter_rows(), formulas.iter_rows(), strict=False):
        for at, (text, value, formula) in enumerate(zip(row, shown, written, strict=False)):
            if not text and formula.data_type == "f" and value.data_type == "n":
                row[at] = "#a formula with no value: open and save the workbook"


def _fill_merged(file: File, rows: list[list[str]], xml: bytes, header: int) -> int:
    """A value merged down a column stands in each of its rows. Returns the header's last row."""
    spans = [
        openpyxl.utils.range_boundaries(ref.decode())
        for ref in re.findall(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"', xml)
    ]
    if sum(max(last - first, 0) for _, first, _, last in spans) > _MOST_MERGED_CELLS:
        raise file.error(f"it has more than {_MOST_MERGED_CELLS:,} merged cells.")
    end = header
    for column, first, _, last in spans:
        if 0 < first <= len(rows) and column <= len(rows[first - 1]):
            for row in rows[first:last]:
                row += [""] * (column - len(row))
                row[column - 1] = rows[first - 1][column - 1]
            end = max(end, min(last, len(rows), TOP_ROWS) - 1) if first - 1 == header else end
    if end > header:  # a header of two rows, the lower of which may have units or finer names
        for first_column, first, last_column, _ in spans:
            if (
                first - 1 == header
                and first_column <= len(rows[header])
                and last_column <= MOST_COLUMNS
            ):
                rows[header][first_column:last_column] = [rows[header][first_column - 1]] * (
                    last_column - first_column
                )
        upper, lower = rows[header], rows[end] + [""] * len(rows[header])
        rows[end] = [
            below if above in ("", below) else f"{above} {below}".strip()
            for above, below in zip(upper + [""] * len(rows[end]), lower, strict=True)
        ]
    return end
