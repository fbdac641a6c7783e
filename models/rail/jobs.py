"""The repairs that a draw leaves on lines, as they are and as each retrofit would leave them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from .. import draws
from ..arrays import Floats, Ints, repeated
from ..repairs import Repairs
from ..risk.causes import Block
from ..risk.damage import Units
from ..risk.fields import Fields

Order = Literal["longest_first", "shortest_first", "along_line"]


class Repairable(NamedTuple):
    """Rows of single units, or of their parts in each segment, under one option."""

    units: Units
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

    def __call__(self, event: Ints, number: Ints) -> Repairs:
        """Each damaged unit's loss and its days of repair, and each stretch's days of inspection.

        days = median × exp(β z), with z standard normal, its own, and the same under every option

        A unit that spans segments is one job: it lies at a point drawn evenly along the unit, and
        takes the state there. Inspection goes by a stretch's strongest shaking. Damage is that of
        `Units.damage`. Source: ours, with lognormal times as in Hazus.
        """
        wait = np.zeros((len(event), len(self.first_place)))
        found: list[list[list[np.ndarray]]] = [[] for _ in self.options]
        for block in self.fields.blocks(event, number):
            if len(self.inspection_days):
                strongest = np.maximum.reduceat(block.log10_shaking, self.first_place, axis=1)
                level = np.searchsorted(self.inspected_from_log10, strongest + 1e-6, side="right")
                wait[block.rows] = np.append(0, self.inspection_days)[level]
            for entries, units in zip(found, self.options, strict=True):
                draw, *rest = self._entries(units, block)
                entries.append([block.rows.start + draw, *rest])
        return Repairs.of([list(map(np.concatenate, zip(*e, strict=True))) for e in found], wait)

    def _entries(self, option: Repairable, block: Block) -> list[np.ndarray]:
        draw, row, state = option.units.damage(block.ln_intensity, block.keys)
        keys = draws.bits(option.units.key[row], block.keys[draw])
        begins, ends = np.floor(option.span[row].T + draws.uniform(keys)).astype(int)
        at, nth = repeated(np.maximum(ends - begins, 1))
        draw, row, state = draw[at], row[at], state[at]
        z = ndtri(draws.uniform(draws.bits(keys[at], begins[at] + nth)))
        days = option.days_median[row, state] * np.exp(option.days_beta[row, state] * z)
        days *= (ends > begins)[at]
        rank: np.ndarray = np.zeros(len(days))
        if self.order == "along_line":
            rank = option.units.place[row]
        elif self.order:
            rank = days if self.order == "shortest_first" else 1 / days.clip(min=1e-9)
        return [draw, option.asset[row], option.loss[row, state] * (nth == 0), days, rank]
