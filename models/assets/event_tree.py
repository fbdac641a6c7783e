"""What shaking does to an asset: a state of damage, then a branch of its tree, then losses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv

from .. import lognormal
from ..arrays import Bools, Floats, Ints, Objects, slices
from ..hazard.midorikawa_1999 import convert
from ..risk import damage
from ..risk.earthquakes import Earthquakes
from .causes import OtherCauses

_NEVER = 1e-12  # an outcome less likely than this is no bound of the loss


@dataclass(frozen=True)
class Assets:
    """Assets' curves and event trees, with the asset on every first axis. State 0 is undamaged."""

    measure: Objects  # of its curves
    median: Floats  # by curve, mildest first
    beta: Floats  # by curve. 0, for the first alone, is a state reached at its median for certain
    chance: Floats  # by state and branch
    loss: Floats  # by state, branch and kind of consequence
    shown_as: Ints  # by state: the state that it is reported under
    counts: Mapping[str, Floats] = field(default_factory=dict)  # by state and branch; not money
    # The median and beta of an event that the same response brings on, such as a derailment. With
    # one, the states are listed twice: without it, and then with it.
    event: Floats | None = None
    # By state and branch, the days for which it stops its group, if the group stops as a whole.
    days: Floats | None = None
    others: OtherCauses | None = None  # set by `meeting`

    def __len__(self) -> int:
        return len(self.median)

    def take(self, rows: slice | Ints) -> "Assets":
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        counts = {k: v[rows] for k, v in self.counts.items()}
        return replace(self, **arrays, counts=counts, others=self.others and self.others.take(rows))

    def meeting(self, others: OtherCauses) -> "Assets":
        """Return the assets with causes other than shaking, which bring on the same states.

        Ground fails at once, so a train can run into its damage. Water comes later, and so leaves
        the branch as it was: that takes a new state for each old one and each worse level of water,
        with the greater of their losses of each kind. Source: ours.
        """
        assets, old = self, np.arange(self.chance.shape[1])
        state, (event, level) = old, np.divmod(old, others.shape[0])
        for cause in others.causes:
            worse = np.maximum(level[:, None], np.arange(others.shape[0]))
            after = event[:, None] * others.shape[0] + worse
            if cause.name == "tsunami" and self.chance.shape[2] > 1:
                before, flooded = np.nonzero(worse > level[:, None])
                after[before, flooded] = len(old) + np.arange(len(before))
                assets = self._with_states(before, flooded)
            state = after[state]
        return replace(assets, others=replace(others, state=state.reshape(len(old), -1)))

    def _with_states(self, before: Ints, flooded: Ints) -> "Assets":
        def kept(values: Floats) -> Floats:
            return np.hstack([values, values[:, before]])

        def greater(values: Floats) -> Floats:
            return np.hstack([values, np.maximum(values[:, before], values[:, flooded, :1])])

        return replace(
            self,
            chance=kept(self.chance),
            loss=greater(self.loss),
            shown_as=np.hstack([self.shown_as, self.shown_as[:, flooded]]),
            counts={name: kept(values) for name, values in self.counts.items()},
            days=None if self.days is None else greater(self.days),
        )

    def in_state(self, intensity: Floats, measure: str, others: Floats | None = None) -> Floats:
        """By asset, state and intensity, the chance of exactly that state.

        It is from shaking alone, unless given the `OtherCauses.chance` at those intensities.
        """
        shaken = self._shaken(intensity, measure)
        if not self.others:
            return shaken
        chance = np.zeros((len(self), self.chance.shape[1], shaken.shape[2]))
        for state, leaves in enumerate(self.others.state):
            if others is None:
                chance[:, state] = shaken[:, state]
            else:
                ends, end = np.unique(leaves, return_inverse=True)
                chance[:, ends] += shaken[:, state, None] * (np.eye(len(ends))[:, end] @ others)
        return chance

    def by_cause(self, intensity: Floats, measure: str, others: Floats | None) -> Floats:
        """By asset, the three parts of `ByCause`, cause and state, how often it has that state.

        `others` is `OtherCauses.chance`, times the rate or the weight of each intensity.
        """
        if others is None or not self.others:
            return np.zeros((len(self), 0))
        outcome = (self._shaken(intensity, measure) @ others.mT).reshape(len(self), -1, 1)
        states = np.eye(self.chance.shape[1])
        setting = [
            (outcome * self.others.shares(amount)).mT @ states[self.others.state.ravel()]
            for amount in (self.state_loss.sum(axis=2), self.state_days)
        ]
        alone = np.tensordot(outcome[..., 0], states[self.others.alone], 1)
        return np.stack([*setting, alone], axis=1)

    def _shaken(self, intensity: Floats, measure: str) -> Floats:
        """By asset, state and intensity, the chance that shaking leaves exactly that state.

        P(k) = F(k) − F(k + 1). Of that, min(max(E − F(k + 1), 0), P(k)) comes with an event of
        chance E.

        F is `damage.reached`. Source: Tsunei and Koike (2013), equations 22 to 24.
        The split is ours: one response brings on both, so the event goes with the worst states
        first.
        """
        ln = self._ln(intensity, measure)
        reached = damage.reached(ln, self.median, self.beta)
        chance = -np.diff(reached, axis=1, prepend=1, append=0)
        if self.event is None:
            return chance
        median, beta = self.event.T[..., None]
        happens = lognormal.cdf_of_log(ln, np.log(median), beta)[:, None]
        worse = np.pad(reached, ((0, 0), (0, 1), (0, 0)))
        with_event = (happens - worse).clip(0, chance)
        return np.concatenate([chance - with_event, with_event], axis=1)

    def in_one_earthquake(self, earthquake: Earthquakes) -> tuple[Floats, Floats]:
        """Return the chance of each state by asset, over the scatter, and its `by_cause`."""
        chances, causes = [], []
        for rows in slices(0, len(self), 128 if self.others else 2048):
            # A sewer's survey starts at a threshold, which takes many points.
            shaking, weights = earthquake.at(np.r_[rows]).quadrature(200)
            own, at = self.take(rows), (shaking.T, earthquake.measure)
            others = own.others.chance(shaking.T) if own.others else None
            chances.append(own.in_state(*at, others) @ weights)
            causes.append(own.by_cause(*at, None if others is None else others * weights))
        return np.concatenate(chances), np.concatenate(causes)

    def _ln(self, intensity: Floats, measure: str) -> Floats:
        """`intensity` has the same points for every asset, or a row for each."""
        names, measure_of_asset = np.unique(self.measure, return_inverse=True)
        ln = np.log([convert(intensity, measure, name).clip(min=1e-9) for name in names])
        return ln[measure_of_asset] if ln.ndim == 2 else ln[measure_of_asset, np.arange(len(self))]

    @property
    def state_loss(self) -> Floats:
        """By asset, state and kind of consequence, the mean loss over branches.

        Σ chance × loss, in money, for chances that sum to 1. Source: a standard result.
        """
        return np.einsum("asb,asbk->ask", self.chance, self.loss)

    @property
    def state_days(self) -> Floats:
        """By asset and state, the mean days stopped."""
        return (self.chance * (0 if self.days is None else self.days)).sum(axis=2)


class ByCause(NamedTuple):
    """Each asset's rate or chance of each state, by asset, cause and state. Shaking is first."""

    set_loss: Floats  # the cause's share, where it set the loss; the causes add up
    set_days: Floats
    alone: Floats  # if it were the only cause

    @classmethod
    def of(cls, by_state: Floats, by_cause: Floats) -> "ByCause":
        """Take `Assets.by_cause`, which is empty where all is from shaking."""
        return cls(*(np.moveaxis(by_cause, 1, 0) if by_cause.size else [by_state[:, None]] * 3))

    def added_loss(self, assets: Assets, kinds: Bools) -> Floats:
        """Return the mean loss of some kinds of consequence, by asset and cause."""
        return np.einsum("acs,as->ac", self.set_loss, assets.state_loss @ kinds)


@dataclass(frozen=True)
class LossDistribution:
    """Loss by asset and intensity, as a beta distribution between its least and greatest outcome.

    Tsunei and Koike (2013), equations 25 to 31. Loss that takes two values keeps those two.
    """

    least: Floats
    greatest: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, state_chance: Floats, chance: Floats, loss: Floats) -> "LossDistribution":
        """The bounds and moments of loss, from `chance` and `loss` by asset, state and branch.

        mean = Σ p c and variance = Σ p (c − mean)², where p is the state's chance × the branch's

        In money, and its square. Outcomes with p of 1e-12 or less count in the mean alone. Source:
        Tsunei and Koike (2013), equations 25 and 26.
        """
        assets, _, intensities = state_chance.shape
        outcome = (state_chance[:, :, None] * chance[..., None]).reshape(assets, -1, intensities)
        value = loss.reshape(assets, -1, 1)
        mean = (outcome * value).sum(axis=1)
        return cls(
            np.where(outcome > _NEVER, value, np.inf).min(axis=1),
            np.where(outcome > _NEVER, value, -np.inf).max(axis=1),
            mean,
            np.where(outcome > _NEVER, outcome * (value - mean[:, None]) ** 2, 0).sum(axis=1),
        )

    def quantile(self, level: float | Floats) -> Floats:
        """The loss that is not exceeded with the chance `level`. At 0.9, the probable maximum loss.

        a + (b − a) I⁻¹(level; q, r), with q = s n, r = (1 − s) n and n = s (1 − s)(b − a)² /
        variance − 1

        In money, for a level from 0 to 1. a and b are the bounds, s = (mean − a) / (b − a), and I
        is the beta distribution function. Where no beta fits, loss is b with chance s and otherwise
        a. Source: Tsunei and Koike (2013), equations 27 to 30.
        """
        span, share, q, r, fits = self._shape()
        point = (share > 1 - level).astype(float)
        point[fits] = betaincinv(q[fits], r[fits], np.broadcast_to(level, fits.shape)[fits])
        return self.least + span * point

    def exceeding(self, losses: Floats) -> Floats:
        """By asset, intensity and loss c, the chance of a greater loss, for `losses` by asset.

        R(c) = 1 − I((c − a) / (b − a); q, r)

        The symbols, units and two-valued case are those of `quantile`. It is 1 below a, and 0 from
        b. Source: Tsunei and Koike (2013), equation 31.
        """
        span, share, q, r, fits = self._shape()
        gap = losses[:, None] - self.least[..., None]
        point = gap / span.clip(min=1e-300)[..., None].clip(min=1e-12 * np.abs(gap))
        chance = np.where(gap < 0, 1, np.where(point < 1, share[..., None], 0))
        chance[fits] = betainc(r[fits, None], q[fits, None], 1 - point[fits].clip(0, 1))
        return chance

    def _shape(self) -> tuple[Floats, Floats, Floats, Floats, np.ndarray]:
        span = self.greatest - self.least
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.nan_to_num((self.mean - self.least) / span, posinf=0, neginf=0).clip(0, 1)
            size = share * (1 - share) * span**2 / self.variance - 1
            return span, share, share * size, (1 - share) * size, np.isfinite(size) & (size > 1e-6)


def curves_cross(median: Floats, beta: Floats) -> Bools:
    """By structure, whether two successive curves cross before they are 3 deviations out.

    ln(m₂ / m₁) < 3 |β₂ − β₁|

    Curves are columns, mildest first, with medians above 0 in one unit. Source: a standard result:
    they cross at the normal score ln(m₂ / m₁) / (β₁ − β₂). The bound of 3 is ours.
    """
    return np.asarray((np.diff(np.log(median)) < 3 * np.abs(np.diff(beta))).any(axis=1))
