"""How long trains stop: by line and by stretch, in one earthquake and in a year."""

from ..contract import Column, Contract, fraction, geometry, money, number, with_error
from ..identifiers import LINE
from .stations import STRETCH, STRETCH_KEY, STRETCH_KM

_UNLIMITED = "The same with a crew for every job"


def _figures(fares: str, annual: bool) -> tuple[Column, ...]:
    end, per = "_per_year" * annual, "year" * annual
    days = number(
        f"expected_days{end}", "Mean time stopped", "days" + " per year" * annual, at_least=0
    )
    lost = money(f"lost_fares{end}", f"{fares}; empty with no fares_per_day", per, optional=True)
    chances = [fraction("probability", "The chance that it stops")]
    if annual:
        chances = [
            number("stops_per_year", "Earthquakes that stop it", "per year", at_least=0),
            fraction("annual_probability", "The chance of one or more in a year"),
        ]
    free = [c.but(name=f"{c.name}_unlimited", meaning=_UNLIMITED) for c in (days, lost)]
    return tuple(
        column for figure in (*chances, days, lost, *free) for column in with_error(figure)
    )


def _of_lines(name: str, when: str, annual: bool) -> Contract:
    grain = f"One row for each line, {when}. It is stopped while any of its stretches is"
    figures = _figures("Mean fares lost, each day's once", annual)
    return Contract("results", name, grain, ("line",), (LINE, *figures))


def _of_stretches(name: str, when: str, annual: bool) -> Contract:
    grain = f"One row for each stretch between two stations, {when}"
    figures = _figures("Mean fares lost, less those of through passengers", annual)
    columns = (LINE, *STRETCH, *STRETCH_KM, *figures, geometry("The track"))
    return Contract("results", name, grain, STRETCH_KEY, columns)


LINE_SUSPENSION = _of_lines("line_suspension", "in one earthquake", False)
STRETCH_SUSPENSION = _of_stretches("stretch_suspension", "in one earthquake", False)
ANNUAL_LINE_SUSPENSION = _of_lines("annual_line_suspension", "over a source model", True)
ANNUAL_STRETCH_SUSPENSION = _of_stretches("annual_stretch_suspension", "over a source model", True)
TABLES = LINE_SUSPENSION, STRETCH_SUSPENSION, ANNUAL_LINE_SUSPENSION, ANNUAL_STRETCH_SUSPENSION
