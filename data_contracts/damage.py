"""Columns of structures and their fragility curves, which several subjects share."""

from .contract import Rule, all_or_none, number, text
from .names import Naming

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
    number(
        "days_median",
        "Median time to repair it from exactly this state; 0 if it stays in use",
        "days",
        at_least=0,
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
