"""The annual index on real data, against state GDP, its simplest rivals and the tables of Hoon, Liu, Müller and Zheng.

Settings may follow as key=value.
"""

import time
from collections import Counter

import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED, real_inputs, real_store
from benchmarks.marts import analysed
from cyclescope.models.indices.recipe import fit_entity, recipe_of

YEAR = pl.col("date").dt.year()


def estimate(inputs):
    """The fits by entity, and every table that they and the analysis fill."""
    fits = {entity: fit_entity(own) for entity, own in inputs.items()}
    return fits, analysed({entity: fit.tables for entity, fit in fits.items()}, inputs, real_store()).tables


def by_state(tables) -> pl.DataFrame:
    gdp = tables["marts.annual_validation"].filter(measure="real_gdp_growth").select("entity", "correlation")
    return (
        tables["marts.indices"]
        .filter(pl.col("entity") != "US")
        .group_by("entity")
        .agg(start=YEAR.min(), depression=pl.col("value").filter(YEAR.is_between(1930, 1932)).mean())
        .join(gdp, on="entity")
        .sort("correlation")
    )


def beside_rivals(inputs, tables) -> pl.DataFrame:
    """By state and year: the index, GDP growth, and what a user could do by hand, scaled to GDP as the index is."""
    value, gdp, states = pl.col("value"), pl.col("gdp"), []
    for entity in inputs.keys() - {"US"}:
        own, used = inputs[entity], tables["marts.loadings"].filter(entity=entity)["variable"].to_list()
        rows = recipe_of(own.definition)(own).prepare(own.indicators).filter(pl.col("variable").is_in(used))
        scores = rows.with_columns(score=((value - value.mean()) / value.std()).over("variable"))
        named = {"income": "personal_income", "payrolls": "nonfarm_employment"}
        alone = {rival: value.filter(pl.col("variable") == name).first() for rival, name in named.items()}
        means = scores.group_by("date").agg(equal_weights=pl.col("score").mean())
        rivals = means.join(own.indicators.group_by("date").agg(**alone), on="date")
        target = own.references.filter(variable="gdp_growth").select("date", gdp="value")
        index = tables["marts.indices"].filter(entity=entity).select("entity", "date", "thin", index="value")
        window, rival = YEAR.is_between(1964, 2021), pl.col("equal_weights", *named)
        standardized = (rival - rival.filter(window).mean()) / rival.filter(window).std()
        joined = index.join(rivals, on="date").join(target, on="date", how="left").with_columns(real_income="income")
        states.append(joined.with_columns(standardized * gdp.filter(window).std() + gdp.filter(window).mean()))
    return pl.concat(states)


def errors(rows: pl.DataFrame) -> pl.DataFrame:
    """Against GDP growth. The last sample has no part in the scale."""
    long = rows.unpivot(["index", "equal_weights", "income", "payrolls"], index=["entity", "date", "gdp"]).drop_nulls()
    sample = pl.when(YEAR == 2020).then(pl.lit("2020")).when(YEAR > 2021).then(pl.lit("2022 on"))
    by_state = (
        long.filter(YEAR >= 1978)
        .group_by("entity", "variable", sample=sample.otherwise(pl.lit("1978-2021 without 2020")))
        .agg(correlation=pl.corr("value", "gdp"), rmse=(pl.col("value") - pl.col("gdp")).pow(2).mean().sqrt())
    )
    summary = by_state.group_by("sample", "variable").agg(pl.col("correlation").median(), pl.col("rmse").mean())
    return summary.sort("sample", "rmse")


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


def report(inputs, fits, tables) -> None:
    states = by_state(tables)
    late = states.filter(pl.col("start") >= 1880).sort("start")
    print(f"start in the 1870s: {len(states) - len(late)} of {len(states)}; later:", late["entity", "start"].rows())
    print(f"negative mean growth in 1930-32: {(states['depression'] < 0).sum()}")
    print(f"correlation with real GDP growth from 1978: median {states['correlation'].median():.3f}")
    print("  lowest:", [(entity, round(value, 2)) for entity, value in states["entity", "correlation"].rows()[:5]])
    rows = beside_rivals(inputs, tables)
    gaps = rows.filter(YEAR >= 1978, YEAR != 2020).with_columns(gap=(pl.col("index") - pl.col("gdp")).abs())
    print(f"over 7 points from GDP growth: {(gaps['gap'] > 7).sum()} of {gaps['gap'].count()}")
    print(gaps.top_k(5, by="gap").select("entity", "date", "index", "gdp", "real_income"))
    thin = rows.group_by(before_1930=YEAR < 1930).agg(pl.col("thin").sum(), pl.len())
    print("thin values, before 1930 and from then:", thin.rows())
    kinds = tables["marts.recession_kinds"].filter(pl.col("entity") != "US")
    clear = kinds.group_by(before_1930=pl.col("peak").dt.year() < 1929).agg(pl.col("clear_of_zero").sum(), pl.len())
    print("recessions with a band clear of zero:", clear.rows())
    print("sweeps:", Counter(fit.iterations for fit in fits.values()))
    print("not converged:", [entity for entity, fit in fits.items() if not fit.converged])
    print(f"worst R-hat: {max(fit.diagnostics['r_hat'] for fit in fits.values()):.3f}")
    print(f"mean coincidence with the NBER: {tables['marts.annual_coincidence']['match_rate'].mean():.2f}")
    with pl.Config(tbl_rows=20, float_precision=2):
        print(errors(rows))
        print(against_published(tables), tables["marts.annual_eras"], tables["marts.annual_recession_types"], sep="\n")
        print(tables["marts.annual_validation"].filter(entity="US"))


def main(tiny: bool, changes: list[str]) -> None:
    began = time.process_time()
    settings = dict(change.split("=", 1) for change in changes)
    panels = real_inputs("state_annual", ["OH", "TX", "US"] if tiny else None, quick=tiny, **settings)
    report(panels, *estimate(panels))
    print(f"{time.process_time() - began:.0f} s of CPU")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("changes", nargs="*", metavar="KEY=VALUE")
    main(**vars(parser.parse_args()))
