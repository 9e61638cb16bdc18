"""Remake the README's picture from a home's report: python -m benchmarks.report_picture HOME"""

import sys
from pathlib import Path

from cyclescope.warehouse.home import Home
from tests.browser import browser_page

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH, ROWS = 1200, 6

if __name__ == "__main__":
    with browser_page() as (page, _):
        page.set_viewport_size({"width": WIDTH, "height": 1400})
        page.goto(Home.at(Path(sys.argv[1])).report.as_uri())
        first = page.locator("main section tbody tr").nth(ROWS - 1).bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": round(first["y"] + first["height"])}
        page.screenshot(path=PICTURE, clip=clip)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} kB")
