"""A line_loss step's lines as its earthquakes meet them, with the units that can be damaged."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...data_contracts.rail.track import STRUCTURE_SHARES, STRUCTURE_STATES
from ...models.arrays import Floats
from ...models.rail.line import Line
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.integration import Exposure, Integrated
from ...models.risk.screening import Outlook
from ...steps.step import Step
from ..hazard.maps import has_own_scatter
from ..risk.earthquakes import earthquakes_at
from .curves import chance_reached
from .kinds import LineLoss
from .segments import places_of, priced_segments
from .stretches import stretches_of
from .units import damageable, units_of


class Track:
    def __init__(self, settings: LineLoss, step: Step) -> None:
        self._settings, self._step = settings, step
        self.segments, function, loss_per_m = priced_segments(settings, step)
        self.stretches = stretches_of(self.segments)
        self.states = step.table(settings.loss_model, STRUCTURE_STATES).sort_values("severity")
        self._pooled = step.table(settings.loss_model, STRUCTURE_SHARES).query("share > 0")
        measures = self.states.measure[self.states.structure.isin(self.structures())].unique()
        self._places = replace(
            places_of(settings, step, self.segments),
            measure=measures[0] if len(measures) == 1 else "pgv_cm_s",
            map_measure="pgv_cm_s",
        )
        self.earthquakes, self.events = earthquakes_at(step, settings, self._places)
        self._function, self._loss_per_m = function, loss_per_m
        self.lines = self._lines(np.ones(len(self.segments)))

    def _lines(self, share: Floats) -> dict[str, Line]:
        """With that share of each segment. A line that has none is left out."""
        lines = {}
        for name, at in self.segments.groupby("line", sort=False).indices.items():
            if not share[at].any():
                continue
            rows, every = self.segments.iloc[at].reset_index(drop=True), np.arange(len(at))
            size_m = rows.length_m.to_numpy() * share[at]
            exposure = Exposure(every, size_m, self._function[at], self._loss_per_m)
            damage: tuple = ()
            if (correlation := self._settings.damage_correlation) is not None:
                units = self.units(rows)
                units["length_m"] *= share[at][units.place]
                damage = damageable(units, self.states, self._step.study["seed"], correlation)
            lines[name] = Line(self.earthquakes.at(at), exposure, *damage)
        return lines

    @cached_property
    def in_totals(self) -> "Track":
        """With lines that add up, since each lacks the track that an earlier one has too."""
        if (self.segments.counted == 1).all():
            return self
        once = copy(self)
        once.lines = self._lines(self.segments.counted.to_numpy())
        return once

    def outlooks(self) -> list[Outlook]:
        return [outlook for _, outlook in self.integrated()]

    def integrated(self) -> Iterator[tuple[Integrated, Outlook]]:
        for at, line in enumerate(self.lines.values()):
            self._step.workers.progress("integrating", at / len(self.lines))
            yield line.integrated(self._step.workers)

    def damage(self, name: str, integrated: Integrated) -> pd.DataFrame:
        """A row for each segment, structure and state of a line, with `reached`."""
        rows = self.segments[self.segments.line == name].reset_index(drop=True)
        parts = []
        for structure, states in self.states.groupby("structure"):
            pooled = rows.structure.isna() & (structure in set(self._pooled.structure))
            here = rows[pooled | (rows.structure == structure)]
            curves = chance_reached(states)
            between = self.stretches.name[here.stretch]
            named = here.assign(
                asset=[f"{name}/{segment}/{structure}" for segment in here.segment],
                name=[
                    f"{stretch}, km {start:.2f}–{end:.2f}, {structure}"
                    for stretch, start, end in zip(between, here.start_km, here.end_km, strict=True)
                ],
                part=[f"{stretch}, {structure}" for stretch in between],
            )[["asset", "name", "part", "geometry"]]
            ones = np.ones(len(here))
            for at, curve in enumerate(curves if len(here) else ()):
                chance = Exposure(
                    here.index.to_numpy(), ones, 0 * here.index.to_numpy(), curve[None]
                )
                state = {"state": states.state.iloc[at], "severity": at + 1}
                parts.append(named.assign(**state, reached=integrated.expected(chance)))
        return pd.concat(parts)

    def units(self, segments: pd.DataFrame) -> pd.DataFrame:
        """Of one line. LineRepairs and retrofits follow each unit, so then each has a row."""
        singly = bool(self._settings.retrofits) or self.states.days_median.notna().any()
        pooled = self._pooled.set_index("structure").share
        return units_of(segments, self.states, pooled, self._step.study["seed"], singly)

    @cached_property
    def all_units(self) -> pd.DataFrame:
        """With `place` among all the segments, and the `stretch` of that."""
        lines = self.segments.groupby("line", sort=False)
        units = pd.concat([self.units(rows) for _, rows in lines], ignore_index=True)
        return units.assign(stretch=self.segments.stretch.to_numpy()[units.place])

    def structures(self) -> set[str]:
        pooled = self._pooled.structure if self.segments.structure.isna().any() else ()
        return {*self.segments.structure.dropna(), *pooled}

    def mapped(self, name: str, scatter: bool = True) -> Earthquakes:
        """Return a named earthquake on this track. A `scenario` takes the step's scatter."""
        settings, step = self._settings, self._step
        asked = settings.variability if scatter and self.is_median(name) else None
        return earthquakes_at(step, settings.on_map(name, asked), self._places)[0]

    def is_median(self, name: str) -> bool:
        return self._step.upstream[name].kind == "scenario" and not has_own_scatter(
            self._step, name
        )

    def with_outlooks(self) -> list[tuple[Line, Outlook]]:
        return list(zip(self.lines.values(), self.outlooks(), strict=True))
