"""A few common factors of many indices: independent AR(1) factors and white noise, estimated by EM."""

from dataclasses import dataclass

import numpy as np

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.kalman import StateSpace, smooth

_TOLERANCE, _MAX_ITERATIONS = 1e-6, 2000  # a gain in log likelihood for each observation
_LEAST_NOISE, _MAX_PERSISTENCE = 0.005, 0.995


@dataclass(frozen=True)
class CommonFactors:
    factors: Floats
    """Months by factor: uncorrelated, with variance one, the one that explains most first."""
    loadings: Floats
    """Series by factor, for the standardized series."""
    log_likelihoods: Floats
    converged: bool


@dataclass(frozen=True)
class _Moments:
    log_likelihood: float
    means: Floats
    squares: Floats
    """E[g[t] g[t]'] for each month."""
    lagged: Floats
    """E[g[t] g[t-1]] for each month and factor."""


def common_factors(values: Floats, count: int) -> CommonFactors:
    """`values` is months by series, with NaN in the gaps."""
    data = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0, ddof=1)
    seen, zeroed = ~np.isnan(data), np.nan_to_num(data)
    loadings, persistence, noise = _start(zeroed, count)
    path: list[float] = []
    while True:
        moments = _expect(data, loadings, persistence, noise)
        path.append(moments.log_likelihood)
        converged = len(path) > 1 and path[-1] - path[-2] < _TOLERANCE * seen.sum()
        if converged or len(path) > _MAX_ITERATIONS:
            return CommonFactors(*_principal_axes(moments.means, loadings), np.array(path), converged)
        loadings, persistence, noise = _maximize(zeroed, seen.astype(np.float64), moments)


def _start(data: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    left, singular, right = np.linalg.svd(data, full_matrices=False)
    factors, loadings = left[:, :count], right[:count].T * singular[:count]
    persistence = (factors[1:] * factors[:-1]).sum(axis=0).clip(-0.95, 0.95)
    noise = (data - factors @ loadings.T).var(axis=0).clip(_LEAST_NOISE)
    return loadings * np.sqrt((1 - persistence**2) / len(data)), persistence, noise


def _expect(data: Floats, loadings: Floats, persistence: Floats, noise: Floats) -> _Moments:
    """The state holds the factors and their lags. Covariances follow from the variances of sums."""
    count = len(persistence)
    now, before = np.split(np.eye(2 * count), 2)
    model = StateSpace(
        transition=now.T @ (persistence[:, None] * now) + before.T @ now,
        state_cov=now.T @ now,
        design=loadings @ now,
        noise_variances=noise,
        initial_mean=np.zeros(2 * count),
        initial_cov=now.T @ now / (1 - _MAX_PERSISTENCE**2),  # wide, and free of the parameters as the M-step assumes
    )
    i, j = np.triu_indices(count, 1)
    smoothed = smooth(model, data, np.vstack([now, now + before, now[i] + now[j]]))
    own, with_lag, pairs = np.split(smoothed.variances + smoothed.means**2, [count, 2 * count], axis=1)
    squares = own[:, :, None] * np.eye(count)
    squares[:, i, j] = squares[:, j, i] = (pairs - own[:, i] - own[:, j]) / 2
    lagged = (with_lag[1:] - own[1:] - own[:-1]) / 2
    return _Moments(smoothed.log_likelihood, smoothed.means[:, :count], squares, lagged)


def _maximize(data: Floats, seen: Floats, moments: _Moments) -> tuple[Floats, Floats, Floats]:
    """The factors' shock variances are estimated too and then moved into the loadings, which speeds EM up."""
    cross = data.T @ moments.means
    loadings = np.linalg.solve(np.tensordot(seen.T, moments.squares, 1), cross[:, :, None])[:, :, 0]
    noise = ((data**2).sum(axis=0) - (loadings * cross).sum(axis=1)) / seen.sum(axis=0)
    own = np.diagonal(moments.squares, axis1=1, axis2=2)
    now, before, lagged = own[1:].mean(axis=0), own[:-1].mean(axis=0), moments.lagged.mean(axis=0)
    persistence = (lagged / before).clip(-_MAX_PERSISTENCE, _MAX_PERSISTENCE)
    shocks = now - 2 * persistence * lagged + persistence**2 * before
    # The first month's variance scales with the shocks', so it counts as one more of them.
    shocks = (shocks * (len(own) - 1) + own[0] * (1 - _MAX_PERSISTENCE**2)) / len(own)
    return loadings * np.sqrt(shocks), persistence, noise.clip(_LEAST_NOISE)


def _principal_axes(factors: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """The same common component. The likelihood hardly tells rotations apart, so one is fixed by convention."""
    count, scale = factors.shape[1], np.sqrt(len(factors) - 1)
    left, singular, right = np.linalg.svd((factors - factors.mean(axis=0)) @ loadings.T, full_matrices=False)
    rotated = right[:count].T * singular[:count] / scale
    signs = np.where((rotated**3).sum(axis=0) < 0, -1, 1)
    return left[:, :count] * scale * signs, rotated * signs
