"""The analysis downtime."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ...data_contracts import downtime as contracts
from ...models.downtime.exact import Diagrams, Exact
from ...models.downtime.fault_tree import TooLarge
from ...models.downtime.simulation import Realizations, SampledPlant
from ...models.downtime.system import Loading
from ...models.risk.subject import Subject
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Parts, Step, Tables, joined
from ..risk.earthquakes import check_places
from .annual import AllEarthquakes
from .choices import AnnualChoices, Choices
from .description import MEASURES, NamedSystem, respelt
from .fault_tree import too_large
from .headlines import headlines
from .joint import Simulations
from .kinds import Downtime
from .loadings import as_places, scenarios_of, site_places
from .node_tables import NodeTables
from .outcomes import scenario_tables
from .roads import scenario_days


def check(settings: Downtime, step: Step) -> None:
    settings = respelt(settings, step)
    described = NamedSystem(settings, step)
    Simulations(settings, step, described)
    if all(name in step.upstream for name in (settings.shaking, settings.fragility) if name):
        scenarios_of(settings, step, described, {})
    if settings.yearly and len(sites := site_places(settings, step, described).dropna()):
        # Any fields can give this measure, and the step itself asks for those of its curves.
        places = replace(as_places(settings, step, sites), measure="jma_intensity")
        check_places(step, settings.on_sources, places)


def compute(settings: Downtime, step: Step) -> Tables:
    try:
        tables = joined(_Analysis(respelt(settings, step), step).parts())
    except TooLarge:
        raise too_large(step, settings.max_nodes) from None
    headlines(step, tables)
    return tables


def subject(settings: Downtime, step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the step `name` under the plan `part`, for a step that adds or prices its loss."""
    settings = respelt(settings, step)
    described, per_day = NamedSystem(settings, step), settings.loss_per_day or 0.0
    known = Known(step, MEASURES, [*settings.measures, "none"], f"'{name}'")
    plan = described.plan("+".join(known.each((part or "none").split("+"), ("part",))))
    simulations = Simulations(settings, step, described)
    if annual:
        every = AllEarthquakes(settings, step, described, simulations)
        return every.plant.subject(name, [plan], per_day, step.workers, every.guide)
    scenarios = scenarios_of(settings, step, described, scenario_days(settings, step, described))
    if len(scenarios) > 1:
        message = f"the sites of '{name}' have {len(scenarios)} scenarios, and it can add only one."
        raise InputError(step.problem(("losses",), message))
    return simulations.plant(*scenarios.values()).subject(name, [plan], per_day, step.workers)


class _Analysis:
    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step = settings, step
        self._described = described = NamedSystem(settings, step)
        self._simulations = Simulations(settings, step, described)
        self._diagrams = Diagrams(described.system, settings.max_nodes)
        self._nodes = NodeTables(settings, described, self._diagrams, self._simulations)
        self._featured = {0, *map(described.plan, settings.plans)}

    def parts(self) -> Parts:
        settings, step, described = self._settings, self._step, self._described
        self._nodes.check_bounded(step)
        loadings = scenarios_of(settings, step, described, scenario_days(settings, step, described))
        earthquakes = settings.yearly and AllEarthquakes(
            settings, step, described, self._simulations
        )
        step.note(
            "assumption",
            "independent_leaves",
            "Outside the joint simulation, leaves stop and are repaired independently.",
        )
        if settings.measures and settings.loss_per_day is not None:
            step.note(
                "assumption",
                "scenario_certain",
                "Expected total cost counts the scenario's earthquake as sure to happen once.",
            )
        # One scenario's draws are kept at a time, since they can be large.
        drawn = lru_cache(1)(lambda name: self._simulations.joint(loadings[name]))
        for name, scenario in loadings.items():
            for contract, frame in self._scenario(name, scenario.loading, partial(drawn, name)):
                yield contract, frame.assign(scenario=name)
        if loadings:
            yield from scenario_tables(settings, step, described, loadings, drawn).items()
        featured = sorted(self._featured)
        if not loadings:
            featured = sorted({*featured, *(1 << at for at in range(len(settings.measures)))})
        for at, plan in enumerate(featured):
            yield (
                contracts.STOPPAGE_CURVES,
                self._nodes.curves(plan).assign(plan=described.system.name(plan)),
            )
            step.workers.progress("curves by intensity", (at + 1) / len(featured))
        if earthquakes:
            yield from earthquakes.tables(featured).items()
        if earthquakes and settings.chooses_annually:
            choices = AnnualChoices(
                settings,
                step,
                described.system,
                SampledPlant(earthquakes.plant, earthquakes.draws, step.workers),
                featured,
            )
            yield from choices.tables().items()
        if settings.target and not (loadings or settings.target.annual_probability):
            message = "With no scenario, the target is not used. Give it 'annual_probability'."
            step.note("warning", "target_unused", message)

    def _scenario(
        self, scenario: str, loading: Loading, drawn: Callable[[], Realizations]
    ) -> Parts:
        settings, step, system = self._settings, self._step, self._described.system
        days = np.array([*settings.days, *([settings.target.days] if settings.target else [])])
        exact = Exact(self._diagrams, loading, days, settings.max_days or np.inf)
        choices = Choices(settings, step, self._described, drawn, scenario, exact)
        self._featured.update(choices.featured)
        yield from choices.tables().items()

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
            for contract, frame in self._nodes.in_detail(plan, exact, loading).items():
                yield contract, frame.assign(plan=system.name(plan))
            step.workers.progress("ranking bottlenecks", (at + 1) / len(detailed))
        if self._simulations.is_joint:
            for plan in choices.featured:
                for contract, frame in self._simulations.tables(plan, drawn()).items():
                    yield contract, frame.assign(plan=system.name(plan))
