"""Records of roads' closures, and the closure model."""

from collections.abc import Iterator

from ..columns import OWN_ROAD, ROAD_NAME
from ..contract import (
    Column,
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

# A record may name these as its `cause`. They are then kept in `detailed_cause`.
_IN_DETAIL = {
    "shaking": "道路損壊 道路損傷 路面損傷 路面損壊 路面変状 路面亀裂 亀裂 段差 路面段差 陥没 "
    "路面陥没 道路陥没 隆起 路肩崩壊 路肩崩落 路肩決壊 盛土崩壊 盛土崩落 橋梁 橋梁損傷 橋梁段差 "
    "橋梁被害 トンネル トンネル損傷 家屋倒壊 建物倒壊 電柱倒壊 倒木 落下物 落下物・飛来物",
    "landslide": "土砂崩れ 土砂崩壊 土砂崩落 土砂流入 土砂流出 土砂災害 崩土 法面崩壊 法面崩落 "
    "法面崩れ のり面崩壊 のり面崩落 斜面崩壊 斜面崩落 崖崩れ がけ崩れ 山崩れ 山腹崩壊 岩盤崩落 "
    "地すべり 地滑り 土石流 落石 rockfall",
    "liquefaction": "液状化 液状化現象 噴砂 側方流動",
    "unknown": "不明 調査中",
}
_DETAILED_CAUSE = text(
    "detailed_cause",
    "What closed a dry road; shaking is all but the other two",
    one_of=("shaking", "landslide", "liquefaction"),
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
        _CAUSE.but(
            meaning="What closed the road. All but tsunami are kept as shaking, with a "
            "detailed_cause",
            one_of=("tsunami", *_IN_DETAIL),
            translated=_IN_DETAIL
            | {"shaking": f"地震 地震動 揺れ {_IN_DETAIL['shaking']}", "tsunami": "津波"},
        ),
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
        _DETAILED_CAUSE.but(
            meaning=f"{_DETAILED_CAUSE.meaning}. Unknown is kept as empty",
            one_of=tuple(_IN_DETAIL),
            translated=_IN_DETAIL | {"unknown": f"地震 災害 その他 {_IN_DETAIL['unknown']}"},
            optional=True,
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


def _estimated(column: Column) -> Iterator[Column]:
    """Yield a term and its interval, which built-in terms have too, at 95%."""
    yield column
    for end, side in zip(with_interval(column)[1:], ("Lower", "Upper"), strict=True):
        yield end.but(meaning=f"{side} end of its interval; empty if there is none on this side")


_RELIEF = text("relief", "The lie of the land", one_of=("flat", "hill", "mountain"))
_TERM_BASIS = (
    integer("records", "Closures behind it, where they are known", optional=True),
    text(
        "origin",
        "Whether the records gave it, or Noto 2024 and Kumamoto 2026, or nothing did",
        one_of=("fitted", "built_in", "assumed"),
    ),
)

CLOSURE_RELIEF = Contract(
    "models",
    "closure_relief",
    "With terrain, one row for each relief: how much more often its roads close",
    ("relief",),
    (
        _RELIEF,
        *_estimated(number("ratio", "Closures a km over those on flat ground", at_least=0)),
        number("factor", "What multiplies closure_rate; it averages 1 over road_share", above=0),
        fraction("road_share", "Its share of the road that closure_rate is for"),
        _EXPOSURE,
        *_TERM_BASIS,
    ),
    may_be_empty=True,
)

CLOSURE_CAUSE_SHARES = Contract(
    "models",
    "closure_cause_shares",
    "With terrain, one row for each relief and cause",
    ("relief", "detailed_cause"),
    (
        _RELIEF,
        _DETAILED_CAUSE,
        *_estimated(fraction("share", "The cause's share of the closures on that relief")),
        *_TERM_BASIS,
    ),
    may_be_empty=True,
)

CLOSURE_CAUSE_DAYS = Contract(
    "models",
    "closure_cause_days",
    "One row for each cause of closure on dry road: how much longer its closures last",
    ("detailed_cause",),
    (
        _DETAILED_CAUSE,
        *_estimated(number("ratio", "Median days over those of the cause shaking", at_least=0)),
        number(
            "factor",
            "With terrain, what multiplies closure_duration's median; its log averages 0 over "
            "closure_share",
            above=0,
            optional=True,
        ),
        fraction(
            "closure_share", "Its share of the closures that closure_duration is for", optional=True
        ),
        *_TERM_BASIS,
    ),
    may_be_empty=True,
)

CLOSURE_CLUSTERING = Contract(
    "models",
    "closure_clustering",
    "With terrain, one row: closures by landslide in one square share a factor, with mean 1",
    ("detailed_cause",),
    (
        _DETAILED_CAUSE,
        *_estimated(number("variance", "The variance of that factor", at_least=0)),
        *_estimated(number("square_km", "The side of a square", "km", above=0)),
        *_TERM_BASIS,
    ),
    may_be_empty=True,
)

CLOSURE_SCATTER = Contract(
    "models",
    "closure_scatter",
    "Of several earthquakes, one row for the number of closures and one for their days",
    ("quantity",),
    (
        text("quantity", "What differs between earthquakes", one_of=("rate", "days")),
        *_estimated(number("log_sd", "The standard deviation of its natural log", at_least=0)),
        integer("earthquakes", "Those that it rests on"),
    ),
    may_be_empty=True,
)

CLOSURE_EARTHQUAKES = Contract(
    "models",
    "closure_earthquakes",
    "Of several earthquakes, one row for each, over the geometric mean of all",
    ("earthquake",),
    (
        text("earthquake", "Its name in the study"),
        integer("records", "Its closures"),
        *_estimated(
            number("rate_ratio", "Its closures a km, other things equal", at_least=0, optional=True)
        ),
        *_estimated(
            number("days_ratio", "Its median days, other things equal", at_least=0, optional=True)
        ),
    ),
    may_be_empty=True,
)

TERRAIN_TABLES = CLOSURE_RELIEF, CLOSURE_CAUSE_SHARES, CLOSURE_CAUSE_DAYS, CLOSURE_CLUSTERING
MODEL_TABLES = (
    CLOSURE_RATE,
    CLOSURE_TSUNAMI,
    CLOSURE_DURATION,
    CLOSURE_SCORES,
    CLOSURE_BINS,
    CLOSURE_DURATION_BINS,
    *TERRAIN_TABLES,
    CLOSURE_SCATTER,
    CLOSURE_EARTHQUAKES,
)
