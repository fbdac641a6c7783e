"""The OpenQuake engine's files: the CSV exports of a run, and NRML fragility models."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import pandas as pd

from ..labels import list_of
from ..problems import InputError, Problem
from .files import File
from .layout import Table
from .markup import read_xml

NRML_LIMITS = ("noDamageLimit", "minIML", "maxIML")
_CURVE = ["measure", "median", "beta", "fault", *NRML_LIMITS]
_IMTS = {"PGV": ("pgv_cm_s", "cm/s"), "PGA": ("pga_g", "g")}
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
        with suppress(ValueError):
            if 0 < float(text) < math.inf:
                return float(text)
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
        message = f"the OpenQuake run lacks {list_of(missing)}. Give the folder of all its exports."
        raise InputError(Problem(list_of(numbers), "", message))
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


def read_fragility(file: File) -> Table:
    """An NRML 0.4 or 0.5 fragility model, with a row for each limit state of each function.

    β² = ln(1 + stddev² / mean²), and median = mean / exp(β² / 2). A function that has no such
    curve, or none in our measures, has the reason under `fault`.
    """
    model = next(read_xml(file).iter("fragilityModel"), None)
    if model is None:
        raise file.error("it is not an NRML fragility model: it has no <fragilityModel>.")
    states = model.findtext("limitStates", "").replace(",", " ").split()
    functions = [*model.iter("fragilityFunction"), *model.iter("ffs")]
    if not states or not functions:
        raise file.error("a fragility model needs <limitStates> and at least one function.")
    rows = []
    for function in functions:
        name = function.get("id") or function.findtext("taxonomy", "").strip()
        try:
            curves = _curves(function, function.get("format", model.get("format")), states)
        except ValueError as error:
            curves = [{"fault": str(error)}] * len(states)
        rows += [
            {"structure": name, "state": state, "severity": rank, **curve}
            | {"structure_state": f"{name}/{state}"}
            for rank, (state, curve) in enumerate(zip(states, curves, strict=True), 1)
        ]
    cells = pd.DataFrame(rows, range(1, len(rows) + 1), dtype="str")
    cells = cells.reindex(columns=cells.columns.union(_CURVE, sort=False)).astype("str")
    return Table(file.path, cells, "curve", facts=("NRML fragility model",))


def _curves(function: Element, form: str | None, states: list[str]) -> list[dict[str, object]]:
    shape = function.get("shape") or function.get("type") or "logncdf"
    if form != "continuous" or shape not in ("logncdf", "lognormal"):
        what = shape if form == "continuous" else form or "of no stated format"
        raise ValueError(f"it is {what}, and only continuous lognormal functions are read")
    levels = [*function.iter("imls"), *function.iter("IML")]
    given = function.attrib | (levels[0].attrib if levels else {})
    imt = given.get("imt") or given.get("IMT") or "not stated"
    if imt not in _IMTS:
        raise ValueError(f"its measure is {imt}, and only PGV and PGA are read")
    measure, unit = _IMTS[imt]
    if given.get("imlUnit", unit) != unit:
        raise ValueError(f"its imlUnit is {given['imlUnit']}, but NRML has {imt} in {unit}")
    limits = {key: _number(given, key) for key in NRML_LIMITS if given.get(key)}
    stated = [one.attrib for one in function.findall("params")]
    stated += [
        ffc.attrib | one.attrib for ffc in function.iter("ffc") for one in ffc.iter("params")
    ]
    if sorted(named := [one.get("ls", "") for one in stated]) != sorted(states):
        raise ValueError(f"its states are {list_of(named) or 'none'}, and not {list_of(states)}")
    curves = []
    for state in states:
        mean, stddev = (_number(stated[named.index(state)], key) for key in ("mean", "stddev"))
        if not (mean and stddev):
            raise ValueError(f"the mean and stddev of {state} must be above 0")
        beta = math.sqrt(2 * math.log(math.hypot(1, stddev / mean)))
        median = mean / math.hypot(1, stddev / mean)
        curves.append({"measure": measure, "median": median, "beta": beta, **limits})
    return curves


def _number(attributes: Mapping[str, str], key: str) -> float:
    with suppress(ValueError):
        if 0 <= (value := float(attributes.get(key, ""))) < math.inf:
            return value
    raise ValueError(f"{key} must be a number, at least 0; here it is '{attributes.get(key, '')}'")
