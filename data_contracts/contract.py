"""The vocabulary in which tables are declared. It imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from ..labels import Label, joined_by, phrase
from .names import Naming

if TYPE_CHECKING:
    import pandas as pd

Type = Literal["text", "number", "integer", "boolean", "time", "geometry"]
Schema = Literal["inputs", "models", "results", "audit", "main"]

MONEY = "the study's currency"
VARIANT_MARK = "@"  # between a step's name and its variant's

# The column that names the step behind each row.
STEP_COLUMN = {"inputs": "dataset", "models": "model", "results": "analysis", "audit": "name"}


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    meaning: str
    unit: str = ""
    optional: bool = False
    derived: bool = False  # worked out by us, and never read from a file
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    one_of: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()  # other headers that mean this column
    hint: str = ""  # the usual cause of a value out of range
    # Its usual Japanese headers, parted by spaces; and those that mean it only beside a unit.
    japanese: str = ""
    japanese_with_unit: str = ""
    # A value of ours, and the Japanese words that are read as it.
    translated: Mapping[str, str] = field(default_factory=dict, hash=False)
    keeps_written: bool = False  # its kind also gets it untranslated, as _NAME
    naming: Naming | None = None  # what its values are the names of
    refers: bool = False  # another table defines those names, and so settles their spelling
    code: str = ""  # the pattern of a code, which may be typed with hyphens or as a number
    classes: Literal["intensity", "depth"] | None = None  # it may be given as such a class
    axis: Literal["x", "y"] | None = None  # it is a coordinate, which a CRS converts
    sets_unit: bool = False  # its value is the measure that its row's other columns are in
    any_header: bool = False  # a mere label: of all that could be it, the first filled serves
    by_precedence: bool = False  # of several headers in `japanese`, the first listed is meant
    wording: bool = False  # a label of our making, which a later release may word otherwise

    @property
    def comment(self) -> str:
        choices = f" One of: {', '.join(self.one_of)}." if self.one_of else ""
        return f"{self.meaning}.{choices}" + (f" Unit: {self.unit}." if self.unit else "")

    def but(self, **changes: Any) -> Column:
        if "name" in changes:  # the Japanese is for the old name
            changes = {"japanese": "", "japanese_with_unit": "", "translated": {}} | changes
        return replace(self, **changes)


@dataclass(frozen=True)
class Rule:
    """A rule across columns or rows. `broken` marks the rows that break it.

    Comparing with a missing value is false, so a missing value breaks only the rule against that.
    """

    text: str  # fixed English, or a Label if it has values
    columns: tuple[str, ...]
    broken: Callable[[pd.DataFrame], pd.Series]
    binds_headers: bool = False  # a file that has one of the columns must have them all
    unique: bool = False  # a copy of a row breaks it, so copies are set aside first
    # The rule's form, if it is one that Great Expectations can state without our code.
    form: Literal["all_or_none", "any_of", "first_is_least", "last_is_least"] | None = None


@dataclass(frozen=True, eq=False)
class Contract:
    schema: Schema
    name: str
    grain: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...] = ()
    may_be_empty: bool = False
    # Rows alike in this column make no sense apart, so one is set aside only with the rest.
    set_aside_by: str | None = None
    needs_one_of: tuple[tuple[str, ...], ...] = ()  # groups of optional columns
    identity: tuple[str, ...] = ()  # what tells its rows apart, where it has no key
    fixed_by_name: tuple[str, ...] = ()  # names that differ in these are of different things
    # What other draws would change, beyond the columns that have a standard error.
    sampled: tuple[str, ...] = ()
    rows_sampled: bool = False

    @property
    def axes(self) -> list[str]:
        """The names of the table's x and y columns, if it has them."""
        return [column.name for axis in "xy" for column in self.columns if column.axis == axis]

    @property
    def table(self) -> str:
        return f"{self.schema}.{self.name}"

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def only(self, *names: str) -> tuple[Column, ...]:
        return tuple(self.columns[self.names.index(name)] for name in names)


def text(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, "text", meaning, **options)


def number(name: str, meaning: str, unit: str = "", **options: Any) -> Column:
    return Column(name, "number", meaning, unit, **options)


def integer(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, "integer", meaning, **{"at_least": 0, **options})


def boolean(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, "boolean", meaning, **options)


def time(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, "time", meaning, "UTC", **options)


def money(name: str, meaning: str, per: str = "", **options: Any) -> Column:
    return number(name, meaning, f"{MONEY} per {per}" if per else MONEY, at_least=0, **options)


def fraction(name: str, meaning: str, **options: Any) -> Column:
    return number(name, meaning, "0 to 1", at_least=0, at_most=1, **options)


def days(name: str, meaning: str, **options: Any) -> Column:
    return number(name, meaning, "days", at_least=0, **options)


def rate(name: str, meaning: str, **options: Any) -> Column:
    return number(name, meaning, "per year", at_least=0, **options)


def geometry(meaning: str, **options: Any) -> Column:
    return Column("geometry", "geometry", meaning, "degrees of longitude and latitude", **options)


def unit_given(name: str) -> Column:
    """Declare the column that keeps a file's unit, where a later step decides the one wanted."""
    return text(
        f"{name}_unit", f"The unit of {name}, if the file gave one", optional=True, derived=True
    )


def with_error(column: Column) -> tuple[Column, Column]:
    """Declare a sampled figure and its standard error."""
    meaning = f"Standard error of {column.name} from sampling; 0 if it was not sampled"
    return column, number(
        f"{column.name}_se", meaning, column.unit, at_least=0, optional=column.optional
    )


def percentiles(column: Column, levels: tuple[int, ...] = (10, 50, 90)) -> Iterator[Column]:
    """Yield a sampled column for each level, which takes the place of `{}` in name and meaning."""
    for level in levels:
        name, meaning = column.name.format(level), column.meaning.format(level)
        yield from with_error(column.but(name=name, meaning=meaning))


def if_drawn(column: Column) -> Column:
    """Declare the standard error of a figure that is exact in some studies."""
    meaning = f"Standard error of {column.name} from sampling; empty if nothing in it is drawn"
    return with_error(column)[1].but(meaning=meaning, optional=True)


def with_interval(column: Column) -> tuple[Column, Column, Column]:
    """Declare a fitted parameter and the ends of its interval."""
    unless = "; empty if it is built in, fitted by least squares, or unbounded on this side"
    low, high = (
        column.but(
            name=f"{column.name}_{end}",
            meaning=f"{side} end of its interval{unless}",
            optional=True,
        )
        for end, side in (("low", "Lower"), ("high", "Upper"))
    )
    return column, low, high


def place(of: str, **options: Any) -> tuple[Column, Column]:
    swapped = "Are longitude and latitude swapped?"
    return (
        number(
            "lon",
            f"Longitude of {of}",
            "degrees east",
            at_least=-180,
            at_most=360,
            aliases=("longitude",),
            japanese="経度 東経",
            axis="x",
            **options,
        ),
        number(
            "lat",
            f"Latitude of {of}",
            "degrees north",
            at_least=-90,
            at_most=90,
            aliases=("latitude",),
            hint=swapped,
            japanese="緯度 北緯",
            axis="y",
            **options,
        ),
    )


def compact(values: pd.Series) -> pd.Series:
    """Turn codes of equally many digits into integers, which sort and compare faster than text.

    The order and the repeats stay the same. Any other series is returned as it is.
    """
    if len(values) < 10_000 or values.dtype != "str" or values.isna().any():
        return values
    digits = values.str.removesuffix("N") if values.str.endswith("N").all() else values
    length = len(digits.iloc[0])
    if not 0 < length <= 18 or not digits.str.fullmatch(f"[0-9]{{{length}}}").all():
        return values
    return digits.astype("int64[pyarrow]").astype("int64")


def previous(frame: pd.DataFrame, column: str, along: str, within: tuple[str, ...]) -> pd.Series:
    """Return each row's predecessor's `column`, in order of `along` within its group."""
    ordered = frame.sort_values([along, column], kind="stable")
    groups = ordered.groupby(list(within), dropna=False) if within else ordered
    return groups[column].shift().reindex(frame.index)


def all_or_none(what: str, columns: tuple[str, ...]) -> Rule:
    return Rule(
        Label(
            "rule_all_or_none",
            "{what} needs all of {columns}",
            what=phrase(what),
            columns=joined_by(", ", columns),
        ),
        columns,
        lambda f: ~f[list(columns)].notna().sum(axis=1).isin([0, len(columns)]),
        binds_headers=True,
        form="all_or_none",
    )


def any_of(text: str, columns: tuple[str, ...]) -> Rule:
    return Rule(
        text, columns, lambda f: sum(f[name].notna() for name in columns) == 0, form="any_of"
    )


def not_above(text: str, first: str, last: str) -> Rule:
    return Rule(text, (first, last), lambda f: f[first] > f[last], form="first_is_least")


def not_below(text: str, first: str, last: str) -> Rule:
    return Rule(text, (first, last), lambda f: f[first] < f[last], form="last_is_least")


def never_falls(column: str, along: str, within: tuple[str, ...]) -> Rule:
    return Rule(
        Label(
            "rule_never_falls",
            "{column} must not fall as {along} rises",
            column=column,
            along=along,
        ),
        (column, along, *within),
        lambda f: f[column] < previous(f, column, along, within) - 1e-6 * f[column].abs(),
    )


def never_rises(column: str, along: str, within: tuple[str, ...]) -> Rule:
    return Rule(
        Label(
            "rule_never_rises", "{column} must not rise with {along}", column=column, along=along
        ),
        (column, along, *within),
        lambda f: f[column] > previous(f, column, along, within) + 1e-6 * f[column].abs(),
    )


def sums_to_one(column: str, within: tuple[str, ...] = (), or_zero: bool = False) -> Rule:
    def broken(frame: pd.DataFrame) -> pd.Series:
        total = frame.assign(_all=0).groupby(["_all", *within])[column].transform("sum")
        return ((total - 1).abs() > 1e-6) & ((total != 0) | (not or_zero))

    text = Label("rule_sum", "{column} must sum to 1", column=column)
    if within:
        groups = joined_by(" and ", within)
        text = Label(
            "rule_sum_within",
            "{column} must sum to 1 for each {groups}",
            column=column,
            groups=groups,
        )
    return Rule(text, (column, *within), broken)


def in_order(frame: pd.DataFrame, key: tuple[str, ...]) -> bool:
    """Whether a key of integers rises from each row to the next, and so never repeats."""
    if not key or any(frame[name].dtype != "Int64" or frame[name].hasnans for name in key):
        return False
    rises: Any = False
    for name in reversed(key):
        values = frame[name].to_numpy("int64")
        rises = (values[1:] > values[:-1]) | ((values[1:] == values[:-1]) & rises)
    return bool(rises.all())
