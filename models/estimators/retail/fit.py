"""The whole retail index from its sources, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import first_day
from cyclescope.catalog.errors import InputError
from cyclescope.models.core.held import Held, OutdatedFitError
from cyclescope.models.core.options import naming_unknown_keywords, seed_sequence, validated
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.result import CONSTANT, IndexFit, series_rows
from cyclescope.models.estimators.retail import nowcast
from cyclescope.models.estimators.retail.calendar import WEEKS_A_YEAR, days_in, week_end, week_of, week_start
from cyclescope.models.estimators.retail.data import Monthly, RetailData, Sources, assemble, published_series
from cyclescope.models.estimators.retail.likelihood import Estimate, estimate
from cyclescope.models.estimators.retail.path import Path, trace_path, variance_shares
from cyclescope.models.estimators.retail.series import Published
from cyclescope.models.estimators.retail.settings import RetailOptions, Treatment

BAND = 0.9

_MOST_PROJECTED_PRICES = 2


@dataclass(frozen=True, kw_only=True)
class RetailFit(IndexFit):
    """The frames have the columns of the marts that docs/methods/retail_weekly.md describes."""

    nowcasts: pl.DataFrame
    nowcast_contributions: pl.DataFrame
    variance_shares: pl.DataFrame
    parameters: pl.DataFrame
    weekly_series: pl.DataFrame
    _sources: Sources = field(repr=False)
    _options: RetailOptions = field(repr=False)
    _estimate: Estimate = field(repr=False)

    @property
    def contributions(self) -> pl.DataFrame:
        return self.decomposition

    def held(self) -> Held:
        ranges = self.variance_shares.select("lower", "upper").to_dict(as_series=False)
        return {"estimate": vars(self._estimate), "ranges": ranges}

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        """The Census seasonal factors are held fixed too."""
        fitted, week = self._sources, int(week_of(np.array([day], "datetime64[D]"))[0])
        series = published_series(rows, {one.name: one.treatment for one in fitted.series})
        sources = replace(fitted, sales=Monthly.of(rows, fitted.name), series=tuple(series))
        data = assemble(sources, self._options, int(sources.sales.months.max(initial=week // 4 - 1)) + 1)
        if week < data.weeks[0]:
            return float(data.sales[0])
        path = trace_path(data.with_columns(self._estimate.names), self._estimate.parameters)
        return float(path.levels[week - data.weeks[0]])


@naming_unknown_keywords
def fit_retail(
    census: Any,
    indicators: Any,
    *,
    series: Mapping[str, Mapping[str, Any]] | None = None,
    without: Sequence[str] = (),
    start: date | str = date(2018, 1, 1),
    shocks: Literal["correlated", "diagonal"] = "correlated",
    shrinkage: float = 1.0,
    starts: int = 6,
    turbulence: float | None = 3.0,
    weeks: Literal["supported", "all"] = "supported",
    bridge: bool = True,
    revision_deviation: float = 0.2,
    deflator: Literal["consumer_price_index", "pce_price_index"] = "consumer_price_index",
    seed: int = 0,
) -> RetailFit:
    """Estimate weekly sales that average to monthly totals, after Brave and others (2021).

    Args:
        census: A monthly polars or pandas frame with a `date` column or index, the column `sales` and optionally
            `unadjusted` and `prices`.
        indicators: A frame with a column for each daily or weekly series, null where it has no value. Weeks are
            dated by their last day.
        series: For some of those columns, their `form`, `moving_average`, `seasonal`, `spending` and `price`.
        without: Columns to leave out.
        start: The index begins in this month.
        shocks: Whether each series' shocks may be "correlated" with the factor's, or are "diagonal".
        shrinkage: The weight of the penalty that holds the parameters near their usual values.
        starts: From how many points the likelihood is maximized.
        turbulence: A monthly change of this many percent starts a year of larger shocks; None for never.
        weeks: Whether only the series "supported" by the Census months shape calm weeks, or "all" do.
        bridge: Whether a regression on the prices says what to expect of an unpublished month.
        revision_deviation: The standard deviation of Census revisions in percent, which widens the intervals.
        deflator: What the notes call the column `prices`.
        seed: The same seed gives the same numbers.
    """
    arguments = locals() | {"series": series or {}}
    options = validated(RetailOptions, {name: arguments[name] for name in RetailOptions.model_fields})
    months, days = Panel.from_wide(census, {}, "monthly"), Panel.from_wide(indicators, {}, "daily")
    if "sales" not in months.names or not set(months.names) <= {"sales", "unadjusted", "prices"}:
        raise InputError(f"`census` takes `sales` and optionally `unadjusted` and `prices`, not {months.names}.")
    days.require_columns("series", options.series)
    days.require_columns("without", options.without)
    used = [name for name in days.names if name not in options.without]
    published = [_published(days, name, options.series.get(name, Treatment())) for name in used]
    sources = Sources.of(_monthly(months, "sales"), _monthly(months, "unadjusted"), published)
    return estimate_index(replace(sources, prices=_monthly(months, "prices")), options, seed_sequence(seed))


def estimate_index(
    sources: Sources, settings: RetailOptions, seed: np.random.SeedSequence, quick: bool = False
) -> RetailFit:
    data, random = assemble(sources, settings), np.random.default_rng(seed)
    fit = _at_parameters(
        sources, settings, data, estimate(data, settings, 1 if quick else settings.starts, random), random
    )
    if quick or len(data.names) < 2:
        return fit
    return replace(
        fit, variance_shares=fit.variance_shares.with_columns(**_share_ranges(data, fit._estimate, settings, random))
    )


def smooth(sources: Sources, settings: RetailOptions, held: Held) -> RetailFit:
    """The index at the parameters of `RetailFit.held`."""
    fitted = replace(Estimate(**held["estimate"]), names=tuple(held["estimate"]["names"]))
    if (data := assemble(sources, settings)).names != fitted.names:
        raise OutdatedFitError("the weekly series that it can use have changed")
    fit = _at_parameters(sources, settings, data, fitted, np.random.default_rng(0))
    ranges = pl.DataFrame(held["ranges"], dict.fromkeys(("lower", "upper"), pl.Float64))
    return replace(fit, variance_shares=fit.variance_shares.with_columns(ranges))


def _at_parameters(
    sources: Sources, settings: RetailOptions, data: RetailData, fitted: Estimate, random: np.random.Generator
) -> RetailFit:
    sales, prices, shares = sources.sales, sources.prices, variance_shares(data, fitted.parameters)
    path = trace_path(data, fitted.parameters)
    intervals = nowcast.simulate_intervals(data, path, settings.revision_deviation, random)
    weeks, ahead = slice(data.informed_weeks), np.arange(data.published_months, len(data.months))
    dates, targets = week_end(data.weeks), first_day(data.months[ahead], "monthly")
    nowcasts = {
        "target_date": targets,
        "horizon": 4 * ahead + 4 - data.informed_weeks,
        "value": nowcast.percent_changes(path)[ahead - 1],
        **intervals.changes,
        "benchmark": [nowcast.benchmark(sales, month, fixed=True) for month in data.months[ahead]],
    }
    by_month = np.array([nowcast.nowcast_contributions(path, month) for month in ahead.tolist()])
    index = _index_rows(data, path, intervals, prices)
    notes = [*data.notes, *_thinness(data)]
    if not len(prices.months):
        notes.append(f"There is no monthly {settings.deflator}, so the index has no real values.")
    elif lacking := index["real_value"].null_count():
        first, last = first_day(prices.months[[0, -1]], "monthly").astype("datetime64[M]")
        notes.append(f"{lacking} weeks have no real value, as {settings.deflator} runs from {first} to {last}.")
    scales = np.std(index["growth"].to_numpy()) / np.nanstd(data.values[:, :-1], axis=0)
    loadings = {"variable": data.names, "category": data.categories, "value": fitted.parameters.gamma * scales}
    return RetailFit(
        index=index,
        band=BAND,
        decomposition=source_rows(data, "date", dates[weeks], path.contributions[weeks]),
        loadings=pl.DataFrame(loadings),
        converged=fitted.converged,
        iterations=fitted.iterations,
        log_likelihood=fitted.log_likelihood,
        left_out=data.left_out,
        notes=tuple(notes),
        nowcasts=pl.DataFrame(nowcasts).with_columns(pl.col("horizon").clip(lower_bound=0)),
        nowcast_contributions=source_rows(data, "target_date", targets, by_month),
        variance_shares=source_rows(
            data, "estimate", np.array(list(shares)), np.array(list(shares.values()))
        ).with_columns(lower=pl.lit(None, pl.Float64), upper=pl.lit(None, pl.Float64)),
        parameters=_parameter_rows(data, fitted),
        weekly_series=source_rows(data, "date", dates, data.values[:, :-1]).drop_nans("value"),
        _sources=sources,
        _options=settings,
        _estimate=fitted,
    )


def source_rows(data: RetailData, key: str, keys: np.ndarray, values: Floats) -> pl.DataFrame:
    """Long rows from `values`, whose columns are the weekly series, then perhaps Census sales and the constant."""
    count, (name, category) = values.shape[1], data.sales_labels
    names, categories = (*data.names, name, CONSTANT), (*data.categories, category, CONSTANT)
    return series_rows(keys, names[:count], categories[:count], values).rename({"date": key})


def _index_rows(data: RetailData, path: Path, intervals: nowcast.Intervals, prices: Monthly) -> pl.DataFrame:
    published = slice(4 * data.published_months)
    weekly_prices, projected = _weekly_prices(data, prices)
    benchmarked = np.isfinite(data.sales).repeat(4)
    columns = {
        "date": week_end(data.weeks),
        "days": days_in(data.weeks),
        "value": path.levels,
        "lower": np.append(path.lower[published], intervals.lower),
        "upper": np.append(path.upper[published], intervals.upper),
        "growth": path.growth,
        "real_value": 100 * path.levels / weekly_prices,
        "price_is_projected": projected,
        "is_benchmarked": benchmarked,
        "is_turbulent": data.turbulent,
        "is_thin": data.thin,
        "indicator_count": data.observed.sum(axis=1),
    }
    return pl.DataFrame(columns).head(data.informed_weeks).fill_nan(None)


def _weekly_prices(data: RetailData, prices: Monthly) -> tuple[Floats, np.ndarray]:
    """Log-linear between the middles of the months. Two more months go on at the last year's rate of inflation."""
    months, logs = prices.months[prices.values > 0], np.log(prices.values[prices.values > 0])
    own = data.weeks // 4
    if not len(months):
        return np.full(len(own), np.nan), np.zeros(len(own), bool)
    inflation = (logs[-1] - np.interp(months[-1] - 12, months, logs)) / 12
    beyond = _MOST_PROJECTED_PRICES + 1
    middles = own + (week_start(data.weeks) - first_day(own, "monthly")).astype(np.int64) / 28 - 3 / 8
    weekly = np.interp(middles, np.append(months, months[-1] + beyond), np.append(logs, logs[-1] + beyond * inflation))
    covered = (own >= months[0]) & (own < months[-1] + beyond)
    return np.where(covered, np.exp(weekly), np.nan), covered & ~np.isin(own, months)


def _thinness(data: RetailData) -> list[str]:
    """Warnings on what the last three months of the index do not rest on."""
    end, notes = data.informed_weeks, []
    recent = slice(max(end - WEEKS_A_YEAR // 4, 0), end)
    seen, used = data.observed[recent].any(axis=0), data.supported().observed[recent].any(axis=0)
    names = np.array(data.names)
    if data.thin[recent].all():
        since = week_start(data.weeks[np.flatnonzero(~data.thin[:end]).max(initial=-1) + 1 :])[0]
        others = f" and {', '.join(names[used])}" if used.any() else ", and are a smooth curve through them"
        notes.append(
            f"The index is thin: from {since} no weekly measure of spending shapes it. Its weeks rest on the Census "
            f"months{others}. Do not read much into a single week."
        )
    if len(idle := names[seen & ~used & data.is_spending]):
        notes.append(f"Calm weeks leave out {', '.join(idle)}, which did not follow Census sales in calm months.")
    for column, name in enumerate(data.names):
        if name in data.expected and not data.observed[recent, column][-4:].any():
            notes.append(f"{name} has no value in the last four weeks, so the nowcast takes it as unchanged.")
    return notes


def _share_ranges(
    data: RetailData, fitted: Estimate, settings: RetailOptions, random: np.random.Generator
) -> dict[str, Floats]:
    """How far the variance shares move when one series at a time is left out."""
    variants = [np.array(list(variance_shares(data, fitted.parameters).values()))]
    for column in range(len(data.names)):
        fewer = data.without(column)
        refitted = variance_shares(fewer, estimate(fewer, settings, 0, random, [fitted], 1e-8).parameters)
        variants.append(np.insert(np.array(list(refitted.values())), column, np.nan, axis=1))
    return {"lower": np.nanmin(variants, axis=0).ravel(), "upper": np.nanmax(variants, axis=0).ravel()}


def _parameter_rows(data: RetailData, fitted: Estimate) -> pl.DataFrame:
    p = fitted.parameters
    of_factor = {f"rho_{lag + 1}": value for lag, value in enumerate(p.rho)}
    of_factor |= {
        "mu": p.mu,
        "deviation": p.shock_deviation,
        "shock_ratio": p.shock_ratio,
        "noise_ratio": p.noise_ratio,
    }
    of_series: dict[str, Floats] = {
        "alpha": p.alpha,
        "gamma": p.gamma,
        "psi": p.psi,
        "deviation": p.noise_deviations,
        "correlation": p.correlations,
    }
    rows = [("factor", name, float(value)) for name, value in of_factor.items()]
    rows += [(series, name, float(of_series[name][n])) for n, series in enumerate(data.names) for name in of_series]
    return pl.DataFrame(rows, schema=["variable", "parameter", "value"], orient="row")


def _monthly(panel: Panel, name: str) -> Monthly:
    values = panel.values[:, panel.names.index(name)] if name in panel.names else np.full(len(panel.periods), np.nan)
    return Monthly(panel.periods[np.isfinite(values)], values[np.isfinite(values)])


def _published(panel: Panel, name: str, treatment: Treatment) -> Published:
    """A value is a day's if another lies within four days of it, and else a week's."""
    values = panel.values[:, panel.names.index(name)]
    dates = panel.dates[np.isfinite(values)]
    steps = np.diff(dates).astype(np.int64)
    if len(steps) and steps.min() > 8:
        raise InputError(f"{name} is neither daily nor weekly: its values are at least {steps.min()} days apart.")
    is_daily = np.append(steps <= 4, False) | np.append(False, steps <= 4)
    return Published(name, name, dates, values[np.isfinite(values)], is_daily, False, treatment)
