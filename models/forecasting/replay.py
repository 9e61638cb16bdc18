"""One entity's way through its origins."""

from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from cyclescope.catalog.errors import CyclescopeError, NotEnoughDataError
from cyclescope.models.core.inputs import EntityInputs, Share
from cyclescope.models.forecasting.contract import BENCHMARKS, Backtest, Origin
from cyclescope.models.forecasting.scores import score

_KEY = ["target_date", "horizon"]
_NUMBERS = ("forecast", "lower", "upper", "lower_70", "upper_70", *BENCHMARKS, "actual")


class Replay:
    """Call `forecast` for each day of `origins` in order, then `tables`."""

    def __init__(
        self, backtest: Backtest, latest: EntityInputs, first: date | None = None, last: date | None = None
    ) -> None:
        """`first` and `last` bound the targets' first days."""
        self.latest = latest
        self.skipped: dict[date, str] = {}
        self._backtest = backtest
        self._memory: Any = None
        self._rows: list[pl.DataFrame] = []
        first, last = first or self._backtest.first_target, last or date.max
        actuals = self._backtest.actuals(latest).fill_nan(None).drop_nulls("actual")
        self._actuals = actuals.filter(pl.col("target_date").is_between(first, last))
        self.origins = self._origins(set(self._actuals["target_date"]))
        if not self.origins:
            span = f"from {first}" if last == date.max else f"from {first} to {last}"
            held = f"run from {actuals['target_date'].min()!s} to {actuals['target_date'].max()!s}"
            raise NotEnoughDataError(
                f"No target {span} can be tested; outcomes {held if len(actuals) else 'are lacking'}."
            )

    def forecast(
        self, day: date, indicators: pl.DataFrame, references: pl.DataFrame, share: Share | None = None
    ) -> None:
        """From the series as they were harmonized on that day."""
        known = replace(self.latest, indicators=indicators, references=references, share=share)
        forecast = self._backtest.forecast(known, self.origins[day], self._memory)
        self._memory = forecast.memory
        if not forecast.rows.is_empty():
            self._rows.append(forecast.rows)

    def tables(self) -> dict[str, pl.DataFrame]:
        if not self._rows:
            reason = next(reversed(self.skipped.values()), "Every target was already published.")
            raise NotEnoughDataError(f"No forecast could be made at any of {len(self.origins)} origins. {reason}")
        rows = (
            pl.concat(self._rows, how="diagonal_relaxed")
            .cast({"horizon": pl.Int64})
            .join(self._targets(), on=_KEY)
            .join(self._actuals, on="target_date")
            .fill_nan(None)
            .sort(_KEY)
        )
        unusable = ~pl.all_horizontal(pl.col("forecast", "benchmark").is_finite()).fill_null(False)
        if (faulty := rows.filter(unusable)).height:
            raise CyclescopeError(f"The forecast or benchmark made on {faulty['origin'][0]} is not a finite number.")
        stored = rows.select(*_KEY, "horizon_label", "origin", *(name for name in _NUMBERS if name in rows.columns))
        tables = {
            "marts.backtests": stored,
            "marts.backtest_scores": score(rows, self._backtest.loss, self._backtest.periods),
        }
        return tables | dict(self._backtest.explain(self.latest, rows) if self._backtest.explain else {})

    def _origins(self, wanted: set[date]) -> dict[date, Origin]:
        narrowed = (
            Origin(origin.day, tuple(target for target in origin.targets if target.date in wanted))
            for origin in self._backtest.origins(self.latest)
        )
        return {origin.day: origin for origin in narrowed if origin.targets}

    def _targets(self) -> pl.DataFrame:
        listed = [(t.date, t.horizon, t.label, t.steps, day) for day, o in self.origins.items() for t in o.targets]
        return pl.DataFrame(listed, schema=[*_KEY, "horizon_label", "steps", "origin"], orient="row")
