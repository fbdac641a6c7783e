"""Columns that several subjects share: names, earthquakes, intensity and fragility curves."""

from typing import Any

from .contract import Rule, all_or_none, days, number, rate, text
from .names import Naming

LINE = text(
    "line", "The line's name", japanese="路線 路線名 線名 線区 線区名", naming=Naming("line")
)

ROUTE = text("route", "The route's name", japanese="路線 路線名", naming=Naming("route"))

SITE = text(
    "site", "The site's name", japanese="地点 地点名 拠点 拠点名 サイト", naming=Naming("site")
)

FRACTILE = text(
    "fractile", "The hazard curve's fractile, such as 0.84, or mean", japanese="フラクタイル"
)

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
# What a place, a bridge or a closure may say of the road that it is on.
OWN_ROAD = (
    ROAD_NAME.but(meaning="The name of its road", aliases=("road",)),
    ROAD_NUMBER.but(meaning="That road's number", aliases=()),
)


EVENT_ID = text(
    "event_id",
    "The rupture's identifier, which also keys its random draws",
    japanese="地震ID イベントID",
)
SOURCE_ID = text("source_id", "The fault or zone")
ANNUAL_RATE = rate(
    "annual_rate", "Mean rate of occurrence", japanese="年発生率 年発生頻度 年超過頻度"
)
RETURN_PERIOD = number(
    "return_period_years", "One over the annual rate of exceedance", "years", above=0
)
DAY = days("day", "Time since the earthquake")
MW = number("mw", "Moment magnitude", at_least=2, at_most=10, japanese="モーメントマグニチュード")
TYPE = text(
    "type",
    "Type of earthquake",
    one_of=("crustal", "interplate", "intraplate"),
    japanese="種別 種類 タイプ 土質 土質区分",
    translated={
        "crustal": "地殻内 内陸",
        "interplate": "プレート間",
        "intraplate": "プレート内 スラブ内",
    },
)
DEPTH = number(
    "depth_km",
    "Depth of the centre",
    "km",
    at_least=0,
    at_most=800,
    hint="Depth is positive downwards, in km.",
    japanese_with_unit="深さ 震源深さ 震源の深さ",
)


INTENSITY = number(
    "jma_intensity",
    "JMA instrumental intensity",
    "JMA scale",
    at_least=0,
    at_most=7.5,
    hint="It must be on the JMA scale, which MMI is not.",
    japanese="震度 計測震度 震度階級 震度階",
    classes="intensity",
)
PGV = number(
    "pgv_cm_s",
    "Peak ground velocity at the surface",
    "cm/s",
    at_least=0,
    at_most=1000,
    japanese_with_unit="最大速度 地表最大速度",
)
# In the order in which they are preferred as a measure of shaking; depth last.
MEASURE_COLUMNS = tuple(
    column.but(optional=True)
    for column in (
        INTENSITY,
        PGV,
        number(
            "si_cm_s",
            "Spectrum intensity",
            "cm/s",
            at_least=0,
            at_most=1000,
            japanese_with_unit="SI値",
        ),
        number(
            "pga_gal",
            "Peak ground acceleration",
            "cm/s²",
            at_least=0,
            at_most=6000,
            japanese_with_unit="最大加速度 地表最大加速度",
        ),
        number(
            "pga_g",
            "Peak ground acceleration",
            "g",
            at_least=0,
            at_most=6,
            hint="Is it in gal, or in percent of g?",
        ),
        number(
            "depth_m",
            "Depth of flooding above the ground",
            "m",
            at_least=0,
            at_most=60,
            japanese_with_unit="浸水深 最大浸水深 津波浸水深 深さ",
            classes="depth",
        ),
    )
)
MEASURES = tuple(column.name for column in MEASURE_COLUMNS)


def off_scale(intensity: Any, measure: Any) -> Any:
    """Mark implausible intensities. A curve may go well beyond any shaking yet recorded."""
    most = {column.name: 10 * (column.at_most or 0) for column in MEASURE_COLUMNS}
    return intensity > measure.map(most | {"jma_intensity": 8.5}).astype(float)


MEASURE = text(
    "measure",
    "The measure of intensity that the curve is in",
    one_of=MEASURES,
    japanese="指標 地震動指標",
    sets_unit=True,
)


STRUCTURES = Naming(
    "structure",
    same=(
        "viaduct 高架橋 高架",
        "strengthened_viaduct 補強済み高架橋 補強済高架橋",
        "bridge 橋梁 橋りょう 橋りよう 橋 鉄道橋",
        "tunnel トンネル 隧道 ずい道",
        "earthwork 土工 土構造物 土工部 土路盤",
        "embankment 盛土 盛り土 築堤",
        "cutting 切土 切り土 切取 切取り 切通し 掘割 堀割",
        "at_grade atgrade at-grade 地平 地平部 素地 素地部 平地 地上 平面",
        "retaining_wall 擁壁 よう壁 土留 土留壁",
    ),
    sorts=(
        "earthwork embankment cutting at_grade retaining_wall 路盤 切盛 片切片盛",
        "viaduct ラーメン 高架部 桁式高架 ラーメン高架 高架駅",
        "bridge 橋梁部 橋りょう部 鋼桁 pc桁 rc桁 合成桁 トラス",
        "tunnel トンネル部 地下 地下部 シールド 開削",
    ),
)
STRUCTURE = text(
    "structure",
    "The type of structure",
    japanese="構造物 構造種別 構造物種別 構造形式",
    naming=STRUCTURES,
)
STRUCTURE_AS_WRITTEN = text(
    "structure_as_written", "The structure in the file's own words", optional=True, derived=True
)
MEDIAN = number(
    "median",
    "Intensity at which half reach the state",
    "given by measure",
    above=0,
    japanese="中央値",
)
BETA = number(
    "beta",
    "Standard deviation of the natural log of that intensity",
    above=0,
    at_most=5,
    japanese="対数標準偏差",
)
CURVE = ("measure", "median", "beta")
REPAIR_TIME = (
    days(
        "days_median",
        "Median time to repair it from exactly this state; 0 if it stays in use",
        at_most=10_000,
        optional=True,
        japanese="復旧日数 復旧期間",
    ),
    number(
        "days_beta",
        "Standard deviation of the natural log of that time",
        at_least=0,
        at_most=3,
        optional=True,
    ),
)
REPAIR_TIME_RULES = (
    all_or_none("a repair time", ("days_median", "days_beta")),
    Rule(
        "either all of a structure's states have a repair time, or none has",
        ("days_median", "structure"),
        lambda f: (
            f.days_median.isna() & (f.groupby("structure").days_median.transform("count") > 0)
        ),
    ),
)
