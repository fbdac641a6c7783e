"""The commands `report`, `export` and `contracts` write a run's files."""

from pathlib import Path

from ..engine.past_runs import opened
from ..engine.paths import warehouse_of
from ..problems import InputError, Problem
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.history import Recorded
from .display import warn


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


def export(
    study: Path,
    warehouse: Path | None,
    run_id: int | None,
    names: list[str],
    output: Path | None,
    form: str | None,
) -> None:
    storage = warehouse_of(study, warehouse)
    with opened(storage, run_id) as tables:
        from ..exports.export import export

        output = output or storage.path.with_name("export" + f"-{run_id}" * (run_id is not None))
        print(*export(tables, names, output.absolute(), form, warn), sep="\n")


def contracts(study: Path | None, warehouse: Path | None, run_id: int | None, output: Path) -> None:
    from ..exports.expectations import write_data_docs, write_suites  # which take seconds

    if study or warehouse:
        with warehouse_of(study or Path(), warehouse).reading(CONTRACTS) as connection:
            run = Recorded(connection, run_id or history.latest(connection) or 0)
            index = write_data_docs(run, CONTRACTS, output / "data_docs" / f"run-{run.run_id}")
        print(index.resolve())
    elif run_id is not None:
        raise InputError(Problem("", "", "--run needs a study."))
    write_suites(CONTRACTS, output / "expectations")
    print((output / "expectations").resolve())
