"""Settings and tables of the traffic kinds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts import traffic
from ...steps.datasets import Dataset
from ...steps.kind import Kind
from ...steps.settings import (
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


class TrafficNetwork(Dataset):
    """One-way links, as a table or a TNTP network file."""

    length_unit: Literal["km", "m", "mi", "ft"] | None = Field(
        None, description="Of a TNTP file: `km`, `m`, `mi` or `ft`; else its header's"
    )
    time_unit: Literal["min", "h", "s"] | None = Field(
        None, description="Of a TNTP file: `min`, `h` or `s`; else its header's, or minutes"
    )


class TrafficDemand(Dataset):
    """Trips an hour between nodes, as a table or a TNTP trips file."""


class Period(Options):
    hours: float = Field(gt=0, le=24, description="Its hours in a day")
    demand: Positive = Field(1, description="Its factor on the demand and the background")


class Vehicle(Options):
    share: float = Field(1, gt=0, le=1, description="Of all trips")
    per_minute: Money = Field(description="The value of its time")
    per_km: Money = Field(description="Its running cost")


class Unreliability(Options):
    free_flow_spread: NotNegative = Field(0, description="A trip's σ is this times its free time")
    delay_spread: NotNegative = Field(description="Plus this times its delay")
    ratio: NotNegative | None = Field(None, description="A minute of σ over a minute of time")
    lateness_per_min: PositiveMoney | None = Field(
        None, description="Or λ, the cost of arriving late"
    )
    earliness_per_min: PositiveMoney | None = Field(
        None, description="With η, that of leaving early"
    )

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        late, early = self.lateness_per_min, self.earliness_per_min
        if {late is None, early is None} != {self.ratio is not None}:
            raise ValueError(
                "it needs either 'ratio', or 'lateness_per_min' and 'earliness_per_min'"
            )
        if late and early and early >= late:
            raise ValueError("lateness must cost more than earliness")
        return self


class Traffic(Settings):
    """Assigns traffic with each route closed and with none, and prices the difference."""

    network: Annotated[str, Names("traffic_network")] = Field(description="A `traffic_network`")
    demand: Annotated[str, Names("traffic_demand")] = Field(description="A `traffic_demand`")
    method: Literal["equilibrium", "increments"] = Field(
        "equilibrium", description="User equilibrium, or Sano's `increments`"
    )
    gap: float = Field(1e-5, gt=0, lt=1, description="The relative gap at which equilibrium stops")
    max_iterations: Whole = Field(5000, ge=1, description="Or it stops here, with a warning")
    increments: Whole = Field(10, ge=1, le=10_000, description="Their number")
    free_until: float = Field(0, ge=0, lt=1, description="Saturation at which speed starts to fall")
    jam_at: float = Field(1.5, gt=1, description="Saturation at which it reaches the jam's")
    routes: dict[str, Several[str]] = Field(
        {}, description="A route: the links that close with it, both ways. `*` is any text"
    )
    periods: dict[str, Period] = Field({}, description="Parts of the day. Needed with `routes`")
    vehicles: dict[str, Vehicle] = Field({}, description="Their prices. Needed with `routes`")
    unreliability: Unreliability | None = Field(None, description="Unset, it is not priced")
    lost_trip_cost: PositiveMoney | None = Field(
        None, description="The loss from a trip left with no path. Needed if there are any"
    )

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if self.routes and not (self.periods and self.vehicles):
            raise ValueError("to price 'routes' it needs 'periods' and 'vehicles'")
        if "none" in self.routes:
            raise ValueError("no route can be named 'none'")
        if sum(period.hours for period in self.periods.values()) > 24 + 1e-9:
            raise ValueError("the periods have more than 24 hours")
        if (
            self.vehicles
            and abs(sum(vehicle.share for vehicle in self.vehicles.values()) - 1) > 1e-6
        ):
            raise ValueError("the shares of the vehicles must sum to 1")
        return self


KINDS = (
    Kind("traffic_network", "datasets", TrafficNetwork, "tasks.traffic.network", (traffic.LINKS,)),
    Kind("traffic_demand", "datasets", TrafficDemand, "tasks.traffic.demand", (traffic.DEMAND,)),
    Kind(
        "traffic",
        "analyses",
        Traffic,
        "tasks.traffic.traffic",
        (traffic.LINK_FLOWS, traffic.ASSIGNMENTS, traffic.CLOSURE_COST),
    ),
)
