"""The rates of a J-SHIS release: each fault's, its ruptures' shares, and any that are lost."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from ...data_contracts.hazard.sources import FAULT_ACTIVITY
from ...data_contracts.validation import conform
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats
from ...models.hazard.recurrence import NANKAI_PATTERNS, annual_rate, nankai_shares
from ...problems import InputError, Problem, suggest
from ...readers.jshis.release import CASES, SHAPES, TYPE_CODES, Part, Release
from ...readers.jshis.sources import bare, described, plain_code
from ...steps.settings import Key
from ...steps.step import Step
from ...steps.violations import Violations

_GREATEST = f"AN{NANKAI_PATTERNS}"
_POINT_OR_DISC = (1, 2)  # of SPTYPE
_FIRST_WITH_EQTHR = "Y2014"
_NANKAI = "PLE_ANNKI"
AtKey = Callable[[Key, str], Problem]  # makes a problem at a key of the settings


def fault_activity(step: Step, release: Release) -> pd.DataFrame:
    """Return the rows of the release's ACT files, checked."""
    parts = release.parts["activity"]
    rows = [p.content.assign(activity_case=CASES[p.case], _group=p.code) for p in parts]
    table = conform(pd.concat(rows) if rows else pd.DataFrame(), FAULT_ACTIVITY)
    if failed := step.validate(FAULT_ACTIVITY, table):
        raise InputError(*Violations(FAULT_ACTIVITY, table, failed).problems(release.year))
    return table


class FaultRates:
    """Gives each fault's annual rate, and remembers those that were asked for and have none."""

    def __init__(self, release: Release, activity: pd.DataFrame, method: str) -> None:
        self._method, self._folder = method, release.folder
        self._rows = {row["source_id"]: row for row in activity.to_dict("records")}
        self._groups = {part.code for part in release.parts["activity"]}
        self._used: set[str] = set()
        self._unrated: list[str] = []
        self._simultaneous: list[str] = []

    def __contains__(self, code: str) -> bool:
        return code in self._rows

    def name(self, code: str) -> str | None:
        return self._rows[code]["source_name"] if code in self else None

    @property
    def codes(self) -> list[str]:
        return list(self._rows)

    def group(self, code: str) -> str:
        """Return the earthquake code of the file that has its rate."""
        return str(self._rows[code]["_group"])

    def stated_rate(self, code: str) -> float | None:
        """Return one over its mean interval, for a message."""
        years = self._rows[code]["mean_interval_years"] if code in self else 0
        return 1 / years if years > 0 else None

    def without_shape(self) -> list[str]:
        """Return the faults that are evaluated, and whose rate no shape has asked for."""
        unused = (row for code, row in self._rows.items() if code not in self._used)
        return [row["source_id"] for row in unused if row["process"] != "XXX"]

    def rate(self, code: str) -> float:
        row = self._rows.get(code)
        self._used.add(code)
        if row is None or row["process"] == "XXX":
            self._unrated.append(code)
            return 0.0
        if self._method == "poisson":
            if row["process"] == "SIM":
                self._simultaneous.append(code)
                return 0.0
            return float(1 / row["mean_interval_years"])
        if not row["probability_30_years"] < 1:
            message = (
                f"{code} has no 30-year probability below 1, so 'rates: time_dependent' can't "
                "rate it."
            )
            raise InputError(Problem(row["_file"], f"row {row['_row']}", message))
        return float(annual_rate(row["probability_30_years"], 30))

    def missing_rates(self, shapes: Part, codes: list[str]) -> list[Problem]:
        """A fault without a rate is a quirk of the model. A whole file without any is a gap."""
        if any(code in self for code in codes):
            return []
        group = shapes.code if shapes.code in ("LND_A98F", "LND_AGR1") else "PME_MTTL"
        cause = (
            f"the ACT file of {group} has no row for it"
            if group in self._groups
            else f"there is no ACT_AVR_{group} or ACT_MAX_{group} file"
        )
        message = (
            f"{described(shapes.code)} has no rate: {cause}. Download the release again; or, to go "
            f"on without its earthquakes, set 'without: [{bare(shapes.code)}]'."
        )
        return [Problem(self._folder, "", message)]

    def record(self, step: Step) -> None:
        how = {
            "poisson": Label("by_mean_interval", "one over the mean interval"),
            "time_dependent": Label("by_30_years", "from the 30-year probability"),
        }
        message = Label("fault_rates", "Faults' rates are {how}.", how=how[self._method])
        step.note("assumption", "fault_rates", message)
        if faults := sorted(self._unrated):
            message = Label(
                "shape_without_rate",
                "{count} with a shape and no rate, left out: {faults}.",
                count=how_many(len(faults), "fault"),
                faults=list_of(faults, 1000),
            )
            step.note("warning", "shape_without_rate", message, len(faults), caveat="left_out")
        if faults := sorted(self._simultaneous):
            message = Label(
                "simultaneous_ruptures",
                "{count} of several segments with no rate, since the segments' own intervals "
                "include them: {faults}.",
                count=how_many(len(faults), "fault"),
                faults=list_of(faults, 1000),
            )
            step.note("assumption", "simultaneous_ruptures", message, len(faults))


class Weights:
    """Shares a source's one rate among its alternative ruptures, or among its patterns."""

    def __init__(self, given: Mapping[str, Mapping[str, float]], problem: AtKey) -> None:
        self._given, self._problem = given, problem
        self.sources: list[str] = []
        # Of the sources that are given no weights: the count, and whether the greatest is apart.
        self._equal_ruptures: list[tuple[str, int]] = []
        self._equal_patterns: dict[str, tuple[int, bool]] = {}

    def of_ruptures(self, source_id: str, codes: list[str]) -> Floats:
        if source_id not in self._given:
            self._equal_ruptures.append((source_id, len(codes)))
        return self._shares(source_id, codes)

    def of_patterns(self, code: str, patterns: list[str]) -> pd.Series:
        source_id = bare(code)
        fixed = (code, patterns[-1]) == (_NANKAI, _GREATEST)
        fixed &= _GREATEST not in self._given.get(source_id, {})
        free = patterns[:-1] if fixed else patterns
        weights = self._shares(source_id, free)
        if source_id not in self._given:
            self._equal_patterns[source_id] = len(free), fixed
        return pd.Series(nankai_shares(weights) if fixed else weights, patterns)

    def record(self, step: Step) -> None:
        for source_id, count in self._equal_ruptures:
            message = Label(
                "equal_rupture_weights",
                "The {count} alternative ruptures of {source} are equally likely.",
                count=count,
                source=source_id,
            )
            step.note("assumption", "equal_rupture_weights", message, count)
        rest = Label(
            "beside_greatest", ", beside {pattern} with 1/50 of the rate", pattern=_GREATEST
        )
        for source_id, (count, fixed) in self._equal_patterns.items():
            message = Label(
                "equal_pattern_weights",
                "{count} patterns of {source} are taken as equally likely{rest}. J-SHIS "
                "publishes their weights apart from its files: give them under 'rupture_weights'.",
                count=count,
                source=described(source_id),
                rest=rest if fixed else "",
            )
            step.note("warning", "equal_pattern_weights", message, count, caveat="assumed")

    def _shares(self, source_id: str, codes: list[str]) -> Floats:
        self.sources.append(source_id)
        given = self._given.get(source_id, dict.fromkeys(codes, 1.0))
        mismatches = [
            f"{words} {list_of(sorted(names))}"
            for words, names in (
                ("it lacks", set(codes) - set(given)),
                ("there is no", set(given) - set(codes)),
            )
            if names
        ]
        if mismatches or not any(given.values()):
            message = (
                f"it must weigh each of {list_of(codes, 20)} and no other, and not all by 0"
                f"{''.join(f'; {mismatch}' for mismatch in mismatches)}."
            )
            raise InputError(self._problem(("rupture_weights", source_id), message))
        return np.array([given[code] for code in codes]) / sum(given[code] for code in codes)


def pattern_codes(release: Release, code: str) -> list[str]:
    """Return all the patterns that the source must have: they are numbered without a gap."""
    numbers = [int(part.pattern[2:]) for part in release.parts["pattern"] if part.code == code]
    last = max(*numbers, NANKAI_PATTERNS if code == _NANKAI else 0)
    return [f"AN{number:03d}" for number in range(1, last + 1)]


def gaps(release: Release, rates: FaultRates, built: set[str], problem: AtKey) -> list[Problem]:
    """Find what the release lacks, given the id of every source and rupture that was `built`.

    A release names each source up to three times: in its formulas, its rates and its shapes.
    """
    found = []

    def missing(code: str, what: str, patterns: Sequence[str] = ()) -> None:
        if release.without & {bare(code), bare(code).partition("_")[0]}:
            return
        lost = None if patterns else rates.stated_rate(bare(code))
        often = f", which come once in {1 / lost:,.0f} years," if lost else ""
        named = ", ".join(patterns if 0 < len(patterns) <= 12 else [bare(code)])
        message = (
            f"the release is incomplete for {described(code, rates.name(bare(code)))}: "
            f"{what}. Without its earthquakes{often} hazard and loss near it would be too low. "
            f"Download the release again; or, to go on regardless, set 'without: [{named}]'."
        )
        found.append(Problem(release.folder, "", message))

    formulas, parts = release.parts["attenuation"][0].content, release.parts["pattern"]
    listed = dict(_listed_without_file(release, formulas, built))
    for code, what in listed.items():
        missing(code, what)
    told = {*map(bare, listed), *release.without}
    for code in rates.without_shape():
        if told.isdisjoint((code, bare(rates.group(code)))):
            missing(code, "it has a rate, and no file has its shape")
    patterns = {code: pattern_codes(release, code) for code in sorted({p.code for p in parts})}
    for code, needed in patterns.items():
        there = {part.pattern for part in parts if part.code == code} | release.without
        if absent := [name for name in needed if name not in there]:
            missing(code, f"it lacks the files of the patterns {list_of(absent)}", absent)
    known = {
        *map(plain_code, built),
        *rates.codes,
        *release.named,
        *map(bare, (*formulas.code, *listed)),
        *chain(*patterns.values()),
    }
    for name in sorted(release.without - known):
        message = f"the release has no source or file '{name}'.{suggest(name, known)}"
        found.append(problem(("without",), message))
    return found


def note_gaps(step: Step, release: Release, rates: FaultRates) -> None:
    """Warn of the sources that the study goes without, and of a lack of smaller earthquakes."""
    for name in sorted(release.without):
        lost = rates.stated_rate(name)
        often = (
            Label("once_in_years", ", once in {years:,.0f} years", years=1 / lost) if lost else ""
        )
        said = Label(
            "sources_left_out",
            "Left out at the study's request: {source}{often}. Hazard and loss near it are "
            "too low.",
            source=described(name, rates.name(name)),
            often=often,
        )
        step.note("warning", "sources_left_out", said, lost, caveat="left_out")
    faults = any(part.code == "LND_A98F" for part in release.parts["rectangles"])
    if faults and not release.parts["smaller"] and release.year >= _FIRST_WITH_EQTHR:
        message = "There is no EQTHR file, so the main faults have no smaller earthquakes."
        step.note("warning", "no_smaller_earthquakes", message, caveat="left_out")


def _listed_without_file(
    release: Release, formulas: pd.DataFrame, built: set[str]
) -> Iterator[tuple[str, str]]:
    codes = {part.code for form in SHAPES for part in release.parts[form]}
    grids = {(part.code, TYPE_CODES[part.type]) for part in release.parts["grid"]}
    types = {number: name for name, number in TYPE_CODES.items()}
    for code, number, shape in formulas[["code", "type", "shape"]].to_numpy():
        # A zone's larger earthquakes have files of their own, which don't stand for its grid.
        if bare(code).startswith("C") and shape in _POINT_OR_DISC:
            if (code, number) not in grids:
                yield _lacking_grid(code, types.get(number, ""))
        elif code not in codes and bare(code) not in built:
            yield code, "ATTENUATION_FORMULA lists it, and no file has its shape"
    for code, type_ in sorted(release.combined):
        if (code, TYPE_CODES[type_]) not in grids:
            yield _lacking_grid(code, type_)


def _lacking_grid(code: str, type_: str) -> tuple[str, str]:
    return f"{code}_{type_}", f"it lacks the grid ACT_{code}_{type_}_CV_SM"
