"""How a J-SHIS source's one rate is shared among the ways in which it can break."""

import numpy as np
import pandas as pd

from ...labels import Label
from ...models.arrays import Floats
from ...models.hazard import nankai
from ...problems import InputError, listing
from ...readers.jshis.sources import bare, described
from ...steps.step import Step
from .jshis_gaps import NANKAI
from .kinds import JshisOptions

_GREATEST = f"AN{nankai.PATTERNS}"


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
