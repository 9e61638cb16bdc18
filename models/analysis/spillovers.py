"""Dynamic spillovers between neighbours, by Chudik and Pesaran's cross-section augmented least squares."""

from typing import NamedTuple

import numpy as np

from cyclescope.models.core.panel import Floats

MINIMUM_PERIODS = 36
_QUORUM = 0.8  # the share of places that must be present for their mean to stand for the nation


class Spillover(NamedTuple):
    place: int
    estimate: float
    standard_error: float
    observations: int


def spillovers(growth: Floats, weights: Floats) -> list[Spillover]:
    """Each place's ψ, with White's error, in

        g[j, t] = c + φ g[j, t-1] + ψ (S g[t-1])[j] + δ0 mean(g[t]) + δ1 mean(g[t-1]) + u[j, t].

    `growth` is consecutive periods by places, with NaN for a gap. A place with too few periods is left out.
    """
    from statsmodels.regression.linear_model import OLS

    present, filled = np.isfinite(growth), np.nan_to_num(growth)
    mean = filled.sum(axis=1) / np.where(present.mean(axis=1) >= _QUORUM, present.sum(axis=1), np.nan)
    nearby = np.where(~present @ weights.T > 0, np.nan, filled @ weights.T)
    found = []
    for j, own in enumerate(growth.T):
        rows = np.column_stack([own[1:], nearby[:-1, j], own[:-1], mean[1:], mean[:-1], np.ones(len(own) - 1)])
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) >= MINIMUM_PERIODS and np.linalg.matrix_rank(rows[:, 1:]) == 5:
            fit = OLS(rows[:, 0], rows[:, 1:]).fit(cov_type="HC0")
            found.append(Spillover(j, float(fit.params[0]), float(fit.bse[0]), len(rows)))
    return found
