"""Loss and damage in tables that every subject shares: in one earthquake, and in a year."""

from .contract import (
    Contract,
    fraction,
    geometry,
    integer,
    money,
    never_rises,
    not_above,
    number,
    text,
    with_error,
)

ALL = "(all)"
SUBJECT = text("subject", f"A line, a route, a group of assets or a plant; or {ALL}")

SCENARIO_LOSS = Contract(
    "results",
    "scenario_loss",
    "One row for each subject: the distribution of its loss in one earthquake",
    ("subject",),
    (
        SUBJECT,
        *with_error(money("mean_loss", "Mean loss")),
        *(
            column
            for level in (10, 50, 90)
            for column in with_error(
                money(f"p{level}_loss", f"The loss that is not exceeded with the chance {level}%")
            )
        ),
        *with_error(
            fraction(
                "no_damage_probability",
                "The chance that nothing is damaged; empty if damage is not drawn",
                optional=True,
            )
        ),
    ),
    (
        not_above("p10_loss can't exceed p50_loss", "p10_loss", "p50_loss"),
        not_above("p50_loss can't exceed p90_loss", "p50_loss", "p90_loss"),
    ),
    may_be_empty=True,
)

ANNUAL_LOSS = Contract(
    "results",
    "annual_loss",
    "One row for each subject and annual probability: its loss over all the earthquakes of a "
    "source model, added draw by draw",
    ("subject", "annual_probability"),
    (
        SUBJECT,
        fraction("annual_probability", "Probability that an earthquake exceeds loss in a year"),
        number("return_period_years", "One over the annual rate of exceedance", "years", above=0),
        *with_error(money("loss", "Loss in one earthquake")),
        *with_error(money("annual_expected_loss", "Mean loss; the same in each row", per="year")),
    ),
    (never_rises("loss", "annual_probability", ("subject",)),),
    may_be_empty=True,
)

_ASSET = (
    text(
        "asset", "Its id: a line's segment and structure, a link, pier, section, pipe or component"
    ),
    text("name", "What its owner would call it", wording=True),
    text("state", "A state of damage"),
    integer("severity", "The state's order, from 1", at_least=1),
)
_RANKED = (
    integer("rank", "1 for the asset that is likeliest to be damaged at all", at_least=1),
    geometry("Where it is", optional=True),
)

SCENARIO_DAMAGE = Contract(
    "results",
    "scenario_damage",
    "One row for each asset and state of damage, in one earthquake. It is exact",
    ("asset", "severity"),
    (
        *_ASSET,
        fraction(
            "probability",
            "The chance of this state or a worse one; for track or a row of piers, that of each "
            "unit",
        ),
        *_RANKED,
    ),
    may_be_empty=True,
)

ANNUAL_DAMAGE = Contract(
    "results",
    "annual_damage",
    "One row for each asset and state of damage, over a source model. It is exact",
    ("asset", "severity"),
    (
        *_ASSET,
        number(
            "annual_rate",
            "Earthquakes that bring this state or a worse one; for track or a row of piers, to "
            "each "
            "unit; for a link, its closures",
            "per year",
            at_least=0,
        ),
        fraction("annual_probability", "The chance of one or more in a year"),
        *_RANKED,
    ),
    may_be_empty=True,
)
LOSS_TABLES = SCENARIO_LOSS, ANNUAL_LOSS
DAMAGE_TABLES = SCENARIO_DAMAGE, ANNUAL_DAMAGE
