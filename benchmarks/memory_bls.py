"""Peak memory of fetching sector employment from a 350 MB BLS flat file, simulated and served on loopback.

Run as `python -m benchmarks.memory_bls`; it fails above 500 MB. The fetch runs in a process of its own.
"""

from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.memory import arguments, measure, run_against
from cyclescope.catalog.feeds import Need
from cyclescope.catalog.routes import routes

FILE_BYTES = 350 * 10**6
YEARS = range(1939, 2026)

VIA = next(route for route in routes() if route.name == "sector/employment/monthly").via[0]


def write_flat_file(size: int, folder: Path) -> None:
    """The catalog's series, spread among others of the same shape."""
    wanted, spacing = list(VIA.codes.values()), 300 * size // FILE_BYTES
    rows = [f"\t{year}\tM{month:02}\t{year + month / 10:>12.1f}\t\r\n" for year in YEARS for month in range(1, 14)]
    path = folder / "download.bls.gov/pub/time.series/ce" / VIA.file
    path.parent.mkdir(parents=True)
    with path.open("w", newline="") as file:
        file.write("series_id        \tyear\tperiod\t       value\tfootnote_codes\r\n")
        for number in count():
            name = wanted.pop() if wanted and number % spacing == 0 else f"CEU{number:010}"
            file.write("".join(f"{name:<17}{row}" for row in rows))
            if not wanted and file.tell() >= size:
                return


def main(tiny: bool, cache: Path | None) -> None:
    if cache:
        needs = [Need("sector", "employment", frozenset(VIA.codes))]
        measure(needs, cache, len(VIA.codes) * len(YEARS) * 12)
    else:
        run_against(partial(write_flat_file, FILE_BYTES // 100 if tiny else FILE_BYTES), "benchmarks.memory_bls", tiny)


if __name__ == "__main__":
    main(**arguments(__doc__))
