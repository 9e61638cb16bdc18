"""How the sectors move with the whole economy and with each other."""

from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.models.analysis.common_factors import common_factors
from cyclescope.models.analysis.comovement import correlations
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.growth_cycles import near_recession
from cyclescope.models.cycles.phases import FOUR_PHASES

_SAMPLES = {"all": pl.lit(True), "before 2020": pl.col("date") < date(2020, 1, 1)}
_FEWEST_MONTHS = 24
_IS_NATION = pl.col("entity") == NATION


def analyse(inputs: AnalysisInputs) -> Analysis:
    indices = inputs.read("marts.indices").select("entity", "date", "value")
    production = inputs.read("marts.indicators").filter(_IS_NATION, pl.col("variable") == "industrial_production")
    explained = pl.concat(
        [indices.with_columns(variable=pl.lit("index")), production.select(*indices.columns, "variable")]
    )
    tables, notes = _factor_tables(indices.filter(~_IS_NATION), explained, inputs.settings.common_factors)
    if NATION in indices["entity"]:
        tables["marts.sector_comovement"] = _comovement(indices)
        tables["marts.sector_synchronization"] = _synchronization(inputs.read("marts.sector_phases"))
    else:
        notes.append(f"Correlations and synchronization need the index of the whole economy, {NATION}.")
    return Analysis(tables, tuple(notes))


def _beside_nation(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~_IS_NATION).join(rows.filter(_IS_NATION).select("date", nation="value"), on="date")


def _by_sample(rows: pl.DataFrame, samples: dict[str, pl.Expr]) -> pl.DataFrame:
    return pl.concat(rows.filter(within).with_columns(sample=pl.lit(name)) for name, within in samples.items())


def _comovement(indices: pl.DataFrame) -> pl.DataFrame:
    rows, keys = _beside_nation(indices), ["entity", "sample"]
    rows = rows.with_columns(near=near_recession(rows["date"].to_numpy()))
    rows = _by_sample(rows, _SAMPLES | {"recessions": pl.col("near"), "expansions": ~pl.col("near")})
    ranks = correlations(rows, "nation", keys, "spearman").select(*keys, rank_correlation="correlation")
    return correlations(rows, "nation", keys).join(ranks, on=keys).drop("first_date", "last_date")


def _synchronization(phases: pl.DataFrame) -> pl.DataFrame:
    codes = {
        2: (~pl.col("contracting")).cast(pl.Float64),
        4: pl.col("phase").replace_strict(FOUR_PHASES, range(len(FOUR_PHASES)), return_dtype=pl.Float64),
    }
    coded = (_beside_nation(phases.select("entity", "date", value=code, phases=count)) for count, code in codes.items())
    rows, keys = _by_sample(pl.concat(coded), _SAMPLES), ["entity", "sample", "phases"]
    shares = rows.group_by(keys).agg(concordance=(pl.col("value") == pl.col("nation")).mean())
    return correlations(rows, "nation", keys).join(shares, on=keys).drop("first_date", "last_date")


def _factor_tables(
    sectors: pl.DataFrame, explained: pl.DataFrame, count: int
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    parts: dict[str, list[pl.DataFrame]] = {}
    notes = []
    for sample, within in _SAMPLES.items():
        rows = sectors.filter(within).filter(pl.len().over("entity") >= _FEWEST_MONTHS)
        if (found := rows["entity"].n_unique()) <= 2 * count:
            notes.append(f"{count} common factors ({sample}) need {2 * count + 1} sectors; there are {found}.")
            continue
        months = rows.select(pl.date_range(pl.col("date").min(), pl.col("date").max(), "1mo"))
        wide = months.join(rows.pivot("entity", index="date", values="value"), on="date", how="left").sort("date")
        fit = common_factors(wide.drop("date").to_numpy(), count)
        if not fit.converged:
            notes.append(f"The common factors ({sample}) did not converge.")
        tables = {
            "marts.sector_common_factors": _long(wide["date"], fit.factors),
            "marts.sector_common_loadings": _long(pl.Series("entity", wide.columns[1:]), fit.loadings),
            "marts.sector_explained": _explained(explained, wide["date"], fit.factors),
        }
        for name, table in tables.items():
            parts.setdefault(name, []).append(table.with_columns(sample=pl.lit(sample)))
    return {name: pl.concat(frames) for name, frames in parts.items()}, notes


def _long(labels: pl.Series, values: Floats) -> pl.DataFrame:
    return pl.concat(labels.to_frame().with_columns(factor=k + 1, value=column) for k, column in enumerate(values.T))


def _explained(series: pl.DataFrame, dates: pl.Series, factors: Floats) -> pl.DataFrame:
    """Each series on each factor alone, and on the first two, three and four."""
    count = factors.shape[1]
    choices = [[k] for k in range(count)] + [list(range(k)) for k in range(2, count + 1)]
    records = []
    placed = series.join(dates.to_frame().with_row_index("row"), on="date").sort("entity", "variable", "date")
    for (entity, variable), rows in placed.group_by("entity", "variable", maintain_order=True):
        for chosen in choices if rows.height >= _FEWEST_MONTHS else ():
            share = _adjusted_r_squared(rows["value"].to_numpy(), factors[rows["row"].to_numpy()][:, chosen])
            records.append((entity, variable, "+".join(str(k + 1) for k in chosen), share))
    return pl.DataFrame(records, schema=["entity", "variable", "factors", "adjusted_r_squared"], orient="row")


def _adjusted_r_squared(outcome: Floats, regressors: Floats) -> float:
    design = np.column_stack([np.ones(len(outcome)), regressors])
    residuals = outcome - design @ np.linalg.lstsq(design, outcome, rcond=None)[0]
    return float(1 - residuals @ residuals / (len(outcome) - design.shape[1]) / outcome.var(ddof=1))
