"""Names for the array types that the models pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Keys = NDArray[np.uint64]
Objects = NDArray[Any]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Return the runs `start, start + 1, ...` of the given lengths, end to end."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def slices(start: int, stop: int, size: int) -> list[slice]:
    """Cut `start` to `stop` into slices of `size`, of which the last may be shorter."""
    return [slice(at, min(at + size, stop)) for at in range(start, stop, size)]


def repeated(counts: Ints) -> tuple[Ints, Ints]:
    """Return each position as many times as its count, and each repeat's number from 0.

    Counts of 2 and 1 give positions 0, 0, 1 and numbers 0, 1, 0.
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
