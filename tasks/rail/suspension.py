"""How long lines and their stretches stop, and the fares that they lose."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.rail import line_loss as contracts
from ...labels import Label, list_of
from ...models.arrays import Floats, Ints
from ...models.rail.jobs import Jobs
from ...models.repairs import Restoration
from ...models.risk.estimates import Estimate, in_a_year
from ...models.risk.sampling import Draws, sampled
from ...models.risk.screening import Outlook
from ...steps.step import Step, Tables
from ..risk.driver import Assessment
from .kinds import LineLoss
from .repairs import LineRepairs, has_times
from .track import Track

_OFTEN_PER_YEAR = 0.1


def tables(settings: LineLoss, step: Step, assessment: Assessment, repairs: LineRepairs) -> Tables:
    track, draws = repairs.track, repairs.draws
    stretches, lines = len(track.stretches), len(track.lines)
    drawn, cases = _histories(settings, step, repairs)
    width, stoppage = stretches + 2 * lines, cases[0]
    means, stops = (
        _totals(draws, values, stretches, width) for values in (drawn, drawn[:, :width] > 0)
    )
    end = "_per_year" if settings.sources else ""

    def figures(days: Ints, fares: Ints, price: np.ndarray | float) -> pd.DataFrame:
        chance = stops[days]
        columns = replace(chance, value=chance.value.clip(max=1)).columns("probability")
        if settings.sources:
            columns = chance.columns("stops_per_year")
            columns |= in_a_year(chance).columns("annual_probability")
        for case, start in (("", 0), ("_unlimited", (len(cases) - 1) * width)):
            columns |= means[start + days].columns(f"expected_days{end}{case}")
            if settings.fares_per_day is not None:
                columns |= means[start + fares].times(price).columns(f"lost_fares{end}{case}")
        return pd.DataFrame(columns)

    own, whole = np.arange(stretches), stretches + np.arange(lines)
    by_line = figures(whole, whole + lines, 1).assign(line=list(track.lines))
    by_stretch = track.stretches.join(figures(own, own, stoppage.part_price))
    _record(settings, step, by_line)
    if settings.sources:
        _warn_if_often(step, pd.Series(draws.total(drawn[:, -lines:] > 0).value, by_line.line))
        return {
            contracts.ANNUAL_LINE_SUSPENSION: by_line,
            contracts.ANNUAL_STRETCH_SUSPENSION: by_stretch,
        }
    assessment.stops("line", list(track.lines), draws, drawn[:, whole])
    return {contracts.LINE_SUSPENSION: by_line, contracts.STRETCH_SUSPENSION: by_stretch}


def _totals(draws: Draws, values: sparse.csr_array, first: int, end: int) -> Estimate:
    """The columns from `first` to `end` are the lines', which are headlines."""
    traced = np.full(values.shape[1], None)
    traced[first:end] = draws.influence(values[:, first:end])
    return replace(draws.total(values), influence=traced)


def stretch_days(settings: LineLoss, step: Step) -> sparse.csr_array | None:
    """By draw and stretch, as the analysis had them; none if it has no times of repair."""
    track = Track(settings, step)
    if not has_times(settings, step, track.states, track.structures()):
        return None
    outlook = Outlook.together(track.outlooks())
    drawn, _ = _histories(settings, step, LineRepairs(settings, step, track, outlook))
    return drawn[:, : len(track.stretches)]


def _histories(
    settings: LineLoss, step: Step, repairs: LineRepairs
) -> tuple[sparse.csr_array, list[Restoration]]:
    """The rows of `_drawn`, and its cases: with the step's crews and, if it has any, without."""
    track, units, draws = repairs.track, repairs.units, repairs.draws
    stoppage = repairs.stoppage(np.arange(len(track.stretches)))
    as_they_are = repairs.repairable(units, track.states, units.stretch.to_numpy())
    cases = [stoppage, stoppage.unlimited()] if settings.crews else [stoppage]
    work = partial(_drawn, repairs.jobs([as_they_are], track.earthquakes), cases)
    [drawn] = sampled(work, draws.event, draws.number, 8 * len(units), step.workers)
    return drawn.tocsr(), cases


def _drawn(jobs: Jobs, cases: list[Restoration], event: Ints, number: Ints) -> list[Floats]:
    """By draw, for each case: the stretches' days, the lines' days, and the lines' fares.

    Last come the lines' longest repairs, which leave inspection out.
    """
    harm, columns = jobs(event, number), []
    for stoppage in cases:
        days = stoppage.days(harm, 0 * stoppage.part)
        columns += [days, stoppage.line_days(days), stoppage.cost(days)]
    columns.append(stoppage.line_days(days - harm.wait))
    return [np.hstack(columns, dtype=np.float32)]


def _warn_if_often(step: Step, per_year: pd.Series) -> None:
    """With hundreds of spans, a curve's far lower tail decides this, and few were fitted there."""
    if len(often := per_year[per_year > _OFTEN_PER_YEAR]):
        rates = list_of(
            Label("stop_interval", "{line} every {years:.2g} years", line=line, years=1 / rate)
            for line, rate in often.items()
        )
        message = Label(
            "stops_often",
            "Damage stops {rates}. If the line's own history is far better, the curves are too "
            "fragile, and savings are overstated.",
            rates=rates,
        )
        step.note("warning", "stops_often", message, often.max(), caveat="assumed")


def _record(settings: LineLoss, step: Step, by_line: pd.DataFrame) -> None:
    for row in by_line.to_dict("records"):
        for name, figure, unit in (
            ("probability", Label("stop_probability", "Chance of a stop"), ""),
            ("expected_days", Label("days_stopped", "Mean days stopped"), ""),
            ("lost_fares", Label("lost_fares", "Mean fares lost"), "money"),
            ("annual_probability", Label("annual_stop", "Chance of a stop in a year"), ""),
            ("expected_days_per_year", Label("days_stopped_a_year", "Days stopped a year"), ""),
            ("lost_fares_per_year", Label("annual_lost_fares", "Fares lost a year"), "money"),
        ):
            if name in row:
                step.headline(row["line"], figure, Estimate.in_row(row, name), unit)
    if not settings.crews:
        message = "Every repair has a crew at once, so real stops are longer. 'crews' limits them."
        step.note("assumption", "crews_unlimited", message)
    if settings.damage_correlation is None:
        message = (
            "For stops, units are damaged independently, unless 'damage_correlation' is given."
        )
        step.note("assumption", "stops_independent", message)
    if settings.fares_per_day is not None:
        said = Label(
            "fares_by_length",
            "A line loses the {share:.0%} of its fares that 'through_share' gives while any of "
            "it is stopped, and the rest by the share of its length that is. Lost fares count in "
            "programmes, and not in the tables of loss.",
            share=settings.through_share,
        )
        step.note("assumption", "fares_by_length", said, settings.through_share)
