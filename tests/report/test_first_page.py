"""The page of decision, the queries behind the figures, and the maps."""

import html
import re

import pytest

from quakeline import api, examples
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage
from support import feature, in_this_process, layer

BOTH = [(name, language) for name in examples.titles() for language in ("en", "ja")]
A4_WITHIN_MARGINS_PX = {"width": 688, "height": 1016}


def page_of(study, folder, **options):
    return api.load(study.folder).report(folder / "report.html", **options)


def printed_height_px(browse, path):
    page = browse(path, A4_WITHIN_MARGINS_PX["width"])
    page.emulate_media(media="print")
    return page.locator("#decision").bounding_box()["height"]


@pytest.mark.parametrize(("name", "language"), BOTH)
def test_it_has_every_part_and_fits_one_sheet(example_report, browse, name, language):
    path = example_report(name, language)
    assert 300 < printed_height_px(browse, path) <= A4_WITHIN_MARGINS_PX["height"]
    page = browse(path)
    assert page.locator("#decision h2").count() == 5
    assert page.locator("#decision .drawn").count() == 1


def test_it_fits_with_sensitivity_variants_and_a_change(study, browse, tmp_path):
    in_this_process("init", "what-if", study.folder)
    path = study.folder / "study.yaml"
    for ground in ("1.6", "1.8"):
        path.write_text(path.read_text().replace("ground: 1.6", f"ground: {ground}"))
        study.refresh()
    assert study.command("sensitivity", "--only", "medians").returncode == 0
    assert study.command("diff", "--explain", "--keep").returncode == 0
    results = api.load(study.folder)
    reports = {own: results.report(tmp_path / f"{own}.html", own) for own in ("en", "ja")}
    assert_all_leads_to_sql(study, reports["en"])
    for report in reports.values():
        assert printed_height_px(browse, report) <= A4_WITHIN_MARGINS_PX["height"]
    page = browse(reports["en"])
    said = page.inner_text("#decision")
    assert "Why Annual expected loss" in page.inner_text("#answers")
    assert "What changed: works (setting)" in said and "has not been run" not in said


@pytest.mark.parametrize("name", examples.titles())
def test_each_figure_and_chart_leads_to_sql_that_gives_it(example, example_report, name):
    assert_all_leads_to_sql(example(name), example_report(name))


def assert_all_leads_to_sql(study, report):
    text = report.read_text("utf-8")
    # Sampling errors go with their figures, and caveats quote the study.
    unlinked = re.sub(r"<data .*?</data>|\(± .*?\)", "", text)
    sentences = re.findall(r"<p[ >].*?</p>", unlinked, re.DOTALL)
    assert [said for said in sentences if re.search(r"\d (\w+illion )?JPY", said)] == []
    panels = re.findall(r'<aside id="(q\w+)".*?<pre>(.*?)</pre>', text, re.DOTALL)
    answers = {}
    with Storage(study.warehouse).reading() as connection:
        for anchor, statements in panels:
            queries = html.unescape(statements).split(";\n\n")
            answers[anchor] = [run(connection, query) for query in queries]
            assert any(answers[anchor]), statements
    figures = re.findall(r'<a href="#(q\w+)"><data value="(.*?)"', text)
    assert len(figures) == text.count("<data ") > 4
    for anchor, value in figures:
        [rows] = answers[anchor]
        assert rows == [(pytest.approx(float(value), rel=1e-9),)], anchor
    titles = re.findall(r"<figure[^>]*>\s*<h3>(.*?)</h3>", text, re.DOTALL)
    assert titles and [title for title in titles if 'class="sql"' not in title] == []


def test_a_click_shows_the_query_and_then_the_files(example_report, browse):
    page = browse(example_report("railway"))
    assert page.locator(".panel:visible").count() == 0
    page.locator("#decision data", has_text="JPY").first.click()
    assert "select annual_expected_loss" in page.inner_text(".panel:visible pre")
    page.locator(".panel:visible a").last.click()
    assert "structures.csv" in page.inner_text(".panel:visible")


def test_the_expected_loss_is_one_figure_in_the_headline_and_in_its_parts(example):
    study = example("regional")
    parts = "select sum(annual_expected_loss) from results.{} where analysis = 'rail_risk'"
    headline = study.value(
        "select max(value) from headline_figures "
        "where step = 'rail_risk' and figure = 'Annual expected loss'"
    )
    for table in ("portfolio_summary", "line_summary", "source_risk", "segment_risk"):
        assert study.value(parts.format(table)) == pytest.approx(headline, rel=1e-6), table


def test_a_map_has_a_scale_and_the_names_of_stations(example_report, browse):
    page = browse(example_report("railway"))
    names = set(page.locator("#decision .map text").all_text_contents())
    assert names >= {"Harbour", "Hilltop", "Junction", "2 km"}
    assert "To be strengthened" in page.inner_text("#decision .legend")


def test_a_base_map_lies_beneath_and_tiles_are_asked_for(study, tmp_path):
    ring = [(139.6, 35.6), (139.695, 35.6), (139.695, 35.7), (139.6, 35.7), (139.6, 35.6)]
    town = feature((139.7, 35.645), "Point", name="港町")
    study.with_line_loss().dataset(
        "land", "base_map", "land.geojson", layer(feature([ring], "Polygon", name="West"), town)
    )
    plain = page_of(study.refresh(), tmp_path).read_text("utf-8")
    assert ">港町</text>" in plain and "#e3eef6" in plain and "gsi.go.jp" not in plain
    tiled = page_of(study, tmp_path, tiles=True).read_text("utf-8")
    found = re.findall(r'href="https://cyberjapandata.gsi.go.jp/xyz/pale/(\d+)/(\d+)/(\d+)', tiled)
    tiles = {tuple(map(int, tile)) for tile in found}
    # The track's middle, (139.69, 35.65), is in tile 232791, 103254 of zoom 18.
    [zoom] = {tile[0] for tile in tiles}
    assert (zoom, 232791 >> 18 - zoom, 103254 >> 18 - zoom) in tiles and "GSI Tiles" in tiled


def test_maps_of_the_same_track_share_one_scale_of_colours(study, browse, tmp_path):
    analyses = study.with_line_loss().content["analyses"]
    analyses["risk"]["ground"], analyses["after"] = 2, analyses["risk"] | {"ground": 1}
    page = browse(page_of(study.refresh(), tmp_path))
    maps = page.locator("section:not(#decision) .map[aria-label='Where the loss is']").all()
    before, after = (one.locator("text").all_text_contents() for one in maps)
    assert before == after and len(before) > 3
    losses = study.rows("select annual_expected_loss from results.line_summary order by 1")
    assert losses[1][0] > 2 * losses[0][0]


def test_a_base_map_s_feature_without_a_shape_is_named(study):
    shapeless = {"type": "Feature", "properties": {}, "geometry": None}
    study.dataset("land", "base_map", "land.geojson", layer(shapeless))
    assert "land.geojson, feature 1: geometry must have a value" in study.problems()


def test_it_names_the_earthquake_and_says_that_one_structure_was_assumed(
    example_report, study, browse
):
    railway = example_report("railway")
    study.with_line_loss()
    assert "In “hill_fault (Hill fault)” they save" in browse(railway).inner_text("#decision")
    study.content["datasets"]["lines"]["constants"] = {"structure": "viaduct"}
    study.refresh()
    for language, said in (("en", "All the track is taken as viaduct"), ("ja", "全線を高架橋と")):
        page = browse(page_of(study, study.folder, language=language))
        assert said in page.inner_text("#decision")


def test_it_says_how_far_the_other_published_curves_differ(study, browse):
    study.with_line_loss().content["datasets"]["states"] = {
        "kind": "damage_states",
        "library": "tokyo_2022_railway",
    }
    study.content["datasets"]["lines"]["constants"] = {"structure": "viaduct"}
    study.refresh()
    for language, said in (("en", "thousands of times"), ("ja", "数千倍")):
        page = browse(page_of(study, study.folder, language=language))
        assert said in page.inner_text("#decision")


def test_a_portfolio_says_what_its_parts_leave_out(example_report, browse):
    said = browse(example_report("regional")).inner_text("#decision")
    [left_out] = re.findall("Not modelled: .*", said)
    assert all(cause in left_out for cause in ("liquefaction", "landslides", "fire"))


def test_a_bar_has_the_whole_names_of_its_stations(example_report, browse):
    page = browse(example_report("railway"))
    lines = page.locator(".drawn[aria-label^='Retrofits, asset'] text").all_text_contents()
    assert "Hot Spring–Hilltop" in " ".join(lines) and "…" not in "".join(lines)
