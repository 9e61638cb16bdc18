"""Regression with a normal prior and Student-t errors, for short samples that may hold a pandemic."""

from dataclasses import dataclass

import numpy as np

from cyclescope.models.core.panel import Floats

_DEGREES_OF_FREEDOM = 4
_SWEEPS, _TOLERANCE = 200, 1e-7
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats


def robust_regression(outcome: Floats, design: Floats, prior_means: Floats, prior_deviations: Floats) -> Regression:
    """The posterior mode by reweighted least squares. An infinite deviation leaves a coefficient free."""
    precision = prior_deviations**-2.0
    weights, variance = np.ones(len(outcome)), max(float(outcome.var()), _LEAST_VARIANCE)
    coefficients = prior_means
    for _ in range(_SWEEPS):
        weighted = design.T * (weights / variance)
        information = weighted @ design + np.diag(precision)
        earlier = coefficients
        coefficients = np.asarray(np.linalg.solve(information, weighted @ outcome + precision * prior_means), float)
        squares = (outcome - design @ coefficients) ** 2
        weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + squares / variance)
        variance = max(float(weights @ squares / weights.sum()), _LEAST_VARIANCE)
        if np.abs(coefficients - earlier).max() < _TOLERANCE:
            break
    return Regression(coefficients, np.asarray(np.linalg.inv(information), float))
