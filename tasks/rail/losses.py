"""A line_loss step's loss in any draw, for a step that adds it to others or prices it."""

import numpy as np

from ...data_contracts.columns import LINE
from ...models.arrays import Floats, Ints
from ...models.risk.screening import Outlook, least_of
from ...problems import InputError, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step
from ..risk.driver import Losses
from .kinds import LineLoss
from .track import UNLISTED_SHARE, Track

_HIGHEST_RATE = 0.1  # a year: more frequent losses than this may stand with their mean


def losses(settings: LineLoss, step: Step, name: str, part: str | None) -> Losses:
    """Of the step `name`, or of its line `part`."""
    track = Track(settings, step)
    if part is not None:
        part = Known(step, LINE, list(track.lines), f"'{name}'").name(part, ("part",))
        if part not in track.lines:
            hint = suggest_or_list(part, track.lines)
            raise InputError(step.problem(("part",), f"'{name}' has no line '{part}'.{hint}"))
        track.lines = {part: track.lines[part]}
    else:
        track = track.in_totals
    outlooks = track.outlooks()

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
