"""Curves for every cause, and the exact damage that the causes do together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints, Keys, Objects
from ..hazard import levels
from ..works.retrofit import strengthened
from .causes import Cause
from .damage import OtherCurves, Units, ln_levels, reached

_LEVELS = len(levels.PGV_CM_S)
_GAUSS = 0.5 - 12**-0.5, 0.5 + 12**-0.5  # exact on 0 to 1 for a cubic, and so for four causes


class Fragility(NamedTuple):
    """The curves of some kinds of unit. Shaking is the first cause, and mild states come first."""

    measure: Objects  # by kind: that of its curves for shaking
    median: Floats  # by kind, cause and state; infinite where there are fewer states, or none
    beta: Floats
    exposed: Floats  # by kind and cause: the share of its failures that no work prevents

    @property
    def has_curves(self) -> Bools:
        """By kind and cause."""
        return np.isfinite(self.median[..., 0])

    def units(
        self, kind: Ints, place: Ints, count: Ints, key: Keys, group_key: Keys, correlation: float
    ) -> Units:
        """Return rows of units of these kinds, for drawing their damage."""
        shaking, *others = (
            OtherCurves(self.median[kind, at], self.beta[kind, at], self.exposed[kind, at])
            for at in range(self.median.shape[1])
        )
        curves = self.measure[kind], shaking.median, shaking.beta
        return Units(place, count, key, group_key, *curves, correlation, others=others)

    def after(self, causes: Bools, strength: float, prevents: float = 0) -> "Fragility":
        """Return the curves that a work against some of the causes leaves."""
        median, beta, own = self.median.copy(), self.beta.copy(), np.isfinite(self.median)
        own &= causes[:, None]
        kind, cause, _ = np.nonzero(own)
        in_jma = (self.measure == "jma_intensity")[kind] & (cause == 0)
        after = strengthened(median[own, None], beta[own, None], in_jma, strength, "pgv_cm_s")
        median[own], beta[own] = map(np.ravel, after)
        return Fragility(self.measure, median, beta, self.exposed * (1 - prevents * causes))


class DamageFunctions:
    """The damage of units of some kinds at some places, against the shaking there.

    Entries that are of one kind and meet the same causes share a function.
    """

    def __init__(
        self, fragility: Fragility, causes: Sequence[Cause], place: Ints, kind: Ints
    ) -> None:
        rows = [
            cause.row[:, place] * fragility.has_curves[kind, at]
            for at, cause in enumerate(causes, 1)
        ]
        parts = np.broadcast_arrays(kind[None], *rows)
        sizes = [int(part.max(initial=0)) + 1 for part in parts]
        packed, function = np.unique(np.ravel_multi_index(parts, sizes), return_inverse=True)
        self.function: Ints = function.reshape(parts[0].shape)  # by case and entry
        own_kind, *own_rows = np.unravel_index(packed, sizes)

        # Each function has a table of chances for each cause, or -1 where that does nothing.
        kinds, first = np.unique(own_kind, return_inverse=True)
        ln = np.reshape([ln_levels(name) for name in fragility.measure[kinds]], (-1, _LEVELS))
        chances = [reached(ln, fragility.median[kinds, 0], fragility.beta[kinds, 0])]
        chances[0][..., 0] = 0
        tables, owners = [first], [(kinds, 0 * kinds)]
        for at, (cause, row) in enumerate(zip(causes, own_rows, strict=True), 1):
            pairs, table = np.unique(own_kind * sizes[at] + row, return_inverse=True)
            tables.append(np.where(row > 0, table + sum(map(len, chances)), -1))
            kinds, row = np.divmod(pairs, sizes[at])
            ln = np.log(cause.intensity[row].astype(float).clip(min=1e-9))
            acts = cause.chance[row] * fragility.exposed[kinds, at, None]
            chance = reached(ln, fragility.median[kinds, at], fragility.beta[kinds, at])
            chances.append(acts[:, None] * chance)
            owners.append((kinds, np.full(len(kinds), at)))
        self._table, self._owner = np.column_stack(tables), tuple(np.hstack(owners))
        self._in_state = -np.diff(np.concatenate(chances), axis=1, append=0)

    def by_cause(self, amount: Floats | Bools) -> Floats:
        """Return a unit's mean amount by cause, function and intensity level.

        amount = the greatest among the causes, and it goes to the one that set it; ties share it

        `amount` is by kind, cause and state, such as a loss. Given the shaking, the causes act
        independently. So an amount of 1 from some state on gives the chance of that state,
        1 − Π (1 − P). Source: ours.
        """
        return _greatest(self._table, self._in_state, amount[self._owner].astype(float))

    def mean(self, amount: Floats | Bools) -> Floats:
        """Return the sum of `by_cause`, as an `Exposure` takes it."""
        return np.maximum.accumulate(self.by_cause(amount).sum(axis=0), axis=1)

    def chance(self) -> Floats:
        """Return the chance that each cause does any damage, by cause, function and level."""
        return np.pad(self._in_state.sum(axis=1), [(0, 1), (0, 0)])[self._table.T]


@njit(nogil=True, cache=True, fastmath=True)
def _greatest(table: Ints, in_state: Floats, amount: Floats) -> Floats:
    """A state's share among those that tie is ∫ Π (P(less) + t P(equal)) dt, from 0 to 1."""
    (functions, causes), (_, states, count) = table.shape, in_state.shape
    found = np.zeros((causes, functions, count))
    part, unbeaten = np.empty(count), np.empty(count)
    for function in range(functions):
        for cause in range(causes):
            own, total = table[function, cause], found[cause, function]
            for state in range(states if own >= 0 else 0):
                value = amount[own, state]
                if value <= 0:
                    continue
                for t in _GAUSS:
                    for level in range(count):
                        part[level] = 0.5 * value * in_state[own, state, level]
                    for other in table[function]:
                        if other < 0 or other == own:
                            continue
                        unbeaten[:] = 1
                        for rival in range(states):
                            if amount[other, rival] >= value * (1 - 1e-9):
                                beats = 1.0 if amount[other, rival] > value * (1 + 1e-9) else 1 - t
                                for level in range(count):
                                    unbeaten[level] -= beats * in_state[other, rival, level]
                        for level in range(count):
                            part[level] *= unbeaten[level]
                    for level in range(count):
                        total[level] += part[level]
    return found
