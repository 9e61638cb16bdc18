"""The weakness index and the timely measure against the NBER's recessions.

With `--home DIR` it reads a finished run. Otherwise it fits every state on the real data, and also says how much CPU
time the regimes and the analysis add to the fits; there, arguments such as `sweeps=2000` change settings.
"""

import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import mannwhitneyu

from benchmarks.arguments import parser_for
from benchmarks.inputs import estimate, real_inputs, real_store
from benchmarks.marts import analysed
from cyclescope.catalog import nber
from cyclescope.models.cycles.weakness.analysis import MEASURES
from cyclescope.models.indices.dating import date_cycles
from cyclescope.warehouse import rows
from cyclescope.warehouse.home import Home, reading

CALM_YEARS = {"1997-99": (1997, 1999), "2017-18": (2017, 2018)}
REPORTED = ("marts.weakness_index", "marts.weakness_timing", "marts.weakness_calls")


def scores(index: pl.DataFrame, measure: str) -> dict[str, float]:
    """The area under the ROC curve, the mean in calm years, and the highest value within a year of each peak."""
    past = index.filter(~pl.col("is_forecast")).drop_nulls(measure)
    values, dates, years = past[measure].to_numpy(), past["date"].to_numpy(), past["date"].dt.year()
    inside = nber.in_recession(dates)
    found = {"auc": mannwhitneyu(values[inside], values[~inside]).statistic / (inside.sum() * (~inside).sum())}
    found |= {name: past.filter(years.is_between(*span))[measure].mean() for name, span in CALM_YEARS.items()}
    for start in np.flatnonzero(inside[1:] & ~inside[:-1]) + 1:
        found[f"high {(dates[start] - 7).item().year}"] = values[start : start + 52].max()
    return found


def false_calls(calls: pl.DataFrame, timing: pl.DataFrame) -> pl.DataFrame:
    """Calls that neither start nor end an NBER recession."""
    for column in ("start_called", "end_called"):
        calls = calls.join(timing, left_on=["measure", column], right_on=["measure", "called"], how="anti")
    return calls


def from_home(home: Path) -> Mapping[str, pl.DataFrame]:
    with reading(Home(home)) as connection:
        fits = rows.read(connection, "marts.fits", index_name="state_weekly")
        unsettled = fits.filter(pl.col("message").str.contains("recession probabilities have not converged"))
        print(f"{fits.height} fits, {fits['quick'].sum()} quick. Regimes not converged: {list(unsettled['entity'])}")
        return {table: rows.read(connection, table) for table in REPORTED}


def from_data(entities: list[str] | None, quick: bool, settings: dict[str, str]) -> Mapping[str, pl.DataFrame]:
    inputs, fitted, unsettled, seconds = (
        real_inputs("state_weekly", entities, quick=quick, **settings),
        {},
        [],
        np.zeros(2),
    )
    warm = real_inputs("state_weekly", ["US"], quick=True)["US"]
    date_cycles(estimate(warm), warm)  # compiles
    for entity, own in inputs.items():
        started, fit, between = time.process_time(), estimate(own), time.process_time()
        regimes = date_cycles(fit, own)
        seconds += between - started, time.process_time() - between
        fitted[entity] = regimes.tables | {"marts.contributions": fit.contributions}
        unsettled += [] if regimes.converged or quick else [entity]
    started, analysis = time.process_time(), analysed(fitted, inputs, real_store())
    last = time.process_time() - started
    print(
        f"CPU seconds: weekly fits {seconds[0]:.1f}, regimes and forecasts {seconds[1]:.1f}, analysis {last:.1f}; "
        f"added {(seconds[1] + last) / seconds[0]:.1%}.",
        *(f"The regimes of {entity} have not converged." for entity in unsettled),
        *analysis.notes,
        sep="\n",
    )
    return analysis.tables


def report(tables: Mapping[str, pl.DataFrame]) -> None:
    index, timing, calls = (tables[name] for name in REPORTED)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        print(pl.DataFrame([{"measure": measure} | scores(index, measure) for measure in MEASURES]))
        for column in ("weeks_late", "weeks_to_call"):
            print(column, timing.pivot("measure", index=["nber_date", "turn"], values=column))
        print("Other calls", false_calls(calls, timing))


def main(tiny: bool, home: Path | None, changes: list[str], quick: bool) -> None:
    settings = ({"minimum_gdp_share": "0.01"} if tiny else {}) | dict(change.split("=") for change in changes)
    report(from_home(home) if home else from_data(["OH"] if tiny else None, quick or tiny, settings))


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--home", type=Path)
    parser.add_argument("changes", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--quick", action="store_true")
    main(**vars(parser.parse_args()))
