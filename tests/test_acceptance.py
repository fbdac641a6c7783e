"""The acceptance studies, each against the values that come with it."""

import pytest
import yaml

from support import SHARED, Study, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize(
    "name",
    [
        "few-events",
        pytest.param("tokyo-lines", marks=pytest.mark.system),
        "two-corridors",
        "closure-fit",
        "kumamoto",
        "building-power",
        "supply-chain",
        "aralia",
        "samoa",
    ],
)
def test_study_returns_every_expected_value(name, tmp_path):
    study = Study(SHARED / "studies" / name, tmp_path / "warehouse.duckdb").refresh()
    for case in yaml.safe_load((study.folder / "expected.yaml").read_bytes()):
        assert study.value(case["sql"]) == pytest.approx(case["value"], abs=case["within"]), case[
            "sql"
        ]
