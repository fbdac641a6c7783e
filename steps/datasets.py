"""The settings that all datasets have: where their files are, and how to read them."""

import codecs
from typing import Annotated, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from ..data_contracts.contract import Contract
from ..library import FOLDER as LIBRARY
from .settings import FORMS, Fraction, Options, Positive, Settings, Several, Variable, Whole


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


class Excluded(Options):
    values: Several[str] = Field(alias="not", description="The value, or values, to leave out")


Filter = Annotated[
    Annotated[Several[str], Tag(FORMS[0])] | Annotated[Excluded, Tag(FORMS[1])],
    Discriminator(lambda value: FORMS[isinstance(value, dict | Excluded)]),
]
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
        None, description="Entries that `quakeline library` lists, in place of `path` or beside it"
    )
    glob: Literal["newest", "all"] | None = Field(
        None,
        description="Which matches of a glob to read. Unset, it is the last in natural order, "
        "with a warning if there are others",
    )
    columns: dict[str, str | None] = Field({}, description="Our column: theirs, or `null` for none")
    constants: dict[str, str] = Field({}, description="Our column: one value for every row")
    defaults: dict[str, str] = Field({}, description="Our column: a value for its empty cells")
    values: dict[str, dict[str, str | None]] = Field(
        {}, description="Our column: their value: ours"
    )
    where: dict[str, Filter] = Field(
        {},
        description="Their column: the value, or values, of the rows to keep; or `{not: …}`, of "
        "those to leave out",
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

    @property
    def supplied(self) -> set[str]:
        """Our columns that have values even if the file lacks them."""
        return {*self.constants, *self.defaults}

    def is_entry(self, path: str) -> bool:
        """Say whether one of its files is from the library."""
        return path in (f"{LIBRARY}/{entry}.csv" for entry in self.library or ())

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
        if not (self.path or self.url or self.library) or (
            self.url and (self.path or self.library)
        ):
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
