"""Settings and tables of the hazard kinds."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...data_contracts import hazard
from ..kind import Kind
from ..settings import Dataset, Fraction, MeshDataset, Names, Options, Positive

Magnitude = Annotated[float, Field(ge=5, le=9.5)]


class GridMagnitudes(Options):
    crustal: Magnitude = Field(7.3, description="For crustal zones")
    plate: Magnitude = Field(7.5, description="For interplate and intraplate zones")


class JshisOptions(Options):
    case: Literal["average", "maximum"] = Field(
        "average", description="The activity case to take where the release has both"
    )
    rates: Literal["poisson", "time_dependent"] = Field(
        "poisson",
        description="A fault's rate: one over its mean interval, or −ln(1 − P30)/30",
    )
    rupture_weights: dict[str, dict[str, Annotated[float, Field(ge=0)]]] = Field(
        {}, description="Source: rupture: relative weight, for alternative ruptures. Else equal"
    )
    grid_max_magnitude: GridMagnitudes = Field(
        GridMagnitudes(), description="The largest magnitude of a grid zone that has no TYPE4 file"
    )
    zone_max_magnitude: dict[str, Magnitude] = Field(
        {}, description="Zone, such as `LND_CGR5_CRUST_12`: its own largest magnitude"
    )
    magnitude_step: float = Field(
        0.1, ge=0.01, le=1, description="Spacing of Gutenberg-Richter magnitudes"
    )
    grid_shape: Literal["points", "discs"] = Field(
        "points", description="`discs` gives grids of SPTYPE 2 circular faults"
    )
    deep_correction: bool = Field(
        False, description="Correct for the anomalous shaking of deep earthquakes"
    )


class SourceModel(JshisOptions, Dataset):
    """A J-SHIS parameter folder or zip, or a plain table of earthquakes."""


class SiteAmplification(MeshDataset):
    """J-SHIS `Z-` files, or a plain table of amplification by mesh code."""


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


Ground = Annotated[
    float | str,
    Names("site_amplification"),
    BeforeValidator(_number_or_name),
    Field(description="A `site_amplification` dataset, or one factor on Vs 400 motion for all"),
]
Sources = Annotated[str, Names("source_model"), Field(description="A `source_model` dataset")]

KINDS = (
    Kind(
        "source_model",
        "datasets",
        SourceModel,
        "hazard.source_model",
        (
            hazard.EVENTS,
            hazard.FAULT_ACTIVITY,
            hazard.RUPTURES,
            hazard.FAULT_PATCHES,
            hazard.SEISMICITY_GRID,
            hazard.SOURCE_ZONES,
            hazard.SOURCES,
        ),
    ),
    Kind(
        "site_amplification",
        "datasets",
        SiteAmplification,
        "hazard.site_amplification",
        (hazard.SITE_AMPLIFICATION,),
    ),
)
