"""Read each type of file in a J-SHIS source model. Places are taken in JGD2000."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...labels import how_many
from ...problems import InputError, Problem
from ..files import File
from ..text import decode, refuse_web_page

_LIMITS = {"lon": (-180, 360), "lat": (-90, 90), "magnitude": (-10, 10), "count": (0, 10**7)}
_ANY = (-1e12, 1e12)

_PLACE = "tokyo_lon tokyo_lat lon lat"
_PLANE = f"patch:i {_PLACE} top_km length_km width_km strike_deg dip_deg"
_POINT = f"patch:i {_PLACE} depth_km"


@cache
def _fields(layout: str) -> tuple[list[tuple[str, str]], str]:
    fields = [word.partition(":")[::2] for word in layout.split()]
    return fields, ", ".join(name for name, _ in fields)


class Records:
    def __init__(self, file: File) -> None:
        self.file = file
        self.problems: list[Problem] = []
        text, _ = decode(file)
        refuse_web_page(file, text)
        numbered = enumerate(io.StringIO(text, newline=None), start=1)
        # Files that have been through a spreadsheet are padded with commas.
        trimmed = ((number, line.strip().rstrip(", ")) for number, line in numbered)
        self._lines = [
            (n, line) for n, line in trimmed if line and not line.startswith(("#", '"#'))
        ]
        self._lines.reverse()
        self._number = 0
        if not self._lines:
            raise file.error("it has no data.")

    def take(self, layout: str) -> dict[str, Any]:
        """Return the next line's fields by name, with `_file` and `_row`.

        In `layout`, `name:i` is a whole number, `name:s` text, `name:?` a number or '-', `name:*`
        the rest of the line, and any other name a number.
        """
        fields, names = _fields(layout)
        if not self._lines:
            raise self.error(f"it ends where a line of {names} should follow. Is it cut short?")
        self._number, line = self._lines.pop()
        has_rest = fields[-1][1] == "*"
        cells = line.split(",", len(fields) - 1 if has_rest else -1)
        if has_rest and len(cells) == len(fields) - 1:
            cells.append("")
        if len(cells) != len(fields):
            raise self.error(f"it has {len(cells)} fields where {len(fields)} are due: {names}.")
        values = {
            name: self._value(name, form, cell.strip().strip('"'))
            for (name, form), cell in zip(fields, cells, strict=True)
        }
        return {**values, "_file": self.file.path, "_row": self._number}

    def __len__(self) -> int:
        return len(self._lines)

    def block(self, layout: str, count: int) -> pd.DataFrame:
        """Read the next lines as a table: at once if the numbers are sound, or else one by one."""
        fields = _fields(layout)[0]
        if 0 < count <= len(self._lines) and all(form in ("", "i") for _, form in fields):
            numbers, lines = zip(*self._lines[: -count - 1 : -1], strict=True)
            types = [(name, int if form else float) for name, form in fields]
            with suppress(ValueError):
                values = np.loadtxt(lines, types, comments=None, delimiter=",", ndmin=1)
                limits = ((values[name], *_LIMITS.get(name, _ANY)) for name, _ in fields)
                if all(
                    ((low <= coordinates) & (coordinates <= high)).all()
                    for coordinates, low, high in limits
                ):
                    del self._lines[-count:]
                    self._number = numbers[-1]
                    return pd.DataFrame(values).assign(_file=self.file.path, _row=numbers)
        return pd.DataFrame([self.take(layout) for _ in range(count)])

    def finish(self) -> None:
        """Raise what was found wrong, counting lines that nothing accounted for."""
        if self._lines:
            self._number = self._lines[-1][0]
            raise self.error("this line comes after all those that the file declares.")
        if self.problems:
            raise InputError(*self.problems)

    def error(self, message: str) -> InputError:
        """Make an error after which the rest of the file can't be trusted."""
        return InputError(*self.problems, Problem(self.file.path, f"row {self._number}", message))

    def _value(self, name: str, form: str, cell: str) -> Any:
        if form in ("s", "*"):
            return cell or None
        if form == "?" and cell in ("-", ""):
            return math.nan
        try:
            value = int(cell) if form == "i" else float(cell)
        except ValueError:
            value = math.nan
        low, high = _LIMITS.get(name, _ANY)
        if low <= value <= high:
            return value
        rule = "a whole number" if form == "i" else "a number"
        rule += f" from {low} to {high}" if name in _LIMITS else ""
        hint = " Are longitude and latitude swapped?" if name == "lat" and value > 90 else ""
        message = f"{name} is '{cell}', but must be {rule}.{hint}"
        if form == "i":
            raise self.error(message)
        self.problems.append(Problem(self.file.path, f"row {self._number}", message))
        return math.nan


@dataclass(frozen=True)
class Faults:
    """`patches` has a `code` that ties each plane or point to its row of `faults`."""

    faults: pd.DataFrame
    patches: pd.DataFrame
    declared: int
    title: str = ""  # of a pattern


@dataclass(frozen=True)
class Floating:
    """These rectangles float in a zone. `domain` ties magnitudes to the planes of their size."""

    magnitudes: pd.DataFrame
    planes: pd.DataFrame
    successive: int


def attenuation(file: File) -> pd.DataFrame:
    return _flat(file, "code:s type:i shape:i conversion:i correction:i")


def activity(file: File) -> pd.DataFrame:
    return _flat(
        file,
        "source_id:s process:s mean_interval_years:? elapsed_years:? alpha:? "
        "probability_30_years:? probability_50_years:? source_name:*",
    )


def grid(file: File) -> pd.DataFrame:
    layout = f"cell:i {_PLACE} annual_rate b_value magnitude zone:i depth_km strike_deg dip_deg"
    return _flat(file, layout)


def zone_outline(file: File) -> pd.DataFrame:
    outline = _flat(file, _PLACE)
    if len(outline) < 4:
        raise file.error("an outline needs at least four points.")
    return outline


def rectangular_faults(file: File) -> Faults:
    """Read SHP_TYPE1. A plane's place is the top corner where its strike starts."""
    return _faults(file, "code:s magnitude count:i name:*", _PLANE)


def point_cloud_faults(file: File) -> Faults:
    """Read SHP_TYPE2 or TYPE5."""
    return _faults(file, "code:s magnitude depth_km count:i name:*", _POINT)


def pattern(file: File) -> Faults:
    """Read SHP_TYPE2 of one pattern, whose numbered earthquakes together make one event."""
    layout = "code:s magnitude depth_km count:i name:*"
    found = _faults(file, layout, _POINT, "code:s pattern:s count:i")
    if not file.name.upper().removesuffix(".CSV").removesuffix("_EN").endswith(found.title):
        raise file.error(f"it holds the pattern {found.title}, which is not that of its name.")
    if found.faults.code.duplicated().any():
        raise file.error("two of its earthquakes have the same number.")
    return found


def smaller_earthquakes(file: File) -> Faults:
    """Read EQTHR. The published file declares more faults than it has, which the caller judges."""
    layout = "code:s mean_interval_years magnitude largest b_value count:i name:*"
    return _faults(file, layout, _PLANE, trust_count=False)


def floating_faults(file: File, of_one_source: bool) -> Floating:
    """Read SHP_TYPE3, whose `amount` is a share of a source's rate, or TYPE4, a cumulative rate."""
    with _reading(file) as records:
        head = records.take("code:s domains:i count:i" + " successive:i" * of_one_source)
        magnitudes = [records.take("n:i magnitude amount domain:i") for _ in range(head["count"])]
        planes = []
        for _ in range(head["domains"]):
            size = records.take("domain:i length_km width_km count:i")
            layout = f"patch:i {_PLACE} top_km strike_deg dip_deg"
            planes += [size | records.take(layout) for _ in range(size["count"])]
        if not magnitudes or not planes:
            raise records.error("it declares no magnitudes or no planes.")
    return Floating(pd.DataFrame(magnitudes), pd.DataFrame(planes), head.get("successive", 1))


def _faults(
    file: File,
    fault_layout: str,
    patch_layout: str,
    head_layout: str = "code:s count:i",
    trust_count: bool = True,
) -> Faults:
    faults: list[dict[str, Any]] = []
    patches = []
    with _reading(file) as records:
        head = records.take(head_layout)
        while records:
            fault = records.take(fault_layout)
            if not fault["count"] or not fault["code"]:
                raise records.error("a fault needs a code and at least one plane or point.")
            faults.append(fault)
            patches.append(records.block(patch_layout, fault["count"]).assign(code=fault["code"]))
        if not faults or (trust_count and len(faults) != head["count"]):
            found = f"it declares {how_many(head['count'], 'fault')} and has {len(faults)}"
            raise records.error(f"{found}. Is it cut short?")
    title = str(head.get("pattern", "")).upper()
    return Faults(pd.DataFrame(faults), pd.concat(patches, ignore_index=True), head["count"], title)


def _flat(file: File, layout: str) -> pd.DataFrame:
    with _reading(file) as records:
        return records.block(layout, len(records))


@contextmanager
def _reading(file: File) -> Iterator[Records]:
    records = Records(file)
    yield records
    records.finish()
