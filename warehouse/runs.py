"""What is recorded of a run, and what a later run may carry over from it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.warehouse import rows, tables
from cyclescope.warehouse.alarms import track_alarms
from cyclescope.warehouse.findings import Made, Needs, track

_LAST_BUILD = "intermediate.last_build"


class LastBuild(NamedTuple):
    run_id: int
    built: list[str]
    checks: pl.DataFrame
    findings: pl.DataFrame


def build_marts(connection: DuckDBPyConnection) -> pl.DataFrame:
    """Run every query after staging. Return each `table` with the number of rows `repeated` within its grain."""
    tables.rebuild(connection, tables.in_layers("intermediate", "marts"))
    names = [name for name, table in tables.tables().items() if not table.is_view]
    return pl.DataFrame({"table": names, "repeated": [tables.repeated_keys(connection, name) for name in names]})


def record_run(connection: DuckDBPyConnection, run: Mapping[str, object], checks: Sequence[Made], needs: Needs) -> None:
    """Add the run's rows of marts.runs and marts.quality_checks, and follow its findings and alarms."""
    rows.append(connection, "marts.runs", pl.DataFrame([run]))
    records = pl.DataFrame([check.record for check in checks], infer_schema_length=None)
    rows.append(connection, "marts.quality_checks", records, run_id=run["run_id"])
    track(connection, run, checks, needs)
    track_alarms(connection, run["run_id"])


def remember_build(
    connection: DuckDBPyConnection, run_id: int, points: Mapping[str, tuple[list[str], list[str]]]
) -> None:
    """Replace the points from which work may be carried over: by signature, its checks and its summary's lines."""
    kept = [{"signature": key, "check_names": names, "built": built} for key, (names, built) in points.items()]
    rows.delete(connection, _LAST_BUILD)
    rows.append(connection, _LAST_BUILD, pl.DataFrame(kept), run_id=run_id)


def last_build(connection: DuckDBPyConnection, signature: str) -> LastBuild | None:
    """Return what the last run made from the point with this signature, if all of it is still stored."""
    for run_id, _, names, built in rows.read(connection, _LAST_BUILD, signature=signature).iter_rows():
        checks, findings = (
            rows.read(connection, table, run_id=run_id).filter(pl.col("check_name").is_in(names))
            for table in ("marts.quality_checks", "marts.quality_findings")
        )
        # The findings of a check may have been cut at their limit, or a user may have pruned old runs.
        if checks.height == len(names) and findings.height == checks["failed"].sum():
            return LastBuild(run_id, built, checks, findings)
    return None
