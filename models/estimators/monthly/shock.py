"""Smoothing through months that obey other laws, such as those of 2020.

An ordinary smoother spreads a sudden collapse over the year before it, and so invents a recession. Here
the factor's autoregression steps over the shock's months. Within them the factor is white noise, and each
observation that touches them has an error of its own; both may be far larger than usual.

The kernels need no case for this. Those observations become series of their own, and the white noise is
one more series of zeros, like the factor's usual prior.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.optimize import minimize

from cyclescope.models.core.aggregation import touching
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.e_step import NOISE, PERSISTENCE
from cyclescope.models.estimators.monthly.layout import Flags, Integers
from cyclescope.models.estimators.monthly.problem import Problem

_LARGEST_LOG_RATIO = 12.0


class Smoother:
    """The smoothed factor of a panel, for any `theta` and any data with the same gaps."""

    def __init__(self, usual: Problem, data: Floats, months: Flags, theta: Floats, size: Sequence[float] = ()) -> None:
        """`usual` holds `data` less the observations that touch the shock's `months`, if there are any.
        The shock's `size`, its factor variance and error inflation, is by default the likeliest given `theta`."""
        self.data, self.months, self._usual = data, months, usual
        self.touched = ~np.isnan(data) & ~usual.observed
        self._doubled = np.flatnonzero(self.touched.any(axis=0))
        self.factor_variance, self.error_inflation = size or (1.0, 1.0)
        self._has_shock = bool(months.any())
        if self._has_shock:
            spans = (*usual.spans, *(usual.spans[i] for i in self._doubled), 1)
            self._problem = Problem(self._split(data), spans, usual.aggregation, skipped=months)
            if not size:
                self._measure(theta)
        else:
            self._problem = Problem(data, usual.spans, usual.aggregation)
        # Where each listed value stands in the data, counted from one; zero for the series of zeros.
        numbered = np.arange(1.0, data.size + 1).reshape(data.shape)
        self._cells = self._problem.listed(self._split(numbered)).astype(np.int64)

    def mean(self, theta: Floats, data: Floats) -> Floats:
        return self._problem.factor(self._extend(theta), np.append(0.0, data)[self._cells])

    def variance(self, theta: Floats) -> Floats:
        return self._problem.factor_variance(self._extend(theta))

    def mean_of_other(self, theta: Floats, data: Floats) -> Floats:
        """As `mean`, for data with any gaps that start in the same month and end no earlier."""
        months = np.pad(self.months, (0, len(data) - len(self.months)))
        spans, aggregation = self._usual.spans, self._usual.aggregation
        touched, every = touching(months, spans, aggregation), np.arange(len(spans))
        touched[: len(self.touched)] |= self.touched & self._has_shock  # also the values of wild months
        values = _apart(data, touched, every, months)
        present = np.asarray(~np.isnan(values).all(axis=0))
        if not present.any():
            return np.zeros(len(data))
        problem = Problem(values[:, present], tuple(compress((*spans, *spans, 1), present)), aggregation, months)
        return problem.factor(self._with_shock(theta, every)[np.append(present, True)])

    def _split(self, data: Floats) -> Floats:
        return _apart(data, self.touched, self._doubled, self.months) if self._has_shock else data

    def _extend(self, theta: Floats) -> Floats:
        return self._with_shock(theta, self._doubled) if self._has_shock else theta

    def _with_shock(self, theta: Floats, doubled: Integers) -> Floats:
        inside = theta[doubled]
        inside[:, NOISE] *= self.error_inflation
        if self._usual.aggregation == "average":
            # Persistent errors would take the slump's mean from the factor, and its first month would read as a boom.
            inside[:, NOISE] /= 1 - inside[:, PERSISTENCE] ** 2
            inside[:, PERSISTENCE] = 0
        return np.vstack([theta[:-1], inside, [1.0, 0.0, self.factor_variance], theta[-1]])

    def _measure(self, theta: Floats) -> None:
        usual_variance = 1 / (1 - theta[-1, PERSISTENCE] ** 2)

        def deviance(log_ratios: Floats) -> float:
            self.factor_variance = usual_variance * float(np.exp(log_ratios[0]))
            self.error_inflation = float(np.exp(log_ratios[1]))
            return -self._problem.log_likelihood(self._extend(theta))

        bounds = [(0.0, _LARGEST_LOG_RATIO)] * 2
        deviance(minimize(deviance, [5.0, 2.0], method="L-BFGS-B", bounds=bounds, options={"eps": 1e-5}).x)


def _apart(data: Floats, touched: Flags, doubled: Integers, months: Flags) -> Floats:
    """The usual observations, those of the `doubled` series that touch the shock, and its series of zeros."""
    inside = np.where(touched, data, np.nan)[:, doubled]
    return np.column_stack([np.where(touched, np.nan, data), inside, np.where(months, 0, np.nan)])
