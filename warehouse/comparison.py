"""Say what changed between two runs, how the headline figures moved, and why."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..figures import percent, rounded, rounded_apart
from ..labels import Label, list_of
from .account import Account, Record

_SIGMAS = 2
Figures = dict[tuple[str, str, str, int], Record]  # by step, subject, figure and repeat

_CAUSES = {
    "hazard": "The hazard release in {}",
    "data": "The data of {}",
    "setting": "The setting {}",
    "code": "The code",
    "interaction": "Interaction of the causes",
    "together": "Not told apart: {}",
}


@dataclass(frozen=True)
class Change:
    name: str  # of the step, or empty for the study as a whole
    what: str  # step, data, setting or code
    detail: str


@dataclass(frozen=True)
class Move:
    """`before` or `after` is None for a figure that only one run has."""

    name: str
    subject: str
    figure: str
    title: str  # the figure's name, with its unit
    before: float | None
    after: float | None
    standard_error: float  # of the difference
    unit: str | None
    wording: str | None
    paired: bool  # whether that error allows for the draws that the two share

    @property
    def difference(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def change(self) -> str:
        return percent(self.before, self.after)

    @property
    def beyond_sampling_error(self) -> bool | None:
        """This is None if nothing was sampled, or there is nothing to compare."""
        if self.before is None or self.after is None or not self.standard_error:
            return None
        return abs(self.after - self.before) > _SIGMAS * self.standard_error

    @property
    def verdict(self) -> str:
        if self.before is None or self.after is None:
            return ""
        return {True: "beyond", False: "within", None: "not sampled"}[self.beyond_sampling_error]

    @property
    def shown(self) -> tuple[str, str]:
        if self.before is None or self.after is None:
            return rounded(self.before), rounded(self.after)
        return rounded_apart(self.before, self.after)

    def __str__(self) -> str:
        before, after = (text or "nothing" for text in self.shown)
        what = f"{self.name}: {self.subject}: {self.title}"
        return f"{what} went from {before} to {after} ({self.change})"


def moves(old: Account, new: Account, variants: bool = False) -> list[Move]:
    """List the headline figures that differ. Variants' are left out unless asked for."""
    was, now = (figures(run, run.steps if variants else run.base_steps) for run in (old, new))
    return [move for move in compared(was, now) if move.before != move.after]


def figures(run: Account, steps: Iterable[str], as_base: bool = False) -> Figures:
    """Return these steps' headlines with their titles; if `as_base`, under the plain step names."""
    seen: Counter[tuple[str, str, str]] = Counter()
    rows, wanted = {}, set(steps)
    for row in (row for row in run.headlines if row["name"] in wanted):
        key = run.base_of(row["name"]) if as_base else row["name"], row["subject"], row["figure"]
        seen[key] += 1
        rows[*key, seen[key]] = row | {"title": run.title(row)}
    return rows


def compared(was: Figures, now: Figures) -> list[Move]:
    """Pair every figure that either run has, moved or not."""
    found = []
    for key in now | was:
        before, after = was.get(key, {}), now.get(key, {})
        row, values = after or before, (before.get("value"), after.get("value"))
        error, paired = error_of_sum([(-1, before), (1, after)])
        if all(before.get(part) == after.get(part) for part in ("value", "standard_error")):
            error, paired = 0.0, True
        named = row["unit"], row.get("wording")
        found.append(Move(*key[:3], row["title"], *values, error, *named, paired))
    return found


def error_of_sum(terms: Iterable[tuple[float, Record]]) -> tuple[float, bool]:
    """Return the standard error of Σ weight × headline, and whether it allows for shared draws.

    If not, it is the most that it can be for figures that err the same way or independently.
    """
    errors = [(w * row["standard_error"], row) for w, row in terms if row.get("standard_error")]
    if len(errors) > 1 and all(row.get("influence") for _, row in errors):
        parts = ([error * float(u) for u in row["influence"].split()] for error, row in errors)
        return math.hypot(*map(sum, zip(*parts, strict=True))), True
    ups, downs = (sum(e for e, _ in errors if sign * e > 0) for sign in (1, -1))
    return math.hypot(ups, downs), len(errors) < 2


def changes(old: Account, new: Account) -> list[Change]:
    """List what changed between two runs. A step changed only by its inputs is left out."""
    found = [
        Change("", "setting", f"{key}: {old.summary[key]} → {new.summary[key]}")
        for key in ("currency",)
        if old.summary[key] != new.summary[key]
    ]
    recoded = []
    for name in new.steps | old.steps:
        before, after = old.steps.get(name), new.steps.get(name)
        if before is None or after is None:
            found.append(
                Change(
                    name,
                    "step",
                    Label("step_added", "added") if after else Label("step_removed", "removed"),
                )
            )
        elif before["kind"] != after["kind"]:
            found.append(Change(name, "step", f"kind: {before['kind']} → {after['kind']}"))
        else:
            files = _files(old.files.get(name, []), new.files.get(name, []))
            found += [Change(name, "data", detail) for detail in files]
            was, now = old.settings(name), new.settings(name)
            shared = [key for key in now if key in was]  # the rest came with another release
            found += [
                Change(name, "setting", detail)
                for key in shared
                for detail in _settings(key, was[key], now[key])
            ]
            if before["code_sha256"] != after["code_sha256"]:
                hashes = f"{before['code_sha256'][:12]} → {after['code_sha256'][:12]}"
                recoded.append(Change(name, "code", hashes))
    was, now = (json.loads(run.summary["versions"]) for run in (old, new))
    upgraded = [
        f"{key} {was[key]} → {now[key]}" for key in now if was.get(key, now[key]) != now[key]
    ]
    found += [Change("", "code", detail) for detail in upgraded] + recoded
    return [change for change in found if not _repeats_base(change, new, found)]


def _repeats_base(change: Change, run: Account, found: list[Change]) -> bool:
    is_variant = change.name in run.steps and change.name not in run.base_steps
    return is_variant and replace(change, name=run.base_of(change.name)) in found


def causes(name: str, new: Account, found: list[Change]) -> str:
    """Name the changes that a step rests on, in a phrase."""
    behind = new.behind(name) or [name]
    relevant = [change for change in found if change.name in behind]
    words = [f"{change.name} ({change.what})" for change in relevant if change.what != "code"]
    return list_of([*dict.fromkeys(words), *["the code"] * (len(words) < len(relevant))])


def _files(old: list[Record], new: list[Record]) -> Iterator[str]:
    was, now = ({row["path"]: row["sha256"] for row in rows} for rows in (old, new))
    for path, sha256 in now.items():
        if was.get(path, sha256) != sha256:
            hashes = _from_to(was[path][:12], sha256[:12])
            yield Label("file_changed", "{path} changed ({hashes})", path=path, hashes=hashes)
    gone, come = (
        list_of((f"{path} ({own[path][:12]})" for path in own if path not in other), 3)
        for own, other in ((was, now), (now, was))
    )
    if gone and come:
        yield _from_to(gone, come)
    elif come:
        yield Label("files_added", "added {files}", files=come)
    elif gone:
        yield Label("files_removed", "removed {files}", files=gone)


def _from_to(before: str, after: str) -> Label:
    return Label("from_to", "{before} → {after}", before=before, after=after)


def _settings(key: str, before: Any, after: Any) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for inner in after | before:
            yield from _settings(f"{key}.{inner}", before.get(inner), after.get(inner))
    elif before != after:
        was, now = (
            Label("setting_unset", "unset") if v is None else _written(v) for v in (before, after)
        )
        yield Label("setting_changed", "{key}: {change}", key=key, change=_from_to(was, now))


def _written(value: Any) -> str:
    """Write a value as a study has it, without the keys that are unset."""
    if isinstance(value, dict):
        given = (
            f"{key}: {_written(setting)}"
            for key, setting in value.items()
            if setting not in (None, {})
        )
        return "{" + ", ".join(given) + "}"
    return json.dumps(value, ensure_ascii=False)


def of_move(rows: Iterable[Record], move: Move) -> list[Record]:
    key = move.name, move.subject, move.figure
    return [row for row in rows if (row["name"], row["subject"], row["figure"]) == key]


def cause_in_words(part: Record) -> str:
    return _CAUSES[part["what"]].format(part["cause"] or "every cause")


def source_in_words(source: Record) -> str:
    rate = f"rate {rounded(source['rate_before'])} → {rounded(source['rate_after'])} a year"
    how = {"rate": rate, "ruptures": "other ruptures", "both": f"other ruptures, {rate}"}
    name = source["source_name"] or source["source_id"]
    return f"{name} ({how.get(source['change'], source['change'])})"
