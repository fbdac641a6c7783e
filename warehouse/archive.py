"""Every input's bytes, unchanged, in files named by their SHA-256."""

import hashlib
import os
import re
from collections.abc import Set
from contextlib import suppress
from pathlib import Path

_HASH = re.compile("[0-9a-f]{64}")
_DRAFT = "draft"


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def keep(self, sha256: str, data: bytes) -> None:
        """A copy that has been damaged is replaced. The caller holds the warehouse's lock."""
        path, draft = self.folder / sha256, self.folder / _DRAFT
        with suppress(OSError):
            if path.read_bytes() == data:
                return
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def read(self, sha256: str) -> bytes:
        """Raises LookupError unless those very bytes are there."""
        path = self.folder / sha256
        if not _HASH.fullmatch(sha256) or not path.is_file():
            raise LookupError(f"its copy {path} is missing.")
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() != sha256:
            raise LookupError(f"its copy {path} has been altered.")
        return data

    def keep_only(self, hashes: Set[str]) -> None:
        for path in self.folder.glob("*"):
            if _HASH.fullmatch(path.name) and path.name not in hashes:
                path.unlink()
