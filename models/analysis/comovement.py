"""The common factors of an index's entities, and how much of each entity they explain."""

from collections import defaultdict
from datetime import date

import numpy as np
import polars as pl

from cyclescope.models.analysis.common_factors import common_factors
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.core.panel import Floats

_SAMPLES = {"all": pl.lit(True), "before 2020": pl.col("date") < date(2020, 1, 1)}
_FEWEST_PERIODS = 24
_PRODUCTION = "industrial_production"


def analyse_comovement(inputs: AnalysisInputs) -> Analysis:
    """Estimate the factors without the nation, and regress every index and the nation's production on them."""
    definition, count = inputs.definition, inputs.settings.common_factors
    indices, is_nation = (
        inputs.read("marts.indices").filter(~pl.col("thin")),
        pl.col("entity").eq_missing(definition.nation),
    )
    labels = [indicator.name for indicator in definition.indicators if indicator.variable == _PRODUCTION]
    production = inputs.read("marts.indicators").filter(is_nation, pl.col("variable").is_in(labels))
    outcomes = pl.concat(
        rows.select("entity", "date", "value", outcome=pl.lit(name))
        for name, rows in {"index": indices, _PRODUCTION: production.unique("date", keep="first")}.items()
    )
    # An index with too few entities for the default is not reminded of that in every run.
    is_possible = len(set(definition.entities()) - {definition.nation}) > 2 * count
    samples = _SAMPLES if is_possible or "common_factors" in inputs.settings.model_fields_set else {}
    parts, notes = defaultdict(list), []
    for sample, within in samples.items():
        rows = indices.filter(within, ~is_nation).filter(pl.len().over("entity") >= _FEWEST_PERIODS)
        if (found := rows["entity"].n_unique()) <= 2 * count:
            needed = f"{2 * count + 1} {definition.level}s"
            notes.append(f"{count} common factors ({sample}) need {needed}; there are {found}.")
            continue
        wide = rows.pivot("entity", index="date", values="value").sort("date")
        fit = common_factors(wide.drop("date").to_numpy(), count)
        if not fit.converged:
            notes.append(f"The common factors ({sample}) did not converge.")
        tables = {
            "marts.common_factors": _long(wide["date"], fit.factors),
            "marts.common_loadings": _long(pl.Series("entity", wide.columns[1:]), fit.loadings),
            "marts.regressions": _explained(outcomes, wide["date"], fit.factors),
        }
        for name, table in tables.items():
            parts[name].append(table.with_columns(sample=pl.lit(sample)))
    if definition.nation and definition.covers(definition.nation) and definition.nation not in indices["entity"]:
        notes.append(f"Correlations and synchronization need the index of the whole economy, {definition.nation}.")
    return Analysis({name: pl.concat(frames) for name, frames in parts.items()}, tuple(notes))


def _long(labels: pl.Series, values: Floats) -> pl.DataFrame:
    return pl.concat(labels.to_frame().with_columns(factor=k + 1, value=column) for k, column in enumerate(values.T))


def _explained(outcomes: pl.DataFrame, dates: pl.Series, factors: Floats) -> pl.DataFrame:
    """Regress each series on each factor alone, and on the first two, three and four."""
    count = factors.shape[1]
    choices = [[k] for k in range(count)] + [list(range(k)) for k in range(2, count + 1)]
    records = []
    placed = outcomes.join(dates.to_frame().with_row_index("row"), on="date").sort("entity", "outcome", "date")
    for (entity, outcome), rows in placed.group_by("entity", "outcome", maintain_order=True):
        for chosen in choices if rows.height >= _FEWEST_PERIODS else ():
            share = _adjusted_r_squared(rows["value"].to_numpy(), factors[rows["row"].to_numpy()][:, chosen])
            records.append(("common_factors", entity, outcome, "+".join(str(k + 1) for k in chosen), share, len(rows)))
    return pl.DataFrame(
        records, ["regression", "entity", "outcome", "model", "r_squared", "observations"], orient="row"
    )


def _adjusted_r_squared(outcome: Floats, regressors: Floats) -> float:
    design = np.column_stack([np.ones(len(outcome)), regressors])
    residuals = outcome - design @ np.linalg.lstsq(design, outcome, rcond=None)[0]
    return float(1 - residuals @ residuals / (len(outcome) - design.shape[1]) / outcome.var(ddof=1))
