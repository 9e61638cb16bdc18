"""Neighbours' weights, and the spatial autoregression y = δ S y + X β + v by Lin and Lee's robust GMM."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth, solve_triangular
from scipy.optimize import least_squares

from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.models.core.panel import Floats

_LIMIT = 0.999  # I - δ S is singular at δ = 1


@dataclass(frozen=True)
class SpatialFit:
    """β, then δ."""

    estimates: Floats
    standard_errors: Floats
    r_squared: float


def neighbour_weights(coordinates: Floats, neighbours: int) -> Floats:
    """Inverse squared Euclidean distances to each place's nearest neighbours, with rows that sum to one."""
    if not 0 < neighbours < len(coordinates):
        raise InputError(f"{len(coordinates)} places are too few for {neighbours} neighbours each.")
    squared = ((coordinates[:, None] - coordinates[None]) ** 2).sum(axis=2).astype(np.float64)
    np.fill_diagonal(squared, np.inf)
    if not squared.min() > 0:
        raise InputError("Two places have the same coordinates, or one has none.")
    rank = np.argsort(np.argsort(squared, axis=1, kind="stable"), axis=1)
    weights = np.where(rank < neighbours, 1 / squared, 0.0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def fit_spatial_model(y: Floats, regressors: Floats, weights: Floats) -> SpatialFit:
    """Estimates and standard errors that hold under any heteroskedasticity. `regressors` include the constant.

    The moments are Q'v and v'P v, whose mean is zero whatever the variances if P has a zero diagonal. A first
    step takes P = S and Q = (X, S X). The second takes P = G - diag(G) and Q = (X, G X β) with
    G = S (I - δ S)⁻¹, and weights the moments by their robust covariance.
    """
    scale = float(y.std())
    if not scale > 0:
        raise EstimationError("The dependent variable is constant.")
    basis, triangle = np.linalg.qr(regressors)
    y = y / scale
    design = np.column_stack([basis, weights @ y])
    instruments = orth(np.column_stack([basis, weights @ basis]))
    first = _minimize(y, design, weights, instruments, np.ones(len(y)))

    response = _response(weights, first[-1])
    quadratic = response - np.diag(np.diag(response))
    instruments = orth(np.column_stack([basis, response @ basis @ first[:-1]]), rcond=1e-10)
    second = _minimize(y, design, quadratic, instruments, (y - design @ first) ** 2)
    if _on_limit(second):
        raise EstimationError("The data do not identify a spatial effect between -1 and 1.")

    squares, response = (y - design @ second) ** 2, _response(weights, second[-1])
    slopes = np.zeros((1 + instruments.shape[1], len(second)))
    slopes[0, -1] = squares @ np.diag((quadratic + quadratic.T) @ response)
    slopes[1:] = instruments.T @ np.column_stack([basis, response @ basis @ second[:-1]])
    whitened = _whitener(quadratic, instruments, squares) @ slopes
    back = np.eye(len(second))
    back[:-1, :-1] = scale * solve_triangular(triangle, np.eye(len(triangle)))
    covariance = back @ np.linalg.pinv(whitened.T @ whitened) @ back.T
    return SpatialFit(back @ second, np.sqrt(np.diag(covariance)), float(1 - squares.mean()))


def _on_limit(estimates: Floats) -> bool:
    return bool(abs(estimates[-1]) > _LIMIT - 1e-3)


def _response(weights: Floats, delta: float) -> Floats:
    return np.asarray(np.linalg.solve(np.eye(len(weights)) - delta * weights, weights))


def _whitener(quadratic: Floats, instruments: Floats, variances: Floats) -> Floats:
    """The inverse square root of the moments' covariance."""
    variances = np.maximum(variances, 1e-10)
    covariance = np.zeros((1 + instruments.shape[1],) * 2)
    covariance[0, 0] = variances @ (quadratic * (quadratic + quadratic.T)) @ variances
    covariance[1:, 1:] = instruments.T @ (variances[:, None] * instruments)
    return np.asarray(solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True))


def _minimize(y: Floats, design: Floats, quadratic: Floats, instruments: Floats, variances: Floats) -> Floats:
    """The quadratic moment has two roots, so the search starts from several values of δ.

    The false root often lies beyond ±1, so a minimum inside the limits beats one on them.
    """
    whitener, symmetric = _whitener(quadratic, instruments, variances), quadratic + quadratic.T

    def moments(estimates: Floats) -> Floats:
        errors = y - design @ estimates
        return np.asarray(whitener @ np.append(errors @ quadratic @ errors, instruments.T @ errors))

    def slopes(estimates: Floats) -> Floats:
        return np.asarray(-whitener @ np.vstack([(y - design @ estimates) @ symmetric, instruments.T]) @ design)

    limits = np.append(np.full(design.shape[1] - 1, np.inf), _LIMIT)
    starts = (np.append(design[:, :-1].T @ (y - delta * design[:, -1]), delta) for delta in (-0.5, 0.0, 0.5))
    searches = (least_squares(moments, start, slopes, bounds=(-limits, limits)) for start in starts)
    return np.asarray(min(searches, key=lambda search: (_on_limit(search.x), search.cost)).x)
