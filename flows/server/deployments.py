"""What the Prefect UI offers to run, and when each would run if its schedule were turned on."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.index_file import index_names
from cyclescope.flows.backtest import backtest_index
from cyclescope.flows.projections import project_effects
from cyclescope.flows.run import run_indices

_RELEASE_ZONE = "America/New_York"

# Cron cannot follow a release calendar exactly, so each fires just after the usual day. A run that finds
# nothing new estimates nothing.
_EVERYTHING = ("0 12 * * 5", "Fridays at noon, after the week's claims and most employment reports")
_QUARTERLY = ("0 6 10 1,4,7,10 *", "the 10th of January, April, July and October, after the quarterly state GDP")


def deployments(defaults: Mapping[str, Any]) -> Iterator[RunnerDeployment]:
    """`defaults` fill the forms: the home and where the data come from."""
    updating = {**defaults, "update": True}
    yield _deploy(run_indices, "refresh-everything", "Bring every index up to date.", updating, _EVERYTHING)
    yield _deploy(run_indices, "re-estimate-everything", "Estimate every index in full.", defaults, _QUARTERLY)
    for index in map(load_index, index_names()):
        name = index.name.replace("_", "-")
        when = (index.schedule.cron, index.schedule.words) if index.schedule else None
        usual = defaults if index.frequency == "annual" else updating
        yield _deploy(run_indices, name, f"{index.title}.", {**usual, "indices": [index.name]}, when)
        if index.has_backtest:
            purpose = f"Repeat the nowcasts of {index.name} from what was known on earlier days, and score them."
            yield _deploy(backtest_index, f"backtest-{name}", purpose, {**defaults, "index": index.name})
    checking = "Load, harmonize and check the data, and estimate nothing."
    yield _deploy(run_indices, "load-and-check", checking, {**defaults, "check_only": True})
    evaluating = "Estimate a policy's effects on a published weekly index, from a file of treatments."
    yield _deploy(project_effects, "local-projections", evaluating, defaults)


def _deploy(
    flow: Flow[..., Any], name: str, purpose: str, defaults: Mapping[str, Any], when: tuple[str, str] | None = None
) -> RunnerDeployment:
    schedules = _stored_schedules(f"{flow.name}/{name}")
    if schedules is None:
        schedules = [Cron(when[0], timezone=_RELEASE_ZONE, active=False)] if when else []
    deployment = flow.to_deployment(
        name,
        description=purpose + (f" Its schedule, off until you turn it on: {when[1]}, New York time." if when else ""),
        parameters={key: value for key, value in defaults.items() if key in flow.parameters.properties},
        schedules=schedules,
        paused=False,  # stopping pauses them all, so that no runs pile up meanwhile
        tags=["simulated"] if defaults.get("sample") else [],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return cast(RunnerDeployment, deployment)


def _stored_schedules(deployment: str) -> list[Schedule | DeploymentScheduleCreate] | None:
    """Registering again must not undo what the user turned on, changed or removed."""
    with get_client(sync_client=True) as client:
        try:
            stored = client.read_deployment_by_name(deployment).schedules
        except ObjectNotFound:
            return None
    return [
        DeploymentScheduleCreate(schedule=one.schedule, active=one.active, parameters=one.parameters, slug=one.slug)
        for one in stored
    ]
