"""Whether the audit's tables give a true account of a run that has been planned again."""

import json
from collections import Counter
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from ..data_contracts import audit
from ..problems import listing
from ..warehouse.branches import variant_rows
from ..warehouse.history import Recorded
from .fingerprint import versions
from .record import run_rows
from .run import Run


def unlike_record(run: Run, recorded: Recorded) -> Iterator[str]:
    """The account of a run must be true too, and not only its results."""
    study = run.study
    if set(run.steps) != set(recorded.steps):
        odd = listing(sorted(set(run.steps) ^ set(recorded.steps)))
        yield f"audit.run_steps and the recorded study don't have the same steps: {odd}."
        return
    for key in ("currency", "seed"):
        if recorded.summary[key] != getattr(study.header, key):
            yield f"audit.runs: the {key} is not that of the recorded study."
    lineage = recorded.rows(audit.LINEAGE)
    for name, step in run.steps.items():
        row, behind = recorded.steps[name], {name, *study.upstream(name)}
        same_code = {
            n: run.steps[n].code_sha256 == recorded.steps[n]["code_sha256"] for n in behind
        }
        was = recorded.settings(name) | {"kind": row["kind"], "upstream": recorded.reads(name)}
        now = study.resolved(name) | {"kind": step.entry.kind.name}
        now["upstream"] = sorted(study.graph.predecessors(name))
        # A later release may have settings that the run had not.
        if not same_code[name]:
            now = _only_keys_of(was, now)
        if odd_keys := [k for k in was | now if was.get(k) != now.get(k)]:
            keys = listing(odd_keys, len(odd_keys))
            yield f"{name}: audit.run_steps and the recorded study differ in {keys}."
        used = {
            (other, file.path, file.sha256, len(file.data), study.resolved(other).get("licence"))
            for other in behind
            for file in run.steps[other].files
        }
        facts = itemgetter("dataset", "path", "sha256", "size_bytes", "licence")
        if used != {facts(r) for r in lineage if r["name"] == name}:
            yield f"{name}: audit.lineage is not a true account of the files that it rests on."
        astray = {n for n in behind if run.steps[n].fingerprint != recorded.steps[n]["fingerprint"]}
        if all(same_code.values()) and astray == {name}:
            yield f"{name}: its recorded fingerprint is not that of its settings and inputs."


def unlike_variants(run: Run, recorded: Recorded) -> Iterator[str]:
    """Their tables must follow from the study, and from the headlines that have been compared."""
    due = {audit.VARIANTS: run_rows(run)[audit.VARIANTS], **variant_rows(recorded)}
    for contract, rows in due.items():
        names = contract.names[1:]
        stored, fresh = (
            Counter(tuple(_to_digits(row[name]) for name in names) for row in table)
            for table in (recorded.rows(contract), rows)
        )
        if stored != fresh:
            yield f"{contract.table} is not what the run's variants give."


def _to_digits(value: object) -> object:
    return f"{value:.9g}" if isinstance(value, float) else value


def _only_keys_of(was: Any, now: Any) -> Any:
    if not (isinstance(was, dict) and isinstance(now, dict)):
        return now
    return {key: _only_keys_of(value, now.get(key)) for key, value in was.items()}


def other_software(run: Run, recorded: Recorded) -> Iterator[str]:
    then, now = json.loads(recorded.summary["versions"]), versions()
    if other := [f"{k} {v} (now {now.get(k)})" for k, v in then.items() if now.get(k) != v]:
        yield f"The run was made with {listing(other, 20)}."
    steps = recorded.steps
    if changed := [
        name
        for name, step in run.steps.items()
        if name in steps and step.code_sha256 != steps[name]["code_sha256"]
    ]:
        yield f"The code has changed since, for {listing(changed)}."
