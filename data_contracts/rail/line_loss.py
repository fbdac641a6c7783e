"""Results of the analysis line_loss: the cost of repairs, and how long trains stop."""

from typing import NamedTuple

from ..columns import (
    ANNUAL_RATE,
    DEPTH,
    EVENT_ID,
    LINE,
    MW,
    RETURN_PERIOD,
    SOURCE_ID,
    STRUCTURE,
    STRUCTURE_AS_WRITTEN,
    TYPE,
)
from ..contract import (
    Column,
    Contract,
    Rule,
    boolean,
    days,
    fraction,
    geometry,
    if_drawn,
    integer,
    money,
    never_falls,
    never_rises,
    number,
    place,
    sums_to_one,
    text,
    with_error,
)
from ..twins import Figure, chance, mean, twin
from .stations import STRETCH, STRETCH_KEY, STRETCH_KM

_CURVE = text(
    "curve",
    "No scatter, the 50% or 90% risk curve, or all samples pooled (price from this one)",
    one_of=("median_motion", "p50", "p90", "mean"),
)
_SEGMENT = integer("segment", "The segment's number along its line, from 1")
_INTEGRATED = money("annual_expected_loss", "Expected loss, by direct integration", per="year")
_SHARES = (
    fraction("share_of_line", "Its share of the line's expected loss"),
    fraction(
        "share_of_portfolio",
        "Its share of the expected loss of all lines, in which shared track counts once",
    ),
)
_SHARE_RULES = (
    sums_to_one("share_of_line", ("line",), or_zero=True),
    sums_to_one("share_of_portfolio", or_zero=True),
)


class LossTables(NamedTuple):
    """These tables exist both for each line and for all lines together."""

    risk: Contract
    curves: Contract
    events: Contract
    summary: Contract


def _tables(prefix: str, subject: str, by: tuple[Column, ...]) -> LossTables:
    key = tuple(column.name for column in by)
    risk = Contract(
        "results",
        f"{prefix}_risk",
        f"One row for each curve and confidence of {subject}",
        (*key, "curve", "confidence"),
        (
            *by,
            _CURVE,
            fraction("confidence", "The confidence of the two tail measures"),
            *with_error(money("annual_expected_loss", "Area under the rate curve", per="year")),
            *with_error(
                money(
                    "value_at_risk",
                    "Least loss that an earthquake exceeds in a year "
                    "with probability 1 − confidence or less",
                )
            ),
            *with_error(
                money(
                    "tail_value_at_risk",
                    "Mean of value_at_risk over confidences from this one to 1",
                )
            ),
        ),
        (
            never_falls("value_at_risk", "confidence", (*key, "curve")),
            Rule(
                "tail_value_at_risk can't be below value_at_risk",
                ("tail_value_at_risk", "value_at_risk"),
                lambda f: f.tail_value_at_risk < f.value_at_risk * (1 - 1e-6),
            ),
        ),
    )
    curves = Contract(
        "results",
        f"{prefix}_loss_curves",
        f"One row for each point of each curve of {subject}",
        (*key, "curve", "annual_probability"),
        (
            *by,
            _CURVE,
            fraction("annual_probability", "Probability that an earthquake exceeds loss in a year"),
            RETURN_PERIOD,
            *with_error(money("loss", "Loss in one earthquake")),
        ),
        (never_rises("loss", "annual_probability", (*key, "curve")),),
    )
    events = Contract(
        "results",
        f"{prefix}_event_losses",
        f"One row for each rupture that harms {subject}, less the least, which together carry a "
        "millionth of its expected loss",
        (*key, "event_id"),
        (
            *by,
            EVENT_ID,
            ANNUAL_RATE,
            money("median_motion_loss", "Loss if shaking is at its median everywhere"),
            money("mean_loss", "Mean loss over the scatter of shaking, by direct integration"),
            money(
                "loss_sd",
                "Standard deviation of the sampled losses; empty if the rupture was not sampled",
                optional=True,
            ),
            money("loss_sd_se", "Standard error of loss_sd from sampling", optional=True),
        ),
        may_be_empty=True,
        sampled=("loss_sd",),
        rows_sampled=True,
    )
    summary = Contract(
        "results",
        f"{prefix}_summary",
        f"One row for {subject}",
        key,
        (
            *by,
            number("length_km", "Length of track", "km", above=0),
            integer("segments", "Number of segments"),
            money("largest_loss", "Loss if all of it is in its worst state"),
            _INTEGRATED,
            money(
                "unsampled_annual_loss", "The part of it that screening left unsampled", per="year"
            ),
            money(
                "unsampled_ceiling_loss",
                "The most that an unsampled rupture can lose. Above it, screening changes no curve",
            ),
            if_drawn(_INTEGRATED),
        ),
        sampled=("unsampled_annual_loss", "unsampled_ceiling_loss"),
    )
    return LossTables(risk, curves, events, summary)


LINE_TABLES = _tables("line", "each line", (LINE,))
PORTFOLIO_TABLES = _tables("portfolio", "all lines together", ())

EVENTS = Contract(
    "results",
    "events",
    "One row for each rupture in an event loss table",
    ("event_id",),
    (
        EVENT_ID,
        SOURCE_ID,
        ANNUAL_RATE,
        MW,
        TYPE,
        *place("its centre"),
        DEPTH,
        number(
            "distance_km", "Shortest distance from the rupture to what is at risk", "km", at_least=0
        ),
        boolean("sampled", "False if it stood in every sample with its mean loss"),
    ),
    may_be_empty=True,
    sampled=("sampled",),
    rows_sampled=True,
)

SOURCE_RISK = Contract(
    "results",
    "source_risk",
    "One row for each source that harms each line",
    ("line", "source_id"),
    (
        LINE,
        SOURCE_ID,
        text("source_name", "The source's name", optional=True),
        _INTEGRATED,
        *_SHARES,
        money(
            "shared_loss",
            "The part of that loss on track that another line counts in the totals; empty if no "
            "track is shared",
            per="year",
            optional=True,
        ),
    ),
    _SHARE_RULES,
    may_be_empty=True,
    rows_sampled=True,
)

SEGMENT_RISK = Contract(
    "results",
    "segment_risk",
    "One row for each segment of each line",
    ("line", "segment"),
    (
        LINE,
        _SEGMENT,
        number(
            "start_km", "Its kilometre post; with no stations, the length of track before it", "km"
        ),
        number("length_m", "The segment's length", "m", above=0),
        *place("its midpoint, where it is shaken"),
        STRUCTURE.but(optional=True, meaning="Its structure; empty if it takes the pooled shares"),
        number("amplification", "Surface PGV over bedrock PGV", "ratio", above=0),
        _INTEGRATED,
        *_SHARES,
        geometry("The segment"),
        *(column.but(optional=True) for column in STRETCH),
        STRUCTURE_AS_WRITTEN,
    ),
    _SHARE_RULES,
)

STRETCH_RISK = Contract(
    "results",
    "stretch_risk",
    "One row for each stretch between stations",
    STRETCH_KEY,
    (LINE, *STRETCH, *STRETCH_KM, _INTEGRATED, *_SHARES, geometry("The stretch")),
    _SHARE_RULES,
    may_be_empty=True,
)

SEGMENT_HAZARD = Contract(
    "results",
    "segment_hazard",
    "One row for each segment and return period. Segments reach these values in different "
    "earthquakes, so their sum is not the line's loss at that return period",
    ("line", "segment", "return_period_years"),
    (
        LINE,
        _SEGMENT,
        RETURN_PERIOD,
        number(
            "bedrock_pgv_cm_s",
            "PGV on bedrock of Vs 400 m/s; 0 if no shaking is that frequent. Imported fields have "
            "no bedrock, so with them it is the surface's",
            "cm/s",
            at_least=0,
        ),
        number("surface_pgv_cm_s", "PGV at the surface", "cm/s", at_least=0),
        money("loss", "The segment's expected loss at that PGV"),
        geometry("The segment"),
    ),
    tuple(
        never_falls(column, "return_period_years", ("line", "segment"))
        for column in ("bedrock_pgv_cm_s", "loss")
    ),
)

TABLES = (
    *LINE_TABLES,
    *PORTFOLIO_TABLES,
    EVENTS,
    SOURCE_RISK,
    SEGMENT_RISK,
    SEGMENT_HAZARD,
    STRETCH_RISK,
)


def _suspension(fares_meaning: str) -> tuple[Figure, ...]:
    amounts = (
        days("expected_days", "Mean time stopped"),
        money("lost_fares", f"{fares_meaning}; empty with no fares_per_day", optional=True),
    )
    unlimited = (
        mean(
            amount.but(
                name=f"{amount.name}_unlimited", meaning="The same with a crew for every job"
            ),
            f"{amount.name}_per_year_unlimited",
        )
        for amount in amounts
    )
    return chance("it stops", "stops_per_year"), *map(mean, amounts), *unlimited


LINE_SUSPENSION = twin(
    "line_suspension",
    "One row for each line, {when}. It is stopped while any of its stretches is",
    ("line",),
    (LINE, *_suspension("Mean fares lost, each day's once")),
)
STRETCH_SUSPENSION = twin(
    "stretch_suspension",
    "One row for each stretch between two stations, {when}",
    STRETCH_KEY,
    (
        LINE,
        *STRETCH,
        *STRETCH_KM,
        *_suspension("Mean fares lost, less those of through passengers"),
        geometry("The track"),
    ),
)
SUSPENSION_TABLES = (*LINE_SUSPENSION.both, *STRETCH_SUSPENSION.both)
