"""What a subject gives the core: where to draw, and the consequence of any draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Objects
from .earthquakes import Events
from .estimates import Estimate
from .integration import Integrated
from .sampling import Draws, column, spread_if_rare
from .screening import least_of

_NEGLIGIBLE_SHARE = 1e-5  # of the expected loss at the strongest shaking that the scatter allows


class Outcomes(NamedTuple):
    """The consequence of some draws, by draw and group. Each may be dense or sparse."""

    loss: Floats | sparse.sparray
    damaged: Floats | sparse.sparray | None = None  # above 0 if anything is; unset if not drawn
    days: Floats | sparse.sparray | None = None  # stopped
    detail: Floats | sparse.sparray | None = None  # any columns for the subject's own tables


class Guide(NamedTuple):
    """What is known of each event before any draw, which decides where the draws go."""

    spreads: Sequence[Floats]  # for `draws_needed`
    undrawn_loss: Floats  # a loss so slight that a sum of subjects needn't draw it; or else NaN

    @classmethod
    def of(cls, integrated: Integrated) -> "Guide":
        mean, rate = integrated.mean_loss, integrated.earthquakes.rate
        slight = least_of(rate * integrated.ceiling_loss, _NEGLIGIBLE_SHARE)
        return cls([mean, spread_if_rare(mean)], np.where(slight, 0, np.nan))


@dataclass(frozen=True)
class Subject:
    """Things at risk, in named groups such as lines. The last group is the whole."""

    events: Events
    groups: Sequence[str]
    consequence: Callable[[Ints, Ints], Outcomes]  # of the draws with these events and numbers
    guide: Guide | None = None  # which one earthquake doesn't need
    mean_loss: Sequence[Estimate | None] = ()  # by group, if known better than draws can tell it
    loss_by_cause: Mapping[str, Estimate] = field(default_factory=dict)  # the whole's mean

    def draws(self, samples: int, seed: int) -> Draws:
        spreads = self.guide.spreads if self.guide else ()
        return Draws.of(self.events, spreads, samples, seed)

    @property
    def undrawn_loss(self) -> Floats:
        if self.guide and self.events.annual:
            return self.guide.undrawn_loss
        return np.full(len(self.events.rate), np.nan)

    def whole(self, event_ids: Objects, event: Ints, number: Ints) -> tuple[Floats, Floats | None]:
        """Return the whole's loss and damage in draws of any events, which may not reach it."""
        own = positions(self.events.event_id, event_ids)[event]
        loss, damaged = np.where(own >= 0, self.undrawn_loss[own], 0), np.zeros(len(event))
        wanted = np.flatnonzero(np.isnan(loss))
        wanted = wanted[np.argsort(own[wanted], kind="stable")]
        if not len(wanted):
            return loss, damaged
        outcomes = self.consequence(own[wanted], number[wanted])
        loss[wanted] = column(outcomes.loss, -1)
        if outcomes.damaged is None:
            return loss, None
        damaged[wanted] = column(outcomes.damaged, -1)
        return loss, damaged


def portfolio(parts: Sequence[Subject], groups: Sequence[str]) -> Subject:
    """Return subjects as one, with a group for each and a last for their sum, draw by draw."""
    events, spreads = Events.union([part.events for part in parts]), []
    for part in parts:
        own = positions(part.events.event_id, events.event_id)
        spreads += (
            [np.append(spread, 0)[own] for spread in part.guide.spreads] if part.guide else []
        )

    def consequence(event: Ints, number: Ints) -> Outcomes:
        losses, damage = zip(*(p.whole(events.event_id, event, number) for p in parts), strict=True)
        damaged = [np.full(len(event), np.nan) if own is None else own for own in damage]
        return Outcomes(*(np.column_stack([*each, sum(each)]) for each in (losses, damaged)))

    return Subject(events, groups, consequence, Guide(spreads, np.full(len(events.rate), np.nan)))


def positions(among: Objects, wanted: Objects) -> Ints:
    """Return where each wanted id is among the others, or -1."""
    known = {name: at for at, name in enumerate(among)}
    return np.array([known.get(name, -1) for name in wanted], int)
