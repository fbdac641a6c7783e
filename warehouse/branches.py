"""A run's variants beside its base: differences, the logic tree, and what is chosen in each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from .account import Account, Record
from .comparison import Figures, Move, compared, error_of_sum, figures

Work = tuple[str, str]  # a place, and what is done there


def variant_rows(run: Account) -> dict[Contract, list[Record]]:
    """Rows of audit.variant_figures and audit.logic_tree, without `run_id`."""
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
    """One programme or plan, and what other cases choose in its place."""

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
    """Each case has the steps that it runs again, and their rows of audit.choices."""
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
