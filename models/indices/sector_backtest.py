"""The paper's exercise: each quarter's GDP growth, forecast in eight successive months."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import date_of, last_day, period_of
from cyclescope.catalog.lags import publication_lag
from cyclescope.catalog.places import NATION
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.forecasting.contract import Backtest, Forecast, Origin, Target
from cyclescope.models.forecasting.nowcast import GDP, last_published, nowcast, published_growth
from cyclescope.models.sector.estimation import estimate

_HORIZONS = range(5, -3, -1)  # months to the end of the target quarter
_JOBS_REPORT = timedelta(publication_lag("sector", "employment", "monthly"))


def horizon_label(horizon: int) -> str:
    """Q(-1)M1 is the first month of the quarter before the target, Q(+1)M2 the second of the one after."""
    quarter, month = divmod(2 - horizon, 3)
    return f"Q({quarter:+d})M{month + 1}" if quarter else f"Q(0)M{month + 1}"


def _origins(latest: EntityInputs) -> list[Origin]:
    """A month's forecasts are made once its employment is out, on the 10th of the next."""
    quarters = period_of(published_growth(latest)["target_date"].to_numpy(), "quarterly")
    lag = timedelta(publication_lag("national" if latest.entity == NATION else "sector", GDP, "quarterly"))
    span = np.arange(quarters[0] - 4, quarters[-1] + 1)
    releases = np.array([end + lag for end in last_day(span, "quarterly").tolist()])
    targets: dict[date, list[Target]] = {}
    for position, (quarter, start) in enumerate(zip(span, date_of(span, "quarterly").tolist(), strict=True)):
        ends = last_day(3 * quarter + 2 - np.array(_HORIZONS), "monthly").tolist()
        for horizon, day in zip(_HORIZONS, (end + _JOBS_REPORT for end in ends), strict=True):
            if quarter in quarters and (steps := position + 1 - int((releases <= day).sum())) > 0:
                targets.setdefault(day, []).append(Target(start, horizon, horizon_label(horizon), steps))
    return [Origin(day, tuple(targets[day])) for day in sorted(targets)]


def _forecast(known: EntityInputs, origin: Origin, start: Parameters | None) -> Forecast:
    quarters = period_of(np.array([target.date for target in origin.targets], "datetime64[D]"), "quarterly")
    month = 3 * int(quarters[0]) + 2 - origin.targets[0].horizon
    unpublished = quarters[quarters > last_published(known)]
    if not len(unpublished):
        return Forecast(pl.DataFrame(), start)
    fitted = estimate(known, start) if known.settings.nowcast == "factor" else None
    return Forecast(nowcast(known, unpublished, month, fitted), fitted and fitted.fit.parameters)


BACKTEST = Backtest(
    _origins,
    _forecast,
    published_growth,
    first_target=date(2010, 1, 1),
    periods={
        "2010Q1-2019Q4": (date(2010, 1, 1), date(2019, 10, 1)),
        "2010Q1-2021Q2": (date(2010, 1, 1), date(2021, 4, 1)),
        "since 2021Q3": (date(2021, 7, 1), date.max),
    },
)
