"""Remake the tutorial's pictures: python -m benchmarks.tutorial_pictures SAMPLE_HOME REAL_HOME

The first home is the one that the tutorial makes. The second holds state_weekly for every state.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import vl_convert

from benchmarks.explorer import OHIO
from cyclescope.reports.explorer.picture import write_chart
from cyclescope.warehouse.home import Home
from tests.browser import browser_page

IMAGES = Path(__file__).parents[1] / "docs" / "images"

if __name__ == "__main__":
    sample, real = (Home.at(Path(folder)) for folder in sys.argv[1:3])
    with TemporaryDirectory() as folder:
        chart = Path(folder) / "chart.svg"
        write_chart(sample, chart, "state_weekly", ["OH", "MI", "PA"], "2019", title="Ohio and its neighbours")
        (IMAGES / "tutorial.png").write_bytes(vl_convert.svg_to_png(chart.read_text(encoding="utf-8")))
    with browser_page() as (page, _):
        page.set_viewport_size({"width": 1100, "height": 1100})
        page.goto(real.report.with_name("explore.html").as_uri() + OHIO)
        for figure in ("lines", "map"):
            page.locator(f"#{figure} svg").wait_for()
        page.locator("main").screenshot(path=IMAGES / "explorer.png")
