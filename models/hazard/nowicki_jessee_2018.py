"""The chance of a landslide by Nowicki Jessee et al. (2018), as the USGS applies it."""

import numpy as np
from scipy.special import expit

from ..arrays import Floats

LEAST_SLOPE_DEG, MOST_PGV_CM_S = 2.0, 211.0
CELL_M = 250.0  # its slopes are between cells of about this size
# By GLiM's class of rock. The paper has −3.22 for `su`, and the USGS gives it that of `sm`.
ROCK = {
    **{"mt": -1.87, "nd": -0.66, "pa": -0.78, "pb": -1.88, "pi": -1.61, "py": -1.05, "sc": -0.95},
    **{"sm": -1.36, "ss": -1.92, "su": -1.36, "va": -1.54, "vb": -1.50, "vi": -0.81},
}
# By GlobCover's class of land cover.
COVER = {
    **{14: 0.91, 20: 0.88, 30: 0.78, 40: 0.68, 50: 0.30, 60: 1.77, 70: 1.71, 90: -1.26},
    **{100: 1.50, 110: 0.68, 120: 1.13, 130: 0.79, 140: 1.03, 150: 0.54, 160: 2.34, 180: 1.19},
    **{190: 0.30, 200: -0.06, 220: -0.18, 230: -1.08},
}


def probability(
    pgv_cm_s: Floats, slope_deg: float, rock: str, cover: int, wetness: float
) -> Floats:
    """The regression's own probability, which is not the chance that a place slides.

    P = 1 / (1 + e^−X)
    X = −6.30 + 1.65 ln PGV + 0.06 s + 0.01 s ln PGV + 0.03 wetness + rock + cover

    PGV is in cm/s, above 0 and held at 211 or less. The slope s is in degrees. Wetness is the
    compound topographic index, held within 0 to 19. Source: Nowicki Jessee et al. (2018), with the
    limits in the USGS's code.
    """
    ln_pgv = np.log(np.minimum(pgv_cm_s, MOST_PGV_CM_S))
    ground = 0.03 * np.clip(wetness, 0, 19) + ROCK[rock] + COVER[cover]
    return expit(-6.30 + 1.65 * ln_pgv + 0.06 * slope_deg + 0.01 * slope_deg * ln_pgv + ground)


def share_of_area(p: Floats, slope_deg: float) -> Floats:
    """The share of the ground that slides, and so the chance that a place does.

    exp(−7.592 + 5.237 P − 3.042 P² + 4.035 P³), and 0 on slopes under 2°

    P is from `probability`. The share runs from 0.0005, with no shaking at all, to 0.256. Source:
    Nowicki Jessee et al. (2018), with the least slope in the USGS's code.
    """
    share = np.exp(-7.592 + 5.237 * p - 3.042 * p**2 + 4.035 * p**3)
    return share * (slope_deg >= LEAST_SLOPE_DEG)
