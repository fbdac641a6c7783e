"""Find the table in a sheet of rows: below any titles, and above any notes."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..labels import Label, list_of
from . import units
from .cells import numbers
from .files import File
from .limits import MOST_CELLS, MOST_COLUMNS
from .number_formats import Display

ROWS = pa.list_(pa.string())
TOP_ROWS = 200  # the header is among these
_MOST_NOTES = 50
_NOTE = re.compile(
    r"[※*＊†]|[(（]?(注意?|注記|出典|出所|資料|備考|単位)(\W|\d|$)|(notes?|sources?)\b.*[:.)]",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(.*計|(grand )?totals?|sum)[:：]?", re.IGNORECASE)
_IN_YEN = re.compile(r"(単位\W*|[(（])円|\b(in|units?:)\s*(yen|jpy)\b", re.IGNORECASE)
_DITTOS = ("〃", "同上", "″")
Known = Callable[[str], bool]
Formats = dict[int, tuple[str, Display]]  # by row: where the column is, and how the cell is shown


@dataclass(frozen=True)
class Table:
    """Holds cells as trimmed text under the file's own headers, indexed by row in the file."""

    path: str
    cells: pd.DataFrame
    noun: str = "row"
    malformed: dict[int, str] = field(default_factory=dict)  # the reason, by row
    facts: tuple[str, ...] = ()  # what was understood of the file
    doubts: tuple[str, ...] = ()  # what may have been misunderstood
    separator: str = ""  # if it is delimited text
    stated_units: tuple[str, ...] = ()  # named in its titles or notes, for who knows which columns
    formats: dict[str, Formats] = field(default_factory=dict)  # that scale or label, by header
    remarks: tuple[str, ...] = ()  # its titles, comments and notes
    encoding: str | None = None  # of its text, if that had to be decoded
    crs_name: str = ""  # that a layer's shapes were converted from


def find_header(rows: Sequence[Sequence[str]], known: Known) -> tuple[int, tuple[int, ...]] | None:
    """Find the row with the most names that we know, or else the first of the usual width.

    Its index comes with a score of how well it fits.
    """
    filled = {
        at: [cell for cell in row if cell]
        for at, row in enumerate(rows)
        if any(row) and not row[0].startswith("#")
    }
    if not filled:
        return None
    usual, alike = Counter(len(rows[at]) for at in filled).most_common(1)[0]
    wide = np.median([len(cells) for cells in filled.values()])
    score = {at: len(set(filter(known, cells))) for at, cells in filled.items()}
    first = next(at for at, cells in filled.items() if len(cells) >= wide)
    # A word of ours in a row of data, such as "bridge", doesn't make that row the header.
    among_data = {at for at, cells in filled.items() if at > first and any(map(_is_number, cells))}
    best = max((at for at in filled if at not in among_data), key=lambda at: (score[at], -at))
    best = best if score[best] else first
    # With only data below it, a row that begins with # is the header, and no comment.
    if any(map(_is_number, filled[best])) and score[best] < 2:
        for at in reversed(range(best)):
            names = {cell for cell in map(_unhashed, rows[at]) if known(cell)}
            if at not in filled and len(rows[at]) == usual and len(names) > score[best]:
                return at, (len(names), (usual > 1) * alike, usual)
    return best, (score[best], (usual > 1) * alike, len(filled[best]))


def as_table(
    file: File,
    top: Sequence[Sequence[str]],
    chunks: Iterable[pa.ListArray],
    at: int,
    known: Known,
    separator: str = "",
    formats: Mapping[int, Formats] | None = None,
) -> Table:
    """`top` are the first of the rows that `chunks` has in full, and `at` is the header's."""
    header, facts, start = (
        [" ".join(cell.split()) for cell in top[at]],
        [f"header in row {at + 1}"],
        at + 1,
    )
    if not known(header[0]) and known(_unhashed(header[0])):
        header[0] = _unhashed(header[0])
    if len(header) > MOST_COLUMNS:
        raise file.error(f"it has more than {MOST_COLUMNS:,} columns.")
    if titles := [
        n + 1 for n, row in enumerate(top[:at]) if any(row) and not row[0].startswith("#")
    ]:
        facts.append(f"titles in rows {list_of(titles)}")
    above = [" ".join(row) for row in top[:at]]
    if start < len(top) and _is_units(top[start], top[start + 1 :]):
        marks = [cell.strip("()[]（）") for cell in (*top[start], *[""] * len(header))]
        header = list(map(_with_unit, header, marks))
        facts.append(f"units in row {(start := start + 1)}")
    for name, count in Counter(filter(None, header)).items():
        if count > 1 and (known(name) or not any(map(known, header))):
            raise file.error(f"the header names '{name}' more than once.")
    named = {name: place for place, name in enumerate(header) if name}
    cells, shape = _body(file, chunks, start, named)
    first = cells[next(iter(named))]

    # A comment has one cell. A row that only begins with # is data.
    hashed = first.str.startswith("#") & (0 in named.values())
    comment = hashed & (shape.filled == 1) & (len(named) > 1)
    notes, doubts, below = _notes(cells[~comment] if comment.any() else cells, shape, facts)
    if (hashed := hashed & ~comment).any():
        doubts.append(
            Label(
                "hashed_rows",
                "these rows begin with #, and are read as data all the same: {rows}",
                rows=list_of(cells.index[hashed]),
            )
        )
    stated = tuple(dict.fromkeys(unit for line in above + below for unit in units.mentioned(line)))
    stated += ("円",) * any(_IN_YEN.search(line) for line in above + below)
    cells = _without_dittos(cells, facts)
    if len(skipped := cells.index[comment].union(notes)):
        cells, shape = cells.drop(index=skipped), shape.drop(index=skipped)
    # One cell too many or too few shifts the rest into the wrong columns.
    width = max(named.values()) + 1
    odd = shape[(shape.last_filled >= width) | (shape.cells < width)] if separator else shape[:0]
    hint = Label("separator_in_value", ". Is there a '{mark}' inside a value?", mark=separator)
    malformed: dict[int, str] = {
        int(row): Label(
            "row_width",
            "it has {count} cells where the header has {width}{hint}",
            count=count,
            width=width,
            hint=hint if count > width else "",
        )
        for row, count in odd.cells.items()
    }
    shown = {name: formats[place] for name, place in named.items() if formats and place in formats}
    said = tuple(facts), tuple(doubts), separator, stated, shown, (*above, *below)
    return Table(file.path, cells, "row", malformed, *said)


def _without_dittos(cells: pd.DataFrame, facts: list[str]) -> pd.DataFrame:
    for name, column in cells.items():
        if (ditto := column.isin(_DITTOS)).any():
            cells[name] = column.mask(ditto, column.fillna("").mask(ditto).ffill()).replace(
                "", None
            )
            facts.append(f"ditto marks in '{name}'")
    return cells


def _with_unit(name: str, mark: str) -> str:
    is_unit = mark.strip("-") and mark.lower() not in ("単位", "unit", "units", "無次元")
    has_it = re.search(rf"[(\[（]{re.escape(mark)}[)\]）]$", name)
    return f"{name} ({mark})" if name and is_unit and not has_it else name


def _unhashed(cell: str) -> str:
    return cell.lstrip("# ")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+", cell))


def _is_units(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    marks = {at: mark for at, cell in enumerate(row) if (mark := cell.strip("()[]（）-"))}
    known = [at for at, mark in marks.items() if units.parse(mark)]
    if (
        not known
        or 2 * len(known) < len(marks)
        or any(re.match(r"[-+]?\d", m) for m in marks.values())
    ):
        return False
    # Names such as g and m spell units too. Above other names, and with no brackets, they are data.
    under = [cell for other in below for at in known for cell in other[at : at + 1] if cell.strip()]
    bracketed = any(row[at] != marks[at] for at in known)
    return bracketed or not under or any(re.match(r"\W*\d", cell) for cell in under)


def _body(
    file: File, chunks: Iterable[pa.ListArray], start: int, named: dict[str, int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows from `start` that aren't empty, and each one's count of cells and values."""
    columns: dict[str, list[pa.Array]] = {name: [] for name in named}
    shapes, passed, kept = [], 0, 0
    for chunk in chunks:
        skip = min(max(start - passed, 0), len(chunk))
        rows, first_number, passed = chunk[skip:], passed + skip + 1, passed + len(chunk)
        values = pc.utf8_trim_whitespace(rows.flatten())
        count = pc.list_value_length(rows).to_numpy()
        begins, has_text = np.cumsum(count) - count, pc.binary_length(values).to_numpy() > 0
        where = np.flatnonzero(has_text)
        before, after = np.searchsorted(where, [begins, begins + count])
        used = np.flatnonzero(after > before)
        if (kept := kept + len(used)) * len(named) > MOST_CELLS:
            raise file.error(f"it has more than {MOST_CELLS:,} cells.")
        count, begins = count[used], begins[used]
        for name, place in named.items():
            cell = np.minimum(begins + place, len(has_text) - 1)
            taken = values.take(pa.array(cell, mask=(place >= count) | ~has_text[cell]))
            columns[name].append(taken.cast(pa.large_string()))
        counts = {
            "cells": count,
            "filled": (after - before)[used],
            "last_filled": where[after[used] - 1] - begins,
        }
        shapes.append(pd.DataFrame(counts, first_number + used, dtype="int32"))
    shape = pd.concat(shapes)
    arrays = {name: pd.array(pa.chunked_array(parts), "str") for name, parts in columns.items()}
    return pd.DataFrame(arrays, shape.index), shape


def _notes(
    cells: pd.DataFrame, shape: pd.DataFrame, facts: list[str]
) -> tuple[list[int], list[str], list[str]]:
    """Find the rows at the foot that are no data. Return them, any doubts, and their text.

    A lone cell there may be a row cut short, so it takes a mark, a sentence or a gap to be a note.
    """
    tail = cells.tail(_MOST_NOTES + 1)
    texts = {row: " ".join(row_cells.dropna()) for row, row_cells in tail.iterrows()}
    notes: list[int] = []
    candidates: list[int] = []
    doubts: list[str] = []
    for row, above in zip(tail.index[:0:-1], tail.index[-2::-1], strict=True):
        text, filled = texts[row], shape.filled[row]
        marked = bool(_NOTE.match(text)) and not any(map(_is_number, tail.loc[row].dropna()[1:]))
        if not (
            filled == 1 < len(cells.columns)
            or (marked and filled < min(max(len(cells.columns), 2), 3))
            or (marked and row > above + 1)
        ):
            break
        candidates.insert(0, row)
        prose = len(text.split()) >= 4 or "。" in text or not text
        if marked or prose or (row > above + 1 and not _is_number(text)):
            notes = list(candidates)
    if notes:
        facts.append(f"notes in rows {list_of(notes)}")
        if not _NOTE.match(texts[notes[0]]) and texts[notes[0]]:
            doubts.append(
                Label(
                    "taken_as_notes",
                    "from row {row}, '{text}', it is taken to be notes",
                    row=notes[0],
                    text=texts[notes[0]][:40],
                )
            )
    words = [texts[row] for row in notes]
    end = len(cells) - len(notes) - 1
    if end > 0 and any(_TOTAL.fullmatch(cell) for cell in cells.iloc[end].dropna()[:1]):
        # Its name alone could be a real one's, so most of its numbers must be sums.
        sums = [
            _is_sum(column)
            for _, column in cells.iloc[: end + 1].items()
            if _is_number(str(column.iloc[-1]))
        ]
        if 2 * sum(sums) > len(sums) or (end > 2 and any(sums)):
            doubts.append(
                Label(
                    "total_left_out",
                    "row {row} is a total of the others, and is left out",
                    row=cells.index[end],
                )
            )
            notes = [int(cells.index[end]), *notes]
    return notes, doubts, words


def _is_sum(column: pd.Series) -> bool:
    """Say whether the last cell is the sum of the rest, under either meaning of a comma."""
    for text in (column.str.replace(",", ""), column.str.replace(".", "").str.replace(",", ".")):
        values = numbers(text)
        if values.iloc[-1] and np.isclose(values.iloc[:-1].sum(), values.iloc[-1], rtol=1e-3):
            return True
    return False
