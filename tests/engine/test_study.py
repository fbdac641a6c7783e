import json
import re

import jsonschema
import pytest
import yaml

from quakeline.engine.loading import load_study
from quakeline.engine.study import schema_text
from support import ROOT, SHARED, STATISTICS


def load(tmp_path, text):
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return load_study(tmp_path / "study.yaml")


def test_every_problem_is_listed_with_its_line_and_a_suggestion(tmp_path):
    study = load(
        tmp_path,
        """sead: 1
datasets:
  lines: {kind: lines, path: a.geojson}
  states: {kind: damage_state, path: b.csv}
  sources: {kind: source_model}
models:
  a: {kind: aggregate_loss, damage_states: b}
  b: {kind: aggregate_loss, damage_states: a}
  lines: {kind: aggregate_loss, damage_states: states}
analyses:
  one:
    kind: line_loss
    lines: lines
    sources: source
    ground: -1
    confidence: 99
    variability: {truncaton: 2}
  two: {kind: line_loss, lines: line, sources: sources, ground: 1, loss_model: a}
""",
    )
    said = "\n".join(map(str, study.problems))
    for expected in (
        "study.yaml, line 1, sead: there is no such key. Did you mean 'seed'?",
        "line 4, datasets.states.kind: 'damage_state' is no kind of datasets. Did you mean "
        "'damage_states'?",
        "line 5, datasets.sources: a dataset needs either 'path' or 'url'",
        "line 7, models.a.damage_states: 'b' is of kind aggregate_loss, but must be damage_states",
        "these steps form a cycle: a → b → a",
        "line 9, models.lines: another step already has this name",
        "analyses.one.sources: there is no step named 'source'",
        "Did you mean 0.99?",
        "analyses.one.loss_model: this key is required",
        "line 15, analyses.one.ground: it is '-1', but must",
        "line 16, analyses.one.confidence.0: it is '99', but must be less than or equal to "
        "0.999999",
        "line 17, analyses.one.variability.truncaton: there is no such key. Did you mean "
        "'truncation'?",
        "analyses.two.lines: there is no step named 'line'. Did you mean 'lines'?",
    ):
        assert expected in said
    assert list(study.entries) == ["lines"]


def test_names_stay_text_and_numbers_may_be_written_freely(tmp_path):
    study = load(
        tmp_path,
        """\ufeffseed: 1e3
datasets:
  no: &file {kind: damage_states, path: 'データ\\a.csv', where: {code: 007}}
  001: {<<: *file, kind: structure_statistics}
models:
  m: {kind: aggregate_loss, damage_states: no, statistics: 001}
""",
    )
    assert not study.problems
    assert study.header.seed == 1000
    assert study.entries["001"].settings.where == {"code": ["007"]}
    assert study.upstream("m") == {"no", "001"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must hold keys"),
        ("name: a\n", "no steps"),
        ("a: [1\n", "line 2: it is not valid YAML"),
        ("name: a\nname: b\n", "already on line 1"),
        ("a: &a [*a]\n", "within itself"),
        ("datasets: [a]\n", "must map each step"),
        ("datasets: {a: {kind: [lines]}}\n", "needs a 'kind'"),
        ("models: {a: {kind: lines}}\n", "belongs under datasets"),
        ("time_zone: JST+9\n", "Asia/Tokyo"),
        ("datasets: {a: {kind: lines, url: 'file:///x'}}\n", "http://"),
    ],
)
def test_malformed_studies(tmp_path, text, message):
    assert message in "\n".join(map(str, load(tmp_path, text).problems))


@pytest.mark.parametrize(
    ("budgets", "refused"),
    [
        ("[300,000,000]", "300,000"),
        ("[1e6, 1,500,000]", "500,000"),
        ("[2,050,100]", "2,050"),
        ("[100,200,300]", None),
        ("[300,0]", None),
    ],
)
def test_a_number_with_commas_is_not_read_as_several(tmp_path, budgets, refused):
    text = (ROOT / "examples/peninsula/study.yaml").read_text()
    study = load(tmp_path, re.sub(r"(?m)^( +budgets:).*", rf"\1 {budgets}", text))
    if refused:
        assert f"budgets: '{refused}' is two numbers" in "\n".join(map(str, study.problems))
    else:
        assert not study.problems


def test_codes_with_leading_zeros_are_no_split_number(tmp_path):
    study = load(tmp_path, "datasets: {a: {kind: lines, path: a.csv, where: {code: [100,007]}}}")
    assert study.entries["a"].settings.where == {"code": ["007", "100"]}


@pytest.mark.slow
def test_the_json_schema_takes_every_real_study_and_no_misspelt_one():
    schema = json.loads(schema_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in (*ROOT.glob("examples/*/study.yaml"), *SHARED.glob("*/*/study.yaml")):
        content = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        errors = [error.message for error in validator.iter_errors(content)]
        # Some shared studies ask for more than there is, and then both must refuse them.
        assert bool(errors) == bool(load_study(path).problems), (path, errors)
        assert not errors or SHARED in path.parents
    for step in ({"kind": "lines", "pth": "a"}, {"kind": "line"}, {"kind": "lines", "glob": "x"}):
        assert not validator.is_valid({"datasets": {"a": step}})


def test_a_study_saved_on_japanese_windows(study):
    text = (
        "name: 調査\r\nseed: 1e6\r\ndatasets:\r\n  no: {kind: structure_statistics, path: "
        "データ\\表.csv}\r\n"
    )
    study.write("データ/表.csv", STATISTICS)
    for encoding in ("utf-8-sig", "cp932"):
        study.write(
            "study.yaml", text + "  001: {kind: structure_statistics, path: データ}\r\n", encoding
        )
        assert study.refresh().reused().keys() == {"no", "001"}
    for path in ('"C:\\data\\a.csv"', '"C:\\new\\table.csv"'):
        assert (
            "single quotes"
            in study.write("study.yaml", text.replace("データ\\表.csv", path)).problems()
        )


def test_a_percentage_and_a_key_that_is_no_number(tmp_path):
    cover = "{area: {centre: [139, 35], radius_km: 9}, payouts: {6+: 1}, loading: 50%}"
    study = load(tmp_path, f"analyses:\n  c: {{kind: cover, parametric: {{p: {cover}}}}}")
    said = "\n".join(map(str, study.problems))
    assert "p.loading: it is '50%', but must be a number. Did you mean 0.5?" in said
    assert "p.payouts.6+: this key must be a valid number." in said
