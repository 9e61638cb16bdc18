"""Recognizing a run whose code, request and inputs are those of the last, so that its results stand."""

from datetime import date

from cyclescope import expectations, flows, sources, warehouse
from cyclescope.expectations.suite import Result
from cyclescope.flows.tasks.plan import IndexPlan, Plan
from cyclescope.flows.tasks.session import Session
from cyclescope.models.indices.fingerprint import code_hash, digest
from cyclescope.models.indices.refitting import LONGEST_HELD
from cyclescope.sources.files.folder import folder_digest
from cyclescope.warehouse import loading, rows, runs
from cyclescope.warehouse.harmonize import x13
from cyclescope.warehouse.harmonize.store import SeriesStore, needs

_LIBRARIES = ("duckdb", "fastexcel", "great-expectations", "polars", "statsmodels")
_FITS = """
select fits.*, stored.estimated_on >= ? as is_recent
from marts.fits left join intermediate.stored_fits as stored using (index_name, entity)
where index_name in ?
order by index_name, entity
"""


def forget_last_build(session: Session) -> None:
    runs.remember_build(session.connection, session.run_id, {})


def pipeline_hash() -> str:
    """Of the code that turns observations into results."""
    return digest(code_hash(), code_hash((expectations, flows, sources, warehouse), _LIBRARIES), x13.program() is None)


class Build:
    """A run may take over all of the last one's work before it reads the inputs, or an index's after it checks them."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._files = _files_hash(session.plan)
        self._inputs: dict[str, str] = {}

    def repeats_files(self) -> bool:
        """Take over everything, if the files are those that are staged and were checked today."""
        if last := self._files and self._carry_over(self._files_signature()):
            self._session.outcome.built += last.built
            self._session.outcome.repeats = last.run_id
        return bool(last)

    def standing(self, store: SeriesStore) -> dict[str, str]:
        """Take over each index whose checked inputs are the same, wherever they came from. Return its summary line."""
        session, lines = self._session, {}
        side_tables = [(name, table.write_json()) for name, table in sorted(session.side_tables.items())]
        for index in session.plan.indices:
            name = index.definition.name
            self._inputs[name] = digest(_inputs_of(index, store), side_tables)
            if last := self._carry_over(self._signature([index], self._inputs[name])):
                lines[name] = f"{last.built[0].partition(' (')[0]} ({len(index.entities)} unchanged)"
        if last and len(lines) == len(self._inputs):
            session.outcome.repeats = last.run_id
        return lines

    def remember(self) -> None:
        session, outcome, points = self._session, self._session.outcome, {}
        for index in session.plan.indices:
            name = index.definition.name
            checks = [result.name for result in outcome.checks if result.index == name]
            lines = [line for line in outcome.built if line.startswith(f"{name}: ")]
            points[self._signature([index], self._inputs[name])] = checks, lines
        # A file that was saved while the run read it may not be the one that was hashed.
        if self._files is not None and self._files == _files_hash(session.plan):
            points[self._files_signature()] = [result.name for result in outcome.checks], outcome.built
        runs.remember_build(session.connection, session.run_id, {} if outcome.problems else points)

    def _carry_over(self, signature: str) -> runs.LastBuild | None:
        if last := runs.last_build(self._session.connection, signature):
            self._session.record(Result.restored(record, last.findings) for record in last.checks.to_dicts())
        return last

    def _files_signature(self) -> str:
        """Include the last load, since a backtest stages data too."""
        session = self._session
        return self._signature(session.plan.indices, digest(self._files, loading.last_load(session.connection)))

    def _signature(self, indices: list[IndexPlan], inputs: str) -> str:
        """Include the stored fits, so that one that is deleted, or too old for an update, is estimated again."""
        plan, connection, oldest = self._session.plan, self._session.connection, date.today() - LONGEST_HELD
        request = [(i.definition.model_dump_json(), i.settings.model_dump_json(), i.entities) for i in indices]
        fits = rows.query(connection, _FITS, oldest, [index.definition.name for index in indices])
        # An update is content with what a full run made, but a full run replaces what updates made.
        is_replaced = not plan.update and fits["updated"].any()
        return digest(pipeline_hash(), request, plan.seed, plan.quick, inputs, fits.write_csv(), is_replaced)


def _inputs_of(index: IndexPlan, store: SeriesStore) -> list[tuple[str, str]]:
    """The hash of every variable that it can use, at any level."""
    wanted, own = {need.variable for need in needs(index.definition, index.entities)}, index.definition.own_series
    return [
        (name, one) for name, one in store.digests.items() if name in wanted or (own and name.startswith(own.variable))
    ]


def _files_hash(plan: Plan) -> str | None:
    """Return None where files do not settle the inputs. The day counts, because data grow stale."""
    if plan.live or plan.as_of:
        return None
    contents = folder_digest(plan.data) if plan.data else "sample"
    return contents and digest(contents, plan.inputs, repr(plan.corrections), date.today())
