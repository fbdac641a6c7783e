"""Draw the manual's pictures from the tutorial's study: `make pictures`. It needs Chromium."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parent


def followed(folder: Path) -> None:
    def quakeline(*words: object) -> None:
        subprocess.run([sys.executable, "-P", "-m", "quakeline", *map(str, words)], check=True)

    quakeline("init", "railway", folder)
    *parts, _ = re.findall(r"```yaml\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.S)
    (folder / "study.yaml").write_text("".join(parts), "utf-8")
    quakeline("run", folder)
    quakeline("sensitivity", folder, "--only", "medians")
    quakeline("report", folder, "--language", "ja")


def draw(folder: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for ending in ("", "-ja"):
            page = browser.new_page(viewport={"width": 1000, "height": 460})
            page.goto((folder / f"report{ending}.html").as_uri())
            box = page.locator("#decision").bounding_box()
            whole = {"x": 0, "y": 0, "width": 1000, "height": box["y"] + box["height"] - 4}
            page.screenshot(
                path=DOCS / f"images/first-page{ending}.png", clip=whole, full_page=True
            )
            page.locator("#decision data").nth(1).click()  # the loss
            page.screenshot(path=DOCS / f"images/figure{ending}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        followed(Path(scratch, "my-line"))
        draw(Path(scratch, "my-line"))
