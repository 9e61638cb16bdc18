"""Pfeffermann and Tiller's parametric bootstrap: the factor's variance when the parameters are estimates."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.aggregation import aggregation_weights
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Problem
from cyclescope.models.estimators.monthly.shock import Smoother
from cyclescope.models.kernels.compiled import kernel

# A refit that stops within a few hundredths of the top is far closer to it than the estimates are to the truth.
_TOLERANCE = 1e-5
_MAX_ITERATIONS = 300
_LEAD = 22  # months before the first on which an annual growth rate depends


def bootstrap_variance(
    problem: Problem,
    bounds: Bounds,
    smoother: Smoother,
    parameters: Parameters,
    replications: int,
    random: np.random.Generator,
) -> Floats:
    """mean (f(θ*) - f(θ))² + 2 P(θ) - mean P(θ*), each θ* refitted to a panel simulated with the same gaps.

    A factor's level, scale and sign are arbitrary, so each refit's are first matched to the original's.
    """
    theta, usual = problem.theta(parameters), ~smoother.months
    moved, refitted = np.zeros(len(usual)), np.zeros(len(usual))
    # The loop's work is compiled where it can be, because threads take turns at the rest.
    for data, centred in islice(_simulated(problem, smoother, parameters, random), replications):
        refit = problem.maximize(
            theta, bounds, "accelerated", _TOLERANCE, _MAX_ITERATIONS, warm=True, values=problem.listed(centred)
        )
        known, estimated = smoother.mean(theta, data), smoother.mean(refit.theta, centred)
        known, estimated = known - known[usual].mean(), estimated - estimated[usual].mean()
        scale = np.copysign(known[usual].std() / estimated[usual].std(), known[usual] @ estimated[usual])
        moved += (scale * estimated - known) ** 2
        refitted += scale**2 * smoother.variance(refit.theta)
    variance = moved / replications + bias_corrected(smoother.variance(theta), refitted / replications)
    if not np.isfinite(variance).all():
        raise EstimationError("The bootstrap failed: a refit gave no factor.")
    return variance


def bias_corrected(estimate: Floats, bootstrap_mean: Floats) -> Floats:
    """2 P - P*, which can be negative; so where it lowers P, P²/P*, which agrees with it to first order."""
    return np.where(bootstrap_mean <= estimate, 2 * estimate - bootstrap_mean, estimate**2 / bootstrap_mean)


def _simulated(
    problem: Problem, smoother: Smoother, parameters: Parameters, random: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Standardized panels from the model, without gaps; each also less the means of its observed values."""
    count, months = len(problem.spans), len(problem.data)
    lags = np.zeros((2, count, _LEAD + 1))
    for i, span in enumerate(problem.spans):
        for row, own in zip(lags[:, i], aggregation_weights(span, problem.aggregation), strict=True):
            row[: len(own)] = own
    lags *= np.array([parameters.loadings, np.sqrt(parameters.error_variances)])[:, :, None]
    persistence = np.append(parameters.error_persistence, parameters.factor_persistence)
    shocked = _LEAD + np.flatnonzero(smoother.months)
    inflation = np.ascontiguousarray(np.where(smoother.touched, np.sqrt(smoother.error_inflation), 1.0))
    shares = np.ascontiguousarray(problem.observed / problem.observed.sum(axis=0))
    while True:
        paths = random.standard_normal((count + 1, _LEAD + months))
        _run_autoregressions(paths, persistence)
        paths[-1, shocked] = random.normal(0, np.sqrt(smoother.factor_variance), len(shocked))
        data, centred = np.empty((2, months, count))
        _aggregate(paths, lags, inflation, shares, data, centred)
        yield data, centred


@kernel
def _run_autoregressions(shocks: Floats, persistence: Floats) -> None:
    """Each row becomes a stationary AR(1) path."""
    for i in range(len(shocks)):
        shocks[i, 0] /= math.sqrt(1 - persistence[i] ** 2)
        for t in range(1, shocks.shape[1]):
            shocks[i, t] += persistence[i] * shocks[i, t - 1]


@kernel
def _aggregate(paths: Floats, lags: Floats, inflation: Floats, shares: Floats, data: Floats, centred: Floats) -> None:
    """`lags` weigh the factor, which is the last of the `paths`, and each series' error."""
    for i in range(data.shape[1]):
        mean = 0.0
        for t in range(len(data)):
            common = error = 0.0
            for k in range(_LEAD + 1):
                common += lags[0, i, k] * paths[-1, _LEAD + t - k]
                error += lags[1, i, k] * paths[i, _LEAD + t - k]
            data[t, i] = common + inflation[t, i] * error
            mean += shares[t, i] * data[t, i]
        for t in range(len(data)):
            centred[t, i] = data[t, i] - mean
