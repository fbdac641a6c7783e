"""The damage and loss of assets in a draw, added by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys
from ..repairs import Harm
from ..risk.damage import Damage, Damager, Units
from ..risk.fields import Fields
from .event_tree import Assets
from .return_periods import ReturnPeriods


@dataclass(frozen=True)
class DrawnAssets:
    fields: Fields | ReturnPeriods
    assets: Assets
    group: Ints  # by asset
    groups: int
    key: Keys
    damager: Damager
    event_damager: Damager | None

    @classmethod
    def of(
        cls, fields: Fields | ReturnPeriods, assets: Assets, units: Units, group: Ints, groups: int
    ) -> "DrawnAssets":
        """`units` has a row for each asset, with its curves.

        An event that the same response brings on is drawn with the same luck as the damage.
        """
        measure, with_event = fields.measure, None
        if assets.event is not None:
            curve = replace(units, median=assets.event[:, :1], beta=assets.event[:, 1:])
            with_event = curve.damager(measure)
        return cls(fields, assets, group, groups, units.key, units.damager(measure), with_event)

    def damage(self, event: Ints, number: Ints) -> tuple[Keys, Damage]:
        """The draws' keys, and each unit that is not in state 0 of `Assets`.

        The rule, range and source are those of `Damager.damage`.
        """
        keys, parts = self.fields.keys(event, number), []
        for rows, shaking in self.fields.blocks(event, keys):
            draw, row, state = self.damager.damage(shaking, keys[rows])
            if self.event_damager:
                more = self.event_damager.damage(shaking, keys[rows])
                cells = np.append(draw, more.draw) * len(self.key) + np.append(row, more.row)
                cells, at = np.unique(cells, return_inverse=True)
                added = more.state * (self.assets.median.shape[1] + 1)
                state = np.bincount(at, np.append(state, added)).astype(int)
                draw, row = np.divmod(cells, len(self.key))
            parts.append((rows.start + draw, row, state))
        return keys, Damage(*map(np.concatenate, zip(*parts, strict=True)))

    def branched(self, event: Ints, number: Ints) -> tuple[Ints, tuple[Ints, Ints, Ints]]:
        """For each unit of `damage`: its draw, and its row, state and branch of the event tree.

        A branch is drawn by its chance, independently. Source: each paper's own tree.
        """
        keys, (draw, row, state) = self.damage(event, number)
        luck = draws.uniform(draws.bits(self.key[row], keys[draw]))
        passed = self.assets.chance[row, state].cumsum(axis=1)[:, :-1] < luck[:, None]
        return draw, (row, state, passed.sum(axis=1))

    def outcomes(self, event: Ints, number: Ints) -> tuple[sparse.csr_array, ...]:
        """By draw: the loss of each group and kind of consequence, and each group's worst state,
        and its days stopped.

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
) -> Harm:
    """What some draws do under each option, which has some of the assets and their positions.

    `adds` marks the kinds of consequence that add up. The rule and units are those of `outcomes`.
    """
    found = []
    for model, rows in options:
        draw, outcome = model.branched(event, number)
        loss = model.assets.loss[outcome] @ adds
        found.append((draw, rows[outcome[0]], loss, model._days(outcome), np.zeros(len(draw))))
    return Harm.of(found, np.zeros((len(event), options[0][0].groups)))
