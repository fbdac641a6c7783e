"""Maps, each over the report's backdrop, with a scale, a legend and the names of places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from ..data_contracts.contract import Contract
from ..data_contracts.hazard.maps import BASE_MAP
from ..data_contracts.hazard.sites import SITES
from ..data_contracts.rail.stations import STATIONS
from ..data_contracts.rail.track import LINES
from ..data_contracts.roads.network import ROAD_LINKS
from ..models.arrays import Floats, Objects
from ..tasks.hazard.cells import Cells
from ..warehouse.tables import RunTables
from .blocks import Chart, Key, Table
from .charts import WIDTH_PT, figure, shortened, svg
from .words import Words, significant

# With more lines than this, a picture is smaller than their outlines, and opens sooner.
_MOST_OUTLINES = 1000
_BOX_PT, _LEGEND_PT, _EDGE_PT = (356, 270), 38, 2
_LEAST_SPAN_DEG = 0.004
_PIXELS = 320
_CLASSES = {
    "jma_intensity": ([0, 3.5, 4.5, 5, 5.5, 6, 6.5, 7.5], "YlOrBr"),
    "depth_m": ([0.01, 0.3, 1, 2, 5, 10, 20], "PuBu"),
}
_SEA, _LAND, _FAINT, _INK = "#e3eef6", "#fafaf7", "#b4b8bf", "#1b1f24"
_NAMED_FIRST, _MOST_NAMES, _MOST_TRIED, _NAME_PT = 12, 30, 150, 10

_AROUND = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)])
_PT_PER_CELL = 0.58  # of the size of the type; more than the browser's letters take

TILE_HOST = "https://cyberjapandata.gsi.go.jp"
_TILE_CREDIT = "https://maps.gsi.go.jp/development/ichiran.html"
_ZOOMS = 5, 18
_PIXELS_PER_PT = 1.5


@dataclass(frozen=True)
class Backdrop:
    """The base maps, and the study's own lines and places, lie beneath every map."""

    tables: RunTables
    tiles: bool = False  # GSI's, which the browser then fetches

    @cached_property
    def base(self) -> pd.DataFrame:
        return self._all(BASE_MAP)

    @cached_property
    def lines(self) -> Objects:
        """Return the study's track and roads, and the base maps' lines."""
        shapes = (
            table["geometry"] for table in (self._all(LINES), self._all(ROAD_LINKS), self.base)
        )
        every = np.concatenate([np.asarray(own, object) for own in shapes])
        return every[shapely.get_dimensions(every) == 1]

    @cached_property
    def areas(self) -> pd.DataFrame:
        shapes = np.asarray(self.base["geometry"], object)
        areas = self.base[shapely.get_dimensions(shapes) == 2]
        return areas.assign(geometry=shapely.make_valid(np.asarray(areas["geometry"], object)))

    @cached_property
    def places(self) -> pd.DataFrame:
        """Return the places to be named, those with the first claim to room first."""
        stations = self._all(STATIONS).sort_values(["line", "position"], kind="stable")
        by_line = stations.groupby("line", dropna=False)
        is_end = (by_line.cumcount() == 0) | (by_line.cumcount(ascending=False) == 0)
        stations = stations.assign(is_end=is_end).sort_values(
            "is_end", ascending=False, kind="stable"
        )
        sites = self._all(SITES).sort_values("population", ascending=False, kind="stable")
        shapes = np.asarray(self.base["geometry"], object)
        towns = self.base[shapely.get_dimensions(shapes) == 0]
        middles = shapely.centroid(np.asarray(towns["geometry"], object))
        parts = (
            stations.assign(name=stations.station, sort="station"),
            sites.assign(name=sites.site, sort="site"),
            towns.assign(lon=shapely.get_x(middles), lat=shapely.get_y(middles), sort="town"),
        )
        every = pd.concat(part.filter(["name", "lon", "lat", "sort", "is_end"]) for part in parts)
        every["is_end"] = every.is_end.eq(True)
        return every.dropna().astype({"lon": float, "lat": float}).drop_duplicates()

    def _all(self, contract: Contract) -> pd.DataFrame:
        table = self.tables.frame(contract)
        return table[table.dataset.isin(self.tables.run.base_steps)]


def middles(shapes: Any) -> Any:
    """Return the point half way along each line, and the centre of any other shape."""
    spots, is_line = shapely.centroid(np.asarray(shapes)), shapely.length(np.asarray(shapes)) > 0
    lines = np.asarray(shapes)[is_line]
    spots[is_line] = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return spots


class Map:
    """A map that shows all of `shapes`. North is up, and a km is as long either way."""

    def __init__(self, t: Words, backdrop: Backdrop, shapes: Any, legend: bool = True) -> None:
        self._t, self._backdrop = t, backdrop
        west, south, east, north = shapely.total_bounds(np.asarray(shapes))
        squeeze = np.cos(np.radians((south + north) / 2))
        across, up = max((east - west) * squeeze, _LEAST_SPAN_DEG), north - south
        deg_per_pt = max(1.3 * across / _BOX_PT[0], 1.2 * up / _BOX_PT[1])
        self._size_pt = np.array([_BOX_PT[0], max(170, 1.2 * up / deg_per_pt)])
        self._deg_per_pt = deg_per_pt * np.array([1 / squeeze, 1])
        middle = np.array([west + east, south + north]) / 2
        half = self._size_pt * self._deg_per_pt / 2
        self._lon, self._lat = np.c_[middle - half, middle + half]
        self._box = shapely.box(*(middle - half), *(middle + half))

        below_pt = _LEGEND_PT if legend else _EDGE_PT
        self._figure = figure(height_pt := self._size_pt[1] + below_pt + _EDGE_PT)
        scale = np.array([WIDTH_PT, height_pt] * 2)
        self._axes = self._figure.add_axes(tuple(np.r_[_EDGE_PT, below_pt, self._size_pt] / scale))
        self._bar_at = tuple(np.array([30, 20, WIDTH_PT - 60, 10]) / scale)
        self._axes.set(xlim=self._lon, ylim=self._lat, autoscale_on=False, xticks=[], yticks=[])
        self._axes.spines[:].set_visible(True)
        self._placer, self._keys = _LabelPlacer(*self._size_pt), list[Key]()
        self._badges: list[tuple[Floats, str, str]] = []
        self._scale_bar(deg_per_pt * 111.2)
        self._beneath()

    def shade(self, cells: Cells, values: Floats, measure: str) -> None:
        edges, name = _CLASSES[measure]
        centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
        lon, lat = np.meshgrid(*(a + centres * (b - a) for a, b in (self._lon, self._lat)))
        found = cells.containing(lon.ravel(), lat.ravel())
        shown = np.where((found >= 0) & (values[found] >= edges[0]), values[found], np.nan)
        colours = ListedColormap(colormaps[name](np.linspace(0.05, 0.7, len(edges) - 1)))
        picture = self._axes.imshow(
            shown.reshape(lon.shape),
            colours,
            BoundaryNorm(edges, colours.N, clip=True),
            aspect="auto",
            interpolation="none",
            origin="lower",
            extent=(*self._lon, *self._lat),
            alpha=0.6 if self._backdrop.tiles else None,
            zorder=0.5,
        )
        self._legend(picture).set_ticks(edges[:-1])

    def lines(self, shapes: Any, colour: str, width_pt: float, label: str = "") -> None:
        self._add(shapes, colors=colour, linewidths=width_pt)
        self._keys += [Key(label, colour)] * bool(label)
        if width_pt > 2:
            along = shapely.segmentize(np.asarray(shapes), 4 * self._deg_per_pt[1])
            cells = np.unique((self._in_pt(shapely.get_coordinates(along)) / 3).round(), axis=0)
            self._placer.avoid(3 * cells)

    def coloured(self, shapes: Any, values: Floats, top: float) -> None:
        """Colour lines by value. The scale ends at `top`, which comparable maps share."""
        order = np.argsort(values)  # so that the worst is not hidden
        shapes, values = np.asarray(shapes)[order], values[order]
        self.lines(shapes, "#444444", 5)
        norm = Normalize(0, top or 1)
        drawn = self._add(shapes, values, cmap="viridis_r", norm=norm, linewidths=3.6)
        self._legend(drawn).set_ticks(MaxNLocator(5, steps=[1, 2, 5, 10]))

    def dots(self, lon: Any, lat: Any, values: Floats, top: float) -> None:
        order, norm = np.argsort(values), Normalize(0, top or 1)
        places = np.asarray(lon, float)[order], np.asarray(lat, float)[order]
        look: dict[str, Any] = {"cmap": "viridis_r", "edgecolors": "#444444", "linewidths": 0.4}
        size = 46 if len(values) < 60 else 22
        drawn = self._axes.scatter(*places, size, values[order], norm=norm, zorder=4, **look)
        drawn.set_rasterized(len(values) > _MOST_OUTLINES)
        self._legend(drawn).set_ticks(MaxNLocator(5, steps=[1, 2, 5, 10]))

    def marks(self, lon: Any, lat: Any) -> None:
        self._axes.plot(np.asarray(lon, float), np.asarray(lat, float), "k.", markersize=2.5)

    def label(self, places: Sequence[Any], texts: Sequence[str], colours: Sequence[str]) -> None:
        """Mark places with badges, each of which gets the nearest clear spot."""
        points = shapely.get_coordinates(np.asarray(places))
        self._badges += zip(points, texts, colours, strict=True)

    def _draw_badges(self) -> None:
        for point, text, colour in self._badges:
            at = self._in_pt(point)
            self._axes.annotate(
                text,
                tuple(point),
                tuple(self._placer.for_badge(at) - at),
                textcoords="offset points",
                ha="center",
                va="center",
                size=10,
                color="white",
                bbox={"boxstyle": "circle,pad=0.22", "color": colour},
                arrowprops={"arrowstyle": "-", "color": colour, "shrinkB": 0},
                zorder=6,
            )

    def chart(
        self,
        title: str,
        table: Table,
        below: str = "",
        caption: str = "",
        keys: Sequence[Key] = (),
        named_first: Sequence[str] = (),
    ) -> Chart:
        """Finish the map. The places in `named_first` have the first claim to room."""
        self._name_places(named_first)
        drawn = svg(self._figure)
        if self._backdrop.tiles:
            opening, bracket, rest = drawn.partition(Markup(">"))
            beneath = _tiles(
                self._lon, self._lat, (_EDGE_PT, _EDGE_PT, _BOX_PT[0], self._size_pt[1])
            )
            drawn = opening + bracket + beneath + rest
            credit = Markup('<a href="{}">{}</a>').format(_TILE_CREDIT, self._t("GSI Tiles"))
            caption = Markup(" ").join([caption, self._t("Background: {credit}.", credit=credit)])
        chart = Chart(title, drawn, table, below=below, caption=caption, is_map=True)
        return replace(chart, keys=[*keys, *self._keys])

    def _in_pt(self, degrees: Floats) -> Floats:
        return (degrees - [self._lon[0], self._lat[0]]) / self._deg_per_pt

    def _beneath(self) -> None:
        areas = self._backdrop.areas
        shown = shapely.intersection(np.asarray(areas["geometry"], object), self._box)
        self._areas = areas.assign(geometry=shown)[shapely.area(shown) > 0]
        if len(self._areas) and not self._backdrop.tiles:
            self._axes.fill(*self._box.exterior.xy, color=_SEA, lw=0, zorder=0)
            parts = shapely.get_parts(shapely.get_parts(np.asarray(self._areas["geometry"])))
            parts = shapely.simplify(parts[shapely.area(parts) > 0], self._deg_per_pt[1] / 3)
            rings = shapely.get_rings(shapely.orient_polygons(parts))
            outline = Path.make_compound_path(*(Path(r.coords, closed=True) for r in rings))
            self._axes.add_artist(PathPatch(outline, fc=_LAND, lw=0, zorder=0.1))
            self._axes.add_artist(PathPatch(outline, fill=False, ec="#8fa3b3", lw=0.6, zorder=1))
        lines = self._backdrop.lines
        if len(lines := lines[shapely.intersects(lines, self._box)]):
            self._add(lines, colors=_FAINT, linewidths=0.8 if len(lines) < 3000 else 0.3)

    def _name_places(self, first: Sequence[str]) -> None:
        places = self._backdrop.places
        places = places[places.lon.between(*self._lon) & places.lat.between(*self._lat)]
        first = list(dict.fromkeys([*places["name"][places.is_end].head(4), *first]))
        turn = places["name"].map({name: at for at, name in enumerate(first)})
        places = places.iloc[np.argsort(turn.to_numpy(float), kind="stable")]
        stations = places[places["sort"] == "station"]
        if len(stations):
            look: dict[str, Any] = {"mfc": "white", "mec": _INK, "mew": 0.7, "zorder": 3.5}
            self._axes.plot(stations.lon, stations.lat, "o", ms=3.6, **look)
            self._keys.append(Key(self._t("Station"), _INK, marker="○", line=False))
        places = places.drop_duplicates("name").head(_MOST_TRIED)
        # Badges can go further from their places than names can, and so wait for the first names.
        named = sum(map(self._name, places[:_NAMED_FIRST].itertuples()))
        self._draw_badges()
        for place in places[_NAMED_FIRST:].itertuples():
            named += named < _MOST_NAMES and self._name(place)
        for area in self._areas.dropna(subset="name").drop_duplicates("name").head(12).itertuples():
            if area.geometry.area > 0.03 * self._box.area:
                middle = area.geometry.point_on_surface()
                self._write(area.name, middle.x, middle.y, 0, "#6b7480")

    def _name(self, place: Any) -> bool:
        found_room = self._write(place.name, place.lon, place.lat, 4, _INK)
        if found_room and place.sort != "station":
            self._axes.plot(place.lon, place.lat, "s", ms=2.6, color=_INK, zorder=3.5)
        return found_room

    def _write(self, name: str, lon: float, lat: float, gap_pt: float, colour: str) -> bool:
        text, at = shortened(name, 22), self._in_pt(np.array([lon, lat]))
        if (spot := self._placer.for_text(at, text, _NAME_PT, gap_pt)) is None:
            return False
        x, y = spot / self._size_pt
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": _NAME_PT, "zorder": 5}
        self._axes.text(x, y, text, color=colour, transform=self._axes.transAxes, **look)
        return True

    def _add(self, shapes: Any, values: Floats | None = None, **look: Any) -> LineCollection:
        detail_deg = np.ptp(self._lat) / 1000
        parts, owner = shapely.get_parts(
            shapely.simplify(np.asarray(shapes), detail_deg), return_index=True
        )
        points, part = shapely.get_coordinates(parts, return_index=True)
        paths = np.split(points, np.flatnonzero(np.diff(part)) + 1)
        if values is None:  # one path, with gaps, is far quicker to draw than many
            paths = [np.insert(points, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0)]
        drawn = LineCollection(paths, capstyle="round", zorder=2, **look)
        drawn.set_rasterized(len(parts) > _MOST_OUTLINES)
        if values is not None:
            drawn.set_array(values[owner[pd.unique(part)]])
        self._axes.add_collection(drawn, autolim=False)
        return drawn

    def _legend(self, drawn: Any) -> Any:
        ticks = FuncFormatter(lambda value, _: significant(value))
        for earlier in self._figure.axes[1:]:  # lines and dots on one map share a scale
            earlier.set_visible(False)
        axes = self._figure.add_axes(self._bar_at)
        bar = self._figure.colorbar(drawn, axes, orientation="horizontal", format=ticks)
        bar.minorticks_off()
        return bar

    def _scale_bar(self, km_per_pt: float) -> None:
        reach_km = 70 * km_per_pt
        decade = 10 ** np.floor(np.log10(reach_km))
        km = decade * max(step for step in (1, 2, 5) if step * decade <= reach_km)
        ends, level = (8 + np.array([0, km / km_per_pt])) / self._size_pt[0], 9 / self._size_pt[1]
        place: dict[str, Any] = {"transform": self._axes.transAxes, "zorder": 5}
        self._axes.plot(ends, [level, level], color=_INK, lw=2, solid_capstyle="butt", **place)
        self._axes.text(
            ends[1] + 0.01, level, f"{significant(km)} km", size=9, va="center", **place
        )
        self._placer.take(np.array([62.0, 9.0]), np.array([124.0, 18.0]))


class _LabelPlacer:
    """Labels claim room on a map in turn. Lengths are in points, from its lower left corner."""

    def __init__(self, width_pt: float, height_pt: float) -> None:
        self._size = np.array([width_pt, height_pt])
        self._taken = np.zeros((0, 4))
        self._lines = np.zeros((0, 2))

    def take(self, middle: Floats, size: Floats) -> None:
        self._taken = np.vstack([self._taken, np.r_[middle - size / 2, middle + size / 2]])

    def avoid(self, points: Floats) -> None:
        """Note the points of a line, which a label then covers only if it must."""
        self._lines = np.vstack([self._lines, points])

    def for_text(self, at: Floats, text: str, type_pt: float, gap_pt: float) -> Floats | None:
        """Return a clear centre for the text beside a point, or on it if there is no gap."""
        size = np.array([cell_len(text) * _PT_PER_CELL, 1.3]) * type_pt
        spots = at + _AROUND * (size / 2 + gap_pt) if gap_pt else at[None]
        return self._best(spots, size, must=False)

    def for_badge(self, at: Floats) -> Floats:
        turns = np.radians(np.arange(60, 420, 30))
        rings = [r * np.c_[np.cos(turns), np.sin(turns)] for r in (20, 32, 44, 58)]
        spot = self._best(at + np.concatenate(rings), np.array([17.0, 17.0]), must=True)
        assert spot is not None
        return spot

    def _best(self, spots: Floats, size: Floats, must: bool) -> Floats | None:
        low, high = spots[:, None] - size / 2, spots[:, None] + size / 2
        outside = ((low < 1) | (high > self._size - 1)).any(axis=(1, 2))
        hits = ((low < self._taken[:, 2:]) & (high > self._taken[:, :2])).all(axis=2).sum(axis=1)
        covered = ((low < self._lines) & (high > self._lines)).all(axis=2).sum(axis=1)
        best = np.lexsort((covered, hits, outside))[0]
        if not must and (outside[best] or hits[best]):
            return None
        self.take(spots[best], size)
        return spots[best]


def _tiles(lon: Floats, lat: Floats, box_pt: tuple[float, float, float, float]) -> Markup:
    """Name the tiles of GSI's pale map, which the browser fetches, for a map with these edges.

    `box_pt` is left, top, width and height. Each tile is set by its own corners, so the two
    projections differ only within one.
    """
    left, top, width, height = box_pt
    tiles_round = width * _PIXELS_PER_PT / 256 * 360 / (lon[1] - lon[0])
    count = 2 ** (zoom := min(max(round(math.log2(tiles_round)), _ZOOMS[0]), _ZOOMS[1]))

    def row_of(degrees: float) -> int:
        return int((1 - math.asinh(math.tan(math.radians(degrees))) / math.pi) / 2 * count)

    def y_of(row: int) -> float:
        degrees = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / count))))
        return float((lat[1] - degrees) / (lat[1] - lat[0]) * height)

    def x_of(column: int) -> float:
        return float((column / count * 360 - 180 - lon[0]) / (lon[1] - lon[0]) * width)

    first, last = (int((degrees + 180) / 360 * count) for degrees in lon)
    image = Markup(
        '<image href="{}/xyz/pale/{}/{}/{}.png" x="{:.2f}" y="{:.2f}" width="{:.2f}" '
        'height="{:.2f}" preserveAspectRatio="none"/>'
    )
    images = Markup().join(
        image.format(
            TILE_HOST, zoom, x, y, x_of(x), y_of(y), x_of(x + 1) - x_of(x), y_of(y + 1) - y_of(y)
        )
        for x in range(first, last + 1)
        for y in range(row_of(min(lat[1], 85)), row_of(max(lat[0], -85)) + 1)
    )
    frame = Markup('<svg x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}">{}</svg>')
    return frame.format(left, top, width, height, images)
