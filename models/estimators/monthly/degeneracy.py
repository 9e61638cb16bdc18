"""Recognize a maximum that is no common factor.

The likelihood rewards a factor that copies one smooth series, or explains none, as readily as one that
finds what they share.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.e_step import LOADING
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Maximum, Problem
from cyclescope.models.estimators.monthly.starts import signals, start_from

_EXPLAINS = 0.05  # the least share of a series' variance that counts as explaining it
_CHANCE = 4.0  # or this many observations' worth, which chance alone often reaches
_COPIES = 0.995  # the share from which the factor is the series
_TRACES = 0.985  # the correlation from which it has the series' shape


@dataclass(frozen=True)
class Degeneracy:
    locked_to: int | None
    """The series that the factor follows alone; None for a flat factor."""

    def describe(self, names: tuple[str, ...]) -> str:
        if self.locked_to is None:
            return "the factor is flat: the series are no more alike than independent ones"
        return f"the factor is locked to {names[self.locked_to]}"


def explained_shares(problem: Problem, theta: Floats) -> Floats:
    """The share of each series' variance that the smoothed factor accounts for."""
    common = theta[:-1, LOADING] * signals(problem, problem.factor(theta))
    return np.asarray(1 - np.nansum((problem.data - common) ** 2, axis=0) / np.nansum(problem.data**2, axis=0))


def diagnose(problem: Problem, theta: Floats) -> Degeneracy | None:
    shares = explained_shares(problem, theta)
    explained = np.flatnonzero(shares >= np.maximum(_EXPLAINS, np.minimum(_CHANCE / problem.observed.sum(axis=0), 0.5)))
    if len(explained) == 0:
        return Degeneracy(None)
    if len(explained) == 1:
        return Degeneracy(int(explained[0]))
    # A copy of one series may still correlate with the rest. It is locked if they have no say in it.
    leader = int(shares.argmax())
    if np.sort(shares)[-2] < 0.5 and (shares[leader] >= _COPIES or _traces(problem, theta, leader)):
        return Degeneracy(leader)
    return None


def _traces(problem: Problem, theta: Floats, series: int) -> bool:
    """Whether the factor has a monthly growth rate's very shape, though a persistent error takes part of its size.

    Year-over-year and slower series are so smooth that a sound factor may trace them too.
    """
    if problem.aggregation != "growth" or problem.spans[series] > 1:
        return False
    seen = problem.observed[:, series]
    return bool(abs(np.corrcoef(problem.factor(theta)[seen], problem.data[seen, series])[0, 1]) >= _TRACES)


def is_insignificant(problem: Problem, maximum: Maximum, bounds: Bounds, level: float) -> bool:
    """Whether a likelihood-ratio test at this level accepts independent series.

    The factor's persistence is not identified under that hypothesis, so the test errs towards finding a factor.
    """
    start = start_from(problem, np.zeros(len(problem.data)))
    independent = problem.maximize(start, bounds, "accelerated", 1e-5, 200, warm=True)
    return bool(2 * (maximum.path[-1] - independent.path[-1]) < chdtri(len(problem.spans) + 1, level))
