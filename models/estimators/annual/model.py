"""The model's data, priors and unknowns, as arrays that the compiled sampler can take.

    y[i, t] = λ[i] f[t] + u[i, t]
    x[t] = a[1] x[t−1] + ... + a[p] x[t−p] + σ exp(ζ[t]) ε[t]    for x = f and each u[i]
    ζ[t] = ζ[t−1] + ω η[t],  ζ = 0 before the first year

Row 0 of every array is the factor, whose σ is one; row i + 1 is series i. Time has p columns in front of
the first year. Each u runs from its series' first observation to its last, and the p values before the
start of f or of a u are standard normal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.kernels.autoregression import is_stationary

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]

_INFLATION = 2.0
_VARIANCE_SHAPE = 10.0
_LEAST_VARIANCE = 0.01
LEAST_FLOOR = 0.001


class Data(NamedTuple):
    values: Floats
    """Zero in a gap."""
    observed: Floats
    """One or zero; the factor's row is all ones."""
    first: Positions
    stop: Positions
    """Row j has shocks in the columns first[j]:stop[j]."""
    hidden: Positions
    hidden_bounds: Positions
    """hidden[hidden_bounds[j]:hidden_bounds[j + 1]] are the columns where u is not pinned by data."""


class Priors(NamedTuple):
    loading_mean: Floats
    loading_precision: Floats
    ar_mean: Floats
    ar_precision: Floats
    variance_shape: float
    variance_scale: Floats
    drift_shape: float
    drift_scale: float
    """Inverse gamma of ω². A scale of zero keeps volatility constant."""
    reference: int
    """The row whose loading is positive."""
    floors: Floats
    """Added to each squared shock: a prior factor exp(−floor / 2v) on each year's variance v."""


class Chain(NamedTuple):
    paths: Floats
    """f and each u."""
    loadings: Floats
    ar: Floats
    variances: Floats
    """σ²"""
    log_volatility: Floats
    """ζ"""
    drift: Floats
    """ω²"""
    precisions: Floats
    """1 / (σ exp ζ)² where the row has a shock, and zero elsewhere."""


def lay_out(values: Floats, lags: int) -> Data:
    """From years by series, with NaN for a gap."""
    seen = np.pad(np.isfinite(values.T), ((1, 0), (lags, 0)))
    seen[0] = True
    first = np.maximum(seen.argmax(axis=1), lags)
    stop = seen.shape[1] - seen[:, ::-1].argmax(axis=1)
    time = np.arange(seen.shape[1])
    hidden = ~seen & (time >= first[:, None] - lags) & (time < stop[:, None])
    return Data(
        values=np.ascontiguousarray(np.pad(np.nan_to_num(values.T), ((1, 0), (lags, 0)))),
        observed=np.ascontiguousarray(seen, dtype=np.float64),
        first=first,
        stop=stop,
        hidden=np.ascontiguousarray(np.nonzero(hidden)[1]),
        hidden_bounds=np.r_[0, np.cumsum(hidden.sum(axis=1))],
    )


def calibrate(
    values: Floats, lags: int, reference: int, drift_shape: float, drift_scale: float, noise_floor: float
) -> Priors:
    """Priors centred on least squares, with the mean of the standardized series as the factor."""
    seen = np.isfinite(values)
    known = np.nan_to_num(values)
    proxy = known.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    proxy *= 1.0 if proxy @ known[:, reference] >= 0 else -1.0
    information = np.maximum(proxy**2 @ seen, _LEAST_VARIANCE)
    loadings = proxy @ known / information
    residuals = values - np.outer(proxy, loadings)
    spread = np.maximum(np.nansum(residuals**2, axis=0) / (seen.sum(axis=0) - 1), _LEAST_VARIANCE)
    paths = [np.where(seen.any(axis=1), proxy, np.nan), *residuals.T]
    means, precisions, variances = zip(*(_autoregression(path, lags) for path in paths), strict=True)
    return Priors(
        loading_mean=np.r_[0.0, loadings],
        loading_precision=np.r_[1.0, information / (_INFLATION * spread)],
        ar_mean=np.array(means),
        ar_precision=np.array(precisions),
        variance_shape=_VARIANCE_SHAPE,
        variance_scale=(_VARIANCE_SHAPE - 1) * np.array(variances),
        drift_shape=float(drift_shape),
        drift_scale=float(drift_scale),
        reference=reference + 1,
        floors=np.r_[LEAST_FLOOR, np.full(len(loadings), noise_floor)],
    )


def _autoregression(path: Floats, lags: int) -> tuple[Floats, Floats, float]:
    """The coefficients' prior mean and precision, and the shocks' variance."""
    windows = np.lib.stride_tricks.sliding_window_view(path, lags + 1)[:, ::-1]
    windows = windows[np.isfinite(windows).all(axis=1)]
    now, before = windows[:, 0], windows[:, 1:]
    if len(now) < 3 * lags or np.linalg.matrix_rank(before) < lags:
        return np.zeros(lags), np.eye(lags), max(float(np.nanvar(path)), _LEAST_VARIANCE)
    coefficients = np.linalg.lstsq(before, now)[0].astype(np.float64)
    variance = max(float(np.sum((now - before @ coefficients) ** 2)) / (len(now) - lags), _LEAST_VARIANCE)
    return coefficients, before.T @ before / (_INFLATION * variance), variance


def start_chain(data: Data, priors: Priors, scatter: np.random.Generator | None = None) -> Chain:
    """At the prior means and constant volatility or, to test convergence, scattered widely around them."""
    rows, size = data.values.shape
    loadings, variances = priors.loading_mean.copy(), priors.variance_scale / (priors.variance_shape - 1)
    if scatter is not None:
        loadings += 2 * scatter.standard_normal(rows) / np.sqrt(priors.loading_precision)
        variances *= np.exp(scatter.standard_normal(rows))
    loadings[priors.reference] = abs(loadings[priors.reference])
    variances[0] = 1.0
    time = np.arange(size)
    has_shock = (time >= data.first[:, None]) & (time < data.stop[:, None])
    return Chain(
        paths=np.zeros((rows, size)),
        loadings=loadings,
        ar=np.array([mean if is_stationary(mean) else np.zeros_like(mean) for mean in priors.ar_mean]),
        variances=variances,
        log_volatility=np.zeros((rows, size)),
        drift=np.full(rows, priors.drift_scale),
        precisions=has_shock / variances[:, None],
    )
