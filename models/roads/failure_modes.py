"""The compiled loops over the failure modes by which links can close."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Ints, Keys

POISSON, STRETCHES, STRUCTURE = 0, 1, 2
_ALL_BUT_SURE = 1 - 1e-15


class FailureModes(NamedTuple):
    """Independent failure modes of links. Each leaves its link open on day t, by chance exp(−H).

    With S(t) the chance that a closure outlasts that day:

    POISSON: H = size × the function of shaking, if there is one, × S(t)
    STRETCHES: H = −size × ln(1 − probability × S(t))
    STRUCTURE: H = −ln(1 − Σ over `size` states of the state's function × its S(t))

    In the first two, cutting a link in two changes nothing.
    """

    link: Ints
    bridge: Ints  # −1 for the road itself
    key: Keys
    form: Ints
    size: Floats
    probability: Floats
    place: Ints  # of its shaking; −1 if that is already in its size
    function: Ints  # a structure's states follow on from this, worst first
    time: Ints  # its class of time closed; those of further bands or states follow on


class LevelTables(NamedTuple):
    functions: Floats  # by function and intensity level
    band_levels: Floats  # at which a road's next class of time begins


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


@njit(nogil=True, cache=True)
def hazards(
    modes: FailureModes, curves: LevelTables, level: Floats, outlasting: Floats, factor: Floats
) -> Floats:
    """H by draw, mode and day, from the shaking by draw and place, and S by draw, class and day.

    Each draw has a `factor` on its Poisson modes. H is as in `FailureModes`. Source:
    Torisawa (2014), equations 4-4 and 4-6; that of a structure is the mixture of its states.
    """
    _, _, _, form, size, probability, place, function, time = modes
    (functions, band_levels), (draws, _, days) = curves, outlasting.shape
    result = np.empty((draws, len(form), days))
    for draw in range(draws):
        for mode in range(len(form)):
            own, mean = time[mode], size[mode]
            if form[mode] == POISSON:
                mean *= factor[draw]
                if place[mode] >= 0:
                    x = level[draw, place[mode]]
                    mean *= _read(functions, function[mode], x)
                    own += _band(band_levels, x)
                for day in range(days):
                    result[draw, mode, day] = mean * outlasting[draw, own, day]
                continue
            for day in range(days):
                result[draw, mode, day] = probability[mode] * outlasting[draw, own, day]
            if form[mode] == STRUCTURE:
                for state in range(int(mean)):
                    chance = _read(functions, function[mode] + state, level[draw, place[mode]])
                    for day in range(days):
                        result[draw, mode, day] += chance * outlasting[draw, own + state, day]
                mean = 1.0
            for day in range(days):
                closed = min(result[draw, mode, day], _ALL_BUT_SURE)
                result[draw, mode, day] = -mean * np.log1p(-closed)
    return result


@njit(nogil=True, cache=True)
def closed(
    modes: FailureModes,
    curves: LevelTables,
    level: Floats,
    counters: Keys,
    factor: Floats,
    every: bool,
) -> Floats:
    """A row for each closure in some draws: its draw, mode, class of time, and S when it ends.

    The longest ends when H(t) = −ln(1 − u), with u uniform and fixed by the mode's key and the
    draw's counter. With `every`, the shorter ones follow as order statistics.

    More shaking only adds closures. Source: ours; Torisawa (2014), equation 5-2, draws
    one time a link, which depends on how roads are cut.
    """
    _, _, key, form, size, probability, place, function, time = modes
    (functions, band_levels), found = curves, [0.0 for _ in range(0)]
    for draw in range(len(counters)):
        for mode in range(len(key)):
            u, own, mean = _uniform(key[mode], counters[draw]), time[mode], size[mode]
            if form[mode] == STRUCTURE:
                for state in range(int(mean)):
                    chance = _read(functions, function[mode] + state, level[draw, place[mode]])
                    if u < chance:
                        found.extend([float(draw), float(mode), float(own + state), u / chance])
                        break
                    u -= chance
                continue
            if place[mode] >= 0:
                mean *= _read(functions, function[mode], level[draw, place[mode]])
            if form[mode] == POISSON:
                mean *= factor[draw]
                if u >= mean:  # and so is −ln(1 − u)
                    continue
            if place[mode] >= 0:
                own += _band(band_levels, level[draw, place[mode]])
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
                u = _uniform(key[mode] + np.uint64(count), counters[draw])
    return np.array(found).reshape(-1, 4)
