"""Errors against each benchmark, tests of their difference, and the intervals' coverage."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting.contract import BENCHMARKS, Loss
from cyclescope.models.forecasting.diebold_mariano import diebold_mariano

ALL = "all"
_FEWEST_TO_TEST = 8
_INTERVALS = {"coverage": ("lower", "upper"), "coverage_70": ("lower_70", "upper_70")}


def score(rows: pl.DataFrame, loss: Loss, periods: Mapping[str, tuple[date, date]]) -> pl.DataFrame:
    """One entity's rows of marts.backtest_scores, from its rows of marts.backtests with each target's `steps`."""
    spans = {ALL: (date.min, date.max), **periods}
    records = [
        {"period": period, "against": against, **record}
        for period, (first, last) in spans.items()
        for against in BENCHMARKS
        if against in rows.columns
        for record in _by_horizon(
            rows.filter(pl.col("target_date").is_between(first, last)).drop_nulls(against), against, loss
        )
    ]
    return pl.DataFrame(records, infer_schema_length=None).fill_nan(None)


def _by_horizon(rows: pl.DataFrame, against: str, loss: Loss) -> Iterator[dict[str, Any]]:
    if rows.is_empty():
        return
    yield {"horizon": None, "horizon_label": ALL, **_accuracy(rows, against)}
    for part in rows.sort("horizon", "target_date").partition_by("horizon"):
        record = {"horizon": part["horizon"][0], "horizon_label": part["horizon_label"][0], **_accuracy(part, against)}
        steps = int(part["steps"].to_numpy().max())
        if part.height >= max(_FEWEST_TO_TEST, 2 * steps):
            test = diebold_mariano(*_errors(part, against), steps, 2 if loss == "squared" else 1)
            record |= {"dm_statistic": test.statistic, "dm_p_value": test.p_value}
        yield record


def _errors(rows: pl.DataFrame, against: str) -> tuple[Floats, Floats]:
    actual = rows["actual"].to_numpy()
    return rows["forecast"].to_numpy() - actual, rows[against].to_numpy() - actual


def _accuracy(rows: pl.DataFrame, against: str) -> dict[str, Any]:
    record: dict[str, Any] = {
        "first_target": rows["target_date"].min(),
        "last_target": rows["target_date"].max(),
        "forecasts": rows.height,
    }
    for name, power in (("rmse", 2), ("mae", 1)):
        own, other = (float(np.mean(np.abs(errors) ** power) ** (1 / power)) for errors in _errors(rows, against))
        record |= {name: own, f"benchmark_{name}": other, f"{name}_ratio": own / other if other else None}
    for name, (lower, upper) in _INTERVALS.items():
        if lower in rows.columns:
            record[name] = rows["actual"].is_between(rows[lower], rows[upper]).mean()
    return record
