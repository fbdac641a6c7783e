"""Weigh a line_loss step's retrofits, choose among them, and try them on named earthquakes."""

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMME_SCENARIOS, RETROFIT_RANKING, RETROFIT_TOTALS
from ...labels import Label
from ...models.arrays import Floats, Ints
from ...models.risk.discounting import present_worth
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.estimates import Estimate
from ...models.risk.integration import Exposure
from ...models.risk.sampling import Draws
from ...models.works.paired_draws import PairedDraws
from ...steps.step import Step, Tables
from ..works.programmes import budget_label
from ..works.retrofits import Candidates, choose, rank_retrofits
from .curves import loss_per_m, mean_functions
from .kinds import LineLoss
from .repairs import LineRepairs
from .retrofits import Option, assets_of, options_of

_MOST_LINES_IN_HEADLINES = 3


class LineWorks:
    def __init__(self, settings: LineLoss, step: Step, repairs: LineRepairs, timed: bool) -> None:
        self._settings, self._step, self._repairs = settings, step, repairs
        track = repairs.track
        # Shared track is bought and repaired once, as the first of its lines'.
        counted = track.segments.counted.to_numpy()[repairs.units.place]
        units = repairs.units.assign(length_m=repairs.units.length_m * counted)
        retrofitted = options_of(settings, step, track, units)
        self._asset, self._assets = assets_of(track, units, retrofitted)
        options = [Option(np.ones(len(units), bool), units.structure, track.states), *retrofitted]
        self._length_m = np.column_stack([self._sum(units.length_m * o.covers) for o in options])
        self._offered, self._repairable, losses = self._length_m > 0, [], []
        self._offered[:, 0] = True
        for offered, option in zip(self._offered.T, options, strict=True):
            changed, rows = units.assign(structure=option.structure), offered[self._asset]
            states = option.states if timed else option.states.assign(days_median=0.0)
            self._repairable.append(repairs.repairable(changed[rows], states, self._asset[rows]))
            losses.append(self._annual_loss(changed, states))
        self._loss = np.column_stack(losses)

    def tables(self) -> Tables:
        settings, step, repairs = self._settings, self._step, self._repairs
        each, per_m = np.array(
            [(0, 0), *((w.cost, w.cost_per_m) for w in settings.retrofits.values())]
        ).T
        trial = self._trial(repairs.track.earthquakes, repairs.draws)
        works = Candidates(
            self._assets,
            list(settings.retrofits),
            np.where(self._offered, each + per_m * self._length_m, np.inf),
            self._length_m,
            self._loss,
            trial.stoppage.priced,
            lambda: trial,
        )
        tables = rank_retrofits(step, works, present_worth(settings.discount_rate, settings.years))
        for contract in (RETROFIT_RANKING, RETROFIT_TOTALS):
            tables[contract]["fractile"] = "mean"
        if settings.fares_per_day is None:
            message = "Works are judged by the repairs that they save. 'fares_per_day' adds fares."
            step.note("assumption", "fares_left_out", message, caveat="left_out")
        if settings.budgets:
            programmes, chosen = choose(settings, step, works, settings.confidence[0])
            tables |= programmes
        if settings.scenarios:
            rows = [self._in_earthquake(name, chosen) for name in settings.scenarios]
            tables[PROGRAMME_SCENARIOS] = pd.concat(rows)
        return tables

    def _in_earthquake(self, name: str, chosen: Ints) -> pd.DataFrame:
        track, count = self._repairs.track, np.array([self._settings.samples])
        earthquakes = track.mapped(name)
        trial = self._trial(earthquakes, draws := Draws.counted(earthquakes, count))
        days = trial.outcomes(np.vstack([0 * chosen[:1], chosen]), by_line=True).days
        table = pd.concat(
            pd.DataFrame(
                {"budget": budget, "scenario": name, "line": list(track.lines)}
                | draws.total(days[:, 0]).columns("days_before")
                | draws.total(days[:, at]).columns("days_after")
                | draws.traced_total(days[:, 0] - days[:, at]).columns("days_saved")
            )
            for at, budget in enumerate(self._settings.budgets or (), 1)
        )
        if earthquakes.scattered and track.is_median(name):
            exact = self._trial(track.mapped(name, scatter=False), draws)
            at_median = draws.total(exact.outcomes(0 * chosen[:1], by_line=True).days[:, 0])
            own = pd.DataFrame(at_median.columns("days_before_no_scatter"), list(track.lines))
            table = table.join(own, on="line")
            worst = table.sort_values("days_before", kind="stable").iloc[-1]
            message = Label(
                "scenario_scattered",
                "Programmes are tried on '{name}' with this step's scatter, which stops {line} for "
                "{days:.0f} days on average. With no scatter, as in a step that has it as "
                "'shaking' and no 'variability', that is {exact:.0f} days.",
                name=name,
                line=worst.line,
                days=worst.days_before,
                exact=worst.days_before_no_scatter,
            )
            self._step.note("assumption", "scenario_scattered", message, caveat="assumed")
        most = table.sort_values("days_saved", ascending=False, kind="stable").groupby("budget")
        for row in most.head(_MOST_LINES_IN_HEADLINES).sort_values(["budget", "line"]).itertuples():
            figure = Label(
                "days_saved_in", "Days saved in {name}, {line}", name=name, line=row.line
            )
            subject = budget_label(row.budget)
            self._step.headline(subject, figure, Estimate.in_row(row._asdict(), "days_saved"))
        return table

    def _trial(self, earthquakes: Earthquakes, draws: Draws) -> PairedDraws:
        jobs = self._repairs.jobs(self._repairable, earthquakes)
        stoppage = self._repairs.stoppage(self._assets.stretch.to_numpy())
        size = 8 * sum(len(option.asset) for option in self._repairable)
        return PairedDraws(jobs, draws, stoppage, self._offered, size, self._step.workers)

    def _annual_loss(self, units: pd.DataFrame, states: pd.DataFrame) -> Floats:
        function, functions = mean_functions(units.structure, states, loss_per_m)
        place, length_m = units.place.to_numpy(), units.length_m.to_numpy()
        exposure = Exposure(place, length_m, function, np.array(functions))
        return self._sum(self._repairs.integrated.expected(exposure))

    def _sum(self, by_unit: Floats) -> Floats:
        return np.bincount(self._asset, by_unit).astype(float)
