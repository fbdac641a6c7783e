"""The annual rate of each fault in a J-SHIS release, and a record of those that have none."""

import pandas as pd

from ...data_contracts.hazard.sources import FAULT_ACTIVITY
from ...data_contracts.validation import conform
from ...labels import Label, how_many, list_of
from ...models.hazard.recurrence import annual_rate
from ...problems import InputError, Problem
from ...readers.jshis.release import CASES, Part, Release
from ...readers.jshis.sources import bare, described
from ...steps.step import Step
from ...steps.violations import Violations
from .kinds import JshisOptions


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
