"""Find a dataset's files, and hold their bytes.

A file is read once. The same bytes are hashed and parsed, whatever happens to it afterwards.
"""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath

from ..problems import InputError, Problem, suggest
from .limits import MOST_BYTES, MOST_FILES

# What browsers and transfer programs call a file until they have all of it.
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download")
DELIMITED_SUFFIXES = (".csv", ".tsv", ".txt")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class File:
    path: str  # as a user would name it: from the study's folder, and through any archive
    data: bytes = field(repr=False)
    origin: str | None = None  # its full path or address
    modified_at: datetime | None = None  # in UTC

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.path).suffix.lower()

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def error(self, message: str, place: str = "") -> InputError:
        return InputError(Problem(self.path, place, message))


def matches(folder: Path, pattern: str) -> list[str]:
    """List the paths that a path or a glob names, in natural order, so that v10 follows v9."""
    if not pattern.replace("\u3000", "").replace("\xa0", "").isprintable():
        message = f"{pattern!r} has a control character. Put a Windows path in single quotes."
        raise FileNotFoundError(message)
    pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111 (stays text)
    if (folder / pattern).exists():
        return [pattern]
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    found = [path for path in found if not _unfinished(Path(path))]
    if not found:
        wanted = folder / pattern
        beside = [path.name for path in wanted.parent.iterdir()] if wanted.parent.is_dir() else []
        message = f"no file or folder matches '{pattern}'.{suggest(wanted.name, beside)}"
        raise FileNotFoundError(message)
    return sorted((Path(path).as_posix() for path in found), key=_natural)


def parts(folder: Path, path: str) -> list[str]:
    """List a file, a Shapefile with its companions, or every file under a folder."""
    full, shown = folder / path, PurePosixPath(path)
    if full.is_dir():
        found = islice((path for path in full.rglob("*") if path.is_file()), MOST_FILES + 1)
        inside = (path.relative_to(full) for path in found)
        paths = [shown / part.as_posix() for part in inside if not is_hidden(part.parts)]
        if not paths:
            raise FileNotFoundError(f"the folder '{path}' is empty.")
    elif full.suffix.lower() == ".shp":
        beside = (p for p in full.parent.iterdir() if p.suffix.lower() in _SHAPEFILE_PARTS)
        paths = [shown.with_name(p.name) for p in beside if p.stem.lower() == full.stem.lower()]
    else:
        paths = [shown]
    return [str(path) for path in sorted(paths)]


def check_size(folder: Path, paths: list[str], shown: str) -> None:
    """Refuse too much input before any is read. A device or a pipe may have no end."""
    if odd := [
        path for path in paths if (folder / path).exists() and not (folder / path).is_file()
    ]:
        raise InputError(Problem(odd[0], "", "it is not an ordinary file."))
    if len(paths) > MOST_FILES or sum((folder / p).stat().st_size for p in paths) > MOST_BYTES:
        message = f"it is more than {MOST_BYTES >> 30} GB, or {MOST_FILES:,} files."
        raise InputError(Problem(shown, "", message))


def is_hidden(parts: Iterable[str]) -> bool:
    """Say whether a path is one of those that operating systems and editors leave about."""
    return any(
        part not in (".", "..") and part.startswith((".", "__MACOSX", "~$")) for part in parts
    )


def _unfinished(path: Path) -> bool:
    return path.name.lower().endswith((*UNFINISHED, ".tmp", "~")) or is_hidden([path.name])


def _natural(path: str) -> tuple[list[str | int], str]:
    """The suffix is left out, or v1.csv would follow v1.1.csv."""
    runs = re.split(r"(\d+)", re.sub(r"\.[^\W\d]\w*$", "", path))
    return [int(run) if at % 2 else run for at, run in enumerate(runs)], path
