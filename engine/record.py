"""Describe a run as rows of the audit's tables, whether or not it is to be published."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..warehouse.account import Account, Record
from ..warehouse.publish import Row
from .fingerprint import versions
from .run import Run


def run_rows(run: Run) -> dict[Contract, Sequence[Row]]:
    """Return the run's rows of the audit, without `run_id` and without how it ended."""
    study = run.study
    summary = {
        "study": study.header.name,
        "study_path": str(study.file.path.resolve()),
        "study_text": study.file.text,
        "currency": study.header.currency,
        "seed": study.header.seed,
        "versions": json.dumps(versions()),
    }
    problems = [
        {
            "name": p.step or None,
            "path": p.file or None,
            "place": p.place or None,
            "message": p.message,
        }
        for p in run.problems
    ]
    variants = [
        {"variant": name, "description": variant.description, "weight": variant.weight}
        | {"changes": json.dumps(variant.set, ensure_ascii=False)}
        for name, variant in study.header.variants.items()
        if not problems  # which may be of a secret in a variant
    ]
    return {
        audit.RUNS: [summary],
        audit.RUN_STEPS: [_step_row(run, name) for name in run.steps],
        audit.LINEAGE: [row for name in run.steps for row in _lineage_rows(run, name)],
        audit.PROBLEMS: problems,
        audit.RUN_NOTES: run_notes(run),
        audit.VARIANTS: variants,
    }


def run_notes(run: Run) -> list[Row]:
    return [{**note, "name": name} for name, step in run.steps.items() for note in step.notes]


class Unpublished(Account):
    """Gives the audit's rows for a run that is only tried, reading the store as they are wanted."""

    def __init__(self, run: Run) -> None:
        self._run, self._own = run, run_rows(run)
        self.summary = dict(self._own[audit.RUNS][0])

    def rows(self, contract: Contract, order: str = "ALL") -> list[Record]:
        if contract not in self._own:
            self._own[contract] = self._of_steps(contract)
        return list(map(dict, self._own[contract]))

    def read_all(self) -> None:
        """Read every table now, while the store is sure to have it."""
        for contract in (audit.NOTES, audit.HEADLINES, audit.INFLUENCES, audit.CHOICES):
            self.rows(contract)

    def _of_steps(self, contract: Contract) -> list[Record]:
        import pyarrow.parquet as pq

        found = self.rows(audit.RUN_NOTES) if contract is audit.NOTES else []
        for name, output_id in self.done.items():
            if (file := self._run.store.folder(output_id) / f"{contract.table}.parquet").exists():
                with file.open("rb") as opened:
                    found += [row | {"name": name} for row in pq.read_table(opened).to_pylist()]
        return found

    @cached_property
    def done(self) -> dict[str, str]:
        """Map each step that ended well to the id of its output."""
        outcomes = self._run.outcomes.items()
        return {name: str(ended.output_id) for name, ended in outcomes if ended.status == "done"}


def _step_row(run: Run, name: str) -> Row:
    step, study = run.steps[name], run.study
    return {
        **vars(run.outcomes[name]),
        "name": name,
        "kind": step.entry.kind.name,
        "description": step.entry.settings.description,
        "fingerprint": step.fingerprint,
        "settings": json.dumps(study.resolved(name), ensure_ascii=False),
        "upstream": json.dumps(sorted(study.graph.predecessors(name)), ensure_ascii=False),
        "code_sha256": step.code_sha256,
        "variant": step.entry.variant,
    }


def _lineage_rows(run: Run, name: str) -> Iterator[Row]:
    for dataset in sorted({name, *run.study.upstream(name)}):
        step = run.steps[dataset]
        for file in step.files:
            yield {
                "name": name,
                "dataset": dataset,
                "path": file.path,
                "sha256": file.sha256,
                "size_bytes": len(file.data),
                "origin": file.origin,
                "modified_at": file.modified_at,
                "licence": getattr(step.entry.settings, "licence", None),
            }
