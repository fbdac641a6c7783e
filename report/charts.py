"""Charts as inline SVG, sized to be read on a phone: curves, bars, tornadoes and graphs.

Titles and legends are left to the page, where they can wrap. Text stays text, in the page's font.
"""

import io
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import matplotlib.style
import networkx as nx
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axis import Axis as Drawn
from matplotlib.axis import XAxis
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from rich.cells import cell_len, chop_cells, set_cell_size

from .blocks import Chart, Columns, Key, Table, tabulate, with_unit
from .queries import Query, of_rows
from .words import Style, Words, significant

WIDTH_PT = 360
# Okabe and Ito's (2008) colours for the colour-blind, less the yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#8a8f98"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quakeline",
    "text.parse_math": False,
    "font.size": 11.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e6ea",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": "#333333",
    "ytick.labelcolor": "#333333",
    "lines.scale_dashes": False,
}

MOST_SERIES = 6
_MOST_BARS = 10
_LINE_PT = 14
_DASHES = ((), (7, 3), (2, 2), (8, 2, 2, 2), (4, 4), (12, 3), ())
_MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "P": "✚", "X": "✖"}

CHANCE_LIMITS = (0, 1.02)

SIDE_COLOURS = {"low": COLOURS[0], "high": COLOURS[1], "other": COLOURS[2]}
_TORNADO_ROW_PT, _TORNADO_MARGIN_PT = 33, 46

# The graph of steps.
_GAP_PT, _GRAPH_ROW_PT, _LANE_PT, _BOX_PT = 42, 27, 9, 20
_LETTER_PT = 6.3


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws them
        yield


def figure(height_pt: float, width_pt: float = WIDTH_PT) -> Figure:
    return Figure((width_pt / 72, height_pt / 72))


def svg(drawn: Figure) -> Markup:
    buffer = io.StringIO()
    nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    drawn.savefig(buffer, format="svg", dpi=220, metadata=nothing, transparent=True)
    text = buffer.getvalue()
    box = re.findall(r'viewBox="[^"]*"', text)[0]
    body = text[text.index(">", text.index("<svg")) + 1 :]
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    prefix = sha256(body.encode()).hexdigest()[:6]

    def tidy(tag: re.Match[str]) -> str:
        """Several drawings share a page, and so must not share an id."""
        text = re.sub(r'(?<=^<g) id="[^"]*"|font-family: [^;"]*;? ?', "", tag[0])
        text = re.sub(r'(id="|href="#|url\(#)', rf"\1x{prefix}", text)
        if "transform" not in text and "href" not in text:
            text = re.sub(r"(\.\d\d)\d+", r"\1", text)
        return re.sub(r"\s+", " ", text)

    body = re.sub(r">\s+<", "><", re.sub(r"<[^>]*>", tidy, body))
    return Markup(f'<svg {box} aria-hidden="true">{body}')


def shortened(name: object, cells: int) -> str:
    """Cut a name to a width in narrow letters. The middle goes, since ends often differ."""
    text = " ".join(str(name).split())
    if cell_len(text) <= cells:
        return text
    end = set_cell_size(text[::-1], cells // 3)[::-1].lstrip()
    return f"{set_cell_size(text, cells - cells // 3 - 1).rstrip()}…{end}"


def wrapped(name: object, cells: int) -> list[str]:
    """Break a long name into two lines, at the last comma that fits or else the last space."""
    text = " ".join(str(name).split())
    if cell_len(text) <= cells:
        return [text]
    first = chop_cells(text, cells)[0]
    for mark in (", ", ": ", " ", ""):
        end = first.rfind(mark) + len(mark)
        if mark in first and cell_len(text[end:]) <= cells:
            break
    return [text[:end].rstrip(), shortened(text[end:], cells)]


@dataclass(frozen=True)
class Axis:
    title: str
    style: Style = "number"
    log: bool = False
    limits: tuple[float | None, float | None] = (0, None)  # of a linear axis


@dataclass
class Series:
    """One trace of a chart. Its lower and upper `ends` make a band, or whiskers on points."""

    label: str
    x: Any
    y: Any
    ends: Any = None
    form: Literal["line", "marked", "steps", "points", "chosen", "cloud"] = "line"
    look: int | None = None  # to share a colour with another; such a one needs no label
    rows: pd.DataFrame | None = None  # that it is drawn from

    @classmethod
    def of(cls, label: str, rows: pd.DataFrame, x: str, y: str, **options: Any) -> "Series":
        return cls(label, rows[x], rows[y], rows=rows, **options)

    def __post_init__(self) -> None:
        self.x, self.y = np.asarray(self.x, float), np.asarray(self.y, float)
        self.ends = None if self.ends is None else np.asarray(self.ends, float)


def with_errors(label: str, x: Any, frame: pd.DataFrame, column: str, **options: Any) -> Series:
    """Return a column's series, with a band of two standard errors if it was sampled."""
    y, reach = frame[column], 2 * frame[f"{column}_se"]
    if not reach.any():
        return Series(label, x, y, rows=frame, **options)
    most = 1 if "probability" in column else np.inf
    ends = (y - reach).clip(lower=min(0, y.min())), (y + reach).clip(upper=most)
    return Series(label, x, y, ends, rows=frame, **options)


def curves(
    words: Words,
    title: str,
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    caption: str = "",
    table: Table | None = None,
) -> Chart:
    drawn = figure(240)
    axes, keys = drawn.add_axes((0.15, 0.1, 0.8, 0.87)), []
    x_scale, x_unit = words.unit(x.style, max(np.nanmax(s.x, initial=0) for s in series))
    y_scale, y_unit = words.unit(y.style, max(np.nanmax(s.y, initial=0) for s in series))
    for at, trace in enumerate(series):
        look = (at if trace.look is None else trace.look) % len(COLOURS)
        key = _draw(axes, trace, look, trace.x / x_scale, y_scale)
        keys += [key] * bool(trace.label)
    for name, axis, scale in (("x", x, x_scale), ("y", y, y_scale)):
        values = np.concatenate([getattr(trace, name) for trace in series]) / scale
        ends = [None if end is None else end / scale for end in axis.limits]
        if log := bool(axis.log and (values > 0).any()):
            getattr(axes, f"set_{name}scale")("log")
            ends = [values[values > 0].min() / 1.3, np.nanmax(values) * 1.3]
        elif (values < 0).any():
            ends[0] = None
        getattr(axes, f"set_{name}lim")(*ends)
        _ticks(getattr(axes, f"{name}axis"), log)
    axes.grid()
    return Chart(
        title,
        svg(drawn),
        table or _numbers(words, series, x, y),
        with_unit(words, y.title, y_unit),
        with_unit(words, x.title, x_unit),
        keys if len(keys) > 1 else (),
        caption,
    )


def risk_curves(
    t: Words,
    title: str,
    parts: Iterable[tuple[str, pd.DataFrame]],
    caption: str = "",
    loss: str = "",
    bands: bool = True,
) -> Chart:
    """Draw each part's `loss` against its `return_period_years`."""
    series = [
        with_errors(label, rows.return_period_years, rows, "loss")
        if bands
        else Series.of(label, rows, "return_period_years", "loss")
        for label, rows in parts
    ]
    x = Axis(t("Return period (years)"), log=True)
    return curves(t, title, series, x, Axis(loss or t("Loss in one earthquake"), "money"), caption)


def bars(
    words: Words,
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    caption: str = "",
    query: Query | None = None,
) -> Chart:
    """Draw the greatest values. `columns` are the label, the value, and others for the table."""
    label, value = list(columns)[:2]
    header, style = columns[value]
    frame = frame.sort_values(value, ascending=False, kind="stable")
    shown = frame.head(_MOST_BARS)
    scale, unit = words.unit(style, shown[value].abs().max())
    lengths, names = shown[value].to_numpy(float) / scale, [wrapped(n, 42) for n in shown[label]]
    # The vertical axis is in points, and a bar lies beneath its name.
    middles_pt = np.cumsum([18 + _LINE_PT * len(lines) for lines in names])
    height_pt = middles_pt[-1] + 31
    drawn = figure(height_pt)
    axes = drawn.add_axes((0.03, 24 / height_pt, 0.92, 1 - 26 / height_pt))
    axes.barh(middles_pt, lengths, 11.5, color=COLOURS[0])
    for at, lines, length in zip(middles_pt, names, lengths, strict=True):
        place = axes.get_yaxis_transform()
        for above, line in enumerate(reversed(lines)):
            axes.text(0.008, at - 8.6 - _LINE_PT * above, line, transform=place)
        axes.text(1.04, at - 8.6, significant(length), transform=place, ha="right")
    axes.set(ylim=(middles_pt[-1] + 13, 8), yticks=[])
    axes.set_xlim(None if lengths.min() < 0 else 0, None if lengths.any() else 1)
    axes.spines["left"].set_visible(False)
    _ticks(axes.xaxis, False)
    if len(frame) > len(shown):
        title = words(
            "{title}: the top {shown} of {count:,}", title=title, shown=len(shown), count=len(frame)
        )
    table = tabulate(words, "", frame, columns, query=query)
    return Chart(title, svg(drawn), table, "", with_unit(words, header, unit), (), caption)


def _draw(axes: Any, trace: Series, look: int, x: Any, scale: float) -> Key:
    colour, marker, y = COLOURS[look], list(_MARKERS)[look], trace.y / scale
    if trace.form == "cloud":
        axes.plot(x, y, ".", color=GREY, markersize=5, alpha=0.6, rasterized=len(x) > 500)
        return Key(trace.label, GREY, marker="•", line=False)
    if trace.form in ("points", "chosen"):
        size_pt = 9 if trace.form == "chosen" else 5.5
        if trace.ends is not None:
            axes.vlines(x, *trace.ends / scale, colour, linewidth=1, alpha=0.55)
        axes.plot(x, y, marker, color=colour, markersize=size_pt, clip_on=False, zorder=3)
        return Key(trace.label, colour, marker=_MARKERS[marker], line=False)
    steps, marked = trace.form == "steps", trace.form == "marked" or len(x) == 1
    if trace.ends is not None:
        band = trace.ends / scale
        axes.fill_between(x, *band, color=colour, alpha=0.18, lw=0, step="post" if steps else None)
    axes.plot(
        x,
        y,
        color=colour,
        linewidth=1.8,
        dashes=_DASHES[look],
        marker=marker if marked else "",
        markersize=4.5,
        drawstyle="steps-post" if steps else "default",
    )
    return Key(trace.label, colour, " ".join(map(str, _DASHES[look])), _MARKERS[marker] * marked)


def _ticks(axis: Drawn, log: bool) -> None:
    low, high = axis.get_view_interval()
    if log and high > 30 * low:
        axis.set_major_locator(LogLocator(numticks=6 if isinstance(axis, XAxis) else 9))
    elif log and high > 3 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(
            MaxNLocator(5 if isinstance(axis, XAxis) else 6, steps=[1, 2, 5, 10])
        )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def _tick(value: float) -> str:
    text = significant(round(value, 14), 5)
    return text if len(text) <= 7 else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e−")


def _numbers(words: Words, series: Sequence[Series], x: Axis, y: Axis) -> Table:
    named = {trace.look: trace.label for trace in series if trace.label}
    frame = pd.concat(
        pd.DataFrame(
            {"x": trace.x, "y": trace.y, "low": low, "high": high, "form": trace.form}
        ).assign(label=trace.label or named.get(trace.look))
        for trace in series
        for low, high in [(np.nan, np.nan) if trace.ends is None else trace.ends]
    )
    columns: Columns = {"label": ""} if frame.label.nunique() > 1 else {}
    if (points := frame.form == "points").any() and not points.all():
        frame["form"] = np.where(points, words("Data"), words("Curve"))
        columns["form"] = ""
    columns |= {
        "x": (x.title, x.style),
        "y": (y.title, y.style),
        "low": (words("Lower end"), y.style),
        "high": (words("Upper end"), y.style),
    }
    query = of_rows(trace.rows for trace in series if trace.rows is not None)
    return tabulate(words, "", frame, columns, most=len(frame), query=query)


class Bar(NamedTuple):
    label: str
    values: dict[str, float]  # by side


def tornado(base: float, bars: Sequence[Bar], written: Callable[[float], str]) -> Markup:
    """Draw a tornado chart. A report may have hundreds, so this does without matplotlib."""
    values = [base, *(value for bar in bars for value in bar.values.values())]
    low, per_pt = min(values), (max(values) - min(values)) / (WIDTH_PT - 2 * _TORNADO_MARGIN_PT)

    def x(value: float) -> float:
        return round(_TORNADO_MARGIN_PT + (value - low) / per_pt, 1)

    def row(top: int, bar: Bar) -> Iterator[Markup]:
        yield _text(2, top + 12, shortened(bar.label, 58), "start")
        # Both sides may move it one way, and the shorter bar must then stay in sight.
        for side, value in sorted(bar.values.items(), key=lambda pair: -abs(pair[1] - base)):
            left, right = sorted((x(base), x(value)))
            yield Markup('<rect x="{}" y="{}" width="{:.1f}" height="12" fill="{}"/>').format(
                left, top + 17, right - left, SIDE_COLOURS[side]
            )
        yield Markup('<path d="M{} {}v16" stroke="#1b1f24"/>').format(x(base), top + 15)
        if (least := min(bar.values.values())) < base:
            yield _text(x(least) - 3, top + 27, written(least), "end")
        if (most := max(bar.values.values())) > base:
            yield _text(x(most) + 3, top + 27, written(most), "start")

    bottom = _TORNADO_ROW_PT * len(bars)
    parts = [part for at, bar in enumerate(bars) for part in row(_TORNADO_ROW_PT * at, bar)]
    parts.append(Markup('<path d="M0 {}H{}" stroke="{}"/>').format(bottom + 2, WIDTH_PT, GREY))
    parts.append(_text(x(base), bottom + 16, written(base), "middle"))
    frame = Markup('<svg viewBox="0 0 {} {}" font-size="11" aria-hidden="true">{}</svg>')
    return frame.format(WIDTH_PT, bottom + 21, Markup().join(parts))


def _text(x: float, y: float, words: str, anchor: str) -> Markup:
    return Markup('<text x="{:g}" y="{:g}" text-anchor="{}">{}</text>').format(x, y, anchor, words)


def step_graph(graph: nx.DiGraph, colours: Mapping[str, str]) -> tuple[Markup, int]:
    """Draw a study's steps as boxes and arrows. Return the drawing and its width in points."""
    columns, routed = _layout(graph)
    labels = {name: shortened(name, 24) for name in graph}
    widths = [
        max(cell_len(labels[node]) for node in column if node in graph) * _LETTER_PT + 14
        for column in columns
    ]
    rooms = [
        [_GRAPH_ROW_PT if node in graph else _LANE_PT for node in column] for column in columns
    ]
    height, width = max(map(sum, rooms)) + 4, sum(widths) + _GAP_PT * (len(columns) - 1) + 4
    boxes: dict[Hashable, tuple[float, float, float]] = {}  # left, right and middle
    left = 2.0
    for column, room, wide in zip(columns, rooms, widths, strict=True):
        spare = (height - sum(room)) / (len(room) + 1)
        middles = np.cumsum(np.add(room, spare)) - np.divide(room, 2)
        boxes |= {node: (left, left + wide, y) for node, y in zip(column, middles, strict=True)}
        left += wide + _GAP_PT

    drawn = figure(height, width)
    axes = drawn.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    for start, end in routed.edges:
        (x0, x1, y0), (x2, _, y1) = boxes[start], boxes[end]
        bend = (x1 + x2) / 2
        points = [(x1 if start in graph else x0, y0), (x1, y0), (bend, y0), (bend, y1), (x2, y1)]
        path = Path(points, [Path.MOVETO, Path.LINETO, *[Path.CURVE4] * 3])
        axes.add_patch(PathPatch(path, fill=False, color=GREY, lw=0.9))
    for name, label in labels.items():
        x0, x1, y = boxes[name]
        corner = (x0, y - _BOX_PT / 2)
        look: dict[str, Any] = {"facecolor": colours[name], "edgecolor": "#555555", "lw": 0.7}
        axes.add_patch(
            FancyBboxPatch(corner, x1 - x0, _BOX_PT, "round,pad=0,rounding_size=3", **look)
        )
        axes.text((x0 + x1) / 2, y, label, ha="center", va="center", size=10.5)
        if graph.in_degree(name):
            axes.plot(x0 - 3, y, ">", color=GREY, markersize=5)
    return svg(drawn), round(width)


def _layout(graph: nx.DiGraph) -> tuple[list[list[Hashable]], nx.DiGraph]:
    """Order the nodes in columns, after Sugiyama et al. (1981). Long arrows get their own lanes."""
    generations = list(nx.topological_generations(graph))
    column: dict[Hashable, int] = {n: at for at, names in enumerate(generations) for n in names}
    for name in generations[0]:  # a dataset goes just before its first reader
        column[name] = min((column[reader] for reader in graph[name]), default=1) - 1
    routed = nx.DiGraph()
    routed.add_nodes_from(graph)
    for start, end in graph.edges:
        lanes = {(start, at): at for at in range(column[start] + 1, column[end])}
        column |= lanes
        routed.add_edges_from(pairwise([start, *lanes, end]))
    columns = [[n for n in routed if column[n] == at] for at in range(len(generations))]
    place = {node: (at + 0.5) / len(column) for column in columns for at, node in enumerate(column)}
    for sweep in range(9):
        near = routed.pred if sweep % 2 else routed.succ
        for column_nodes in columns if sweep % 2 else reversed(columns):
            column_nodes.sort(
                key=lambda node: np.mean([place[o] for o in near[node]] or [place[node]])
            )
            place |= {node: (at + 0.5) / len(column_nodes) for at, node in enumerate(column_nodes)}
    return columns, routed
