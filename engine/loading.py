"""Load a study: check each step, add its variants' steps, and link them all into a graph."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

from ..data_contracts.contract import VARIANT_MARK
from ..labels import list_of
from ..problems import Problem, suggest, suggest_or_list
from ..steps.kind import SECTIONS, Kind, Section
from ..steps.settings import Key, Reference
from ..tasks.registry import KINDS
from .overrides import Bodies, UnknownKey, flattened, located, overridden
from .study import Entry, Header, Study, variant_conflicts
from .study_file import StudyFile, checked, read_study_file

Entries = dict[str, Entry | None]  # None for a step whose settings are at fault
Kinds = dict[str, Kind | None]


def load_study(
    path: Path, text: str | None = None, changes: Mapping[str, Any] | None = None
) -> Study:
    """Never raises for a bad study: it lists all that is wrong in `problems`.

    `text` stands in for the file, and `changes` are from `--set`.
    """
    file = read_study_file(path, text)
    if changes and isinstance(file.content, dict):
        _change(file, changes)
    return study_of(file)


def study_of(file: StudyFile) -> Study:
    study = Study(file, Header(), problems=list(file.problems))
    if not isinstance(file.content, dict):
        if not study.problems:
            study.complain((), "it must hold keys such as name, datasets, models and analyses.")
        return study
    header = {key: value for key, value in file.content.items() if key not in SECTIONS}
    study.header = checked(file, study.problems, Header, header, (), SECTIONS) or study.header

    entries: Entries = {}
    kinds: Kinds = {}
    for section, name, body in _steps(study):
        if name in entries:
            study.complain((section, name), "another step already has this name.")
            continue
        kind = kinds[name] = _kind(study, section, name, body)
        entries[name] = _entry(study, name, kind, body) if kind else None
        if not kind and isinstance(body, dict) and isinstance(body.get("kind"), str):
            kinds[name] = KINDS.get(body["kind"])
    if not entries and not study.problems:
        study.complain((), "it has no steps. Add datasets, models or analyses.")
    of_base = dict(kinds)
    for name, entry in _of_variants(study, entries, of_base):
        entries[name], kinds[name] = entry, of_base[name.rpartition(VARIANT_MARK)[0]]
    _link(study, entries, kinds)
    for label, threshold in study.header.thresholds.items():
        if threshold.step is not None and threshold.step not in entries:
            hint = suggest(threshold.step, entries)
            message = f"there is no step named '{threshold.step}'.{hint}"
            study.complain(("thresholds", label, "step"), message)
    if feed := study.header.feed:
        for reference in feed.references():
            _fits(study, ("feed", *reference.key), reference, of_base)
        for key, message in feed.conflicts({n: kind.name for n, kind in of_base.items() if kind}):
            study.complain(("feed", *key), message)
    return study


def bodies_of(content: Mapping[str, Any]) -> Bodies:
    parts = (content.get(section) for section in SECTIONS)
    return {name: body for part in parts if isinstance(part, dict) for name, body in part.items()}


def _change(file: StudyFile, changes: Mapping[str, Any]) -> None:
    content = file.content
    for _, dotted, value in flattened(bodies_of(content), changes):
        if dotted == "seed":
            content["seed"] = value
            file.given_elsewhere(("seed",), "--set")
            continue
        try:
            name, key = located(bodies_of(content), dotted)
        except UnknownKey as error:
            file.problems.append(Problem("--set", dotted, str(error)))
            continue
        section = next(s for s in SECTIONS if name in bodies_of({s: content.get(s)}))
        content[section][name] = overridden(content[section][name], key, value)
        file.given_elsewhere((section, name, *key), "--set")


def _steps(study: Study) -> Iterator[tuple[Section, str, Any]]:
    for section in SECTIONS:
        steps = study.file.content.get(section) or {}
        if isinstance(steps, dict):
            yield from ((section, name, body) for name, body in steps.items())
        else:
            study.complain((section,), "it must map each step's name to its settings.")


def _kind(study: Study, section: Section, name: str, body: Any) -> Kind | None:
    offered = [kind.name for kind in KINDS.values() if kind.section == section]
    given = body.get("kind") if isinstance(body, dict) else None
    if given in offered:
        return KINDS[given]
    if not isinstance(given, str):
        study.complain((section, name), f"it needs a 'kind', one of {list_of(offered, 30)}.")
    elif given in KINDS:
        study.complain((section, name, "kind"), f"'{given}' belongs under {KINDS[given].section}.")
    else:
        hint = suggest_or_list(given, offered, "The kinds are", 30)
        study.complain((section, name, "kind"), f"'{given}' is no kind of {section}.{hint}")
    return None


def _entry(
    study: Study, name: str, kind: Kind, body: dict[str, Any], variant: str | None = None
) -> Entry | None:
    given = {key: value for key, value in body.items() if key != "kind"}
    settings = checked(study.file, study.problems, kind.settings, given, (kind.section, name))
    return Entry(name, kind, settings, body, variant) if settings else None


def _of_variants(study: Study, base: Entries, kinds: Kinds) -> list[tuple[str, Entry | None]]:
    """Return each step that a variant changes, or that rests on one which it does."""
    if refused := list(variant_conflicts(study.header.variants)):
        for key, message in refused:
            study.complain(("variants", *key), message)
        return []
    sound = {name: entry for name, entry in base.items() if entry}
    # A step that names a variant's has its variant stated, and another would only half change it.
    fixed = _resting_on(sound, {name for name in sound if _names_variant(sound[name], base)})
    found: list[tuple[str, Entry | None]] = []
    for variant in study.header.variants:
        changed = _changed(study, variant, sound, fixed)
        own = sound | {name: entry for name, entry in changed.items() if entry}
        again = _resting_on({name: own[name] for name in own if name not in fixed}, set(changed))
        for name in filter(again.__contains__, sound):
            full, entry = f"{name}{VARIANT_MARK}{variant}", own[name]
            study.file.given_at((entry.kind.section, full), ("variants", variant))
            if full in base:
                study.complain(("variants", variant), f"a step is already named '{full}'.")
            elif name in changed:
                found.append((full, changed[name]))
            else:
                found.append(
                    (full, Entry(full, entry.kind, entry.settings, entry.written, variant))
                )
    return found


def _changed(study: Study, variant: str, base: dict[str, Entry], fixed: set[str]) -> Entries:
    """Return each step whose own settings differ in the variant, by its plain name."""
    bodies, named = bodies_of(study.file.content), {}
    for written, dotted, value in flattened(bodies, study.header.variants[variant].set):
        where: Key = ("variants", variant, "set", written)
        try:
            name, key = located(bodies, dotted)
        except UnknownKey as error:
            study.complain(where, str(error))
            continue
        if name in fixed:
            study.complain(
                where, f"'{name}' rests on a variant's step, so no variant can change it."
            )
        elif name in base:
            bodies[name] = overridden(bodies[name], key, value)
            full = named[name] = f"{name}{VARIANT_MARK}{variant}"
            study.file.given_at((base[name].kind.section, full), ("variants", variant))
            study.file.given_at((base[name].kind.section, full, *key), where)
    changed: Entries = {}
    for name, full in named.items():
        entry = _entry(study, full, base[name].kind, bodies[name], variant)
        if entry and _names_variant(entry, bodies):
            study.complain(entry.key, "a variant names steps by their plain names.")
            entry = None
        if entry is None or entry.settings != base[name].settings:
            changed[name] = entry
    return changed


def _reads(entry: Entry) -> set[str]:
    return {reference.name for reference in entry.settings.references()}


def _names_variant(entry: Entry, base: Mapping[str, object]) -> bool:
    return any(VARIANT_MARK in name and name not in base for name in _reads(entry))


def _resting_on(entries: Mapping[str, Entry], names: set[str]) -> set[str]:
    """Return these steps, and all that are downstream of them."""
    found = set(names)
    while more := {name for name, entry in entries.items() if _reads(entry) & found} - found:
        found |= more
    return found


def _link(study: Study, entries: Entries, kinds: Kinds) -> None:
    """Join the sound steps into a graph. No variant repeats its base's faults."""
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
            if not _fits(study, (*_key(name, kinds[name]), *reference.key), reference, kinds):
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


def _fits(study: Study, key: Key, reference: Reference, kinds: Kinds) -> bool:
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
    """Yield the references of a step whose other settings are wrong, to say all at once."""
    steps = study.file.content.get(kind.section) if kind else None
    if kind and isinstance(steps, dict) and isinstance(body := steps.get(name), dict):
        texts = {
            k: v
            for k, v in body.items()
            if isinstance(v, str) and not re.fullmatch(r"[-+.\deE]+", v)
        }
        fields = {key: texts.get(key) for key in kind.settings.model_fields}
        yield from kind.settings.model_construct(None, **fields).references()
