"""A result for one earthquake and its annual counterpart, declared once.

`ISOLATION = twin("isolation", ...)` is the table for one earthquake, and `ISOLATION.annual` is the
table `annual_isolation`. Code that serves both asks for `ISOLATION.of(annual)`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .contract import Column, Contract, Rule, fraction, rate, with_error


@dataclass(frozen=True, eq=False, kw_only=True)
class Twin(Contract):
    """A table for one earthquake, which knows its annual counterpart."""

    annual: Contract
    annual_names: Mapping[str, str]  # of the figures that are named otherwise there

    @property
    def both(self) -> tuple[Contract, Contract]:
        return self, self.annual

    def of(self, annual: bool) -> Contract:
        return self.annual if annual else self

    def column(self, name: str, annual: bool) -> str:
        """Return the name that a column of this table has in `self.of(annual)`."""
        return self.annual_names.get(name, name) if annual else name


@dataclass(frozen=True)
class Figure:
    """A column for one earthquake, and the column that takes its place in a year, if any does."""

    scenario: Column
    annual: Column | None = None
    rate: Column | None = None  # the annual table has it too, just before `annual`
    exact: bool = False  # so it has no standard error

    def columns(self, annual: bool) -> Iterator[Column]:
        for column in filter(None, (self.rate, self.annual) if annual else (self.scenario,)):
            yield from (column,) if self.exact else with_error(column)


def chance(
    event: str, rate_name: str = "annual_rate", exact: bool = False, optional: bool = False
) -> Figure:
    """Declare the probability of an event, which in a year is a rate and its probability."""
    return Figure(
        fraction("probability", f"The chance that {event}", optional=optional),
        fraction("annual_probability", "The chance of one or more in a year", optional=optional),
        rate(rate_name, f"Earthquakes after which {event}", optional=optional),
        exact,
    )


def mean(column: Column, annual_name: str = "") -> Figure:
    """Declare an expected amount, which in a year is the same amount per year."""
    name = annual_name or f"{column.name}_per_year"
    return Figure(column, column.but(name=name, unit=f"{column.unit} per year"))


def twin(
    name: str,
    grain: str,
    key: tuple[str, ...],
    columns: tuple[Column | Figure, ...],
    rules: tuple[Rule, ...] = (),
    annual_rules: tuple[Rule, ...] = (),
    annual_name: str = "",
    **options: Any,
) -> Twin:
    """Declare both tables. `grain` has `{when}`, and `options` are those of a contract."""

    def declared(name: str, annual: bool) -> tuple[Any, ...]:
        when = "over a source model" if annual else "in one earthquake"
        own = (part.columns(annual) if isinstance(part, Figure) else [part] for part in columns)
        flat = tuple(column for part in own for column in part)
        return (
            "results",
            name,
            grain.format(when=when),
            key,
            flat,
            annual_rules if annual else rules,
        )

    figures = [part for part in columns if isinstance(part, Figure)]
    return Twin(
        *declared(name, annual=False),
        annual=Contract(*declared(annual_name or f"annual_{name}", annual=True), **options),
        annual_names={f.scenario.name: f.annual.name for f in figures if f.annual},
        **options,
    )
