"""Settings and tables of the kinds for the annual risk of assets."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.assets import (
    COMMON,
    DERAILMENTS,
    PIERS,
    PIPE_RESPONSE,
    PIPES,
    REPAIR_RATES,
    ROUTE_CLOSURE,
    SECTIONS,
    SOIL_LAYERS,
    TIMETABLE,
)
from ...data_contracts.outcomes import DAMAGE_TABLES, LOSS_TABLES
from ...data_contracts.works import RETROFIT_TABLES
from ...steps.datasets import PlainDataset
from ...steps.kind import Kind
from ...steps.settings import (
    Fraction,
    Key,
    Money,
    Names,
    NotNegative,
    Options,
    Positive,
    Several,
    Whole,
)
from ..hazard.options import DAMAGE_CORRELATION, Confidences, Samples, Shaken, VariabilityOptions
from ..hazard.terrain_kinds import Liquefaction
from ..works.options import Retrofitted

Fragility = Annotated[
    str,
    Names("fragility", "fragility_curves"),
    Field(description="A `fragility` model or a `fragility_curves` dataset"),
]
CauseCurves = Annotated[
    str | None,
    Names("fragility_curves"),
    Field(
        description="A `fragility_curves` dataset with rows in `pgd_cm` and `depth_m`, for "
        "`ground_failure` and `tsunami`; else those of `fragility`"
    ),
]


class TrackSections(PlainDataset):
    """Sections of railway, each with one structure and one hazard."""

    CONTRACT = SECTIONS


class Timetable(PlainDataset):
    """When trains are in each section."""

    CONTRACT = TIMETABLE


class Piers(PlainDataset):
    """The piers of viaducts, one by one or by type."""

    CONTRACT = PIERS


class SoilLayers(PlainDataset):
    """Soil profiles, from the surface down to the base."""

    CONTRACT = SOIL_LAYERS


class Pipes(PlainDataset):
    """Reaches of sewer."""

    CONTRACT = PIPES


class RepairRates(PlainDataset):
    """Leaks and breaks per km of pipe, on failed ground or under water."""

    CONTRACT = REPAIR_RATES


class AssetRisk(Retrofitted, Shaken):
    FORMS: ClassVar[str] = f"just one of {Shaken.FORMS}, or 'hazard', for hazard curves"
    OWN_GROUND: ClassVar[bool] = True

    hazard: Annotated[str | None, Names("hazard_curves", "site_hazard")] = Field(
        None,
        description="In place of `sources` or `shaking`: a `hazard_curves` dataset or a "
        "`site_hazard` model, which have no draws",
    )
    samples: Samples = 1000
    damage_correlation: Fraction = Field(0, description=DAMAGE_CORRELATION)
    curve_reach_km: Positive = Field(
        1, description="How far a curve at a point serves other places"
    )
    motion_beta: float = Field(
        0, ge=0, le=1.5, description="Scatter of ln intensity to add, to curves that have none"
    )
    confidence: Confidences = Field(0.99, validate_default=True)
    pml_level: float = Field(0.9, gt=0, lt=1, description="The quantile that the PML is")
    intensities: Several[Positive] | None = Field(
        None, description="Of the loss functions, in the fragility's measure; else eight"
    )
    return_periods_years: Several[Positive] = Field(
        [50, 100, 200, 475, 1000, 2475, 10_000], description="Of each asset's risk curve"
    )
    risk_curve: Literal["states", "beta"] = Field(
        "states", description="`beta` smooths the steps as Tsunei and Koike do, and is far slower"
    )

    def check_hazard(self) -> None:
        self.require_one(self.sources, self.shaking, self.hazard)
        if self.hazard and self.tsunami:
            raise ValueError(
                "hazard curves don't say which earthquakes make a 'tsunami'. Use 'sources' in "
                "place of 'hazard'"
            )
        if not self.hazard and self.motion_beta:
            raise ValueError("'motion_beta' is for 'hazard'. Give the scatter as 'variability'")
        if self.hazard and self.variability != VariabilityOptions():
            raise ValueError("'variability' is not for 'hazard', whose curves take 'motion_beta'")

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        yield from super().conflicts(others)
        for name in self.ground_failure or () if self.hazard else ():
            if isinstance(model := others.get(name), Liquefaction) and not model.probabilities:
                message = (
                    f"the liquefaction of '{name}' needs each earthquake's magnitude, which hazard "
                    "curves lack. Use 'sources' in place of 'hazard', or give that model its own "
                    "'probabilities'."
                )
                yield ("ground_failure",), message


class Level(Options):
    structure_per_m: Money = Field(description="Cost of repairing the structure")
    equipment_per_m: Money = Field(description="Cost of repairing signals and the like")
    equipment_share: Fraction = Field(description="The share of that equipment that fails")
    days_stopped: NotNegative = Field(description="With no derailment")
    run_in_probability: Fraction = Field(0.5, description="That a train runs into the damage")
    days_stopped_derailed: NotNegative = Field(description="With one, as are all that follow")
    cars_destroyed: NotNegative = Field(description="Cars")
    cars_repaired: NotNegative = Field(description="Cars")
    crew_deaths: NotNegative = Field(description="People")
    passenger_deaths: NotNegative = Field(description="People")
    injuries: NotNegative = Field(description="People")


class Prices(Options):
    car_destroyed: Money = Field(description="Each")
    car_repaired: Money = Field(description="Each")
    crew_death: Money = Field(description="Each")
    passenger_death: Money = Field(description="Each")
    injury: Money = Field(description="Each")
    day_stopped: Money = Field(description="Each")


class Derailment(AssetRisk):
    """Risk by section of railway, with derailment (Hatakeyama and others)."""

    sections: Annotated[str, Names("track_sections")] = Field(description="A `track_sections`")
    fragility: Fragility
    cause_curves: CauseCurves = None
    oscillators: Annotated[str | None, Names("oscillators")] = Field(
        None, description="Periods and strengths for the nomogram; else the fragility's own"
    )
    limit_cm_s: Positive = Field(110, description="The nomogram's limit")
    timetable: Annotated[str | None, Names("timetable")] = Field(
        None, description="A `timetable`, for the sections that it names"
    )
    levels: dict[Literal["1", "2", "3", "4"], Level] = Field(
        description="Consequences at levels 2, 3 and 4. Unless given, a derailment at 1 is as at 2"
    )
    prices: Prices = Field(description="Of those consequences")

    @model_validator(mode="after")
    def _all_levels(self) -> Self:
        if not {"2", "3", "4"} <= set(self.levels):
            raise ValueError("'levels' needs 2, 3 and 4")
        undamaged = self.levels.get("1")
        if undamaged and (
            undamaged.structure_per_m or undamaged.equipment_per_m or undamaged.days_stopped
        ):
            raise ValueError("level 1 is undamaged, and can have losses only from a derailment")
        return self


class PierState(Options):
    severity: Whole = Field(ge=1, description="Its number in the fragility")
    repair_ratio: NotNegative = Field(description="Cost of repair over `new_cost`")
    days_closed: NotNegative = Field(description="Of the whole route")


class Viaduct(AssetRisk):
    """Life-cycle risk of viaducts, in repair and road users' loss (Sano)."""

    piers: Annotated[str, Names("piers")] = Field(description="A `piers` dataset")
    fragility: Fragility
    cause_curves: CauseCurves = None
    states: dict[str, PierState] = Field(min_length=1, description="Each state of damage, by name")
    traffic: Annotated[str | None, Names("traffic")] = Field(
        None, description="A `traffic` analysis that prices the routes"
    )
    users_loss_per_day: dict[str, Money] = Field({}, description="Or a route: its own figure")
    damage_correlation: float = Field(0.5, ge=0, le=0.99, description=DAMAGE_CORRELATION)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        states = sorted(self.states.values(), key=lambda state: state.severity)
        if [state.severity for state in states] != list(range(1, len(states) + 1)):
            raise ValueError("the states' severities must be 1, 2, 3 and so on")
        if (days := [state.days_closed for state in states]) != sorted(days):
            raise ValueError("a worse state can't close the route for fewer days")
        return self


class Sewer(AssetRisk):
    """Risk of jointed pipes and shield tunnels (Tsunei and Koike 2013)."""

    ON_BEDROCK: ClassVar[bool] = True

    pipes: Annotated[str, Names("pipes")] = Field(description="A `pipes` dataset")
    soils: Annotated[str, Names("soil_layers")] = Field(description="A `soil_layers` dataset")
    sv_m_s_per_gal: float = Field(
        gt=0, le=0.05, description="Velocity response Sv over bedrock PGA. The paper gives none"
    )
    response_factor: Positive = Field(1, description="Its correction of the opening, not printed")
    strain: Literal["paper", "guideline"] = Field(
        "paper", description="2πU/L, or `guideline`, πU/L"
    )
    base_vs_m_s: float = Field(300, ge=100, le=3500, description="Shear-wave speed of the base")
    capacity_cov: float = Field(0.3, gt=0, le=3, description="Coefficient of variation")
    response_cov: float = Field(0.3, ge=0, le=3, description="Coefficient of variation")
    survey_from_gal: float = Field(
        100, ge=1, description="Bedrock PGA from which undamaged pipe is surveyed; an assumption"
    )
    repair_rates: Annotated[str | None, Names("repair_rates")] = Field(
        None,
        description="A `repair_rates` dataset, to change or add to the library's `hazus_pipes`",
    )
    span_m: Positive = Field(
        30, description="The length of pipe that one leak or break damages; an assumption"
    )
    days_out: NotNegative = Field(30, description="Of a pipe in rank a")
    tariff_per_m3: Money = Field(description="Revenue from sewage")
    loss_per_person_day: Money = Field(description="Users' loss")


_DAYS_BY_SECTION = (
    "days_by_section",
    "each damaged section was charged its own days stopped, and now a line is charged once.",
)
KINDS = (
    *(
        Kind(name, "datasets", settings, "ingest.dataset", (settings.CONTRACT,))
        for name, settings in (
            ("track_sections", TrackSections),
            ("timetable", Timetable),
            ("piers", Piers),
            ("soil_layers", SoilLayers),
            ("pipes", Pipes),
            ("repair_rates", RepairRates),
        )
    ),
    *(
        Kind(
            name,
            "analyses",
            settings,
            f"tasks.assets.{name}",
            (*COMMON, *RETROFIT_TABLES, particular_table, *LOSS_TABLES, *DAMAGE_TABLES),
            uses=("seed",),
            corrected=_DAYS_BY_SECTION if settings is Derailment else None,
        )
        for name, settings, particular_table in (
            ("derailment", Derailment, DERAILMENTS),
            ("viaduct", Viaduct, ROUTE_CLOSURE),
            ("sewer", Sewer, PIPE_RESPONSE),
        )
    ),
)
