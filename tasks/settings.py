"""What the settings of all kinds have in common.

The study file's values arrive as text, and each setting's type decides how to read them.
"""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from ..readers.times import parse_time

Key = tuple[str | int, ...]
T = TypeVar("T")


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for a whole number."""
    if isinstance(value, str) and "e" in value.lower():
        with suppress(ValueError):
            return float(value)
    return value


def _time(text: str) -> str:
    if parse_time(text, "UTC") is None:
        raise ValueError("must be a date or time, such as 2024-01-31 16:10")
    return text


Time = Annotated[str, AfterValidator(_time)]
Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
# One value or a list of them, in order and without repeats.
Several = Annotated[
    list[T],
    Field(min_length=1),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    AfterValidator(lambda values: sorted(set(values))),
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
                if isinstance(mark, Names) and isinstance(value, str):
                    yield Reference((key,), value, mark.kinds)
            inner = value.items() if isinstance(value, dict) else [(None, value)]
            for label, group in inner:
                if isinstance(group, Options):
                    path = (key,) if label is None else (key, label)
                    for found in group.references():
                        yield Reference((*path, *found.key), found.name, found.kinds)


class Settings(Options):
    """The settings of one step."""

    description: str | None = Field(None, description="A note of your own. It changes no result")


class Dataset(Settings):
    path: str | None = Field(
        None, min_length=1, description="A file, folder, zip or glob, from the study's folder"
    )
    url: str | None = Field(None, description="An http or https address, in place of `path`")
    glob: Literal["newest", "all"] | None = Field(
        None,
        description="Which matches of a glob to read. Unset, it is the last in natural order, "
        "with a warning if there are others",
    )
    columns: dict[str, str] = Field({}, description="Our column: theirs")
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
    encoding: str | None = Field(None, description="For text in neither UTF-8 nor Shift_JIS")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except LookupError:
            raise ValueError("must name an encoding, such as euc-jp or cp1252") from None
        return name and codecs.lookup(name).name

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("a dataset needs either 'path' or 'url'")
        address = urlsplit(self.url or "https://host")
        if address.scheme not in ("http", "https") or address.username:
            raise ValueError("'url' must begin with http:// or https://, and hold no password")
        return self


class LayerDataset(Dataset):
    layer: str | None = Field(None, description="The layer, in a GeoPackage that has several")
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


OutsideMap = Annotated[
    Literal["error", "nearest"],
    Field(description="For a place that a map doesn't cover, `nearest` takes the nearest cell"),
]
