"""quakeline report"""

from pathlib import Path

from ..engine.paths import warehouse_of
from ..engine.results import opened


def report(
    study: Path,
    warehouse: Path | None,
    run_id: int | None,
    output: Path | None,
    language: str,
    tiles: bool,
) -> None:
    storage = warehouse_of(study, warehouse)
    with opened(storage, run_id) as tables:
        from ..report.page import report_name, write_report

        output = output or storage.path.with_name(report_name(run_id, language))
        write_report(tables, output, language, tiles)
    print(output.resolve())
