"""Roads, the links that they make, and their bridges."""

from ..columns import OWN_ROAD, ROAD_NAME, ROAD_NUMBER
from ..contract import (
    Contract,
    Rule,
    all_or_none,
    any_of,
    boolean,
    geometry,
    integer,
    number,
    place,
    text,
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
_BRIDGE = boolean("bridge", "Whether it is a bridge", optional=True, japanese="橋梁")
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
ROAD_LEVEL = integer(
    "road_level", "That road's level there; 0 is the ground", at_least=-10, optional=True
)
CLASS_AS_WRITTEN = text(
    "road_class_as_written", "The class in the file's own words", optional=True, derived=True
)
_LEVEL = integer(
    "level", "Its level where roads cross; 0 is the ground", at_least=-10, at_most=10, optional=True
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
        _LEVEL,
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
        text(
            "tunnel",
            "Anything but a word for no says that it is in a tunnel",
            optional=True,
            any_header=True,
            japanese="トンネル トンネル名",
        ),
        text(
            "expressway",
            "The same, for a road that is entered only at junctions; else its class or name says",
            optional=True,
            any_header=True,
            japanese="自動車専用道路",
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
        _LEVEL,
        boolean("tunnel", "Whether it is in a tunnel", optional=True),
        boolean(
            "expressway",
            "Whether it is entered only at junctions; empty if nothing says",
            optional=True,
        ),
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
        *OWN_ROAD,
        ROAD_CLASS.but(meaning="That road's class", optional=True, refers=True),
        CLASS_AS_WRITTEN,
        ROAD_LEVEL,
    ),
    (
        Rule(
            "a bridge must not repeat at one place",
            ("bridge", "lon", "lat"),
            lambda f: f.duplicated(["bridge", "lon", "lat"], keep=False),
            unique=True,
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
