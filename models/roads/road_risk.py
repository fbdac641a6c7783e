"""A road network under its earthquakes: what closes, the days lost, and what would save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..parallel import SERIAL, Workers
from ..risk.earthquakes import Events
from ..risk.estimates import Estimate
from ..risk.fields import Fields
from ..risk.integration import Integrated, integrate
from ..risk.sampling import Draws, sampled, spread_if_rare
from .closures import Closures
from .crews import Crewed, Crews
from .failure_modes import CAUSE_NAMES
from .isolation import Isolation
from .ranking import Ranking
from .recovery import Passage, Realizations, Recoverer, Recovery, Sampler
from .snapshots import Criterion, Snapshots

Days = TypeVar("Days", Floats, sparse.csr_array)
ISOLATION = -1  # its position among the criteria
_OTHER_DRAWS = 2**29  # so that an order is not judged on the draws that chose it


@dataclass(frozen=True)
class Service:
    """What the roads must provide: flow on some routes, and a road from each place to a hub."""

    chain: Ints  # by link, or −1 if no route or place can need it
    passages: Sequence[Passage]
    isolation: Isolation | None

    @property
    def criteria(self) -> list[Criterion]:
        return [*self.passages, *filter(None, [self.isolation])]

    def recoverer(self, sampler: Sampler, days: Sequence[float] = ()) -> Recoverer:
        return Recoverer(sampler, self.chain, self.passages, np.array(days, float), self.isolation)


@dataclass(frozen=True, kw_only=True)
class RoadRisk:
    """Figures are of one earthquake or of a year, as the events are."""

    events: Events
    closures: Closures
    ends_shared: bool  # whether a known closure of several links has yet to end, on all at once
    service: Service
    judges_isolation: bool  # whether works and crews save the places' days, or the routes'
    groups: Mapping[str, Ints]  # for `Ranking`, with "stretch" among them
    crews: Crews | None
    horizon_days: float  # works and crews' orders are chosen on the days up to this
    samples: int
    seed: int
    workers: Workers = SERIAL

    @cached_property
    def integrated(self) -> Integrated:
        """The exact integration, whose losses are the expected numbers of closures."""
        fields = self.closures.shaking
        assert isinstance(fields, Fields)
        return integrate(fields.earthquakes, self.closures.exposure(), self.workers)

    @cached_property
    def draws(self) -> Draws:
        """The draws in which roads are followed until they reopen."""
        spreads = [spread_if_rare(self.integrated.mean_loss)] if self.events.annual else []
        return Draws.of(self.events, spreads, self.samples, self.seed)

    @cached_property
    def link_risk(self) -> tuple[Floats, Floats, Floats]:
        """In one earthquake, each link's chance of closing, and its days: all, and in horizon."""
        links = len(self.service.chain)
        return self.closures.risk(self.closures.modes.link, links, self.horizon_days)

    @cached_property
    def closures_by_link(self) -> Floats:
        """Each link's closures a year, or its chance of closing in one earthquake."""
        if not self.events.annual:
            return self.link_risk[0]
        return self.closing(self.closures, self.closures.modes.link, len(self.service.chain))

    def closing(self, closures: Closures, owner: Ints, owners: int) -> Floats:
        """Return that for any owner of modes, such as a link or a bridge."""
        if not self.events.annual:
            return closures.chance(owner, owners)
        return np.bincount(owner, self.integrated.expected(closures.exposure()), owners) * 1.0

    def closure_counts(self, days: Floats, links: Bools | None = None) -> Floats:
        """Return by draw and day the number of closures that last, on some links or on all."""
        return self.counts_and_causes(days, links)[0]

    def counts_and_causes(self, days: Floats, links: Bools | None = None) -> list[Floats]:
        """Return `closure_counts`, and by draw the number that each of `CAUSE_NAMES` makes."""
        closures, draws = self.closures, self.draws
        if links is not None:
            closures = closures.take(links[closures.modes.link])
        work, cost = partial(closures.counts, days), 4 * (1 + len(closures))
        counts = sampled(work, draws.event, draws.number, cost, self.workers)
        return [own.toarray("C").astype(float) for own in counts]

    def relevant(self, closures: Closures) -> Bools:
        """Return by mode whether any route or place can need its link."""
        return self.service.chain[closures.modes.link] >= 0

    def recoverer(self, days: Sequence[float] = ()) -> Recoverer:
        """Return what follows the routes and places in any draws, with their flow on these days."""
        if self.crews:
            return self.service.recoverer(self.crew_order[1], days)
        return self.service.recoverer(self.closures.take(self.relevant(self.closures)), days)

    def realizations(self, days: Sequence[float] = ()) -> Realizations:
        recoverer = replace(self.recoverer(days), with_causes=len(self.closures.causes) > 1)
        return recoverer.drawn(self.draws.event, self.draws.number, self.workers)

    def by_cause(self, days: sparse.sparray, cause: Ints, mean: Estimate) -> Estimate:
        """Part each column's `mean` among `CAUSE_NAMES`, on a last axis, as its drawn days are.

        mean × r, with r = Σ days of the cause / Σ days

        `cause` is by entry of the days. The mean may be from snapshots, which are steadier but
        can't tell causes. It is NaN for a column with no days. Source: the ratio estimator.
        """
        whole, each = self.draws.total(days).value, []
        days = sparse.coo_array(days)
        for own in range(len(CAUSE_NAMES)):
            part = sparse.coo_array((days.data * (cause == own), days.coords), days.shape)
            with np.errstate(invalid="ignore"):
                share = self.draws.total(part).value / whole
                part.data -= days.data * share[days.col]
                error = self.draws.total(part).standard_error / whole
            each.append(
                [mean.value * share, np.hypot(mean.value * error, mean.standard_error * share)]
            )
        return Estimate(*np.transpose(each, (1, 2, 0)))

    def snapshots(self, closures: Closures, criteria: Sequence[Criterion]) -> Snapshots:
        spread: Floats = np.ones(1)
        if self.events.annual:
            rate, count = self.events.rate, self.integrated.mean_loss
            # A loss that needs several closures at once comes mostly of the great earthquakes.
            guesses = [guess for guess in (spread_if_rare(count), count) if rate @ guess > 0]
            spread = sum((guess / (rate @ guess) for guess in guesses), 0 * rate)
        quiet = replace(self.workers, progress=SERIAL.progress)  # since their passes are many
        chain, horizons = self.service.chain, (np.inf, self.horizon_days)
        return Snapshots(closures, chain, criteria, self.events, spread, self.seed, quiet, horizons)

    @cached_property
    def ranking(self) -> Ranking:
        closures = self.closures.take(self.relevant(self.closures))
        snapshots = self.snapshots(closures, self.service.criteria)
        return Ranking(snapshots, self.groups, self.samples, len(self.draws), self.workers.progress)

    def ranked(self, in_horizon: bool) -> Ranking:
        return self.ranking.in_horizon if in_horizon else self.ranking

    def counted(self, days: Days, in_horizon: bool) -> Days:
        """Return the days on which things reopen, or with `in_horizon` those up to the horizon."""
        if not in_horizon:
            return days
        if isinstance(days, np.ndarray):
            return days.clip(max=self.horizon_days)
        return days.minimum(self.horizon_days)

    def route_days(self, route: int, drawn: Recovery, in_horizon: bool) -> Estimate:
        """Return a route's mean days lost at each limit."""
        if self._needs_realizations:
            return self.draws.traced_total(self.counted(drawn.day_met, in_horizon))
        return self.ranked(in_horizon).days(route)[: drawn.day_met.shape[1]]

    def place_days(self, reached: sparse.csr_array, in_horizon: bool) -> tuple[Estimate, Estimate]:
        """Return the mean days cut off: their sum weighted by people, and each place's."""
        assert self.service.isolation
        if self._needs_realizations:
            people, reached = self.service.isolation.weight[0], self.counted(reached, in_horizon)
            return self.draws.traced_total(reached @ people), self.draws.total(reached)
        figures = self.ranked(in_horizon).days(ISOLATION)
        return figures[0], figures[1:]

    @property
    def _needs_realizations(self) -> bool:
        """Snapshots give steadier means, but know nothing of queues or of ends that are shared."""
        return bool(self.crews or self.ends_shared)

    @cached_property
    def judged(self) -> Service:
        """Whose days works and crews save: the places', or the routes' at their strictest."""
        if self.judges_isolation:
            return replace(self.service, passages=[])
        strictest = [replace(p, needs=p.needs.max(keepdims=True)) for p in self.service.passages]
        return Service(self.service.chain, strictest, None)

    def judged_days(self, in_horizon: bool) -> Estimate:
        """Return the days that `judged` loses. Routes' errors are added, which is their most."""
        each = [self.ranked(in_horizon).days(at)[figure] for at, figure in self._judged_figures]
        return Estimate(*np.sum([(one.value, one.standard_error) for one in each], axis=0))

    @property
    def _judged_figures(self) -> list[tuple[int, int]]:
        if self.judges_isolation:
            return [(ISOLATION, 0)]
        return [(at, int(p.needs.argmax())) for at, p in enumerate(self.service.passages)]

    @cached_property
    def crew_order(self) -> tuple[str, Crewed]:
        """The best of the crews' rules, and the closures as that rule clears them."""
        assert self.crews
        tried = [(rule, self._by_rule(self.crews, rule)) for rule in self.crews.rules]
        if len(tried) == 1:
            return tried[0]
        lost = [self.draws.total(self._days_lost(own, _OTHER_DRAWS)[1]).value for _, own in tried]
        return tried[np.argmin(np.array(lost, np.float32))]

    def days_by_crews(self, counts: Sequence[int]) -> Floats:
        """Return `_days_lost` with a last axis by number of crews, of which 0 is no limit."""
        crewed = self.crew_order[1]
        return np.dstack([self._days_lost(replace(crewed, crews=n)) for n in counts])

    def _by_rule(self, crews: Crews, rule: str) -> Crewed:
        if crews.listed is not None:
            return Crewed(self.closures, crews.count, crews.listed)
        if rule.startswith("most_critical"):
            return Crewed(self.closures, crews.count, self._critical, rule != "most_critical")
        # Roads that no route or place can need wait until last.
        needed = (self.service.chain >= 0).astype(float)
        return Crewed(self.closures, crews.count, needed, False, rule == "longest_first")

    @cached_property
    def _critical(self) -> Floats:
        """By link, the days that its stretch would save for each closure there."""
        each = [self.ranking.in_horizon.saved(*at, "stretch").value for at in self._judged_figures]
        saved, stretch = np.sum(each, axis=0), self.groups["stretch"]
        closures = np.bincount(stretch, self.closures_by_link)
        return np.divide(saved, closures, out=0 * saved, where=closures > 0)[stretch]

    def _days_lost(self, crewed: Crewed, offset: int = 0) -> Floats:
        """Return by draw the days that `judged` loses: a row of all, and one in the horizon."""
        judge, draws = self.judged.recoverer(crewed), self.draws
        routes, reached, _ = judge.drawn(draws.event, draws.number + offset, self.workers)
        if judge.isolation:
            days, weight = reached, judge.isolation.weight[0]
        else:
            days, weight = np.column_stack([r.day_met[:, 0] for r in routes]), np.ones(len(routes))
        return np.array([self.counted(days, within) @ weight for within in (False, True)])
