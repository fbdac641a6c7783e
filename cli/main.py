"""The quakeline command. Each command does its own imports, so that help and queries start fast."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..problems import InputError, OperationError

app = typer.Typer(
    help="Earthquake risk for lifelines and supply chains, traceable from input to figure.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The folder that holds study.yaml.")]
Warehouse = Annotated[
    Path | None, typer.Option(help="The DuckDB file.", show_default="STUDY/warehouse.duckdb")
]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        print(f"quakeline {__version__}")
        raise typer.Exit


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(metavar="EXAMPLE", help="Its name.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="A new or empty folder.")
    ] = None,
) -> None:
    """Write a bundled study to edit. Alone, list them."""
    from . import init

    init.write_example(example, folder or Path(example)) if example else init.list_examples()


@app.command()
def check(study: Study, warehouse: Warehouse = None) -> None:
    """Read and validate the study and its datasets. Write nothing."""
    from . import check

    check.check(study)


@app.command()
def run(
    study: Study,
    warehouse: Warehouse = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Threads to use.", show_default="every core")
    ] = None,
) -> None:
    """Refresh what changed, publish, and print the headline figures."""
    from . import run

    run.run(study, warehouse, workers)


@app.command()
def sql(
    study: Study,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="SQL, in DuckDB's dialect.")],
    warehouse: Warehouse = None,
    form: Annotated[
        Format, typer.Option("--format", help="How to print the answer.")
    ] = Format.table,
) -> None:
    """Put a read-only query to the warehouse."""
    from . import sql

    sql.sql(study, warehouse, query, form.value)


def main() -> None:
    """Exit with 0 when done, 2 for a bad study or input, and 1 for anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the run is recorded
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="quakeline")
    except InputError as error:
        many = f"{len(error.problems)} problems:\n" if len(error.problems) > 1 else ""
        _leave(2, many + "\n".join(f"error: {problem}" for problem in error.problems), error)
    except Exception as error:
        if os.environ.get("QUAKELINE_DEBUG"):
            raise
        expected = isinstance(error, OperationError | OSError)
        advice = (
            "" if expected else f" ({type(error).__name__}; set QUAKELINE_DEBUG=1 to see where)"
        )
        _leave(1, f"error: {error}{advice}", error)
    except SystemExit as ending:
        if ending.code == 130:
            _leave(1, "Stopped. Finished steps will be reused.", ending)
        raise


def _leave(status: int, message: str, error: BaseException) -> None:
    print(message, *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
    sys.exit(status)
