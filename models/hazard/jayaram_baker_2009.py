"""Fields of within-event scatter, correlated as exp(−3h / range) (Jayaram and Baker 2009)."""

import numpy as np
from scipy.special import ndtri

from .. import draws
from ..arrays import Floats, slices
from ..parallel import SERIAL, Workers

RANGE_KM = 25.7
FIELDS = 4096
_WAVES = 128


def field_bank(sites_km: Floats, range_km: float, seed: int, workers: Workers = SERIAL) -> Floats:
    """`FIELDS` standard normal fields, a row each, at earth-centred sites.

    A field is a sum of plane waves drawn from the spectrum of the correlation function, a Cauchy
    distribution. So it is a function of place: a site's values don't depend on the other sites,
    and no matrix is factorised. At each site the values are then replaced, rank for rank, by
    evenly spread normal scores, so that a finite bank puts no error into an expected loss.
    """
    key = draws.keys(seed, "field bank", ["x", "y", "z", "scale", "phase", "amplitude"])
    counter = np.arange(FIELDS * _WAVES).reshape(FIELDS, _WAVES)
    *axes, scale, phase, amplitude = draws.uniform(draws.bits(key[:, None, None], counter))
    # One wavelength from each stratum keeps every field's mix of long and short waves alike.
    scale = ndtri(0.5 + 0.5 * (np.arange(_WAVES) + scale) / _WAVES)
    per_km = (ndtri(axes) / scale * 3 / range_km).astype(np.float32)
    phase = (2 * np.pi * phase).astype(np.float32)
    amplitude = np.sqrt(-np.log(amplitude)).astype(np.float32)
    scores = ndtri((np.arange(FIELDS) + 0.5) / FIELDS)
    scores /= scores.std()

    bank = np.empty((FIELDS, len(sites_km)), np.float32)

    def fill(sites: slice) -> int:
        for site in range(sites.start, sites.stop):
            x, y, z = sites_km[site].astype(np.float32)
            waves = np.cos(per_km[0] * x + per_km[1] * y + per_km[2] * z + phase)
            bank[np.argsort((amplitude * waves).sum(axis=1), kind="stable"), site] = scores
        return sites.stop

    for done in workers.map(fill, slices(0, len(sites_km), 32)):
        workers.progress("correlating sites", done / len(sites_km))
    return bank
