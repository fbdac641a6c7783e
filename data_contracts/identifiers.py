"""Columns of names by which one subject refers to the things of another."""

from .contract import text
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
