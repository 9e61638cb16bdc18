"""Splicing, benchmarking and dating for a user's own frames, by the code that the pipeline uses."""

from typing import Any, Literal

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import FREQUENCIES, Frequency, date_of, periods_within
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.measures import Variable
from cyclescope.models.core.options import Options, naming_unknown_keywords, validated
from cyclescope.models.core.panel import Panel
from cyclescope.models.cycles import bry_boschan as dating
from cyclescope.models.cycles.phases import recession_rows
from cyclescope.warehouse.harmonize import denton as benchmarking
from cyclescope.warehouse.harmonize import splice as splicing
from cyclescope.warehouse.harmonize.series import Series

_PRESETS = {"monthly": dating.MONTHLY, "quarterly": dating.QUARTERLY}


class _Arguments(Options):
    frequency: Frequency
    benchmark_frequency: Frequency = "annual"
    link: Literal["ratio", "difference"] = "ratio"
    proportional: bool = True
    cholette: bool = True
    window: int = 1
    phase: int = 1
    cycle: int = 1


@naming_unknown_keywords
def splice(data: Any, frequency: Frequency, *, link: Literal["ratio", "difference"] = "ratio") -> pl.DataFrame:
    """Join several sources of one series. Returns `date`, `value` and the `source` of each value.

    The first column keeps its values. Each later one fills the gaps and ends that remain with its own growth, at the
    level of the nearest overlap.

    Args:
        data: A polars or pandas frame with a `date` column or index, and a column for each source, the best first.
        frequency: That of all the columns.
        link: "ratio" for amounts; "difference" for rates and for series that can be negative.
    """
    validated(_Arguments, {"frequency": frequency, "link": link})
    panel = Panel.from_wide(data, {}, frequency)
    ranked = [
        Series.of(frequency, panel.dates, column, name).take(np.isfinite(column))
        for name, column in zip(panel.names, panel.values.T, strict=True)
    ]
    if link == "ratio" and (negative := [one.sources[0] for one in ranked if one.values.min() < 0]):
        raise InputError(f'{negative[0]} has negative values, which have no ratio. Pass link="difference".')
    joined, links = splicing.splice(ranked, Variable("value", kind="amount" if link == "ratio" else "signed"))
    if apart := [one.source for one in links if one.method == "unlinked"]:
        raise InputError(f"{apart[0]} shares no period with the columns before it, so its level cannot be linked.")
    return pl.DataFrame({"date": joined.dates, "value": joined.values, "source": joined.sources.tolist()})


@naming_unknown_keywords
def denton(
    indicator: Any,
    benchmarks: Any,
    frequency: Frequency,
    benchmark_frequency: Frequency,
    *,
    aggregation: benchmarking.Aggregation = "sum",
    proportional: bool = True,
    cholette: bool = True,
) -> pl.DataFrame:
    """The series that meets the benchmarks and otherwise moves like the indicator. Returns `date` and `value`.

    Args:
        indicator: A dated polars or pandas frame with one column, or a pandas series, without gaps.
        benchmarks: The same for the slower series. Those of periods that the indicator does not cover are not used.
        frequency: The indicator's.
        benchmark_frequency: The benchmarks'.
        aggregation: Whether a benchmark is the "sum", "mean", "first" or "last" of its periods.
        proportional: Keep the indicator's growth rates, or else its changes.
        cholette: Leave the first period free. Denton's original ties it to the indicator.
    """
    frequencies = {"frequency": frequency, "benchmark_frequency": benchmark_frequency}
    options = validated(_Arguments, frequencies | {"proportional": proportional, "cholette": cholette})
    if FREQUENCIES.index(benchmark_frequency) <= FREQUENCIES.index(frequency):
        raise InputError(f"The benchmarks must be less frequent than the {frequency} indicator.")
    guide, totals = _one_series(indicator, frequency, "indicator"), _one_series(benchmarks, benchmark_frequency)
    spans = np.column_stack(periods_within(totals.periods, benchmark_frequency, frequency)) - guide.periods[0]
    covered = (spans[:, 0] >= 0) & (spans[:, 1] < len(guide.periods))
    if not np.isfinite(totals.values[covered]).any():
        raise InputError("The indicator does not cover the whole period of any benchmark.")
    values = benchmarking.denton(
        guide.values[:, 0],
        totals.values[covered, 0],
        spans[covered],
        aggregation=aggregation,
        proportional=options.proportional,
        cholette=options.cholette,
    )
    return pl.DataFrame({"date": guide.dates, "value": values})


@naming_unknown_keywords
def bry_boschan(
    data: Any,
    frequency: Frequency = "monthly",
    *,
    window: int | None = None,
    phase: int | None = None,
    cycle: int | None = None,
) -> pl.DataFrame:
    """Date a series' contractions. Returns `peak`, `trough`, `periods` and `depth`, the change between the two.

    A contraction that is under way at the start has no peak, and one under way at the end has no trough.

    Args:
        data: A dated polars or pandas frame with one column, or a pandas series, without gaps.
        frequency: "monthly" presets the next three to 5, 5 and 15, and "quarterly" to 2, 2 and 5.
        window: A turn is the extreme of this many periods on either side.
        phase: The fewest periods from a peak to a trough, or back.
        cycle: The fewest periods from peak to peak, and from trough to trough.
    """
    typed = {"window": window, "phase": phase, "cycle": cycle}
    given = {name: length for name, length in typed.items() if length is not None}
    options = validated(_Arguments, given | {"frequency": frequency})
    lengths = (vars(_PRESETS[frequency]) if frequency in _PRESETS else {}) | options.model_dump(include=set(given))
    if len(lengths) < 3:
        raise InputError(f"There is no preset for {frequency} series. Pass `window`, `phase` and `cycle`.")
    series = _one_series(data, frequency, "data")
    spells = dating.bry_boschan(series.values[:, 0], dating.Rules(**lengths))
    has_peak = pl.Series([spell.peak is not None for spell in spells], dtype=pl.Boolean)
    return recession_rows(spells, series.dates, series.values[:, 0]).with_columns(peak=pl.when(has_peak).then("peak"))


def _one_series(data: Any, frequency: Frequency, unbroken: str = "") -> Panel:
    """`unbroken` is the name of an argument that may have no gap."""
    panel = Panel.from_wide(data, {}, frequency)
    if len(panel.names) > 1:
        raise InputError(f"Pass one column besides the date, not {', '.join(panel.names)}.")
    if unbroken and len(gaps := panel.periods[np.isnan(panel.values[:, 0])]):
        raise InputError(
            f"`{unbroken}` has no {frequency} value for {date_of(gaps, frequency)[0]}. Is it less frequent?"
        )
    return panel
