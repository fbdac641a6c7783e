"""A downtime step's rows in the tables that every subject shares."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sites import SITES
from ...models.arrays import Floats
from ...models.downtime.simulation import Realizations
from ...models.downtime.system import Loading
from ...models.risk.subject import Outcomes
from ...steps.step import Step, Tables
from ..hazard.maps import is_real
from ..risk.driver import Assessment
from ..risk.inspections import inspections, of_states
from .description import NamedSystem
from .kinds import Downtime
from .loadings import Scenario


def scenario_tables(
    settings: Downtime,
    step: Step,
    described: NamedSystem,
    scenarios: Mapping[str, Scenario],
    drawn: Callable[[str], Realizations],
) -> Tables:
    """Return those with no measure taken. With several scenarios, names end in theirs."""
    assessment, chances = Assessment(step, next(iter(scenarios.values())).earthquakes), {}
    for name, (earthquakes, loading) in scenarios.items():
        ending, (pgv, weights) = f", {name}" * (len(scenarios) > 1), earthquakes.quadrature(32)
        chance = described.system.leaves.damage_probability(Loading(pgv, loading.water_m))
        chances[ending], group = weights @ chance, settings.top + ending
        if settings.loss_per_day is None and not is_real(step, settings.shaking):
            continue
        draws, simulation, in_draws = drawn(name)
        days = simulation.top_days(in_draws, 0).astype(float)
        assessment.stops("plant", [group], draws, days)
        if settings.loss_per_day is not None:
            assessment.losses([group], draws, Outcomes(settings.loss_per_day * days, days))
    states = assessment.damage(*component_damage(settings, step, described, chances))
    return assessment.tables() | inspections(step, settings.shaking, of_states(states))


def component_damage(
    settings: Downtime,
    step: Step,
    described: NamedSystem,
    by_ending: Mapping[str, Floats],
) -> tuple[pd.DataFrame, Floats]:
    """Return the components' states and how often each is reached, from that by leaf."""
    leaves = described.system.leaves
    shaken = np.flatnonzero(leaves.measure != "")
    site = np.array(described.site_names, object)[leaves.site[shaken]]
    places = step.table(settings.sites, SITES).groupby("site")[["lon", "lat"]].first().reindex(site)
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
    reached = np.concatenate([values[shaken] for values in by_ending.values()])
    return states.assign(state="damaged", severity=1), reached
