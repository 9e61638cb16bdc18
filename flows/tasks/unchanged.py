"""Recognizing a run whose code, request and inputs are those of the last, so that its results stand."""

from datetime import date

from cyclescope import expectations, flows, sources, warehouse
from cyclescope.expectations.suite import Result
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.session import Session
from cyclescope.models.indices.fingerprint import code_hash, digest
from cyclescope.models.indices.refitting import LONGEST_HELD
from cyclescope.sources.files.folder import folder_digest
from cyclescope.warehouse import loading, rows, runs
from cyclescope.warehouse.harmonize import x13
from cyclescope.warehouse.harmonize.store import SeriesStore

_LIBRARIES = ("duckdb", "fastexcel", "great-expectations", "polars", "statsmodels")


def forget_last_build(session: Session) -> None:
    runs.remember_build(session.connection, session.run_id, {}, [])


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
        self._inputs = digest(store.digest(), side_tables)
        self._input_checks = len(self._session.outcome.checks)
        return self._carry_over(self._signature(self._inputs))

    def remember(self) -> None:
        session, outcome = self._session, self._session.outcome
        names = [result.name for result in outcome.checks]
        points = {self._signature(self._inputs): names[self._input_checks :]}
        # A file that was saved while the run read it may not be the one that was hashed.
        if self._files is not None and self._files == _files_hash(session.plan):
            points[self._files_signature()] = names
        runs.remember_build(session.connection, session.run_id, {} if outcome.problems else points, outcome.built)

    def _carry_over(self, signature: str) -> bool:
        if last := runs.last_build(self._session.connection, signature):
            self._session.record(Result.restored(record, last.findings) for record in last.checks.to_dicts())
            self._session.outcome.built += last.built
            self._session.outcome.repeats = last.run_id
        return last is not None

    def _files_signature(self) -> str:
        """Include the last load, since a backtest stages data too."""
        return self._signature(digest(self._files, loading.last_load(self._session.connection)))

    def _signature(self, inputs: str) -> str:
        """Include the stored fits, so that one that is deleted, or too old for an update, is estimated again."""
        connection, query = (
            self._session.connection,
            "select count(*) from intermediate.stored_fits where estimated_on >= ?",
        )
        usable = self._session.plan.update and rows.query(connection, query, date.today() - LONGEST_HELD).item()
        return digest(self._request, inputs, rows.read(connection, "marts.fits").write_csv(), usable)


def _files_hash(plan: Plan) -> str | None:
    """Return None where files do not settle the inputs. The day counts, because data grow stale."""
    if plan.live or plan.as_of:
        return None
    contents = folder_digest(plan.data) if plan.data else "sample"
    return contents and digest(contents, plan.inputs, repr(plan.corrections), date.today())


def _request_hash(plan: Plan) -> str:
    code = code_hash(), code_hash((expectations, flows, sources, warehouse), _LIBRARIES)
    indices = [(i.definition.model_dump_json(), i.settings.model_dump_json(), i.entities) for i in plan.indices]
    return digest(code, indices, plan.seed, plan.quick, plan.update, x13.program() is None)
