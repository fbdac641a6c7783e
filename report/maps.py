"""Maps, each over the report's backdrop, with a scale, a legend and the names of places."""

from collections.abc import Sequence
from dataclasses import replace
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

from ..models.arrays import Floats
from ..tasks.hazard.cells import Cells
from .blocks import Chart, Key, Table
from .drawing import WIDTH_PT, figure, shortened, svg
from .placing import Room
from .tiles import CREDIT_LINK, tiles
from .view import View
from .words import significant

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


def middles(shapes: Any) -> Any:
    """Half way along each line, and at each point."""
    spots, is_line = shapely.centroid(np.asarray(shapes)), shapely.length(np.asarray(shapes)) > 0
    lines = np.asarray(shapes)[is_line]
    spots[is_line] = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return spots


class Map:
    """North is up, and a km is as long either way. It shows all of `shapes`."""

    def __init__(self, view: View, shapes: Any, legend: bool = True) -> None:
        self._t, self._backdrop = view.words, view.backdrop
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
        self._room, self._keys = Room(*self._size_pt), list[Key]()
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
            self._room.avoid(3 * cells)

    def coloured(self, shapes: Any, values: Floats, top: float) -> None:
        """`top` ends the scale of colours, which maps that are to be compared share."""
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
        """With badges, each of which gets the nearest spot that is clear."""
        points = shapely.get_coordinates(np.asarray(places))
        self._badges += zip(points, texts, colours, strict=True)

    def _draw_badges(self) -> None:
        for point, text, colour in self._badges:
            at = self._in_pt(point)
            self._axes.annotate(
                text,
                tuple(point),
                tuple(self._room.for_badge(at) - at),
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
        """`named_first` are the places whose names have the first claim to room."""
        self._name_places(named_first)
        drawn = svg(self._figure)
        if self._backdrop.tiles:
            opening, bracket, rest = drawn.partition(Markup(">"))
            beneath = tiles(
                self._lon, self._lat, (_EDGE_PT, _EDGE_PT, _BOX_PT[0], self._size_pt[1])
            )
            drawn = opening + bracket + beneath + rest
            credit = Markup('<a href="{}">{}</a>').format(CREDIT_LINK, self._t("GSI Tiles"))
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
        if (spot := self._room.for_text(at, text, _NAME_PT, gap_pt)) is None:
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
        self._room.take(np.array([62.0, 9.0]), np.array([124.0, 18.0]))
