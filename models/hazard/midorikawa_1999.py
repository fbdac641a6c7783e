"""Conversions between measures of shaking, by way of JMA instrumental intensity."""

import numpy as np

from ..arrays import Floats
from ..constants import GAL_PER_G

# I = intercept + slope · log10(measure). PGV and PGA are from Midorikawa, Fujimoto and Muramatsu
# (1999), PGA as log PGA = 0.43 I + 0.27. SI is an assumption of ours.
_TO_INTENSITY = {
    "pgv_cm_s": (2.68, 1.72),
    "pga_gal": (-0.27 / 0.43, 1 / 0.43),
    "pga_g": ((np.log10(GAL_PER_G) - 0.27) / 0.43, 1 / 0.43),
    "si_cm_s": (2.39, 1.92),
}
INTENSITY_PER_LOG_PGV = _TO_INTENSITY["pgv_cm_s"][1]
LOG_PGV_PER_LOG_PGA = _TO_INTENSITY["pga_gal"][1] / INTENSITY_PER_LOG_PGV
SHAKING_MEASURES = ("jma_intensity", *_TO_INTENSITY)


def convert(values: Floats, measure: str, to: str) -> Floats:
    """Shaking in another measure. Zero amplitude has an intensity of minus infinity.

    I = 2.68 + 1.72 log PGV
    log PGA = 0.43 I + 0.27
    I = 2.39 + 1.92 log SI

    I is JMA intensity, logs are base 10, PGV and SI are in cm/s, and PGA is in gal. These are
    regressions on Japanese records, used here both ways and at any level, without their scatter.
    Source: Midorikawa et al. (1999); the line for SI is an assumption, not confirmed.
    """
    if measure == to:
        return values
    if not {measure, to} <= set(SHAKING_MEASURES):
        raise ValueError(f"there is no conversion from {measure} to {to}")
    if measure != "jma_intensity":
        intercept, slope = _TO_INTENSITY[measure]
        with np.errstate(divide="ignore"):
            values = intercept + slope * np.log10(values)
    if to == "jma_intensity":
        return values
    intercept, slope = _TO_INTENSITY[to]
    return 10 ** ((values - intercept) / slope)
