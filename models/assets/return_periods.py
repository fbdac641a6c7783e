"""Draws from hazard curves, in which all assets feel the shaking of one return period."""

from collections.abc import Iterator

import numpy as np

from .. import draws
from ..arrays import Floats, Ints, Keys, slices
from ..risk.sampling import Draws
from . import hazard
from .annual import Exposure

_RATE_EDGES = np.append(0, 10 ** np.arange(-7, 1.01, 0.05))
_RATES = (_RATE_EDGES[1:] + _RATE_EDGES[:-1]) / 2
_ASSET_DRAWS = 2e7


class ReturnPeriods:
    """It answers as `Fields` does. Its events are bands of annual rate; its places, assets."""

    def __init__(self, exposure: Exposure, seed: int) -> None:
        self.measure, self._key = exposure.measure, draws.keys(seed, "return period", [""])
        self._log10 = np.empty((len(_RATES), len(exposure.assets)), np.float32)
        edges = hazard.LN_EDGES[::-1] / np.log(10)
        for rows in exposure.chunks():
            exceeded = np.pad(
                exposure.shaken(rows)[1].rate[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0))
            )
            for at, rates in enumerate(exceeded, rows.start):
                self._log10[:, at] = np.interp(_RATES, rates, edges, right=-9)

    @staticmethod
    def draws(assets: int, samples: int) -> Draws:
        """Each band's draws: `samples`, or fewer where the assets are very many.

        Bands are 20 to a decade, from 1e-7 to 10 a year, and each weighs its width. Source: ours,
        since hazard curves don't say which sites shake together.
        """
        count = int(np.clip(_ASSET_DRAWS / assets / len(_RATES), 2, samples))
        return Draws(np.diff(_RATE_EDGES), np.full(len(_RATES), count))

    def keys(self, event: Ints, number: Ints) -> Keys:
        """One key for each draw, from which its damage follows.

        It is a hash, with no unit, of the seed, the band and the draw's number.
        """
        return draws.bits(draws.bits(self._key, event), number)

    def blocks(self, event: Ints, keys: Keys) -> Iterator[tuple[slice, Floats]]:
        """Some of the draws at a time, and the log10 of their shaking by draw and asset.

        It is that which the asset's curve exceeds at the middle rate of the band, in `measure`.
        """
        for rows in slices(0, len(event), max(1, 2**17 // self._log10.shape[1])):
            yield rows, self._log10[event[rows]]
