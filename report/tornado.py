"""A tornado chart. A report may have hundreds, so it is drawn without matplotlib."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from .drawing import COLOURS, GREY, WIDTH_PT, shortened

SIDE_COLOURS = {"low": COLOURS[0], "high": COLOURS[1], "other": COLOURS[2]}
_ROW_PT, _MARGIN_PT = 33, 46


class Bar(NamedTuple):
    label: str
    values: dict[str, float]  # by side


def tornado(base: float, bars: Sequence[Bar], written: Callable[[float], str]) -> Markup:
    values = [base, *(value for bar in bars for value in bar.values.values())]
    low, per_pt = min(values), (max(values) - min(values)) / (WIDTH_PT - 2 * _MARGIN_PT)

    def x(value: float) -> float:
        return round(_MARGIN_PT + (value - low) / per_pt, 1)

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

    bottom = _ROW_PT * len(bars)
    parts = [part for at, bar in enumerate(bars) for part in row(_ROW_PT * at, bar)]
    parts.append(Markup('<path d="M0 {}H{}" stroke="{}"/>').format(bottom + 2, WIDTH_PT, GREY))
    parts.append(_text(x(base), bottom + 16, written(base), "middle"))
    frame = Markup('<svg viewBox="0 0 {} {}" font-size="11" aria-hidden="true">{}</svg>')
    return frame.format(WIDTH_PT, bottom + 21, Markup().join(parts))


def _text(x: float, y: float, words: str, anchor: str) -> Markup:
    return Markup('<text x="{:g}" y="{:g}" text-anchor="{}">{}</text>').format(x, y, anchor, words)
