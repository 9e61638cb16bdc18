"""Simulated panels from the weekly model, for tests and benchmarks."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter, lfiltic

from cyclescope.catalog.calendars import Frequency
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.layout import Parameters, period_bounds
from cyclescope.models.estimators.weekly.structures import ORDER, Floats

_FIRST_WEEK = 887  # the one that ends on 1987-01-03


def empty_panel(weeks: int, frequencies: Sequence[Frequency]) -> Panel:
    names = tuple(f"{frequency}_{i}" for i, frequency in enumerate(frequencies))
    values = np.full((weeks, len(names)), np.nan)
    return Panel("weekly", _FIRST_WEEK + np.arange(weeks), names, names, tuple(frequencies), values)


def simulate_path(terms: Floats, variance: float, volatility: Floats, rng: np.random.Generator) -> Floats:
    """Four stationary weeks, then one for each element of `volatility`."""
    companion = np.vstack([terms, np.eye(ORDER)[:-1]])
    start = np.linalg.cholesky(solve_discrete_lyapunov(companion, np.diag([1.0, 0, 0, 0]))) @ rng.normal(size=ORDER)
    polynomial, shocks = np.r_[1, -terms], np.sqrt(volatility) * rng.normal(size=len(volatility))
    rest = lfilter([1], polynomial, shocks, zi=lfiltic([1], polynomial, start))[0]
    return np.sqrt(variance) * np.r_[start[::-1], rest]


def simulate_panel(
    weeks: int,
    frequencies: Sequence[Frequency],
    truth: Parameters,
    rng: np.random.Generator,
    volatility: Floats | None = None,
) -> tuple[Panel, Floats, Floats]:
    """A panel with every whole period observed, its factor, and its series' weekly values."""
    panel = empty_panel(weeks, frequencies)
    volatility = np.ones(weeks) if volatility is None else volatility
    factor = simulate_path(truth.factor_ar, float(truth.factor_variance), volatility[ORDER:], rng)
    weekly_values = np.outer(factor, truth.loadings)
    for i, frequency in enumerate(frequencies):
        own = volatility[ORDER:] if frequency == "weekly" else volatility
        weekly_values[:, i] += simulate_path(truth.error_ar[i], truth.error_variances[i], own, rng)[-weeks:]
        first, stop = period_bounds(panel, frequency).T
        means = np.add.reduceat(weekly_values[:, i], first) / (stop - first)
        panel.values[stop - 1, i] = np.where(stop - first == panel.spans(i)[stop - 1], means, np.nan)
    return panel, factor, weekly_values
