"""The quakeline command. Each command does its own imports, so that help and queries start fast."""

import atexit
import gc
import os
import re
import signal
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..problems import InputError, OperationError, Problem

app = typer.Typer(
    help="Earthquake risk for lifelines and supply chains, traceable from input to figure.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # the boxed help shows each flag as if it took a <bool>
)

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The folder that holds study.yaml.")]
Warehouse = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The DuckDB file.", show_default="STUDY/warehouse.duckdb"),
]


Threads = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Threads to use.", show_default="every core")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the sampling to.")
]
Run = Annotated[
    int | None, typer.Option(metavar="N", help="Its number.", show_default="the latest published")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="STEP.KEY=VALUE", help="Another value for a setting. May repeat."
    ),
]


class Language(StrEnum):
    en = "en"
    ja = "ja"


ReportLanguage = Annotated[Language, typer.Option(help="That of the report.")]


class ExportFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    parquet = "parquet"
    gpkg = "gpkg"
    ord = "ord"


class LineageFormat(StrEnum):
    tree = "tree"
    mermaid = "mermaid"
    openlineage = "openlineage"


class TextOrJson(StrEnum):
    text = "text"
    json = "json"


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
    from . import bundled

    bundled.write_example(example, folder or Path(example)) if example else bundled.list_examples()


@app.command()
def prepare() -> None:
    """Compile the numerical code now, so that first runs needn't. Use it once after installing."""
    from . import bundled

    bundled.prepare()


@app.command()
def library(
    entry: Annotated[str | None, typer.Argument(metavar="ENTRY", help="Its name.")] = None,
) -> None:
    """Print an entry of published curves and costs, as CSV. Alone, list them."""
    from . import bundled

    bundled.show_entry(entry) if entry else bundled.list_entries()


@app.command()
def check(study: Study, warehouse: Warehouse = None) -> None:
    """Read and validate the study and its datasets. Write nothing."""
    from . import trial

    trial.check(study)


@app.command()
def run(
    study: Study,
    warehouse: Warehouse = None,
    workers: Threads = None,
    cluster: Cluster = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse nothing, and store every row anew.")
    ] = False,
    settings: Settings = None,
    trying: Annotated[
        bool, typer.Option("--try", help="Publish nothing: print beside the published figures.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="As --try, and again each time that a file is saved.")
    ] = False,
) -> None:
    """Compute what changed, publish it, and print the headlines."""
    if not (trying or watch):
        if settings:
            message = "it needs --try. To publish another value, write it in the study."
            raise InputError(Problem("--set", "", message))
        from ..flows.server import head_start

        with head_start():
            from . import run

            run.run(study, warehouse, workers, cluster, fresh)
        return
    if cluster or fresh:
        raise InputError(Problem("", "", "--cluster and --fresh are for a run that publishes."))
    from . import trial

    trial.try_out(study, warehouse, settings or [], workers, watch)


@app.command()
def plan(study: Study, warehouse: Warehouse = None, settings: Settings = None) -> None:
    """Say which steps a run would compute, and why. Compute and write nothing."""
    from . import trial

    trial.plan(study, warehouse, settings or [])


@app.command()
def sensitivity(
    study: Study,
    warehouse: Warehouse = None,
    run: Run = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="INPUT", help="Vary just this, such as medians. May repeat."),
    ] = None,
    amount: Annotated[
        list[str] | None,
        typer.Option(metavar="INPUT=LOW,HIGH", help="Such as medians=0.8,1.25. May repeat."),
    ] = None,
    workers: Threads = None,
    language: ReportLanguage = Language.en,
) -> None:
    """Vary each uncertain input. Write a report with tornado charts."""
    from . import sensitivity

    sensitivity.sensitivity(
        study, warehouse, run, only or [], amount or [], workers, language.value
    )


@app.command()
def serve(
    study: Study,
    warehouse: Warehouse = None,
    workers: Threads = None,
    cluster: Cluster = None,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="For its own Prefect server.", show_default="any free"),
    ] = 0,
) -> None:
    """Refresh on the study's schedule, and follow its feed."""
    from ..flows.serve import serve

    serve(study, warehouse, workers, cluster, port, _say)


@app.command()
def follow(
    study: Study,
    warehouse: Warehouse = None,
    workers: Threads = None,
    once: Annotated[bool, typer.Option("--once", help="Poll once, report, and stop.")] = False,
    with_parent: Annotated[bool, typer.Option("--with-parent", hidden=True)] = False,
) -> None:
    """Follow the study's feed alone. Each earthquake near its assets gets a report."""
    from ..flows.follow import follow

    follow(study, warehouse, workers, once, with_parent, _say)


@app.command()
def status(
    study: Study,
    warehouse: Warehouse = None,
    form: Annotated[TextOrJson, typer.Option("--format")] = TextOrJson.text,
) -> None:
    """Say how a served study stands. Exit with 0 only if all is well."""
    from . import operating

    raise typer.Exit(0 if operating.status(study, warehouse, form.value) else 1)


def _say(line: str) -> None:
    """In one piece, since threads share the log. Work goes on if nobody reads it."""
    with suppress(OSError):
        print(f"{line}\n", end="", flush=True)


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


@app.command()
def report(
    study: Study,
    warehouse: Warehouse = None,
    output: Annotated[
        Path | None,
        typer.Option(help="The HTML file.", show_default="report.html, beside the warehouse"),
    ] = None,
    run: Run = None,
    language: ReportLanguage = Language.en,
    tiles: Annotated[
        bool,
        typer.Option("--tiles", help="Put GSI's map beneath the maps. The page then fetches it."),
    ] = False,
) -> None:
    """Write a run's answers, charts and audit as one HTML file."""
    from . import export

    export.report(study, warehouse, run, output, language.value, tiles)


@app.command()
def export(
    study: Study,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Tables, views, steps or schemas; or map, for the views that have places. "
            "Unless given, all the results.",
        ),
    ] = None,
    warehouse: Warehouse = None,
    output: Annotated[
        Path | None,
        typer.Option(
            help="The file; or, for csv, parquet and ord, the folder.",
            show_default="export, beside the warehouse",
        ),
    ] = None,
    form: Annotated[
        ExportFormat | None,
        typer.Option("--format", show_default="as the output's name ends, or else csv"),
    ] = None,
    run: Run = None,
) -> None:
    """Write tables for Excel, QGIS or another program."""
    from . import export

    export.export(study, warehouse, run, names or [], output, form and form.value)


@app.command()
def contracts(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="To write its run's Data Docs too.")
    ] = None,
    warehouse: Warehouse = None,
    run: Annotated[int | None, typer.Option(help="Its number.", show_default="the latest")] = None,
    output: Annotated[Path, typer.Option(help="The folder.")] = Path("contracts"),
) -> None:
    """Write the Great Expectations suites, and a run's Data Docs."""
    from . import export

    export.contracts(study, warehouse, run, output)


@app.command()
def runs(study: Study, warehouse: Warehouse = None) -> None:
    """List the runs, and how each ended."""
    from . import runs

    runs.runs(study, warehouse)


@app.command()
def lineage(
    study: Study,
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A step or a table; or a file or its hash.")
    ],
    warehouse: Warehouse = None,
    run: Run = None,
    form: Annotated[LineageFormat, typer.Option("--format")] = LineageFormat.tree,
) -> None:
    """Show what a step or table rests on, or what rests on a file."""
    from . import lineage

    lineage.lineage(study, warehouse, name, run, form.value)


@app.command()
def diff(
    study: Study,
    runs: Annotated[
        list[int] | None,
        typer.Argument(
            metavar="[RUN RUN]",
            help="Unless given, the latest run and the published one before it.",
        ),
    ] = None,
    warehouse: Warehouse = None,
    form: Annotated[TextOrJson, typer.Option("--format")] = TextOrJson.text,
    explain: Annotated[
        bool, typer.Option("--explain", help="Split each move among its causes, by recomputing.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep that in the warehouse, for the report.")
    ] = False,
    workers: Threads = None,
) -> None:
    """Compare two runs: what changed, and which figures moved."""
    from . import diff

    diff.diff(study, warehouse, runs or [], form.value, explain, keep, workers)


@app.command()
def verify(
    study: Study,
    run: Annotated[
        int | None, typer.Argument(metavar="[RUN]", help="Unless given, the latest published.")
    ] = None,
    warehouse: Warehouse = None,
    workers: Threads = None,
    tolerance: Annotated[
        float, typer.Option(min=0, max=0.1, help="The relative difference to let pass.")
    ] = 1e-12,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail if the run is only partly verified.")
    ] = False,
) -> None:
    """Recompute a run from the archive alone. Exit with 0 only if the results agree."""
    from . import runs

    runs.verify(study, warehouse, run, tolerance, workers, strict)


@app.command()
def accept(
    study: Study,
    run: Annotated[
        int | None, typer.Argument(metavar="[RUN]", help="Needed if different runs are held.")
    ] = None,
    warehouse: Warehouse = None,
    reason: Annotated[str | None, typer.Option(help="Kept in audit.acceptances.")] = None,
) -> None:
    """Publish a run that a threshold held back."""
    from . import runs

    runs.accept(study, warehouse, run, reason)


@app.command()
def prune(
    study: Study,
    warehouse: Warehouse = None,
    keep: Annotated[
        int | None, typer.Option(min=1, help="Keep this many of the latest published runs.")
    ] = None,
    keep_days: Annotated[
        float | None, typer.Option(min=0, max=100_000, help="Keep the runs of this many days.")
    ] = None,
    keep_run: Annotated[list[int] | None, typer.Option(help="Keep this run. May repeat.")] = None,
    keep_earthquake_days: Annotated[
        float | None,
        typer.Option(min=0, max=100_000, help="Of older earthquakes, keep just the reports."),
    ] = None,
    keep_earthquake: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Keep this one whole. May repeat.")
    ] = None,
    keep_prefect_days: Annotated[
        float | None,
        typer.Option(min=0, max=100_000, help="Keep Prefect's records of this many days."),
    ] = None,
    undelivered: Annotated[
        bool, typer.Option("--undelivered", help="Give up the messages that are undelivered.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Remove old runs, earthquakes' warehouses or Prefect's records, for good."""
    from ..engine.paths import warehouse_of
    from . import operating

    of_runs = keep is not None or keep_days is not None
    others = keep_earthquake_days is not None, keep_prefect_days is not None, undelivered
    if not of_runs and (keep_run or not any(others)):
        message = "Say what to keep, with --keep N or --keep-days N. Pruning can't be undone."
        raise InputError(Problem("", "", message))
    if keep_earthquake and keep_earthquake_days is None:
        raise InputError(Problem("--keep-earthquake", "", "it needs --keep-earthquake-days."))
    storage = warehouse_of(study, warehouse)
    if keep_earthquake_days is not None:
        operating.prune_earthquakes(storage, keep_earthquake_days, keep_earthquake or [], dry_run)
    if of_runs:
        operating.prune_runs(storage, keep, keep_days, keep_run or [], dry_run)
    if keep_prefect_days is not None:
        operating.prune_prefect_records(storage, keep_prefect_days, dry_run)
    if undelivered:
        operating.prune_messages(study, storage, dry_run)


def main() -> None:
    """Exit with 0 when done, 2 for a bad study or input, and 1 for anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the run is recorded
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(50_000, 20, 20)  # most objects are the libraries', and live for ever
    atexit.register(gc.freeze)  # or leaving would search them all once more
    # A query may begin with a comment, which the space keeps from being taken for an option.
    words = [f" {word}" if re.match(r"--[^=]*\s", word) else word for word in sys.argv[1:]]
    try:
        app(words, prog_name="quakeline")
    except InputError as error:
        many = f"{len(error.problems)} problems:\n" if len(error.problems) > 1 else ""
        _leave(2, many + "\n".join(f"error: {problem}" for problem in error.problems), error)
    except Exception as error:
        if os.environ.get("QUAKELINE_DEBUG"):
            raise
        expected = isinstance(error, OperationError | OSError)
        where = "the environment variable QUAKELINE_DEBUG=1 shows where"
        advice = "" if expected else f" ({type(error).__name__}; {where})"
        _leave(1, f"error: {error}{advice}", error)
    except SystemExit as ending:
        if ending.code == 130:
            _leave(1, "Stopped.", ending)
        raise


def _leave(status: int, message: str, error: BaseException) -> None:
    print(message, *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
    sys.exit(status)
