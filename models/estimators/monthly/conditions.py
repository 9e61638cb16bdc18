"""The conditions index of Opschoor (2023): the indicators' year-over-year growth, weighted by their loadings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from cyclescope.catalog.calendars import Frequency, Periods, month_of
from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.held import Held
from cyclescope.models.core.options import Options, naming_unknown_keywords
from cyclescope.models.core.outliers import local_outliers
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.result import IndexFit, contribution_rows, index_rows
from cyclescope.models.core.scaling import direction, is_weak, signed_loadings
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_factor_model, fit_panel, spans_of, unusable
from cyclescope.models.estimators.monthly.fit import smooth as smooth_factor
from cyclescope.models.estimators.monthly.model import Parameters, state_space
from cyclescope.models.estimators.monthly.problem import Method
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.kernels.statespace import kalman

BAND = 0.9


class ConditionsOptions(Options):
    remove_outliers: bool = True
    em_method: Method = "accelerated"


@dataclass(frozen=True, kw_only=True)
class ConditionsIndex(IndexFit):
    """Its band allows for the values that the model filled in, so it has no width where all were observed."""

    fit: FactorFit
    contributions: Floats = field(repr=False)
    """Months by series, as `dates` and `names`. They sum to the index."""
    deviations: Floats = field(repr=False)
    """The index's standard error."""
    outliers: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)
    """`date`, `variable` and `value` of the observations that were dropped."""
    withheld: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False)
    """One row with the `reason`, if the index is not to be counted or ranked."""
    _centres: Floats = field(repr=False)
    _deviation: float = field(repr=False)

    def apply(self, values: Floats, months: Periods) -> Floats:
        """The index from other values of the same series, with all that was estimated held fixed."""
        fit = self.fit
        filled, _ = _fill(fit.parameters, spans_of(fit.panel), (values - fit.means) / fit.deviations, months)
        return np.asarray((filled - self._centres) @ fit.parameters.loadings / self._deviation)

    def held(self) -> Held:
        own = {"centres": self._centres, "deviation": self._deviation, "withheld": self.withheld.to_dicts()}
        return {**self.fit.held(), **own, "outlier_prone": sorted(self.fit.panel.traits.outlier_prone)}

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        fit, month = self.fit, month_of(day)
        months, values = np.array([month]), np.full((1, len(self.names)), np.nan)
        if not (rows := rows.filter(pl.col("variable").is_in(self.names))).is_empty():
            panel, _ = _without_outliers(replace(Panel.from_long(rows, "monthly"), traits=fit.panel.traits))
            months = np.arange(min(panel.periods[0], month), max(panel.periods[-1], month) + 1)
            values = np.full((len(months), len(self.names)), np.nan)
            values[np.ix_(panel.periods - months[0], [self.names.index(name) for name in panel.names])] = panel.values
        return float(self.apply(values, months)[month - months[0]])


@naming_unknown_keywords
def fit_conditions_index(
    data: Any,
    frequencies: Mapping[str, Frequency] | None = None,
    countercyclical: Collection[str] = (),
    *,
    method: Method = "accelerated",
    tolerance: float = 1e-8,
    max_iterations: int = 5000,
    start: Parameters | None = None,
    exclude: Sequence[Any] | None = None,
    noise_floor: float = 0.001,
    min_factor_persistence: float = -0.995,
) -> ConditionsIndex:
    """Estimate the conditions index of Opschoor (2023), which has mean zero and variance one.

    Args:
        data: A polars or pandas frame with a `date` column or index and a column of year-over-year growth for each
            series, with gaps anywhere.
        frequencies: The series that are "quarterly" or "annual".
        countercyclical: The series that rise in a slump, such as claims.
        method: As for `fit_factor_model`.
        tolerance: As for `fit_factor_model`.
        max_iterations: As for `fit_factor_model`.
        start: An earlier result's `fit.parameters`.
        exclude: A first and last month, or several such pairs, that are left out of estimation.
        noise_floor: As for `fit_factor_model`.
        min_factor_persistence: As for `fit_factor_model`.
    """
    options = {name: value for name, value in locals().items() if name != "countercyclical"}
    fit = fit_factor_model(aggregation="average", **options)
    is_several = isinstance(countercyclical, Collection) and not isinstance(countercyclical, str)
    against = [str(name) for name in (countercyclical if is_several else [countercyclical])]
    fit.panel.require_columns("countercyclical", against)
    return _conditions_index(fit, {name: -1 if name in against else 1 for name in fit.names})


def screen(panel: Panel, options: ConditionsOptions) -> dict[str, str]:
    return unusable(panel, _fit_options(panel, options))


def estimate(
    panel: Panel, options: ConditionsOptions, seed: object = None, quick: bool = False, start: Parameters | None = None
) -> ConditionsIndex:
    """Nothing in it is random or slow, so the seed and `quick` change nothing."""
    plain = panel.with_traits(outlier_prone=frozenset())
    cleaned, outliers = _without_outliers(panel if options.remove_outliers else plain)
    if screen(cleaned, options):  # the outliers were all the variation that a series had
        cleaned, outliers = _without_outliers(plain)
    index = _conditions_index(fit_panel(cleaned, _fit_options(panel, options), start), panel.traits.signs)
    flaws = [f"The indicators share little: {index.fit.degeneracy}."] if index.fit.degeneracy else []
    if reason := _why_withheld(index, panel.traits.signs):
        index = replace(index, withheld=pl.DataFrame({"reason": [reason]}))
        flaws.append(f"The index is not counted or ranked, because {reason}.")
    return replace(index, outliers=outliers).noting(*flaws)


def smooth(panel: Panel, options: ConditionsOptions, held: Held) -> ConditionsIndex:
    """The index of a panel at the parameters of `ConditionsIndex.held`."""
    prone = frozenset(held["outlier_prone"])
    cleaned, outliers = _without_outliers(panel.as_outlined(held).with_traits(outlier_prone=prone))
    index = _conditions_index(smooth_factor(cleaned, options, held), {}, (held["centres"], held["deviation"]))
    return replace(index, outliers=outliers, withheld=pl.DataFrame(held["withheld"]))


def _why_withheld(index: ConditionsIndex, signs: Mapping[str, int]) -> str | None:
    """An index with no common factor, or with real weight on a series the wrong way up, is no measure of conditions."""
    if index.fit.degeneracy:
        return "its indicators share no cycle"
    agreeing = signed_loadings(index.loadings, signs)
    contrary = [name for name, value in agreeing.items() if value < 0 and not is_weak(index.loadings, name)]
    return f"it reads an improvement in {' or '.join(contrary)} as a decline" if contrary else None


def _fit_options(panel: Panel, options: ConditionsOptions) -> FitOptions:
    return FitOptions(aggregation="average", method=options.em_method, exclude=panel.traits.set_apart)


def _without_outliers(panel: Panel) -> tuple[Panel, pl.DataFrame]:
    flags = np.zeros(panel.values.shape, np.bool_)
    for i, name in enumerate(panel.names):
        if name in panel.traits.outlier_prone:
            flags[:, i] = local_outliers(panel.values[:, i])
    months, series = np.nonzero(flags)
    names = pl.Series(panel.names).gather(series)
    rows = pl.DataFrame({"date": panel.dates[months], "variable": names, "value": panel.values[flags]})
    return replace(panel, values=np.where(flags, np.nan, panel.values)), rows


def _conditions_index(
    fit: FactorFit, signs: Mapping[str, int], moments: tuple[Floats, float] | None = None
) -> ConditionsIndex:
    """index = λ'(y - mean(y)) / λ'λ, standardized, with the gaps in y filled by the smoother."""
    fit, panel = fit.mirrored() if direction(fit.loadings, signs) == -1 else fit, fit.panel
    filled, variances = _fill(fit.parameters, spans_of(panel), fit.standardized, panel.periods)
    # The deviation absorbs λ'λ.
    centres, deviation = moments or (filled.mean(axis=0), (filled @ fit.parameters.loadings).std(ddof=1))
    parts = (filled - centres) * fit.parameters.loadings
    if not deviation > 0:
        raise EstimationError("Every loading is zero: the indicators share no cycle.")
    parts, is_complete = parts / deviation, ~np.isnan(fit.standardized).any(axis=1)
    values, errors = parts.sum(axis=1), np.where(is_complete, 0, np.sqrt(variances.clip(0))) / deviation
    margin = ndtri((1 + BAND) / 2) * errors
    return ConditionsIndex(
        index=index_rows(panel, values, values - margin, values + margin),
        band=BAND,
        decomposition=contribution_rows(panel, parts, with_constant=False),
        loadings=fit.loadings,
        converged=fit.converged,
        iterations=fit.iterations,
        log_likelihood=fit.log_likelihood,
        notes=fit.notes,
        fit=fit,
        contributions=parts,
        deviations=errors,
        _centres=centres,
        _deviation=deviation,
    )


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
    smoothed = kalman.smooth(model, data, readouts.reshape(-1, readouts.shape[2]))
    own = np.arange(len(months)), months % longest
    means, variances = (array.reshape(-1, *readouts.shape[:2])[own] for array in (smoothed.means, smoothed.variances))
    return np.where(np.isnan(data), means[:, :-1], data), variances[:, -1]
