"""The two priors on offer, each with a row for the factor and then one for each series."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import median_abs_deviation

from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.structures import ORDER, Floats, Prior

DEGREES_OF_FREEDOM = 4.0

_FACTOR_AR = (0.995, 0.0, 0.0, 0.0), (0.001,) * ORDER
_WEEKLY_AR = (0.0,) * ORDER, (1.0,) * ORDER
_LOW_FREQUENCY_AR = (0.9, 0.0, 0.0, 0.0), (0.1, 0.03, 0.02, 0.01)
_ANCHOR_AR = (0.65, 0.0, 0.0, 0.0), (0.03, 0.01, 0.01, 0.01)
_LOADING_DEVIATION = 0.05
_NOISE_FLOOR = 0.25


def paper_prior(panel: Panel) -> Prior:
    """Appendix A of the paper: standard normals, IG(10, 0.1), and a factor whose shocks have variance one."""
    rows = len(panel.names) + 1
    return Prior(
        loading_mean=np.zeros(rows),
        loading_precision=np.ones(rows),
        ar_mean=np.zeros((rows, ORDER)),
        ar_precision=np.ones((rows, ORDER)),
        variance_shape=np.r_[np.inf, np.full(rows - 1, 10.0)],
        variance_scale=np.full(rows, 0.1),
        degrees_of_freedom=DEGREES_OF_FREEDOM,
    )


def cycle_prior(panel: Panel, rough_loadings: Floats, fat_tailed: bool, anchors: Sequence[int] = ()) -> Prior:
    """A prior under which the factor is the business cycle.

    The likelihood learns most from week-to-week noise, so under the paper's prior a chain can
    spend the factor on one noisy series. Here the factor is persistent, loadings lie near those on a rough
    cycle (which sets the factor's scale, so its variance is free), a noisy series may have a large variance,
    a weekly series keeps some noise of its own, and a low-frequency series' error cannot oscillate within its period,
    where no data could contradict it. A sole low-frequency anchor defines the cycle, so its error is short-lived:
    otherwise the posterior has a second mode, in which that error takes over part of the cycle.
    """
    rows = len(panel.names) + 1
    terms = np.array([_FACTOR_AR, *(_WEEKLY_AR if own == "weekly" else _LOW_FREQUENCY_AR for own in panel.frequencies)])
    if len(anchors) == 1 and panel.frequencies[anchors[0]] != "weekly":
        terms[1 + anchors[0]] = _ANCHOR_AR
    news = [
        _summed_news(column, fat_tailed) if own == "weekly" else 0.0
        for own, column in zip(panel.frequencies, panel.values.T, strict=True)
    ]
    return Prior(
        loading_mean=np.r_[0.0, rough_loadings],
        loading_precision=np.full(rows, _LOADING_DEVIATION**-2),
        ar_mean=terms[:, 0],
        ar_precision=terms[:, 1] ** -2,
        variance_shape=np.ones(rows),
        variance_scale=0.01 + _NOISE_FLOOR * np.r_[0.0, news] / 2,
        degrees_of_freedom=DEGREES_OF_FREEDOM,
    )


def _summed_news(series: Floats, fat_tailed: bool) -> float:
    """The sum of squares of a series' changes or, if that is less, its levels; with fat tails, at their usual size.

    A share of it is added to the error's squared shocks. Without that floor the factor drifts on to one weekly
    series, such as claims, and the chains mix slowly.
    """
    levels, changes = (values[np.isfinite(values)] for values in (series, np.diff(series)))
    if not len(changes):
        return 0.0
    deviations = [
        median_abs_deviation(each, scale="normal") if fat_tailed else each.std() for each in (levels, changes)
    ]
    return float(len(changes) * min(deviations) ** 2)
