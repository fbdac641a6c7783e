"""Losses that a route or line bears once in an earthquake, however many assets are damaged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ...models.arrays import Bools, Floats, Ints, Objects
from ...models.assets import closure
from ...models.assets.annual import Exposure
from ...models.assets.closure import Dependence, Route, chances_by_band
from ...models.parallel import Workers
from ...models.risk.sampling import Draws


class Closures:
    """A group is shut for as long as its worst asset needs."""

    rates: Floats  # by group and length of closure: of one that long or longer
    errors: Floats | float = np.nan  # by group: of its rate, its days and its loss
    influence: Objects | None = None  # by group, on its days

    def __init__(self, kinds: Bools, per_day: Floats, days: Floats) -> None:
        """`per_day` is by group and kind of consequence, and `days` are those of any outcome."""
        self.kinds, self.per_day = kinds, per_day
        self.lengths, self.added_days = closure.lengthening(days)

    @property
    def annual(self) -> Floats:
        """By group and kind."""
        return self.per_day * closure.annual_days(self.rates, self.added_days)[:, None]

    def at_rates(self, rates: Floats) -> Floats:
        """By group, kind and rate."""
        days = closure.days_at_rates(self.rates, self.added_days, rates)
        return self.per_day[..., None] * days[:, None]

    def count_in(self, draws: Draws, days: sparse.csc_array) -> None:
        """`days` are by draw and group."""
        rates = [draws.total(days >= length).value for length in self.lengths]
        self.rates = np.reshape(rates, (-1, len(self.per_day))).T
        lasted = draws.traced_total(days)
        error, self.influence = lasted.standard_error, lasted.influence
        self.errors = np.column_stack(
            [draws.total(days > 0).standard_error, error, error * self.per_day.sum(axis=1)]
        )


class OnCurves:
    """Closures on hazard curves, as the assets are and under any programme of retrofits."""

    def __init__(
        self,
        closures: Closures,
        options: Sequence[tuple[Exposure, Ints]],
        group: Ints,
        units: Floats,
        correlation: float,
        workers: Workers,
    ) -> None:
        """Each option has its assets' positions. The first is all of them, as they are."""
        self._closures, self._units, self._workers = closures, units, workers
        self._dependence, self._group = Dependence.of(correlation), group
        self._rows = list(pd.Series(group).groupby(group).indices.values())
        self._chances = [chances_by_band(each, closures.lengths, workers) for each, _ in options]
        # By option and asset, its row of those; or −1.
        self._row = np.full((len(options), len(group)), -1)
        for option, (_, rows) in enumerate(options):
            self._row[option, rows] = np.arange(len(rows))
        self._price, self._nothing = closures.per_day.sum(axis=1), np.zeros(len(group), int)
        closures.rates = self._rates(self._nothing, np.arange(len(self._rows)))

    def alone(self) -> Floats:
        saved = np.zeros(self._row.T.shape)

        def of(group: int) -> None:
            rows, route = self._rows[group], self._route(self._nothing, group)
            for option, chances in enumerate(self._chances[1:], 1):
                own = np.flatnonzero(self._row[option, rows] >= 0)
                avoided = route.rates_avoided(own, chances[self._row[option, rows[own]]])
                saved[rows[own], option] = avoided @ self._closures.added_days * self._price[group]

        list(self._workers.map(of, range(len(self._rows))))
        return saved

    def whole(self, chosen: Ints) -> tuple[float, float]:
        rates, changed = self._closures.rates.copy(), np.unique(self._group[chosen > 0])
        rates[changed] = self._rates(chosen, changed)
        days = closure.annual_days(rates, self._closures.added_days)
        return float(days @ self._price), days.sum()

    def _rates(self, chosen: Ints, groups: Ints) -> Floats:
        rates = list(self._workers.map(lambda group: self._route(chosen, group).rate, groups))
        return np.reshape(rates, (len(groups), len(self._closures.lengths)))

    def _route(self, chosen: Ints, group: int) -> Route:
        rows = self._rows[group]
        chances = self._chances[0][rows]
        for option, changed in enumerate(self._chances[1:], 1):
            own = chosen[rows] == option
            chances[own] = changed[self._row[option, rows[own]]]
        return Route(chances, self._units[rows], self._dependence)
