import numpy as np
import pandas as pd
import pytest

from quakeline.data_contracts import audit
from quakeline.data_contracts.rail import line_loss
from quakeline.data_contracts.rail.track import (
    AGGREGATE_LOSS_FUNCTION,
    DAMAGE_STATES,
    STRUCTURE_SHARES,
    STRUCTURE_STATISTICS,
)
from quakeline.data_contracts.validation import conform, validate
from quakeline.tasks.registry import CONTRACTS


def broken(contract, **columns):
    outcomes = validate(conform(pd.DataFrame(columns), contract), contract)
    return {outcome.rule: outcome.failing for outcome in outcomes if not outcome.success}


@pytest.mark.parametrize(
    "contract", [*CONTRACTS, *audit.OF_RUNS, *audit.OF_STEPS], ids=lambda c: c.table
)
def test_declarations_hang_together(contract):
    assert len(set(contract.names)) == len(contract.names)
    assert {*contract.key, *(name for rule in contract.rules for name in rule.columns)} <= set(
        contract.names
    )
    assert sum(other.table == contract.table for other in CONTRACTS) <= 1


def test_each_sort_of_expectation_can_fail_and_names_its_rows():
    assert broken(
        STRUCTURE_STATISTICS,
        line=["a", "b", "a", "d", "e"],
        length_km=[1, np.nan, 1, 0, 1],
        tunnel_m=[0, 0, 0, 0, np.inf],
        bridge_m=5,
        viaduct_m=[6, 0, 0, 0, 0],
    ) == {
        "length_km must have a value": [1],
        "length_km must be above 0 and at most 10000": [3],
        "tunnel_m must be at least 0": [4],
        "line must not repeat": [0, 2],
        "viaduct_m can't exceed bridge_m, since bridges include viaducts": [0],
        "tunnels and bridges together can't be longer than the line": [3, 4],
    }


def test_an_empty_table_fails_and_every_one_of_many_bad_rows_is_named():
    assert broken(STRUCTURE_STATISTICS) == {"there must be at least one row": []}
    found = broken(AGGREGATE_LOSS_FUNCTION, pgv_cm_s=np.arange(1.0, 1001), loss_per_m=-1.0)
    assert found == {"loss_per_m must be at least 0": list(range(1000))}


def test_a_wrong_type_fails():
    frame = conform(pd.DataFrame({"pgv_cm_s": [1.0], "loss_per_m": [1.0]}), AGGREGATE_LOSS_FUNCTION)
    outcomes = validate(frame.astype({"pgv_cm_s": int}), AGGREGATE_LOSS_FUNCTION)
    assert [o.rule for o in outcomes if not o.success] == ["pgv_cm_s is of type number"]


def test_a_curve_that_rises_and_shares_that_miss_one_fail():
    curve = {"curve": "mean", "return_period_years": 1, "loss_se": 0}
    found = broken(
        line_loss.PORTFOLIO_TABLES.curves,
        annual_probability=[0.1, 0.001, 0.01],
        loss=[5, 9, 4],
        **curve,
    )
    assert found == {"loss must not rise with annual_probability": [0]}
    assert broken(STRUCTURE_SHARES, structure=["a", "b"], length_m=1, share=0.4) == {
        "share must sum to 1": [0, 1]
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_large_table_is_judged_as_a_small_one_is(seed, monkeypatch):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"structure": "a", "state": np.arange(300).astype(str), "severity": np.arange(300) + 1}
    )
    frame = frame.assign(
        measure="pga_gal", median=frame.severity, beta=0.4, loss=1.0, per_length_m=1.0
    )
    frame = conform(frame, DAMAGE_STATES)
    for column, value in (
        ("beta", 9),
        ("beta", np.nan),
        ("loss", -1),
        ("measure", "x"),
        ("state", "0"),
        ("median", 1),
    ):
        frame.loc[random.integers(1, 300, random.integers(3)), column] = value
    small = validate(frame, DAMAGE_STATES)
    monkeypatch.setattr("quakeline.data_contracts.validation._LARGE", 10)
    assert validate(frame, DAMAGE_STATES) == small
    assert not all(outcome.success for outcome in small)
