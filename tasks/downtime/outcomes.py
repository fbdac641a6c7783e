"""A downtime step's rows in the tables that every subject shares."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sites import SITES
from ...data_contracts.outcomes import SCENARIO_DAMAGE, SCENARIO_LOSS, SCENARIO_STOPS
from ...models.arrays import Floats
from ...models.downtime.leaves import Loading
from ...steps.step import Step, Tables
from ..hazard.maps import is_real
from ..risk import driver
from ..risk.inspections import inspections, of_states
from .description import Description
from .joint import Simulations
from .kinds import Downtime


def scenario_tables(
    settings: Downtime,
    step: Step,
    described: Description,
    simulations: Simulations,
    loadings: Mapping[str, Loading],
) -> Tables:
    """With no measure taken. Where there are several scenarios, names end in theirs."""
    leaves, chances, losses, stops = described.system.leaves, {}, [], []
    factor: Floats = np.ones((1, 1))
    weights: Floats = np.ones(1)
    if simulations.is_scattered:
        about = simulations.scatter.earthquakes
        sigmas, weights = about.variability.quadrature()
        factor = leaves.from_sites(about.shaking_at(slice(None), sigmas[:, None]))
    for scenario, loading in loadings.items():
        ending = f", {scenario}" * (len(loadings) > 1)
        scattered = Loading(loading.pgv_cm_s * factor, loading.water_m)
        chances[ending] = weights @ leaves.damage_probability(scattered)
        if settings.loss_per_day is None and not is_real(step, settings.shaking):
            continue
        days = simulations.joint.top_days(simulations.drawn(simulations.joint, loading), 0)[:, 0]
        stops.append(driver.stops("plant", [settings.top + ending], days[:, None].astype(float)))
        if settings.loss_per_day is not None:
            loss = settings.loss_per_day * days.astype(float)
            losses.append(driver.scenario_loss(settings.top + ending, loss, days > 0))
    tables = component_damage(settings, step, described, chances, annual=False)
    tables |= inspections(step, settings.shaking, of_states(tables[SCENARIO_DAMAGE]))
    drawn = {SCENARIO_LOSS: losses, SCENARIO_STOPS: stops}
    return tables | {contract: pd.concat(rows) for contract, rows in drawn.items() if rows}


def component_damage(
    settings: Downtime,
    step: Step,
    described: Description,
    by_ending: Mapping[str, Floats],
    annual: bool,
) -> Tables:
    """From chances or annual rates by leaf."""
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
    return driver.damage_tables(states.assign(state="damaged", severity=1), reached, annual)
