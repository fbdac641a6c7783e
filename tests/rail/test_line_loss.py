import numpy as np
import pytest
from scipy import stats

from quakeline.tasks.registry import KINDS
from support import EVENTS, STATES, STATISTICS, TRACK, Study, feature, layer

SOUTH = feature([(139.66, 35.56), (139.64, 35.55)], line="South", structure="tunnel")
CELLS = [f"5339{a}{b}{r}{c}" for a in (2, 3) for b in (5,) for r in range(10) for c in range(10)]
GROUND = "mesh_code,amplification\n" + "".join(
    f"{code},{1 + at / 200}\n" for at, code in enumerate(CELLS)
)


def two_lines(study):
    study.with_line_loss(ground="ground", confidence=[0.99, 0.9], samples=200)
    study.dataset("ground", "site_amplification", "ground.csv", GROUND)
    return study.write(
        "lines.geojson",
        layer(feature(TRACK[:2], line="North"), SOUTH, feature(TRACK[1:], line="North")),
    )


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return two_lines(Study(tmp_path_factory.mktemp("done"))).compute(workers=1)


def asked_for(contract):
    """The study is annual, and has no times of repair, retrofits or library."""
    other = "scenario_", "suspension", "retrofit_", "programme", "saving_curve", "library_"
    other += "inspections", "days_by_cause", "asset_causes"
    return contract.name != "loss_by_cause" and not any(word in contract.name for word in other)


def test_the_order_of_rows_and_the_number_of_workers_change_nothing(done, study):
    two_lines(study)
    for name, text in (
        ("events.csv", EVENTS),
        ("states.csv", STATES),
        ("statistics.csv", STATISTICS),
        ("ground.csv", GROUND),
    ):
        header, *rows = text.splitlines(keepends=True)
        study.write(name, header + "".join(reversed(rows)))
    study.write(
        "lines.geojson",
        layer(feature(TRACK[1:], line="North"), feature(TRACK[:2], line="North"), SOUTH),
    )
    study.compute(workers=3)
    for contract in KINDS["line_loss"].tables:
        rows = study.rows(f"from {contract.table} order by all")
        assert bool(rows) == asked_for(contract), contract.table
        assert rows == done.rows(f"from {contract.table} order by all"), contract.table


def test_every_breakdown_adds_up_to_the_same_expected_loss(done):
    total = done.value("select annual_expected_loss from results.portfolio_summary")
    for query in (
        "sum(annual_expected_loss) from results.line_summary",
        "sum(annual_expected_loss) from results.source_risk",
        "sum(annual_expected_loss) from results.annual_loss_by_cause where subject = '(all)'",
        "sum(annual_expected_loss) from results.segment_risk",
        "sum(annual_rate * mean_loss) from results.line_event_losses",
        "sum(annual_rate * mean_loss) from results.portfolio_event_losses",
    ):
        assert done.value(f"select {query}") == pytest.approx(total, rel=1e-6)
    mean = "where curve = 'mean' and confidence = 0.99"
    sampled = done.value(f"select annual_expected_loss from results.portfolio_risk {mean}")
    assert done.value(
        f"select sum(annual_expected_loss) from results.line_risk {mean}"
    ) == pytest.approx(sampled, rel=1e-6)
    assert done.value("select count(*) from results.line_risk") == 2 * 4 * 2


def test_segments_take_their_cell_and_their_own_structure(done):
    for lon, lat, amplification in done.rows(
        "select lon, lat, amplification from results.segment_risk"
    ):
        row, column = int(lat * 120) - 53 * 80, int((lon - 139) * 80)
        assert (
            amplification
            == 1 + CELLS.index(f"5339{row // 10}{column // 10}{row % 10}{column % 10}") / 200
        )
    for line, shares in (("South", {50: 1}), ("North", {15: 0.1, 20: 0.1, 50: 0.1, 25: 0.7})):
        pgv, loss, length_m = done.rows(
            "select surface_pgv_cm_s, loss, length_m from results.segment_hazard join "
            "results.segment_risk using (line, segment) "
            f"where line = '{line}' and segment = 1 and return_period_years = 475"
        )[0]
        per_100_m = sum(
            share
            * (
                1e6 * stats.norm.cdf(np.log(pgv / m) / 0.4)
                + 8e6 * stats.norm.cdf(np.log(pgv / (3 * m)) / 0.5)
            )
            for m, share in shares.items()
        )
        assert loss == pytest.approx(per_100_m * length_m / 100, rel=1e-3)
    assert done.value(
        "select st_astext(geometry) from results.segment_risk where line = 'North' and segment = 1"
    ).startswith("LINESTRING (139.7 35.66, ")


def test_every_table_was_checked(done):
    checked = {
        name
        for (name,) in done.rows("select distinct table_name from audit.expectations where success")
    }
    assert checked >= {
        c.table
        for kind in ("line_loss", "aggregate_loss", "lines")
        for c in filter(asked_for, KINDS[kind].tables)
    }


def test_a_segment_off_the_map_is_an_error_unless_the_nearest_cell_is_asked_for(study):
    two_lines(study).write(
        "ground.csv", "".join(row for row in GROUND.splitlines(True) if "533925" not in row)
    )
    said = study.problems()
    assert "lines.geojson, line 'South', 22 segments at km 0.0–2.1" in said
    assert "off the map ground.csv" in said
    assert "North" not in said and "first-level mesh" not in said
    study.content["analyses"]["risk"]["outside_map"] = "nearest"
    assert study.compute().note("outside_map")[1] == 22


def test_a_new_seed_moves_only_sampled_figures(study):
    query = "select curve, annual_expected_loss from results.line_risk"
    first = dict(study.with_line_loss().compute(workers=1).rows(query))
    study.content["seed"] = 2
    second = dict(study.compute(workers=1).rows(query))
    assert [name for name, reused in study.reused().items() if not reused] == ["risk"]
    assert {curve for curve in first if first[curve] == second[curve]} == {"median_motion"}


def test_curves_in_another_measure_are_converted(study):
    query = (
        "select loss_per_m from models.aggregate_loss_function where pgv_cm_s between 5 and 200 "
        "order by pgv_cm_s"
    )
    in_pgv = study.with_loss_model().compute().rows(query)
    header, *rows = (row.split(",") for row in STATES.splitlines())
    for row in rows:
        row[2:5] = (
            "pga_gal",
            10 ** (0.43 * (2.68 + 1.72 * np.log10(float(row[3]))) + 0.27),
            float(row[4]) * 0.43 * 1.72,
        )
    study.write("states.csv", "\n".join(",".join(map(str, row)) for row in (header, *rows)))
    np.testing.assert_allclose(study.compute().rows(query), in_pgv, rtol=1e-9)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("states.csv", STATES.replace("pgv_cm_s", "depth_m"), "PGV can't be converted"),
        (
            "states.csv",
            STATES.replace("tunnel", "tunnels"),
            "no states for 'tunnel', which is 10.0%",
        ),
        (
            "lines.geojson",
            layer(feature(TRACK, line="N", structure="viadukt")),
            "Did you mean 'viaduct'",
        ),
        ("lines.geojson", layer(feature([(35.6, 39.7), (35.61, 39.7)], line="N")), "within 300 km"),
    ],
    ids=["measure", "statistics", "structure", "far"],
)
def test_datasets_that_do_not_fit_each_other(study, file, content, message):
    assert message in study.with_line_loss().write(file, content).problems()


def test_the_error_names_the_square_whose_file_is_missing(study):
    two_lines(study).write("ground.csv", GROUND.replace("\n5339", "\n5238"))
    assert "no cell in the first-level mesh 5339." in study.problems()


def test_curves_that_cross_are_warned_of(study):
    study.with_loss_model()
    study.write("states.csv", STATES.replace("pgv_cm_s,45,0.5", "pgv_cm_s,20,1.2"))
    message, gap = study.compute().note("curves_cross")
    pgv = np.geomspace(1, 300, 2000)
    worse, milder = stats.lognorm.cdf(pgv, 1.2, scale=20), stats.lognorm.cdf(pgv, 0.4, scale=15)
    assert "viaduct" in message
    assert gap == pytest.approx((worse - milder).max(), abs=1e-3)
