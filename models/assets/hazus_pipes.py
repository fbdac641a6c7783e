"""From rates of repair, such as those of Hazus, to a pipe's ranks of damage."""

import numpy as np

from ..arrays import Floats


def rank_curves(
    intensity: Floats, repairs_per_km: Floats, exponent: Floats, break_share: Floats, span_m: Floats
) -> tuple[Floats, Floats]:
    """The curves of ranks c, b and a, on a new last axis, as `OtherCauses` takes them if Poisson.

    repairs per km = r (x / x₀)^k, and P(rank b or a) = 1 − exp(−repairs per km × span)

    x is the displacement or the depth, and r the rate at the `intensity` x₀. Hazus has r = 1 at
    1 inch, or 0.3 if ductile, and k = 0.56. Rank a counts the breaks alone. It returns the x at
    which one is expected in a span, and 1 / k. Source: FEMA's Hazus for the rates. Taking a leak as
    rank b, and a break as rank a, of the span between two manholes is ours.
    """
    repairs = repairs_per_km * span_m / 1000
    by_rank = np.stack([repairs, repairs, repairs * break_share], axis=-1)
    beta = np.broadcast_to(1 / exponent[..., None], by_rank.shape)
    with np.errstate(divide="ignore", over="ignore"):
        return intensity[..., None] * by_rank**-beta, beta
