"""Find where each of a contract's columns comes from in one file."""

from difflib import get_close_matches

import pandas as pd

from ..data_contracts.contract import Column, Contract
from ..problems import Problem, listing, raise_if_any, suggest
from ..readers import units
from ..readers.layout import Table
from ..readers.numerals import units_throughout
from ..steps.datasets import Dataset
from ..steps.labels import Label
from ..steps.step import Step
from .headers import Header, candidates, flat, read_header, split, unit_of, vocabulary


def readable(contract: Contract) -> list[Column]:
    return [c for c in contract.columns if not c.derived and c.type != "geometry"]


def named(headers: list[str], wanted: str) -> list[str]:
    """The headers that a setting means. It may leave out what one has in brackets."""
    tiers = (
        [header for header in headers if header == wanted],
        [header for header in headers if flat(header) == flat(wanted)],
        [header for header in headers if split(header)[0] == flat(wanted)],
    )
    return next(filter(None, tiers), [])


class Sources:
    """`columns` has several headers for one column where no row fills more than one of them."""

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
            f"there is no column '{name}' among {listing(self._headers) or 'none'}.{hint}{advice}"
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
                f"{self._table.path}: columns not used: {listing(unused)}.",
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
