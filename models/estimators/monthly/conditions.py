"""From a fitted cumulator model to the economic conditions index."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency, Periods, period_of
from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.fit import fit_factor_model
from cyclescope.models.estimators.monthly.model import Parameters, state_space
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.kernels.statespace.kalman import smooth


@dataclass(frozen=True)
class ConditionsIndex:
    fit: FactorFit
    contributions: Floats = field(repr=False)
    """Months by series, as `fit.dates` and `fit.names`. They sum to the index."""
    deviations: Floats = field(repr=False)
    """The index's standard error from the values that the model filled in; zero where all were observed."""
    _spans: tuple[int, ...] = field(repr=False)
    _centres: Floats = field(repr=False)
    _scale: float = field(repr=False)

    def apply(self, values: Floats, months: Periods) -> Floats:
        """The index from other values of the same series, with all that was estimated held fixed."""
        standardized = (values - self.fit.means) / self.fit.deviations
        filled, _ = _fill(self.fit.parameters, self._spans, standardized, months)
        return np.asarray((filled - self._centres) @ self.fit.parameters.loadings / self._scale)

    @property
    def values(self) -> Floats:
        return np.asarray(self.contributions.sum(axis=1))

    def to_frame(self) -> pl.DataFrame:
        """The columns `date`, `value`, and `lower` and `upper` at 90%."""
        values, margin = self.values, ndtri(0.95) * self.deviations
        return pl.DataFrame(
            {"date": self.fit.dates, "value": values, "lower": values - margin, "upper": values + margin}
        )


def fit_conditions_index(
    data: Any, frequencies: Mapping[str, Frequency] | None = None, countercyclical: Collection[str] = (), **options: Any
) -> ConditionsIndex:
    """The index of year-over-year growth rates, with mean zero and variance one.

    `data`, `frequencies` and `options` are as for `fit_factor_model`. `countercyclical` names the series that
    rise in a slump, such as claims.
    """
    if fixed := sorted({"aggregation", "shock"} & set(options)):
        raise InputError(f"`{fixed[0]}` is not an option of the conditions index.")
    fit = fit_factor_model(data, frequencies, aggregation="average", **options)
    against = [countercyclical] if isinstance(countercyclical, str) else list(countercyclical)
    if unknown := sorted(set(against) - set(fit.names)):
        raise InputError(f"`countercyclical` names columns that the data lack: {', '.join(unknown)}.")
    return conditions_index(fit, [(frequencies or {}).get(name, "monthly") for name in fit.names], against)


def conditions_index(
    fit: FactorFit, frequencies: Collection[Frequency], countercyclical: Collection[str]
) -> ConditionsIndex:
    """index = λ'(y - mean(y)) / λ'λ, standardized, with the gaps in y filled by the smoother."""
    agreeing = signed_loadings(fit, countercyclical)
    if (np.sign(agreeing).sum() or agreeing.sum()) < 0:
        fit = fit.mirrored()
    spans = tuple(MONTHS_PER_PERIOD[frequency] for frequency in frequencies)
    filled, variances = _fill(fit.parameters, spans, fit.standardized, period_of(fit.dates, "monthly"))
    centres = filled.mean(axis=0)
    parts = (filled - centres) * fit.parameters.loadings
    scale = parts.sum(axis=1).std(ddof=1)  # which absorbs λ'λ
    if not scale > 0:
        raise EstimationError("Every loading is zero: the indicators share no cycle.")
    complete = ~np.isnan(fit.standardized).any(axis=1)
    return ConditionsIndex(
        fit, parts / scale, np.where(complete, 0, np.sqrt(variances.clip(0))) / scale, spans, centres, scale
    )


def signed_loadings(fit: FactorFit, countercyclical: Collection[str]) -> Floats:
    """Positive where a loading has the sign that the series' cyclicality implies."""
    return np.where(np.isin(fit.names, list(countercyclical)), -1, 1) * fit.parameters.loadings


def _fill(parameters: Parameters, spans: tuple[int, ...], data: Floats, months: Periods) -> tuple[Floats, Floats]:
    """Every standardized series in every month, and the variance of their sum weighted by the loadings.

    Within a quarter, a quarterly series takes the mean of the factor over the quarter's months so far.
    """
    model, loadings, longest = state_space(parameters, spans, "average"), parameters.loadings, max(spans)
    readouts = np.tile(model.design, (longest, 1, 1))
    for position, readout in enumerate(readouts):
        so_far = position % np.array(spans)[:, None] + 1
        readout[:, :longest] = loadings[:, None] * (np.arange(longest) < so_far) / so_far
    readouts = np.concatenate([readouts, (loadings @ readouts)[:, None]], axis=1)
    smoothed = smooth(model, data, readouts.reshape(-1, readouts.shape[2]))
    own = np.arange(len(months)), months % longest
    means, variances = (array.reshape(-1, *readouts.shape[:2])[own] for array in (smoothed.means, smoothed.variances))
    return np.where(np.isnan(data), means[:, :-1], data), variances[:, -1]
