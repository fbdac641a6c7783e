"""The differences between two recorded studies, as changes that can be made one at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..steps.datasets import ORIGINS
from ..steps.kind import SECTIONS
from ..steps.settings import Key
from ..tasks.registry import KINDS
from .archived import Archived, Files
from .overrides import with_value

_OF_THE_STUDY = "seed", "time_zone", "currency", "variants"
_WHICH_FILES = *ORIGINS, "glob"
_ABSENT = object()


@dataclass(frozen=True)
class Cause:
    what: str  # hazard, data or setting; or together, for several that can't be made apart
    name: str
    step: str  # empty for a setting of the study
    keys: tuple[Key, ...]  # in the study, which take the later run's values
    datasets: tuple[str, ...] = ()  # which take the later run's files

    @classmethod
    def joined(cls, causes: Sequence["Cause"]) -> "Cause":
        if len(causes) == 1:
            return causes[0]
        sorts = {cause.what for cause in causes}
        of_one_step = len({cause.step for cause in causes}) == 1
        return cls(
            min(sorts) if of_one_step or len(sorts) == 1 else "together",
            " + ".join(cause.name for cause in causes),
            causes[0].step if of_one_step else "",
            tuple(key for cause in causes for key in cause.keys),
            tuple(name for cause in causes for name in cause.datasets),
        )


def causes_between(old: Archived, new: Archived) -> Iterator[Cause]:
    """A step that is new is no cause itself: the setting that names it is."""
    for top in _OF_THE_STUDY:
        for found in _differing((top,), old.content.get(top), new.content.get(top), 1):
            yield Cause("setting", ".".join(map(str, found)), "", (found,))
    for section in SECTIONS:
        before, after = (run.content.get(section) or {} for run in (old, new))
        for name in (name for name in after if name in before):
            was, now, kind = before[name], after[name], KINDS[after[name]["kind"]]
            if was["kind"] != now["kind"]:
                yield Cause("setting", f"{name}.kind", name, ((section, name),), (name,))
                continue
            keys = list(_differing((section, name), was, now))
            origin = tuple(key for key in keys if key[2] in _WHICH_FILES)
            if origin or _hashes(old, name) != _hashes(new, name):
                yield Cause("hazard" if kind.hazard else "data", name, name, origin, (name,))
            for key in keys:
                if key not in origin and key[2] not in kind.settings.INERT:
                    yield Cause("setting", ".".join(map(str, key[1:])), name, (key,))


def hybrid(old: Archived, new: Archived, causes: Iterable[Cause]) -> tuple[dict[str, Any], Files]:
    """The earlier study and its files, with these changes made."""
    content, files = dict(old.content), {**new.files, **old.files}
    taken = {name for section in SECTIONS for name in old.content.get(section) or {}}
    for section in SECTIONS:
        added = {n: body for n, body in (new.content.get(section) or {}).items() if n not in taken}
        content[section] = (content.get(section) or {}) | added
    for cause in causes:
        for key in cause.keys:
            value = _at(new.content, key)
            parent = {k: v for k, v in _at(content, key[:-1], {}).items() if k != key[-1]}
            parent |= {} if value is _ABSENT else {key[-1]: value}
            content = with_value(content, key[:-1], parent)
        files |= {name: new.files[name] for name in cause.datasets if name in new.files}
    return content, files


def _at(content: Any, key: Key, otherwise: Any = _ABSENT) -> Any:
    for part in key:
        if not isinstance(content, dict) or part not in content:
            return otherwise
        content = content[part]
    return otherwise if content is None and otherwise is not _ABSENT else content


def _differing(key: Key, was: Any, now: Any, depth: int = 99) -> Iterator[Key]:
    if depth and isinstance(was, dict) and isinstance(now, dict):
        for part in now | was:
            before, after = was.get(part, _ABSENT), now.get(part, _ABSENT)
            yield from _differing((*key, part), before, after, depth - 1)
    elif was != now:
        yield key


def _hashes(run: Archived, name: str) -> list[str]:
    return [row["sha256"] for row in run.run.files.get(name, [])]
