"""The weekly index against the published one, against each state's GDP growth, and on simulated data.

Arguments such as `sweeps=2000`, `shocks=fat_tailed` or `prior=paper` change settings.
With `--home DIR`, nothing is fitted: the indices that a run published there are measured.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED, estimate, real_inputs
from benchmarks.weekly_recovery import recovery
from cyclescope.catalog.errors import CyclescopeError
from cyclescope.warehouse.home import Home, reading

ECONOMIES = 10
DIAGNOSTICS = ("r_hat", "effective_sample_size", "converged")
BEFORE_2020 = pl.col("date").dt.year() < 2020


class Fitted(NamedTuple):
    entity: str
    index: pl.DataFrame
    contributions: pl.DataFrame
    indicators: pl.DataFrame
    diagnostics: dict


def fitted_now(settings: dict[str, str], tiny: bool) -> Iterator[Fitted]:
    for entity, inputs in real_inputs("state_weekly", ["OH"] if tiny else None, quick=tiny, **settings).items():
        started = time.process_time()
        fit = estimate(inputs)
        diagnostics = {name: getattr(fit, name) for name in DIAGNOSTICS} | {"seconds": time.process_time() - started}
        yield Fitted(entity, fit.index, fit.contributions, inputs.indicators, diagnostics)


def fitted_in(home: Path) -> Iterator[Fitted]:
    with reading(Home.at(home)) as connection:
        fits, *tables = (
            connection.sql(f"from marts.{table} where index_name = 'state_weekly'").pl()
            for table in ("fits", "indices", "contributions", "indicators")
        )
    if fits.is_empty():
        raise SystemExit(f"{home} has no state_weekly.")
    print("Fits by status and sweeps:", fits.group_by("status", "iterations").len().rows())
    for fit in fits.filter(status="ok").sort("entity").iter_rows(named=True):
        own = (table.filter(entity=fit["entity"]) for table in tables)
        yield Fitted(fit["entity"], *own, {name: fit[name] for name in (*DIAGNOSTICS, "seconds")})


def correlation(left: pl.DataFrame, right: pl.DataFrame) -> float | None:
    both = left.select("date", "value").join(right, on="date")
    return both.select(pl.corr("value", "value_right")).item() if both.height else None


def quarters(weeks: pl.DataFrame) -> pl.DataFrame:
    return weeks.sort("date").group_by_dynamic("date", every="1q").agg(pl.col("value").mean())


def ceiling(contributions: pl.DataFrame, theirs: pl.DataFrame) -> float | None:
    """The most that any weights on these indicators could reach: least squares on the published index itself."""
    if theirs.is_empty():
        return None
    parts = contributions.pivot("variable", index="date", values="value").with_columns(constant=1.0)
    both = parts.join(theirs.select("date", "value"), on="date")
    design, target = both.drop("date", "value").to_numpy(), both["value"].to_numpy()
    return float(np.corrcoef(design @ np.linalg.lstsq(design, target)[0], target)[0, 1])


def measures(fit: Fitted, published: pl.DataFrame) -> dict:
    growth, theirs = fit.indicators.filter(variable="real_gdp"), published.filter(entity=fit.entity)
    return {
        "entity": fit.entity,
        "published": correlation(fit.index, theirs),
        "published_to_2019": correlation(fit.index, theirs.filter(BEFORE_2020)),
        "ceiling": ceiling(fit.contributions, theirs),
        "gdp": correlation(quarters(fit.index), growth),
        "gdp_to_2019": correlation(quarters(fit.index), growth.filter(BEFORE_2020)),
        "their_gdp": correlation(quarters(theirs), growth),
    } | fit.diagnostics


def main(tiny: bool, home: Path | None, changes: list[str]) -> None:
    settings = dict(setting.partition("=")[::2] for setting in changes)
    published = pl.read_csv(SHARED / "published" / "state_weekly.csv", try_parse_dates=True)
    fits = fitted_in(home) if home else fitted_now(settings, tiny)
    try:
        table = pl.DataFrame([measures(fit, published) for fit in fits])
    except CyclescopeError as error:
        raise SystemExit(str(error)) from None
    states = table.filter(pl.col("entity") != "US")
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=180, float_precision=3, tbl_formatting="NOTHING"):
        print(table)
        print(f"The {len(states)} states:", states.drop("entity").describe(percentiles=[0.5]))
    if not home and settings.get("prior") != "paper":  # the simulation uses the default prior
        shocks = settings.get("shocks", "gaussian")
        economies, sweeps = (1, 100) if tiny else (ECONOMIES, 2000)
        factor, index, coverage = np.mean([recovery(seed, shocks, sweeps) for seed in range(economies)], axis=0)
        print(
            f"{economies} simulated economies: factor {factor:.3f}, index {index:.3f}, 90% band covers {coverage:.3f}"
        )


if __name__ == "__main__":
    parser = parser_for(__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--home", type=Path)
    source.add_argument("changes", nargs="*", default=[], metavar="KEY=VALUE")
    main(**vars(parser.parse_args()))
