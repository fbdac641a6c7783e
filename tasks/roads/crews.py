"""A road_recovery step's crews: the order of their jobs, and what each one more would save."""

from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from ...data_contracts.roads.recovery import CREW_PRIORITIES, CREW_SAVINGS
from ...labels import Label
from ...models.arrays import Floats
from ...models.risk.estimates import Estimate, ranks
from ...models.roads.crews import Crewed
from ...models.roads.recovery import Recoverer, Sampler
from ...steps.step import Parts
from .choosing import links_named
from .kinds import CrewRule
from .network import ShakenNetwork
from .ranking import Ranking, gathered

_FEWER, _MORE = 8, 3  # crews that are also tried
_OTHER_DRAWS = 2**29  # so that an order is not judged on the draws that chose it


def recoverer(network: ShakenNetwork, days: list[float], crews: "Crews | None" = None) -> Recoverer:
    layout, settings, closures = network.layout, network.settings, network.closures
    sampler: Sampler = closures.take(network.relevant(closures))
    if settings.crews:
        sampler = (crews or Crews(network)).order[1]
    passages = layout.passages(settings.flow_loss_limits)
    return Recoverer(sampler, layout.chain, passages, np.array(days, float), layout.isolation)


class Crews:
    def __init__(self, network: ShakenNetwork, ranking: Ranking | None = None) -> None:
        self._network, self._ranking, self._count = network, ranking, network.settings.crews or 0
        self._judged = network.layout.judged

    @cached_property
    def order(self) -> tuple[str, Crewed]:
        network, stated = self._network, self._network.settings.crew_order
        if isinstance(stated, list):
            priority = np.zeros(len(network.links))
            for at, name in reversed(list(enumerate(stated))):
                named = links_named(network.step, network.layout, [name], ("crew_order",))
                priority[named] = len(stated) - at
            return "listed", Crewed(network.closures, self._count, priority)
        if stated != "searched":
            return stated, self._by_rule(stated)
        tried = [(rule, self._by_rule(rule)) for rule in get_args(CrewRule)]
        lost = [network.draws.total(self._days(crewed, _OTHER_DRAWS)).value for _, crewed in tried]
        return tried[np.argmin(np.array(lost, np.float32))]

    def parts(self) -> Parts:
        network, (rule, crewed) = self._network, self.order
        counts = np.arange(max(1, self._count - _FEWER), self._count + _MORE + 1)
        days = np.column_stack([self._days(replace(crewed, crews=n)) for n in (*counts, 0)])
        lost, saved = network.draws.total(days), network.draws.traced_total(-np.diff(days[:, :-1]))
        table = pd.DataFrame({"crews": counts, **lost[:-1].columns("days")})
        table = table.join(pd.DataFrame(saved.columns("days_saved"), table.index[1:])).assign(
            **lost[-1].columns("days_no_limit"),
            crew_order=rule,
            days_counted=network.layout.days_counted,
        )
        yield CREW_SAVINGS, table
        more = table[table.crews == self._count + 1].iloc[0]
        network.step.headline(
            Label("crews_of", "{count} crews", count=str(self._count)),
            Label("next_crew_saves", "Saved by one more crew"),
            Estimate.in_row(more, "days_saved"),
            network.unit_of_days,
        )
        links = network.links.assign(priority=crewed.priority)
        links = links[(crewed.priority > 0) & (not rule.endswith("_first"))]
        rows = links.groupby("run").agg({"stretch": "first", "priority": "max"})
        rank = ranks(rows.priority)
        yield (
            CREW_PRIORITIES,
            rows.assign(rank=rank, geometry=gathered(links, links.run.to_numpy())),
        )
        message = (
            "Waits for a crew are in the figures of routes and places. Those of links, bridges, "
            "rankings and works have the working times alone."
        )
        network.step.note("assumption", "crews_not_ranked", message, caveat="assumed")

    def _by_rule(self, rule: str) -> Crewed:
        network = self._network
        if rule.startswith("most_critical"):
            return Crewed(network.closures, self._count, self._critical, rule != "most_critical")
        # Roads that no route or place can need wait until last.
        needed = (network.layout.chain >= 0).astype(float)
        return Crewed(network.closures, self._count, needed, False, rule == "longest_first")

    @cached_property
    def _critical(self) -> Floats:
        """By link, the days that its stretch would save for each closure there."""
        network, run = self._network, self._network.links.run.to_numpy()
        saved = (self._ranking or Ranking(network)).judged_by_stretch()
        closures = np.bincount(run, network.closures_by_link)
        return np.divide(saved, closures, out=0 * saved, where=closures > 0)[run]

    def _days(self, crewed: Crewed, offset: int = 0) -> Floats:
        network, (passages, isolation) = self._network, self._judged
        judge = Recoverer(crewed, network.layout.chain, passages, np.zeros(0), isolation)
        draws = network.draws
        routes, reached = judge.drawn(draws.event, draws.number + offset, network.step.workers)
        if access := isolation and network.layout.access:
            return reached @ access.joined.weight.to_numpy(float)
        return np.sum([route.day_met[:, 0] for route in routes], axis=0)
