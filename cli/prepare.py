"""quakeline prepare"""

import io
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import redirect_stdout
from multiprocessing import get_context
from pathlib import Path

from ..engine.capacity import cores
from ..engine.gather import Gatherer
from ..engine.loading import load_study
from ..engine.run import Run
from ..engine.store import Store
from ..problems import OperationError, raise_if_any
from .init import write_example

# Between them, these examples call nearly every compiled function. The slowest come first.
_COMPUTED = ("morning-after", "railway", "building-power", "derailment", "viaduct")
_PUBLISHED = "sewer"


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
    _write(folder)
    run = Run(load_study(folder / "study.yaml"), Store(folder / "steps"), workers=1)
    run.screening = True
    run.plan(Gatherer())
    run.complete()
    raise_if_any(run.problems)


def _publish(folder: Path) -> None:
    """To make the two empty databases. The user's own Prefect server hears nothing of it."""
    _write(folder)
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


def _write(folder: Path) -> None:
    with redirect_stdout(io.StringIO()):
        write_example(folder.name, folder)
