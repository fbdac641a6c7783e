"""Files that are slow to make and the same each time. They are kept with the package's bytecode."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .problems import OperationError
from .writing import drafts

FOLDER = Path(__file__).resolve().parent / "__pycache__"


def copy_or_make(name: str, target: Path, make: Callable[[Path], None]) -> None:
    """Write `target`. The name must differ whenever what `make` writes would."""
    if (kept := FOLDER / name).is_file():
        shutil.copyfile(kept, target)
        return
    make(target)
    with suppress(OperationError), drafts(kept) as [draft]:  # the installation may be read-only
        shutil.copyfile(target, draft)
