"""The commands `init`, `library` and `prepare` work on what comes with the package."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

from .. import examples, library
from ..engine.gather import Gatherer
from ..engine.loading import load_study
from ..engine.run import Run
from ..engine.scheduler import cores
from ..engine.store import Store
from ..engine.study import SCHEMA_FILE, schema_text
from ..problems import InputError, OperationError, Problem, raise_if_any, suggest_or_list
from ..shell import command_line
from .tables import print_table

# Between them, these examples call nearly every compiled function. The slowest come first.
_COMPUTED = ("morning-after", "railway", "building-power", "derailment", "viaduct")
_PUBLISHED = "sewer"


def list_examples() -> None:
    for name, title in examples.titles().items():
        print(f"{name:16} {title}")


def write_example(name: str, folder: Path) -> None:
    known = examples.titles()
    if name not in known:
        hint = suggest_or_list(name, known, "There are:")
        raise InputError(Problem("", "", f"There is no example '{name}'.{hint}"))
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            Problem(str(folder), "", "it exists and is not an empty folder. Name another.")
        )
    _copy_example(name, folder)
    print(f"Wrote '{known[name]}' to {folder}. Next:")
    print(" ", command_line("quakeline", "run", folder))


def _copy_example(name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in examples.files(name):
        for_editors = f"# yaml-language-server: $schema={SCHEMA_FILE}\n" * (file.suffix == ".yaml")
        (folder / file.name).write_bytes(for_editors.encode() + file.read_bytes())
    (folder / SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")


def list_entries() -> None:
    entries = {name: library.facts(library.content(name)) for name in library.names()}
    rows = [(name, facts["kind"], facts["title"]) for name, facts in entries.items()]
    print_table(("library", "kind", "what it is of"), rows, [False] * 3)


def show_entry(name: str) -> None:
    if name not in library.names():
        raise InputError(Problem("quakeline library", "", library.not_found(name)))
    print(library.content(name).decode(), end="")


def prepare() -> None:
    """Run examples in a scratch folder, for what they leave beside the package's bytecode."""
    print("Compiling, which takes a minute or two.", file=sys.stderr)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        ProcessPoolExecutor(cores(), get_context("spawn")) as pool,
    ):
        jobs = [pool.submit(_publish, Path(scratch, _PUBLISHED))]
        jobs += [pool.submit(_compute, Path(scratch, name)) for name in _COMPUTED]
        for job in as_completed(jobs):
            job.result()
    print("Ready.", file=sys.stderr)


def _compute(folder: Path) -> None:
    _copy_example(folder.name, folder)
    run = Run(load_study(folder / "study.yaml"), Store(folder / "steps"), workers=1)
    run.screening = True
    run.plan(Gatherer())
    run.complete()
    raise_if_any(run.problems)


def _publish(folder: Path) -> None:
    """Make the two empty databases, by a run that the user's own Prefect server never hears of."""
    _copy_example(folder.name, folder)
    apart = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    for command in ("run", "report"):
        done = subprocess.run(
            [sys.executable, "-P", "-m", "quakeline", command, str(folder)],
            env=apart | {"PREFECT_API_URL": ""},
            cwd=folder,
            capture_output=True,
            encoding="utf-8",
        )
        if done.returncode:
            raise OperationError(f"The example '{folder.name}' failed:\n{done.stderr.strip()}")
