"""Derailment in an earthquake, after Hatakeyama, Shibata, Toyooka, Sakai and Murono."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..constants import GAL_PER_G

LEVEL_DUCTILITY = (1.0, 2.0, 4.0)  # the bounds between levels 1 to 4
MINUTES_PER_DAY = 1440
_DERAILED = np.array([0, 1, 1])  # by branch


@dataclass(frozen=True)
class Consequences:
    """What a level of damage brings, by section and state, with an axis of 1 for the branch."""

    structure_per_m: Floats
    equipment_per_m: Floats
    equipment_share: Floats
    days_stopped: Floats
    run_in_probability: Floats
    # The rest come only with a derailment.
    days_stopped_derailed: Floats
    cars_destroyed: Floats
    cars_repaired: Floats
    crew_deaths: Floats
    passenger_deaths: Floats
    injuries: Floats


@dataclass(frozen=True)
class UnitPrices:
    """The price in money of one car, one casualty or one day."""

    car_destroyed: float
    car_repaired: float
    crew_death: float
    passenger_death: float
    injury: float
    day_stopped: float


def derailing_ductility(period_s: Floats, yield_coefficient: Floats, limit_cm_s: Floats) -> Floats:
    """The ductility μ at which acceleration × period / 2π passes the limit, and a train derails.

    μ = r up to 1, and r² beyond, where r = limit / (Kh g T / 2π)

    T is in s and the limit in cm/s; all must be above 0. Acceleration grows with ductility up to
    yield. Beyond, it stays, and the period grows as √μ. Source: Hatakeyama et al., equations 1 and
    2, with our reading of their nomogram, whose figure we lack.
    """
    ratio = limit_cm_s / (yield_coefficient * GAL_PER_G * period_s / (2 * np.pi))
    return np.where(ratio <= 1, ratio, ratio**2)


def presence(
    trains_per_day: Floats, section_m: Floats, train_m: Floats, speed_km_h: Floats
) -> Floats:
    """The share of the day for which some part of a train is in the section.

    trains a day × (section + train) / speed / 24 h

    Lengths are in m and speed in km/h. Valid if no two trains overlap; it is not capped at 1.
    Source: ours, for the first question of the event tree of Hatakeyama et al.
    """
    return trains_per_day * (section_m + train_m) / (1000 * speed_km_h) / 24


def timetabled_presence(enters_min: Floats, minutes: Floats) -> float:
    """The share of the day with at least one train.

    the length of the union of the stays / 1,440 minutes

    Entries are in minutes from midnight. Stays are a day at most, and may run past midnight.
    Source: ours, for the first question of the event tree of Hatakeyama et al.
    """
    start = np.concatenate([enters_min % MINUTES_PER_DAY - day for day in (0, MINUTES_PER_DAY)])
    order = np.argsort(start)
    begins, ends = (t[order].clip(0, MINUTES_PER_DAY) for t in (start, start + np.tile(minutes, 2)))
    covered = np.maximum.accumulate(np.append(0, ends))[:-1]
    return float((ends - np.maximum(begins, covered)).clip(min=0).sum() / MINUTES_PER_DAY)


def branches(present: Floats, shaken_off: Floats | Ints, runs_in: Floats) -> Floats:
    """The event tree's chances, last axis: no derailment, by shaking, by running into damage.

    by shaking = p s, and by running in = p (1 − s) r

    p, s and r are the three arguments, each a probability given those before it. One train is
    counted. Source: Hatakeyama et al., their event tree.
    """
    by_shaking, by_running = present * shaken_off, present * (1 - shaken_off) * runs_in
    return np.stack([1 - by_shaking - by_running, by_shaking, by_running], axis=-1)


def states(sections: int) -> tuple[Ints, Ints]:
    """By section and state: 1 if its shaking would throw a train off, and its level from 0.

    There are eight states: the four levels without such shaking, and then with it. Source: the
    levels are those of Hatakeyama et al.; the order is that of `event_tree.Assets`.
    """
    return np.divmod(np.tile(np.arange(8), (sections, 1)), 4)


def losses(length_m: Floats, level: Consequences, prices: UnitPrices) -> Floats:
    """Loss by section, state, branch and kind: structure, equipment, cars, casualties, operation.

    Structure and equipment cost length × price per m, the latter times its share. Cars and
    casualties cost count × price, if a train derails. Operation costs days stopped × price.

    In money, for one train, with the whole length of a damaged section repaired. Source:
    Hatakeyama et al., tables 1 and 2.
    """
    length_m = length_m[:, None, None]
    structure = length_m * level.structure_per_m
    equipment = length_m * level.equipment_per_m * level.equipment_share
    cars = level.cars_destroyed * prices.car_destroyed + level.cars_repaired * prices.car_repaired
    casualties = (
        level.crew_deaths * prices.crew_death
        + level.passenger_deaths * prices.passenger_death
        + level.injuries * prices.injury
    )
    kinds = (
        structure,
        equipment,
        _DERAILED * cars,
        _DERAILED * casualties,
        days_stopped(level) * prices.day_stopped,
    )
    return np.stack(np.broadcast_arrays(*kinds), axis=-1)


def days_stopped(level: Consequences) -> Floats:
    """By section, state and branch, the days for which it stops its line.

    They are those with a derailment on the branches that have one. The source is as `losses`.
    """
    return np.where(_DERAILED, level.days_stopped_derailed, level.days_stopped)


def counts(level: Consequences) -> tuple[Floats, ...]:
    """Derailments by shaking, derailments by running into damage, deaths, and injuries.

    Each is a number in one earthquake, by section, state and branch. Deaths are the crew's plus
    the passengers', and nobody is hurt without a derailment. The range and source are as `losses`.
    """
    deaths = _DERAILED * (level.crew_deaths + level.passenger_deaths)
    return tuple(np.broadcast_arrays([0, 1, 0], [0, 0, 1], deaths, _DERAILED * level.injuries))
