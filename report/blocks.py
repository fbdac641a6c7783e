"""The blocks that a page is made of. Their text is already in the page's language."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, TypeVar

import pandas as pd
from markupsafe import Markup

from ..warehouse.account import Caveat
from .queries import Query, of_rows
from .words import Words

MOST_ROWS = 250
T = TypeVar("T")


@dataclass(frozen=True)
class Answer:
    """A sentence for the top of the page."""

    text: str


@dataclass(frozen=True)
class Advice(Answer):
    """An answer that says what to do."""

    brief: str = ""  # without the names, for where a table lists them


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
    query: Query | None = None
    columns: tuple[str, ...] = ()  # the frame's, beneath each header
    # If it lists what a decision comes to, the columns that the first page has room for.
    leading: tuple[str, ...] = ()

    def cut(self, t: Words, most: int) -> "Table":
        rest = len(self.rows) - most
        caption = t("{count:,} more below.", count=rest) if rest > 0 else ""
        kept = [name in self.leading for name in self.columns]
        return replace(
            self,
            headers=list(compress(self.headers, kept)),
            numeric=list(compress(self.numeric, kept)),
            rows=[tuple(compress(row, kept)) for row in self.rows[:most]],
            caption=caption,
        )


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
    is_map: bool = False
    leads: bool = False  # it shows a decision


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
    query: Query | None


@dataclass(frozen=True)
class Folded:
    """A group of charts that is shown only when asked for."""

    title: str
    charts: Sequence[Chart]


Block = Answer | Remark | Table | Chart | Tree | Folded
Columns = dict[str, Any]  # a frame's column: its header, or that and its Style


@dataclass(frozen=True, eq=False)
class Section:
    anchor: str
    title: str
    name: str  # of its step, if it has one
    description: str
    caveats: list[Caveat]  # of the step, and of those that it rests on
    warnings: int  # the others
    blocks: list[Block]
    how_sure: str = ""
    is_varied: bool = False  # whether sensitivity has been run for it

    @property
    def answers(self) -> list[str]:
        return [block.text for block in self.blocks if isinstance(block, Answer)]

    @property
    def shown(self) -> list[Block]:
        return [block for block in self.blocks if not isinstance(block, Answer)]

    def of_type(self, sort: type[T]) -> list[T]:
        return [block for block in self.blocks if isinstance(block, sort) and type(block) is sort]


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
    query: Query | None = None,
) -> Table:
    """Make a table of a frame, without its empty columns. Rows read by a view bring their query."""
    styles: dict[str, tuple[str, Any]] = {
        name: (spec, "text") if isinstance(spec, str) else spec for name, spec in columns.items()
    }
    shown = frame.iloc[:most]
    sizes = _money_sizes(shown[[name for name, (_, style) in styles.items() if style == "money"]])
    headers, numeric, cells = [], [], {}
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
        cells[name] = texts
    if len(frame) > most:
        cut = words(
            "The first {shown:,} of {count:,} rows; the warehouse has them all.",
            shown=most,
            count=len(frame),
        )
        caption = caption + " " + cut if caption else cut
    rows, query = list(zip(*cells.values(), strict=True)), query or of_rows([frame], columns)
    return Table(title, headers, numeric, rows, caption, folded, query, tuple(cells))


def _money_sizes(money: pd.DataFrame) -> pd.Series:
    """Return the size that sets each column's unit. Columns that might be compared share one."""
    sizes = money.astype(float).abs().max()
    alike = (sizes > 1e-4 * sizes.max()) | (sizes == 0)
    return sizes.mask(
        alike, (sizes[alike & (sizes > 0)].min() ** 2 * sizes.max()) ** (1 / 3)
    ).fillna(0)
