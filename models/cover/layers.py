"""What a layer or a trigger pays, its premium, and how options compare."""

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints
from ..risk.estimates import standard_error

TRIGGER_TOLERANCE = 1e-6  # so that a magnitude of 6.9999999 is one of 7


def in_layer(loss: Floats, deductible: float, limit: float) -> Floats:
    """A layer's claim on each loss.

    min(max(loss − deductible, 0), limit)

    In money, for 100% of the layer. The limit may be infinite. Source: a standard definition.
    """
    return (loss - deductible).clip(0, limit)


def by_steps(index: Floats, thresholds: Floats, payouts: Floats) -> Floats:
    """What a parametric cover pays for each reading of its index.

    the payout of the highest threshold ≤ index + 1e-6, or 0 if there is none

    In money. Thresholds must rise, and share the index's unit. Source: the cover's terms.
    """
    return np.append(0, payouts)[
        np.searchsorted(thresholds, index + TRIGGER_TOLERANCE, side="right")
    ]


@njit(nogil=True, cache=True)
def under_annual_terms(claims: Floats, year: Ints, deductible: float, limit: float) -> Floats:
    """What is paid of each claim, under an annual deductible and an annual limit.

    A year's payments so far are min(max(its claims so far − deductible, 0), limit).

    In money, for claims of 0 or more in order of time. Source: a standard definition.
    """
    paid, to_keep, left = np.empty_like(claims), deductible, limit
    for at in range(len(claims)):
        if at and year[at] != year[at - 1]:
            to_keep, left = deductible, limit
        kept = min(claims[at], to_keep)
        paid[at] = min(claims[at] - kept, left)
        to_keep, left = to_keep - kept, left - paid[at]
    return paid


def most_reinstatements(limit: float, annual_limit: float, reinstatements: float) -> float:
    """How many limits can be bought back in a year: no more than the annual limit lets be used.

    min(max(annual limit / limit − 1, 0), reinstatements)

    A count, perhaps fractional, for a finite limit above 0. Source: ours, so that no premium is
    charged for cover that can't be claimed.
    """
    return float(np.clip(annual_limit / limit - 1, 0, reinstatements))


def reinstated(annual_recovery: Floats, limit: float, reinstatements: float) -> Floats:
    """How many whole limits are bought back in each year, in proportion to what was used.

    min(the year's recovery / limit, reinstatements)

    A count, perhaps fractional, for a finite limit. The time left in the year plays no part.
    Source: a standard definition, reinstatement pro rata to amount.
    """
    return np.minimum(annual_recovery / limit, reinstatements)


def premium_by_year(annual_ceded: Floats, loading: float, sd_loading: float) -> Floats:
    """Each year's part in the premium (1 + loading) × mean + sd_loading × deviation.

    (1 + loading) x + sd_loading × (σ + (x − mean)² / σ) / 2

    In money a year. The mean of these is that premium, and over many independent years their
    scatter gives its standard error. Source: standard results, the expected-value and
    standard-deviation principles with the delta method.
    """
    sd = annual_ceded.std()
    in_sd = (sd + (annual_ceded - annual_ceded.mean()) ** 2 / (sd or 1)) / 2
    return (1 + loading) * annual_ceded + sd_loading * in_sd


def initial_premium(premiums: Floats, instalments: Floats) -> tuple[float, float, float]:
    """The premium P paid at the start, its standard error, and the expected reinstatement premium.

    P = mean(premiums) / mean(n), and P (mean(n) − 1) is paid later

    In money. `premiums` are from `premium_by_year`, and n is how many times P is paid in each of
    two or more independent years. Source: a standard result, the ratio estimator.
    """
    times = instalments.mean()
    premium = premiums.mean() / times
    error = standard_error(premiums - premium * instalments) / times
    return float(premium), float(error), float(premium * (times - 1))


def rate_on_line(premium: float, share: float, limit: float) -> float:
    """The premium for each unit of cover.

    premium / (share × limit)

    It has no unit, and needs a finite limit and a share above 0. Source: a standard definition.
    """
    return premium / (share * limit)


def mismatches(paid: Floats, due: Floats, tolerance: float) -> dict[str, Bools]:
    """By outcome, the earthquakes in which a trigger pays other than its layer would: basis risk.

    It pays too little or too much if the gap is beyond `tolerance`. Of those, it has missed if it
    pays nothing, and is unneeded if nothing is due.

    All are in money, and 0 or more. Source: ours, to count the two sides of basis risk apart.
    """
    short, over = due - paid > tolerance, paid - due > tolerance
    return {
        "too_little": short,
        "missed": short & (paid == 0),
        "too_much": over,
        "unneeded": over & (due == 0),
    }


def annual_cost_of_works(annual_cost: float, cost: float, worth: float) -> float:
    """The yearly cost of works, with their first cost spread as an annuity.

    annual cost + cost / Σ (1 + r)^−t

    In money a year. `worth` is that sum, in years, and must be above 0. Source: a standard result.
    """
    return annual_cost + cost / worth


def on_frontier(annual_cost: Floats, tail_loss: Floats, confidence: Floats) -> Bools:
    """Marks the options that no other beats at the same confidence.

    One beats another if it is no worse in cost or in tail loss, and better in one of them.

    In any units. Sampling error is not allowed for. Source: a standard result, Pareto dominance.
    """
    scores, alike = np.column_stack([annual_cost, tail_loss]), confidence[:, None] == confidence
    beaten = (scores <= scores[:, None]).all(axis=2) & (scores < scores[:, None]).any(axis=2)
    return ~(beaten & alike).any(axis=1)
