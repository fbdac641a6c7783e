"""How soon an order of inspection comes to each asset."""

import numpy as np

from .arrays import Floats


def effort_before(priority: Floats, effort: Floats) -> tuple[Floats, Floats]:
    """By asset, the shares of all the effort that are spent before its turn, and by the end of it.

    The greatest priority goes first, and equal ones share a turn. Effort is in any one unit.
    Source: the cumulative gain curve, a standard method.
    """
    turn = np.unique(-np.float32(priority), return_inverse=True)[1]
    spent = np.append(0, np.bincount(turn, effort).cumsum()) / effort.sum()
    return spent[turn], spent[turn + 1]


def found_by(share: float, start: Floats, end: Floats) -> float:
    """The share of some places that is found with a share of the effort.

    mean of (share − start) / (end − start), held from 0 to 1

    Each is anywhere within its turn. No unit. Source: as `effort_before`.
    """
    return float(((share - start) / (end - start).clip(min=1e-12)).clip(0, 1).mean())
