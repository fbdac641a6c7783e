"""Write tables as CSV, Parquet, GeoPackage or an Excel workbook."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from pyogrio.errors import DataLayerError, DataSourceError

from ..data_contracts.contract import Column
from ..labels import how_many
from ..problems import InputError, Problem
from ..warehouse.history import Recorded

Warn = Callable[[str], None]
# What a spreadsheet takes for a formula, in narrow or wide letters and after any blanks.
_FORMULA = r"\s*[=+\-@＝＋－＠]"

# Excel's own limits.
_MOST_ROWS, _LONGEST_TEXT, _LONGEST_NAME = 1_048_576, 32_767, 31
# What XML can't hold is written as _xHHHH_, and so is the start of what would be read as that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class Sheet:
    name: str
    grain: str
    columns: Sequence[Column]
    frame: pd.DataFrame

    def flat(self) -> pd.DataFrame:
        """Return the table with any geometry as well-known text, to a centimetre."""
        if "geometry" not in self.frame:
            return self.frame.copy()
        return self.frame.assign(geometry=shapely.to_wkt(self.frame["geometry"].to_numpy(), 7))


def csv(sheet: Sheet, path: Path, warn: Warn) -> None:
    """Excel reads UTF-8 only after a byte-order mark."""
    frame, guarded = sheet.flat(), 0
    for column in sheet.columns:
        if column.type == "text":
            texts = frame[column.name].astype("str")
            risky = texts.str.match(_FORMULA, na=False) & ~texts.str.fullmatch(
                r"[-+][0-9.]+", na=False
            )
            frame[column.name] = texts.mask(risky, "'" + texts)
            guarded += risky.sum()
    if guarded:
        warn(
            f"{sheet.name}: an apostrophe is put before {how_many(guarded, 'cell')} that Excel "
            "would take for a formula. The other formats keep the text as it is."
        )
    frame.to_csv(
        path,
        index=False,
        encoding="utf-8-sig",
        lineterminator="\r\n",
        date_format="%Y-%m-%d %H:%M:%S",
    )


def parquet(sheet: Sheet, path: Path, warn: Warn) -> None:
    with_crs(sheet.frame).to_parquet(path, index=False)


def gpkg(sheets: Sequence[Sheet], path: Path, run: Recorded, warn: Warn) -> None:
    """Write a layer for each table. One with `lon` and `lat` and no geometry becomes points."""
    for sheet in sheets:
        frame = sheet.frame
        if {"lon", "lat"} <= set(frame):
            points = pd.Series(shapely.points(frame[["lon", "lat"]].to_numpy(float)), frame.index)
            points = points.where(frame.lon.notna(), None)
            shapes = frame.get("geometry", points)
            frame = frame.assign(geometry=shapes.where(shapes.notna(), points))
        if "geometry" in frame and frame["geometry"].isna().all():
            frame = frame.drop(columns="geometry")
        try:
            pyogrio.write_dataframe(
                with_crs(frame),
                path,
                layer=sheet.name.replace(".", "_"),
                driver="GPKG",
                dataset_options={"VERSION": "1.2"},  # QGIS on an older GDAL warns of later ones
                layer_options={"DESCRIPTION": f"{sheet.grain}. From {run}."},
            )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error


def with_crs(frame: pd.DataFrame) -> pd.DataFrame:
    if "geometry" not in frame:
        return frame
    return gpd.GeoDataFrame(frame, geometry="geometry", crs="EPSG:4326")


def xlsx(sheets: Sequence[Sheet], path: Path, run: Recorded, warn: Warn) -> None:
    frames = [_fitting(sheet) for sheet in sheets]
    short = [sheet.name.partition(".")[2] for sheet in sheets]
    titles = [
        (name if short.count(name) == 1 else sheet.name)[:_LONGEST_NAME]
        for name, sheet in zip(short, sheets, strict=True)
    ]
    about: list[Sequence[Any]] = [
        (None, None, f"{run.summary['study'] or 'Quakeline'}: {run}."),
        (None, None, f"Money is in {run.summary['currency']}."),
    ]
    for title, sheet in zip(titles, sheets, strict=True):
        about.append((title, None, f"{sheet.name}. {sheet.grain}."))
        about += [(title, column.name, column.comment) for column in sheet.columns]
    book = Workbook(write_only=True)
    try:
        for title, frame in zip(titles, frames, strict=True):
            widths = [max(12, len(name) + 2) for name in frame]
            _add(book, title, list(frame), frame.itertuples(index=False), widths)
        _add(book, "about", ["sheet", "column", "meaning"], about, [28, 28, 110])
        book.save(buffer := io.BytesIO())
    finally:
        for page in book:  # after a failed write, an open sheet prints a traceback as we exit
            with suppress(Exception):
                page.close()
    path.write_bytes(buffer.getvalue())


def _fitting(sheet: Sheet) -> pd.DataFrame:
    frame, advice = sheet.flat(), "Choose other tables, or the format parquet or gpkg."
    if len(frame) >= _MOST_ROWS:
        message = f"its {len(frame):,} rows are more than Excel holds. {advice}"
        raise InputError(Problem(sheet.name, "", message))
    for name in (column.name for column in sheet.columns if column.type in ("text", "geometry")):
        if any(len(_escaped(text)) > _LONGEST_TEXT for text in frame[name].dropna().unique()):
            message = f"a value is longer than Excel's {_LONGEST_TEXT:,} letters. {advice}"
            raise InputError(Problem(sheet.name, f"column {name}", message))
    return frame


def _add(
    book: Workbook, title: str, header: list[str], rows: Iterable[Sequence[Any]], widths: list[int]
) -> None:
    page = book.create_sheet(title)
    page.freeze_panes = "A2"
    for at, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(at)].width = width

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else getattr(value, "item", lambda: value)()
        cell = WriteOnlyCell(page, _escaped(value))
        cell.data_type = "s"  # or text that begins with = would be a formula
        return cell

    page.append([_bold(cell(name)) for name in header])
    for row in rows:
        page.append(list(map(cell, row)))


def _escaped(text: str) -> str:
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _bold(cell: Any) -> Any:
    cell.font = Font(bold=True)
    return cell
