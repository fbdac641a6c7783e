"""Workbooks whose cells show another number than they hold."""

import io

import openpyxl
import pytest

TOTAL = "select sum(loss) from inputs.damage_states"


def states(study, header, code, column="F", title=None, rows=1, **options):
    """Each row holds a loss of 2,000,000. The last has the format."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append([title])
    sheet.append(["structure", "state", "measure", "median", "beta", header, "per_length_m", "x"])
    for number in range(rows):
        sheet.append([f"s{number}", "minor", "pgv_cm_s", 20, 0.4, 2_000_000, 100, 5000])
    sheet[f"{column}{rows + 2}"].number_format = code
    book.save(out := io.BytesIO())
    study.content["currency"] = "JPY"
    return study.dataset("states", "damage_states", "s.xlsx", out.getvalue(), **options)


@pytest.mark.parametrize(
    ("header", "code", "title"),
    [
        ("loss (千円)", "#,##0,", None),
        ("loss (百万円)", '0.0,,"百万円"', None),
        ("loss (万円)", r"0\.0,", None),
        ("loss (円)", '0"000"', None),
        ("loss (円)", '0"千円"', None),
        ("loss", "#,##0,", "単位：千円"),
        ("loss", '0",000"', "単位：円"),
    ],
)
def test_a_unit_and_a_format_that_scales_are_ambiguous(study, header, code, title):
    said = states(study, header, code, title=title, rows=250).problems()
    for words in ("s.xlsx", "sheet 'Sheet', cell F252", header, f"format {code}", "units: {loss"):
        assert words in said


@pytest.mark.parametrize(
    ("header", "code", "options", "loss"),
    [
        ("loss (千円)", "#,##0,", {"units": {"loss": "円"}}, 2e6),
        ("loss", '0"."0000"万円"', {}, 2e6),
        ("loss (円)", '#,##0,"千円"', {}, 2e6),
        ("loss (千円)", "#,##0,", {"column": "H"}, 2e9),
        ("loss", '0"千円"', {"column": "H"}, 2e6),
        ("loss (千円)", "#,##0,", {"rows": 2, "where": {"structure": "s0"}}, 2e9),
    ],
)
def test_otherwise_the_number_held_stands(study, header, code, options, loss):
    assert states(study, header, code, **options).compute().value(TOTAL) == loss


def test_a_format_that_names_a_unit_counts_in_any_row(study):
    assert "format says 千円" in states(study, "loss", '0"千円"', rows=250).problems()
