"""Expected loss and hazard by direct integration, which needs no draws."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ..arrays import Floats, Ints, slices
from ..hazard import levels
from ..hazard.site_hazard import HazardTally, exceedance_rates, level_at_rates, sigma_position
from ..hazard.variability import Variability
from ..parallel import SERIAL, Workers
from .earthquakes import Earthquakes
from .estimates import Estimate
from .fields import Lookup

# A draw's loss is read at the nearest of these finer levels, which is unbiased: 0.07% of PGV off at
# most, or 0.6% where the functions are too many for the processor's cache.
_PARTS_OF_A_LEVEL, _PARTS_IF_MANY, _MANY_FUNCTIONS = 8, 1, 8


@dataclass(frozen=True)
class Exposure:
    """A place may be listed more than once. Loss may be anything that adds, such as closures."""

    place: Ints
    size: Floats  # such as a length
    function: Ints  # each one's row of `loss_per_size`; or that by case of the earthquakes
    loss_per_size: Floats  # by function and intensity level: never falling, and 0 without a cause

    @property
    def by_case(self) -> Ints:
        """`function` by case and entry, with one case if that makes no difference."""
        return np.atleast_2d(self.function)

    def of(self, entries: Ints, share: Floats | float = 1.0) -> "Exposure":
        """Return a share of some entries, which are then at places 0, 1, 2 and so on."""
        size, function = self.size[entries] * share, self.function[..., entries]
        return Exposure(np.arange(len(entries)), size, function, self.loss_per_size)

    @property
    def largest_loss(self) -> float:
        """The loss if every place is shaken to the top of its function.

        Σ size × the function at the highest level

        In the functions' unit. It bounds any one event's loss. Source: ours, to scale bins of loss.
        """
        return float((self.loss_per_size[self.by_case, -1] @ self.size).max())

    def loss_at(self, shaking: Floats) -> Floats:
        """Return the loss of each (rows) at the given levels of shaking.

        size × the function, interpolated in the log of shaking

        Beyond the first and last of `levels` it is flat. Source: Omine et al. (2011), equation
        5. It needs one case.
        """
        position = levels.position(np.log10(shaking.clip(*levels.PGV_CM_S[[0, -1]])))
        below = position.astype(int).clip(max=len(levels.PGV_CM_S) - 2)
        low, high = (self.loss_per_size[self.function[:, None], below + up] for up in (0, 1))
        return self.size[:, None] * (low + (position - below) * (high - low))

    def lookup(self) -> Lookup:
        """Lay the functions out for many draws. It needs one entry for each place, in order."""
        every = np.arange(self.loss_per_size.shape[1])
        used, function = np.unique(self.by_case, return_inverse=True)
        parts = _PARTS_IF_MANY if len(used) > _MANY_FUNCTIONS else _PARTS_OF_A_LEVEL
        fine = np.arange(parts * every[-1] + 1) / parts
        tables = self.loss_per_size[used]
        if parts > 1:
            tables = np.array([np.interp(fine, every, table) for table in tables])
        slope = parts / levels.STEP_LOG10
        return Lookup(
            tables.astype(np.float32).ravel(),
            (function * len(fine)).astype(np.int32),
            self.size.astype(np.float32),
            np.float32(slope),
            np.float32(0.5 - levels.LOWEST_LOG10 * slope),
            np.float32(len(fine) - 1),
        )


def tabulated(loss: Floats) -> Floats:
    """Return a function of the intensity levels, on the last axis, as `Exposure` needs it.

    set to 0 at the lowest level, and then its running maximum

    In its own unit. It must rise with shaking, so that the maximum mends rounding only. Source:
    ours.
    """
    return np.maximum.accumulate(np.where(np.arange(loss.shape[-1]), loss, 0), axis=-1)


_ANCHORS_PER_BLOCK = 16  # whose tables stay in the processor's cache
_PAIRS_PER_CHUNK = 2**16


@dataclass(frozen=True)
class Integrated:
    earthquakes: Earthquakes
    median_motion_loss: Floats  # by event
    mean_loss: Floats  # by event
    ceiling_loss: Floats  # by event, with every place at the cut of the scatter
    level_rate: Floats  # by anchor and level: the rate of that much shaking on the bedrock
    case_rate: Floats  # by case, and then the same; with causes, any less counts as the lowest
    total_loss: Estimate  # the mean, a year or in the one earthquake

    def expected(self, exposure: Exposure) -> Floats:
        """Return the expected loss of each entry of any exposure at these places.

        size × Σ over levels of the level's rate × the function, at the level times the ground

        In the function's unit, a year or in the one earthquake. A function that is a chance gives
        a rate. Between anchors it is interpolated. Source: the risk integral, a standard result.
        """
        entry, anchor, size, shift = _by_anchor(self.earthquakes, exposure)
        function = np.broadcast_to(exposure.by_case, (len(self.case_rate), len(exposure.size)))
        functions = np.ascontiguousarray(exposure.loss_per_size, float)
        parts = size * _expected(self.case_rate, anchor, shift, function[:, entry], functions)
        return np.bincount(entry, parts, len(exposure.size)).astype(float)

    def hazard_curves(self) -> tuple[Floats, Floats]:
        """Return levels of shaking on the bedrock, and by anchor the rate of passing each."""
        # Imported fields make a curve of steps, which thinning would move.
        kept = (
            slice(levels.OF_CURVES.start, None) if self.earthquakes.imported else levels.OF_CURVES
        )
        edges_log10 = (levels.LOG10_PGV - levels.STEP_LOG10 / 2)[kept]
        return 10**edges_log10, exceedance_rates(self.level_rate)[:, kept]

    def bedrock_at(self, annual_rates: Floats) -> Floats:
        """Return by place the shaking on the bedrock that is exceeded at each annual rate."""
        return self.earthquakes.anchors.spread(level_at_rates(self.level_rate, annual_rates).T).T


def integrate(
    earthquakes: Earthquakes, exposure: Exposure | None = None, workers: Workers = SERIAL
) -> Integrated:
    """Return the loss in each event, and the hazard at each anchor.

    mean loss = Σ over places of size × E[function(ground × median × 10^(σ ε))]

    ε is the truncated normal scatter; the median-motion loss has ε = 0, and the ceiling has it at
    the cut. A place between two anchors is shared between them. It holds at any correlation, for
    medians within `levels`. Source: Omine et al. (2011), equation 5; integrating it
    directly is ours.
    """
    fields, variability = earthquakes.by_field(), earthquakes.variability
    rate, none = fields.rate, np.zeros(0, int)
    exposure = exposure or Exposure(none, np.zeros(0), none, np.zeros((1, len(levels.PGV_CM_S))))
    entry, anchor, size, shift = _by_anchor(earthquakes, exposure)
    case = fields.case_of(np.arange(len(rate)))
    events = [np.flatnonzero(case == own) for own in range(case.max(initial=0) + 1)]
    used, function = np.unique(exposure.by_case, return_inverse=True)
    function = np.broadcast_to(function, (len(events), len(exposure.size)))[:, entry]
    functions = _with_means(exposure.loss_per_size[used], variability)
    cut_levels = variability.cut_sigmas / levels.STEP_LOG10
    shape = len(events), len(earthquakes.anchors.place), len(levels.LOG10_PGV)
    case_rate = np.empty(shape, np.float32 if len(events) > 1 else float)

    def block(at: slice) -> Floats:
        count, rows = at.stop - at.start, slice(*np.searchsorted(anchor, [at.start, at.stop]))
        placed = anchor[rows] - at.start, size[rows], shift[rows]
        losses, own = np.zeros((len(rate), 3)), fields.on_anchors(at)
        for number, alike in enumerate(events):
            tables = _gathered(count, *placed, function[number, rows], functions)
            hazard = HazardTally(count, variability)
            for part in slices(0, len(alike), _PAIRS_PER_CHUNK // count):
                chunk = alike[part] if len(events) > 1 else part
                median, sigma = own.bedrock(chunk)
                position, node = levels.position(median), sigma_position(variability, sigma)
                hazard.add(rate[chunk], position, node)
                if rows.stop > rows.start:
                    losses[chunk] = _losses(position, sigma * cut_levels, node, tables)
            case_rate[number, at] = hazard.level_rates()
        return losses

    total = sum(workers.map(block, slices(0, shape[1], _ANCHORS_PER_BLOCK)))
    level_rate = case_rate[0]
    if earthquakes.causes:  # since a tsunami needs no shaking
        level_rate = case_rate.sum(axis=0, dtype=float)
        unfelt = np.bincount(case, rate)[:, None] - case_rate.sum(axis=2, dtype=float)
        case_rate[..., 0] += unfelt.clip(min=0)
    median, mean, ceiling = np.ascontiguousarray(np.transpose(total))
    in_all = fields.total(mean)
    if fields is not earthquakes:
        median, mean, ceiling = np.array([[rate @ median], [rate @ mean], [ceiling.max()]])
    return Integrated(earthquakes, median, mean, ceiling, level_rate, case_rate, in_all)


def on_anchors(earthquakes: Earthquakes, exposure: Exposure) -> tuple[Earthquakes, Exposure]:
    """Move the mean loss to fewer places: each anchor gets its places' functions and ground.

    Drawn there, with anchors H apart, the variance of a long line's within-event scatter is too
    high by about (3H / range)² / 12: 0.1% at 1 km. The loss keeps its unit. Source: ours, by the
    trapezoid rule on the correlation of Jayaram and Baker (2009).
    """
    entry, anchor, size, shift = _by_anchor(earthquakes, exposure)
    bedrock, functions = earthquakes.on_anchors(), exposure.loss_per_size[..., None].copy()
    every, cases = np.arange(len(bedrock.lon)), exposure.by_case[:, entry]
    tables = np.concatenate(
        [_gathered(len(every), anchor, size, shift, f, functions) for f in cases]
    )
    function = np.arange(len(tables)).reshape(len(cases), -1)
    rising = np.maximum.accumulate(tables[..., 0], axis=1)
    return bedrock, Exposure(every, np.ones(len(every)), function, rising)


def failing_as(earthquakes: Earthquakes, surface: Earthquakes) -> Earthquakes:
    """Return earthquakes in another measure x, with their ground failing by the `surface`'s PGV.

    log PGV = its mean + b (log x − its mean), with b the ratio of their standard deviations

    The two have the same events and anchors. In each case and at each anchor, an x stands for the
    PGV that is exceeded as often, so that the ground fails as often. The line is fitted to that,
    weighted by rate × min(PGV / 20 cm/s, 1)³, since weak shaking fails no ground. b is one number
    for all. It is exact for one map with one sigma. Source: ours.
    """
    both, anchors = (earthquakes, replace(surface, case=earthquakes.case)), earthquakes.anchors
    matters, parts = (levels.PGV_CM_S / 20).clip(max=1) ** 3, []
    for at in slices(0, len(anchors.place), _ANCHORS_PER_BLOCK):
        x_rate, y_rate = (integrate(e.on_anchors(at)).case_rate.astype(float) for e in both)
        weight = np.array([x_rate, y_rate * matters])
        for own in np.ndindex(x_rate.shape[:2]):
            x, y, w = (np.append(0, v[own][::-1].cumsum()) for v in (x_rate, y_rate, weight[1]))
            weight[0][own] = np.diff(np.interp(x, y, w))[::-1]
        parts.append(weight @ levels.LOG10_PGV[:, None] ** np.arange(3))
    total, *sums = np.moveaxis(np.concatenate(parts, axis=2), 3, 0)
    mean, square = sums / total.clip(min=1e-300)
    variance = np.sum(total * (square - mean**2), axis=(1, 2)) / max(total[1].sum(), 1e-300)
    varies = variance.min() > levels.STEP_LOG10**2
    slope = round(float(variance[1] / variance[0]) ** 0.5, 3) if varies else 1.0
    x, y = anchors.spread(mean) + np.log10([earthquakes.ground, surface.ground])[:, None]
    causes = tuple(cause.against(slope, y - slope * x) for cause in earthquakes.causes)
    return replace(earthquakes, causes=causes)


def _by_anchor(earthquakes: Earthquakes, exposure: Exposure) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each entry's part at each of its anchors, in order, with its ground in levels."""
    anchors, place = earthquakes.anchors, exposure.place
    anchor = np.concatenate([anchors.lower[place], anchors.upper[place]])
    share = np.concatenate([1 - anchors.fraction[place], anchors.fraction[place]])
    order = np.argsort(anchor, kind="stable")
    order = order[share[order] > 0]
    entry = order % max(len(place), 1)
    shift = np.log10(earthquakes.ground[place[entry]]) / levels.STEP_LOG10
    return entry, anchor[order], exposure.size[entry] * share[order], shift


def _with_means(loss: Floats, variability: Variability) -> Floats:
    """Return by function and level its mean over the scatter at each sigma, and then its value."""
    table = np.repeat(loss[..., None], len(variability.sigma_nodes) + 1, axis=2)
    for node, sigma in enumerate(variability.sigma_nodes):
        mass = variability.masses(sigma, levels.STEP_LOG10)
        for function, padded in enumerate(np.pad(loss, [[0], [len(mass) // 2]], "edge")):
            table[function, :, node] = np.convolve(padded, mass, "valid")
    return table


@njit(nogil=True, cache=True, inline="always")
def _mix(low: float, high: float, fraction: float) -> float:
    return low + fraction * (high - low)


@njit(nogil=True, cache=True, inline="always")
def _shifted(shift: float, count: int) -> tuple[int, float, int, int]:
    """Split a shift into whole levels and a part, and give the levels that stay in a table."""
    whole = int(np.floor(shift))
    first = min(max(-whole, 0), count)
    return whole, shift - whole, first, max(min(count - 1 - whole, count), first)


@njit(nogil=True, cache=True, fastmath=True)
def _gathered(
    anchors: int, anchor: Ints, size: Floats, shift: Floats, function: Ints, functions: Floats
) -> Floats:
    """Return by anchor the sum of its places' functions, against the shaking on the bedrock."""
    _, count, columns = functions.shape
    tables, pending = np.zeros((anchors, count, columns)), 0.0
    for at in range(len(anchor)):
        pending, to = pending + size[at], min(at + 1, len(anchor) - 1)
        alike = anchor[to] == anchor[at] and shift[to] == shift[at] and function[to] == function[at]
        if alike and to > at:
            continue
        table, given = tables[anchor[at]], functions[function[at]]
        whole, part, first, last = _shifted(shift[at], count)
        for level in range(count - last + first):  # those beyond the function's ends
            own, end = (level, 0) if level < first else (level - first + last, count - 1)
            for j in range(columns):
                table[own, j] += pending * given[end, j]
        within = table[first:last].reshape(-1)
        low, high = given[first + whole :].reshape(-1), given[first + whole + 1 :].reshape(-1)
        for i in range(len(within)):
            within[i] += pending * _mix(low[i], high[i], part)
        pending = 0.0
    return tables


@njit(nogil=True, cache=True, fastmath=True)
def _expected(
    case_rate: Floats, anchor: Ints, shift: Floats, function: Ints, functions: Floats
) -> Floats:
    result, count, total = np.zeros(len(anchor)), functions.shape[1], 0.0
    for case in range(len(function)):
        own = function[case]
        for at in range(len(anchor)):
            was = at - 1
            if not (at and anchor[was] == anchor[at] and shift[was] == shift[at]) or (
                own[was] != own[at]
            ):
                rate, given = case_rate[case, anchor[at]], functions[own[at]]
                whole, part, first, last = _shifted(shift[at], count)
                total = rate[:first].sum() * given[0] + rate[last:].sum() * given[-1]
                within, low, high = (
                    rate[first:last],
                    given[first + whole :],
                    given[first + whole + 1 :],
                )
                for i in range(len(within)):
                    total += within[i] * _mix(low[i], high[i], part)
            result[at] += total
    return result


@njit(nogil=True, cache=True)
def _losses(position: Floats, reach_levels: Floats, node: Floats, tables: Floats) -> Floats:
    losses = np.empty((position.shape[0], 3))
    top, last = tables.shape[1] - 1.001, np.uint64(tables.shape[2] - 1)
    one = np.uint64(1)  # unsigned, an index needs no test of its sign
    for event in range(position.shape[0]):
        median, mean, ceiling = 0.0, 0.0, 0.0
        for at in range(position.shape[1]):
            x, y = min(position[event, at], top), node[event, at]
            if x < 0:
                unshaken = tables[at, 0, last]
                median, mean, ceiling = median + unshaken, mean + unshaken, ceiling + unshaken
                continue
            z = min(x + reach_levels[event, at], top)
            i, j, k = np.uint64(x), np.uint64(y), np.uint64(z)
            median += _mix(tables[at, i, last], tables[at, i + one, last], x - i)
            ceiling += _mix(tables[at, k, last], tables[at, k + one, last], z - k)
            narrow = _mix(tables[at, i, j], tables[at, i + one, j], x - i)
            wide = _mix(tables[at, i, j + one], tables[at, i + one, j + one], x - i)
            mean += _mix(narrow, wide, y - j)
        losses[event, 0], losses[event, 1], losses[event, 2] = median, mean, ceiling
    return losses
