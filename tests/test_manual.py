"""The manual's queries, code and links."""

import re
import runpy

import pytest

from support import ROOT

PAGES = {
    page: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", "".join(PAGES.values()), re.DOTALL)
    assert found
    return found


def test_generated_pages_are_fresh():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run 'make docs'"


@pytest.mark.parametrize("query", blocks("sql"), ids=lambda query: " ".join(query.split())[:40])
def test_each_query_returns_rows(example, query):
    """One that needs another example than regional names it in a comment."""
    [name] = re.findall(r"-- In the example (\S+)", query) or ["regional"]
    rows = example(name).rows(query)
    assert rows or "-- Empty if" in query


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            file = (page.parent / target).resolve() if target else page
            assert file.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", PAGES[file], re.MULTILINE)
                anchors = [re.sub(r"[^\w\- ]", "", t.lower()).replace(" ", "-") for t in titles]
                assert heading in anchors, (page.name, target, heading)
