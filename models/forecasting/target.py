"""Nowcasts of the quarterly series that an index file names as its target, as growth over a year.

Growth over a year has no season, so neither the target nor its predictors are adjusted.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Periods, date_of, month_of, period_of
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.lags import publication_lag
from cyclescope.catalog.places import level_of
from cyclescope.catalog.targets import PREDICTOR, TARGET
from cyclescope.models.core.inputs import EntityInputs, Share
from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting import quarters as calendar
from cyclescope.models.forecasting.adding_up import add_up
from cyclescope.models.forecasting.bridge import Outlook, bridge, from_months, margin
from cyclescope.models.forecasting.contract import Backtest, Forecast, Joint, Origin
from cyclescope.models.forecasting.quarters import LEVELS, percent
from cyclescope.models.forecasting.regression import robust_regression

_FEWEST_QUARTERS = 12
_MONTHS_ALIKE = np.ones(3) / 3
_ADDS_UP = 0.1  # percentage points; a total that its parts track as closely is met exactly
_EDGES = ("forecast", *(f"{edge}{suffix}" for edge in ("lower", "upper") for suffix in LEVELS))


@dataclass(frozen=True)
class _Target:
    """On the quarters from `first` to the last published one."""

    first: int
    levels: Floats

    @classmethod
    def of(cls, inputs: EntityInputs) -> "_Target":
        rows = inputs.references.filter(pl.col("variable") == TARGET, pl.col("value") > 0)
        quarters = period_of(rows["date"].to_numpy(), "quarterly")
        if (count := int(np.isin(quarters - 4, quarters).sum())) < _FEWEST_QUARTERS:
            raise NotEnoughDataError(
                f"Nowcasts need {_FEWEST_QUARTERS} quarters of growth over a year in {inputs.definition.target}, "
                f"and {inputs.entity} has {count}."
            )
        return cls(int(quarters[0]), _laid(quarters, rows["value"].to_numpy(), quarters[0], quarters[-1] + 1))

    @property
    def last(self) -> int:
        return self.first + len(self.levels) - 1

    @property
    def growth(self) -> Floats:
        """In log percent."""
        return 100 * np.log(self.levels / _lagged(self.levels, 4))

    def published(self) -> tuple[Periods, Floats]:
        """The quarters that have growth, and that growth in percent."""
        known = np.flatnonzero(~np.isnan(self.growth))
        return self.first + known, percent(self.growth[known])

    def year_before(self, quarter: int) -> float:
        """The level in the latest published quarter of the same season."""
        same = self.levels[(quarter - self.first) % 4 : max(quarter - self.first, 0) : 4]
        return float(next((level for level in same[::-1] if level > 0), np.nan))


def nowcast(inputs: EntityInputs, through: date | None = None) -> pl.DataFrame:
    """Rows for the unpublished quarters up to the current one, or to that of the day `through`."""
    target, rows = _Target.of(inputs), inputs.references.filter(category=PREDICTOR)
    months = period_of(rows.filter(frequency="monthly")["date"].to_numpy(), "monthly")
    month = int(months.max(initial=3 * target.last + 2))
    last = max(calendar.current_quarter(month), month_of(through) // 3 if through else 0)
    targets = np.arange(target.last + 1, last + 1)[-calendar.MOST_TARGETS :]
    growth = np.append(target.growth, np.full(last - target.last, np.nan))
    found = filter(None, (_outlook(part, target, last) for part in rows.partition_by("variable")))
    reaching = [(_in_units_of(growth, predictor), reach) for predictor, reach in found]
    values, margins = [], []
    for quarter in targets:
        at, steps = quarter - target.first, quarter - target.last
        # Growth persists, but a high quarter a year ago makes for low growth now.
        past = [_known(_lagged(growth, lag)) for lag in sorted({steps, 4}) if steps <= lag < len(target.levels) - 8]
        predictors = [predictor for predictor, reach in reaching if quarter <= reach]
        outlook = bridge(growth, [*predictors, *(_in_units_of(growth, one) for one in past)])
        values.append(outlook.growth[at])
        margins.append([margin(outlook, slice(at, at + 1), level) for level in LEVELS.values()])
    benchmarks = {
        "benchmark": np.full(len(targets), _recent_growth(target)),
        "recursive_benchmark": calendar.autoregression(*target.published(), targets),
    }
    return calendar.forecast_rows(targets, month, np.array(values), np.array(margins).T, benchmarks, percent)


def join(pool: Mapping[str, EntityInputs], through: date | None) -> Joint:
    """Nowcast each entity alone, then move the parts until they add up to the total."""
    definition, rows, failures = next(iter(pool.values())).definition, {}, {}
    for entity, inputs in pool.items():
        try:
            rows[entity] = nowcast(inputs, through)
        except NotEnoughDataError as error:
            failures[entity] = Share(failure=str(error))
    total, notes = str(definition.total), tuple[str, ...]()
    parts = [entity for entity in rows if entity not in (total, definition.nation)]
    if total in rows and parts:
        targets = {entity: _Target.of(pool[entity]) for entity in (*parts, total)}
        rows |= _added_up({entity: rows[entity] for entity in targets}, targets, total)
    else:
        notes = (f"The nowcast is not made to add up, for lack of {definition.target} in {total} or in its parts.",)
    return Joint(failures | {entity: Share({"nowcasts": own}, notes) for entity, own in rows.items()})


def latest_nowcasts(inputs: EntityInputs) -> tuple[pl.DataFrame, list[str]]:
    """The rows of marts.nowcasts, and notes. An entity without its target still gets its index."""
    try:
        rows = _own_nowcasts(inputs, None)
    except NotEnoughDataError as error:
        return pl.DataFrame(), [f"There is no nowcast. {error}"]
    return rows.rename({"forecast": "value"}).drop("recursive_benchmark"), [*inputs.share.notes] if inputs.share else []


def _own_nowcasts(inputs: EntityInputs, through: date | None) -> pl.DataFrame:
    if inputs.share is None:
        return nowcast(inputs, through)
    if inputs.share.failure:
        raise NotEnoughDataError(inputs.share.failure)
    return inputs.share.tables["nowcasts"]


def _added_up(rows: Mapping[str, pl.DataFrame], targets: Mapping[str, _Target], total: str) -> dict[str, pl.DataFrame]:
    """Growth is what adds up, so the total may have another unit, be in chained prices or hold further parts."""
    parts = [entity for entity in targets if entity != total]
    growth = {entity: dict(zip(*target.published(), strict=True)) for entity, target in targets.items()}

    def weights(quarter: int, among: list[str]) -> Floats:
        levels = np.nan_to_num([targets[entity].year_before(quarter) for entity in among])
        return np.asarray(levels / (levels.sum() or 1))

    complete = sorted(set.intersection(*(set(own) for own in growth.values())))[-40:]
    misses = [growth[total][q] - weights(q, parts) @ [growth[entity][q] for entity in parts] for q in complete]
    discrepancy = float(np.sqrt(np.mean(np.square(misses)))) if misses else np.inf
    widths: dict[str, dict[int, float]] = {}
    for entity, own in rows.items():
        quarters = period_of(own["target_date"].to_numpy(), "quarterly")
        growth[entity] |= dict(zip(quarters, own["forecast"], strict=True))
        # Half the 70% interval is about one standard deviation.
        widths[entity] = dict(zip(quarters, ((own["upper_70"] - own["lower_70"]) / 2).fill_null(0), strict=True))
    moves: dict[tuple[str, int], float] = {}
    for quarter in {quarter for entity in parts for quarter in widths[entity]} & growth[total].keys():
        among = [entity for entity in parts if quarter in growth[entity]]
        before = np.array([growth[entity][quarter] for entity in among])
        variances = np.array([widths[entity].get(quarter, 0) ** 2 for entity in among])
        is_exact = discrepancy < _ADDS_UP and len(among) == len(parts) and variances.all()
        noise = 0 if is_exact else discrepancy**2 + (len(among) < len(parts)) * variances.mean()
        after = add_up(before, weights(quarter, among), variances, growth[total][quarter], noise)
        moves |= {(entity, quarter): move for entity, move in zip(among, after - before, strict=True)}
    return {
        entity: rows[entity].with_columns(
            pl.col(_EDGES) + pl.Series([moves.get((entity, quarter), 0.0) for quarter in widths[entity]])
        )
        for entity in parts
    }


def _outlook(rows: pl.DataFrame, target: _Target, last: int) -> tuple[Outlook, int] | None:
    """A predictor on the target's calendar and the last quarter that it serves, unless it is too short or stopped.

    Months are carried forward. A quarterly series serves only the quarters for which it is out.
    """
    frequency, per_quarter = rows["frequency"][0], 3 if rows["frequency"][0] == "monthly" else 1
    periods = period_of(rows["date"].to_numpy(), frequency)
    values = _laid(periods, rows["value"].to_numpy(), per_quarter * target.first, per_quarter * (last + 1))
    seen = np.flatnonzero(~np.isnan(values)) // per_quarter + target.first
    if len(np.unique(seen[seen <= target.last])) < _FEWEST_QUARTERS or seen[-1] < target.last:
        return None
    return (from_months(values, _MONTHS_ALIKE), last) if frequency == "monthly" else (_known(values), int(seen[-1]))


def _known(values: Floats) -> Outlook:
    """A quarterly predictor that is taken as it stands, at its mean where it is unknown."""
    filled = np.where(np.isnan(values), np.nanmean(values), values)
    return Outlook(filled, np.zeros((len(values), len(values))), np.zeros((len(values), 0)))


def _in_units_of(growth: Floats, predictor: Outlook) -> Outlook:
    """Scale a predictor by its own slope, so that the bridge's prior is the mean of the simple regressions."""
    known = ~np.isnan(growth)
    spread = predictor.growth[known].std()
    design = np.column_stack([np.ones(known.sum()), predictor.growth[known] / (spread or 1)])
    deviations = np.array([np.inf, max(growth[known].std(), 1e-6)])
    slope = robust_regression(growth[known], design, np.zeros(2), deviations).coefficients[1] / (spread or np.inf)
    return replace(predictor, growth=slope * predictor.growth, errors=slope * predictor.errors)


def _recent_growth(target: _Target) -> float:
    """The benchmark: the last four published quarters over the same quarters a year earlier."""
    known = np.flatnonzero(~np.isnan(target.growth))[-4:]
    return float(100 * (target.levels[known].sum() / target.levels[known - 4].sum() - 1))


def _laid(periods: Periods, values: Floats, start: int, stop: int) -> Floats:
    laid, inside = np.full(stop - start, np.nan), (periods >= start) & (periods < stop)
    laid[periods[inside] - start] = values[inside]
    return laid


def _lagged(values: Floats, lag: int) -> Floats:
    return np.append(np.full(lag, np.nan), values)[: len(values)]


def _actuals(latest: EntityInputs) -> pl.DataFrame:
    quarters, growth = _Target.of(latest).published()
    return pl.DataFrame({"target_date": date_of(quarters, "quarterly"), "actual": growth})


def _origins(latest: EntityInputs) -> list[Origin]:
    series, level = latest.definition.target_series, level_of(latest.definition.level, latest.entity)
    assert series is not None
    return calendar.monthly_origins(_actuals(latest), publication_lag(level, series.variable, "quarterly"))


def _forecast(known: EntityInputs, origin: Origin, memory: None) -> Forecast:
    return Forecast(calendar.at_origin(_own_nowcasts(known, origin.day), origin))


BACKTEST = Backtest(
    _origins,
    _forecast,
    _actuals,
    first_target=date(2010, 1, 1),
    periods={"to 2019": (date.min, date(2019, 10, 1)), "since 2022": (date(2022, 1, 1), date.max)},
)
