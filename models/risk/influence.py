"""Which draws a sampled figure rests on, in few enough numbers to keep beside it.

Two figures from the same draws err together, so their difference is surer than either. To say how
much surer, each draw's part in a figure's error is given a sign and a group by its identity, and
the groups are summed. Sums of products of those estimate any two figures' covariance with no bias.
"""

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints, Objects

GROUPS = 64  # the error of a difference is then known to about 1 / √(2 × 64), or 9%


def grouping(identity: Ints) -> sparse.csc_array:
    """By group and draw, the draw's sign if it is in the group. Times parts, it gives their sums.

    Identities are distinct whole numbers, with no unit. Source: the count sketch of Charikar, Chen
    and Farach-Colton (2002).
    """
    bits = draws.bits(np.zeros(1, np.uint64), identity)
    sign, group = 1 - 2.0 * (bits >> np.uint64(63)), (bits % np.uint64(GROUPS)).astype(np.int64)
    return sparse.csc_array((sign, group, np.arange(len(bits) + 1)), (GROUPS, len(bits)))


def written(sums: Floats) -> Objects:
    """Each figure's sums, which run down the rows, as one text of numbers whose squares add to 1.

    They have no unit, so they also serve any positive multiple of the figure. Times its standard
    error, they are its errors by group. Sums that are all 0 give an empty text.
    """
    flat = np.reshape(sums, (GROUPS, -1)).T
    texts = [
        " ".join(f"{part:.6g}" for part in own / size) if size else ""
        for own, size in zip(flat, np.linalg.norm(flat, axis=1), strict=True)
    ]
    return np.array(texts, object).reshape(sums.shape[1:])


def of_samples(values: Floats | Bools) -> Objects:
    """Of each column's mean, for independent samples down the rows, in the order of their numbers.

    A sample's part is x − mean(x). For a quantile, x is whether it lies above that. Source: the
    influence function of Hampel (1974).
    """
    parts = np.asarray(values, float) - values.mean(axis=0, dtype=float)
    return written(grouping(np.arange(len(values))) @ parts)
