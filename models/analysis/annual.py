"""The tables that compare the annual state indices with each other, with the nation and with other measures."""

from collections.abc import Callable

import numpy as np
import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.models.analysis import eras
from cyclescope.models.analysis.comovement import correlations, synchronization
from cyclescope.models.analysis.sentiment import sentiment_regressions
from cyclescope.models.cycles.phases import Agreement, agreement, in_recession_rows, nber_recession

BASE_YEAR = 2012

_MEASURES = ("real_gdp_growth", "gdp_growth", "income_growth", "unemployment_change", "national_growth")
_OTHER_REFERENCES = ("gdp", "population_growth", "sentiment_change", "national_sentiment_change")


def analyse_states(
    read: Callable[[str], pl.DataFrame], references: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], tuple[str, ...]]:
    """Tables by name, and notes. The nation's own index is left out of everything across states."""
    rows, recessions = _with_references(read("marts.indices"), references), read("marts.recessions")
    states = rows.filter(pl.col("entity") != NATION)
    episodes = recession_episodes(recessions, read("marts.annual_support"))
    sentiment, notes = sentiment_regressions(states)
    aggregate = aggregated_index(states)
    if states["entity"].n_unique() < 2:
        notes.append("Synchronization and dispersion need two states or more.")
    if aggregate.is_empty():
        notes.append("The aggregated index needs the states' gdp for its weights.")
    measured = rows.unpivot(_MEASURES, index=["entity", "date", "value"], variable_name="measure", value_name="other")
    tables = {
        "marts.annual_coincidence": coincidence(rows, recessions),
        "marts.annual_recessions": episodes,
        "marts.annual_recession_types": recession_types(episodes.filter(pl.col("entity") != NATION)),
        "marts.annual_state_eras": eras.state_eras(rows),
        "marts.annual_eras": eras.era_summary(states),
        "marts.annual_rolling": eras.rolling_statistics(states),
        "marts.annual_synchronization": synchronization(states),
        "marts.annual_comovement": eras.comovement_by_year(states),
        "marts.annual_aggregate": aggregate,
        "marts.annual_validation": correlations(measured, "other", ("entity", "measure")),
        "marts.annual_sentiment": sentiment,
    }
    return tables, tuple(notes)


def coincidence(rows: pl.DataFrame, recessions: pl.DataFrame) -> pl.DataFrame:
    """The first year has no phase, because the level is not known for the year before."""
    counted = []
    for (entity,), own in rows.group_by("entity", maintain_order=True):
        dates = own["date"].to_numpy()[1:]
        counts = agreement(in_recession_rows(recessions.filter(entity=entity), dates), nber_recession(dates, "annual"))
        counted.append((entity, *counts, counts.match_rate))
    schema = {"entity": pl.String} | dict.fromkeys(Agreement._fields, pl.Int64) | {"match_rate": pl.Float64}
    return pl.DataFrame(counted, schema=schema, orient="row")


def recession_episodes(recessions: pl.DataFrame, support: pl.DataFrame) -> pl.DataFrame:
    """A recession is nationwide if it begins in a year of an NBER recession, and early if it runs into one."""
    first_years = recessions["peak"].dt.offset_by("1y")
    kinds = []
    for first, length in zip(first_years.to_numpy(), recessions["periods"], strict=True):
        national = nber_recession(first.astype("datetime64[Y]") + np.arange(length), "annual")
        kinds.append("nationwide" if national[:1].any() else "early" if national.any() else "state_only")
    return (
        recessions.select("entity", "peak", "trough", years="periods", loss="depth")
        .with_columns(date=first_years, kind=pl.Series(kinds, dtype=pl.String))
        .join(support.select("entity", "date", "crops_only"), on=["entity", "date"], how="left")
        .drop("date")
        .sort("entity", "peak")
    )


def recession_types(episodes: pl.DataFrame) -> pl.DataFrame:
    """Only recessions that have ended have a length and a loss."""
    years, loss = pl.col("years"), pl.col("loss")
    return (
        episodes.drop_nulls("trough")
        .group_by("crops_only", "kind")
        .agg(
            recessions=pl.len(),
            mean_years=years.mean(),
            one_year_share=(years == 1).mean(),
            mean_loss=loss.mean(),
            median_loss=loss.median(),
        )
        .sort("crops_only", "kind")
    )


def aggregated_index(states: pl.DataFrame) -> pl.DataFrame:
    """Growth weighted by each state's size in the year before: its level, set to its GDP in the base year.

    Where GDP does not reach that year, the nearest year that the most states have takes its place.
    """
    sized = states.drop_nulls("gdp")
    distance = (pl.col("date").dt.year() - BASE_YEAR).abs()
    base = sized.group_by("date").len().sort(-pl.col("len").cast(pl.Int64), distance, "date").head(1)
    dollars = sized.join(base, on="date").select("entity", per_point=pl.col("gdp") / pl.col("level"))
    value, national = pl.col("value"), pl.col("national_growth")
    weight = pl.col("per_point") * pl.col("level") * (-value / 100).exp()
    overlapping = value.filter(national.is_not_null())
    standardized = (value - overlapping.mean()) / overlapping.std()
    return (
        states.join(dollars, on="entity")
        .group_by("date")
        .agg(value=(weight * value).sum() / weight.sum(), national_growth=national.max(), states=pl.len())
        .sort("date")
        .with_columns(rescaled=(national.mean() + national.std() * standardized).fill_nan(None))
    )


def _with_references(indices: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """A column for each reference, null where it is not known."""
    rows = indices.select("entity", "date", "value", "level")
    for name in (*_MEASURES, *_OTHER_REFERENCES):
        own = references.filter(variable=name).select("entity", "date", pl.col("value").alias(name))
        rows = rows.join(own, on=["entity", "date"], how="left")
    return rows.sort("entity", "date")
