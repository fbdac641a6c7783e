"""The command `diff` compares two runs, and explains what moved."""

import json
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from ..data_contracts import audit
from ..engine.explain import Explanation, explain
from ..engine.past_runs import attach
from ..engine.paths import warehouse_of
from ..figures import signed
from ..problems import InputError, Problem
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.comparison import (
    Move,
    cause_in_words,
    causes,
    changes,
    moves,
    of_move,
    source_in_words,
)
from ..warehouse.history import Recorded
from ..warehouse.sql import Connection
from .display import progress_bars
from .tables import print_table

_MOST_SOURCES = 8


def diff(
    study: Path,
    warehouse: Path | None,
    run_ids: list[int],
    form: str,
    explaining: bool,
    keep: bool,
    workers: int | None,
) -> None:
    if len(run_ids) not in (0, 2):
        raise InputError(Problem("", "", "Give two runs, the earlier first, or none."))
    if keep and not explaining:
        raise InputError(Problem("", "", "--keep is for --explain."))
    storage, found = warehouse_of(study, warehouse), None
    with storage.reading(CONTRACTS) as connection:
        old, new = [Recorded(connection, n) for n in run_ids] or _latest_pair(connection)
        if explaining:
            with progress_bars() as listener:
                found = explain(storage, old, new, workers, listener)
        if form == "json":
            _print_json(old, new, found)
        else:
            _print_text(old, new)
            if found:
                _print_explanation(moves(old, new), found)
            if not run_ids:
                _print_context(old, new)
    if found and keep:
        with progress_bars() as listener:
            attach(storage, new.run_id, found.rows, listener)


def _latest_pair(connection: Connection) -> tuple[Recorded, Recorded]:
    new = history.chosen(connection, history.latest(connection, "published", "held"))
    if old := new.baseline():
        return old, new
    message = f"There is no published run before run {new.run_id} to compare it with."
    raise InputError(Problem("", "", message))


def _failed(*runs: Recorded) -> list[Recorded]:
    return [run for run in runs if run.summary["status"] == "failed"]


def _print_json(old: Recorded, new: Recorded, found: Explanation | None) -> None:
    moved = [] if _failed(old, new) else moves(old, new, variants=True)
    answer: dict[str, list[object]] = {
        "runs": [{key: run.summary[key] for key in ("run_id", "status")} for run in (old, new)],
        "changes": [asdict(change) for change in changes(old, new)],
        "moves": list(map(_as_data, moved)),
    }
    if found:
        answer["remarks"] = list(found.remarks)
        for table, rows in found.rows.items():
            answer[table.name] = [{k: v for k, v in row.items() if k != "wording"} for row in rows]
    print(json.dumps(answer, ensure_ascii=False, indent=1))


def _as_data(move: Move) -> dict[str, object]:
    fields = {name: value for name, value in asdict(move).items() if name != "wording"}
    return fields | {"beyond_sampling_error": move.beyond_sampling_error}


def _print_text(old: Recorded, new: Recorded) -> None:
    print(f"From {old} to {new}\n")
    if found := changes(old, new):
        rows = [[change.name or "(study)", change.what, change.detail] for change in found]
        print_table(["Step", "What changed", "How"], rows, [False] * 3)
    else:
        print("No dataset, setting or code changed.")
    if failed := _failed(old, new):
        print(f"\nRun {failed[0].run_id} has no figures. It failed: {failed[0].summary['error']}")
        return
    moved = moves(old, new, variants=True)
    for name in dict.fromkeys(move.name for move in moved):
        print(f"\n{name}, because of: {causes(name, new, found) or 'no recorded change'}\n")
        print_table(
            ["", "", f"Run {old.run_id}", f"Run {new.run_id}", "Change", "Sampling error"],
            [[m.subject, m.title, *m.shown, m.change, m.verdict] for m in moved if m.name == name],
            [False, False, True, True, True, False],
        )
    if not moved:
        print("\nNo headline figure moved.")
    if any(move.standard_error for move in moved):
        print("\nA move is beyond sampling error if it is over twice its standard error.")
    for row in new.rows(audit.CROSSINGS):
        print(f"Crossed {row['threshold']} ({row['action']}): {row['message']}.")


def _print_context(old: Recorded, new: Recorded) -> None:
    """Print what someone who named no runs may have been looking for."""
    if (last := history.latest(new.connection)) != new.run_id:
        print(f"\nSince then, run {last} has failed. 'quakeline runs' says why.")
    earlier, later = old, new
    while earlier.outputs == later.outputs and (before := earlier.baseline()):
        earlier, later = before, earlier
    if later is not new and earlier.outputs != later.outputs:
        print(f"\nThe last change was between runs {earlier.run_id} and {later.run_id}.")


def _print_explanation(moved: list[Move], found: Explanation) -> None:
    parts, sources = (found.rows[table] for table in (audit.EXPLANATIONS, audit.EXPLAINED_SOURCES))
    explained = (move for move in moved if of_move(parts, move))
    for name, own in groupby(explained, lambda move: move.name):
        print(f"\nWhy {name} moved")
        for move in own:
            change = move.difference or 0
            rows = []
            for part in of_move(parts, move):
                size = signed(part["part"], part["part_se"]), f"{part['part'] / change:.0%}"
                rows.append([cause_in_words(part), *size])
                named = [row for row in of_move(sources, move) if row["cause"] == part["cause"]]
                rows += [
                    [f"  {source_in_words(row)}", signed(row["part"]), ""]
                    for row in named[:_MOST_SOURCES]
                ]
            rows.append(["In all", signed(change, move.standard_error), "100%"])
            print()
            print_table(
                [f"{move.subject}: {move.title}", "Part", "Share"], rows, [False, True, True]
            )
    if parts:
        print("\nA cause's part is what it alone does to the earlier run.")
    for remark in found.remarks:
        print(remark)
