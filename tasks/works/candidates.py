"""What a subject supplies, to have its works weighed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...models.arrays import Floats, Ints
from ...models.risk.estimates import Estimate
from ...models.works.trial import Outcomes, Trial


class ExactStops(Protocol):
    """The annual cost of stops, where it needs no draws."""

    def alone(self) -> Floats:
        """By asset and option, what it saves as the only work."""

    def whole(self, chosen: Ints) -> tuple[float, float]:
        """The cost and the days, with each asset under its option."""


class Stopped(NamedTuple):
    """By programme, a year."""

    cost: Estimate
    saving: Estimate
    days_saved: Estimate


@dataclass(frozen=True)
class Candidates:
    """Arrays are by asset and option. Option 0 is no work, and the rest are the retrofits."""

    assets: pd.DataFrame  # with `asset`, `name`, and any other columns of programme_works
    retrofits: list[str]
    cost: Floats  # infinite where the retrofit is not for the asset
    length_m: Floats  # that is strengthened
    loss: Floats  # a year, of the kinds that add up; exact
    stops_priced: bool
    make_trial: Callable[[], Trial]
    exact_stops: ExactStops | None = None

    @cached_property
    def trial(self) -> Trial:
        return self.make_trial()

    @cached_property
    def saving(self) -> Floats:
        saving = self.loss[:, :1] - self.loss
        beyond_rounding = np.abs(saving) > 1e-9 * self.loss[:, :1]
        return np.where(np.isfinite(self.cost) & beyond_rounding, saving, 0)

    def stopped(self, programmes: Ints, outcomes: Outcomes | None = None) -> Stopped:
        """The first of the programmes has no works."""
        if self.exact_stops:
            cost, days = np.array([self.exact_stops.whole(chosen) for chosen in programmes]).T
            return Stopped(*(Estimate(v, 0 * v) for v in (cost, cost[0] - cost, days[0] - days)))
        _, cost, days, _ = outcomes or self.trial.outcomes(programmes)
        draws = self.trial.draws
        saving = draws.traced_total(cost[:, :1] - cost)
        return Stopped(draws.total(cost), saving, draws.total(days[:, :1, 0] - days[..., 0]))
