"""The annual index on real data, against state GDP and against the tables of Hoon, Liu, Müller and Zheng.

Settings may follow as key=value.
"""

import sys
import time

import polars as pl

from benchmarks.inputs import SHARED, real_inputs, real_store
from benchmarks.marts import analysed
from cyclescope.models.indices.recipe import fit_entity


def estimate(**options):
    """The fits by entity, and every table that they and the analysis fill."""
    inputs = real_inputs("state_annual", **options)
    fits = {entity: fit_entity(own) for entity, own in inputs.items()}
    return fits, analysed({entity: fit.tables for entity, fit in fits.items()}, inputs, real_store()).tables


def by_state(tables) -> pl.DataFrame:
    year = pl.col("date").dt.year()
    gdp = tables["marts.annual_validation"].filter(measure="real_gdp_growth").select("entity", "correlation")
    return (
        tables["marts.indices"]
        .filter(pl.col("entity") != "US")
        .group_by("entity")
        .agg(start=year.min(), depression=pl.col("value").filter(year.is_between(1930, 1932)).mean())
        .join(gdp, on="entity")
        .sort("correlation")
    )


def against_published(tables) -> pl.DataFrame:
    published = pl.read_csv(SHARED / "published" / "state_annual_volatility.csv").drop("state")
    theirs = published.unpivot(index="entity", value_name="published")
    eras = tables["marts.annual_state_eras"].rename({"correlation": "corr_us_gdp"})
    ours = eras.unpivot(["volatility", "corr_us_gdp"], index=["entity", "first_year", "last_year"], value_name="ours")
    return (
        ours.with_columns(variable=pl.format("{}_{}_{}", "variable", "first_year", "last_year"))
        .join(theirs, on=["entity", "variable"])
        .group_by("variable")
        .agg(pl.col("ours", "published").mean(), across_states=pl.corr("ours", "published"), states=pl.len())
        .sort("variable")
    )


def report(fits, tables) -> None:
    states = by_state(tables)
    late = states.filter(pl.col("start") >= 1880).sort("start")
    print(f"start in the 1870s: {len(states) - len(late)} of {len(states)}; later:", late["entity", "start"].rows())
    print(f"negative mean growth in 1930-32: {(states['depression'] < 0).sum()}")
    print(f"correlation with real GDP growth from 1978: median {states['correlation'].median():.3f}")
    print("  lowest:", [(entity, round(value, 2)) for entity, value in states["entity", "correlation"].rows()[:5]])
    held_out = states.sort("entity")[1::2]["correlation"].median()
    print(f"  median in every second state, which had no part in choosing the defaults: {held_out:.3f}")
    print("not converged:", [entity for entity, fit in fits.items() if not fit.converged])
    print(f"worst R-hat: {max(fit.diagnostics['r_hat'] for fit in fits.values()):.3f}")
    print(f"mean coincidence with the NBER: {tables['marts.annual_coincidence']['match_rate'].mean():.2f}")
    with pl.Config(tbl_rows=20, float_precision=2):
        print(against_published(tables), tables["marts.annual_eras"], tables["marts.annual_recession_types"], sep="\n")
        print(tables["marts.annual_validation"].filter(entity="US"))


if __name__ == "__main__":
    began = time.process_time()
    report(*estimate(**dict(argument.split("=", 1) for argument in sys.argv[1:])))
    print(f"{time.process_time() - began:.0f} s of CPU")
