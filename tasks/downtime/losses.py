"""A downtime step's loss in any draw, for a step that adds it to others or prices it."""

import numpy as np

from ...data_contracts.names import Naming
from ...models.arrays import Floats, Ints
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Step
from ..risk.driver import Losses
from .annual import AllEarthquakes
from .description import Description
from .joint import Simulations
from .kinds import Downtime
from .loadings import scenario_loadings
from .roads import scenario_days
from .spelling import respelt


def losses(settings: Downtime, step: Step, name: str, part: str | None) -> Losses:
    """Of the step `name`, under the plan `part`."""
    settings = respelt(settings, step)
    described, per_day = Description(settings, step), settings.loss_per_day or 0.0
    known = Known(step, Naming("measure"), [*settings.measures, "none"], f"'{name}'")
    plan = described.plan("+".join(known.each((part or "none").split("+"), ("part",))))
    simulations = Simulations(settings, step, described)
    if settings.yearly:
        every = AllEarthquakes(settings, step, described, simulations)

        def in_any(event: Ints, number: Ints) -> Floats:
            days = every.days(event, number, [plan])[0]
            return np.array([per_day * days, days > 0])

        return Losses(
            every.earthquakes, [every.spread], np.where(every.slight(), 0, np.nan), in_any
        )

    loadings = scenario_loadings(
        settings, step, described, scenario_days(settings, step, described)
    )
    if len(loadings) > 1:
        message = f"the sites of '{name}' have {len(loadings)} scenarios, and it can add only one."
        raise InputError(step.problem(("losses",), message))

    def in_one(event: Ints, number: Ints) -> Floats:
        simulation = simulations.make(simulations.dependence, number.astype(np.uint64))
        days = simulation.top_days(simulations.drawn(simulation, *loadings.values()), plan)[:, 0]
        return np.array([per_day * days, days > 0])

    return Losses(simulations.scatter.earthquakes, [np.ones(1)], np.full(1, np.nan), in_one)
