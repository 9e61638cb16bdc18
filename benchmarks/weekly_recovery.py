"""How well the weekly index recovers simulated economies whose true index is known."""

import numpy as np

from benchmarks.weekly_simulation import empty_panel, simulate_panel
from cyclescope.models.core.scaling import standardizing
from cyclescope.models.estimators.weekly.fit import WeeklyOptions, estimate
from cyclescope.models.estimators.weekly.layout import Parameters, period_bounds

WEEKS = 900
FREQUENCIES = ("weekly",) * 3 + ("monthly",) * 3 + ("quarterly",) * 2


def recovery(seed: int, shocks: str, sweeps: int) -> tuple[float, float, float]:
    """The correlation of the estimated factor with the true one, that of the index, and the share of weeks
    in which the 90% band holds the true index, given the estimate's mean and amplitude."""
    rng, count = np.random.default_rng(seed), len(FREQUENCIES)
    truth = Parameters(
        factor_ar=np.array([0.99, 0, 0, 0]),
        factor_variance=np.array(0.02),
        loadings=rng.uniform(0.5, 1, count) * [-1, -1, 1, 1, -1, 1, 1, 1],
        error_ar=np.outer(rng.uniform(0.8, 0.95, count), [1, 0, 0, 0]),
        error_variances=rng.uniform(0.03, 0.1, count),
    )
    first, stop = period_bounds(empty_panel(WEEKS, FREQUENCIES), "monthly").T
    volatility = np.repeat(2 / rng.gamma(2, size=len(first)), stop - first) if shocks == "fat_tailed" else None
    panel, factor, weekly_values = simulate_panel(WEEKS, FREQUENCIES, truth, rng, volatility)
    panel.values[:200, [2, 6]] = panel.values[-30:, 3:] = panel.values[400:410, 0] = np.nan
    options = WeeklyOptions(sweeps=sweeps, shocks=shocks, anchors=("monthly_3", "quarterly_6", "quarterly_7"))
    result = estimate(panel, options, np.random.SeedSequence(seed))
    result = result.rescaled(standardizing(result.values))
    value, lower, upper = result.index.select("value", "lower", "upper").to_numpy().T
    true_index = weekly_values @ (truth.loadings / np.nanvar(panel.values, axis=0))
    true_index -= true_index.mean()
    true_index *= (value @ value) / (true_index @ value)
    return (
        np.corrcoef(result.posterior.factor, factor)[0, 1],
        np.corrcoef(value, true_index)[0, 1],
        np.mean((lower <= true_index) & (true_index <= upper)),
    )
