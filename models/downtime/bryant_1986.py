"""Build reduced ordered binary decision diagrams (Bryant 1986), as flat arrays.

The libraries hand out their nodes one at a time or through a file, which for a real tree costs far
more than building it. Evaluating every day and plan at once needs them as arrays.
"""

from typing import NamedTuple, cast

import numpy as np
from numba import njit

from ..arrays import Ints

# A gate's `k` is how many of its inputs must be true, or one of these.
NOT, XOR = -1, -2
FULL = -1
# For each plain number, numba would compile a callee again.
_FALSE, _TRUE = cast(int, np.int64(0)), cast(int, np.int64(1))
_STEPS_PER_NODE = 30  # a cache that forgets can spin without making nodes


class _Store(NamedTuple):
    nodes: Ints  # a row each: level, low child, high child. Rows 0 and 1 are false and true
    unique: Ints  # open hash table of rows
    cache: Ints  # rows of f, g, h and their if-then-else
    stack: Ints
    used: Ints  # nodes and steps


@njit(nogil=True, cache=True)
def build(
    level: Ints, k: Ints, first_input: Ints, inputs: Ints, roots: Ints, most_nodes: int
) -> tuple[Ints, Ints]:
    """The nodes that the roots need, children first, and each root's.

    Each gate is composed by if-then-else on its inputs' diagrams. Equal nodes are shared, and a
    node whose two children are equal is dropped.

    `level` is each leaf's place in the order, and gates must follow their inputs. If it takes more
    than `most_nodes`: no nodes, and the node of the tree that was reached. Source: Bryant (1986).
    """
    leaves = len(level)
    store = _with_room(np.full((2, 3), leaves, np.int32), min(2**11, most_nodes))
    of = np.full(leaves + len(k), FULL)
    for node in range(len(of)):
        while True:
            if node < leaves:
                of[node] = _node(store.nodes, store.unique, store.used, level[node], 0, 1)
            else:
                gate_inputs = inputs[first_input[node - leaves] : first_input[node - leaves + 1]]
                of[node] = _gate(store, k[node - leaves], of[gate_inputs])
            if of[node] != FULL:
                break
            if len(store.nodes) == most_nodes:
                return np.empty((0, 3), np.int32), np.array([node])
            store = _with_room(store.nodes[: store.used[0]], min(4 * len(store.nodes), most_nodes))

    nodes = store.nodes[: store.used[0]]
    number = np.zeros(len(nodes), np.int32)
    number[:2], number[of[roots]] = 1, 1
    for node in range(len(nodes) - 1, 1, -1):
        if number[node]:
            number[nodes[node, 1]] = number[nodes[node, 2]] = 1
    count = 2
    number[0] = 0
    for node in range(2, len(nodes)):
        if number[node]:
            nodes[count, 0] = nodes[node, 0]
            nodes[count, 1], nodes[count, 2] = number[nodes[node, 1]], number[nodes[node, 2]]
            number[node], count = count, count + 1
    return nodes[:count].copy(), number[of[roots]].astype(np.int64)


@njit(nogil=True, cache=True)
def _with_room(nodes: Ints, room: int) -> _Store:
    size = 2 ** int(np.ceil(np.log2(1.5 * room)))
    store = _Store(
        np.empty((room, 3), np.int32),
        np.zeros(size, np.int32),
        np.zeros((min(size // 8, 2**22), 4), np.int32),
        np.empty((nodes[0, 0] + 2, 6), np.int64),
        np.array([2, 0]),
    )
    store.nodes[:2] = nodes[0, 0]
    for row in range(2, len(nodes)):
        _node(store.nodes, store.unique, store.used, nodes[row, 0], nodes[row, 1], nodes[row, 2])
    return store


@njit(nogil=True, cache=True)
def _gate(store: _Store, k: int, inputs: Ints) -> int:
    if k == NOT:
        return _ite(store, inputs[0], _FALSE, _TRUE)
    # Deepest first, so that each input is put on top of the rest and not threaded through them.
    inputs = inputs[np.argsort(-store.nodes[inputs, 0], kind="mergesort")]
    if k == XOR:
        odd = _FALSE
        for node in inputs:
            even = _ite(store, odd, _FALSE, _TRUE)
            odd = FULL if even == FULL else _ite(store, node, even, odd)
            if odd == FULL:
                break
        return odd
    at_least = np.zeros(k + 1, np.int64)
    at_least[0] = 1
    for seen, node in enumerate(inputs):
        for count in range(min(k, seen + 1), max(0, k - len(inputs) + seen), -1):
            at_least[count] = _ite(store, node, at_least[count - 1], at_least[count])
            if at_least[count] == FULL:
                return FULL
    return at_least[k]


@njit(nogil=True, cache=True)
def _ite(store: _Store, f: int, g: int, h: int) -> int:
    """If f then g else h. A frame of the stack is f, g, h, its level, its stage, its low child."""
    nodes, unique, cache, stack, used = store
    depth, result = 0, 0
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 4] = f, g, h, 0
    while depth >= 0:
        f, g, h, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 4]
        slot = _hash(f, g, h) & (len(cache) - 1)
        if stage == 0:
            result = FULL
            if f == 1 or g == h:
                result = g
            elif f == 0:
                result = h
            elif g == 1 and h == 0:
                result = f
            elif cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == h:
                result = cache[slot, 3]
            if result != FULL:
                depth -= 1
                continue
            stack[depth, 3] = min(nodes[f, 0], nodes[g, 0], nodes[h, 0])
        elif stage == 1:
            stack[depth, 5] = result
        else:
            used[1] += 1
            result = _node(nodes, unique, used, stack[depth, 3], stack[depth, 5], result)
            if result == FULL or used[1] > _STEPS_PER_NODE * len(nodes):
                return FULL
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
            depth -= 1
            continue
        for place in range(3):
            node = stack[depth, place]
            stack[depth + 1, place] = (
                nodes[node, 1 + stage] if nodes[node, 0] == stack[depth, 3] else node
            )
        stack[depth, 4], stack[depth + 1, 4] = stage + 1, 0
        depth += 1
    return result


@njit(nogil=True, cache=True, inline="always")
def _node(nodes: Ints, unique: Ints, used: Ints, level: int, low: int, high: int) -> int:
    if low == high:
        return low
    slot = _hash(level, low, high) & (len(unique) - 1)
    while unique[slot]:
        node = unique[slot]
        if nodes[node, 0] == level and nodes[node, 1] == low and nodes[node, 2] == high:
            return node
        slot = (slot + 1) & (len(unique) - 1)
    node = used[0]
    if node == len(nodes):
        return FULL
    nodes[node, 0], nodes[node, 1], nodes[node, 2] = level, low, high
    unique[slot], used[0] = node, node + 1
    return node


@njit(nogil=True, cache=True, inline="always")
def _hash(a: int, b: int, c: int) -> int:
    return ((a * 0x1E3779B97F4A7C15 + b) * 0x3F58476D1CE4E5B9 + c) * 0x14D049BB133111EB >> 32
