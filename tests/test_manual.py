"""The manual's queries, code and links."""

import re
import runpy
import tomllib

import numpy as np
import pytest
import yaml

from epicentre import ANNUAL, LAT, LON, PGV, RATE, SHAKING, agrees, reached, region
from support import ROOT, STATISTICS, WORSE_EVENTS, in_this_process

PAGES = {page: page.read_text("utf-8") for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))}


def blocks(language, page=None):
    text = PAGES[ROOT / page] if page else "".join(PAGES.values())
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


def walk_through():
    """The code that CONTRIBUTING adds, by file, and its entries for a study."""
    additions = [block[2:].split("\n", 1) for block in blocks("python", "CONTRIBUTING.md")]
    return dict(additions), [yaml.safe_load(entry) for entry in blocks("yaml", "CONTRIBUTING.md")]


def test_generated_pages_are_fresh():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run 'make docs'"


MISHAPS = [query for query in blocks("sql") if "-- Empty if" in query]


@pytest.mark.parametrize(
    "query",
    [query for query in blocks("sql") if query not in MISHAPS],
    ids=lambda query: " ".join(query.split())[:40],
)
def test_each_query_fills_every_column_and_repeats_no_row(example, query):
    """A repeat comes of a join on too few keys. A comment may name another example."""
    [name] = re.findall(r"-- In the example (\S+)", query) or ["regional"]
    rows = example(name).rows(query)
    assert 0 < len(rows) == len(set(map(repr, rows)))
    empty = [set(map(repr, column)) == {"None"} for column in zip(*rows, strict=True)]
    assert sum(empty) == (", licence from" in query)  # which no example states


@pytest.mark.slow
def test_the_queries_of_what_went_wrong_find_it(study):
    study.with_loss_model().write("statistics.csv", STATISTICS + "C,-1,0,0,0\n").failure()
    study.with_line_loss().refresh()
    study.content["thresholds"] = {"jump": {"step": "risk", "percent": 1, "action": "hold"}}
    worse = WORSE_EVENTS + "odd,-1,7,crustal,139,35,10\n"
    study.dataset("sources", "source_model", "events.csv", worse, on_bad_rows="set_aside").refresh()
    assert study.command("accept", "--reason", "checked").returncode == 0
    set_aside, failed, accepted = map(study.rows, MISHAPS)
    assert [row[:4] for row in set_aside] == [(3, "sources", "events.csv", 5)]
    assert {(row[0], *row[2:4]) for row in failed} == {(1, "statistics.csv", "row 4")}
    assert {(row[0], row[3]) for row in accepted} == {(3, "checked")}


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            file = (page.parent / target).resolve() if target else page
            assert file.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", PAGES[file], re.MULTILINE)
                anchors = [re.sub(r"[^\w\- ]", "", t.lower()).replace(" ", "-") for t in titles]
                assert heading in anchors, (page.name, target, heading)


def test_the_architecture_lists_the_folders_in_the_order_that_the_linter_enforces():
    linter = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = linter["contracts"][0]["layers"]
    cells = re.findall(r"^\| (`.*?) \|", PAGES[ROOT / "docs/architecture.md"], re.MULTILINE)
    listed = [" | ".join(re.findall(r"`(\w+)", cell)) for cell in cells]
    assert listed == layers[: layers.index("library") + 1]


@pytest.mark.slow
def test_the_walk_through_adds_a_kind_that_works(study, tmp_path):
    additions, [entry, _] = walk_through()
    study.with_loss_model().refresh().content |= entry
    study.refresh_with_code(additions, tmp_path)
    curve = np.transpose(study.rows("from models.aggregate_loss_function order by 2"))[1:]
    expected = 1000 * np.interp(80, *curve.astype(float))
    assert study.value("select loss_per_km from results.unit_loss") == pytest.approx(expected)


@pytest.mark.slow
def test_the_walk_through_adds_a_subject_that_works_on_every_hazard(study, tmp_path):
    additions, [_, entry] = walk_through()
    farm = entry["analyses"]["farm"] | {"samples": 20_000}
    region(study).dataset("tanks", "sites", "t.csv", f"site,lon,lat\nA,{LON},{LAT}\nB,{LON},{LAT}")
    fields = "".join(f"{at},{LON},{LAT},{pgv}\n" for at, pgv in enumerate(SHAKING))
    study.dataset("fields", "ground_motion_fields", "f.csv", "event_id,lon,lat,pgv_cm_s\n" + fields)
    study.content["analyses"] |= {
        "mapped": farm,
        "imported": farm | {"shaking": "fields"},
        "annual": farm | {"shaking": None} | ANNUAL,
    }
    study.refresh_with_code(additions, tmp_path)
    mapped, scattered = (900 * (1 - (1 - reached(60, pgv)) ** 2).mean() for pgv in ([PGV], SHAKING))
    agrees(study, "mean_loss", "scenario_loss", "analysis = 'mapped'", mapped)
    agrees(study, "mean_loss", "scenario_loss", "analysis = 'imported'", scattered)
    agrees(study, "annual_expected_loss", "annual_loss", "true limit 1", RATE * scattered)


@pytest.mark.slow
def test_the_check_with_a_suite_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    in_this_process("contracts")
    (tmp_path / "statistics.csv").write_text(STATISTICS)
    exec(*blocks("python", "docs/contracts.md"), {})
    assert capsys.readouterr().out == "True\n"
