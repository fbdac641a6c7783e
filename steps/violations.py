"""Put the rows that broke a contract into words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..data_contracts.contract import Column, Contract
from ..data_contracts.validation import BETWEEN, Outcome
from ..labels import Label, how_many, joined_by, list_of, phrase
from ..problems import Problem, suggest

# Rows that are spelt out for one rule in one file. The rest are counted and numbered.
_MOST_SPELT_OUT = 30


@dataclass(frozen=True)
class Violations:
    """A table's failed checks. `written` has its cells as text, if it was read from files."""

    contract: Contract
    frame: pd.DataFrame
    failed: Sequence[Outcome]
    written: pd.DataFrame | None = None

    def by_rule(self) -> list[tuple[Outcome, list[int]]]:
        """List each check's rows, blaming a cell once: a misread number isn't also missing."""
        blamed: dict[str, set[int]] = defaultdict(set)
        result = []
        for outcome in self.failed:
            known = set().union(*(blamed[name] for name in (*outcome.columns, "_row")))
            rows = [row for row in outcome.failing if row not in known]
            if len(outcome.columns) == 1:
                blamed[outcome.columns[0]].update(rows)
            result.append((outcome, rows))
        return result

    def sentence(self, outcome: Outcome, row: int) -> str:
        if outcome.columns == ("_row",):
            return self.frame["_malformed"].iloc[row]
        columns = {column.name: column for column in self.contract.columns}
        cells = [self._cell(name, row) for name in outcome.columns]
        return Label(
            "breach",
            "{rule}; here {cells}.{hint}",
            rule=outcome.rule,
            cells=joined_by(", ", cells),
            hint=self._hint(columns[outcome.columns[0]], outcome, row) if len(cells) == 1 else "",
        )

    def to_set_aside(self) -> dict[int, str]:
        """Return bad rows and their reasons. Copies go first, as that may mend their original."""
        reasons: dict[int, str] = {}
        for outcome, rows in self.by_rule():
            for row in rows:
                reason = self.sentence(outcome, row)
                reasons[row] = _then(reasons[row], reason) if row in reasons else reason
        rows = sorted(reasons)
        copied = self.frame[self.contract.names].iloc[rows].duplicated()
        if any(outcome.unique for outcome in self.failed) and copied.any():
            copy = Label("row_is_copy", "It is a copy of an earlier row.")
            return {row: _then(copy, reasons[row]) for row in copied.index[copied]}
        if column := self.contract.set_aside_by:
            reason = Label("other_row", "Another row of this {column} is at fault.", column=column)
            for row in self.frame.index[self.frame[column].isin(self.frame[column].iloc[rows])]:
                reasons.setdefault(row, reason)
        return reasons

    def problems(self, otherwise: str) -> list[Problem]:
        """Report the bad rows. `otherwise` is the file to name for those that have no `_file`."""
        found = [Problem(otherwise, "", f"{o.rule}.") for o in self.failed if not o.failing]
        placed = []
        for outcome, rows in self.by_rule():
            by_file = defaultdict(list)
            paths = (
                self.frame["_file"].to_numpy()[rows]
                if "_file" in self.frame
                else [otherwise] * len(rows)
            )
            for path, row in zip(paths, rows, strict=True):
                by_file[path].append(row)
            for path, rows in by_file.items():
                for row in rows[:_MOST_SPELT_OUT]:
                    placed.append(
                        (path, row, Problem(path, self._place(row), self.sentence(outcome, row)))
                    )
                if rest := rows[_MOST_SPELT_OUT:]:
                    message = f"{outcome.rule}; {how_many(len(rest), 'more row')} break this too."
                    placed.append(
                        (path, len(self.frame), Problem(path, self._spans(rest), message))
                    )
        placed.sort(key=lambda item: item[:2])
        return list(dict.fromkeys([*found, *(problem for _, _, problem in placed)]))

    def _place(self, row: int) -> str:
        if "_row" in self.frame:
            noun = self.frame["_noun"].iloc[row] if "_noun" in self.frame else "row"
            return f"{noun} {self.frame['_row'].iloc[row]}"
        return ", ".join(f"{name} {self.frame[name].iloc[row]}" for name in self.contract.key)

    def _spans(self, rows: list[int]) -> str:
        if "_row" not in self.frame:
            return ""
        numbers = self.frame["_row"].iloc[rows].drop_duplicates().sort_values()
        runs = numbers.groupby((numbers.diff() != 1).cumsum()).agg(["first", "last"]).to_numpy()
        return "rows " + list_of((a if a == b else f"{a}–{b}" for a, b in runs), 20)

    def _cell(self, name: str, row: int) -> Label:
        as_written = self.written is not None and name in self.written and name != "geometry"
        value = self.written[name].iloc[row] if as_written and self.written is not None else None
        if pd.isna(value):
            value = self.frame[name].iloc[row]
        if pd.isna(value):
            return Label("cell_empty", "{column} is empty", column=name)
        text = f"{value:g}" if isinstance(value, float) else str(value)
        shown = f"{text[:57]}…" if len(text) > 60 else text
        return Label("cell_is", "{column} is '{value}'", column=name, value=shown)

    def _hint(self, column: Column, outcome: Outcome, row: int) -> str:
        value = self.frame[column.name].iloc[row]
        if pd.isna(value):
            return ""
        if column.one_of:
            return suggest(str(value), column.one_of) or Label(
                "values_can_map", " 'values' can map it to one of them."
            )
        if column.hint and outcome.expectation == BETWEEN:
            return Label("range_hint", " {hint}", hint=phrase(column.hint))
        return ""


def _then(first: str, second: str) -> Label:
    return Label("two_sentences", "{first} {second}", first=first, second=second)
