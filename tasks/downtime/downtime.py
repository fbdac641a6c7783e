"""The analysis downtime."""

import numpy as np
import pandas as pd

from ...data_contracts.downtime import DOWNTIME_EVENT_LOSSES, STOPPAGE_CURVES
from ...data_contracts.hazard.sites import SITES
from ...models.arrays import Floats
from ...models.downtime.exact import Diagrams, Exact, ExactDowntime
from ...models.downtime.fault_tree import TooLarge
from ...models.downtime.simulation import SampledPlant
from ...models.downtime.system import Loading
from ...models.risk.estimates import Estimate
from ...models.risk.sampling import Draws
from ...models.risk.subject import Outcomes, Subject
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Parts, Step, Tables, joined
from ..hazard.maps import is_real
from ..risk.driver import Assessment, of_states
from ..risk.earthquakes import are_fields
from .choices import annual_choices, scenario_choices
from .description import MEASURES, describe, respelt
from .fault_tree import too_large
from .kinds import Downtime
from .plant import PlantReader, ScenarioLoading
from .roads import NO_ROUTES, scenario_days
from .tables import (
    NodeTables,
    annual_rows,
    component_damage,
    event_losses,
    headlines,
    simulated_tables,
)


def check(settings: Downtime, step: Step) -> None:
    settings = respelt(settings, step)
    reader = PlantReader(settings, step, describe(settings, step))
    models = settings.shaking, settings.fragility, *(settings.ground_failure or ())
    if all(name in step.upstream for name in models if name):
        reader.scenarios(NO_ROUTES)
    if settings.yearly:
        reader.check_sources()


def compute(settings: Downtime, step: Step) -> Tables:
    try:
        tables = joined(_Analysis(respelt(settings, step), step).parts())
    except TooLarge:
        raise too_large(step, settings.max_nodes) from None
    headlines(step, tables, are_fields(step, settings.shaking or ""))
    return tables


def subject(settings: Downtime, step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the step `name` under the plan `part`, for a step that adds or prices its loss."""
    settings = respelt(settings, step)
    described, per_day = describe(settings, step), settings.loss_per_day or 0.0
    known = Known(step, MEASURES, [*settings.measures, "none"], f"'{name}'")
    plan = described.plan("+".join(known.each((part or "none").split("+"), ("part",))))
    reader = PlantReader(settings, step, described)
    if annual:
        return reader.over_sources()[0].subject(name, plan, per_day)
    scenarios = reader.scenarios(scenario_days(settings, step, described))
    if len(scenarios) > 1:
        message = f"the sites of '{name}' have {len(scenarios)} scenarios, and it can add only one."
        raise InputError(step.problem(("losses",), message))
    return reader.in_scenario(*scenarios.values()).subject(name, plan, per_day)


class _Analysis:
    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step = settings, step
        self._described = described = describe(settings, step)
        self._reader = PlantReader(settings, step, described)
        self._diagrams = Diagrams(described.system, settings.max_nodes)
        self._nodes = NodeTables(
            described,
            self._diagrams,
            settings.days,
            settings.max_days or np.inf,
            self._reader.independent,
        )
        self._max_days = settings.max_days or np.inf
        self._sites = step.table(settings.sites, SITES)
        self._featured = {0, *map(described.plan, settings.plans)}

    def parts(self) -> Parts:
        settings, step, described = self._settings, self._step, self._described
        self._refuse_endless()
        scenarios = self._reader.scenarios(scenario_days(settings, step, described))
        annual = self._reader.over_sources() if settings.yearly else None
        step.note(
            "assumption",
            "independent_leaves",
            "Outside the joint simulation, leaves stop and are repaired independently.",
        )
        if settings.ground_failure:
            message = (
                "Components in one 250 m square meet the same failed ground, in the exact figures "
                "too. Those take different squares to fail independently, and the curves of "
                "stoppage by intensity leave ground failure out."
            )
            step.note("assumption", "ground_by_square", message)
        if settings.measures and settings.loss_per_day is not None:
            step.note(
                "assumption",
                "scenario_certain",
                "Expected total cost counts the scenario's earthquake as sure to happen once.",
            )
        if scenarios:
            yield from self._in_scenarios(scenarios)
        else:
            self._featured.update(1 << at for at in range(len(settings.measures)))
        featured = sorted(self._featured)
        for at, plan in enumerate(featured):
            curves = self._nodes.curves(plan, settings.curves.measure, settings.curves.intensities)
            yield from self._of_plan(plan, {STOPPAGE_CURVES: curves})
            step.workers.progress("curves by intensity", (at + 1) / len(featured))
        if annual:
            yield from self._over_sources(*annual, featured)
        if settings.target and not (scenarios or settings.target.annual_probability):
            message = "With no scenario, the target is not used. Give it 'annual_probability'."
            step.note("warning", "target_unused", message)

    def _refuse_endless(self) -> None:
        settings = self._settings
        # Over a source model, each harmless earthquake would count as a stoppage.
        if self._diagrams.stops_for_good() and (settings.max_days is None or settings.yearly):
            or_else = "" if settings.yearly else ", or set 'max_days'"
            message = (
                f"'{settings.top}' stops for good once a stock runs out. Put the stock in "
                f"an 'all' gate with what it stands in for{or_else}."
            )
            raise InputError(self._step.problem(("top",), message))

    def _in_scenarios(self, scenarios: dict[str, ScenarioLoading]) -> Parts:
        settings, step, per_day = self._settings, self._step, self._settings.loss_per_day
        assessment, chances = Assessment(step, next(iter(scenarios.values())).earthquakes), {}
        # One scenario's draws are kept at a time, since they can be large.
        for name, scenario in scenarios.items():
            sampled, ending = self._reader.in_scenario(scenario), f", {name}" * (len(scenarios) > 1)
            for contract, frame in self._plans(name, scenario.loading, sampled):
                yield contract, frame.assign(scenario=name)
            # The tables that all subjects share have the plant with no measure taken.
            group, causes = settings.top + ending, sampled.plant.causes
            chances[ending] = self._damage(assessment, sampled, ending)
            exact = None
            if not self._reader.is_joint:
                exact = Exact(self._diagrams, scenario.loading, np.zeros(0), self._max_days).top(0)
            if per_day is not None or is_real(step, settings.shaking) or not exact or causes[1:]:
                draws, simulation, loading = sampled.realizations
                days, by_cause = simulation.top_days_by_cause(loading, 0, causes)
                days = days.astype(float)
                self._causes(assessment, group, causes, draws, by_cause.astype(float), exact)
                if per_day is not None or is_real(step, settings.shaking):
                    assessment.stops("plant", [group], draws, days)
                if per_day is not None:
                    assessment.losses([group], draws, Outcomes(per_day * days, days))
            else:
                days_stopped = Estimate(exact.expected_days[None], np.zeros(1))
                assessment.days_by_cause("plant", group, causes, days_stopped)
        states = assessment.damage(*component_damage(self._described, self._sites, chances))
        assessment.inspections(settings.shaking, of_states(states))
        yield from assessment.tables().items()

    def _over_sources(self, sampled: SampledPlant, events: pd.DataFrame, plans: list[int]) -> Parts:
        settings, step, draws = self._settings, self._step, sampled.draws
        per_day = np.nan if settings.loss_per_day is None else settings.loss_per_day
        assessment = Assessment(step, sampled.earthquakes, settings.confidence)
        rates = {"": self._damage(assessment, sampled, "")}
        assessment.damage(*component_damage(self._described, self._sites, rates))
        by_plan, by_cause = sampled.days_and_causes(draws.event, draws.number, plans)
        self._causes(assessment, settings.top, sampled.plant.causes, draws, by_cause)
        for plan, days in zip(plans, by_plan, strict=True):
            yield from self._of_plan(plan, annual_rows(draws, days, events, settings.days, per_day))
            if plan == 0 and settings.loss_per_day is not None:
                assessment.losses([settings.top], draws, Outcomes(per_day * days[:, None]))
        yield from assessment.tables().items()
        if settings.annual and settings.annual.event_losses:
            for plan, rows in zip(plans, event_losses(sampled, plans, per_day), strict=True):
                yield from self._of_plan(plan, {DOWNTIME_EVENT_LOSSES: rows})
        if settings.chooses_annually:
            yield from annual_choices(
                settings, step, self._described.system, sampled, plans
            ).items()

    def _damage(self, assessment: Assessment, sampled: SampledPlant, ending: str) -> Floats:
        """Record each component's damage by cause, and return that from all of them, by leaf."""
        damage, causes = sampled.plant.damage(self._step.workers), sampled.earthquakes.cause_names
        assets, by_cause = component_damage(self._described, self._sites, {ending: damage[1:]})
        assessment.asset_causes(assets, causes, by_cause)
        return damage[0]

    def _causes(
        self,
        assessment: Assessment,
        group: str,
        causes: list[str],
        draws: Draws,
        days: Floats,
        exact: ExactDowntime | None = None,
    ) -> None:
        """Record the top's days and loss by cause. The days add up to any `exact` ones."""
        mean, per_day = draws.total(days), self._settings.loss_per_day
        if per_day is not None:
            assessment.loss_by_cause(group, causes, mean.times(per_day))
        if exact and len(causes) == 1:
            mean = Estimate(exact.expected_days[None], np.zeros(1))
        elif exact and mean.value.any():
            mean = mean.times(exact.expected_days / mean.value.sum())
        assessment.days_by_cause("plant", group, causes, mean)

    def _of_plan(self, plan: int, tables: Tables) -> Parts:
        for contract, frame in tables.items():
            yield contract, frame.assign(plan=self._described.system.name(plan))

    def _plans(self, scenario: str, loading: Loading, sampled: SampledPlant) -> Parts:
        settings, step = self._settings, self._step
        days = np.array([*settings.days, *([settings.target.days] if settings.target else [])])
        exact = Exact(self._diagrams, loading, days, self._max_days)
        choices = scenario_choices(settings, step, self._described, sampled, scenario, exact)
        self._featured.update(choices.featured)
        yield from choices.tables.items()

        detailed = (
            sorted(choices.tops) if len(choices.tops) <= settings.detail_plans else choices.featured
        )
        if rest := {plan: top for plan, top in choices.tops.items() if plan not in detailed}:
            message = (
                f"Of {len(choices.tops):,} plans in '{scenario}', only the {len(detailed)} "
                "featured have rows below the top; 'plans' adds more."
            )
            step.note("info", "plans_in_detail", message, len(detailed))
            yield from self._nodes.tops(rest).items()
        for at, plan in enumerate(detailed):
            yield from self._of_plan(plan, self._nodes.in_detail(plan, exact, loading))
            step.workers.progress("ranking bottlenecks", (at + 1) / len(detailed))
        if self._reader.is_joint:
            for plan in choices.featured:
                tables = simulated_tables(sampled.realizations, plan, settings.days)
                yield from self._of_plan(plan, tables)
