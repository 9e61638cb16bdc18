"""What all nowcasts of a quarterly series share. Quarters and months are the calendar's period numbers."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Periods, date_of, last_day, month_of
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.autoregression import Autoregression
from cyclescope.models.forecasting.contract import Origin, Target

LEVELS = {"": 0.9, "_70": 0.7}
"""The intervals' probabilities, by the suffix of their columns."""
MOST_TARGETS = 4
"""Of a target that is long out of date, only the latest quarters are nowcast."""

_USUAL_DELAY = 2  # months by which today may lie past the latest monthly data


def current_quarter(latest_month: int) -> int:
    """The quarter that is under way while this month's data are the latest."""
    return (latest_month + _USUAL_DELAY) // 3


def horizon_label(horizon: int) -> str:
    """Q(-1)M1 is the first month of the quarter before the target, Q(+1)M2 the second of the one after."""
    quarter, month = divmod(2 - horizon, 3)
    return f"Q({quarter:+d})M{month + 1}" if quarter else f"Q(0)M{month + 1}"


def monthly_origins(outcomes: pl.DataFrame, lag: int) -> list[Origin]:
    """The first of each month, from a quarter's start until it is published, `lag` days after its end."""
    targets: dict[date, list[Target]] = {}
    for start in outcomes["target_date"]:
        first = month_of(start)
        releases = [end + timedelta(lag) for end in last_day(first // 3 - np.arange(8), "quarterly").tolist()]
        months = np.arange(first, month_of(releases[0] - timedelta(1)) + 1)
        for month, day in zip(months.tolist(), date_of(months, "monthly").tolist(), strict=True):
            horizon, steps = first + 3 - month, sum(release > day for release in releases)
            targets.setdefault(day, []).append(Target(start, horizon, horizon_label(horizon), steps))
    return [Origin(day, tuple(targets[day])) for day in sorted(targets)]


def at_origin(nowcasts: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The rows of the origin's targets, with its horizons."""
    horizons = {target.date: target.horizon for target in origin.targets}
    rows = nowcasts.filter(pl.col("target_date").is_in(list(horizons)))
    return rows.with_columns(horizon=pl.Series([horizons[day] for day in rows["target_date"]], dtype=pl.Int64))


def forecast_rows(
    targets: Periods,
    month: int,
    values: Floats,
    margins: Floats,
    others: Mapping[str, Floats],
    to_percent: Callable[[Floats], Floats] = lambda values: values,
) -> pl.DataFrame:
    """Forecasts as seen from `month`, with a row of `margins` for each of LEVELS. `others` are added as they are."""
    edges = {"forecast": values}
    for suffix, margin in zip(LEVELS, margins, strict=True):
        edges |= {f"lower{suffix}": values - margin, f"upper{suffix}": values + margin}
    columns = {"target_date": date_of(targets, "quarterly"), "horizon": 3 * targets + 2 - month}
    return pl.DataFrame(
        columns | {name: to_percent(edge) for name, edge in edges.items()} | dict(others), nan_to_null=True
    )


def percent(log_growth: Floats) -> Floats:
    return 100 * np.expm1(log_growth / 100)


def autoregression(quarters: Periods, published: Floats, targets: Periods) -> Floats:
    """The AR(1) benchmark, estimated on the published quarters and iterated."""
    values = np.full(quarters[-1] - quarters[0] + 1, np.nan)
    values[quarters - quarters[0]] = published
    model = Autoregression.fit(values)
    return np.array([model.forecast(values[-1], target - quarters[-1]) for target in targets])
