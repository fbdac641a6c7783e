import io
import zipfile
from datetime import datetime

import pandas as pd
import pytest

from quakeline.problems import InputError
from quakeline.readers import archives, cells, files
from quakeline.readers.files import File
from quakeline.readers.table import read_table
from quakeline.readers.times import parse_time

TEXT = 'line,code\n京王線,007\n\n"髙尾線, 支線", 1 \n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_cells_and_row_numbers(encoding, newline):
    table = read_table(File("t.csv", TEXT.replace("\n", newline).encode(encoding)))
    assert table.cells.to_dict("index") == {
        2: {"line": "京王線", "code": "007"},
        4: {"line": "髙尾線, 支線", "code": "1"},
    }


@pytest.mark.parametrize("separator", ";\t|")
def test_other_separators_and_leading_comments(separator):
    table = read_table(
        File(
            "t.csv",
            "# about, this\na,b,c\n#1,,2\n".replace(
                "a,b,c\n#1,,2", separator.join(["a", "b", "c\n#1", "", "2"])
            ).encode(),
        )
    )
    assert table.cells.fillna("").to_dict("index") == {3: {"a": "#1", "b": "", "c": "2"}}


def test_names_that_spell_units_are_data_above_other_names():
    assert len(read_table(File("t.csv", b"gate,input\ng,m\ng,pump\n")).cells) == 2
    assert list(read_table(File("t.csv", b"pga,depth\ng,m\n1,2\n")).cells) == [
        "pga (g)",
        "depth (m)",
    ]


def test_rows_of_the_wrong_width_are_marked():
    assert set(read_table(File("t.csv", b"a,b\n1,2\n1,2,3\n1\n1,2,,\n")).malformed) == {3, 4}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"a,a\n1,2\n", "'a' more than once"),
        (b'a,b\n1,"2\n3,4\n', "row 2: its quotation"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"a\n\x81\x00\xff", "line 2.*encoding"),
        (b"PK\3\4\0\0", "not text"),
    ],
)
def test_refusals_name_the_file_and_cause(data, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read_table(File("t.csv", data))


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2024/1/31 16:10", datetime(2024, 1, 31, 7, 10)),
        ("2024-01-31T16:10:00", datetime(2024, 1, 31, 7, 10)),
        ("2024/01/31", datetime(2024, 1, 30, 15)),
        ("2024-01-31 24:00", datetime(2024, 1, 31, 15)),
        ("2024-01-31 16:10+01:00", datetime(2024, 1, 31, 15, 10)),
        ("2024-01-31T16:10Z", datetime(2024, 1, 31, 16, 10)),
        ("01/02/2024", None),
        ("2023-02-29", None),
        ("2024-01-31 25:00", None),
        ("soon", None),
    ],
)
def test_times_with_slashes_or_hyphens(text, utc):
    assert parse_time(text, "Asia/Tokyo") == utc


def test_only_plain_finite_numbers_are_read():
    read = cells.numbers(
        pd.Series(["1e3", "-.5", "+2.", "1,234", "inf", "1e999", "1_0", None], dtype="str")
    )
    assert read.fillna(0).tolist() == [1000, -0.5, 2, 0, 0, 0, 0, 0]


def test_globs_match_in_natural_order_and_a_near_miss_is_offered(tmp_path):
    for name in ("v9.csv", "v10.csv", "v2.csv"):
        (tmp_path / name).touch()
    assert files.matches(tmp_path, "v*.csv") == ["v2.csv", "v9.csv", "v10.csv"]
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'v10\.csv'"):
        files.matches(tmp_path, "v10.cvs")


def test_zips_are_opened_in_memory_and_broken_ones_refused():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("in/a.csv", "a")
        archive.writestr("__MACOSX/in/._a.csv", "litter")
    assert archives.unpack([File("x.zip", data.getvalue())]) == [File("x.zip/in/a.csv", b"a")]
    with pytest.raises(InputError, match="cut short"):
        archives.unpack([File("x.zip", data.getvalue()[:-30])])
