"""Keep finished steps' tables as Parquet under their fingerprints.

A step that finished is reused even if the run that it was part of did not.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..warehouse import sql
from ..warehouse.storage import Storage
from .paths import state_folder

_MANIFEST = "sha256.json"


class Store:
    """Keeps steps' outputs. It reads those of a store `beneath` it too, and never writes there."""

    def __init__(self, root: Path, beneath: "Store | None" = None) -> None:
        self._root, self._beneath, self._borrowed = root, beneath, set[str]()

    def folder(self, output_id: str) -> Path:
        if self._beneath and output_id in self._borrowed:
            return self._beneath.folder(output_id)
        return self._root / output_id

    def holds(self, output_id: str) -> bool:
        """Say whether the output is there, whole and unaltered."""
        if self._beneath and (output_id in self._borrowed or self._beneath.holds(output_id)):
            self._borrowed.add(output_id)
            return True
        folder = self.folder(output_id)
        try:
            return bool(json.loads((folder / _MANIFEST).read_text()) == _hashes(folder))
        except (OSError, ValueError):
            return False

    @contextmanager
    def writing(self, output_id: str) -> Iterator[Path]:
        """Yield an empty folder for an output. The manifest, written last, makes it count."""
        self.discard(output_id)
        folder = self.folder(output_id)
        folder.mkdir(parents=True)
        yield folder
        (folder / _MANIFEST).write_text(json.dumps(_hashes(folder)))

    def outputs(self) -> list[str]:
        return [folder.name for folder in self._root.glob("*")]

    def discard(self, output_id: str) -> None:
        self._borrowed.discard(output_id)
        shutil.rmtree(self.folder(output_id), ignore_errors=True)


def store_of(storage: Storage) -> Store:
    return Store(state_folder(storage) / "steps")


def published_outputs(storage: Storage) -> set[str]:
    """Return the ids of the outputs that the warehouse holds, if there is one yet."""
    if not storage.current():
        return set()
    with storage.reading() as connection:
        return sql.stored_outputs(connection)


def _hashes(folder: Path) -> dict[str, str]:
    hashes = {}
    for path in folder.glob("*.parquet"):
        with path.open("rb") as file:
            hashes[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes
