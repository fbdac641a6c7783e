"""Set a run's variants and sensitivity cases beside its base: differences, ranges and choices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from .account import Account, Record
from .comparison import Figures, Move, compared, error_of_sum, figures
from .history import Recorded
from .sql import run as query

Work = tuple[str, str]  # a place, and what is done there

_SAME_OUTPUT = """
SELECT now.name, max(earlier.run_id)
FROM audit.run_steps now JOIN audit.run_steps earlier USING (name, output_id)
WHERE now.run_id = ? AND earlier.run_id IN (SELECT run_id FROM audit.sensitivity_cases)
GROUP BY ALL
"""


def variant_rows(run: Account) -> dict[Contract, list[Record]]:
    """Return rows of audit.variant_figures and audit.logic_tree, without `run_id`."""
    differences, branches = [], []
    for variant in run.rows(audit.VARIANTS, "rowid"):
        own = [name for name, row in run.steps.items() if row["variant"] == variant["variant"]]
        again = {run.base_of(name) for name in own}
        varied = figures(run, own, as_base=True)
        moved = compared(figures(run, again), varied)
        differences += [difference_row(move) | {"variant": variant["variant"]} for move in moved]
        if variant["weight"]:
            whole = figures(run, run.base_steps.keys() - again) | varied
            branches.append((variant["weight"], whole, again))
    return {audit.VARIANT_FIGURES: differences, audit.LOGIC_TREE: list(_tree(run, branches))}


def difference_row(move: Move) -> Record:
    return {
        **{key: getattr(move, key) for key in ("name", "subject", "figure", "unit", "wording")},
        "base": move.before,
        "value": move.after,
        "difference": move.difference,
        "difference_se": None if move.difference is None else move.standard_error,
        "paired": move.paired,
    }


def _tree(run: Account, branches: list[tuple[float, Figures, set[str]]]) -> Iterator[Record]:
    base, total = figures(run, run.base_steps), sum(weight for weight, _, _ in branches)
    varied = {name for _, _, again in branches for name in again}
    for key, row in (base | (branches[0][1] if branches else {})).items():
        terms = [(weight / total, found.get(key, {})) for weight, found, _ in branches]
        values = [term["value"] for _, term in terms if term.get("value") is not None]
        if key[0] in varied and len(values) == len(terms):
            yield {
                **{name: row[name] for name in ("subject", "figure", "unit", "wording")},
                "name": key[0],
                "base": base.get(key, {}).get("value"),
                "mean": sum(weight * term["value"] for weight, term in terms),
                "mean_se": error_of_sum(terms)[0],
                "least": min(values),
                "greatest": max(values),
            }


@dataclass(frozen=True)
class Choice:
    """Holds the works of one programme or plan, and what other cases choose in their place."""

    name: str
    subject: str
    wording: str
    works: frozenset[Work]
    others: Mapping[str, frozenset[Work] | None]  # None where a case has no such choice

    @property
    def differing(self) -> list[str]:
        return [case for case, works in self.others.items() if works != self.works]

    @property
    def always(self) -> list[Work]:
        return sorted(self.works.intersection(*(works or () for works in self.others.values())))


def choices(run: Account, cases: Mapping[str, tuple[set[str], list[Record]]]) -> list[Choice]:
    """Compare a run's choices with each case's: its recomputed steps and rows of audit.choices."""
    own = [row for row in run.rows(audit.CHOICES, "name") if row["name"] in run.base_steps]
    wording = {(row["name"], row["subject"]): row["wording"] for row in own}
    chosen = {case: (again, _works(rows)) for case, (again, rows) in cases.items()}
    position = {(row["name"], row["subject"]): row["position"] for row in reversed(run.headlines)}
    found = [
        Choice(
            *key,
            wording[key],
            works,
            {case: other.get(key) for case, (again, other) in chosen.items() if key[0] in again},
        )
        for key, works in _works(own).items()
    ]
    steps = list(run.steps)
    return sorted(
        found, key=lambda c: (steps.index(c.name), position.get((c.name, c.subject), 0), c.subject)
    )


def variant_choices(run: Account) -> list[Choice]:
    rows, cases = run.rows(audit.CHOICES), dict[str, tuple[set[str], list[Record]]]()
    for name, step in run.steps.items():
        if step.get("variant"):
            again, own = cases.setdefault(step["variant"], (set(), []))
            again.add(run.base_of(name))
            own += [row | {"name": run.base_of(name)} for row in rows if row["name"] == name]
    return [choice for choice in choices(run, cases) if choice.others]


def _works(rows: Iterable[Record]) -> dict[tuple[str, str], frozenset[Work]]:
    found = defaultdict[tuple[str, str], set[Work]](set)
    for row in rows:
        works = found[row["name"], row["subject"]]
        if row["work"] is not None:
            works.add((row["place"], row["work"]))
    return {key: frozenset(works) for key, works in found.items()}


@dataclass
class Tornado:
    """Holds one headline figure, and its row of audit.sensitivity for each input and side."""

    figure: Record
    inputs: dict[str, dict[str, Record]] = field(default_factory=lambda: defaultdict(dict))

    def ends(self, name: str | None = None) -> list[tuple[Record, str]]:
        """Return the row and column of the least and greatest values, for one input or for all."""
        sides = [self.inputs[name]] if name else self.inputs.values()
        cells = [(self.figure, "base"), *((row, "value") for own in sides for row in own.values())]
        return [pick(cells, key=lambda cell: cell[0][cell[1]]) for pick in (min, max)]

    def span(self, name: str | None = None) -> tuple[float, float]:
        least, greatest = (row[column] for row, column in self.ends(name))
        return least, greatest

    @property
    def widest_first(self) -> list[str]:
        """List the inputs that move the figure."""
        width = {name: self.span(name)[1] - self.span(name)[0] for name in self.inputs}
        moving = (name for name in width if width[name] > 1e-9 * abs(self.figure["base"]))
        return sorted(moving, key=lambda name: -width[name])


class Sensitivity:
    """Reads the findings for each step from whichever run had the same output of it."""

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
        """List the tornadoes in the order of the headlines."""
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
