"""What the explorer costs a run, and how soon it opens: python -m benchmarks.explorer HOME"""

import resource
import statistics
import time
from pathlib import Path

from benchmarks.arguments import parser_for
from cyclescope.reports.explorer import page as explorer
from cyclescope.reports.store import Store
from cyclescope.warehouse.home import Home, reading
from tests.browser import browser_page

OHIO = "#index=state_weekly&entity=OH&entity=MI&entity=IN&entity=KY&entity=WV&entity=PA&start=2019"
REPEATS = 5


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def writing(home: Home) -> None:
    """With the script in the home's cache, as on every run but the first."""
    with reading(home) as connection:
        store = Store(connection)
        print(f"{len(store.indices)} indices")
        started, before = time.process_time(), megabytes()
        html = explorer.html(
            store, home.cache, {"index": None, "banners": [], "provenance": "", "menu": [], "tabs": ()}
        )
        seconds = time.process_time() - started
    print(
        f"Writing {len(html) / 1e6:.1f} MB: {seconds:.2f} s of processor time, {megabytes() - before:.0f} MB of memory"
    )


def opening(address: str) -> tuple[float, float]:
    """Seconds until both charts are drawn, in a new browser: on the clock, and of the page's thread."""
    with browser_page() as (page, _):
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        started = time.perf_counter()
        page.goto(address)
        for figure in ("lines", "map"):
            page.locator(f"#{figure} svg .role-title").wait_for()
        seconds = time.perf_counter() - started
        return seconds, {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}[
            "TaskDuration"
        ]


def main(tiny: bool, folder: Path) -> None:
    home, repeats = Home.at(folder), 1 if tiny else REPEATS
    writing(home)
    for name, choice in (("with no choice", ""), ("on Ohio and its neighbours since 2019", OHIO)):
        address = home.report.with_name(explorer.FILE).as_uri() + choice
        clock, thread = map(statistics.median, zip(*(opening(address) for _ in range(repeats)), strict=True))
        print(f"Opening {name}: {clock:.2f} s, {thread:.2f} s of processor time (medians of {repeats})")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, metavar="HOME")
    main(**vars(parser.parse_args()))
