"""The price of not knowing how long a trip will take."""

import numpy as np
from scipy.special import ndtri


def per_minute_of_spread(lateness_per_min: float, earliness_per_min: float) -> float:
    """λ φ(Φ⁻¹(1 − η/λ)): the least mean of ηD + λ(T − D)⁺ over the head start D, less ηE[T].

    The utility is Sano's equation B, and T is normal.
    """
    z = ndtri(1 - earliness_per_min / lateness_per_min)
    return float(lateness_per_min * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
