"""Places, and what each scenario does there."""

from ..columns import MEASURE_COLUMNS, MEASURES, OWN_ROAD, SITE
from ..contract import Contract, Rule, all_or_none, number, place, text
from ..names import Naming

SITES = Contract(
    "inputs",
    "sites",
    "One row for each site in each scenario, or for a site in all of them",
    (),
    (
        SITE.but(
            # A list of shelters has their districts too, so the most particular comes first.
            japanese=f"{SITE.japanese} 施設名 施設名称 避難所名 病院名 名称 name "
            "集落名 地区名 町丁名 町字名 地域名",
            by_precedence=True,
        ),
        text(
            "scenario",
            "The earthquake that the row is for; if empty, all",
            optional=True,
            japanese="シナリオ 想定地震",
            naming=Naming("scenario"),
        ),
        *place("the site", optional=True),
        *MEASURE_COLUMNS,
        number(
            "tsunami_height_m",
            "Height of the tsunami, which a port reads; not a depth on land",
            "m",
            at_least=0,
            at_most=60,
            optional=True,
            japanese_with_unit="津波高 津波高さ",
        ),
        number(
            "population",
            "The people who live there",
            at_least=0,
            optional=True,
            japanese="人口 総人口 人口総数 住民数",
        ),
        *OWN_ROAD,
    ),
    (
        all_or_none("a place", ("lon", "lat")),
        Rule(
            "a site must not repeat in a scenario",
            ("site", "scenario"),
            lambda f: f.duplicated(["site", "scenario"], keep=False),
            unique=True,
        ),
    ),
    needs_one_of=(("lon", *MEASURES, "tsunami_height_m"),),
    identity=("site", "scenario"),
)
