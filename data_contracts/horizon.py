"""Columns that count days only up to a step's `horizon_days`, beside those that count them all."""

from collections.abc import Iterator

from .contract import Column, days, number, percentiles
from .twins import Figure

IN_HORIZON = "_in_horizon"
LEVELS = (10, 50, 90)
HORIZON = days(
    "horizon_days", "The day after an earthquake up to which `_in_horizon` counts", optional=True
)


def in_horizon(column: Column) -> Column:
    meaning = f"As {column.name}, counting only the days up to the step's horizon_days"
    return column.but(name=column.name + IN_HORIZON, meaning=meaning, optional=True)


def figure_in_horizon(figure: Figure) -> Figure:
    annual = figure.annual and in_horizon(figure.annual)
    return Figure(in_horizon(figure.scenario), annual, exact=figure.exact)


def names_if_stopped(stopped: str) -> tuple[str, ...]:
    """Return those of `if_stopped`, which other draws may fill or leave empty."""
    return tuple(column.name for column in if_stopped(stopped))


def if_stopped(stopped: str) -> Iterator[Column]:
    """Declare how long a stop lasts if there is one. `stopped` is such as `cut_off`."""
    words = stopped.replace("_", " ")
    meaning = (
        f"If it is {words}, the {{}}% point of the days, with no horizon; empty if fewer than five "
        "draws lie on either side"
    )
    yield from percentiles(days(f"p{{}}_days_if_{stopped}", meaning, optional=True), LEVELS)
    meaning = f"The draws in which it is {words}; where weights differ, their effective number"
    yield number(f"draws_{stopped}", meaning, at_least=0, optional=True)
