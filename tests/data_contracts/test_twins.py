from quakeline.data_contracts.contract import days, text
from quakeline.data_contracts.twins import Figure, Twin, chance, mean, twin
from quakeline.tasks.registry import CONTRACTS, KINDS


def test_one_declaration_gives_the_table_of_one_earthquake_and_that_of_a_year():
    stops = twin(
        "stops",
        "One row for each line, {when}",
        ("line",),
        (
            text("line", "The line"),
            chance("it stops", exact=True),
            mean(days("expected_days", "Mean time stopped")),
            Figure(days("median_days", "Median time stopped"), exact=True),
        ),
    )
    assert stops.of(annual=False) is stops
    assert stops.names == [
        *("line", "probability", "expected_days", "expected_days_se", "median_days")
    ]
    year = stops.of(annual=True)
    assert year.table == "results.annual_stops"
    assert year.names == [
        *("line", "annual_rate", "annual_probability"),
        *("expected_days_per_year", "expected_days_per_year_se"),
    ]
    assert year.columns[-1].unit == "days per year"
    assert stops.column("probability", annual=True) == "annual_probability"
    assert stops.column("probability", annual=False) == "probability"


def test_each_twin_is_registered_with_its_counterpart_and_names_real_columns():
    for table in (table for table in CONTRACTS if isinstance(table, Twin)):
        assert any({*table.both} <= {*kind.tables} for kind in KINDS.values()), table.name
        assert set(table.annual_names) <= set(table.names)
        assert set(table.annual_names.values()) <= set(table.annual.names)
