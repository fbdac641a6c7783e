"""Give a step's settings other values than the study's: `STEP.key: value`."""

from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from ..problems import suggest_or_list
from ..steps.datasets import ORIGINS
from ..steps.settings import Key, keys_of, models_in
from ..tasks.registry import KINDS

Bodies = dict[str, Any]  # by the name of each step, its settings as they are written


class UnknownKey(LookupError):
    """A change names a setting that does not exist. The text is fit for a user."""


def flattened(bodies: Bodies, changes: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Yield each change's key as written, its `STEP.key` and its value, flattening any mapping."""
    for written, value in changes.items():
        if written in bodies and isinstance(value, dict):
            yield from ((written, f"{written}.{key}", inner) for key, inner in value.items())
        else:
            yield written, written, value


def located(bodies: Bodies, dotted: str) -> tuple[str, Key]:
    """Split `STEP.key` into the step and the key within it. Names may have dots of their own."""
    name = _longest(dotted, bodies)
    if name is None:
        word = dotted.partition(".")[0]
        hint = suggest_or_list(word, bodies, "The steps are", 30)
        raise UnknownKey(f"there is no step named '{word}'.{hint}")
    rest, body = dotted[len(name) + 1 :], bodies[name]
    if not rest or rest == "kind":
        raise UnknownKey(f"it must name a setting of '{name}', as {name}.KEY, and not its kind.")
    kind = KINDS.get(str(body.get("kind"))) if isinstance(body, dict) else None
    if kind is None:
        raise UnknownKey(f"'{name}' is of no known kind.")
    return name, tuple(_keys(kind.settings, body, rest))


def with_value(body: Any, key: Key, value: Any) -> Any:
    """Return a copy with the value set, since YAML's aliases let steps share their parts."""
    if not key:
        return value
    changed = copy(body) if isinstance(body, dict) else {}
    changed[key[0]] = with_value(changed.get(key[0]), key[1:], value)
    return changed


def overridden(body: dict[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A dataset's new origin takes the place of the old, unless it had one of that sort."""
    if key[0] in ORIGINS and value is not None and body.get(key[0]) is None:
        body = {name: given for name, given in body.items() if name not in ORIGINS}
    return dict(with_value(body, key, value))


def _longest(dotted: str, names: Any) -> str | None:
    fitting = (name for name in names if dotted == name or dotted.startswith(f"{name}."))
    return max(fitting, key=len, default=None)


def _keys(annotation: Any, written: Any, rest: str) -> Iterator[str]:
    written = written if isinstance(written, dict) else {}
    inner: Any
    if (each := _values_of(annotation)) is not None:  # under names of the user's own
        part, inner = _longest(rest, written), each
        if part is None and any(models_in(each)) and "." in rest and not _is_scalar_too(each):
            word = rest.partition(".")[0]
            hint = suggest_or_list(word, written, "There are")
            raise UnknownKey(f"there is no '{word}' there.{hint}")
        part = part or (rest.partition(".")[0] if any(models_in(each)) else rest)
    elif model := next(models_in(annotation), None):
        part, fields = rest.partition(".")[0], keys_of(model)
        if part not in fields:
            hint = suggest_or_list(part, fields, "The keys are", 40)
            raise UnknownKey(f"there is no key '{part}'.{hint}")
        inner = fields[part].annotation
    else:
        raise UnknownKey(f"that setting is one value, and has no '{rest}'.")
    yield part
    if rest != part:
        yield from _keys(inner, written.get(part), rest[len(part) + 1 :])


def _values_of(annotation: Any) -> Any:
    """Return the type of the values, if the annotation allows a mapping."""
    if get_origin(annotation) is dict:
        return get_args(annotation)[1]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return None
    found = (_values_of(inner) for inner in get_args(annotation))
    return next((each for each in found if each is not None), None)


def _is_scalar_too(annotation: Any) -> bool:
    return annotation is float or any(map(_is_scalar_too, get_args(annotation)))
