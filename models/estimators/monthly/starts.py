"""Starting values from a ragged panel: a principal component, then least squares."""

import numpy as np

from cyclescope.models.core.aggregation import aggregation_weights
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.problem import Problem


def principal_component(problem: Problem, smoothing: int) -> Floats:
    """The first component of the series, each spread over its months and averaged over `smoothing` more.

    Smoothing hides short-lived noise, so different widths lead to different local maxima.
    """
    spread, seen = np.zeros(problem.data.shape), np.zeros(problem.data.shape)
    for i, span in enumerate(problem.spans):
        on_factor, _ = aggregation_weights(span, problem.aggregation)
        window = np.convolve(on_factor, np.ones(smoothing))
        months = slice(len(window) - 1 - smoothing // 2, len(window) - 1 - smoothing // 2 + len(spread))
        cover = np.convolve(problem.observed[:, i], window)[months]
        total = np.convolve(np.nan_to_num(problem.data[:, i]), window)[months]
        seen[:, i] = cover > 0
        spread[:, i] = total / np.maximum(cover, 1e-12)
    spread /= np.sqrt((spread**2).sum(axis=0) / seen.sum(axis=0)) + 1e-12
    correlations = spread.T @ spread / np.maximum(seen.T @ seen, 24)
    direction = np.linalg.eigh(correlations)[1][:, -1]
    return np.asarray(spread @ direction / (seen @ direction**2 + 0.1))


def start_from(problem: Problem, proxy: Floats) -> Floats:
    """The `theta` that least squares gives if the proxy is taken for the factor."""
    persistence = float(np.clip(autoregression(proxy, 1)[0], -0.5, 0.95))
    proxy = proxy / (np.sqrt(np.mean(proxy**2) * (1 - persistence**2)) + 1e-12)
    rows = []
    for series, signal, span in zip(problem.data.T, signals(problem, proxy).T, problem.spans, strict=True):
        seen = ~np.isnan(series)
        loading = series[seen] @ signal[seen] / (signal[seen] @ signal[seen] + 1e-12)
        slope, noise = autoregression(series - loading * signal, span)
        if span > 1 and problem.aggregation == "growth":
            slope -= 0.2  # the triangles of neighbouring periods overlap
        rho = float(np.clip(slope, -0.5 if span == 1 else 0.01, 0.9))
        floor = 0.1 * autoregression(series, span)[1]
        rows.append([loading, np.sign(rho) * abs(rho) ** (1 / span), max(noise, floor)])
    return np.array([*rows, [1.0, persistence, 1.0]])


def signals(problem: Problem, factor: Floats) -> Floats:
    """Months by series: the factor as each series aggregates it, with zeros before its first month."""
    by_span = {
        span: np.convolve(factor, aggregation_weights(span, problem.aggregation)[0])[: len(factor)]
        for span in set(problem.spans)
    }
    return np.column_stack([by_span[span] for span in problem.spans])


def autoregression(series: Floats, span: int) -> tuple[float, float]:
    """The slope on the period before, and the variance that is left, of a series with mean zero."""
    now, before = series[span:], series[:-span]
    paired = ~np.isnan(now + before)
    now, before, variance = now[paired], before[paired], float(np.nanmean(series**2))
    if len(now) < 4:
        return 0.0, variance
    slope = float(now @ before / (before @ before + 1e-12))
    return slope, max(float(np.mean((now - slope * before) ** 2)), 1e-4 * variance)
