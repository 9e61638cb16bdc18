"""Progress in the flow's log and on the terminal, which is silent until a command turns it on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

# File names and users' text must never be read as markup.
console = Console(stderr=True, quiet=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


_LOGGED_STEPS = 5


def log(message: str) -> None:
    """Write to the log of the flow that is running, if one is."""
    if "prefect" in sys.modules:  # a command reports progress before that slow import
        from prefect.exceptions import MissingContextError
        from prefect.logging import get_run_logger

        with suppress(MissingContextError):
            get_run_logger().info("%s", message)


def say(message: str) -> None:
    console.print(message)
    log(message)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar, or a spinner without `total`. Call what it yields after each step, with a new label if wanted."""
    log(f"{description}...")
    steps = count(1)
    with _shown(description, total) as show:

        def advance(label: str | None = None) -> None:
            done = next(steps)
            if total and done % -(-total // _LOGGED_STEPS) == 0:
                log(f"{description}: {done} of {total}")
            show(label)

        yield advance


@contextmanager
def _shown(description: str, total: int | None) -> Iterator[Callable[..., None]]:
    if console.quiet or not console.is_terminal:
        console.print(f"{description}...")
        yield lambda label=None: None
        return
    counter = (BarColumn(), MofNCompleteColumn()) if total else ()
    columns = SpinnerColumn(finished_text="✓"), TextColumn("{task.description}", markup=False), *counter
    with Progress(*columns, TimeElapsedColumn(), console=console) as bar:
        task = bar.add_task(description, total=total)
        yield lambda label=None: bar.update(task, advance=1, description=label or description)
        bar.update(task, description=description, total=total or 1, completed=total or 1)
