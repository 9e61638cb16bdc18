"""Recognizing a run whose code, request and inputs are those of the last, so that its results stand."""

import hashlib
from datetime import date
from importlib.metadata import version
from pathlib import Path

import polars as pl

from cyclescope import catalog, expectations, flows, models, sources, warehouse
from cyclescope.expectations.suite import Result
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.session import Session
from cyclescope.sources.files.folder import folder_digest
from cyclescope.warehouse import loading, rows
from cyclescope.warehouse.harmonize import x13
from cyclescope.warehouse.harmonize.store import SeriesStore

_TABLE = "intermediate.last_build"
_LIBRARIES = ("duckdb", "fastexcel", "great-expectations", "numba", "numpy", "polars", "scipy", "statsmodels")


def forget_last_build(session: Session) -> None:
    rows.delete(session.connection, _TABLE)


class Build:
    """A run may take over the last one's work from two points: before it reads the inputs, and after it checks them."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._request = _request_hash(session.plan)
        self._files = _files_hash(session.plan)
        self._inputs = ""
        self._input_checks = 0

    def repeats_files(self) -> bool:
        """Take over everything, if the files are those that are staged and were checked today."""
        return self._files is not None and self._carry_over(self._files_signature())

    def repeats_inputs(self, store: SeriesStore) -> bool:
        """Take over the results, if the checked inputs are the same, wherever they came from."""
        side_tables = [(name, table.write_json()) for name, table in sorted(self._session.side_tables.items())]
        self._inputs = _digest(store.digest(), side_tables)
        self._input_checks = len(self._session.outcome.checks)
        return self._carry_over(self._signature(self._inputs))

    def remember(self) -> None:
        session, outcome = self._session, self._session.outcome
        forget_last_build(session)
        if outcome.problems:
            return
        names = [result.name for result in outcome.checks]
        points = [{"signature": self._signature(self._inputs), "check_names": names[self._input_checks :]}]
        # A file that was saved while the run read it may not be the one that was hashed.
        if self._files is not None and self._files == _files_hash(session.plan):
            points.append({"signature": self._files_signature(), "check_names": names})
        kept = pl.DataFrame([point | {"built": outcome.built} for point in points])
        rows.append(session.connection, _TABLE, kept, run_id=session.run_id)

    def _carry_over(self, signature: str) -> bool:
        connection = self._session.connection
        last = rows.read(connection, _TABLE, signature=signature)
        if last.is_empty():
            return False
        run_id, _, names, built = last.row(0)
        records = rows.read(connection, "marts.quality_checks", run_id=run_id).filter(pl.col("check_name").is_in(names))
        findings = rows.read(connection, "marts.quality_findings", run_id=run_id)
        results = [Result.restored(record, findings) for record in records.iter_rows(named=True)]
        # The findings of a check may have been cut at their limit, or a user may have pruned old runs.
        if len(results) != len(names) or [result.failures.height for result in results] != records["failed"].to_list():
            return False
        self._session.record(results)
        self._session.outcome.built += built
        self._session.outcome.repeats = run_id
        return True

    def _files_signature(self) -> str:
        """With the last load, since a backtest stages data too."""
        return self._signature(_digest(self._files, loading.last_load(self._session.connection)))

    def _signature(self, inputs: str) -> str:
        """With the stored fits, so that deleting one has it estimated again."""
        return _digest(self._request, inputs, rows.read(self._session.connection, "marts.fits").write_csv())


def _files_hash(plan: Plan) -> str | None:
    """None where files do not settle the inputs. The day counts, because data grow stale."""
    if plan.live or plan.as_of:
        return None
    contents = folder_digest(plan.data) if plan.data else "sample"
    return contents and _digest(contents, plan.inputs, date.today())


def _request_hash(plan: Plan) -> str:
    code = [
        path.read_bytes()
        for package in (catalog, expectations, flows, models, sources, warehouse)
        for path in sorted(Path(package.__path__[0]).rglob("*"))
        if path.suffix in (".py", ".toml", ".csv", ".sql")
    ]
    indices = [(i.definition.model_dump_json(), i.settings.model_dump_json(), i.entities) for i in plan.indices]
    return _digest(code, indices, plan.seed, plan.quick, [version(name) for name in _LIBRARIES], x13.program() is None)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
