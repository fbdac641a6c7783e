"""The dataset structures: a register, read as railways keep it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.contract import any_of
from ...data_contracts.rail.stations import SAME_POST_KM, STRUCTURES, kilometre_post
from ...ingest.column_sources import named
from ...ingest.dataset import ingest
from ...ingest.headers import split, vocabulary
from ...ingest.reading import read_files
from ...readers.layout import Table
from ...steps.labels import Label, list_of
from ...steps.step import Step, Tables
from .kinds import Structures

_RANGE = re.compile(r"(.*\d\s*[a-z]*)\s*(?:[~〜–—―-]|to|から)\s*(-?\d.*)", re.IGNORECASE)
_POSTS = ("from_km", "to_km")
_AS_KEPT = replace(
    STRUCTURES,
    columns=(
        *(c.but(optional=True) if c.name in _POSTS else c for c in STRUCTURES.columns),
        kilometre_post("centre_km", "Its middle", optional=True, japanese="中心キロ程 中心"),
    ),
    rules=(
        any_of("a structure needs from_km, or centre_km and length_m", ("from_km",)),
        any_of("a structure needs to_km or length_m", ("to_km", "length_m")),
        *STRUCTURES.rules,
    ),
    needs_one_of=(("from_km", "centre_km"), ("to_km", "length_m")),
)


def compute(settings: Structures, step: Step) -> Tables:
    tables = read_files(step, settings)
    if header := _header_of_ranges(tables[0], settings):
        tables = [_with_two_posts(table, header) for table in tables]
        columns = {**settings.columns, "from_km": header, "to_km": f"to {header}"}
        unit = settings.units.get("from_km")
        units = settings.units | ({"to_km": unit} if unit else {})
        settings = settings.model_copy(update={"columns": columns, "units": units})
    rows = ingest(step, settings, _AS_KEPT, tables, _with_posts)
    by_posts_m = 1000 * (rows.to_km - rows.from_km)
    if len(odd := rows[(rows.length_m - by_posts_m).abs() > 2 + 0.01 * by_posts_m]):
        message = Label(
            "length_beside_posts",
            "These lengths are not those between their posts, and are used all the same, as at a "
            "break in the chainage: {rows}.",
            rows=list_of(
                f"{row.line} {row.from_km:g}–{row.to_km:g} km ({row.length_m:,.0f} m)"
                for row in odd.itertuples()
            ),
        )
        step.note("warning", "length_beside_posts", message, len(odd))
    return {STRUCTURES: rows}


def _header_of_ranges(table: Table, settings: Structures) -> str | None:
    """That of a column whose cells are like 0k000m～0k400m."""
    names = vocabulary(STRUCTURES.only("from_km")) | {"区間", "範囲", "range", "chainage"}
    headers = [header for header in table.cells if split(header)[0] in names]
    if given := settings.columns.get("from_km"):
        headers = named(list(table.cells), given)
    return next((h for h in headers if _two_posts(table.cells[h])[1].notna().any()), None)


def _two_posts(cells: pd.Series) -> pd.DataFrame:
    return cells.str.normalize("NFKC").str.extract(_RANGE).apply(lambda part: part.str.strip())


def _with_two_posts(table: Table, header: str) -> Table:
    if header not in table.cells:
        return table
    posts = _two_posts(table.cells[header])
    columns = {header: posts[0].fillna(table.cells[header]), f"to {header}": posts[1]}
    return replace(table, cells=table.cells.assign(**columns))


def _with_posts(rows: pd.DataFrame) -> pd.DataFrame:
    """Both posts of each row. Where posts repeat, one given by its length ends at the next."""
    length_km = rows.length_m / 1000
    start = rows.from_km.fillna(rows.centre_km - length_km / 2).round(6)
    end = rows.to_km.fillna(start + length_km).round(6)
    ordered = rows.assign(start=start, end=end).sort_values(
        ["start", "end"], ascending=[True, False]
    )
    after = ordered.groupby("line")[["start", "end"]].shift(-1).reindex(rows.index)
    runs_into = (after.start < end) & (after.end > end + SAME_POST_KM) & (after.start > start)
    end = np.where(runs_into & rows.to_km.isna(), after.start, end)
    return rows.assign(from_km=start, to_km=end)
