"""Independent tasks on local cores or a Dask cluster, with progress on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from bayes_srgm.errors import DataError

_PATIENCE = 10

type Workers = Any
"""A number of local processes, None for one a core, or a `dask.distributed.Client`."""


def run_tasks[Key, Result](
    work: Callable[..., Result], tasks: Mapping[Key, tuple[Any, ...]], workers: Workers, title: str | None
) -> Iterator[tuple[Key, Result]]:
    """Results in the order in which they finish. Without a `title`, no progress is shown."""
    with progress_of(title, len(tasks)) as advance:
        for finished in _finished(work, tasks, workers):
            yield finished
            advance()


def _keyed(work: Callable[..., Any], key: Any, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    return key, work(*arguments)


def _finished(work: Callable[..., Any], tasks: Mapping[Any, tuple[Any, ...]], workers: Workers) -> Iterator[Any]:
    if hasattr(workers, "submit"):
        from distributed import as_completed

        futures = [workers.submit(_keyed, work, key, arguments, pure=False) for key, arguments in tasks.items()]
        try:
            yield from (future.result() for future in as_completed(futures, loop=workers.loop))
        finally:
            workers.cancel(futures)
        return
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise DataError(f"workers must be a number of processes, 1 or more, or a Dask client; got {workers!r}.")
    from joblib import Parallel, cpu_count, delayed

    jobs = max(1, min(workers or cpu_count(), len(tasks)))
    calls = (delayed(_keyed)(work, key, arguments) for key, arguments in tasks.items())
    yield from Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls)


@contextmanager
def progress_of(title: str | None, total: int) -> Iterator[Callable[[], None]]:
    """Show the progress of so many tasks. It yields a function to call as each one ends."""
    console = Console(
        stderr=True, force_jupyter=False, force_terminal=sys.stderr.isatty(), quiet=title is None, highlight=False
    )
    columns = (title or "", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=total)

        def advance() -> None:
            bar.advance(task)
            done = int(bar.tasks[0].completed)
            # Logs and notebooks cannot redraw a bar, so they get a line at each quarter.
            if not console.is_terminal and 4 * done // total > 4 * (done - 1) // total:
                console.print(f"{title}: {done} of {total}")

        yield advance


@contextmanager
def counting(title: str) -> Iterator[Callable[[], None]]:
    """Show the progress of work of unknown length. A terminal sees a count, and a log a line each time it doubles."""
    console = Console(stderr=True, force_jupyter=False, force_terminal=sys.stderr.isatty(), highlight=False)
    done = 0
    with console.status(title) as status:

        def advance() -> None:
            nonlocal done
            done = done + 1
            if done % 100 == 0 and console.is_terminal:
                status.update(f"{title}: {done:,}")
            elif done % 1000 == 0 and (done // 1000).bit_count() == 1:
                console.print(f"{title}: {done:,}")

        yield advance


@contextmanager
def slow_work(title: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that names the present step. If the work takes long, a terminal is told which step it is at."""
    state = [title]
    done = threading.Event()

    def report() -> None:
        said = ""
        while not done.wait(_PATIENCE):
            if said != state[0]:
                print(said := state[0], "...", file=sys.stderr, flush=True)

    if sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda step: state.__setitem__(0, f"{title} {step}")
    finally:
        done.set()
