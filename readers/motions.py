"""Read strong-motion records, in gal: K-NET and KiK-net, PEER AT2, and JMA's CSV."""

import re
from dataclasses import dataclass

import numpy as np

from ..models.arrays import Floats
from ..models.constants import GAL_PER_G
from .files import File
from .text import decode

_NUMBER = r"(\d*\.?\d+(?:[eE][+-]?\d+)?)"
_GAL_PER = {"g": GAL_PER_G, "gal": 1.0, "cm/s/s": 1.0, "cm/sec/sec": 1.0, "m/s/s": 100.0}
_KNET_HEADER_LINES = 17
_VERTICAL = "UP?|DWN|DOWN|U-?D[12]?|X?V|VER(T|TICAL)?|VRT|([A-Z]{2})?Z"
# PEER gives each record's velocity and displacement too, with a list of the records and a read-me.
_COMPANION = re.compile(r"\.[vd]t2$|^_?searchresults|read_?me", re.IGNORECASE)


@dataclass(frozen=True)
class Motion:
    record: str
    sensor: str  # horizontal or vertical; KiK-net's horizontal ones are surface or borehole
    time_step_s: float
    acceleration_gal: Floats


def is_companion(file: File) -> bool:
    """Say whether a file is one that comes with records, and holds no acceleration."""
    return bool(_COMPANION.search(file.name))


def read_motions(file: File, encoding: str | None = None) -> list[Motion] | None:
    """Read a file's records, or return None if it is in none of these formats."""
    head = file.data[:600].replace(b"\0", b"")
    for sign, reader in ((b"Origin Time", _knet), (b"SITE CODE", _jma), (b"NPTS", _at2)):
        if sign in head or (reader is _at2 and file.suffix == ".at2"):
            return reader(file, decode(file, encoding)[0].splitlines())
    return None


def _knet(file: File, lines: list[str]) -> list[Motion]:
    header = "\n".join(lines[:_KNET_HEADER_LINES])
    [hertz] = _stated(file, header, rf"Sampling Freq\(Hz\) +{_NUMBER}", "time step")
    [seconds] = _stated(file, header, rf"Duration Time\(s\) +{_NUMBER}", "duration")
    gal, counts = _stated(file, header, rf"Scale Factor +{_NUMBER}\(gal\)/{_NUMBER}", "units")
    values = _values(file, lines, _KNET_HEADER_LINES, round(hertz * seconds)) * gal / counts
    direction = re.search(r"Dir\. +(\S+)", header)
    # KiK-net numbers its channels: 1 to 3 are down the borehole, and 4 to 6 at the surface.
    sensors = {"N-S": "horizontal", "E-W": "horizontal", "4": "surface", "5": "surface"}
    sensors |= {
        "U-D": "vertical",
        "1": "borehole",
        "2": "borehole",
        "3": "vertical",
        "6": "vertical",
    }
    if not direction or direction[1] not in sensors:
        raise file.error("its direction must be N-S, E-W, U-D, or 1 to 6.", "header")
    return [Motion(file.name, sensors[direction[1]], 1 / hertz, values - values.mean())]


def _at2(file: File, lines: list[str]) -> list[Motion]:
    title, kind, sizes = (*lines, "", "", "", "")[1:4]
    if "ACCELERATION" not in kind.upper():
        raise file.error("it must be a record of acceleration.", "line 3")
    gal_per_unit = _unit(file, re.search(r"UNITS OF +([A-Z/]+)", kind.upper()))
    pattern = rf"^\D*?(\d+)[\s,]+(?:DT *= *)?{_NUMBER}"
    count, step_s = _stated(file, sizes.upper(), pattern, "time step")
    vertical = re.search(rf"(?:^|[\s,-])({_VERTICAL})[\s,]*(\(.*\))?\s*$", title.upper())
    values = _values(file, lines, 4, int(count)) * gal_per_unit
    return [Motion(file.name, "vertical" if vertical else "horizontal", step_s, values)]


def _jma(file: File, lines: list[str]) -> list[Motion]:
    names = next(
        (at for at, line in enumerate(lines[:12]) if re.match(r"\s*NS\s*,\s*EW\s*,\s*UD", line)),
        None,
    )
    if names is None:
        raise file.error("it has no line 'NS,EW,UD' above its values.", "header")
    header = "\n".join(lines[:names])
    [hertz] = _stated(file, header, rf"SAMPLING RATE *= *{_NUMBER} *Hz", "time step")
    gal_per_unit = _unit(file, re.search(r"UNIT *= *([A-Za-z/]+)", header))
    for number, line in enumerate(lines[names + 1 :], names + 2):
        if len(line.replace(",", " ").split()) not in (0, 3) or re.search(r"\d-", line):
            raise file.error("it must have three values. Is the file cut short?", f"line {number}")
    columns = _values(file, lines, names + 1).reshape(-1, 3).T * gal_per_unit
    return [
        Motion(f"{file.name}/{name}", sensor, 1 / hertz, values - values.mean())
        for name, sensor, values in zip(
            ("NS", "EW", "UD"), ("horizontal", "horizontal", "vertical"), columns, strict=True
        )
    ]


def _stated(file: File, header: str, pattern: str, what: str) -> list[float]:
    found = re.search(pattern, header)
    numbers = list(map(float, found.groups())) if found else [0.0]
    if not all(0 < number < 1e12 for number in numbers):
        raise file.error(f"it does not state its {what}.", "header")
    return numbers


def _unit(file: File, found: re.Match[str] | None) -> float:
    if not found or found[1].lower() not in _GAL_PER:
        raise file.error(f"it does not state its units as {', '.join(_GAL_PER)}.", "header")
    return _GAL_PER[found[1].lower()]


def _values(file: File, lines: list[str], start: int, expected: int | None = None) -> Floats:
    values: list[float] = []
    for number, line in enumerate(lines[start:], start + 1):
        try:  # in fixed columns, a minus sign may touch the number before it
            numbers = [float(word) for word in re.sub(r",|(?<=\d)(?=-)", " ", line).split()]
        except ValueError:
            numbers = [np.nan]
        if not all(abs(value) < 1e30 for value in numbers):
            raise file.error(f"'{line.strip()[:60]}' must be numbers.", f"line {number}")
        values += numbers
    if len(values) < 2 or expected not in (None, len(values)):
        stated = f", and its header says {expected:,}" if expected else ""
        raise file.error(f"it has {len(values):,} values{stated}. Is it cut short?")
    return np.array(values)
