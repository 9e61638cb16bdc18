"""Nowcasts of each Census release from zero to four weeks of its month, and where their errors came from."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import first_day, month_of
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.retail import nowcast
from cyclescope.models.estimators.retail.calendar import week_end
from cyclescope.models.estimators.retail.data import (
    FEWEST_MONTHS,
    Monthly,
    RetailData,
    Sources,
    assemble,
    published_series,
)
from cyclescope.models.estimators.retail.fit import source_rows
from cyclescope.models.estimators.retail.likelihood import Estimate, estimate
from cyclescope.models.estimators.retail.path import trace_path
from cyclescope.models.estimators.retail.settings import Treatment
from cyclescope.models.forecasting.contract import Backtest, Forecast, Origin, Target

PANDEMIC = date(2020, 3, 1), date(2021, 9, 1)

# By then the slowest weekly source has published the week. The first week's origin is the 17th, when Census has
# published the month before; the last week's is the 10th, before it publishes the month itself.
_WAIT = timedelta(days=10)
_TOLERANCE, _QUICK_TOLERANCE = 1e-7, 1e-5


def sources_of(inputs: EntityInputs) -> Sources:
    """The retail model's panel, from what the pipeline hands an index."""
    declared = {indicator.name: indicator for indicator in inputs.definition.indicators}
    treatments = {name: Treatment.model_validate(indicator.treatment) for name, indicator in declared.items()}
    series, target = published_series(inputs.indicators, treatments), declared[str(inputs.definition.target)]
    series.sort(key=lambda one: (one.name in declared and declared[one.name].sort_key) or one.name)
    sales, unadjusted = Monthly.of(inputs.indicators, target.name), Monthly.of(inputs.references, "unadjusted")
    sources = Sources.of(sales, unadjusted, series, target.name)
    return replace(sources, prices=Monthly.of(inputs.references, "prices"), category=target.category)


def origins(inputs: EntityInputs) -> list[Origin]:
    months = Monthly.of(inputs.indicators, str(inputs.definition.target)).months
    found = []
    for month in months[months >= month_of(inputs.settings.start)][FEWEST_MONTHS:].tolist():
        target = first_day(np.array([month]), "monthly")[0].item()
        for horizons in ((4, 3), (2,), (1,), (0,)):
            day = week_end(np.array([4 * month + 3 - horizons[-1]]))[0].item() + _WAIT
            found.append(Origin(day, tuple(Target(target, h, f"{4 - h} of 4 weeks") for h in horizons)))
    return found


def forecast(inputs: EntityInputs, origin: Origin, earlier: Estimate | None) -> Forecast:
    """Adjust and estimate again for each target, from the last estimate and, with a whole month, afresh too."""
    sources, settings, rows = sources_of(inputs), inputs.settings, []
    for target in origin.targets:
        month = month_of(target.date)
        known = sources.ahead_of(month, target.horizon)
        data = assemble(known, settings, month)
        random = np.random.default_rng([inputs.seed, month, target.horizon])
        afresh = int(earlier is None or target.horizon == 0)
        tolerance = _QUICK_TOLERANCE if inputs.quick else _TOLERANCE
        earlier = estimate(data, settings, afresh, random, [earlier] if earlier else [], tolerance)
        path = trace_path(data, earlier.parameters)
        intervals = nowcast.simulate_intervals(data, path, settings.revision_deviation, random)
        kept = data.values if target.horizon == 0 else data.values[:0]
        rows.append(
            {
                "target_date": target.date,
                "horizon": target.horizon,
                "forecast": float(nowcast.percent_changes(path)[-1]),
                **{name: float(edges[-1]) for name, edges in intervals.changes.items()},
                "benchmark": nowcast.benchmark(known.sales, month, fixed=True),
                "recursive_benchmark": nowcast.benchmark(known.sales, month, fixed=False),
                # For `explain`, which cannot see this day's data again.
                "names": list(data.names),
                "categories": list(data.categories),
                "contributions": nowcast.nowcast_contributions(path, len(data.months) - 1).tolist(),
                "values": kept.ravel().tolist(),
            }
        )
    return Forecast(pl.DataFrame(rows, schema_overrides={"values": pl.List(pl.Float64)}), earlier)


def actuals(inputs: EntityInputs) -> pl.DataFrame:
    sales, consensus = (
        Monthly.of(inputs.indicators, str(inputs.definition.target)),
        Monthly.of(inputs.references, "consensus"),
    )
    columns = {"target_date": first_day(sales.months, "monthly"), "actual": sales.percent_changes(sales.months)}
    if len(consensus.months):
        columns["consensus"] = consensus.at(sales.months)
    return pl.DataFrame(columns).fill_nan(None).drop_nulls("actual")


def explain(inputs: EntityInputs, rows: pl.DataFrame) -> Mapping[str, pl.DataFrame]:
    """Each horizon-0 nowcast's contributions, and its error split by nowcasting twice more at today's parameters."""
    sources, settings = sources_of(inputs), inputs.settings
    starts, random = 1 if inputs.quick else settings.starts, np.random.default_rng(inputs.random_stream())
    final = estimate(assemble(sources, settings), settings, starts, random)
    errors, contributions = [], []
    for row in rows.filter(pl.col("horizon") == 0).iter_rows(named=True):
        month = month_of(row["target_date"])
        revised = assemble(sources.ahead_of(month, 0, with_factor=True), settings, month)
        then, made = _data_then(row, revised), np.array(row["contributions"])
        errors.append(_split(row, made, _nowcast_at(final, then), _nowcast_at(final, revised)))
        target = np.array([row["target_date"]], "datetime64[D]")
        contributions.append(source_rows(then, "target_date", target, made[None]))
    if not errors:
        return {}
    return {
        "marts.backtest_errors": pl.DataFrame(errors),
        "marts.backtest_contributions": pl.concat(contributions),
    }


def _split(row: Mapping[str, Any], made: Floats, with_final_parameters: Floats, revised: Floats) -> dict[str, Any]:
    instability = made - with_final_parameters
    return {
        "target_date": row["target_date"],
        "error": row["forecast"] - row["actual"],
        "sample_composition": revised.sum() - row["actual"],
        "weekly_parameters": instability[:-2].sum(),
        "factor_dynamics": instability[-2:].sum(),
        "census_revisions": with_final_parameters.sum() - revised.sum(),
    }


def _data_then(row: Mapping[str, Any], revised: RetailData) -> RetailData:
    """The origin's data on today's calendar, which is longer if Census has since published earlier months."""
    values = np.array(row["values"], np.float64).reshape(-1, len(row["names"]) + 1)[-len(revised.weeks) :]
    values = np.pad(values, ((len(revised.weeks) - len(values), 0), (0, 0)), constant_values=np.nan)
    # Only a percent change is read from this path, so any level will do for the last month then published.
    sales = np.full(len(revised.sales), np.nan)
    sales[np.flatnonzero(np.isfinite(values[3::4, -1]))[-1]] = 1.0
    return replace(
        revised.with_columns(tuple(row["names"])), categories=tuple(row["categories"]), values=values, sales=sales
    )


def _nowcast_at(fitted: Estimate, data: RetailData) -> Floats:
    path = trace_path(data.with_columns(fitted.names), fitted.parameters)
    return nowcast.nowcast_contributions(path, len(data.months) - 1)


BACKTEST = Backtest(
    origins,
    forecast,
    actuals,
    first_target=PANDEMIC[0],
    loss="absolute",
    periods={"pandemic": PANDEMIC, "after_pandemic": (date(2021, 10, 1), date.max)},
    explain=explain,
)
