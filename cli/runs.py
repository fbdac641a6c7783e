"""The commands `runs`, `accept` and `verify` work on recorded runs."""

from pathlib import Path

from ..engine import past_runs
from ..engine.paths import state_folder, warehouse_of
from ..flows.server import check_server, has_standing_server, importing_prefect
from ..labels import how_many, list_of
from ..problems import OperationError
from ..readers.masking import masked_within
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.sql import records
from .display import progress_bars, warn
from .tables import print_table

_RUNS = """
SELECT run_id, started_at, finished_at, status, scheduled, error, accepted_by,
    (SELECT count(*) FROM audit.run_steps s WHERE s.run_id = r.run_id AND reused) AS reused,
    (SELECT count(*) FROM audit.run_steps s
     WHERE s.run_id = r.run_id AND NOT reused AND s.status = 'done') AS computed,
    (SELECT list(DISTINCT threshold ORDER BY threshold) FROM audit.crossings c
     WHERE c.run_id = r.run_id) AS crossed
FROM audit.runs r LEFT JOIN audit.acceptances USING (run_id) ORDER BY run_id
"""


def runs(study: Path, warehouse: Path | None) -> None:
    with warehouse_of(study, warehouse).reading(CONTRACTS) as connection:
        found, shown = records(connection, _RUNS), history.latest(connection, "published")
        pruned = records(connection, "SELECT run_id FROM audit.pruned_runs ORDER BY ALL")
    rows = []
    for run in found:
        remarks = [
            "on show" * (run["run_id"] == shown),
            run["crossed"] and f"crossed {list_of(run['crossed'])}",
            run["accepted_by"] and f"accepted by {run['accepted_by']}",
            run["error"] and _first_problem(run["error"]),
        ]
        rows.append(
            [
                str(run["run_id"]),
                f"{run['started_at']:%Y-%m-%d %H:%M:%S}",
                f"{(run['finished_at'] - run['started_at']).total_seconds():,.0f}",
                "schedule" if run["scheduled"] else "command",
                run["status"],
                str(run["computed"]),
                str(run["reused"]),
                "; ".join(filter(None, remarks)),
            ]
        )
    header = ["Run", "Started (UTC)", "Seconds", "By", "Status", "Computed", "Reused", ""]
    print_table(header, rows, [True, False, True, False, False, True, True, False])
    if pruned:
        print(f"\nPruned: {list_of(row['run_id'] for row in pruned)}.")


def _first_problem(error: str) -> str:
    return list_of([line.rstrip(".") for line in masked_within(error).splitlines()], 1)


def accept(study: Path, warehouse: Path | None, run_id: int | None, reason: str | None) -> None:
    storage = warehouse_of(study, warehouse)
    with progress_bars() as listener:
        run_id = past_runs.accept(storage, run_id, reason, listener)
    print(f"Run {run_id} accepted, and published to {storage.path}")
    try:
        if has_standing_server(state_folder(storage)):
            with importing_prefect():
                from ..flows.announce import announce_acceptance

            check_server()
            announce_acceptance(storage, run_id)
    except OperationError as error:  # the run is published all the same
        warn(f"Prefect could not be told. {error}")


def verify(
    study: Path,
    warehouse: Path | None,
    run_id: int | None,
    tolerance: float,
    workers: int | None,
    strict: bool,
) -> None:
    from ..engine import verify as verifying  # with pandas, which a list of runs has no use for
    from ..engine.agreement import OF_AN_ERROR, ROUNDING

    with progress_bars() as listener:
        storage = warehouse_of(study, warehouse)
        verdict = verifying.verify(storage, run_id, tolerance, workers, listener)
    if verdict.mismatches:
        advice = "Restore a backup, or publish a sound run with 'quakeline run --fresh'."
        if verdict.recoded:
            advice = "Verify it with the release that made it, to tell that change from tampering."
        lines = [*verdict.mismatches, *verdict.remarks, advice]
        raise OperationError("\n  ".join([f"Run {verdict.run_id} is not verified.", *lines]))
    gap = verdict.largest_difference
    closely = f"to a relative {gap:.1e}" if gap else "exactly"
    if verdict.within_errors or verdict.corrected:
        closely = "within sampling error"
    elif verdict.within_rounding:
        closely = "within rounding"
    lines = [
        f"Run {verdict.run_id} is {'partly ' * bool(verdict.unverified)}verified. The archive has "
        f"its {how_many(verdict.files, 'file')}, unaltered. Recomputed from those, "
        f"{how_many(verdict.rows, 'row')} in {how_many(verdict.tables, 'table')} agree {closely}"
        + (", but these are not verified:" if verdict.unverified else "."),
        *(f"  {line}" for line in verdict.unverified),
    ]
    if verdict.within_rounding:
        lines.append(
            "Its rows were made on another machine or with other libraries, which round "
            f"differently. So figures had to agree to {ROUNDING:.2%}, and quantiles to "
            f"{OF_AN_ERROR:.0%} of their standard errors."
        )
    said = "\n".join([*lines, *verdict.remarks])
    if strict and verdict.unverified:
        raise OperationError(said)
    print(said)
