"""The repairs that a draw leaves on lines, as they are and as each retrofit would leave them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from .. import draws
from ..arrays import Floats, Ints, Keys, repeated
from ..repairs import Harm
from ..risk.damage import Damager
from ..risk.fields import Fields

Order = Literal["longest_first", "shortest_first", "along_line"]


class Repairable(NamedTuple):
    """Rows of single units, or of their parts in each segment, under one option."""

    damager: Damager
    asset: Ints
    span: Floats  # where in its unit the row begins and ends, in lengths of one job
    loss: Floats  # by state, from 0, as are the next two
    days_median: Floats
    days_beta: Floats


@dataclass(frozen=True)
class Jobs:
    fields: Fields
    options: Sequence[Repairable]
    first_place: Ints  # by stretch
    inspected_from_log10: Floats  # rising levels of PGV
    inspection_days: Floats  # from each of those
    order: Order | None  # in which crews take them, if crews are limited

    def __call__(self, event: Ints, number: Ints) -> Harm:
        """Each damaged unit's loss and its days of repair, and each stretch's days of inspection.

        days = median × exp(β z), with z standard normal, its own, and the same under every option

        A unit that spans segments is one job: it lies at a point drawn evenly along the unit, and
        takes the state there. Inspection goes by a stretch's strongest shaking. Damage is that of
        `Damager.damage`. Source: ours, with lognormal times as in Hazus.
        """
        keys, wait = self.fields.keys(event, number), np.zeros((len(event), len(self.first_place)))
        found: list[list[list[np.ndarray]]] = [[] for _ in self.options]
        for rows, shaking in self.fields.blocks(event, keys):
            if len(self.inspection_days):
                strongest = np.maximum.reduceat(shaking, self.first_place, axis=1)
                level = np.searchsorted(self.inspected_from_log10, strongest + 1e-6, side="right")
                wait[rows] = np.append(0, self.inspection_days)[level]
            for entries, units in zip(found, self.options, strict=True):
                draw, *rest = self._entries(units, shaking, keys[rows])
                entries.append([rows.start + draw, *rest])
        return Harm.of([list(map(np.concatenate, zip(*e, strict=True))) for e in found], wait)

    def _entries(self, units: Repairable, shaking: Floats, keys: Keys) -> list[np.ndarray]:
        draw, row, state = units.damager.damage(shaking, keys)
        luck = draws.bits(units.damager.rows.key[row], keys[draw])
        begins, ends = np.floor(units.span[row].T + draws.uniform(luck)).astype(int)
        at, nth = repeated(np.maximum(ends - begins, 1))
        draw, row, state = draw[at], row[at], state[at]
        z = ndtri(draws.uniform(draws.bits(luck[at], begins[at] + nth)))
        days = units.days_median[row, state] * np.exp(units.days_beta[row, state] * z)
        days *= (ends > begins)[at]
        rank: np.ndarray = np.zeros(len(days))
        if self.order == "along_line":
            rank = units.damager.rows.place[row]
        elif self.order:
            rank = days if self.order == "shortest_first" else 1 / days.clip(min=1e-9)
        return [draw, units.asset[row], units.loss[row, state] * (nth == 0), days, rank]
