"""What road users pay in time, running cost and unreliability, and lose to a closure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats


@dataclass(frozen=True)
class Spread:
    """How travel time varies, and the price of that: a ratio, or lateness and earliness."""

    free_flow_spread: float
    delay_spread: float
    ratio: float | None
    lateness_per_min: float | None
    earliness_per_min: float | None

    def cost(
        self, veh_h: Floats, minutes: Floats, free_flow_min: Floats, per_minute: float
    ) -> float:
        """An hour's cost of unreliability, in money.

        σ = Σ flow × (free-flow spread × t₀ + delay spread × (t − t₀))
        cost = σ × `per_minute_of_spread`, or else σ × value of time × ratio

        Flows are in vehicles an hour and times in minutes. Spreads add along a path, as if links'
        delays were fully correlated. Source: Sano, equation B, for lateness and earliness; the form
        of σ is ours, an assumption.
        """
        delay_min = minutes - free_flow_min
        sigma = float(
            veh_h @ (self.free_flow_spread * free_flow_min + self.delay_spread * delay_min)
        )
        if self.lateness_per_min and self.earliness_per_min:
            return sigma * per_minute_of_spread(self.lateness_per_min, self.earliness_per_min)
        return sigma * per_minute * (self.ratio or 0)


@dataclass(frozen=True)
class UserCosts:
    """A network's links, and the prices of the average vehicle on them."""

    free_flow_min: Floats
    length_km: Floats
    per_minute: float
    per_km: float
    spread: Spread | None

    def per_hour(self, veh_h: Floats, minutes: Floats) -> Floats:
        """An hour's cost of time, of running and of unreliability, in money.

        time = price a minute × Σ flow × minutes
        running = price a km × Σ flow × km

        Flows are in vehicles an hour, by link. The mix of vehicles is the same on every link, and
        running cost doesn't vary with speed. Source: Sano, for the three parts.
        """
        unreliability = 0.0
        if self.spread:
            unreliability = self.spread.cost(veh_h, minutes, self.free_flow_min, self.per_minute)
        time, running = self.per_minute * (veh_h @ minutes), self.per_km * (veh_h @ self.length_km)
        return np.array([time, running, unreliability])


def fleet_price(shares: Sequence[float], prices: Sequence[float]) -> float:
    """Return the price for the average vehicle, for shares that sum to 1."""
    return sum(share * price for share, price in zip(shares, prices, strict=True))


def closure_loss(
    hours: float, normal: Floats, closed: Floats, lost_veh_h: float, lost_trip_cost: float
) -> Floats:
    """Users' loss over one period of a closure: each part of `per_hour`, and last the trips lost.

    hours × (closed − normal), and hours × trips lost an hour × the cost of one

    In money, for steady demand. `normal` must leave out the trips that are lost, whose old cost is
    no saving. Source: Sano; pricing lost trips is ours, or cutting a town off would lower the cost.
    """
    return hours * np.append(closed - normal, lost_veh_h * lost_trip_cost)


def per_minute_of_spread(lateness_per_min: float, earliness_per_min: float) -> float:
    """The cost to a trip of each minute of standard deviation in its time.

    λ φ(Φ⁻¹(1 − η/λ))

    It is the least mean of ηD + λ(T − D)⁺ over the head start D, less ηE[T], for a normal time T.
    Lateness λ and earliness η are in money a minute, with 0 < η < λ. Source: Sano, equation B, for
    the utility; this closed form is an assumption, not confirmed in a source.
    """
    z = ndtri(1 - earliness_per_min / lateness_per_min)
    return float(lateness_per_min * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
