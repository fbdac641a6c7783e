"""A study: its settings, checked with pydantic, and its steps, as a graph."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_args

import networkx as nx
from pydantic import BaseModel, Field, ValidationError

from ..problems import Problem, listing, suggest
from ..steps.kind import SECTIONS, Kind, Section
from ..steps.settings import FORMS, Key, Options, Reference, Settings, Whole, Zone
from ..tasks.registry import KINDS, Feed
from .study_file import StudyFile, read_study_file
from .unattended import Schedule, Threshold

Checked = TypeVar("Checked", bound=Options)


class Header(Options):
    name: str | None = Field(None, description="The study's title")
    description: str | None = Field(None, description="A note of your own")
    currency: str = Field("JPY", description="The unit of all money. Nothing is converted")
    seed: Whole = Field(0, ge=0, lt=2**63, description="The seed of all random draws")
    time_zone: Zone = Field(
        "Asia/Tokyo", description="The zone of times that are given without one"
    )
    schedule: Schedule | None = Field(None, description="When `quakeline serve` refreshes it")
    feed: Feed | None = Field(None, description="Real earthquakes to run it on, when it is served")
    thresholds: dict[str, Threshold] = Field(
        {}, description="By a name of your own: moves in the headline figures to act on"
    )


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Kind
    settings: Settings

    @property
    def key(self) -> Key:
        return (self.kind.section, self.name)


@dataclass
class Study:
    """With `problems`, `entries` holds only the steps that are sound, and all upstream of them."""

    file: StudyFile
    header: Header
    entries: dict[str, Entry] = field(default_factory=dict)  # each after those that it reads
    graph: nx.DiGraph = field(default_factory=nx.DiGraph)
    problems: list[Problem] = field(default_factory=list)

    def complain(self, key: Key, message: str) -> None:
        self.problems.append(self.file.problem(key, message))

    def upstream(self, name: str) -> set[str]:
        return set(nx.ancestors(self.graph, name))

    def url_in_clear(self, name: str) -> str:
        """Settings hold a `url` masked. This is for its download alone, and empty for a `path`."""
        written = self.file.content[self.entries[name].kind.section][name].get("url")
        return str(getattr(written, "in_clear", written or ""))

    def resolved(self, name: str) -> dict[str, Any]:
        """Every setting that a step goes by, defaults and the study's own included."""
        entry = self.entries[name]
        settings = entry.settings.model_dump(mode="json", by_alias=True, exclude={"description"})
        return settings | {setting: getattr(self.header, setting) for setting in entry.kind.uses}


def load_study(path: Path, text: str | None = None) -> Study:
    """Never raises for a bad study: it lists all that is wrong in `problems`.

    `text` stands in for the file.
    """
    file = read_study_file(path, text)
    study = Study(file, Header(), problems=list(file.problems))
    if not isinstance(file.content, dict):
        if not study.problems:
            study.complain((), "it must hold keys such as name, datasets, models and analyses.")
        return study
    header = {key: value for key, value in file.content.items() if key not in SECTIONS}
    study.header = _checked(study, Header, header, (), also=SECTIONS) or study.header

    entries: dict[str, Entry | None] = {}
    kinds: dict[str, Kind | None] = {}
    for section, name, body in _steps(study):
        if name in entries:
            study.complain((section, name), "another step already has this name.")
            continue
        kind = kinds[name] = _kind(study, section, name, body)
        entries[name] = None
        if kind:
            given = {key: value for key, value in body.items() if key != "kind"}
            if settings := _checked(study, kind.settings, given, (section, name)):
                entries[name] = Entry(name, kind, settings)
        elif isinstance(body, dict) and isinstance(body.get("kind"), str):
            kinds[name] = KINDS.get(body["kind"])
    if not entries and not study.problems:
        study.complain((), "it has no steps. Add datasets, models or analyses.")
    _link(study, entries, kinds)
    for label, threshold in study.header.thresholds.items():
        if threshold.step is not None and threshold.step not in entries:
            message = (
                f"there is no step named '{threshold.step}'.{suggest(threshold.step, entries)}"
            )
            study.complain(("thresholds", label, "step"), message)
    if feed := study.header.feed:
        known = {name: kind.name for name, kind in kinds.items() if kind}
        for reference in feed.references():
            _fits(study, ("feed", *reference.key), reference, kinds)
        for key, message in feed.conflicts(known):
            study.complain(("feed", *key), message)
    return study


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
        study.complain((section, name), f"it needs a 'kind', one of {listing(offered, 30)}.")
    elif given in KINDS:
        study.complain((section, name, "kind"), f"'{given}' belongs under {KINDS[given].section}.")
    else:
        hint = suggest(given, offered) or f" The kinds are {listing(offered, 30)}."
        study.complain((section, name, "kind"), f"'{given}' is no kind of {section}.{hint}")
    return None


def _link(study: Study, entries: dict[str, Entry | None], kinds: dict[str, Kind | None]) -> None:
    graph, unsound = study.graph, {name for name, entry in entries.items() if entry is None}
    graph.add_nodes_from(entries)
    for name, entry in entries.items():
        for reference in entry.settings.references() if entry else _named(study, name, kinds[name]):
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
    sound = {name: entry.settings for name, entry in entries.items() if entry}
    for name, settings in sound.items():
        if not unsound & {name, *graph.predecessors(name)}:
            for key, message in settings.conflicts(sound):
                study.complain((*_key(name, kinds[name]), *key), message)
                unsound.add(name)
    graph.remove_nodes_from(unsound.union(*(nx.descendants(graph, name) for name in unsound)))
    position = {name: at for at, name in enumerate(entries)}
    order = nx.lexicographical_topological_sort(graph, key=position.get)
    study.entries = {name: entry for name in order if (entry := entries[name])}


def _fits(study: Study, key: Key, reference: Reference, kinds: dict[str, Kind | None]) -> bool:
    target, wanted = reference.name, " or ".join(reference.kinds)
    fitting = [other for other, kind in kinds.items() if kind and kind.name in reference.kinds]
    if target not in kinds:
        hint = suggest(target, fitting) or f" Steps of kind {wanted}: {listing(fitting) or 'none'}."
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


def _checked(
    study: Study, model: type[Checked], given: dict[str, Any], key: Key, also: tuple[str, ...] = ()
) -> Checked | None:
    try:
        return model.model_validate(given)
    except ValidationError as failure:
        for error in failure.errors():
            place, value = tuple(at for at in error["loc"] if at not in FORMS), error["input"]
            rule = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
            stop = "" if rule.endswith("?") else "."
            if error["type"].startswith("less_than") and (
                min(error["ctx"].values()) <= 1 < float(value) <= 100
            ):
                rule, stop = f"{rule}. Did you mean {float(value) / 100:g}?", ""
            if error["type"] == "float_parsing" and (
                percent := re.fullmatch(r"(\d*\.?\d+) ?[%％]", str(value))
            ):
                rule, stop = f"must be a number. Did you mean {float(percent[1]) / 100:g}?", ""
            rule = rule.removesuffix(", unable to parse string as a number")
            if "credentials" in place:  # what stands there may be the secret itself
                study.file.withhold(value)
            if error["type"] == "extra_forbidden":
                known = [*_keys_at(model, place[:-1]), *also]
                hint = suggest(str(place[-1]), known) or f" The keys are {listing(known, 30)}."
                message = f"there is no such key.{hint}"
            elif error["type"] == "missing":
                message = (
                    "this key is required."
                    if isinstance(place[-1], str)
                    else "it needs more values."
                )
            elif "credentials" in place:
                message = f"it {rule}." if rule.startswith("must") else f"{rule}."
            elif error["type"] in ("model_type", "dict_type"):
                message = f"it is {value!r}, but must hold keys and values."
            elif place[-1:] == ("[key]",):
                place, message = place[:-1], f"this key {rule}{stop}"
            elif isinstance(value, dict | list):
                message = rule + stop
            else:
                message = f"it is {'empty' if value is None else repr(value)}, but {rule}{stop}"
            study.complain((*key, *place), message)
    return None


def _keys_at(model: type[BaseModel], place: Key) -> list[str]:
    for part in place:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if part in fields:
            model = next(models_in(fields[str(part)].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)
