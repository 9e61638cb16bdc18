"""The Diebold-Mariano test of equal accuracy, with the small-sample correction of Harvey, Leybourne and Newbold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from cyclescope.catalog.errors import InputError
from cyclescope.models.core.panel import Floats


@dataclass(frozen=True)
class AccuracyTest:
    """All NaN if the difference in loss never varies."""

    statistic: float
    """Negative if the first forecast is the more accurate."""
    p_value: float
    """Two-sided."""
    p_less: float
    """Against the alternative that the first forecast has the smaller loss."""
    p_greater: float


def diebold_mariano(errors: ArrayLike, other_errors: ArrayLike, horizon: int = 1, power: float = 2) -> AccuracyTest:
    """Compare the loss |error|^power of two forecasts made `horizon` periods ahead of the same targets.

    With d the difference in loss and V the sum of its autocovariances to lag `horizon` - 1, the statistic is
    mean(d) / sqrt(V / n) times sqrt((n + 1 - 2h + h(h - 1) / n) / n), against Student's t with n - 1 degrees of
    freedom. Where V is not positive, the autocovariances take Bartlett's weights.

    Args:
        errors: The first forecast's errors, in the order of the targets.
        other_errors: The second's.
        horizon: How many periods ahead the forecasts were made.
        power: 2 for squared loss and 1 for absolute loss.
    """
    first, second = _checked(errors, "errors"), _checked(other_errors, "other_errors")
    n = len(first)
    if len(second) != n:
        raise InputError(f"The two forecasts have {n} and {len(second)} errors; they must have the same targets.")
    if not isinstance(horizon, int | np.integer) or not 1 <= horizon < n:
        raise InputError(f"`horizon` must be a whole number from 1 to one less than the {n} errors, not {horizon}.")
    if not 0 < power < np.inf:
        raise InputError(f"`power` must be positive, not {power}.")
    scale = max(np.abs(first).max(), np.abs(second).max()) or 1.0
    difference = np.abs(first / scale) ** power - np.abs(second / scale) ** power
    if np.ptp(difference) <= 1e-14:
        return AccuracyTest(np.nan, np.nan, np.nan, np.nan)
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(difference.mean() * np.sqrt(correction * n / _long_run_variance(difference, horizon)))
    less, greater = float(stdtr(n - 1, statistic)), float(stdtr(n - 1, -statistic))
    return AccuracyTest(statistic, 2 * min(less, greater), less, greater)


def _long_run_variance(values: Floats, horizon: int) -> float:
    centred, n = values - values.mean(), len(values)
    autocovariances = np.array([centred[lag:] @ centred[: n - lag] / n for lag in range(horizon)])
    weights = np.append(1.0, np.full(horizon - 1, 2.0))
    if weights @ autocovariances <= 0:
        weights *= 1 - np.arange(horizon) / horizon
    return float(weights @ autocovariances)


def _checked(errors: ArrayLike, name: str) -> Floats:
    try:
        values = np.asarray(errors, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a sequence of numbers.") from None
    if values.ndim != 1:
        raise InputError(f"`{name}` must be one series, not an array of shape {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"`{name}` is missing or infinite at position {np.flatnonzero(~np.isfinite(values))[0]}.")
    return values
