"""quakeline verify"""

from pathlib import Path

from ..engine import verify as verifying
from ..engine.agreement import OF_AN_ERROR, ROUNDING
from ..engine.paths import warehouse_of
from ..problems import OperationError, counted
from .display import progress_bars


def verify(
    study: Path,
    warehouse: Path | None,
    run_id: int | None,
    tolerance: float,
    workers: int | None,
    strict: bool,
) -> None:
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
        f"its {counted(verdict.files, 'file')}, unaltered. Recomputed from those, "
        f"{counted(verdict.rows, 'row')} in {counted(verdict.tables, 'table')} agree {closely}"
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
