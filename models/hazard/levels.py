"""The intensity levels on which hazard and loss are tabulated."""

import numpy as np

from ..arrays import Floats

LOWEST_LOG10 = -2.0
STEP_LOG10 = 0.005
LOG10_PGV = LOWEST_LOG10 + STEP_LOG10 * np.arange(1201)
PGV_CM_S = 10**LOG10_PGV
OF_CURVES = slice(200, None, 4)  # those that a hazard curve keeps: from 0.1, at 50 a decade


def position(log10_pgv: Floats) -> Floats:
    """Return the position among the levels, counted from 0 and with a fraction.

    (log10 PGV + 2) / 0.005

    PGV is in cm/s. Levels 0 to 1,200 span 0.01 to 10,000 cm/s, and the result is not
    clipped to them. Source: ours, so that scatter is a convolution.
    """
    return (log10_pgv - LOWEST_LOG10) / STEP_LOG10
