"""Progress on the terminal. It goes to standard error, and is silent until a command turns it on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

# File names and users' text must never be read as markup.
console = Console(stderr=True, quiet=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar, or a spinner without `total`. Call what it yields after each step, with a new label if wanted."""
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
