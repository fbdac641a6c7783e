"""Write a file whole or not at all, and keep copies of those that are slow to make."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .problems import InputError, OperationError, Problem

CACHE_FOLDER = Path(__file__).resolve().parent / "__pycache__"


@contextmanager
def drafts(*targets: Path) -> Iterator[list[Path]]:
    """Yield paths to write, which replace the targets, all in one folder, once all are written."""
    for target in targets:
        if target.is_dir():
            raise InputError(Problem(str(target), "", "it is a folder; name a file in it."))
    folder = targets[0].parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as scratch:
            paths = [Path(scratch, target.name) for target in targets]
            yield paths
            for path in paths:
                with path.open("rb+") as written:
                    os.fsync(written.fileno())
            for path, target in zip(paths, targets, strict=True):
                path.replace(target)
    except OSError as error:
        where = targets[0] if len(targets) == 1 else folder
        cause = error.strerror or error
        raise OperationError(f"{where} could not be written: {cause}") from error


def write_whole(path: Path, data: bytes) -> None:
    with drafts(path) as [draft]:
        draft.write_bytes(data)


def copy_or_make(name: str, target: Path, make: Callable[[Path], None]) -> None:
    """Write `target`. The name must differ whenever what `make` writes would."""
    if (kept := CACHE_FOLDER / name).is_file():
        shutil.copyfile(kept, target)
        return
    make(target)
    with suppress(OperationError), drafts(kept) as [draft]:  # the installation may be read-only
        shutil.copyfile(target, draft)
