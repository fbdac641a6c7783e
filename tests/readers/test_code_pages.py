"""A Shapefile's names come out right, however its .cpg is spelt."""

import geopandas as gpd
import pytest
import shapely

from quakeline.problems import InputError
from quakeline.readers.files import File
from quakeline.readers.layer import read_layer

NAME = "髙崎線①～本町"


@pytest.fixture
def read(tmp_path):
    def read(text, cpg, language=0, **options):
        """The bytes are put in by hand, so that GDAL has no say in them."""
        frame = gpd.GeoDataFrame({"line": ["x" * 40]}, geometry=[shapely.Point(139, 35)], crs=4326)
        frame.to_file(tmp_path / "a.shp")
        parts = {path.suffix: path.read_bytes() for path in tmp_path.iterdir()}
        dbf = parts[".dbf"].replace(b"x" * 40, text.ljust(40))
        parts |= {".dbf": dbf[:29] + bytes([language]) + dbf[30:], ".cpg": cpg}
        files = [File(f"A{end.upper()}", data) for end, data in parts.items() if data is not None]
        table = read_layer(File("a.shp", parts[".shp"]), files, **options)
        return table.cells.line.iloc[0], " ".join(table.doubts)

    return read


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp932", ["SJIS", "Shift_JIS", "CP932", "932\r\n", "ANSI 932", "MS932", "windows-31j"]),
        ("utf-8", ["UTF-8", "utf8\n", "\ufeffUTF-8", "65001", ""]),
    ],
)
def test_each_name_of_a_code_page(read, encoding, labels):
    for label in labels:
        assert read(NAME.encode(encoding), label.encode()) == (NAME, ""), label


def test_other_code_pages_the_language_byte_and_the_setting(read):
    assert read("Zürich".encode("latin-1"), b"88591") == ("Zürich", "")
    assert read("Москва".encode("cp1251"), b"ANSI 1251")[0] == "Москва"
    assert read(NAME.encode("cp932"), None, 0x13) == (NAME, "")
    assert read(NAME.encode("cp932"), b"", 0x57)[0] == NAME
    assert read(NAME.encode("cp932"), b"UTF-8", encoding="shift_jis") == (NAME, "")
    assert read(NAME.encode()[:-1], b"UTF-8") == (NAME[:-1], "")
    with pytest.raises(InputError, match="not valid utf-8"):
        read(NAME.encode("cp932"), None, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_western_or_unknown_code_page_is_passed_over(read, encoding):
    for label in (b"88591", b"1252", b"System", b"hex"):
        assert read(NAME.encode(encoding), label)[0] == NAME


def test_a_code_page_that_the_bytes_belie_is_refused(read):
    with pytest.raises(InputError, match=r"a\.shp.*not valid utf-8. Set 'encoding'"):
        read(NAME.encode("cp932"), b"UTF-8")
