"""The rates of a J-SHIS release: each fault's, its ruptures' shares, and any that are lost."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from ...data_contracts.hazard.sources import FAULT_ACTIVITY
from ...data_contracts.validation import conform
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats
from ...models.hazard import nankai
from ...models.hazard.recurrence import annual_rate
from ...problems import InputError, Problem, listing, suggest
from ...readers.jshis.release import CASES, SHAPES, TYPE_CODES, Part, Release
from ...readers.jshis.sources import bare, described, plain_code
from ...steps.step import Step
from ...steps.violations import Violations
from .kinds import JshisOptions

_GREATEST = f"AN{nankai.PATTERNS}"
_POINT_OR_DISC = (1, 2)  # of SPTYPE
_FIRST_WITH_EQTHR = "Y2014"
NANKAI = "PLE_ANNKI"


class FaultRates:
    def __init__(self, release: Release, settings: JshisOptions, step: Step) -> None:
        self._step, self._settings, self._folder = step, settings, release.folder
        parts = release.parts["activity"]
        rows = [p.content.assign(activity_case=CASES[p.case], _group=p.code) for p in parts]
        self.table = conform(pd.concat(rows) if rows else pd.DataFrame(), FAULT_ACTIVITY)
        if failed := step.validate(FAULT_ACTIVITY, self.table):
            raise InputError(*Violations(FAULT_ACTIVITY, self.table, failed).problems(release.year))
        self._rows = {row["source_id"]: row for row in self.table.to_dict("records")}
        self._groups = {part.code for part in parts}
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
        """The earthquake code of the file that has its rate."""
        return str(self._rows[code]["_group"])

    def stated_rate(self, code: str) -> float | None:
        """One over its mean interval, for a message."""
        years = self._rows[code]["mean_interval_years"] if code in self else 0
        return 1 / years if years > 0 else None

    def without_shape(self) -> list[str]:
        """Those that are evaluated, and that no shape has asked the rate of."""
        unused = (row for code, row in self._rows.items() if code not in self._used)
        return [row["source_id"] for row in unused if row["process"] != "XXX"]

    def rate(self, code: str) -> float:
        row = self._rows.get(code)
        self._used.add(code)
        if row is None or row["process"] == "XXX":
            self._unrated.append(code)
            return 0.0
        if self._settings.rates == "poisson":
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

    def record(self) -> None:
        how = {
            "poisson": Label("by_mean_interval", "one over the mean interval"),
            "time_dependent": Label("by_30_years", "from the 30-year probability"),
        }
        message = Label("fault_rates", "Faults' rates are {how}.", how=how[self._settings.rates])
        self._step.note("assumption", "fault_rates", message)
        if faults := sorted(self._unrated):
            message = Label(
                "shape_without_rate",
                "{count} with a shape and no rate, left out: {faults}.",
                count=how_many(len(faults), "fault"),
                faults=list_of(faults, 1000),
            )
            self._step.note(
                "warning", "shape_without_rate", message, len(faults), caveat="left_out"
            )
        if faults := sorted(self._simultaneous):
            message = Label(
                "simultaneous_ruptures",
                "{count} of several segments with no rate, since the segments' own intervals "
                "include them: {faults}.",
                count=how_many(len(faults), "fault"),
                faults=list_of(faults, 1000),
            )
            self._step.note("assumption", "simultaneous_ruptures", message, len(faults))


class Weights:
    def __init__(self, settings: JshisOptions, step: Step) -> None:
        self._given, self._step = settings.rupture_weights, step
        self.sources: list[str] = []

    def of_ruptures(self, source_id: str, codes: list[str]) -> Floats:
        if source_id not in self._given:
            message = Label(
                "equal_rupture_weights",
                "The {count} alternative ruptures of {source} are equally likely.",
                count=len(codes),
                source=source_id,
            )
            self._step.note("assumption", "equal_rupture_weights", message, len(codes))
        return self._shares(source_id, codes)

    def of_patterns(self, code: str, patterns: list[str]) -> pd.Series:
        source_id = bare(code)
        fixed = (code, patterns[-1]) == (NANKAI, _GREATEST)
        fixed &= _GREATEST not in self._given.get(source_id, {})
        free = patterns[:-1] if fixed else patterns
        weights = self._shares(source_id, free)
        if source_id not in self._given:
            rest = (
                Label(
                    "beside_greatest", ", beside {pattern} with 1/50 of the rate", pattern=_GREATEST
                )
                if fixed
                else ""
            )
            message = Label(
                "equal_pattern_weights",
                "{count} patterns of {source} are taken as equally likely{rest}. J-SHIS "
                "publishes their weights apart from its files: give them under 'rupture_weights'.",
                count=len(free),
                source=described(source_id),
                rest=rest,
            )
            self._step.note(
                "warning", "equal_pattern_weights", message, len(free), caveat="assumed"
            )
        return pd.Series(nankai.pattern_shares(weights) if fixed else weights, patterns)

    def _shares(self, source_id: str, codes: list[str]) -> Floats:
        self.sources.append(source_id)
        given = self._given.get(source_id, dict.fromkeys(codes, 1.0))
        mismatches = [
            f"{words} {listing(sorted(names))}"
            for words, names in (
                ("it lacks", set(codes) - set(given)),
                ("there is no", set(given) - set(codes)),
            )
            if names
        ]
        if mismatches or not any(given.values()):
            message = (
                f"it must weigh each of {listing(codes, 20)} and no other, and not all by 0"
                f"{''.join(f'; {mismatch}' for mismatch in mismatches)}."
            )
            raise InputError(self._step.problem(("rupture_weights", source_id), message))
        return np.array([given[code] for code in codes]) / sum(given[code] for code in codes)


def pattern_codes(release: Release, code: str) -> list[str]:
    """All that the source must have, since they are numbered without a gap."""
    numbers = [int(part.pattern[2:]) for part in release.parts["pattern"] if part.code == code]
    last = max(*numbers, nankai.PATTERNS if code == NANKAI else 0)
    return [f"AN{number:03d}" for number in range(1, last + 1)]


class Gaps:
    """A release names each source up to three times: in its formulas, its rates and its shapes."""

    def __init__(self, release: Release, rates: FaultRates, step: Step) -> None:
        self._release, self._rates, self._step = release, rates, step
        self._formulas = release.parts["attenuation"][0].content
        self._shapes = [part for form in SHAPES for part in release.parts[form]]

    def problems(self, built: set[str]) -> list[Problem]:
        """`built` has the id of every source and rupture that was read."""
        listed = dict(self._listed_without_file(built))
        found = [self._missing(code, what) for code, what in listed.items()]
        told = set(map(bare, listed))
        told |= self._release.without
        for code in self._rates.without_shape():
            if told.isdisjoint((code, bare(self._rates.group(code)))):
                found.append(self._missing(code, "it has a rate, and no file has its shape"))
        for code, absent in self._absent_patterns().items():
            what = f"it lacks the files of the patterns {listing(absent)}"
            found.append(self._missing(code, what, absent))
        known = {
            *map(plain_code, built),
            *self._rates.codes,
            *self._release.named,
            *map(bare, (*self._formulas.code, *listed)),
            *chain(*(pattern_codes(self._release, p.code) for p in self._release.parts["pattern"])),
        }
        for name in sorted(self._release.without - known):
            message = f"the release has no source or file '{name}'.{suggest(name, known)}"
            found.append(self._step.problem(("without",), message))
        return [problem for problem in found if problem]

    def record(self) -> None:
        release = self._release
        for name in sorted(release.without):
            lost = self._rates.stated_rate(name)
            often = (
                Label("once_in_years", ", once in {years:,.0f} years", years=1 / lost)
                if lost
                else ""
            )
            said = Label(
                "sources_left_out",
                "Left out at the study's request: {source}{often}. Hazard and loss near it are "
                "too low.",
                source=described(name, self._rates.name(name)),
                often=often,
            )
            self._step.note("warning", "sources_left_out", said, lost, caveat="left_out")
        faults = any(part.code == "LND_A98F" for part in release.parts["rectangles"])
        if faults and not release.parts["smaller"] and release.year >= _FIRST_WITH_EQTHR:
            message = "There is no EQTHR file, so the main faults have no smaller earthquakes."
            self._step.note("warning", "no_smaller_earthquakes", message, caveat="left_out")

    def _listed_without_file(self, built: set[str]) -> Iterator[tuple[str, str]]:
        codes = {part.code for part in self._shapes}
        grids = {(part.code, TYPE_CODES[part.type]) for part in self._release.parts["grid"]}
        types = {number: name for name, number in TYPE_CODES.items()}
        for code, number, shape in self._formulas[["code", "type", "shape"]].to_numpy():
            # A zone's larger earthquakes have files of their own, which don't stand for its grid.
            if bare(code).startswith("C") and shape in _POINT_OR_DISC:
                if (code, number) not in grids:
                    yield _lacking_grid(code, types.get(number, ""))
            elif code not in codes and bare(code) not in built:
                yield code, "ATTENUATION_FORMULA lists it, and no file has its shape"
        for code, type_ in sorted(self._release.combined):
            if (code, TYPE_CODES[type_]) not in grids:
                yield _lacking_grid(code, type_)

    def _absent_patterns(self) -> dict[str, list[str]]:
        parts, absent = self._release.parts["pattern"], {}
        for code in {part.code for part in parts}:
            there = {part.pattern for part in parts if part.code == code} | self._release.without
            if lacking := [
                name for name in pattern_codes(self._release, code) if name not in there
            ]:
                absent[code] = lacking
        return absent

    def _missing(self, code: str, what: str, names: list[str] | None = None) -> Problem | None:
        if self._release.without & {bare(code), bare(code).partition("_")[0]}:
            return None
        lost = None if names else self._rates.stated_rate(bare(code))
        often = f", which come once in {1 / lost:,.0f} years," if lost else ""
        named = ", ".join(names if names and len(names) <= 12 else [bare(code)])
        message = (
            f"the release is incomplete for {described(code, self._rates.name(bare(code)))}: "
            f"{what}. Without its earthquakes{often} hazard and loss near it would be too low. "
            f"Download the release again; or, to go on regardless, set 'without: [{named}]'."
        )
        return Problem(self._release.folder, "", message)


def _lacking_grid(code: str, type_: str) -> tuple[str, str]:
    return f"{code}_{type_}", f"it lacks the grid ACT_{code}_{type_}_CV_SM"
