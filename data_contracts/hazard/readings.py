"""What stations felt in one earthquake, and what a map made of that."""

from ..columns import DEPTH, INTENSITY, MEASURE_COLUMNS
from ..contract import (
    Contract,
    all_or_none,
    boolean,
    fraction,
    integer,
    number,
    place,
    text,
    time,
)

STATION = text(
    "station",
    "The station's name",
    aliases=("name", "station_name"),
    japanese="観測点 観測点名 観測点名称 震度観測点 名称",
)
_CODE = text(
    "station_code",
    "JMA's code for it",
    optional=True,
    aliases=("code",),
    japanese="観測点コード 観測点番号 コード",
)
AMPLITUDES = tuple(column.name for column in MEASURE_COLUMNS[1:-1])

STATION_LIST = Contract(
    "inputs",
    "station_list",
    "One row for each station in each list. Where a station repeats, its last row holds",
    (),
    (STATION, _CODE.but(optional=False), *place("the station")),
)

STATION_READINGS = Contract(
    "inputs",
    "station_readings",
    "One row for each station that a table or a telegram has, in one earthquake",
    (),
    (
        STATION,
        _CODE,
        *place("the station; empty if it can't be placed", optional=True),
        INTENSITY.but(
            optional=True,
            keeps_written=True,
            at_least=-3,
            meaning="Its reading: as given, or the middle of its class, or from another measure. "
            "Empty if it has not reported",
            japanese="計測震度",
        ),
        text(
            "intensity_class",
            "Its JMA class, as written",
            optional=True,
            aliases=("class", "jma_class", "shindo", "int"),
            japanese="震度 震度階級 震度階",
        ),
        *MEASURE_COLUMNS[1:-1],
        number(
            "class_width_jma",
            "The width of the class that stands for the reading; 0 if it is no class",
            "JMA scale",
            at_least=0,
            optional=True,
            derived=True,
        ),
        text(
            "status",
            "Only one that has reported, and is placed, is a reading",
            one_of=("reported", "not_reported", "not_placed"),
            optional=True,
            derived=True,
        ),
    ),
    (all_or_none("a place", ("lon", "lat")),),
    may_be_empty=True,
    needs_one_of=(("jma_intensity", "intensity_class", *AMPLITUDES), ("lon", "station_code")),
    identity=("station", "station_code"),
)

BULLETIN = Contract(
    "inputs",
    "bulletin",
    "One row: the agency's latest word on the earthquake, if the readings are from a telegram",
    (),
    (
        text("agency", "Who issued it", one_of=("JMA", "USGS")),
        text("earthquake_id", "The agency's id for the earthquake"),
        integer("serial", "Its number among the telegrams on that earthquake", optional=True),
        time("issued_at", "When it was issued"),
        text("action", "What it does to those before", one_of=("issued", "corrected", "cancelled")),
        boolean("drill", "Whether it is a drill or a test"),
        time("occurred_at", "When the earthquake happened", optional=True),
        text("region", "Where", optional=True),
        *place("the epicentre", optional=True),
        DEPTH.but(optional=True, meaning="Depth of the hypocentre"),
        number("magnitude", "On the agency's own scale", optional=True),
        boolean("over_magnitude_8", "Whether JMA says only that it is a great earthquake, over M8"),
    ),
    may_be_empty=True,
)


SCENARIO_STATIONS = Contract(
    "models",
    "scenario_stations",
    "One row for each station of a scenario's readings. Figures are empty unless it is used",
    (),
    (
        STATION,
        *place("the station", optional=True),
        text(
            "status",
            "too_far if it is off the ground's cells by more than `stations_within_km`; outlier "
            "if its neighbours belie it; repeated if another row is of the same station",
            one_of=("used", "too_far", "not_reported", "not_placed", "outlier", "repeated"),
        ),
        boolean("on_map", "Whether it is on the ground's cells, and so has its own amplification"),
        *(
            number(name, meaning, "JMA scale", optional=True)
            for name, meaning in (
                ("jma_intensity", "Its reading"),
                ("scenario_jma", "The scenario's median there, before any reading"),
                ("left_out_jma", "The map's median there, from all the other stations"),
            )
        ),
        number(
            "error_ratio",
            "The standard deviation of its own error, over that of the scenario there",
            above=0,
            optional=True,
        ),
    ),
    may_be_empty=True,
    identity=("station",),
)

SCENARIO_ERRORS = Contract(
    "models",
    "scenario_errors",
    "One row for each way of making the map: its error at its stations, each left out in turn",
    ("method",),
    (
        text(
            "method",
            "The scenario alone; with the between-event term; or in full, which is the map",
            one_of=("scenario_alone", "between_event", "conditioned"),
        ),
        integer("stations", "Those that it is judged at", at_least=1),
        number("rms_error_jma", "Root mean square error", "JMA scale", at_least=0),
        number("mean_error_jma", "Mean of the prediction less the reading", "JMA scale"),
        fraction("within_90", "The share of readings inside its 90% interval"),
    ),
    may_be_empty=True,
)
