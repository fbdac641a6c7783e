"""What a real earthquake did, and how a forecast of it fared."""

from .contract import (
    Column,
    Contract,
    Rule,
    any_of,
    boolean,
    days,
    fraction,
    integer,
    number,
    percentiles,
    place,
    text,
    time,
    with_error,
)


def _counts(name: str, counted: str, count: Column) -> Contract:
    return Contract(
        "inputs",
        name,
        f"One row for each time at which {counted} were counted after one earthquake",
        (),
        (
            time(
                "counted_at", "When", optional=True, aliases=("date",), japanese="日時 日付 年月日"
            ),
            days("day", "Or the time since the earthquake", optional=True),
            count,
            text("series", "What is counted, and by whom", optional=True),
        ),
        (
            any_of("a count needs counted_at or day", ("counted_at", "day")),
            Rule(
                "series count different things, so 'where' must keep one",
                ("series",),
                lambda f: f.series.notna() & (f.series.nunique() > 1),
            ),
            Rule(
                "a time must not repeat",
                ("counted_at", "day"),
                lambda f: f.duplicated(["counted_at", "day", "series"], keep=False),
                unique=True,
            ),
        ),
        needs_one_of=(("counted_at", "day"),),
        identity=("counted_at", "day"),
    )


CLOSURE_COUNTS = _counts(
    "closure_counts",
    "closures",
    integer(
        "closed",
        "Places closed on roads, or stretches stopped on lines",
        at_least=0,
        japanese="箇所数 通行止め箇所数 不通区間数",
    ),
)
ISOLATION_COUNTS = _counts(
    "isolation_counts",
    "the people cut off",
    integer(
        "people", "Those in places that no road could reach", at_least=0, japanese="人数 孤立者数"
    ),
)

DAMAGED_PLACES = Contract(
    "inputs",
    "damaged_places",
    "One row for each place where one earthquake was found to have done damage",
    (),
    (
        *place("the damage"),
        text("name", "What it is called", optional=True, any_header=True, japanese="名称 箇所名"),
    ),
    identity=("lon", "lat"),
)

SCORE_COUNTS = Contract(
    "results",
    "score_counts",
    "One row for each figure and day: what happened, beside the forecast's 90% interval",
    ("figure", "day"),
    (
        text(
            "figure",
            "The number closed or stopped; the share of the recorded closures that had ended; or "
            "the people cut off",
            one_of=("closed", "share_reopened", "people_cut_off"),
        ),
        days("day", "Since the earthquake; for a share, since each closed"),
        number("observed", "What happened", at_least=0),
        *with_error(number("forecast", "The forecast's mean", at_least=0)),
        *percentiles(number("p{}", "Its {}% point", at_least=0), (5, 50, 95)),
        boolean("inside", "Whether what happened is from p5 to p95"),
    ),
    may_be_empty=True,
    sampled=("inside",),
)

SCORE_RANKING = Contract(
    "results",
    "score_ranking",
    "One row for each order of inspection: how soon it comes to the damaged places. Effort is "
    "length for roads and track, and else the number of assets",
    ("ranked_by",),
    (
        text("ranked_by", "The order", one_of=("forecast", "intensity")),
        integer("places", "Damaged places that are on the assets", at_least=1),
        fraction("effort_left", "The mean share of the effort left on reaching one; ½ is chance"),
        fraction("found_in_first_tenth", "The share of them in the first 10% of the effort"),
        fraction("found_in_first_quarter", "The same in the first 25%"),
        number("gain", "effort_left, less that by intensity alone"),
        number(
            "gain_uncertainty",
            "Its standard error, taking the places as independent, which flatters it",
            at_least=0,
            optional=True,
        ),
    ),
    may_be_empty=True,
)

SCORE_TERMS = Contract(
    "results",
    "score_terms",
    "One row for each kind of evidence: how far this earthquake was from the closure model",
    ("evidence",),
    (
        text("evidence", "The setting that names it", one_of=("counts", "records")),
        number("log_rate", "The natural log of its closures over the model's", optional=True),
        number("log_days", "The same of their days"),
    ),
    may_be_empty=True,
)
TABLES = SCORE_COUNTS, SCORE_RANKING, SCORE_TERMS
