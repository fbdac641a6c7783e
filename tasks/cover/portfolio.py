"""The analysis portfolio."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, SCENARIO_LOSS
from ...models.risk.estimates import Estimate
from ...models.risk.risk_curves import Reporting
from ...models.risk.sampling import Draws, draws_needed
from ...steps.labels import term
from ...steps.step import Step, Tables
from ..risk import driver
from .kinds import Portfolio
from .losses import losses_of, mean_loss


def compute(settings: Portfolio, step: Step) -> Tables:
    parts = {name: losses_of(step, name, settings.part.get(name)) for name in settings.losses}
    annual = next(iter(parts.values())).earthquakes.annual
    events = (
        pd.concat(_events(settings, step, losses) for losses in parts.values())
        .groupby(level=0)
        .max()
    )
    draws = Draws.of_one(settings.samples)
    if annual:
        draws = Draws.by_lot(*(events[name].to_numpy() for name in ("rate", "wanted", "key")))
    drawn = {
        name: losses.of(events.index, draws.event, draws.number) for name, losses in parts.items()
    }
    drawn[ALL] = np.sum(list(drawn.values()), axis=0)
    means = _means(settings, step, annual)
    if not annual:
        known = {name: losses.damage_is_drawn for name, losses in parts.items()}
        known[ALL] = all(known.values())
        table = pd.concat(
            driver.scenario_loss(name, loss, damaged > 0 if known[name] else None, means[name])
            for name, (loss, damaged) in drawn.items()
        )
        for row in table.to_dict("records"):
            driver.scenario_headlines(step, term(row["subject"]), row)
        return {SCENARIO_LOSS: table}
    reporting, rows = Reporting(np.array(settings.confidence), 1.0), []
    for name, (loss, _) in drawn.items():
        risk = reporting.mean(draws, loss)
        risk = replace(risk, annual_expected_loss=means[name] or risk.annual_expected_loss)
        rows.append(driver.annual_loss(name, reporting, risk))
        driver.annual_headlines(step, term(name) if name == ALL else name, reporting, risk)
    return {ANNUAL_LOSS: pd.concat(rows)}


def _means(settings: Portfolio, step: Step, annual: bool) -> dict[str, Estimate | None]:
    """Means add up, so each is its own analysis's, and a figure has one value wherever it stands.

    That of a line or a plan which is named under `part` comes from the draws, as does the sum then.
    """
    own = {
        name: None if name in settings.part else mean_loss(step, name, annual)
        for name in settings.losses
    }
    known = [mean for mean in own.values() if mean]
    if len(known) < len(own):
        return own | {ALL: None}
    # Their errors are added, which is the most that they can come to.
    return own | {ALL: Estimate(*np.sum([(m.value, m.standard_error) for m in known], axis=0))}


def _events(settings: Portfolio, step: Step, losses: driver.Losses) -> pd.DataFrame:
    earthquakes = losses.earthquakes
    columns = {
        "rate": earthquakes.rate,
        "wanted": draws_needed(earthquakes.rate, losses.spreads, settings.samples),
        "key": earthquakes.keys(step.study["seed"], "chosen"),
    }
    return pd.DataFrame(columns, earthquakes.event_id)
