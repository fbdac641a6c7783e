"""Assets added up by line, route or diameter, which stops for as long as its worst one needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, Objects
from ..parallel import Workers
from ..risk.sampling import Draws
from . import closure
from .annual import AssetsOnCurves, RiskCurves
from .closure import CommonFactor, RouteClosure, chances_by_band


@dataclass(frozen=True)
class Groups:
    """Lines, routes or diameters. Those with names are reported, and last the total of all."""

    of_asset: Ints
    named: Bools  # by group
    units: Floats  # by asset: how many like ones it stands for
    charged_once: Bools  # by kind of consequence: those that a group bears once, while it is shut
    loss_per_day: Floats  # by group and kind, while it is shut

    def __len__(self) -> int:
        return len(self.named)

    def with_total(self, by_group: Floats) -> Floats:
        """Return values by reported group, from values by group on the first axis."""
        return np.concatenate([by_group[self.named], by_group.sum(axis=0, keepdims=True)])

    @property
    def reporting(self) -> sparse.csc_array:
        """By group and reported group, 1 where the one counts in the other."""
        named = sparse.eye_array(len(self), format="csc")[:, self.named]
        return sparse.hstack([named, np.ones((len(self), 1))], "csc")

    def sum(self, by_unit: Floats) -> Floats:
        """Return sums by group of what each unit of an asset has, on the first axis."""
        total = np.zeros((len(self), *by_unit.shape[1:]))
        np.add.at(total, self.of_asset, (by_unit.T * self.units).T)
        return total

    def annual_loss(self, by_asset: Floats, stops: "GroupStops | None") -> Floats:
        """Return the annual loss by reported group and kind, with the total of the kinds last."""
        loss = self.sum(by_asset)
        if stops:
            loss[:, self.charged_once] = stops.annual_loss[:, self.charged_once]
        return self.with_total(np.column_stack([loss, loss.sum(axis=1)]))

    def curves_added(
        self, curves: RiskCurves, stops: "GroupStops | None", rates: Floats, workers: Workers
    ) -> Floats:
        """Return risk curves by reported group, kind (the total last) and annual rate.

        L(rate) = Σ units × the asset's L(rate), with the group's stop charged once

        In money. It is exact only if the assets all suffer together; otherwise it overstates rare
        losses and understates frequent ones. Source: ours, since hazard curves don't say which
        sites shake together.
        """
        borne = ~self.charged_once

        def by_kind(loss: Floats) -> list[Floats]:
            return [*np.moveaxis(loss * borne, 3, 0), loss @ borne]

        total = np.zeros((len(self), len(borne) + 1, len(rates)))
        for rows, losses in curves.of(by_kind, rates, workers):
            np.add.at(total, self.of_asset[rows], losses * self.units[rows, None, None])
        if stops:
            days = closure.days_at_rates(stops.rates, stops.added_days, rates)
            once = self.loss_per_day[..., None] * days[:, None]
            total += np.concatenate([once, once.sum(axis=1, keepdims=True)], axis=1)
        return self.with_total(total)


@dataclass(frozen=True)
class GroupStops:
    """How often each group is shut, and for how long."""

    loss_per_day: Floats  # by group and kind of consequence
    added_days: Floats  # of `closure.lengthening`
    rates: Floats  # by group and length: of a stop that long or longer
    errors: Floats | float = np.nan  # by group: of its rate, its days and its loss
    influence: Objects | None = None  # by group, on its days

    @classmethod
    def drawn(
        cls, groups: Groups, possible_days: Floats, draws: Draws, days: sparse.csc_array
    ) -> "GroupStops":
        """Count the stops in some draws, whose `days` are by draw and group."""
        (lengths, added_days), per_day = closure.lengthening(possible_days), groups.loss_per_day
        rates = np.reshape([draws.total(days >= at).value for at in lengths], (-1, len(groups))).T
        lasted = draws.traced_total(days)
        error = lasted.standard_error
        errors = [draws.total(days > 0).standard_error, error, error * per_day.sum(axis=1)]
        return cls(per_day, added_days, rates, np.column_stack(errors), lasted.influence)

    @property
    def annual_days(self) -> Floats:
        return closure.annual_days(self.rates, self.added_days)

    @property
    def annual_loss(self) -> Floats:
        """The loss a year, by group and kind."""
        return self.loss_per_day * self.annual_days[:, None]


class StopsOnCurves:
    """Stops on hazard curves, as the assets are and under any programme of retrofits."""

    def __init__(
        self,
        groups: Groups,
        possible_days: Floats,
        options: Sequence[tuple[AssetsOnCurves, Ints]],
        correlation: float,
        workers: Workers,
    ) -> None:
        """Each option has its assets' positions. The first is all of them, as they are."""
        (lengths, self._added_days), group = closure.lengthening(possible_days), groups.of_asset
        self._group, self._units, self._workers = group, groups.units, workers
        self._factor, self._price = CommonFactor.of(correlation), groups.loss_per_day.sum(axis=1)
        self._rows = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
        self._chances = [chances_by_band(each, lengths, workers) for each, _ in options]
        # By option and asset, its row of those; or −1.
        self._row = np.full((len(options), len(group)), -1)
        for option, (_, rows) in enumerate(options):
            self._row[option, rows] = np.arange(len(rows))
        self._nothing = np.zeros(len(group), int)
        rates = self._rates(self._nothing, np.arange(len(groups)))
        self.as_they_are = GroupStops(groups.loss_per_day, self._added_days, rates)

    def alone(self) -> Floats:
        """Return by asset and option what it saves a year, as the only work."""
        saved = np.zeros(self._row.T.shape)

        def of(group: int) -> None:
            rows, route = self._rows[group], self._route(self._nothing, group)
            for option, chances in enumerate(self._chances[1:], 1):
                own = np.flatnonzero(self._row[option, rows] >= 0)
                avoided = route.rates_avoided(own, chances[self._row[option, rows[own]]])
                saved[rows[own], option] = avoided @ self._added_days * self._price[group]

        list(self._workers.map(of, range(len(self._rows))))
        return saved

    def whole(self, chosen: Ints) -> tuple[float, float]:
        """Return the annual cost and days of stops, with each asset under its option."""
        rates, changed = self.as_they_are.rates.copy(), np.unique(self._group[chosen > 0])
        rates[changed] = self._rates(chosen, changed)
        days = closure.annual_days(rates, self._added_days)
        return float(days @ self._price), days.sum()

    def _rates(self, chosen: Ints, groups: Ints) -> Floats:
        rates = list(self._workers.map(lambda group: self._route(chosen, group).rate, groups))
        return np.reshape(rates, (len(groups), len(self._added_days)))

    def _route(self, chosen: Ints, group: int) -> RouteClosure:
        rows = self._rows[group]
        chances = self._chances[0][rows]
        for option, changed in enumerate(self._chances[1:], 1):
            own = chosen[rows] == option
            chances[own] = changed[self._row[option, rows[own]]]
        return RouteClosure(chances, self._units[rows], self._factor)
