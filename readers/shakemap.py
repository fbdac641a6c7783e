"""USGS ShakeMap grid.xml and uncertainty.xml, versions 3.5 and 4."""

import re
from xml.parsers import expat

import numpy as np
import pandas as pd

from .files import File
from .layout import Table
from .text import decode, refuse_web_page

_WANTED = ("LON", "LAT", "PGA", "PGV")
_SIGMAS = {
    "STDPGV": "sigma_log10",
    "STDPGA": "pga_sigma_log10",
}  # which it gives of the natural log


def is_uncertainty(file: File) -> bool:
    fields = set(re.findall(rb'<grid_field[^>]*name="(\w+)"', file.data[:20_000].upper(), re.I))
    return bool(fields & {b"STDPGA", b"STDPGV"}) and not fields & {b"PGA", b"PGV"}


def read_shakemap(file: File, uncertainty: File | None = None) -> tuple[Table, tuple[float, float]]:
    """The table, with units in its headers, and the size of a cell. MMI is not JMA intensity."""
    table, size = _grid(file)
    if is_uncertainty(file):
        raise file.error("it is a ShakeMap's uncertainty, and not its shaking. Give both files.")
    if uncertainty:
        scatter = _grid(uncertainty)[0]
        places = [
            grid.filter(regex="^(LON|LAT) ").apply(pd.to_numeric, errors="coerce").to_numpy()
            for grid in (table, scatter)
        ]
        if places[0].shape != places[1].shape or not np.allclose(
            places[0], places[1], rtol=0, atol=1e-3
        ):
            raise uncertainty.error(
                f"its points are not those of {file.path}. Is it of that version?"
            )
        table = table.assign(**scatter.filter(items=list(_SIGMAS.values())))
    facts = "ShakeMap grid", *([f"with the scatter of {uncertainty.path}"] if uncertainty else [])
    return Table(file.path, table, "point", facts=facts), size


def _grid(file: File) -> tuple[pd.DataFrame, tuple[float, float]]:
    text, _ = decode(file)
    if "<shakemap_grid" not in text[:5000]:
        refuse_web_page(file, re.sub(r"^\s*<\?xml.*?>", "", text[:500]))
        raise file.error("it is not a ShakeMap grid.")
    elements, data = _parse(file, text)
    try:
        [grid] = [element for tag, element in elements if tag == "grid_specification"]
        counts = [int(grid[f"n{axis}"]) for axis in ("lon", "lat")]
        # The nominal spacing is rounded: 0.0083 for 1/120.
        width, height = (
            (float(grid[f"{axis}_max"]) - float(grid[f"{axis}_min"])) % 360 / (count - 1)
            for axis, count in zip(("lon", "lat"), counts, strict=True)
        )
        fields = sorted(
            (int(f["index"]), f["name"].upper(), f["units"])
            for tag, f in elements
            if tag == "grid_field"
        )
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise file.error(
            f"its grid_specification or a grid_field is at fault ({error!r})."
        ) from error
    if [index for index, *_ in fields] != list(range(1, len(fields) + 1)) or not min(
        width, height
    ) > 0:
        raise file.error("its grid_fields must be numbered from 1, and its cells have a size.")
    rows = [cells for line in data.splitlines() if (cells := line.split())]
    if len(rows) != counts[0] * counts[1]:
        raise file.error(
            f"it has {len(rows):,} rows, and declares {counts[0]:,} × {counts[1]:,} = "
            f"{counts[0] * counts[1]:,}. Is it cut short?"
        )
    for number, cells in enumerate(rows, 1):
        if len(cells) != len(fields):
            raise file.error(
                f"it has {len(cells)} values for {len(fields)} fields.", f"point {number}"
            )
    columns = {
        f"{name} ({unit})": [cells[index - 1] for cells in rows]
        for index, name, unit in fields
        if name in _WANTED
    }
    for index, name, _ in fields:
        if name in _SIGMAS:
            written = pd.Series([cells[index - 1] for cells in rows])
            sigma = pd.to_numeric(written, errors="coerce") / np.log(10)
            columns[_SIGMAS[name]] = list(written.where(sigma.isna(), sigma.map("{:.6f}".format)))
    return pd.DataFrame(columns, range(1, len(rows) + 1), dtype="str"), (width, height)


def _parse(file: File, text: str) -> tuple[list[tuple[str, dict[str, str]]], str]:
    elements: list[tuple[str, dict[str, str]]] = []
    data: list[str] = []

    def refuse(*_: object) -> None:
        raise file.error("it declares a document type, which a ShakeMap grid has no use for.")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: elements.append((tag, attributes))
    parser.CharacterDataHandler = lambda part: data.append(part * (elements[-1][0] == "grid_data"))
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        raise file.error(f"it is not valid XML: {error}. Is it cut short?") from error
    return elements, "".join(data)
