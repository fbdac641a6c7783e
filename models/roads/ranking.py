"""The days lost, and what would be saved if a link, a stretch or a whole road could not close."""

from collections.abc import Callable, Mapping
from copy import copy

import numpy as np
from scipy import sparse

from ..arrays import Ints
from ..risk.estimates import Estimate, influence_text
from .snapshots import Snapshots, Tally, added

TOP, MOST_ERROR = 10, 0.15
_AIM = 0.8 * MOST_ERROR  # lower, since errors are themselves drawn
_AIM_OF_TOTALS = 0.05
_NEGLIGIBLE = 1e-3  # of the greatest saving
_FEWEST_DRAWS, _MOST_TIMES_SAMPLES = 250, 64
_WORK_A_SAMPLE = 120_000  # modes and chains, in one draw each


def error_of_totals(days: Estimate) -> float:
    """Return the greatest relative error. A figure far below the others is held to less."""
    scale = np.maximum(days.value, 0.1 * days.value.max())
    return float((days.standard_error / scale).max()) if scale.any() else 0.0


class Ranking:
    """It takes snapshots until the totals and the top ten links are sure, or `samples` is spent.

    `groups` numbers the links at each level, which include "link", with −1 for one in no group.
    A `criterion` is a position among those of the snapshots. Days are to their first horizon.
    """

    def __init__(
        self,
        snapshots: Snapshots,
        groups: Mapping[str, Ints],
        samples: int,
        realizations: int,
        progress: Callable[[str, float], None],
    ) -> None:
        changes, self._at = _sparing(groups, snapshots.closures.modes.link)
        size = len(snapshots.closures) + snapshots.chain.max() + 2
        affordable = samples * _WORK_A_SAMPLE // size
        most = max(min(affordable, _MOST_TIMES_SAMPLES * samples), realizations // 4, _FEWEST_DRAWS)
        self.affordable = int(np.clip(affordable, _FEWEST_DRAWS, most))
        progress("ranking", 0)
        first = range(np.clip(realizations, _FEWEST_DRAWS, most))
        self._tallies = snapshots.tallies(first, changes)
        while self.draws < most and (short := self._shortfall()) > 1:
            progress("ranking", self.draws / most)
            wanted = int(self.draws * np.clip(1.1 * short**2, 1.5, 4))
            more = snapshots.tallies(range(self.draws, min(wanted, most)), changes)
            self._tallies = added(self._tallies, more)

    @property
    def in_horizon(self) -> "Ranking":
        """The same draws, with days counted to the snapshots' last horizon."""
        other = copy(self)
        other._tallies = self._tallies[-1:]
        return other

    @property
    def _tally(self) -> Tally:
        return self._tallies[0]

    @property
    def draws(self) -> int:
        return self._tally.draws

    def days(self, criterion: int, of_events: bool = True) -> Estimate:
        """Return the mean days lost in each figure, followed by those of each limit or place."""
        found = self._tally.mean(self._tally.loss[criterion], of_events)
        traced = np.full(len(found.value), None)
        for at in range(self._tally.saved[criterion].shape[1]):
            sums = self._tally.influence_on(criterion, at, found.value[at])
            traced[at] = influence_text(sums)[()]
        return Estimate(found.value, found.standard_error, traced)

    def saved(self, criterion: int, figure: int, level: str, of_events: bool = True) -> Estimate:
        """Return by group of links the days saved if it could not close."""
        sums = self._tally.saved[criterion][:, figure, self._at[level]]
        found = self._tally.mean(sums, of_events)
        return Estimate(found.value.clip(min=0), found.standard_error)

    def error_of_top(self, criterion: int, figure: int) -> float:
        """Return the greatest relative error among the savings of the top ten links."""
        saved = self.saved(criterion, figure, "link", of_events=False)
        top = saved[np.argsort(-saved.value)[:TOP]]
        real = top.value > _NEGLIGIBLE * top.value[0]
        return float((top.standard_error[real] / top.value[real]).max(initial=0))

    def _shortfall(self) -> float:
        """Return the greatest ratio of an error to its aim."""
        ratios = [0.0]
        for at, saved in enumerate(self._tally.saved):
            figures = saved.shape[1]
            ratios += [self.error_of_top(at, figure) / _AIM for figure in range(figures)]
            totals = self.days(at, of_events=False)[:figures]
            ratios.append(error_of_totals(totals) / _AIM_OF_TOTALS)
        return max(ratios)


def _sparing(groups: Mapping[str, Ints], link: Ints) -> tuple[sparse.coo_array, dict[str, Ints]]:
    """Return changes that each end a group's modes; and by level, each group's change."""
    count, rows, modes = len(groups["link"]), [link], [np.arange(len(link))]
    change_of: dict[str, Ints] = {}
    for level, group in groups.items():
        links = np.flatnonzero(group >= 0)
        _, first, size = np.unique(group[links], return_index=True, return_counts=True)
        # A group of one link is that link's change.
        change_of[level] = np.where(size > 1, count - 1 + (size > 1).cumsum(), links[first])
        modes.append(np.flatnonzero(np.append(size > 1, False)[group[link]]))
        rows.append(change_of[level][group[link[modes[-1]]]])
        count += int((size > 1).sum())
    at = np.concatenate(rows), np.concatenate(modes)
    return sparse.coo_array((np.ones(len(at[0])), at), (count, len(link))), change_of
