"""Open zip, tar and gzip in memory. Nothing is written, so no member's name can do harm."""

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterable

from .files import File, is_hidden
from .limits import MOST_BYTES, MOST_FILES

GZIP_START = b"\x1f\x8b"
_TAR_ENDINGS = (".tar", ".tar.gz", ".tgz")
_BROKEN = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, RuntimeError, ValueError, IndexError),
)


def unpack(files: Iterable[File]) -> list[File]:
    """Replace each archive by its members. An archive within one is left as it is."""
    return [part for file in files for part in _unpacked(file)]


def unpack_twice(files: Iterable[File]) -> list[File]:
    """Also open each tar or zip within an archive, under the outer one's limits."""
    found = []
    for file in files:
        size, count = 0, 0
        for member in _unpacked(file):
            nested = member.name.lower().endswith((*_TAR_ENDINGS, ".zip"))
            parts = _unpacked(member) if nested else [member]
            size, count = size + sum(len(part.data) for part in parts), count + len(parts)
            _check(file, size, count)
            found += parts
    return found


def open_zip(archive: File, most_bytes: int = MOST_BYTES) -> zipfile.ZipFile:
    """A member is never read past the size that it declares, so those sizes are what is checked."""
    try:  # Japanese Windows writes names in cp932, and flags nothing.
        opened = zipfile.ZipFile(io.BytesIO(archive.data), metadata_encoding="cp932")
    except UnicodeDecodeError:
        opened = zipfile.ZipFile(io.BytesIO(archive.data))
    members = opened.infolist()
    _check(archive, sum(member.file_size for member in members), len(members), most_bytes)
    return opened


def _unpacked(file: File) -> list[File]:
    if file.name.lower().endswith(_TAR_ENDINGS):
        form, reader = "tar", _tar
    elif file.suffix in (".zip", ".gz"):
        form, reader = {".zip": ("zip", _zip), ".gz": ("gzip", _gzip)}[file.suffix]
    else:
        return [file]
    try:
        members = reader(file)
    except _BROKEN as error:
        cause = "".join(str(error).splitlines()[:1])
        raise file.error(f"it can't be read as a {form} ({cause}). Is it cut short?") from error
    if not members:
        raise file.error(f"the {form} is empty.")
    return [File(f"{file.path}/{name}", data) for name, data in sorted(members.items())]


def _zip(archive: File) -> dict[str, bytes]:
    opened = open_zip(archive)
    named = {m.filename.replace("\\", "/"): m for m in opened.infolist() if not m.is_dir()}
    return {
        name: opened.read(member)
        for name, member in named.items()
        if not is_hidden(name.split("/"))
    }


def gunzip(data: bytes, most_bytes: int) -> bytes | None:
    """Return None if it would be over `most_bytes`, which is measured before any of it is held."""
    with gzip.open(io.BytesIO(data)) as opened:
        return None if opened.seek(most_bytes + 1) > most_bytes else gzip.decompress(data)


def _gzip(archive: File) -> dict[str, bytes]:
    if (data := gunzip(archive.data, MOST_BYTES)) is None:
        raise archive.error(f"it unpacks to more than {MOST_BYTES / 2**30:g} GB.")
    return {archive.name[: -len(archive.suffix)]: data}


def _tar(archive: File) -> dict[str, bytes]:
    data = archive.data
    if data.startswith(GZIP_START):
        [data] = _gzip(archive).values()
    members, size = {}, 0
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as opened:
        for count, member in enumerate(opened, 1):
            _check(archive, size := size + member.size, count)
            name = member.name.removeprefix("./")
            if (
                member.isfile()
                and not is_hidden(name.split("/"))
                and (stream := opened.extractfile(member))
            ):
                members[name] = stream.read()
        # tarfile takes a broken header for the end. The real end is a block of zeros.
        if data[opened.offset :][: tarfile.BLOCKSIZE] != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it has no end")
    return members


def _check(archive: File, size: int, count: int, most_bytes: int = MOST_BYTES) -> None:
    if size > most_bytes:
        raise archive.error(f"it unpacks to more than {most_bytes / 2**30:g} GB.")
    if count > MOST_FILES:
        raise archive.error(f"it holds more than {MOST_FILES:,} files.")
