"""Fit what relief, cause and earthquake each add to closures, and how closures cluster.

The regressions have wide normal priors, so that a group with no closure, or with none that ended,
gets a wide interval and not an infinite term.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.special import betaincinv, chdtri, gammaln, ndtri

from ..arrays import Bools, Floats, Ints
from ..geometry.earth import METRES_PER_DEGREE
from ..likelihood import NotIdentified
from .duration_fit import Durations

SQUARE_KM = 0.5  # the least side of a cluster. The others double it
_SIDES = 6
_ROBUST_DOUBLINGS = 3  # closures over 4 km apart are taken as independent
_VARIANCES = np.append(1e-6, np.geomspace(0.001, 50, 400))
_FREE_SD, _EARTHQUAKE_SD, _STEP_SD = 20.0, 5.0, 1.5


class Terms(NamedTuple):
    """Estimates of some natural logs, whose errors are about normal."""

    mean: Floats
    covariance: Floats

    def combined(self, weights: Floats) -> "Terms":
        """Return a sum of the terms for each row of weights."""
        return Terms(weights @ self.mean, weights @ self.covariance @ weights.T)

    @property
    def error(self) -> Floats:
        return np.sqrt(np.diag(self.covariance).clip(min=0))

    def ratios(self, confidence: float) -> Floats:
        """Return by term its exponential, and the ends of that one's Wald interval."""
        z = ndtri((1 + confidence) / 2) * np.array([0, -1, 1])
        return np.exp(self.mean[:, None] + self.error[:, None] * z)


class Stretches(NamedTuple):
    """Dry road in past earthquakes. Earthquakes, classes and reliefs are numbered from 0."""

    earthquake: Ints
    road_class: Ints
    relief: Ints
    intensity: Floats
    x: Ints  # as from `squares`
    y: Ints
    length_km: Floats
    closed: Floats

    def square(self, doublings: int) -> Ints:
        """Number the squares of each earthquake, whose side is `SQUARE_KM` doubled so often."""
        x, y = ((own >> doublings) - (own >> doublings).min() for own in (self.x, self.y))
        code = (self.earthquake * (x.max() + 1) + x) * (y.max() + 1) + y
        return np.unique(code, return_inverse=True)[1]


def squares(lon: Floats, lat: Floats) -> tuple[Ints, Ints]:
    """Return the column and the row of each place, in a grid of about `SQUARE_KM`."""
    per_degree = METRES_PER_DEGREE / 1000 / SQUARE_KM
    east = lon * per_degree * np.cos(np.radians(np.median(lat).round()))
    return np.floor(east).astype(int), np.floor(lat * per_degree).astype(int)


def rate_terms(roads: Stretches) -> tuple[Terms, Terms, Floats]:
    """The terms of each relief over flat and of each earthquake, and each stretch's mean closures.

    closures ~ Poisson(km × exp(a quadratic in intensity for each class + relief + earthquake))

    Hill steps up from flat, and mountain from hill, each with a prior deviation of 1.5. Errors are
    the larger of the Poisson ones and those of a sandwich over squares of 4 km, since closures
    cluster. No units. Source: Poisson regression, a standard result.
    """
    level = roads.intensity - np.average(roads.intensity, weights=roads.closed)
    classes, steps = _dummies(roads.road_class), np.tri(3, 2, -1)
    design, prior_sd, (of_relief, of_earthquake, *_) = _design(
        (steps[roads.relief], _STEP_SD),
        (_dummies(roads.earthquake), _EARTHQUAKE_SD),
        (classes, _FREE_SD),
        (classes * level[:, None], 5.0),
        (classes * level[:, None] ** 2, 1.0),
    )
    offset = np.log(roads.length_km * roads.closed.sum() / roads.length_km.sum())

    def objective(terms: Floats) -> tuple[float, Floats]:
        mean = np.exp(log_mean := offset + design @ terms)
        value = mean.sum() - roads.closed @ log_mean + ((terms / prior_sd) ** 2).sum() / 2
        return value, (mean - roads.closed) @ design + terms / prior_sd**2

    def information(terms: Floats) -> Floats:
        return (design.T * np.exp(offset + design @ terms)) @ design + np.diag(prior_sd**-2.0)

    found = optimize.minimize(
        objective, np.zeros(len(prior_sd)), jac=True, hess=information, method="trust-exact"
    )
    if np.abs(found.jac).max() > 0.01:
        raise NotIdentified("the search for its parameters did not converge")
    expected, square = np.exp(offset + design @ found.x), roads.square(_ROBUST_DOUBLINGS)
    scores = np.array([np.bincount(square, x * (roads.closed - expected)) for x in design.T])
    widening, axes = linalg.eigh(scores @ scores.T, information(found.x))
    terms = Terms(found.x, (axes * widening.clip(min=1)) @ axes.T)
    return terms.combined(steps @ of_relief), terms.combined(of_earthquake), expected


def days_terms(
    durations: Durations, earthquake: Ints, road_class: Ints, band: Ints, cause: Ints
) -> tuple[Terms, Terms]:
    """The terms of each cause over cause 0, and of each earthquake, in the log of days closed.

    ln days ~ Normal(class + band + cause + earthquake, one deviation)

    Groups are numbered from 0, times may be censored, and closures count as independent. One whose
    cause is −1 takes the mix of the others, so that a list with no causes still has its term.
    Source: censored regression, a standard result.
    """
    causes, stated = _dummies(cause.clip(min=0)), cause >= 0
    causes[~stated] = causes[stated].sum(axis=0) / max(stated.sum(), 1)
    design, prior_sd, (of_cause, of_earthquake, *_) = _design(
        (causes, _EARTHQUAKE_SD),
        (_dummies(earthquake), _EARTHQUAKE_SD),
        (_dummies(road_class), _FREE_SD),
        (_dummies(band), 1.0),
    )

    def objective(x: Floats) -> float:
        prior = ((x[:-1] / prior_sd) ** 2).sum() / 2
        return durations.minus_log_likelihood(design @ x[:-1], np.exp(x[-1])) + prior

    start = np.append(np.linalg.lstsq(design, durations.log_days)[0], 0.5)
    log_sd = np.log([0.02, 10])
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            objective,
            start,
            jac="3-point",
            method="L-BFGS-B",
            bounds=[(None, None)] * len(prior_sd) + [log_sd],
            options={"ftol": 1e-12, "maxcor": 30, "maxfun": 10**6},
        )
    steps, x = 1e-3 * np.eye(len(start)), found.x
    hessian = np.zeros((len(x), len(x)))
    for i, j in zip(*np.tril_indices(len(x)), strict=True):
        same, opposed = steps[i] + steps[j], steps[i] - steps[j]
        change = objective(x + same) + objective(x - same)
        change -= objective(x + opposed) + objective(x - opposed)
        hessian[i, j] = hessian[j, i] = change / 4e-6
    at_bound = np.abs(x[-1] - log_sd).min() < 1e-3
    if at_bound or not np.abs(found.jac).max() < 0.1 or not np.linalg.eigvalsh(hessian).min() > 0:
        raise NotIdentified("the search for its parameters did not converge")
    terms = Terms(x[:-1], np.linalg.inv(hessian)[:-1, :-1])
    return terms.combined(of_cause - of_cause[0]), terms.combined(of_earthquake)


def scatter(earthquakes: Terms, confidence: float) -> tuple[Floats, Floats]:
    """τ, the deviation between earthquakes, with its interval; and their terms shrunk by it.

    Q(τ) = Σ contrast² / (its variance + τ²) is χ² with n − 1 degrees

    τ makes Q equal n − 1, and its interval is where Q is within χ²'s. That has no upper end if the
    terms are more alike than their errors allow. There are two or more, and the shrunk ones sum to
    0. Source: the Q-profile of random effects, a standard result.
    """
    contrasts = linalg.helmert(len(earthquakes.mean))
    variance, axes = np.linalg.eigh(earthquakes.combined(contrasts).covariance)
    contrasts, variance = axes.T @ contrasts, variance.clip(min=1e-12)
    contrast = contrasts @ earthquakes.mean

    def where(q: float) -> float:
        def excess(tau: float) -> float:
            return float((contrast**2 / (variance + tau**2)).sum() - q)

        most = np.sqrt((contrast**2).sum() / q) + 1
        return optimize.brentq(excess, 0, most) if excess(0) > 0 else 0.0

    degrees, tail = len(contrast), (1 - confidence) / 2
    tau, low, high = map(where, (degrees, chdtri(degrees, tail), chdtri(degrees, 1 - tail)))
    shrunk = (contrast * tau**2 / (variance + tau**2)) @ contrasts
    return np.array([tau, low, high or np.nan]), shrunk


def shares(closures: Ints, confidence: float) -> Floats:
    """By relief and cause, the share of closures and the ends of its interval.

    (n + the cause's share on all reliefs) / (the relief's n + 1)

    So a relief with no closures takes the shares of all. Source: ours; the interval is that of
    Clopper and Pearson (1934).
    """
    total, tail = closures.sum(axis=1, keepdims=True), (1 - confidence) / 2
    share = (closures + closures.sum(axis=0) / closures.sum()) / (total + 1)
    low = np.where(closures > 0, betaincinv(closures, total - closures + 1, tail), 0)
    high = np.where(closures < total, betaincinv(closures + 1, total - closures, 1 - tail), 1)
    return np.stack([share, low, high], axis=-1)


def clustering(roads: Stretches, expected: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The variance of a factor that closures in one square share, and its side in km.

    A square's count is negative binomial: Poisson, with a gamma factor of mean 1 on its mean.

    Each comes with its profile-likelihood interval, on a grid, and an end of the grid is no limit.
    `expected` is by stretch, and is scaled to each earthquake's own count. Source: a standard
    result, as a ratio to the Poisson process's likelihood so that sides compare.
    """
    counts, means = (np.bincount(roads.earthquake, own) for own in (roads.closed, expected))
    expected = expected * counts[roads.earthquake] / means[roads.earthquake]
    k, log_ratio = 1 / _VARIANCES[:, None], []
    for square in map(roads.square, range(_SIDES)):
        n, mean = np.bincount(square, roads.closed), np.bincount(square, expected)
        none = np.array([-shape * np.log1p(mean / shape).sum() for shape in k[:, 0]])
        n, mean = n[n > 0], mean[n > 0]
        log_ratio.append(none + (gammaln(k + n) - gammaln(k) - n * np.log(k + mean)).sum(axis=1))
    side, variance = np.unravel_index(np.argmax(log_ratio), np.shape(log_ratio))
    likely = np.array(log_ratio) >= np.max(log_ratio) - chdtri(1, 1 - confidence) / 2

    def interval(grid: Floats, best: np.intp, inside: Bools) -> Floats:
        ends = grid[inside][[0, -1]]
        return np.append(grid[best], np.where(ends == grid[[0, -1]], np.nan, ends))

    sides_km = SQUARE_KM * 2.0 ** np.arange(_SIDES)
    variances = interval(_VARIANCES, variance, likely.any(axis=0)).round(4)
    variances[1] = np.nan_to_num(variances[1])  # the grid begins at no clustering
    return variances, interval(sides_km, side, likely.any(axis=1))


def _dummies(group: Ints) -> Floats:
    return np.eye(group.max() + 1)[group]


def _design(*blocks: tuple[Floats, float]) -> tuple[Floats, Floats, list[Floats]]:
    """Return blocks of columns joined, their priors' deviations, and rows that pick out each."""
    widths = [columns.shape[1] for columns, _ in blocks]
    return (
        np.hstack([columns for columns, _ in blocks]),
        np.repeat([sd for _, sd in blocks], widths),
        np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1]),
    )
