"""Checks of the harmonized series and of the panel that an index is about to be given."""

from collections.abc import Iterable

import polars as pl

from cyclescope.catalog.feeds import Need
from cyclescope.expectations.periods import days_since_end, period_days, spans, with_periods
from cyclescope.expectations.staging import needed_rows, only_needed
from cyclescope.expectations.suite import Check, Result, at_most, never, number, unique, validate

_KEY = ["level", "entity", "variable", "frequency"]
_NAME = pl.format("{} of {}", "variable", "entity")
_MOST_DISAGREEMENT = 0.1
_SEAM_SCORE = 4.0
_EXTREME_SCORE = 15.0
_BREAK_SCORE = 7 / 2.563  # seven standard deviations, in ranges from the first decile to the last
_PANDEMIC_YEARS = [2020, 2021]


def check_splices(series: pl.DataFrame, splices: pl.DataFrame, needs: Iterable[Need]) -> list[Result]:
    splices = only_needed(splices, needed_rows(needs))
    checks = [
        Check(
            "unlinked_sources",
            "warn",
            "The sources of a series overlap, so that their levels can be linked.",
            splices,
            never("method", "unlinked"),
            pl.format(
                "{} from {} ({} to {}) overlaps no source above it. No change is computed across the break, "
                "and an indicator in levels leaves it out.",
                _NAME,
                "source",
                "first_date",
                "last_date",
            ),
        ),
        Check(
            "splice_agreement",
            "warn",
            "Spliced sources move together where they overlap.",
            splices.drop_nulls("disagreement"),
            at_most("disagreement", _MOST_DISAGREEMENT),
            pl.format(
                "{} from {} typically differs by {}% from the source above it, even after linking.",
                _NAME,
                "source",
                (100 * pl.col("disagreement")).round().cast(pl.Int64),
            ),
        ),
        Check(
            "splice_jumps",
            "warn",
            "A series does not jump where its source changes.",
            _seams(only_needed(series, splices.select(_KEY))),
            at_most("score", _SEAM_SCORE),
            pl.format("{} jumps from {} to {} on {}, at a splice.", _NAME, number("before"), number("value"), "date"),
        ),
    ]
    return validate(checks, "panel")


def check_panel(index: str, indicators: pl.DataFrame, coverage: pl.DataFrame) -> list[Result]:
    """`indicators` and `coverage` hold every entity's rows. Only `constant` sets anything aside: the series."""
    rows = with_periods(indicators)
    series = ["entity", "variable", "frequency"]
    value = pl.col("value")
    ranges = rows.group_by(series, maintain_order=True).agg(
        value.first(), constant=value.max() - value.min() <= 1e-9 * value.abs().max().clip(1e-3)
    )
    extent = spans(rows, series).with_columns(
        gap_years=pl.col("longest_gap") * period_days() / 365.25,
        years_behind=(days_since_end(pl.col("date").max().over("entity"), "date") - period_days()) / 365.25,
    )
    checks = [
        Check(
            "keys",
            "stop",
            "An indicator has one value for each period.",
            rows,
            unique("entity", "variable", "period"),
            pl.format("{} has a second value on {}.", _NAME, "date"),
        ),
        Check(
            "constant",
            "set_aside",
            "Every indicator varies.",
            ranges,
            never("constant"),
            pl.format("{} is always {}; left out.", _NAME, number("value")),
        ),
        Check(
            "undefined",
            "warn",
            "Logarithms and growth rates exist for every value.",
            coverage,
            at_most("undefined", 0),
            pl.format("{} loses {} values to a zero or negative level.", _NAME, "undefined"),
        ),
        Check(
            "spikes",
            "warn",
            "Outside 2020 and 2021, no indicator lies fifteen times its usual range from its median.",
            _scored(rows),
            at_most("score", _EXTREME_SCORE),
            pl.format("{}, once transformed, is {} on {}: extreme, but kept.", _NAME, number("value"), "date"),
        ),
        Check(
            "gaps",
            "warn",
            "No indicator has a gap of more than a year.",
            extent,
            at_most("gap_years", 1.01),
            pl.format("{} lacks the {} periods before {}; the model fills them.", _NAME, "longest_gap", "resumes_on"),
        ),
        Check(
            "staleness",
            "warn",
            "No indicator ends more than a year before the entity's latest data.",
            extent,
            at_most("years_behind", 1.0),
            pl.format("{} ends on {}; later readings rest on the other indicators.", _NAME, "date"),
        ),
    ]
    return validate(checks, "panel", index)


def check_scale(index: str, scale: pl.DataFrame) -> list[Result]:
    """`scale` holds the transformed series that gives each entity's index its units.

    Its limit is lower than an indicator's: a quarter or a year spreads a break, and nothing else dilutes it.
    """
    check = Check(
        "scale_breaks",
        "warn",
        "Outside 2020 and 2021, the scale's series lies within seven standard deviations of its median.",
        _scored(scale),
        at_most("score", _BREAK_SCORE),
        pl.format(
            "{}, which sets the scale, is {} on {} once transformed: a break, if no real event explains it.",
            _NAME,
            number("value"),
            "date",
        ),
    )
    return validate([check], "panel", index)


def _scored(rows: pl.DataFrame) -> pl.DataFrame:
    """Each value's distance from its series' median, in ranges from the first decile to the last."""
    series, value = ["entity", "variable", "frequency"], pl.col("value")
    spread = (value.quantile(0.9) - value.quantile(0.1)).over(series)
    return rows.with_columns(score=(value - value.median().over(series)).abs() / spread).filter(
        pl.col("score").is_finite(), ~pl.col("date").dt.year().is_in(_PANDEMIC_YEARS)
    )


def _seams(series: pl.DataFrame) -> pl.DataFrame:
    """Each step from one source to the next, scored against all but the largest twentieth of the series' steps."""
    steps = (
        with_periods(series)
        # A corrected value is no change of source.
        .with_columns(pl.col("method").cast(pl.String).str.replace(r"^(observed|kept|replaced)\+?", ""))
        .sort(*_KEY, "date")
        .with_columns(
            before=pl.col("value").shift().over(_KEY),
            adjacent=(pl.col("period").diff().over(_KEY) == 1) & (pl.col("segment").diff().over(_KEY) == 0),
            at_seam=pl.any_horizontal(pl.col("source", "method") != pl.col("source", "method").shift().over(_KEY)),
        )
    )
    change = (pl.col("value") - pl.col("before")).abs()
    size = pl.when((pl.col("value") > 0).all().over(_KEY)).then(change / pl.col("before")).otherwise(change)
    sized = steps.filter("adjacent").with_columns(size=size)
    usual = pl.col("size").filter(~pl.col("at_seam")).quantile(0.95).over(_KEY)
    return sized.with_columns(score=(pl.col("size") / usual).fill_nan(0)).filter("at_seam")
