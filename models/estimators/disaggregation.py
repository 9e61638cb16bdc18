"""Temporal disaggregation: months that average to given quarters and otherwise move like a monthly guide."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.result import IndexFit, contribution_rows, index_rows, loading_rows

_PASSES, _TOLERANCE = 50, 1e-11


@dataclass(frozen=True, kw_only=True)
class MonthlyLevels(IndexFit):
    """The index is growth over twelve months, in percent."""

    levels: Floats = field(repr=False)


def disaggregate(quarters: Floats, guide: Floats) -> Floats:
    """Return monthly levels, from quarterly levels and the monthly log of a guide, each with a column a series.

    This is Denton's method in logs, with a drift: d = log(level) - guide minimizes Σ(d[t] - d[t-1] - drift)².
    The mean of logs is not the log of a mean, so the quarters' targets are corrected until the means are met.
    """
    spread, logs = _spreading(len(quarters)), np.log(quarters)
    targets = logs - _by_quarter(guide)
    for _ in range(_PASSES):
        levels = np.exp(guide + spread @ targets)
        targets = targets + (misses := logs - np.log(_by_quarter(levels)))
        if np.abs(misses).max() < _TOLERANCE:
            break
    return np.asarray(levels)


def estimate(panel: Panel, options: Options, *_: object) -> MonthlyLevels:
    """From whole quarters without gaps: a quarterly level, then the log of its guide. The first year has no growth."""
    level, guide = panel.values[2::3, :1], panel.values[:, 1:]
    levels = disaggregate(level, guide)[:, 0]
    growth, guided = 100 * (levels[12:] / levels[:-12] - 1), 100 * np.expm1(guide[12:, 0] - guide[:-12, 0])
    later = Panel(
        panel.frequency, panel.periods[12:], panel.names, panel.categories, panel.frequencies, panel.values[12:]
    )
    return MonthlyLevels(
        index=index_rows(later, growth, growth, growth),
        band=0.0,
        decomposition=contribution_rows(later, np.column_stack([growth - guided, guided]), with_constant=False),
        loadings=loading_rows(later, np.ones(2)),
        converged=True,
        iterations=0,
        levels=levels[12:],
    )


def _by_quarter(months: Floats) -> Floats:
    return np.asarray(months.reshape(-1, 3, months.shape[1]).mean(axis=1))


@lru_cache(maxsize=8)
def _spreading(quarters: int) -> Floats:
    """The matrix that takes quarterly means to the smoothest months that have them."""
    steps = np.diff(np.eye(3 * quarters), axis=0)
    steps -= steps.mean(axis=0)
    means = np.kron(np.eye(quarters), np.ones(3) / 3)
    system = np.block([[steps.T @ steps, means.T], [means, np.zeros((quarters, quarters))]])
    return np.asarray(np.linalg.solve(system, np.eye(4 * quarters)[:, 3 * quarters :])[: 3 * quarters], float)
