"""What earthquakes do, in the tables and headlines that every subject shares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.outcomes import ANNUAL_DAMAGE, SCENARIO_DAMAGE
from ...models.arrays import Bools, Floats, Ints, slices
from ...models.hazard.recurrence import annual_probability
from ...models.risk import estimates
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.estimates import Estimate
from ...models.risk.risk_curves import Reporting, Risk
from ...steps.labels import Label
from ...steps.step import Step, Tables


@dataclass(frozen=True)
class Losses:
    """An analysis's loss in any draw, so that another step can add it to others or price it."""

    earthquakes: Earthquakes
    spreads: Sequence[Floats]  # for `draws_needed`
    stand_in: Floats  # by event: a loss so slight that it isn't drawn, and else NaN
    drawn: Callable[[Ints, Ints], Floats]  # from events and numbers
    damage_is_drawn: bool = True

    def of(self, event_ids: pd.Index, event: Ints, number: Ints) -> Floats:
        """Two rows for draws of any events: the loss, and above 0 if anything is damaged."""
        own = pd.Index(self.earthquakes.event_id).get_indexer(event_ids)[event]
        result = np.zeros((2, len(event)))
        result[0] = np.where(own >= 0, self.stand_in[own], 0)
        wanted = np.flatnonzero(np.isnan(result[0]))
        wanted = wanted[np.argsort(own[wanted], kind="stable")]
        if len(wanted):
            result[:, wanted] = self.drawn(own[wanted], number[wanted])
        return result


def scenario_loss(
    subject: str, loss: Floats, damaged: Bools | None, mean: Estimate | float | None = None
) -> pd.DataFrame:
    """From independent draws. `damaged` is unset where damage is not drawn, and `mean` is
    given where it is known better than they tell it."""
    loss = loss.astype(float)[:, None]
    if not isinstance(mean, Estimate):
        exact = mean is not None
        mean = Estimate(np.array([mean]), np.zeros(1)) if exact else estimates.traced_mean(loss)
    columns: dict[str, Any] = {"subject": subject, **mean.columns("mean_loss")}
    for level in (10, 50, 90):
        columns |= estimates.traced_quantile(loss, level / 100).columns(f"p{level}_loss")
    if damaged is not None:
        spared = estimates.share(np.array([len(loss) - damaged.sum()]), len(loss))
        columns |= spared.traced_to(~damaged).columns("no_damage_probability")
    return pd.DataFrame(columns)


def stops(
    subject_type: str, names: Sequence[str], days: Floats | sparse.sparray, day: float = 0
) -> pd.DataFrame:
    """Rows of `scenario_stops`, from the day on which each subject is back, by draw and subject."""
    days, parts = sparse.csc_array(days), []
    for some in slices(0, len(names), 1 + 2**22 // days.shape[0]):
        own = days[:, some].toarray()
        columns = estimates.share((own > day).sum(axis=0), len(own)).columns("probability")
        for level in (10, 50, 90):
            columns |= estimates.quantile(own, level / 100).columns(f"p{level}_days")
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).assign(subject_type=subject_type, subject=list(names), day=day)


def scenario_headlines(step: Step, subject: str | Label, row: Mapping[str, float]) -> None:
    for name, words, unit in (
        ("mean_loss", Label("mean_loss", "Mean loss"), "money"),
        ("p90_loss", Label("p90_loss", "90% loss"), "money"),
        ("no_damage_probability", Label("no_damage_probability", "Chance of no damage"), ""),
    ):
        if pd.notna(row.get(name)):
            step.headline(subject, words, Estimate.in_row(row, name), unit)


def by_source(events: pd.DataFrame, by_event: Floats) -> pd.Series | None:
    """Each source's share of a figure that adds up over the ruptures of `earthquakes_at`."""
    if len(events) != len(by_event) or not by_event.sum() > 0:
        return None
    return pd.Series(by_event / by_event.sum()).groupby(events.source_id.array).sum()


def annual_headlines(
    step: Step,
    subject: str | Label,
    reporting: Reporting,
    risk: Risk,
    sources: pd.Series | None = None,
) -> None:
    figure = Label("annual_expected_loss", "Annual expected loss")
    step.headline(subject, figure, risk.annual_expected_loss, "money", sources)
    for at, confidence in enumerate(reporting.confidence):
        level = f"{100 * confidence:g}%"
        figure = Label("value_at_risk", "{level} value at risk", level=level)
        step.headline(subject, figure, risk.loss[reporting.at_confidence[at]], "money")
        figure = Label("tail_value_at_risk", "{level} tail value at risk", level=level)
        step.headline(subject, figure, risk.tail_value_at_risk[at], "money")


def annual_loss(subject: str, reporting: Reporting, risk: Risk) -> pd.DataFrame:
    mean = risk.annual_expected_loss
    return pd.DataFrame(
        {
            "subject": subject,
            "annual_probability": reporting.probability,
            "return_period_years": 1 / reporting.annual_rate,
            **risk.loss.columns("loss"),
            "annual_expected_loss": float(mean.value),
            "annual_expected_loss_se": float(mean.standard_error),
        }
    )


def damage_tables(states: pd.DataFrame, reached: Floats, annual: bool) -> Tables:
    """`states` has a row for each asset and state, and `reached` its chance or its annual rate."""
    # Rounding must not part assets that are alike.
    mildest = pd.Series(np.float32(reached)).groupby(states.asset.array).max()
    ranked = states.assign(rank=states.asset.map(mildest.rank(method="min", ascending=False)))
    if not annual:
        return {SCENARIO_DAMAGE: ranked.assign(probability=reached.clip(0, 1))}
    rate = reached.clip(min=0)
    return {
        ANNUAL_DAMAGE: ranked.assign(annual_rate=rate, annual_probability=annual_probability(rate))
    }
