"""Join a study's steps into a graph, and leave out those that are unsound."""

import re
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx

from ..problems import suggest_or_list
from ..steps.kind import Kind
from ..steps.settings import Key, Reference
from .study import Entry, Study

Entries = dict[str, Entry | None]  # None for a step whose settings are at fault
Kinds = dict[str, Kind | None]


def link(study: Study, entries: Entries, kinds: Kinds) -> None:
    """Variants' steps come after the base's, whose faults they don't repeat."""
    graph, unsound = study.graph, {name for name, entry in entries.items() if entry is None}
    graph.add_nodes_from(entries)
    for name, entry in entries.items():
        if entry and entry.variant and entry.base in unsound:
            unsound.add(name)
            continue
        for reference in entry.settings.references() if entry else _named(study, name, kinds[name]):
            if entry:
                reference = replace(reference, name=entry.meaning(reference.name, entries))
            if reference.name in entries:
                graph.add_edge(reference.name, name)
            if not fits(study, (*_key(name, kinds[name]), *reference.key), reference, kinds):
                unsound.add(name)
    for group in nx.strongly_connected_components(graph):
        start = min(group)
        if (len(group) > 1 or graph.has_edge(start, start)) and (entry := entries[start]):
            cycle = [edge[0] for edge in nx.find_cycle(graph.subgraph(group).reverse(), start)]
            study.complain(
                entry.key, f"these steps form a cycle: {' → '.join([*cycle, cycle[0]])}."
            )
            unsound |= group
    sound = {name: entry for name, entry in entries.items() if entry}
    for name, entry in sound.items():
        if not unsound & {name, entry.base, *graph.predecessors(name)}:
            others = (sound[other] for other in nx.ancestors(graph, name) if other in sound)
            seen = {known: settings for known, (_, settings) in entry.view_of(others).items()}
            for key, message in entry.settings.conflicts(seen):
                study.complain((*entry.key, *key), message)
                unsound.add(name)
    unsound |= {name for name, entry in sound.items() if entry.base in unsound}
    graph.remove_nodes_from(unsound.union(*(nx.descendants(graph, name) for name in unsound)))
    position = {name: at for at, name in enumerate(entries)}
    order = nx.lexicographical_topological_sort(graph, key=position.get)
    study.entries = {name: sound[name] for name in order}


def fits(study: Study, key: Key, reference: Reference, kinds: Kinds) -> bool:
    target, wanted = reference.name, " or ".join(reference.kinds)
    fitting = [other for other, kind in kinds.items() if kind and kind.name in reference.kinds]
    if target not in kinds:
        hint = suggest_or_list(target, fitting, f"Steps of kind {wanted}:")
        study.complain(key, f"there is no step named '{target}'.{hint}")
    elif (kind := kinds[target]) and target not in fitting:
        study.complain(key, f"'{target}' is of kind {kind.name}, but must be {wanted}.")
    return target in fitting


def _key(name: str, kind: Kind | None) -> Key:
    return (kind.section, name) if kind else ()


def _named(study: Study, name: str, kind: Kind | None) -> Iterator[Reference]:
    """The steps named by one whose other settings are at fault, so that all is said at once."""
    steps = study.file.content.get(kind.section) if kind else None
    if kind and isinstance(steps, dict) and isinstance(body := steps.get(name), dict):
        texts = {
            k: v
            for k, v in body.items()
            if isinstance(v, str) and not re.fullmatch(r"[-+.\deE]+", v)
        }
        fields = {key: texts.get(key) for key in kind.settings.model_fields}
        yield from kind.settings.model_construct(None, **fields).references()
