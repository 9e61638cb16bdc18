"""The weekly index of one economy: from its indicators to the index, its credible interval and its contributions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field
from scipy.special import ndtri

from cyclescope.catalog.calendars import Frequency, period_of
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.held import Held
from cyclescope.models.core.mcmc import Diagnostics, checkpoints, until_converged
from cyclescope.models.core.options import Names, Options, naming_unknown_keywords, seed_sequence, validated
from cyclescope.models.core.panel import Flags, Floats, Panel
from cyclescope.models.core.result import (
    CONSTANT,
    IndexFit,
    Scale,
    contribution_rows,
    index_rows,
    loading_rows,
    series_rows,
)
from cyclescope.models.core.scaling import ScaleSeries, standardizing
from cyclescope.models.core.screening import check_size, doubts, screened, unusable_series
from cyclescope.models.estimators.weekly.layout import Parameters, period_bounds, shock_variances
from cyclescope.models.estimators.weekly.posterior import Posterior, ever_longer
from cyclescope.models.estimators.weekly.prediction import parameter_sets, smooth_at
from cyclescope.models.estimators.weekly.priors import cycle_prior, paper_prior
from cyclescope.models.estimators.weekly.start import rough_component
from cyclescope.models.estimators.weekly.structures import ORDER

FEWEST_SWEEPS, MOST_SWEEPS, QUICK_SWEEPS = 2400, 48_000, 300
RECENT_WEEKS = 312
"""Observations further from a week than this have next to no weight in it."""

_FEWEST_OBSERVATIONS = 8
_FEWEST_WEEKS, _MOST_WEEKS = 104, 10_000
_PATHS, _PUBLISHED_PATHS = 5, 12  # at each set of parameters, for the band
_KEY = ["variable", "frequency"]
_CHECKED_EVERY = 13  # weeks between the values of the index that must have converged


class WeeklyOptions(Options):
    sweeps: int | None = Field(None, ge=100, le=1_000_000)
    """MCMC iterations of all chains together, warm-up included. By default the chains go on until they converge."""
    shocks: Literal["gaussian", "fat_tailed"] = "gaussian"
    prior: Literal["cycle", "paper"] = "cycle"
    anchors: Names = ()
    """Series that rise with activity. Their mean is the rough cycle on which the prior centres the loadings."""
    band: float = Field(0.9, gt=0, lt=1)


@dataclass(frozen=True, kw_only=True)
class WeeklyIndex(IndexFit):
    """The index is (λ'λ)⁻¹λ'y. The diagnostics watch the loadings and every thirteenth week, back from the last."""

    panel: Panel = field(repr=False)
    """The series that were used, standardized."""
    standardization: Mapping[str, Scale] = field(repr=False)
    """From each series' own units to the panel's."""
    posterior: Posterior = field(repr=False)
    _sets: Parameters = field(repr=False)
    """The parameters that are held fixed for other data."""

    @property
    def contributions(self) -> pl.DataFrame:
        return self.decomposition

    @property
    def sweeps(self) -> int:
        return self.iterations

    def updated(self, rows: pl.DataFrame, weeks: int | None = None, through: date | None = None) -> "WeeklyIndex":
        """The index from other long rows, with the parameters, standardization and scale held fixed.

        It runs to the last week that they cover, or on to `through`. `weeks` keeps only that many, which is faster.
        """
        panel, loadings = self._laid_out(rows, weeks, through), self._own_loadings()
        fit = _at_parameters(
            panel, self._smoothed(panel, _PATHS), self._sets, self.standardization, loadings, self.band
        )
        return fit.rescaled(self.scale)

    def held(self) -> Held:
        return self.panel.outline() | {
            "lines": [(self.standardization[name].intercept, self.standardization[name].slope) for name in self.names],
            "loadings": self._own_loadings(),
            "parameters": vars(self._sets),
            "volatility": self.posterior.volatility,
        }

    def drivers(self) -> pl.DataFrame:
        """The last week's value by the series whose observations account for it, with the constant.

        A contribution counts a series' estimated value too. Here each estimate is traced to the data behind it, so a
        series that ended long ago has no part. The smoother is linear, so the parts add up.
        """
        panel, recent = self.panel, slice(-RECENT_WEEKS, None)
        panel = replace(panel, periods=panel.periods[recent], values=_whole_periods(panel, recent))
        alone = (replace(panel, values=panel.values * only) for only in np.eye(len(panel.names)))
        parts = self.scale.slope * np.array([self._parts(self._smoothed(one, 0))[-1].sum() for one in alone])
        values = np.append(parts, self.values[-1] - parts.sum())[None]
        return series_rows(self.dates[-1:], [*panel.names, CONSTANT], [*panel.categories, CONSTANT], values)

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        reach = timedelta(weeks=RECENT_WEEKS + 53)  # an annual value is dated a year before its last week
        panel = self._laid_out(rows.filter(pl.col("date").is_between(day - reach, day + reach)), None, day)
        at = max(int(np.searchsorted(panel.dates, np.datetime64(day))), 0)
        near = slice(max(at - RECENT_WEEKS, 0), at + RECENT_WEEKS)
        panel = replace(panel, periods=panel.periods[near], values=_whole_periods(panel, near))
        if np.isfinite(panel.values).sum(axis=0).max() <= ORDER:
            return 0.0
        return float(self._parts(self._smoothed(panel, 0))[at - near.start].sum())

    def _laid_out(self, rows: pl.DataFrame, weeks: int | None, through: date | None) -> Panel:
        """The rows as a standardized panel of the fit's series."""
        own = self.panel
        rows = rows.join(pl.DataFrame({"variable": own.names, "frequency": own.frequencies}), on=_KEY, how="semi")
        panel = Panel.from_long(rows, "weekly") if rows.height else own.keep([])
        last = panel.periods[-1] if through is None else period_of(np.array([through], "datetime64[D]"), "weekly")[0]
        periods = np.arange(min(panel.periods[0], last), max(panel.periods[-1], last) + 1)
        values = np.full((len(periods), len(own.names)), np.nan)
        for name, column in zip(panel.names, panel.values.T, strict=True):
            values[panel.periods - periods[0], own.names.index(name)] = self.standardization[name].apply(column)
        whole, recent = replace(own, periods=periods, values=values), slice(-(weeks or len(periods)), None)
        return replace(whole, periods=periods[recent], values=_whole_periods(whole, recent))

    def _smoothed(self, panel: Panel, paths: int) -> Posterior:
        volatility = shock_variances(panel)
        _, own, theirs = np.intersect1d(self.panel.periods, panel.periods, return_indices=True)
        volatility[theirs] = self.posterior.volatility[own]
        return smooth_at(panel, self._sets, volatility, paths)

    def _parts(self, posterior: Posterior) -> Floats:
        return _parts(posterior, self._own_loadings()[0])

    def _own_loadings(self) -> Floats:
        """The medians and the edges of their bands, with the estimator's own sign."""
        edges = ("lower", "upper") if self.scale.slope > 0 else ("upper", "lower")
        return np.sign(self.scale.slope) * np.array([self.loadings[name].to_numpy() for name in ("value", *edges)])


def _parts(posterior: Posterior, loadings: Floats) -> Floats:
    """Equation 11 term by term."""
    return np.asarray(posterior.weekly_values * loadings / np.sum(loadings**2))


def _whole_periods(panel: Panel, weeks: slice) -> Floats:
    """The values in these weeks, less those whose period began before them."""
    values = panel.values[weeks].copy()
    for i in range(values.shape[1]):
        if panel.frequencies[i] != "weekly":
            values[panel.spans(i)[weeks] > np.arange(1, len(values) + 1), i] = np.nan
    return values


def _shocked(panel: Panel) -> Flags | None:
    return panel.within(panel.traits.set_apart) if panel.traits.set_apart else None


@naming_unknown_keywords
def fit_weekly_index(
    data: Any,
    frequencies: Mapping[str, Frequency] | None = None,
    *,
    gdp_growth: Any = None,
    anchors: Sequence[str] = (),
    shocks: Literal["gaussian", "fat_tailed"] = "gaussian",
    prior: Literal["cycle", "paper"] = "cycle",
    sweeps: int | None = None,
    band: float = 0.9,
    seed: int = 0,
) -> WeeklyIndex:
    """Estimate a weekly index with the mixed-frequency factor model of Baumeister, Leiva-León and Sims (2021).

    Args:
        data: A polars or pandas frame with a `date` column or index and a column for each series, already
            transformed and seasonally adjusted, with gaps anywhere.
        frequencies: The series that are "monthly", "quarterly" or "annual".
        gdp_growth: A frame of the same kind with one quarterly column. The index gets its standard deviation,
            or else 1, and a mean of zero.
        anchors: Series that rise with activity. The index rises with them, else with `gdp_growth`, else with the
            first series.
        shocks: "fat_tailed" gives each month's shocks a volatility of their own.
        prior: "cycle" holds the factor to the business cycle; "paper" is the paper's.
        sweeps: MCMC iterations of both chains together, warm-up included. By default they go on until they converge.
        band: The probability of the credible intervals.
        seed: The same seed gives the same numbers.
    """
    chosen = {"sweeps": sweeps, "shocks": shocks, "prior": prior, "anchors": anchors, "band": band}
    options, stream = validated(WeeklyOptions, chosen), seed_sequence(seed)
    panel = Panel.from_wide(data, frequencies or {}, "weekly")
    panel.require_columns("anchors", options.anchors)
    if CONSTANT in panel.names:
        raise InputError(f"Rename the column `{CONSTANT}`: the contributions use that name.")
    panel = screened(panel, left_out := screen(panel, options))
    gdp = None if gdp_growth is None else _gdp_series(gdp_growth, panel)
    fit = replace(estimate(panel, options, stream), left_out=left_out).noting(*doubts(panel))
    if gdp is None:
        return fit.rescaled(standardizing(fit.values))
    if not set(options.anchors) & set(panel.names) and gdp.correlation(fit.values) < 0:
        fit = fit.rescaled(Scale(slope=-1))
    return fit.rescaled(gdp.match(fit.values, centered=True))


def _gdp_series(data: Any, panel: Panel) -> ScaleSeries:
    quarters = Panel.from_wide(data, {}, "quarterly")
    if len(quarters.names) > 1:
        raise InputError(f"`gdp_growth` must have one column besides the date, not {len(quarters.names)}.")
    rows = pl.DataFrame({"frequency": "quarterly", "date": quarters.dates, "value": quarters.values[:, 0]})
    series = ScaleSeries("gdp_growth", rows.drop_nans("value"), "weekly", panel.periods)
    series.match(panel.periods.astype(float))  # fails now rather than after sampling
    return series


def screen(panel: Panel, options: WeeklyOptions) -> dict[str, str]:
    check_size(panel, _MOST_WEEKS)
    usual = usual_part(panel)
    reasons = unusable_series(usual, _FEWEST_OBSERVATIONS, largest=np.inf)
    # Measured by a few calm months, the shock would be a hundred standard deviations.
    for i, name in enumerate(panel.names):
        weeks, usual_weeks = (panel.spans(i)[np.isfinite(own.values[:, i])].sum() for own in (panel, usual))
        if usual_weeks < min(weeks, _FEWEST_WEEKS):
            reasons.setdefault(name, f"it covers {usual_weeks} weeks outside the pandemic, and needs {_FEWEST_WEEKS}")
    return reasons


def estimate(panel: Panel, options: WeeklyOptions, seed: np.random.SeedSequence, quick: bool = False) -> WeeklyIndex:
    """The index rises with the anchors that the panel has, or else with its first series."""
    if (weeks := np.count_nonzero(panel.indicator_counts())) < _FEWEST_WEEKS:
        raise NotEnoughDataError(f"The weekly model needs {_FEWEST_WEEKS} weeks, and has {weeks}.")
    sweeps = min(options.sweeps or QUICK_SWEEPS, QUICK_SWEEPS) if quick else options.sweeps
    panel, lines = standardized(panel)
    anchors, usual = [i for i, name in enumerate(panel.names) if name in options.anchors], usual_part(panel)
    component, fat_tailed = rough_component(usual, anchors), options.shocks == "fat_tailed"
    prior = paper_prior(panel)
    if options.prior == "cycle":
        prior = cycle_prior(usual, component.loadings, fat_tailed, anchors)
    spells = period_bounds(panel, "monthly")[: None if fat_tailed else 0]
    lengths = [sweeps] if sweeps else checkpoints(FEWEST_SWEEPS, MOST_SWEEPS)
    posteriors = ever_longer(panel, component, spells, prior, lengths, seed)
    fit = until_converged(_summarize(posterior, panel, lines, anchors, options.band) for posterior in posteriors)
    if options.anchors and not anchors:
        return fit.noting("No anchor has data, so the first principal component stands in for them.")
    return fit


def smooth(panel: Panel, options: WeeklyOptions, held: Held) -> WeeklyIndex:
    """The index of a panel at the parameters of `WeeklyIndex.held`."""
    panel = panel.as_outlined(held)
    lines = {name: Scale(*line) for name, line in zip(panel.names, held["lines"], strict=True)}
    intercepts, slopes = np.transpose(held["lines"])
    panel, volatility = replace(panel, values=intercepts + slopes * panel.values), shock_variances(panel)
    volatility[: len(held["volatility"])] = held["volatility"][: len(volatility)]
    posterior = smooth_at(panel, sets := Parameters(**held["parameters"]), volatility, _PUBLISHED_PATHS)
    return _at_parameters(panel, posterior, sets, lines, held["loadings"], options.band)


def usual_part(panel: Panel) -> Panel:
    """The panel without the observations that end in a week set apart."""
    return replace(panel, values=np.where(panel.within(panel.traits.set_apart)[:, None], np.nan, panel.values))


def standardized(panel: Panel) -> tuple[Panel, dict[str, Scale]]:
    """Each series with mean 0 and variance 1 outside the weeks set apart, and the lines that made them so."""
    lines, values = {}, np.empty(panel.values.shape)
    for i, (name, usual) in enumerate(zip(panel.names, usual_part(panel).values.T, strict=True)):
        column, known = panel.values[:, i], usual[np.isfinite(usual)]
        size = np.abs(known).max()  # dividing first keeps huge values from overflowing
        mean, deviation = (known / size).mean(), (known / size).std()
        values[:, i] = (column / size - mean) / deviation
        lines[name] = Scale(float(-mean / deviation), float(1 / size / deviation))
    return replace(panel, values=np.asfortranarray(values)), lines


def _summarize(
    posterior: Posterior, panel: Panel, lines: Mapping[str, Scale], anchors: list[int], band: float
) -> WeeklyIndex:
    if posterior.parameters.loadings[:, :, anchors or [0]].mean() < 0:
        posterior = posterior.turned()
    edges = [(1 - band) / 2, (1 + band) / 2]
    loadings = np.quantile(posterior.parameters.loadings, [0.5, *edges], axis=(0, 1))
    fit = _at_parameters(panel, posterior, parameter_sets(posterior.parameters), lines, loadings, band)
    draws, value = aligned_draws(posterior, fit.values, panel), fit.values
    lower, upper = np.quantile(draws, edges, axis=(0, 1))
    diagnostics = Diagnostics.of(np.dstack([posterior.parameters.loadings, draws[:, :, ::-_CHECKED_EVERY]]))
    return replace(
        fit,
        index=index_rows(panel, value, np.minimum(lower, value), np.maximum(upper, value)),
        converged=diagnostics.converged,
        iterations=posterior.sweeps,
        r_hat=diagnostics.r_hat,
        effective_sample_size=diagnostics.effective_sample_size,
    )


def _at_parameters(
    panel: Panel, posterior: Posterior, sets: Parameters, lines: Mapping[str, Scale], loadings: Floats, band: float
) -> WeeklyIndex:
    """The band takes the draws as normal, since they may be few."""
    parts = _parts(posterior, loadings[0])
    value = parts.sum(axis=1)
    margin = ndtri((1 + band) / 2) * aligned_draws(posterior, value, panel).std(axis=(0, 1), ddof=1)
    return WeeklyIndex(
        index=index_rows(panel, value, value - margin, value + margin),
        band=band,
        decomposition=contribution_rows(panel, parts),
        loadings=loading_rows(panel, *loadings),
        converged=True,
        iterations=0,
        shocked=_shocked(panel),
        panel=panel,
        standardization=lines,
        posterior=posterior,
        _sets=sets,
    )


def aligned_draws(posterior: Posterior, index: Floats, panel: Panel) -> Floats:
    """Draws of the index, each given the mean and amplitude of the point estimate outside the weeks set apart."""
    usual = ~panel.within(panel.traits.set_apart)
    draws = posterior.index_draws - posterior.index_draws[:, :, usual].mean(axis=2, keepdims=True, dtype=float)
    centred = np.where(usual, index - index[usual].mean(), 0)
    draws *= (np.sum(centred**2) / np.einsum("cdt,t->cd", draws, centred))[:, :, None]
    return np.asarray(draws + index[usual].mean())
