"""A first guess at the factor and its loadings, and scattered starts for the chains around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cyclescope.catalog.calendars import PERIODS_PER_YEAR
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.layout import Parameters
from cyclescope.models.estimators.weekly.structures import ORDER, Floats, Prior

_PERSISTENCE = 0.995
_ROUNDS = 50
_RIDGE = 0.05  # keeps the component finite in weeks where only weak series are observed


@dataclass(frozen=True)
class Component:
    """A rough factor, with a root mean square of one."""

    path: Floats
    loadings: Floats
    residuals: Floats
    """Weeks by series, at the panel's observations."""


def rough_component(panel: Panel, anchors: Sequence[int]) -> Component:
    """The mean of the anchor series or, without any, the first principal component.

    Straight lines join a series' observations. The sums are einsum's because those of BLAS, and so the
    whole chain, could depend on the thread count.
    """
    weeks, observed = np.arange(len(panel.periods)), np.isfinite(panel.values).T
    middles = [(weeks - (panel.spans(i) - 1) / 2)[known] for i, known in enumerate(observed)]
    lines = np.array(
        [np.interp(weeks, middles[i], panel.values[known, i], np.nan, np.nan) for i, known in enumerate(observed)]
    )
    covered, filled = np.isfinite(lines) * 1.0, np.nan_to_num(lines)
    if anchors:
        loadings = np.isin(np.arange(len(lines)), anchors) * 1.0
    else:
        loadings = np.linalg.eigh(np.einsum("it,jt->ij", filled, filled))[1][:, -1]
        loadings *= np.sign(loadings[np.abs(loadings).argmax()])
    for _ in range(1 if anchors else _ROUNDS):
        evidence = np.einsum("it,i->t", covered, loadings**2)
        path = np.einsum("it,i->t", filled, loadings) / (evidence + _RIDGE)
        path /= np.sqrt(np.mean(path[evidence > 0] ** 2))
        spread = np.einsum("it,t->i", covered, path**2)
        loadings = np.einsum("it,t->i", filled, path) / (spread + _RIDGE * len(weeks))
    residuals = panel.values.copy()
    for i, known in enumerate(observed):
        residuals[known, i] -= loadings[i] * np.interp(middles[i], weeks, path)
    return Component(path, loadings.astype(float), residuals)


def scattered_start(panel: Panel, component: Component, prior: Prior, rng: np.random.Generator) -> Parameters:
    """Scattered far more widely than any posterior, so that chains which end up agreeing mean something.

    Each error starts as an AR(1) that fits its residuals, as far as the prior allows.
    """
    count = len(panel.names)
    terms, variances = np.zeros((count, ORDER)), np.empty(count)
    for i, column in enumerate(component.residuals.T):
        residuals, window = column[np.isfinite(column)], 52 / PERIODS_PER_YEAR[panel.frequencies[i]]
        variance = np.mean(residuals**2) + 0.01
        correlation = np.clip(np.mean(residuals[1:] * residuals[:-1]) / variance, 0.2, 0.99)
        terms[i, 0] = correlation ** (1.5 / window if window > 1 else 1)
        reach = 3 / np.sqrt(prior.ar_precision[i + 1, 0])
        terms[i, 0] = np.clip(terms[i, 0], prior.ar_mean[i + 1, 0] - reach, prior.ar_mean[i + 1, 0] + reach)
        variances[i] = variance * (1 - terms[i, 0] ** 2)
    loadings = component.loadings * rng.lognormal(0, 0.3, count) + rng.normal(0, 0.1, count)
    stationary = 1 - _PERSISTENCE**2
    factor_variance = 1.0 if np.isinf(prior.variance_shape[0]) else stationary * rng.lognormal(0, 0.3)
    loadings *= np.sqrt(stationary / factor_variance)
    return Parameters(
        np.array([_PERSISTENCE, 0, 0, 0]),
        np.array(factor_variance),
        loadings,
        terms,
        variances * rng.lognormal(0, 0.3, count),
    )
