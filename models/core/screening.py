"""Which series of a panel a factor model can use."""

import numpy as np

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Floats, Panel

MOST_SERIES = 200

_COVERED_BY_PARTS = 0.9


def unusable_series(panel: Panel, fewest: int, largest: float = 1e100) -> dict[str, str]:
    """The series that cannot be standardized or that repeat another, each with the reason.

    Of two that repeat each other, the one with more observations stays.
    """
    reasons, usable = {}, dict[str, Floats]()
    where = " outside the periods set apart" if panel.traits.set_apart else ""
    for i in np.argsort(np.isnan(panel.values).sum(axis=0), kind="stable"):
        name, column = panel.names[i], panel.values[:, i]
        seen = column[~np.isnan(column)]
        if len(seen) < fewest:
            reasons[name] = f"it has {len(seen)} observations{where}, and needs {fewest}"
        elif not (size := np.abs(seen).max()) < largest:
            reasons[name] = f"it has values beyond {largest:g}"
        elif np.ptp(seen / (size or 1)) <= 1e-10:
            reasons[name] = f"it is constant{where}"
        elif twins := [other for other, values in usable.items() if _repeats(column / size, values)]:
            reasons[name] = f"it repeats {twins[0]}"
        else:
            usable[name] = column / size
    return reasons


def redundant_totals(panel: Panel) -> dict[str, str]:
    """A total only fills in for parts that are slower or shorter. Beside them it would count the same thing twice."""
    seen = {
        name: ~np.isnan(column)
        for name, frequency, column in zip(panel.names, panel.frequencies, panel.values.T, strict=True)
        if frequency == panel.frequency
    }
    return {
        total: f"its {panel.frequency} parts are used instead"
        for total, parts in panel.traits.totals.items()
        if total in panel.names
        and all(part in seen for part in parts)
        and (total not in seen or all(seen[part][seen[total]].mean() >= _COVERED_BY_PARTS for part in parts))
    }


def screened(panel: Panel, left_out: dict[str, str]) -> Panel:
    """The panel without these series. Raises NotEnoughDataError if too few are left, or a required one is not."""
    used, fewest = [name for name in panel.names if name not in left_out], panel.traits.fewest_series
    reasons = "".join(f" {name} is left out: {why}." for name, why in left_out.items())
    if len(used) < fewest:
        raise NotEnoughDataError(f"It needs {fewest} series and has {', '.join(used) or 'none'}.{reasons}")
    if lost := sorted(panel.traits.required & left_out.keys()):
        raise NotEnoughDataError(f"It cannot do without {lost[0]}.{reasons}")
    return panel.only(used)


def refuse_unusable(panel: Panel, reasons: dict[str, str]) -> None:
    """For the functions that fit all of a user's columns or none."""
    if reasons:
        raise NotEnoughDataError(" ".join(f"{name} cannot be used: {why}." for name, why in reasons.items()))
    screened(panel, {})


def check_size(panel: Panel, most_periods: int) -> None:
    periods, series = panel.values.shape
    if periods > most_periods or series > MOST_SERIES:
        raise InputError(
            f"The {panel.frequency} model takes up to {MOST_SERIES} series and {most_periods} periods. The data have "
            f"{series} series and {periods} periods, from {panel.dates[0]} to {panel.dates[-1]}."
        )


def _repeats(series: Floats, other: Floats) -> bool:
    """Whether the series is a linear function of the other, which would make the likelihood unbounded."""
    seen = ~np.isnan(series)
    x, y = series[seen] - series[seen].mean(), other[seen] - other[seen].mean()
    return bool(abs(x @ y) > (1 - 1e-6) * np.linalg.norm(x) * np.linalg.norm(y))
