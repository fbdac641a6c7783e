"""Settings and tables of the kinds for facilities and supply chains."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.columns import MEASURE_COLUMNS
from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.downtime import (
    BASIC_EVENTS,
    COMPONENTS,
    COMPONENTS_BY_CAUSE,
    EVENT_IMPORTANCE,
    GATE_INPUTS,
    GATES,
    TABLES,
    TOP_EVENT,
)
from ...data_contracts.outcomes import DAMAGE_TABLES, LOSS_TABLES
from ...data_contracts.works import PROGRAMME_TABLES
from ...steps.datasets import Dataset
from ...steps.kind import Kind
from ...steps.settings import (
    Fraction,
    Key,
    Money,
    Names,
    NotNegative,
    OneOrEach,
    Options,
    Positive,
    Settings,
    Several,
    Whole,
)
from ..hazard.options import (
    DAMAGE_CORRELATION,
    ONE_EARTHQUAKE,
    Confidences,
    IntensityMeasure,
    OptionalGround,
    Samples,
    Shaken,
    Sources,
    VariabilityOptions,
)
from ..works.options import Budgets, DiscountRate

PORT_LEAST_INTENSITY = 4.5
Inputs = Annotated[list[str], Field(min_length=1)]
MostNodes = Annotated[
    Whole,
    Field(
        ge=10, le=10**9, description="The largest decision diagram to build; some 35 bytes a node"
    ),
]


class Components(Dataset):
    """The things that can stop: equipment, buildings, suppliers, stocks and ports."""


class FaultTree(Dataset):
    """Open-PSA model exchange XML. Of the common options it takes only those that find the file."""


class TopEvent(Settings):
    """The exact probability of a fault tree's top event, and each basic event's importance."""

    tree: Annotated[str, Names("fault_tree")] = Field(description="A `fault_tree` dataset")
    top: str | None = Field(None, description="The gate; else the only one that no other uses")
    max_nodes: MostNodes = 20_000_000


class Vote(Options):
    k: Whole = Field(ge=1, description="So many")
    of: Inputs = Field(description="Of these")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.k > len(self.of):
            raise ValueError(f"a vote of {self.k} is larger than its {len(self.of)} inputs")
        if len(set(self.of)) < len(self.of):
            raise ValueError("an input is named twice, and would vote twice")
        return self


class GateOptions(Options):
    any: Inputs | None = Field(None, description="It stops if any of these is stopped")
    all: Inputs | None = Field(None, description="It stops if all of these are")
    at_least: Vote | None = Field(None, description="It stops if `k` or more are")

    @model_validator(mode="after")
    def _one_logic(self) -> Self:
        if [self.any, self.all, self.at_least].count(None) != 2:
            raise ValueError("a gate needs just one of 'any', 'all' and 'at_least'")
        return self

    @property
    def vote(self) -> tuple[int, list[str]]:
        """How many inputs must be stopped to stop it, and those inputs."""
        if self.at_least:
            return self.at_least.k, self.at_least.of
        return (len(self.all), self.all) if self.all else (1, self.any or [])


class RouteLeaf(Options):
    analysis: Annotated[str, Names("road_recovery")] = Field(description="A `road_recovery` step")
    route: str = Field(description="One of its routes")
    flow_loss_limit: Fraction = Field(description="One of its limits")


class Change(Options):
    median: Positive | None = Field(None, description="The new value, in the component's measure")
    beta: Positive | None = Field(None, description="The new value")
    response_factor: Positive | None = Field(None, description="The new value")
    days_median: Positive | None = Field(None, description="The new value")
    days_beta: float | None = Field(None, gt=0, le=4, description="The new value")


class MeasureOptions(Options):
    cost: Money | None = Field(None, description="Paid once")
    annual_cost: Money | None = Field(None, description="Paid each year of `horizon_years`")
    strengthen: dict[str, Change] = Field({}, description="Component: its new values")
    back_up: dict[str, str] = Field({}, description="Node: the node that stands in for it")
    cause: Several[Literal["shaking", "liquefaction", "landslide", "tsunami"]] | None = Field(
        None,
        description="What `strengthen` and `prevents` act against: `shaking`, `liquefaction`, "
        "`landslide`, `tsunami`, or several. Unset, `strengthen` changes a component's own curve",
    )
    prevents: Fraction = Field(
        0, description="The share of that cause's ground failures or floods that it keeps off"
    )
    sites: Several[str] | None = Field(None, description="Those that it keeps them off; else all")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        acts = self.back_up or self.strengthen or self.prevents
        if not acts or Change() in self.strengthen.values():
            raise ValueError(
                "a measure must strengthen something, back something up or have 'prevents'"
            )
        if self.prevents and "shaking" in (self.cause or ["shaking"]):
            raise ValueError("'prevents' needs a 'cause' other than shaking, such as liquefaction")
        if self.sites and not self.prevents:
            raise ValueError("'sites' goes with 'prevents'")
        if self.cause and not (self.strengthen or self.prevents):
            raise ValueError("'cause' goes with 'strengthen' or 'prevents'")
        measures = {MEASURE_OF.get(cause) for cause in self.cause or ()}
        if len(measures) > 1 and any(change.median for change in self.strengthen.values()):
            raise ValueError(
                "these causes' curves are in different units, so one median can't serve"
            )
        if self.cost is None and self.annual_cost is None:
            raise ValueError("a measure needs 'cost' or 'annual_cost', even if it is 0")
        return self


class Target(Options):
    days: NotNegative = Field(description="The longest total stoppage to accept")
    probability: float | None = Field(
        None, gt=0, lt=1, description="How surely, in a scenario; else on expected days"
    )
    annual_probability: float | None = Field(
        None, gt=0, lt=1, description="Over a source model: the most chance a year of a longer one"
    )


class Curves(Options):
    measure: IntensityMeasure = Field("jma_intensity", description="Of the intensities")
    intensities: Several[NotNegative] = Field(
        [4.0, 4.5, 5.0, 5.25, 5.5, 5.75, 6.0, 6.25, 6.5, 7.0],
        description="Each is applied to every site",
    )

    @model_validator(mode="after")
    def _on_its_scale(self) -> Self:
        if self.measure != "jma_intensity" and "intensities" not in self.model_fields_set:
            raise ValueError("another measure needs its own 'intensities'")
        [most] = [column.at_most for column in MEASURE_COLUMNS if column.name == self.measure]
        if most and self.intensities[-1] > most:
            raise ValueError(
                f"{self.intensities[-1]:g} is off the scale of {self.measure}. Is 'measure' right?"
            )
        return self


class Joint(Options):
    shaking_sigma_log10: float | None = Field(
        0,
        ge=0,
        le=1,
        description="Scatter of PGV about a scenario's; `null` takes that of `variability`",
    )
    damage_correlation: Fraction = Field(0, description=DAMAGE_CORRELATION)
    shared_roads: bool = Field(
        True, description="Whether routes of one step meet the same closures"
    )
    waits_for: dict[str, Several[str]] = Field(
        {}, description="Component: the components or routes that must run before its repair starts"
    )


class SourceEffects(Options):
    tsunami_height_m: dict[str, NotNegative] = Field({}, description="Site: the height at its port")
    depth_m: dict[str, NotNegative] = Field({}, description="Site: the depth on land")
    roads: Annotated[str | None, Names("road_recovery")] = Field(
        None,
        description="The `road_recovery` step that gives the routes in this source's earthquakes",
    )


class Annual(Options):
    sources: Sources = Field(None, description="In place of the step's own, beside a `shaking`")
    ground: OptionalGround = None
    tsunami: Annotated[dict[str, str] | None, Names("hazard_map")] = Field(
        None,
        description="A map for each source that makes one, where the step's is of its scenario",
    )
    by_source: dict[str, SourceEffects] = Field(
        {}, description="A source's water at named sites, in place of any map's, and its roads"
    )
    samples: Whole = Field(
        50_000,
        ge=100,
        le=5_000_000,
        description="Earthquakes drawn in all. Unset, at least five times the step's `samples`",
    )
    max_distance_km: Positive | None = Field(
        300, description="A rupture doesn't shake sites farther off. Unset, it follows the step's"
    )
    port_least_intensity: NotNegative = Field(
        PORT_LEAST_INTENSITY,
        description="Below this JMA intensity shaking doesn't stop a port; an assumption",
    )
    event_losses: bool = Field(
        False, description="Also tabulate each rupture's loss. It needs `loss_per_day`"
    )


def _simulated_with(given: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    joint = given.get("simulation") or {}
    return given | {"simulation": defaults | joint} if isinstance(joint, dict) else given


class Downtime(Shaken):
    """How long a facility or supply chain stops, what holds it back, and what to spend on."""

    components: Annotated[str, Names("components")] = Field(description="A `components` dataset")
    sites: Annotated[str, Names("sites")] = Field(description="A `sites` dataset")
    shaking: Annotated[str | None, ONE_EARTHQUAKE] = Field(
        None, description="A map or `ground_motion_fields`, for sites whose rows give no shaking"
    )
    map_only: bool = Field(
        False, description="Set aside the sites' own scenarios, and shake them all by `shaking`"
    )
    mw: OneOrEach[Annotated[float, Field(ge=4, le=10)]] | None = Field(
        None,
        description="For liquefaction, the magnitude of the sites' scenarios: one, or one by the "
        "name of each. Unset, it is that of `shaking`",
    )
    fragility: Annotated[str | None, Names("fragility", "fragility_curves")] = Field(
        None,
        description="A `fragility` model or `fragility_curves` dataset, for components that name a "
        "`structure`",
    )
    routes: dict[str, RouteLeaf] = Field(
        {}, description="Leaves that are road routes, by their names in the tree"
    )
    top: str = Field(description="The node whose stoppage matters")
    tree: dict[str, GateOptions] = Field({}, description="Gates, by name")
    compare: Inputs | None = Field(
        None, description="The nodes ranked as bottlenecks; else every leaf"
    )
    days: Several[NotNegative] = Field(
        [0.0, 1.0, 3.0, 7.0, 14.0, 30.0, 60.0, 90.0, 180.0], description="The days to report"
    )
    max_days: Positive | None = Field(None, description="Count no stoppage after this day")
    curves: Curves = Field(Curves(), description="The intensities of `results.stoppage_curves`")
    measures: dict[str, MeasureOptions] = Field({}, description="What could be done, by name")
    horizon_years: Whole | None = Field(
        None, ge=1, le=1000, description="Years over which costs are paid and savings count"
    )
    discount_rate: DiscountRate = 0
    loss_per_day: Money | None = Field(None, description="Of the top's stoppage")
    target: Target | None = Field(None, description="A recovery target to meet at least cost")
    budgets: Budgets = None
    confidence: Confidences = Field(0.99, validate_default=True)
    plans: list[str] = Field([], description="More plans to feature, such as `a+b`")
    search_above: Whole = Field(
        14, ge=0, le=20, description="With more measures than this, plans are searched"
    )
    search_plans: Whole = Field(20_000, ge=2, description="The most plans that a search evaluates")
    detail_plans: Whole = Field(
        64,
        ge=1,
        description="With more plans than this, only featured ones have rows below the top",
    )
    samples: Samples = 10_000
    damage_correlation: Fraction | None = Field(
        None, description=f"{DAMAGE_CORRELATION}. It asks for the joint simulation"
    )
    simulation: Joint | None = Field(
        None, description="Asks for the joint simulation; `{}` for its defaults"
    )
    annual: Annual | None = Field(None, description="Settings of the annual figures")
    variability: VariabilityOptions = Field(
        VariabilityOptions(),
        description="Scatter of shaking, in the annual figures and the simulation",
    )
    max_nodes: MostNodes = 20_000_000

    @property
    def yearly(self) -> Annual | None:
        """The settings of the annual figures, if there are any."""
        return self.annual or (self._filled(Annual()) if self.sources else None)

    @property
    def chooses_annually(self) -> bool:
        aim = self.loss_per_day is not None or (self.target and self.target.annual_probability)
        return bool(self.yearly and self.measures and aim)

    @property
    def on_sources(self) -> "Downtime":
        """These settings with the hazard of the annual figures, wherever it is given."""
        annual = self.annual or self._filled(Annual())
        own = {"sources": annual.sources, "ground": annual.ground} if annual.sources else {}
        floods = self.tsunami if isinstance(self.tsunami, dict) else annual.tsunami
        reach_km = annual.max_distance_km
        return self.under(self, shaking=None, max_distance_km=reach_km, tsunami=floods, **own)

    @property
    def flood_map(self) -> str | None:
        """The map of the scenarios' tsunami."""
        return self.tsunami if isinstance(self.tsunami, str) else None

    def _filled(self, annual: Annual) -> Annual:
        """Return those settings, with this step's in place of any that were not given."""
        own = {
            "samples": max(annual.samples, 5 * self.samples),
            "max_distance_km": self.max_distance_km,
        }
        return annual.model_copy(update={k: own[k] for k in own.keys() - annual.model_fields_set})

    @model_validator(mode="after")
    def _annual_filled(self) -> Self:
        """Settled here, so that it is among the settings that a run records."""
        object.__setattr__(self, "annual", self.annual and self._filled(self.annual))
        return self

    @model_validator(mode="before")
    @classmethod
    def _correlated(cls, given: Any) -> Any:
        """Settled here, so that it is among the settings that a run records."""
        if not isinstance(given, dict) or given.get("damage_correlation") is None:
            return given
        return _simulated_with(given, damage_correlation=given["damage_correlation"])

    @classmethod
    def with_map_settled(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A map's `variability` asks for the joint simulation, which alone can have scatter."""
        if given.get("annual") is not None or not isinstance(given.get("variability"), dict):
            return given
        return _simulated_with(given, shaking_sigma_log10=given["variability"].get("sigma_log10"))

    def check_hazard(self) -> None:
        annual = self.annual or Annual()
        if self.sources or self.ground is not None:
            super().check_hazard()
        if self.map_only and not self.shaking:
            raise ValueError("'map_only' needs 'shaking'")
        if self.annual and bool(self.sources) == bool(annual.sources):
            raise ValueError("'annual' needs 'sources', either the step's or its own but not both")
        if annual.ground is not None and not annual.sources:
            raise ValueError("in 'annual', 'sources' and 'ground' go together")
        if self.simulation and self.damage_correlation not in (
            None,
            self.simulation.damage_correlation,
        ):
            raise ValueError("'damage_correlation' differs from that in 'simulation'. Give one")
        if self.mw and not self.ground_failure:
            raise ValueError("'mw' is for liquefaction, and needs 'ground_failure'")
        if self.budgets and not (self.yearly and self.measures and self.loss_per_day is not None):
            raise ValueError("'budgets' needs 'measures', 'loss_per_day' and 'sources'")
        if self.target and self.target.annual_probability and not self.yearly:
            raise ValueError("the target's 'annual_probability' needs 'sources'")
        if annual.event_losses and self.loss_per_day is None:
            raise ValueError("'event_losses' needs 'loss_per_day'")

    def check_tsunami(self) -> None:
        """One map is for the scenarios, which a step with `sources` may have too."""
        if isinstance(self.tsunami, dict) and not self.yearly:
            super().check_tsunami()
        if isinstance(self.tsunami, dict) and self.annual and self.annual.tsunami:
            raise ValueError("give each source's 'tsunami' once: on the step, or in 'annual'")

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        ours, annual = self.on_sources.sources, self.annual or Annual()
        for key, message in Shaken.conflicts(self.on_sources, others):
            is_own = key in (("variability",), ("ground_failure",))
            yield ("annual",) if annual.sources and not is_own else key, message
        if self.shaking:
            sigma = self.simulation.shaking_sigma_log10 if self.simulation else 0
            asked = None if sigma == 0 else VariabilityOptions(sigma_log10=sigma)
            unused = dict.fromkeys(("max_distance_km", "median_spacing_m", "ground_failure"))
            own = self.under(self, variability=asked, **unused)
            yield from Shaken.conflicts(own, others)
        for name, route in self.routes.items():
            if ours and (theirs := others[route.analysis].sources) not in (None, ours):
                yield (
                    ("routes", name),
                    f"'{route.analysis}' is on '{theirs}', and this step on '{ours}'.",
                )
        for source, effects in annual.by_source.items():
            if effects.roads and others[effects.roads].sources:
                message = f"'{effects.roads}' must be of one earthquake, with 'shaking'."
                yield ("annual", "by_source", source, "roads"), message


KINDS = (
    Kind(
        "components",
        "datasets",
        Components,
        "tasks.downtime.components",
        (COMPONENTS, COMPONENTS_BY_CAUSE),
    ),
    Kind(
        "fault_tree",
        "datasets",
        FaultTree,
        "tasks.downtime.fault_tree",
        (GATES, GATE_INPUTS, BASIC_EVENTS),
    ),
    Kind(
        "top_event",
        "analyses",
        TopEvent,
        "tasks.downtime.top_event",
        (TOP_EVENT, EVENT_IMPORTANCE),
    ),
    Kind(
        "downtime",
        "analyses",
        Downtime,
        "tasks.downtime.downtime",
        (*TABLES, *PROGRAMME_TABLES, *LOSS_TABLES, *DAMAGE_TABLES),
        uses=("seed", "time_zone"),
    ),
)
