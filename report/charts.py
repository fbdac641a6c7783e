"""Charts of curves and of bars, each with its numbers as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axis import Axis as Drawn
from matplotlib.axis import XAxis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .blocks import Chart, Columns, Key, Table, tabulate, with_unit
from .drawing import COLOURS, GREY, figure, svg, wrapped
from .queries import Query, of_rows
from .words import Style, Words, significant

MOST_SERIES = 6
_MOST_BARS = 10
_LINE_PT = 14
_DASHES = ((), (7, 3), (2, 2), (8, 2, 2, 2), (4, 4), (12, 3), ())
_MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "P": "✚", "X": "✖"}


@dataclass(frozen=True)
class Axis:
    title: str
    style: Style = "number"
    log: bool = False
    limits: tuple[float | None, float | None] = (0, None)  # of a linear axis


@dataclass
class Series:
    """`ends`, the lower and the upper, make a band about a line, and whiskers on points."""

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


CHANCE_LIMITS = (0, 1.02)


def with_errors(label: str, x: Any, frame: pd.DataFrame, column: str, **options: Any) -> Series:
    """With a band of two standard errors, where the column was sampled."""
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


def bars(
    words: Words,
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    caption: str = "",
    query: Query | None = None,
) -> Chart:
    """The greatest first. `columns` are the label, the value, and any more for the table alone."""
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
