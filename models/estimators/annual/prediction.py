"""The factor from other data, with the parameters and volatilities held at their posterior means."""

import numpy as np
from scipy.linalg import solve_triangular

from cyclescope.models.estimators.annual.model import Floats, lay_out
from cyclescope.models.estimators.annual.sampler import Draws


class FixedModel:
    """Arrays have the rows and columns of `model`."""

    def __init__(self, fitted: Floats, chains: list[Draws]) -> None:
        """`fitted` is years by series, not standardized."""
        self.means, self.deviations = np.nanmean(fitted, axis=0), np.nanstd(fitted, axis=0)
        self.loadings = np.mean([chain.loadings.mean(axis=0) for chain in chains], axis=0)
        self.ar = np.mean([chain.ar for chain in chains], axis=0)
        self.shocks = np.exp(np.mean([chain.log_deviation[0] for chain in chains], axis=0))
        self.lags = self.ar.shape[1]
        data = lay_out(fitted, self.lags)
        self.first, self.stop = data.first, data.stop
        self._covariances: dict[tuple[int, int], Floats] = {}

    def factor(self, values: Floats) -> Floats:
        """Its mean in each year of `values`, which start with the fit and may run on past it."""
        years = len(values)
        precision, right_side = np.linalg.inv(self._covariance(0, years)), np.zeros(years)
        for row, column in enumerate(((values - self.means) / self.deviations).T, 1):
            seen = np.flatnonzero(np.isfinite(column))
            own = np.linalg.inv(self._covariance(row, years)[np.ix_(seen, seen)])
            precision[np.ix_(seen, seen)] += self.loadings[row] ** 2 * own
            right_side[seen] += self.loadings[row] * own @ column[seen]
        return np.asarray(np.linalg.solve(precision, right_side))

    def _covariance(self, row: int, years: int) -> Floats:
        """Of f or one u. Past the row's last observation, its volatility stays where it was."""
        if (row, years) not in self._covariances:
            time = np.arange(self.lags + years)
            has_shock = time >= self.first[row]
            lagged = sum(term * np.eye(len(time), k=-lag) for lag, term in enumerate(self.ar[row], 1))
            sizes = np.where(has_shock, self.shocks[row, np.minimum(time, self.stop[row] - 1)], 1.0)
            whitening = np.eye(len(time)) - has_shock[:, None] * lagged
            paths = solve_triangular(whitening, np.diag(sizes), lower=True)[self.lags :]
            self._covariances[row, years] = paths @ paths.T
        return self._covariances[row, years]
