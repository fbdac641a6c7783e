"""Availability, expected days stopped and importance, exactly, for independent leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .fault_tree import Diagram
from .system import Leaves, Loading, System


class Diagrams:
    """A system's decision diagrams, each compiled once for all scenarios, plans and days."""

    def __init__(self, system: System, most_nodes: int) -> None:
        self.system, self._most_nodes = system, most_nodes
        self.top = Diagram.of(system.tree, [system.top], most_nodes)
        self._cut: dict[int, Diagram] = {}

    @cached_property
    def every_node(self) -> Diagram:
        """The diagram that has every node of the tree for a root, in order."""
        return Diagram.of(self.system.tree, range(len(self.system.tree)), self._most_nodes)

    def cut_at(self, gate: int) -> Diagram:
        """Return the top's diagram with a last leaf in place of a gate, to be forced."""
        if gate not in self._cut:
            self._cut[gate] = Diagram.of(
                self.system.tree.cut_at(gate), [self.system.top + 1], self._most_nodes
            )
        return self._cut[gate]

    def stops_for_good(self) -> bool:
        """Say whether the top, as built, stays stopped once all is repaired and no stock is left.

        If it does, expected days are infinite unless they are capped.
        """
        for_ever = np.isin(self.system.leaves.type, ("stock", "off")).astype(float)[:, None]
        return bool(self.top.probability(for_ever).any())


@dataclass(frozen=True)
class ExactDowntime:
    stopped: Floats  # on each day asked for, in the last axis
    expected_days: Floats  # infinite if it may never run again


class Exact:
    """A system's exact figures in one scenario, under any plan.

    Its columns are the days asked for, the nodes of a quadrature, and for ever.
    """

    def __init__(
        self, diagrams: Diagrams, loading: Loading, days: Floats, max_days: float = np.inf
    ) -> None:
        self._diagrams, self._loading, self._asked = diagrams, loading, len(days)
        self.system = system = diagrams.system
        variants = [
            system.leaves,
            *(system.leaves_under(1 << at) for at in range(len(system.measures))),
        ]
        nodes, self._weights = _quadrature(variants, loading, max_days)
        self._bounded = np.isfinite(max_days)
        self._days = np.concatenate([days, nodes, [np.inf]])
        self._as_built = system.leaves.stopped(loading, self._days)
        self._touched = [
            sorted({*measure.switches, *(leaf for leaf, _ in measure.changes)})
            for measure in system.measures
        ]
        self._rows: dict[tuple[int, int], Floats] = {}
        self._bearing = {
            leaf: sum(1 << at for at, touched in enumerate(self._touched) if leaf in touched)
            for leaves in self._touched
            for leaf in leaves
        }

    def top(self, plan: int) -> ExactDowntime:
        """The top's chance of being stopped on each day asked for, and its expected days stopped.

        expected days = ∫ (1 − availability on day t) dt, from 0 to `max_days`

        In days, by Gauss-Legendre panels in log time. Valid for independent leaves. Source:
        Torisawa (2014), chapters 3 and 6, with a decision diagram in place of equations 3-4 and
        3-5.
        """
        return self._summed(self._diagrams.top.probability(self._leaves(plan))[0])

    def every_node(self, plan: int) -> ExactDowntime:
        """Return the figures of `top`, with a row for each node of the tree."""
        return self._summed(self._diagrams.every_node.probability(self._leaves(plan)))

    def importance(self, plan: int, nodes: Sequence[int]) -> tuple[Floats, Floats]:
        """By node, Birnbaum's importance on each day, and the days saved if it could not stop.

        B(t) = F(t | it runs) − F(t | it is stopped), and days saved = ∫ (F(t | it runs) − F(t)) dt

        F is the top's availability, with the node forced. B has no unit. Valid for independent
        leaves. Source: Torisawa (2014), equation 6-1; the days saved are ours.
        """
        stopped = self._leaves(plan)
        top, slope = self._diagrams.top.with_birnbaum(stopped)
        birnbaum, gain = np.empty((2, len(nodes), len(top)))
        for at, node in enumerate(nodes):
            if node < len(stopped):
                birnbaum[at], gain[at] = slope[node], slope[node] * stopped[node]
            else:
                # A gate may share leaves with the rest, so it is cut out and forced as a leaf is.
                running, cut = self._diagrams.cut_at(node).with_birnbaum(
                    np.vstack([stopped, 0 * top])
                )
                birnbaum[at], gain[at] = cut[-1], top - running
        return birnbaum[:, : self._asked].clip(0, 1), self._summed(gain.clip(min=0)).expected_days

    def _leaves(self, plan: int) -> Floats:
        stopped = self._as_built.copy()
        for leaf, bearing in self._bearing.items():
            if relevant := plan & bearing:
                if (leaf, relevant) not in self._rows:
                    self._rows[leaf, relevant] = (
                        self.system.leaves_under(relevant)
                        .stopped(self._loading, self._days)[leaf]
                        .copy()
                    )
                stopped[leaf] = self._rows[leaf, relevant]
        return stopped

    def _summed(self, stopped: Floats) -> ExactDowntime:
        expected = (stopped[..., self._asked : -1] * self._weights).sum(axis=-1)
        endless = (stopped[..., -1] > 0) & (not self._bounded)
        return ExactDowntime(
            stopped[..., : self._asked].clip(0, 1), np.where(endless, np.inf, expected)
        )


def stopped_longer(stopped: Floats, days: Floats | float, max_days: float) -> Floats:
    """The chance of a total stoppage T of more than t days, from that of being stopped on day t.

    P(T > t) = 1 − F(t), or 0 from `max_days` on, when nothing more is counted

    F is availability. Valid only for a node that draws on no stock, and so never stops again once
    it runs. Source: Torisawa (2014), equation 3-6.
    """
    return stopped.clip(0, 1) * (days < max_days)


def _quadrature(
    variants: Sequence[Leaves], loading: Loading, max_days: float
) -> tuple[Floats, Floats]:
    """Gauss-Legendre panels in log time, each no wider than the sharpest leaf's beta."""
    medians, betas = np.hstack(
        [np.array(leaves.durations(loading))[:, leaves.timed] for leaves in variants]
    )
    waits = np.concatenate([np.ones(1), *(days[days > 0] for days in loading.routes.values())])
    low = np.min(np.log(medians) - 5 * betas, initial=np.log(waits.min()) - 0.1)
    high = np.max(np.log(medians) + betas**2 + 6 * betas, initial=np.log(waits.max()) + 0.1)
    high = np.log(max_days) if np.isfinite(max_days) else high
    low = min(max(low, -12), high - 1)
    width = max(np.min(betas, initial=0.1 if loading.routes else 1.0), 0.02)
    edges = np.linspace(low, high, int(np.ceil((high - low) / width)) + 1)
    points, weights = np.polynomial.legendre.leggauss(4)
    half = (edges[1] - edges[0]) / 2
    days = np.exp(edges[:-1, None] + half * (1 + points))
    # Nothing changes before the first panel.
    return np.append(np.exp(low) / 2, days), np.append(np.exp(low), days * weights * half)
