"""Fault data of either kind: counts per interval, or failure times."""

from __future__ import annotations

from bayes_srgm.data.base import FaultData
from bayes_srgm.data.counts import FaultCounts, typical_length
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.errors import DataError

type Data = FaultCounts | FailureTimes


def require_data(data: object) -> None:
    """Raise a DataError unless this is fault data."""
    if not isinstance(data, FaultData):
        raise DataError(
            f"Expected FaultCounts or FailureTimes, not {type(data).__name__}; "
            "make one with read(), load_dataset() or the classes themselves."
        )


def require_counts(data: Data, needed_by: str) -> FaultCounts:
    """The data as counts per interval, or a DataError if it is failure times."""
    if not isinstance(data, FaultCounts):
        raise DataError(f"{needed_by} needs counts per interval; bin the times first, with data.binned(25).")
    return data


def interval_length(data: Data) -> float:
    """The length of the data's usual interval. Failure times are taken as 25 intervals."""
    if isinstance(data, FaultCounts):
        return typical_length(data.edges)
    return data.end / 25
