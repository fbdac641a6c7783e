"""The days lost, and what would be saved if a link, a stretch or a whole road could not close."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ...labels import Label
from ...models.arrays import Floats, Ints, Objects
from ...models.risk.estimates import (
    Estimate,
    influence_text,
    tied_ranks,
)
from ...models.roads.snapshots import Criterion, Tally
from .network import ShakenNetwork

TOP, MOST_ERROR = 10, 0.15
_AIM = 0.8 * MOST_ERROR  # lower, since errors are themselves drawn
_AIM_OF_TOTALS = 0.05
_NEGLIGIBLE = 1e-3  # of the greatest saving
_FEWEST_DRAWS, _MOST_TIMES_SAMPLES = 250, 64
_WORK_A_SAMPLE = 120_000  # ways and chains, in one draw each


def gathered(links: pd.DataFrame, group: Ints) -> Objects:
    """The lines of each group of links, in order of group."""
    order, dense = np.argsort(group, kind="stable"), np.unique(group, return_inverse=True)[1]
    if not len(order):
        return np.zeros(0, object)
    return shapely.multilinestrings(links["geometry"].to_numpy()[order], indices=dense[order])


def error_of_totals(days: Estimate) -> float:
    """The greatest, as a share of its figure; one far below the others is held to less."""
    scale = np.maximum(days.value, 0.1 * days.value.max())
    return float((days.standard_error / scale).max()) if scale.any() else 0.0


class Ranking:
    """Gauges are the routes in order of name, and then isolation."""

    def __init__(self, network: ShakenNetwork) -> None:
        self._network, settings, layout = network, network.settings, network.layout
        links, closures = network.links, network.closures.take(network.relevant(network.closures))
        self._groups = {
            "link": np.arange(len(links)),
            "stretch": links.run.to_numpy(),
            "road": pd.factorize(links.road, sort=True)[0],
        }
        changes, self._at = _sparing(self._groups, closures.modes.link)

        criteria: list[Criterion] = [*layout.passages(settings.flow_loss_limits)]
        criteria += [layout.isolation] if layout.isolation else []
        snapshots, histories = network.snapshots(closures, criteria), len(network.draws)
        affordable = settings.samples * _WORK_A_SAMPLE // (len(closures) + layout.chain.max() + 2)
        most = max(min(affordable, _MOST_TIMES_SAMPLES * settings.samples), histories // 4)
        most = max(most, _FEWEST_DRAWS)
        self.affordable = int(np.clip(affordable, _FEWEST_DRAWS, most))
        network.step.workers.progress("ranking", 0)
        self._tally: Tally = snapshots.tally(
            range(np.clip(histories, _FEWEST_DRAWS, most)), changes
        )
        while self.draws < most and (short := self._shortfall(criteria)) > 1:
            network.step.workers.progress("ranking", self.draws / most)
            wanted = int(self.draws * np.clip(1.1 * short**2, 1.5, 4))
            self._tally = self._tally.plus(
                snapshots.tally(range(self.draws, min(wanted, most)), changes)
            )

    @property
    def draws(self) -> int:
        return self._tally.draws

    def days(self, criterion: int, of_events: bool = True) -> Estimate:
        """By figure, and then by limit or place."""
        found, figures = (
            self._tally.mean(self._tally.loss[criterion], of_events),
            self._tally.saved[criterion].shape[1],
        )
        traced = np.full(len(found.value), None)
        for at in range(figures):
            traced[at] = influence_text(self._tally.influence_on(criterion, at, found.value[at]))[
                ()
            ]
        return Estimate(found.value, found.standard_error, traced)

    def saved(self, criterion: int, figure: int, level: str, of_events: bool = True) -> Estimate:
        found = self._tally.mean(
            self._tally.saved[criterion][:, figure, self._at[level]], of_events
        )
        return Estimate(found.value.clip(min=0), found.standard_error)

    def error_of_top(self, criterion: int, figure: int) -> float:
        """The greatest among the top ten links, as a share of its saving."""
        saved = self.saved(criterion, figure, "link", of_events=False)
        top = saved[np.argsort(-saved.value)[:TOP]]
        real = top.value > _NEGLIGIBLE * top.value[0]
        return float((top.standard_error[real] / top.value[real]).max(initial=0))

    def of_links(self, criterion: int, figure: int, column: str) -> pd.DataFrame:
        """All the links, best first."""
        return _ranked(self._network.links, self.saved(criterion, figure, "link"), column)

    def table(self, criterion: int, figure: int, level: str, column: str) -> pd.DataFrame:
        """Those of a level that would save anything, best first."""
        saved, group = self.saved(criterion, figure, level), self._groups[level]
        useful = np.flatnonzero(saved.value > 0)
        own = np.isin(group, useful)
        links = self._network.links[own]
        asset = links["link_id" if level == "link" else level]
        name = links["name"] if level == "link" else asset
        rows = links.assign(asset=asset, name=name).groupby(group[own])
        table = rows.agg({"asset": "first", "name": "first", "length_km": "sum"})
        table = table.assign(level=level, geometry=gathered(links, group[own]))
        return _ranked(table, saved[useful], column)

    def judged_days(self) -> Estimate:
        """Errors of several routes are added, which is the most that they can come to."""
        each = [self.days(criterion)[figure] for criterion, figure in self._judged()]
        return Estimate(*np.sum([(one.value, one.standard_error) for one in each], axis=0))

    def judged_by_stretch(self) -> Floats:
        return np.sum([self.saved(*at, "stretch").value for at in self._judged()], axis=0)

    def _judged(self) -> list[tuple[int, int]]:
        settings = self._network.settings
        if settings.judges_isolation:
            return [(-1, 0)]
        strictest = int(np.argmin(settings.flow_loss_limits))
        return [(criterion, strictest) for criterion in range(len(settings.routes))]

    def warn_if_rough(self, criterion: int, figure: int, subject: Label) -> None:
        if (error := self.error_of_top(criterion, figure)) > MOST_ERROR:
            message = Label(
                "ranking_rough",
                "For {subject}, the savings of the top ten links have errors of up to "
                "{error:.0%}, since each seldom decides it. Raise 'samples' to tell them apart.",
                subject=subject,
                error=error,
            )
            self._network.step.note("warning", "ranking_rough", message, error)

    def _shortfall(self, criteria: list[Criterion]) -> float:
        """The greatest ratio of an error to its aim."""
        ratios = [0.0]
        for at, criterion in enumerate(criteria):
            figures = len(criterion.weight)
            ratios += [self.error_of_top(at, figure) / _AIM for figure in range(figures)]
            ratios.append(
                error_of_totals(self.days(at, of_events=False)[:figures]) / _AIM_OF_TOTALS
            )
        return max(ratios)


def _sparing(groups: dict[str, Ints], link: Ints) -> tuple[sparse.coo_array, dict[str, Ints]]:
    """Changes that each end the ways of a group of links; and by level, each group's change."""
    count, rows, ways = len(groups["link"]), [link], [np.arange(len(link))]
    change_of: dict[str, Ints] = {}
    for level, group in groups.items():
        links = np.flatnonzero(group >= 0)
        _, first, size = np.unique(group[links], return_index=True, return_counts=True)
        # A group of one link is that link's change.
        change_of[level] = np.where(size > 1, count - 1 + (size > 1).cumsum(), links[first])
        ways.append(np.flatnonzero(np.append(size > 1, False)[group[link]]))
        rows.append(change_of[level][group[link[ways[-1]]]])
        count += int((size > 1).sum())
    at = np.concatenate(rows), np.concatenate(ways)
    return sparse.coo_array((np.ones(len(at[0])), at), (count, len(link))), change_of


def _ranked(rows: pd.DataFrame, saved: Estimate, column: str) -> pd.DataFrame:
    rank, tied = tied_ranks(saved)
    ranked = rows.assign(**saved.columns(column), rank=rank, tied=tied)
    return ranked.sort_values(column, ascending=False, kind="stable")
