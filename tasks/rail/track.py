"""A line_loss step's lines as its earthquakes meet them, with the units that can be damaged."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ...data_contracts.identifiers import LINE
from ...data_contracts.rail.track import STRUCTURE_SHARES, STRUCTURE_STATES
from ...models import draws
from ...models.arrays import Floats, Ints
from ...models.damage import Units
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.rail.line import Line, units_along
from ...models.rail.omine_2011 import fragility
from ...models.risk.exposure import Exposure
from ...models.risk.integration import Integrated
from ...models.risk.screening import Outlook, least_of
from ...problems import InputError, listing, suggest
from ...steps.joins import Known
from ...steps.step import Step
from ..hazard.earthquakes import earthquakes_at
from ..hazard.outcomes import Losses
from .kinds import LineLoss
from .segments import places_of, priced_segments
from .stretches import stretches_of

UNLISTED_SHARE = 1e-6  # of the expected loss, which a table of events may leave out
_HIGHEST_RATE = 0.1  # a year: more frequent losses than this may stand with their mean


class Track:
    def __init__(self, settings: LineLoss, step: Step) -> None:
        self._settings, self._step = settings, step
        self.segments, function, loss_per_m = priced_segments(settings, step)
        self.stretches = stretches_of(self.segments)
        places = places_of(settings, step, self.segments)
        self.earthquakes, self.events = earthquakes_at(step, settings, places)
        self._states = step.table(settings.loss_model, STRUCTURE_STATES).sort_values("severity")
        self._pooled = step.table(settings.loss_model, STRUCTURE_SHARES).query("share > 0")
        self.lines: dict[str, Line] = {}
        assert places.first_of_line is not None
        for start, stop in pairwise(places.first_of_line):
            rows, every = self.segments[start:stop], np.arange(stop - start)
            exposure = Exposure(every, rows.length_m.to_numpy(), function[start:stop], loss_per_m)
            damage = () if settings.damage_correlation is None else self._units(rows)
            line = Line(self.earthquakes.at(start + every), exposure, *damage)
            self.lines[rows.line.iloc[0]] = line

    def integrated(self) -> Iterator[tuple[Integrated, Outlook]]:
        for at, line in enumerate(self.lines.values()):
            self._step.workers.progress("integrating", at / len(self.lines))
            yield line.integrated(self._step.workers)

    def damage(self, name: str, integrated: Integrated) -> pd.DataFrame:
        """A row for each segment, structure and state of a line, with `reached`."""
        rows = self.segments[self.segments.line == name].reset_index(drop=True)
        parts = []
        for structure, states in self._states.groupby("structure"):
            pooled = rows.structure.isna() & (structure in set(self._pooled.structure))
            here = rows[pooled | (rows.structure == structure)]
            intensity = convert(PGV_CM_S, "pgv_cm_s", states.measure.iloc[0])
            curves = fragility(intensity, states["median"].to_numpy(), states.beta.to_numpy())
            between = self.stretches.name[here.stretch]
            named = here.assign(
                asset=[f"{name}/{segment}/{structure}" for segment in here.segment],
                name=[
                    f"{stretch}, km {start:.2f}–{end:.2f}, {structure}"
                    for stretch, start, end in zip(between, here.start_km, here.end_km, strict=True)
                ],
            )[["asset", "name", "geometry"]]
            ones = np.ones(len(here))
            for at, curve in enumerate(np.minimum.accumulate(curves) if len(here) else ()):
                chance = Exposure(
                    here.index.to_numpy(), ones, 0 * here.index.to_numpy(), curve[None]
                )
                state = {"state": states.state.iloc[at], "severity": at + 1}
                parts.append(named.assign(**state, reached=integrated.expected(chance)))
        return pd.concat(parts)

    def _units(self, segments: pd.DataFrame) -> tuple[Units, Floats]:
        """A pooled stretch has each structure's units spread along it, as many as its share."""
        line, seed, parts = segments.line.iloc[0], self._step.study["seed"], []
        segments = segments.reset_index(drop=True)
        label = segments.structure.fillna("")
        unit_m = self._states.groupby("structure").per_length_m.max()
        for stretch, rows in segments.groupby((label != label.shift()).cumsum()):
            own = label[rows.index[0]]
            shares = {own: 1.0} if own else self._pooled.set_index("structure").share
            for structure, share in shares.items():
                at, number, count, length_m = units_along(
                    share * rows.length_m.to_numpy(), unit_m[structure]
                )
                key = draws.bits(
                    draws.keys(seed, "track", [f"{line}\0{stretch}\0{structure}"]), number
                )
                columns = {
                    "place": rows.index[at],
                    "count": count,
                    "length_m": length_m,
                    "key": key,
                }
                parts.append(pd.DataFrame(columns).assign(structure=structure))
        rows, states = pd.concat(parts), self._states
        wide = states.assign(
            at=states.groupby("structure").cumcount(), loss_per_m=states.loss / states.per_length_m
        ).pivot(index="structure", columns="at")
        wide = wide.loc[rows.structure]
        units = Units(
            rows.place.to_numpy(),
            rows["count"].to_numpy(),
            rows.key.to_numpy(),
            draws.keys(seed, "line", [line]).repeat(len(rows)),
            wide["measure"][0].to_numpy(str),
            wide["median"].fillna(np.inf).to_numpy(float),
            wide["beta"].fillna(1).to_numpy(float),
            self._settings.damage_correlation or 0.0,
        )
        loss = rows.length_m.to_numpy()[:, None] * wide["loss_per_m"].fillna(0).to_numpy(float)
        return units, np.pad(loss, ((0, 0), (1, 0)))


def losses(settings: LineLoss, step: Step, name: str, part: str | None) -> Losses:
    """Of the step `name`, or of its line `part`."""
    track = Track(settings, step)
    if part is not None:
        part = Known(step, LINE, list(track.lines), f"'{name}'").name(part, ("part",))
        if part not in track.lines:
            hint = suggest(part, track.lines) or f" It has {listing(track.lines)}."
            raise InputError(step.problem(("part",), f"'{name}' has no line '{part}'.{hint}"))
        track.lines = {part: track.lines[part]}
    outlooks = [outlook for _, outlook in track.integrated()]

    def drawn(event: Ints, number: Ints) -> Floats:
        total = np.zeros((2, len(event)))
        for line, outlook in zip(track.lines.values(), outlooks, strict=True):
            harms = (outlook.ceiling > 0)[event]
            total[:, harms] += line.drawn(
                event[harms], number[harms], step.study["seed"], step.workers
            )
        return total

    outlook, rate = Outlook.together(outlooks), track.earthquakes.rate
    stand_in = np.where(least_of(rate * outlook.mean, UNLISTED_SHARE), 0, outlook.mean)
    stand_in[
        outlook.worth_sampling(rate, _HIGHEST_RATE)
        | (not settings.screening or not settings.sources)
    ] = np.nan
    spreads = [outlook.mean, outlook.spread]
    return Losses(
        track.earthquakes, spreads, stand_in, drawn, settings.damage_correlation is not None
    )
