"""Maximum likelihood with profile intervals, which refuses to answer when the data don't."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import chdtri

from ..labels import Label, phrase
from .arrays import Floats

Objective = Callable[[Floats], float]
Bounds = dict[str, tuple[float, float]]
_FINE, _ROUGH = 1e-8, 1e-4  # tolerances of the search for a fit, and for the end of an interval


class NotIdentified(Exception):
    """The data don't determine the parameters, or the search for them failed."""

    @property
    def reason(self) -> Label:
        return phrase(self.args[0])


@dataclass(frozen=True)
class Fit:
    value: Floats
    low: Floats  # NaN where the method gives no interval, or the data set no limit on that side
    high: Floats
    deviance: float = np.nan  # −2 × log-likelihood, up to a constant

    def columns(self, positions: Mapping[str, int], intervals: bool = True) -> dict[str, float]:
        """Name the parameters at some positions. `intervals` adds each one's `_low` and `_high`."""
        parts = {"": self.value} | ({"_low": self.low, "_high": self.high} if intervals else {})
        return {
            name + suffix: float(values[at])
            for name, at in positions.items()
            for suffix, values in parts.items()
        }


def minimum(objective: Objective, starts: Sequence[Sequence[float]], bounds: Bounds) -> Fit:
    """The best point found from any start. It must lie inside the bounds, and not on a plateau.

    θ̂ = argmin f(θ), by Nelder-Mead for up to three parameters and L-BFGS-B for more

    Parameters keep the objective's units. There must be two or more, with finite bounds. It raises
    `NotIdentified` if one ends within 0.01% of its range from a bound, or can move by 1% of it and
    fit as well. Source: standard searches; the refusals are ours.
    """
    box = np.array(list(bounds.values()))
    best = min((_search(objective, np.array(start), box) for start in starts), key=lambda r: r.fun)
    if not best.success or not np.isfinite(best.fun):
        raise NotIdentified("the search for its parameters did not converge")
    width = box[:, 1] - box[:, 0]
    for at, name in enumerate(bounds):
        if np.abs(best.x[at] - box[at]).min() < 1e-4 * width[at]:
            raise NotIdentified(
                Label(
                    "at_bound",
                    "{name} runs to the end of its range, {value:.3g}",
                    name=name,
                    value=best.x[at],
                )
            )
        for side in (-1, 1):
            moved = np.clip(best.x[at] + side * 0.01 * width[at], *box[at])
            if _profile(objective, best.x, box, at, moved, _FINE) < best.fun + 100 * _FINE:
                raise NotIdentified(
                    Label("flat_likelihood", "other values of {name} fit as well", name=name)
                )
    return Fit(best.x, np.nan * best.x, np.nan * best.x, 2 * best.fun)


def maximum_likelihood(
    minus_log_likelihood: Objective,
    starts: Sequence[Sequence[float]],
    bounds: Bounds,
    confidence: float,
) -> Fit:
    """The likeliest parameters, each with its profile-likelihood interval.

    interval = the θ with 2 (ℓ(θ̂) − ℓ_profile(θ)) ≤ the χ² quantile at `confidence`, of 1 degree

    That is, those that a likelihood-ratio test would not reject, which is exact only for large
    samples. Units and refusals are those of `minimum`; it also refuses a parameter with no limit on
    either side. Source: a standard result.
    """
    fit, box = minimum(minus_log_likelihood, starts, bounds), np.array(list(bounds.values()))
    threshold = (fit.deviance + chdtri(1, 1 - confidence)) / 2

    def limit(at: int, edge: float) -> float:
        def excess(value: float) -> float:
            return _profile(minus_log_likelihood, fit.value, box, at, value) - threshold

        inside = fit.value[at]
        for share in (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1):
            outside = fit.value[at] + share * (edge - fit.value[at])
            if excess(outside) > 0:
                return float(optimize.brentq(excess, inside, outside, xtol=1e-4))
            inside = outside
        return np.nan

    low, high = np.array([[limit(at, edge) for edge in box[at]] for at in range(len(box))]).T
    for name, lowest, highest in zip(bounds, low, high, strict=True):
        if np.isnan(lowest) and np.isnan(highest):
            raise NotIdentified(
                Label("unbounded", "no value of {name} can be ruled out", name=name)
            )
    return Fit(fit.value, low, high, fit.deviance)


def _profile(
    objective: Objective,
    best: Floats,
    box: Floats,
    at: int,
    value: float,
    tolerance: float = _ROUGH,
) -> float:
    """Return the least value of the objective with one parameter held."""

    def held(rest: Floats) -> float:
        return objective(np.insert(rest, at, value))

    return float(_search(held, np.delete(best, at), np.delete(box, at, axis=0), tolerance).fun)


def _search(
    objective: Objective, start: Floats, box: Floats, tolerance: float = _FINE
) -> optimize.OptimizeResult:
    start = np.clip(start, box[:, 0], box[:, 1])
    with np.errstate(all="ignore"):
        if len(start) > 3:
            options: dict[str, object] = {"ftol": 1e-11, "gtol": 1e-5}
            return optimize.minimize(
                objective, start, jac="3-point", method="L-BFGS-B", bounds=box, options=options
            )

        # The simplex copes with kinks and long valleys. It has no bounds of its own, since those
        # flatten it against an edge; beyond them it meets a slope back.
        def fenced(point: Floats) -> float:
            inside = np.clip(point, box[:, 0], box[:, 1])
            return objective(inside) + float(np.abs(point - inside).sum())

        simplex = np.vstack([start, start + np.diag(0.01 * (box[:, 1] - box[:, 0]))])
        options = {
            "xatol": tolerance,
            "fatol": tolerance,
            "maxfev": 4000,
            "initial_simplex": simplex,
        }
        result = optimize.minimize(fenced, start, method="Nelder-Mead", options=options)
        result.x = np.clip(result.x, box[:, 0], box[:, 1])
        return result
