"""Draws for the weekly series and for the factor's own AR terms, given the factor. A vector runs along time."""

import math

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.structures import ORDER, Floats, Prior, WeeklySeries, Workspace
from cyclescope.models.kernels.autoregression import draw_coefficients, whitening_rows
from cyclescope.models.kernels.banded import draw_gaussian, factorize, solve
from cyclescope.models.kernels.random import RandomState, gamma, normal, uniform
from cyclescope.models.kernels.simd import WIDTH, Vector, load, spread, store, total


@part
def polynomial(rows: Floats) -> tuple[float, float, float, float]:
    """The AR terms with their signs turned."""
    return rows[ORDER, 1], rows[ORDER, 2], rows[ORDER, 3], rows[ORDER, 4]


@part
def shocks_from(terms: tuple[float, float, float, float], path: Floats, t: int) -> Vector:
    """The shocks of the eight weeks from t on, which must be the process's fifth week or later."""
    recent = load(path, t) + terms[0] * load(path, t - 1) + terms[1] * load(path, t - 2)
    return recent + terms[2] * load(path, t - 3) + terms[3] * load(path, t - 4)


@part
def shock_at(rows: Floats, path: Floats, first: int, t: int) -> float:
    """The shock of any one week, the four of the stationary start included."""
    known = min(t - first, ORDER)
    shock = 0.0
    for lag in range(known + 1):
        shock += rows[known, lag] * path[t - lag]
    return shock


@part
def fill_errors(weekly: WeeklySeries, row: int, factor: Floats, errors: Floats) -> None:
    values, loading = weekly.values[row], weekly.loadings[row]
    for t in range(0, len(errors), WIDTH):
        store(errors, t, load(values, t) - loading * load(factor, t))


@part
def shock_products(weekly: WeeklySeries, row: int, x: Floats, y: Floats) -> tuple[float, float]:
    """x'Ωx and x'Ωy, where Ω / σ² is the precision matrix of the row's errors."""
    rows, weights, first = weekly.whitening[row], weekly.weights[row], weekly.first[row]
    terms = polynomial(rows)
    own = cross = spread(0.0)
    for t in range(first + ORDER, weekly.stop[row], WIDTH):
        shock = shocks_from(terms, x, t)
        weighted = load(weights, t) * shock
        own, cross = own + weighted * shock, cross + weighted * shocks_from(terms, y, t)
    own_sum, cross_sum = total(own), total(cross)
    for t in range(first, first + ORDER):
        start = shock_at(rows, x, first, t)
        own_sum, cross_sum = own_sum + start * start, cross_sum + start * shock_at(rows, y, first, t)
    return own_sum, cross_sum


@part
def _lag_moments(path: Floats, weights: Floats, first: int, stop: int, moments: Floats) -> None:
    """The same sums as `autoregression.lag_moments`, five at a time."""
    for lag in range(ORDER + 1):
        m0 = m1 = m2 = m3 = m4 = spread(0.0)
        for t in range(first + ORDER, stop, WIDTH):
            x = load(weights, t) * load(path, t - lag)
            m0, m1, m2 = m0 + x * load(path, t), m1 + x * load(path, t - 1), m2 + x * load(path, t - 2)
            m3, m4 = m3 + x * load(path, t - 3), m4 + x * load(path, t - 4)
        for other, summed in enumerate((m0, m1, m2, m3, m4)):
            moments[lag, other] = total(summed)


@part
def _log_start_density(rows: Floats, path: Floats, first: int, variance: float) -> float:
    density = 0.0
    for known in range(ORDER):
        density += math.log(rows[known, 0]) - 0.5 * shock_at(rows, path, first, first + known) ** 2 / variance
    return density


@part
def _draw_ar_terms(
    random: RandomState, weekly: WeeklySeries, row: int, errors: Floats, prior: Prior, small: Floats
) -> None:
    """Propose from the regression on four lags; accept by the density of the first four weeks."""
    rows, first, variance = weekly.whitening[row], weekly.first[row], weekly.variances[row]
    moments, proposed, terms = small[:5], small[5:10], small[10, :ORDER]
    _lag_moments(errors, weekly.weights[row], first, weekly.stop[row], moments)
    for i in range(ORDER + 1):
        for j in range(ORDER + 1):
            moments[i, j] /= variance
    if not draw_coefficients(random, moments, prior.ar_mean[row], prior.ar_precision[row], terms):
        return
    whitening_rows(terms, proposed)
    before = _log_start_density(rows, errors, first, variance)
    if math.log(uniform(random)) < _log_start_density(proposed, errors, first, variance) - before:
        for i in range(ORDER + 1):
            for j in range(ORDER + 1):
                rows[i, j] = proposed[i, j]


@part
def draw_weekly_parameters(
    random: RandomState, weekly: WeeklySeries, factor: Floats, prior: Prior, work: Workspace
) -> None:
    errors = work.weeks[0]
    for row in range(len(weekly.first)):
        if row > 0:
            own, cross = shock_products(weekly, row, factor, weekly.values[row])
            precision = own / weekly.variances[row] + prior.loading_precision[row]
            mean = (cross / weekly.variances[row] + prior.loading_precision[row] * prior.loading_mean[row]) / precision
            weekly.loadings[row] = mean + normal(random) / math.sqrt(precision)
        fill_errors(weekly, row, factor, errors)
        _draw_ar_terms(random, weekly, row, errors, prior, work.small)
        if prior.variance_shape[row] < math.inf:
            scale = prior.variance_scale[row] + 0.5 * shock_products(weekly, row, errors, errors)[0]
            shape = prior.variance_shape[row] + 0.5 * (weekly.stop[row] - weekly.first[row])
            weekly.variances[row] = scale / gamma(random, shape)


@part
def _error_precision(weekly: WeeklySeries, row: int, early: int, late: int) -> float:
    """One element of the precision matrix of the row's errors."""
    first, element = weekly.first[row], 0.0
    for t in range(late, min(early + ORDER + 1, weekly.stop[row])):
        known = min(t - first, ORDER)
        weight = weekly.weights[row, t] if known == ORDER else 1.0
        element += weight * weekly.whitening[row, known, t - early] * weekly.whitening[row, known, t - late]
    return element / weekly.variances[row]


@part
def draw_gaps(random: RandomState, weekly: WeeklySeries, factor: Floats, scratch: Floats, noisy: bool) -> None:
    """Redraw all gaps together, or set them to their mean. Taken in order, their precision matrix is a band too."""
    gaps, values = weekly.gaps, weekly.values
    band, change = scratch[: ORDER + 1], scratch[ORDER + 1]
    for i in range(len(gaps)):
        row, week = gaps[i, 0], gaps[i, 1]
        for k in range(ORDER + 1):
            linked = k <= i and gaps[i - k, 0] == row
            band[k, i] = _error_precision(weekly, row, gaps[i - k, 1], week) if linked else 0.0
        change[i] = 0.0
        for t in range(max(week - ORDER, weekly.first[row]), min(week + ORDER + 1, weekly.stop[row])):
            error = values[row, t] - weekly.loadings[row] * factor[t]
            change[i] -= _error_precision(weekly, row, min(t, week), max(t, week)) * error
    if factorize(band):
        if noisy:
            draw_gaussian(random, band, change)
        else:
            solve(band, change)
        for i in range(len(gaps)):
            values[gaps[i, 0], gaps[i, 1]] += change[i]


@part
def extend_errors(
    random: RandomState, weekly: WeeklySeries, row: int, deviations: Floats, noise: float, errors: Floats
) -> None:
    """Continue the errors past both ends of the series; a stationary AR looks the same run backwards."""
    terms, size = polynomial(weekly.whitening[row]), noise * math.sqrt(weekly.variances[row])
    weeks = len(deviations) - ORDER
    for start, end, step in ((weekly.stop[row], weeks, 1), (weekly.first[row] - 1, -1, -1)):
        for t in range(start, end, step):
            value = size * deviations[t + ORDER] * normal(random) if size > 0.0 else 0.0
            for lag in range(ORDER, 0, -1):
                value -= terms[lag - 1] * errors[t - lag * step]
            errors[t] = value
