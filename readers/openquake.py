"""The OpenQuake engine's files: the CSV exports of a run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..problems import InputError, Problem, listing
from .files import File

_EXPORT = re.compile(
    r"(?:output-\d+-)?(gmf[-_]data|sitemesh|events|ruptures|realizations)(?:_(\d+))?([\W_].*)?\.csv"
)
_NEEDED = {"gmf-data": "the shaking", "sitemesh": "the sites' places", "events": "the events"}


@dataclass(frozen=True)
class Run:
    """The exports of one calculation by their names, such as `events`, and any other files."""

    exports: dict[str, File]
    others: list[File]

    @property
    def unmarked(self) -> list[str]:
        """The paths of the exports that have no checksum."""
        return [file.path for file in self.exports.values() if not _stated(file, "checksum")]

    @property
    def measures(self) -> list[str]:
        """The headers of the columns of shaking, such as `gmv_SA(0.3)`."""
        return re.findall(r"gmv_[\w().]+", _top(self.exports["gmf-data"]), re.IGNORECASE)

    def parameter(self, key: str) -> float | None:
        """A number in the comment row of the ruptures, which alone has the investigation time."""
        file = self.exports.get("ruptures")
        if not file or (text := _stated(file, key)) is None:
            return None
        try:
            if 0 < float(text) < math.inf:
                return float(text)
        except ValueError:
            pass
        raise file.error(f"{key} must be a number above 0; here it is '{text}'.", "row 1")


def is_run(files: Sequence[File]) -> bool:
    return any(
        re.search(r"generated_by='OpenQuake|gmv_", _top(file))
        for file in files
        if _EXPORT.fullmatch(file.name.lower())
    )


def read_run(files: Sequence[File]) -> Run:
    """Find the exports, and refuse those that are missing, doubled or of different runs."""
    exports: dict[str, File] = {}
    numbers = {}
    for file in files:
        if found := _EXPORT.fullmatch(file.name.lower()):
            name, numbers[file.path] = found[1].replace("_", "-"), found[2]
            if name in exports:
                raise file.error(
                    f"{exports[name].path} is an export of {name} too. Keep each run's files in a "
                    "folder of their own."
                )
            exports[name] = file
    if missing := [
        f"{name}_N.csv ({what})" for name, what in _NEEDED.items() if name not in exports
    ]:
        message = f"the OpenQuake run lacks {listing(missing)}. Give the folder of all its exports."
        raise InputError(Problem(listing(numbers), "", message))
    first = exports["gmf-data"]
    for file in exports.values():
        what, marks = "checksum", [_stated(one, "checksum") for one in (file, first)]
        if None in marks:
            what, marks = "number", [numbers[one.path] for one in (file, first)]
        if None not in marks and marks[0] != marks[1]:
            raise file.error(
                f"it is of a different run from {first.path}: its {what} is {marks[0]}, and that "
                f"file's is {marks[1]}. Export all the files from one calculation."
            )
    return Run(exports, [file for file in files if file.path not in numbers])


def _top(file: File) -> str:
    """The comment row and the header, which are ASCII."""
    return file.data[:4000].replace(b"\0", b"").decode("ascii", "ignore")


def _stated(file: File, key: str) -> str | None:
    found = re.search(rf"\b{key}='?([^\s,;'\"]+)", _top(file))
    return found[1] if found and found[1] not in ("None", "unknown") else None
