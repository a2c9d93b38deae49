"""How much testing was done. Time in which nobody tested is no evidence, to a model or to any check beside it.

*Tested time* leaves out the idle spans, and the intervals that had neither effort nor faults. *Exposure* also weighs
what is left by how hard it was tested: by the effort if that is recorded, or else by the day of the week.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.weekdays import days_off, quiet_days, time_on


def tested_time(data: Data) -> float:
    """The time observed, less that in which nobody tested."""
    return float(tested_by(data.idle, data.end))


def share_of_week(data: Data) -> float:
    """The share of a usual week in which testing runs."""
    return 1 - len(days_off(data)) / 7


def testing_time_by(data: Data, times: ArrayLike) -> np.ndarray:
    """How long testing has run, or will have, without its breaks but with its regular days off."""
    to_come = tested_by(data.about.idle, np.maximum(times, data.end)) - tested_by(data.about.idle, data.end)
    return tested_by(data.idle, np.minimum(times, data.end)) / share_of_week(data) + to_come


def length_of_testing(data: Data) -> float:
    """The length of the testing so far, which is the usual measure of a lifetime or a horizon."""
    return float(testing_time_by(data, data.end))


def recent_rows(data: FaultCounts) -> np.ndarray:
    """The last quarter of the intervals in which testing ran."""
    rows = np.flatnonzero(np.diff(tested_by(data.idle, data.edges)) > 0)
    return rows[-max(3, rows.size // 4) :]


def recent_mean(data: FaultCounts, amounts: np.ndarray) -> float:
    """The recent amount for one unit of tested time. With none of late, it is the mean of all the data."""
    rows = recent_rows(data) if amounts[recent_rows(data)].any() else slice(None)
    return float(amounts[rows].sum() / np.diff(tested_by(data.idle, data.edges))[rows].sum())


def busiest_over_recent(data: Data) -> float:
    """The pace of the busiest stretch of testing, over that of the recent one as long; 1 if no effort is known."""
    if not isinstance(data, FaultCounts) or data.effort is None:
        return 1.0
    lengths = np.diff(tested_by(data.idle, data.edges))
    stretch = np.ones(recent_rows(data).size)
    spent, tested = (np.convolve(amounts[lengths > 0], stretch, "valid") for amounts in (data.effort, lengths))
    return max(float(np.max(spent / tested)) / recent_mean(data, data.effort), 1.0)


def weighted_time(tested: Any, on_quiet_days: Any, quiet_days: int, activity: Any) -> Any:
    """Tested time in which a quiet day counts for `activity` others. A whole week still counts for one."""
    return (tested - (1 - activity) * on_quiet_days) / (1 - (1 - activity) * quiet_days / 7)


def working_time(data: Data, times: ArrayLike) -> np.ndarray:
    """The tested time by each of `times`, weighed by the day of the week."""
    tested = tested_by(data.idle, times)
    quiet = quiet_days(data)
    if not quiet:
        return tested
    return weighted_time(tested, time_on(quiet.days, data, times, data.idle), len(quiet.days), quiet.activity).round(9)


def exposure_by(data: Data, times: ArrayLike) -> np.ndarray:
    """The time that the recent pace of testing would take to do what had been done by each of `times`."""
    if not isinstance(data, FaultCounts) or data.effort is None:
        return working_time(data, times)
    ran = data.without_idle_intervals()
    assert ran.effort is not None
    spent = np.interp(tested_by(data.idle, times), tested_by(data.idle, ran.edges), np.append(0, ran.effort.cumsum()))
    return spent / recent_mean(data, data.effort) / share_of_week(data)


def on_tested_time(data: Data) -> Data:
    """The same faults alone, with the idle time cut out of their axis."""
    if not isinstance(data, FaultCounts) or not data.idle:
        return data
    return on_axis(data, tested_by(data.idle, data.time))


def on_axis(data: FaultCounts, ends: np.ndarray) -> FaultCounts:
    """The faults alone, with other ends to their intervals. One that is left with no length joins the next."""
    rows = np.flatnonzero(np.diff(ends, prepend=0) > 1e-9 * ends[-1])
    return FaultCounts(np.diff(np.append(data.cumulative[rows[:-1]], data.total), prepend=0), ends[rows])
