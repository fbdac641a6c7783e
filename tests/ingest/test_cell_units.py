"""Numbers whose cells carry their unit."""

import pytest

from quakeline.readers.numerals import split

LENGTHS = "select length_km from inputs.structure_statistics order by line"


def statistics(study, header, *cells, separator=",", **options):
    rows = [["line", header, "tunnel_m", "bridge_m", "viaduct_m"]]
    rows += [[f"L{at}", f'"{cell}"', "0", "0", "0"] for at, cell in enumerate(cells)]
    content = "".join(separator.join(row) + "\n" for row in rows)
    return study.dataset("s", "structure_statistics", "s.csv", content, **options)


@pytest.mark.parametrize(
    ("header", "cells", "options", "km"),
    [
        ("length_km", ["75.0 km", "75km", "７５ｋｍ", "75㎞", "75"], {}, [75] * 5),
        ("延長", ["1,200 m", "3.5km", "2キロ"], {}, [1.2, 3.5, 2]),
        ("length (m)", ["1200 m", "1300"], {}, [1.2, 1.3]),
        ("size", ["1200 m", "1300"], {"units": {"length_km": "m"}}, [1.2, 1.3]),
        ("length", ["1.200 m", "3,5 km"], {"separator": ";", "decimal": "comma"}, [1.2, 3.5]),
        ("length", ["1,200 m", "3.5 km"], {"separator": "\t"}, [1.2, 3.5]),
        ("size", ["-", "2 km"], {"values": {"length_km": {"-": "500 m"}}}, [0.5, 2]),
    ],
)
def test_each_cell_is_converted(study, header, cells, options, km):
    columns = {"length_km": header} if header == "size" else {}
    statistics(study, header, *cells, columns=columns, **options).compute()
    assert [length for (length,) in study.rows(LENGTHS)] == pytest.approx(km)


@pytest.mark.parametrize(
    ("header", "cells", "options", "said"),
    [
        ("length_km", ["5", "3日"], {}, "must have no unit, or one that converts to km"),
        ("length_km", ["5", "3 ri"], {}, "must be a number"),
        ("length (km)", ["5", "300 m"], {}, "of its header or of 'units', km"),
        ("length (m)", ["500", "3 km"], {}, "of its header or of 'units', m"),
        ("length_km", ["5", "3 km"], {"units": {"length_km": "m"}}, "or of 'units', m"),
        ("size", ["500 m", "600"], {"columns": {"length_km": "size"}}, "as other cells do"),
    ],
)
def test_a_doubtful_cell_is_refused_by_its_row(study, header, cells, options, said):
    [problem] = statistics(study, header, *cells, **options).problems().splitlines()
    assert problem.startswith("s.csv, row 3: ") and said in problem and cells[1] in problem


def test_money_and_a_unit_that_depends_on_the_measure(study):
    study.content["currency"] = "JPY"
    content = (
        "structure,state,measure,median,beta,loss,per_length\n"
        'a,minor,pgv_cm_s,30 cm/s,40%,"¥1,000",1 km\na,major,pgv_cm_s,0.9m/s,0.4,120万円,40m\n'
        "b,minor,pga_gal,300gal,0.4,1.2億円,40m\nb,major,pga_gal,1 g,0.4,1億2500万円,40m\n"
        "c,minor,jma_intensity,5.5,0.4,¥2万,40m\n"
    )
    study.dataset("d", "damage_states", "d.csv", content).compute()
    query = "select median, loss, per_length_m from inputs.damage_states order by structure, loss"
    expected = [(30, 1e3, 1e3), (90, 12e5, 40), (300, 12e7, 40), (980.665, 125e6, 40)]
    assert study.rows(query) == [pytest.approx(row) for row in (*expected, (5.5, 2e4, 40))]
    for before, after in (("300gal", "30 cm/s"), ("1.2億円", "$5")):
        assert "d.csv, row 4" in study.write("d.csv", content.replace(before, after)).problems()


def test_a_unit_that_a_later_step_judges_is_kept(study):
    content = "structure,intensity,state\na,30 cm/s,0\na,0.5 m/s,1\nb,300gal,1\n"
    study.dataset("o", "damage_observations", "o.csv", content).compute()
    found = study.rows(
        "select intensity, intensity_unit from inputs.damage_observations order by 1"
    )
    assert found == [(30, "cm/s"), (50, "cm/s"), (300, "gal")]
    assert (
        "row 5: intensity must have a unit" in study.write("o.csv", content + "b,7,0\n").problems()
    )


def test_depths_with_units_among_classes(study):
    content = "site,浸水深(m)\na,0.5～3m\nb,20m以上\nc,1.5m\nd,2\n"
    study.dataset("s", "sites", "s.csv", content).compute()
    assert study.rows("select depth_m from inputs.sites order by site") == [
        (depth,) for depth in (1.75, 20, 1.5, 2)
    ]


@pytest.mark.parametrize("word", ["5/1", "10²", "1/475年", "12k3", "5%", "m", "ABC 5", "5 1"])
def test_what_only_looks_like_a_number_with_a_unit(word):
    assert split(word, "JPY") is None


def test_under_our_own_header_a_cell_may_have_another_unit(study):
    statistics(study, "length_km", "5", "3000 m").compute()
    assert study.rows(LENGTHS) == [(5,), (3,)]
