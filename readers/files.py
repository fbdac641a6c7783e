"""Find a dataset's files, and hold their bytes.

A file is read once. The same bytes are hashed and parsed, whatever happens to it afterwards.
"""

import glob
import hashlib
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePosixPath

from ..problems import InputError, Problem, suggest

MOST_UNPACKED_BYTES = 4 * 2**30
# What browsers and transfer programs call a file until they have all of it.
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download")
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
    """The paths that a path or a glob names, in natural order, so that v10 follows v9."""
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
    """A file, a Shapefile with its companions, or every file under a folder."""
    full, shown = folder / path, PurePosixPath(path)
    if full.is_dir():
        inside = (found.relative_to(full) for found in full.rglob("*") if found.is_file())
        paths = [shown / part.as_posix() for part in inside if not _hidden(part.parts)]
        if not paths:
            raise FileNotFoundError(f"the folder '{path}' is empty.")
    elif full.suffix.lower() == ".shp":
        beside = (p for p in full.parent.iterdir() if p.suffix.lower() in _SHAPEFILE_PARTS)
        paths = [shown.with_name(p.name) for p in beside if p.stem == full.stem]
    else:
        paths = [shown]
    return [str(path) for path in sorted(paths)]


def unpack(files: Iterable[File]) -> list[File]:
    """Replace each zip or tar by its members. Nothing is written to disk."""
    parts = []
    for file in files:
        if file.name.lower().endswith((".tar", ".tar.gz", ".tgz")):
            parts += _tar_members(file)
        else:
            parts += _members(file) if file.suffix == ".zip" else [file]
    return parts


def _tar_members(archive: File) -> list[File]:
    members, size = [], 0
    try:
        with tarfile.open(fileobj=io.BytesIO(archive.data)) as opened:
            for member in opened:
                if (size := size + member.size + tarfile.BLOCKSIZE) > MOST_UNPACKED_BYTES:
                    raise archive.error(f"it unpacks to more than {MOST_UNPACKED_BYTES >> 30} GB.")
                name = PurePosixPath(member.name)
                if (
                    member.isfile()
                    and not _hidden(name.parts)
                    and (own := opened.extractfile(member))
                ):
                    members.append(File(f"{archive.path}/{name}", own.read()))
            # tarfile takes a broken header for the end, so look for the real end's empty block.
            assert opened.fileobj is not None
            if len(opened.fileobj.read(tarfile.RECORDSIZE * 2)) < tarfile.BLOCKSIZE:
                raise EOFError("it has no end")
    except (tarfile.TarError, zlib.error, EOFError, OSError) as error:
        cause = str(error).splitlines()[0]
        raise archive.error(f"it can't be read as a tar ({cause}). Is it cut short?") from error
    if not members:
        raise archive.error("the tar is empty.")
    return sorted(members, key=lambda member: member.path)


def _members(archive: File) -> list[File]:
    try:
        # Japanese Windows writes names in cp932, and flags nothing.
        try:
            opened = zipfile.ZipFile(io.BytesIO(archive.data), metadata_encoding="cp932")
        except UnicodeDecodeError:
            opened = zipfile.ZipFile(io.BytesIO(archive.data))
        named = {m.filename.replace("\\", "/"): m for m in opened.infolist() if not m.is_dir()}
        if sum(member.file_size for member in named.values()) > MOST_UNPACKED_BYTES:
            raise archive.error(f"it unpacks to more than {MOST_UNPACKED_BYTES >> 30} GB.")
        members = [
            File(f"{archive.path}/{name}", opened.read(member))
            for name, member in sorted(named.items())
            if not _hidden(name.split("/"))
        ]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise archive.error(f"it can't be read as a zip ({error}). Is it cut short?") from error
    if not members:
        raise archive.error("the zip is empty.")
    return members


def _hidden(parts: Iterable[str]) -> bool:
    """What operating systems and editors leave about."""
    return any(
        part not in (".", "..") and part.startswith((".", "__MACOSX", "~$")) for part in parts
    )


def _unfinished(path: Path) -> bool:
    return path.name.lower().endswith((*UNFINISHED, ".tmp", "~")) or _hidden([path.name])


def _natural(path: str) -> tuple[list[str | int], str]:
    """The suffix is left out, or v1.csv would follow v1.1.csv."""
    runs = re.split(r"(\d+)", re.sub(r"\.[^\W\d]\w*$", "", path))
    return [int(run) if at % 2 else run for at, run in enumerate(runs)], path
