"""Remake the README's picture from a home's report: python -m benchmarks.report_picture HOME"""

from pathlib import Path

from benchmarks.arguments import parser_for
from cyclescope.warehouse.home import Home
from tests.browser import browser_page

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDTH, ROWS = 1200, 6


def save(name: str, picture: bytes, tiny: bool) -> None:
    """A tiny run leaves the docs as they are."""
    if not tiny:
        (IMAGES / name).write_bytes(picture)
    print(f"{IMAGES / name}: {len(picture) / 1000:.0f} kB")


def main(tiny: bool, home: Path) -> None:
    with browser_page() as (page, _):
        page.set_viewport_size({"width": WIDTH, "height": 1400})
        page.goto(Home.at(home).report.as_uri())
        # The table is that of state_gdp, which a tiny home lacks.
        selector, position = ("main section", 0) if tiny else ("main section tbody tr", ROWS - 1)
        first = page.locator(selector).nth(position).bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": round(first["y"] + first["height"])}
        save("report.png", page.screenshot(clip=clip), tiny)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("home", type=Path)
    main(**vars(parser.parse_args()))
