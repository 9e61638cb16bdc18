"""Which entities of an index a run must fit, and which of those an update can take in at their stored parameters."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.flows.tasks import pooling
from cyclescope.flows.tasks.fitting import Job
from cyclescope.flows.tasks.harmonize import Panels
from cyclescope.flows.tasks.plan import IndexPlan
from cyclescope.flows.tasks.session import Session
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.forecasting.contract import Joint
from cyclescope.models.forecasting.news import Edition
from cyclescope.models.indices.fingerprint import fingerprint
from cyclescope.models.indices.refitting import StoredFit, far_outside, why_refit
from cyclescope.sources.live import explain_absence
from cyclescope.warehouse import results
from cyclescope.warehouse.harmonize.panel import require_enough
from cyclescope.warehouse.harmonize.store import needs


@dataclass(frozen=True)
class Due:
    joint: Joint
    jobs: list[Job]
    failures: dict[str, str]
    """Why each entity that has too few data cannot be fitted."""


def find_due(session: Session, index: IndexPlan, panels: Panels) -> Due:
    """`panels` holds the entities asked for, and the rest of their pool."""
    plan, definition, connection = session.plan, index.definition, session.connection
    failures, jobs = {}, []
    editions = results.last_editions(connection, definition.name)
    for entity in index.entities:
        try:
            require_enough(definition, entity, panel := panels[entity])
        except NotEnoughDataError as error:
            failures[entity] = f"{error} {explain_absence(session.notices, needs(definition, [entity]))}".rstrip()
            continue
        inputs = EntityInputs(
            definition, entity, panel.indicators, panel.references, index.settings, plan.seed, plan.quick
        )
        last = editions.get(entity)
        jobs.append(Job(inputs, last and Edition(*last[:2], last[2].select(panel.indicators.columns))))
    stored = results.stored_fits(connection, definition.name) if plan.update else {}
    jobs = [_as_update(job, stored.get(job.inputs.entity)) for job in jobs] if plan.update else jobs
    held, cause = _for_the_pool(session, index, jobs, stored) if definition.pool() else (None, "")
    joint = pooling.join(definition, index.settings, panels, held=held)
    if plan.update and joint.is_estimated:  # one set of parameters serves them all
        jobs = [Job(replace(job.inputs, held=None), job.last, job.refit_reason or cause) for job in jobs]
    jobs = [replace(job, inputs=replace(job.inputs, share=joint.shares.get(job.inputs.entity))) for job in jobs]
    published = results.fingerprints(connection, definition.name)

    def is_published(inputs: EntityInputs) -> bool:
        """A full fit of these very data needs no update, if its parameters were stored."""
        if plan.update and inputs.entity not in stored:
            return False
        candidates = (inputs, replace(inputs, held=None)) if inputs.held else (inputs,)
        return any(fingerprint(one) == published.get(inputs.entity) for one in candidates)

    return Due(joint, [job for job in jobs if not is_published(job.inputs)], failures)


def _as_update(job: Job, row: pl.DataFrame | None) -> Job:
    """With its stored parameters, or else with the reason why it is estimated again."""
    stored = None if row is None else StoredFit(**row.drop("entity", "run_id").row(0, named=True))
    reason = why_refit(stored, job.inputs, date.today())
    if not reason and job.last:
        reason = far_outside(job.last.indicators, job.inputs.indicators)
    if reason or stored is None:
        return replace(job, refit_reason=reason)
    return replace(job, inputs=replace(job.inputs, held=stored.parameters))


def _for_the_pool(
    session: Session, index: IndexPlan, jobs: list[Job], stored: dict[str, pl.DataFrame]
) -> tuple[bytes | None, str]:
    """The parameters that the step across entities may hold, and the reason to give if it estimates them."""
    failed = set(
        results.read(session.connection, index.definition.name, "marts.fits").filter(status="failed")["entity"]
    )
    for job in jobs:
        if job.refit_reason and job.inputs.entity not in failed:
            return None, f"it shares its parameters with {job.inputs.entity}, where {job.refit_reason}"
    held = [job.inputs for job in jobs if job.inputs.held]
    if len({stored[inputs.entity]["run_id"].item() for inputs in held}) != 1:
        return None, "its pool was last estimated in parts"
    return held[0].held, "a member of its pool has come or gone"
