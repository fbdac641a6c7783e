"""Whatever the bytes, a reader gives an answer or a clear error. QUAKELINE_FUZZ sets the rounds."""

import gzip
import io
import json
import os
import random
import runpy
import zipfile
from contextlib import suppress
from functools import partial

import pytest

from bulletins import telegram, usgs_event
from quakeline.engine.loading import load_study
from quakeline.problems import InputError
from quakeline.readers import archives, limits, tntp, units
from quakeline.readers.bulletins import OtherTelegram, read_bulletin, read_feed
from quakeline.readers.files import File
from quakeline.readers.jshis import maps
from quakeline.readers.jshis.release import read_release
from quakeline.readers.motions import read_motions
from quakeline.readers.numerals import decimal_mark, read_numbers
from quakeline.readers.open_psa import read_fault_tree
from quakeline.readers.osm import read_ways
from quakeline.readers.shakemap import read_shakemap
from quakeline.readers.table import read_table
from quakeline.readers.text import read_json
from quakeline.readers.times import parse_time
from support import ROOT, STATISTICS

ROUNDS = int(os.environ.get("QUAKELINE_FUZZ", "150"))
SPLICES = [
    *(
        word.encode()
        for word in ('"', ",", "\n", "\r", "\0", "-", "#", " ", "1e999", "nan", "9" * 30, "0", "")
    ),
    *(
        word.encode()
        for word in (
            "<",
            "&",
            "[",
            "{",
            "*a",
            ":",
            "\\",
            "²",
            "１",
            "合計",
            "null",
            "(",
            "%",
            "\u2028",
        )
    ),
    b"\xff",
    b"\x81",
]


def samples(name):
    [module] = ROOT.glob(f"tests/*/test_{name}.py")
    return runpy.run_path(str(module))


def mutated(data, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        end = at + chance.choice([0, 0, 1, 1, 3, 10, 60, len(data)])
        elsewhere = chance.randrange(len(data) + 1)
        data = (
            data[:at]
            + chance.choice([*SPLICES, *[data[elsewhere : elsewhere + 30]] * 5])
            + data[end:]
        )
    return data


def cells(file):
    table = read_table(file, known=lambda cell: cell in ("line", "length_km"))
    mark, _ = decimal_mark(table)
    return [read_numbers(column, mark or ".") for _, column in table.cells.items()]


def words(file):
    for word in file.data.decode(errors="replace").split("|"):
        parse_time(word, "Asia/Tokyo", "day_first")
        units.factor(word, "m")
        units.depth_classes([word], "m")
        units.intensity_classes([word])


def bulletin_or_other(file):
    with suppress(OtherTelegram):
        read_bulletin(file)


def zipped(content):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), content)
    return out.getvalue()


def cases():
    grids, motions, curves = samples("published_maps"), samples("motions"), samples("hazard_curves")
    network = (
        "<NUMBER OF LINKS> 1\n<FIRST THRU NODE> 1\n<ORIGINAL HEADER> length (ft)\n<END OF "
        "METADATA>\n1 2 9 6 6 0.15 4 0 0;\n"
    )
    overpass = '{"elements": [{"type": "node", "id": 1, "lat": 35, "lon": 139}, '
    overpass += '{"type": "way", "id": 2, "nodes": [1, 1], "tags": {"highway": "x"}}]}'
    tree = (
        '<opsa-mef><define-gate name="g"><atleast min="1"><event name="e"/></atleast></define-gate>'
    )
    tree += '<define-basic-event name="e"><float value="0.1"/></define-basic-event></opsa-mef>'
    yield "t.csv", "Title\n" + STATISTICS + "Total,40,4000,8000,4000\n\n※ note\n", cells
    yield "t.tsv", 'line;length_km\n(km);(m)\n"東;西";1.234,5\n'.encode("cp932"), cells
    yield "t.xlsx", samples("published_tables")["workbook"](lambda book: None), cells
    yield (
        "w",
        "令和6年1月1日 午後4時10分|2024-01-01T16:10+09:00|45292.5|13/1/2024|千円/m2|0.5~3m|5弱",
        words,
    )
    yield "a.zip", zipped(STATISTICS), lambda file: archives.unpack([file])
    yield "a.gz", gzip.compress(b"a,b\n", mtime=0), lambda file: archives.unpack([file])
    yield "g.xml", grids["GRID"], read_shakemap
    yield "s.csv", grids["SCENARIO"], maps.read_scenario
    yield (
        "P-Y2020-HZD-AVR-T30-53394611.csv",
        curves["CURVE"],
        partial(maps.read_curve, earthquakes="TTL_MTTL"),
    )
    yield "m.csv", curves["MAP"], partial(maps.read_map, measure="pgv_cm_s", years=50)
    yield from ((name, motions[name], read_motions) for name in ("KNET", "AT2", "JMA"))
    yield "n.tntp", network, partial(tntp.read_network, length_unit=None, time_unit="h")
    yield "d.tntp", "<TOTAL OD FLOW> 5\n<END OF METADATA>\nOrigin 1\n2 : 5.0;\n", tntp.read_demand
    yield "t.xml", telegram(), bulletin_or_other
    yield "u.json", json.dumps(usgs_event()), read_bulletin
    yield "a.xml", (ROOT / "examples/morning-after/feed.xml").read_bytes(), read_feed
    yield "s.json", json.dumps({"features": [usgs_event()]}), read_feed
    yield "o.json", overpass, read_ways
    yield "o.osm", grids["OSM"], read_ways
    yield "f.xml", tree, lambda file: read_fault_tree([file])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "content", "read"), [pytest.param(*c, id=c[0]) for c in cases()])
def test_a_damaged_file_never_crashes_its_reader(name, content, read):
    data, chance = content if isinstance(content, bytes) else content.encode(), random.Random(1)
    read(File(name, data))
    for _ in range(ROUNDS):
        damaged = mutated(data, chance)
        try:
            read(File(name, damaged))
        except InputError as error:
            assert name in str(error)
        except Exception as error:
            pytest.fail(f"{error!r} on {damaged!r}")


@pytest.mark.slow
def test_a_damaged_jshis_release_is_refused_or_read():
    files = {f"P-Y2099-PRM{k}.csv": v.encode() for k, v in samples("jshis")["RELEASE"].items()}
    chance = random.Random(1)
    for _ in range(ROUNDS):
        name = chance.choice(sorted(files))
        damaged = files | {name: mutated(files[name], chance)}
        try:
            read_release([File(*own) for own in damaged.items()], "average")
        except InputError as error:
            assert ".csv" in str(error)
        except Exception as error:
            pytest.fail(f"{error!r} on {name}: {damaged[name]!r}")


def test_a_damaged_study_is_a_list_of_problems(tmp_path):
    chance, path, refused = random.Random(1), tmp_path / "study.yaml", 0
    studies = [file.read_bytes() for file in sorted(ROOT.glob("examples/*/study.yaml"))]
    for _ in range(ROUNDS):
        path.write_bytes(mutated(chance.choice(studies), chance))
        refused += bool(load_study(path).problems)
    assert refused > ROUNDS / 2


def test_a_zip_member_with_no_name_is_a_clear_error():
    with pytest.raises(InputError, match=r"a\.zip"):
        archives.unpack([File("a.zip", zipped("x").replace(b"a.csv", b"\0.csv"))])


def test_past_a_limit_the_refusal_is_clear(study):
    bomb = bytearray(zipped("x"))
    size = bomb.rindex(b"PK\1\2") + 24
    bomb[size : size + 4] = b"\xfe\xff\xff\xff"
    with pytest.raises(InputError, match=r"unpacks to more than 0\.25 GB"):
        read_table(File("t.xlsx", bytes(bomb)))
    with pytest.raises(InputError, match="more than 50,000,000 rows"):
        read_table(File("t.csv", b"a\n" + b"\n" * limits.MOST_ROWS))
    with pytest.raises(InputError, match="more than 2,000 columns"):
        read_table(File("t.csv", ",".join(f"c{n}" for n in range(2001)).encode()))
    for depth in (150, 100_000):
        with pytest.raises(InputError, match="nested more than 100 deep"):
            read_json(File("t.json", b""), "[" * depth + "]" * depth)
    study.dataset("s", "structure_statistics", "s.csv", "")
    os.truncate(study.folder / "s.csv", limits.MOST_BYTES + 1)  # sparse, so it takes no room
    assert "it is more than 4 GB" in study.problems()
    os.mkfifo(study.folder / "pipe.csv")
    assert (
        "not an ordinary file" in study.dataset("s", "structure_statistics", "pipe.csv").problems()
    )
