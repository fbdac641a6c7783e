"""Results of the analysis downtime."""

from ..contract import (
    MONEY,
    Contract,
    boolean,
    fraction,
    integer,
    money,
    never_falls,
    never_rises,
    number,
    text,
    with_error,
)
from ..earthquakes import ANNUAL_RATE, EVENT_ID
from ..intensity import MEASURE

_SCENARIO = text("scenario", "The earthquake")
_PLAN = text("plan", "Its measures, in alphabetical order and joined by +; or none")
_NODE = text("node", "A gate, component or route, with any back-up that the plan gives it")
_DAY = number("day", "Time since the earthquake", "days", at_least=0)
_DAYS = number("days", "Total time stopped", "days", at_least=0)
_KEY = ("scenario", "plan", "node")
_EXPECTED = number("expected_days", "Mean total time stopped", "days", at_least=0)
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
    (_SCENARIO, _PLAN, _NODE, _DAY, fraction("probability", "The chance of running on that day")),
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
        _DAY,
        fraction(
            "birnbaum",
            "The top's availability with the node forced to run, less that with it forced to stop",
        ),
        integer("rank", "1 for the day's greatest birnbaum"),
        number(
            "days_saved",
            "The top's expected days stopped that would go if the node could not stop; the same "
            "on every day",
            "days",
            at_least=0,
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
        *with_error(number("median_days", "Median total time stopped", "days", at_least=0)),
        *with_error(
            number(
                "p90_days",
                "The total that is not exceeded with probability 0.9",
                "days",
                at_least=0,
            )
        ),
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
        _DAY,
        *with_error(fraction("running", "The chance of running on that day")),
        *with_error(
            fraction(
                "total_within", "The chance of being stopped for that many days or less in all"
            )
        ),
    ),
    (never_falls("total_within", "day", _JOINT),),
)
ANNUAL_DOWNTIME = Contract(
    "results",
    "annual_downtime",
    "One row for each featured plan, over all the earthquakes of a source model",
    ("plan",),
    (
        _PLAN,
        *with_error(
            number("annual_expected_days", "Mean time stopped", "days per year", at_least=0)
        ),
        *with_error(
            money("annual_expected_loss", "That × loss_per_day", per="year", optional=True)
        ),
    ),
)
_A_YEAR = (
    _COST,
    money("annual_cost", "That as a level payment over the horizon", per="year"),
    *with_error(number("annual_expected_days", "Mean time stopped", "days per year", at_least=0)),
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
        *with_error(
            number(
                "annual_rate", "Rate of earthquakes that stop it for longer", "per year", at_least=0
            )
        ),
        *with_error(fraction("annual_probability", "The chance of one or more in a year")),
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
