"""The factor from other data, with the parameters and volatilities held at their posterior means."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from cyclescope.models.estimators.annual.model import Floats, lay_out
from cyclescope.models.estimators.annual.sampler import Draws


@dataclass(frozen=True)
class FixedModel:
    """Arrays have the rows and columns of `model`, where the countercyclical series are turned over."""

    means: Floats
    deviations: Floats
    """Negative for the series that are turned over."""
    loadings: Floats
    ar: Floats
    shocks: Floats
    first: NDArray[np.int64]
    stop: NDArray[np.int64]

    @classmethod
    def of(cls, fitted: Floats, signs: Floats, chains: list[Draws]) -> "FixedModel":
        """`fitted` is years by series, as the user gave them."""
        data = lay_out(fitted, chains[0].ar.shape[1])
        return cls(
            means=np.nanmean(fitted, axis=0),
            deviations=signs * np.nanstd(fitted, axis=0),
            loadings=np.mean([chain.loadings.mean(axis=0) for chain in chains], axis=0),
            ar=np.mean([chain.ar for chain in chains], axis=0),
            shocks=np.exp(np.mean([chain.log_deviation[0] for chain in chains], axis=0)),
            first=data.first,
            stop=data.stop,
        )

    def smooth(self, values: Floats) -> tuple[Floats, Floats]:
        """Each series' part in the factor's mean, and the factor's variance, in each year of `values`.

        They start with the fit, and may run on past it.
        """
        years = len(values)
        precision, right_sides = np.linalg.inv(self._covariance(0, years)), np.zeros(values.shape)
        for row, column in enumerate(((values - self.means) / self.deviations).T, 1):
            seen = np.flatnonzero(np.isfinite(column))
            own = np.linalg.inv(self._covariance(row, years)[np.ix_(seen, seen)])
            precision[np.ix_(seen, seen)] += self.loadings[row] ** 2 * own
            right_sides[seen, row - 1] = self.loadings[row] * own @ column[seen]
        covariance = np.linalg.inv(precision)
        return covariance @ right_sides, np.diag(covariance)

    def _covariance(self, row: int, years: int) -> Floats:
        """Of f or one u. Past the row's last observation, its volatility stays where it was."""
        lags = self.ar.shape[1]
        time = np.arange(lags + years)
        has_shock = time >= self.first[row]
        lagged = sum(term * np.eye(len(time), k=-lag) for lag, term in enumerate(self.ar[row], 1))
        sizes = np.where(has_shock, self.shocks[row, np.minimum(time, self.stop[row] - 1)], 1.0)
        paths = solve_triangular(np.eye(len(time)) - has_shock[:, None] * lagged, np.diag(sizes), lower=True)[lags:]
        return np.asarray(paths @ paths.T)
