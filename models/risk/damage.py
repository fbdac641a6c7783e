"""Damage to units with fragility curves, such as spans, piers, pipes and components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import erfc
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import ndtr, ndtri

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects
from ..hazard import levels
from ..hazard.midorikawa_1999 import convert
from .causes import Block
from .fields import Fields
from .integration import Exposure, tabulated

# An upper bound of Φ at each sixteenth from −9, which spares most units the exact value.
_LOWEST_SCORE, _STEPS = -9.0, 16
_AT_MOST = ndtr(_LOWEST_SCORE + np.arange(1, 18 * _STEPS + 1) / _STEPS)
_STATES = 256


class Damage(NamedTuple):
    """An entry for each damaged unit and each cause that damaged it, a cause at a time."""

    draw: Ints
    row: Ints
    state: Ints  # from 1, among those of its cause
    cause: Ints  # 0 for shaking, and then in the order of the earthquakes' causes
    number: Ints  # of the unit, among those of its row

    def shares(self, amount: Floats) -> Floats:
        """Return each entry's share of an amount, such as its loss, that its unit bears.

        A unit takes the greatest among its causes, never their sum, and ties share it.
        """
        if not self.cause.any():
            return np.ones(len(amount))
        units, unit = np.unique(self._unit, return_inverse=True)
        greatest = np.zeros(len(units))
        np.maximum.at(greatest, unit, amount)
        sets = amount >= greatest[unit] * (1 - 1e-9)
        return sets / np.bincount(unit, sets)[unit]

    def governs(self, amount: Floats) -> Bools:
        """Mark one entry of each unit: that with the greatest amount, or the first of such."""
        if not self.cause.any():
            return np.ones(len(amount), bool)
        unit = self._unit
        order, first = np.lexsort((-amount, unit)), np.zeros(len(unit), bool)
        first[order] = np.diff(unit[order], prepend=-1) != 0
        return first

    @property
    def _unit(self) -> Ints:
        parts = self.draw, self.row, self.number
        return np.asarray(np.ravel_multi_index(parts, [part.max() + 1 for part in parts]))


class OtherCurves(NamedTuple):
    """The curves of rows of units for a cause other than shaking, in that cause's measure."""

    median: Floats  # by row and curve; infinite where a row has fewer, or none
    beta: Floats
    exposed: Floats  # by row: the share of the cause's failures that no work prevents


def shares_of(amounts: Floats, within: float = 1e-9) -> Floats:
    """Share 1 among the greatest on the last axis, and those `within` that share of it."""
    sets = amounts >= amounts.max(axis=-1, keepdims=True) * (1 - within)
    return sets / sets.sum(axis=-1, keepdims=True)


def reached(ln_intensity: Floats, median: Floats, beta: Floats) -> Floats:
    """Return the chance of each state or a worse one, by curve and then by intensity.

    F = Φ(ln(x / median) / β), lowered to the milder state's F where curves cross

    Curves are on the last axis of `median` and `beta`, mildest first, and intensities x on the last
    axis of `ln_intensity`. A first curve with β of 0 is 1 from its median, and the second curve
    below it. Source: Omine et al. (2011), equation 2; the rules for crossing and β of 0 are ours.
    """
    gap = ln_intensity[..., None, :] - np.log(median)[..., None]
    chance = ndtr(gap / beta.clip(min=1e-9)[..., None])
    if (certain := beta[..., :1] == 0).any():
        stepped = np.where(gap[..., 0, :] >= -1e-12, 1, chance[..., 1, :])
        chance[..., 0, :] = np.where(certain, stepped, chance[..., 0, :])
    for curve in range(1, chance.shape[-2]):
        np.minimum(chance[..., curve, :], chance[..., curve - 1, :], out=chance[..., curve, :])
    return chance


def ln_levels(measure: str, of: str = "pgv_cm_s") -> Floats:
    """Return the natural log of each intensity level, taken in `of` and converted to `measure`."""
    return np.log(convert(levels.PGV_CM_S, of, measure).clip(min=1e-9))


class _Rows(NamedTuple):
    measure: Ints
    place: Ints
    group: Ints
    family: Ints
    units: Ints
    key: Keys
    ln_median: Floats
    per_beta: Floats


@dataclass(frozen=True)
class Units:
    """Things that can be damaged. A row is `count` like units at one place.

    Rows with one key are the same unit, with the same strength: its parts at several places, or
    its curves for several outcomes.
    """

    place: Ints
    count: Ints | Floats
    key: Keys
    group_key: Keys  # units of one group have a part of their scatter in common
    measure: Objects  # of the row's curves
    median: Floats  # by curve, mildest first; infinite where a row has fewer
    beta: Floats  # by curve. 0, for the first alone, is a state reached at its median for certain
    correlation: float
    # Uncertain curves: by sample and family of rows, the log of a factor on their medians.
    ln_median_factor: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    family: Ints | int = 0
    others: Sequence[OtherCurves] = ()  # for each of the earthquakes' causes

    def damage(self, ln_intensity: Callable[[str], Floats], keys: Keys) -> Damage:
        """Draw the units that are damaged, given each measure's log intensity by draw and place.

        A unit reaches a state if ln(intensity / median) − θ > β (√ρ u + √(1 − ρ) e)

        u is common to its group and e its own; both are standard normal, and ρ is from 0 to 1. So
        its chance is that of `reached` at any ρ. θ is one of the samples of `ln_median_factor`,
        chosen by the draw's key alone. Source: the one common factor is a standard model.
        """
        if not len(self.key):
            return Damage(*np.zeros((len(Damage._fields), 0), int))
        rows, measures, group_keys = self._laid_out
        common = np.zeros((len(keys), len(group_keys)))
        if self.correlation:
            common += ndtri(draws.uniform(draws.bits(group_keys, keys[:, None])))
            common *= self.correlation**0.5
        factor = self.ln_median_factor[keys % np.uint64(len(self.ln_median_factor))]
        scale = max(1 - self.correlation, 1e-12) ** -0.5
        intensities = np.array(list(map(ln_intensity, measures)), np.float32, order="C")
        found, number = _damaged(rows, intensities, factor, common, scale, keys)
        draw, row = np.divmod(found // _STATES, len(self.key))
        return Damage(draw, row, found % _STATES, np.zeros_like(row), number)

    def damage_of(self, block: Block) -> Damage:
        """Draw the `damage` from every cause. A unit's strength against each is independent."""
        parts = [self.damage(block.ln_intensity, block.keys)]
        each = zip(block.others, self._others, strict=True)
        for cause, (acting, (units, exposed)) in enumerate(each, 1):
            if acting.intensity.any():
                own = units.damage(acting.ln_intensity, block.keys)
                kept = acting.passes(exposed[own.row], block.keys[own.draw], self.place[own.row])
                parts.append(Damage(*np.array(own._replace(cause=own.cause + cause))[:, kept]))
        return Damage(*np.hstack(parts)) if len(parts) > 1 else parts[0]

    def damage_in(self, fields: Fields, event: Ints, number: Ints) -> Damage:
        """Draw the damage from every cause in these draws of the earthquakes."""
        parts = [np.zeros((len(Damage._fields), 0), int)]
        for block in fields.blocks(event, number):
            parts.append(np.array(self.damage_of(block)))
            parts[-1][0] += block.rows.start
        return Damage(*np.hstack(parts))

    def exposure(self, added_loss: Floats, of: str = "pgv_cm_s", digits: int = 9) -> Exposure:
        """Return the curves for direct integration, with an entry for each row and curve.

        `added_loss` is what each state adds to the one before, for all of a row's units. Curves
        that agree to so many digits share a function, and each is taken alone.
        """
        curves = self.median.shape[1]
        measures, measure = np.unique(self.measure, return_inverse=True)
        rounded = np.round([np.log(self.median), self.beta.clip(min=0.05)], digits).reshape(2, -1)
        each = np.column_stack([measure.repeat(curves), *rounded])
        distinct, function = np.unique(each, axis=0, return_inverse=True)
        ln = np.array([ln_levels(name, of) for name in measures])[distinct[:, 0].astype(int)]
        chances = reached(ln, np.exp(distinct[:, 1:2]), distinct[:, 2:].clip(min=0.05))[:, 0]
        return Exposure(self.place.repeat(curves), added_loss.ravel(), function, tabulated(chances))

    @cached_property
    def _others(self) -> list[tuple["Units", Floats]]:
        one, salt = np.full(len(self.key), ""), np.arange(len(self.others))[:, None]
        keys = zip(draws.bits(self.key, salt), draws.bits(self.group_key, salt), strict=True)
        return [
            (
                replace(self, key=key, group_key=group, measure=one, median=median, beta=beta),
                exposed,
            )
            for (key, group), (median, beta, exposed) in zip(keys, self.others, strict=True)
        ]

    @cached_property
    def _laid_out(self) -> tuple[_Rows, Objects, Keys]:
        measures, measure = np.unique(self.measure, return_inverse=True)
        group_keys, group = np.unique(self.group_key, return_inverse=True)
        rows = _Rows(
            measure,
            self.place.astype(np.intp),
            group,
            np.full(len(group), self.family, np.intp),
            self.count.astype(np.intp),
            self.key,
            np.log(self.median.astype(float), order="C"),
            np.ascontiguousarray(1 / self.beta.astype(float).clip(min=1e-9)),
        )
        return rows, measures, group_keys


@njit(nogil=True, cache=True, inline="always")
def _next(state: np.uint64) -> tuple[np.uint64, float]:
    """Take one step of SplitMix64, as in `draws`, which compiled code can't call."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, (np.int64(bits >> np.uint64(16)) + 0.5) * 2.0**-48


@njit(nogil=True, cache=True)
def _damaged(
    rows: _Rows, ln_intensity: Floats, ln_factor: Floats, common: Floats, scale: float, keys: Keys
) -> tuple[Ints, Ints]:
    measure, place, group, family, units, key, ln_median, per_beta = rows
    curves, found, numbers = ln_median.shape[1], [0 for _ in range(0)], [0 for _ in range(0)]
    chance = np.empty(curves)
    for draw in range(len(keys)):
        for row in range(len(key)):
            x = ln_intensity[measure[row], draw, place[row]] - ln_factor[draw, family[row]]
            shared = common[draw, group[row]]
            # Below a threshold, its state is still passed on the way to the next.
            first = 1 if per_beta[row, 0] > 1e8 and x < ln_median[row, 0] - 1e-6 else 0
            if first == curves:
                continue
            z = ((x - ln_median[row, first]) * per_beta[row, first] - shared) * scale
            if per_beta[row, first] > 1e8:
                z = np.inf
            if z < _LOWEST_SCORE:
                continue
            stream, u = _next(key[row] ^ keys[draw])
            above = int(min((z - _LOWEST_SCORE) * _STEPS, len(_AT_MOST) - 1))
            if u > units[row] * _AT_MOST[above]:
                continue
            if curves == 1 and units[row] == 1 and above and u < _AT_MOST[above - 1]:
                found.append((draw * len(key) + row) * _STATES + 1)  # surely, by the bound below
                numbers.append(0)
                continue
            for curve in range(curves):
                if curve > first:
                    own = (x - ln_median[row, curve]) * per_beta[row, curve]
                    z = min(z, (own - shared) * scale)
                chance[curve] = 0.5 * erfc(-z * 0.5**0.5)
            # Undamaged units are skipped by a geometric draw, so that many cost no more than one.
            passed, level = 0.0, u
            while u < chance[0] or units[row] > 1:
                if units[row] > 1:
                    passed += 1 + np.floor(np.log1p(-u) / np.log1p(-chance[0]))
                    if passed > units[row]:
                        break
                    stream, level = _next(stream)
                    level *= chance[0]
                state = 1
                while state < curves and level < chance[state]:
                    state += 1
                found.append((draw * len(key) + row) * _STATES + state)
                numbers.append(int(passed))
                if units[row] == 1:
                    break
                stream, u = _next(stream)
    return np.array(found), np.array(numbers)
