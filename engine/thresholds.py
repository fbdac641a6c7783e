"""Find the thresholds that a run crosses, and the releases that look cut short."""

from collections.abc import Iterator
from contextlib import suppress

from ..data_contracts.names import matching
from ..labels import list_of
from ..problems import InputError, suggest
from ..readers.files import DELIMITED_SUFFIXES, File
from ..steps.datasets import Dataset
from ..warehouse.comparison import Move, moves
from ..warehouse.history import Recorded
from ..warehouse.publish import Row
from ..warehouse.storage import Archive
from .gather import follows_releases
from .run import Run
from .study import Threshold


def crossings(
    run: Run, new: Recorded, old: Recorded | None, archive: Archive, unattended: bool
) -> list[Row]:
    """Return a new run's rows of audit.crossings."""
    _check_thresholds(run, new, old)
    if old is None:
        return []
    rows = list(_cut_short(run, old, archive, "hold" if unattended else "alert"))
    # A step that is simply added has nothing to move from. One that is renamed has.
    gone = {row["kind"] for name, row in old.steps.items() if name not in new.steps}
    compared = {*old.steps, *(name for name, row in new.steps.items() if row["kind"] in gone)}
    varied = _varied(old, new)
    for move in moves(old, new, variants=True):
        for label, threshold in run.study.header.thresholds.items():
            watched = _watches(threshold, move.name, move.subject, move.figure, varied)
            if watched and move.name in compared and _crosses(move, threshold):
                rows.append(
                    {**vars(move), "threshold": label, "action": threshold.action}
                    | {"message": str(move)}
                )
    return [{**row, "run_id": new.run_id, "baseline_run_id": old.run_id} for row in rows]


def _varied(*runs: Recorded | None) -> set[str]:
    return {name for run in runs if run for name in run.steps.keys() - run.base_steps.keys()}


def _watches(threshold: Threshold, name: str, subject: str, figure: str, varied: set[str]) -> bool:
    """A variant's step is watched only by its own name."""
    texts = (subject, threshold.subject), (figure, threshold.figure)
    fits = all(matching([text], [pattern], any_case=True)[0] for text, pattern in texts)
    return fits and (threshold.step == name or (threshold.step is None and name not in varied))


def _crosses(move: Move, threshold: Threshold) -> bool:
    if move.before is None or move.after is None:  # one that comes or goes has moved without bound
        return move.before != move.after
    change = move.after - move.before
    size = {"any": abs(change), "up": change, "down": -change}[threshold.direction]
    return size > max(threshold.amount or 0, abs(move.before) * (threshold.percent or 0) / 100)


def _check_thresholds(run: Run, new: Recorded, old: Recorded | None) -> None:
    """A misspelt threshold would watch nothing, and look like good news for ever."""
    figures = [*new.headlines, *(old.headlines if old else [])]
    problems, varied = [], _varied(old, new)
    for label, threshold in run.study.header.thresholds.items():
        watched = [row for row in figures if threshold.step in (None, row["name"])]
        if any(
            _watches(threshold, row["name"], row["subject"], row["figure"], varied)
            for row in watched
        ):
            continue
        names, subjects = (dict.fromkeys(row[k] for row in watched) for k in ("figure", "subject"))
        message = (
            f"it matches no headline figure.{suggest(threshold.figure, names)} The figures are: "
            f"{list_of(names, 30) or 'none'}. Their subjects are: {list_of(subjects) or 'none'}."
        )
        problems.append(run.study.file.problem(("thresholds", label), message))
    if problems:
        run.study.problems += problems
        raise InputError(*problems)


def _cut_short(run: Run, old: Recorded, archive: Archive, action: str) -> Iterator[dict]:
    """A table cut short can keep its contract. What gives it away is the release before it."""
    for name, step in run.steps.items():
        settings, earlier = step.entry.settings, old.files.get(name)
        if not isinstance(settings, Dataset) or not earlier:
            continue
        if step.entry.variant and step.files is run.steps[step.entry.base].files:
            continue
        sealed = (settings.marker or "").endswith(".sha256")
        elsewhere = any(old.settings(name)[k] != getattr(settings, k) for k in ("path", "url"))
        if sealed or elsewhere or not (action == "hold" or follows_releases(settings)):
            continue
        before = sum(row["size_bytes"] for row in earlier)
        after = sum(len(file.data) for file in step.files)
        known = {row["sha256"] for row in earlier}
        ragged = [file for file in step.files if file.sha256 not in known and _ends_mid_line(file)]
        if after < before * (1 - settings.max_shrinkage):
            subject: str = list_of((file.path for file in step.files), 1)
            sign = f"it has {after:,} bytes, and the release before it had {before:,}"
        elif ragged and _ended_their_lines(earlier, archive):
            subject, sign = ragged[0].path, "it ends in mid-line, and the release before it did not"
        else:
            continue
        yield {
            **{"threshold": "cut_short", "action": action, "name": name, "subject": subject},
            **{"figure": "Size in bytes", "before": before, "after": after},
            "message": f"{name}: {subject} may be cut short: {sign}",
        }


def _ends_mid_line(file: File) -> bool:
    return file.suffix in DELIMITED_SUFFIXES and not file.data.rstrip(b"\0\x1a").endswith(
        (b"\n", b"\r")
    )


def _ended_their_lines(files: list[dict], archive: Archive) -> bool:
    with suppress(LookupError):
        return not any(_ends_mid_line(File(f["path"], archive.read(f["sha256"]))) for f in files)
    return True
