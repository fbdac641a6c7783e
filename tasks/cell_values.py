"""From one file's text to values in our units and words."""

import re
import unicodedata
from functools import cached_property

import pandas as pd

from ..data_contracts import japanese
from ..data_contracts.contract import Column, Contract
from ..problems import InputError, Problem, listing
from ..readers import cells, classes, units
from ..readers.layout import UNIT_NOTE, Table
from ..readers.numerals import GROUPED_BY_POINTS, decimal_mark, read_numbers
from ..readers.times import ZONES, date_order, parse_time
from .headers import Header, unit_of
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
        stated = [fact for fact in self._table.facts if fact.startswith(UNIT_NOTE)]
        ours = unit_of(column, self._currency)
        if stated and not unit and ours:
            said = re.sub(
                r"^(単位|units?)\s*[:：は]\s*", "", stated[0].removeprefix(UNIT_NOTE), flags=re.I
            )
            factor = units.factor(said, ours, self._currency)
            money = ours.startswith(self._currency or "?")
            if factor not in (None, 1) or (money and not units.parse(said)):
                message = (
                    f"{stated[0]}, and '{header.text}' gives no unit. Set 'units: "
                    f"{{{column.name}: ...}}'."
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
        if (
            header
            and header.unit
            and re.search(r"^[A-Z]{3,4}\b|時間", header.unit)
            and not re.search("YY|DD", header.unit)
        ):
            if header.unit not in ZONES:
                message = (
                    f"'{header.text}' names a zone that we don't know. Remove it, and set "
                    "'time_zone'."
                )
                raise InputError(Problem(self._table.path, "header", message))
            zone = ZONES[header.unit]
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
            spelling[word] = own or (
                None if blank else cells.plain(word) if column.one_of else word
            )
        if translated:
            message = f"For {column.name}, we read {listing(sorted(translated), 30)}."
            self._step.note("assumption", "values_translated", message)
        return text.map(spelling).astype("str")
