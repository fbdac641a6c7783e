"""Ranks that claim no more than the draws can tell."""

import numpy as np

from ..arrays import Bools, Ints
from .estimates import Estimate


def tied_ranks(estimate: Estimate) -> tuple[Ints, Bools]:
    """Ranks from 1 for the greatest, and whether each is shared.

    From the top, a figure shares its leader's rank if they differ by no more than 2 √(s₁² + s₂²).
    The first that differs by more leads the next tie, and its rank counts all before it.

    Errors are taken as independent; figures on the same draws mostly move together, so this errs
    towards ties. Source: the usual test of a difference.
    """
    order = np.argsort(-estimate.value, kind="stable")
    value, error = estimate.value[order].tolist(), estimate.standard_error[order].tolist()
    rank, leader = np.empty(len(order), int), 0
    for at, row in enumerate(order):
        if (value[leader] - value[at]) ** 2 > 4 * (error[leader] ** 2 + error[at] ** 2):
            leader = at
        rank[row] = leader + 1
    return rank, np.bincount(rank)[rank] > 1
