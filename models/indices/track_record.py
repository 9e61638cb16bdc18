"""A weekly index in real time: its first readings, probabilities and forecasts, beside what was later found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl
from dateutil.rrule import MONTHLY, TH, rrule

from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.cycles.alarms import alarm_rows, sahm_indicator
from cyclescope.models.cycles.momentum import momentum
from cyclescope.models.cycles.probabilities import FORECAST_WEEKS, Probabilities
from cyclescope.models.estimators.weekly.fit import RECENT_WEEKS, WeeklyIndex
from cyclescope.models.forecasting.contract import Backtest, Forecast, Origin, Target
from cyclescope.models.forecasting.weekly import forecast_index
from cyclescope.models.indices.dating import fit_probabilities, switching_series

HORIZONS = (0, 13, 26, 52)

_CLAIMS_LAG = timedelta(12)  # from a Saturday to the Thursday on which the states' claims for its week are out
_EARLIER_WEEKS = 4
# The point estimates settle long before the chains pass their test.
_FINAL_SWEEPS, _YEARLY_SWEEPS = 1500, 300

Estimate = Callable[[EntityInputs], WeeklyIndex]


@dataclass(frozen=True)
class _Estimates:
    year: int
    fit: WeeklyIndex
    probabilities: Probabilities


def track_record(estimate: Estimate) -> Backtest:
    """`estimate` gives the index of some inputs, with its sign and scale."""
    record = _TrackRecord(estimate)
    periods = {"2012-19": (2012, 2019), "2020-21": (2020, 2021), "since 2022": (2022, date.max.year)}
    spans = {name: (date(first, 1, 1), date(last, 12, 31)) for name, (first, last) in periods.items()}
    return Backtest(_origins, record.forecast, record.actuals, date(2010, 1, 1), periods=spans, explain=_explain)


def _origins(latest: EntityInputs) -> list[Origin]:
    """The third Thursday of each month. Its first reading is for the week of the states' latest claims."""
    dates = latest.indicators["date"].sort()
    days = (moment.date() for moment in rrule(MONTHLY, dates[0], byweekday=TH(3), until=dates[-1] + _CLAIMS_LAG))
    return [Origin(day, tuple(_target(day - _CLAIMS_LAG, weeks) for weeks in HORIZONS)) for day in days]


def _target(week: date, ahead: int) -> Target:
    return Target(week + timedelta(weeks=ahead), ahead, f"{ahead} weeks" if ahead else "first", ahead // 4 + 1)


@dataclass(frozen=True)
class _TrackRecord:
    estimate: Estimate

    def actuals(self, latest: EntityInputs) -> pl.DataFrame:
        """Every week as today's data show it, with the peak and trough of any recession that it is in."""
        final = self._estimated(latest, _FINAL_SWEEPS, 0)
        fit, found = final.fit, final.probabilities
        peaks, troughs = np.full((2, len(fit.dates)), np.datetime64("NaT", "D"))
        for spell in found.recessions:
            peaks[spell.periods] = fit.dates[spell.peak or 0]
            troughs[spell.periods] = np.datetime64("NaT", "D") if spell.trough is None else fit.dates[spell.trough]
        columns = {f"final_{name}": found.columns[name] for name in ("probability", "contracting")}
        return pl.DataFrame(
            {"target_date": fit.dates, "actual": fit.values, "peak": peaks, "trough": troughs} | columns
        )

    def forecast(self, known: EntityInputs, origin: Origin, earlier: _Estimates | None) -> Forecast:
        """The parameters are estimated at the first origin of each year, and held through it."""
        if earlier is None or earlier.year != origin.day.year:
            earlier = self._estimated(known, _YEARLY_SWEEPS, origin.day.year)
        week, models = origin.day - _CLAIMS_LAG, earlier.probabilities
        fit = earlier.fit.updated(known.indicators, RECENT_WEEKS, through=week)
        now = int(np.searchsorted(fit.dates, np.datetime64(week)))
        random = np.random.default_rng([known.seed, origin.day.toordinal()])
        path = pl.concat([fit.to_frame()[now:], forecast_index(fit, known.settings, FORECAST_WEEKS, random)])
        recession = models.recession.ahead(switching_series(fit, known.settings)[: now + 1], FORECAST_WEEKS)
        signal = momentum(known.references, np.arange(earlier.fit.dates[0], fit.dates[now] + 1, 7))
        recent = signal[np.isfinite(signal)][-RECENT_WEEKS:]
        contracting = models.contraction.ahead(recent)[0] if models.contraction and np.isfinite(signal[-1]) else np.nan
        horizons = np.array([target.horizon for target in origin.targets])
        rows = path[horizons].select(target_date="date", forecast="value", lower="lower", upper="upper")
        rows = rows.with_columns(
            horizon=horizons,
            benchmark=np.where(horizons > 0, fit.values[now], fit.values[now - _EARLIER_WEEKS]),
            probability=recession[horizons],
            recession=recession[0],
            contracting=contracting,
            sahm=sahm_indicator(known.references.filter(variable="unemployment_rate", frequency="monthly")),
        )
        return Forecast(rows, earlier)

    def _estimated(self, inputs: EntityInputs, sweeps: int, year: int) -> _Estimates:
        """The yearly estimates need the regimes' parameters, and none of their draws."""
        settings = inputs.settings.model_copy(update={"sweeps": min(inputs.settings.sweeps or sweeps, sweeps)})
        fit = self.estimate(replace(inputs, settings=settings))
        return _Estimates(year, fit, fit_probabilities(fit, replace(inputs, quick=inputs.quick or bool(year))))


def _explain(latest: EntityInputs, rows: pl.DataFrame) -> Mapping[str, pl.DataFrame]:
    ahead = rows.filter(pl.col("horizon") > 0)
    first = rows.filter(horizon=0).sort("origin")
    tables = {
        "marts.first_readings": first.select(
            *(
                "origin",
                "lower",
                "upper",
                "probability",
                "final_probability",
                "contracting",
                "final_contracting",
                "sahm",
            ),
            date="target_date",
            value="forecast",
            final="actual",
        ),
        "marts.probability_backtests": ahead.select(
            "target_date", "horizon", "probability", "final_probability", no_change="recession"
        ),
    }
    recessions = rows.select("peak", "trough").drop_nulls("peak").unique().sort("peak").rows()
    return tables | ({"marts.alarms": alarm_rows(first, recessions)} if first.height else {})
