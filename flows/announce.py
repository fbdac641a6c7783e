"""Tell Prefect how a run ended: an artifact for people, and events for automations."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.events.worker import EventsWorker

from ..data_contracts import audit
from ..engine.explain import explain
from ..engine.hooks import Listener
from ..engine.past_runs import attach
from ..engine.refresh import Refresh
from ..figures import rounded, signed
from ..tasks.registry import CONTRACTS
from ..warehouse.comparison import cause_in_words, changes, moves, source_in_words
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage

_MOST_ROWS = 200


def announce(job: Refresh, workers: int | None) -> None:
    """The warehouse is the record, so a failure here doesn't change how the run ended."""
    try:
        if job.scheduled and job.run_id and not (job.repeat or job.error):
            _explain(job.storage, job.run_id, workers)
    except Exception as error:
        get_run_logger().warning(f"What moved could not be explained: {error}")
    try:
        _announce(job)
    except Exception as error:
        get_run_logger().error(f"The run could not be announced: {error}")
        job.run.listener.warn(f"Prefect could not be told of the run: {error}")


def announce_acceptance(storage: Storage, run_id: int) -> None:
    with storage.reading() as connection:
        resource = _resource(storage, Recorded(connection, run_id).summary["study"])
    payload = {"run_id": run_id, "status": "published", "error": None}
    emit_event("quakeline.run.published", resource, payload=payload)
    EventsWorker.drain_all(timeout=10)


def announce_earthquake(
    storage: Storage, study_name: str | None, what: str, payload: dict[str, Any]
) -> None:
    emit_event(f"quakeline.earthquake.{what}", _resource(storage, study_name), payload=payload)
    EventsWorker.drain_all(timeout=10)


def _explain(storage: Storage, run_id: int, workers: int | None) -> None:
    with storage.reading(CONTRACTS) as connection:
        run = Recorded(connection, run_id)
        if not (old := run.baseline()):
            return
        found = explain(storage, old, run, workers, Listener())
    for remark in found.remarks:
        get_run_logger().warning(remark)
    if any(found.rows.values()):
        attach(storage, run_id, found.rows)


def _resource(storage: Storage, study_name: str | None) -> dict[str, str]:
    return {
        "prefect.resource.id": f"quakeline.warehouse.{storage.path.as_posix()}",
        "prefect.resource.name": study_name or storage.path.name,
    }


def _announce(job: Refresh) -> None:
    resource = _resource(job.storage, job.run.study.header.name)
    if job.run_id is None:
        emit_event("quakeline.run.failed", resource, payload={"error": job.error})
        return
    with job.storage.reading(CONTRACTS) as connection:
        run = Recorded(connection, job.run_id)
        status, crossed = run.summary["status"], run.rows(audit.CROSSINGS)
        title = f"run {run.run_id}, {status}"
        title = f"Nothing has changed since {title}" if job.repeat else title.capitalize()
        text = "\n\n".join([f"# {title}", *_account(run, job.repeat)])
        for note in run.notes:
            if note["level"] == "warning" or note["caveat"]:
                get_run_logger().warning("%s: %s", note["name"], note["message"])
    get_run_logger().info(f"{title}.")
    create_markdown_artifact(text, key="quakeline-run", description=title)
    if job.repeat:  # whoever had to hear has heard
        return
    payload = {"run_id": run.run_id, "status": status, "error": job.error}
    emit_event(f"quakeline.run.{status}", resource, payload=payload)
    for name in dict.fromkeys(row["threshold"] for row in crossed):
        crossings = [row for row in crossed if row["threshold"] == name][:_MOST_ROWS]
        get_run_logger().warning(f"{name}: {'; '.join(row['message'] for row in crossings)}.")
        labels = {"quakeline.threshold": name, "quakeline.action": crossings[0]["action"]}
        emit_event(
            "quakeline.threshold.crossed",
            resource | labels,
            payload=payload | {"crossings": crossings},
        )


def _account(run: Recorded, repeat: bool) -> Iterator[str]:
    if run.summary["error"]:
        yield from _table(
            "Why", ["Problem"], ([line] for line in run.summary["error"].splitlines())
        )
        return
    yield from _table(
        "Thresholds crossed",
        ["Threshold", "Action", "Move"],
        ([row["threshold"], row["action"], row["message"]] for row in run.rows(audit.CROSSINGS)),
    )
    if not repeat and (old := run.baseline()):
        yield from _table(
            f"What changed since run {old.run_id}",
            ["Step", "What", "How"],
            ([change.name, change.what, change.detail] for change in changes(old, run)),
        )
        moved = moves(old, run)
        yield from _table(
            "What moved",
            ["Step", "Subject", "Figure", "Before", "After", "Change", "Sampling error"],
            ([m.name, m.subject, m.title, *m.shown, m.change, m.verdict] for m in moved),
        )
        yield from _table(
            "Why it moved",
            ["Step", "Subject", "Figure", "Cause", "Part"],
            (
                [*run.named(row), cause_in_words(row), signed(row["part"], row["part_se"])]
                for row in run.rows(audit.EXPLANATIONS, "rowid")
            ),
        )
        yield from _table(
            "The sources that moved it",
            ["Step", "Subject", "Figure", "Source", "Part"],
            (
                [*run.named(row), source_in_words(row), signed(row["part"])]
                for row in run.rows(audit.EXPLAINED_SOURCES, "rowid")
            ),
        )
        if not moved:
            yield "No headline figure moved."
    yield from _table(
        "Left out or assumed",
        ["Step", "What"],
        ([", ".join(caveat.steps), caveat.brief] for caveat in run.caveats(*run.base_steps)),
    )
    yield from _table(
        "Headline figures",
        ["Step", "Subject", "Figure", "Value"],
        (
            [*run.named(row), rounded(row["value"], row["standard_error"])]
            for row in run.headlines
            if row["name"] in run.base_steps
        ),
    )


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    lines = [" | ".join(map(_as_text, row)) for row in rows]
    if lines:
        head = [" | ".join(header), " | ".join(["---"] * len(header))]
        yield f"## {title}"
        yield "\n".join(f"| {line} |" for line in (*head, *lines[:_MOST_ROWS]))
    if len(lines) > _MOST_ROWS:
        yield f"And {len(lines) - _MOST_ROWS:,} more, which the warehouse has."


def _as_text(cell: str) -> str:
    """Names come from users' files, and must not be taken for markup."""
    return re.sub(r"[\\`*\[\]<>|&]", r"\\\g<0>", " ".join(cell.split()))
