"""A downtime step's tree, with its bottlenecks marked."""

import networkx as nx
import pandas as pd

from ...blocks import Branch, Tree
from ...queries import Query
from ...view import View

_MARKED, _MOST_NODES, _DEEPEST = 3, 40, 12


def marked_tree(
    view: View, title: str, days: pd.Series, saved: pd.Series, query: Query | None
) -> Tree:
    """`saved` is in order, from the greatest. A large tree shows only the ways to its marks."""
    t, top, gates = view.words, view.settings["top"], view.settings["tree"]
    inputs = {name: g["any"] or g["all"] or g["at_least"]["of"] for name, g in gates.items()}
    graph = nx.DiGraph(inputs)
    graph.add_node(top)
    ranks = saved[saved > 0].rank(ascending=False, method="min").head(_MARKED)
    ways = nx.single_source_shortest_path(graph, top)
    wanted = set(ways)
    if len(wanted) > _MOST_NODES:
        wanted = {top, *(node for marked in ranks.index for node in ways.get(marked, ()))}
    seen = set()

    def branch(name: str, depth: int) -> Branch:
        if name in seen:
            return Branch(name, [t("As above")])
        seen.add(name)
        node_branch = Branch(name, [])
        if gate := gates.get(name):
            k = gate["at_least"] and gate["at_least"]["k"]
            rule = "Stops if any stops" if gate["any"] else "Stops if all stop"
            if len(inputs[name]) > 1:
                node_branch.facts.append(t("Stops if {k} stop", k=k) if k else t(rule))
            shown = [other for other in inputs[name] if other in wanted and depth < _DEEPEST]
            node_branch.children = [branch(other, depth + 1) for other in shown]
            if rest := len(inputs[name]) - len(shown):
                node_branch.children.append(Branch("…", [t("{count:,} more", count=rest)]))
        if pd.notna(days.get(name)):
            node_branch.facts.append(t("{days} days", days=t.quantity(days[name])))
        if name in ranks:
            node_branch.mark = t("Bottleneck {rank:.0f}", rank=ranks[name])
            node_branch.facts.append(t("Saves {days} days", days=t.quantity(saved[name])))
        return node_branch

    caption = t(
        "Days are the expected time stopped, with no measure taken. A bottleneck's saving is "
        "what the whole would gain if it could not stop."
    )
    return Tree(title, branch(top, 0), caption, query)
