"""Fit lognormal fragility curves to a structure's responses, or to a survey of its damage."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..arrays import Floats, Ints
from ..likelihood import Fit, NotIdentified, maximum_likelihood


def beta_from_scatter(*variations: Floats | float) -> Floats:
    """The β of a ratio of lognormal variables, from their coefficients of variation v.

    β = √ln((1 + v₁²)(1 + v₂²))

    No unit. The variables must be independent; 0.3 and 0.3 give 0.415. Source: Omine et al. (2011),
    equation 3.
    """
    return np.sqrt(sum(np.log1p(np.square(variation)) for variation in variations))


def median_intensity(capacity: Floats, response_per_intensity: Floats) -> Floats:
    """The intensity at which the median response reaches the median capacity.

    capacity / response per unit of intensity

    Capacity and response share a unit, and response must be proportional to intensity. Source:
    Omine et al. (2011), equation 2, with that proportion as our assumption.
    """
    return capacity / response_per_intensity


@dataclass(frozen=True)
class Response:
    """A lognormal response at each of several intensities (Sano, equation 2.2)."""

    intensity: Floats
    median: Floats
    beta: Floats

    @classmethod
    def fitted(cls, intensity: Floats, response: Floats, weight: Floats) -> "Response":
        """The weighted lognormal of the responses at each intensity.

        ln median = Σ w ln r
        β² = Σ w (ln r − ln median)²

        Weights are scaled to sum to 1 at each intensity, of which there must be two or more.
        Responses are above 0, in any unit. Few of them make β too small. Source: Sano, equation
        2.2.
        """
        levels, level = np.unique(intensity, return_inverse=True)
        if len(levels) < 2:
            raise NotIdentified("it needs responses at two intensities or more")
        share = weight / np.bincount(level, weight)[level]
        mean = np.bincount(level, share * np.log(response))
        variance = np.bincount(level, share * (np.log(response) - mean[level]) ** 2)
        return cls(levels, np.exp(mean), np.sqrt(variance))

    def probit(self, limit: float, limit_variation: float = 0) -> Floats:
        """The probit of passing the limit, at each intensity.

        z = ln(median / limit) / √(β² + ln(1 + v²))

        The limit is in the response's unit, and v is its coefficient of variation. β or v must be
        above 0. Source: Omine et al. (2011), equations 2 and 3.
        """
        scatter = np.hypot(self.beta, beta_from_scatter(limit_variation))
        if (bare := scatter < 1e-9).any():
            raise NotIdentified(
                f"at {self.intensity[bare][0]:g} neither response nor capacity has any scatter"
            )
        return np.log(self.median / limit) / scatter

    def exceedance(self, limit: float, limit_variation: float = 0) -> Floats:
        """The chance of passing the limit, at each intensity.

        Φ(z), with the z, units, range and source of `probit`.
        """
        return ndtr(self.probit(limit, limit_variation))

    def curve(self, limit: float, limit_variation: float = 0) -> tuple[float, float]:
        """The median and beta of a lognormal curve through those chances.

        z = (ln intensity − ln median) / β, with weights φ(z)² / (Φ(z) Φ(−z))

        It is a straight line through the probits, each weighted as a binomial count would be.

        The median is in the unit of intensity. A β above 5 is refused. Source: ours, with the
        weights of standard probit analysis.
        """
        z = self.probit(limit, limit_variation)
        log_weight = -(z**2) - log_ndtr(z) - log_ndtr(-z)
        # The floor lets neighbours give a slope where a single point is near the median.
        weight = np.exp(log_weight - log_weight.max()) + 1e-9 / (1 + z**2) ** 2
        slope, intercept = np.polyfit(np.log(self.intensity), z, 1, w=np.sqrt(weight))
        if slope < 0.2:
            raise NotIdentified(f"the chance of passing {limit:g} hardly rises with intensity")
        return float(np.exp(-intercept / slope)), float(1 / slope)


def survey_curves(intensity: Floats, state: Ints, confidence: float) -> list[dict[str, float]]:
    """Return the `median` and `beta` of each state from 1, each with its `_low` and `_high`.

    A state that was not seen has the curve of the next. The fit is that of `from_observations`.
    """
    shaken = intensity > 0  # the rest are sure to be undamaged, and tell nothing
    seen, rank = np.unique(state[shaken], return_inverse=True)
    if not seen.any():
        raise NotIdentified(f"none of the {len(state):,} surveyed is damaged")
    if seen[0] > 0:
        raise NotIdentified("the survey must include undamaged ones, as state 0")
    fit = from_observations(intensity[shaken], rank, confidence)
    return [
        {name: np.exp(value) for name, value in fit.columns({"median": int(at) - 1}).items()}
        | fit.columns({"beta": -1})
        for at in np.searchsorted(seen, np.arange(1, seen[-1] + 1))
    ]


def from_observations(intensity: Floats, state: Ints, confidence: float) -> Fit:
    """The log median of each state from 1, and last beta. Every state from 0 must occur.

    ln L = Σ ln(p_k − p_k+1), with p_k = Φ((ln x − ln median_k) / β) and k the state seen

    Intensities x are above 0, in the medians' unit. Structures are taken as independent, and the
    states must overlap in intensity. One β serves them all, so that their curves never cross.
    Source: the ordered probit model, a standard result.
    """
    x, states = np.log(intensity), int(state.max())
    ranges = [(x[state == at].min(), x[state == at].max()) for at in range(states + 1)]
    if all(milder[1] <= worse[0] for milder, worse in pairwise(ranges)):
        raise NotIdentified(
            "intensity separates the states perfectly, which says nothing of their scatter"
        )
    (x, state), count = np.unique([x, state], axis=1, return_counts=True)
    state = state.astype(int)

    def minus_log_likelihood(parameters: Floats) -> float:
        bounds = np.concatenate([[-np.inf], parameters[:-1], [np.inf]])
        low, high = ((bounds[state + side] - x) / parameters[-1] for side in (0, 1))
        # Taken from whichever tail keeps its digits.
        chance = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        disorder = np.maximum(-np.diff(parameters[:-1]), 0).sum()
        return float(-count @ np.log(np.maximum(chance, 1e-300)) + 1e3 * disorder)

    milder = np.cumsum(np.bincount(state, count))[:-1] / count.sum()
    starts = [
        [*(np.average(x, weights=count) + ndtri(milder) * x.std()), share * x.std()]
        for share in (0.5, 1.0)
    ]
    limits = {f"the median of state {at + 1}": (x.min() - 5, x.max() + 5) for at in range(states)}
    return maximum_likelihood(
        minus_log_likelihood, starts, limits | {"beta": (0.005, 5.0)}, confidence
    )
