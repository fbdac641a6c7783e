"""The acceptance studies, each against the values that come with it."""

import pytest

from support import SHARED, Study, holds, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]


@pytest.mark.parametrize(
    "name",
    [
        "few-events",
        "tokyo-lines",
        "two-corridors",
        "closure-fit",
        "kumamoto",
        "building-power",
        "supply-chain",
        "aralia",
        "samoa",
        "one-earthquake",
        "annual-roads",
        "suspension",
        "budget",
        "isolation",
        "observed-shaking",
        "variants",
    ],
)
def test_study_returns_every_expected_value(name, tmp_path):
    holds(Study(SHARED / "studies" / name, tmp_path / "warehouse.duckdb").refresh())


def test_a_line_under_openquake_s_fields_has_openquake_s_losses(tmp_path):
    [folder] = SHARED.glob("**/studies/imported-fields")
    holds(Study(folder, tmp_path / "warehouse.duckdb").refresh())


@pytest.mark.parametrize("folder", sorted(SHARED.glob("cases/*/")), ids=lambda path: path.name)
def test_case_is_read_rightly_or_refused(folder, tmp_path):
    study = Study(folder, tmp_path / "warehouse.duckdb")
    if (refused := folder / "refused.txt").exists():
        said = study.problems()
        assert [word for word in refused.read_text().splitlines() if word not in said] == []
    else:
        holds(study.compute())
