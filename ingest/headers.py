"""Which of a file's headers is which of our columns, and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

import pandas as pd

from ..data_contracts.contract import MONEY, Column, Contract
from ..labels import Label, list_of
from ..problems import Problem, raise_if_any, suggest
from ..readers import units
from ..readers.layout import Table
from ..readers.numerals import units_throughout
from ..steps.datasets import Dataset
from ..steps.step import Step

_OUR_SUFFIX = re.compile(r"_(km|cm|mm|m|s|min|gal|g|cm_s|m_s|m3_s|km_h|deg|years|veh_day|veh_h)$")
# What stands in brackets and is no unit.
_REMARK = re.compile(
    r"max(imum)?|mean|avg|median|total|wgs ?84|jgd ?20\d\d"
    r"|.*測地系.*|tokyo.*|(10|十)進(度|数)?|最大|平均|中央値|-|(19|20)\d\d年?度?"
)
# At the end of a header these more often mean something else: min is a minimum.
_NO_SUFFIX = ("min", "d", "y", "l", "1", "h")


@cache
def flat(header: str) -> str:
    """Normalise a header's case, width, spacing and brackets: PGV (cm/s) becomes pgv_cm_s."""
    text = re.sub(r"[\s_/()\[\]【】〔〕-]+", "_", unicodedata.normalize("NFKC", header).casefold())
    return re.sub(r"(?<=[^\0-\x7f])_(?=[^\0-\x7f])", "", text.strip("_"))


@cache
def split(header: str) -> tuple[str, str | None]:
    """Return a header's normalised name, and what follows it in brackets."""
    text = unicodedata.normalize("NFKC", header)
    found = re.fullmatch(
        r"(.+?)\s*[(\[【〔]((?:[^()\[\]【】〔〕]|(?<=[a-z0])\(.*\))*)[)\]】〕]\s*[*※]?\d?", text
    )
    return (flat(found[1]), found[2].strip()) if found else (flat(header), None)


def unit_of(column: Column, currency: str) -> str | None:
    """Return the column's unit, or None if it varies, as a median's does with its measure."""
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
    """Say whether the header is our own name for the column, and that name ends in a unit."""
    return header.name == column.name and bool(_OUR_SUFFIX.search(column.name))


def candidates(
    column: Column, headers: Iterable[str], currency: str, in_cells: Callable[[str], set[str]]
) -> Iterator[list[Header]]:
    """Yield groups of headers that could be the column, the surest first.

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
    """Return the headers that mean the column alone, and those that mean it only with a unit."""
    bare = (column.name, *column.aliases, *column.japanese.split())
    with_unit = (_OUR_SUFFIX.sub("", column.name), *column.japanese_with_unit.split())
    return set(map(flat, bare)), set(map(flat, with_unit))


def readable(contract: Contract) -> list[Column]:
    return [c for c in contract.columns if not c.derived and c.type != "geometry"]


def named(headers: list[str], wanted: str) -> list[str]:
    """Find the headers that a setting means. It may leave out what a header has in brackets."""
    tiers = (
        [header for header in headers if header == wanted],
        [header for header in headers if flat(header) == flat(wanted)],
        [header for header in headers if split(header)[0] == flat(wanted)],
    )
    return next(filter(None, tiers), [])


class Sources:
    """Matches a file's headers to our columns. Several may feed one, if no row fills two."""

    def __init__(self, step: Step, settings: Dataset, contract: Contract, table: Table) -> None:
        self._table, self._contract, self._problems = table, contract, list[Problem]()
        self._headers = [name for name in table.cells if name != "geometry"]
        self._currency = step.study.get("currency", "")
        self.filters = {self._find(name): wanted for name, wanted in settings.where.items()}
        self.columns: dict[str, list[Header]] = {}
        by_name = {column.name: column for column in readable(contract)}
        for name, file_header in settings.columns.items():
            if file_header and (header := self._find(file_header)):
                self.columns[name] = [read_header(header, by_name[name], self._currency)]
        rest = [column for name, column in by_name.items() if name not in settings.columns]
        for column in rest:
            self._match(column, surely=True)
        # Looser names are tried only if the file needs them. Beside our own names they more
        # often mean something else, and get a warning.
        have = {*self.columns, *settings.constants, *({"geometry"} & set(table.cells))}
        wanted = (c for c in rest if not c.optional or c.name in settings.defaults)
        needs = (*((column.name,) for column in wanted), *contract.needs_one_of)
        if any(have.isdisjoint(group) for group in needs):
            for column in rest:
                if column.name not in have:
                    self._match(column, surely=False)
        for name in settings.constants.keys() - {*self.columns, *settings.columns}:
            self._overwritten(by_name[name])
        for column in by_name.values():
            if (
                not column.optional
                and not settings.columns.get(column.name)
                and column.name not in (*self.columns, *settings.supplied)
            ):
                self._missing(column.name, self._advice(column))
        for rule in contract.rules:
            absent = [n for n in rule.columns if n not in (*self.columns, *settings.supplied)]
            if rule.binds_headers and len(absent) < len(rule.columns):
                for name in absent:
                    self._missing(name, f" {rule.text.capitalize()}.")
        raise_if_any(self._problems)
        self._note_unused(
            step, [c for c in rest if c.name not in (*self.columns, *settings.constants)]
        )

    def text(self, name: str, rows: pd.DataFrame) -> pd.Series:
        first, *others = (rows[header.text] for header in self.columns[name])
        for other in others:
            first = first.fillna(other)
        return first

    def _match(self, column: Column, surely: bool) -> None:
        """Plain names are matched first, so that a looser match can't take another's header."""
        taken = {header.text for headers in self.columns.values() for header in headers}
        free = [header for header in self._headers if surely or header not in taken]
        in_cells = (lambda _: set()) if surely else self._units_in
        *sure, loose = candidates(column, free, self._currency, in_cells)
        found = next(filter(None, sure), []) if surely else loose
        if column.any_header:
            every = (header for tier in (*sure, loose) for header in tier)
            found = list({header.text: header for header in every}.values())
        elif column.by_precedence and not surely:
            order = list(map(flat, column.japanese.split()))
            found = sorted(found, key=lambda h: order.index(h.name) if h.name in order else -1)[:1]
        elif len(found) > 1:
            filled = self._table.cells[[match.text for match in found]].notna().sum(axis=1)
            our_unit = unit_of(column, self._currency) or ""
            sizes = {
                match.unit and units.factor(match.unit, our_unit, self._currency) for match in found
            }
            if (filled > 1).any() or len(sizes) > 1:
                self._both(found[0].text, found[1].text, column.name)
        if found:
            self.columns[column.name] = found

    def _overwritten(self, column: Column) -> None:
        """Finds the header that a constant stands in for, so that the user can be told."""
        taken = {header.text for headers in self.columns.values() for header in headers}
        free = [header for header in self._headers if header not in taken]
        if found := [*candidates(column, free, self._currency, self._units_in)][-1]:
            self.columns[column.name] = found

    def _units_in(self, header: str) -> set[str]:
        return units_throughout(self._table.cells[header], self._currency)

    def _find(self, wanted: str) -> str:
        found = named(self._headers, wanted)
        if len(found) > 1:
            self._both(found[0], found[1], wanted)
        if not found:
            self._missing(wanted)
        return "".join(found[:1])

    def _both(self, first: str, second: str, name: str) -> None:
        message = f"both '{first}' and '{second}' could be {name}. Choose with 'columns'."
        self._problems.append(Problem(self._table.path, "header", message))

    def _missing(self, name: str, advice: str = "") -> None:
        hint = suggest(name, set(self._headers) - set(self._contract.names))
        message = (
            f"there is no column '{name}' among {list_of(self._headers) or 'none'}.{hint}{advice}"
        )
        self._problems.append(Problem(self._table.path, "header", message))

    def _advice(self, column: Column) -> str:
        bare = [header for header in self._headers if flat(header) in vocabulary([column])]
        unit = (
            f" '{bare[0]}' gives no unit; if it is not {column.unit}, add 'units'." if bare else ""
        )
        return f" Name yours with 'columns: {{{column.name}: ...}}'.{unit}"

    def _note_unused(self, step: Step, absent: list[Column]) -> None:
        used = {header.text for headers in self.columns.values() for header in headers} | set(
            self.filters
        )
        if unused := [header for header in self._headers if header not in used]:
            step.note(
                "info",
                "columns_not_used",
                f"{self._table.path}: columns not used: {list_of(unused)}.",
            )
        for header in unused:
            close = [c.name for c in absent if split(header)[0] in vocabulary([c])]
            if close := close or get_close_matches(
                flat(header), [c.name for c in absent], n=1, cutoff=0.75
            ):
                message = Label(
                    "column_near_miss",
                    "{path}: column '{header}' is not used. If it is {column}, in our unit, say "
                    "so with 'columns: {{{column}: {header}}}'.",
                    path=self._table.path,
                    header=header,
                    column=close[0],
                )
                step.note("warning", "column_near_miss", message)
