"""Encodings, numbers, units, dates and classes as people write them."""

from datetime import datetime

import pandas as pd
import pytest

from quakeline.problems import InputError
from quakeline.readers import units
from quakeline.readers.files import File
from quakeline.readers.numerals import decimal_mark, read_numbers
from quakeline.readers.table import read_table
from quakeline.readers.text import decode, decode_with_doubts
from quakeline.readers.times import parse_time

JAPANESE = [
    "路線,延長\n京王線,37.9\n",
    "line\n東急田園都市線\nゆりかもめ\n",
    "a,b\n中央,1\n",
    "x\nA駅\n",
    "路線,延長\n" + "ｼﾝｼﾞｭｸ線,○,×,６強,※\n" * 300,
]
HALF_WIDTH = ["駅名,延長\nｵｵｻｶ,1\n", "n\nﾄｳｷｮｳ\n", "n\nｼﾝｼﾞｭｸ\nﾖｺﾊﾏ\nﾁﾊﾞ\n"]
WESTERN = [
    "line\nZürich–Genève\n",
    "n\nJohn’s café\n",
    "a\nÉvry\n",
]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            (text, name)
            for text in JAPANESE
            for name in ("cp932", "euc_jp", "utf-8", "utf-8-sig", "utf-16")
        ),
        *((text, "cp1252") for text in WESTERN),
        *((text, "cp932") for text in HALF_WIDTH),
    ],
)
def test_an_encoding_is_recognised(text, encoding):
    assert decode(File("t", text.encode(encoding)))[0] == text


@pytest.mark.parametrize(
    ("text", "encoding"), [("n\nﾄｳｷﾖｳﾄ\n", "cp932"), ("site,PGA (cm/s²)\nSão Paulo,1\n", "cp1252")]
)
def test_an_encoding_in_doubt_is_said_to_be(text, encoding):
    read, _, doubts = decode_with_doubts(File("t", text.encode(encoding)))
    assert read == text or "set 'encoding'" in doubts[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "iso2022_jp"])
def test_a_rare_encoding_is_refused_until_it_is_named(encoding):
    file = File("t.csv", JAPANESE[0].encode(encoding))
    with pytest.raises(InputError, match=r"t\.csv.*'encoding'"):
        decode(file)
    assert decode(file, encoding)[0] == JAPANESE[0]


def test_a_byte_order_mark_overrules_the_setting():
    for encoding in ("utf-8-sig", "utf-16"):
        assert decode(File("t", JAPANESE[0].encode(encoding)), "cp932")[0] == JAPANESE[0]


def test_damaged_utf_8_is_not_taken_for_something_else():
    with pytest.raises(InputError, match=r"line 3.*encoding"):
        decode(File("t", "路線\n東急田園都市線\n京王".encode()[:-1]))


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("a;b\n1,234;2.5\n", "."),
        ("a;b\n1,234;2,5\n", ","),
        ("a;b\n1,234;0,125\n", ","),
        ("a;b\n1,234;1.234,5\n", ","),
        ("a;b\n1,234;1,234,567\n", "."),
        ("a;b\n1,234;7\n", None),
        ("a;b\n1,5;1,234,567\n", None),
        ("延長\tb\n1,234\t7\n", "."),
    ],
)
def test_a_comma_means_one_thing_in_a_file(text, mark):
    assert decimal_mark(read_table(File("t.csv", text.encode())))[0] == mark


def test_numbers():
    pointed = {
        "1,234.5": 1234.5,
        "１２．５": 12.5,
        "△3": -3,
        "−1e3": -1000,
        "1 234": 1234,
        "5%": 0.05,
    }
    unread = ["1,5", "12,34,567", "0,125", "10²", "1-2", ".", "%", "1e999", "12 km", "٣"]
    values = read_numbers(pd.Series([*pointed, *unread], dtype="str"))
    assert values.fillna(0).tolist() == [*pointed.values()] + [0] * len(unread)
    with_commas = read_numbers(pd.Series(["1.234,5", "1.234", "0,5", "1.5"], dtype="str"), ",")
    assert with_commas.fillna(0).tolist() == [1234.5, 1234, 0.5, 0]


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("ｍ", "km", 0.001),
        ("%g", "cm/s²", 9.80665),
        ("m/s2", "g", 1 / 9.80665),
        ("kine", "cm/s", 1),
        ("百万円", "JPY", 1e6),
        ("千円/km", "JPY per m", 1),
        ("台/日", "vehicles an hour", 1 / 24),
        ("L/s", "m³/s", 0.001),
        ("USD", "JPY", None),
        ("m", "cm/s", None),
        ("%", "degrees", None),
        ("furlong", "m", None),
    ],
)
def test_units(given, wanted, factor):
    assert units.factor(given, wanted) == pytest.approx(factor)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2024年1月1日 16時10分",
            "令和6年1月1日（月）午後4時10分頃",
            "R6.1.1 16:10",
            "R06/01/01 16:10:00",
        ),
        *("２０２４／１／１　１６：１０", "2024/1/1/16:10", "20240101 16:10", "2024.1.1 4:10 PM"),
        *(
            "45292.6736111",
            "2024-01-01 07:10 UTC",
            "2024-01-01 16:10:00.000+0900",
            "2024-01-01 16:10+09",
            "2024-01-01 02:10-05:00",
            "2024/1/1 2:10:00-05:00",
        ),
    ],
)
def test_one_moment_in_many_spellings(text):
    assert parse_time(text, "Asia/Tokyo") == datetime(2024, 1, 1, 7, 10)


def test_eras_and_what_is_no_date():
    assert (
        parse_time("令和元年5月1日", "UTC")
        == parse_time("H31.4.30 24:00", "UTC")
        == datetime(2019, 5, 1)
    )
    assert parse_time("2/1/2024", "UTC", "day_first") == datetime(2024, 1, 2)
    for text in (
        "6.1.1",
        "H40.1.1",
        "2024",
        "2024年1月",
        "2024/1/123",
        "2024/1/1 午後12時",
        "1/2/24",
        "2011/3/11 9:00-11:00",
        "2011-03-11 09:00-17:00",
    ):
        assert parse_time(text, "UTC") is None


def test_classes():
    assert units.intensity_classes(["5弱", "５強", "6-", "6+", "震度4", "7", "4弱"]) == {
        **{"5弱": 4.75, "５強": 5.25, "6-": 5.75, "6+": 6.25, "震度4": 4, "7": 6.75}
    }
    ranges = {
        "0.3m以上1.0m未満": 0.65,
        "0.5～3.0m": 1.75,
        "1-2": 1.5,
        "30cm未満": 0.15,
        "<1": 0.5,
        "20m以上": 20,
    }
    found, open_ended = units.depth_classes([*ranges, "3-1", "deep"], "m")
    assert (found, open_ended) == (pytest.approx(ranges), ["20m以上"])
