"""A line_loss step's repairs: its crews, its fares, and the draws that tell how long it stops."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ...data_contracts.columns import LINE
from ...labels import Label, list_of
from ...models.arrays import Floats, Ints
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.rail.jobs import Jobs, Repairable
from ...models.repairs import Restoration
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, Integrated, integrate, tabulated
from ...models.risk.sampling import Draws, spread_of_harm
from ...models.risk.screening import Outlook
from ...problems import InputError, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from .curves import mean_functions
from .kinds import LineLoss
from .track import Track
from .units import by_state, damageable, from_sound, spans

# Draws for each of `samples`: a short line can afford more than a network.
_UNIT_DRAWS, _FEWEST_DRAWS, _MOST_DRAWS = 1e6, 8, 200


def has_times(settings: LineLoss, step: Step, states: pd.DataFrame, structures: set[str]) -> bool:
    """Whether all these structures have times of repair, which some settings need."""
    timed = set(states.structure[states.days_median.notna()])
    if not (untimed := sorted(structures - timed)):
        return True
    lack = Label(
        "states_untimed",
        "the states of {structures} have no days_median and days_beta",
        structures=list_of(untimed),
    )
    for key in ("fares_per_day", "crews", "inspection_days", "scenarios"):
        if getattr(settings, key):
            raise InputError(step.problem((key,), f"it needs times of repair, but {lack}."))
    if structures & timed:
        message = Label(
            "no_repair_times", "How long trains stop is left out, since {lack}.", lack=lack
        )
        step.note("warning", "no_repair_times", message)
    return False


def by_line(settings: LineLoss, step: Step, key: str, lines: list[str]) -> Floats:
    """A setting that is one number for all lines, or has one for each."""
    given = getattr(settings, key)
    if not isinstance(given, Mapping):
        return np.full(len(lines), given or 0.0)
    path = step.path_of(settings.lines)
    given = Known(step, LINE, lines, path).keys(given, (key,))
    problems = [
        step.problem((key, name), f"{path} has no such line.{suggest(name, lines)}")
        for name in given
        if name not in lines
    ]
    if not problems and (missing := [line for line in lines if line not in given]):
        problems.append(step.problem((key,), f"it has nothing for {listing(missing)}."))
    raise_if_any(problems)
    return np.array([given[line] for line in lines], float)


class LineRepairs:
    def __init__(self, settings: LineLoss, step: Step, track: Track, outlook: Outlook) -> None:
        self._settings, self._step, self.track, self._outlook = settings, step, track, outlook
        self.units = track.all_units.copy()
        self.units[["begins", "ends"]] = spans(self.units)
        levels = sorted(settings.inspection_days.items())
        intensity, self._inspection_days = np.reshape(levels, (-1, 2)).T
        self._inspected_cm_s = convert(intensity, "jma_intensity", "pgv_cm_s")

    def stoppage(self, stretch: Ints) -> Restoration:
        """`stretch` is by asset."""
        settings, stretches, lines = self._settings, self.track.stretches, list(self.track.lines)
        fares, crews = (by_line(settings, self._step, k, lines) for k in ("fares_per_day", "crews"))
        line, km = pd.Index(lines).get_indexer(stretches.line), stretches.route_km
        share = (km / km.groupby(line).transform("sum")).to_numpy()
        pool = np.arange(len(lines)) * isinstance(settings.crews, Mapping)
        local, through = (1 - settings.through_share) * fares, settings.through_share * fares
        by_pool = crews[: pool[-1] + 1].astype(int)
        return Restoration(stretch, line, local[line] * share, through, pool, by_pool)

    def repairable(self, units: pd.DataFrame, states: pd.DataFrame, asset: Ints) -> Repairable:
        correlation = self._settings.damage_correlation or 0.0
        curves, loss = damageable(units, states, self._step.study["seed"], correlation)
        times = (from_sound(by_state(units, states, name)) for name in ("days_median", "days_beta"))
        span = units[["begins", "ends"]].to_numpy()
        return Repairable(curves, asset, span, loss, *times)

    def jobs(self, options: list[Repairable], earthquakes: Earthquakes) -> Jobs:
        return Jobs(
            Fields(earthquakes, self._step.study["seed"], self._step.workers),
            options,
            np.flatnonzero(self.track.segments.stretch.diff() != 0),
            np.log10(self._inspected_cm_s),
            self._inspection_days,
            self._settings.crew_order if self._settings.crews else None,
        )

    @cached_property
    def integrated(self) -> Integrated:
        """Its loss is the number of jobs and inspections, which guides the draws."""
        units = self.units
        function, functions = mean_functions(
            units.structure, self.track.states, lambda rows: (rows.days_median > 0).cummax()
        )
        least_cm_s = self._inspected_cm_s.min(initial=np.inf)
        functions.append(tabulated((least_cm_s <= PGV_CM_S).astype(float)))
        size = (units.ends - units.begins).groupby([units.place, function]).sum()
        place, function = (size.index.get_level_values(at).to_numpy() for at in (0, 1))
        every = np.arange(len(self.track.segments))
        exposure = Exposure(
            np.append(place, every),
            np.append(size, self.track.segments.length_m / 5000),
            np.append(function, np.full(len(every), len(functions) - 1)),
            np.array(functions),
        )
        return integrate(self.track.earthquakes, exposure, self._step.workers)

    @cached_property
    def draws(self) -> Draws:
        earthquakes, samples = self.track.earthquakes, self._settings.samples
        jobs, loss = self.integrated.mean_loss, self._outlook
        spreads = [loss.spread, spread_of_harm(loss.mean), spread_of_harm(jobs.clip(max=1))]
        most = samples * np.clip(_UNIT_DRAWS / len(self.units), _FEWEST_DRAWS, _MOST_DRAWS)
        return Draws.of(earthquakes, spreads, samples, self._step.study["seed"], most)
