"""The findings of the checks, followed from run to run."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.warehouse import rows, tables

_TABLE = "intermediate.findings"
# Figures change while a finding stays the same. What says which finding it is stays: a leading code, a cell's
# (entity, date), the date of a total, and digits within a name.
_FIGURE = re.compile(
    r"(^[\d-]+ |\(\S+, [\d-]{10}\)|for [\d-]{10}|\S*\.(?:csv|tsv|txt|xlsx?|parquet)\b)"
    r"|cell [A-Z]+\d+|(?<!\w)-?\d[\d.,-]*(?:e[-+]?\d+)?"
)
# How the checks of gaps, withdrawn values and undefined growth say how many values a series is short of.
_MISSING = re.compile(r" (?:lacks(?: the)?|no longer holds|loses) (\d+) (?:periods|values)")

Row = dict[str, Any]
Needs = Mapping[str, pl.DataFrame]
"""By index, the level, variable and entity of each series that it can use."""


class Made(NamedTuple):
    """One check of a run."""

    record: Mapping[str, Any]
    """Its row of marts.quality_checks."""
    findings: pl.DataFrame
    scope: pl.DataFrame
    """The series that it looked at, by any of level, entity and variable."""


def track(connection: DuckDBPyConnection, run: Mapping[str, Any], checks: Sequence[Made], needs: Needs) -> None:
    """Add what is new or changed, extend what is still there, and close what the run found gone."""
    stored, run_id = rows.read(connection, _TABLE), run["run_id"]
    standing = {row["finding_id"]: row for row in stored.filter("is_open").to_dicts()}
    history = rows.query(connection, "select check_name, list(run_id) from marts.quality_checks group by all")
    made_in, users, kept = dict(history.iter_rows()), _users(needs), []
    for check in checks:
        index = check.record["index_name"]
        for found in _identified(check.findings.to_dicts()):
            series = found.get("level"), found.get("variable"), found.get("entity")
            earlier = standing.pop(found["finding_id"], {})
            is_known = earlier and _missing(found) <= _missing(earlier)
            row = found | _lifetime(earlier["since_run_id"] if is_known else run_id, run_id)
            if earlier and all(earlier[name] == found.get(name) for name in ("date", "value", "message")):
                between = [
                    other for other in made_in.get(found["check_name"], ()) if earlier["last_run_id"] < other < run_id
                ]
                row = earlier | {"last_run_id": run_id, "skipped_run_ids": earlier["skipped_run_ids"] + between}
            elif earlier:
                kept.append(earlier | {"is_open": False})
            indices = {index} if index else {*earlier.get("indices", ()), *users.get(series, ())}
            kept.append(row | {"indices": sorted(indices), "level": series[0] or earlier.get("level")})
    sight = _Sight(connection, run, checks)
    kept += [row | {"is_open": not sight.would_have_found(row)} for row in standing.values()]
    rows.replace(connection, _TABLE, pl.concat([stored.filter(~pl.col("is_open")), pl.DataFrame(kept, stored.schema)]))


def adopt(connection: DuckDBPyConnection) -> None:
    """Migrate marts.quality_findings from a table that repeated every finding in every run."""
    present = tables.existing(connection)
    for name, column in {"corrections": "problem", "open_findings": "finding_id"}.items():
        if (kind := present.get(f"marts.{name}")) and column not in tables.columns(connection, f"marts.{name}"):
            connection.execute(f"alter {kind} marts.{name} rename to {name}_own")  # it is the user's
    tables.create_missing(connection)
    query = """
        select findings.*, index_name, run_id = max(run_id) over (partition by check_name) as is_open
        from marts.quality_checks left join marts.quality_findings as findings using (run_id, check_name)
        qualify position is not null
        order by run_id, check_name, position
    """
    schema = rows.read(connection, _TABLE).schema
    since: dict[str, int] = {}
    for of_run in rows.query(connection, query).partition_by("run_id"):
        adopted = []
        for row in _identified(of_run.to_dicts()):
            lifetime = _lifetime(since.setdefault(row["finding_id"], row["run_id"]), row["run_id"])
            adopted.append(lifetime | row | {"indices": [row["index_name"]] if row["index_name"] else []})
        rows.append(connection, _TABLE, pl.DataFrame(adopted, schema))
    connection.execute("drop table marts.quality_findings")


def _missing(finding: Row) -> int:
    """A known finding is new again when this grows, or a new hole would hide behind an old one."""
    return int(found[1]) if (found := _MISSING.search(finding["message"] or "")) else 0


def _lifetime(since: int, run_id: int) -> Row:
    runs = {"since_run_id": since, "first_run_id": run_id, "last_run_id": run_id}
    return runs | {"skipped_run_ids": [], "is_open": True}


def _identified(findings: list[Row]) -> list[Row]:
    """A date identifies a finding about one value. Elsewhere it is the series' end, which moves on."""
    seen: Counter[str] = Counter()
    for row in findings:
        is_of_value = row.get("value") is not None and not row["check_name"].endswith(".staleness")
        words = _FIGURE.sub(lambda found: found[1] or "", row["message"] or "")
        key = repr((row["check_name"], row.get("entity"), row.get("variable"), is_of_value and row.get("date"), words))
        seen[key] += 1
        row["finding_id"] = hashlib.sha256(f"{key}{seen[key]}".encode()).hexdigest()[:12]
    return findings


def _users(needs: Needs) -> dict[tuple[Any, ...], set[str]]:
    """The indices by level, variable and entity; the entity None stands for any."""
    users = defaultdict(set)
    for index, series in needs.items():
        for level, variable, entity in series.iter_rows():
            users[level, variable, entity].add(index)
            users[level, variable, None].add(index)
    return users


class _Sight:
    """What a run looked at. A finding that it did not report is gone only if it lies within that."""

    def __init__(self, connection: DuckDBPyConnection, run: Mapping[str, Any], checks: Sequence[Made]) -> None:
        self._run = run
        self._runs = {row["run_id"]: row for row in rows.read(connection, "marts.runs").to_dicts()}
        self._scopes = {check.record["check_name"]: check.scope for check in checks}
        self._series: dict[str, set[tuple[Any, ...]]] = {}
        # A note exists only if there is something to note, so its step stands for it.
        self._steps = {name.rpartition(".")[0] for name in self._scopes}
        self._steps |= {"sources"} if "staging" in self._steps else set()
        self._steps |= {f"{index}.marts" for index in run["indices"]}

    def would_have_found(self, finding: Row) -> bool:
        name, run = finding["check_name"], self._run
        if (scope := self._scopes.get(name)) is not None and scope.width:
            if name not in self._series:
                self._series[name] = set(scope.iter_rows())
            if tuple(finding[column] for column in scope.columns) in self._series[name]:
                return True
        step, last = name.rpartition(".")[0], self._runs.get(finding["last_run_id"])
        if step not in self._steps or last is None:
            return last is None
        # Backtests and projections leave notes of their own, and repeat none of a run's.
        if run["command"] != last["command"] and (step.endswith("marts") or run["command"] == "backtest"):
            return False
        reads_same_files = run["inputs"] == last["inputs"] and "live providers" not in run["inputs"]
        if name == "staging.corrections" or (step == "sources" and reads_same_files):
            return True
        has_indices = step.count(".") > 0 or set(last["indices"]) <= set(run["indices"])
        return has_indices and (not run["entities"] or set(last["entities"] or [None]) <= set(run["entities"]))
