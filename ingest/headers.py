"""Which of a file's headers is which of our columns, and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from ..data_contracts.contract import MONEY, Column
from ..readers import units

_OUR_SUFFIX = re.compile(r"_(km|mm|m|s|min|gal|g|cm_s|m_s|m3_s|km_h|deg|years|veh_day|veh_h)$")
# What stands in brackets and is no unit.
_REMARK = re.compile(
    r"max(imum)?|mean|avg|median|total|wgs ?84|jgd ?20\d\d"
    r"|.*測地系.*|tokyo.*|(10|十)進(度|数)?|最大|平均|中央値|-|(19|20)\d\d年?度?"
)
# At the end of a header these more often mean something else: min is a minimum.
_NO_SUFFIX = ("min", "d", "y", "l", "1", "h")


@cache
def flat(header: str) -> str:
    """Without the differences of case, width, spacing and brackets: PGV (cm/s) is pgv_cm_s."""
    text = re.sub(r"[\s_/()\[\]【】〔〕-]+", "_", unicodedata.normalize("NFKC", header).casefold())
    return re.sub(r"(?<=[^\0-\x7f])_(?=[^\0-\x7f])", "", text.strip("_"))


@cache
def split(header: str) -> tuple[str, str | None]:
    """Its name, flat, and what follows that in brackets."""
    text = unicodedata.normalize("NFKC", header)
    found = re.fullmatch(
        r"(.+?)\s*[(\[【〔]((?:[^()\[\]【】〔〕]|(?<=[a-z0])\(.*\))*)[)\]】〕]\s*[*※]?\d?", text
    )
    return (flat(found[1]), found[2].strip()) if found else (flat(header), None)


def unit_of(column: Column, currency: str) -> str | None:
    """Ours, or None where it depends on something else, as a median's does on its measure."""
    unit = column.unit.replace(MONEY, currency)
    return unit if unit in ("", units.JMA) or units.parse(unit, currency) else None


@dataclass(frozen=True)
class Header:
    text: str
    name: str  # flat, and without its unit
    unit: str | None  # as written; it may be none that we know


def read_header(header: str, column: Column, currency: str) -> Header:
    name, bracket = split(header)
    if column.type not in ("number", "integer"):
        return Header(header, name, bracket)
    if bracket and not _REMARK.fullmatch(bracket.casefold()):
        return Header(header, name, bracket)
    if name == column.name:
        return Header(header, name, None)
    our_unit = unit_of(column, currency)
    wanted = set(units.MEASURE_UNITS.values()) if our_unit is None else {our_unit}
    words = name.split("_")
    for at in range(1, len(words)):  # the longest ending that is a unit of the right sort
        for unit in ("/".join(words[at:]), " ".join(words[at:])):
            doubtful = unit in _NO_SUFFIX and our_unit != "minutes"
            if not doubtful and any(
                units.factor(unit, target_unit, currency) for target_unit in wanted
            ):
                return Header(header, "_".join(words[:at]), unit)
    # Such as 浸水深cm, or 復旧費(千円)税込. With no unit of ours, a stray letter proves nothing.
    for unit in units.mentioned(header):
        if (our_unit or len(unit) > 1) and any(
            units.factor(unit, target_unit, currency) for target_unit in wanted
        ):
            return Header(header, name.removesuffix(flat(unit)).rstrip("_"), unit)
    return Header(header, name, None)


def says_unit(header: Header, column: Column) -> bool:
    """Our own name for a column mostly does."""
    return header.name == column.name and bool(_OUR_SUFFIX.search(column.name))


def candidates(
    column: Column, headers: Iterable[str], currency: str, in_cells: Callable[[str], set[str]]
) -> Iterator[list[Header]]:
    """The headers that could be the column, the surest first.

    `in_cells` gives the units of a header's cells, if each has one.
    """
    read = [read_header(header, column, currency) for header in headers]
    yield [header for header in read if header.text == column.name]
    for name in (column.name, *column.aliases):
        yield [header for header in read if flat(header.text) == flat(name)]
    bare, with_unit = _names(column)
    our_unit = unit_of(column, currency)

    def fits(header: Header) -> bool:
        """An optional column is not taken from a header that would then be refused."""
        given = {header.unit} if header.unit else in_cells(header.text)
        return bool(given) and (
            not column.optional
            or all(units.factor(unit, our_unit or "", currency) for unit in given)
        )

    yield [
        header
        for header in read
        if header.name in bare or (header.name in with_unit and fits(header))
    ]


def vocabulary(columns: Iterable[Column]) -> set[str]:
    return {name for column in columns for names in _names(column) for name in names}


def _names(column: Column) -> tuple[set[str], set[str]]:
    """Those that stand alone, and those that need a unit."""
    bare = (column.name, *column.aliases, *column.japanese.split())
    with_unit = (_OUR_SUFFIX.sub("", column.name), *column.japanese_with_unit.split())
    return set(map(flat, bare)), set(map(flat, with_unit))
