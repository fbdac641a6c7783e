"""Small synthetic studies like real registers, networks and lists, with the right values."""

import pytest

from support import ROOT, Study, holds

CASES = sorted(ROOT.glob("tests/fixtures/cases/*/"))


@pytest.mark.parametrize("folder", CASES, ids=lambda path: path.name)
def test_case_gives_the_right_value(folder, tmp_path):
    holds(Study(folder, tmp_path / "warehouse.duckdb").compute())
