"""The compiled maximization of the likelihood: EM steps, over-relaxed or plain, and quasi-Newton steps.

A step is taken only if it raises the likelihood. Steps are made in free coordinates, with
persistence = middle + half-width × sin(x) and noise = floor + x², so that no step leaves the bounds and a
maximum on a bound is as easy to reach as any other.
"""

import math
from typing import NamedTuple

import numpy as np

from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.e_step import LOADING, NOISE, PERSISTENCE, likelihood, score, tabulate
from cyclescope.models.estimators.monthly.layout import Layout, Workspace
from cyclescope.models.kernels.compiled import kernel

_HALVINGS = 25


class Bounds(NamedTuple):
    """For each series and then the factor."""

    lowest: Floats
    highest: Floats
    """Of the persistence."""
    noise_floors: Floats


@kernel
def _free(theta: Floats, bounds: Bounds, margin: float, x: Floats) -> None:
    """Keeps `margin` inside the bounds, since on them the free coordinates have no slope."""
    for i in range(len(theta)):
        middle, half = (bounds.highest[i] + bounds.lowest[i]) / 2, (bounds.highest[i] - bounds.lowest[i]) / 2
        floor = bounds.noise_floors[i]
        x[3 * i + LOADING] = theta[i, LOADING]
        x[3 * i + PERSISTENCE] = math.asin(min(max((theta[i, PERSISTENCE] - middle) / half, margin - 1), 1 - margin))
        x[3 * i + NOISE] = math.sqrt(max(theta[i, NOISE] - floor, 10 * margin * floor))


@kernel
def _bound(x: Floats, bounds: Bounds, theta: Floats) -> None:
    for i in range(len(theta)):
        middle, half = (bounds.highest[i] + bounds.lowest[i]) / 2, (bounds.highest[i] - bounds.lowest[i]) / 2
        theta[i, LOADING] = x[3 * i + LOADING]
        theta[i, PERSISTENCE] = middle + half * math.sin(x[3 * i + PERSISTENCE])
        theta[i, NOISE] = bounds.noise_floors[i] + x[3 * i + NOISE] * x[3 * i + NOISE]
    theta[-1, LOADING], theta[-1, NOISE] = 1.0, 1.0


@kernel
def _m_step(layout: Layout, theta: Floats, work: Workspace, target: Floats) -> None:
    """Bańbura and Modugno's updates of each AR(1), with its smoothed sums of squares read off the score.

    The loading is the generalized least-squares one given the factor alone. Theirs also conditions on the
    error, which leaves it no room to move.
    """
    for i in range(len(theta)):
        rho, scores = theta[i, PERSISTENCE], work.scores[i]
        months = layout.months[layout.starts[i + 1] - 1] - layout.months[layout.starts[i]]
        months += layout.error_lengths[i]
        # Sums over the months, in units of the shock variance: shock², shock × lag and lag².
        squares = months + 2 * scores[NOISE]
        lags = max((squares + 2 * rho * scores[PERSISTENCE]) / (1 - rho * rho), 0.1 * months)
        step = scores[PERSISTENCE] / lags
        growth = max(squares - lags * step * step, 0.1 * squares) / months
        target[i, LOADING] = theta[i, LOADING] + scores[LOADING] / max(work.loading_information[i], 1e-8)
        target[i, PERSISTENCE] = min(max(rho + step, (rho - 1) / 2), (rho + 1) / 2)
        unit, _ = tabulate(layout, i, target[i, PERSISTENCE], work.tables[i])
        target[i, NOISE] = theta[i, NOISE] / work.units[i, 0] * growth * unit


@kernel
def _gradient(x: Floats, theta: Floats, bounds: Bounds, work: Workspace, gradient: Floats) -> None:
    for i in range(len(theta)):
        scores, half = work.scores[i], (bounds.highest[i] - bounds.lowest[i]) / 2
        by_rho = scores[PERSISTENCE] - scores[NOISE] * work.units[i, 1]
        gradient[3 * i + LOADING] = scores[LOADING]
        gradient[3 * i + PERSISTENCE] = by_rho * half * math.cos(x[3 * i + PERSISTENCE])
        gradient[3 * i + NOISE] = scores[NOISE] / theta[i, NOISE] * 2 * x[3 * i + NOISE]
    gradient[-3 + LOADING], gradient[-3 + NOISE] = 0.0, 0.0


@kernel
def _guess_covariance(layout: Layout, theta: Floats, work: Workspace, covariance: Floats) -> None:
    """A diagonal first inverse Hessian: roughly each estimate's variance if the factor were known."""
    for i in range(len(covariance)):
        for j in range(len(covariance)):
            covariance[i, j] = 0.0
    for i in range(len(theta)):
        count = layout.starts[i + 1] - layout.starts[i]
        covariance[3 * i + LOADING, 3 * i + LOADING] = 1 / max(work.loading_information[i], 1e-2)
        covariance[3 * i + PERSISTENCE, 3 * i + PERSISTENCE] = math.sqrt(layout.spans[i]) / count
        covariance[3 * i + NOISE, 3 * i + NOISE] = theta[i, NOISE] / (2 * count)


@kernel
def _multiply(matrix: Floats, vector: Floats, out: Floats) -> float:
    """out <- M v; returns v'M v."""
    quadratic = 0.0
    for i in range(len(vector)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] = total
        quadratic += total * vector[i]
    return quadratic


@kernel
def _learn_curvature(covariance: Floats, moved: Floats, fall: Floats, scratch: Floats) -> None:
    """The BFGS update from a move and the fall in the gradient along it."""
    along = 0.0
    for i in range(len(moved)):
        along += moved[i] * fall[i]
    quadratic = _multiply(covariance, fall, scratch)
    if not along > 1e-8 * quadratic:
        return
    for i in range(len(moved)):
        for j in range(len(moved)):
            both = moved[i] * moved[j] * (1 + quadratic / along)
            covariance[i, j] += (both - moved[i] * scratch[j] - scratch[i] * moved[j]) / along


@kernel
def _try(
    layout: Layout,
    values: Floats,
    bounds: Bounds,
    x: Floats,
    direction: Floats,
    length: float,
    trial: Floats,
    theta: Floats,
    work: Workspace,
) -> float:
    for i in range(len(x)):
        trial[i] = x[i] + length * direction[i]
    _bound(trial, bounds, theta)
    return likelihood(layout, values, theta, work)


@kernel
def optimize(
    layout: Layout,
    values: Floats,
    bounds: Bounds,
    theta: Floats,
    work: Workspace,
    em_steps: int,
    relaxation: float,
    tolerance: float,
    path: Floats,
) -> tuple[int, bool]:
    """Move `theta` uphill, and leave the E-step at the result in `work`.

    The first `em_steps` steps are EM steps, each `relaxation` times longer than the last until one fails
    (Salakhutdinov and Roweis); the rest are BFGS steps. `path` receives the likelihood at the start and
    after each step. Returns the number of steps, and whether they stopped gaining `tolerance`.
    """
    size = 3 * len(theta)
    x, trial, direction = np.zeros(size), np.zeros(size), np.zeros(size)
    gradient, fall, scratch = np.zeros(size), np.zeros(size), np.zeros(size)
    target, covariance = np.zeros((len(theta), 3)), np.zeros((size, size))
    _free(theta, bounds, 1e-3, x)
    path[0] = _try(layout, values, bounds, x, direction, 0.0, trial, theta, work)
    score(layout, values, theta, work)
    steps, stretch, quiet, expected, fresh = 0, 1.0, 0, 0.0, True
    while quiet < 2 and steps < len(path) - 1 and math.isfinite(path[steps]):
        is_em = steps < em_steps
        if is_em:
            _m_step(layout, theta, work, target)
            _free(target, bounds, 1e-6, direction)
            _free(theta, bounds, 0.0, x)
            for i in range(size):
                direction[i] -= x[i]
        else:
            if fresh:
                _guess_covariance(layout, theta, work, covariance)
            _gradient(x, theta, bounds, work, gradient)
            expected = _multiply(covariance, gradient, direction)
            stretch = 1.0
            for i in range(len(theta)):
                stretch = min(stretch, 0.5 / (abs(direction[3 * i + PERSISTENCE]) + 1e-12))
        value = -math.inf
        for _ in range(_HALVINGS):
            value = _try(layout, values, bounds, x, direction, stretch, trial, theta, work)
            if value > path[steps]:
                break
            stretch = 1.0 if stretch > 1.0 else stretch / 2
        stuck = not value > path[steps]
        if stuck:
            value = _try(layout, values, bounds, x, direction, 0.0, trial, theta, work)
        score(layout, values, theta, work)
        if stuck:
            if is_em:
                em_steps = 0  # on a bound, the M-step need not point uphill
            elif fresh:
                return steps, expected < 100 * tolerance
            fresh = True
            continue
        if not is_em:
            _gradient(trial, theta, bounds, work, fall)
            for i in range(size):
                direction[i], fall[i] = trial[i] - x[i], gradient[i] - fall[i]
            _learn_curvature(covariance, direction, fall, scratch)
            fresh = False
        for i in range(size):
            x[i] = trial[i]
        quiet = quiet + 1 if max(value - path[steps], expected / 2) < tolerance else 0
        steps, stretch = steps + 1, max(stretch * relaxation, 1.0)
        path[steps] = value
    return steps, quiet == 2
