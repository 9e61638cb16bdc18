"""The index in one week from other data, with all that was estimated held fixed."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl
from scipy.linalg import cho_factor, cho_solve
from scipy.signal import lfilter, lfiltic

from cyclescope.catalog.calendars import Frequency, period_of, period_reported, periods_within
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.result import Scale
from cyclescope.models.estimators.weekly.layout import Parameters
from cyclescope.models.estimators.weekly.structures import ORDER, Floats, Integers

NEAREST: dict[Frequency, int] = {"weekly": 52, "monthly": 18, "quarterly": 12, "annual": 6}
"""How many of a series' observations count. Those further from the week have next to no weight."""

_DRAWS = 16
_LAG_STEP = 4096
_JITTER = 1e-9


class Predictor:
    """Equation 11 on each series' expected value in a week, at a common volatility of one."""

    def __init__(self, panel: Panel, standardization: Mapping[str, Scale], draws: Parameters) -> None:
        self._panel, self._standardization, self._draws = panel, standardization, draws
        self._loadings = np.median(draws.loadings, axis=(0, 1))
        self._tables: dict[int, Floats] = {}

    def __call__(self, rows: pl.DataFrame, day: date) -> float:
        """From long rows (`variable`, `date`, `value`) in the series' own units."""
        series, first, stop, values = self._nearest_observations(rows, day)
        if not len(values):
            return 0.0
        lags = _LAG_STEP * (int(max(stop.max(), 1) - min(first.min(), 0)) // _LAG_STEP + 1)
        if lags not in self._tables:
            self._tables[lags] = _summed_autocovariances(self._draws, lags)
        (factor, *errors), loadings = self._tables[lags], self._loadings
        weights = loadings / np.sum(loadings**2)
        # The week itself goes first. Series share their periods, so the factor needs few rows.
        spans, place = np.unique(np.column_stack([np.r_[0, first], np.r_[1, stop]]), axis=0, return_inverse=True)
        exposures = np.r_[1.0, loadings[series]]
        joint = _covariance(factor, *spans.T)[place][:, place] * np.outer(exposures, exposures)
        with_index, covariance = joint[0, 1:], joint[1:, 1:]
        for i in np.unique(series):
            own = slice(*np.searchsorted(series, [i, i + 1]))
            error = _covariance(errors[i], np.r_[0, first[own]], np.r_[1, stop[own]])
            with_index[own] += weights[i] * error[0, 1:]
            covariance[own, own] += error[1:, 1:]
        covariance[np.diag_indices(len(values))] *= 1 + _JITTER
        solved = cho_solve(cho_factor(covariance, check_finite=False), values, check_finite=False)
        return float(with_index @ solved)

    def _nearest_observations(self, rows: pl.DataFrame, day: date) -> tuple[Integers, Integers, Integers, Floats]:
        """For each: its series, first week and the week after its last (the day's is 0), and standardized value."""
        week = period_of(np.array([day], "datetime64[D]"), "weekly")[0]
        by_name = rows.select("variable", "date", "value").partition_by("variable", as_dict=True)
        found = [np.zeros((4, 0))]
        for i, (name, frequency) in enumerate(zip(self._panel.names, self._panel.frequencies, strict=True)):
            if (own := by_name.get((name,))) is not None:
                first, last = periods_within(period_reported(own["date"].to_numpy(), frequency), frequency, "weekly")
                values = self._standardization[name].apply(own["value"].to_numpy())
                nearest = np.argsort(np.abs(first + last - 2 * week), kind="stable")[: NEAREST[frequency]]
                found.append(np.array([np.full(len(own), i), first - week, last + 1 - week, values])[:, nearest])
        columns = np.hstack(found)
        series, first, stop = columns[:3].astype(np.int64)
        return series, first, stop, columns[3]


def _covariance(summed: Floats, first: Integers, stop: Integers) -> Floats:
    """Of a process's means over the weeks from each `first` up to its `stop`."""
    across = summed[np.abs(stop[:, None] - first)]
    sums = across + across.T - summed[np.abs(first[:, None] - first)] - summed[np.abs(stop[:, None] - stop)]
    return np.asarray(sums / np.outer(stop - first, stop - first))


def _summed_autocovariances(draws: Parameters, lags: int) -> Floats:
    """For the factor and then each error: half the variance of a sum of 0, 1, … `lags` weeks.

    Covariances are averaged over draws, because averaged AR terms need not be stationary.
    """
    terms = np.concatenate([draws.factor_ar[:, :, None], draws.error_ar], axis=2)
    variances = np.concatenate([draws.factor_variance[:, :, None], draws.error_variances], axis=2)
    chains, length, processes = variances.shape
    mean = np.zeros((processes, lags))
    for draw in np.linspace(0, chains * length - 1, _DRAWS).astype(int):
        for i in range(processes):
            place = (*divmod(draw, length), i)
            mean[i] += variances[place] * _autocovariances(terms[place], lags) / _DRAWS
    mean[:, 0] /= 2
    return np.pad(mean.cumsum(axis=1).cumsum(axis=1), ((0, 0), (1, 0)))


def _autocovariances(terms: Floats, lags: int) -> Floats:
    """For shocks of variance one, from the Yule-Walker equations."""
    polynomial, order = np.r_[1, -terms], np.arange(ORDER + 1)
    equations = np.zeros((ORDER + 1, ORDER + 1))
    np.add.at(equations, (order[:, None], np.abs(order[:, None] - order)), np.tile(polynomial, (ORDER + 1, 1)))
    start = np.linalg.solve(equations, order == 0)
    rest, _ = lfilter([1], polynomial, np.zeros(lags - ORDER - 1), zi=lfiltic([1], polynomial, start[::-1]))
    return np.concatenate([start, rest])
