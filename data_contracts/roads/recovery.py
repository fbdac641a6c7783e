"""Results of the analysis road_recovery."""

from dataclasses import replace

from ..columns import DAY
from ..contract import (
    Contract,
    boolean,
    days,
    fraction,
    geometry,
    integer,
    never_falls,
    never_rises,
    number,
    percentiles,
    place,
    rate,
    sums_to_one,
    text,
    with_error,
)
from ..horizon import HORIZON, figure_in_horizon, if_stopped, in_horizon, names_if_stopped
from ..twins import Figure, chance, mean, twin
from ..works import DAYS_COUNTED
from .network import CAPACITY, LENGTH, LINK_ID, NAMES, ROAD_CLASS

ROUTE = text("route", "The route's name in the study")
_LIMIT = fraction("flow_loss_limit", "The greatest loss of maximum flow that can be borne")
_FLOW = number("flow_veh_day", "Maximum flow", "vehicles per day", at_least=0)
_LINK_RISK = (
    fraction("closure_probability", "The chance that the link closes; exact"),
    days("expected_days_closed", "Mean time closed, counting 0 if it stays open; exact"),
)
_CLOSED_IN_HORIZON = in_horizon(_LINK_RISK[1])

NAME = text("name", "What its owner would call it", optional=True, wording=True)
STRETCH = text(
    "stretch", "The stretch between junctions that it is on", optional=True, wording=True
)
_NAMED = NAME, *NAMES, STRETCH
RANK = integer("rank", "1 for the one that would save the most days; ties share a rank", at_least=1)
TIED = boolean("tied", "Whether the draws can't tell it from another of its rank", optional=True)
RANK_IN_HORIZON = in_horizon(RANK), in_horizon(TIED)
RANKS = "rank", "tied", "rank_in_horizon", "tied_in_horizon"

ROUTE_CAPACITY = Contract(
    "results",
    "route_capacity",
    "One row for each route, in normal times",
    ("route",),
    (
        ROUTE,
        _FLOW.but(name="normal_flow_veh_day"),
        *(
            column
            for end in ("from", "to")
            for column in (
                number(
                    f"{end}_lon", f"Longitude of the node that '{end}' was moved to", "degrees east"
                ),
                number(
                    f"{end}_lat", f"Latitude of the node that '{end}' was moved to", "degrees north"
                ),
                number(f"{end}_moved_m", f"How far '{end}' was moved", "m", at_least=0),
            )
        ),
    ),
)

ROUTE_CUT = Contract(
    "results",
    "route_cut",
    "One row for each link of a route's minimum cut in normal times; of several such cuts, that "
    "nearest the start",
    ("route", "link_id"),
    (ROUTE, LINK_ID, CAPACITY, geometry("The link"), *_NAMED),
)

ROUTE_FLOW = Contract(
    "results",
    "route_flow",
    "One row for each maximum flow that a route may have on each day",
    ("route", "day", "flow_veh_day"),
    (
        ROUTE,
        DAY,
        _FLOW,
        fraction("flow_loss", "1 − flow / normal flow"),
        *with_error(fraction("probability", "The chance of just this flow")),
        *with_error(fraction("exceedance_probability", "The chance of a greater flow loss")),
    ),
    (
        sums_to_one("probability", ("route", "day")),
        never_rises("exceedance_probability", "flow_loss", ("route", "day")),
    ),
    rows_sampled=True,
)

ROUTE_CONTINUITY = twin(
    "route_continuity",
    "One row for each route, limit and day, {when}",
    ("route", "flow_loss_limit", "day"),
    (
        ROUTE,
        _LIMIT,
        DAY,
        # For one earthquake the chance is that of meeting the limit, and for a year of missing it.
        replace(
            chance("the limit is still not met on that day"),
            scenario=fraction("probability", "The chance that flow loss is at or below the limit"),
        ),
    ),
    rules=(
        never_falls("probability", "day", ("route", "flow_loss_limit")),
        never_falls("probability", "flow_loss_limit", ("route", "day")),
    ),
    annual_rules=(never_rises("annual_rate", "day", ("route", "flow_loss_limit")),),
    annual_name="route_exceedance",
)

_DAYS_UNMET = mean(
    days("expected_days", "Mean time that it is not met, counting 0 if it is met at first")
)
ROUTE_RECOVERY = twin(
    "route_recovery",
    "One row for each route and limit, {when}: the time until the limit is met",
    ("route", "flow_loss_limit"),
    (
        ROUTE,
        _LIMIT,
        Figure(
            fraction("interruption_probability", "The chance that it is not met at first"),
            rate("interruptions_per_year", "Earthquakes after which it is not met at first"),
        ),
        _DAYS_UNMET,
        Figure(days("median_days", "The time by which it is met with probability 0.5")),
        Figure(days("p90_days", "The time by which it is met with probability 0.9")),
        HORIZON,
        figure_in_horizon(_DAYS_UNMET),
        *if_stopped("interrupted"),
    ),
    rules=(never_rises("expected_days", "flow_loss_limit", ("route",)),),
    annual_rules=(never_rises("expected_days_per_year", "flow_loss_limit", ("route",)),),
    annual_name="route_annual",
    sampled=names_if_stopped("interrupted"),
)

ROUTE_SAMPLES = Contract(
    "results",
    "route_samples",
    "One row for each route, limit and sample: the whole distribution of the time until the "
    "limit is met",
    ("route", "flow_loss_limit", "sample"),
    (
        ROUTE,
        _LIMIT,
        integer("sample", "The sample's number; in each, all routes have the same closures"),
        days("day_met", "When the limit is met; 0 if from the first"),
    ),
    sampled=("day_met",),
)

LINK_RISK = Contract(
    "results",
    "link_risk",
    "One row for each link of the network",
    ("link_id",),
    (
        LINK_ID,
        ROAD_CLASS,
        LENGTH,
        number(
            "greatest_intensity",
            "Strongest shaking where it is not flooded",
            "JMA scale",
            optional=True,
        ),
        number("greatest_depth_m", "Deepest flooding", "m", at_least=0),
        *_LINK_RISK,
        geometry("The link"),
        *_NAMED,
        _CLOSED_IN_HORIZON,
    ),
)

DAYS_SAVED = mean(
    days("expected_days_saved", "Mean days saved if none of it could close"), "days_saved_per_year"
)
SAVED_IN_HORIZON = figure_in_horizon(DAYS_SAVED), *RANK_IN_HORIZON
ROAD_BOTTLENECKS = twin(
    "road_bottlenecks",
    "One row for each route, limit, and link that carries its normal flow or could hasten it, "
    "{when}. For any other link the days saved and the normal flow are 0",
    ("route", "flow_loss_limit", "link_id"),
    (
        ROUTE,
        _LIMIT,
        LINK_ID,
        RANK,
        DAYS_SAVED,
        _FLOW.but(
            name="normal_flow_veh_day",
            meaning="Its part of the maximum flow that travels least far",
        ),
        *(Figure(column, exact=True) for column in _LINK_RISK),
        geometry("The link"),
        *_NAMED,
        TIED,
        *SAVED_IN_HORIZON,
        Figure(_CLOSED_IN_HORIZON, exact=True),
    ),
    annual_name="annual_bottlenecks",
    sampled=RANKS,
    rows_sampled=True,
)

LEVEL = text("level", "What is ranked, each among its like", one_of=("link", "stretch", "road"))
RANKED = (
    LEVEL,
    text("asset", "The link's id, or the name of the stretch or the road"),
    NAME.but(optional=False),
    LENGTH,
    RANK,
    TIED,
)
CRITICAL_ROADS = twin(
    "critical_roads",
    "One row for each route, limit, and stretch between junctions or named road that could "
    "hasten it, {when}. Savings don't add up",
    ("route", "flow_loss_limit", "level", "asset"),
    (ROUTE, _LIMIT, *RANKED, DAYS_SAVED, geometry("Its links"), *SAVED_IN_HORIZON),
    may_be_empty=True,
    sampled=RANKS,
    rows_sampled=True,
)

BRIDGE_RISK = Contract(
    "results",
    "bridge_risk",
    "One row for each bridge that has curves. Figures are empty for one that is on no road",
    ("bridge",),
    (
        text("bridge", "Its name in the inventory, or else the id of its link"),
        NAME.but(optional=False),
        text("structure", "That whose curves it takes"),
        text("status", "Whether it is on a road", one_of=("joined", "off_network")),
        number("moved_m", "How far it is from the nearest road", "m", at_least=0),
        LINK_ID.but(optional=True),
        STRETCH,
        number("length_m", "Its length", "m", at_least=0, optional=True),
        fraction("closure_probability", "In one earthquake, its chance of closing", optional=True),
        _LINK_RISK[1].but(optional=True),
        rate("closures_per_year", "Over a source model", optional=True),
        *place("the bridge"),
        _CLOSED_IN_HORIZON,
    ),
    may_be_empty=True,
)

_DAYS = days("days", "Mean days lost, as `days_counted` says")
_CREW_DAYS = (
    _DAYS,
    number("days_saved", "By the last crew added; empty for the first", "days", optional=True),
    _DAYS.but(name="days_no_limit", meaning="With a crew for every job"),
)
CREW_SAVINGS = Contract(
    "results",
    "crew_savings",
    "One row for each number of crews near the step's own: in one earthquake, or else in a year",
    ("crews",),
    (
        integer("crews", "How many there are", at_least=1),
        text("crew_order", "The order in which they take jobs"),
        DAYS_COUNTED,
        *(
            column
            for figure in (*_CREW_DAYS, *map(in_horizon, _CREW_DAYS))
            for column in with_error(figure)
        ),
    ),
    sampled=("crew_order",),
)
CREW_PRIORITIES = Contract(
    "results",
    "crew_priorities",
    "One row for each stretch that crews take before others; none if they go by the job's length",
    ("stretch",),
    (
        STRETCH.but(meaning="The stretch between junctions", optional=False),
        integer("rank", "Its turn, from 1", at_least=1),
        number("priority", "The greatest goes first; it may be divided by a job's days", above=0),
        geometry("Its links"),
    ),
    may_be_empty=True,
    sampled=("rank", "priority"),
    rows_sampled=True,
)

CLOSURES_BY_DAY = Contract(
    "results",
    "closures_by_day",
    "One row for each day after a real earthquake: the places still closed, known or not",
    ("day",),
    (
        DAY,
        *with_error(number("closures", "Mean number", at_least=0)),
        *percentiles(number("p{}_closures", "The {}% point of the number", at_least=0)),
    ),
    (never_rises("closures", "day", ()),),
    may_be_empty=True,
)

TABLES = (
    CLOSURES_BY_DAY,
    *(ROUTE_CAPACITY, ROUTE_CUT, ROUTE_FLOW, ROUTE_CONTINUITY, ROUTE_RECOVERY, ROUTE_SAMPLES),
    *(LINK_RISK, ROAD_BOTTLENECKS, ROUTE_RECOVERY.annual, ROUTE_CONTINUITY.annual),
    *(ROAD_BOTTLENECKS.annual, *CRITICAL_ROADS.both, BRIDGE_RISK, CREW_SAVINGS, CREW_PRIORITIES),
)
