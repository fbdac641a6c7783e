"""Who is cut off: results of the analysis road_recovery with places and hubs."""

from ..columns import DAY, SITE
from ..contract import (
    Contract,
    Rule,
    days,
    geometry,
    integer,
    never_rises,
    number,
    place,
    text,
    with_error,
)
from ..horizon import HORIZON, figure_in_horizon, if_stopped, names_if_stopped
from ..twins import chance, mean, twin
from ..works import DAYS_COUNTED
from .recovery import DAYS_SAVED, RANK_IN_HORIZON, RANKED, RANKS, SAVED_IN_HORIZON, TIED

_STATUS = text(
    "status",
    "off_network if no road is near, and never_joined if none leads to a hub in normal times",
    one_of=("joined", "off_network", "never_joined"),
)
_WHERE = (
    text("road", "The nearest road, if it has a name", optional=True, wording=True),
    number("moved_m", "How far that is", "m", at_least=0),
    *place("the site"),
)
_PLACE = (
    SITE,
    _STATUS,
    integer("rank", "By its days, times its people if they are given", at_least=1, optional=True),
    TIED,
    number(
        "only_road_km",
        "The length of road that it can't do without, having no way round",
        "km",
        at_least=0,
        optional=True,
    ),
    number("population", "The people who live there", at_least=0, optional=True),
)


def _known_if_joined(figure: str) -> tuple[Rule]:
    message = "a place has figures if it is joined, and only then"
    return (
        Rule(message, ("status", figure), lambda f: (f.status == "joined") == f[figure].isna()),
    )


_DAYS = mean(days("expected_days", "Mean time cut off, counting 0 if it is not", optional=True))
ISOLATION = twin(
    "isolation",
    "One row for each place, {when}. Figures are empty, and not 0, for a place that is not joined",
    ("site",),
    (
        *_PLACE,
        chance("no open road leads to any hub", optional=True),
        _DAYS,
        *_WHERE,
        HORIZON,
        figure_in_horizon(_DAYS),
        *RANK_IN_HORIZON,
        *if_stopped("cut_off"),
    ),
    rules=_known_if_joined("probability"),
    annual_rules=_known_if_joined("annual_rate"),
    sampled=(*RANKS, *names_if_stopped("cut_off")),
)
ISOLATION_HUBS = Contract(
    "results",
    "isolation_hubs",
    "One row for each hub",
    ("site",),
    (
        SITE,
        _STATUS.but(
            meaning="off_network if no road is near, and never_joined if none leads to a place"
        ),
        integer("places", "Those that it is joined to in normal times", at_least=0),
        *_WHERE,
    ),
)
ISOLATION_BY_DAY = Contract(
    "results",
    "isolation_by_day",
    "One row for each day after one earthquake. Only places that are joined are counted",
    ("day",),
    (
        DAY,
        *with_error(number("places", "Mean number still cut off", at_least=0)),
        *with_error(number("people", "Their people", at_least=0, optional=True)),
    ),
    (never_rises("places", "day", ()),),
)
ISOLATION_BOTTLENECKS = twin(
    "isolation_bottlenecks",
    "One row for each link, stretch between junctions and named road that cuts anyone off, "
    "{when}. Savings don't add up",
    ("level", "asset"),
    (*RANKED, DAYS_COUNTED, DAYS_SAVED, geometry("Its links"), *SAVED_IN_HORIZON),
    may_be_empty=True,
    sampled=RANKS,
    rows_sampled=True,
)

TABLES = *ISOLATION.both, ISOLATION_HUBS, ISOLATION_BY_DAY, *ISOLATION_BOTTLENECKS.both
