"""The tables of facilities and supply chains: components, fault trees, and downtime."""

from dataclasses import replace
from typing import Any

from .columns import ANNUAL_RATE, BETA, CURVE, DAY, EVENT_ID, MEASURE, MEDIAN, SITE, STRUCTURE
from .contract import (
    MONEY,
    Contract,
    Rule,
    all_or_none,
    boolean,
    days,
    fraction,
    integer,
    money,
    never_falls,
    never_rises,
    number,
    text,
    with_error,
)
from .curves import IN_CM, curve_set, in_metres
from .names import Naming
from .twins import chance

_DURATION = ["days_median", "days_beta"]


COMPONENTS = Contract(
    "inputs",
    "components",
    "One row for each thing that can stop",
    ("component",),
    (
        text(
            "component",
            "Its name in the tree",
            japanese="要素 構成要素 設備名",
            naming=Naming("component"),
        ),
        SITE.but(refers=True),
        text(
            "type",
            "Something repaired, something that runs out, or a port of Torisawa's table 6-3",
            one_of=("repairable", "stock", "port"),
            japanese="種別 種類 タイプ 土質 土質区分",
            translated={"stock": "在庫", "port": "港湾"},
        ),
        *(
            column.but(optional=True)
            for column in (MEASURE, MEDIAN.but(meaning="Intensity that stops half of them"), BETA)
        ),
        STRUCTURE.but(
            optional=True,
            refers=True,
            meaning="In place of those three, a structure of the step's fitted fragility",
        ),
        text(
            "state",
            "The fitted state at which it stops; 1 if empty",
            optional=True,
            japanese="被害区分 被害状態 被害程度 損傷度 被災度 損傷レベル",
            naming=Naming("state"),
            refers=True,
        ),
        number(
            "response_factor",
            "What it feels over the site's intensity; 1 if empty",
            "ratio",
            above=0,
            optional=True,
        ),
        number(
            "days_median",
            "Median time to repair it, or that a stock lasts",
            "days",
            above=0,
            at_most=36_500,
            optional=True,
            japanese="復旧日数 復旧日数中央値",
        ),
        number(
            "days_beta",
            "Standard deviation of the natural log of that time",
            above=0,
            at_most=4,
            optional=True,
        ),
    ),
    (
        all_or_none("a curve", CURVE),
        Rule(
            "a component needs either a curve or a structure",
            ("median", "structure"),
            lambda f: (
                f["type"].isin(["repairable", "stock"]) & (f["median"].isna() == f.structure.isna())
            ),
        ),
        Rule(
            "a component needs days_median and days_beta",
            tuple(_DURATION),
            lambda f: f["type"].isin(["repairable", "stock"]) & f[_DURATION].isna().any(axis=1),
        ),
        Rule(
            "a port's curves and times are built in, and must be left empty",
            ("type", "median", "days_median", "structure", "response_factor"),
            lambda f: (
                (f["type"] == "port")
                & (
                    f[[*CURVE, *_DURATION, "structure"]].notna().any(axis=1)
                    | (f.response_factor.fillna(1) != 1)
                )
            ),
        ),
        Rule(
            "a response factor multiplies an amplitude, which JMA intensity is not",
            ("response_factor", "measure"),
            lambda f: (f.measure == "jma_intensity") & (f.response_factor.fillna(1) != 1),
        ),
    ),
)

_CURVE_IN = COMPONENTS.only("measure")[0]
COMPONENTS_BY_CAUSE = Contract(
    "inputs",
    "components_by_cause",
    "One row for each component's curve for ground displacement, or for water beside shaking's",
    ("component", "measure"),
    tuple(
        column.but(one_of=("pgd_cm", "depth_m"), optional=False) if column is _CURVE_IN else column
        for column in COMPONENTS.columns
    ),
    may_be_empty=True,
)


def _differs(rows: Any, columns: list[str]) -> Any:
    return (rows.groupby(rows.component.fillna(""))[columns].transform("nunique") > 1).any(axis=1)


# The file, which holds the rows of both tables.
COMPONENTS_AS_READ = replace(
    COMPONENTS,
    key=(),
    identity=("component", "measure"),
    columns=tuple(
        column.but(one_of=(*column.one_of, "pgd_cm")) if column is _CURVE_IN else column
        for column in COMPONENTS.columns
    ),
    rules=(
        Rule(
            "a component must not repeat, but for one more row in pgd_cm and one in depth_m",
            ("component",),
            lambda f: f.assign(own=curve_set(f)).duplicated(["component", "own"], keep=False),
            unique=True,
        ),
        *COMPONENTS.rules,
        Rule(
            "a component's rows must have one site and one type",
            ("component", "site", "type"),
            lambda f: _differs(f, ["site", "type"]),
        ),
        Rule(
            "a stock's rows must agree on how long it lasts",
            ("component", *_DURATION),
            lambda f: (f["type"] == "stock") & _differs(f, _DURATION),
        ),
        IN_CM,
        in_metres("component"),
    ),
)


_GATE = text("gate", "The gate's name")
GATES = Contract(
    "inputs",
    "fault_tree_gates",
    "One row for each gate",
    ("gate",),
    (
        _GATE,
        text("operator", "Its logic", one_of=("and", "or", "atleast", "not", "xor", "nand", "nor")),
        integer("k", "The vote of an atleast gate", at_least=1, optional=True),
        integer("inputs", "Its number of inputs", at_least=1),
    ),
    (
        Rule(
            "a vote can't be larger than its inputs",
            ("k", "inputs", "gate"),
            lambda f: f.k > f.inputs,
        ),
        Rule(
            "a not gate has one input",
            ("operator", "inputs", "gate"),
            lambda f: (f.operator == "not") & (f.inputs != 1),
        ),
    ),
)
GATE_INPUTS = Contract(
    "inputs",
    "fault_tree_inputs",
    "One row for each input of each gate",
    ("gate", "position"),
    (
        _GATE,
        integer("position", "Its place among the gate's inputs"),
        text("input", "A gate or an event"),
    ),
)
_EVENT = text("event", "The basic event's name")
_PROBABILITY = fraction("probability", "The chance that it occurs", japanese="超過確率")
BASIC_EVENTS = Contract(
    "inputs",
    "fault_tree_events",
    "One row for each basic event, or house event",
    ("event",),
    (_EVENT, _PROBABILITY),
)
TOP_EVENT = Contract(
    "results",
    "top_event",
    "One row: the exact probability of a fault tree's top event",
    (),
    (
        _GATE,
        _PROBABILITY,
        integer("events", "Basic events beneath it"),
        integer("diagram_nodes", "Size of its decision diagram"),
    ),
)
EVENT_IMPORTANCE = Contract(
    "results",
    "event_importance",
    "One row for each basic event beneath the top",
    ("event",),
    (
        _EVENT,
        _PROBABILITY,
        number(
            "birnbaum",
            "The top's probability if it occurs, less that if it doesn't",
            "-1 to 1",
            at_least=-1,
            at_most=1,
        ),
        integer("rank", "1 for the greatest birnbaum"),
        number(
            "criticality",
            "The share of the top's probability that would go if it could not occur",
            "ratio",
            optional=True,
        ),
        number(
            "risk_achievement_worth",
            "The top's probability if it occurs, over that as it is",
            "ratio",
            at_least=0,
            optional=True,
        ),
        number(
            "risk_reduction_worth",
            "The top's probability over that if it can't occur; empty if that is 0",
            "ratio",
            at_least=0,
            optional=True,
        ),
    ),
    may_be_empty=True,
)


_SCENARIO = text("scenario", "The earthquake")
_PLAN = text("plan", "Its measures, in alphabetical order and joined by +; or none")
_NODE = text("node", "A gate, component or route, with any back-up that the plan gives it")
_DAYS = days("days", "Total time stopped")
_KEY = ("scenario", "plan", "node")
_EXPECTED = days("expected_days", "Mean total time stopped")
_COST = money("cost", "What the plan's measures cost over the horizon")
_TOTAL = money("expected_total_cost", "cost, plus expected_days × loss_per_day", optional=True)
_LONGER = (
    *with_error(
        fraction("probability", "The chance of being stopped for more than so many days in all")
    ),
    text("method", "Stock makes it a matter for simulation", one_of=("exact", "simulated")),
)

AVAILABILITY = Contract(
    "results",
    "availability",
    "One row for each scenario, plan, node and day. With stock it may fall as well as rise",
    (*_KEY, "day"),
    (_SCENARIO, _PLAN, _NODE, DAY, fraction("probability", "The chance of running on that day")),
)
DOWNTIME = Contract(
    "results",
    "downtime",
    "One row for each scenario, plan and node",
    _KEY,
    (
        _SCENARIO,
        _PLAN,
        _NODE,
        _EXPECTED.but(
            optional=True,
            meaning="Mean total time stopped; empty if it stops for good, as a stock does",
        ),
    ),
)
STOPPAGE = Contract(
    "results",
    "stoppage",
    "One row for each scenario, plan, node and length of stoppage, with independent leaves",
    (*_KEY, "days"),
    (_SCENARIO, _PLAN, _NODE, _DAYS, *_LONGER),
    (never_rises("probability", "days", _KEY),),
)
STOPPAGE_CURVES = Contract(
    "results",
    "stoppage_curves",
    "One row for each featured plan, node, length of stoppage, and intensity at every site, with "
    "roads open",
    ("plan", "node", "days", "intensity"),
    (
        _PLAN,
        _NODE,
        _DAYS,
        MEASURE,
        number("intensity", "The intensity", "given by measure", at_least=0),
        *_LONGER,
    ),
    (never_rises("probability", "days", ("plan", "node", "intensity")),),
)
BOTTLENECKS = Contract(
    "results",
    "bottlenecks",
    "One row for each scenario, plan, node compared and day",
    (*_KEY, "day"),
    (
        _SCENARIO,
        _PLAN,
        _NODE,
        DAY,
        fraction(
            "birnbaum",
            "The top's availability with the node forced to run, less that with it forced to stop",
        ),
        integer("rank", "1 for the day's greatest birnbaum"),
        days(
            "days_saved",
            "The top's expected days stopped that would go if the node could not stop; the same "
            "on every day",
        ),
    ),
)
PLANS = Contract(
    "results",
    "plans",
    "One row for each scenario and plan evaluated",
    ("scenario", "plan"),
    (
        _SCENARIO,
        _PLAN,
        integer("measures", "How many measures it has"),
        _COST,
        _EXPECTED,
        _TOTAL,
        boolean("on_frontier", "Whether nothing as cheap stops for less"),
    ),
)
PLAN_CHOICES = Contract(
    "results",
    "plan_choices",
    "One row for each scenario and way of choosing, if that earthquake is sure to come",
    ("scenario", "criterion"),
    (
        _SCENARIO,
        text(
            "criterion",
            "The way of choosing",
            one_of=("least_days", "least_total_cost", "target", "stepwise"),
        ),
        _PLAN.but(optional=True, meaning="The plan chosen; empty if none meets the target"),
        _COST.but(optional=True),
        _EXPECTED.but(optional=True),
        _TOTAL,
        *with_error(
            fraction(
                "target_probability",
                "The chance of stopping for the target's days or less in all",
                optional=True,
            )
        ),
        boolean(
            "searched",
            "Whether the plans were searched, and not all evaluated, so that a better one may "
            "exist",
        ),
    ),
)
PLAN_STEPS = Contract(
    "results",
    "plan_steps",
    "One row for each step of Torisawa's choice of one measure at a time",
    ("scenario", "step"),
    (
        _SCENARIO,
        integer("step", "The step's number, from 1"),
        text("bottleneck", "The node that it addresses"),
        text("measure", "The measure taken"),
        _PLAN,
        _COST,
        _EXPECTED,
        _TOTAL,
    ),
    (never_rises("expected_days", "step", ("scenario",)),),
    may_be_empty=True,
)

_JOINT = ("scenario", "plan")
SIMULATED_DOWNTIME = Contract(
    "results",
    "simulated_downtime",
    "One row for each scenario and featured plan: the top, in the joint simulation",
    _JOINT,
    (
        _SCENARIO,
        _PLAN,
        *with_error(_EXPECTED),
        *with_error(days("median_days", "Median total time stopped")),
        *with_error(days("p90_days", "The total that is not exceeded with probability 0.9")),
    ),
)
SIMULATED_DAYS = Contract(
    "results",
    "simulated_days",
    "One row for each scenario, featured plan and day: the top's distribution in the joint "
    "simulation",
    (*_JOINT, "day"),
    (
        _SCENARIO,
        _PLAN,
        DAY,
        *with_error(fraction("running", "The chance of running on that day")),
        *with_error(
            fraction(
                "total_within", "The chance of being stopped for that many days or less in all"
            )
        ),
    ),
    (never_falls("total_within", "day", _JOINT),),
)
_ANNUAL_DAYS = with_error(
    number("annual_expected_days", "Mean time stopped", "days per year", at_least=0)
)
ANNUAL_DOWNTIME = Contract(
    "results",
    "annual_downtime",
    "One row for each featured plan, over all the earthquakes of a source model",
    ("plan",),
    (
        _PLAN,
        *_ANNUAL_DAYS,
        *with_error(
            money("annual_expected_loss", "That × loss_per_day", per="year", optional=True)
        ),
    ),
)
_A_YEAR = (
    _COST,
    money("annual_cost", "That as a level payment over the horizon", per="year"),
    *_ANNUAL_DAYS,
    *with_error(
        number("annual_saving", "Fall in expected loss", f"{MONEY} per year", optional=True)
    ),
    *with_error(
        money("annual_total_cost", "annual_cost, plus the expected loss", "year", optional=True)
    ),
    *with_error(
        fraction(
            "annual_probability",
            "The chance in a year of a stoppage longer than the target's days",
            optional=True,
        )
    ),
)
ANNUAL_PLANS = Contract(
    "results",
    "annual_plans",
    "One row for each plan evaluated over all the earthquakes of a source model",
    ("plan",),
    (_PLAN, *PLANS.only("measures"), *_A_YEAR),
    rows_sampled=True,
)
ANNUAL_PLAN_CHOICES = Contract(
    "results",
    "annual_plan_choices",
    "One row for each way of choosing over all the earthquakes. These are the plans to act on",
    ("criterion",),
    (
        text("criterion", "The way of choosing", one_of=("least_annual_cost", "target")),
        *PLAN_CHOICES.only("plan"),
        *(column.but(optional=True) for column in _A_YEAR),
        *PLAN_CHOICES.only("searched"),
    ),
    may_be_empty=True,
    sampled=("plan", "cost", "annual_cost"),
)
DOWNTIME_EXCEEDANCE = Contract(
    "results",
    "downtime_exceedance",
    "One row for each featured plan and length of stoppage, over a source model",
    ("plan", "days"),
    (
        _PLAN,
        _DAYS,
        money("loss", "days × loss_per_day", optional=True),
        *chance("it stops for longer").columns(annual=True),
    ),
    (never_rises("annual_rate", "days", ("plan",)),),
)
DOWNTIME_EVENT_LOSSES = Contract(
    "results",
    "downtime_event_losses",
    "One row for each featured plan and each rupture that stopped it in some sample",
    ("plan", "event_id"),
    (
        _PLAN,
        EVENT_ID,
        ANNUAL_RATE,
        integer("samples", "How many times the rupture was simulated", at_least=2),
        fraction("chance_of_loss", "The share of them with any stoppage"),
        *with_error(money("mean_loss", "Mean of days stopped × loss_per_day")),
        money("loss_sd", "Its standard deviation"),
        money("largest_loss", "The greatest in any of them"),
    ),
    may_be_empty=True,
    # A rupture may have so few samples that even its mean's error is rough.
    sampled=("samples", "chance_of_loss", "mean_loss", "loss_sd", "largest_loss"),
    rows_sampled=True,
)

TABLES = (
    AVAILABILITY,
    DOWNTIME,
    STOPPAGE,
    STOPPAGE_CURVES,
    BOTTLENECKS,
    PLANS,
    PLAN_CHOICES,
    PLAN_STEPS,
    SIMULATED_DOWNTIME,
    SIMULATED_DAYS,
    ANNUAL_DOWNTIME,
    ANNUAL_PLANS,
    ANNUAL_PLAN_CHOICES,
    DOWNTIME_EXCEEDANCE,
    DOWNTIME_EVENT_LOSSES,
)
