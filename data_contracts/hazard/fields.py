"""Ground-motion fields that another engine simulated."""

from ..columns import ANNUAL_RATE, EVENT_ID, MEASURE_COLUMNS, MW, SOURCE_ID
from ..contract import Contract, boolean, fraction, integer, place, text

UNNAMED_SOURCE = "(unnamed)"
SHAKING_COLUMNS = tuple(column for column in MEASURE_COLUMNS if column.name != "depth_m")
# Scatter takes a few simulated values beyond any on record, so these have no upper bound.
FIELD_MEASURES = tuple(column.but(at_most=None, hint="") for column in SHAKING_COLUMNS)

_EVENT = integer("event", "The event's number, from 0")
_SITE = integer("site", "The site's number, from 0")
_EVENT_ID = EVENT_ID.but(meaning="The event's identifier in the files")
_RATE = ANNUAL_RATE.but(
    meaning="Mean rate of occurrence; empty if the fields are of one earthquake",
    optional=True,
    at_most=1000,
    hint="It is events a year, not a return period.",
)
_PROBABILITY = fraction(
    "probability", "The chance of this field, if the fields are of one earthquake", optional=True
)
_MW = MW.but(optional=True, aliases=("mag",))

FIELD_EVENTS = Contract(
    "inputs",
    "field_events",
    "One row for each event of a set of ground-motion fields, even one that shakes no site",
    ("event",),
    (
        _EVENT,
        _EVENT_ID,
        _RATE,
        _PROBABILITY,
        text("realization", "Its path through the engine's logic tree, by number", optional=True),
        SOURCE_ID.but(meaning=f"The fault or zone, or {UNNAMED_SOURCE} if the files give none"),
        _MW,
        boolean("simulated", "Whether the events are a random sample, and so have sampling error"),
    ),
)

FIELD_SITES = Contract(
    "inputs",
    "field_sites",
    "One row for each site of a set of ground-motion fields",
    ("site",),
    (
        _SITE,
        text("site_id", "The site's identifier in the files, or else its longitude and latitude"),
        *place("the site"),
    ),
)

FIELDS = Contract(
    "inputs",
    "fields",
    "One row for each event at each site that it shakes. A missing row is no shaking",
    ("event", "site"),
    (_EVENT, _SITE, *FIELD_MEASURES),
)

# The rest are the files as they are read. None is stored.
FIELD_TABLE = Contract(
    "inputs",
    "field_table",
    "One row for each event at each place",
    (),
    (
        _EVENT_ID,
        *place("the site"),
        *FIELD_MEASURES,
        _RATE,
        _PROBABILITY.but(aliases=("weight",)),
        SOURCE_ID.but(optional=True),
        _MW,
    ),
    needs_one_of=(tuple(column.name for column in FIELD_MEASURES),),
)

_OQ_EVENT = _EVENT_ID.but(aliases=("eid", "id"))
_OQ_SITE = text("site_id", "The site", aliases=("custom_site_id", "sid"))
_OQ_RUPTURE = text("rup_id", "The rupture", aliases=("rupid",))
_OQ_REALIZATION = text("rlz_id", "The realization", aliases=("rlzi", "rlz", "ordinal"))
OPENQUAKE_MEASURES = {"pgv_cm_s": "gmv_PGV", "pga_g": "gmv_PGA"}
OPENQUAKE_EXPORTS = {
    name: Contract("inputs", f"openquake_{name.replace('-', '_')}", "One row of it", (), columns)
    for name, columns in {
        "gmf-data": (
            _OQ_EVENT,
            _OQ_SITE,
            _OQ_REALIZATION.but(optional=True),
            *(
                column.but(aliases=(OPENQUAKE_MEASURES[column.name],))
                for column in FIELD_MEASURES
                if column.name in OPENQUAKE_MEASURES
            ),
        ),
        "sitemesh": (_OQ_SITE, *place("the site")),
        "events": (
            _OQ_EVENT,
            _OQ_RUPTURE,
            _OQ_REALIZATION,
            integer("year", "The year of the simulation; 0 in a scenario", optional=True),
            integer("ses_id", "The stochastic event set", optional=True),
        ),
        "ruptures": (_OQ_RUPTURE, SOURCE_ID.but(optional=True), _MW),
        "realizations": (_OQ_REALIZATION, fraction("weight", "The realization's weight")),
    }.items()
}
