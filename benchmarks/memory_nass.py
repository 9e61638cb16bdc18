"""Peak memory of fetching the crops from a simulated NASS bulk file, served on loopback.

Run as `python -m benchmarks.memory_nass`; it fails above 500 MB. Like the real file, it has 39 columns and unpacks
to about 8 GB, nearly all of it rows of counties and of other series. The fetch runs in a process of its own.
"""

import gzip
import random
from functools import partial
from pathlib import Path

from benchmarks.memory import arguments, measure, run_against
from cyclescope.catalog.feeds import Need
from cyclescope.catalog.routes import routes

TEXT_BYTES = 8 * 10**9
YEARS = range(1866, 2026)
NAME = "qs.crops_20260115.txt.gz"
COLUMNS = (
    *("SOURCE_DESC", "SHORT_DESC", "DOMAIN_DESC", "AGG_LEVEL_DESC", "STATE_ALPHA", "YEAR", "FREQ_DESC"),
    *("REFERENCE_PERIOD_DESC", "VALUE", *(f"OTHER_{number}" for number in range(30))),
)

ROUTES = [route for route in routes() if route.via[0].provider == "nass"]
SERIES = [(route.via[0].id, entity) for route in ROUTES for entity in route.named_entities()]


def row(name: str, level: str, entity: str, year: int) -> str:
    others = "\t".join(f"CODE {random.randrange(4)}" for _ in range(30))
    return f"SURVEY\t{name}\tTOTAL\t{level}\t{entity}\t{year}\tANNUAL\tYEAR\t{random.randrange(10**6):,}\t{others}\n"


def packed(rows: list[str]) -> bytes:
    return gzip.compress("".join(rows).encode(), 1)


def write_files(size: int, years: range, folder: Path) -> None:
    """The wanted rows lie spread over the whole file. The rest is packed once and repeated, as gzip allows."""
    random.seed(0)
    wanted = [(name, "NATIONAL" if code == "US" else "STATE", code, year) for name, code in SERIES for year in years]
    random.shuffle(wanted)
    names = [SERIES[0][0], *(f"CROP {number} - PRODUCTION" for number in range(4))]
    others = [row(random.choice(names), "COUNTY", "IA", 2000) for _ in range(10_000)]
    filler, pieces = packed(others), size // sum(map(len, others))
    datasets = folder / "www.nass.usda.gov/datasets"
    datasets.mkdir(parents=True)
    (datasets / "index.html").write_text(f'<a href="/datasets/{NAME}">{NAME}</a>')
    with (datasets / NAME).open("wb") as file:
        file.write(packed(["\t".join(COLUMNS) + "\n"]))
        for piece in range(pieces):
            file.write(packed([row(*one) for one in wanted[piece::pieces]]) + filler)
        print(f"A file of {file.tell() / 10**9:.1f} GB", flush=True)


def main(tiny: bool, cache: Path | None) -> None:
    size, years = (TEXT_BYTES // 1000, YEARS[-3:]) if tiny else (TEXT_BYTES, YEARS)
    if cache:
        needs = [Need(route.level, route.variable, frozenset(route.named_entities())) for route in ROUTES]
        measure(needs, cache, len(SERIES) * len(years))
    else:
        run_against(partial(write_files, size, years), "benchmarks.memory_nass", tiny)


if __name__ == "__main__":
    main(**arguments(__doc__))
