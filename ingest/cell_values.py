"""From one file's text to values in our units and words."""

import re
import unicodedata
from functools import cached_property
from itertools import product

import pandas as pd

from ..data_contracts.contract import Column, Contract
from ..labels import Label, list_of
from ..problems import InputError, Problem
from ..readers import cells, numerals, units
from ..readers.layer import is_geographic
from ..readers.layout import Table
from ..readers.numerals import GROUPED_BY_POINTS, decimal_mark, read_numbers
from ..readers.times import date_order, parse_time, zone_in
from ..steps.datasets import Dataset
from ..steps.step import Step
from .cell_units import CellUnits
from .geometry import SEXAGESIMAL, angles
from .headers import Header, says_unit, unit_of

VIOLATION = "_violation_"  # before a column's name: the rule that a cell's unit breaks
EXPECTED = {
    "number": Label("a_number", "a number, written like 1234.5"),
    "integer": Label("a_whole_number", "a whole number"),
    "boolean": Label("true_or_false", "true or false"),
    "time": Label("a_time", "a date or time, written like 2024-01-31 16:10 or 2024/1/31"),
}


class CellValues:
    """Reads a file's cells. One that can't be read is missing, so the contract names its row."""

    def __init__(self, step: Step, settings: Dataset, contract: Contract, table: Table) -> None:
        self._step, self._settings, self._contract, self._table = step, settings, contract, table
        self._currency = step.study.get("currency", "")
        # Further columns: units that only a later step can judge, and the rules that cells break.
        self.beside: dict[str, str | pd.Series] = {}

    def read(
        self, column: Column, text: pd.Series, header: Header | None, measure: pd.Series | None
    ) -> pd.Series:
        """Read one column. With no header the text is the study's own, and so is in our unit."""
        if column.axis:
            return self._coordinates(column, text, header)
        if column.type in ("number", "integer"):
            if column.translated and (named := text.notna() & ~text.str.isdecimal()).any():
                text = text.mask(named, self._words(column, text[named]))
            values = self._numbers(column, text, header, measure)
            return cells.whole(values) if column.type == "integer" else values
        if column.type == "time":
            return self._times(column, text, header)
        return cells.booleans(text) if column.type == "boolean" else self._words(column, text)

    def _coordinates(self, column: Column, text: pd.Series, header: Header | None) -> pd.Series:
        odd = text[~(cells.numbers(text).abs() <= 360) & text.notna()]
        crs = getattr(self._settings, "crs", None)
        degrees = angles(column, odd, may_be_packed=not crs or is_geographic(crs)).dropna()
        if header and SEXAGESIMAL.fullmatch(header.unit or ""):  # and so 35.3012 is in doubt
            return degrees.reindex(text.index)
        if degrees.empty:
            return self._numbers(column, text, header, None)
        rest = self._numbers(column, text.mask(text.index.isin(degrees.index)), header, None)
        return rest.fillna(degrees)

    def _numbers(
        self, column: Column, text: pd.Series, header: Header | None, measure: pd.Series | None
    ) -> pd.Series:
        our_unit, values = unit_of(column, self._currency), self._numerals(text, header)
        odd = text[values.isna() & text.notna()]
        typed = numerals.split_all(odd, self._currency)
        if len(typed):
            values = self._numerals(typed.numeral.reindex(text.index).fillna(text), header)
        all_typed = len(typed) > 0 and cells.is_blank(text.drop(typed.index)).all()
        unit, as_typed = self._unit(column, header, all_typed), values
        percent = text.str.endswith(("%", "％"))
        if percent.any() and not units.factor("%", our_unit if our_unit is not None else "?"):
            values = values.mask(percent)
        if unit and header:
            factor = self._factor(column, header, unit, measure)
            values = values.where(percent, values * factor)
        if len(typed):
            bare = values.notna() & (values != 0) & ~percent & ~text.index.isin(typed.index)
            factors, violations = self._cell_factors(column, header, typed.unit, bare, measure)
            values = values.mask(text.index.isin(typed.index), as_typed * factors)
            values = values.mask(violations.notna())
            self._keep(VIOLATION + column.name, violations)
        if column.classes and values[odd.index].isna().any():
            values = self._classes(column, text, values, unit)
        return values

    def _numerals(self, text: pd.Series, header: Header | None) -> pd.Series:
        spelt = header is not None and (self._settings.decimal or text.str.contains("[,，]").any())
        if header and not spelt and self._table.separator:
            spelt = self._may_be_grouped(text, header)
        return read_numbers(text, self._mark if spelt else ".", typed=not self._table.separator)

    def _cell_factors(
        self,
        column: Column,
        header: Header | None,
        given: pd.Series,
        bare: pd.Series,
        measure: pd.Series | None,
    ) -> tuple[pd.Series, pd.Series]:
        our_unit = unit_of(column, self._currency)
        if self._projected(column) and not units.factor(given.iloc[0], our_unit or ""):
            our_unit = "m"
        stated_unit = self._settings.units.get(column.name, header.unit) if header else None
        if stated_unit and not units.parse(stated_unit, self._currency):
            stated_unit = None  # a remark
        # Our own name for a column gives the unit of bare numbers, and yields to a cell's.
        bare = bare & bool(header and (stated_unit or not says_unit(header, column)))
        cell_units = CellUnits(self._step, self._table.path, column.name, given, self._currency)
        if our_unit is None and f"{column.name}_unit" in self._contract.names:
            factors, violations, kept = cell_units.deferred(stated_unit, bare)
            self._keep(f"{column.name}_unit", kept if header else kept[given.index])
            return factors, violations
        wanted = pd.Series(our_unit, bare.index, dtype="str")
        if our_unit is None and measure is not None:
            wanted = measure.map(units.BY_MEASURE).astype("str")
        return cell_units.factors(wanted, stated_unit, bare)

    def _keep(self, name: str, values: pd.Series) -> None:
        """A column may be read in two parts: the file's own cells, and those that `values` maps."""
        rows = self._table.cells.index
        before = pd.Series(self.beside.get(name), rows, dtype=values.dtype)
        self.beside[name] = values.reindex(rows).fillna(before)

    def _projected(self, column: Column) -> bool:
        return bool(column.axis and getattr(self._settings, "crs", None))

    def _may_be_grouped(self, text: pd.Series, header: Header) -> bool:
        """1.234 is a thousand and more where the comma is the decimal mark."""
        for part in (text.head(100), text):  # the first few mostly settle it
            pointed = part[part.str.contains(".", regex=False)]
            if not pointed.str.fullmatch(GROUPED_BY_POINTS).all():
                return False
        if pointed.empty:
            return False
        if decimal_mark(self._table)[0] == ",":
            return True
        if self._table.separator == ";":
            message = Label(
                "point_meaning",
                "{path}: in '{header}', {value} is read with a decimal point. Set 'decimal' to "
                "be sure.",
                path=self._table.path,
                header=header.text,
                value=pointed.iloc[0],
            )
            self._step.note("warning", "point_meaning", message)
        return False

    def _unit(self, column: Column, header: Header | None, all_typed: bool) -> str | None:
        if header is None:
            return None
        unit = self._settings.units.get(column.name, header.unit)
        our_unit = unit_of(column, self._currency)
        if unit == "m" and self._projected(column):
            return None  # the CRS converts them
        if unit is None and not all_typed and not says_unit(header, column):
            wanted = set(units.MEASURE_UNITS.values()) if our_unit is None else {our_unit}
            for stated_unit, target_unit in product(self._table.stated_units, wanted):
                # With no one unit of ours, a length in a title is likelier another column's.
                unsure = our_unit is None and (target_unit in ("m", "cm") or stated_unit in wanted)
                if (
                    units.factor(stated_unit, target_unit, self._currency) not in (None, 1)
                    and not unsure
                ):
                    message = (
                        f"a title, note or format says {stated_unit.removesuffix(' money')}, and "
                        f"'{header.text}' gives no unit. "
                        f"Set 'units: {{{column.name}: ...}}'."
                    )
                    raise InputError(Problem(self._table.path, "header", message))
        return unit

    def _factor(
        self, column: Column, header: Header, unit: str, measure: pd.Series | None
    ) -> float | pd.Series:
        our_unit, known = unit_of(column, self._currency), units.parse(unit, self._currency)
        if our_unit is None and f"{column.name}_unit" in self._contract.names:
            self.beside[f"{column.name}_unit"] = unit
            return 1.0
        if our_unit in ("", units.JMA) and not known and unit.casefold() != "mmi":
            return 1.0  # a remark, as in Damage State(DS), since this column has no unit to mistake
        asserted = column.name in self._settings.columns and column.name not in self._settings.units
        if asserted and not known and not units.mentioned(unit) and unit.casefold() != "mmi":
            said = Label(
                "unit_unknown",
                "{path}: '{header}' is taken to be in our unit, since '{unit}' is none that we "
                "know. 'units' can say.",
                path=self._table.path,
                header=header.text,
                unit=unit,
            )
            self._step.note("warning", "unit_unknown", said)
            return 1.0
        if our_unit is None and measure is not None:
            wanted = measure.map(units.BY_MEASURE)
            factors = {
                target_unit: units.factor(unit, target_unit)
                for target_unit in wanted.dropna().unique()
            }
        else:
            factors = {
                our_unit: None if our_unit is None else units.factor(unit, our_unit, self._currency)
            }
        for target_unit, factor in factors.items():
            if factor is None:
                message = (
                    f"'{header.text}' is in {unit}, which can't be converted to {column.name}'s "
                    f"unit ({target_unit or column.unit or 'none'}). If that is no unit, or is the "
                    f"same, set 'units: {{{column.name}: {target_unit or repr('')}}}'."
                )
                raise InputError(Problem(self._table.path, "header", message))
            if factor != 1:
                said = Label(
                    "unit_converted",
                    "{path}: '{header}' is converted from {unit}, times {factor:g}.",
                    path=self._table.path,
                    header=header.text,
                    unit=unit,
                    factor=factor,
                )
                self._step.note("assumption", "unit_converted", said, factor)
        return (
            wanted.map(factors).astype(float).fillna(1)
            if our_unit is None
            else factors[our_unit] or 1.0
        )

    def _classes(
        self, column: Column, text: pd.Series, values: pd.Series, unit: str | None
    ) -> pd.Series:
        words, open_ended = list(text[values.isna() | (values == 7)].dropna().unique()), list[str]()
        if column.classes == "depth":
            found, open_ended = units.depth_classes(words, unit or "m")
        else:
            found = units.intensity_classes(words)
        if found and (name := f"{column.name}_unit") in self._contract.names:
            typed = self.beside.get(name)  # cells with a unit of their own keep it
            is_class = text.isin(found).reindex(self._table.cells.index, fill_value=False)
            self.beside[name] = (
                typed.mask(is_class, units.JMA) if isinstance(typed, pd.Series) else units.JMA
            )
        for word, value in sorted(found.items(), key=lambda item: item[1]):
            end = (
                Label("open_ended_class", ", its lower end. 'values' can give another")
                if word in open_ended
                else ""
            )
            message = Label(
                "class_value",
                "The class '{word}' is taken as {column} {value:g}{end}.",
                word=word,
                column=column.name,
                value=value,
                end=end,
            )
            self._step.note(
                "warning" if word in open_ended else "assumption", "class_value", message, value
            )
        return text.map(found).astype(float).fillna(values)

    @cached_property
    def _mark(self) -> str:
        if self._settings.decimal:
            return {"point": ".", "comma": ","}[self._settings.decimal]
        mark, reason = decimal_mark(self._table)
        if mark is None:
            message = (
                "its commas could mark thousands or decimals. Set 'decimal' to point or comma."
            )
            raise InputError(Problem(self._table.path, "", message))
        meaning = (
            Label("comma_thousands", "separates thousands")
            if mark == "."
            else Label("comma_decimal", "is a decimal mark")
        )
        if reason:
            message = f"{self._table.path}: a comma in a number {meaning}, since {reason}."
            self._step.note("info", "comma_meaning", message)
        else:
            said = Label(
                "comma_meaning",
                "{path}: a comma in a number {meaning}. Set 'decimal' to point or comma to be "
                "sure.",
                path=self._table.path,
                meaning=meaning,
            )
            self._step.note("warning", "comma_meaning", said)
        return mark

    def _times(self, column: Column, text: pd.Series, header: Header | None) -> pd.Series:
        zone, words = self._step.study["time_zone"], text.dropna().unique()
        try:
            zone = (header and zone_in(header.text)) or zone
        except ValueError as error:
            message = f"'{error}' names a zone that we don't know. Remove it, and set 'time_zone'."
            raise InputError(Problem(self._table.path, "header", message)) from None
        clocks = [
            h
            for h in self._table.cells
            if re.search("時刻|^time$", h, re.I) and header and h != header.text
        ]
        if clocks and len(words) and not any(re.search("[:：時.]", word) for word in words):
            said = Label(
                "time_apart",
                "{path}: {column} is taken as midnight. Join '{clock}' to it if that is its time.",
                path=self._table.path,
                column=column.name,
                clock=clocks[0],
            )
            self._step.note("warning", "time_apart", said)
        order = self._settings.date_order
        if not order and any(re.match(r"\d\d?[-/.]\d\d?[-/.]\d{4}", word) for word in words):
            every = (
                w
                for name, column_cells in self._table.cells.items()
                if name != "geometry"
                for w in column_cells.dropna().unique()
            )
            if not (order := date_order(every)):  # type: ignore[assignment]
                message = (
                    f"in {column.name}, the day or the month could be first. Set 'date_order'."
                )
                raise InputError(Problem(self._table.path, "", message))
            self._step.note("info", "date_order", f"{self._table.path}: dates are {order}.")
        return text.map({word: parse_time(word, zone, order) for word in words}).astype(
            "datetime64[us]"
        )

    def _words(self, column: Column, text: pd.Series) -> pd.Series:
        if column.code:
            odd = text[~text.str.fullmatch(column.code) & text.notna()]
            tidy = odd.str.normalize("NFKC").str.upper().str.replace(r"\.0+$|[-\s]", "", regex=True)
            text = (
                text.mask(text.index.isin(odd.index), tidy.where(tidy != "")) if len(odd) else text
            )
        usual = column.translated
        if column.optional and not (column.one_of and usual):
            blank = cells.is_blank(text) if column.one_of else text.isin(cells.DASHES)
            text = text.mask(blank) if blank.any() else text
        if not (usual or column.one_of):
            return text
        meanings = {word: meaning for meaning, words in usual.items() for word in words.split()}
        spelling, translated = {}, []
        for word in text.dropna().unique():
            key = unicodedata.normalize("NFKC", word)
            if meaning := meanings.get(cells.plain(key) if column.type == "integer" else key):
                translated.append(
                    Label("word_as", "{word} as {meaning}", word=word, meaning=meaning)
                )
            blank = column.optional and word.lower() in set(cells.NO_VALUE) - set(column.one_of)
            is_known = column.one_of or cells.plain(word) in usual
            spelling[word] = meaning or (None if blank else cells.plain(word) if is_known else word)
        if translated:
            message = Label(
                "values_translated",
                "For {column}, we read {readings}.",
                column=column.name,
                readings=list_of(sorted(translated, key=str), 30),
            )
            self._step.note("assumption", "values_translated", message)
        return text.map(spelling).astype("str")
