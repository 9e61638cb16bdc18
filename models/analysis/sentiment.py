"""Growth per head on changes in local sentiment, with entity fixed effects and errors clustered by entity."""

import numpy as np
import polars as pl

from cyclescope.models.analysis.coefficients import coefficient_rows

_FEWEST_ENTITIES = 3


def sentiment_regressions(rows: pl.DataFrame, level: str) -> tuple[pl.DataFrame, list[str]]:
    """Return rows of marts.regressions and notes, from the indices of one `level` beside their references."""
    if rows["sentiment_change"].is_null().all():
        return pl.DataFrame(), [f"The sentiment regression needs an annual {level} table of economic_sentiment."]
    controls = [name for name in ("national_growth", "national_sentiment_change") if rows[name].is_not_null().any()]
    results, notes = [pl.DataFrame()], []
    for outcome, column in (("gdp", "real_gdp_growth"), ("index", "value")):
        current = rows.with_columns(outcome=pl.col(column) - pl.col("population_growth"))
        lagged = {f"lagged_{name}": pl.col(name) for name in ("outcome", *controls)}
        earlier = current.select("entity", pl.col("date").dt.offset_by("1y"), **lagged)
        joined = current.join(earlier, on=["entity", "date"], how="left")
        for model, terms in (("simple", ["sentiment_change"]), ("controls", ["sentiment_change", *lagged])):
            estimates = fixed_effects(joined, "outcome", terms)
            if estimates is None:
                notes.append(
                    f"The {model} sentiment regression of the {outcome} needs {_FEWEST_ENTITIES} {level}s with "
                    "population and with sentiment that varies."
                )
                continue
            labels = {"regression": pl.lit("sentiment"), "outcome": pl.lit(outcome), "model": pl.lit(model)}
            results.append(estimates.with_columns(**labels))
    return pl.concat(results, how="diagonal"), notes


def fixed_effects(rows: pl.DataFrame, outcome: str, terms: list[str]) -> pl.DataFrame | None:
    """Fit least squares with a constant for each entity, clustered by entity. Return None if it is not identified."""
    from statsmodels.regression.linear_model import OLS  # slow to import, and most runs have no sentiment

    complete = rows.drop_nulls([outcome, *terms]).filter(pl.len().over("entity") > 1).sort("entity", "date")
    entities, groups = np.unique(complete["entity"].to_numpy(), return_inverse=True)
    if len(entities) < _FEWEST_ENTITIES:
        return None
    design = np.column_stack([complete.select(terms).to_numpy(), np.eye(len(entities))[groups]])
    if len(design) <= design.shape[1] or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    fit = OLS(complete[outcome].to_numpy(), design).fit(cov_type="cluster", cov_kwds={"groups": groups})
    rows = coefficient_rows(terms, fit.params[: len(terms)], fit.bse[: len(terms)], len(entities) - 1)
    return rows.with_columns(observations=len(design), entities=len(entities))
