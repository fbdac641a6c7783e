"""Figures from independent samples, each with its standard error. Samples run down the rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtr

from .. import draws
from ..arrays import Bools, Floats, Ints, Objects


@dataclass(frozen=True)
class Estimate:
    value: Floats
    standard_error: Floats
    influence: Objects | None = None  # of the draws; only a figure to be compared needs it

    @classmethod
    def in_row(cls, row: Mapping[str, Any], name: str) -> "Estimate":
        """Read back what `columns` put in a table. It is exact if the row has no error for it."""
        return cls(row[name], row.get(f"{name}_se", 0.0), row.get(f"{name}_influence"))

    @classmethod
    def stacked(cls, each: Sequence["Estimate"]) -> "Estimate":
        """Return single figures as one array of them."""
        value, error, traced = zip(*(vars(one[0]).values() for one in each), strict=True)
        return cls(np.array(value, float), np.array(error, float), np.array(traced, object))

    def __getitem__(self, at: Any) -> "Estimate":
        traced = None if self.influence is None else np.atleast_1d(self.influence)[at]
        return Estimate(
            np.atleast_1d(self.value)[at], np.atleast_1d(self.standard_error)[at], traced
        )

    def times(self, factor: Floats | float) -> "Estimate":
        """Multiply it by an exact factor, which must not be negative."""
        return replace(self, value=self.value * factor, standard_error=self.standard_error * factor)

    def traced_to(self, samples: Floats | Bools) -> "Estimate":
        """Add the influence of independent samples, whose mean it moves with."""
        return replace(self, influence=influence_of_samples(samples).reshape(np.shape(self.value)))

    def columns(self, name: str) -> dict[str, Any]:
        """Return the value under `name`, its standard error under `name_se`, and any influence."""
        columns = {name: self.value, f"{name}_se": self.standard_error}
        if self.influence is not None:
            columns[f"{name}_influence"] = np.asarray(self.influence, object)[()]
        return columns


def standard_error(effects: Floats | Bools) -> Floats:
    """Return the standard error of each column's mean.

    s / √n, with s the sample standard deviation

    In the unit of the values, for 2 independent samples or more. Source: a standard result.
    """
    return effects.std(axis=0, ddof=1) / np.sqrt(len(effects))


def mean(values: Floats | Bools) -> Estimate:
    """Return each column's mean, with its standard error.

    Σ x / n ± s / √n

    In the unit of the values, for 2 independent samples or more. Source: a standard result.
    """
    return Estimate(values.mean(axis=0), standard_error(values))


def traced_mean(values: Floats) -> Estimate:
    """Return `mean` with the influence of the samples."""
    return mean(values).traced_to(values)


def share(count: Ints, samples: int) -> Estimate:
    """Return the share of samples counted, with its standard error.

    p ± √(p (1 − p) / (n − 1))

    No unit. It needs 2 samples or more, and the error is 0 where none or all are counted. Source: a
    standard result.
    """
    fraction = count / samples
    return Estimate(fraction, np.sqrt(fraction * (1 - fraction) / (samples - 1)))


def in_a_year(annual_rate: Estimate) -> Estimate:
    """Return the chance of one or more in a year.

    P = 1 − exp(−λ), whose error is exp(−λ) times that of λ

    For Poisson events. Source: a standard result, with the delta method.
    """
    rate = annual_rate.value
    error = np.exp(-rate) * annual_rate.standard_error
    return Estimate(-np.expm1(-rate), error, annual_rate.influence)


def scatter_of_steps(values: Floats, chances: Floats) -> Floats:
    """Return the standard deviation of a figure that takes these values with each row's chances.

    √(Σ p (x − Σ p x)²)

    In the unit of the values, for chances that sum to 1. Source: a standard result.
    """
    return np.sqrt((chances * (values - (chances @ values)[..., None]) ** 2).sum(axis=-1))


def _error_at_rank(ordered: Floats, share: float, design_effect: float = 1) -> Floats:
    """Return the error of the value with that share before it (Maritz and Jarrett 1978)."""
    count = len(ordered)
    spread = np.sqrt(design_effect * count * share * (1 - share))
    ends = np.round(count * share + np.array([-6, 6]) * spread + [-1, 1])
    first, last = ends.astype(int).clip(0, count)
    within = ndtr((np.arange(first + 1, last) - count * share) / spread)
    return scatter_of_steps(ordered[first:last], np.diff(within, prepend=0, append=1))


def quantile(values: Floats, level: float, design_effect: Floats | float = 1.0) -> Estimate:
    """Return each column's quantile, with its standard error.

    Another seed's quantile would have the rank n p ± √(d n p (1 − p)), with d the design effect,
    and the error is the deviation of the values under that distribution.

    In the unit of the values, which may have ties, for a level p with many samples on each side.
    Source: after Maritz and Jarrett (1978).
    """
    ordered = np.sort(values, axis=0).astype(float)
    error = np.vectorize(_error_at_rank, signature="(n),(),()->()")(ordered.T, level, design_effect)
    return Estimate(np.quantile(ordered, level, axis=0), error)


def quantiles_and_effects(
    values: Floats, levels: Iterable[float]
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each column's quantile at each level, and each sample's effect on it.

    effect = (level − [below the quantile]) / density

    The density is read from the quantiles at level ± 2√(level (1 − level) / n), and the step in the
    bracket is a ramp half as wide as that, so that rounding can't decide a tie. In the unit of the
    values, for a level between 0 and 1 with many samples on each side. Source: a standard result,
    with the interval of Woodruff (1952).
    """
    # Sorting is quicker than picking out three ranks.
    ordered = np.sort(np.ascontiguousarray(values.T))
    for level in levels:
        reach = 2 * np.sqrt(level * (1 - level) / len(values))
        below, above = max(level - reach, 0), min(level + reach, 1)
        position = np.array([below, level, above]) * (len(values) - 1)
        lower, upper = (ordered[:, end(position).astype(int)] for end in (np.floor, np.ceil))
        low, value, high = (lower + position % 1 * (upper.astype(float) - lower)).T
        span = high - low
        under = (value + span / 4).astype(values.dtype) - values
        np.minimum(np.maximum(under, 0, out=under), (span / 2).astype(values.dtype), out=under)
        yield value, (level * span - 2 * under) / (above - below)


def tail(values: Floats, probability: Floats) -> tuple[Estimate, Estimate]:
    """Return the least value exceeded with each probability or less, and the mean beyond it.

    VaR = the value of rank ⌊n p⌋, counting the largest as 0
    TVaR = VaR + mean((x − VaR)⁺) / p

    VaR's error is found as in `quantile`. In the unit of the values, for p between 0 and 1; errors
    need n p well above 1. Source: standard results.
    """
    ordered, count = np.sort(values)[::-1], len(values)
    value = ordered[np.floor(count * probability + 1e-6).astype(int).clip(0, count - 1)]
    excess = (
        (ordered - threshold).clip(min=0) / p
        for threshold, p in zip(value, probability, strict=True)
    )
    means, errors = np.array([(over.mean(), standard_error(over)) for over in excess]).T
    at_rank = np.array([_error_at_rank(ordered, p) for p in probability])
    return Estimate(value, at_rank), Estimate(value + means, errors)


INFLUENCE_GROUPS = 64  # the error of a difference is then known to about 1 / √(2 × 64), or 9%


def influence_groups(identity: Ints) -> sparse.csc_array:
    """Return the matrix that adds draws' parts into groups, each with its sign.

    Identities are distinct whole numbers, with no unit. Source: the count sketch of Charikar, Chen
    and Farach-Colton (2002).
    """
    bits = draws.bits(np.zeros(1, np.uint64), identity)
    sign, group = (
        1 - 2.0 * (bits >> np.uint64(63)),
        (bits % np.uint64(INFLUENCE_GROUPS)).astype(np.int64),
    )
    return sparse.csc_array((sign, group, np.arange(len(bits) + 1)), (INFLUENCE_GROUPS, len(bits)))


def influence_text(sums: Floats) -> Objects:
    """Write each figure's sums, which run down the rows, as numbers whose squares add to 1.

    They have no unit, so they also serve any positive multiple of the figure. Times its standard
    error, they are its errors by group. Sums that are all 0 give an empty text.
    """
    flat = np.reshape(sums, (INFLUENCE_GROUPS, -1)).T
    texts = [
        " ".join(f"{part:.6g}" for part in own / size) if size else ""
        for own, size in zip(flat, np.linalg.norm(flat, axis=1), strict=True)
    ]
    return np.array(texts, object).reshape(sums.shape[1:])


def influence_of_samples(values: Floats | Bools) -> Objects:
    """Return the influence on each column's mean, of independent samples down the rows.

    A sample's part is x − mean(x). For a quantile, x is whether it lies above that. Source: the
    influence function of Hampel (1974).
    """
    parts = np.asarray(values, float) - values.mean(axis=0, dtype=float)
    return influence_text(influence_groups(np.arange(len(values))) @ parts)


def ranks(values: ArrayLike) -> Ints:
    """Rank down the first axis, from 1 for the greatest. A missing value counts as the greatest.

    Values that agree to seven digits tie at the better rank, so that rounding can't order them.
    """
    mantissa, exponent = np.frexp(np.nan_to_num(np.asarray(values, float), nan=np.inf))
    falling = -np.ldexp(mantissa.round(7), exponent)
    return 1 + np.apply_along_axis(lambda own: np.searchsorted(np.sort(own), own), 0, falling)


def tied_ranks(estimate: Estimate) -> tuple[Ints, Bools]:
    """Rank from 1 for the greatest, and say whether each rank is shared.

    From the top, a figure shares its leader's rank if they differ by no more than 2 √(s₁² + s₂²).
    The first that differs by more leads the next tie, and its rank counts all before it.

    Errors are taken as independent; figures on the same draws mostly move together, so this errs
    towards ties. Source: the usual test of a difference.
    """
    order = np.argsort(-estimate.value, kind="stable")
    value, error = estimate.value[order].tolist(), estimate.standard_error[order].tolist()
    rank, leader = np.empty(len(order), int), 0
    for at, row in enumerate(order):
        if (value[leader] - value[at]) ** 2 > 4 * (error[leader] ** 2 + error[at] ** 2):
            leader = at
        rank[row] = leader + 1
    return rank, np.bincount(rank)[rank] > 1
