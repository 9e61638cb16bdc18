"""Volatility, correlation with the nation and dispersion of annual indices, by era and in rolling windows.

Rows have the columns `entity`, `date`, `value` and `national_growth`.
"""

import polars as pl

ERAS = ((1886, 1916), (1920, 1940), (1948, 1980), (1981, 2019))
WINDOW_YEARS = 30
_ERA = ("first_year", "last_year")


def entity_eras(rows: pl.DataFrame) -> pl.DataFrame:
    """An entity enters an era if its index covers half of it."""
    return (
        _by_era(rows)
        .group_by("entity", *_ERA)
        .agg(
            years=pl.len(),
            mean=pl.col("value").mean(),
            volatility=pl.col("value").std(),
            correlation=pl.corr("value", "national_growth").fill_nan(None),
        )
        .filter(2 * pl.col("years") > pl.col("last_year") - pl.col("first_year"))
        .sort("entity", "first_year")
    )


def era_summary(rows: pl.DataFrame) -> pl.DataFrame:
    """Volatility and correlation are summarized across entities, and dispersion across years."""
    across_entities = entity_eras(rows).unpivot(["volatility", "correlation"], index=_ERA, variable_name="statistic")
    across_years = _by_era(_dispersion(rows)).unpivot("dispersion", index=_ERA, variable_name="statistic")
    return (
        pl.concat([across_entities, across_years])
        .drop_nulls()
        .group_by("statistic", *_ERA)
        .agg(mean=pl.col("value").mean(), standard_deviation=pl.col("value").std())
        .sort("statistic", "first_year")
    )


def rolling_statistics(rows: pl.DataFrame) -> pl.DataFrame:
    """Summarize the WINDOW_YEARS up to each date, for the entities that have them all."""
    span = f"{WINDOW_YEARS}y"
    windows = rows.sort("entity", "date").rolling("date", period=span, group_by="entity")
    complete = pl.col("national_growth").count() == WINDOW_YEARS
    by_entity = windows.agg(
        years=pl.len(),
        volatility=pl.col("value").std(),
        correlation=pl.when(complete).then(pl.corr("value", "national_growth")).fill_nan(None),
    )
    spread = _dispersion(rows).with_columns(
        pl.col("dispersion").rolling_mean_by("date", span, min_samples=WINDOW_YEARS)
    )
    return (
        by_entity.filter(years=WINDOW_YEARS)
        .group_by("date")
        .agg(pl.col("volatility", "correlation").mean(), entities=pl.len())
        .join(spread, on="date", how="left")
        .sort("date")
    )


def _dispersion(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("date").agg(dispersion=pl.col("value").std()).drop_nulls().sort("date")


def _by_era(rows: pl.DataFrame) -> pl.DataFrame:
    eras = pl.DataFrame(ERAS, schema=_ERA, orient="row")
    return rows.join(eras, how="cross").filter(pl.col("date").dt.year().is_between(*_ERA))
