"""The retail index against Census sales, the Chicago Fed's CARTS and an AR(1), on the real data.

    python -m benchmarks.accuracy_retail_weekly [LAST_TARGET] [KEY=VALUE ...]

`without=ended` leaves out the series that are no longer published.
The backtest cuts the latest data at each target's week, as the command does where there are no vintages.
"""

import time
from datetime import date

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED, real_inputs
from cyclescope.catalog.calendars import first_day
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.estimators.retail.calendar import week_of
from cyclescope.models.estimators.retail.data import CENSUS
from cyclescope.models.estimators.retail.seasonal import extend_factors
from cyclescope.models.forecasting.scores import score
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.retail_backtest import BACKTEST, sources_of
from cyclescope.reports.pages.benchmarked import with_spline

SPANS = [
    (date(2018, 1, 1), date(2020, 2, 29)),
    (date(2020, 3, 1), date(2020, 12, 31)),
    (date(2021, 1, 1), date(2023, 12, 31)),
    *((date(year, 1, 1), date(year, 12, 31)) for year in (2021, 2022, 2023)),
]
ENDED = (
    "card_spending,card_spending_retail,card_spending_retail_unadjusted,card_spending_unsmoothed,"
    "small_business_revenue,mobility_retail_recreation"
)


def weeks_of(inputs: EntityInputs) -> pl.DataFrame:
    tables = fit_entity(inputs).tables
    return tables["marts.indices"].join(
        with_spline(tables["marts.benchmarked_weeks"]).drop("value"), "date", "left", maintain_order="left"
    )


def benchmarking_error(inputs: EntityInputs, index: pl.DataFrame) -> float:
    """The largest relative distance between Census sales and the mean of their month's weeks."""
    means = index.group_by(pl.col("date").dt.month_start()).agg(mean=pl.col("value").mean())
    both = means.join(inputs.indicators.filter(pl.col("variable") == CENSUS), on="date")
    return float(np.abs((both["mean"] / both["value"]).to_numpy() - 1).max())


def beside_published(index: pl.DataFrame, first: date, last: date, column: str = "value") -> pl.DataFrame:
    """Weekly log growth, and each week over its month's mean; CARTS's end in `_right`. It dates last weeks the 28th."""
    published = pl.read_csv(SHARED / "published" / "retail_weekly.csv", try_parse_dates=True)
    ours, theirs = (
        rows.with_columns(
            week=week_of(rows["date"].to_numpy()),
            growth=pl.col(name).log().diff(),
            ratio=pl.col(name) / pl.col(name).mean().over(pl.col("date").dt.month_start()),
        ).drop_nulls("growth")
        for rows, name in ((index, column), (published, "value"))
    )
    return ours.filter(pl.col("date").is_between(first, last)).join(theirs, on="week")


def correlation_with_published(index: pl.DataFrame, first: date, last: date, column: str = "value") -> float:
    return beside_published(index, first, last, column).select(pl.corr("growth", "growth_right")).item()


def print_weeks(index: pl.DataFrame) -> None:
    """CARTS rests on older Census figures, so its weeks are moved to our months before they meet the band."""
    print("Weeks of: correlation with CARTS, the spline's, CARTS inside the band, the band's half width")
    moved = pl.col("ratio_right") / pl.col("ratio") * pl.col("value")
    for first, last in SPANS:
        ours, spline = (correlation_with_published(index, first, last, column) for column in ("value", "spline"))
        inside, width = (
            beside_published(index, first, last)
            .select(moved.is_between("lower", "upper").mean(), (pl.col("upper") / pl.col("value") - 1).mean())
            .row(0)
        )
        print(f"{first} to {last}: {ours:.3f} {spline:.3f} {inside:.0%} {width:.2%}")


def factor_errors(inputs: EntityInputs, first: date) -> tuple[float, float]:
    """The mean absolute percent error in the next seasonal factor: of the forecast, and of the year before's."""
    factors = sources_of(inputs).factors
    later = np.flatnonzero(first_day(factors.months, "monthly") >= first)
    forecasts = [extend_factors(factors.months[: n + 1], np.append(factors.values[:n], np.nan))[-1] for n in later]
    ours, naive = 100 * np.abs(np.array([forecasts, factors.values[later - 12]]) / factors.values[later] - 1).mean(1)
    return ours, naive


def backtest_rows(inputs: EntityInputs, first: date, last: date, horizons: range = range(5)) -> pl.DataFrame:
    parts, memory = [], None
    for origin in BACKTEST.origins(inputs):
        if first <= origin.targets[0].date <= last and origin.targets[0].horizon in horizons:
            forecast = BACKTEST.forecast(inputs, origin, memory)
            parts.append(forecast.rows)
            memory = forecast.memory
    rows = pl.concat(parts).join(BACKTEST.actuals(inputs), on="target_date", maintain_order="left")
    return rows.with_columns(steps=1, horizon_label=pl.col("horizon").cast(pl.String))


def main(tiny: bool, words: list[str]) -> None:
    settings = dict(
        word.replace("=null", "=").replace("=ended", f"={ENDED}").split("=") for word in words if "=" in word
    )
    last = next((date.fromisoformat(word) for word in words if "=" not in word), date.max)
    first, last = (date(2021, 1, 1), date(2021, 8, 1)) if tiny else (BACKTEST.first_target, last)
    inputs = real_inputs("retail_weekly", quick=tiny, **{key: value or None for key, value in settings.items()})["US"]
    index = weeks_of(inputs)
    print(f"Largest relative distance from Census sales: {benchmarking_error(inputs, index):.1e}")
    print_weeks(index)
    ours, naive = factor_errors(inputs, date(2025, 1, 1) if tiny else first)
    print(f"Error in the next seasonal factor: {ours:.2f}%; with the year before's factor {naive:.2f}%")
    started = time.process_time()
    rows = backtest_rows(inputs, first, last, range(1 if tiny else 5))
    print(f"{rows.height} nowcasts in {time.process_time() - started:.0f} s of CPU")
    scores = score(rows, BACKTEST.loss, BACKTEST.periods).filter(pl.col("period") != "all").drop_nulls("horizon")
    assert BACKTEST.explain is not None
    errors = BACKTEST.explain(inputs, rows.filter(pl.col("target_date") <= BACKTEST.periods["pandemic"][1]))
    with pl.Config(tbl_rows=40, tbl_cols=10, tbl_width_chars=140, float_precision=3):
        print(scores.select("period", "against", "horizon", "mae", "mae_ratio", "dm_p_value", "^coverage.*$"))
        print("Mean absolute error by source, March 2020 to September 2021")
        print(errors["marts.backtest_errors"].drop("target_date").select(pl.all().abs().mean()))


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("words", nargs="*", metavar="LAST_TARGET | KEY=VALUE")
    main(**vars(parser.parse_args()))
