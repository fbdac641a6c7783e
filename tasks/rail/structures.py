"""The dataset structures: a register, read as railways keep it."""

import re
from dataclasses import replace

import pandas as pd

from ...data_contracts.contract import any_of
from ...data_contracts.names import folded
from ...data_contracts.rail.stations import (
    BREAKS,
    SAME_POST_KM,
    STRUCTURES,
    kilometre_post,
    straddling,
)
from ...ingest.dataset import ingest
from ...ingest.headers import named, split, vocabulary
from ...ingest.reading import read_files
from ...labels import Label, list_of
from ...readers.layout import Table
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
        any_of("a structure needs a column from_km, or centre_km and length_m", ("from_km",)),
        any_of(
            "a structure needs to_km, or length_m with its unit in the header",
            ("to_km", "length_m"),
        ),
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
    rows = ingest(step, settings, _AS_KEPT, tables, lambda rows: _with_posts(rows, step))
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
    """Find the header of a column whose cells are like 0k000m～0k400m."""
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


def _with_posts(rows: pd.DataFrame, step: Step) -> pd.DataFrame:
    """Give each row both its posts, rising.

    Where posts repeat, a row ends where the next begins, if it gives its length or a row for the
    break says that they do.
    """
    rows, length_km = _rising(rows.assign(_is_cut=rows.to_km.isna()), step), rows.length_m / 1000
    start = rows.from_km.fillna(rows.centre_km - length_km / 2).round(6)
    rows = rows.assign(from_km=start, to_km=rows.to_km.fillna(start + length_km).round(6))
    is_break = rows.structure.map(folded, na_action="ignore").isin(BREAKS)
    repeats = rows[is_break & (rows.to_km <= rows.from_km) & ~rows["_misread"]]
    for line, post_km in zip(repeats.line, repeats.from_km, strict=True):
        rows["_is_cut"] |= (rows.line == line) & (rows.to_km == post_km)
    rows = rows.drop(index=repeats.index)
    ordered = rows[~straddling(rows)].sort_values(list(_POSTS), ascending=[True, False])
    after = ordered.groupby("line")[list(_POSTS)].shift(-1).reindex(rows.index)
    runs_into = rows["_is_cut"] & after.from_km.between(rows.from_km, rows.to_km, "neither")
    runs_into &= after.to_km > rows.to_km + SAME_POST_KM
    by_posts_m = (1000 * (rows.to_km - rows.from_km)).round(3)
    return rows.assign(
        to_km=rows.to_km.mask(runs_into, after.from_km),
        length_m=rows.length_m.fillna(by_posts_m.where(runs_into)),
    )


def _rising(rows: pd.DataFrame, step: Step) -> pd.DataFrame:
    """A line's register may be kept from its far end. One row alone is more likely a slip."""

    def share(which: pd.Series) -> pd.Series:
        return which.groupby(rows.line).transform("mean")

    length_km, fall_km = rows.length_m / 1000, rows.from_km.groupby(rows.line).diff(-1)
    down, up = (
        rows.to_km.isna() & (fall_km > 0) & ((fall_km - own_km).abs() < SAME_POST_KM)
        for own_km in (length_km, length_km.groupby(rows.line).shift(-1))
    )
    # With a post and a length, it is each row's reaching down to the next that shows it.
    falls = (share(down) > share(up)) & (share(down) > 0.3) & (share(fall_km < 0) == 0)
    falls |= (share(rows.to_km < rows.from_km) == 1) & rows.line.duplicated(keep=False)
    falls &= rows.to_km.notna() | length_km.notna()  # the others are refused as they stand
    if falls.any():
        message = Label(
            "register_descends",
            "The register of {lines} descends, so each row runs from its post downwards.",
            lines=list_of(rows.line[falls].unique()),
        )
        step.note("assumption", "register_descends", message)
    return rows.assign(
        from_km=rows.from_km.mask(falls, rows.to_km.fillna(rows.from_km - length_km)),
        to_km=rows.to_km.mask(falls, rows.from_km),
    )
