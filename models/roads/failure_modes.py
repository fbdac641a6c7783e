"""The compiled loops over the failure modes by which links can close."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints, Keys

POISSON, STRETCHES, STRUCTURE = 0, 1, 2
CAUSE_NAMES = "shaking", "liquefaction", "landslide", "tsunami"
_ALL_BUT_SURE = 1 - 1e-15
_TSUNAMI = CAUSE_NAMES.index("tsunami")


class FailureModes(NamedTuple):
    """Failure modes of links. Each leaves its link open on day t, by chance exp(−H).

    With S(t) the chance that a closure outlasts that day:

    POISSON: H = size × the function of shaking, if there is one, × S(t)
    STRETCHES: H = −size × ln(1 − probability × S(t))
    STRUCTURE: H = −ln(1 − probability × Σ over `size` states of the state's function × its S(t))

    In the first two, cutting a link in two changes nothing. A structure's functions are of its own
    cause's intensity. Given those intensities, modes are independent unless they have one key.
    """

    link: Ints
    bridge: Ints  # −1 for the road itself
    key: Keys
    form: Ints
    size: Floats
    probability: Floats
    place: Ints  # of its intensity; −1 if that is already in its size
    function: Ints  # a structure's states follow on from this, worst first
    time: Ints  # its class of time closed; those of further bands or states follow on
    cause: Ints  # among CAUSE_NAMES
    inundation: Ints  # the only one in which it can happen; −1 for any
    cluster: Keys  # Poisson modes with one of these share a factor on their size; 0 for none
    shared: Bools  # whether it is one closure with the modes of its key on other links


class LevelTables(NamedTuple):
    functions: Floats  # by function and intensity level
    band_levels: Floats  # at which a road's next class of time begins
    cluster_factors: Floats  # equally likely


class Conditions(NamedTuple):
    """What the roads meet in some draws."""

    level: Floats  # by draw, layer and place; below −1 where a cause doesn't act
    layer: Ints  # by cause; 0, which is the shaking, for one that the earthquakes lack
    inundation: Ints  # by draw
    keys: Keys  # by draw; none if the draws are nodes of an integral


@njit(nogil=True, cache=True, inline="always")
def _read(functions: Floats, function: int, level: float) -> float:
    x = min(max(level, 0.0), functions.shape[1] - 1.001)
    at = int(x)
    return functions[function, at] + (x - at) * (
        functions[function, at + 1] - functions[function, at]
    )


@njit(nogil=True, cache=True, inline="always")
def _band(band_levels: Floats, level: float) -> int:
    band = 0
    for edge in band_levels:
        band += level >= edge
    return band


@njit(nogil=True, cache=True, inline="always")
def _uniform(key: np.uint64, counter: np.uint64) -> float:
    """Do what `draws.bits` and `draws.uniform` do, since compiled code can't call them."""
    state = key + (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(16)) + 0.5) * 2.0**-48


@njit(nogil=True, cache=True, inline="always")
def _cluster_factor(factors: Floats, cluster: np.uint64, counter: np.uint64) -> float:
    return factors[int(_uniform(cluster, counter) * len(factors))] if cluster else 1.0


@njit(nogil=True, cache=True)
def hazards(
    modes: FailureModes, curves: LevelTables, met: Conditions, outlasting: Floats, factor: Floats
) -> Floats:
    """H by draw, mode and day, from S by draw, class and day.

    Each draw has a `factor` on its Poisson modes, which don't close flooded road. H is as in
    `FailureModes`, but whether a shared closure lasts is drawn for each day, so that all its links
    agree. Source: Torisawa (2014), equations 4-4 and 4-6; that of a structure is the mixture of
    its states.
    """
    _, _, key, form, size, probability, place, function, time, cause, only, cluster, shared = modes
    (functions, band_levels, factors), (level, layer, inundation, keys) = curves, met
    (draws, _, days), water = outlasting.shape, layer[_TSUNAMI]
    result = np.zeros((draws, len(form), days))
    for draw in range(draws):
        for mode in range(len(form)):
            own, mean = time[mode], size[mode]
            if form[mode] == POISSON:
                mean *= factor[draw]
                if len(keys):
                    mean *= _cluster_factor(factors, cluster[mode], keys[draw])
                if place[mode] >= 0:
                    if water and level[draw, water, place[mode]] > -1:
                        continue
                    x = level[draw, 0, place[mode]]
                    mean *= _read(functions, function[mode], x)
                    own += _band(band_levels, x)
                for day in range(days):
                    result[draw, mode, day] = mean * outlasting[draw, own, day]
                continue
            if form[mode] == STRUCTURE:
                x = level[draw, layer[cause[mode]], place[mode]]
                if x < -1:
                    continue
                for state in range(int(mean)):
                    chance = probability[mode] * _read(functions, function[mode] + state, x)
                    for day in range(days):
                        result[draw, mode, day] += chance * outlasting[draw, own + state, day]
                mean = 1.0
            elif only[mode] < 0 or only[mode] == inundation[draw]:
                for day in range(days):
                    result[draw, mode, day] = probability[mode] * outlasting[draw, own, day]
            else:
                continue
            for day in range(days):
                closed = result[draw, mode, day]
                if shared[mode] and form[mode] == STRUCTURE and len(keys):
                    closed = 1.0 * (_uniform(key[mode] + np.uint64(day), keys[draw]) < closed)
                result[draw, mode, day] = -mean * np.log1p(-min(closed, _ALL_BUT_SURE))
    return result


@njit(nogil=True, cache=True)
def hazards_of_ground(
    modes: FailureModes,
    owner: Ints,
    square: Keys,
    level: Floats,
    failing: Floats,
    weights: Floats,
    functions: Floats,
    outlasting: Floats,
    total: Floats,
) -> None:
    """Add to `total`, by owner and day, the H of structures that close only if their ground fails.

    exp(−H) = E[Π over squares of (1 − P × the chance that any structure there is closed)]

    Modes are in order of owner, cause, square and key. By mode, `level` is its intensity if the
    ground fails, and `failing` has its P and then its P at each node of the mean E, which is over
    what the squares share. Source: ours.
    """
    days, count, cause, key = outlasting.shape[1], len(owner), modes.cause, modes.key
    all_open = np.ones((len(weights), days))
    closed, worst, first = np.zeros(days), np.zeros(days), 0
    for last in range(count):
        goes_on = last + 1 < count and owner[last + 1] == owner[last]
        goes_on = goes_on and cause[last + 1] == cause[last]
        if goes_on and square[last + 1] == square[last]:
            continue
        top = first + failing[first : last + 1, 0].argmax()
        if failing[top, 0] > 0:
            given = np.ones(days)
            for mode in range(first, last + 1):
                closed[:] = 0
                for state in range(int(modes.size[mode])):
                    chance = _read(functions, modes.function[mode] + state, level[mode])
                    chance *= modes.probability[mode] * failing[mode, 0] / failing[top, 0]
                    for day in range(days):
                        closed[day] += chance * outlasting[modes.time[mode] + state, day]
                ends = mode == last or key[mode + 1] != key[mode]
                for day in range(days):
                    worst[day] = max(worst[day], closed[day])
                    if ends:
                        given[day], worst[day] = given[day] * (1 - worst[day]), 0.0
            for node in range(len(weights)):
                for day in range(days):
                    all_open[node, day] *= 1 - failing[top, 1 + node] * (1 - given[day])
        first = last + 1
        if not goes_on:
            closed[:] = 0
            for node in range(len(weights)):
                for day in range(days):
                    closed[day] += weights[node] * (1 - all_open[node, day])
                    all_open[node, day] = 1
            for day in range(days):
                total[owner[last], day] -= np.log1p(-min(closed[day], _ALL_BUT_SURE))


@njit(nogil=True, cache=True)
def closed(
    modes: FailureModes, curves: LevelTables, met: Conditions, factor: Floats, every: bool
) -> Floats:
    """A row for each closure in some draws: its draw, mode, class of time, and S when it ends.

    The longest ends when H(t) = −ln(1 − u), with u uniform and fixed by the keys of the mode and
    the draw. With `every`, the shorter ones follow as order statistics.

    More shaking only adds closures. Source: ours; Torisawa (2014), equation 5-2, draws
    one time a link, which depends on how roads are cut.
    """
    _, _, key, form, size, probability, place, function, time, cause, only, cluster, _ = modes
    (functions, band_levels, factors), (level, layer, inundation, keys) = curves, met
    found, water = [0.0 for _ in range(0)], layer[_TSUNAMI]
    for draw in range(len(keys)):
        for mode in range(len(key)):
            u, own, mean = _uniform(key[mode], keys[draw]), time[mode], size[mode]
            if form[mode] == STRUCTURE:
                x = level[draw, layer[cause[mode]], place[mode]]
                for state in range(0 if x < -1 else int(mean)):
                    chance = probability[mode] * _read(functions, function[mode] + state, x)
                    if u < chance:
                        found.extend([float(draw), float(mode), float(own + state), u / chance])
                        break
                    u -= chance
                continue
            if place[mode] >= 0:
                mean *= _read(functions, function[mode], level[draw, 0, place[mode]])
            if form[mode] == POISSON:
                mean *= factor[draw] * _cluster_factor(factors, cluster[mode], keys[draw])
                if u >= mean:  # and so is −ln(1 − u)
                    continue
            elif only[mode] >= 0 and only[mode] != inundation[draw]:
                continue
            if place[mode] >= 0:
                if water and level[draw, water, place[mode]] > -1:
                    continue
                own += _band(band_levels, level[draw, 0, place[mode]])
            reached, count = 0.0, 0
            while mean > 0:
                reached -= np.log1p(-u) / mean
                share = (
                    reached if form[mode] == POISSON else -np.expm1(-reached) / probability[mode]
                )
                if share >= 1:
                    break
                found.extend([float(draw), float(mode), float(own), share])
                if not every:
                    break
                count, mean = count + 1, mean - (form[mode] == STRETCHES)
                u = _uniform(key[mode] + np.uint64(count), keys[draw])
    return np.array(found).reshape(-1, 4)
