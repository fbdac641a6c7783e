"""What a page is made of. Text in these is in the page's language already."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from markupsafe import Markup

from .words import Words

MOST_ROWS = 250


@dataclass(frozen=True)
class Answer:
    """A sentence for the top of the page."""

    text: str


@dataclass(frozen=True)
class Remark:
    text: str


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    caption: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Key:
    """An entry in a legend."""

    label: str
    colour: str
    dashes: str = ""
    marker: str = ""
    line: bool = True


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    table: Table
    above: str = ""  # the title of the vertical axis
    below: str = ""
    keys: Sequence[Key] = ()
    caption: str = ""
    least_width_px: int = 0  # for one that can't be shrunk to fit a phone


@dataclass
class Branch:
    name: str
    facts: list[str]
    mark: str = ""
    children: list["Branch"] = field(default_factory=list)


@dataclass(frozen=True)
class Tree:
    title: str
    root: Branch
    caption: str


@dataclass(frozen=True)
class Folded:
    """Charts that are shown only when asked for."""

    title: str
    charts: Sequence[Chart]


Block = Answer | Remark | Table | Chart | Tree | Folded
Columns = dict[str, Any]  # a frame's column: its header, or that and its Style


def with_unit(words: Words, title: str, unit: str) -> str:
    return words("{title} ({unit})", title=title, unit=unit) if unit else title


def tabulate(
    words: Words,
    title: str,
    frame: pd.DataFrame,
    columns: Columns,
    caption: str = "",
    most: int = MOST_ROWS,
    folded: bool = False,
) -> Table:
    """Columns with nothing in them are left out."""
    styles: dict[str, tuple[str, Any]] = {
        name: (spec, "text") if isinstance(spec, str) else spec for name, spec in columns.items()
    }
    shown = frame.iloc[:most]
    sizes = _money_sizes(shown[[name for name, (_, style) in styles.items() if style == "money"]])
    headers, numeric, cells = [], [], []
    for name, (header, style) in styles.items():
        if (values := shown[name]).isna().all():
            continue
        numeric.append(style not in ("text", "term"))
        if numeric[-1]:
            scale, unit = words.unit(style, sizes.get(name, 1))
            header = with_unit(words, header, unit)
            texts = ["" if pd.isna(v) else words.amount(v / scale, style) for v in values]
        else:
            texts = ["" if pd.isna(v) else words.term(v) if style == "term" else v for v in values]
        headers.append(header)
        cells.append(texts)
    if len(frame) > most:
        cut = words(
            "The first {shown:,} of {count:,} rows; the warehouse has them all.",
            shown=most,
            count=len(frame),
        )
        caption = " ".join(filter(None, [caption, cut]))
    return Table(title, headers, numeric, list(zip(*cells, strict=True)), caption, folded)


def _money_sizes(money: pd.DataFrame) -> pd.Series:
    """What to choose each column's unit by. Columns that a reader might compare share one."""
    sizes = money.astype(float).abs().max()
    alike = (sizes > 1e-4 * sizes.max()) | (sizes == 0)
    return sizes.mask(
        alike, (sizes[alike & (sizes > 0)].min() ** 2 * sizes.max()) ** (1 / 3)
    ).fillna(0)
