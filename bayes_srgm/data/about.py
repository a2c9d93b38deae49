"""What is known about a data set beside its numbers."""

from __future__ import annotations

from dataclasses import dataclass, field

from bayes_srgm.data.calendar import Calendar
from bayes_srgm.data.idle import Spans
from bayes_srgm.doubts import doubts_among


@dataclass(frozen=True)
class About:
    """What is known about a data set beside its numbers."""

    name: str = "data"
    unit: str = ""
    effort_unit: str = ""
    understood: str = ""
    source: str = ""
    known_total: int | None = None
    calendar: Calendar | None = None
    release: str = ""
    """The version that a tracker's reports are against, if they are against one."""
    warnings: tuple[str, ...] = ()
    """What the reader has to say against the file. Those that could flatter a release are of the class Doubt."""
    columns: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Each role in an export, with the header of a column that filled it."""
    unused_columns: tuple[str, ...] = field(default=(), repr=False)
    """The headers of the file's columns that had no part in the result."""
    split_by: str = ""
    """The header of the column by whose values a file was split, if this is one of its parts."""
    step: float | None = None
    """The usual length of the intervals as they were given, once they have been merged."""
    released: float | None = None
    """The time of release, if it is known. It may lie after the data."""
    idle: Spans = ()
    """When nobody tested, or will test."""
    daily: tuple[int, ...] = field(default=(), repr=False)
    """The faults of each day from the calendar's origin, if they are known that finely."""
    cycle_ends: tuple[tuple[str, float], ...] = field(default=(), repr=False)
    """In a project with no affected versions, the name and the time of each release that ends a cycle."""
    usual_cycle: float | None = None
    """If the data is one such cycle, the usual length of the latest ones."""
    days_before: tuple[int, ...] = field(default=(), repr=False)
    """If the data is one such cycle, the faults of each day in the 13 weeks before it, as far as they are on record."""

    @property
    def incomplete(self) -> bool:
        """Whether the export seems to be only a part."""
        return any(doubt.name == "partial-export" for doubt in doubts_among(self.warnings))
