"""The model's data on one day: adjusted weekly growth, Census sales, and which weeks are turbulent."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Periods, first_day, month_of, period_of
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.estimators.retail.bridge import FEWEST_CALM_MONTHS, expected_growth, monthly_growth
from cyclescope.models.estimators.retail.calendar import week_end, week_of
from cyclescope.models.estimators.retail.seasonal import extend_factors
from cyclescope.models.estimators.retail.series import Published, weekly_growth
from cyclescope.models.estimators.retail.settings import RetailOptions, Treatment

CENSUS = "retail_sales_ex_autos"
FEWEST_MONTHS = 12
MOST_MONTHS_AHEAD = 6
MOST_SERIES = 20

_FEWEST_WEEKS = 4
_HISTORY_MONTHS = 180  # before the index, for the seasonal factors
_TURBULENT_MONTHS = 12  # after a large move
_WEEKLY_ALARM = 5  # the weekly series are noisy, so they must move this many times as far as Census sales
_FOLLOWS = 0.5  # the correlation with Census sales from which a series may shape calm weeks


@dataclass(frozen=True)
class Monthly:
    months: Periods
    values: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, variable: str) -> "Monthly":
        own = rows.filter(variable=variable)
        return cls(period_of(own["date"].to_numpy(), "monthly"), own["value"].to_numpy())

    def at(self, months: Periods) -> Floats:
        """NaN for a month without a value."""
        known = dict(zip(self.months.tolist(), self.values.tolist(), strict=True))
        return np.array([known.get(month, np.nan) for month in months.tolist()])

    def before(self, month: int) -> "Monthly":
        return Monthly(self.months[self.months < month], self.values[self.months < month])

    def percent_changes(self, months: Periods) -> Floats:
        return 100 * (self.at(months) / self.at(months - 1) - 1)


_NONE = Monthly(np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class Sources:
    """The retail model's panel, which keeps each series on its publisher's dates."""

    sales: Monthly
    factors: Monthly
    """Adjusted over unadjusted sales."""
    series: tuple[Published, ...]
    prices: Monthly = _NONE
    name: str = CENSUS
    """Of the monthly sales, with its `category`."""
    category: str = "census"

    @classmethod
    def of(cls, sales: Monthly, unadjusted: Monthly, series: list[Published], name: str = CENSUS) -> "Sources":
        for label, amounts in ((name, sales), (f"{name}_unadjusted", unadjusted)):
            if (amounts.values <= 0).any():
                month = first_day(amounts.months[amounts.values <= 0], "monthly")[0]
                raise InputError(f"{label} must be positive and is not in the month of {month}.")
        if len(series) > MOST_SERIES:
            raise InputError(f"There are {len(series)} daily and weekly series; the model takes {MOST_SERIES}.")
        return cls(sales, Monthly(sales.months, sales.values / unadjusted.at(sales.months)), tuple(series), name=name)

    def ahead_of(self, month: int, horizon: int, with_factor: bool = False) -> "Sources":
        """Without the month's Census release, and without anything dated in its last `horizon` weeks or later."""
        day = week_end(np.array([4 * month + 3 - horizon]))[0]
        series = tuple(one.through(day) for one in self.series)
        return replace(
            self, sales=self.sales.before(month), factors=self.factors.before(month + with_factor), series=series
        )


def published_series(rows: pl.DataFrame, treatments: Mapping[str, Treatment]) -> list[Published]:
    """The daily and weekly series among long rows that have the column `seasonally_adjusted`."""
    return [
        Published(
            name=own["variable"][0],
            category=own["category"][0],
            dates=own["date"].to_numpy(),
            values=own["value"].to_numpy(),
            is_daily=(own["frequency"] == "daily").to_numpy(),
            adjusted=own["seasonally_adjusted"].all(),
            treatment=treatments.get(own["variable"][0], Treatment()),
        )
        for own in rows.filter(pl.col("frequency") != "monthly").partition_by("variable")
    ]


@dataclass(frozen=True)
class RetailData:
    weeks: Periods
    """Whole months, to at least one beyond the last Census month."""
    names: tuple[str, ...]
    categories: tuple[str, ...]
    is_spending: Flags
    values: Floats
    """Weeks by series, then a column with the growth of Census sales in each month's last week."""
    sales: Floats
    """By month; NaN where there is no release."""
    turbulent: Flags
    left_out: dict[str, str]
    notes: tuple[str, ...]
    sales_labels: tuple[str, str] = (CENSUS, "census")
    prices: tuple[str, ...] = ()
    """The series that are prices."""
    expected: Mapping[str, Floats] = field(default_factory=dict)
    """The bridge regression's parts of each month's growth: the prices', and CONSTANT. Empty without one."""
    large: Flags | None = None
    """The months that moved by more than `turbulence`. None lets every series shape every week."""

    @property
    def months(self) -> Periods:
        return self.weeks[::4] // 4

    @property
    def published_months(self) -> int:
        """How many months there are up to the last Census release."""
        return int(np.flatnonzero(np.isfinite(self.sales))[-1]) + 1

    @property
    def observed(self) -> Flags:
        return np.isfinite(self.values[:, :-1])

    @property
    def informed_weeks(self) -> int:
        """How many weeks there are up to the last data of any kind."""
        return max(4 * self.published_months, int(np.flatnonzero(self.observed.any(axis=1)).max(initial=0)) + 1)

    @property
    def follows_sales(self) -> Flags:
        """Which series moved with Census sales in calm months. With too few to tell, those that measure spending."""
        census, follows = self.values[3::4, -1], self.is_spending.copy()
        for column, name in enumerate(self.names):
            own = monthly_growth(self.values[:, column])
            both = np.isfinite(own + census) & ~self.turbulent[::4]
            if name not in self.prices and both.sum() >= FEWEST_CALM_MONTHS:
                pair = own[both], census[both]
                follows[column] = np.ptp(pair, axis=1).all() and np.corrcoef(*pair)[0, 1] >= _FOLLOWS
        return follows

    @property
    def thin(self) -> Flags:
        """The weeks that no measure of spending shapes."""
        return np.asarray(~self.supported().observed[:, self.is_spending].any(axis=1))

    def supported(self) -> "RetailData":
        """What the weekly path is drawn from; the parameters are estimated on everything.

        After a large move another is likely for a year, but a release shows whether it came. And in calm weeks, a
        series that cannot follow the months would add only its noise, as it would while a move is merely likely and
        nothing measures spending.
        """
        if self.large is None:
            return self
        near, values = (self.large | np.append(False, self.large[:-1])).repeat(4), self.values.copy()
        turbulent = self.turbulent & (near | np.isnan(self.values[3::4, -1]).repeat(4))
        all_count = near | (turbulent & self.observed[:, self.is_spending].any(axis=1))
        values[:, :-1][~all_count[:, None] & ~self.follows_sales] = np.nan
        return replace(self, values=values, turbulent=turbulent, large=None)

    def with_columns(self, names: tuple[str, ...]) -> "RetailData":
        """For applying an estimate of these series: one that is absent has no values, and others are dropped."""
        absent = np.full(len(self.weeks), np.nan)
        columns = [self.values[:, self.names.index(name)] if name in self.names else absent for name in names]
        values = np.column_stack([*columns, self.values[:, -1]])
        is_spending = np.isin(names, np.array(self.names, str)[self.is_spending])
        known = dict(zip(self.names, self.categories, strict=True))
        categories = tuple(known.get(name, name) for name in names)
        return replace(self, names=names, categories=categories, is_spending=is_spending, values=values)

    def without(self, column: int) -> "RetailData":
        return replace(
            self,
            names=self.names[:column] + self.names[column + 1 :],
            categories=self.categories[:column] + self.categories[column + 1 :],
            is_spending=np.delete(self.is_spending, column),
            values=np.delete(self.values, column, axis=1),
        )


def assemble(sources: Sources, settings: RetailOptions, last_month: int | None = None) -> RetailData:
    """To `last_month`; by default to the end of the weekly data, or the next Census month if that is later."""
    first_month, last_month, notes = _span(sources, settings, last_month)
    months = np.arange(first_month - _HISTORY_MONTHS, last_month + 1)
    weeks, inside = np.arange(4 * months[0], 4 * last_month + 4), slice(4 * _HISTORY_MONTHS, None)
    factors = extend_factors(months, sources.factors.at(months))
    columns: dict[str, Floats] = {}
    used, histories, left_out = [], [], {}
    for series in sources.series:
        try:
            growth, remarks = weekly_growth(series, weeks, factors)
            columns[series.name] = _usable(growth[inside], columns)
        except NotEnoughDataError as reason:
            left_out[series.name] = str(reason)
        else:
            used.append(series)
            histories.append(growth)
            notes += remarks
    lacking = np.isnan(sources.factors.values[sources.factors.months >= first_month]).sum()
    if lacking and any(not one.adjusted and one.treatment.seasonal == "census" for one in used):
        notes.append(
            f"{sources.name}_unadjusted lacks {lacking} published months, whose seasonal factors are forecast."
        )
    notes += [f"{name} is left out: {reason}." for name, reason in left_out.items()]
    sales = sources.sales.at(months)
    changes = 100 * np.diff(np.log(sales), prepend=np.nan)
    census = np.full(len(weeks[inside]), np.nan)
    census[3::4] = changes[_HISTORY_MONTHS:]
    values = np.column_stack([*columns.values(), census])
    is_price = np.array([series.treatment.price for series in used], bool)
    in_percent = np.array([not series.is_signed for series in used], bool) & ~is_price
    moves = values[:, :-1][:, in_percent]
    return RetailData(
        weeks[inside],
        tuple(series.name for series in used),
        tuple(series.category for series in used),
        in_percent & np.array([series.treatment.spending for series in used], bool),
        values,
        sales[_HISTORY_MONTHS:],
        turbulent_weeks(census[3::4], moves, settings.turbulence),
        left_out,
        tuple(notes),
        (sources.name, sources.category),
        tuple(series.name for series in used if series.treatment.price),
        _bridge(changes, used, histories, settings.turbulence) if settings.bridge else {},
        large_months(census[3::4], moves, settings.turbulence) if settings.weeks == "supported" else None,
    )


def _bridge(
    changes: Floats, used: list[Published], histories: list[Floats], threshold: float | None
) -> dict[str, Floats]:
    calm = ~turbulent_weeks(changes, np.zeros((4 * len(changes), 0)), threshold)[::4]
    prices = {one.name: growth for one, growth in zip(used, histories, strict=True) if one.treatment.price}
    return {name: part[_HISTORY_MONTHS:] for name, part in expected_growth(changes, calm, prices).items()}


def turbulent_weeks(census: Floats, growth: Floats, threshold: float | None) -> Flags:
    """The weeks of the large months, and of the twelve months after each."""
    large = large_months(census, growth, threshold)
    return (np.convolve(large, np.ones(_TURBULENT_MONTHS + 1))[: len(large)] > 0).repeat(4)


def large_months(census: Floats, growth: Floats, threshold: float | None) -> Flags:
    """The months in which sales moved by over `threshold` percent.

    Until a month's release, the median weekly series must have moved five times as far within four weeks.
    """
    if threshold is None:
        return np.zeros(len(census), bool)
    large = np.abs(census) > threshold
    for week in np.flatnonzero(np.isnan(census).repeat(4)):
        moves = np.nansum(growth[max(week - 3, 0) : week + 1], axis=0)[np.isfinite(growth[week])]
        large[week // 4] |= len(moves) > 0 and abs(np.median(moves)) > _WEEKLY_ALARM * threshold
    return large


def _span(sources: Sources, settings: RetailOptions, last_month: int | None) -> tuple[int, int, list[str]]:
    published = sources.sales.months
    published = published[published >= month_of(settings.start)]
    if (np.diff(published) == 1).sum() + 1 < FEWEST_MONTHS:
        raise NotEnoughDataError(
            f"The retail index needs {FEWEST_MONTHS} consecutive months of {sources.name} from {settings.start} on "
            f"and has {len(published)} months."
        )
    notes, limit = [], int(published[-1]) + MOST_MONTHS_AHEAD
    if len(holes := np.setdiff1d(np.arange(published[0], published[-1]), published)):
        month = str(first_day(holes, "monthly")[0])[:7]
        notes.append(
            f"{sources.name} lacks {len(holes)} months, the first {month}; they are estimated and have no band."
        )
    if last_month is None:
        # A series that reaches under four days into a month says nothing about its first week.
        ends = [int(week_of(series.dates[-1:] - 3)[0]) // 4 for series in sources.series if len(series.dates)]
        last_month = max([int(published[-1]) + 1, *ends])
        if last_month > limit:
            notes.append(f"The index stops {MOST_MONTHS_AHEAD} months after the last Census month, before the data do.")
            last_month = limit
    return int(published[0]), last_month, notes


def _usable(growth: Floats, others: dict[str, Floats]) -> Floats:
    known = growth[np.isfinite(growth)]
    if len(known) < _FEWEST_WEEKS:
        raise NotEnoughDataError(f"{len(known)} usable weeks in the index's span, and {_FEWEST_WEEKS} are needed")
    if np.ptp(known) <= 1e-9:
        raise NotEnoughDataError("its growth never varies")
    for name, other in others.items():
        if np.allclose(known, other[np.isfinite(growth)], atol=1e-4 * known.std(), rtol=0):
            raise NotEnoughDataError(f"it is a copy of {name}")
    return growth
