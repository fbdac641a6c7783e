"""Settings by which any subject asks for hazard. They import none of its tables."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...data_contracts.columns import MEASURES
from ...steps.settings import (
    Fraction,
    Key,
    Names,
    OneOrEach,
    Options,
    Positive,
    Settings,
    Several,
    Whole,
)


class OnMaps(Settings):
    """Of a step that looks places up in maps."""

    outside_map: Literal["error", "nearest"] = Field(
        "error",
        description="For a place that a map doesn't cover, `nearest` takes the nearest cell",
    )
    nearest_within_km: Positive = Field(25, description="How far off that cell's centre may be")


class VariabilityOptions(Options):
    sigma_log10: float | None = Field(
        None, ge=0, le=1, description="A constant in place of the published scatter"
    )
    truncation: Positive | None = Field(3.0, description="The cut in σ, or `null` for none")
    between_event_share: Fraction = Field(
        0.3, description="The share of the variance that is common to all sites; an assumption"
    )
    correlation_range_km: Positive = Field(
        25.7, description="The rest is correlated as exp(−3 × distance / range)"
    )


def _number_or_name(value: Any) -> Any:
    try:
        number = float(value)
    except (TypeError, ValueError):
        if isinstance(value, str):
            return value
        number = 0.0
    if not 0 < number <= 10:
        raise ValueError("must name a site_amplification dataset, or be above 0 and at most 10")
    return number


OptionalGround = Annotated[
    float | str | None,
    Names("site_amplification"),
    BeforeValidator(lambda value: value if value is None else _number_or_name(value)),
    Field(description="From bedrock to surface: a number, or for PGV a `site_amplification`"),
]
Sources = Annotated[
    str | None,
    Names("source_model", "ground_motion_fields"),
    Field(description="For annual figures: a `source_model`, or `ground_motion_fields` with rates"),
]
SHAKING_MAP = Names("hazard_map", "scenario")
ONE_EARTHQUAKE = Names(*SHAKING_MAP.kinds, "ground_motion_fields")
MAP_SIGMA_LOG10 = 0.23  # the most that is published for PGV, for a map that gives no scatter

# Each of these means the same in every analysis that has it, though their defaults differ.
Samples = Annotated[
    Whole,
    Field(
        ge=2,
        le=1_000_000,
        description="Draws of one earthquake. Annual figures get draws in proportion, which go to "
        "the events that matter",
    ),
]
Confidences = Annotated[
    Several[Annotated[float, Field(ge=0.5, le=0.999999)]],
    Field(description="Of value at risk and its tail: one or several. Programmes take the lowest"),
]
DAMAGE_CORRELATION = "Between the strengths of the units of one line, group or site; an assumption"
TsunamiMap = Annotated[
    str | None, Names("hazard_map"), Field(description="A `hazard_map` of `depth_m`")
]


class ImportedFields(Settings):
    """A dataset whose shaking has its scatter and its ground in it already."""

    within_km: Positive = Field(
        5, description="A place takes the nearest site within this distance"
    )


class Shaken(OnMaps):
    """The hazard of a risk analysis: all the earthquakes of `sources`, or the one of `shaking`."""

    FORMS: ClassVar[str] = "'sources' with 'ground', for all earthquakes, or 'shaking', for one"
    # Whether its assets may give their own amplification; and whether they have a model of soil.
    OWN_GROUND: ClassVar[bool] = False
    ON_BEDROCK: ClassVar[bool] = False

    sources: Sources = None
    ground: OptionalGround = None
    shaking: Annotated[str | None, ONE_EARTHQUAKE] = Field(
        None,
        description="In their place, for one earthquake: a `hazard_map`, a `scenario` or "
        "`ground_motion_fields`",
    )
    ground_failure: Annotated[Several[str] | None, Names("liquefaction", "landslide")] = Field(
        None, description="A `liquefaction` model, a `landslide` model, or one of each"
    )
    tsunami: Annotated[OneOrEach[str] | None, Names("hazard_map")] = Field(
        None,
        description="A `hazard_map` of `depth_m`; with `sources`, one by the id or name of each "
        "source that makes a tsunami",
    )
    variability: VariabilityOptions | None = Field(
        VariabilityOptions(),
        description="Scatter of shaking. A map has only its own unless this is given",
    )
    max_distance_km: Positive | None = Field(
        300.0, description="A rupture doesn't shake places farther off; `null` for no limit"
    )
    median_spacing_m: float | None = Field(
        None,
        ge=0,
        le=5000,
        description="Between the places at which ruptures' medians are computed. Unset, it is 0 "
        "for a small study, and else 1,000 along a line and 250 elsewhere",
    )

    @model_validator(mode="before")
    @classmethod
    def _exact_map(cls, given: Any) -> Any:
        """Settle the default here, so that it is among the settings that a run records."""
        return (
            cls.with_map_settled(given)
            if isinstance(given, dict) and given.get("shaking")
            else given
        )

    @classmethod
    def with_map_settled(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"variability": None} | given

    @model_validator(mode="after")
    def _one_hazard(self) -> Self:
        self.check_hazard()
        if self.sources and not self.variability:
            raise ValueError("for no scatter with 'sources', give 'variability: {sigma_log10: 0}'")
        self.check_tsunami()
        return self

    def check_tsunami(self) -> None:
        if self.tsunami and isinstance(self.tsunami, dict) != bool(self.sources):
            raise ValueError(
                "a 'tsunami' of one map goes with 'shaking'. With 'sources', give a map for each "
                "source that makes one, as in 'tsunami: {ANNKI: nankai_depths}'"
            )

    def check_hazard(self) -> None:
        self.require_one(self.sources, self.shaking)

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        yield from super().conflicts(others)
        name, plain = self.sources or self.shaking, Shaken.model_construct()
        imported = isinstance(others.get(name or ""), ImportedFields)
        if self.sources and not imported:
            if self.ground is None and not self.OWN_GROUND:
                yield (), "'sources' needs 'ground': a site_amplification dataset, or a number."
        elif name and self.ground is not None and not self.ON_BEDROCK:
            yield ("ground",), f"'{name}' is at the surface, so 'ground' would count twice."
        models = [type(others[name]) for name in self.ground_failure or () if name in others]
        if len(set(models)) < len(models):
            yield ("ground_failure",), "two models of one cause would count it twice."
        for key in ("variability", "max_distance_km", "median_spacing_m") * imported:
            if getattr(self, key) not in (None, getattr(plain, key)):
                yield (key,), f"it would not be used: the fields of '{name}' are taken as they are."

    def under(self, other: "Shaken", **changes: Any) -> Self:
        """Return these settings with another's earthquakes, and any further changes."""
        keys = Shaken.model_fields.keys() - OnMaps.model_fields.keys()
        return self.model_copy(update={key: getattr(other, key) for key in keys} | changes)

    def on_map(self, name: str | None, variability: VariabilityOptions | None) -> Self:
        own = {"variability": variability, "tsunami": None if self.sources else self.tsunami}
        return self.under(self, shaking=name, sources=None, ground=None, **own)

    def require_one(self, *forms: object) -> None:
        if (given := sum(map(bool, forms))) != 1:
            raise ValueError(f"it needs {self.FORMS}{', but not both' if given else ''}")


def on_globe(place: tuple[float, float]) -> tuple[float, float]:
    if abs(place[0]) > 360 or abs(place[1]) > 90:
        raise ValueError(
            f"{list(place)} must be longitude, then latitude, in degrees. Are they swapped?"
        )
    return place


Place = Annotated[tuple[float, float], AfterValidator(on_globe)]


def _measure(name: str) -> str:
    if name not in MEASURES:
        raise ValueError(f"must be one of {', '.join(MEASURES)}")
    return name


IntensityMeasure = Annotated[str, AfterValidator(_measure)]
