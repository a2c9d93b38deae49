"""What a tracker knows of each bug, beside the interval in which it was reported."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

UNRATED = "unrated"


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
