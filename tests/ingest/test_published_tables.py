"""A table gives the same values however it was saved."""

import csv
import gzip
import io
import random
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from quakeline.data_contracts.rail.track import STRUCTURE_STATISTICS
from quakeline.engine.gather import Gatherer
from quakeline.engine.loading import load_study
from quakeline.engine.run import Run
from quakeline.engine.store import Store
from quakeline.steps.parquet import read_table
from support import SHARED, STATES, STATISTICS, needs_shared

WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
HEADERS = [
    (["line", "length_km", "tunnel_m", "bridge_m", "viaduct_m"], [1, 1, 1, 1]),
    ([" Line", "Length (m)", "TUNNEL [km]", "Bridge m", "viaduct (m)"], [1000, 0.001, 1, 1]),
    (["路線名", "延長（ｋｍ）", "トンネル延長(m)", "橋りょう【m】", "高架橋_m"], [1, 1, 1, 1]),
]


def saved(rows, chance):
    """The rows as some person's file: its name and bytes."""
    form = chance.choice(["text"] * 4 + ["xlsx", "parquet"])
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jp", "cp1252"])
    japanese = encoding != "cp1252"
    header, scales = chance.choice(HEADERS[: 2 + japanese])
    rows = [
        [name, *(round(v * s, 6) for v, s in zip(values, scales, strict=True))]
        for name, *values in rows
    ]
    if form == "parquet":
        return "t.parquet", pd.DataFrame(rows, columns=header).to_parquet()
    if form == "text":
        style = chance.choice(["plain", "thousands", "comma", *["wide"] * japanese])
        spell = {
            "plain": str,
            "thousands": "{:,}".format,
            "comma": lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")),
            "wide": lambda v: str(v).translate(WIDE),
        }[style]
        rows = [[name, *map(spell, values)] for name, *values in rows]
    above = chance.choice([[], [["Structures by line"], []], [["Made", "2024/1/1"], ["", "", "x"]]])
    below = chance.choice(
        [[], [[], ["Provisional"]], [["Source: our own survey"]], [["※速報値"]] * japanese]
    )
    gap, margin = chance.randrange(len(rows)), [""] * chance.randrange(2)
    sheet = [[*margin, *row] for row in (*above, header, *rows[:gap], [], *rows[gap:], *below)]
    if form == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["About this workbook"])
        data = book.create_sheet("データ")
        for row in sheet:
            data.append(row)
        book.save(out := io.BytesIO())
        return "t.xlsx", out.getvalue()
    if chance.random() < 0.5:  # Excel pads every row
        sheet = [row + [""] * (8 - len(row)) for row in sheet]
    options = {
        "delimiter": chance.choice(",;\t|"),
        "lineterminator": chance.choice(["\n", "\r\n", "\r"]),
    }
    csv.writer(out := io.StringIO(), quoting=chance.choice([0, 0, 1]), **options).writerows(sheet)
    data = out.getvalue().encode(encoding)
    return chance.choice([("t.csv", data), ("t.tsv", data), ("t.csv.gz", gzip.compress(data))])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_table_reads_back_the_same_however_it_is_saved(study, tmp_path, seed):
    chance = random.Random(seed)
    rows = [
        [
            name,
            chance.randrange(1000, 9000) + 0.5,
            chance.randrange(10**6) / 4,
            4321.25,
            chance.randrange(4000),
        ]
        for name in ("007", "1e3", 'North, "new"', "West line")
    ]
    study.dataset("d", "structure_statistics", *saved(rows, chance)).save()
    run = Run(load_study(study.folder / "study.yaml"), Store(tmp_path / "steps"))
    run.plan(Gatherer())
    run.complete(checking=True)
    assert run.problems == []
    table = read_table(run.store.folder(run.steps["d"].fingerprint), STRUCTURE_STATISTICS)
    assert list(table.pop("line")) == [row[0] for row in rows]
    assert table.to_numpy().tolist() == [pytest.approx(row[1:], rel=1e-12) for row in rows]


def statistics(study, content, name="s.csv", **options):
    return study.dataset("s", "structure_statistics", name, content, **options)


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        (
            STATISTICS.replace(",", ";").replace("000", ",000"),
            "Set 'decimal'",
            {"decimal": "point"},
        ),
        (
            STATISTICS.replace("length_km", "length (ri)"),
            "in ri, which can't be converted",
            {"units": {"length_km": "km"}},
        ),
        (
            STATISTICS.replace("length_km", "延長"),
            "'延長' gives no unit",
            {"columns": {"length_km": "延長"}},
        ),
        (
            STATISTICS.replace("length_km", "Length (route)"),
            "is in route",
            {"columns": {"length_km": "Length"}},
        ),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_resolves_it(study, content, message, remedy):
    assert message in statistics(study, content).problems()
    total = "select sum(length_km), sum(tunnel_m) from inputs.structure_statistics"
    assert statistics(study, content, **remedy).compute().rows(total) == [(40, 4000)]


def test_a_workbook_beside_its_csv_is_not_read_twice_and_marks_are_joined(study):
    statistics(study, None, "in").write("in/s.xlsx", workbook(lambda book: None))
    study.write("in/s.csv", STATISTICS.replace("A,", "カ\u3099,")).compute()
    assert study.rows("select line from inputs.structure_statistics") == [("B",), ("ガ",)]
    assert "in/s.xlsx" in study.note("files_not_read")[0]


def test_a_total_is_left_out_and_a_row_cut_short_is_no_note(study):
    statistics(study, STATISTICS + "合計,40,4000,8000,4000\n").compute()
    assert study.value("select count(*) from inputs.structure_statistics") == 2
    assert "is a total" in study.note("file_doubtful")[0]
    assert "row 4: it has 1 cells" in statistics(study, STATISTICS + "C").problems()


def test_units_of_money_and_of_a_measure_are_converted_or_refused(study):
    states = (
        STATES.replace("median,", "median (m/s),")
        .replace("loss,", "loss (千円),")
        .replace(",15,", ",0.15,")
    )
    study.dataset(
        "d", "damage_states", "d.csv", states, where={"structure": "viaduct", "state": "minor"}
    )
    assert study.compute().rows("select median, loss from inputs.damage_states") == [(15, 1e9)]
    study.content["currency"] = "USD"
    assert "'loss (千円)' is in 千円, which can't be converted" in study.problems()


MINOR = (
    "structure,state,measure,median,beta,loss,per_length_m\nviaduct,minor,pgv_cm_s,15,0.4,7,100\n"
)


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{title}\n{MINOR}"
            for title in (
                "単位：m\n単位：千円",
                "# 金額は千円単位",
                "(JPY thousand)",
                ",,,cm/s,,千円,m",
            )
        ),
        MINOR + "注）金額は千円単位。\n",
    ],
)
def test_a_unit_in_a_title_or_a_note_is_not_ignored(study, content):
    assert (
        "Set 'units: {loss: ...}'"
        in study.dataset("d", "damage_states", "d.csv", content).problems()
    )
    study.dataset("d", "damage_states", "d.csv", units={"loss": "千円"}).compute()
    assert study.value("select loss from inputs.damage_states") == 7000


@pytest.mark.parametrize(
    "header", ["損失額千円", "復旧費(千円)税込", "復旧費(千円)(平均)", "cost_thousand_yen", None]
)
def test_a_unit_anywhere_in_a_header_is_converted(study, header):
    content = (
        MINOR.replace("loss", header)
        if header
        else MINOR.replace("\n", "\n単位,,,cm/s,無次元,千円,m\n", 1)
    )
    study.dataset(
        "d", "damage_states", "d.csv", content, columns={"loss": header or "loss"}
    ).compute()
    assert study.value("select loss from inputs.damage_states") == 7000


@pytest.mark.parametrize(
    "header", ["at (utc)", "closed_at_utc", "開始 (+00:00)", "開始(協定世界時)"]
)
def test_a_zone_in_a_header_holds(study, header):
    content = f"lon,lat,road_class,cause,{header}\n139,35,NATIONAL,shaking,202401011610\n"
    study.dataset("c", "closure_records", "c.csv", content, columns={"closed_at": header}).compute()
    assert study.rows("select road_class, closed_at from inputs.closure_records") == [
        ("national", datetime(2024, 1, 1, 16, 10))
    ]


def test_rows_that_only_look_like_notes_or_totals_are_kept_and_dittos_filled(study):
    content = "名,mesh_code,震度,備考,備考\na,53393599,5弱,1,\n注連町,5339-3598,〃,,\n"
    assert (
        study.dataset("m", "hazard_map", "m.csv", content)
        .compute()
        .rows("select jma_intensity from inputs.hazard_map")
        == [(4.75,)] * 2
    )
    statistics(study, STATISTICS.replace("B,", "Total,")).compute()
    assert study.value("select count(*) from inputs.structure_statistics") == 2


def test_beside_our_own_names_a_looser_one_is_only_warned_of(study):
    study.dataset(
        "g", "site_amplification", "g.csv", "mesh_code,avs30_m_s,増幅率\n53393599,400,2.5\n"
    )
    assert study.compute().value("select amplification from inputs.site_amplification") == 1
    assert "'増幅率' is not used" in study.note("column_near_miss")[0]


def test_a_surveys_unit_is_held_against_the_fit(study):
    rows = "".join(f"a,{g / 10},{state}\n" for g, state in enumerate("0001011101", 1))
    study.dataset(
        "d",
        "damage_observations",
        "d.csv",
        "structure,PGA (g),state\n" + rows,
        columns={"intensity": "PGA"},
    )
    for measure in ("pga_g", "pga_gal"):
        study.step("models", measure, "fragility", observations="d", measure=measure)
    (in_g,), (in_gal,) = study.compute().rows("select median from models.fragility order by model")
    assert in_gal == pytest.approx(980.665 * in_g, rel=1e-4)
    assert (
        "is in g, which can't be"
        in study.step("models", "x", "fragility", observations="d", measure="depth_m").problems()
    )


def test_japanese_closure_records(study):
    content = "緯度,経度,道路種別,原因,規制開始日時,解除日時\n"
    content += (
        "３５．５,139.5,県道,地震,令和6年1月1日 "
        "16時10分,－\n35.6,139.5,直轄国道,津波,45292.5,R6.1.2 24:00\n"
    )
    study.dataset("c", "closure_records", "c.csv", content.encode("cp932")).compute()
    assert study.rows(
        "select lat, road_class, cause, closed_at, reopened_at from inputs.closure_records order "
        "by 1"
    ) == [
        (35.5, "prefectural", "shaking", datetime(2024, 1, 1, 7, 10), None),
        (35.6, "national", "tsunami", datetime(2024, 1, 1, 3), datetime(2024, 1, 2, 15)),
    ]
    assert (
        "Set 'date_order'"
        in study.write("c.csv", content.replace("45292.5", "1/2/2024")).problems()
    )


def test_intensity_classes_are_recorded_and_mesh_codes_tidied(study):
    study.dataset(
        "m", "hazard_map", "m.csv", "メッシュコード,震度\n53393599.0,5弱\n５３３９－３５－９８,6+\n"
    ).compute()
    assert study.rows("select mesh_code, jma_intensity from inputs.hazard_map") == [
        ("53393598", 6.25),
        ("53393599", 4.75),
    ]
    assert study.rows("select amount from audit.notes where code = 'class_value' order by 1") == [
        (4.75,),
        (6.25,),
    ]


def workbook(change):
    book = openpyxl.Workbook()
    for row in csv.reader(STATISTICS.splitlines()):
        book.active.append([float(cell) if cell.isdigit() else cell for cell in row])
    change(book)
    book.save(out := io.BytesIO())
    return out.getvalue()


def test_workbooks_sheets_merged_cells_formats_and_formulas(study):
    def merge(book):
        book.active.merge_cells("B2:B3")
        book.active["A2"] = 7
        book.active["A2"].number_format = "000_ "
        book.active["B2"].number_format = "0.0_%"  # a gap as wide as the sign, and no percentage

    lengths = "select line, length_km from inputs.structure_statistics order by 1"
    assert statistics(study, workbook(merge), "s.xlsx").compute().rows(lengths) == [
        ("007", 10),
        ("B", 10),
    ]
    two = workbook(lambda book: book.copy_worksheet(book.active))
    assert (
        "set 'sheet' to one of its sheets: Sheet, Sheet Copy"
        in statistics(study, two, "s.xlsx").problems()
    )
    assert statistics(study, two, "s.xlsx", sheet="Sheet Copy").compute().rows(lengths)[1] == (
        "B",
        30,
    )
    uncalculated = workbook(lambda book: book.active.cell(2, 3, "=1+1"))
    assert "a formula with no value" in statistics(study, uncalculated, "s.xlsx").problems()


def test_check_shows_what_it_understood_and_the_run_stores_the_same(study):
    content = "地点一覧\n地点,緯度,経度,最大速度(m/s),種\n"
    content += "A,35,139,0.5,x\nB,36,140,0.6,x\nC,91,140,1,x\nD,1,1,1,y\n"
    study.dataset(
        "s", "sites", "s.csv", content.encode("euc_jp"), where={"種": "x"}, on_bad_rows="set_aside"
    )
    done = study.save().command("check")
    for fact in (
        "encoding euc_jp",
        "header in row 2",
        "lat from '緯度'",
        "from m/s, times 100",
        "139.0000 to 140.0000",
        "leaves out 1 row",
        "2 rows kept",
        "Set aside: s.csv, row 5",
    ):
        assert fact in done.stdout
    assert all(
        message in done.stdout + done.stderr
        for (message,) in study.compute().rows("select message from audit.notes")
    )


@pytest.mark.slow
def test_names_are_never_run_as_sql_nor_written_outside(study, tmp_path):
    hostile = "x'); drop table audit.runs; --\""
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(
            "../../escaped.csv", STATISTICS.replace("A,", hostile.replace('"', "") + ",")
        )
    study.dataset(hostile, "structure_statistics", "a'b.zip", out.getvalue()).refresh()
    assert study.rows("select distinct dataset from inputs.structure_statistics") == [(hostile,)]
    assert study.command("verify").returncode == study.command("lineage", hostile).returncode == 0
    assert not list(tmp_path.parent.rglob("escaped.csv"))


@needs_shared
def test_the_ministrys_restrictions_have_36_starts_2_notices_and_17_bad_rows(study):
    path = SHARED / "data/closures/dourokisei_2607311600.geojson"
    study.dataset(
        "c", "closure_records", path, constants={"cause": "shaking"}, on_bad_rows="set_aside"
    ).compute()
    assert study.rows("select count(*), min(closed_at) from inputs.closure_records") == [
        (36, datetime(2026, 7, 28, 7, 27))
    ]
    assert study.value("select count(*) from audit.bad_rows") == 17
    # One notice is of no closure in the list, and the other lifts a third of one.
    assert study.note("notices_undated")[1] == study.note("lifted_in_part")[1] == 1
    assert study.value("select count(reopened_by) from inputs.closure_records") == 0
    classes = dict(study.rows("select road_class, count(*) from inputs.closure_records group by 1"))
    assert classes == {"national": 5, "prefectural": 29, "municipal": 2}
    assert study.value("select max(length_km) from inputs.closure_records") == 18.97
    study.dataset("c", "closure_records", path.with_name("failed_download.geojson"))
    assert "web page" in study.problems()
