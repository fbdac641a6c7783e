"""Settings and tables of the road kinds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.outcomes import DAMAGE_TABLES
from ...data_contracts.roads.network import CLOSURE_RECORDS, MODEL_TABLES, ROAD_LINKS, ROADS
from ...data_contracts.roads.recovery import TABLES
from ...steps.kind import Kind
from ...steps.settings import Fraction, LayerDataset, Names, Options, Positive, Several, Time, Whole
from ..hazard.options import SHAKING_MAP, OnMaps, Place, Shaken, TsunamiMap


class Highway(Options):
    road_class: str = Field(description="The class that such ways are given")
    lane_capacity_veh_day: Positive = Field(10_000, description="Vehicles a day in each lane")


class Roads(LayerDataset):
    """A GIS layer of roads, or OpenStreetMap as XML, PBF or Overpass JSON."""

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


class ClosureRecords(LayerDataset):
    """A table, or a GIS layer of points or lines, of full closures after one earthquake."""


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
    vanished: Literal["censored", "reopened"] = Field(
        "censored", description="How to read a record that drops off the list with no end"
    )
    confidence: float = Field(
        0.95, ge=0.5, le=0.9999, description="Of the intervals, and of the test for bands"
    )
    min_records: Whole = Field(5, ge=3, description="The fewest closures that a fit may rest on")
    max_distance_m: Positive = Field(
        500, description="How far a record may lie from a road of its class"
    )
    floor_depth_m: Positive = Field(
        7, description="For least squares, the depth down to which the floor holds"
    )

    @model_validator(mode="after")
    def _has_use(self) -> Self:
        if self.records is None and (self.roads or self.shaking or self.tsunami):
            raise ValueError("roads and maps are of use only with 'records'")
        return self


class Route(Options):
    start: Place = Field(alias="from", description="`[lon, lat]`")
    end: Place = Field(alias="to", description="`[lon, lat]`")


class RoadRecovery(Shaken):
    """How long routes fail, in one earthquake or in a year, and which links decide that."""

    roads: Annotated[str, Names("roads")] = Field(description="A `roads` dataset")
    tsunami: TsunamiMap = None
    closure_model: Annotated[str | None, Names("closure")] = Field(
        None, description="A `closure` model; else Torisawa's"
    )
    routes: dict[str, Route] = Field(min_length=1, description="Each route's name and ends")
    samples: Whole = Field(
        1000,
        ge=2,
        le=1_000_000,
        description="Draws of one earthquake. With `sources`, errors are about those of so many "
        "draws "
        "of every rupture",
    )
    days: Several[Annotated[float, Field(ge=0)]] = Field(
        [0.0, 1.0, 3.0, 7.0, 14.0, 30.0], description="The days to report"
    )
    flow_loss_limits: Several[Fraction] = Field(
        [0.4, 0.6, 0.8],
        description="Losses of maximum flow that can be borne; 1 asks for any passage",
    )
    snap_within_m: Positive = Field(1000, description="How far a route's end may be from its node")

    def check_hazard(self) -> None:
        super().check_hazard()
        if self.sources and self.tsunami:
            raise ValueError("a 'tsunami' is of one earthquake, and so goes with 'shaking'")


KINDS = (
    Kind("roads", "datasets", Roads, "tasks.roads.roads", (ROADS, ROAD_LINKS)),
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
        (*TABLES, *DAMAGE_TABLES),
        uses=("seed",),
        query="select route, flow_loss_limit, day, probability from results.route_continuity",
        other_queries=(("sources", "select * from results.route_annual"),),
    ),
)
