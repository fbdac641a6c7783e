"""Rounding, units, and the Japanese."""

import ast
import json
import pickle
import re
from datetime import datetime
from string import Formatter

import pandas as pd
import pytest

import catalogue as source
from quakeline import examples, library
from quakeline.data_contracts.contract import Contract, number, text
from quakeline.data_contracts.validation import checks_of, conform, validate
from quakeline.labels import (
    Label,
    as_json,
    day_of,
    list_of,
    money,
    note_row,
    phrase,
    place_in_file,
    term,
)
from quakeline.report.words import Words, catalogue, caveat_text, gist_of, note_text
from quakeline.steps.violations import Violations
from quakeline.tasks.registry import KINDS
from quakeline.tasks.roads.names import in_words
from quakeline.warehouse.account import Caveat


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


JAPANESE = Words("ja", "JPY")


def fields(template):
    return {part[1:3] for part in Formatter().parse(template) if part[1]}


def test_the_catalogue_has_every_message_translated_in_order_and_none_unused():
    """`make messages` mends it."""
    assert len(source.messages()) > 800
    updated = source.updated()
    assert [entry.msgid for entry in updated if not entry.translated()] == []
    assert str(updated).splitlines() == source.JAPANESE.read_text("utf-8").splitlines()


def test_the_japanese_has_the_same_values_as_the_english():
    for english, japanese in catalogue().phrases.items():
        assert fields(japanese) == fields(english), english
    for entry in source.updated():
        if entry.msgctxt in catalogue().labels:
            # A label's values are formatted already. A code has one Japanese, whatever its English.
            names = {(name, "") for name, _ in fields(entry.msgid) | fields(entry.msgstr)}
            assert fields(entry.msgstr) == names, entry.msgctxt
            assert entry.msgstr == catalogue().labels[entry.msgctxt]
    for message in (message for message in source.messages() if message.code):
        given = {"entry", *library.FACTS} if message.code == "library_entry" else message.values
        names = {name for name, _ in fields(catalogue().labels[message.code])}
        assert given in (None, names), message


def test_every_warning_and_assumption_is_a_label_or_a_fixed_sentence():
    notes, fixed = list(source.notes()), {}
    assert len(notes) > 250
    for code, message in notes:
        if sentence := source.literal(message):
            assert fixed.setdefault(code, sentence) == sentence, code
        else:
            assert ast.unparse(message).startswith(("Label(", "Label.written(", "_stated("))


def test_every_code_has_a_gist_for_runs_of_earlier_releases():
    codes = {code for code, _ in source.notes() if code} | {"synthetic_data", "assumed_data"}
    codes |= {"default_damping", "default_hardening", "curve_ends_early", "curve_starts_late"}
    codes |= {"beta_fit", "independent_earthquakes", "rate_without_shape", "sources_without_files"}
    assert len(codes) > 200 and {code for code in codes if not gist_of(code)} == set()


def test_a_label_keeps_its_code_and_values_on_the_way_to_a_worker():
    label = Label("files_not_read", "Not read: {paths}.", paths=list_of(["{a}", "b"], 1))
    assert as_json(message=pickle.loads(pickle.dumps(label))) == as_json(message=label)


def english_in(text):
    """Two words in a row, or one that joins others. Names, keys and units stand alone."""
    return re.findall(r"[A-Za-z]{2,},? [a-z]{2,}\b|\b(?:and|or|of|the|is|at|more|rows?)\b", text)


def test_no_japanese_sentence_has_english_in_it():
    texts = [*catalogue().labels.values(), *catalogue().gists.values()]
    assert [text for text in texts if english_in(re.sub(r"\{[\w:]+\}", "", text))] == []


def strings_in(data):
    if isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from strings_in(part)
    elif isinstance(data, str):
        yield data


@pytest.mark.parametrize("name", examples.titles())
def test_every_note_of_an_example_is_wholly_japanese(example, name):
    study = example(name)
    rows = study.rows("select code, message, wording from audit.notes where level != 'info'")
    # The study's own names may be English, and so may the titles of a library's sources.
    own = "".join(
        p.read_text("utf-8", "ignore")
        for p in study.folder.glob("*.*")
        if p.is_file() and p.suffix in (".yaml", ".csv", ".geojson", ".xml")
    )
    assert rows
    for code, message, wording in rows:
        note = {"code": code, "message": message, "wording": wording}
        assert note_text(Words("en", "JPY"), note) == message
        said = note_text(JAPANESE, note)
        assert re.search("[ぁ-ん]", said) and "title=" not in said, message
        values = json.loads(wording)["message"]["values"]
        for value in sorted(set(strings_in(values)), key=len, reverse=True):
            if " " in value and (value in own or code == "library_entry"):
                said = said.replace(value, "")
        assert english_in(said) == [], said


def said_in_japanese(label):
    return note_text(JAPANESE, note_row("warning", label.key, label))


def test_a_note_keeps_names_with_braces_and_no_more_of_them_than_its_english():
    names = list_of(["{a}", "drill", "secret"], 2)
    row = note_row(
        "warning", "files_not_read", Label("files_not_read", "Not read: {paths}.", paths=names)
    )
    assert row["message"] == "Not read: {a}, drill and 1 more." and "secret" not in row["wording"]
    assert note_text(JAPANESE, row) == "次のファイルは読み込んでいません：{a}、drillほか1件。"
    assert JAPANESE.recorded(as_json(subject=term("drill")), "subject", "") == "drill"


def test_money_and_days_in_a_note_are_japanese():
    assert "予算1.5億円" in said_in_japanese(Label("nothing_pays", "{budget}", budget=money(1.5e8)))
    days = {"start": day_of(datetime(1999, 12, 31, 15)), "end": day_of(datetime(2020, 1, 1))}
    label = Label("period_from_events", "{start} to {end}", **days)
    assert str(label) == "1999-12-31 to 2020-01-01"
    assert "2000年1月1日から2020年1月1日まで" in said_in_japanese(label)


def test_places_and_files_in_a_note_are_japanese():
    records = pd.DataFrame(
        {"listed_file": "a.csv", "listed_noun": "row", "listed_row": 3, "first_seen_at": [None]}
    ).assign(road_name="国道8号", lon=137.1, lat=36.9)
    assert in_words(records) == "row 3 (国道8号) at (137.10000, 36.90000)"
    assert JAPANESE.label(in_words(records)) == "3行目 (国道8号)（137.10000, 36.90000）"
    assert JAPANESE.label(place_in_file("feature", 2)) == "2番目の地物"
    assert JAPANESE.label(list_of(["a.csv", "b.csv", *"cde"], 2)) == "a.csv、b.csvほか3件"
    assert JAPANESE.label(phrase("site a.csv")) == "site a.csv"


@pytest.mark.parametrize("key", ["(phrase)", "(whereabouts)", "a_code_that_has_gone"])
def test_english_that_another_release_recorded_without_values_is_shown_as_it_is(key):
    wording = json.dumps({"message": {"key": key, "text": "row 9 is a total", "values": {}}})
    assert JAPANESE.recorded(wording, "message", "") == "row 9 is a total"
    assert JAPANESE.recorded(None, "reason", "It has no wording.") == "It has no wording."


@pytest.mark.parametrize("wording", [None, as_json(message=Label("scaled", "A <b> note."))])
def test_a_note_of_another_release_shows_its_gist_with_the_english_as_a_tooltip(wording):
    caveat = Caveat("assumed", "scaled", "A <b> note.", ("step",), wording)
    expected = '<span title="A &lt;b&gt; note.">入力値に係数を乗じています。</span>'
    assert caveat_text(JAPANESE, caveat) == expected


def test_a_long_caveat_is_cut_between_names():
    label = Label("files_not_read", "{paths}", paths=list_of(["路線図.csv"] * 99, 99))
    caveat = Caveat("left_out", label.key, str(label), ("step",), as_json(message=label))
    assert len(text := caveat_text(JAPANESE, caveat)) < 170 and text.endswith(".csv、…")


def test_every_rule_and_hint_of_every_contract_has_its_japanese():
    contracts = {contract for kind in KINDS.values() for contract in kind.tables}
    rules = {check.rule for contract in contracts for check in checks_of(contract)}
    rules |= {phrase(rule.text) for contract in contracts for rule in contract.rules}
    rules |= {phrase(c.hint) for contract in contracts for c in contract.columns if c.hint}
    said = set(map(JAPANESE.label, rules))
    but_choices = (re.sub("は.*のいずれかである", "", text) for text in said)
    assert len(rules) > 500 and [text for text in but_choices if english_in(text)] == []
    assert [text for text in said if text.isascii()] == []


LINES = Contract(
    "inputs",
    "lines",
    "One row for each line and length",
    ("line", "length_km"),
    (
        text("line", "Its name"),
        number("length_km", "Its length", above=0, at_most=500, hint="Is it in metres?"),
        text("cause", "What closed it", one_of=("shaking", "tsunami")),
    ),
)


@pytest.mark.parametrize(
    ("rows", "english", "japanese"),
    [
        (
            [(None, 1500, "shaking")],
            "line must have a value; here line is empty. length_km must be above 0 and at most "
            "500; here length_km is '1500'. Is it in metres?",
            "lineには値が必要です（lineは空欄）。length_kmは0より大きく500以下である必要があります"
            "（length_kmは「1500」）。単位がmになっていないか確認してください。",
        ),
        (
            [("St. Mary's {x}", 1, "shaking")] * 2,
            "It is a copy of an earlier row. no two rows may have the same line and length_km; "
            "here line is 'St. Mary's {x}', length_km is '1'.",
            "前の行と同じ内容です。line、length_kmがすべて同じ行は重複できません"
            "（lineは「St. Mary's {x}」、length_kmは「1」）。",
        ),
        (
            [("A", 1, "tunami")],
            "cause must be one of shaking, tsunami; here cause is 'tunami'. "
            "Did you mean 'tsunami'?",
            "causeはshaking、tsunamiのいずれかである必要があります（causeは「tunami」）。"
            "「tsunami」の誤りではありませんか。",
        ),
    ],
)
def test_the_reason_for_setting_a_row_aside(rows, english, japanese):
    frame = conform(pd.DataFrame(rows, columns=LINES.names), LINES)
    failed = [outcome for outcome in validate(frame, LINES, quick=True) if not outcome.success]
    [reason] = Violations(LINES, frame, failed).to_set_aside().values()
    assert (reason, JAPANESE.label(reason)) == (english, japanese)


def test_rows_set_aside_and_their_rules_are_recorded_with_their_wording(study):
    rows = ["line,length_km,tunnel_m,bridge_m,viaduct_m", "A,9,0,0,0", "B,x,0,0,0", "C,1,0,0,0,9"]
    table = "\n".join([*rows, "D,3 gal,0,0,0"])
    study.dataset("s", "structure_statistics", "s.csv", table, on_bad_rows="set_aside").compute()
    said = [
        JAPANESE.recorded(wording, part, english)
        for part, rows in (
            ("reason", "audit.bad_rows"),
            ("rule", "audit.expectations where not success"),
        )
        for english, wording in study.rows(f"select {part}, wording from {rows}")
    ]
    assert len(said) >= 6 and [text for text in said if text.isascii() or english_in(text)] == []


def test_the_names_that_we_give_to_sources_are_japanese():
    wording = as_json(name=Label("smaller_earthquakes", "{fault}: smaller earthquakes", fault="F"))
    assert JAPANESE.source("F: smaller earthquakes", wording).startswith("F（地表の証拠からは")


def test_scatter_of_shaking_is_among_the_assumptions(example):
    rows = example("regional").rows(
        "select distinct level, amount, message from audit.notes where code = 'between_event_share'"
    )
    assert [row[:2] for row in rows] == [("assumption", 0.3)]
    assert "25.7 km" in rows[0][2] and "±3σ" in rows[0][2]


def test_every_analysis_and_headline_figure_has_a_japanese_name(example):
    words = Words("ja", "JPY")
    names = {words.term(kind.name) for kind in KINDS.values() if kind.section == "analyses"}
    for name in examples.titles():
        rows = example(name).rows("select distinct wording, figure from audit.headlines")
        for wording, figure in rows:
            said = words.recorded(wording, "figure", figure)
            given = json.loads(wording)["figure"]["values"]
            for users_name in map(given.get, given.keys() & {"name", "line"}):
                said = said.replace(users_name, "")
            names.add(said)
    assert [name for name in names if re.search("[a-z]{2}", name)] == []


def test_a_user_s_name_that_reads_like_our_wording_stays_as_it_is():
    subject = Label("any_passage", "{route}, any passage", route="All lines, state 2")
    wording = as_json(subject=subject)
    assert Words("ja", "JPY").recorded(wording, "subject", "") == "All lines, state 2（通行の可否）"


@pytest.mark.parametrize(
    ("name", "japanese"),
    [
        ("Tachikawa fault zone", "Tachikawa fault zone"),
        ("Nankai Trough earthquakes", "南海トラフの地震"),
    ],
)
def test_sources_that_we_named_have_japanese_names(name, japanese):
    assert (Words("en", "JPY").source(name), JAPANESE.source(name)) == (name, japanese)
