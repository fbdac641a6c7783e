"""Settings and tables of terrain and of ground failure."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...data_contracts.hazard import terrain
from ...steps.datasets import LayerDataset, MeshDataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import AsListed, Fraction, Names, Positive, Settings

TERRAIN_MAP = Names("terrain", "site_amplification")
Terrains = Annotated[
    AsListed[str] | None,
    TERRAIN_MAP,
    Field(
        description="A `terrain` dataset, or a J-SHIS `site_amplification` for its landforms. Of "
        "several, the first that has a value holds",
    ),
]
_CORRELATION = "The share of the variance of a square's failing that is common to the earthquake"
_LeastIntensity = Annotated[
    float,
    Field(ge=0, le=7, description="The JMA intensity below which no ground fails; an assumption"),
]
_Rock = Literal["mt", "nd", "pa", "pb", "pi", "py", "sc", "sm", "ss", "su", "va", "vb", "vi"]
_Cover = Literal[
    14, 20, 30, 40, 50, 60, 70, 90, 100, 110, 120, 130, 140, 150, 160, 180, 190, 200, 220, 230
]


class Terrain(LayerDataset, MeshDataset):
    """Landforms, slopes or classes of liquefaction, by mesh code or as polygons."""


class Elevation(LayerDataset):
    """Heights in metres, as a GeoTIFF or tiles of one, for their slopes."""

    nodata: float | None = Field(None, description="The value for no data, if the file omits it")


class Landforms(PlainDataset):
    """What to assume of landforms, in place of the same rows of the library's `jshis_landforms`."""

    CONTRACT = terrain.LANDFORMS


class FailureProbabilities(PlainDataset):
    """The chance that ground fails, by landform or class and by shaking."""

    CONTRACT = terrain.FAILURE_PROBABILITIES


class GroundFailure(Settings):
    """A model of where ground fails, and of how far it moves."""

    # The settings that only the published model uses.
    PUBLISHED: ClassVar[tuple[str, ...]]

    terrain: Terrains = None
    landforms: Annotated[str | None, Names("landforms")] = Field(
        None, description="A `landforms` dataset, to change what is assumed of them"
    )
    probabilities: Annotated[str | None, Names("failure_probabilities")] = Field(
        None, description="A `failure_probabilities` dataset, in place of the published model"
    )
    correlation: Fraction = Field(0, description=_CORRELATION)
    least_intensity: _LeastIntensity = 0
    scale: dict[Literal["chance", "displacement"], Positive] = Field(
        {}, description="`chance` of failing, or `displacement`: a factor on the model's"
    )

    @property
    def maps(self) -> list[str]:
        """The datasets that say what the ground is, in order of precedence."""
        return self.terrain or []

    @model_validator(mode="after")
    def _whole(self) -> Self:
        fields = type(self).model_fields
        if not self.maps:
            raise ValueError("it needs 'terrain'" + " or 'elevation'" * ("elevation" in fields))
        for key in self.PUBLISHED:
            if self.probabilities and getattr(self, key) != fields[key].default:
                raise ValueError(f"'{key}' would not be used, since there are 'probabilities'")
        return self


class Liquefaction(GroundFailure):
    """Where ground liquefies, and how far it spreads or settles, by the method of Hazus."""

    PUBLISHED = ("water_table_m", "least_intensity")

    water_table_m: float = Field(
        1.524, ge=0, le=100, description="Its depth everywhere. The default is Hazus's 5 feet"
    )


class Landslide(GroundFailure):
    """Where slopes slide, by Nowicki Jessee et al. (2018)."""

    PUBLISHED = ("rock", "cover", "wetness", "displacement_cm", "least_intensity")

    elevation: Annotated[str | None, Names("elevation")] = Field(
        None, description="An `elevation` dataset, whose slopes come before those of `terrain`"
    )
    rock: _Rock = Field("sm", description="GLiM's class of rock, everywhere; an assumption")
    cover: Annotated[
        _Cover, BeforeValidator(lambda code: int(code) if str(code).isdecimal() else code)
    ] = Field(50, description="GlobCover's class of land cover, everywhere; an assumption")
    wetness: float = Field(
        5, ge=-10, le=40, description="The compound topographic index, everywhere; an assumption"
    )
    displacement_cm: float = Field(
        100, gt=0, le=10_000, description="How far a slide moves; an assumption"
    )
    least_intensity: _LeastIntensity = 4.5
    correlation: Fraction = Field(0.4, description=f"{_CORRELATION}; a rough value")

    @property
    def maps(self) -> list[str]:
        return [*filter(None, [self.elevation]), *super().maps]


_MODEL = "tasks.hazard.ground_failure", (terrain.ASSUMED_LANDFORMS,)
KINDS = (
    Kind("terrain", "datasets", Terrain, "tasks.hazard.terrain_map", (terrain.TERRAIN,)),
    Kind("elevation", "datasets", Elevation, "tasks.hazard.elevation", (terrain.ELEVATION,)),
    Kind("landforms", "datasets", Landforms, "ingest.dataset", (terrain.LANDFORMS,)),
    Kind(
        "failure_probabilities",
        "datasets",
        FailureProbabilities,
        "ingest.dataset",
        (terrain.FAILURE_PROBABILITIES,),
    ),
    Kind("liquefaction", "models", Liquefaction, *_MODEL),
    Kind("landslide", "models", Landslide, *_MODEL),
)
