"""What a tracker knows of each bug, beside the interval in which it was reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayes_srgm import limits

UNRATED = "unrated"


@dataclass(frozen=True, eq=False)
class Bugs:
    """The time at which each bug was reported, and, where those are known, its resolution and its severity."""

    reported: np.ndarray
    """Times on the data's axis."""
    resolved: np.ndarray | None
    """The same; infinite for a bug that is open, and NaN for one that is set aside."""
    severity: np.ndarray | None
    classes: tuple[str, ...]
    """Every severity that the export has, with or without a bug here."""

    def until(self, end: float) -> Self:
        """The bugs as they stood at `end`."""
        rows = self.reported <= end + 1e-9
        resolved = (
            None if self.resolved is None else np.where(self.resolved[rows] > end + 1e-9, np.inf, self.resolved[rows])
        )
        severity = None if self.severity is None else self.severity[rows]
        return replace(self, reported=self.reported[rows], resolved=resolved, severity=severity)

    @property
    def times_fixes(self) -> bool:
        """Whether the time to fix can be learned. A status alone says which bugs are closed, but not when."""
        return self.resolved is not None and bool(np.isfinite(self.resolved).any() or np.isinf(self.resolved).all())

    def counts(self) -> np.ndarray:
        """The number of bugs in each class of severity."""
        return np.array([np.sum(self.severity == name) for name in self.classes])

    def open_counts(self) -> dict[str, int]:
        """The bugs that are open at the end, by class."""
        if self.resolved is None:
            is_open = np.zeros(self.reported.size, bool)
        else:
            is_open = np.isinf(self.resolved)
        return {name: int((self.among([name]) & is_open).sum()) for name in self.classes}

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
        if not classes or self.severity is None:
            return np.ones(self.reported.size, bool)
        return np.isin(self.severity, classes)


def oldest_first(edges: np.ndarray, found: np.ndarray, fixed: np.ndarray) -> tuple[Bugs, np.ndarray]:
    """The bugs that counts alone imply, with each fix going to the oldest open fault.

    It also gives the intervals that have more fixes than there were faults to fix.
    """
    spare = np.maximum.accumulate(np.maximum(fixed.cumsum() - found.cumsum(), 0))
    excess = np.diff(spare, prepend=0)

    def spread(counts: np.ndarray) -> np.ndarray:
        rows = np.repeat(np.arange(counts.size), counts)
        places = np.arange(rows.size) - (counts.cumsum() - counts)[rows] + 0.5
        return edges[rows] + np.diff(edges)[rows] * places / counts[rows]

    limits.require_within(found.sum(), limits.ROWS, "faults to follow until they are fixed")
    reported = spread(found)
    fixes = spread(fixed - excess)
    resolved = np.append(np.maximum(fixes, reported[: fixes.size]), np.full(reported.size - fixes.size, np.inf))
    return Bugs(reported, resolved, None, ()), np.flatnonzero(excess)
