"""A study: its settings, and its steps as a graph."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import networkx as nx
from pydantic import Field

from ..data_contracts.contract import VARIANT_MARK
from ..problems import Problem
from ..steps.kind import Kind
from ..steps.settings import Key, Options, Settings, Whole, Zone
from ..tasks.registry import Feed
from .study_file import StudyFile
from .unattended import Heartbeat, Recipient, Schedule, Threshold
from .variants import Variant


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
    notify: dict[str, Recipient] = Field({}, description="By a name of your own: whom to tell")
    language: Literal["en", "ja"] | None = Field(
        None, description="That of its messages. Unset, it is the feed's first, or else English"
    )
    heartbeat: Heartbeat | None = Field(
        None, description="A monitor to call for as long as silence means that all is well"
    )
    variants: dict[str, Variant] = Field(
        {}, description="By a name of your own: the study again, with some settings changed"
    )

    @property
    def spoken(self) -> str:
        return self.language or next(iter(self.feed.languages if self.feed else ()), "en")


@dataclass(frozen=True)
class Entry:
    """A variant's step is `STEP@VARIANT`. Its settings name other steps as the base's do."""

    name: str
    kind: Kind
    settings: Settings
    written: Mapping[str, Any]
    variant: str | None = None

    @property
    def key(self) -> Key:
        return (self.kind.section, self.name)

    @property
    def base(self) -> str:
        return (
            self.name.removesuffix(f"{VARIANT_MARK}{self.variant}") if self.variant else self.name
        )

    def meaning(self, name: str, steps: Iterable[str]) -> str:
        """The step that a name in its settings stands for."""
        own = f"{name}{VARIANT_MARK}{self.variant}"
        return own if self.variant and own in steps else name

    def view_of(self, others: Iterable["Entry"]) -> dict[str, tuple[str, Settings]]:
        """Other steps as it knows them: by its name for each, their own name and their settings.

        A variant's step knows its fellows by their plain names, so it does just what the base's
        would do with those settings, and has the same fingerprint.
        """
        by_name = {other.name: other for other in others}
        seen = {}
        for name, other in by_name.items():
            if other.variant and other.variant != self.variant:
                names = {
                    r.name: other.meaning(r.name, by_name) for r in other.settings.references()
                }
                seen[name] = name, other.settings.renamed(names)
            elif other.variant or self.meaning(name, by_name) == name:
                seen[other.base] = name, other.settings
        return seen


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

    def keep_only(self, names: Iterable[str]) -> None:
        """These steps, and those that they rest on."""
        wanted = {other for name in names for other in (name, *self.upstream(name))}
        self.graph.remove_nodes_from(set(self.entries) - wanted)
        self.entries = {name: entry for name, entry in self.entries.items() if name in wanted}

    def url_in_clear(self, name: str) -> str:
        """Settings hold a `url` masked. This is for its download alone, and empty for a `path`."""
        written = self.entries[name].written.get("url")
        return str(getattr(written, "in_clear", written or ""))

    def resolved(self, name: str) -> dict[str, Any]:
        """Every setting that a step goes by, defaults and the study's own included."""
        entry = self.entries[name]
        settings = entry.settings.model_dump(mode="json", by_alias=True, exclude={"description"})
        return settings | {setting: getattr(self.header, setting) for setting in entry.kind.uses}
