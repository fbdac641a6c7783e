"""Hold a part of the study to its settings class, and say in plain words what is wrong."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..problems import Problem, suggest_or_list
from ..steps.settings import FORMS, Key, Options, keys_of, models_in
from .study_file import StudyFile

Checked = TypeVar("Checked", bound=Options)


def checked(
    file: StudyFile,
    problems: list[Problem],
    model: type[Checked],
    given: dict[str, Any],
    key: Key,
    also: tuple[str, ...] = (),
) -> Checked | None:
    """What is wrong is added to `problems`. `also` are further keys to suggest."""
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
