"""What a tracker knows of each bug, beside the interval in which it was reported."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayes_srgm import limits
from bayes_srgm.errors import DataError
from bayes_srgm.wording import listing, option

UNRATED = "unrated"

type Severity = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Bugs:
    reported: np.ndarray
    """Times on the data's axis."""
    resolved: np.ndarray | None
    """The same; infinite for a bug that is open, and NaN for one that is set aside."""
    severity: np.ndarray | None
    classes: tuple[str, ...]
    """Every severity that the export has, with or without a bug here."""

    def until(self, end: float) -> Self:
        """As they stood at `end`."""
        rows = self.reported <= end + 1e-9
        resolved = (
            None if self.resolved is None else np.where(self.resolved[rows] > end + 1e-9, np.inf, self.resolved[rows])
        )
        severity = None if self.severity is None else self.severity[rows]
        return replace(self, reported=self.reported[rows], resolved=resolved, severity=severity)

    def counts(self) -> np.ndarray:
        """Of each class."""
        return np.array([np.sum(self.severity == name) for name in self.classes])

    def history(
        self, times: np.ndarray, classes: Sequence[str] | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bugs found, fixed and open by each time, of those that are not set aside."""
        assert self.resolved is not None
        rows = self.among(classes) & ~np.isnan(self.resolved)
        found, fixed = (
            np.searchsorted(np.sort(x[rows]), times + 1e-9)
            for x in (self.reported, np.maximum(self.resolved, self.reported))
        )
        return found, fixed, found - fixed

    def among(self, classes: Sequence[str] | None) -> np.ndarray:
        """Whether each bug is of one of these classes. With none, every bug is."""
        return (
            np.ones(self.reported.size, bool)
            if not classes or self.severity is None
            else np.isin(self.severity, classes)
        )


def chosen_classes(bugs: Bugs | None, severity: Severity) -> tuple[str, ...] | None:
    """In the data's own spelling and order."""
    if severity is None:
        return None
    if bugs is None or not bugs.classes:
        raise DataError(
            f"This data has no severities. Export the severity or priority, or name it with "
            f"{option('severity_column')}."
        )
    known = {name.casefold(): name for name in bugs.classes}
    asked = [
        str(name)
        for name in (severity if isinstance(severity, Collection) and not isinstance(severity, str) else [severity])
    ]
    if not asked or (unknown := next((name for name in asked if name.casefold() not in known), None)) is not None:
        cause = f"Unknown severity {unknown!r}" if asked else "Name at least one severity"
        raise DataError(f"{cause}. The data has: {listing(bugs.classes)}.")
    return tuple(name for key, name in known.items() if key in map(str.casefold, asked))


def oldest_first(edges: np.ndarray, found: np.ndarray, fixed: np.ndarray) -> tuple[Bugs, np.ndarray]:
    """From counts alone, with each fix going to the oldest open fault. Also the intervals that have fixes to spare."""
    spare = np.maximum.accumulate(np.maximum(fixed.cumsum() - found.cumsum(), 0))
    excess = np.diff(spare, prepend=0)

    def spread(counts: np.ndarray) -> np.ndarray:
        rows = np.repeat(np.arange(counts.size), counts)
        places = np.arange(rows.size) - (counts.cumsum() - counts)[rows] + 0.5
        return edges[rows] + np.diff(edges)[rows] * places / counts[rows]

    limits.require_within(found.sum(), limits.ROWS, "faults to follow until they are fixed")
    reported, fixes = spread(found), spread(fixed - excess)
    resolved = np.append(np.maximum(fixes, reported[: fixes.size]), np.full(reported.size - fixes.size, np.inf))
    return Bugs(reported, resolved, None, ()), np.flatnonzero(excess)
