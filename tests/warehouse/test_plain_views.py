"""What `show tables` lists."""

import duckdb
import geopandas
import pyogrio
import pytest

from quakeline import examples


def listed(study):
    with duckdb.connect(study.warehouse, read_only=True) as client:
        return [name for (name,) in client.sql("show tables").fetchall()]


@pytest.mark.parametrize("name", examples.titles())
def test_each_view_listed_has_rows_comments_and_its_count_in_the_catalogue(example, name):
    study = example(name)
    views = listed(study)
    assert {"table_catalogue", "headline_figures"} < set(views)
    with duckdb.connect(study.warehouse, read_only=True) as client:
        counts = dict(client.sql("select name, row_count from table_catalogue").fetchall())
        for table in {*views, *(table for table in counts if counts[table])} - {"table_catalogue"}:
            assert client.sql(f"select count(*) from {table}").fetchall() == [(counts[table],)]
            assert counts[table] > 0
        bare = (
            "from duckdb_columns() where schema_name = 'main' and not internal and comment is null"
        )
        assert client.sql(bare).fetchall() == []


def test_a_study_lists_only_the_questions_that_it_answers(example):
    railway, roads = listed(example("railway")), listed(example("peninsula"))
    assert "stretches" in railway and "stretches" not in roads
    assert "places_cut_off" in roads and "places_cut_off" not in railway


def test_the_obvious_sums_are_right(example):
    railway = example("railway")
    whole = railway.value("select annual_expected_loss from results.portfolio_summary")
    for view in ("annual_losses", "stretches", "loss_sources"):
        total = railway.value(f"select sum(annual_expected_loss) from {view}")
        assert total == pytest.approx(whole, rel=1e-6), view
    [programme] = railway.rows(
        "select cost, annual_saving from results.programmes where budget = 6e8"
    )
    assert railway.rows("select sum(cost), sum(annual_saving) from works") == [
        pytest.approx(programme)
    ]


@pytest.mark.slow
def test_variants_and_a_second_analysis_of_one_line_are_not_added_in(study):
    analyses = study.with_line_loss().content["analyses"]
    analyses["again"] = analyses["risk"] | {"ground": 2.2}
    study.content["variants"] = {"soft": {"set": {"risk.ground": 2.5}}}
    first = study.refresh().value(
        "select annual_expected_loss from results.line_summary where analysis = 'risk'"
    )
    assert study.rows(
        "select annual_expected_loss, analysis, other_analyses from annual_losses"
    ) == [(first, "risk", "again")]


def test_the_views_follow_the_published_run(study):
    study.with_line_loss().refresh()
    assert "annual_losses" in listed(study)
    study.content["analyses"] = {}
    assert "annual_losses" not in listed(study.refresh())


def test_the_map_has_a_named_layer_for_each_view_with_places(example, tmp_path):
    study, path = example("railway"), tmp_path / "map.gpkg"
    assert study.command("export", "map", "--output", path).returncode == 0
    assert {"stretches", "works"} <= {name for name, _ in pyogrio.list_layers(path)}
    stretches = geopandas.read_file(path, layer="stretches").set_index("name")
    own = stretches.to_crs(6674).loc["River Line, Harbour–Market"]
    assert own.geometry.length / 1000 == pytest.approx(own.to_km - own.from_km, rel=0.01)
