"""The weekly path of sales at given parameters: its level, its band, and what each source adds to its growth."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import CONSTANT
from cyclescope.models.estimators.retail.bridge import monthly_growth
from cyclescope.models.estimators.retail.data import RetailData
from cyclescope.models.estimators.retail.model import TRIANGLE, Parameters, state_space
from cyclescope.models.kernels.statespace.kalman import Smoothed
from cyclescope.models.kernels.statespace.regimes import RegimeModel, smooth_regimes

_ROUNDS = 4
_RECENT_RELEASES = 12
# Each week's log level less its month's mean, from the growth of the month's weeks, latest first.
_WITHIN_MONTH = (np.tri(4) - np.tri(4).mean(axis=0))[:, ::-1]


@dataclass(frozen=True)
class Path:
    """By week, to the end of the data's last month."""

    levels: Floats
    """Dollars at a monthly rate."""
    lower: Floats
    """Of the 90% band given the month's Census total; NaN without one. Likewise `upper`."""
    upper: Floats
    contributions: Floats
    """To percent log growth. The columns are the weekly series, Census sales and the constant."""
    last_growth: Floats
    """The mean of the weeks' growth from the second week of the last Census month on, and its covariance."""
    last_cov: Floats
    excess_variance: float
    """How far the last twelve Census releases' squared surprises exceeded the model's variance for them."""

    @property
    def growth(self) -> Floats:
        return self.contributions.sum(axis=1)


def trace_path(data: RetailData, parameters: Parameters) -> Path:
    unseen, data = data.thin & (data.large is not None), data.supported()
    lags = max(len(TRIANGLE), 4 * (len(data.sales) - data.published_months) + 3)
    system = state_space(parameters, data.turbulent, lags)
    readout = np.zeros((5, len(system.transition)))
    readout[0, 0], readout[1:, :4] = 1, _WITHIN_MONTH
    values, smoothed = _smooth_to_arithmetic_means(system, data.values, readout)
    short = state_space(parameters, data.turbulent)
    shifts = _towards_bridge(data, short, parameters)
    growth = smoothed.means[:, 0] + shifts.sum(axis=1)

    log_levels = np.cumsum(growth) / 100
    published = np.flatnonzero(np.isfinite(data.sales))
    shortfalls = np.log(data.sales / np.exp(log_levels).reshape(-1, 4).mean(axis=1))[published]
    rescaling = np.interp(np.arange(len(data.sales)), published, shortfalls).repeat(4)
    levels = np.exp(log_levels + rescaling)

    parts = [part.means[:, 0] for part in by_source(short, values)]
    contributions = np.column_stack([*parts, np.full(len(growth), parameters.mu)]) + shifts
    contributions[1:, -2] += 100 * np.diff(rescaling)
    # Months cannot reveal a move that lasts one week, so a thin week's band allows for one the size of a shock.
    # A quarter of its variance goes into the month's mean, which is known.
    blips = unseen * parameters.shock_deviation * np.where(data.turbulent, parameters.shock_ratio, 1)
    margin = ndtri(0.95) * np.sqrt(smoothed.variances[3::4, 1:].ravel() + 0.75 * blips**2) / 100
    margin[np.isnan(data.sales).repeat(4)] = np.nan
    last = np.arange(lags)[::-1]
    return Path(
        levels,
        levels * np.exp(-margin),
        levels * np.exp(margin),
        contributions,
        growth[-lags:],
        smoothed.last_cov[np.ix_(last, last)],
        _excess_variance(smoothed),
    )


def _towards_bridge(data: RetailData, system: RegimeModel, parameters: Parameters) -> Floats:
    """What each source adds to growth when the bridge regression says what to expect of the unpublished months.

    The gap to the model's own expectation is spread over the weeks as a release would be. It then counts as a known
    part of the factor, so the weekly series take back as much of it as they know better.
    """
    shifts = np.zeros((len(data.weeks), len(data.names) + 2))
    ahead = np.arange(data.published_months, len(data.sales))
    if not data.expected:
        return shifts
    centred, factor = replace(system, intercept=0 * system.intercept), np.eye(1, len(system.transition))
    months_only = np.where(np.arange(len(data.names) + 1) < len(data.names), np.nan, data.values)
    own = monthly_growth(smooth_regimes(system, months_only, factor).means[:, 0]) - 4 * parameters.mu
    gaps = [(len(data.names), -own), (-1, data.expected[CONSTANT] - 4 * parameters.mu)]
    gaps += [(column, data.expected[name]) for column, name in enumerate(data.names) if name in data.expected]
    for column, gap in gaps:
        releases = 0 * months_only
        releases[4 * ahead + 3, -1] = gap[ahead]
        spread = smooth_regimes(centred, releases, factor).means[:, 0]
        implied = 0 * data.values + np.outer(spread, np.append(parameters.gamma, 0))
        shifts[:, column] = spread - smooth_regimes(centred, implied, factor).means[:, 0]
    return shifts


def by_source(system: RegimeModel, values: Floats) -> list[Smoothed]:
    """The factor's estimate from each column's distance from its mean, with the others at theirs.

    The smoother is linear in the data, so these and the factor's mean add up to the whole estimate.
    """
    distances = values - system.design @ system.first_state()[0]
    centred, factor = replace(system, intercept=0 * system.intercept), np.eye(1, len(system.transition))
    return [smooth_regimes(centred, distances * only, factor) for only in np.eye(values.shape[1])]


def variance_shares(data: RetailData, parameters: Parameters) -> dict[str, Floats]:
    """For each estimate of growth, the percent of its variance that is due to each column of the data."""
    weeks, data = slice(data.informed_weeks), data.supported()
    parts, released = by_source(state_space(parameters, data.turbulent), data.values), np.isfinite(data.values[:, -1])
    # Census sales are filtered last, so the rest of their surprise is the nowcast from all four weeks.
    nowcasts = -np.column_stack([part.errors[released, -1] for part in parts])
    nowcasts[:, -1] += data.values[released, -1]
    return {
        "smoothed": shares_of(np.hstack([part.means[weeks] for part in parts])),
        "filtered": shares_of(np.hstack([part.filtered[weeks] for part in parts])),
        "nowcast": shares_of(nowcasts),
    }


def shares_of(contributions: Floats) -> Floats:
    """Each column's covariance with the sum of all, in percent of the sum's variance."""
    centred = contributions - contributions.mean(axis=0)
    total = centred.sum(axis=1)
    return 100 * total @ centred / (total @ total) if total.any() else np.full(centred.shape[1], np.nan)


def _excess_variance(smoothed: Smoothed) -> float:
    """Series from one vendor share errors that the model takes as independent, which makes it too sure."""
    excess = smoothed.errors[:, -1] ** 2 - smoothed.error_variances[:, -1]
    recent = excess[np.isfinite(excess)][-_RECENT_RELEASES:]
    return max(float(recent.mean()), 0.0) if len(recent) == _RECENT_RELEASES else 0.0


def _smooth_to_arithmetic_means(system: RegimeModel, values: Floats, readout: Floats) -> tuple[Floats, Smoothed]:
    """The triangle average ties the weeks' geometric mean to Census sales, and the index needs the arithmetic one.

    Moving the gap between the two into the monthly growth leaves next to nothing for the final rescaling, which
    would otherwise put a step of a percent between the months of spring 2020.
    """
    corrected, smoothed = values.copy(), smooth_regimes(system, values, readout)
    for _ in range(_ROUNDS):
        gaps = 100 * np.log(np.exp(smoothed.means[3::4, 1:] / 100).mean(axis=1))
        corrected[3::4, -1] = values[3::4, -1] - np.diff(gaps, prepend=0)
        smoothed = smooth_regimes(system, corrected, readout)
    return corrected, smoothed
