"""Railway track as segments, the structures on them, and the units that can be damaged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects, repeated
from ..risk.damage import Units, ln_levels, reached
from ..risk.earthquakes import Earthquakes
from ..risk.integration import Exposure, tabulated
from ..works.retrofit import strengthened
from .line import Line, units_along
from .omine_2011 import damage_function

POOLED = -1  # the structure of a segment that takes the pooled shares


class StructureCurves(NamedTuple):
    """Each structure's fragility curves, and the loss and repair time of each damage state."""

    name: Objects
    measure: Objects
    unit_m: Floats  # the length that is damaged as one
    timed: Bools  # whether it has times of repair
    # The rest are by structure and state, mildest first.
    median: Floats  # infinite where a structure has fewer states
    beta: Floats
    loss_per_m: Floats
    days_median: Floats
    days_beta: Floats

    def chance_reached(self, structure: int) -> Floats:
        """Return the chance of each state or a worse one, by state and intensity level."""
        own = structure, np.isfinite(self.median[structure])
        return reached(ln_levels(self.measure[structure]), self.median[own], self.beta[own])

    def mean_functions(self, structure: Ints, amount: Floats) -> tuple[Ints, Floats]:
        """Return each entry's function, and the functions: a state's mean `amount`, by level."""
        used, function = np.unique(structure, return_inverse=True)
        means = [
            damage_function(self.chance_reached(at), amount[at, np.isfinite(self.median[at])])
            for at in used
        ]
        return function, tabulated(np.array(means))

    def with_stronger(self, strength: float) -> "StructureCurves":
        """Return these structures, and then each again as it is with `strength` times as much."""
        median, beta, own = self.median.copy(), self.beta.copy(), np.isfinite(self.median)
        in_jma = (self.measure == "jma_intensity")[np.nonzero(own)[0]]
        after = strengthened(median[own, None], beta[own, None], in_jma, strength, "pgv_cm_s")
        median[own], beta[own] = map(np.ravel, after)
        stronger = self._replace(median=median, beta=beta)
        return StructureCurves(*map(np.concatenate, zip(self, stronger, strict=True)))


class TrackUnits(NamedTuple):
    """Rows of like units in one segment. A unit that spans segments has a row in each."""

    segment: Ints
    units: Ints
    length_m: Floats  # of each
    key: Keys
    line_key: Keys
    structure: Ints

    def take(self, rows: Ints | Bools) -> "TrackUnits":
        columns: list[np.ndarray] = list(self)
        return TrackUnits(*(column[rows] for column in columns))

    def damageable(self, curves: StructureCurves, correlation: float) -> tuple[Units, Floats]:
        """Return them with their curves, and the loss of each by state, from the undamaged."""
        at = self.structure
        fragility = curves.measure[at], curves.median[at], curves.beta[at]
        units = Units(self.segment, self.units, self.key, self.line_key, *fragility, correlation)
        return units, from_undamaged(self.length_m[:, None] * curves.loss_per_m[at])


@dataclass(frozen=True)
class Track:
    """Some lines' segments, in order along each. Arrays are by segment."""

    line_names: Sequence[str]
    line: Ints
    stretch: Ints  # between two stations, numbered over all the lines
    structure: Ints  # among `curves`, or POOLED
    own_name: Objects  # of the structure, which may have another's curves
    exposure: Exposure  # each one's length in m, and its mean loss per m
    counted: Floats  # the share that counts in a total, not being an earlier line's track too
    route_km: Floats  # by stretch, how far trains go on it
    curves: StructureCurves
    pooled_shares: Mapping[int, float]  # by structure
    seed: int
    singly: bool  # whether each unit has rows of its own, as repairs and retrofits need

    @property
    def structures(self) -> Ints:
        """The structures that any of the track has."""
        own = set(self.structure) - {POOLED}
        return np.array(sorted(own.union(self.pooled_shares if POOLED in self.structure else ())))

    @property
    def is_shared(self) -> bool:
        return bool((self.counted < 1).any())

    @property
    def first_of_stretch(self) -> Ints:
        return np.flatnonzero(np.diff(self.stretch, prepend=-1))

    def segments_with(self, structure: int) -> Bools:
        pooled = (self.structure == POOLED) & (structure in self.pooled_shares)
        return np.asarray(pooled | (self.structure == structure))

    @cached_property
    def units(self) -> TrackUnits:
        """The units of all the lines. A pooled run has each structure's spread along it."""
        parts = []
        for line, run, first, end in self._runs():
            own = int(self.structure[first])
            for structure, share in (self.pooled_shares if own == POOLED else {own: 1.0}).items():
                at, number, count, length_m = units_along(
                    share * self.exposure.size[first:end], self.curves.unit_m[structure]
                )
                if self.singly:
                    row, nth = repeated(count)
                    at, number, length_m = at[row], number[row] + nth, length_m[row]
                    count = np.ones_like(row)
                identity = f"{line}\0{run}\0{self.curves.name[structure]}"
                key = draws.bits(draws.keys(self.seed, "track", [identity]), number)
                line_key = draws.keys(self.seed, "line", [line]).repeat(len(at))
                parts.append((first + at, count, length_m, key, line_key, 0 * at + structure))
        return TrackUnits(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def spans(self) -> Floats:
        """Where in its unit each row of single units begins and ends, in lengths of one repair job.

        A structure's own unit is one job. A pooled share may be a sliver, which counts for its
        length.
        """
        units = self.units
        unit = np.unique(units.key, return_inverse=True)[1]
        order, whole_m = np.lexsort((units.segment, unit)), np.bincount(unit, units.length_m)
        end_m = np.empty(len(unit))
        end_m[order] = units.length_m[order].cumsum()
        end_m -= (whole_m.cumsum() - whole_m)[unit]
        is_pooled = self.structure[units.segment] == POOLED
        job_m = np.where(is_pooled, self.curves.unit_m[units.structure], whole_m[unit])
        return np.column_stack([end_m - units.length_m, end_m]) / job_m[:, None]

    def lines(
        self, earthquakes: Earthquakes, correlation: float | None, shared_once: bool = False
    ) -> dict[str, Line]:
        """Return each line by name. Its damage is drawn only if it has a `correlation`.

        With `shared_once` the lines add up: each lacks the track that an earlier one has too.
        """
        lines, share = {}, self.counted if shared_once else np.ones(len(self.line))
        for number, name in enumerate(self.line_names):
            at = np.flatnonzero(self.line == number)
            if not share[at].any():
                continue
            size_m, function = self.exposure.size[at] * share[at], self.exposure.function[at]
            exposure = replace(self.exposure, place=at - at[0], size=size_m, function=function)
            damage: tuple = ()
            if correlation is not None:
                own = self.units.take(self.line[self.units.segment] == number)
                length_m = own.length_m * share[own.segment]
                own = own._replace(segment=own.segment - at[0], length_m=length_m)
                damage = own.damageable(self.curves, correlation)
            lines[name] = Line(earthquakes.at(at), exposure, *damage)
        return lines

    def _runs(self) -> Iterator[tuple[str, int, int, int]]:
        """Yield each run of one structure: its line, its number from 1, and its segments' range."""
        for number, name in enumerate(self.line_names):
            at = np.flatnonzero(self.line == number)
            structure, own_name = self.structure[at], self.own_name[at]
            changes = (structure[1:] != structure[:-1]) | (own_name[1:] != own_name[:-1])
            for run, (first, end) in enumerate(pairwise([at[0], *at[1:][changes], at[-1] + 1]), 1):
                yield name, run, first, end


def from_undamaged(by_state: Floats) -> Floats:
    """Add a first column, of zeros, for the undamaged state."""
    return np.pad(by_state, ((0, 0), (1, 0)))
