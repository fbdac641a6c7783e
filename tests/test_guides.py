"""The guides' commands, held against the real command line, and their queries' output."""

import re
import shlex
from pathlib import PurePosixPath

import pytest
import typer.main

from quakeline import examples
from quakeline.cli.main import app
from support import ROOT
from transcript import missing

GUIDES = sorted(ROOT.glob("docs/guide-*.md"))
assert GUIDES


def commands(text):
    """The words of each line of its sh blocks. A quoted query may run over several lines."""
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for line in re.findall(r'(?:[^"\n]|"[^"]*")+', block.replace("\\\n", " ")):
            if words := shlex.split(line, comments=True):
                yield words


def checked(text):
    """How many quakeline commands it has. Each must parse, and be on a folder made before it."""
    root, folders, count = typer.main.get_command(app), set(), 0
    for program, *words in commands(text):
        if program == "mkdir":
            folders.add(words[-1])
        if program != "quakeline":
            continue
        name, *rest = words
        assert name in root.commands, f"there is no command {name}"
        given = root.commands[name].make_context(name, rest).params
        if example := given.get("example"):
            assert example in examples.titles(), f"there is no example {example}"
            folders.add(str(given["folder"] or example))
        if study := given.get("study"):
            assert PurePosixPath(study).parts[0] in folders, f"nothing has made {study}"
        count += 1
    return count


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_each_command_parses_and_names_a_real_example(guide):
    assert checked(guide.read_text("utf-8"))


SHOWN = [
    found
    for guide in GUIDES
    for found in re.findall(r"```sql\n([^`]*)```\n\n```text\n([^`]*)```", guide.read_text("utf-8"))
]


@pytest.mark.parametrize(("query", "shown"), SHOWN, ids=range(len(SHOWN)))
def test_each_query_prints_what_is_shown(example, query, shown):
    [name] = re.findall(r"-- In the example (\S+)", query) or ["regional"]
    printed = example(name).command("sql", query).stdout
    assert missing(shown, printed) == []
    assert len(printed.splitlines()) == len(shown.splitlines()), printed
