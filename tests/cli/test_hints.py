"""The commands that we suggest."""

import subprocess

import pytest

from quakeline.shell import command_line


@pytest.mark.parametrize(
    "word", ["地域", "地域 1", "it's", "a&b (2)", "$HOME", 'a"b', "a\\", "*", ""]
)
def test_sh_passes_each_word_on_as_it_is(word):
    line = command_line("printf", "[%s]", word, windows=False)
    assert subprocess.check_output(["sh", "-c", line], encoding="utf-8") == f"[{word}]"


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\地震\study", r"C:\地震\study"),
        (r"C:\My Studies\R&D (2)", r'"C:\My Studies\R&D (2)"'),
        ("a,b;c", '"a,b;c"'),
        ("works@soft", '"works@soft"'),
        ("\\\\host\\my share\\", '"\\\\host\\my share\\\\"'),
        ("it's $5", "'it''s $5'"),
    ],
)
def test_on_windows_a_path_has_the_quotes_that_cmd_knows(word, written):
    assert command_line("quakeline", word, windows=True) == f"quakeline {written}"
