"""Define a study: its own settings, its steps as a graph, and the JSON Schema of its file."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

import networkx as nx
from cronsim import CronSim, CronSimError
from pydantic import BeforeValidator, Field, field_validator, model_validator
from pydantic.json_schema import models_json_schema

from ..data_contracts.contract import VARIANT_MARK
from ..labels import list_of
from ..problems import Problem
from ..steps.kind import SECTIONS, Kind
from ..steps.settings import Key, Money, Options, Settings, Several, Variable, Whole, Zone
from ..tasks.registry import KINDS, Feed
from .study_file import StudyFile

MOST_VARIANTS = 32
_ROUNDING = 1e-3  # so that three weights of 0.333 or 0.334 pass

SCHEMA_FILE = "study.schema.json"


class Schedule(Options):
    cron: str = Field(description="Minute, hour, day, month and weekday, such as `0 6 * * *`")
    time_zone: Zone | None = Field(None, description="Unset, it is the study's")

    @model_validator(mode="before")
    @classmethod
    def _cron_alone(cls, given: Any) -> Any:
        return {"cron": given} if isinstance(given, str) else given

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        # Libraries disagree on which end a sixth field, the seconds, belongs.
        if len(cron.split()) != 5:
            raise ValueError("must have five fields: minute, hour, day, month and weekday")
        try:
            CronSim(cron, datetime.now(UTC))
        except CronSimError as error:
            raise ValueError(f"must be a cron expression ({error})") from None
        return " ".join(cron.split())


class Threshold(Options):
    step: str | None = Field(None, description="The step to watch. Unset, it is every step")
    subject: str = Field("*", description="The rows, as `run` prints them. `*` is any text")
    figure: str = Field("*", description="The columns, as `run` prints them, without the unit")
    percent: Annotated[
        float | None,
        BeforeValidator(lambda value: value.rstrip("% ") if isinstance(value, str) else value),
    ] = Field(None, ge=0, description="Crossed by a move of more than this, in per cent")
    amount: Money | None = Field(
        None, description="The same in the figure's unit. With both, a move must pass both"
    )
    direction: Literal["any", "up", "down"] = Field("any", description="The moves that count")
    action: Literal["alert", "hold"] = Field(
        "alert", description="`alert` emits a Prefect event. `hold` also keeps the run unpublished"
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.percent is None and self.amount is None:
            raise ValueError("a threshold needs 'percent' or 'amount'")
        return self


News = Literal["threshold", "failure", "earthquake"]


class Heartbeat(Options):
    webhook: Variable = Field(description="The environment variable that holds a monitor's address")
    every_s: float = Field(60, ge=0.1, le=86_400, description="Between calls")


class Recipient(Options):
    webhook: Variable | None = Field(
        None, description="The environment variable that holds its address, which is a secret"
    )
    block: str | None = Field(
        None,
        pattern=r"^[\w-]+/[\w-]+$",
        description="Or a notification block on your Prefect server, such as `slack-webhook/ops`",
    )
    when: Several[News] = Field(
        ["earthquake", "failure", "threshold"], description="What it is told of"
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.webhook is None) == (self.block is None):
            raise ValueError("it needs either 'webhook' or 'block'")
        return self


class Variant(Options):
    description: str | None = Field(None, description="A note of your own, which the report shows")
    set: dict[str, Any] = Field({}, description="`STEP.key`: its other value")
    weight: float | None = Field(
        None, gt=0, le=1, description="Makes it a branch of a logic tree. Weights must sum to 1"
    )

    @model_validator(mode="after")
    def _has_use(self) -> Self:
        if not self.set and self.weight is None:
            raise ValueError("a variant needs 'set'; or 'weight' alone, to stand for the base")
        return self


def variant_conflicts(variants: Mapping[str, Variant]) -> Iterator[tuple[Key, str]]:
    if len(variants) > MOST_VARIANTS:
        yield (), f"there are {len(variants)}, and a study may have {MOST_VARIANTS} at most."
    for name in variants:
        if VARIANT_MARK in name or not name.strip():
            yield (name,), f"a variant's name can't be empty or have '{VARIANT_MARK}' in it."
    weights = {name: variant.weight for name, variant in variants.items() if variant.weight}
    if weights and abs((total := sum(weights.values())) - 1) > _ROUNDING * (1 + 1e-9):
        message = f"the weights of {list_of(weights)} sum to {total:g}, but must sum to 1."
        if total < 1:
            message += f" To give the base the rest, add 'base: {{weight: {1 - total:g}}}'."
        yield (), message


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
        """Return the step that a name in its settings stands for."""
        own = f"{name}{VARIANT_MARK}{self.variant}"
        return own if self.variant and own in steps else name

    def view_of(self, others: Iterable["Entry"]) -> dict[str, tuple[str, Settings]]:
        """Map this step's name for each other step to that step's own name and settings.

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
        """Drop all but these steps and those that they rest on."""
        wanted = {other for name in names for other in (name, *self.upstream(name))}
        self.graph.remove_nodes_from(set(self.entries) - wanted)
        self.entries = {name: entry for name, entry in self.entries.items() if name in wanted}

    def url_in_clear(self, name: str) -> str:
        """Settings hold a `url` masked. This is for its download alone, and empty for a `path`."""
        written = self.entries[name].written.get("url")
        return str(getattr(written, "in_clear", written or ""))

    def resolved(self, name: str) -> dict[str, Any]:
        """Return every setting that a step goes by, defaults and the study's own included."""
        entry = self.entries[name]
        settings = entry.settings.model_dump(mode="json", by_alias=True, exclude={"description"})
        return settings | {setting: getattr(self.header, setting) for setting in entry.kind.uses}


def schema_text() -> str:
    models = [Header, *(kind.settings for kind in KINDS.values())]
    found, definitions = models_json_schema([(model, "validation") for model in models])
    definitions = _as_yaml_gives_it(definitions)["$defs"]

    def definition(model: type) -> Any:
        return definitions.pop(found[model, "validation"]["$ref"].rpartition("/")[2])

    study = definition(Header)
    study["properties"]["schedule"]["anyOf"].append({"type": "string"})
    for section in SECTIONS:
        kinds = [kind for kind in KINDS.values() if kind.section == section]
        for kind in kinds:
            definitions[kind.name] = entry = definition(kind.settings)
            entry["properties"]["kind"] = {"const": kind.name}
        step = {
            "type": "object",
            "required": ["kind"],
            "properties": {"kind": {"enum": [kind.name for kind in kinds]}},
            "allOf": [
                {
                    "if": {"required": ["kind"], "properties": {"kind": {"const": kind.name}}},
                    "then": {"$ref": f"#/$defs/{kind.name}"},
                }
                for kind in kinds
            ],
        }
        study["properties"][section] = {"type": ["object", "null"], "additionalProperties": step}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Quakeline study"}
    return json.dumps(head | study | {"$defs": definitions}, ensure_ascii=False, indent=1) + "\n"


def _as_yaml_gives_it(schema: Any) -> Any:
    """We read every scalar as text, but an editor makes 001 a number, and may leave 1e6 as text."""
    if isinstance(schema, list):
        return list(map(_as_yaml_gives_it, schema))
    if not isinstance(schema, dict):
        return schema
    loose = {key: _as_yaml_gives_it(value) for key, value in schema.items()}
    if isinstance(loose.get("title"), str):
        del loose["title"]
    loose.pop("propertyNames", None)
    if loose.pop("x-or-class", False) or loose.pop("x-amount", False):  # such as 5- or 20億円
        loose["type"] = ["number", "string"]
    elif loose.get("type") == "string" and "enum" not in loose:
        loose["type"] = ["string", "number", "boolean"]
    elif loose.get("type") in ("number", "integer") and "enum" not in loose:
        loose |= {"type": ["number", "string"], "pattern": r"^[-+]?[0-9.]+([eE][-+]?[0-9]+)? ?%?$"}
    elif loose.pop("x-one-or-many", False):
        kept = {key: loose.pop(key) for key in ("description", "default") if key in loose}
        return kept | {"anyOf": [loose, loose["items"]]}
    return loose
