"""Progress and warnings on standard error, which leaves standard output to the result."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ..protocols.text import printable


def warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        print(f"warning: {printable(note)}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Gives `progress(stage, share)`: a bar on a terminal, and elsewhere one line a stage."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def line(stage: str, share: float) -> None:
            if stage not in seen:
                seen.add(stage)
                print(f"{printable(stage)}...", file=sys.stderr, flush=True)

        yield line
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda stage, share: bar.update(task, description=printable(stage), completed=share)
