"""What `quakeline sensitivity` found, for the steps of a run."""

from collections import defaultdict
from dataclasses import dataclass, field

from ..data_contracts import audit
from .account import Record
from .branches import Choice, choices
from .history import Recorded
from .sql import run as query

_SAME_OUTPUT = """
SELECT now.name, max(earlier.run_id)
FROM audit.run_steps now JOIN audit.run_steps earlier USING (name, output_id)
WHERE now.run_id = ? AND earlier.run_id IN (SELECT run_id FROM audit.sensitivity_cases)
GROUP BY ALL
"""


@dataclass
class Tornado:
    """One headline figure, and by uncertain input, its row of audit.sensitivity for each side."""

    figure: Record
    inputs: dict[str, dict[str, Record]] = field(default_factory=lambda: defaultdict(dict))

    def ends(self, name: str | None = None) -> list[tuple[Record, str]]:
        """The row and column of the least and the greatest value, with one input varied or any."""
        sides = [self.inputs[name]] if name else self.inputs.values()
        cells = [(self.figure, "base"), *((row, "value") for own in sides for row in own.values())]
        return [pick(cells, key=lambda cell: cell[0][cell[1]]) for pick in (min, max)]

    def span(self, name: str | None = None) -> tuple[float, float]:
        least, greatest = (row[column] for row, column in self.ends(name))
        return least, greatest

    @property
    def widest_first(self) -> list[str]:
        """The inputs that move it."""
        width = {name: self.span(name)[1] - self.span(name)[0] for name in self.inputs}
        moving = (name for name in width if width[name] > 1e-9 * abs(self.figure["base"]))
        return sorted(moving, key=lambda name: -width[name])


class Sensitivity:
    """It holds for a step for as long as its output is the same, in whichever run it was made."""

    def __init__(self, run: Recorded) -> None:
        self._run = run
        made_in = dict(query(run.connection, _SAME_OUTPUT, [run.run_id]))
        self.cases: dict[tuple[str, str], Record] = {}
        self._figures: list[Record] = []
        self._choices: list[Record] = []
        for run_id in sorted(set(made_in.values())):
            earlier = Recorded(run.connection, run_id)
            figures, chosen = (
                [row for row in earlier.rows(table, "rowid") if made_in.get(row["name"]) == run_id]
                for table in (audit.SENSITIVITY, audit.SENSITIVITY_CHOICES)
            )
            cases = {_case(row): row for row in earlier.rows(audit.SENSITIVITY_CASES, "rowid")}
            self._figures += [row | {"amount": cases[_case(row)]["amount"]} for row in figures]
            self._choices += chosen
            self.cases |= cases if figures else {}
        self.steps = {row["name"] for row in self._figures}

    @property
    def tornadoes(self) -> list[Tornado]:
        """In the order of the headlines."""
        found: dict[tuple[str, ...], Tornado] = {}
        for row in self._figures:
            if row["difference"] is not None:
                found.setdefault(_key(row), Tornado(row)).inputs[row["input"]][row["side"]] = row
        return [found[k] for k in dict.fromkeys(map(_key, self._run.headlines)) if k in found]

    @property
    def choices(self) -> list[Choice]:
        """A case is named as `INPUT SIDE`."""
        cases = {
            " ".join(case): (
                {row["name"] for row in self._figures if _case(row) == case},
                [row for row in self._choices if _case(row) == case],
            )
            for case in self.cases
        }
        return [choice for choice in choices(self._run, cases) if choice.name in self.steps]


def _case(row: Record) -> tuple[str, str]:
    return row["input"], row["side"]


def _key(row: Record) -> tuple[str, ...]:
    return row["name"], row["subject"], row["figure"]
