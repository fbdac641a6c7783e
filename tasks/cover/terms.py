"""The terms of layers, triggers and options."""

from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...data_contracts.names import Lookup, Naming
from ...steps.settings import (
    Fraction,
    Money,
    Names,
    NotNegative,
    Options,
    Positive,
    PositiveMoney,
    Several,
    Whole,
)
from ..hazard.options import OnMaps, OptionalGround, Place, Shaken, VariabilityOptions
from ..works.options import DiscountRate

KEEP, TRANSFER = "keep", "transfer"
COVERS = Naming("cover")
WITH_LOSSES = Names("line_loss", "downtime", "derailment", "viaduct", "sewer")
FEWEST_TAIL_YEARS = 20
PART = "An analysis: its one line, or its plan. Else all lines, and the plan `none`"


class Terms(Options):
    annual_limit: PositiveMoney | None = Field(None, description="The most that it pays in a year")
    loading: NotNegative = Field(description="The premium's margin, as a share of expected loss")
    sd_loading: NotNegative = Field(
        0, description="A further margin, as a share of the standard deviation of a year's payments"
    )


class Layer(Terms):
    deductible: Money = Field(0, description="Kept from each earthquake's loss")
    limit: PositiveMoney | None = Field(None, description="The most that it pays above that")
    share: float = Field(1, gt=0, le=1, description="The share ceded. All terms are for 100%")
    annual_deductible: Money = Field(0, description="Kept from a year's claims on it")
    reinstatements: Whole | None = Field(
        None, ge=0, description="Times a year that the limit is renewed; unset, freely"
    )
    reinstatement_rate: NotNegative = Field(
        1, description="The share of the premium that renewing the whole limit costs"
    )

    @model_validator(mode="after")
    def _renewable(self) -> Self:
        if self.reinstatements is not None and self.limit is None:
            raise ValueError("'reinstatements' needs a 'limit'")
        if self.reinstatements is None and "reinstatement_rate" in self.model_fields_set:
            raise ValueError("'reinstatement_rate' needs 'reinstatements'")
        return self

    @property
    def top(self) -> float:
        return self.deductible + (self.limit or inf)

    @property
    def most_in_a_year(self) -> float:
        renewed = inf if self.reinstatements is None else self.reinstatements + 1
        return min(self.annual_limit or inf, renewed * (self.limit or inf))


class Area(Options):
    corners: tuple[Place, Place] | None = Field(None, description="Of a box: two `[lon, lat]`")
    centre: Place | None = Field(None, description="Or of a circle: `[lon, lat]`")
    radius_km: Positive | None = Field(None, description="Of that circle")
    max_depth_km: Positive | None = Field(None, description="Deeper earthquakes don't count")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if not bool(self.centre) == bool(self.radius_km) != bool(self.corners):
            raise ValueError("an area needs either 'corners', or 'centre' and 'radius_km'")
        return self


class Station(Options):
    at: Place = Field(description="`[lon, lat]`")
    ground: OptionalGround = None
    measure: Literal["jma_intensity", "pgv_cm_s", "si_cm_s", "pga_gal", "pga_g"] = Field(
        "jma_intensity", description="What it reports"
    )
    loss_correlation: Fraction | None = Field(
        0.7,
        description="Between the scatter of its shaking and that of the loss; an assumption. With "
        "`null` it reads the draw that makes the loss",
    )
    variability: VariabilityOptions = Field(VariabilityOptions(), description="Scatter of shaking")
    max_distance_km: Positive = Field(300, description="A rupture farther off doesn't shake it")

    def hazard(self, sources: str, on_maps: OnMaps) -> Shaken:
        own = {key: getattr(self, key) for key in ("ground", "variability", "max_distance_km")}
        reach = {key: getattr(on_maps, key) for key in OnMaps.model_fields}
        return Shaken.model_construct(sources=sources, **own, **reach)


class Parametric(Terms):
    area: Area | None = Field(None, description="It pays by the Mw of an earthquake centred here")
    station: Station | None = Field(None, description="Or by the intensity here")
    payouts: dict[Positive, PositiveMoney] = Field(
        min_length=1, description="A magnitude or intensity: what is paid at or above it"
    )
    deductible: Money = Field(
        0, description="For basis risk: it stands for the loss above this, up to its top payout"
    )
    # At 1 no payment could count as short, whatever the trigger.
    tolerance: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.1, description="For basis risk: a gap within this share of its top payout is no miss"
    )

    @field_validator("payouts")
    @classmethod
    def _rising(cls, payouts: dict[float, float]) -> dict[float, float]:
        payouts = dict(sorted(payouts.items()))
        if list(payouts.values()) != sorted(payouts.values()):
            raise ValueError("a payout is the whole sum, and so can't fall as the trigger rises")
        return payouts

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if (self.area is None) == (self.station is None):
            raise ValueError("a parametric cover needs either 'area' or 'station'")
        scale = self.station.measure if self.station else "Mw"
        if max(self.payouts) > {"Mw": 10, "jma_intensity": 7.5, "pga_g": 6}.get(scale, 6000):
            raise ValueError(f"a trigger of {max(self.payouts):g} is off the scale of {scale}")
        return self


class Option(Options):
    covers: Several[str] | None = Field(None, description="Its layers and parametric covers")
    losses: Annotated[Several[str] | None, WITH_LOSSES] = Field(
        None, description="After a retrofit: the analyses that replace all of the step's `losses`"
    )
    part: dict[str, str] = Field({}, description=PART)
    cost: Money | None = Field(None, description="Of the retrofit, paid once")
    annual_cost: Money | None = Field(None, description="Paid each year")


class Programme(OnMaps):
    """The losses, the covers and the options, each valid by itself."""

    losses: Annotated[Several[str], WITH_LOSSES] = Field(
        description="One or several analyses on one source model, whose losses are added"
    )
    part: dict[str, str] = Field({}, description=PART)
    correlation: Fraction = Field(
        1, description="The share of earthquakes in which two of them meet the same draw"
    )
    layers: dict[str, Layer] = Field({}, description="Indemnity covers, by name")
    parametric: dict[str, Parametric] = Field({}, description="Parametric covers, by name")
    options: dict[str, Option] = Field(
        {}, description="To compare with `keep`. Unset, there is one, `transfer`, with every cover"
    )
    horizon_years: Whole | None = Field(
        None, ge=1, le=1000, description="Years over which an option's `cost` is spread"
    )
    discount_rate: DiscountRate = 0.04
    confidence: Several[Annotated[float, Field(ge=0.5, lt=1)]] = Field(
        [0.995], description="Of the retained tail loss: one or several"
    )
    years: Whole = Field(200_000, ge=1000, le=5_000_000, description="Years to simulate")

    def compared(self) -> dict[str, Option]:
        """Every option, each with its covers, losses and parts spelt out."""
        every = [*self.layers, *self.parametric]
        known = Lookup(COVERS, every)
        given = self.options or ({TRANSFER: Option(covers=every)} if every else {})
        return {
            name: option.model_copy(
                update={
                    "covers": sorted({_one(known, cover) for cover in option.covers or ()}),
                    "losses": option.losses or self.losses,
                    "part": self.part | option.part,
                }
            )
            for name, option in ({KEEP: Option()} | given).items()
        }


def _one(known: Lookup, name: str) -> str:
    found = known.matches(name)
    return found[0] if len(found) == 1 else name


def hazards_of(analysis: Any) -> tuple[Shaken, Shaken]:
    """Return an analysis's hazard in its annual figures, and that in its one earthquake."""
    return getattr(analysis, "on_sources", analysis), analysis
