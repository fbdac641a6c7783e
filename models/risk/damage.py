"""Damage in a draw, unit by unit, for spans, piers, sections and pipes."""

from dataclasses import dataclass
from math import erfc
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import ndtr, ndtri

from .. import draws
from ..arrays import Floats, Ints, Keys, Objects
from ..hazard.midorikawa_1999 import convert

# An upper bound of Φ at each sixteenth from −9, which spares most units the exact value.
_LOWEST_SCORE, _STEPS = -9.0, 16
_AT_MOST = ndtr(_LOWEST_SCORE + np.arange(1, 18 * _STEPS + 1) / _STEPS)
_STATES = 256


class Damage(NamedTuple):
    """An entry for each damaged unit, in order of draw and then of row."""

    draw: Ints
    row: Ints
    state: Ints  # from 1


@dataclass(frozen=True)
class Units:
    """A row is `count` like units at one place. Rows of one unit and one key are parts of it."""

    place: Ints
    count: Ints | Floats
    key: Keys
    group_key: Keys  # units of one group have a part of their scatter in common
    measure: Objects  # of the row's curves
    median: Floats  # by curve, mildest first; infinite where a row has fewer
    beta: Floats  # by curve. 0, for the first alone, is a state reached at its median for certain
    correlation: float

    def damager(self, measure: str) -> "Damager":
        """These units, laid out to be drawn under shaking in `measure`.

        That must be, or convert to, the measure of every curve.
        """
        measures, row_measure = np.unique(self.measure, return_inverse=True)
        group_keys, group = np.unique(self.group_key, return_inverse=True)
        rows = _Rows(
            row_measure,
            self.place.astype(np.intp),
            group,
            self.count.astype(np.intp),
            self.key,
            np.log(self.median.astype(float), order="C"),
            np.ascontiguousarray(1 / self.beta.astype(float).clip(min=1e-9)),
        )
        return Damager(rows, measure, measures, group_keys, self.correlation)


class _Rows(NamedTuple):
    measure: Ints
    place: Ints
    group: Ints
    units: Ints
    key: Keys
    ln_median: Floats
    per_beta: Floats


@dataclass(frozen=True)
class Damager:
    rows: _Rows
    measure: str
    measures: Objects
    group_keys: Keys
    correlation: float

    def damage(self, log10_shaking: Floats, keys: Keys) -> Damage:
        """The units damaged in some draws, from their keys and their shaking at each place.

        A unit reaches a state if ln(intensity / median) > β (√ρ u + √(1 − ρ) e)

        u is common to its group and e its own; both are standard normal, and ρ is from 0 to 1. So
        its chance is that of its lognormal curve at any ρ. Where curves cross, a state is no
        likelier than the milder one. Source: Omine et al. (2011), equation 2, for the curves; the
        one common factor is a standard model of dependence.
        """
        ln_intensity = np.array([self._ln(log10_shaking, name) for name in self.measures])
        common = ndtri(draws.uniform(draws.bits(self.group_keys, keys[:, None])))
        scale = max(1 - self.correlation, 1e-12) ** -0.5
        found = _damaged(self.rows, ln_intensity, self.correlation**0.5 * common, scale, keys)
        return Damage(*np.divmod(found // _STATES, len(self.rows.key)), found % _STATES)

    def _ln(self, log10_shaking: Floats, measure: str) -> Floats:
        if measure == self.measure:
            return log10_shaking * np.float32(np.log(10))
        intensity = convert(np.exp(log10_shaking * np.float32(np.log(10))), self.measure, measure)
        return np.log(intensity.clip(min=1e-9), dtype=np.float32)


@njit(nogil=True, cache=True, inline="always")
def _next(state: np.uint64) -> tuple[np.uint64, float]:
    """One step of SplitMix64, as in `draws`, which compiled code can't call."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, (np.int64(bits >> np.uint64(16)) + 0.5) * 2.0**-48


@njit(nogil=True, cache=True)
def _damaged(rows: _Rows, ln_intensity: Floats, common: Floats, scale: float, keys: Keys) -> Ints:
    measure, place, group, units, key, ln_median, per_beta = rows
    curves, found = ln_median.shape[1], [0 for _ in range(0)]
    chance = np.empty(curves)
    for draw in range(len(keys)):
        for row in range(len(key)):
            x, shared = ln_intensity[measure[row], draw, place[row]], common[draw, group[row]]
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
            if u > units[row] * _AT_MOST[int(min((z - _LOWEST_SCORE) * _STEPS, len(_AT_MOST) - 1))]:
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
                if units[row] == 1:
                    break
                stream, u = _next(stream)
    return np.array(found)
