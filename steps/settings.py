"""What the settings of all kinds have in common.

The study file's values arrive as text, and each setting's type decides how to read them.
"""

import codecs
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from ..data_contracts.contract import Contract
from ..readers.times import parse_time

Key = tuple[str | int, ...]
T = TypeVar("T")


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for a whole number."""
    if isinstance(value, str) and "e" in value.lower():
        with suppress(ValueError):
            return float(value)
    return value


def _listed(given: Any, read: ValidatorFunctionWrapHandler) -> Any:
    """One value is a list of one. YAML splits [1,500,000] into three numbers, which is refused."""
    written = given if isinstance(given, list) else [given]
    values = read(written)
    for (before, group), value in zip(pairwise(written), values[1:], strict=True):
        pair = f"{before},{group}"
        if isinstance(value, int | float) and re.fullmatch(r"-?[1-9]\d{0,2},0\d\d", pair):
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
Fraction = Annotated[float, Field(ge=0, le=1)]
# One value or a list of them, in order and without repeats.
Several = Annotated[
    list[T],
    Field(min_length=1, json_schema_extra={"x-one-or-many": True}),
    WrapValidator(_listed),
    AfterValidator(lambda values: sorted(set(values))),
]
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
                    for text in value if isinstance(value, list) else [value]:
                        if isinstance(text, str):
                            yield Reference((key,), text, mark.kinds)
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


class Credentials(Options):
    """Each value is the name of an environment variable, so that no secret is in the study."""

    bearer: Variable | None = Field(None, description="The variable that holds a bearer token")
    user: Variable | None = Field(None, description="The one that holds a user's name")
    password: Variable | None = Field(None, description="The one that holds that user's password")
    headers: dict[str, Variable] = Field({}, description="A header: the variable with its value")
    query: dict[str, Variable] = Field({}, description="A query key: the variable with its value")

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if (self.user is None) != (self.password is None) or (self.user and self.bearer):
            raise ValueError("give either 'bearer', or both 'user' and 'password'")
        return self


class Factor(Options):
    factor: Positive = Field(description="In place of a plain number; or a list of these")
    where: dict[str, Several[str]] = Field(
        {}, description="Our column: the value, or values, of the rows that it is for"
    )


Scale = Annotated[
    Annotated[Positive, Tag(FORMS[0])]
    | Annotated[Factor, Tag(FORMS[1])]
    | Annotated[list[Factor], Tag(FORMS[2])],
    Discriminator(
        lambda value: FORMS[isinstance(value, dict | Factor) + 2 * isinstance(value, list)]
    ),
]


def factors(scale: float | Factor | list[Factor]) -> list[Factor]:
    if isinstance(scale, list):
        return scale
    return [scale if isinstance(scale, Factor) else Factor(factor=scale)]


ORIGINS = "path", "url", "library"


class Dataset(Settings):
    INERT: ClassVar[set[str]] = {
        *Settings.INERT,
        *("licence", "marker", "settle_s", "timeout_s", "retries", "credentials", "max_shrinkage"),
        "basis",
    }

    path: str | None = Field(
        None, min_length=1, description="A file, folder, zip or glob, from the study's folder"
    )
    url: str | None = Field(None, description="An http or https address, in place of `path`")
    library: Several[str] | None = Field(
        None, description="Or one or more of the entries that `quakeline library` lists"
    )
    glob: Literal["newest", "all"] | None = Field(
        None,
        description="Which matches of a glob to read. Unset, it is the last in natural order, "
        "with a warning if there are others",
    )
    columns: dict[str, str | None] = Field({}, description="Our column: theirs, or `null` for none")
    constants: dict[str, str] = Field({}, description="Our column: one value for every row")
    values: dict[str, dict[str, str | None]] = Field(
        {}, description="Our column: their value: ours"
    )
    where: dict[str, Several[str]] = Field(
        {}, description="Their column: the value, or values, of the rows to keep"
    )
    on_bad_rows: Literal["fail", "set_aside"] = Field(
        "fail", description="`set_aside` goes on without them, and keeps them in `audit.bad_rows`"
    )
    encoding: str | None = Field(None, description="Of text, where it is not recognised")
    sheet: str | None = Field(None, description="Of a workbook that has several tables")
    layer: str | None = Field(
        None, description="One of several: a GeoPackage's layer, or a file's stem. `*` is any text"
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, `point` or `comma`, where the file doesn't show it"
    )
    date_order: Literal["day_first", "month_first"] | None = Field(
        None, description="`day_first` or `month_first`, for dates that end in their year"
    )
    units: dict[str, str] = Field(
        {}, description="Our column: the unit that the file has it in, in place of its header's"
    )
    scale: dict[str, Scale] = Field({}, description="Our column: a factor on its values")
    licence: str | None = Field(None, description="The terms of use, to keep on record")
    basis: Literal["real", "assumed", "synthetic"] | None = Field(
        None,
        description="`synthetic` or `assumed` is said beside every figure that rests on it. Unset, "
        "it is what a `#` comment at the top of the file says, or else `real`",
    )
    marker: str | None = Field(
        None,
        pattern=r"^[^/\\]+$",
        description="A release counts only once a file of its name with this ending is beside it. "
        "If the ending is `.sha256`, that file must hold its hash",
    )
    settle_s: float | None = Field(
        None,
        ge=0,
        description="How long files must have been still. Unset, it is 5 for a glob or a scheduled "
        "run, and otherwise 0",
    )
    timeout_s: Positive = Field(
        60, description="How long to wait for a silent server, or for files that keep changing"
    )
    retries: Whole = Field(3, ge=0, le=10, description="Further tries after a download fails")
    credentials: Credentials | None = Field(None, description="For a `url`")
    max_shrinkage: Fraction = Field(
        0.3, description="A release that loses more than this share of its size may be cut short"
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("must name an encoding, such as euc-jp or cp1252") from None
        return name and codecs.lookup(name).name

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if [self.path, self.url, self.library].count(None) != 2:
            raise ValueError("a dataset needs either 'path' or 'url', or else 'library'")
        address = urlsplit(self.url or "https://host")
        if address.scheme not in ("http", "https"):
            raise ValueError("'url' must begin with http:// or https://")
        login = self.credentials and (self.credentials.bearer or self.credentials.user)
        if address.username and login:
            raise ValueError("give a login in either 'url' or 'credentials'")
        if self.credentials and not self.url:
            raise ValueError("'credentials' are for a 'url'")
        return self


class PlainDataset(Dataset):
    """One that `ingest/plain.py` reads."""

    CONTRACT: ClassVar[Contract]


class LayerDataset(Dataset):
    crs: str | None = Field(
        None, description="Such as `EPSG:6677`, if the file's is absent or wrong"
    )


class MeshDataset(Dataset):
    mesh_size_m: (
        Annotated[
            Literal[100, 250], BeforeValidator(lambda v: {"100": 100, "250": 250}.get(str(v), v))
        ]
        | None
    ) = Field(None, description="The size of ten-digit mesh codes, where their digits can't tell")
