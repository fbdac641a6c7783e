"""Maps of lines and roads. They have no base map, which would need a network."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..models.arrays import Floats
from ..tasks.hazard.cells import Cells
from .drawing import figure, svg
from .words import significant

# With more lines than this, a picture is smaller than their outlines, and opens sooner.
_MOST_OUTLINES = 1000
_BOX_PT = 278, 250
_PIXELS = 320
_CLASSES = {
    "jma_intensity": ([0, 3.5, 4.5, 5, 5.5, 6, 6.5, 7.5], "YlOrBr"),
    "depth_m": ([0.01, 0.3, 1, 2, 5, 10, 20], "PuBu"),
}


class Map:
    """North is up, and a km is as long either way."""

    def __init__(self, shapes: Any) -> None:
        west, south, east, north = shapely.total_bounds(np.asarray(shapes))
        self._squeeze = np.cos(np.radians((south + north) / 2))
        across, up = (east - west) * self._squeeze, north - south
        deg_per_pt = 1.14 * max(across / _BOX_PT[0], up / _BOX_PT[1], 1e-6)
        tall_pt = max(130, 1.14 * up / deg_per_pt)
        self._figure = figure(height_pt := tall_pt + 76)
        self._axes = self._figure.add_axes(
            (0.16, 70 / height_pt, _BOX_PT[0] / 360, tall_pt / height_pt)
        )
        self._bar = self._figure.add_axes((0.16, 22 / height_pt, _BOX_PT[0] / 360, 10 / height_pt))
        half = np.array([-0.5, 0.5]) * deg_per_pt
        self._lon = (west + east) / 2 + half * _BOX_PT[0] / self._squeeze
        self._lat = (south + north) / 2 + half * tall_pt
        self._axes.set(xlim=self._lon, ylim=self._lat, autoscale_on=False)
        self._axes.spines[:].set_visible(True)
        self._axes.tick_params(labelsize=10)
        for axis, signs in ((self._axes.xaxis, "EW"), (self._axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(
                FuncFormatter(lambda deg, _, signs=signs: f"{abs(deg):.7g}°{signs[int(deg < 0)]}")
            )
        self._scale_bar(deg_per_pt * 111.2)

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
        )
        self._legend(picture).set_ticks(edges[:-1])

    def lines(self, shapes: Any, colour: str, width_pt: float) -> None:
        self._add(shapes, colors=colour, linewidths=width_pt)

    def coloured(self, shapes: Any, values: Floats) -> None:
        order = np.argsort(values)  # so that the worst is not hidden
        shapes, values = np.asarray(shapes)[order], values[order]
        self.lines(shapes, "#444444", 5)
        norm = Normalize(0, values.max() or 1)
        drawn = self._add(shapes, values, cmap="viridis_r", norm=norm, linewidths=3.6)
        self._legend(drawn).set_ticks(MaxNLocator(5, steps=[1, 2, 5, 10]))

    def dots(self, lon: Any, lat: Any, values: Floats) -> None:
        order, norm = np.argsort(values), Normalize(0, values.max() or 1)
        places = np.asarray(lon, float)[order], np.asarray(lat, float)[order]
        look: dict[str, Any] = {"cmap": "viridis_r", "edgecolors": "#444444", "linewidths": 0.4}
        drawn = self._axes.scatter(*places, 22, values[order], norm=norm, zorder=3, **look)
        drawn.set_rasterized(len(values) > _MOST_OUTLINES)
        self._legend(drawn).set_ticks(MaxNLocator(5, steps=[1, 2, 5, 10]))

    def marks(self, lon: Any, lat: Any) -> None:
        self._axes.plot(np.asarray(lon, float), np.asarray(lat, float), "k.", markersize=2.5)

    def label(self, places: Sequence[Any], texts: Sequence[str], colours: Sequence[str]) -> None:
        """Each goes to the nearest spot that is clear of the places and of the labels before it."""
        corner = np.array([self._lon[0], self._lat[0]])
        per_pt = np.ptp(self._lon) / _BOX_PT[0] * np.array([1, self._squeeze])
        size_pt = (np.array([self._lon[1], self._lat[1]]) - corner) / per_pt
        points = shapely.get_coordinates(np.asarray(places))
        taken = (points - corner) / per_pt
        turns = np.radians(np.arange(60, 420, 30))
        offsets = np.concatenate([r * np.c_[np.cos(turns), np.sin(turns)] for r in (20, 32, 44)])
        for at, text, colour in zip(points, texts, colours, strict=True):
            spots = (at - corner) / per_pt + offsets
            gaps = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
            inside = ((spots > [9, 20]) & (spots < size_pt - 9)).all(axis=1)
            best = np.argmax(np.minimum(gaps, 19) * inside)
            offset, taken = offsets[best], np.vstack([taken, spots[best]])
            self._axes.annotate(
                text,
                tuple(at),
                tuple(offset),
                textcoords="offset points",
                ha="center",
                va="center",
                size=10,
                color="white",
                bbox={"boxstyle": "circle,pad=0.22", "color": colour},
                arrowprops={"arrowstyle": "-", "color": colour, "shrinkB": 0},
                zorder=5,
            )

    def svg(self) -> Markup:
        return svg(self._figure)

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
        bar = self._figure.colorbar(drawn, self._bar, orientation="horizontal", format=ticks)
        bar.minorticks_off()
        return bar

    def _scale_bar(self, km_per_pt: float) -> None:
        reach_km = 70 * km_per_pt
        decade = 10 ** np.floor(np.log10(reach_km))
        km = decade * max(step for step in (1, 2, 5) if step * decade <= reach_km)
        ends = 0.02 + np.array([0, km / km_per_pt / _BOX_PT[0]])
        place: dict[str, Any] = {"transform": self._axes.transAxes, "zorder": 4}
        self._axes.plot(ends, [0.025, 0.025], color="black", lw=2, solid_capstyle="butt", **place)
        self._axes.text(ends[1] + 0.01, 0.012, f"{significant(km)} km", size=9, **place)
