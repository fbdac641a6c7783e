"""Networks that carry traffic, their demand, and what closing a route costs its users."""

from .columns import ROUTE
from .contract import MONEY, Contract, Rule, all_or_none, boolean, integer, money, number, text
from .names import Naming

NODES = Naming("node")
_LINK = text(
    "link_id", "The link's name; else its two nodes joined by -", japanese="リンクID リンク番号"
)
_SPEEDS = ("free_speed_km_h", "capacity_speed_km_h", "jam_speed_km_h")
_SIGNALS = ("signals", "cycle_s", "green_share")
_CASE = text("closure", "The route that is closed, or none")
_PERIOD = text("period", "The part of the day")

LINKS = Contract(
    "inputs",
    "traffic_links",
    "One row for each one-way link",
    ("link_id",),
    (
        _LINK.but(optional=True),
        text("from_node", "Where it starts", naming=NODES),
        text("to_node", "Where it ends", naming=NODES),
        boolean("from_zone", "Whether no path may pass through its first node", optional=True),
        number(
            "capacity_veh_h",
            "Capacity, all lanes",
            "vehicles an hour",
            above=0,
            japanese_with_unit="交通容量",
        ),
        number(
            "length_km",
            "Length",
            "km",
            at_least=0,
            at_most=1000,
            optional=True,
            hint="Is it in metres?",
            japanese_with_unit="延長 路線延長 規制延長 営業キロ 長さ 断層長さ",
        ),
        number(
            "free_flow_min",
            "Time when empty; else from length and speed",
            "minutes",
            at_least=0,
            optional=True,
        ),
        number("b", "Time grows by this times saturation to the power", at_least=0, optional=True),
        number("power", "That power", at_least=0, at_most=20, optional=True),
        *(
            number(
                name,
                f"In place of those two, the speed {when}",
                "km/h",
                above=0,
                at_most=200,
                optional=True,
            )
            for name, when in zip(_SPEEDS, ("when empty", "at capacity", "in a jam"), strict=True)
        ),
        integer("signals", "Traffic signals along it", optional=True),
        number("cycle_s", "Their cycle", "s", above=0, at_most=600, optional=True),
        number(
            "green_share",
            "The share of it that is green",
            "0 to 1",
            above=0,
            at_most=0.99,
            optional=True,
        ),
        number(
            "background_veh_h",
            "Traffic on it besides the demand",
            "vehicles an hour",
            at_least=0,
            optional=True,
        ),
    ),
    (
        all_or_none("a power curve", ("b", "power")),
        all_or_none("a flow-speed curve", _SPEEDS),
        Rule(
            "a link needs either b and power, or the three speeds",
            ("b", "free_speed_km_h"),
            lambda f: f.b.isna() == f.free_speed_km_h.isna(),
        ),
        Rule(
            "a link needs free_flow_min, or length_km with the speeds",
            ("free_flow_min", "length_km"),
            lambda f: f.free_flow_min.isna(),
        ),
        Rule(
            "speed must not rise with flow",
            _SPEEDS,
            lambda f: (f[list(_SPEEDS)].diff(axis=1) > 0).any(axis=1),
        ),
        Rule(
            "signals need their number, cycle_s and green_share",
            _SIGNALS,
            lambda f: (
                ((f.signals > 0).fillna(False) & f[list(_SIGNALS)].isna().any(axis=1))
                | (f.signals.isna() & f.cycle_s.notna())
            ),
        ),
    ),
)

DEMAND = Contract(
    "inputs",
    "traffic_demand",
    "One row for each origin and destination",
    ("origin", "destination"),
    (
        text("origin", "The node where the trips start", naming=NODES, refers=True),
        text("destination", "The node where they end", naming=NODES, refers=True),
        number("veh_h", "The trips", "vehicles an hour", at_least=0),
    ),
)

LINK_FLOWS = Contract(
    "results",
    "link_flows",
    "One row for each link in each period, with each route closed and with none",
    ("closure", "period", "link_id"),
    (
        _CASE,
        _PERIOD,
        _LINK,
        number("veh_h", "Flow, with any background", "vehicles an hour", at_least=0),
        number(
            "minutes",
            "Time to travel it; empty if it is closed",
            "minutes",
            at_least=0,
            optional=True,
        ),
        number("saturation", "Flow over capacity", at_least=0),
    ),
)

ASSIGNMENTS = Contract(
    "results",
    "traffic_assignments",
    "One row for each period, with each route closed and with none",
    ("closure", "period"),
    (
        _CASE,
        _PERIOD,
        number("vehicle_minutes", "Flow times time, over all links", "minutes an hour", at_least=0),
        number("vehicle_km", "Flow times length", "km an hour", at_least=0, optional=True),
        number("lost_veh_h", "Trips left with no path", "vehicles an hour", at_least=0),
        number("relative_gap", "Share of time that quickest paths would save", at_least=0),
        integer("iterations", "Iterations, or increments"),
    ),
)

USER_COSTS = {
    "travel_time": "Added time",
    "running_cost": "Added distance",
    "unreliability": "Added spread of time",
    "lost_trips": "Trips left with no path",
}
CLOSURE_COST = Contract(
    "results",
    "closure_cost",
    "One row for each route: what a day of closing it costs road users",
    ("route",),
    (
        ROUTE,
        *(number(name, meaning, f"{MONEY} per day") for name, meaning in USER_COSTS.items()),
        money("total", "Their sum", "day").but(at_least=None),
    ),
)
