"""Loss, damage and stops in tables that every subject shares: in one earthquake, and in a year."""

from .columns import RETURN_PERIOD
from .contract import (
    Contract,
    days,
    fraction,
    geometry,
    integer,
    money,
    never_rises,
    not_above,
    number,
    percentiles,
    text,
    with_error,
)
from .curves import CAUSES
from .twins import Figure, Twin, chance, mean, twin

ALL = "(all)"
SUBJECT = text("subject", f"A line, a route, a group of assets or a plant; or {ALL}")

ANNUAL_LOSS = Contract(
    "results",
    "annual_loss",
    "One row for each subject and annual probability: its loss over all the earthquakes of a "
    "source model, added draw by draw",
    ("subject", "annual_probability"),
    (
        SUBJECT,
        fraction("annual_probability", "Probability that an earthquake exceeds loss in a year"),
        RETURN_PERIOD,
        *with_error(money("loss", "Loss in one earthquake")),
        *with_error(money("annual_expected_loss", "Mean loss; the same in each row", per="year")),
    ),
    (never_rises("loss", "annual_probability", ("subject",)),),
    may_be_empty=True,
)
SCENARIO_LOSS = Twin(
    "results",
    "scenario_loss",
    "One row for each subject: the distribution of its loss in one earthquake",
    ("subject",),
    (
        SUBJECT,
        *with_error(money("mean_loss", "Mean loss")),
        *percentiles(money("p{}_loss", "The loss that is not exceeded with the chance {}%")),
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
    annual=ANNUAL_LOSS,
    annual_names={"mean_loss": "annual_expected_loss"},
)

SCENARIO_DAMAGE = twin(
    "scenario_damage",
    "One row for each asset and state of damage, {when}. It is exact. For track or a row of piers "
    "the figures are each unit's, and a link's annual rate counts its closures",
    ("asset", "severity"),
    (
        text(
            "asset",
            "Its id: a line's segment and structure, a link, pier, section, pipe or component",
        ),
        text("name", "What its owner would call it", wording=True),
        text("state", "A state of damage"),
        integer("severity", "The state's order, from 1", at_least=1),
        chance("it is in this state or a worse one", exact=True),
        integer("rank", "1 for the asset that is likeliest to be damaged at all", at_least=1),
        geometry("Where it is", optional=True),
    ),
    annual_name="annual_damage",
    may_be_empty=True,
)
ANNUAL_DAMAGE = SCENARIO_DAMAGE.annual

INSPECTIONS = Contract(
    "results",
    "inspections",
    "One row for each thing to inspect after a real earthquake. It sets priorities, and clears "
    "nothing for use",
    ("rank",),
    (
        integer("rank", "By the chance of damage; what has been reported goes last", at_least=1),
        text("name", "A stretch, bridge, section, pier, pipe or component", wording=True),
        text(
            "worst", "The part of it that is likeliest to be damaged", optional=True, wording=True
        ),
        fraction(
            "probability",
            "The chance that it is damaged; for track or a row of piers, that of its worst unit",
        ),
        *(
            number(name, meaning, "JMA scale", at_least=0, optional=True)
            for name, meaning in (
                ("jma_intensity", "The map's greatest median on it"),
                ("p10_intensity", "The 10% point there; empty if the map has no scatter"),
                ("p90_intensity", "The 90% point there"),
            )
        ),
        text("reported", "What is known of it", one_of=("closed", "reopened"), optional=True),
        geometry("Where it is", optional=True),
        text(
            "cause",
            "The likeliest cause of that damage; empty if the step has only shaking",
            one_of=CAUSES,
            optional=True,
        ),
    ),
    may_be_empty=True,
)

_STOPPED = text("subject_type", "What it is", one_of=("line", "route", "plant", "place"))
SCENARIO_STOPS = Contract(
    "results",
    "scenario_stops",
    "One row for each line, route, plant or place: whether one earthquake stops it or cuts it off, "
    "and until when",
    ("subject_type", "subject"),
    (
        _STOPPED,
        text("subject", "Its name. A road route is judged at its loosest limit"),
        days("day", "The day of the latest reports, or else 0"),
        *with_error(fraction("probability", "The chance that it is stopped on that day")),
        *percentiles(
            days(
                "p{}_days", "The day after the earthquake by which it is back, with the chance {}%"
            )
        ),
    ),
    may_be_empty=True,
)

CAUSE = text("cause", "What did the damage", one_of=CAUSES)
_LOSS = money("mean_loss", "The mean loss from that cause")
_SHARE = fraction("share", "Its share of the subject's whole")
LOSS_BY_CAUSE = twin(
    "loss_by_cause",
    "One row for each subject and cause, {when}. A unit's loss goes to the cause that set it, and "
    "ties share it, so the causes add up",
    ("subject", "cause"),
    (SUBJECT, CAUSE, mean(_LOSS, "annual_expected_loss"), _SHARE),
    may_be_empty=True,
    sampled=("share",),
)
DAYS_BY_CAUSE = twin(
    "days_by_cause",
    "One row for each line, route, plant or place and each cause, {when}. A stop goes to the cause "
    "that set its length, and ties share it, so the causes add up",
    ("subject_type", "subject", "cause"),
    (
        _STOPPED.but(one_of=(*_STOPPED.one_of, "group")),
        text("subject", "Its name"),
        CAUSE,
        mean(days("expected_days", "The mean days stopped or cut off by that cause")),
        _SHARE,
    ),
    may_be_empty=True,
    sampled=("share",),
)
ASSET_CAUSES = twin(
    "asset_causes",
    "One row for each asset and each cause that can damage it, {when}, where a step has more "
    "causes than shaking. It is exact. For track or a row of piers the chance is each unit's",
    ("asset", "cause"),
    (
        text("asset", "Its id: a line's segment, a link, bridge, pier, section, pipe or component"),
        text("name", "What its owner would call it", wording=True),
        CAUSE,
        chance("that cause damages it, whatever the others do", exact=True),
        Figure(
            _LOSS.but(optional=True),
            money("annual_expected_loss", _LOSS.meaning, per="year", optional=True),
            exact=True,
        ),
        geometry("Where it is", optional=True),
    ),
    may_be_empty=True,
)
LOSS_TABLES = SCENARIO_LOSS, ANNUAL_LOSS, *LOSS_BY_CAUSE.both
DAMAGE_TABLES = (
    *SCENARIO_DAMAGE.both,
    SCENARIO_STOPS,
    INSPECTIONS,
    *DAYS_BY_CAUSE.both,
    *ASSET_CAUSES.both,
)
