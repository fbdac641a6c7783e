"""The compiled loops over the ways in which links can close."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Ints, Keys

POISSON, STRETCHES, STRUCTURE = 0, 1, 2
_ALL_BUT_SURE = 1 - 1e-15


class Ways(NamedTuple):
    """Independent ways in which links can close. Each is open on day t with the chance exp(−H).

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


class Laws(NamedTuple):
    functions: Floats  # by function and level of the ladder
    band_rungs: Floats  # at which a road's next class of time begins


@njit(nogil=True, cache=True, inline="always")
def _read(functions: Floats, function: int, rung: float) -> float:
    x = min(max(rung, 0.0), functions.shape[1] - 1.001)
    at = int(x)
    return functions[function, at] + (x - at) * (
        functions[function, at + 1] - functions[function, at]
    )


@njit(nogil=True, cache=True, inline="always")
def _band(band_rungs: Floats, rung: float) -> int:
    band = 0
    for edge in band_rungs:
        band += rung >= edge
    return band


@njit(nogil=True, cache=True, inline="always")
def _uniform(key: np.uint64, counter: np.uint64) -> float:
    """As `draws.bits` and `draws.uniform`, which compiled code can't call."""
    state = key + (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(16)) + 0.5) * 2.0**-48


@njit(nogil=True, cache=True)
def hazards(ways: Ways, laws: Laws, rung: Floats, outlasting: Floats, factor: Floats) -> Floats:
    """H by draw, way and day, from the shaking by draw and place, and S by draw, class and day.

    Each draw has a `factor` on its Poisson ways. H has no unit, and is as in `Ways`. Source:
    Torisawa (2014), equations 4-4 and 4-6; that of a structure is the mixture of its states.
    """
    _, _, _, form, size, probability, place, function, time = ways
    (functions, band_rungs), (draws, _, days) = laws, outlasting.shape
    result = np.empty((draws, len(form), days))
    for draw in range(draws):
        for way in range(len(form)):
            own, mean = time[way], size[way]
            if form[way] == POISSON:
                mean *= factor[draw]
                if place[way] >= 0:
                    x = rung[draw, place[way]]
                    mean *= _read(functions, function[way], x)
                    own += _band(band_rungs, x)
                for day in range(days):
                    result[draw, way, day] = mean * outlasting[draw, own, day]
                continue
            for day in range(days):
                result[draw, way, day] = probability[way] * outlasting[draw, own, day]
            if form[way] == STRUCTURE:
                for state in range(int(mean)):
                    chance = _read(functions, function[way] + state, rung[draw, place[way]])
                    for day in range(days):
                        result[draw, way, day] += chance * outlasting[draw, own + state, day]
                mean = 1.0
            for day in range(days):
                closed = min(result[draw, way, day], _ALL_BUT_SURE)
                result[draw, way, day] = -mean * np.log1p(-closed)
    return result


@njit(nogil=True, cache=True)
def closed(
    ways: Ways, laws: Laws, rung: Floats, counters: Keys, factor: Floats, every: bool
) -> Floats:
    """A row for each closure in some draws: its draw, way, class of time, and S when it ends.

    The longest ends when H(t) = −ln(1 − u), with u uniform and fixed by the way's key and the
    draw's counter. With `every`, the shorter ones follow as order statistics.

    No units. More shaking only adds closures. Source: ours; Torisawa (2014), equation 5-2, draws
    one time a link, which depends on how roads are cut.
    """
    _, _, key, form, size, probability, place, function, time = ways
    (functions, band_rungs), found = laws, [0.0 for _ in range(0)]
    for draw in range(len(counters)):
        for way in range(len(key)):
            u, own, mean = _uniform(key[way], counters[draw]), time[way], size[way]
            if form[way] == STRUCTURE:
                for state in range(int(mean)):
                    chance = _read(functions, function[way] + state, rung[draw, place[way]])
                    if u < chance:
                        found.extend([float(draw), float(way), float(own + state), u / chance])
                        break
                    u -= chance
                continue
            if place[way] >= 0:
                mean *= _read(functions, function[way], rung[draw, place[way]])
            if form[way] == POISSON:
                mean *= factor[draw]
                if u >= mean:  # and so is −ln(1 − u)
                    continue
            if place[way] >= 0:
                own += _band(band_rungs, rung[draw, place[way]])
            reached, count = 0.0, 0
            while mean > 0:
                reached -= np.log1p(-u) / mean
                share = reached if form[way] == POISSON else -np.expm1(-reached) / probability[way]
                if share >= 1:
                    break
                found.extend([float(draw), float(way), float(own), share])
                if not every:
                    break
                count, mean = count + 1, mean - (form[way] == STRETCHES)
                u = _uniform(key[way] + np.uint64(count), counters[draw])
    return np.array(found).reshape(-1, 4)
