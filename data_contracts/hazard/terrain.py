"""Terrain, and what is assumed of how its ground fails."""

from typing import Any

from ..columns import MEASURE_COLUMNS
from ..contract import (
    Contract,
    Rule,
    any_of,
    boolean,
    compact,
    fraction,
    geometry,
    number,
    place,
    previous,
    text,
)
from .sources import JCODE, MESH_CODE, MESH_SIZE, VALID_MESH

_LANDFORM_WORDS = (
    "coastal_water 沿岸海域",
    "mountain 山地",
    "footslope 山麓地",
    "hill 丘陵",
    "volcano 火山地",
    "volcanic_footslope 火山山麓地",
    "volcanic_hill 火山性丘陵",
    "rock_terrace 岩石台地",
    "gravel_terrace 砂礫質台地",
    "loam_terrace ローム台地 火山灰台地",
    "valley_bottom 谷底低地",
    "alluvial_fan 扇状地",
    "natural_levee 自然堤防",
    "back_marsh 後背湿地",
    "old_channel_or_pond 旧河道・旧池沼 旧河道",
    "delta_or_coastal_lowland 三角州・海岸低地",
    "sand_or_gravel_bar 砂州・砂礫州",
    "dune 砂丘",
    "lowland_between_dunes 砂州・砂丘間低地",
    "polder 干拓地",
    "fill 埋立地 埋め立て地",
    "rocky_shore 磯・岩礁",
    "dry_riverbed 河原",
    "river 河道",
    "lake 湖沼",
)
LANDFORM = JCODE.but(
    meaning="J-SHIS's code of the landform, JCODE; a file may give its name",
    translated={str(code): words for code, words in enumerate(_LANDFORM_WORDS)},
    any_header=False,
    by_precedence=True,
)
SLOPE = number(
    "slope_deg",
    "Slope of the ground, between cells of about 250 m",
    "degrees",
    at_least=0,
    at_most=90,
    optional=True,
    hint="It is an angle, and not a gradient in percent.",
    japanese="傾斜角 傾斜角度 傾斜度 平均傾斜角度",
)
LIQUEFACTION_CLASS = text(
    "liquefaction_class",
    "Susceptibility to liquefaction",
    optional=True,
    one_of=("none", "very_low", "low", "moderate", "high", "very_high"),  # in rising order
    aliases=("susceptibility",),
    japanese="液状化危険度 液状化可能性 液状化の可能性 液状化しやすさ 液状化区分 液状化ランク",
    translated={
        "none": "なし 無し 対象外 判定対象外 液状化しない",
        "very_low": "極めて低い きわめて低い かなり低い 非常に低い 極小",
        "low": "低い 低 小 小さい",
        "moderate": "中 中程度 やや高い",
        "high": "高い 高 大 大きい",
        "very_high": "極めて高い きわめて高い かなり高い 非常に高い 極大",
    },
)
RELIEF = text(
    "relief",
    "The lie of the land",
    optional=True,
    one_of=("flat", "hill", "mountain"),
    translated={"flat": "平地", "hill": "丘陵", "mountain": "山地"},
)
TERRAIN_COLUMNS = ("landform", "slope_deg", "liquefaction_class")

TERRAIN = Contract(
    "inputs",
    "terrain",
    "One row for each cell or polygon of a map of terrain",
    (),
    (
        MESH_CODE.but(optional=True),
        MESH_SIZE.but(optional=True),
        LANDFORM,
        SLOPE,
        LIQUEFACTION_CLASS,
        number(
            "liquefaction_index",
            "PL, used if liquefaction_class is absent",
            at_least=0,
            at_most=100,
            optional=True,
            aliases=("pl",),
            japanese="PL値 液状化指数",
        ),
        geometry("The polygon, if it has no mesh code", optional=True),
    ),
    (
        VALID_MESH,
        Rule(
            "all rows need a mesh_code, or else all need polygons",
            ("mesh_code",),
            lambda f: f["geometry" if f["geometry"].notna().any() else "mesh_code"].isna(),
        ),
        Rule(
            "a cell must not repeat",
            ("mesh_code",),
            lambda f: f.mesh_code.notna() & compact(f.mesh_code).duplicated(keep=False),
            unique=True,
        ),
    ),
    needs_one_of=(("mesh_code", "geometry"), (*TERRAIN_COLUMNS, "liquefaction_index")),
)

ELEVATION = Contract(
    "inputs",
    "elevation",
    "One row for each block of a raster of heights, of about 250 m or one larger pixel",
    (),
    (
        *place("the block's centre"),
        number("elevation_m", "Its mean height", "m"),
        SLOPE.but(optional=False, derived=True),
        number("diagonal_m", "Its size, from corner to corner", "m", above=0, derived=True),
    ),
)

_ASSUMED = ("liquefaction_class", "slope_deg", "relief", "water")
LANDFORMS = Contract(
    "inputs",
    "landforms",
    "One row for each landform of which something is assumed. An empty cell keeps the library's",
    ("landform",),
    (
        LANDFORM.but(optional=False),
        text("name", "Its name", optional=True),
        text("name_ja", "Its name in Japanese", optional=True, japanese="名称"),
        LIQUEFACTION_CLASS,
        SLOPE,
        RELIEF,
        boolean("water", "Whether a place in it takes the nearest land", optional=True),
    ),
    (any_of("a landform needs a liquefaction_class, slope_deg, relief or water", _ASSUMED),),
    needs_one_of=(_ASSUMED,),
)

ASSUMED_LANDFORMS = Contract(
    "models",
    "assumed_landforms",
    "One row for each landform, as a model of ground failure takes it",
    ("landform",),
    (*LANDFORMS.columns, text("origin", "The library's entry, or the dataset that changed it")),
)

GROUNDS = ("landform", "liquefaction_class", "relief")
SHAKING = tuple(column.name for column in MEASURE_COLUMNS[:-1])


def _one_filled(columns: tuple[str, ...]) -> Any:
    def broken(frame: Any) -> Any:
        filled = frame[list(columns)].notna()
        return ~filled[filled.sum().idxmax()] | (filled.sum(axis=1) > 1)

    return broken


def _falls(column: str) -> Any:
    def broken(frame: Any) -> Any:
        levelled = frame.assign(_level=frame[list(SHAKING)].max(axis=1))
        return frame[column] < previous(levelled, column, "_level", GROUNDS)

    return broken


FAILURE_PROBABILITIES = Contract(
    "inputs",
    "failure_probabilities",
    "One row for each kind of ground and level of shaking at the surface",
    (),
    (
        LANDFORM,
        LIQUEFACTION_CLASS,
        RELIEF,
        *MEASURE_COLUMNS[:-1],
        fraction("probability", "The chance that a place fails", japanese="確率 発生確率"),
        number(
            "displacement_cm",
            "How far the ground moves if it does",
            "cm",
            at_least=0,
            at_most=10_000,
            aliases=("pgd_cm",),
            japanese_with_unit="変位 変位量 地盤変位",
        ),
    ),
    (
        Rule("all rows must name their ground by one column", GROUNDS, _one_filled(GROUNDS)),
        Rule("all rows must give their shaking in one measure", SHAKING, _one_filled(SHAKING)),
        Rule(
            "a ground's level of shaking must not repeat",
            (*GROUNDS, *SHAKING),
            lambda f: f.duplicated([*GROUNDS, *SHAKING], keep=False),
            unique=True,
        ),
        Rule("probability must not fall as shaking rises", ("probability",), _falls("probability")),
        Rule(
            "displacement_cm must not fall as shaking rises",
            ("displacement_cm",),
            _falls("displacement_cm"),
        ),
    ),
    needs_one_of=(GROUNDS, SHAKING),
)
