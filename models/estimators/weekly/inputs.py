"""Which series the weekly model can use, and how much of them."""

from dataclasses import replace

import numpy as np

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Panel
from cyclescope.models.core.scaling import Scale
from cyclescope.models.estimators.weekly.layout import period_bounds
from cyclescope.models.estimators.weekly.structures import Floats, Integers

MINIMUM_OBSERVATIONS = 8
MINIMUM_WEEKS = 104
MAXIMUM_WEEKS = 10_000
MAXIMUM_SERIES = 200


def standardized(panel: Panel) -> tuple[Panel, dict[str, Scale], dict[str, str]]:
    """The usable series with mean 0 and variance 1, over the weeks they cover; the lines that made them so; and
    why the others are not usable."""
    weeks, count = panel.values.shape
    if weeks > MAXIMUM_WEEKS or count > MAXIMUM_SERIES:
        raise InputError(
            f"The weekly model takes up to {MAXIMUM_SERIES} series and {MAXIMUM_WEEKS} weeks. The data have "
            f"{count} series and run from {panel.dates[0]} to {panel.dates[-1]}."
        )
    left_out, lines, used, values = {}, {}, list[int](), np.full(panel.values.shape, np.nan)
    for i, (name, column) in enumerate(zip(panel.names, panel.values.T, strict=True)):
        known = column[np.isfinite(column)]
        if len(known) < MINIMUM_OBSERVATIONS:
            left_out[name] = f"it has {len(known)} observations and needs {MINIMUM_OBSERVATIONS}"
            continue
        size = np.abs(known).max() or 1.0  # dividing first keeps huge values from overflowing
        if (known / size).std() < 1e-12:
            left_out[name] = "it never changes"
            continue
        mean, deviation = (known / size).mean(), (known / size).std()
        values[:, i] = (column / size - mean) / deviation
        if twins := [j for j in used if _repeats(values[:, i], values[:, j])]:
            left_out[name] = f"it repeats {panel.names[twins[0]]}"
        else:
            used.append(i)
            lines[name] = Scale(float(-mean / deviation), float(1 / size / deviation))
    panel = replace(panel, values=values).keep(used)
    covered = np.flatnonzero(indicator_counts(panel))
    if len(used) < 2 or len(covered) < MINIMUM_WEEKS:
        reasons = "".join(f" {name} was left out: {reason}." for name, reason in left_out.items())
        raise NotEnoughDataError(
            f"The weekly model needs 2 series and {MINIMUM_WEEKS} weeks, "
            f"and has {len(used)} and {len(covered)}.{reasons}"
        )
    span = slice(covered[0], covered[-1] + 1)
    return replace(panel, periods=panel.periods[span], values=panel.values[span]), lines, left_out


def _repeats(one: Floats, other: Floats) -> bool:
    known = np.isfinite(one)
    if not np.array_equal(known, np.isfinite(other)):
        return False
    return any(np.abs(one[known] - sign * other[known]).max() < 1e-5 for sign in (1, -1))


def indicator_counts(panel: Panel) -> Integers:
    """How many series have an observation whose period holds the week."""
    counts = np.zeros(len(panel.periods), np.int64)
    for frequency in set(panel.frequencies):
        first, stop = period_bounds(panel, frequency).T
        own = panel.values[stop - 1][:, np.equal(panel.frequencies, frequency)]
        counts += np.repeat(np.isfinite(own).sum(axis=1), stop - first)
    return counts
