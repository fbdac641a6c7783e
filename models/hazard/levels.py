"""The ladder of PGV levels on which hazard and loss are tabulated."""

import numpy as np

from ..arrays import Floats

LOWEST_LOG10 = -2.0
STEP_LOG10 = 0.005
LOG10_PGV = LOWEST_LOG10 + STEP_LOG10 * np.arange(1201)
PGV_CM_S = 10**LOG10_PGV


def rung(log10_pgv: Floats) -> Floats:
    """The position on the ladder, counted from 0 and with a fraction."""
    return (log10_pgv - LOWEST_LOG10) / STEP_LOG10
