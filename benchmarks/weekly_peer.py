"""The weekly model as the paper writes it, every lag in one state vector, in statsmodels."""

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.layout import Parameters

LAGS = {"weekly": 4, "monthly": 5, "quarterly": 14, "annual": 53}


def _companion(terms, size):
    matrix = np.eye(size, k=-1)
    matrix[0, : len(terms)] = terms
    return matrix


def state_space(panel: Panel, parameters: Parameters) -> SimulationSmoother:
    """The factor is the first state."""
    weeks, count = panel.values.shape
    sizes = [LAGS[frequency] for frequency in panel.frequencies]
    sizes.insert(0, max(sizes))
    starts, states = np.cumsum([0, *sizes[:-1]]), sum(sizes)
    design = np.zeros((count, states, weeks), order="F")
    for i in range(count):
        spans = panel.spans(i)
        for lag in range(spans.max()):
            design[i, starts[i + 1] + lag] = (lag < spans) / spans
            design[i, lag] = parameters.loadings[i] * design[i, starts[i + 1] + lag]
    model = SimulationSmoother(count, states, count + 1)
    model.bind(np.ascontiguousarray(panel.values))
    model["design"] = design
    model["transition"] = block_diag(*map(_companion, [parameters.factor_ar, *parameters.error_ar], sizes))
    model["selection"] = np.eye(states)[:, starts]
    model["state_cov"] = np.diag(np.r_[parameters.factor_variance, parameters.error_variances])
    model.initialize_stationary()
    return model
