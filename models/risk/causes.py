"""What acts at a place in a draw: the shaking itself, and failed ground or water."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import erfc
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import ndtri

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys
from ..geometry.mesh import square_250_m
from ..hazard import levels
from ..hazard.midorikawa_1999 import convert

_NOTHING = 1e-9  # an intensity that does no damage, and still has a log
_MOST_ROWS = 4000  # of a cause that is tabulated again
_FAR = 40.0  # a normal score whose tail is nothing


@dataclass(frozen=True)
class Cause:
    """A cause other than shaking at some places: whether it acts, and how strongly.

    Both are tabulated against the shaking. A place's row of the tables may differ between cases,
    which are classes of events alike in magnitude and inundation. Row 0 never acts.
    """

    name: str
    measure: str  # of its intensity
    row: Ints  # by case and place
    chance: Floats  # by row and intensity level
    intensity: Floats  # the same, where it acts
    square: Keys  # by place, from `squares`: it acts on all of a square or on none
    correlation: float = 0.0  # between the squares, in one earthquake

    @classmethod
    def tsunami(cls, depth_m: Floats, square: Keys) -> "Cause":
        """Make water of a stated depth by case and place, whatever the shaking."""
        depths_m, row = np.unique(np.append(0, depth_m), return_inverse=True)
        intensity = depths_m[:, None].repeat(len(levels.PGV_CM_S), axis=1).astype(np.float32)
        row = row[1:].reshape(depth_m.shape)
        return cls("tsunami", "depth_m", row, np.sign(intensity), intensity, square)

    def at(self, places: Ints) -> "Cause":
        return replace(self, row=self.row[:, places], square=self.square[places])

    def against(self, slope: float, offset: Floats) -> "Cause":
        """Tabulate it against another measure x, where log PGV = slope × log x + offset.

        The offset is by case and place. It is rounded to 0.0025, or more coarsely if the rows would
        be many. Water is the same at any shaking.
        """
        if self.name == "tsunami":
            return self
        for step in 0.0025 * 2.0 ** np.arange(5):
            pairs = self.row + 1j * np.round(offset / step) * (self.row > 0)
            pairs, row = np.unique(np.append(0, pairs), return_inverse=True)
            if len(pairs) <= _MOST_ROWS:
                break
        chance, intensity = np.zeros((2, len(pairs), len(levels.PGV_CM_S)), np.float32)
        for at, pair in enumerate(pairs):
            log10_pgv, old = slope * levels.LOG10_PGV + step * pair.imag, int(pair.real)
            chance[at, 1:] = np.interp(log10_pgv[1:], levels.LOG10_PGV, self.chance[old])
            intensity[at] = np.interp(log10_pgv, levels.LOG10_PGV, self.intensity[old])
        return replace(
            self, row=row[1:].reshape(self.row.shape), chance=chance, intensity=intensity
        )

    @property
    def acts(self) -> Bools:
        """By place, whether it acts there in any case."""
        return np.asarray(self.row.any(axis=0))

    def given(self, shaking: Floats, case: Ints | int) -> tuple[Floats, Floats]:
        """Return its chance and its intensity at shaking that has places on its last axis."""
        return self.read(self.row[case], levels.position(np.log10(shaking.clip(min=_NOTHING))))

    def read(self, row: Ints, level: Floats) -> tuple[Floats, Floats]:
        """Return its chance and its intensity in rows of its tables, between intensity levels."""
        level = level.clip(0, len(levels.PGV_CM_S) - 1.001)
        at = level.astype(int)
        chance, intensity = (
            table[row, at] + (level - at) * (table[row, at + 1] - table[row, at])
            for table in (self.chance, self.intensity)
        )
        return chance, intensity

    def drawn(self, log10_shaking: Floats, case: Ints, keys: Keys) -> Floats:
        """Return its intensity by draw and place, which is 0 where it doesn't act.

        A square fails if √ρ η + √(1 − ρ) e < Φ⁻¹(chance)

        η is common to the draw and e is the square's own; both are standard normal, so the chance
        is kept at any ρ. Source: the one common factor is a standard model.
        """
        own = draws.bits(draws.keys(0, "cause", [self.name]), keys)
        common = self.correlation**0.5 * ndtri(draws.uniform(own))
        scale = max(1 - self.correlation, 1e-12) ** -0.5
        tables = self._scores if self.correlation else self.chance, self.intensity
        level = levels.position(log10_shaking)
        return _acting(
            level, case, own, common, scale * bool(self.correlation), self.row, self.square, *tables
        )

    @cached_property
    def _scores(self) -> Floats:
        return ndtri(self.chance.astype(float)).clip(-_FAR, _FAR).astype(self.chance.dtype)


def squares(lon: Floats, lat: Floats) -> Keys:
    """Return a key for the 250 m grid square (JIS X 0410) that holds each place."""
    row, column = square_250_m(lon, lat)
    return draws.bits(row.view(np.uint64) << np.uint64(32), column)


class Acting(NamedTuple):
    """A cause in a few draws."""

    cause: Cause
    intensity: Floats  # by draw and place; 0 where it doesn't act

    def ln_intensity(self, measure: str = "") -> Floats:
        return np.log(self.intensity.clip(min=_NOTHING))

    def passes(self, exposed: Floats, keys: Keys, place: Ints) -> Bools:
        """Mark the failures, each of a draw's key and a place, that works let through.

        Works stop all of a square's failure or none of it, and let the share `exposed` through.
        """
        lot = draws.bits(draws.keys(0, "prevented", [self.cause.name]), self.cause.square[place])
        return np.asarray(draws.uniform(draws.bits(lot, keys)) < exposed)


class Block(NamedTuple):
    """A few of the draws that were asked for. Intensities are by draw and place."""

    rows: slice
    event: Ints
    keys: Keys  # from which the draws' damage and closures follow
    measure: str
    log10_shaking: Floats  # in that measure
    others: Sequence[Acting] = ()  # in the order of the earthquakes' causes

    def ln_intensity(self, measure: str) -> Floats:
        """Return the natural log of the shaking, in any measure of it."""
        ln_shaking = self.log10_shaking * np.float32(np.log(10))
        if measure == self.measure:
            return ln_shaking
        intensity = convert(np.exp(ln_shaking), self.measure, measure)
        return np.log(intensity.clip(min=_NOTHING), dtype=np.float32)


@njit(nogil=True, cache=True)
def _acting(
    level: Floats,
    case: Ints,
    keys: Keys,
    common: Floats,
    scale: float,
    row: Ints,
    square: Keys,
    chance: Floats,
    intensity: Floats,
) -> Floats:
    """With a `scale`, which means that squares are correlated, `chance` holds normal scores."""
    found, top = np.zeros(level.shape, np.float32), chance.shape[1] - 1.001
    for draw in range(level.shape[0]):
        for place in range(level.shape[1]):
            own = row[case[draw], place]
            if not own:
                continue
            x = min(max(level[draw, place], 0.0), top)
            at, part = int(x), x - int(x)
            p = chance[own, at] + part * (chance[own, at + 1] - chance[own, at])
            if scale:
                p = 0.0 if p <= -_FAR else 0.5 * erfc((common[draw] - p) * scale * 0.5**0.5)
            if p <= 0:
                continue
            bits = (square[place] ^ keys[draw]) + np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            if (np.int64(bits >> np.uint64(16)) + 0.5) * 2.0**-48 < p:
                low, high = intensity[own, at], intensity[own, at + 1]
                found[draw, place] = low + part * (high - low)
    return found
