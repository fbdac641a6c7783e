"""Peak ground motion by Si and Midorikawa (1999); PGV as Japan's national hazard maps apply it."""

import numpy as np

from ..arrays import Bools, Floats

# The term d of the equation, by type of earthquake.
TYPE_TERM = {"crustal": 0.0, "interplate": -0.02, "intraplate": 0.12}
PGA_TYPE_TERM = {"crustal": 0.0, "interplate": 0.01, "intraplate": 0.22}
PGA_SIGMA_LOG10 = 0.27
SOIL_OVER_ROCK_PGA = 1.4
# The extremes of the records that it was fitted on.
SMALLEST_MW, LARGEST_MW, DEEPEST_KM, FARTHEST_KM = 5.8, 8.3, 120.0, 300.0
VS600_TO_VS400 = 1.41
SIGMA_RANGE_LOG10 = (0.15, 0.23)


def log10_pgv_vs600(mw: Floats, depth_km: Floats, distance_km: Floats, type_term: Floats) -> Floats:
    """Median PGV in cm/s on rock of Vs 600 m/s, at the shortest distance to the fault.

    log PGV = 0.58 Mw + 0.0038 D + d − 1.29 − log(X + 0.0028·10^(0.5 Mw)) − 0.002 X

    Logs are base 10, the depth D and the distance X are in km, and d is from `TYPE_TERM`. It was
    fitted on Japanese earthquakes of Mw 5.8 to 8.3, to 120 km deep and 300 km away. A greater Mw is
    taken as 8.3. Source: Si and Midorikawa (1999).
    """
    mw = np.minimum(mw, LARGEST_MW)
    source = 0.58 * mw + 0.0038 * depth_km + type_term - 1.29
    return source - np.log10(distance_km + 0.0028 * 10 ** (0.5 * mw)) - 0.002 * distance_km


def log10_pga_soil(mw: Floats, depth_km: Floats, distance_km: Floats, type_term: Floats) -> Floats:
    """Median PGA in gal on soil.

    log PGA = 0.50 Mw + 0.0043 D + d + 0.61 − log(X + 0.0055·10^(0.5 Mw)) − 0.003 X

    Units and range are those of `log10_pgv_vs600`, and d is from `PGA_TYPE_TERM`. Source: Si and
    Midorikawa (1999).
    """
    mw = np.minimum(mw, LARGEST_MW)
    source = 0.50 * mw + 0.0043 * depth_km + type_term + 0.61
    return source - np.log10(distance_km + 0.0055 * 10 ** (0.5 * mw)) - 0.003 * distance_km


def sigma_log10(by_distance: Bools, distance_km: Floats, median_log10_vs600: Floats) -> Floats:
    """Total scatter: by distance for J-SHIS's category III, by amplitude for I and II.

    by distance: 0.23 to 20 km, then linear in log X to 0.20 from 30 km
    by amplitude: 0.20 to 25 cm/s, then linear in the median to 0.15 from 50 cm/s

    In log10 units, for PGV only. That the category chooses between them, and not the equation's
    type, is an assumption, not confirmed. Source: NIED (2009).
    """
    far = np.log(distance_km.clip(20, 30) / 20) / float(np.log(30 / 20))
    strong = (np.exp(median_log10_vs600 * float(np.log(10))).clip(25, 50) - 25) / 25
    return np.where(by_distance, 0.23 - 0.03 * far, 0.20 - 0.05 * strong)


def amplification(avs30_m_s: Floats) -> Floats:
    """Surface PGV over that on Vs 400 m/s bedrock.

    (400 / AVS30)^0.852

    AVS30 is the mean S-wave speed of the top 30 m, in m/s and above 0. The factor ignores the
    softening of soil in strong shaking. Source: Fujimoto and Midorikawa (2006).
    """
    return (400 / avs30_m_s) ** 0.852
