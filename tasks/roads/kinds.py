"""Settings and tables of the road kinds."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.outcomes import DAMAGE_TABLES, LOSS_BY_CAUSE, SCENARIO_LOSS
from ...data_contracts.roads import isolation
from ...data_contracts.roads.closures import CLOSURE_RECORDS, MODEL_TABLES
from ...data_contracts.roads.network import BRIDGES, ROAD_GAPS, ROAD_LINKS, ROADS
from ...data_contracts.roads.recovery import TABLES
from ...data_contracts.works import PROGRAMME_TABLES
from ...steps.datasets import LayerDataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import (
    Fraction,
    Names,
    NotNegative,
    Options,
    Positive,
    PositiveMoney,
    Several,
    Time,
    Whole,
)
from ..hazard.options import SHAKING_MAP, OnMaps, Place, Samples, Shaken, TsunamiMap
from ..hazard.terrain_kinds import TERRAIN_MAP
from ..works.options import WithWorks


class Highway(Options):
    road_class: str = Field(description="The class that such ways are given")
    lane_capacity_veh_day: Positive = Field(10_000, description="Vehicles a day in each lane")


class Roads(LayerDataset):
    """A GIS layer of roads, MLIT's N10 and A37, or OpenStreetMap as XML, PBF or Overpass JSON."""

    join_within_m: float = Field(
        5.0, ge=0, le=200, description="In a layer, ends this near are joined"
    )
    join_tees: bool = Field(
        True, description="In a layer, join a loose end to the road whose side it meets"
    )
    join_vertices: bool = Field(
        False,
        description="In a layer, join roads of one level wherever a vertex or end is on another",
    )
    lane_capacity_veh_day: dict[str, Positive] = Field(
        {},
        description="Class: vehicles a day in each lane. Else 18,000 if national, or 10,000",
    )
    highways: dict[str, Highway | None] = Field(
        {},
        description="OpenStreetMap `highway` values to add or change, or with `null` to leave out",
    )


class Bridges(PlainDataset, LayerDataset):
    """An inventory of bridges, as a table or a layer of points."""

    CONTRACT = BRIDGES


Lesser = Literal["emergency_only", "one_lane", "partial"]
_CLOSED_TO_MOST: list[Lesser] = ["emergency_only"]


class ClosureRecords(LayerDataset):
    """A table, or a GIS layer of points or lines, of closures after one earthquake."""

    daily_lists: bool = Field(
        False,
        description="Each file lists what was closed at one time, which is in its name or its "
        "folder's",
    )
    count_as_closed: Several[Lesser] | None = Field(
        _CLOSED_TO_MOST,
        description="The lesser restrictions that count as closures, of `emergency_only`, "
        "`one_lane` and `partial`; or `null` for none",
    )
    list_time: str = Field(
        "00:00",
        pattern=r"^([01]?\d|2[0-3]):[0-5]\d$",
        description="The time of day of a list whose name has only its date",
    )


Vanished = Annotated[
    Literal["censored", "reopened"],
    Field(description="How to read a record that drops off the list with no end"),
]


class PastEarthquake(Options):
    records: Annotated[str, Names("closure_records")] = Field(
        description="Its own `closure_records` dataset"
    )
    roads: Annotated[str | None, Names("roads")] = Field(
        None, description="All the roads that its records cover; else the model's `roads`"
    )
    shaking: Annotated[str | None, SHAKING_MAP] = Field(
        None, description="Its `hazard_map` or `scenario`"
    )
    tsunami: TsunamiMap = None
    event_at: Time | None = Field(None, description="As for one earthquake")
    observed_until: Time | None = Field(None, description="As for one earthquake")
    vanished: Literal["censored", "reopened"] | None = Field(None, description="Else the model's")


class ReliefShares(Options):
    """Only their ratios matter."""

    flat: NotNegative = Field(1, description="Length of road on flat ground")
    hill: NotNegative = Field(1, description="On hills")
    mountain: NotNegative = Field(1, description="In mountains")


class Closure(OnMaps):
    """How often roads close and for how long. What records can't support is Torisawa's (2014)."""

    records: Annotated[str | None, Names("closure_records")] = Field(
        None, description="A `closure_records` dataset"
    )
    roads: Annotated[str | None, Names("roads")] = Field(
        None,
        description="All the roads that the records cover. Without them only durations are fitted",
    )
    shaking: Annotated[str | None, SHAKING_MAP] = Field(
        None, description="That earthquake's `hazard_map` or `scenario`"
    )
    tsunami: TsunamiMap = None
    earthquakes: dict[str, PastEarthquake] = Field(
        {}, description="In place of `records` and its maps and times, several earthquakes by name"
    )
    terrain: Annotated[str | None, TERRAIN_MAP] = Field(
        None,
        description="A `terrain` dataset or J-SHIS's ground, for factors by relief and causes. It "
        "must cover the roads of the records and those of the forecast",
    )
    relief_shares: ReliefShares = Field(
        ReliefShares(),
        description="The road over which those factors average 1. A third of each is assumed for "
        "Torisawa's",
    )
    method: Literal["maximum_likelihood", "least_squares"] = Field(
        "maximum_likelihood",
        description="`least_squares` is the paper's, without censoring or intervals",
    )
    event_at: Time | None = Field(
        None, description="Closures that began earlier are left out and counted"
    )
    observed_until: Time | None = Field(
        None, description="`last_seen_at` for records that have none"
    )
    vanished: Vanished = "censored"
    confidence: float = Field(
        0.95, ge=0.5, le=0.9999, description="Of the intervals, and of the test for bands"
    )
    min_records: Whole = Field(5, ge=3, description="The fewest closures that a fit may rest on")
    max_distance_m: Positive = Field(
        500, description="How far a record may lie from its road, or be left out"
    )
    clip: bool = Field(
        False,
        description="Leave out, and count, the records and the roads that are off the map",
    )
    floor_depth_m: Positive = Field(
        7, description="For least squares, the depth down to which the floor holds"
    )

    @property
    def maps(self) -> dict[str, str | None]:
        """The step that maps each cause of closure."""
        return {"shaking": self.shaking, "tsunami": self.tsunami}

    @property
    def by_earthquake(self) -> dict[str, Self]:
        """The settings of each earthquake alone. That of `records` has no name."""
        if self.records:
            return {"": self}
        return {
            name: self.model_copy(update={"earthquakes": {}} | own.model_dump(exclude_none=True))
            for name, own in sorted(self.earthquakes.items())
        }

    @model_validator(mode="after")
    def _has_use(self) -> Self:
        of_one = self.records or self.shaking or self.tsunami
        has_records = bool(self.records or self.earthquakes)
        for faulty, message in (
            (
                self.earthquakes and (of_one or self.event_at or self.observed_until),
                "with 'earthquakes', give each its own 'records', maps and times",
            ),
            (
                not has_records and (of_one or self.roads),
                "roads and maps are of use only with 'records'",
            ),
            (
                len({own.records for own in self.earthquakes.values()}) < len(self.earthquakes),
                "two earthquakes have the same 'records'. Make a dataset for each, with 'where'",
            ),
            (
                self.method == "least_squares"
                and (len(self.earthquakes) > 1 or (self.terrain and has_records)),
                "'least_squares' is the paper's method, for one earthquake and no 'terrain'",
            ),
            (
                not any(self.relief_shares.model_dump().values()),
                "'relief_shares' can't all be 0",
            ),
        ):
            if faulty:
                raise ValueError(message)
        return self


class Route(Options):
    start: Place = Field(alias="from", description="`[lon, lat]`")
    end: Place = Field(alias="to", description="`[lon, lat]`")


class WorkingDays(Options):
    median: Positive = Field(le=10_000, description="Days for one crew to reopen one closure")
    beta: float = Field(ge=0, le=3, description="Standard deviation of their natural log")


MOST_LOG_SD = {"rate": 2, "days": 2.5}


class BetweenEarthquakes(Options):
    """Each is the standard deviation of a natural log. Unset, it is from other earthquakes."""

    log_rate_sd: float | None = Field(
        None, ge=0, le=MOST_LOG_SD["rate"], description="Of the number of closures"
    )
    log_days_sd: float | None = Field(
        None, ge=0, le=MOST_LOG_SD["days"], description="Of the days that they last"
    )


CrewRule = Literal["shortest_first", "longest_first", "most_critical", "most_critical_per_day"]


class RoadRecovery(Shaken, WithWorks):
    """How long routes fail and who is cut off, which roads decide that, and what to strengthen."""

    roads: Annotated[str, Names("roads")] = Field(description="A `roads` dataset")
    closure_model: Annotated[str | None, Names("closure")] = Field(
        None, description="A `closure` model; else Torisawa's"
    )
    routes: dict[str, Route] = Field({}, description="Each route's name and ends")
    places: Annotated[str | None, Names("sites")] = Field(
        None, description="A `sites` dataset: who can be cut off"
    )
    hubs: Annotated[str | None, Names("sites")] = Field(
        None, description="A `sites` dataset: a place is cut off while it can reach none of them"
    )
    samples: Samples = 1000
    days: Several[Annotated[float, Field(ge=0)]] = Field(
        [0.0, 1.0, 3.0, 7.0, 14.0, 30.0], description="The days to report"
    )
    horizon_days: float = Field(
        365,
        ge=1,
        le=1_000_000,
        description="The `_in_horizon` figures count days up to this one after each earthquake. "
        "Works and crews' orders are chosen on them",
    )
    flow_loss_limits: Several[Fraction] = Field(
        [0.4, 0.6, 0.8],
        description="Losses of maximum flow that can be borne; 1 asks for any passage",
    )
    snap_within_m: Positive = Field(
        1000, description="How far a route's end may be from its node, or a site from its road"
    )
    scale: dict[Literal["closures", "days"], Positive] = Field(
        {}, description="`closures` by shaking, or `days` closed: a factor on the closure model's"
    )
    road_curves: Annotated[str | None, Names("fragility_curves")] = Field(
        None,
        description="For road on failed ground, a `fragility_curves` dataset in `pgd_cm` with "
        "times of repair; else the library's `hazus_roads`",
    )
    bridge_curves: Annotated[str | None, Names("fragility_curves")] = Field(
        None, description="A `fragility_curves` dataset with times of repair, for bridges"
    )
    bridges: Annotated[str | None, Names("bridges")] = Field(
        None, description="A `bridges` dataset, besides those that the roads mark"
    )
    bridge_structure: str | None = Field(None, description="That of a bridge which gives none")
    bridge_within_m: Positive = Field(100, description="How far a bridge may be from its road")
    crews: Whole | None = Field(None, ge=1, le=100_000, description="A limit on jobs at one time")
    working_days: WorkingDays | None = Field(
        None, description="With `crews`, in place of the closure model's times"
    )
    crew_order: Literal["searched"] | CrewRule | Annotated[list[str], Field(min_length=1)] = Field(
        "searched",
        description="`shortest_first`, `longest_first`, `most_critical`, `most_critical_per_day`, "
        "the best of those, or a list of the roads to take first",
    )
    judged_by: Literal["isolation", "routes"] | None = Field(
        None, description="Whose days works and crews should save; else isolation, if it is asked"
    )
    known: Annotated[str | None, Names("closure_records")] = Field(
        None, description="A `closure_records` dataset of what has been reported so far"
    )
    known_at: Time | None = Field(
        None, description="The time of those reports; else their latest. Later ones are not used"
    )
    vanished: Vanished = "censored"
    known_within_m: Positive = Field(500, description="How far a record may be from its road")
    reported_share: float | None = Field(
        None, gt=0, le=1, description="The share of all closures that `known` is thought to have"
    )
    between_earthquakes: BetweenEarthquakes | None = Field(
        None,
        description="Scatter that all an earthquake's closures share. Unset, only a real "
        "earthquake has it, or a closure model of several",
    )
    cost_per_closure: PositiveMoney | None = Field(
        None, description="In one earthquake, the mean cost of repairing a place that closes"
    )

    @property
    def maps(self) -> dict[str, str | None]:
        """The step that maps each cause of closure in one earthquake."""
        flood = self.tsunami if isinstance(self.tsunami, str) else None
        return {"shaking": self.shaking, "tsunami": flood}

    def own_causes(self, others: Mapping[str, Any]) -> set[str]:
        is_parted = getattr(others.get(self.closure_model or ""), "terrain", None)
        return {"shaking", "landslide", "liquefaction"} if is_parted else {"shaking"}

    @property
    def judges_isolation(self) -> bool:
        return bool(self.places) and self.judged_by != "routes"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for faulty, message in (
            (bool(self.places) != bool(self.hubs), "'places' and 'hubs' go together"),
            (not (self.routes or self.places), "it needs 'routes', or 'places' and 'hubs'"),
            (self.judged_by == "routes" and not self.routes, "'judged_by' needs 'routes'"),
            (self.judged_by == "isolation" and not self.places, "'judged_by' needs 'places'"),
            (
                (self.bridges or self.bridge_structure) and not self.bridge_curves,
                "bridges need 'bridge_curves', such as the library's hazus_road_bridges",
            ),
            (
                self.crews and not self.working_days,
                "'crews' needs 'working_days', such as {median: 2, beta: 1}: the closure model's "
                "times already include the wait for a crew, which would count twice",
            ),
            (
                not self.crews and (self.working_days or self.crew_order != "searched"),
                "'working_days' and 'crew_order' need 'crews'",
            ),
            (self.road_curves and not self.ground_failure, "'road_curves' needs 'ground_failure'"),
            (self.retrofits and not self.budgets, "on roads, 'retrofits' needs 'budgets'"),
            (
                not self.known and (self.known_at or self.reported_share),
                "'known_at' and 'reported_share' need 'known'",
            ),
            (
                self.sources and (self.known or self.cost_per_closure),
                "'known' and 'cost_per_closure' are of one earthquake, and so go with 'shaking'",
            ),
            (
                self.known and (self.crews or self.budgets),
                "'known' goes with neither 'crews' nor 'budgets': its times already include the "
                "wait for a crew, and no work can undo them. Use a step for each",
            ),
        ):
            if faulty:
                raise ValueError(message)
        return self


KINDS = (
    Kind("roads", "datasets", Roads, "tasks.roads.roads", (ROADS, ROAD_LINKS, ROAD_GAPS)),
    Kind("bridges", "datasets", Bridges, "ingest.dataset", (BRIDGES,)),
    Kind(
        "closure_records",
        "datasets",
        ClosureRecords,
        "tasks.roads.closure_records",
        (CLOSURE_RECORDS,),
        uses=("time_zone",),
    ),
    Kind("closure", "models", Closure, "tasks.roads.closure", MODEL_TABLES, uses=("time_zone",)),
    Kind(
        "road_recovery",
        "analyses",
        RoadRecovery,
        "tasks.roads.road_recovery",
        (
            *TABLES,
            *isolation.TABLES,
            *PROGRAMME_TABLES,
            *DAMAGE_TABLES,
            SCENARIO_LOSS,
            LOSS_BY_CAUSE,
        ),
        uses=("seed", "time_zone"),
        corrected=(
            "between_earthquakes",
            "the scatter of days between earthquakes was too wide, and so were the expected days.",
        ),
        corrected_with="horizon_days",
    ),
)
