"""The annual rate of each fault in a J-SHIS release, and a record of those that have none."""

import pandas as pd

from ...data_contracts.hazard import FAULT_ACTIVITY
from ...data_contracts.validation import conform
from ...models.hazard.recurrence import annual_rate
from ...problems import InputError, Problem, counted, listing
from ...readers.jshis.release import CASES, Part, Release
from ..faults import Faults
from ..step import Step
from .kinds import JshisOptions


class FaultRates:
    def __init__(self, release: Release, settings: JshisOptions, step: Step) -> None:
        self._step, self._settings = step, settings
        parts = release.parts["activity"]
        rows = [part.content.assign(activity_case=CASES[part.case]) for part in parts]
        self.table = conform(pd.concat(rows) if rows else pd.DataFrame(), FAULT_ACTIVITY)
        if failed := step.validate(FAULT_ACTIVITY, self.table):
            raise InputError(*Faults(FAULT_ACTIVITY, self.table, failed).problems(release.year))
        self._rows = {row["source_id"]: row for row in self.table.to_dict("records")}
        self._groups = {part.code for part in parts}
        self._used: set[str] = set()
        self._unrated: list[str] = []
        self._simultaneous: list[str] = []

    def __contains__(self, code: str) -> bool:
        return code in self._rows

    def name(self, code: str) -> str | None:
        return self._rows[code]["source_name"] if code in self else None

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

    def missing_file(self, shapes: Part, codes: list[str]) -> list[Problem]:
        """A fault without a rate is a quirk of the model. A whole file of rates gone is a fault."""
        group = shapes.code if shapes.code in ("LND_A98F", "LND_AGR1") else "PME_MTTL"
        if group in self._groups or any(code in self for code in codes):
            return []
        message = f"its faults have no rates: there is no ACT_AVR_{group} or ACT_MAX_{group} file."
        return [Problem(shapes.path, "", message)]

    def record(self) -> None:
        how = {
            "poisson": "one over the mean interval",
            "time_dependent": "from the 30-year probability",
        }
        self._step.note(
            "assumption", "fault_rates", f"Faults' rates are {how[self._settings.rates]}."
        )
        lists = (
            ("warning", "shape_without_rate", self._unrated, "with a shape and no rate, left out"),
            (
                "warning",
                "rate_without_shape",
                set(self._rows) - self._used,
                "with a rate and no shape, left out",
            ),
            (
                "assumption",
                "simultaneous_ruptures",
                self._simultaneous,
                "of several segments with no rate, since the segments' own intervals include them",
            ),
        )
        for level, code, faults, what in lists:
            if faults:
                message = (
                    f"{counted(len(faults), 'fault')} {what}: {listing(sorted(faults), 1000)}."
                )
                self._step.note(level, code, message, len(faults))  # type: ignore[arg-type]
