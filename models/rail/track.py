"""Railway track as segments, the structures on them, and the units that can be damaged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects, repeated
from ..risk.causes import Cause
from ..risk.damage import Units
from ..risk.earthquakes import Earthquakes
from ..risk.fragility import DamageFunctions, Fragility
from ..risk.integration import Exposure
from .line import Line, units_along

POOLED = -1  # the structure of a segment that takes the pooled shares


class StructureCurves(NamedTuple):
    """Each structure's fragility curves, and the loss and repair time of each damage state."""

    name: Objects
    unit_m: Floats  # the length that is damaged as one
    timed: Bools  # whether it has times of repair
    fragility: Fragility
    # The rest are by structure, cause and state, as its curves are.
    severity: Ints  # among all the structure's states, from 1
    loss_per_m: Floats
    days_median: Floats
    days_beta: Floats

    def with_work(self, causes: Bools, strength: float, prevents: float) -> "StructureCurves":
        """Return these structures, and then each again as `Fragility.after` a work leaves it."""
        after = zip(self.fragility, self.fragility.after(causes, strength, prevents), strict=True)
        twice: dict[str, Any] = {
            name: np.concatenate([own, own])
            for name, own in self._asdict().items()
            if name != "fragility"
        }
        return StructureCurves(**twice, fragility=Fragility(*map(np.concatenate, after)))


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
        """Return them with their curves, and the loss of each by cause and state."""
        rows = self.structure, self.segment, self.units, self.key, self.line_key
        loss = self.length_m[:, None, None] * curves.loss_per_m[self.structure]
        return curves.fragility.units(*rows, correlation), loss


class Parts(NamedTuple):
    """Each segment's structures. One that takes the pooled shares has several."""

    segment: Ints
    structure: Ints
    share: Floats  # of the segment's length


@dataclass(frozen=True)
class Track:
    """Some lines' segments, in order along each. Arrays are by segment."""

    line_names: Sequence[str]
    line: Ints
    stretch: Ints  # between two stations, numbered over all the lines
    structure: Ints  # among `curves`, or POOLED
    own_name: Objects  # of the structure, which may have another's curves
    exposure: Exposure  # each one's length in m, and its mean loss per m from shaking
    counted: Floats  # the share that counts in a total, not being an earlier line's track too
    route_km: Floats  # by stretch, how far trains go on it
    curves: StructureCurves
    pooled_shares: Mapping[int, float]  # by structure
    seed: int
    singly: bool  # whether each unit has rows of its own, as repairs and retrofits need
    causes: Sequence[Cause] = ()  # other than shaking, at the segments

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

    @cached_property
    def parts(self) -> Parts:
        """The parts of all the segments, a structure at a time."""
        share = (self.structure == self.structures[:, None]).astype(float)
        pooled = [self.pooled_shares.get(structure, 0) for structure in self.structures]
        share[:, self.structure == POOLED] = np.array(pooled)[:, None]
        at, segment = np.nonzero(share)
        return Parts(segment, self.structures[at], share[at, segment])

    @cached_property
    def functions(self) -> DamageFunctions:
        """The damage of a unit of each of the `parts`."""
        return DamageFunctions(self.curves.fragility, self.causes, *self.parts[:2])

    def by_segment(self, per_m: Floats) -> Exposure:
        """Return an entry for each segment, from an amount for each of the parts' `functions`."""
        function, mixing = self._mixed
        return replace(self.exposure, function=function, loss_per_size=mixing @ per_m)

    @cached_property
    def _mixed(self) -> tuple[Ints, sparse.csr_array]:
        """Each segment's function by case, and the shares of the parts' functions in those."""
        parts, of_part = self.parts, self.functions.function
        segments, kind = len(self.line), np.searchsorted(self.structures, parts.structure)
        each = np.full((len(of_part), segments, len(self.structures)), -1)
        each[:, parts.segment, kind] = of_part
        share = np.zeros(each.shape[1:])
        share[parts.segment, kind] = parts.share
        distinct, first, function = np.unique(np.vstack(list(each)), True, True, axis=0)
        row, kind = np.nonzero(distinct >= 0)
        entries = share[first[row] % segments, kind], (row, distinct[row, kind])
        return function.reshape(-1, segments), sparse.csr_array(entries)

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
        loss = self.by_segment(self.functions.mean(self.curves.loss_per_m))
        for number, name in enumerate(self.line_names):
            at = np.flatnonzero(self.line == number)
            if not share[at].any():
                continue
            exposure = loss.of(at, share[at])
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
