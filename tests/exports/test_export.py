"""Exports, read back by other programs' readers."""

import csv
import zipfile

import geopandas as gpd
import pyogrio
import pytest
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from quakeline.cli.export import export
from quakeline.problems import InputError
from support import TRACK, WORSE_EVENTS, Study, feature, layer

NAMES = sorted(["=1+1", "@SUM(A1)", "-2", "京王線\x01_x0041_", "007"])
LOSSES = (
    "select line, annual_expected_loss from audit.results_line_summary where run_id = {} order by 1"
)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("export")).with_line_loss()
    tracks = [[(lon + at / 50, lat) for lon, lat in TRACK] for at in range(len(NAMES))]
    study.write("lines.geojson", layer(*map(lambda t, n: feature(t, line=n), tracks, NAMES)))
    return study.refresh().write("events.csv", WORSE_EVENTS).refresh()


def write(study, names, output, form=None, run=None):
    export(study.folder, None, run, names, output, form)
    return output


def test_csv_opens_in_excel_with_no_formula(lines, tmp_path):
    done = lines.command("export", "line_summary", "models", "--output", tmp_path)
    assert "an apostrophe is put before 2 cells" in done.stderr
    assert sorted(done.stdout.splitlines()) == sorted(map(str, tmp_path.iterdir()))
    path = tmp_path / "results.line_summary.csv"
    assert path.read_bytes().startswith(b"\xef\xbb\xbfanalysis,line,")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["line"], float(row["annual_expected_loss"])) for row in csv.DictReader(file)]
    assert rows == [("'" * (n[0] in "=@") + n, loss) for n, loss in lines.rows(LOSSES.format(2))]


def test_a_workbook_keeps_text_as_text_and_explains_its_columns(lines, tmp_path):
    path = write(lines, ["line_summary", "audit"], tmp_path / "a.xlsx", run=1)
    book = load_workbook(path)
    header, *rows = book["line_summary"].rows
    loss = [cell.value for cell in header].index("annual_expected_loss")
    assert [unescape(row[1].value) for row in rows] == NAMES
    expected = [loss for _, loss in lines.rows(LOSSES.format(1))]
    assert [row[loss].value for row in rows] == pytest.approx(expected, rel=1e-14)
    with zipfile.ZipFile(path) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    assert ("line_summary", "length_km", "Length of track. Unit: km.") in book["about"].values
    assert [row[0] for row in book["runs"].values] == ["run_id", 1]


def test_a_geopackage_and_parquet_have_the_geometry_and_its_crs(lines, tmp_path):
    path = write(lines, ["risk"], tmp_path / "a.gpkg")
    layers = dict(pyogrio.list_layers(path))
    assert layers["results_segment_risk"] == "LineString"
    assert (layers["results_events"], layers["results_line_risk"]) == ("Point", None)
    expected = lines.rows(
        "select line, annual_expected_loss, lon from results.segment_risk order by line, segment"
    )
    for frame in (
        gpd.read_file(path, layer="results_segment_risk"),
        gpd.read_parquet(write(lines, ["segment_risk"], tmp_path / "a.parquet")),
    ):
        assert frame.crs.to_epsg() == 4326
        assert list(zip(frame.line, frame.annual_expected_loss, frame.lon, strict=True)) == expected
        assert (
            (frame.bounds.minx <= frame.lon + 1e-9) & (frame.lon - 1e-9 <= frame.bounds.maxx)
        ).all()


@pytest.mark.parametrize("form", ["csv", "parquet", "gpkg"])
def test_every_table_of_an_example_can_be_written(example, tmp_path, form):
    study = example("regional")
    write(study, ["inputs", "models", "results", "audit"], tmp_path, form)
    count = study.value("select count(distinct table_name) + 10 from audit.step_tables")
    files = list(tmp_path.iterdir())
    assert len(pyogrio.list_layers(files[0]) if form == "gpkg" else files) == count


def test_mistakes_are_refused_and_an_input_is_never_overwritten(lines, tmp_path):
    for names, output, form, words in (
        (["line_risks"], tmp_path, None, "Did you mean 'line_risk'"),
        (["risk"], tmp_path / "a.csv", None, "holds one table"),
        (["risk"], tmp_path / "a.csv", "xlsx", "end as its format does"),
        (["inputs.events"], lines.folder / "events.csv", None, "an input of the study"),
    ):
        with pytest.raises(InputError, match=words):
            write(lines, names, output, form)
    assert not list(tmp_path.iterdir())
    assert (lines.folder / "events.csv").read_text() == WORSE_EVENTS
