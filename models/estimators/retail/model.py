"""The factor model of weekly retail sales, in percent log growth.

    W[n,t] = alpha[n] + gamma[n] F[t] + e[n,t],    e[n,t] = psi[n] e[n,t-1] + v[n,t]
    F[t] - mu = rho[1] (F[t-1] - mu) + ... + rho[4] (F[t-4] - mu) + eta[t]
    M[t] = (F[t] + 2 F[t-1] + 3 F[t-2] + 4 F[t-3] + 3 F[t-4] + 2 F[t-5] + F[t-6]) / 4, in a month's last week

Each v may be correlated with eta but not with another v. In turbulent weeks eta is larger by one ratio, and every v by
another. The state is F with its lags, then W itself, so that every parameter is in the transition equation. The data's
columns are W, then M.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.regimes import RegimeModel

TRIANGLE = np.array([1, 2, 3, 4, 3, 2, 1]) / 4
ORDER = 4

# Where each parameter stands in the free vector: the factor's first, then five for each series.
PARTIALS = slice(ORDER)
MEAN, LOG_SHOCK, LOG_SHOCK_RATIO, LOG_NOISE_RATIO, FACTOR_SIZE = range(ORDER, ORDER + 5)
ALPHA, GAMMA, PSI, LOG_NOISE, CORRELATION, SERIES_SIZE = range(6)


@dataclass(frozen=True)
class Parameters:
    rho: Floats
    mu: Floats
    shock_deviation: Floats
    shock_ratio: Floats
    noise_ratio: Floats
    alpha: Floats
    gamma: Floats
    psi: Floats
    noise_deviations: Floats
    correlations: Floats
    """Of each series' shock with the factor's."""

    @classmethod
    def of(cls, free: Floats) -> "Parameters":
        """Any free vector gives a stationary model with a valid covariance. Leading axes are kept."""
        own = per_series(free)
        raw = own[..., CORRELATION]
        return cls(
            _from_partials(np.tanh(free[..., PARTIALS])),
            free[..., MEAN],
            np.exp(free[..., LOG_SHOCK]),
            np.exp(free[..., LOG_SHOCK_RATIO]),
            np.exp(free[..., LOG_NOISE_RATIO]),
            own[..., ALPHA],
            own[..., GAMMA],
            np.tanh(own[..., PSI]),
            np.exp(own[..., LOG_NOISE]),
            raw / np.sqrt(1 + (raw * raw).sum(axis=-1, keepdims=True)),
        )


def per_series(free: Floats) -> Floats:
    """A view with one row for each weekly series."""
    count = (free.shape[-1] - FACTOR_SIZE) // SERIES_SIZE
    return free[..., FACTOR_SIZE:].reshape(*free.shape[:-1], count, SERIES_SIZE)


def state_space(parameters: Parameters, turbulent: NDArray[np.bool_], lags: int = len(TRIANGLE)) -> RegimeModel:
    """`lags` is how many values of F the state holds."""
    count = len(parameters.gamma)
    design = np.zeros((count + 1, lags + count))
    design[:count, lags:] = np.eye(count)
    design[count, : len(TRIANGLE)] = TRIANGLE
    return RegimeModel(*transition_equation(parameters, lags), design, turbulent.astype(np.int64))


def transition_equation(p: Parameters, lags: int = len(TRIANGLE)) -> tuple[Floats, Floats, Floats]:
    """The transition, the calm and turbulent covariances, and the intercept. Complex parameters carry derivatives."""
    batch, count = p.gamma.shape[:-1], p.gamma.shape[-1]
    size, series, earlier = lags + count, lags + np.arange(count), np.arange(lags - 1)
    exposure = np.zeros((*batch, size), p.gamma.dtype)
    exposure[..., 0], exposure[..., lags:] = 1, p.gamma

    transition = np.zeros((*batch, size, size), p.gamma.dtype)
    transition[..., :ORDER] = exposure[..., None] * p.rho[..., None, :]
    transition[..., earlier + 1, earlier] = 1
    transition[..., lags:, 0] -= p.gamma * p.psi
    transition[..., series, series] = p.psi

    calm = _shock_cov(exposure, p.shock_deviation[..., None], p.noise_deviations, p.correlations)
    shock, noise = (p.shock_deviation * p.shock_ratio)[..., None], p.noise_deviations * p.noise_ratio[..., None]
    covs = np.stack([calm, _shock_cov(exposure, shock, noise, p.correlations)], axis=-3)

    intercept = exposure * (p.mu * (1 - p.rho.sum(axis=-1)))[..., None]
    intercept[..., lags:] += p.alpha * (1 - p.psi)
    return transition, covs, intercept


def _shock_cov(exposure: Floats, shock: Floats, noise: Floats, correlations: Floats) -> Floats:
    """Of exposure x eta + v, where v enters the last states."""
    series = np.arange(-noise.shape[-1], 0)
    with_factor = exposure * shock**2 / 2
    with_factor[..., series] += correlations * noise * shock
    half = exposure[..., None] * with_factor[..., None, :]
    cov = half + np.swapaxes(half, -1, -2)
    cov[..., series, series] += noise**2
    return cov


def _from_partials(partials: Floats) -> Floats:
    """Autoregressive coefficients from partial autocorrelations, by Durbin and Levinson's recursion."""
    coefficients = partials[..., :1]
    for order in range(1, partials.shape[-1]):
        last = partials[..., order : order + 1]
        coefficients = np.concatenate([coefficients - last * coefficients[..., ::-1], last], axis=-1)
    return coefficients
