"""Fit how long closures last: lognormal times, some of which had not ended."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import chdtrc, log_ndtr

from ..arrays import Floats, Ints, Objects
from ..likelihood import Fit, NotIdentified, maximum_likelihood

ENDED, LONGER, SHORTER, BETWEEN = 0, 1, -1, 2


@dataclass(frozen=True)
class Durations:
    """`bound` says whether each closure lasted just that long, or longer, or shorter.

    Or it ended between that and `log_until`. One that is known of only because it was still closed
    at some time has that as `log_listed`.
    """

    log_days: Floats
    bound: Ints
    log_until: Floats | float = np.inf
    log_listed: Floats | float = -np.inf

    def __len__(self) -> int:
        return len(self.bound)

    def minus_log_likelihood(self, mean: Floats | float, sd: float) -> float:
        """−ln L of lognormal times, up to a constant.

        Σ (z²/2 + ln sd) if ended, − Σ ln Φ(−z) if longer, − Σ ln Φ(z) if shorter,
        − Σ ln (Φ(z until) − Φ(z)) if between; and + Σ ln Φ(−z listed)

        z = (ln days − mean) / sd, with sd above 0. When a closure was last seen must say nothing of
        when it ends. Source: the censored and truncated likelihood, a standard result.
        """
        z, until, listed = np.broadcast_arrays(
            *((time - mean) / sd for time in (self.log_days, self.log_until, self.log_listed))
        )
        ended, between = self.bound == ENDED, self.bound == BETWEEN
        density, beyond = (z[ended] ** 2 / 2 + np.log(sd)).sum(), ~ended & ~between
        # In the lower tail, where the difference keeps its digits.
        low, high = z[between], until[between]
        low, high = np.where(low > 0, [-high, -low], [low, high])
        within = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
        known = log_ndtr(-self.bound[beyond] * z[beyond]).sum() + within.sum()
        return float(density - known + log_ndtr(-listed).sum())


def lognormal(durations: Durations, group: Ints, confidence: float) -> Fit:
    """The mean of ln(days) in each group, numbered from 0, and last their common deviation.

    They minimise `Durations.minus_log_likelihood`, with profile intervals. Every group must occur;
    means lie in −12 to 15 and the deviation in 0.02 to 10. Source: Torisawa (2014), equation 4-8,
    for the form; censoring is ours.
    """
    groups = int(group.max()) + 1
    start = [
        *np.bincount(group, durations.log_days) / np.bincount(group),
        durations.log_days.std() + 0.1,
    ]
    bounds = {f"log_mean{f' {at + 1}' * (groups > 1)}": (-12.0, 15.0) for at in range(groups)}

    def objective(parameters: Floats) -> float:
        return durations.minus_log_likelihood(parameters[group], parameters[-1])

    return maximum_likelihood(objective, [start], bounds | {"log_sd": (0.02, 10.0)}, confidence)


def groups_differ(by_group: Fit, pooled: Fit, confidence: float) -> bool:
    """Whether a likelihood-ratio test prefers the groups' means to one pooled mean.

    P(χ² > pooled deviance − grouped deviance) < 1 − confidence

    χ² has a degree for each extra parameter, and no unit. Both fits must be of the same records,
    and many of them. Source: a standard result.
    """
    extra = len(by_group.value) - len(pooled.value)
    return bool(chdtrc(extra, max(pooled.deviance - by_group.deviance, 0)) < 1 - confidence)


def category_scores(
    durations: Durations, items: dict[str, Objects]
) -> tuple[float, dict[str, dict[str, float]]]:
    """Quantification method I: the mean of ln(days), and each category's score.

    ln days = mean + Σ over items of the score of its category

    If all have ended this is least squares on dummy variables. An item's scores, in ln(days),
    average to 0 over the records. Those that ended must tell the categories apart. Source: Torisawa
    (2014), equation 4-9; censoring is ours.
    """
    coded = {item: np.unique(values, return_inverse=True) for item, values in items.items()}
    dummies = [np.eye(len(names))[code][:, 1:] for names, code in coded.values()]
    design = np.hstack([np.ones((len(durations), 1)), *dummies])
    ended = design[np.isin(durations.bound, (ENDED, BETWEEN))]
    if len(ended) <= design.shape[1] or np.linalg.matrix_rank(ended) < design.shape[1]:
        raise NotIdentified("the closures that ended can't tell the categories apart")
    start = np.append(
        np.linalg.lstsq(design, durations.log_days)[0], np.log(durations.log_days.std() + 0.1)
    )
    result = optimize.minimize(
        lambda x: durations.minus_log_likelihood(design @ x[:-1], np.exp(x[-1])) / len(durations),
        start,
        jac="3-point",
    )
    if not result.success:
        raise NotIdentified("the search for the scores did not converge")
    scores, at = {}, 1
    for item, (names, code) in coded.items():
        raw = np.append(0, result.x[at : at + len(names) - 1])
        scores[item] = dict(zip(names, raw - raw[code].mean(), strict=True))
        at += len(names) - 1
    return float((design @ result.x[:-1]).mean()), scores


def share_reopened(durations: Durations, log_days: Floats, unlisted: float = 0.0) -> Floats:
    """The share reopened by each time, allowing for those still closed when last seen.

    1 − (1 − unlisted) Π (1 − ends / watched), over the times up to it

    Times are in ln(days), up to the longest watched. One known only to be shorter than some time
    counts as ending then. `unlisted` is the share that ended before any was listed. Source: Kaplan
    and Meier (1958).
    """
    last = np.where(durations.bound == BETWEEN, durations.log_until, durations.log_days)
    listed = np.sort(np.minimum(durations.log_listed, last - 1e-9))
    times, ends = np.unique(last[durations.bound != LONGER], return_counts=True)
    watched = np.searchsorted(listed, times) - np.searchsorted(np.sort(last), times)
    still_closed = (1 - unlisted) * np.append(1, np.cumprod(1 - ends / watched))
    return 1 - still_closed[np.searchsorted(times, log_days, side="right")]


def scored_log_means(
    mean: float, scores: dict[str, dict[str, float]], road_class: str, bands: list[str]
) -> list[float]:
    """The mean of ln(days) in each band, for one class of road.

    mean + the class's score + the band's score

    Every band must have a score from `category_scores`; a class with none adds 0. Source: Torisawa
    (2014), equation 4-9.
    """
    mean += scores.get("road_class", {}).get(road_class, 0)
    return [mean + scores["band"][name] for name in bands]
