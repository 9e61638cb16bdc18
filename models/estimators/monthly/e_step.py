"""The exact likelihood, the smoothed factor and the score, without a state vector.

Given the factor the series are independent. Quasi-differencing one, z[j] = y[j] - ρ^gap y[j-1], leaves an
error whose covariance Ω has at most two bands, and a signal B f that spans at most three periods. So

    K = | Q  B' |      Q: the factor's prior precision, plus the monthly series' share
        | B  -Ω |      B, Ω: the slower series

is narrow once its rows are in order of time. One factorization gives the likelihood and the smoothed
factor, and the entries of K⁻¹ inside the skyline give every moment that the M-step needs. Eight annual
series would take a Kalman filter 207 states.

`theta` has a row (loading, persistence, noise) for each series and a last row (1, persistence, 1) for the
factor. Noise is the variance of the quasi-differenced error, which data pin down better than a monthly shock.
"""

import math

import numpy as np

from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.layout import Layout, Workspace
from cyclescope.models.kernels.compiled import fast_kernel
from cyclescope.models.kernels.skyline import factorize, invert, solve

LOADING, PERSISTENCE, NOISE = 0, 1, 2
_POWER, _POWER_SLOPE, _COV, _COV_SLOPE = 0, 1, 2, 3
_LOG_TWO_PI = math.log(2 * math.pi)


@fast_kernel
def tabulate(layout: Layout, i: int, rho: float, table: Floats) -> tuple[float, float]:
    """Fill one series' table. Returns its noise for unit shocks, and the derivative of the log of that."""
    length, bandwidth, products = layout.error_lengths[i], layout.bandwidths[i], layout.error_products
    table[_POWER, 0], table[_POWER_SLOPE, 0] = 1.0, 0.0
    for h in range(1, bandwidth + length):
        previous = table[_POWER, h - 1] if abs(table[_POWER, h - 1]) > 1e-100 else 0.0  # no subnormals
        table[_POWER, h], table[_POWER_SLOPE, h] = rho * previous, h * previous
    variance = 1.0 / (1.0 - rho * rho)
    for h in range(length):
        total, slope = 0.0, 0.0
        for k in range(1 - length, length):
            total += products[i, abs(k)] * table[_POWER, abs(h + k)]
            slope += products[i, abs(k)] * table[_POWER_SLOPE, abs(h + k)]
        table[_COV, h] = variance * total
        table[_COV_SLOPE, h] = variance * (slope + 2.0 * rho * variance * total)
    last, last_slope = table[_COV, length - 1], table[_COV_SLOPE, length - 1]
    for h in range(length, bandwidth + 1):
        beyond = h - length + 1
        table[_COV, h] = last * table[_POWER, beyond]
        table[_COV_SLOPE, h] = last_slope * table[_POWER, beyond] + last * table[_POWER_SLOPE, beyond]
    span = layout.spans[i]
    noise, slope = _error_cov(table, span, 0, span, 0)
    return noise, slope / noise


@fast_kernel
def _error_cov(table: Floats, t: int, t_before: int, s: int, s_before: int) -> tuple[float, float]:
    """The covariance, and its derivative in ρ, of the quasi-differenced errors of months t ≥ s.

    A series' first observation has itself as the one before, and is not differenced.
    """
    p, q = table[_POWER, t - t_before] * (t > t_before), table[_POWER, s - s_before] * (s > s_before)
    dp, dq = table[_POWER_SLOPE, t - t_before], table[_POWER_SLOPE, s - s_before]
    a, b, c, d = t - s, abs(t_before - s), t - s_before, t_before - s_before
    cov = table[_COV, a] - p * table[_COV, b] - q * table[_COV, c] + p * q * table[_COV, d]
    slope = table[_COV_SLOPE, a] - p * table[_COV_SLOPE, b] - q * table[_COV_SLOPE, c]
    slope += p * q * table[_COV_SLOPE, d] - dp * table[_COV, b] - dq * table[_COV, c]
    return cov, slope + (dp * q + p * dq) * table[_COV, d]


@fast_kernel
def _add_monthly(layout: Layout, values: Floats, i: int, loading: float, shock: float, work: Workspace) -> float:
    """Add a monthly series to Q and to the right-hand side; return its own terms of the deviance."""
    table, matrix, right = work.tables[i], work.matrix, work.solution
    months, rows, offset, start = layout.months, layout.rows, layout.offset, layout.starts[i]
    deviance, gap, phi, weight, log_variance = 0.0, -1, 0.0, 0.0, 0.0
    for j in range(start, layout.starts[i + 1]):
        before = max(j - 1, start)
        if months[j] - months[before] != gap:
            gap = months[j] - months[before]
            phi = table[_POWER, gap] * (gap > 0)
            weight = 1.0 / (shock * table[_COV, 0] * (1.0 - phi * phi))
            log_variance = -math.log(weight)
        z, now, then = values[j] - phi * values[before], rows[j], rows[before]
        precision, row = loading * loading * weight, np.int64(offset[now])
        matrix[row + now] += precision
        matrix[row + then] -= precision * phi
        matrix[np.int64(offset[then]) + then] += precision * phi * phi
        right[now] += loading * weight * z
        right[then] -= loading * weight * z * phi
        deviance += log_variance + weight * z * z
    return deviance


@fast_kernel
def _add_low_frequency(layout: Layout, values: Floats, i: int, loading: float, shock: float, work: Workspace) -> None:
    """Write a low-frequency series' rows of B, Ω and the right-hand side."""
    table, matrix, weights = work.tables[i], work.matrix, layout.factor_weights[i]
    months, rows, factor_rows, start = layout.months, layout.rows, layout.factor_rows, layout.starts[i]
    for j in range(start, layout.starts[i + 1]):
        before = max(j - 1, start)
        t, t_before, row = months[j], months[before], np.int64(layout.offset[rows[j]])
        phi = table[_POWER, t - t_before] * (t > t_before)
        work.solution[rows[j]] = values[j] - phi * values[before]
        for k in range(layout.factor_lengths[i]):
            matrix[row + factor_rows[t - k]] += loading * weights[k]
            matrix[row + factor_rows[t_before - k]] -= loading * weights[k] * phi
        for other in range(max(j - layout.bands[i], start), j + 1):
            cov, _ = _error_cov(table, t, t_before, months[other], months[max(other - 1, start)])
            matrix[row + rows[other]] = -shock * cov


@fast_kernel
def likelihood(layout: Layout, values: Floats, theta: Floats, work: Workspace) -> float:
    """The log likelihood. Leaves the smoothed factor in `work.solution`."""
    for entry in range(len(work.matrix)):
        work.matrix[entry] = 0.0
    for entry in range(len(work.solution)):
        work.solution[entry] = 0.0
    deviance = _LOG_TWO_PI * layout.starts[-2]
    for i in range(len(theta)):
        work.units[i, 0], work.units[i, 1] = tabulate(layout, i, theta[i, PERSISTENCE], work.tables[i])
        shock = theta[i, NOISE] / work.units[i, 0]
        if layout.spans[i] == 1:
            deviance += _add_monthly(layout, values, i, theta[i, LOADING], shock, work)
        else:
            _add_low_frequency(layout, values, i, theta[i, LOADING], shock, work)
    deviance += factorize(layout.first, layout.offset, work.matrix, work.inverse_pivots)
    deviance -= solve(layout.first, layout.offset, work.matrix, work.inverse_pivots, work.solution)
    return -0.5 * deviance


@fast_kernel
def _score_monthly(layout: Layout, values: Floats, i: int, loading: float, shock: float, work: Workspace) -> None:
    table, inverse, factor = work.tables[i], work.inverse, work.solution
    months, rows, offset, start = layout.months, layout.rows, layout.offset, layout.starts[i]
    by_loading, by_rho, by_variance, information = 0.0, 0.0, 0.0, 0.0
    gap, phi, phi_slope, weight, log_slope = -1, 0.0, 0.0, 0.0, 0.0
    for j in range(start, layout.starts[i + 1]):
        before = max(j - 1, start)
        if months[j] - months[before] != gap:
            gap = months[j] - months[before]
            phi, phi_slope = table[_POWER, gap] * (gap > 0), table[_POWER_SLOPE, gap]
            weight = 1.0 / (shock * table[_COV, 0] * (1.0 - phi * phi))
            log_slope = table[_COV_SLOPE, 0] / table[_COV, 0] - 2.0 * phi * phi_slope / (1.0 - phi * phi)
        now, then = rows[j], rows[before]
        cross, past = inverse[np.int64(offset[now]) + then], inverse[np.int64(offset[then]) + then]
        signal = factor[now] - phi * factor[then]
        variance = inverse[np.int64(offset[now]) + now] - 2.0 * phi * cross + phi * phi * past
        error = values[j] - phi * values[before] - loading * signal
        excess = 0.5 * (weight * (error * error + loading * loading * variance) - 1.0)
        lagged = error * (values[before] - loading * factor[then]) + loading * loading * (cross - phi * past)
        by_loading += weight * (error * signal - loading * variance)
        by_rho += excess * log_slope + weight * lagged * phi_slope
        by_variance += excess
        information += weight * (signal * signal + variance)
    work.scores[i, LOADING], work.scores[i, PERSISTENCE], work.scores[i, NOISE] = (
        by_loading,
        by_rho,
        by_variance,
    )
    work.loading_information[i] = information


@fast_kernel
def _score_low_frequency(layout: Layout, values: Floats, i: int, loading: float, shock: float, work: Workspace) -> None:
    """From d log L = x'd(right) - tr((K⁻¹ + x x') dK) / 2, where x is the solution."""
    table, inverse, x, weights = work.tables[i], work.inverse, work.solution, layout.factor_weights[i]
    months, rows, factor_rows, start = layout.months, layout.rows, layout.factor_rows, layout.starts[i]
    by_loading, by_rho, by_variance, information = 0.0, 0.0, 0.0, 0.0
    pivot_1, pivot_2, link, white_1, white_2 = 1.0, 1.0, 0.0, 0.0, 0.0  # the tail of Ω's own L D L'
    for j in range(start, layout.starts[i + 1]):
        before = max(j - 1, start)
        t, t_before, row, own = months[j], months[before], np.int64(layout.offset[rows[j]]), x[rows[j]]
        phi = table[_POWER, t - t_before] * (t > t_before)
        mean, mean_before, cov, cov_before = 0.0, 0.0, 0.0, 0.0
        for k in range(layout.factor_lengths[i]):
            now, then = factor_rows[t - k], factor_rows[t_before - k]
            mean, mean_before = mean + weights[k] * x[now], mean_before + weights[k] * x[then]
            cov, cov_before = (
                cov + weights[k] * inverse[row + now],
                cov_before + weights[k] * inverse[row + then],
            )
        signal, variance = mean - phi * mean_before, cov - phi * cov_before
        by_loading -= variance + own * signal
        by_phi = loading * (cov_before + own * mean_before) - own * values[before]
        by_rho += by_phi * table[_POWER_SLOPE, t - t_before]
        omega_0, omega_1, omega_2 = 0.0, 0.0, 0.0
        for other in range(max(j - layout.bands[i], start), j + 1):
            omega, slope = _error_cov(table, t, t_before, months[other], months[max(other - 1, start)])
            moment = shock * (inverse[row + rows[other]] + own * x[rows[other]]) * (0.5 if other == j else 1.0)
            by_rho, by_variance = by_rho + moment * slope, by_variance + moment * omega
            omega_0, omega_1, omega_2 = shock * omega, omega_0, omega_1
        far, near = omega_2 / pivot_2, (omega_1 - omega_2 * link) / pivot_1
        pivot_1, pivot_2, link = omega_0 - near * near * pivot_1 - far * omega_2, pivot_1, near
        white_1, white_2 = signal - near * white_1 - far * white_2, white_1
        information += white_1 * white_1 / pivot_1 + (variance / loading if loading != 0.0 else 0.0)
    work.scores[i, LOADING], work.scores[i, PERSISTENCE], work.scores[i, NOISE] = (
        by_loading,
        by_rho,
        by_variance,
    )
    work.loading_information[i] = information


@fast_kernel
def score(layout: Layout, values: Floats, theta: Floats, work: Workspace) -> None:
    """After `likelihood` at the same `theta`: fill the inverse, the scores and the loadings' information."""
    invert(layout.first, layout.offset, work.matrix, work.inverse_pivots, work.inverse)
    for i in range(len(theta)):
        shock = theta[i, NOISE] / work.units[i, 0]
        if layout.spans[i] == 1:
            _score_monthly(layout, values, i, theta[i, LOADING], shock, work)
        else:
            _score_low_frequency(layout, values, i, theta[i, LOADING], shock, work)
