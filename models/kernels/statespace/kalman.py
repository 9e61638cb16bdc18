"""The likelihood, filter and smoother of a model given by its system matrices.

    state[t] = intercept + transition state[t-1] + shock[t],   shock ~ N(0, state_cov)
    data[t]  = design state[t] + noise[t],                     noise ~ N(0, diag(noise_variances))

`data` is periods by series with NaN for a gap. Rows of NaN at the end give forecasts.
"""

from dataclasses import dataclass

import numpy as np

from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.recursions import Sparse, Trace, run_filter, run_smoother


@dataclass(frozen=True)
class StateSpace:
    transition: Floats
    state_cov: Floats
    design: Floats
    noise_variances: Floats
    """Zero makes a series a binding constraint."""
    initial_mean: Floats
    """Of the first period's state, before its data are seen; likewise `initial_cov`."""
    initial_cov: Floats
    intercept: Floats | None = None


@dataclass(frozen=True)
class Smoothed:
    """Periods by readout, but for the errors, which are periods by series."""

    log_likelihood: float
    means: Floats
    """Given all the data; likewise `variances`."""
    variances: Floats
    predicted: Floats
    """Given the periods before."""
    filtered: Floats
    """Given the periods up to and including this one."""
    errors: Floats
    """Each observation less its mean given the periods before and the series to its left; NaN in a gap."""
    error_variances: Floats
    last_mean: Floats
    """The whole state in the last period; likewise `last_cov`."""
    last_cov: Floats


def stationary_cov(transition: Floats, state_cov: Floats) -> Floats:
    """The P that solves P = T P T' + Q, by doubling. Raises EstimationError if T is not stable."""
    cov, power = np.array(state_cov, dtype=np.float64), transition
    for _ in range(40):
        cov += power @ cov @ power.T
        power = power @ power
        largest = np.abs(power).max()
        if largest < 1e-9:
            return (cov + cov.T) / 2
        if not largest < 1e50:
            break
    raise EstimationError("The transition is not stable, so the state has no stationary distribution.")


def log_likelihood(model: StateSpace, data: Floats) -> float:
    """The Gaussian log likelihood, with its constant; minus infinity if the model rules the data out."""
    size = len(model.transition)
    return _filter(model, data, Sparse.of(np.empty((0, size))), _trace(0, 0, 0, size))[0]


def smooth(model: StateSpace, data: Floats, readout: Floats | None = None) -> Smoothed:
    """Predicted, filtered and smoothed values of `readout @ state`, by default of the state itself.

    Time and memory grow with the readout's rows, so ask only for what you need.
    """
    size = len(model.transition)
    readout = np.eye(size) if readout is None else _array("readout", readout, (len(readout), size))
    rows, trace = Sparse.of(readout), _trace(len(data), len(model.design), len(readout), size)
    likelihood, mean, cov = _filter(model, data, rows, trace)
    if not np.isfinite(likelihood):
        raise EstimationError("The data contradict the model: a series without noise cannot take its value.")
    means, variances = np.empty_like(trace.predicted), np.empty_like(trace.predicted)
    backward, design = (Sparse.of(np.asarray(m, dtype=np.float64)) for m in (model.transition.T, model.design))
    run_smoother(backward, design, rows, trace, means, variances)
    return Smoothed(
        likelihood,
        means,
        variances,
        trace.predicted,
        trace.filtered,
        trace.errors,
        trace.error_variances,
        mean,
        cov,
    )


def _filter(model: StateSpace, data: Floats, readout: Sparse, trace: Trace) -> tuple[float, Floats, Floats]:
    size, series = len(model.transition), len(model.design)
    mean = _array("initial_mean", model.initial_mean, (size,))
    cov = _array("initial_cov", model.initial_cov, (size, size))
    likelihood = run_filter(
        Sparse.of(_array("transition", model.transition, (size, size))),
        np.zeros(size) if model.intercept is None else _array("intercept", model.intercept, (size,)),
        _array("state_cov", model.state_cov, (size, size)),
        Sparse.of(_array("design", model.design, (series, size))),
        _array("noise_variances", model.noise_variances, (series,)),
        readout,
        _array("data", data, (len(data), series)),
        mean,
        cov,
        trace,
    )
    return likelihood, mean, cov


def _array(name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    """A fresh copy in the one layout that the kernels are compiled for; they do not check bounds."""
    array = np.array(values, dtype=np.float64, order="C")
    if array.shape != shape:
        raise InputError(f"`{name}` has the shape {array.shape}; the model needs {shape}.")
    return array


def _trace(periods: int, series: int, readouts: int, size: int) -> Trace:
    return Trace(
        errors=np.full((periods, series), np.nan),
        error_variances=np.full((periods, series), np.nan),
        gains=np.empty((periods, series, size)),
        predicted=np.empty((periods, readouts)),
        filtered=np.empty((periods, readouts)),
        readout_covs=np.empty((periods, readouts, size)),
    )
