"""The tutorial, followed block by block."""

import re
import shlex

import pytest

from support import ROOT, SHARED, Study, in_this_process, needs_shared, quakeline
from transcript import missing


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


*STEPS, (_, REAL_STUDY) = blocks("tutorial.md")


def test_the_japanese_has_the_same_studies_commands_and_output():
    assert blocks("tutorial-ja.md") == blocks("tutorial.md")


@pytest.mark.system
def test_each_command_works_and_prints_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, compared = "", 0
    for language, text in STEPS:
        if language == "yaml":
            appended, name = re.match(r"\s*# (the end of )?(\S+)", text).groups()
            with (tmp_path / name).open("a" if appended else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh":
            printed = ""
            for program, *words in map(shlex.split, text.splitlines()):
                done = (quakeline if words[0] == "run" else in_this_process)(*words)
                assert (program, done.returncode) == ("quakeline", 0), done.stderr
                printed += done.stdout
        else:
            assert missing(text, printed) == [], printed
            compared += 1
    assert compared == 6
    made = {path.name for path in (tmp_path / "my-line").iterdir()}
    assert made >= {"report.html", "report-ja.html", "map.gpkg"}


@needs_shared
@pytest.mark.slow
def test_the_real_study_ranks_works_on_another_line(tmp_path):
    data, study = SHARED / "data", Study(tmp_path)
    (tmp_path / "line.geojson").symlink_to(data / "rail/東急電鉄東急田園都市線.geojson")
    for name in ("source_model_Y2017", "Z-V3-JAPAN-AMP-VS400_M250-5339.csv"):
        (tmp_path / name).symlink_to(data / "jshis" / name)
    (tmp_path / "study.yaml").write_text(REAL_STUDY, "utf-8")
    study.refresh()
    names, costs = zip(*study.rows("select name, cost from works order by rank"), strict=True)
    assert 1.5e9 < sum(costs) <= 2e9
    assert all(re.fullmatch(r".*田園都市線, \S+–\S+, viaduct", name) for name in names)
    assert "file line.geojson: sha256" in in_this_process("lineage", tmp_path, "works").stdout
