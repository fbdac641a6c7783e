"""What the settings of all kinds have in common.

The study file's values arrive as text, and each setting's type decides how to read them.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic.fields import FieldInfo

from ..readers.times import parse_time
from ..readers.units import factor, in_myriads

Key = tuple[str | int, ...]
T = TypeVar("T")
_SPLIT_NUMBER = re.compile(r"(-|[^,]*[兆億])?[1-9]\d{0,2},(0\d\d|\d{3}[兆億万千百円][^,]*)")


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for a whole number."""
    if isinstance(value, str) and "e" in value.lower():
        with suppress(ValueError):
            return float(value)
    return value


def _in_yen(value: Any, info: ValidationInfo) -> Any:
    """Lets 20億円 stand for an amount."""
    text = "".join(unicodedata.normalize("NFKC", value).split()) if isinstance(value, str) else ""
    if not re.search("[兆億万千百円¥]", text):
        return value
    if (amount := in_myriads(bare := text.removeprefix("¥").removesuffix("円"))) is None:
        raise ValueError("must be an amount, such as 2e9, 20億円 or 1億5000万円")
    currency = (info.context or {}).get("currency", "JPY")
    if bare != text and factor("円", currency, currency) != 1:
        raise ValueError(f"must be in the study's currency, {currency}")
    return amount


def _listed(given: Any, read: ValidatorFunctionWrapHandler) -> Any:
    """One value is a list of one. YAML splits [1,500,000] into three numbers, which is refused."""
    written = given if isinstance(given, list) else [given]
    values = read(written)
    for (before, group), value in zip(pairwise(written), values[1:], strict=True):
        pair = f"{before},{group}"
        if isinstance(value, int | float) and _SPLIT_NUMBER.fullmatch(pair):
            raise ValueError(
                f"'{pair}' is two numbers in a list. Write a number without commas, "
                "such as 1500000 or 1.5e6"
            )
    return values


def _time(text: str) -> str:
    if parse_time(text, "UTC") is None:
        raise ValueError("must be a date or time, such as 2024-01-31 16:10")
    return text


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
        raise ValueError("must be the name of an environment variable, in capitals")
    return name


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("must be a zone such as Asia/Tokyo or UTC") from None
    return name


Zone = Annotated[str, AfterValidator(_zone)]
Time = Annotated[str, AfterValidator(_time)]
Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
_AMOUNT = BeforeValidator(_in_yen), Field(json_schema_extra={"x-amount": True})
Money = Annotated[NotNegative, *_AMOUNT]
PositiveMoney = Annotated[Positive, *_AMOUNT]
Fraction = Annotated[float, Field(ge=0, le=1)]
# One value or a list of them: as they were written, or sorted and without repeats.
AsListed = Annotated[
    list[T], Field(min_length=1, json_schema_extra={"x-one-or-many": True}), WrapValidator(_listed)
]
Several = Annotated[AsListed[T], AfterValidator(lambda values: sorted(set(values)))]
# One value for all, or one by the name of each. Only the form that is given is judged.
FORMS = "(one)", "(each)", "(list)"
OneOrEach = Annotated[
    Annotated[T, Tag(FORMS[0])] | Annotated[dict[str, T], Tag(FORMS[1])],
    Discriminator(lambda value: FORMS[isinstance(value, dict)]),
]


@dataclass(frozen=True, init=False)
class Names:
    """Marks a setting whose text names another step, which must be of one of these kinds."""

    kinds: tuple[str, ...]

    def __init__(self, *kinds: str) -> None:
        object.__setattr__(self, "kinds", kinds)


@dataclass(frozen=True)
class Reference:
    key: Key
    name: str
    kinds: tuple[str, ...]


class Options(BaseModel):
    """A group of settings."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def references(self) -> Iterator[Reference]:
        """Every step that these settings name, at any depth."""
        for name, field in type(self).model_fields.items():
            value, key = getattr(self, name), field.alias or name
            for mark in field.metadata:
                if isinstance(mark, Names):
                    yield from (Reference((key, *at), n, mark.kinds) for at, n in _texts(value))
            inner = value.items() if isinstance(value, dict) else [(None, value)]
            for label, group in inner:
                if isinstance(group, Options):
                    path = (key,) if label is None else (key, label)
                    for found in group.references():
                        yield Reference((*path, *found.key), found.name, found.kinds)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """With other names for the steps that it names."""
        settings = self
        for reference in self.references():
            settings = _replaced(settings, reference.key, reference.name, names[reference.name])
        return settings


def _texts(value: Any) -> list[tuple[Key, str]]:
    """Return a text, or those of a list or a mapping, each with its key in the last."""
    each: list[tuple[Key, Any]] = [((), one) for one in value] if isinstance(value, list) else []
    each += [((key,), one) for key, one in value.items()] if isinstance(value, dict) else []
    return [(key, one) for key, one in each or [((), value)] if isinstance(one, str)]


def _replaced(value: Any, key: Key, old: str, new: str) -> Any:
    if not key:
        return [new if n == old else n for n in value] if isinstance(value, list) else new
    if isinstance(value, dict):
        return value | {key[0]: _replaced(value[key[0]], key[1:], old, new)}
    name = next(n for n, f in type(value).model_fields.items() if (f.alias or n) == key[0])
    return value.model_copy(update={name: _replaced(getattr(value, name), key[1:], old, new)})


def keys_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """As a study writes them."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


class Settings(Options):
    """The settings of one step."""

    # Settings that can change no result, and so are no part of a fingerprint.
    INERT: ClassVar[set[str]] = {"description"}

    description: str | None = Field(None, description="A note of your own. It changes no result")

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        """Problems that show only beside the settings of the steps that it names."""
        return iter(())


Variable = Annotated[str, AfterValidator(_variable)]
