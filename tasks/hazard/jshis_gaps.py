"""Find what a J-SHIS release lacks, and record what a study chooses to go without."""

from collections.abc import Iterator
from itertools import chain

from ...labels import Label
from ...models.hazard import nankai
from ...problems import Problem, listing, suggest
from ...readers.jshis.release import SHAPES, TYPE_CODES, Release
from ...readers.jshis.sources import bare, described, plain_code
from ...steps.step import Step
from .jshis_rates import FaultRates

_POINT_OR_DISC = (1, 2)  # of SPTYPE
_FIRST_WITH_EQTHR = "Y2014"
NANKAI = "PLE_ANNKI"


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
