"""Annual indices over the long run: by era, taken together, and against other measures of activity."""

import polars as pl

from cyclescope.models.analysis import eras
from cyclescope.models.analysis.sentiment import sentiment_regressions
from cyclescope.models.core.inputs import Analysis, AnalysisInputs

BASE_YEAR = 2012

_MEASURES = ("real_gdp_growth", "gdp_growth", "income_growth", "unemployment_change", "national_growth")
_OTHER_REFERENCES = ("gdp", "population_growth", "sentiment_change", "national_sentiment_change")
_FEWEST_YEARS = 8


def analyse_history(inputs: AnalysisInputs) -> Analysis:
    """Compare the entities. Thin values are left out of everything, and the nation of everything across them."""
    is_thin = pl.col("thin") | (pl.col("thin").mean().over("date") > 0.5)  # the few that are left would speak for all
    sound, level = inputs.read("marts.indices").filter(~is_thin), inputs.definition.level
    rows = _with_references(sound, inputs.references)
    parts = rows.filter(pl.col("entity").ne_missing(inputs.definition.nation))
    sentiment, notes = sentiment_regressions(parts, level)
    aggregate = aggregated_index(parts)
    if parts["entity"].n_unique() < 2:
        notes.append(f"Synchronization and dispersion need two {level}s or more.")
    if aggregate.is_empty():
        notes.append(f"The aggregated index needs the {level}s' gdp for its weights.")
    tables = {
        "marts.entity_eras": eras.entity_eras(rows),
        "marts.eras": eras.era_summary(parts),
        "marts.rolling_statistics": eras.rolling_statistics(parts),
        "marts.aggregate_index": aggregate,
        "marts.validation": validation(rows),
        "marts.regressions": sentiment,
    }
    return Analysis(tables, tuple(notes))


def validation(rows: pl.DataFrame) -> pl.DataFrame:
    """Correlate each index with each measure, over the years that have both."""
    return (
        rows.unpivot(_MEASURES, index=["entity", "date", "value"], variable_name="measure", value_name="other")
        .drop_nulls()
        .group_by("entity", "measure")
        .agg(
            first_date=pl.col("date").min(),
            last_date=pl.col("date").max(),
            periods=pl.len(),
            correlation=pl.corr("value", "other"),
        )
        .filter(pl.col("periods") >= _FEWEST_YEARS)
        .sort("entity", "measure")
    )


def aggregated_index(parts: pl.DataFrame) -> pl.DataFrame:
    """Weight growth by each entity's size in the year before: its level, set to its GDP in the base year.

    Where GDP does not reach that year, the nearest year that the most entities have takes its place.
    """
    sized = parts.drop_nulls("gdp")
    distance = (pl.col("date").dt.year() - BASE_YEAR).abs()
    base = sized.group_by("date").len().sort(-pl.col("len").cast(pl.Int64), distance, "date").head(1)
    dollars = sized.join(base, on="date").select("entity", per_point=pl.col("gdp") / pl.col("level"))
    value, national = pl.col("value"), pl.col("national_growth")
    weight = pl.col("per_point") * pl.col("level") * (-value / 100).exp()
    overlapping = value.filter(national.is_not_null())
    standardized = (value - overlapping.mean()) / overlapping.std()
    return (
        parts.join(dollars, on="entity")
        .group_by("date")
        .agg(value=(weight * value).sum() / weight.sum(), national_growth=national.max(), entities=pl.len())
        .sort("date")
        .with_columns(rescaled=(national.mean() + national.std() * standardized).fill_nan(None))
    )


def _with_references(indices: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """Add a column for each reference, null where it is not known."""
    rows = indices.select("entity", "date", "value", "level")
    for name in (*_MEASURES, *_OTHER_REFERENCES):
        own = references.filter(variable=name).select("entity", "date", pl.col("value").alias(name))
        rows = rows.join(own, on=["entity", "date"], how="left")
    return rows.sort("entity", "date")
