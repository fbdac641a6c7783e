"""Give each name one spelling throughout a table, so that its rows stay together."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations

import pandas as pd

from ..data_contracts.contract import Contract
from ..data_contracts.names import Naming, folded
from ..labels import Label, joined_by, list_of, phrase
from ..steps.step import Step


def unify(step: Step, contract: Contract, frame: pd.DataFrame, path: str) -> None:
    """Respell names in place. Those that another table defines are left for the join."""
    columns = defaultdict(list)
    for column in contract.columns:
        if column.naming and not column.refers and column.name in frame:
            columns[column.naming].append(column.name)
    for naming, names in columns.items():
        _Spellings(contract, frame, naming, names).unify(step, path)


class _Spellings:
    def __init__(
        self, contract: Contract, frame: pd.DataFrame, naming: Naming, columns: list[str]
    ) -> None:
        self._contract, self._frame, self._naming, self._columns = contract, frame, naming, columns
        identity = contract.identity or contract.key
        self._keyed = columns[0] in identity
        self._rest = [
            column
            for column in contract.only(*identity)
            if column.name not in columns and column.name in frame
        ]

    def unify(self, step: Step, path: str) -> None:
        naming, frame = self._naming, self._frame
        tests = [folded, *[naming.meaning] * bool(naming.same)]
        tests += [naming.group] * bool(naming.sorts and self._keyed)
        joined, apart = [], []
        for test in tests:
            counts = pd.concat([frame[name] for name in self._columns]).value_counts().to_dict()
            families = _alike(counts, test)
            if not families:
                continue
            at = [frame.groupby(name).indices for name in self._columns]
            changed: dict[str, str] = {}
            for family in families:
                rows = [
                    frame.iloc[[row for rows_by_name in at for row in rows_by_name.get(name, ())]]
                    for name in family
                ]
                if test == naming.group and test(family[0]) not in map(naming.meaning, family):
                    continue  # two sorts of one thing
                if self._distinct(rows, only_spelling=test is folded):
                    apart += [
                        Label(
                            "alike_names",
                            "{names}",
                            names=joined_by(" and ", (f"'{name}'" for name in family)),
                        )
                    ] * (test is folded)
                    continue
                kept = min(
                    family, key=lambda n: (test(n) != naming.meaning(n), -counts[n], *_untidy(n))
                )
                changed |= {name: kept for name in family if name != kept}
            for name in self._columns if changed else ():
                frame[name] = frame[name].map(changed).fillna(frame[name]).astype("str")
            joined += [
                Label("name_as", "'{name}' as '{meant}'", name=name, meant=kept)
                for name, kept in changed.items()
            ]
        if joined:
            message = Label(
                "spellings_joined",
                "{path} spells a {noun} in several ways. We read {readings}.",
                path=path,
                noun=phrase(naming.noun),
                readings=list_of(joined),
            )
            step.note("warning", "spellings_joined", message, len(joined))
        if apart:
            message = Label(
                "names_alike",
                "{path}: {names} are alike, but each is a {noun} of its own.",
                path=path,
                names=list_of(apart),
                noun=phrase(naming.noun),
            )
            step.note("warning", "names_alike", message, len(apart))

    def _distinct(self, rows: list[pd.DataFrame], only_spelling: bool) -> bool:
        """Say whether the table itself tells the spellings apart, given the rows of each."""
        if len(self._columns) > 1:  # one row has both, as a link from a to A does
            return any(not a.index.intersection(b.index).empty for a, b in combinations(rows, 2))
        fixed = [name for name in self._contract.fixed_by_name if name in self._frame]
        if any(pd.concat(rows)[fixed].nunique() > 1):
            return True
        if not self._keyed:
            return False
        pairs = list(combinations(map(self._other_keys, rows), 2))
        if only_spelling:  # keys that overlap in part are a slip, which joining shows as a repeat
            return all(a <= b or b <= a for a, b in pairs)
        return any(a & b for a, b in pairs)

    def _other_keys(self, rows: pd.DataFrame) -> set[tuple[str, ...]]:
        parts = [
            rows[column.name].map(str).map(column.naming.meaning if column.naming else str)
            for column in self._rest
        ]
        return set(zip(*parts, strict=True)) if parts else {()}


def _alike(names: Iterable[str], test: Callable[[str], str]) -> list[list[str]]:
    families = defaultdict(list)
    for name in names:
        families[test(name)].append(name)
    return sorted(sorted(family) for family in families.values() if len(family) > 1)


def _untidy(name: str) -> tuple[bool, bool, str]:
    """Orders spellings that are as common as each other."""
    return name != " ".join(unicodedata.normalize("NFKC", name).split()), not name.isascii(), name
