"""An earthquake's scatter of shaking, given what some stations read (Worden et al. 2018).

All is in units of each place's own σ before any reading, in which the scatter is a Gaussian field
of variance 1 and correlation s + (1 − s) exp(−3h / range).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from .. import draws
from ..arrays import Bools, Floats, Ints, slices
from ..parallel import SERIAL, Workers
from .jayaram_baker_2009 import FIELDS, STEPS_PER_SIGMA, field_bank

_PLACES_AT_ONCE = 1024
_PLACES_IN_CACHE = 128
_NEIGHBOURS = 6
_REACH_RANGES = 7  # beyond which the correlation is under 1e-9
LEAST_ERROR_RATIO = 1e-3  # which keeps stations at one place from making it singular


@dataclass(frozen=True)
class Stations:
    """Stations at earth-centred places in km, each with its own error as a ratio to σ there."""

    places_km: Floats
    error_ratio: Floats
    between_event_share: float
    range_km: float

    @cached_property
    def _precision(self) -> Floats:
        covariance = self.between_event_share + self._local(self.places_km, self.places_km)
        covariance[np.diag_indices_from(covariance)] += self.error_ratio**2
        factor = linalg.cho_factor(covariance, overwrite_a=True)
        return linalg.cho_solve(factor, np.eye(len(factor[0])), overwrite_b=True)

    def given(self, residual: Floats, places_km: Floats) -> tuple[Floats, Floats]:
        """At any places, the mean and the standard deviation of the scatter.

        mean = kᵀ K⁻¹ r
        variance = 1 − kᵀ K⁻¹ k

        r are the stations' residuals, K their covariance with their errors, and k a place's
        covariance with them. Source: the conditional normal distribution, as Worden et al. (2018)
        apply it.
        """
        precision, share = self._precision, self.between_event_share
        weight, of_all = precision @ residual, precision.sum(axis=1)
        mean, explained = np.empty((2, len(places_km)))
        for at, near, local in self._blocks(places_km):
            mean[at] = share * weight.sum() + local @ weight[near]
            cross = local @ precision[np.ix_(near, near)] + 2 * share * of_all[near]
            explained[at] = share**2 * of_all.sum() + np.einsum("ps,ps->p", cross, local)
        return mean, np.sqrt((1 - explained).clip(min=0))

    def left_out(self, residual: Floats) -> tuple[Floats, Floats]:
        """Each station's residual as the others predict it, and the deviation of its reading.

        mean = r − (K⁻¹ r) / diag K⁻¹
        variance = 1 / diag K⁻¹

        So nothing is solved again. Source: Dubrule (1983).
        """
        diagonal = self._precision.diagonal()
        return residual - self._precision @ residual / diagonal, diagonal**-0.5

    def bank(self, places_km: Floats, workers: Workers = SERIAL) -> Ints:
        """As `field_bank`, but of the scatter that the readings leave, scaled to variance 1.

        z − kᵀ K⁻¹ (z at the stations + their errors)

        Each z is a field of the plain bank, with a between-event part of its own. It is still a
        function of place. Source: conditioning by kriging (Journel and Huijbregts 1978).
        """
        share, count = self.between_event_share, len(self.error_ratio)
        scale = np.float32((1 - share) ** 0.5 / STEPS_PER_SIGMA)
        keys = draws.keys(0, "conditional bank", map(str, range(count + 1)))
        normal = ndtri(draws.uniform(draws.bits(keys, np.arange(FIELDS)[:, None])))
        between = (share**0.5 * normal[:, :1]).astype(np.float32)
        read = between + scale * field_bank(self.places_km, self.range_km, workers)
        weight = (read + normal[:, 1:] * self.error_ratio) @ self._precision
        del normal, read
        common = (between - share * weight.sum(axis=1, keepdims=True)).astype(np.float32)
        order, weight = self._order(places_km), np.ascontiguousarray(weight.T)
        bank = field_bank(places_km[order], self.range_km, workers)

        def condition(part: slice) -> None:
            near, local = self._near(places_km[order[part]])
            left = (weight[near].T @ -local.T).astype(np.float32)
            left += common
            left += scale * bank[:, part]
            spread = np.sqrt(np.square(left).mean(axis=0, dtype=float)).clip(min=1e-9)
            left *= (STEPS_PER_SIGMA / spread).astype(np.float32)
            bank[:, part] = np.rint(left, out=left).clip(-127, 127, out=left)

        list(workers.map(condition, slices(0, len(order), _PLACES_IN_CACHE)))
        back = np.argsort(order)
        for field in bank:
            field[:] = field[back]
        return bank

    def _local(self, places_km: Floats, stations_km: Floats) -> Floats:
        correlation = np.exp(cdist(places_km, stations_km) * (-3 / self.range_km))
        return (1 - self.between_event_share) * correlation

    def _blocks(self, places_km: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield some neighbouring places, the stations in their reach, and the local covariance."""
        order = self._order(places_km)
        for part in slices(0, len(order), _PLACES_AT_ONCE):
            yield order[part], *self._near(places_km[order[part]])

    def _order(self, places_km: Floats) -> Ints:
        return np.lexsort(np.floor(places_km.T / (2 * self.range_km)))

    def _near(self, places_km: Floats) -> tuple[Ints, Floats]:
        nearest = self.places_km.clip(places_km.min(axis=0), places_km.max(axis=0))
        gap_km = np.linalg.norm(self.places_km - nearest, axis=1)
        near = np.flatnonzero(gap_km < _REACH_RANGES * self.range_km)
        return near, self._local(places_km, self.places_km[near])


def outliers(places_km: Floats, residual: Floats, limit: float) -> Bools:
    """The stations whose residual is more than `limit` from the median of the nearest six's.

    The worst goes first, and the rest are judged without it. Unlike the field's own prediction, a
    median is not swayed by a second dead sensor, nor by a rupture that is wrong for all. Of
    two stations, the one farther from the scenario goes. In the residuals' unit. Source: ours.
    """
    kept = np.arange(len(residual))
    while len(kept) > 1:
        count = min(_NEIGHBOURS + 1, len(kept))
        near = KDTree(places_km[kept]).query(places_km[kept], count)[1]
        # A station that shares its place need not be its own nearest.
        itself = near == np.arange(len(kept))[:, None]
        around = np.nanmedian(np.where(itself, np.nan, residual[kept][near]), axis=1)
        if (apart := np.abs(residual[kept] - around)).max() <= limit:
            break
        kept = np.delete(kept, (apart if len(kept) > 2 else np.abs(residual[kept])).argmax())
    return ~np.isin(np.arange(len(residual)), kept)


def between_event_alone(
    residual: Floats, error_ratio: Floats, share: float
) -> tuple[Floats, Floats]:
    """As `Stations.left_out`, were the stations correlated by the between-event share alone.

    mean = s Σ w r / (1 + s Σ w), with w = 1 / (1 − s + error²), over the others

    Source: the random-effects estimate of Abrahamson and Youngs (1992).
    """
    own = 1 - share + error_ratio**2
    weights, sums = ((terms / own).sum() - terms / own for terms in (1.0, residual))
    left = share / (1 + share * weights)
    return left * sums, np.sqrt(left + own)
