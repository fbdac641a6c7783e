"""Annual risk on hazard curves: hazard, fragility and loss integrated (Sano, equation 2.1)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter1d

from ..arrays import Floats, Ints, slices
from ..hazard import levels
from ..hazard.site_hazard import exceedance_rates
from ..parallel import SERIAL, Workers
from ..risk.integration import Integrated
from .event_tree import Assets, LossDistribution

STEP_LN = np.log(10) / 100
LN_EDGES = STEP_LN * np.arange(-200, 401)  # 0.01 to 10,000
INTENSITY = np.exp(LN_EDGES[:-1] + STEP_LN / 2)


@dataclass(frozen=True)
class CurvePoints:
    """Many hazard curves' points, end to end, each curve in order of intensity."""

    first: Ints  # by curve, and one more
    ln_intensity: Floats
    rate: Floats
    case_rate: Floats | None = None  # that of `Integrated`, where its earthquakes have other causes

    @classmethod
    def of_anchors(cls, integrated: Integrated) -> "CurvePoints":
        """Return a curve for each anchor of some earthquakes, before the ground's factor."""
        intensity, rates = integrated.hazard_curves()
        first = len(intensity) * np.arange(len(rates) + 1)
        case_rate = integrated.case_rate if integrated.earthquakes.causes else None
        return cls(first, np.tile(np.log(intensity), len(rates)), rates.ravel(), case_rate)


@dataclass(frozen=True)
class LevelRates:
    """Annual rates of shaking, by asset and cell. That beyond a curve's end is counted there."""

    rate: Floats
    rate_below_start: Floats  # not counted: what the curve's first slope would add, carried on
    end_rate: Floats  # by asset
    end_cell: Ints
    others: Floats | None = None  # `OtherCauses.chance`, in the cells that matter


def case_rates(case_rate: Floats, anchor: Ints, amplification: Floats) -> Floats:
    """By case, asset and cell, the annual rate of shaking. The first cell has all that is weaker.

    λ(lower edge / amplification) − λ(upper edge / amplification)

    λ is straight between the edges of `levels`. Source: as `level_rates`.
    """
    anchors, own = np.unique(anchor, return_inverse=True)
    passed = exceedance_rates(np.pad(case_rate[:, anchors].astype(float), ((0, 0), (0, 0), (0, 1))))
    position = levels.position((LN_EDGES - np.log(amplification)[:, None]) / np.log(10)) + 0.5
    # The lowest level stands for the earthquakes that are not felt, which no ground amplifies.
    position = position.clip(1, case_rate.shape[2] - 1e-9)
    position[:, 0], position[:, -1] = 0, case_rate.shape[2] - 1e-9
    below = position.astype(int)
    low, high = passed[:, own[:, None], below], passed[:, own[:, None], below + 1]
    return -np.diff(low + (position - below) * (high - low)).clip(max=0)


def level_rates(
    curves: CurvePoints, curve: Ints, amplification: Floats, motion_beta: float = 0
) -> LevelRates:
    """By asset, the annual rate of shaking in each cell.

    λ(lower edge / amplification) − λ(upper edge / amplification), then spread by a normal of
    deviation `motion_beta` in ln x

    The rate of exceedance λ is straight between a curve's points on log-log axes, or straight in ln
    x down to a zero. Valid for curves of two points or more that lack the scatter if `motion_beta`
    is given, and for amplitudes from 0.01 to 10,000 in the curve's unit. Source: the cells are
    ours; the scatter is Tsunei and Koike (2013), equations 32 and 33.
    """
    shift, last = np.log(amplification), curves.first[curve + 1] - 1
    rate, below = _cells(curves.first, curves.ln_intensity, curves.rate, curve, shift, LN_EDGES)
    if motion_beta:  # Tsunei and Koike (2013), equations 32 and 33
        rate, below = (
            gaussian_filter1d(cell_rates, motion_beta / STEP_LN, mode="reflect", truncate=6)
            for cell_rates in (rate, below)
        )
    end_cell = np.searchsorted(LN_EDGES, curves.ln_intensity[last] + shift, side="right") - 1
    return LevelRates(rate, below, curves.rate[last], end_cell.clip(0, len(INTENSITY) - 1))


@njit(nogil=True, cache=True)
def _cells(
    first: Ints, ln_x: Floats, rate: Floats, curve: Ints, shift: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    cells = len(edges) - 1
    within, below = np.zeros((len(curve), cells)), np.zeros((len(curve), cells))
    above = np.empty(cells + 1)
    for asset in range(len(curve)):
        start, last = first[curve[asset]], first[curve[asset] + 1] - 1
        slope = 0.0
        if rate[start + 1] > 0 and ln_x[start + 1] > ln_x[start]:
            slope = np.log(rate[start] / rate[start + 1]) / (ln_x[start + 1] - ln_x[start])
        at, carried = start, 0.0
        for edge in range(cells + 1):
            x = edges[edge] - shift[asset]
            while at < last and ln_x[at + 1] < x:
                at += 1
            extra = 0.0
            if x <= ln_x[start]:
                above[edge] = rate[start]
                extra = rate[start] * np.expm1(min(slope * (ln_x[start] - x), 50.0))
            elif at == last or edge == cells:
                above[edge] = 0.0
            else:
                share = (x - ln_x[at]) / (ln_x[at + 1] - ln_x[at])
                falls = (rate[at + 1] / rate[at]) ** share if rate[at + 1] > 0 else 1 - share
                above[edge] = rate[at] * falls
            if edge:
                within[asset, edge - 1] = max(above[edge - 1] - above[edge], 0.0)
                below[asset, edge - 1] = carried - extra
            carried = extra
    return within, below


_ASSETS_PER_CHUNK = 256
# Where a smooth risk curve is tabulated, as shares of the span from least to greatest loss.
_HALF = np.concatenate([np.geomspace(1e-7, 0.04, 40), np.linspace(0.06, 0.5, 23)])
_SHARES = np.concatenate([[0], _HALF, 1 - _HALF[-2::-4], [1]])


@dataclass(frozen=True)
class AssetsOnCurves:
    """Assets under their hazard curves."""

    assets: Assets
    curves: CurvePoints
    measure: str  # of the hazard curves
    curve: Ints  # by asset
    amplification: Floats
    motion_beta: float = 0.0

    def chunks(self) -> list[slice]:
        return slices(0, len(self.assets), 32 if self.assets.others else _ASSETS_PER_CHUNK)

    def shaken(self, rows: slice) -> tuple[Assets, LevelRates, slice]:
        """Return some assets, their annual rates of shaking, and the cells that matter.

        Those run from just below where any chance of damage passes 1e-13, or from the earliest end
        of a curve, to the last cell with any shaking.
        """
        assets = self.assets.take(rows)
        at, by_case = (self.curve[rows], self.amplification[rows]), None
        if self.curves.case_rate is None:
            shaken = level_rates(self.curves, *at, self.motion_beta)
        else:
            rate = (by_case := case_rates(self.curves.case_rate, *at)).sum(axis=0)
            last = ((rate > 0) * np.arange(rate.shape[1])).max(axis=1)
            shaken = LevelRates(rate, 0 * rate, np.zeros(len(rate)), last)
        every = 10  # a coarse look is enough to find where damage starts
        harmful = assets.in_state(INTENSITY[::every], self.measure)[:, 1:].max((0, 1)) > 1e-13
        if assets.others:
            harmful |= INTENSITY[::every] >= assets.others.least_shaking
        stop = 1 + max(
            shaken.end_cell.max(), np.flatnonzero(shaken.rate.any(axis=0)).max(initial=0)
        )
        start = max(int(np.argmax(harmful)) - 1, 0) * every
        cells, share = slice(min(start, shaken.end_cell.min()), stop), None
        if by_case is not None:  # water needs no shaking, so weaker earthquakes count too
            by_case[..., cells.start] += by_case[..., : cells.start].sum(axis=2)
            shaken.rate[:, cells.start] = by_case[..., cells.start].sum(axis=0)
            share = by_case[..., cells] / shaken.rate[:, cells].clip(min=1e-300)
            share[0] += shaken.rate[:, cells] == 0  # so that the chances add up to 1 everywhere
        if assets.others:
            shaken = replace(shaken, others=assets.others.chance(INTENSITY[cells], share))
        return assets, shaken, cells


@dataclass(frozen=True)
class StateRates:
    state_rate: Floats  # by asset and state; that of state 0 is set to 0
    loss_beyond_end: Floats  # by asset: the most that shaking past its curve's end could add
    loss_below_start: Floats  # by asset: an estimate of what weaker shaking would add
    by_cause: Floats  # `Assets.by_cause`

    def by_state(self, assets: Assets) -> Floats:
        """Annual expected loss by asset, state and kind of consequence.

        the state's annual rate × its mean loss

        In money a year, for the assets that were integrated. Source: Sano, equation 2.1,
        undiscounted.
        """
        return self.state_rate[..., None] * assets.state_loss

    def count(self, assets: Assets, name: str) -> Floats:
        """By asset, the expected number a year of one of its `counts`, such as deaths.

        Σ over states and branches of the state's rate × the branch's chance × the count

        Nothing is counted in state 0. Source: Sano, equation 2.1, with a count in place of a cost.
        """
        return np.einsum("as,asb,asb->a", self.state_rate, assets.chance, assets.counts[name])


def state_rates(exposure: AssetsOnCurves, workers: Workers = SERIAL) -> StateRates:
    """The annual rate of each state, and the loss that the ends of the hazard curves may hide.

    λ(state) = Σ over cells of P(state | the cell's intensity) × the cell's rate

    Rates are per year, and losses in money a year. Valid if damage is repaired before the next
    earthquake. Source: Sano, equation 2.1; the two measures of hidden loss are ours.
    """

    def chunk(rows: slice) -> StateRates:
        assets, shaken, cells = exposure.shaken(rows)
        at, others = (INTENSITY[cells], exposure.measure), shaken.others
        chance = assets.in_state(*at, others)
        chance[:, 0] = 0
        loss = assets.state_loss.sum(axis=2)

        def state_rate(rate: Floats) -> Floats:
            return np.einsum("asc,ac->as", chance, rate[:, cells])

        at_end = chance[np.arange(len(assets)), :, shaken.end_cell - cells.start]
        shortfall = loss.max(axis=1) - (at_end * loss).sum(axis=1)
        return StateRates(
            state_rate(shaken.rate).clip(min=0),
            (shaken.end_rate * shortfall).clip(min=0),
            (state_rate(shaken.rate_below_start) * loss).sum(axis=1).clip(min=0),
            assets.by_cause(*at, None if others is None else others * shaken.rate[:, None, cells]),
        )

    parts = list(workers.map(chunk, exposure.chunks()))
    return StateRates(
        *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(StateRates))
    )


def loss_at_rates(outcome_rate: Floats, loss: Floats, rates: Floats) -> Floats:
    """By asset, the least loss exceeded at each annual rate or less. Outcomes are columns.

    L(r) = the least L for which the outcomes above L have a total rate of r or less

    In the unit of `loss`, which must be 0 or more. Given chances in place of rates, it is a
    quantile. Source: a standard result.
    """
    order = np.argsort(-loss, axis=1, kind="stable")
    passed = np.take_along_axis(outcome_rate, order, axis=1).cumsum(axis=1)
    ordered = np.pad(np.take_along_axis(loss, order, axis=1), ((0, 0), (0, 1)))
    return np.take_along_axis(ordered, (passed[..., None] <= rates).sum(axis=1), axis=1)


def smooth_loss_at_rates(
    exposure: AssetsOnCurves, rows: slice, loss: Floats, rates: Floats
) -> Floats:
    """`loss_at_rates`, with the beta distribution of loss at each intensity.

    G(c) = Σ over cells of the cell's rate × P(loss > c | its intensity), solved for c

    In money, for rates per year above 0. G is tabulated, and interpolated in log rate; a loss under
    1e-4 of the least that damage brings is given as 0. Source: Tsunei and Koike (2013), equation
    33.
    """
    assets, shaken, cells = exposure.shaken(rows)
    chance = assets.in_state(INTENSITY[cells], exposure.measure, shaken.others)
    values = loss.reshape(len(loss), -1)
    top = values.max(axis=1, keepdims=True)
    # The curve steps at the least loss that damage brings, so it is tabulated from there.
    low = np.where(values > 0, values, top).min(axis=1, keepdims=True)
    points = np.hstack([low * _SHARES[:-1], low * (1 - 1e-9), low + (top - low) * _SHARES])
    points = np.sort(np.hstack([points, top * (1 - 1e-9)]), axis=1)
    exceeding = LossDistribution.of(chance, assets.chance, loss).exceeding(points)
    curves = np.minimum.accumulate(
        np.einsum("acl,ac->al", exceeding, shaken.rate[:, cells]), axis=1
    )
    losses = np.array(
        [
            np.interp(-np.log(rates), -np.log(curve.clip(min=1e-300)), losses_tabulated)
            for curve, losses_tabulated in zip(curves, points, strict=True)
        ]
    )
    return np.where(losses > 1e-4 * low, losses, 0)  # the beta has a spike just above zero


@dataclass(frozen=True)
class RiskCurves:
    """Reads each asset's loss at annual rates: by `loss_at_rates`, or else smoothly."""

    exposure: AssetsOnCurves
    annual: StateRates
    smooth: bool

    def of(
        self, losses: Callable[[Floats], list[Floats]], rates: Floats, workers: Workers
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield some assets at a time, and their curves by asset, loss and rate.

        `losses` turns `Assets.loss` into those whose curves are wanted, by state and branch.
        """
        exposure, assets = self.exposure, self.exposure.assets

        def curve(rows: slice, loss: Floats) -> Floats:
            if self.smooth and loss.any():
                return smooth_loss_at_rates(exposure, rows, loss, rates)
            rate = self.annual.state_rate[rows, :, None] * assets.chance[rows]
            return loss_at_rates(rate.reshape(len(loss), -1), loss.reshape(len(loss), -1), rates)

        def chunk(rows: slice) -> Floats:
            return np.stack([curve(rows, loss) for loss in losses(assets.loss[rows])], axis=1)

        chunks = slices(0, len(assets), 16 if self.smooth else 2048)
        for rows, curves in zip(chunks, workers.map(chunk, chunks), strict=True):
            yield rows, curves
            workers.progress("risk curves", rows.stop / len(assets))

    def whole_loss(self, rates: Floats, workers: Workers) -> Floats:
        """Return by asset and rate the loss of all kinds together."""
        parts = self.of(lambda loss: [loss.sum(axis=3)], rates, workers)
        return np.concatenate([curves[:, 0] for _, curves in parts])


def worst_state_probability(state_rate: Floats) -> Floats:
    """By asset and state, the chance that it is the worst state of a year.

    exp(−Σ λ of worse states) × (1 − exp(−λ)), whose second factor is 1 for state 0

    Rates λ are per year, mildest first. Valid for Poisson earthquakes. Source: a standard result.
    """
    worse = state_rate[:, ::-1].cumsum(axis=1)[:, ::-1] - state_rate
    rate = np.where(np.arange(state_rate.shape[1]), state_rate, np.inf)
    return (np.exp(-worse) * -np.expm1(-rate)).clip(0, 1)


def loss_function(assets: Assets, intensity: Floats, measure: str, level: float) -> Floats:
    """The mean loss, the PML, and the outcomes' exact quantile, each by asset and intensity.

    The mean is Σ loss × chance. The PML is the quantile at `level` of `LossDistribution`.

    In money, for a level between 0 and 1. Source: Tsunei and Koike (2013), equations 25 to 31. The
    exact quantile is ours, since the beta fits badly where the worst outcome is rare and large.
    """
    chance, loss = assets.in_state(intensity, measure), assets.loss.sum(axis=3)
    fitted = LossDistribution.of(chance, assets.chance, loss)
    outcome = (chance[:, :, None] * assets.chance[..., None]).reshape(
        len(assets), -1, len(intensity)
    )
    values, tail = loss.reshape(len(assets), -1), np.array([1 - level])
    exact = [loss_at_rates(outcome[..., at], values, tail) for at in range(len(intensity))]
    return np.array([fitted.mean, fitted.quantile(level), np.hstack(exact)])
