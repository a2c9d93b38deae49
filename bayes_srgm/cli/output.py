"""Printing. Users' text is never read as markup, and never reaches the terminal as control codes."""

import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayes_srgm.cli.settings import SETTINGS_FILE
from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import FitWarning
from bayes_srgm.wording import printable

if TYPE_CHECKING:
    import pandas as pd

    from bayes_srgm.data.faults import Data
    from bayes_srgm.summary.sections import Sections


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    # A pipe has no width of its own, and a squeezed table is hard to read.
    console.width = console.width if console.is_terminal else 110
    return console


def print_json(value: Any) -> None:
    """Print plain data as JSON."""
    print(json.dumps(value, indent=2, allow_nan=False, default=lambda item: item.item()))


def print_line(text: str, style: str = "") -> None:
    """Print text as it is, with no markup."""
    _console().print(Text(printable(text), style), soft_wrap=True)


def print_table(frame: "pd.DataFrame", digits: int | None = None) -> None:
    """Print a table, with numbers to so many significant digits."""
    import pandas as pd

    from bayes_srgm.presentation.export import cell_text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        numeric = pd.api.types.is_numeric_dtype(column)
        table.add_column(Text(printable(str(name))), justify="right" if numeric else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(printable(cell_text(value, digits))) for value in row))
    _print_trimmed(table)


def _print_trimmed(table: Table) -> None:
    console = _console()
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_sections(sections: "Sections") -> None:
    """Print titled sections of sentences or tables."""
    from bayes_srgm.summary.sections import Topic, topic_of

    for number, section in enumerate(sections):
        title, body = section
        if title:
            print_line(f"\n{title}", "bold yellow" if topic_of(section) is Topic.WARNINGS else "bold")
        elif number:
            print()
        if isinstance(body, list):
            bullets = Table.grid(padding=(0, 1))
            mark = ["-"] if title else []
            for line in body:
                bullets.add_row(*mark, Text(printable(line), overflow="fold"))
            _print_trimmed(bullets)
        else:
            print_table(body.reset_index(names=body.index.name or ""))


@contextmanager
def status(text: str) -> Iterator[Any]:
    """A spinner on standard error, if that is a terminal. Yields a function that changes its text."""
    with Console(stderr=True).status(Text(text)) as spinner:
        yield lambda name: spinner.update(Text(f"{text} {name}"))


def export(table: "pd.DataFrame", csv: Path | None) -> None:
    """Write the table as CSV, if a file was named."""
    if csv:
        from bayes_srgm.presentation.export import write_csv

        write_csv(table, csv)


def print_warnings(lines: Iterable[str]) -> None:
    """Print each warning, and each doubt with its name."""
    for line in lines:
        name = f" This is the doubt {line.name!r}." if isinstance(line, Doubt) else ""
        print_line(f"Warning: {line}{name}", "yellow")


def settings_note() -> list[str]:
    """The sentence that names the settings file, if any option came from one."""
    file = SETTINGS_FILE.get()
    if file:
        return [f"Options that the command does not give come from {file}."]
    return []


def print_heading(data: "Data") -> None:
    """Print the data's name, how it was read, and what speaks against it."""
    from bayes_srgm.data.silence import doubts_of

    print_line("\n".join([data.heading, *settings_note()]))
    print_warnings(dict.fromkeys([*doubts_of(data), *data.about.warnings]))
    print()


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """A list that, once the block ends, holds the words of each FitWarning that was raised in it."""
    lines: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        yield lines
    lines += dict.fromkeys(str(warning.message) for warning in caught if warning.category is FitWarning)


class _OutlastingItsReader:
    """A stream that drops its text once its reader has gone, as `head` does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


@contextmanager
def outlasting_a_closed_pipe() -> Iterator[None]:
    """A block in which a closed pipe stops no command, so its files are written and its exit status holds."""
    with redirect_stdout(_OutlastingItsReader(sys.stdout)), redirect_stderr(_OutlastingItsReader(sys.stderr)):
        yield
