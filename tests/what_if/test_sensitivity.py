"""quakeline sensitivity"""

import json
from types import SimpleNamespace

import pytest

from quakeline import examples
from quakeline.engine.loading import load_study
from quakeline.engine.sensitivity import cases_of
from quakeline.report.words import catalogue
from quakeline.tasks.registry import CONTRACTS, UNCERTAIN
from quakeline.warehouse import history
from quakeline.warehouse.storage import Storage
from support import ROOT, Study, in_this_process

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """A retrofit that just pays, and one that pays many times over."""
    study = Study(tmp_path_factory.mktemp("varied"))
    work = {"strength": 2, "cost": 1}
    retrofits = {"sure": work | {"structure": "viaduct"}, "close": work | {"structure": "bridge"}}
    study.with_line_loss(retrofits=retrofits, budgets=1e12).refresh()
    worth = study.value("select risk_avoided from results.retrofit_totals where retrofit = 'close'")
    retrofits["close"]["cost"] = worth / 1.1
    study.said = study.refresh().command("sensitivity")
    assert study.said.returncode == 0, study.said.stderr
    return study


def ratios(study, name):
    return dict(
        study.rows(
            f"select side, value / base from audit.sensitivity where input = '{name}' "
            "and figure = 'Annual expected loss'"
        )
    )


@pytest.mark.parametrize("name", ["repair_costs", "rates"])
def test_expected_loss_goes_as_costs_and_rates(varied, name):
    assert ratios(varied, name) == pytest.approx({"low": 0.8, "high": 1.2}, rel=1e-3)


def test_stronger_shaking_is_the_same_as_weaker_curves(varied, study):
    study.with_line_loss().refresh()
    amounts = ["--amount", "medians=0.8,1.25", "--amount", "ground=0.8,1.25"]
    study.command("sensitivity", "--only", "medians", "--only", "ground", *amounts)
    assert ratios(study, "medians")["low"] == pytest.approx(ratios(study, "ground")["high"], 0.02)
    assert study.value("select count(*) from audit.sensitivity_cases") == 4


def test_it_says_which_works_are_chosen_in_every_case(varied):
    [changes] = [line for line in varied.said.stdout.splitlines() if "It changes with" in line]
    [always] = [line for line in varied.said.stdout.splitlines() if "in every case" in line]
    assert "works_costs high" in changes and "works_costs low" not in changes
    assert "(sure)" in always and "(close)" not in always


def test_it_adds_no_run_and_holds_until_the_step_changes(varied):
    def report():
        varied.command("report")
        return (varied.folder / "report.html").read_text("utf-8")

    assert varied.statuses() == ["published"] * 2
    assert varied.rows("select distinct analysis from results.line_risk") == [("risk",)]
    varied.refresh()
    assert "Costs of repair (×0.8 / ×1.2)" in report() and "sampling alone" not in report()
    varied.content["analyses"]["risk"]["ground"] = 1.6
    varied.refresh()
    assert "Costs of repair" not in report() and "sampling alone" in report()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--only", "median"], "Did you mean 'medians'?"),
        (["--amount", "ground=1.1,1.2"], "two factors, below and above 1"),
        (["--amount", "source_case=1,2"], "a choice of two"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, words, said):
    done = in_this_process("sensitivity", tmp_path, *words)
    assert done.returncode == 2 and said in done.stderr


def test_every_case_of_every_example_is_a_sound_study_and_every_input_is_met(example):
    met = set()
    for name in examples.titles():
        with Storage(example(name).warehouse).reading(CONTRACTS) as connection:
            cases = list(cases_of(history.chosen(connection, 1), UNCERTAIN))
        for case in cases:
            changes = {".".join(key[1:]): value for key, value in case.changes.items()}
            study = load_study(ROOT / "examples" / name / "study.yaml", changes=changes)
            assert not study.problems, json.dumps(changes)
            met.add(case.input.name)
    assert {one.name for one in UNCERTAIN} - met == {"source_case", "fault_rates"}  # J-SHIS's


def test_a_stock_s_days_are_no_time_of_repair_and_intensity_is_no_amplitude():
    values = {"type": {"stock", "repairable"}, "measure": {"jma_intensity"}}
    step = SimpleNamespace(
        kind="components",
        settings={"scale": {}},
        values=lambda c, _: values.get(c, {1}),
        kind_named_by=lambda _: None,
    )
    changes = {one.name: dict(one.changes(step, 2)) for one in UNCERTAIN}
    [days] = changes["repair_times"]["scale", "days_median"]
    [median] = changes["medians"]["scale", "median"]
    assert days == {"factor": 2, "where": {"type": "repairable"}}
    assert 5.75 * (median["factor"] - 1) == pytest.approx(0.518, abs=1e-3)  # 1.72 log10(2)


def test_every_input_is_named_in_both_languages_and_in_the_manual():
    manual = (ROOT / "docs/what-if.md").read_text("utf-8")
    for one in UNCERTAIN:
        [row] = [line for line in manual.splitlines() if line.startswith(f"| `{one.name}`")]
        assert f"input_{one.name}" in catalogue().terms
        assert all(one.wording(amount) in row for amount in one.amounts or ())
