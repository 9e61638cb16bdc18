"""The model with one loading for all series, for panels whose likelihood cannot find their weights.

The likelihood judges a factor by the series' surprises from one period to the next. Those of smooth series are mostly
noise, so it can leave a cycle that they plainly share to their errors.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from cyclescope.models.core.aggregation import aggregation_weights
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.correlations import Correlations
from cyclescope.models.estimators.monthly.model import Parameters, ar1_cov
from cyclescope.models.estimators.monthly.problem import Problem
from cyclescope.models.estimators.monthly.results import FactorFit, smoothed_factor
from cyclescope.models.estimators.monthly.shock import Smoother

_SHARES = (0.2, 0.9)
_PERSISTENCES = {"average": [(0.5, 0.99)], "growth": [(0.8, 0.99), (-0.8, 0.8)]}


def correlations_of(fit: FactorFit) -> Correlations:
    """Of the series, outside the months set apart."""
    problem = fit._problem
    return Correlations.of(problem.data, problem.spans, problem.aggregation)


def with_equal_weights(fit: FactorFit, signs: Floats, correlation: float) -> FactorFit:
    """The factor accounts for the same share of each series, their mean `correlation`.

    Changes over a year have errors as persistent as the factor, which makes it their plain mean. Changes from the
    period before are too noisy for that, so their errors share a lower persistence and the mean is smoothed.
    """
    problem, share = fit._problem, float(np.clip(correlation, *_SHARES))

    def parameters(x: Floats) -> Parameters:
        of_factor, of_errors = float(x[0]), float(x[-1])
        loadings = signs * np.sqrt(share / _variances(problem, of_factor, 0))
        errors = np.full(len(signs), of_errors), (1 - share) / _variances(problem, of_errors, 1)
        return Parameters(fit.names, of_factor, loadings, *errors)

    def deviance(x: Floats) -> float:
        return -problem.log_likelihood(problem.theta(parameters(x))) / problem.observed.sum()

    bounds = _PERSISTENCES[problem.aggregation]
    found = minimize(deviance, np.mean(bounds, axis=1), method="L-BFGS-B", bounds=bounds)
    best, likelihood = parameters(found.x), -found.fun * problem.observed.sum()
    # A plain mean smooths nothing, and a shock's factor without memory would leave a long slump to the errors.
    shocked = fit._smoother.months & (problem.aggregation == "growth")
    smoother = Smoother(problem, fit.standardized, shocked, problem.theta(best))
    return replace(
        fit,
        **smoothed_factor(fit.panel, best, problem, smoother),
        converged=bool(found.success),
        iterations=int(found.nit),
        log_likelihood=float(likelihood),
        log_likelihoods=np.array([likelihood]),
        notes=(),
        degeneracy=None,
        _smoother=smoother,
    )


def _variances(problem: Problem, persistence: float, part: int) -> Floats:
    """Of an AR(1) with unit shocks, as each series aggregates the factor (part 0) or its error (part 1)."""
    weights = {span: aggregation_weights(span, problem.aggregation)[part] for span in set(problem.spans)}
    by_span = {span: w @ ar1_cov(persistence, len(w)) @ w for span, w in weights.items()}
    return np.array([by_span[span] for span in problem.spans])
