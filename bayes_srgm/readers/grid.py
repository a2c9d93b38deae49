"""Rows of text cells, whatever file they came from."""

import unicodedata
from dataclasses import dataclass, field

from bayes_srgm import limits

LIST_MARK = "\x1e"
"""Between the values of a cell that held a list."""


@dataclass
class Paging:
    """What a file says about the rest of its export."""

    total: int = 0
    goes_on: bool = False
    ends: bool = False
    release_dates: dict[str, str] = field(default_factory=dict)
    """Of the versions that it names."""
    fetched_at: str = ""
    """Of a snapshot, in UTC."""
    warnings: tuple[str, ...] = ()
    nested: bool = False
    """Whether its columns came from under `fields`, as in the JSON of Jira and Azure DevOps."""


@dataclass
class Grid:
    """The rows of text cells in a file, before any header or table has been found in them."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    """Each row's number as the user sees it."""
    notes: list[str] = field(default_factory=list)
    headed: bool = False
    """Whether the first row is known to be the header."""
    delimiter: str = ""
    preamble: str = ""
    """Text above the table that is not among the rows."""
    paging: Paging = field(default_factory=Paging)

    def add(self, cells: list[str], line: int) -> None:
        """Add a row, unless it is blank."""
        limits.require_within(len(self.rows), limits.ROWS, "rows")
        # Full-width digits and no-break spaces become their plain forms.
        if not all(map(str.isascii, cells)):
            cells = [unicodedata.normalize("NFKC", cell).strip(" \u200b\ufeff") for cell in cells]
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        limits.require_within(len(cells), limits.COLUMNS, "columns")
        if cells:
            self.rows.append(cells)
            self.lines.append(line)
