"""The months that Census has not yet published: nowcasts, simulated intervals, and the AR(1) benchmarks."""

from dataclasses import dataclass

import numpy as np

from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.autoregression import Autoregression
from cyclescope.models.estimators.retail.data import Monthly, RetailData
from cyclescope.models.estimators.retail.model import TRIANGLE
from cyclescope.models.estimators.retail.path import Path

QUANTILES = {"lower": 0.05, "upper": 0.95, "lower_70": 0.15, "upper_70": 0.85}

_DRAWS = 20_000
_BENCHMARK_FIRST, _BENCHMARK_LAST = np.array(["2006-01", "2020-02"], "datetime64[M]").astype(np.int64).tolist()
_BENCHMARK_FEWEST = 12


@dataclass(frozen=True)
class Intervals:
    """For the months after the last Census month."""

    changes: dict[str, Floats]
    """Each of QUANTILES of the percent change, by month."""
    lower: Floats
    """Of the 90% band of the weekly level, by week; likewise `upper`."""
    upper: Floats


def percent_changes(path: Path) -> Floats:
    """Of the monthly means of the weekly index, by month from the second."""
    means = path.levels.reshape(-1, 4).mean(axis=1)
    return 100 * (means[1:] / means[:-1] - 1)


def nowcast_contributions(path: Path, month: int) -> Floats:
    """To the percent change in the month at this position, with the columns of `Path.contributions`."""
    change = percent_changes(path)[month - 1] / 100
    compounding = change / np.log1p(change) if change else 1.0
    parts = compounding * TRIANGLE @ path.contributions[4 * month - 3 : 4 * month + 4]
    parts[-1] += 100 * change - parts.sum()
    return parts


def simulate_intervals(
    data: RetailData, path: Path, revision_deviation: float, random: np.random.Generator
) -> Intervals:
    """Draw the weeks' growth from its distribution given the data, and more error for each month's change."""
    variances, directions = np.linalg.eigh(path.last_cov)
    shocks = random.standard_normal((_DRAWS // 2, len(variances))) @ (directions * np.sqrt(variances.clip(0))).T
    growth = path.last_growth + np.vstack([shocks, -shocks])
    levels = np.exp(np.cumsum(np.pad(growth, ((0, 0), (1, 0))), axis=1) / 100).reshape(_DRAWS, -1, 4)
    deviation = np.sqrt(revision_deviation**2 + path.excess_variance)
    errors = random.normal(0, deviation / 100, (_DRAWS, levels.shape[1] - 1))
    levels[:, 1:] *= np.exp(np.cumsum(errors, axis=1))[:, :, None]
    means = levels.mean(axis=2)
    changes = np.quantile(100 * (means[:, 1:] / means[:, :-1] - 1), list(QUANTILES.values()), axis=0)
    dollars = levels[:, 1:].reshape(_DRAWS, -1) * (data.sales[data.published_months - 1] / means[:, :1])
    lower, upper = np.quantile(dollars, [QUANTILES["lower"], QUANTILES["upper"]], axis=0)
    return Intervals(dict(zip(QUANTILES, changes, strict=True)), lower, upper)


def benchmark(sales: Monthly, month: int, fixed: bool) -> float:
    """The AR(1) forecast of the month's percent change, estimated from 2006 on: to February 2020 if `fixed`."""
    first = min(_BENCHMARK_FIRST - 1, sales.months[-1] - _BENCHMARK_FEWEST)
    months = np.arange(max(first, sales.months[0] + 1), sales.months[-1] + 1)
    changes = sales.percent_changes(months)
    sample = changes[months <= max(_BENCHMARK_LAST, months[0] + _BENCHMARK_FEWEST)] if fixed else changes
    fitted, latest = Autoregression.fit(sample), np.flatnonzero(np.isfinite(changes))[-1]
    return fitted.forecast(changes[latest], int(month - months[latest]))
