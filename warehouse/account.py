"""Read what the audit's tables say of one run."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from textwrap import shorten
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import VARIANT_MARK, Contract

Record = dict[str, Any]
_LONGEST_CAVEAT = 240


@dataclass(frozen=True)
class Caveat:
    reason: str  # left_out or assumed
    code: str
    message: str
    steps: tuple[str, ...]  # that say it
    wording: str | None = None  # which earlier releases did not record

    @property
    def brief(self) -> str:
        return shorten(self.message, _LONGEST_CAVEAT, placeholder=" …")


class Account(ABC):
    """Reads the audit of one run, whether it is in the warehouse or only tried."""

    summary: Record  # its row of audit.runs

    @abstractmethod
    def rows(self, contract: Contract, order: str = "ALL") -> list[Record]:
        """Return this run's rows of an audit table."""

    @cached_property
    def steps(self) -> dict[str, Record]:
        """Each step comes after those that it reads."""
        return {row["name"]: row for row in self.rows(audit.RUN_STEPS, "rowid")}

    @cached_property
    def files(self) -> dict[str, list[Record]]:
        """Map each dataset to its files, in the order read."""
        files: dict[str, list[Record]] = {}
        for row in self.rows(audit.LINEAGE, "rowid"):
            if row["name"] == row["dataset"]:
                files.setdefault(row["name"], []).append(row)
        return files

    @cached_property
    def headlines(self) -> list[Record]:
        place = {name: at for at, name in enumerate(self.steps)}
        traced = {(r["name"], r["position"]): r["influence"] for r in self.rows(audit.INFLUENCES)}
        rows = sorted(self.rows(audit.HEADLINES), key=lambda r: (place[r["name"]], r["position"]))
        return [row | {"influence": traced.get((row["name"], row["position"]))} for row in rows]

    @cached_property
    def base_steps(self) -> dict[str, Record]:
        """These are the steps that belong to no variant."""
        return {name: row for name, row in self.steps.items() if not row.get("variant")}

    def base_of(self, name: str) -> str:
        """Return a step's name, without its variant's."""
        return name.rpartition(VARIANT_MARK)[0] if self.steps[name].get("variant") else name

    def in_variant(self, name: str, variant: str | None) -> str:
        """Name the step that stands for this one in a variant: itself, unless it is run again."""
        own = f"{name}{VARIANT_MARK}{variant}"
        return own if variant and own in self.steps else name

    @cached_property
    def notes(self) -> list[Record]:
        """A note is left out if a variant's step only repeats its base's."""
        rows = self._notes
        said = {(row["name"], row["code"]) for row in rows if row["name"] in self.base_steps}
        return [
            row
            for row in rows
            if row["name"] in self.base_steps
            or (self.base_of(row["name"]), row["code"]) not in said
        ]

    @property
    def outputs(self) -> frozenset[tuple[str, str]]:
        return frozenset((name, row["output_id"]) for name, row in self.steps.items())

    def named(self, row: Record) -> list[str]:
        """Return a headline figure's step, subject and title."""
        return [row["name"], row["subject"], self.title(row)]

    def title(self, headline: Record) -> str:
        """Return the figure's name, with its unit."""
        unit = self.summary["currency"] if headline["unit"] == "money" else headline["unit"]
        return str(headline["figure"]) + (f" ({unit})" if unit else "")

    def settings(self, name: str) -> Record:
        return dict(json.loads(self.steps[name]["settings"]))

    def reads(self, name: str) -> list[str]:
        return list(json.loads(self.steps[name]["upstream"]))

    def behind(self, *names: str) -> list[str]:
        """List these steps and all that they rest on, in order."""
        found = set(names)
        for name in reversed(self.steps):
            if name in found:
                found.update(self.reads(name))
        return [name for name in self.steps if name in found]

    def caveats(self, *names: str) -> list[Caveat]:
        """List the notes that qualify these steps' answers, with what is left out first."""
        behind, alike = self.behind(*names), defaultdict(list)
        notes = [note for note in self._notes if note.get("caveat") and note["name"] in behind]
        for note in sorted(
            notes, key=lambda n: (n["caveat"] != "left_out", behind.index(n["name"]))
        ):
            alike[note["caveat"], note["code"], note["message"]].append(note)
        return [
            Caveat(*key, tuple(note["name"] for note in same), same[0].get("wording"))
            for key, same in alike.items()
        ]

    def other_warnings(self, *names: str) -> int:
        behind = self.behind(*names)
        warned = (note for note in self._notes if note["level"] == "warning")
        return sum(note["name"] in behind and not note.get("caveat") for note in warned)

    @cached_property
    def _notes(self) -> list[Record]:
        return self.rows(audit.NOTES)
