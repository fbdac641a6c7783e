"""A downtime step's tables and headlines, from its exact figures and its draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.downtime import (
    ANNUAL_DOWNTIME,
    ANNUAL_PLAN_CHOICES,
    ANNUAL_PLANS,
    AVAILABILITY,
    BOTTLENECKS,
    DOWNTIME,
    DOWNTIME_EXCEEDANCE,
    PLAN_CHOICES,
    PLANS,
    SIMULATED_DAYS,
    SIMULATED_DOWNTIME,
    STOPPAGE,
)
from ...data_contracts.outcomes import DAYS_BY_CAUSE
from ...labels import Label, term
from ...models.arrays import Floats
from ...models.downtime.exact import Diagrams, Exact, ExactDowntime, stopped_longer
from ...models.downtime.simulation import (
    PlantDraws,
    SampledPlant,
    Simulation,
)
from ...models.downtime.system import Loading
from ...models.risk import estimates
from ...models.risk.estimates import Estimate, in_a_year, ranks
from ...models.risk.sampling import Draws
from ...steps.step import Step, Tables
from ..risk.driver import by_source
from .description import NamedSystem

_ROUND_DAYS = [0, 0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 150, 180, 270, 365, 730]
_CURVE_SAMPLES = 2500
_FEWEST_SAMPLES = 8  # of an event in the table of event losses
_CRITERIA = {
    "least_annual_cost": Label("least_annual_cost", "least annual cost"),
    "least_total_cost": Label("least_total_cost", "least total cost"),
    "target": Label("target", "meets the target"),
    "least_days": Label("least_days", "fewest days"),
}
_STOPPED = Label("expected_days_stopped", "Expected stoppage")
_STOPPED_AT_MEDIAN = Label("days_stopped_at_median", "Stoppage at the median shaking")
_A_YEAR = Label("annual_days_stopped", "Stoppage")


class NodeTables:
    """Makes the tables by node, for the days that the study asks for."""

    def __init__(
        self,
        described: NamedSystem,
        diagrams: Diagrams,
        days: Sequence[float],
        max_days: float,
        independent: Callable[[], Simulation],
    ) -> None:
        self._described, self._system, self._diagrams = described, described.system, diagrams
        self._days, self._max_days, self._independent = np.array(days), max_days, cache(independent)
        self._names, self._nodes = list(described.node), list(described.node.values())

    def tops(self, tops: Mapping[int, ExactDowntime]) -> Tables:
        names = [self._system.name(plan) for plan in tops]
        running = 1 - np.array([top.stopped for top in tops.values()])
        expected = [float(top.expected_days) for top in tops.values()]
        return {
            AVAILABILITY: self._by_day("plan", names, "day", probability=running).assign(
                node=self._described.top
            ),
            DOWNTIME: pd.DataFrame(
                {"plan": names, "node": self._described.top, "expected_days": expected}
            ),
        }

    def in_detail(self, plan: int, exact: Exact, loading: Loading) -> Tables:
        every, compared = exact.every_node(plan), self._described.compared
        birnbaum, saved = exact.importance(plan, [self._described.node[name] for name in compared])
        expected = pd.Series(every.expected_days[self._nodes]).replace(np.inf, np.nan)
        return {
            AVAILABILITY: self._by_day(
                "node", self._names, "day", probability=1 - every.stopped[self._nodes]
            ),
            DOWNTIME: pd.DataFrame({"node": self._names, "expected_days": expected}),
            STOPPAGE: self._longer(plan, loading, every.stopped, None),
            BOTTLENECKS: self._by_day(
                "node",
                compared,
                "day",
                birnbaum=birnbaum,
                rank=ranks(birnbaum),
                days_saved=saved[:, None] + 0 * birnbaum,
            ),
        }

    def curves(self, plan: int, measure: str, intensities: Sequence[float]) -> pd.DataFrame:
        """Return the chance of a longer stoppage, by node, days and intensity."""
        leaves, parts = self._system.leaves_under(plan), []
        for intensity in intensities:
            loading = leaves.loaded_alike(intensity, measure)
            stopped = self._diagrams.every_node.probability(leaves.stopped(loading, self._days))
            parts.append(
                self._longer(plan, loading, stopped, _CURVE_SAMPLES).assign(intensity=intensity)
            )
        return pd.concat(parts).assign(measure=measure)

    def _longer(
        self, plan: int, loading: Loading, stopped: Floats, samples: int | None
    ) -> pd.DataFrame:
        """Return the chance of a longer stoppage: exact, unless the node draws on a stock."""
        chance = stopped_longer(stopped[self._nodes, : len(self._days)], self._days, self._max_days)
        error, simulated = 0 * chance, self._system.draws_on_stock(plan)[self._nodes]
        if simulated.any():
            simulation = self._independent()
            loading = replace(loading, routes=simulation.road_days(loading.routes))
            total = simulation.run(plan, loading, self._days[:0], samples).total_days
            total = total[:, np.array(self._nodes)[simulated]]
            share = estimates.share((total[:, :, None] > self._days).sum(axis=0), len(total))
            chance[simulated], error[simulated] = share.value, share.standard_error
        method = np.broadcast_to(np.where(simulated, "simulated", "exact")[:, None], chance.shape)
        return self._by_day(
            "node", self._names, "days", probability=chance, probability_se=error, method=method
        )

    def _by_day(
        self, key: str, names: Sequence[str], day: str, **columns: np.ndarray
    ) -> pd.DataFrame:
        count = len(self._days)
        values = {name: column[:, :count].ravel() for name, column in columns.items()}
        return pd.DataFrame(
            {key: np.repeat(names, count), day: np.tile(self._days, len(names)), **values}
        )


def simulated_tables(drawn: PlantDraws, plan: int, asked_days: Sequence[float]) -> Tables:
    """Return the tables of a scenario's joint simulation."""
    (draws, simulation, loading), days = drawn, np.union1d(_ROUND_DAYS, asked_days).astype(float)
    result = simulation.run(plan, loading, days)
    total = result.total_days[:, [simulation.system.top]].astype(float)
    summary = {
        **draws.traced_total(total).columns("expected_days"),
        **draws.quantile(total, 0.5).columns("median_days"),
        **draws.quantile(total, 0.9).columns("p90_days"),
    }
    by_day = {
        "day": days,
        **draws.probability(result.running).columns("running"),
        **draws.probability(total <= days).columns("total_within"),
    }
    return {SIMULATED_DOWNTIME: pd.DataFrame(summary), SIMULATED_DAYS: pd.DataFrame(by_day)}


def annual_rows(
    draws: Draws,
    total_days: Floats,
    events: pd.DataFrame,
    asked_days: Sequence[float],
    loss_per_day: float,
) -> Tables:
    """Return one plan's annual figures, from its days stopped in each draw."""
    days = np.union1d(_ROUND_DAYS, asked_days).astype(float)
    mean, longer = draws.traced_total(total_days), draws.total(total_days[:, None] > days)
    means = {
        "by_source": by_source(events, draws.by_event(total_days)),
        **mean.columns("annual_expected_days"),
        **mean.times(loss_per_day).columns("annual_expected_loss"),
    }
    curve = {
        "days": days,
        "loss": days * loss_per_day,
        **longer.columns("annual_rate"),
        **in_a_year(longer).columns("annual_probability"),
    }
    return {ANNUAL_DOWNTIME: pd.DataFrame([means]), DOWNTIME_EXCEEDANCE: pd.DataFrame(curve)}


def event_losses(
    plant: SampledPlant, plans: list[int], loss_per_day: float
) -> Iterator[pd.DataFrame]:
    """Yield for each plan the loss in each event that has any."""
    earthquakes = plant.earthquakes
    count = np.maximum(plant.draws.count, _FEWEST_SAMPLES) * ~plant.negligible()
    draws = Draws.counted(earthquakes, count)
    for days in plant.days(draws.event, draws.number, plans):
        loss = pd.Series(days * loss_per_day)
        each = loss.groupby(draws.event)
        rows = each.agg(samples="size", mean_loss="mean", mean_loss_se="sem", largest_loss="max")
        rows = rows.assign(
            event_id=earthquakes.event_id[rows.index],
            annual_rate=earthquakes.rate[rows.index],
            chance_of_loss=(loss > 0).groupby(draws.event).mean(),
            loss_sd=each.std(ddof=0),
        )
        yield rows[rows.mean_loss > 0]


def component_damage(
    described: NamedSystem, sites: pd.DataFrame, by_ending: Mapping[str, Floats]
) -> tuple[pd.DataFrame, Floats]:
    """Return the components' states and how often each is reached, from that by leaf.

    With several scenarios, each has its own ending for the names.
    """
    leaves = described.system.leaves
    shaken = np.unique(leaves.component[leaves.measure != ""])
    site = np.array(described.site_names, object)[leaves.site[shaken]]
    places = sites.groupby("site")[["lon", "lat"]].first().reindex(site)
    names = [described.leaf_names[leaf] for leaf in shaken]
    points = np.where(places.lon.notna(), shapely.points(places.to_numpy(float)), None)
    states = pd.concat(
        pd.DataFrame(
            {
                "asset": [name + ending for name in names],
                "name": [f"{name} ({at}){ending}" for name, at in zip(names, site, strict=True)],
                "geometry": points,
            }
        )
        for ending in by_ending
    )
    reached = np.hstack([values[..., shaken] for values in by_ending.values()])
    return states.assign(state="damaged", severity=1), reached


def headlines(step: Step, tables: Tables, on_fields: bool) -> None:
    """Record the headlines. On imported fields, the exact days are named as the median's."""
    stopped = _STOPPED_AT_MEDIAN if on_fields else _STOPPED
    annual = tables.get(ANNUAL_PLANS, pd.DataFrame({"plan": []})).set_index("plan")
    choices = tables.get(ANNUAL_PLAN_CHOICES, pd.DataFrame())
    if "plan" in choices:
        every = Label("all_earthquakes_of", "All earthquakes")
        for row in choices.dropna(subset="plan").itertuples():
            subject = _chosen(every, row)
            _worth(step, subject, annual.loc[row.plan])
            days = Estimate.in_row(row._asdict(), "annual_expected_days")
            step.headline(subject, _A_YEAR, days, "days a year")
            _record_choice(step, every, row)
    if PLANS in tables:
        for scenario, plans in tables[PLANS].groupby("scenario"):
            _as_it_is(step, tables, scenario, plans, stopped)
            if len(plans) > 1:
                _conditional(step, tables[PLAN_CHOICES], scenario, annual, stopped)
    for row in tables.get(ANNUAL_DOWNTIME, pd.DataFrame()).itertuples():
        subject = Label("all_earthquakes", "All earthquakes: {plan}", plan=row.plan)
        days = Estimate.in_row(row._asdict(), "annual_expected_days")
        step.headline(subject, _A_YEAR, days, "days a year", row.by_source)
    for yearly in (False, True):
        _days_by_cause(step, tables.get(DAYS_BY_CAUSE.of(yearly), pd.DataFrame()), yearly)


def _days_by_cause(step: Step, rows: pd.DataFrame, annual: bool) -> None:
    if len(rows) and (rows.cause != "shaking").any():
        for row in rows.to_dict("records"):
            figure = Label("days_from", "Stoppage from {cause}", cause=term(row["cause"]))
            if annual:
                figure = Label(
                    "annual_days_from", "Annual stoppage from {cause}", cause=term(row["cause"])
                )
            days = Estimate.in_row(row, DAYS_BY_CAUSE.column("expected_days", annual))
            step.headline(row["subject"], figure, days, "days a year" if annual else "days")


def _as_it_is(
    step: Step, tables: Tables, scenario: str, plans: pd.DataFrame, stopped: Label
) -> None:
    key = "scenario == @scenario and plan == 'none'"
    step.headline(scenario, stopped, plans.query(key).expected_days.iloc[0], "days")
    if SIMULATED_DOWNTIME in tables:
        joint = tables[SIMULATED_DOWNTIME].query(key).iloc[0]
        figure = Label("simulated_days_stopped", "Jointly simulated")
        step.headline(scenario, figure, Estimate.in_row(joint, "expected_days"), "days")
    nodes = tables[BOTTLENECKS].query(key)
    worst = nodes.sort_values(["days_saved", "node"], ascending=[False, True]).iloc[0]
    figure = Label("days_saved", "Saved if it could not stop")
    step.headline(f"{scenario}: {worst.node}", figure, worst.days_saved, "days")


def _conditional(
    step: Step, choices: pd.DataFrame, scenario: str, annual: pd.DataFrame, stopped: Label
) -> None:
    choices = choices[
        (choices.scenario == scenario) & choices.plan.notna() & choices.criterion.isin(_CRITERIA)
    ]
    for row in choices.itertuples():
        if row.criterion == "least_days" and len(choices) > 1:
            continue
        subject = _chosen(scenario, row)
        _record_choice(step, scenario, row)
        step.headline(subject, Label("cost", "Cost"), row.cost, "money")
        step.headline(subject, stopped, row.expected_days, "days")
        if row.criterion == "least_total_cost":
            figure = Label("conditional_cost", "Cost and loss, if it is sure to come")
            step.headline(subject, figure, row.expected_total_cost, "money")
        if row.plan in annual.index:
            _worth(step, subject, annual.loc[row.plan])


def _chosen(where: str | Label, row: pd.Series) -> Label:
    values = {"scenario": where, "criterion": _CRITERIA[row.criterion], "plan": row.plan}
    if row.searched:
        return Label(
            "chosen_in_search", "{scenario}, {criterion} of those searched: {plan}", **values
        )
    return Label("chosen", "{scenario}, {criterion}: {plan}", **values)


def _record_choice(step: Step, where: str | Label, row: pd.Series) -> None:
    criterion = _CRITERIA[row.criterion]
    subject = Label("plan_for", "{scenario}, {criterion}", scenario=where, criterion=criterion)
    measures = [] if row.plan == "none" else row.plan.split("+")
    step.choice(subject, [(name, name) for name in measures])


def _worth(step: Step, subject: Label, plan: pd.Series) -> None:
    step.headline(subject, Label("plan_annual_cost", "Cost a year"), plan.annual_cost, "money")
    if "annual_saving" in plan:
        figure = Label("annual_saving", "Annual saving")
        step.headline(subject, figure, Estimate.in_row(plan, "annual_saving"), "money")
