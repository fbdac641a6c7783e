"""Sort a J-SHIS release's files by their names, choose among alternatives, and read them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from posixpath import commonpath, dirname
from typing import Any

from ...labels import list_of
from ...problems import InputError, Problem, raise_if_any
from ..files import File
from . import parameters
from .sources import bare, described, plain_code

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
    "pattern": (rf"SHP[-_]TYPE2_{_CODE}_(?P<pattern>AN\d+)", parameters.pattern),
    "floating_points": (f"SHP[-_]TYPE5_{_CODE}", parameters.point_cloud_faults),
    "floating": (f"SHP[-_]TYPE3_{_CODE}", lambda file: parameters.floating_faults(file, True)),
    "zoned": (
        rf"SHP[-_]TYPE4_{_CODE}_{_TYPE}_(?P<zone>\d+)",
        lambda file: parameters.floating_faults(file, False),
    ),
    "outline": (rf"AREA_SHP_{_CODE}_(?P<zone>\d+)", parameters.zone_outline),
}
SHAPES = ("grid", "rectangles", "points", "pattern", "floating_points", "floating", "zoned")
# These add no earthquake: the grids that CV_SM combines, the ratios by which the grids are split
# already, and plate surfaces.
_COMBINED = re.compile(f"ACT_{_CODE}_{_TYPE}_(FR|SC|SL)_(SS|MM)(_(EX|IN)CAF)?")
_NEEDLESS = re.compile(r"ACT_.*_(FR|SC|SL)_(SS|MM)(_(EX|IN)CAF)?|RATIO_INTER_INTRA.*|PLATE_SHP.*")
TYPE_CODES = {"CRUST": 1, "INTER": 2, "INTRA": 3}
CASES = {"AVR": "average", "MAX": "maximum"}


@dataclass(frozen=True)
class Part:
    path: str
    content: Any
    code: str = ""
    case: str = ""
    type: str = ""
    zone: str = ""
    pattern: str = ""


@dataclass
class Release:
    year: str
    folder: str
    without: set[str]  # the sources and files that the study goes without, in capitals
    parts: dict[str, list[Part]] = field(default_factory=lambda: defaultdict(list))
    passed_over: list[str] = field(default_factory=list)  # alternatives, and files of no use to us
    named: set[str] = field(default_factory=set)  # all that `without` could call a file
    combined: set[tuple[str, str]] = field(default_factory=set)  # code and type of grids' parts
    japanese_names: dict[str, str] = field(default_factory=dict)  # of sources read in English


def is_release(files: list[File]) -> bool:
    return any(_NAME.fullmatch(file.name) for file in files)


def read_release(files: list[File], case: str, without: Iterable[str] = ()) -> Release:
    """Of a file's two cases take `case` where it is present; of its two languages, English."""
    named = [(file, match) for file in files if (match := _NAME.fullmatch(file.name))]
    years = sorted({match[1].upper() for _, match in named})
    if len(years) > 1:
        message = (
            f"it is among files of several releases: {list_of(years)}. Keep each in its own folder."
        )
        raise named[0][0].error(message)
    release = Release(
        years[0],
        commonpath([dirname(file.path) for file, _ in named]) or named[0][0].path,
        set(map(plain_code, without)),
        passed_over=[file.path for file in files if not _NAME.fullmatch(file.name)],
    )
    unknown, rivals = [], defaultdict(list)
    for file, match in named:
        title = match[2].upper()
        found = re.search("(?:PLE|PSE|LND)_([A-Z0-9]+)", title)
        grid = re.fullmatch(f"ACT_{_CODE}_{_TYPE}_CV_SM", title)
        names = {file.name.upper(), title, *(found.groups() if found else ())}
        names |= {f"{bare(grid['code'])}_{grid['type']}"} if grid else set()
        release.named |= names
        forms = [
            (form, m) for form, (name, _) in _FORMATS.items() if (m := re.fullmatch(name, title))
        ]
        if names & release.without or _NEEDLESS.fullmatch(title):
            release.passed_over.append(file.path)
            if part := _COMBINED.fullmatch(title):
                release.combined.add((part["code"], part["type"]))
        elif forms:
            form, facts = forms[0][0], forms[0][1].groupdict()
            rank = (CASES.get(facts.get("case", ""), case) != case, not match[3])
            subject = tuple(facts.get(name) for name in ("code", "type", "zone", "pattern"))
            rivals[form, subject].append((rank, file, facts))
        else:
            unknown.append((file, title, found[0] if found else None))

    shaped = {subject[0] for form, subject in rivals if form in SHAPES}
    problems = [_unknown(file, title, code, code in shaped) for file, title, code in unknown]
    for (form, _), candidates in rivals.items():
        (rank, file, facts), *others = sorted(candidates, key=lambda candidate: candidate[0])
        release.passed_over += [other.path for _, other, _ in others]
        if others and others[0][0] == rank and others[0][1].data != file.data:
            problems.append(
                Problem(file.path, "", f"it differs from {others[0][1].path}. Keep one.")
            )
        try:
            release.parts[form].append(Part(file.path, _FORMATS[form][1](file), **facts))
            for (_, in_japanese), twin, _ in others[:1] if form == "activity" else ():
                if in_japanese and not rank[1]:
                    rows = parameters.activity(twin)
                    release.japanese_names |= dict(
                        zip(rows.source_id, rows.source_name, strict=True)
                    )
        except InputError as error:
            problems += error.problems
            if form == "floating_points":
                problems.append(_unlike_type2(file, facts["code"]))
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


def _unknown(file: File, title: str, code: str | None, has_others: bool) -> Problem:
    if code is None:
        lost = "Any earthquakes in it would be lost, and the hazard too low"
    else:
        lost = (
            f"{'Some' if has_others else 'All'} of the earthquakes of {described(code)} "
            f"{'may' if has_others else 'would'} be lost, and the hazard near them too low"
        )
    name = bare(code) if code and not has_others else title
    message = (
        f"this type of J-SHIS file is unknown to this version of Quakeline. {lost}. Look for a "
        f"later version; or, to go on regardless, set 'without: [{name}]'."
    )
    return Problem(file.path, "", message)


def _unlike_type2(file: File, code: str) -> Problem:
    message = (
        f"TYPE5 is read only if it is laid out as TYPE2 is. All of the earthquakes of "
        f"{described(code)} would be lost, and the hazard near them too low. To go on regardless, "
        f"set 'without: [{bare(code)}]'."
    )
    return Problem(file.path, "", message)
