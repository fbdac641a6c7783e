"""Put named things after those that they depend on."""

from collections.abc import Callable, Iterable, Mapping

import networkx as nx

from ...problems import InputError, Problem


def in_order(
    inputs: Mapping[str, Iterable[str]], cycle_problem: Callable[[str, str], Problem]
) -> list[str]:
    """`cycle_problem` is given a name in a cycle, and the cycle in words."""
    graph = nx.DiGraph([(other, name) for name, others in inputs.items() for other in others])
    graph.add_nodes_from(inputs)
    try:
        return list(nx.lexicographical_topological_sort(graph))
    except nx.NetworkXUnfeasible:
        cycle = [edge[0] for edge in nx.find_cycle(graph.reverse())]
        raise InputError(cycle_problem(cycle[0], " → ".join([*cycle, cycle[0]]))) from None
