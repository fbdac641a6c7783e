"""All that a kind's function can see and say."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..data_contracts import audit
from ..data_contracts.contract import Contract, Rule
from ..data_contracts.validation import Outcome, conform, validate
from ..labels import Label, Level, Reason, as_json, list_of, note_row
from ..models.parallel import Workers
from ..models.risk.estimates import Estimate
from ..problems import Problem
from ..readers.files import File
from .parquet import read_batches, read_table
from .settings import Settings

Tables = dict[Contract, pd.DataFrame]
Parts = Iterator[tuple[Contract, pd.DataFrame]]
_LEAST_SHARE = 1e-4


def joined(parts: Parts) -> Tables:
    frames = defaultdict(list)
    for contract, frame in parts:
        frames[contract].append(frame)
    return {contract: pd.concat(parts, ignore_index=True) for contract, parts in frames.items()}


@dataclass(frozen=True)
class Upstream:
    kind: str
    settings: Settings
    folder: Path
    paths: list[str]  # of its files, if it is a dataset


@dataclass
class Step:
    upstream: Mapping[str, Upstream]
    study: Mapping[str, Any]  # the study's settings that the kind declares it uses
    workers: Workers
    problem: Callable[[tuple[str | int, ...], str], Problem]  # at a key of this step's settings
    files: list[File] = field(default_factory=list)
    contracts: Sequence[Contract] = ()  # of its kind
    checking: bool = False  # for `quakeline check`, which must answer soon and records nothing
    screening: bool = False  # Great Expectations is asked only of what pandas finds fault with
    records: dict[Contract, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    validated: Tables = field(default_factory=dict)

    def table(self, name: str, contract: Contract) -> pd.DataFrame:
        """Read a table of an upstream step."""
        frame = read_table(self.upstream[name].folder, contract)
        return conform(pd.DataFrame(), contract) if frame is None else frame

    def batches(self, name: str, contract: Contract) -> Iterator[pd.DataFrame]:
        """Yield a large table of a step upstream, a piece at a time."""
        return read_batches(self.upstream[name].folder, contract)

    def muted(self) -> "Step":
        """Return a copy whose notes are dropped, for work repeated or recorded elsewhere."""
        return replace(self, records=defaultdict(list))

    def path_of(self, name: str) -> str:
        """Name the files of an upstream dataset, for a message."""
        return list_of(self.upstream[name].paths, 2) or name

    def note(
        self,
        level: Level,
        code: str,
        message: str,
        amount: float | None = None,
        caveat: Reason | None = None,
    ) -> None:
        """Record a note. One with a `caveat` is shown beside each figure that rests on the step.

        A warning or an assumption is a `Label`, unless it is a fixed sentence.
        """
        note = note_row(level, code, message, amount, caveat)
        if note not in self.records[audit.NOTES]:
            self.records[audit.NOTES].append(note)

    def headline(
        self,
        subject: str,
        figure: Label,
        value: float | Estimate,
        unit: str = "",
        by_source: pd.Series | None = None,
    ) -> None:
        """Record a figure for the run to print. The unit 'money' is the study's currency.

        `by_source` are the shares of the earthquakes' sources in it, by their ids.
        """
        rows, error = self.records[audit.HEADLINES], None
        position = {"position": len(rows)}
        if isinstance(value, Estimate):
            one = value[0]
            value, error = float(one.value), float(one.standard_error)
            if error > 0 and isinstance(one.influence, str) and one.influence:
                self.records[audit.INFLUENCES].append(position | {"influence": one.influence})
        if by_source is not None:
            self.records[audit.SOURCE_SHARES] += [
                position | {"source_id": source_id, "share": share}
                for source_id, share in by_source[by_source >= _LEAST_SHARE].items()
            ]
        rows.append(
            {
                **position,
                "subject": str(subject),
                "figure": str(figure),
                "figure_key": figure.key,
                "wording": as_json(subject=subject, figure=figure),
                "value": value,
                "standard_error": error,
                "unit": unit or None,
            }
        )

    def choice(self, subject: Label, works: Sequence[tuple[str, str]]) -> None:
        """Record the works that the step recommends, each as a place and what is done there."""
        said = {"subject": str(subject), "wording": as_json(subject=subject)}
        self.records[audit.CHOICES] += [
            said | {"place": place, "work": work} for place, work in sorted(works)
        ] or [said]

    def validate(
        self,
        contract: Contract,
        frame: pd.DataFrame,
        first: Sequence[Rule] = (),
        quick: bool = False,
    ) -> list[Outcome]:
        """Check a conformed table, record every outcome, and return those that failed."""
        outcomes = validate(frame, contract, first, quick or self.screening)
        self.records[audit.EXPECTATIONS] += [
            {
                "table_name": contract.table,
                "expectation": outcome.expectation,
                "columns": ", ".join(outcome.columns) or None,
                "rule": str(outcome.rule),
                "success": outcome.success,
                "rows_checked": len(frame),
                "rows_failing": len(outcome.failing),
                "wording": None if outcome.success else as_json(rule=outcome.rule),
            }
            for outcome in outcomes
        ]
        failed = [outcome for outcome in outcomes if not outcome.success]
        if not failed:
            self.validated[contract] = frame
        return failed
