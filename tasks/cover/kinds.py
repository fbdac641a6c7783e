"""Settings of the kinds that take other analyses' losses, and the conflicts among them."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...data_contracts import cover
from ...data_contracts.names import Lookup, Naming, folded
from ...data_contracts.outcomes import LOSS_TABLES
from ...labels import list_of
from ...problems import suggest
from ...steps.kind import Kind
from ...steps.settings import (
    Fraction,
    Key,
    Money,
    Names,
    NotNegative,
    Options,
    Positive,
    PositiveMoney,
    Settings,
    Several,
    Whole,
)
from ..hazard.options import (
    Confidences,
    OnMaps,
    OptionalGround,
    Place,
    Samples,
    Shaken,
    VariabilityOptions,
)
from ..works.options import DiscountRate

KEEP, TRANSFER = "keep", "transfer"
COVERS = Naming("cover")
WITH_LOSSES = Names("line_loss", "downtime", "derailment", "viaduct", "sewer")
FEWEST_TAIL_YEARS = 20
PART = "An analysis: its one line, or its plan. Else all lines, and the plan `none`"


class CoverTerms(Options):
    annual_limit: PositiveMoney | None = Field(None, description="The most that it pays in a year")
    loading: NotNegative = Field(description="The premium's margin, as a share of expected loss")
    sd_loading: NotNegative = Field(
        0, description="A further margin, as a share of the standard deviation of a year's payments"
    )


class Layer(CoverTerms):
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


class Parametric(CoverTerms):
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


class Cover(OnMaps):
    """Keep, transfer or reduce the risk: layers and triggers, priced on simulated years."""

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

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        return _of_cover(self, others)

    def compared(self) -> dict[str, Option]:
        """Return every option, each with its covers, losses and parts spelt out."""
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


def sources_of(analysis: Any) -> str | None:
    """Return the name of the source model of an analysis's annual figures, if it has them."""
    return getattr(analysis, "on_sources", analysis).sources


Conflicts = Iterator[tuple[Key, str]]


def _of_cover(settings: Cover, others: Mapping[str, Any]) -> Conflicts:
    options = settings.compared()
    analyses = dict.fromkeys(name for option in options.values() for name in option.losses or ())
    yield from _of_covers(settings, options)
    if KEEP in settings.options:
        yield ("options", KEEP), "this name is for doing nothing, which is always compared."
    if settings.years < (least := FEWEST_TAIL_YEARS / (1 - settings.confidence[-1])) - 1e-3:
        yield ("confidence",), f"{settings.confidence[-1]} needs 'years' of {least:,.0f} or more."
    for name, option in options.items():
        key: Key = ("options", name) if name in settings.options else ("layers",)
        layers = {n: layer for n, layer in settings.layers.items() if n in (option.covers or ())}
        given = settings.options.get(name, Option())
        for message in (*_of_option(settings, option, given, others), *_overlap(layers)):
            yield key, message
    yield from _of_losses({name: others[name] for name in analyses}, settings.part, annual=True)
    for name, terms in settings.parametric.items():
        if terms.station and (sources := sources_of(others[settings.losses[0]])):
            for key, message in terms.station.hazard(sources, settings).conflicts(others):
                yield ("parametric", name, "station", *key), message


def is_annual(analyses: Mapping[str, Any]) -> bool:
    """Say whether a portfolio adds annual risk: it does unless its parts share only one map."""
    sources = [sources_of(settings) for settings in analyses.values()]
    maps = {settings.shaking for settings in analyses.values()}
    on_one_source = len(set(sources)) == 1 and None not in sources
    return on_one_source or (any(sources) and (len(maps) > 1 or None in maps))


def _of_losses(analyses: Mapping[str, Any], part: Mapping[str, str], annual: bool) -> Conflicts:
    """Require losses in money, in the same earthquakes."""
    for name in sorted(part.keys() - analyses.keys()):
        yield ("part", name), "it is not among the losses."
    hazards = {name: sources_of(settings) for name, settings in analyses.items()}
    if not annual and not is_annual(analyses):
        hazards = {name: settings.shaking for name, settings in analyses.items()}
    for name, settings in analyses.items():
        if hazards[name] is None:
            needs = "'sources' with 'ground'" + ", or all of them one 'shaking'" * (not annual)
            yield ("losses",), f"'{name}' has no draws to add. Give it {needs}."
        if getattr(settings, "loss_per_day", 0) is None:
            yield ("losses",), f"'{name}' has no losses in money. Give it 'loss_per_day'."
        if name in part and not (hasattr(settings, "lines") or hasattr(settings, "measures")):
            yield ("part", name), "only lines and plans can be taken apart."
    if len(set(hazards.values()) - {None}) > 1:
        found = list_of(f"'{name}' on '{hazard}'" for name, hazard in hazards.items() if hazard)
        yield (
            ("losses",),
            f"the analyses must be on one source model{' or map' * (not annual)}, but there are "
            f"{found}.",
        )


def _of_covers(settings: Cover, options: Mapping[str, Option]) -> Conflicts:
    bought = {name for option in options.values() for name in option.covers or ()}
    for group, covers in (("layers", settings.layers), ("parametric", settings.parametric)):
        for name in sorted(covers.keys() - bought):
            yield (group, name), "no option has it."
    for name in settings.parametric:
        if name in settings.layers:
            yield ("parametric", name), "a layer has this name too."


def _of_option(
    settings: Cover, option: Option, given: Option, others: Mapping[str, Any]
) -> Iterator[str]:
    def lines(losses: list[str], part: Mapping[str, str]) -> list[str]:
        return sorted(part.get(n, "all lines") for n in losses if hasattr(others[n], "lines"))

    covers, losses = [*settings.layers, *settings.parametric], option.losses or []
    for name in option.covers or ():
        if len(found := Lookup(COVERS, covers).matches(name)) > 1:
            yield Lookup(COVERS, covers).doubt(name, found)
        elif not found:
            yield f"there is no cover '{name}'.{suggest(name, covers)}"
    for name in sorted(given.part.keys() - set(losses)):
        yield f"its 'part' names '{name}', which is not among its losses."
    for name in losses:
        known = [*getattr(others[name], "measures", ()), "none"]
        plan = option.part.get(name, "none") if hasattr(others[name], "measures") else "none"
        for measure in (
            typed
            for typed in plan.split("+")
            if not Lookup(Naming("measure"), known).matches(typed)
        ):
            yield f"'{name}' has no measure '{measure}'.{suggest(measure, known)}"
    kept, named = lines(settings.losses, settings.part), lines(losses, option.part)
    if len(losses) != len(settings.losses) or len(kept) != len(named):
        yield (
            f"its 'losses' replace all of the step's ({list_of(settings.losses)}), so it must name "
            "as many of each kind, with those that stay the same."
        )
    elif sorted(map(folded, kept)) != sorted(map(folded, named)):
        yield f"it is of {list_of(named)}, and '{KEEP}' of {list_of(kept)}. Match them with 'part'."
    if option.cost and not settings.horizon_years:
        yield "its 'cost' needs the step's 'horizon_years'."
    if (given.losses or given.part) and option.cost is None and option.annual_cost is None:
        yield "a retrofit needs 'cost' or 'annual_cost', even if it is 0."


def _overlap(layers: Mapping[str, Layer]) -> Iterator[str]:
    """Layers of one band of each loss may still be stacked by their annual terms."""

    def share(alike: list[Layer]) -> float:
        spans = [(layer.annual_deductible, layer.most_in_a_year, layer.share) for layer in alike]
        return max(
            sum(s for low, size, s in spans if _within(at, low, low + size)) for at, *_ in spans
        )

    for start in sorted(layer.deductible for layer in layers.values()):
        over = {
            n: layer for n, layer in layers.items() if _within(start, layer.deductible, layer.top)
        }
        bands: dict[tuple[float, float], list[Layer]] = {}
        for layer in over.values():
            bands.setdefault((layer.deductible, layer.top), []).append(layer)
        if (ceded := sum(map(share, bands.values()))) > 1 + 1e-9:
            yield (
                f"the layers {list_of(over)} overlap, and cede {ceded:.0%} of the loss just above "
                f"{start:,.0f}. Stack them, lower their shares, or put them in different 'options'."
            )
            return


def _within(amount: float, low: float, high: float) -> bool:
    return low <= amount < high * (1 - 1e-12)


class Portfolio(Settings):
    """The losses of several analyses, added draw by draw: in one earthquake, or as annual risk."""

    losses: Annotated[Several[str], WITH_LOSSES] = Field(
        description="Analyses on one source model, or on one map"
    )
    part: dict[str, str] = Field({}, description=PART)
    samples: Samples = 1000
    confidence: Confidences = Field([0.99])

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        return _of_losses({name: others[name] for name in self.losses}, self.part, annual=False)


KINDS = (
    Kind(
        "portfolio",
        "analyses",
        Portfolio,
        "tasks.cover.portfolio",
        LOSS_TABLES,
        uses=("seed", "time_zone"),
    ),
    Kind(
        "cover",
        "analyses",
        Cover,
        "tasks.cover.cover",
        cover.TABLES,
        uses=("seed", "time_zone"),
        corrected=(
            "independent_earthquakes",
            "it priced beta distributions fitted to each rupture, and now prices the draws.",
        ),
    ),
)
