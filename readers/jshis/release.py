"""Sort a J-SHIS release's files by their names, choose among alternatives, and read them."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...problems import InputError, Problem, listing, raise_if_any
from ..files import File
from . import parameters

_NAME = re.compile(r"P-(Y\d{4}(?:_M\d+)?)-PRM ?[-_](.+?)(_EN)?\.csv", re.IGNORECASE)
_CODE = r"(?P<code>[A-Z]{3}_[A-Z0-9]+)"
_CASE = r"(?P<case>AVR|MAX)"
_TYPE = r"(?P<type>CRUST|INTER|INTRA)"
_FORMATS: dict[str, tuple[str, Callable[[File], Any]]] = {
    "attenuation": ("ATTENUATION_FORMULA", parameters.attenuation),
    "activity": (f"ACT_{_CASE}_{_CODE}", parameters.activity),
    "grid": (f"ACT_{_CODE}_{_TYPE}_CV_SM", parameters.grid),
    "smaller": (f"{_CASE}_{_CODE}_EQTHR", parameters.smaller_earthquakes),
    "rectangles": (f"SHP[-_]TYPE1_{_CODE}", parameters.rectangular_faults),
    "points": (f"SHP[-_]TYPE2_{_CODE}", parameters.point_cloud_faults),
    "floating": (f"SHP[-_]TYPE3_{_CODE}", lambda file: parameters.floating_faults(file, True)),
    "zoned": (
        rf"SHP[-_]TYPE4_{_CODE}_{_TYPE}_(?P<zone>\d+)",
        lambda file: parameters.floating_faults(file, False),
    ),
    "outline": (rf"AREA_SHP_{_CODE}_(?P<zone>\d+)", parameters.zone_outline),
}
# Parts of a release that add no earthquake: the grids that CV_SM combines, and plate surfaces.
_NEEDLESS = re.compile(r"ACT_.*_(FR|SC|SL)_(SS|MM)|PLATE_SHP.*")
CASES = {"AVR": "average", "MAX": "maximum"}


@dataclass(frozen=True)
class Part:
    path: str
    content: Any
    code: str = ""
    case: str = ""
    type: str = ""
    zone: str = ""


@dataclass
class Release:
    year: str
    parts: dict[str, list[Part]] = field(default_factory=lambda: defaultdict(list))
    passed_over: list[str] = field(default_factory=list)  # alternatives, and files of no use to us


def is_release(files: list[File]) -> bool:
    return any(_NAME.fullmatch(file.name) for file in files)


def read_release(files: list[File], case: str) -> Release:
    """Of a file's two cases take `case` where it is present; of its two languages, English."""
    named = [(file, match) for file in files if (match := _NAME.fullmatch(file.name))]
    years = sorted({match[1].upper() for _, match in named})
    if len(years) > 1:
        message = (
            f"it is among files of several releases: {listing(years)}. Keep each in its own folder."
        )
        raise named[0][0].error(message)
    release = Release(years[0], passed_over=[f.path for f in files if not _NAME.fullmatch(f.name)])
    problems: list[Problem] = []
    rivals = defaultdict(list)
    for file, match in named:
        title = match[2].upper()
        forms = [
            (form, m) for form, (name, _) in _FORMATS.items() if (m := re.fullmatch(name, title))
        ]
        if forms:
            form, facts = forms[0][0], forms[0][1].groupdict()
            rank = (CASES.get(facts.get("case", ""), case) != case, not match[3])
            subject = tuple(facts.get(name) for name in ("code", "type", "zone"))
            rivals[form, subject].append((rank, file, facts))
        elif _NEEDLESS.fullmatch(title):
            release.passed_over.append(file.path)
        else:
            message = (
                "this type of J-SHIS file is not supported. To do without its earthquakes, "
                "remove it."
            )
            problems.append(Problem(file.path, "", message))

    for (form, _), candidates in rivals.items():
        (rank, file, facts), *others = sorted(candidates, key=lambda candidate: candidate[0])
        release.passed_over += [other.path for _, other, _ in others]
        if others and others[0][0] == rank and others[0][1].data != file.data:
            problems.append(
                Problem(file.path, "", f"it differs from {others[0][1].path}. Keep one.")
            )
        try:
            release.parts[form].append(Part(file.path, _FORMATS[form][1](file), **facts))
        except InputError as error:
            problems += error.problems
    if not any(form == "attenuation" for form, _ in rivals):
        missing = named[0][0].path.removesuffix(named[0][0].name)
        missing += f"P-{release.year}-PRM-ATTENUATION_FORMULA.csv"
        message = (
            "this file, which gives each source's type, is missing. Name the release's whole "
            "folder."
        )
        problems.append(Problem(missing, "", message))
    raise_if_any(problems)
    return release
