"""Tables of places as municipalities publish them, amounts, and labels. All is synthetic."""

import json

import pytest

from quakeline.engine.gather import synthetic_data_notes
from quakeline.readers.files import File
from quakeline.steps.datasets import Dataset
from support import feature, layer

PLACE = ("北館", pytest.approx(139.71, abs=1e-6), pytest.approx(35.51, abs=1e-6))
SITES = "select site, lon, lat from inputs.sites order by 1"


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("a.csv", "地区名,施設名,緯度,経度\n北区,北館,35.51,139.71\n"),
        ("a.csv", "# 一覧\n#地区名,緯度,経度\n北館,35.51,139.71\n"),
        ("a.csv", "#,名称,緯度,経度\n1,北館,35.51,139.71\n"),
        ("a.csv", "名称,緯度,経度\n北館,北緯３５度３０分３６秒,東経139度42分36.0秒\n"),
        ("a.csv", "名称,緯度,経度\n北館,35°30′36″N,139°42.6'E\n"),
        ("a.csv", "名称,緯度(度分秒),経度(度分秒)\n北館,353036.0,1394236\n"),
        ("a.csv", "名称,緯度,経度\n北館,35.30.36,139:42:36\n"),
        (
            "a.csv",
            "名称,緯度(度),緯度(分),緯度(秒),経度(度),経度(分),経度(秒)\n北館,35,30,36,139,42,36\n",
        ),
        ("a.csv", "座標は日本測地系2011\n名称,緯度,経度\n北館,35.51,139.71\n"),
        ("a.csv", "日本測地系（2011）\n名称,緯度,経度\n北館,35度30分36秒0,139.71\n"),
        ("a.json", json.dumps([{"name": "北館", "lat": 35.51, "lon": 139.71}])),
        ("a.geojson", layer(feature([139.71, 35.51], "Point", 名称="北館"))),
    ],
)
def test_a_place_is_read_however_it_is_written(study, file, text):
    assert study.dataset("s", "sites", file, text).compute().rows(SITES) == [PLACE]


@pytest.mark.parametrize(
    "text",
    [
        "※旧日本測地系\n名称,緯度,経度\nA,{lat},{lon}\n",
        "名称,緯度(日本測地系),経度(日本測地系)\nA,{lat},{lon}\n",
        "名称,緯度,経度,測地系\nA,{lat},{lon},日本測地系\nB,35,139,世界測地系\n",
        "名称,緯度,経度,測地系\nA,{lat},{lon},旧\nB,35,139,世界\n",
        "避難所（東京測地系）\n名称,緯度,経度\nA,{lat},{lon}\n",
    ],
)
def test_the_origin_of_the_tokyo_datum_lands_where_gsi_puts_it(study, text):
    """The two are its legal coordinates before and after 2002. With no grid, we are within 10 m."""
    old = text.format(lat="35度39分17.5148秒", lon="139度44分40.5020秒")
    first, *rest = study.dataset("s", "sites", "a.csv", old).compute().rows(SITES)
    new = 139 + 44 / 60 + 28.8759 / 3600, 35 + 39 / 60 + 29.1572 / 3600
    assert first[1:] == pytest.approx(new, abs=1e-4) and rest in ([], [("B", 139, 35)])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("日本測地系と世界測地系\n名称,緯度,経度\nA,35,139\n", "both the Tokyo datum"),
        ("名称,緯度(度分秒),経度(度分秒)\nA,35.3036,139.4236\n", "row 2"),
        ("名称,緯度,経度\nA,35°61′00″,139\n", "row 2"),
        ("名称,緯度,経度\nA,12345.6,23456.7\n", "row 2"),
    ],
)
def test_a_place_in_doubt_is_refused(study, text, said):
    assert said in study.dataset("s", "sites", "a.csv", text).problems()


@pytest.mark.parametrize(
    ("file", "text", "code"),
    [
        ("a.csv", "名称,緯度,経度,測地系\nA,35,139,1\n", "datum_not_followed"),
        (
            "a.geojson",
            layer(feature([139, 35], "Point", 名称="A", 測地系="旧")),
            "datum_not_followed",
        ),
        ("a.csv", "座標は度分秒\n名称,緯度,経度\nA,35.00,139.00\n", "decimal_degrees"),
    ],
)
def test_a_word_on_places_that_is_not_followed_is_named(study, file, text, code):
    assert study.dataset("s", "sites", file, text).compute().rows(SITES) == [("A", 139, 35)]
    assert file in study.note(code)[0]


def test_two_places_of_one_name_are_numbered_from_the_west(study):
    study.dataset("s", "sites", "a.csv", "地区名,緯度,経度\n中村,35,140\n中村,35,139\n").compute()
    assert study.rows(SITES) == [("中村 (1)", 139, 35), ("中村 (2)", 140, 35)]


@pytest.mark.parametrize(
    ("comment", "is_synthetic"),
    [
        *(
            (text, True)
            for text in ("Synthetic data", "Curves (made up)", "架空の路線", "ダミーデータ")
        ),
        *((text, False) for text in ("架空電車線を除く", "架空線", "On synthetic sleepers")),
        *(
            (text, False)
            for text in ("Not synthetic data", "架空のデータではない", "A dummy variable")
        ),
    ],
)
def test_data_is_synthetic_only_if_its_author_says_so(comment, is_synthetic):
    file = File("a.csv", f"# {comment}\na,b\n".encode())
    assert bool(synthetic_data_notes(Dataset(path="a.csv"), [file])) == is_synthetic


def test_amounts_may_be_written_in_japanese(study):
    work = {"j": {"cost_per_m": "1.5万円", "strength": 2}}
    study.with_line_loss(
        retrofits=work, budgets=["２０億円", "1億2,000万", "5千万円", "¥300"], samples=2
    )
    budgets = study.compute().rows("select budget from results.programmes order by 1")
    assert budgets == [(300,), (5e7,), (1.2e8,), (2e9,)]
    assert "two numbers" in study.with_line_loss(retrofits=work, budgets=[1, "500万円"]).problems()
    study.content["currency"] = "USD"
    assert "currency, USD" in study.with_line_loss(retrofits=work, budgets=1).problems()
