"""Works that could be done, and the programmes of them that budgets should buy."""

from .columns import FRACTILE, LINE
from .contract import (
    MONEY,
    Contract,
    Rule,
    fraction,
    geometry,
    if_drawn,
    integer,
    money,
    number,
    text,
    with_error,
)
from .horizon import in_horizon

_A_YEAR = f"{MONEY} per year"
DAYS_COUNTED = text(
    "days_counted",
    "What its days are added over: the people or the places that are cut off, or the routes",
    one_of=("person_days", "place_days", "route_days"),
)


def unit_of_days(days_counted: str, annual: bool) -> str:
    unit = "days" if days_counted == "route_days" else days_counted.replace("_", "-")
    return unit + " a year" * annual


_ASSET = text(
    "asset", "The section, pier, pipe, bridge or road, or a line's structures between two stations"
)
_AVOIDED = number("annual_loss_avoided", "Fall in annual expected loss", _A_YEAR)
_RETROFIT = text("retrofit", "The retrofit's name")
_COST = money("cost", "What it costs")
_WORTH = (
    _COST,
    _AVOIDED,
    number("risk_avoided", "Fall in life-cycle risk", MONEY),
    number("benefit_cost_ratio", "That over the cost"),
    integer("rank", "By that ratio, from 1, under each fractile", at_least=1),
    if_drawn(_AVOIDED),
)
RETROFIT_RANKING = Contract(
    "results",
    "retrofit_ranking",
    "One row for each retrofit of each asset under each fractile, were it the only work done, and "
    "with no limit of crews",
    (),
    (_RETROFIT, _ASSET, FRACTILE, *_WORTH),
)
RETROFIT_TOTALS = Contract(
    "results",
    "retrofit_totals",
    "One row for each retrofit under each fractile, done to all of its assets",
    ("retrofit", "fractile"),
    (_RETROFIT, FRACTILE, integer("assets", "Rows that it is done to", at_least=1), *_WORTH),
)

_BUDGET = money("budget", "The most that may be spent")
_SAVING = number(
    "annual_saving",
    "Fall in annual expected loss, with stops; empty for roads, which are judged in days",
    _A_YEAR,
    optional=True,
)
_NET = number(
    "net_benefit",
    "The saving over the step's years, discounted, less the cost",
    MONEY,
    optional=True,
)
_DAYS = number(
    "days_saved",
    "For roads, the fall in mean days: in one earthquake, or a year",
    "days",
    optional=True,
)
_IN_DAYS = DAYS_COUNTED.but(optional=True), *with_error(_DAYS)
_BEFORE = _DAYS.but(name="days_before", meaning="The mean days with no works")
_RATIO = number("benefit_cost_ratio", "The discounted saving over the cost", optional=True)
_WITHIN = Rule(
    "cost can't exceed the budget", ("cost", "budget"), lambda f: f.cost > f.budget * (1 + 1e-9)
)
_TAIL = (
    money(
        "value_at_risk",
        "The year's largest loss that is not exceeded with that confidence",
        optional=True,
    ),
    money("tail_value_at_risk", "The mean of that loss in the worse years", optional=True),
)

PROGRAMMES = Contract(
    "results",
    "programmes",
    "One row for each budget: the works with the greatest net benefit within it, or for roads the "
    "most days saved within the horizon, evaluated whole",
    ("budget",),
    (
        _BUDGET,
        integer("works", "How many works it has; 0 if none that it can buy pays for itself"),
        _COST,
        *with_error(_SAVING),
        _SAVING.but(
            name="annual_saving_in_stops",
            meaning="The part of it that is fares or users' losses, where a day has a price",
            optional=True,
        ),
        _RATIO,
        _NET,
        money(
            "shortfall_at_most",
            "How much more net benefit the best programme could have; 0 if this is the best, and "
            "empty if that is not known",
            optional=True,
        ),
        *with_error(
            number(
                "annual_days_saved",
                "Fall in the days stopped, added over the lines, routes or plants",
                "days per year",
                optional=True,
            )
        ),
        money(
            "annual_expected_loss_before",
            "Mean loss with no works, with stops",
            "year",
            optional=True,
        ),
        *with_error(money("annual_expected_loss", "That which remains", "year", optional=True)),
        fraction("confidence", "Of the tail's figures", optional=True),
        *(
            column
            for figure in _TAIL
            for column in (
                *with_error(
                    figure.but(
                        name=f"{figure.name}_before", meaning=f"{figure.meaning}, with no works"
                    )
                ),
                *with_error(figure.but(meaning="That which remains")),
            )
        ),
        *_IN_DAYS,
        *with_error(_BEFORE),
        _DAYS.but(
            name="days_short_at_most",
            meaning="How many more the best programme could save, of the days that it is chosen "
            "on: what all the works together would, less this one's; 0 if every programme was "
            "tried",
        ),
        _DAYS.but(name="days_short_estimate", meaning="A guess at how many more it does save"),
        *with_error(in_horizon(_DAYS)),
        *with_error(in_horizon(_BEFORE)),
    ),
    (_WITHIN,),
    sampled=(
        "days_short_at_most",
        "days_short_estimate",
        "works",
        "annual_saving_in_stops",
        "cost",
        "benefit_cost_ratio",
        "net_benefit",
        "shortfall_at_most",
        "annual_expected_loss_before",
    ),
)
PROGRAMME_WORKS = Contract(
    "results",
    "programme_works",
    "One row for each work in each budget's programme",
    ("budget", "asset"),
    (
        _BUDGET,
        integer("rank", "By benefit over cost, from 1, within the programme", at_least=1),
        _RETROFIT.but(meaning="The retrofit or the measure"),
        _ASSET.but(meaning=f"{_ASSET.meaning}; or the measure"),
        text("name", "What its owner would call that"),
        LINE.but(optional=True),
        text("from_station", "The station before it, on a line", optional=True),
        text("to_station", "The station after it", optional=True),
        number("from_km", "The kilometre post at which its structure begins", "km", optional=True),
        number("to_km", "That at which the last of it ends", "km", optional=True),
        number("length_m", "The length that is strengthened", "m", above=0, optional=True),
        _COST,
        _SAVING.but(meaning="Its part of the programme's saving; the parts add up"),
        _RATIO,
        geometry("Where it is", optional=True),
        _DAYS.but(meaning="For roads, its part of the programme's days saved; the parts add up"),
        in_horizon(_DAYS),
    ),
    may_be_empty=True,
    sampled=(
        *("rank", "retrofit", "length_m", "cost"),
        *("annual_saving", "benefit_cost_ratio", "days_saved", "days_saved_in_horizon"),
    ),
    rows_sampled=True,
)
SAVING_CURVE = Contract(
    "results",
    "saving_curve",
    "One row for each of the step's budgets, and for others up to that beyond which nothing pays",
    ("budget",),
    (_BUDGET, _COST, *with_error(_SAVING), _NET, *_IN_DAYS, *with_error(in_horizon(_DAYS))),
    (_WITHIN,),
    sampled=("cost", "net_benefit"),
    rows_sampled=True,
)
PROGRAMME_SCENARIOS = Contract(
    "results",
    "programme_scenarios",
    "One row for each budget, named earthquake and line: what the programme saves if that happens",
    ("budget", "scenario", "line"),
    (
        _BUDGET,
        text("scenario", "The step that maps the earthquake"),
        LINE,
        *(
            column
            for name, meaning in (
                ("days_before", "Mean days for which any of the line is stopped, with no works"),
                ("days_after", "And with the programme"),
                ("days_saved", "The difference, on the same draws"),
            )
            for column in with_error(number(name, meaning, "days"))
        ),
        *with_error(
            number(
                "days_before_no_scatter",
                "days_before at a scenario's median shaking, as `shaking` takes it; empty for a "
                "map or fields, which are taken as they are",
                "days",
                optional=True,
            )
        ),
    ),
)
PROGRAMME_TABLES = PROGRAMMES, PROGRAMME_WORKS, SAVING_CURVE
RETROFIT_TABLES = RETROFIT_RANKING, RETROFIT_TOTALS, *PROGRAMME_TABLES
