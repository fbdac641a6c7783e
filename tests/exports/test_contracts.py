"""The suites are run as a data team would run them: from their files, in a project of its own."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from quakeline.data_contracts.judge import gx, judge
from quakeline.data_contracts.validation import checks_of, conform
from quakeline.tasks.registry import CONTRACTS
from support import STATES, STATISTICS, in_this_process

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def suites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracts")
    assert in_this_process("contracts", "--output", folder).returncode == 0
    return {file.stem: json.loads(file.read_text("utf-8")) for file in folder.glob("*/*.json")}


def failures(suite, frame):
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    suite = context.suites.add(gx.ExpectationSuite(**suite))
    asset = context.data_sources.add_pandas("theirs").add_dataframe_asset("table")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch(
        {"dataframe": frame.reindex(columns=suite.meta["columns"])}
    )
    found = {}
    for result in batch.validate(suite, result_format="COMPLETE").results:
        assert result.result, result.exception_info
        if not result.success:
            rows = found.setdefault(result.expectation_config.notes, set())
            rows |= set(result.result.get("unexpected_index_list", ()))
    return found


def test_there_is_a_suite_for_each_table_and_it_names_the_rules_that_it_lacks(suites):
    assert set(suites) == {contract.table for contract in CONTRACTS}
    for contract in CONTRACTS:
        suite = suites[contract.table]
        stated = {each["notes"] for each in suite["expectations"]}
        assert {rule.text for rule in contract.rules} <= {*stated, *suite["meta"]["rules_left_out"]}


def test_a_good_file_passes_and_a_bad_one_fails_by_row(suites):
    suite = suites["inputs.structure_statistics"]
    assert failures(suite, pd.read_csv(io.StringIO(STATISTICS))) == {}
    assert failures(suite, pd.read_csv(io.StringIO(f"{STATISTICS}C,0,0,1,2\n"))) == {
        "length_km must be above 0 and at most 10000": {2},
        "viaduct_m can't exceed bridge_m, since bridges include viaducts": {2},
    }


def messy(contract, seed):
    """Rows with gaps, repeats, and values on, inside and outside each bound."""
    rng, columns = np.random.default_rng(seed), {}
    for column in contract.columns:
        bounds = [b for b in (column.at_least, column.above, column.at_most) if b is not None]
        numbers = [1, 2, *(bound + step for bound in bounds for step in (-1, 0, 1))]
        values = {
            "text": [*column.one_of[:3], "a", "b"],
            "number": [*numbers, np.inf],
            "integer": list(map(int, numbers)),
            "boolean": [True, False],
            "time": [pd.Timestamp(2020, 1, day) for day in (1, 2)],
            "geometry": [True],
        }[column.type]
        columns[column.name] = rng.choice(np.array([*values, None], object), 100)
    return conform(pd.DataFrame(columns), contract)


@pytest.mark.parametrize("form", ["all_or_none", "any_of", "first_is_least", "last_is_least"])
def test_a_rule_as_expectations_fails_the_rows_that_the_rule_does(suites, form):
    cases = [
        (contract, rule)
        for contract in CONTRACTS
        for rule in contract.rules
        if rule.form == form and rule.text not in suites[contract.table]["meta"]["rules_left_out"]
    ]
    for contract, rule in (
        pick(cases, key=lambda case: len(case[1].columns)) for pick in (min, max)
    ):
        suite, frame = suites[contract.table], messy(contract, 1)
        frame.loc[0, list(rule.columns)] = None
        alone = [each for each in suite["expectations"] if each["notes"] == rule.text]
        broken = set(np.flatnonzero(rule.broken(frame).fillna(False)))
        assert failures(suite | {"expectations": alone}, frame) == {rule.text: broken}


@pytest.mark.parametrize("contract", CONTRACTS, ids=lambda contract: contract.table)
def test_the_screen_and_great_expectations_agree(contract):
    """Other tests rely on it: they ask Great Expectations only of what the screen fails."""
    frame, checks = messy(contract, 0)[:3], list(checks_of(contract))
    wanted = [(check.expectation, check.arguments()) for check in checks]
    judged = [result.success for result in judge(frame, contract.table, wanted, "BOOLEAN_ONLY")]
    assert [check.plainly_holds(frame) for check in checks] == judged
    assert set(judged) == {True, False}


def test_data_docs_show_what_a_failed_run_broke(study, tmp_path):
    study.with_loss_model().write("states.csv", STATES.replace("0.4", "-1", 1)).failure()
    done = study.command("contracts", "--output", tmp_path)
    assert done.stdout.splitlines()[0] == str(tmp_path / "data_docs/run-1/index.html")
    pages = {page.stem: page.read_text("utf-8") for page in tmp_path.glob("**/run 1/**/*.html")}
    [states] = (text for name, text in pages.items() if name.endswith("states"))
    [statistics] = (text for name, text in pages.items() if name.endswith("statistics"))
    assert "beta must be above 0" in states and "1 unexpected value" in states
    assert "unexpected value" not in statistics
