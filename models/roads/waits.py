"""How long a place is cut off, or a route interrupted, given that it is."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..risk.estimates import Estimate
from ..risk.sampling import Draws

LEAST_DRAWS_BEYOND = 5  # so a median takes 10 draws, and a 90% point 50


class Waits(NamedTuple):
    draws: Floats  # by column, the effective number in which there was a wait
    quantiles: list[Estimate]  # by level; NaN where the draws are too few


def waits(draws: Draws, days: Floats | sparse.sparray, levels: tuple[float, ...]) -> Waits:
    """Return quantiles of each column's days, over the draws in which they are above 0.

    Q(p) is linear between the middles of the draws' weights, and n = (Σw)² / Σw²

    Over a source model each draw weighs its share of the rate. The error is half the span of
    Q(p ± s), where s is the error of the share of the weight that is below Q(p). In days. Source:
    Woodruff (1952), with the effective number of Kish (1965).
    """
    found = sparse.coo_array(days)
    order = np.lexsort((found.data, found.col))
    order = order[found.data[order] > 0]
    draw, column, value = found.row[order], found.col[order], found.data[order]
    weight, columns = draws.weight[draws.event[draw]], np.arange(found.shape[1])
    total, squares = (np.bincount(column, w, len(columns)) for w in (weight, weight**2))
    count = np.divide(total**2, squares, out=np.zeros(len(columns)), where=squares > 0)
    if not len(value):
        return Waits(count, [Estimate(count * np.nan, count * np.nan) for _ in levels])
    # Each column's shares add up to 1, so one rising axis serves them all.
    share, start = weight / total[column], np.cumsum(total > 0) - 1
    middle = share.cumsum() - share / 2
    first, last = np.searchsorted(column, [columns, columns + 1]) - [[0], [1]]

    def at(level: Floats | float) -> Floats:
        within = np.clip(start + level, middle.take(first, mode="clip"), middle[last])
        return np.interp(within, middle, value)

    quantiles = []
    for level in levels:
        below = ((start[column] + level - middle) / share + 0.5).clip(0, 1)
        part = sparse.csr_array(((below - level) / total[column], (draw, column)), found.shape)
        error = draws.total(part).standard_error
        shown = np.where(count * min(level, 1 - level) > LEAST_DRAWS_BEYOND - 1e-6, 1, np.nan)
        span = at(level + error) - at(level - error)
        quantiles.append(Estimate(shown * at(level), shown * span / 2))
    return Waits(count, quantiles)
