"""From one file's text to values in our units and words."""

import re
import unicodedata
from functools import cached_property
from itertools import product

import pandas as pd

from ..data_contracts import japanese
from ..data_contracts.contract import Column, Contract
from ..problems import InputError, Problem, listing
from ..readers import cells, classes, units
from ..readers.layout import Table
from ..readers.numerals import GROUPED_BY_POINTS, decimal_mark, read_numbers
from ..readers.times import date_order, parse_time, zone_in
from .headers import Header, says_unit, unit_of
from .settings import Dataset
from .step import Step

EXPECTED = {
    "number": "a number, written like 1234.5",
    "integer": "a whole number",
    "boolean": "true or false",
    "time": "a date or time, written like 2024-01-31 16:10 or 2024/1/31",
}


class CellValues:
    """What can't be read comes back missing, for the contract to name by its row."""

    def __init__(self, step: Step, settings: Dataset, contract: Contract, table: Table) -> None:
        self._step, self._settings, self._contract, self._table = step, settings, contract, table
        self._currency = step.study.get("currency", "")
        self.unit_columns: dict[str, str] = {}  # units that only a later step can judge

    def read(
        self, column: Column, text: pd.Series, header: Header | None, measure: pd.Series | None
    ) -> pd.Series:
        """With no header the text is the study's own, and so is in our unit and notation."""
        if column.type in ("number", "integer"):
            values = self._numbers(column, text, header, measure)
            return cells.whole(values) if column.type == "integer" else values
        if column.type == "time":
            return self._times(column, text, header)
        return cells.booleans(text) if column.type == "boolean" else self._words(column, text)

    def _numbers(
        self, column: Column, text: pd.Series, header: Header | None, measure: pd.Series | None
    ) -> pd.Series:
        ours, unit = unit_of(column, self._currency), self._unit(column, header)
        spelt = header is not None and (self._settings.decimal or text.str.contains("[,，]").any())
        if header and not spelt and self._table.separator:
            spelt = self._may_be_grouped(text, header)
        values = read_numbers(text, self._mark if spelt else ".", typed=not self._table.separator)
        odd = text[values.isna() & text.notna()]
        if ours and ours.startswith(self._currency or "?") and len(odd):
            values[odd.index] = self._money(odd, spelt, unit)
        percent = text.str.endswith(("%", "％"))
        if percent.any() and not units.factor("%", ours if ours is not None else "?"):
            values = values.mask(percent)
        if unit and header:
            factor = self._factor(column, header, unit, measure)
            values = values.where(percent, values * factor)
        if (
            column.name in ("jma_intensity", "depth_m", "intensity")
            and values[odd.index].isna().any()
        ):
            values = self._classes(column, text, values, unit)
        return values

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
            message = (
                f"{self._table.path}: in '{header.text}', {pointed.iloc[0]} is read with a "
                "decimal point. Set 'decimal' to be sure."
            )
            self._step.note("warning", "point_meaning", message)
        return False

    def _unit(self, column: Column, header: Header | None) -> str | None:
        if header is None:
            return None
        unit = self._settings.units.get(column.name, header.unit)
        ours = unit_of(column, self._currency)
        if column.name in ("lon", "lat") and unit == "m" and getattr(self._settings, "crs", None):
            return None  # the CRS converts them
        if unit is None and not says_unit(header, column):
            wanted = set(units.MEASURE_UNITS.values()) if ours is None else {ours}
            for said, own in product(self._table.stated_units, wanted):
                # With no one unit of ours, a length in a title is likelier another column's.
                unsure = ours is None and (own == "m" or said in wanted)
                if units.factor(said, own, self._currency) not in (None, 1) and not unsure:
                    message = (
                        f"a title, note or format says {said.removesuffix(' money')}, and "
                        f"'{header.text}' gives no unit. "
                        f"Set 'units: {{{column.name}: ...}}'."
                    )
                    raise InputError(Problem(self._table.path, "header", message))
        return unit

    def _factor(
        self, column: Column, header: Header, unit: str, measure: pd.Series | None
    ) -> float | pd.Series:
        ours, known = unit_of(column, self._currency), units.parse(unit, self._currency)
        if ours is None and f"{column.name}_unit" in self._contract.names:
            self.unit_columns[f"{column.name}_unit"] = unit
            return 1.0
        if ours in ("", units.JMA) and not known and unit.casefold() != "mmi":
            return 1.0  # a remark, as in Damage State(DS), since this column has no unit to mistake
        asserted = column.name in self._settings.columns and column.name not in self._settings.units
        if asserted and not known and not units.mentioned(unit) and unit.casefold() != "mmi":
            message = (
                f"{self._table.path}: '{header.text}' is taken to be in our unit, since '{unit}' "
                "is none that we know. 'units' can say."
            )
            self._step.note("warning", "unit_unknown", message)
            return 1.0
        if ours is None and measure is not None:
            wanted = measure.map(units.MEASURE_UNITS | {"jma_intensity": units.JMA})
            factors = {own: units.factor(unit, own) for own in wanted.dropna().unique()}
        else:
            factors = {ours: None if ours is None else units.factor(unit, ours, self._currency)}
        for own, factor in factors.items():
            if factor is None:
                message = (
                    f"'{header.text}' is in {unit}, which can't be converted to {column.name}'s "
                    f"unit ({own or column.unit or 'none'}). If that is no unit, or is the same, "
                    f"set 'units: {{{column.name}: {own or repr('')}}}'."
                )
                raise InputError(Problem(self._table.path, "header", message))
            if factor != 1:
                message = (
                    f"{self._table.path}: '{header.text}' is converted from {unit}, times "
                    f"{factor:g}."
                )
                self._step.note("assumption", "unit_converted", message, factor)
        return wanted.map(factors).astype(float).fillna(1) if ours is None else factors[ours] or 1.0

    def _money(self, text: pd.Series, spelt: object, unit: str | None) -> pd.Series:
        """A sign of the study's own currency says nothing new. Any other is left unread."""
        sign = {"JPY": r"^[¥￥\\]|円$", "USD": r"^\$", "EUR": "^€|€$", "GBP": "^£"}.get(
            self._currency.upper()
        )
        bare = text.str.replace(sign, "", regex=True).str.strip() if sign and not unit else text
        return read_numbers(bare, self._mark if spelt else ".")

    def _classes(
        self, column: Column, text: pd.Series, values: pd.Series, unit: str | None
    ) -> pd.Series:
        words, open_ended = list(text[values.isna() | (values == 7)].dropna().unique()), list[str]()
        if column.name == "depth_m":
            found, open_ended = classes.depth_classes(words, unit or "m")
        else:
            found = classes.intensity_classes(words)
        if column.name == "intensity" and found:
            if "intensity_unit" not in self._contract.names:  # a curve's points are bounds
                return values
            self.unit_columns["intensity_unit"] = units.JMA
        for word, value in sorted(found.items(), key=lambda item: item[1]):
            message = f"The class '{word}' is taken as {column.name} {value:g}"
            message += ", its lower end. 'values' can give another." if word in open_ended else "."
            self._step.note(
                "warning" if word in open_ended else "assumption", "class_value", message, value
            )
        return text.map(found).astype(float).fillna(values)

    @cached_property
    def _mark(self) -> str:
        if self._settings.decimal:
            return {"point": ".", "comma": ","}[self._settings.decimal]
        mark, reason = decimal_mark(self._table)
        advice = "Set 'decimal' to point or comma"
        if mark is None:
            message = f"its commas could mark thousands or decimals. {advice}."
            raise InputError(Problem(self._table.path, "", message))
        meaning = "separates thousands" if mark == "." else "is a decimal mark"
        message = f"{self._table.path}: a comma in a number {meaning}" + (
            f", since {reason}." if reason else f". {advice} to be sure."
        )
        self._step.note("info" if reason else "warning", "comma_meaning", message)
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
            message = (
                f"{self._table.path}: {column.name} is taken as midnight. Join '{clocks[0]}' to "
                "it if that is its time."
            )
            self._step.note("warning", "time_apart", message)
        order = self._settings.date_order
        if not order and any(re.match(r"\d\d?[-/.]\d\d?[-/.]\d{4}", word) for word in words):
            every = (
                w
                for name, own in self._table.cells.items()
                if name != "geometry"
                for w in own.dropna().unique()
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
        if column.name == "mesh_code":
            odd = text[~text.str.fullmatch("[0-9]+N?") & text.notna()]
            tidy = odd.str.normalize("NFKC").str.upper().str.replace(r"\.0+$|[-\s]", "", regex=True)
            text = (
                text.mask(text.index.isin(odd.index), tidy.where(tidy != "")) if len(odd) else text
            )
        usual = japanese.VALUES.get(column.name, {})
        if column.optional and not (column.one_of and usual):
            blank = cells.is_blank(text) if column.one_of else text.isin(cells.DASHES)
            text = text.mask(blank) if blank.any() else text
        if not (usual or column.one_of):
            return text
        ours = {
            word: own
            for own, words in usual.items()
            for word in words
            if own in (column.one_of or usual)
        }
        spelling, translated = {}, []
        for word in text.dropna().unique():
            if own := ours.get(unicodedata.normalize("NFKC", word)):
                translated.append(f"{word} as {own}")
            blank = column.optional and word.lower() in cells.NO_VALUE
            is_ours = column.one_of or (column.name == "road_class" and cells.plain(word) in usual)
            spelling[word] = own or (None if blank else cells.plain(word) if is_ours else word)
        if translated:
            message = f"For {column.name}, we read {listing(sorted(translated), 30)}."
            self._step.note("assumption", "values_translated", message)
        return text.map(spelling).astype("str")
