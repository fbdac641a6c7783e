"""Settings and tables of the kinds that lead to fragility curves."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.fragility import (
    CAPACITIES,
    FITTED_RESPONSE,
    FRAGILITY,
    FRAGILITY_BINS,
    FRAGILITY_CURVES,
    FRAGILITY_CURVES_BY_CAUSE,
    MOTION_SAMPLES,
    MOTIONS,
    OBSERVATIONS,
    OSCILLATORS,
    RESPONSES,
    SYNTHETIC_MOTIONS,
    SYNTHETIC_SAMPLES,
)
from ...steps.datasets import Dataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import Names, Options, Positive, Settings, Several, Whole
from ..hazard.options import IntensityMeasure


class DamageObservations(PlainDataset):
    """A survey of structures, damaged and not."""

    CONTRACT = OBSERVATIONS


class Responses(PlainDataset):
    """Peak responses from analyses made elsewhere, several at each intensity."""

    CONTRACT = RESPONSES


class Capacities(PlainDataset):
    """The response at which each state of damage begins."""

    CONTRACT = CAPACITIES


class Oscillators(PlainDataset):
    """Structures as one-mass oscillators."""

    CONTRACT = OSCILLATORS


class FragilityCurves(Dataset):
    """Lognormal curves from elsewhere: a table, or an OpenQuake fragility model in NRML."""


class GroundMotions(Dataset):
    """K-NET, KiK-net, PEER AT2 or JMA records, or a table of `record, time_s, acceleration_gal`."""

    borehole: bool = Field(False, description="Take KiK-net's borehole sensor, not its surface one")


class MotionSet(Options):
    period_s: float = Field(ge=0.05, le=5, description="The ground's natural period")
    damping: float = Field(0.6, ge=0.05, le=1, description="Its share of critical damping")
    count: Whole = Field(30, ge=2, le=1000, description="Motions to make")
    duration_s: float = Field(30, ge=5, le=600, description="Of each")


class SyntheticMotions(Settings):
    """Filtered noise at 100 Hz (Kanai and Tajimi), to stand in until you have records."""

    sets: dict[str, MotionSet] = Field(
        min_length=1, description="Its motions are named NAME-1, NAME-2 and so on"
    )


class Fragility(Settings):
    """Lognormal curves from one of: a survey, response tables, capacities alone, or motions."""

    measure: IntensityMeasure = Field(
        description="What its intensities are, such as `pgv_cm_s` or `depth_m`"
    )
    observations: Annotated[str | None, Names("damage_observations")] = Field(
        None, description="A `damage_observations` dataset"
    )
    confidence: float = Field(0.95, ge=0.5, le=0.9999, description="Of the intervals of a survey")
    responses: Annotated[str | None, Names("responses")] = Field(
        None, description="Or a `responses` dataset"
    )
    motions: Annotated[str | None, Names("ground_motions", "synthetic_motions")] = Field(
        None, description="Or a `ground_motions` dataset or `synthetic_motions` model"
    )
    oscillators: Annotated[str | None, Names("oscillators")] = Field(
        None, description="With `motions`: an `oscillators` dataset. The response is ductility"
    )
    intensities: Several[Positive] | None = Field(
        None, description="With `motions`: the levels to scale to; else 16, from weak to extreme"
    )
    capacities: Annotated[str | None, Names("capacities")] = Field(
        None, description="A `capacities` dataset: alone, or with `responses` or `motions`"
    )
    limits: Several[Positive] | None = Field(
        None, description="In its place, the same limits of response for every structure"
    )
    scale: dict[Literal["median", "beta"], Positive] = Field(
        {}, description="`median` or `beta`: a factor on it, after the fit"
    )

    @model_validator(mode="after")
    def _one_route(self) -> Self:
        given = [name for name in ("observations", "responses", "motions") if getattr(self, name)]
        limits = [name for name in ("capacities", "limits") if getattr(self, name)]
        if len(given) > 1 or not (given or self.capacities):
            raise ValueError("it needs one of 'observations', 'responses', 'motions', 'capacities'")
        if len(limits) != (0 if self.observations else 1):
            raise ValueError("responses need either 'capacities' or 'limits', and a survey neither")
        if bool(self.motions) != bool(self.oscillators) or (self.intensities and not self.motions):
            raise ValueError("'motions' needs 'oscillators', and only it takes 'intensities'")
        if self.motions and self.measure not in ("pga_gal", "pga_g", "pgv_cm_s"):
            raise ValueError("motions can be scaled by pga_gal, pga_g or pgv_cm_s")
        if not given and self.measure == "jma_intensity":
            raise ValueError("a response can't be proportional to JMA intensity")
        return self


KINDS = (
    *(
        Kind(name, "datasets", settings, "ingest.dataset", (settings.CONTRACT,))
        for name, settings in (
            ("damage_observations", DamageObservations),
            ("responses", Responses),
            ("capacities", Capacities),
            ("oscillators", Oscillators),
        )
    ),
    Kind(
        "fragility_curves",
        "datasets",
        FragilityCurves,
        "tasks.fragility.fragility_curves",
        (FRAGILITY_CURVES, FRAGILITY_CURVES_BY_CAUSE),
    ),
    Kind(
        "ground_motions",
        "datasets",
        GroundMotions,
        "tasks.fragility.ground_motions",
        (MOTIONS, MOTION_SAMPLES),
    ),
    Kind(
        "synthetic_motions",
        "models",
        SyntheticMotions,
        "tasks.fragility.synthetic_motions",
        (SYNTHETIC_MOTIONS, SYNTHETIC_SAMPLES),
        uses=("seed",),
    ),
    Kind(
        "fragility",
        "models",
        Fragility,
        "tasks.fragility.fragility",
        (FRAGILITY, FRAGILITY_BINS, FITTED_RESPONSE),
    ),
)
