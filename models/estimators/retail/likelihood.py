"""Maximum likelihood from several starts, with a penalty that holds a short sample's parameters together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.retail import model
from cyclescope.models.estimators.retail.calendar import WEEKS_A_YEAR
from cyclescope.models.estimators.retail.data import RetailData
from cyclescope.models.estimators.retail.model import Parameters, per_series
from cyclescope.models.estimators.retail.settings import RetailOptions
from cyclescope.models.kernels.statespace.score import score

_COMPLEX_STEP = 1e-20
_OPTIONS = {"maxiter": 600, "maxcor": 30}
_BOUND = 8.0  # spreads from the centre; keeps a variance from vanishing and a root from reaching one
_WALL = 100.0  # the penalty's curvature beyond the bound
_AXIS_VARIANCES = 1e-5, 1.0  # the least and the most, in squared spreads
_START_SPREAD = 0.7
_RULED_OUT = 1e12


@dataclass(frozen=True)
class Estimate:
    names: tuple[str, ...]
    free: Floats
    log_likelihood: float
    converged: bool
    iterations: int
    axes: Floats
    """Steps along which the objective bends about equally. On similar data a search along them is far shorter."""

    @property
    def parameters(self) -> Parameters:
        return Parameters.of(self.free)


@dataclass(frozen=True)
class _Maximum:
    distance: Floats
    loss: float
    converged: bool
    iterations: int
    axes: Floats


def estimate(
    data: RetailData,
    settings: RetailOptions,
    starts: int,
    random: np.random.Generator,
    earlier: Sequence[Estimate] = (),
    tolerance: float = 1e-9,
) -> Estimate:
    """The best of `starts` maxima, the first from the penalty's centre, and of one from each `earlier` estimate."""
    if not data.names:
        raise NotEnoughDataError(" ".join(["The retail index needs a usable daily or weekly series.", *data.notes]))
    centre, spread = _penalty(data, settings)
    moving = spread > 0

    def objective(distance: Floats) -> tuple[float, Floats]:
        beyond = distance - np.clip(distance, -_BOUND, _BOUND)
        sane = np.clip(distance, -2 * _BOUND, 2 * _BOUND)  # a trial step may go anywhere
        try:
            likelihood, gradient = likelihood_and_gradient(centre + spread * sane, data.values, data.turbulent)
        except (EstimationError, np.linalg.LinAlgError):
            return _RULED_OUT, distance
        shrinking, bounding = settings.shrinkage * distance, _WALL * beyond
        loss = float(shrinking @ distance + bounding @ beyond) / 2 - likelihood
        return loss, shrinking + bounding - gradient * spread * (sane == distance)

    points = [random.normal(0, _START_SPREAD * (start > 0), len(centre)) for start in range(starts)]
    points += [(_carried_over(old, data.names, centre) - centre) / np.where(moving, spread, 1) for old in earlier]
    axes = next((old.axes for old in earlier if old.names == data.names), np.eye(len(centre)))
    maxima = (_maximize(objective, np.clip(point * moving, -_BOUND, _BOUND), axes, tolerance) for point in points)
    best = min(maxima, key=lambda maximum: maximum.loss)
    if not best.loss < _RULED_OUT:
        raise EstimationError("The retail model has no finite likelihood at any start.")
    free = centre + spread * best.distance
    likelihood = likelihood_and_gradient(free, data.values, data.turbulent)[0]
    return Estimate(data.names, free, likelihood, best.converged, best.iterations, best.axes)


def _maximize(
    objective: Callable[[Floats], tuple[float, Floats]], start: Floats, axes: Floats, tolerance: float
) -> _Maximum:
    """Quasi-Newton steps along the axes, which then take in the curvature that was met."""

    def along_axes(steps: Floats) -> tuple[float, Floats]:
        loss, gradient = objective(start + axes @ steps)
        return loss, gradient @ axes

    options = _OPTIONS | {"ftol": tolerance}
    result = minimize(along_axes, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    variances, directions = np.linalg.eigh(axes @ result.hess_inv.todense() @ axes.T)
    learned = directions * np.sqrt(variances.clip(*_AXIS_VARIANCES))
    return _Maximum(start + axes @ result.x, float(result.fun), bool(result.success), int(result.nit), learned)


def likelihood_and_gradient(free: Floats, values: Floats, turbulent: np.ndarray) -> tuple[float, Floats]:
    """The score by the system's matrices, times their exact derivatives by the complex-step method."""
    by = score(model.state_space(Parameters.of(free), turbulent), values)
    if not np.isfinite(by.log_likelihood):
        raise EstimationError("These parameters rule the data out.")
    stepped = model.transition_equation(Parameters.of(free + 1j * _COMPLEX_STEP * np.eye(len(free))))
    parts = zip(stepped, (by.transition, by.state_covs, by.intercept), strict=True)
    gradient = np.sum([matrix.imag.reshape(len(free), -1) @ slope.ravel() for matrix, slope in parts], axis=0)
    return by.log_likelihood, gradient / _COMPLEX_STEP


def _penalty(data: RetailData, settings: RetailOptions) -> tuple[Floats, Floats]:
    """Each free parameter's centre and spread. A spread of zero fixes it."""
    weekly, census = data.values[:, :-1], data.values[:, -1]
    monthly_deviation, deviations = max(float(np.nanstd(census)), 0.01), np.nanstd(weekly, axis=0)
    centre, spread = np.zeros((2, model.FACTOR_SIZE + len(data.names) * model.SERIES_SIZE))
    spread[model.PARTIALS] = 0.5
    centre[model.MEAN], spread[model.MEAN] = np.nanmean(census) / 4, 0.2
    centre[model.LOG_SHOCK], spread[model.LOG_SHOCK] = np.log(monthly_deviation / 2), 1.0
    if data.turbulent.any():
        spread[model.LOG_SHOCK_RATIO], spread[model.LOG_NOISE_RATIO] = 1.0, 0.5

    centres, spreads = per_series(centre), per_series(spread)
    # Under a year of data cannot tell a series' own drift from a turn in sales.
    drifts = np.abs(np.nanmean(weekly, axis=0)) * (data.observed.sum(axis=0) >= WEEKS_A_YEAR)
    spreads[:, model.ALPHA] = np.maximum(np.where(data.is_spending, 0.1, 0.03 * deviations), drifts)
    centres[:, model.GAMMA] = data.is_spending
    spreads[:, model.GAMMA] = np.where(data.is_spending, 0.3, 2 * deviations / monthly_deviation)
    spreads[:, model.PSI] = 0.5
    centres[:, model.LOG_NOISE], spreads[:, model.LOG_NOISE] = np.log(0.7 * deviations), 1.0
    spreads[:, model.CORRELATION] = 0.5 * (settings.shocks == "correlated")
    return centre, spread


def _carried_over(earlier: Estimate, names: tuple[str, ...], centre: Floats) -> Floats:
    """The earlier estimate for these series; a new one starts at the centre."""
    free = centre.copy()
    free[: model.FACTOR_SIZE] = earlier.free[: model.FACTOR_SIZE]
    for column, name in enumerate(names):
        if name in earlier.names:
            per_series(free)[column] = per_series(earlier.free)[earlier.names.index(name)]
    return free
