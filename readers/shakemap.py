"""USGS ShakeMap grid.xml and uncertainty.xml, versions 3.5 and 4, and rupture.json."""

import re
from dataclasses import dataclass
from xml.parsers import expat

import numpy as np
import pandas as pd

from .files import File
from .layout import Table
from .text import decode, read_json, refuse_web_page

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


@dataclass(frozen=True)
class Rupture:
    """A `rupture.json`. Points are rows of longitude, latitude and depth in km."""

    event_id: str
    name: str | None
    magnitude: str | None
    point: np.ndarray | None
    segments: list[tuple[np.ndarray, np.ndarray]]  # top and bottom edges, in the same direction


def read_rupture(file: File, encoding: str | None = None) -> Rupture:
    """Every ring is a segment, even one that GeoJSON would take for a hole."""
    content = read_json(file, decode(file, encoding)[0])
    try:
        about = {key: str(v) for key, v in (content.get("metadata") or {}).items() if v}
        shapes = [feature["geometry"] for feature in content["features"]]
        points = [shape["coordinates"] for shape in shapes if shape["type"] == "Point"]
        polygons = [shape["coordinates"] for shape in shapes if shape["type"] == "Polygon"]
        polygons += [p for s in shapes if s["type"] == "MultiPolygon" for p in s["coordinates"]]
        rings = [ring for polygon in polygons for ring in polygon]
        others = {shape["type"] for shape in shapes} - {"Point", "Polygon", "MultiPolygon"}
    except (KeyError, TypeError, AttributeError) as error:
        raise file.error(
            "it is neither a list of records nor a ShakeMap rupture, which is a GeoJSON "
            "FeatureCollection."
        ) from error
    if others or len(points) + bool(rings) != 1:
        raise file.error("a ShakeMap rupture must be one Point, or else polygons.")
    return Rupture(
        about.get("id") or about.get("eventid") or file.name.rpartition(".")[0],
        about.get("locstring") or about.get("title"),
        about.get("mag") or about.get("magnitude"),
        _points(file, points, "the point")[0] if points else None,
        [_edges(file, ring, f"ring {number}") for number, ring in enumerate(rings, 1)],
    )


def _points(file: File, given: object, place: str) -> np.ndarray:
    try:
        points = np.atleast_2d(np.array(given, float).squeeze())
    except (ValueError, TypeError):
        points = np.empty((0, 0))
    if points.shape[1:] != (3,):
        raise file.error("each point must be a longitude, a latitude and a depth.", place)
    if len(bad := points[~((points >= (-180, -90, 0)) & (points <= (360, 90, 800))).all(axis=1)]):
        raise file.error(
            f"{bad[0].tolist()} is not a longitude, a latitude and a depth of 0 to 800 km.", place
        )
    return points


def _edges(file: File, ring: object, place: str) -> tuple[np.ndarray, np.ndarray]:
    points = _points(file, ring, place)
    if len(points) < 5 or len(points) % 2 == 0 or (points[0] != points[-1]).any():
        raise file.error(
            "a ring must have as many points on its bottom edge as on its top, at least two, and "
            "then repeat its first.",
            place,
        )
    top, bottom = points[: len(points) // 2], points[-2 : len(points) // 2 - 1 : -1]
    along_top, along_bottom = (
        ((np.diff(edge[:, :2], axis=0) + 180) % 360 - 180) * (np.cos(np.radians(top[0, 1])), 1)
        for edge in (top, bottom)
    )
    agreement = (along_top * along_bottom).sum(axis=1)
    if (top[:, 2] >= bottom[:, 2]).any() or (agreement < 0).any() or not agreement.any():
        raise file.error("a ring must go along the top edge, and back along the bottom.", place)
    return top, bottom
