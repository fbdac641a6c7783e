"""Fault trees, with exact probabilities and importance from their decision diagrams.

A node is true when it has failed, or is stopped. Leaves are independent, but may be shared.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from .bryant_1986 import NOT, XOR, build


@dataclass(frozen=True)
class Gate:
    k: int  # how many of its inputs must be true; or NOT or XOR, from bryant_1986
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class Tree:
    """The leaves are the first nodes, and the gates follow, each after its inputs."""

    leaves: int
    gates: tuple[Gate, ...]

    def __len__(self) -> int:
        return self.leaves + len(self.gates)

    def inputs(self, node: int) -> tuple[int, ...]:
        return self.gates[node - self.leaves].inputs if node >= self.leaves else ()

    def below(self, *nodes: int) -> set[int]:
        """Return the nodes, with all that they depend on."""
        found = set(nodes)
        for node in range(max(nodes), self.leaves - 1, -1):
            if node in found:
                found.update(self.inputs(node))
        return found

    def helped_by(self, strengthened: Sequence[int], backed_up: Sequence[int]) -> frozenset[int]:
        """The nodes for which a measure counts as a remedy.

        They are those that it strengthens or backs up, every gate above them, and all below a node
        that it backs up.
        """
        helped = {*backed_up, *strengthened}
        for node in range(self.leaves, len(self)):
            if helped.intersection(self.inputs(node)):
                helped.add(node)
        return frozenset(helped | (self.below(*backed_up) if backed_up else set()))

    def cut_at(self, node: int) -> "Tree":
        """Return the tree with a new last leaf in place of `node`. Gates move up by one."""

        def moved(other: int) -> int:
            return self.leaves if other == node else other + (other >= self.leaves)

        gates = [Gate(gate.k, tuple(map(moved, gate.inputs))) for gate in self.gates]
        if node >= self.leaves:
            gates[node - self.leaves] = Gate(1, (self.leaves,))
        return Tree(self.leaves + 1, tuple(gates))


def with_back_ups(
    order: Iterable[str],
    leaf: Mapping[str, int],
    gates: Mapping[str, tuple[int, list[str]]],
    back_ups: Sequence[tuple[str, str, int]],
) -> tuple[Tree, dict[str, int]]:
    """One tree for every plan, and each name's node with its back-ups.

    stopped = the node is stopped and, for every back-up, its spare is stopped or its switch is off

    A gate is its k and inputs. A back-up is its node, its spare and its switch's leaf. `order` must
    have each name after its inputs and spares. Source: Torisawa (2014), equation 3-5, for parts in
    parallel; the switch is ours, so that one diagram serves all plans.
    """
    built: list[Gate] = []
    number: dict[str, int] = {}

    def add(k: int, *inputs: int) -> int:
        built.append(Gate(k, inputs))
        return len(leaf) + len(built) - 1

    for name in order:
        k, inputs = gates.get(name, (0, []))
        bare = add(k, *(number[other] for other in inputs)) if k else leaf[name]
        spares = [add(1, number[spare], switch) for node, spare, switch in back_ups if node == name]
        number[name] = add(1 + len(spares), bare, *spares) if spares else bare
    return Tree(len(leaf), tuple(built)), number


def numbered(
    events: Iterable[str], gates: Mapping[str, tuple[str, int, list[str]]]
) -> tuple[Tree, dict[str, int]]:
    """A tree, and each name's node, from each gate's operator, vote and inputs.

    `and` needs all of its inputs, `or` one, and `atleast` its vote; `not` and `xor` are as named.
    `nand` and `nor` become two gates, the second a `not`.

    Each gate must be given after its inputs. Source: standard definitions.
    """
    number = {name: at for at, name in enumerate(events)}
    leaves, built = len(number), []
    for name, (operator, vote, inputs) in gates.items():
        k = {
            "and": len(inputs),
            "nand": len(inputs),
            "or": 1,
            "nor": 1,
            "not": NOT,
            "xor": XOR,
        }.get(operator, vote)
        built.append(Gate(int(k), tuple(number[other] for other in inputs)))
        if operator in ("nand", "nor"):
            built.append(Gate(NOT, (leaves + len(built) - 1,)))
        number[name] = leaves + len(built) - 1
    return Tree(leaves, tuple(built)), number


MOST_NODES = 20_000_000
_TRIAL_NODES = 2**21
_VALUES_AT_ONCE = 2**16


class TooLarge(Exception):
    """The diagram outgrew the size allowed, in the best order of the leaves that was tried."""


@dataclass(frozen=True)
class Diagram:
    nodes: Ints  # leaf, low child, high child
    roots: Ints

    @classmethod
    def of(cls, tree: Tree, roots: Sequence[int], most_nodes: int = MOST_NODES) -> "Diagram":
        """The decision diagram of some nodes of a tree.

        No order of the leaves suits every tree, so three depth-first orders are tried in a little
        room. If none fits, the one that got furthest is given all of the room.

        Raises `TooLarge` beyond `most_nodes` nodes. Source: Bryant (1986); the choice of order is
        ours.
        """
        needed = tree.below(*roots)
        gates = [
            gate.inputs if tree.leaves + at in needed else () for at, gate in enumerate(tree.gates)
        ]
        k = np.array(
            [
                gate.k if gate_inputs else 0
                for gate, gate_inputs in zip(tree.gates, gates, strict=True)
            ],
            np.int64,
        )
        first = np.cumsum([0, *map(len, gates)])
        inputs = np.array([node for gate_inputs in gates for node in gate_inputs], np.int64)

        def attempt(order: Ints, room: int) -> "Diagram":
            nodes, found = build(np.argsort(order), k, first, inputs, np.array(roots), room)
            nodes[2:, 0] = order[nodes[2:, 0]]
            return cls(nodes, found)

        failed = []
        for key in _sort_keys(tree, gates):
            order = _depth_first(tree, roots, key)
            if len((diagram := attempt(order, min(_TRIAL_NODES, most_nodes))).nodes):
                return diagram
            failed.append((diagram.roots[0], order))
        furthest = max(failed, key=lambda trial: trial[0])[1]
        if not len((diagram := attempt(furthest, most_nodes)).nodes):
            raise TooLarge
        return diagram

    def probability(self, leaf_probability: Floats) -> Floats:
        """Each root's probability, for each column of probabilities by leaf.

        P(node) = (1 − p) P(low child) + p P(high child), where p is that of the node's leaf

        Exact for independent leaves, shared or not. Source: a standard result, Shannon's expansion.
        With no leaf shared, it equals Torisawa (2014), equations 3-4 and 3-5.
        """
        return _sweep(
            self.nodes, self.roots, np.ascontiguousarray(leaf_probability), self._width, False
        )[0]

    def with_birnbaum(self, leaf_probability: Floats) -> tuple[Floats, Floats]:
        """The first root's probability P, and each leaf's Birnbaum importance.

        B = ∂P/∂p = P(root | the leaf is true) − P(root | the leaf is false)

        No units. Exact for independent leaves. Source: Birnbaum (1969); Torisawa (2014), equation
        6-1.
        """
        value, slope = _sweep(
            self.nodes, self.roots, np.ascontiguousarray(leaf_probability), self._width, True
        )
        return value[0], slope

    @property
    def _width(self) -> int:
        return int(
            np.clip(_VALUES_AT_ONCE // len(self.nodes), 4 if len(self.nodes) > 10**6 else 32, 512)
        )


def _sort_keys(tree: Tree, gates: list[tuple[int, ...]]) -> list[Callable[[int], float]]:
    """Which of a gate's inputs to go down first: the tallest, the most shared, or the shortest."""
    height = [0] * tree.leaves
    for inputs in gates:
        height.append(1 + max((height[node] for node in inputs), default=0))
    uses = Counter(node for inputs in gates for node in inputs)
    return [lambda node: -height[node], lambda node: -uses[node], height.__getitem__]


def _depth_first(tree: Tree, roots: Sequence[int], key: Callable[[int], float]) -> Ints:
    """Leaves in the order met, which keeps those of one branch together."""
    seen: dict[int, None] = {}
    stack = [*range(tree.leaves), *sorted(roots)]
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            stack += sorted(tree.inputs(node), key=key)[::-1]
    return np.array([node for node in seen if node < tree.leaves], np.int64)


@njit(nogil=True, cache=True)
def _sweep(nodes: Ints, roots: Ints, p: Floats, width: int, slopes: bool) -> tuple[Floats, Floats]:
    """Go up the diagram for probabilities, and down again for their derivatives."""
    columns = p.shape[1]
    width = min(width, columns)
    result, slope = np.empty((len(roots), columns)), np.zeros((len(p) if slopes else 0, columns))
    value, reach = np.empty((len(nodes), width)), np.empty((len(nodes) if slopes else 0, width))
    value[0], value[1] = 0, 1
    for start in range(0, columns, width):
        count = min(width, columns - start)
        for node in range(2, len(nodes)):
            q = p[nodes[node, 0], start:]
            low = value[nodes[node, 1]]
            high = value[nodes[node, 2]]
            chance = value[node]
            for i in range(count):
                chance[i] = (1 - q[i]) * low[i] + q[i] * high[i]
        for at, root in enumerate(roots):
            for i in range(count):
                result[at, start + i] = value[root, i]
        if slopes:
            reach[:] = 0
            reach[roots[0]] = 1
            for node in range(roots[0], 1, -1):
                leaf, below, above = nodes[node, 0], nodes[node, 1], nodes[node, 2]
                for i in range(count):
                    slope[leaf, start + i] += reach[node, i] * (value[above, i] - value[below, i])
                    reach[above, i] += reach[node, i] * p[leaf, start + i]
                    reach[below, i] += reach[node, i] * (1 - p[leaf, start + i])
    return result, slope


def criticality(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The share of the top's probability P that would go if each event could not happen.

    p B / P

    For independent events of probability p and Birnbaum importance B. It has no unit, and is NaN
    if P is 0. Source: a standard result.
    """
    return event * birnbaum / (top or np.nan)


def risk_achievement_worth(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The factor by which the top's probability would rise if each event were certain.

    (P − p B + B) / P, with the symbols, units, range and source of `criticality`.
    """
    return (top - event * birnbaum + birnbaum).clip(min=0) / (top or np.nan)


def risk_reduction_worth(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The factor by which the top's probability would fall if each event could not happen.

    P / (P − p B), with the symbols, units and source of `criticality`. It is NaN where no more
    than 1e-12 of P would be left.
    """
    without = top - event * birnbaum
    return top / np.where(without > 1e-12 * top, without, np.nan)
