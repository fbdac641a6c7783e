"""Rounding, units, and the Japanese."""

import ast
import json
import re
from string import Formatter

import pytest

from quakeline import examples
from quakeline.report.words import Words, catalogue
from quakeline.steps.labels import Label
from quakeline.tasks.registry import KINDS
from support import ROOT


@pytest.mark.parametrize(
    ("value", "english", "japanese"),
    [
        (0, "0 JPY", "0円"),
        (9_876, "9,880 JPY", "9,880円"),
        (12_345, "12,300 JPY", "1.23万円"),
        (45_678_000, "45.7 million JPY", "4,570万円"),
        (99_960_000, "100 million JPY", "1億円"),
        (999_600_000, "1 billion JPY", "10億円"),
        (-2.5e12, "−2.5 trillion JPY", "−2.5兆円"),
    ],
)
def test_money(value, english, japanese):
    assert Words("en", "JPY").quantity(value, "money") == english
    assert Words("ja", "JPY").quantity(value, "money") == japanese


def test_another_currency_is_not_called_yen():
    assert Words("ja", "USD").quantity(3e8, "money") == "3億 USD"


@pytest.mark.parametrize(
    ("share", "text"),
    [(1, "100%"), (0.9999, "99.99%"), (0.9996, "99.96%"), (0.995, "99.5%"), (1e-5, "0.001%")],
)
def test_a_chance_is_never_rounded_to_a_certainty(share, text):
    assert Words("en", "JPY").quantity(share, "percent") == text


def constants(folder):
    for file in (ROOT / folder).rglob("*.py"):
        yield from ast.walk(ast.parse(file.read_text(encoding="utf-8")))


def test_every_phrase_has_its_japanese_with_the_same_values_and_none_is_unused():
    nodes, japanese = list(constants("report")), catalogue("ja")["phrases"]
    template = set(re.findall(r'\bt\("([^"]+)"', (ROOT / "report/page.html").read_text("utf-8")))
    said = {
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call)
        and re.fullmatch(r"(\w+\.)?(_?t|words)", ast.unparse(node.func))
        and isinstance(node.args[0], ast.Constant)
    }
    assert len(said) > 100 and (said | template) - set(japanese) == set()
    written = {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert set(japanese) - written - template == set()
    for pair in japanese.items():
        first, second = ({part[1:3] for part in Formatter().parse(p) if part[1]} for p in pair)
        assert first == second, pair


def test_every_warning_and_assumption_has_its_gist_in_japanese():
    codes = {
        node.args[1].value
        for folder in ("tasks", "ingest", "steps", "engine")
        for node in constants(folder)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).endswith("note")
        and len(node.args) > 2
        and ast.unparse(node.args[0]) != "'info'"
        and isinstance(node.args[1], ast.Constant)
    }
    assert len(codes) > 100 and codes - set(catalogue("ja")["notes"]) == set()


def test_every_analysis_and_headline_figure_has_a_japanese_name(example):
    words = Words("ja", "JPY")
    names = {words.term(kind.name) for kind in KINDS.values() if kind.section == "analyses"}
    for name in examples.titles():
        rows = example(name).rows("select distinct wording, figure from audit.headlines")
        for wording, figure in rows:
            said = words.headline(wording, "figure", figure)
            given = json.loads(wording)["figure"]["values"]
            for users_name in map(given.get, given.keys() & {"name", "line"}):
                said = said.replace(users_name, "")
            names.add(said)
    assert [name for name in names if re.search("[a-z]{2}", name)] == []


def test_every_label_has_its_japanese_with_the_same_values():
    japanese, labels = catalogue("ja")["headlines"], 0
    for node in constants("tasks"):
        is_label = isinstance(node, ast.Call) and ast.unparse(node.func) == "Label"
        if is_label and isinstance(key := node.args[0], ast.Constant):
            fields = {part[1] for part in Formatter().parse(japanese[key.value]) if part[1]}
            assert fields == {keyword.arg for keyword in node.keywords}, key.value
            labels += 1
    assert labels > 40


def test_a_user_s_name_that_reads_like_our_wording_stays_as_it_is():
    subject = Label("any_passage", "{route}, any passage", route="All lines, state 2")
    wording = json.dumps({"subject": subject.as_data()})
    assert Words("ja", "JPY").headline(wording, "subject", "") == "All lines, state 2（通行の可否）"
