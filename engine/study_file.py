"""Read a study's YAML, and say what is wrong with a setting, and on which line.

Scalars stay text, so a step named `no` or `001` keeps its name, and no tag can build an object.
Addresses are masked here, in the values and the text alike, so nothing later can repeat a key.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..problems import InputError, Problem, suggest_or_list
from ..readers.files import File
from ..readers.limits import DEEPEST, MOST_STUDY_BYTES
from ..readers.masking import mask, masked_text
from ..readers.text import decode
from ..steps.kind import SECTIONS
from ..steps.settings import FORMS, Key, Options, keys_of, models_in

_MOST_VALUES = 1_000_000
_HINTS = {
    "\\": " Put a Windows path in single quotes.",
    "\t": " Indent with spaces, not tabs.",
    "\u3000": " The line has a full-width space.",
    "：": " The line has a full-width colon.",
}

Checked = TypeVar("Checked", bound=Options)


@dataclass
class StudyFile:
    path: Path
    text: str = ""
    content: Any = None
    problems: list[Problem] = field(default_factory=list)
    _lines: dict[Key, int] = field(default_factory=dict)
    _elsewhere: dict[Key, str] = field(default_factory=dict)
    _values_read: int = 0

    def problem(self, key: Key, message: str) -> Problem:
        step = str(key[1]) if len(key) > 1 and key[0] in SECTIONS else ""
        place, starts = ".".join(map(str, key)), [key[:n] for n in range(len(key), 0, -1)]
        if origin := next(filter(None, map(self._elsewhere.get, starts)), None):
            return Problem(origin, place, message, step)
        line = next((f"line {self._lines[s]}, " for s in starts if s in self._lines), "")
        return Problem(self.path.name, line + place, message, step)

    def given_at(self, key: Key, written: Key) -> None:
        """A variant's step has no lines of its own, and goes by those of the variant."""
        if written in self._lines:
            self._lines[key] = self._lines[written]

    def given_elsewhere(self, key: Key, origin: str) -> None:
        self._elsewhere[key] = origin

    def withhold(self, value: Any) -> None:
        """Keep a secret that was written into the study out of the text that a run records."""
        if isinstance(value, dict | list):
            for inner in value.values() if isinstance(value, dict) else value:
                self.withhold(inner)
        elif value:
            self.text = self.text.replace(value, "***")

    def _plain(self, node: yaml.Node, key: Key) -> Any:
        self._values_read += 1
        if self._values_read > _MOST_VALUES:
            raise InputError(Problem(self.path.name, "", "its aliases expand to too many values."))
        if len(key) > DEEPEST:
            raise RecursionError
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*key, at)) for at, item in enumerate(node.value)]
        written: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise InputError(self.problem(key, "a key must be plain text."))
            if name.tag.endswith(":merge"):
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise InputError(self.problem(key, "'<<' must merge keys and values."))
                    merged = self._plain(base, key) | merged
                continue
            inner, first = (*key, name.value), self._lines.get((*key, name.value))
            self._lines[inner] = name.start_mark.line + 1
            if name.value in written:
                self.problems.append(self.problem(inner, f"this key is already on line {first}."))
            written[name.value] = self._plain(value, inner)
        return merged | written


def read_study_file(path: Path, text: str | None = None) -> StudyFile:
    result, written = StudyFile(path), ""
    try:
        if text is None and path.stat().st_size > MOST_STUDY_BYTES:
            raise InputError(Problem(path.name, "", f"it is over {MOST_STUDY_BYTES >> 20} MB."))
        written = decode(File(path.name, path.read_bytes()))[0] if text is None else text
        root = yaml.compose(written, yaml.SafeLoader)
        result.text = mask(written, root)
        result.content = result._plain(root, ()) if root else None
    except OSError as error:
        message = (
            f"it can't be read: {error.strerror}. 'quakeline init' writes a study to start from."
        )
        result.problems.append(Problem(str(path), "", message))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        place = f"line {mark.line + 1}" if mark else ""
        line = "".join(written.split("\n")[mark.line : mark.line + 1]) if mark else ""
        hint = "".join(words for sign, words in _HINTS.items() if sign in line)
        result.problems.append(Problem(path.name, place, f"it is not valid YAML: {cause}.{hint}"))
    except (OverflowError, ValueError) as error:  # from an escape such as \U in "C:\Users"
        result.problems.append(Problem(path.name, "", f"it is not valid YAML: {error}."))
    except RecursionError:
        result.problems.append(Problem(path.name, "", "it is nested too deeply, or within itself."))
    except InputError as error:
        result.problems += error.problems
    result.text = result.text or masked_text(written)
    return result


def read_changes(settings: Iterable[str]) -> dict[str, Any]:
    """Read settings of the form `STEP.key=value`, with each value as a study would write it."""
    changes: dict[str, Any] = {}
    for setting in settings:
        key, sign, value = (part.strip() for part in setting.partition("="))
        read = read_study_file(Path("--set"), f"{json.dumps(key)}: {value}")
        if not (sign and key and value) or read.problems:
            cause = "".join(f" Its value: {problem.message}" for problem in read.problems)
            message = f"it must be STEP.key=value, such as risk.ground=1.8.{cause}"
            raise InputError(Problem("--set", key, message))
        changes |= read.content
    return changes


def checked(
    file: StudyFile,
    problems: list[Problem],
    model: type[Checked],
    given: dict[str, Any],
    key: Key,
    also: tuple[str, ...] = (),
) -> Checked | None:
    """Validate settings, adding any faults to `problems`. `also` are further keys to suggest."""
    try:
        return model.model_validate(given, context={"currency": _currency(file)})
    except ValidationError as failure:
        for error in failure.errors():
            place = tuple(at for at in error["loc"] if at not in FORMS)
            if "credentials" in place:  # what stands there may be the secret itself
                file.withhold(error["input"])
            message = _message(error, place, [*_keys_at(model, place[:-1]), *also])
            place = place[:-1] if place[-1:] == ("[key]",) else place
            problems.append(file.problem((*key, *place), message))
    return None


def _currency(file: StudyFile) -> str:
    return str(file.content.get("currency") or "JPY")


def _message(error: ErrorDetails, place: Key, known: list[str]) -> str:
    value, rule = error["input"], _rule(error)
    if error["type"] == "extra_forbidden":
        hint = suggest_or_list(str(place[-1]), known, "The keys are", 30)
        return f"there is no such key.{hint}"
    if error["type"] == "missing":
        return "this key is required." if isinstance(place[-1], str) else "it needs more values."
    if "credentials" in place:
        return f"it {rule}" if rule.startswith("must") else rule
    if error["type"] in ("model_type", "dict_type"):
        return f"it is {value!r}, but must hold keys and values."
    if place[-1:] == ("[key]",):
        return f"this key {rule}"
    if isinstance(value, dict | list):
        return rule
    return f"it is {'empty' if value is None else repr(value)}, but {rule}"


def _rule(error: ErrorDetails) -> str:
    value = error["input"]
    rule = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if error["type"].startswith("less_than") and (
        min(error["ctx"].values()) <= 1 < float(value) <= 100
    ):
        return f"{rule}. Did you mean {float(value) / 100:g}?"
    if error["type"] == "float_parsing" and (
        percent := re.fullmatch(r"(\d*\.?\d+) ?[%％]", str(value))
    ):
        return f"must be a number. Did you mean {float(percent[1]) / 100:g}?"
    rule = rule.removesuffix(", unable to parse string as a number")
    return rule if rule.endswith("?") else f"{rule}."


def _keys_at(model: type[BaseModel], place: Key) -> list[str]:
    for part in place:
        if field := keys_of(model).get(str(part)):
            model = next(models_in(field.annotation), model)
    return list(keys_of(model))
