"""Running checks with Great Expectations, and their results in plain words."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from cyclescope.catalog.errors import QualityError
from cyclescope.catalog.feeds import Notice

Severity = Literal["warn", "set_aside", "stop"]

_FINDING = pl.Schema(
    {"entity": pl.String, "variable": pl.String, "date": pl.Date, "value": pl.Float64, "message": pl.String}
)
_SERIES = ("level", "entity", "variable")
_MOST_FINDINGS = 10_000
_SHOWN = 3


@dataclass(frozen=True)
class Expectation:
    """A Great Expectations class and its arguments, named so that the slow import waits until it is used."""

    kind: str
    arguments: Mapping[str, Any]

    @property
    def columns(self) -> list[str]:
        return list(self.arguments.get("column_list") or [self.arguments["column"]])


def unique(*columns: str) -> Expectation:
    return Expectation("ExpectCompoundColumnsToBeUnique", {"column_list": list(columns)})


def at_most(column: str, limit: float) -> Expectation:
    return Expectation("ExpectColumnValuesToBeBetween", {"column": column, "max_value": limit})


def never(column: str, value: object = True) -> Expectation:
    return Expectation("ExpectColumnValuesToNotBeInSet", {"column": column, "value_set": [value]})


@dataclass(frozen=True)
class Check:
    name: str
    severity: Severity
    description: str
    rows: pl.DataFrame
    expectation: Expectation
    message: pl.Expr
    """What is wrong with a failing row."""


@dataclass(frozen=True)
class Result:
    name: str
    layer: str
    index: str | None
    severity: Severity
    description: str
    checked: int
    failures: pl.DataFrame
    """The failing rows, each with a `message`."""
    scope: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The series that were looked at."""

    @property
    def passed(self) -> bool:
        return self.failures.is_empty()

    @property
    def details(self) -> str:
        more = f" And {self.failures.height - _SHOWN:,} more." if self.failures.height > _SHOWN else ""
        return " ".join(self.failures["message"].head(_SHOWN)) + more

    def record(self) -> dict[str, object]:
        """The row of marts.quality_checks."""
        return {
            "check_name": self.name,
            "layer": self.layer,
            "index_name": self.index,
            "severity": self.severity,
            "passed": self.passed,
            "checked": self.checked,
            "failed": self.failures.height,
            "description": self.description,
            "details": self.details or None,
        }

    @classmethod
    def restored(cls, record: Mapping[str, Any], findings: pl.DataFrame) -> "Result":
        """From its row of marts.quality_checks and its run's rows of marts.quality_findings."""
        name, layer, index, severity = (record[key] for key in ("check_name", "layer", "index_name", "severity"))
        failures = findings.filter(check_name=name).select(*_FINDING)
        return cls(name, layer, index, severity, record["description"], record["checked"], failures)

    def findings(self) -> pl.DataFrame:
        """The rows of marts.quality_findings."""
        columns = dict.fromkeys([*self.scope.columns, *_FINDING])
        listed = self.failures.head(_MOST_FINDINGS).select(c for c in columns if c in self.failures.columns)
        return listed.with_row_index("position", 1).with_columns(check_name=pl.lit(self.name))


def number(column: str) -> pl.Expr:
    """A value as a message shows it."""
    return pl.col(column).round_sig_figs(7).cast(pl.String).str.strip_suffix(".0").fill_null("nothing")


def validate(checks: Iterable[Check], layer: str, index: str | None = None) -> list[Result]:
    batches = _batch_definition()
    results = []
    for check in checks:
        failing = check.rows[_failing_rows(batches, check)].cast({pl.Categorical: pl.String})
        failing = failing.with_columns(message=check.message)
        name = ".".join(filter(None, (index, layer, check.name)))
        # An index has one level, and the column of that name in its results is a number.
        series = [column for column in _SERIES[bool(index) :] if column in check.rows.columns]
        scope = check.rows.select(series).unique() if series else pl.DataFrame()
        results.append(Result(name, layer, index, check.severity, check.description, check.rows.height, failing, scope))
    return results


def from_notices(notices: Iterable[Notice], layer: str = "sources", index: str | None = None) -> list[Result]:
    """Warnings that a reader, a connector or a model raised by itself, one result for each kind."""
    messages: dict[str, list[str]] = {}
    for notice in notices:
        messages.setdefault(notice.check, []).append(notice.message)
    return [
        Result(
            ".".join(filter(None, (index, layer, kind))),
            layer,
            index,
            "warn",
            f"Nothing to report under {kind.replace('_', ' ')}.",
            len(texts),
            pl.DataFrame({"message": texts}),
        )
        for kind, texts in messages.items()
    ]


def stop_if_failed(results: Iterable[Result]) -> None:
    fatal = [result for result in results if result.severity == "stop" and not result.passed]
    if fatal:
        reasons = " ".join(f"The check {result.name} failed. {result.details}" for result in fatal)
        raise QualityError(f"{reasons} Nothing was published.")


def load_library() -> Any:
    """Importing it takes seconds, so a caller with time to spare may do it early."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations

    return great_expectations


def _batch_definition() -> Any:
    gx = load_library()
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    # Over SQLAlchemy and DuckDB every expectation fails with a swallowed exception, so frames it is.
    return (
        context.data_sources.add_pandas("rows").add_dataframe_asset("rows").add_batch_definition_whole_dataframe("all")
    )


def _failing_rows(batches: Any, check: Check) -> pl.Series:
    failing = []
    if not check.rows.is_empty():
        expectation = getattr(load_library().expectations, check.expectation.kind)(**check.expectation.arguments)
        batch = batches.get_batch({"dataframe": check.rows.select(check.expectation.columns).to_pandas()})
        form = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
        outcome = batch.validate(expectation, result_format=form)
        failing = outcome.result.get("unexpected_index_list", [])
        # An expectation that raised reports no rows. That is a fault of ours and must not pass for good data.
        if "unexpected_count" not in outcome.result or outcome.result["unexpected_count"] != len(failing):
            raise RuntimeError(f"The check {check.name} could not be evaluated: {outcome.exception_info}")
    return pl.Series(failing, dtype=pl.UInt32)
