"""The repairs that earthquakes leave on lines, how long trains stop, and what retrofits change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from .. import draws
from ..arrays import Bools, Floats, Ints, repeated
from ..hazard.levels import PGV_CM_S
from ..parallel import Workers
from ..repairs import Repairs, Restoration
from ..risk.causes import Block
from ..risk.damage import Damage, Units, shares_of
from ..risk.earthquakes import Earthquakes
from ..risk.fields import Fields
from ..risk.fragility import DamageFunctions
from ..risk.integration import Exposure, Integrated, tabulated
from ..risk.sampling import Draws, sampled, spread_if_rare
from ..risk.screening import EventLosses
from ..works.paired_draws import PairedDraws
from .track import StructureCurves, Track, TrackUnits

# Draws for each of `samples`: a short line can afford more than a network.
_UNIT_DRAWS, _FEWEST_DRAWS, _MOST_DRAWS = 1e6, 8, 200
_INSPECTED_M_PER_JOB = 5000  # in guiding the draws, inspecting so much track counts as one repair


@dataclass(frozen=True)
class Operation:
    """How a railway inspects and repairs its track, and what it earns while trains run."""

    fares_per_day: Floats  # by line
    through_share: float  # of the fares, which is lost while any of the line is stopped
    crews: Ints  # by line, or one number that all share; 0 for no limit
    crew_order: Literal["longest_first", "shortest_first", "along_line"]
    inspected_from_cm_s: Floats  # rising levels of PGV
    inspection_days: Floats  # from each of those
    damage_correlation: float

    def restoration(self, track: Track, stretch: Ints) -> Restoration:
        """Return the crews and the prices of a day, for assets on these stretches."""
        line, fares = track.line[track.first_of_stretch], self.fares_per_day
        share = track.route_km / np.bincount(line, track.route_km)[line]
        local, through = (1 - self.through_share) * fares, self.through_share * fares
        pool = np.arange(len(fares)) % len(self.crews)
        return Restoration(stretch, line, local[line] * share, through, pool, self.crews)


class DaysStopped(NamedTuple):
    """The days stopped and the fares lost, by draw and by stretch or line."""

    stretch_days: sparse.csc_array
    line_days: sparse.csc_array
    line_fares: sparse.csc_array


class Suspension(NamedTuple):
    with_crews: DaysStopped
    unlimited: DaysStopped  # with a crew for every job
    repair_days: sparse.csc_array  # by draw and line, its longest repair, without inspection
    cause_days: sparse.csc_array  # with crews, by draw, and then by line and cause
    stretch_fares_per_day: Floats


class RetrofitOption(NamedTuple):
    """The track as a retrofit, or a package of them, would leave it."""

    covers: Bools  # by retrofit of the package, and row of the track's units
    structure: Ints  # by row, among `curves`
    curves: StructureCurves


class _Repairable(NamedTuple):
    """Rows of single units, or of their parts in each segment, under one option."""

    units: Units
    loss: Floats  # by cause and state, as are the next two
    days_median: Floats
    days_beta: Floats
    asset: Ints
    span: Floats  # where in its unit the row begins and ends, in lengths of one job

    @classmethod
    def of(
        cls,
        units: TrackUnits,
        curves: StructureCurves,
        correlation: float,
        asset: Ints,
        span: Floats,
    ) -> "_Repairable":
        median, beta = curves.days_median[units.structure], curves.days_beta[units.structure]
        return cls(*units.damageable(curves, correlation), median, beta, asset, span)


def job_exposure(track: Track, operation: Operation) -> Exposure:
    """Return an exposure whose loss is the number of repair jobs and inspections."""
    units, every = track.units, np.arange(len(track.line))
    needs_job = np.maximum.accumulate(track.curves.days_median > 0, axis=-1)
    functions, parts = track.functions.mean(needs_job), track.parts
    jobs = sparse.csr_array((np.diff(track.spans)[:, 0], (units.segment, units.structure)))
    inspected = operation.inspected_from_cm_s.min(initial=np.inf) <= PGV_CM_S
    return Exposure(
        np.append(parts.segment, every),
        np.append(jobs[parts.segment, parts.structure], track.exposure.size / _INSPECTED_M_PER_JOB),
        np.pad(track.functions.function, [(0, 0), (0, len(every))], constant_values=len(functions)),
        np.vstack([functions, tabulated(inspected.astype(float))]),
    )


def annual_draws(track: Track, jobs: Integrated, loss: EventLosses, samples: int) -> Draws:
    """Share out the draws by each event's loss, and by its `job_exposure`."""
    spreads = [loss.spread, spread_if_rare(loss.mean), spread_if_rare(jobs.mean_loss.clip(max=1))]
    most = samples * np.clip(_UNIT_DRAWS / len(track.units.key), _FEWEST_DRAWS, _MOST_DRAWS)
    return Draws.of(jobs.earthquakes, spreads, samples, track.seed, most)


def suspension(
    track: Track, operation: Operation, earthquakes: Earthquakes, drawn: Draws, workers: Workers
) -> Suspension:
    """Draw how long each stretch and line stops, with the track as it is."""
    units, correlation = track.units, operation.damage_correlation
    stretch = track.stretch[units.segment]
    as_it_is = _Repairable.of(units, track.curves, correlation, stretch, track.spans)
    fields = Fields(earthquakes, track.seed, workers)
    jobs = _Jobs(fields, [as_it_is], track.first_of_stretch, operation)
    own = operation.restoration(track, np.arange(len(track.route_km)))
    work = partial(_days_stopped, jobs, [own, own.unlimited()] if own.crews.any() else [own])
    *days, repair_days, by_cause = sampled(
        work, drawn.event, drawn.number, 8 * len(stretch), workers
    )
    cases = DaysStopped(*days[:3]), DaysStopped(*days[-3:])
    return Suspension(*cases, repair_days, by_cause, own.part_price)


def _days_stopped(
    jobs: "_Jobs", cases: list[Restoration], event: Ints, number: Ints
) -> list[Floats]:
    (repairs, longest), found = jobs.with_longest(event, number), []
    for case in cases:
        days = case.days(repairs, 0 * case.part)
        found += [days, case.line_days(days), case.cost(days)]
    found.append(case.line_days(days - repairs.wait))
    # A line's stop goes to the cause of its longest repair; with none, to the shaking.
    longest = case.line_days(longest)
    longest[..., 0] += ~longest.any(axis=-1)
    found.append((found[1][..., None] * shares_of(longest, within=1e-6)).reshape(len(event), -1))
    return [values.astype(np.float32) for values in found]


class TrackRetrofits:
    """The works on offer. Arrays are by asset and option, where option 0 is no work.

    `asset` is by row of the track's units. Track that lines share is bought and repaired once.
    """

    def __init__(
        self, track: Track, operation: Operation, retrofits: Sequence[RetrofitOption], asset: Ints
    ) -> None:
        self.track, self._operation, self._asset = track, operation, asset
        units = track.units
        self._units = units = units._replace(length_m=units.length_m * track.counted[units.segment])
        as_it_is = RetrofitOption(np.ones((1, len(asset)), bool), units.structure, track.curves)
        self._options = [as_it_is, *retrofits]
        self.stretch = track.stretch[units.segment[np.unique(asset, return_index=True)[1]]]
        # By option, and then by retrofit of its package and asset.
        self.covered_m = [
            np.array([np.bincount(asset, units.length_m * own) for own in option.covers])
            for option in self._options
        ]
        self.length_m: Floats = np.column_stack(
            [np.bincount(asset, units.length_m * own.covers.any(axis=0)) for own in self._options]
        ).astype(float)
        self.offered = np.column_stack([(each > 0).all(axis=0) for each in self.covered_m])
        self.offered[:, 0] = True
        timed = track.curves.timed[track.structures].all()
        correlation = operation.damage_correlation
        self._repairable = []
        for offered, (_, structure, curves) in zip(self.offered.T, self._options, strict=True):
            rows, curves = offered[asset], curves._replace(days_median=curves.days_median * timed)
            after = units._replace(structure=structure).take(rows)
            self._repairable.append(
                _Repairable.of(after, curves, correlation, asset[rows], track.spans[rows])
            )

    def annual_loss(self, hazard: Integrated) -> Floats:
        """Return the expected cost of repairs, from any integral over the track's earthquakes."""
        units, losses = self._units, []
        for _, structure, curves in self._options:
            own = DamageFunctions(curves.fragility, self.track.causes, units.segment, structure)
            functions = own.function, own.mean(curves.loss_per_m)
            by_unit = hazard.expected(Exposure(units.segment, units.length_m, *functions))
            losses.append(np.bincount(self._asset, by_unit))
        return np.column_stack(losses)

    def paired(self, earthquakes: Earthquakes, drawn: Draws, workers: Workers) -> PairedDraws:
        """Return every option on the same draws of these earthquakes."""
        track, operation = self.track, self._operation
        fields = Fields(earthquakes, track.seed, workers)
        jobs = _Jobs(fields, self._repairable, track.first_of_stretch, operation)
        size = 8 * sum(len(option.asset) for option in self._repairable)
        restoration = operation.restoration(track, self.stretch)
        return PairedDraws(jobs, drawn, restoration, self.offered, size, workers)


@dataclass(frozen=True)
class _Jobs:
    fields: Fields
    options: Sequence[_Repairable]
    first_segment: Ints  # by stretch
    operation: Operation

    def __call__(self, event: Ints, number: Ints) -> Repairs:
        return self.with_longest(event, number)[0]

    def with_longest(self, event: Ints, number: Ints) -> tuple[Repairs, Floats]:
        """Draw each damaged unit's loss and days of repair, and each stretch's days of inspection.

        days = median × exp(β z), with z standard normal, its own, and the same under every option

        A unit that spans segments is one job: it lies at a point drawn evenly along the unit, and
        takes the state there. Inspection goes by a stretch's strongest shaking. Damage is that of
        `Units.damage`. Source: ours, with lognormal times as in Hazus.

        The second array has the first option's longest repair by draw, stretch and cause.
        """
        inspection_days = self.operation.inspection_days
        from_log10 = np.log10(self.operation.inspected_from_cm_s)
        wait = np.zeros((len(event), len(self.first_segment)))
        longest = np.zeros((*wait.shape, len(self.fields.earthquakes.cause_names)))
        found: list[list[list[np.ndarray]]] = [[] for _ in self.options]
        for block in self.fields.blocks(event, number):
            if len(inspection_days):
                strongest = np.maximum.reduceat(block.log10_shaking, self.first_segment, axis=1)
                level = np.searchsorted(from_log10, strongest + 1e-6, side="right")
                wait[block.rows] = np.append(0, inspection_days)[level]
            for entries, units in zip(found, self.options, strict=True):
                jobs, days, (draw, *rest) = self._entries(units, block)
                entries.append([block.rows.start + draw, *rest])
                if entries is found[0]:
                    where = block.rows.start + draw, self._stretch[jobs.row], jobs.cause
                    np.maximum.at(longest, where, days)
        joined = [list(map(np.concatenate, zip(*e, strict=True))) for e in found]
        return Repairs.of(joined, wait), longest

    @cached_property
    def _stretch(self) -> Ints:
        return np.searchsorted(self.first_segment, self.options[0].units.place, side="right") - 1

    def _entries(
        self, option: _Repairable, block: Block
    ) -> tuple[Damage, Floats, list[np.ndarray]]:
        """Return an entry for each job and cause, its own days, and the arrays of `Repairs.of`."""
        damage = option.units.damage_of(block)
        keys = draws.bits(option.units.key[damage.row], block.keys[damage.draw])
        begins, ends = np.floor(option.span[damage.row].T + draws.uniform(keys)).astype(int)
        at, nth = repeated(np.maximum(ends - begins, 1))
        jobs = Damage(*np.array(damage)[:, at])._replace(number=nth)
        state = jobs.row, jobs.cause, jobs.state - 1
        z = ndtri(draws.uniform(draws.bits(keys[at], begins[at] + nth)))
        own_days = option.days_median[state] * np.exp(option.days_beta[state] * z)
        own_days *= (ends > begins)[at]
        loss = option.loss[state] * (nth == 0)
        loss, days = loss * jobs.governs(loss), own_days * jobs.governs(own_days)
        order = self.operation.crew_order if self.operation.crews.any() else None
        rank: np.ndarray = np.zeros(len(days))
        if order == "along_line":
            rank = option.units.place[jobs.row]
        elif order:
            rank = days if order == "shortest_first" else 1 / days.clip(min=1e-9)
        return jobs, own_days, [jobs.draw, option.asset[jobs.row], loss, days, rank]
