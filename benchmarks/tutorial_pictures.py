"""Remake the tutorial's pictures: python -m benchmarks.tutorial_pictures SAMPLE_HOME REAL_HOME

The first home is the one that the tutorial makes. The second holds state_weekly for every state.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import vl_convert

from benchmarks.arguments import parser_for
from benchmarks.explorer import OHIO
from benchmarks.report_picture import save
from cyclescope.reports.explorer.picture import write_chart
from cyclescope.warehouse.home import Home
from tests.browser import browser_page


def main(tiny: bool, homes: list[Path]) -> None:
    sample, real = map(Home.at, homes)
    with TemporaryDirectory() as folder:
        chart = Path(folder) / "chart.svg"
        write_chart(sample, chart, "state_weekly", ["OH", "MI", "PA"], "2019", title="Ohio and its neighbours")
        save("tutorial.png", vl_convert.svg_to_png(chart.read_text(encoding="utf-8")), tiny)
    with browser_page() as (page, _):
        page.set_viewport_size({"width": 1100, "height": 1100})
        page.goto(real.report.with_name("explore.html").as_uri() + OHIO)
        for figure in ("lines", "map"):
            page.locator(f"#{figure} svg").wait_for()
        save("explorer.png", page.locator("main").screenshot(), tiny)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("homes", nargs=2, type=Path, metavar="HOME")
    main(**vars(parser.parse_args()))
