"""Large values on their way into and out of tasks."""

from typing import Generic, TypeVar

_Content = TypeVar("_Content")


class Opaque(Generic[_Content]):
    """Prefect and Dask walk through and rebuild the collections and dataclasses that a task is given.

    They leave a plain class alone. Prefect's own `quote` will not do: Dask turns it into a tuple.
    """

    def __init__(self, content: _Content) -> None:
        self.content = content
