"""The damage and loss of assets in a draw, added by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Floats, Ints
from ..parallel import Workers
from ..repairs import Repairs
from ..risk.curves import SampledCurve
from ..risk.damage import Units, shares_of
from ..risk.earthquakes import Earthquakes, Events
from ..risk.estimates import Estimate
from ..risk.fields import Fields
from ..risk.integration import Exposure
from ..risk.sampling import Draws, sampled
from ..risk.subject import Outcomes
from . import annual
from .annual import AssetsOnCurves
from .event_tree import Assets
from .groups import Groups

_RATE_EDGES = np.append(0, 10 ** np.arange(-7, 1.01, 0.05))
_ASSET_DRAWS = 2e7


def return_periods(exposure: AssetsOnCurves) -> Earthquakes:
    """Make earthquakes of hazard curves, in which all assets feel the shaking of one return period.

    An event is a band of annual rate, 20 to a decade from 1e-7 to 10 a year, and weighs its width.
    Source: ours, since hazard curves don't say which sites shake together.
    """
    rates, every = (_RATE_EDGES[1:] + _RATE_EDGES[:-1]) / 2, np.arange(len(exposure.assets))
    ln_shaking = np.empty((len(rates), len(every)), np.float32)
    for rows in exposure.chunks():
        exceeded = np.pad(exposure.shaken(rows)[1].rate[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0)))
        for at, own in enumerate(exceeded, rows.start):
            ln_shaking[:, at] = np.interp(rates, own, annual.LN_EDGES[::-1], right=-np.inf)
    ids = np.arange(len(rates)).astype(str)
    bands = Events(event_id=ids, key=draws.numbered(ids), rate=np.diff(_RATE_EDGES), annual=True)
    shaking, nowhere = sparse.csc_array(np.exp(ln_shaking)), np.zeros(len(every))
    periods = Earthquakes.of_fields(bands, shaking, every, nowhere, nowhere, exposure.measure)
    return replace(periods, causes=others.causes if (others := exposure.assets.others) else ())


def draws_of_periods(assets: int, samples: int) -> Draws:
    """Give each return period so many draws, or fewer where assets are very many."""
    rate = np.diff(_RATE_EDGES)
    return Draws(
        rate, np.full(len(rate), int(np.clip(_ASSET_DRAWS / assets / len(rate), 2, samples)))
    )


def with_events(units: Units, assets: Assets) -> Units:
    """Add a second row for each asset, with the curve of an event such as a derailment.

    The same response brings on the damage and the event, so the two rows are one unit.
    """
    if assets.event is None:
        return units
    unused = ((0, 0), (0, units.median.shape[1] - 1))
    names = "place", "count", "key", "group_key", "measure"
    twice: dict[str, Any] = {name: np.tile(getattr(units, name), 2) for name in names}
    return replace(
        units,
        **twice,
        median=np.vstack(
            [units.median, np.pad(assets.event[:, :1], unused, constant_values=np.inf)]
        ),
        beta=np.vstack([units.beta, np.pad(assets.event[:, 1:], unused, constant_values=1)]),
    )


@dataclass(frozen=True)
class DrawnAssets:
    fields: Fields
    assets: Assets
    units: Units  # from `with_events`
    groups: Groups  # of all the assets
    rows: Ints  # the positions of these among all
    first_damage: int = 1  # the first state shown that counts as damage

    def guiding_exposure(self) -> Exposure:
        """Return the losses that guide the draws, with a place for each asset.

        Each group's worst loss counts as 1, so that a small one has its share of the draws.
        """
        assets, groups, curves = self.assets, self.groups, self.assets.median.shape[1]
        worst = groups.sum(assets.loss.sum(axis=3).max(axis=(1, 2)))
        weight = groups.units / worst.clip(min=1e-300)[groups.of_asset]
        loss = assets.state_loss.sum(axis=2) * weight[:, None]
        added = np.diff(loss[:, : curves + 1]).clip(min=0)
        if assets.event is not None:  # whose rows `with_events` put after the others
            added = np.vstack([added, np.pad(loss[:, [curves + 1]], ((0, 0), (0, curves - 1)))])
        everywhere = replace(self.units, place=np.arange(len(added)) % len(assets))
        exposure = everywhere.exposure(added, self.fields.earthquakes.measure, 1)
        return assets.others.guiding(exposure, added[: len(assets)]) if assets.others else exposure

    def consequence(self, workers: Workers, event: Ints, number: Ints) -> Outcomes:
        """Return it by reported group, with days by group, and a detail for `GroupLosses`."""
        groups, once = self.groups, self.groups.charged_once
        found = sampled(self._by_group, event, number, len(self.assets), workers)
        loss, worst, days, *by_cause = found
        if once.any():
            charged = sparse.block_diag(groups.loss_per_day[:, None], "csr")
            borne = sparse.diags_array(np.tile(~once, len(groups)).astype(float))
            loss = (loss @ borne + days @ charged).tocsc()
        reported = groups.reporting
        adding = sparse.kron(reported, np.ones((len(once), 1)), "csc")
        detail = sparse.hstack([loss, *by_cause], "csc") if by_cause else loss
        return Outcomes(loss @ adding, (worst >= self.first_damage) @ reported, days, detail)

    def branched(self, event: Ints, number: Ints) -> tuple[Ints, tuple[Ints, Ints, Ints], Ints]:
        """Return each damaged unit's draw; its asset, state and branch; and its outcome of causes.

        A branch is drawn by its chance, independently. Source: each paper's own tree.
        """
        count, others, size = len(self.assets), self.assets.others, self.assets.median.shape[1] + 1
        damage_in = partial(others.damage_in, self.units) if others else self.units.damage_in
        draw, row, state, cause, unit = damage_in(self.fields, event, number)
        if others or self.assets.event is not None:
            # An outcome is a number with a digit for each cause, so a unit's entries add up to it.
            state = np.where(row < count, state, size) * size ** (len(self._causes) - 1 - cause)
            shape = len(event), count, unit.max(initial=0) + 1
            cells = np.ravel_multi_index((draw, row % count, unit), shape)
            cells, at = np.unique(cells, return_inverse=True)
            state, (draw, row, _) = (
                np.bincount(at, state).astype(int),
                np.unravel_index(cells, shape),
            )
        outcome, state = state, others.state.ravel()[state] if others else state
        branch = np.zeros(len(draw), np.int8)
        if len(self._branch_ends):
            keys = draws.bits(self.units.key[row], self.fields.keys(event, number)[draw])
            uniform = draws.uniform(keys)
            for passed in self._branch_ends:
                branch += passed[row, state] < uniform
        return draw, (row, state, branch), outcome

    def repairs(self, event: Ints, number: Ints) -> tuple[np.ndarray, ...]:
        """Return an option's entries for `Repairs.of`, without the losses that are charged once."""
        draw, outcome, _ = self.branched(event, number)
        loss = self._added_loss[outcome]
        rank = np.zeros(len(draw), np.float32)
        # A copy of the draws lets the rest of the damage be freed.
        return draw.copy(), self.rows[outcome[0]], loss, self._days(outcome), rank

    def _by_group(self, event: Ints, number: Ints) -> tuple[sparse.csr_array, ...]:
        """Return by draw the loss by group and consequence, and each group's worst state and days.

        loss = Σ over units of the loss of the state and the branch that each is drawn into

        In money. States are as they are shown, and a group stops for its slowest unit. Source:
        each paper's own losses; adding them draw by draw is ours. With other causes there follow,
        by group and cause, the losses that add up and the days.
        """
        (draw, outcome, of_causes), assets = self.branched(event, number), self.assets
        loss, groups = assets.loss[outcome], len(self.groups)
        group = self.groups.of_asset[self.rows[outcome[0]]]
        unit, kind = np.nonzero(loss)
        at = draw[unit], group[unit] * loss.shape[1] + kind
        losses = sparse.csr_array((loss[unit, kind], at), (len(event), groups * loss.shape[1]))
        cells, cell = np.unique(draw * groups + group, return_inverse=True)

        def greatest(values: np.ndarray) -> np.ndarray:
            found = np.zeros(len(cells), values.dtype)
            np.maximum.at(found, cell, values)
            return found[:, None]

        def by_draw(found: np.ndarray) -> sparse.csr_array:
            (own, column), (draw, group) = np.nonzero(found), np.divmod(cells, groups)
            at = draw[own], group[own] * found.shape[1] + column
            return sparse.csr_array((found[own, column], at), (len(event), groups * found.shape[1]))

        days = self._days(outcome)
        found = [greatest(assets.shown_as[outcome[:2]]), greatest(days)]
        if assets.others:
            # Most units are only shaken, and need no sharing.
            mixed = of_causes % assets.others.state.shape[1] > 0
            alone = outcome[0][mixed, None], assets.others.alone[of_causes[mixed]]
            set_loss, set_days = (shares_of(amount[alone]) for amount in self._state_means)
            added, (lost, sets) = (
                self._added_loss[outcome],
                np.zeros((2, len(cells), len(self._causes))),
            )
            lost[:, 0] = np.bincount(cell, added * ~mixed, len(cells))
            sets[:, 0] = greatest(days * ~mixed)[:, 0]
            np.add.at(lost, cell[mixed], added[mixed, None] * set_loss)
            np.maximum.at(sets, cell[mixed], days[mixed, None] * (set_days > 0))
            found += [lost, found[1] * shares_of(sets)]
        return losses, *map(by_draw, found)

    @property
    def _causes(self) -> list[str]:
        return self.fields.earthquakes.cause_names

    @cached_property
    def _state_means(self) -> tuple[Floats, Floats]:
        return self.assets.state_loss.sum(axis=2), self.assets.state_days

    @cached_property
    def _added_loss(self) -> Floats:
        return self.assets.loss @ ~self.groups.charged_once

    @cached_property
    def _branch_ends(self) -> Floats:
        """The cumulative chance, by branch but the last, and then by asset and state."""
        return np.moveaxis(self.assets.chance.cumsum(axis=2), 2, 0)[:-1]

    def _days(self, outcome: tuple[Ints, Ints, Ints]) -> Floats:
        days = self.assets.days
        return np.zeros(len(outcome[0])) if days is None else days[outcome].astype(float)


def repairs(options: Sequence[DrawnAssets], event: Ints, number: Ints) -> Repairs:
    """Return what some draws do under each option."""
    no_wait = np.zeros((len(event), len(options[0].groups)))
    return Repairs.of([option.repairs(event, number) for option in options], no_wait)


@dataclass(frozen=True)
class GroupLosses:
    """The losses that were drawn."""

    groups: Groups
    draws: Draws
    by_kind: sparse.csc_array  # by draw, and then by group and kind of consequence
    days: sparse.csc_array  # by draw and group
    by_cause: sparse.csc_array  # by draw, and then by loss or days, group and cause; or else empty

    @classmethod
    def of_outcomes(cls, groups: Groups, draws: Draws, outcomes: Outcomes) -> "GroupLosses":
        detail, kinds = outcomes.detail, len(groups) * len(groups.charged_once)
        assert detail is not None
        by_kind = detail if detail.shape[1] == kinds else detail[:, :kinds]
        return cls(groups, draws, by_kind, outcomes.days, detail[:, kinds:])

    @property
    def of_a_sample(self) -> bool:
        """Whether another engine drew the events or the fields, so that no mean is exact."""
        return self.draws.simulated or self.draws.field is not None

    def causes(self, added_loss: Floats) -> tuple[Estimate, Estimate]:
        """Return the loss by reported group and cause, and the days by group and cause.

        loss = the exact `added_loss`, by group and cause, + the days drawn × the loss per day

        Source: ours. Its error is that of the days, and of the rest if the events are a sample.
        """
        groups, shape = self.groups, added_loss.shape
        added, days = self.by_cause[:, : added_loss.size], self.by_cause[:, added_loss.size :]
        stops = days @ sparse.diags_array(groups.loss_per_day.sum(axis=1).repeat(shape[1]))
        adding = sparse.kron(groups.reporting, sparse.eye_array(shape[1]), "csc")
        error = self.draws.total((stops + added * self.of_a_sample) @ adding).standard_error
        loss = groups.with_total(added_loss + self.draws.total(stops).value.reshape(shape))
        lasted = self.draws.total(days)
        return (
            Estimate(loss, error.reshape(loss.shape)),
            Estimate(lasted.value.reshape(shape), lasted.standard_error.reshape(shape)),
        )

    def of(self, reported: int, kinds: slice | int | Ints = slice(None)) -> Floats:
        """Return by draw the loss of a reported group, added over some kinds."""
        named = np.flatnonzero(self.groups.named)
        columns = np.arange(self.by_kind.shape[1]).reshape(len(self.groups), -1)
        columns = columns[named[reported] if reported < len(named) else slice(None), kinds]
        return self.by_kind[:, np.ravel(columns)].sum(axis=1)

    @property
    def sampled_kinds(self) -> Ints:
        """The kinds whose annual loss has an error: all of them, if the events are a sample."""
        return np.flatnonzero(self.groups.charged_once | self.draws.simulated)

    def errors(self) -> Floats:
        """Return the annual loss's standard error by reported group and kind, or else NaN."""
        kinds, count = self.sampled_kinds, self.groups.named.sum() + 1
        error = np.full((count, len(self.groups.charged_once) + 1), np.nan)
        for at in range(count):
            losses = np.column_stack([self.of(at, kind) for kind in (*kinds, kinds)])
            error[at, [*kinds, -1]] = self.draws.total(losses).standard_error
        return error

    def curves(self, rates: Floats, workers: Workers) -> Estimate:
        """Return risk curves by reported group, kind (the total last) and annual rate."""
        kinds: list[slice | int] = [*range(len(self.groups.charged_once)), slice(None)]

        def of(reported: int) -> list[list[Floats]]:
            found = (SampledCurve(self.draws, self.of(reported, k)).loss_at(rates) for k in kinds)
            return [[curve.value, curve.standard_error] for curve in found]

        found = np.array(list(workers.map(of, range(self.groups.named.sum() + 1))))
        return Estimate(found[:, :, 0], found[:, :, 1])
