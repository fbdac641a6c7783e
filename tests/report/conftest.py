import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browse():
    """Open a report, and return its page. Any console message or request fails the test."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH (Debian's package chromium)")

    def opened(path, width=1100):
        page, heard = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: heard.append(what))
        page.on("request", lambda request: heard.append(request.url))
        page.goto(path.as_uri())
        page.evaluate("document.fonts.ready")
        assert [what for what in heard if not str(what).startswith("data:")] == [path.as_uri()]
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield opened
        browser.close()
