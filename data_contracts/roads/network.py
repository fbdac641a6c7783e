"""Roads, records of their closures, and the closure model."""

from ..contract import (
    Contract,
    Rule,
    all_or_none,
    any_of,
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

# Torisawa's prefectural roads are those that a prefecture manages, which some national routes are.
# So 国道 alone says too little to be translated.
_CLASSES = {
    "national": "直轄国道 国道(指定区間) 一般国道(指定区間) 高速道路 高速自動車国道 都市高速道路",
    "prefectural": "補助国道 国道(指定区間外) 一般国道(指定区間外) 主要地方道 都道府県道 "
    "一般都道府県道 一般県道 県道 府道 都道 道道",
    "municipal": "市町村道 市区町村道 市道 区道 町道 村道",
}
# Vehicles a day in each lane, where that is not what the translated class would give.
FINER_LANE_CAPACITY_VEH_DAY = {
    "補助国道": 18_000,
    "国道(指定区間外)": 18_000,
    "一般国道(指定区間外)": 18_000,
    "主要地方道": 12_000,
}

LINK_ID = text(
    "link_id",
    "The link: a road's id, with #1, #2, … if junctions cut it into several",
    japanese="リンクID リンク番号",
)
ROAD_CLASS = text(
    "road_class",
    "The class of road; the built-in model has national and prefectural",
    japanese="道路種別 道路区分 道路の種類",
    translated=_CLASSES,
    keeps_written=True,
    naming=Naming("road class"),
)
CAPACITY = number(
    "capacity_veh_day",
    "Capacity, either way unless it is one-way",
    "vehicles per day",
    at_least=0.001,
    at_most=1e9,
    japanese_with_unit="交通容量",
)
LENGTH = number("length_km", "Geodesic length", "km", at_least=0)
_CAUSE = text(
    "cause",
    "What closed the road",
    one_of=("shaking", "tsunami"),
    japanese="原因 要因",
    translated={"shaking": "地震 地震動 揺れ", "tsunami": "津波"},
)
_BRIDGE = boolean("bridge", "Whether it is a bridge", optional=True, japanese="橋梁")
ROAD_NAME = text(
    "road_name",
    "The road's name",
    optional=True,
    any_header=True,
    aliases=("name", "road"),
    japanese="路線名 路線名称 道路名 道路名称",
)
ROAD_NUMBER = text(
    "road_number",
    "Its route number",
    optional=True,
    any_header=True,
    aliases=("ref",),
    japanese="路線番号",
)
BRIDGE_NAME = text(
    "bridge_name",
    "The bridge's name",
    optional=True,
    any_header=True,
    aliases=("bridge:name",),
    japanese="橋梁名 橋名",
)
BRIDGE_STRUCTURE = text(
    "bridge_structure",
    "The structure whose fragility curves the bridge takes",
    optional=True,
)
NAMES = ROAD_NAME, ROAD_NUMBER, BRIDGE_NAME
_WASHOUT_COLUMNS = (
    number(
        "washout_median_m",
        "Depth of flooding that washes half of such bridges away",
        "m",
        above=0,
        optional=True,
    ),
    number(
        "washout_beta",
        "Standard deviation of the natural log of that depth",
        above=0,
        at_most=5,
        optional=True,
    ),
    number(
        "washout_days_median",
        "Median time closed if it is washed away",
        "days",
        above=0,
        optional=True,
    ),
    number(
        "washout_days_beta",
        "Standard deviation of the natural log of that time",
        above=0,
        at_most=5,
        optional=True,
    ),
)
WASHOUT = [column.name for column in _WASHOUT_COLUMNS]

ROADS = Contract(
    "inputs",
    "roads",
    "One row for each feature, or OpenStreetMap way, that is a road",
    ("link_id",),
    (
        LINK_ID.but(optional=True, meaning="The road's identifier; else derived from its geometry"),
        ROAD_CLASS,
        CAPACITY.but(optional=True),
        number(
            "lanes",
            "Lanes, used if there is no capacity",
            above=0,
            at_most=30,
            optional=True,
            japanese="車線数",
        ),
        number(
            "width_m",
            "Width, used if there are no lanes",
            "m",
            above=0,
            at_most=200,
            optional=True,
            japanese_with_unit="幅員 車道幅員",
        ),
        number(
            "lane_capacity_veh_day",
            "Capacity of a lane; else that of the class",
            "vehicles per day",
            above=0,
            optional=True,
        ),
        text(
            "oneway",
            "Whether traffic runs only as the line is drawn, or only the reverse",
            one_of=("yes", "no", "reverse"),
            optional=True,
            japanese="一方通行",
            translated={"yes": "有 あり ○", "no": "無 なし ×"},
        ),
        _BRIDGE,
        integer(
            "level",
            "Its level where roads cross; 0 is the ground",
            at_least=-10,
            at_most=10,
            optional=True,
        ),
        *_WASHOUT_COLUMNS,
        LENGTH.but(derived=True, optional=True),
        geometry("The road"),
        *NAMES,
        BRIDGE_STRUCTURE,
        text(
            "mlit_product",
            "Which of MLIT's layers it is from; where they overlap, the first of these is used",
            one_of=("n10", "a37_circuit", "a37"),
            optional=True,
        ),
    ),
    (
        any_of(
            "a road needs capacity_veh_day, lanes or width_m",
            ("capacity_veh_day", "lanes", "width_m"),
        ),
        all_or_none("a washout curve", tuple(WASHOUT)),
        Rule(
            "only a bridge can have a washout curve",
            ("bridge", "washout_median_m"),
            lambda f: ~f.bridge & f.washout_median_m.notna(),
        ),
        Rule("the road must have some length", ("length_km",), lambda f: f.length_km == 0),
    ),
    needs_one_of=(("capacity_veh_day", "lanes", "width_m"),),
)

ROAD_LINKS = Contract(
    "inputs",
    "road_links",
    "One row for each link of the network, between two nodes",
    ("link_id",),
    (
        LINK_ID,
        text("road_id", "Its row of inputs.roads"),
        integer("from_node", "The node where it starts"),
        integer("to_node", "The node where it ends"),
        ROAD_CLASS,
        CAPACITY,
        boolean("oneway", "Whether traffic runs only from from_node to to_node"),
        _BRIDGE,
        *_WASHOUT_COLUMNS,
        LENGTH,
        geometry("The link"),
        *NAMES,
        BRIDGE_STRUCTURE,
    ),
)

BRIDGES = Contract(
    "inputs",
    "bridges",
    "One row for each bridge of an inventory",
    (),
    (
        text(
            "bridge",
            "The bridge's name",
            aliases=("name", "bridge_name"),
            japanese="橋梁名 橋名 橋梁 施設名 名称",
        ),
        *place("the bridge"),
        BRIDGE_STRUCTURE.but(
            name="structure", aliases=("bridge_structure",), japanese="構造物 構造種別 構造形式"
        ),
        number(
            "length_m",
            "Its length",
            "m",
            above=0,
            at_most=20_000,
            optional=True,
            japanese_with_unit="橋長 延長",
        ),
    ),
    (
        Rule(
            "a bridge must not repeat at one place",
            ("bridge", "lon", "lat"),
            lambda f: f.duplicated(["bridge", "lon", "lat"], keep=False),
        ),
    ),
    identity=("bridge", "lon", "lat"),
)

ROAD_GAPS = Contract(
    "inputs",
    "road_gaps",
    "One row for each place where the network may be broken: where a separate part comes nearest "
    "to a larger one, or a road ends just short of another",
    (),
    (
        LINK_ID.but(meaning="The link on this side"),
        ROAD_NAME,
        text("other_link_id", "The link across the gap"),
        ROAD_NAME.but(name="other_road_name", meaning="Its road's name"),
        number("gap_m", "How wide the gap is", "m", at_least=0),
        number(
            "separate_km",
            "The road that is in the separate part; empty if it is joined some other way",
            "km",
            at_least=0,
            optional=True,
        ),
        *place("the gap"),
        geometry("A line across it"),
    ),
    may_be_empty=True,
)

CLOSURE_RECORDS = Contract(
    "inputs",
    "closure_records",
    "One row for each full closure of a road",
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
        text("listed_in", "Its file and row", optional=True, derived=True, wording=True),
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
