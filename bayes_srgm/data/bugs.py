"""What a tracker knows of each bug, beside the interval in which it was reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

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
    earlier: Self | None = None
    """The bugs from before the data's start, if it is one cycle of a project. Some may still be open."""

    def _keeping(self, rows: np.ndarray) -> Self:
        resolved, severity = (None if own is None else own[rows] for own in (self.resolved, self.severity))
        return replace(self, reported=self.reported[rows], resolved=resolved, severity=severity, earlier=None)

    def with_earlier(self) -> Self:
        """These bugs together with the earlier ones."""
        if self.earlier is None:
            return self
        joined: dict[str, Any] = {
            name: np.append(getattr(self.earlier, name), getattr(self, name))
            for name in ("reported", "resolved", "severity")
            if getattr(self, name) is not None
        }
        return replace(self, **joined, earlier=None)

    def since(self, start: float) -> Self:
        """The bugs on an axis that begins at `start`. Those that were reported before it become the earlier ones."""
        every = self.with_earlier()
        resolved = None if every.resolved is None else every.resolved - start
        every = replace(every, reported=every.reported - start, resolved=resolved)
        is_earlier = every.reported < 0
        if not is_earlier.any():
            return every
        return replace(every._keeping(~is_earlier), earlier=every._keeping(is_earlier))

    def until(self, end: float) -> Self:
        """The bugs as they stood at `end`."""
        bugs = self._keeping(self.reported <= end + 1e-9)
        resolved = None if bugs.resolved is None else np.where(bugs.resolved > end + 1e-9, np.inf, bugs.resolved)
        return replace(bugs, resolved=resolved, earlier=self.earlier and self.earlier.until(end))

    @property
    def times_fixes(self) -> bool:
        """Whether the time to fix can be learned. A status alone says which bugs are closed, but not when."""
        resolved = self.with_earlier().resolved
        return resolved is not None and bool(np.isfinite(resolved).any() or np.isinf(resolved).all())

    def counts(self) -> np.ndarray:
        """The number of bugs in each class of severity."""
        return np.array([np.sum(self.severity == name) for name in self.classes])

    def open_counts(self) -> dict[str, int]:
        """The bugs that are open at the end, by class."""
        bugs = self.with_earlier()
        if bugs.resolved is None:
            is_open = np.zeros(bugs.reported.size, bool)
        else:
            is_open = np.isinf(bugs.resolved)
        return {name: int((bugs.among([name]) & is_open).sum()) for name in bugs.classes}

    def history(
        self, times: np.ndarray, classes: Sequence[str] | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bugs found, fixed and open by each time, of those that were not set aside or fixed before time 0."""
        assert self.resolved is not None
        rows = self.among(classes) & ~np.isnan(self.resolved) & ((self.resolved > 0) | (self.reported >= 0))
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
