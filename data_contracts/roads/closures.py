"""Records of roads' closures, and the closure model."""

from ..columns import OWN_ROAD, ROAD_NAME
from ..contract import (
    Contract,
    Rule,
    boolean,
    fraction,
    geometry,
    integer,
    never_falls,
    not_below,
    number,
    place,
    text,
    time,
    with_interval,
)
from ..names import Naming
from .network import CLASS_AS_WRITTEN, ROAD_CLASS, ROAD_LEVEL

RESTRICTIONS = "closed", "emergency_only", "one_lane", "partial", "lifted"

_CAUSE = text(
    "cause",
    "What closed the road",
    one_of=("shaking", "tsunami"),
    japanese="原因 要因",
    translated={"shaking": "地震 地震動 揺れ", "tsunami": "津波"},
)

_LISTED = {"optional": True, "derived": True, "wording": True}
CLOSURE_RECORDS = Contract(
    "inputs",
    "closure_records",
    "One row for each closure of a road. One that leaves it passable ends when it begins",
    ("closure_id",),
    (
        text("closure_id", "The closure's identifier; else derived from its row", optional=True),
        *place("the closure, or of the middle of its line", optional=True),
        ROAD_CLASS,
        _CAUSE,
        time(
            "closed_at",
            "When it began",
            japanese="開始日時 規制開始日時 規制開始 通行止開始日時 通行止め開始日時 規制日時",
        ),
        time(
            "reopened_at",
            "When it ended, or was due to",
            optional=True,
            japanese="解除日時 規制解除日時 規制解除 終了日時 規制終了日時",
        ),
        time(
            "last_seen_at",
            "When its record was last seen",
            optional=True,
            japanese="最終確認日時 確認日時",
        ),
        number(
            "length_km",
            "Length closed; else that of its line",
            "km",
            above=0,
            at_most=500,
            optional=True,
            japanese_with_unit="延長 路線延長 規制延長 営業キロ 長さ 断層長さ",
        ),
        text(
            "damage_type",
            "The kind of damage; 'washout' is a bridge washed away",
            optional=True,
            naming=Naming("type of damage"),
        ),
        geometry("The point or line closed", optional=True),
        ROAD_NAME.but(aliases=("road",)),
        time(
            "first_seen_at",
            "When it was first listed; had it ended sooner, it would be on no list",
            optional=True,
        ),
        time("reopened_by", "When it was first known to have ended", optional=True),
        text("listed_in", "Its file and row", **_LISTED),
        text("listed_file", "That file", **_LISTED),
        text("listed_noun", "What the file has, such as row or feature", **_LISTED),
        integer("listed_row", "The number of that row or feature", **_LISTED),
        OWN_ROAD[1],
        CLASS_AS_WRITTEN,
        ROAD_LEVEL,
        text(
            "restriction",
            f"What the list says of it, read as one of {', '.join(RESTRICTIONS)}; else closed",
            optional=True,
            any_header=True,
            japanese="規制変更_内容 規制内容 規制開始_内容",
        ),
        text(
            "status",
            "It stands for `restriction` where that is empty, or where it says lifted",
            optional=True,
            any_header=True,
            japanese="規制状況 規制状態 通行状況 状態 状況",
        ),
    ),
    (
        Rule(
            "a closure needs lon and lat, or a geometry",
            ("lon", "lat"),
            lambda f: f.lon.isna() | f.lat.isna(),
        ),
        not_below("a closure can't end before it starts", "reopened_at", "closed_at"),
        Rule(
            "a closure can't last over 50 years; leave reopened_at empty if it has not ended",
            ("reopened_at", "closed_at"),
            lambda f: (f.reopened_at - f.closed_at).dt.days > 50 * 365,
        ),
        not_below("a closure can't be last seen before it starts", "last_seen_at", "closed_at"),
        not_below(
            "a closure can't be known to have ended before it starts", "reopened_by", "closed_at"
        ),
        not_below("a closure can't be seen after it has ended", "reopened_by", "last_seen_at"),
        not_below(
            "a closure can't be last seen before it is first", "last_seen_at", "first_seen_at"
        ),
    ),
    needs_one_of=(("lon", "geometry"),),
)

_ORIGIN = text(
    "origin", "Whether the records gave it, or it is Torisawa's", one_of=("fitted", "built_in")
)
_RECORDS = integer(
    "records", "Closures behind it; for a built-in row, all the paper's of that class and cause"
)
_EXPOSURE = number("exposure_km", "Road that could have closed", "km", at_least=0, optional=True)

CLOSURE_RATE = Contract(
    "models",
    "closure_rate",
    "One row for each class of road, which shaking of JMA intensity I closes at Φ((I − mu) / "
    "sigma) places per km",
    ("road_class",),
    (
        ROAD_CLASS,
        *with_interval(number("mu", "The intensity of half a closure per km", "JMA scale")),
        *with_interval(number("sigma", "The spread", "JMA scale", above=0)),
        number("least_intensity", "The least intensity that it was fitted on", "JMA scale"),
        number("greatest_intensity", "The greatest intensity that it was fitted on", "JMA scale"),
        _RECORDS,
        _EXPOSURE,
        _ORIGIN,
    ),
)

CLOSURE_TSUNAMI = Contract(
    "models",
    "closure_tsunami",
    "One row for each class of road, each flooded 100 m of which closes with probability "
    "max(floor, Φ((ln depth_m − log_median) / zeta))",
    ("road_class",),
    (
        ROAD_CLASS,
        *with_interval(fraction("floor", "The probability in shallow water; the paper's C")),
        *with_interval(number("log_median", "The paper's λ", "ln m")),
        *with_interval(number("zeta", "The paper's ζ", above=0)),
        number("greatest_depth_m", "The greatest depth that it was fitted on", "m", above=0),
        _RECORDS,
        _EXPOSURE,
        _ORIGIN,
    ),
)

CLOSURE_DURATION = Contract(
    "models",
    "closure_duration",
    "One row for each class of road, cause and band: a lognormal time closed",
    ("road_class", "cause", "band"),
    (
        ROAD_CLASS,
        _CAUSE,
        text("band", "'all'; or JMA intensity 4 or less, 5-, 5+, and 6- or more; or depth in m"),
        *with_interval(number("log_mean", "Mean of the natural log of days closed", "ln days")),
        *with_interval(number("log_sd", "Its standard deviation", "ln days", above=0)),
        number("median_days", "Median time closed", "days", above=0),
        boolean(
            "used", "Whether predictions take it. 'all' serves each band that has no row in use"
        ),
        _RECORDS,
        integer(
            "censored", "Those of the records that had not ended when last seen", optional=True
        ),
        _ORIGIN,
    ),
)

CLOSURE_SCORES = Contract(
    "models",
    "closure_scores",
    "One row for each category that bears on the time closed (quantification method I)",
    ("cause", "item", "category"),
    (
        _CAUSE,
        text("item", "What the category is of", one_of=("road_class", "band", "damage_type")),
        text("category", "The category"),
        number("score", "What it adds to the mean log of days closed", "ln days"),
        number("item_range", "The item's greatest score less its least", "ln days", at_least=0),
        integer("records", "Closures in the category"),
    ),
    may_be_empty=True,
)

CLOSURE_BINS = Contract(
    "models",
    "closure_bins",
    "One row for each bin of intensity or depth: the records against the model",
    ("road_class", "cause", "bin_from"),
    (
        ROAD_CLASS,
        _CAUSE,
        number("bin_from", "The bin's lower edge", "JMA scale, or m"),
        number("bin_to", "The bin's upper edge", "JMA scale, or m"),
        _EXPOSURE,
        number(
            "closed",
            "Closures by shaking, or length closed by tsunami",
            "places, or km",
            at_least=0,
        ),
        number("observed", "closed over exposure_km", "places per km, or a share", at_least=0),
        number(
            "fitted",
            "What the model gives for the same roads",
            "places per km, or a share",
            at_least=0,
            optional=True,
        ),
    ),
    may_be_empty=True,
)

CLOSURE_DURATION_BINS = Contract(
    "models",
    "closure_duration_bins",
    "One row for each of some days: the records against the fit of band 'all'",
    ("road_class", "cause", "day"),
    (
        ROAD_CLASS,
        _CAUSE,
        number("day", "Time since the closure began", "days", above=0),
        fraction("observed", "Share reopened by then (Kaplan-Meier)"),
        fraction("fitted", "The model's share"),
    ),
    tuple(never_falls(name, "day", ("road_class", "cause")) for name in ("observed", "fitted")),
    may_be_empty=True,
)

MODEL_TABLES = (
    CLOSURE_RATE,
    CLOSURE_TSUNAMI,
    CLOSURE_DURATION,
    CLOSURE_SCORES,
    CLOSURE_BINS,
    CLOSURE_DURATION_BINS,
)
