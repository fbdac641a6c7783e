"""How the number of closures, and the pace of reopening, differ from one earthquake to the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .. import draws
from ..arrays import Floats, Keys
from .duration_fit import Durations
from .torisawa_2014 import DURATION, RECORDS

SAME_EARTHQUAKE_DAYS = 30
ENOUGH_EARTHQUAKES = 5  # for a fitted scatter to stand alone
_GRID = np.linspace(-8, 8, 321)  # in standard deviations


class Observed(NamedTuple):
    """The natural logs of an earthquake's closures and days, over those of the built-in model."""

    name: str
    day: date
    log_rate: float | None
    log_days: float


# As benchmarks/bench_closure_model.py finds them. The days are of closures followed one by one: 96
# main sites of damage on Noto, and 45 in Kumamoto, whose roads we have no layer of.
OBSERVED = (
    Observed("Noto 2024", date(2024, 1, 1), 0.47, 1.12),
    Observed("Kumamoto 2026", date(2026, 7, 28), None, -0.57),
)


def other_earthquakes(day: date | None) -> list[Observed]:
    """Return those behind the built-in terms, without any that struck near `day`."""
    return [o for o in OBSERVED if not day or abs((o.day - day).days) > SAME_EARTHQUAKE_DAYS]


def deviations(day: date | None) -> tuple[float, float, list[str]]:
    """Return the deviations of the log of the rate and of the days, and their earthquakes.

    τ = √(mean of the squared terms), and no less than the built-in model's own standard error

    An earthquake near `day` is left out, so that none is forecast from its own outcome. No units.
    Two earthquakes give only a rough τ. Source: ours, with the sample of Torisawa (2014).
    """
    others = other_earthquakes(day)
    error = RECORDS["prefectural", "shaking"] ** -0.5
    rates = [other.log_rate for other in others if other.log_rate is not None]
    rate, days = (
        np.sqrt(np.mean(np.square(terms or [0]))) for terms in (rates, [o.log_days for o in others])
    )
    least_days = DURATION["prefectural", "shaking"][1] * error
    return max(rate, error), max(days, least_days), [other.name for other in others]


@dataclass(frozen=True)
class EventTerms:
    """Two lognormal factors that all of an earthquake's closures by shaking share."""

    log_rate_sd: float = 0.0
    log_days_sd: float = 0.0
    seed: int = 0
    rate: float = 1.0  # the mean of the factor on their number
    log_days: float = 0.0  # the mean of the log of that on their days

    def at(self, z_rate: Floats, z_days: Floats) -> tuple[Floats, Floats]:
        """The factor on the number of closures, and the shift in the log of their days.

        rate × exp(τ z − τ²/2), and log_days + τ z

        Each z is in standard deviations. Scatter leaves the mean number and the median time as they
        were. Source: ours, after the between-event term of Abrahamson and Youngs (1992).
        """
        sd = self.log_rate_sd
        return self.rate * np.exp(sd * (z_rate - sd / 2)), self.log_days + self.log_days_sd * z_days

    def drawn(self, counters: Keys, tilt: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the factor and shift of `at` in each draw, with the days' z moved up by `tilt`.

        They are independent of each other, and of the shaking.
        """
        keys = draws.keys(self.seed, "between earthquakes", ["rate", "days"])
        z_rate, z_days = ndtri(draws.uniform(draws.bits(keys[:, None], counters)))
        return self.at(z_rate, z_days + tilt)

    def nodes(self) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
        """Return Gauss–Hermite nodes and weights for the factor, and those for the shift."""
        (rate, of_rate), (days, of_days) = (
            np.polynomial.hermite_e.hermegauss(1 + min(int(np.ceil(4 * sd)) + 2 * (sd > 0), 16))
            for sd in (self.log_rate_sd, self.log_days_sd)
        )
        factor, shift = self.at(rate, days)
        return (
            list(zip(factor, of_rate / of_rate.sum(), strict=True)),
            list(zip(shift, of_days / of_days.sum(), strict=True)),
        )

    def given_times(self, times: "Times") -> "EventTerms":
        """Return these terms with the pace updated by closures that have ended, or still last.

        The normal distribution with the mean and variance of prior × `Times.log_likelihood`.
        Source: Bayes' rule.
        """
        mean, sd = moments(self.log_days, self.log_days_sd, times.log_likelihood)
        return replace(self, log_days=mean, log_days_sd=sd)

    def given_count(self, reported: int, expected: float, share: float) -> "EventTerms":
        """Return the terms of the closures not yet reported, where a `share` of all have been.

        reported ~ Poisson(share × expected × factor), and the rest have (1 − share) × factor

        The log of the factor is taken as normal, as in `given_times`. Source: Bayes' rule, and the
        thinning of a Poisson process.
        """
        mean, sd = moments(
            np.log(self.rate) - self.log_rate_sd**2 / 2,
            self.log_rate_sd,
            lambda b: reported * b - share * expected * np.exp(b),
        )
        return replace(self, rate=(1 - share) * np.exp(mean + sd**2 / 2), log_rate_sd=sd)


class Times(NamedTuple):
    """How long some closures lasted, with the lognormal time that the model gives each."""

    durations: Durations
    log_mean: Floats
    log_sd: Floats

    def log_likelihood(self, shifts: Floats) -> Floats:
        """Return that of `Durations` for each shift in the log of the days, up to a constant."""
        own, sd = self.durations, self.log_sd
        days, until, listed = (
            (time - self.log_mean) / sd for time in (own.log_days, own.log_until, own.log_listed)
        )
        standard = Durations(days, own.bound, until, listed)
        return -np.array([standard.minus_log_likelihood(shift / sd, 1.0) for shift in shifts])


def moments(
    mean: float, sd: float, log_likelihood: Callable[[Floats], Floats]
) -> tuple[float, float]:
    """The mean and deviation of a normal variable, given some evidence.

    They are summed on a grid within 8 deviations of the prior mean, and then twice about the last
    answer. In the variable's unit. Source: Bayes' rule.
    """
    centre, reach = mean, sd
    for _ in range(3 * (sd > 0)):
        x = centre + reach * _GRID
        log_density = log_likelihood(x) - ((x - mean) / sd) ** 2 / 2
        weight = np.exp(log_density - log_density.max())
        centre = float(np.average(x, weights=weight))
        reach = max(float(np.average((x - centre) ** 2, weights=weight)) ** 0.5, reach / 20)
    return centre, reach


def terms_of_counts(
    days: Floats, closed: Floats, expected: Floats, log_mean: Floats, log_sd: Floats
) -> tuple[float, float]:
    """The logs of the factors on rate and days that best explain falling counts of closures.

    Those that end between two counts are Poisson, with mean factor × Σ expected × the fall in S

    Days rise from above 0, and there are two or more. `expected` and the lognormal times are by
    class. Source: maximum likelihood, on a grid of shifts within ±8.
    """
    lasting = ndtr((log_mean + _GRID[:, None, None] - np.log(days)[:, None]) / log_sd) @ expected
    ending = -np.diff(lasting, append=0).clip(max=-1e-300)
    best = np.argmax(np.log(ending / lasting[:, :1].clip(min=1e-200)) @ -np.diff(closed, append=0))
    return float(np.log(closed[0] / lasting[best, 0])), float(_GRID[best])
