"""The damage and loss of assets in a draw, added by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints
from ..repairs import Repairs
from ..risk.damage import Units
from ..risk.earthquakes import Earthquakes, Events
from ..risk.fields import Fields
from ..risk.sampling import Draws
from . import annual
from .annual import AssetsOnCurves
from .event_tree import Assets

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
    return Earthquakes.of_fields(bands, shaking, every, nowhere, nowhere, exposure.measure)


def draws_of_periods(assets: int, samples: int) -> Draws:
    """Give each of the `return_periods` `samples` draws, or fewer where assets are very many."""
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


def added_losses(assets: Assets, weight: Floats) -> Floats:
    """Return what each curve of `with_events` adds to its asset's mean loss, times its weight."""
    loss, curves = assets.state_loss.sum(axis=2) * weight[:, None], assets.median.shape[1]
    added = np.diff(loss[:, : curves + 1]).clip(min=0)
    if assets.event is None:
        return added
    return np.vstack([added, np.pad(loss[:, [curves + 1]], ((0, 0), (0, curves - 1)))])


@dataclass(frozen=True)
class DrawnAssets:
    fields: Fields
    assets: Assets
    units: Units  # from `with_events`
    group: Ints  # by asset
    groups: int

    def branched(self, event: Ints, number: Ints) -> tuple[Ints, tuple[Ints, Ints, Ints]]:
        """Return each damaged unit's draw, and its asset, state and branch of the event tree.

        A branch is drawn by its chance, independently. Source: each paper's own tree.
        """
        (draw, row, state), count = (
            self.units.damage_in(self.fields, event, number),
            len(self.group),
        )
        if self.assets.event is not None:
            state = np.where(row < count, state, self.assets.median.shape[1] + 1)
            cells, at = np.unique(draw * count + row % count, return_inverse=True)
            state, (draw, row) = np.bincount(at, state).astype(int), np.divmod(cells, count)
        keys = draws.bits(self.units.key[row], self.fields.keys(event, number)[draw])
        passed = (
            self.assets.chance[row, state].cumsum(axis=1)[:, :-1] < draws.uniform(keys)[:, None]
        )
        return draw, (row, state, passed.sum(axis=1))

    def outcomes(self, event: Ints, number: Ints) -> tuple[sparse.csr_array, ...]:
        """Return by draw the loss by group and consequence, and each group's worst state and days.

        loss = Σ over units of the loss of the state and the branch that each is drawn into

        In money. States are as they are shown, and a group stops for its slowest unit. Source:
        each paper's own losses; adding them draw by draw is ours.
        """
        (draw, outcome), assets = self.branched(event, number), self.assets
        loss, group = assets.loss[outcome], self.group[outcome[0]]
        unit, kind = np.nonzero(loss)
        at = draw[unit], group[unit] * loss.shape[1] + kind
        losses = sparse.csr_array((loss[unit, kind], at), (len(event), self.groups * loss.shape[1]))
        cells, cell = np.unique(draw * self.groups + group, return_inverse=True)

        def greatest(values: np.ndarray) -> sparse.csr_array:
            found = np.zeros(len(cells), values.dtype)
            np.maximum.at(found, cell, values)
            return sparse.csr_array(
                (found, np.divmod(cells, self.groups)), (len(event), self.groups)
            )

        return losses, greatest(assets.shown_as[outcome[:2]]), greatest(self._days(outcome))

    def _days(self, outcome: tuple[Ints, Ints, Ints]) -> Floats:
        days = self.assets.days
        return np.zeros(len(outcome[0])) if days is None else days[outcome].astype(float)


def harm(
    options: Sequence[tuple[DrawnAssets, Ints]], adds: Bools, event: Ints, number: Ints
) -> Repairs:
    """What some draws do under each option, which has some of the assets and their positions.

    `adds` marks the kinds of consequence that add up. The rule and units are those of `outcomes`.
    """
    found = []
    for model, rows in options:
        draw, outcome = model.branched(event, number)
        loss = model.assets.loss[outcome] @ adds
        found.append((draw, rows[outcome[0]], loss, model._days(outcome), np.zeros(len(draw))))
    return Repairs.of(found, np.zeros((len(event), options[0][0].groups)))
