"""Edges in a run's graph. Prefect draws one by itself only where a task is given another's very result."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import TaskRunResult
from prefect.runtime import task_run


def this_task() -> list[UUID]:
    return [UUID(task_run.id)] if task_run.id else []


def after(tasks: Iterable[UUID], parameter: str = "job") -> dict[str, set[Any]]:
    """Return the `dependencies` of a task whose `parameter` comes from these task runs."""
    return {parameter: {TaskRunResult(id=one) for one in tasks}}
