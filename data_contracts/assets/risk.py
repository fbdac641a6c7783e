"""The annual risk of assets. Derailment, viaducts and sewers share most of these tables."""

from ..contract import (
    Contract,
    fraction,
    if_drawn,
    integer,
    money,
    never_falls,
    number,
    text,
)
from ..identifiers import FRACTILE, ROUTE
from ..intensity import MEASURE
from ..outcomes import ALL
from .inventory import PIPE, SECTION

_ASSET = text("asset", "The section, pier or pipe")
_GROUP = text("asset_group", f"The line, route or diameter, or {ALL}")
_KIND = text("consequence", "The kind of loss")
_ANNUAL = money("annual_expected_loss", "Mean loss", "year")
_LIFE = money("life_cycle_risk", "That over the step's years, discounted")
_PERIOD = number(
    "return_period_years", "One over the annual rate of a larger loss", "years", above=0
)
_LOSS = money("loss", "The least loss in one earthquake that is exceeded that rarely")
_PER_M = money("loss_per_m", "The same over its length", "m", optional=True)


_CLOSURE = (
    number("annual_rate", "Earthquakes that close it", "per year", at_least=0),
    number("annual_days_closed", "Expected time closed", "days per year", at_least=0),
    money("users_loss", "Users' expected loss, charged once an earthquake", "year"),
)

ASSET_RISK = Contract(
    "results",
    "asset_risk",
    "One row for each asset under each fractile. It is for one pier or section, as if it stood "
    "alone, so days closed add up only in group_risk",
    ("asset", "fractile"),
    (
        _ASSET,
        FRACTILE,
        _GROUP,
        text("site", "The hazard curve that it was given"),
        _ANNUAL,
        _LIFE,
        integer("rank", "By risk, from 1, under each fractile", at_least=1),
        money("loss_beyond_curve", "The most that shaking past the curve's end could add", "year"),
    ),
)
ASSET_STATES = Contract(
    "results",
    "asset_states",
    "One row for each state of damage of each asset under each fractile",
    (),
    (
        _ASSET,
        FRACTILE,
        text("state", "The state's name"),
        integer("severity", "Its order, from 0, the mildest"),
        number(
            "annual_rate",
            "Earthquakes that leave it in just this state; empty for state 0",
            "per year",
            at_least=0,
            optional=True,
        ),
        fraction("annual_probability", "Chance that it is the worst state of a year"),
        _ANNUAL,
    ),
)
ASSET_LOSSES = Contract(
    "results",
    "asset_losses",
    "One row for each kind of loss of each asset under each fractile",
    (),
    (_ASSET, FRACTILE, _KIND, _ANNUAL, _LIFE),
)
ASSET_LOSS_FUNCTIONS = Contract(
    "results",
    "asset_loss_functions",
    "One row for each asset and intensity",
    (),
    (
        _ASSET,
        MEASURE.but(meaning="The measure of intensity"),
        number("intensity", "Shaking at the asset; for a pipe, at the bedrock", "given by measure"),
        money("expected_loss", "Mean loss at it, the NEL"),
        money("pml", "Probable maximum loss, the step's quantile of a beta distribution"),
        money("pml_of_states", "The same quantile of the outcomes themselves"),
    ),
)
ASSET_RISK_CURVES = Contract(
    "results",
    "asset_risk_curves",
    "One row for each asset, fractile and return period",
    (),
    (_ASSET, FRACTILE, _PERIOD, _LOSS, _PER_M),
)
GROUP_RISK = Contract(
    "results",
    "group_risk",
    "One row for each group of assets, fractile, and kind of loss or total",
    ("asset_group", "fractile", "consequence"),
    (
        _GROUP,
        FRACTILE,
        _KIND.but(meaning="The kind of loss, or total"),
        _ANNUAL,
        _LIFE,
        money(
            "annual_loss_per_m", "Mean loss over the group's length", "m and year", optional=True
        ),
        if_drawn(_ANNUAL),
    ),
)
GROUP_RISK_CURVES = Contract(
    "results",
    "group_risk_curves",
    "One row for each of those and each return period: added draw by draw or, on hazard curves, as "
    "if all the assets suffer together",
    ("asset_group", "fractile", "consequence", "return_period_years"),
    (
        _GROUP,
        FRACTILE,
        _KIND.but(meaning="The kind of loss, or total"),
        _PERIOD,
        fraction("annual_probability", "Chance of a larger loss in a year"),
        _LOSS,
        _PER_M,
        if_drawn(_LOSS),
    ),
    (never_falls("loss", "return_period_years", ("asset_group", "fractile", "consequence")),),
)
COMMON = (
    *(ASSET_RISK, ASSET_STATES, ASSET_LOSSES, ASSET_LOSS_FUNCTIONS, ASSET_RISK_CURVES),
    *(GROUP_RISK, GROUP_RISK_CURVES),
)

DERAILMENTS = Contract(
    "results",
    "derailments",
    "One row for each section under each fractile",
    ("section", "fractile"),
    (
        SECTION,
        FRACTILE,
        fraction("presence", "Share of the time with a train in it"),
        number("derailing_ductility", "Ductility that shakes a train off", above=0, optional=True),
        number("by_shaking", "Derailments by shaking", "per year", at_least=0),
        number("by_running_in", "Derailments by running into damage", "per year", at_least=0),
        number("deaths", "Expected deaths, crew and passengers", "people per year", at_least=0),
        number("injuries", "Expected injuries", "people per year", at_least=0),
    ),
)
ROUTE_CLOSURE = Contract(
    "results",
    "route_closure",
    "One row for each route under each fractile",
    ("route", "fractile"),
    (
        ROUTE,
        FRACTILE,
        integer("piers", "Its piers", at_least=1),
        *_CLOSURE,
        money("users_loss_by_pier", "The same if it were charged to every pier; too much", "year"),
        *map(if_drawn, _CLOSURE),
    ),
)
PIPE_RESPONSE = Contract(
    "results",
    "pipe_response",
    "One row for each pipe: its ground, and its fragility in bedrock PGA",
    ("pipe",),
    (
        PIPE,
        number("ground_period_s", "Natural period of its soil, Ts", "s", above=0),
        number("wavelength_m", "Wavelength of the ground's motion, L", "m", above=0),
        number("displacement_mm_per_gal", "Of the ground at its depth", "mm per cm/s²", above=0),
        number("opening_mm_per_gal", "Of a joint", "mm per cm/s²", above=0),
        number("rank_b_median_gal", "Shaking that brings half to rank b", "cm/s²", above=0),
        number("rank_a_median_gal", "And to rank a", "cm/s²", above=0),
        number("beta", "Standard deviation of the natural log of those", above=0),
    ),
)
