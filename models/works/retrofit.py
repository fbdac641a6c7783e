"""What strengthening does to fragility curves, and what it is worth."""

import numpy as np

from ..arrays import Bools, Floats
from ..hazard.midorikawa_1999 import convert


def strengthened(
    median: Floats, beta: Floats, in_jma: Bools, strength: float, amplitude: str
) -> tuple[Floats, Floats]:
    """Medians and betas, by structure and curve, when damage takes s times the shaking.

    m′ = s m and β′ = β; but for rows in JMA intensity I, m′ = I(s I⁻¹(m)) and β′ = β m / m′

    JMA intensity is a logarithm of the measure `amplitude`, so its curve shifts, and keeps its
    slope at the median. Medians keep their units, and s must be above 0. Source: ours, with the
    conversions of `midorikawa_1999`.
    """
    stronger = strength * median
    as_amplitude = convert(median[in_jma], "jma_intensity", amplitude)
    stronger[in_jma] = convert(strength * as_amplitude, amplitude, "jma_intensity")
    return stronger, beta * np.where(in_jma[:, None], median / stronger, 1.0)


def present_worth(discount_rate: float, years: int) -> float:
    """The present worth of 1 a year, paid at the end of years 1 to `years`.

    Σ (1 + r)^−t

    In years, for an annual rate r above −1: 4% over 100 years gives 24.505. Source: a standard
    result.
    """
    return float(((1 + discount_rate) ** -np.arange(1.0, years + 1)).sum())


def benefit_cost_ratio(annual_loss_avoided: Floats, worth: float, cost: Floats) -> Floats:
    """The life-cycle risk that a retrofit avoids, over its cost.

    annual loss avoided × Σ (1 + r)^−t / cost

    `worth` is that sum, in years. The ratio has no unit, and needs a cost above 0. Source: a
    standard result; the life-cycle risk is Sano's, equation 2.1.
    """
    return annual_loss_avoided * worth / cost
