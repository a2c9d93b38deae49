"""The recent faults of a release, which are what the field model knows of its testing.

They are the faults of the last 13 weeks' worth of testing, plus one, since a quiet stretch proves little about users.
A week's worth is the usual weekly effort, if effort is recorded, and otherwise a week in which anybody tested. A record
of s < 13 weeks' worth, with x faults, is scaled up at a rate that is as uncertain as x + 1 faults leave it:

    recent = (x + 1) (1 + (13 / s - 1) error),

where the error is log-normal, with mean 1 and variance 1 / (x + 1).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import exposure_by, recent_mean, share_of_week, testing_time_by
from bayes_srgm.data.faults import Data, interval_length
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError

RECENT_WEEKS = 13.0
_BUSIEST_WEEKS = 4.0


def weeks_a_unit(data: Data) -> float:
    """The number of weeks in one unit of the data's time."""
    if data.about.unit in PERIOD_DAYS:
        return PERIOD_DAYS[data.about.unit] / 7
    if isinstance(data, FaultCounts) and data.about.unit in ("", "interval"):
        return 1 / (data.about.step or interval_length(data))
    raise DataError(
        f"The field model goes by the calendar, and {data.about.name} counts in {data.unit}s. Give counts by day, "
        "week or month."
    )


def busiest_weekly_effort(data: Data) -> float | None:
    """The effort a week in the busiest four weeks of testing, which no thin stretch can lower; None if unrecorded."""
    if not isinstance(data, FaultCounts) or data.effort is None:
        return None
    weeks = testing_time_by(data, data.edges) * weeks_a_unit(data)
    spent = np.append(0, data.effort.cumsum())
    span = min(_BUSIEST_WEEKS, weeks[-1])
    return float(np.max(spent - np.interp(weeks - span, weeks, spent)) / span)


class RecentWindow(NamedTuple):
    """The last 13 weeks' worth of testing before a release, or all of it if there is less."""

    faults: np.ndarray
    weeks: np.ndarray


@dataclass(frozen=True)
class TestedWeeks:
    """A record of testing, on a clock that counts weeks' worth of it."""

    data: Data
    usual_weekly_effort: float | None = None
    """That of the team's earlier releases, if known. Otherwise this one's busiest weeks stand in."""

    @cached_property
    def _weeks_a_unit_of_exposure(self) -> float:
        data = self.data
        busiest = busiest_weekly_effort(data)
        if busiest is None:
            return weeks_a_unit(data)
        assert isinstance(data, FaultCounts) and data.effort is not None
        return recent_mean(data, data.effort) * share_of_week(data) / (self.usual_weekly_effort or busiest)

    @property
    def usual_over_recent_pace(self) -> float:
        """The weeks at the recent pace of testing that do the work of one usual week."""
        return weeks_a_unit(self.data) / self._weeks_a_unit_of_exposure

    def _by(self, times: ArrayLike) -> np.ndarray:
        if self.data.effort is None:
            return tested_by(self.data.idle, times) * self._weeks_a_unit_of_exposure
        return exposure_by(self.data, times) * self._weeks_a_unit_of_exposure

    @cached_property
    def so_far(self) -> float:
        """The weeks' worth of testing in the whole record."""
        return float(self._by([self.data.end])[0])

    def to_come(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        """The weeks' worth of testing from now until some finite times, under a plan."""
        tested = plan.exposure_by(times) if plan.exposure else plan.tested_by(times)
        return tested / share_of_week(self.data) * self._weeks_a_unit_of_exposure

    def window(self, weeks_to_come: ArrayLike = 0.0) -> RecentWindow:
        """The recent window of a release after so much more testing. Its faults are only those already on record."""
        data = self.data
        weeks = self.so_far + np.asarray(weeks_to_come)
        start = weeks - RECENT_WEEKS
        if isinstance(data, FaultCounts):
            before = np.interp(start, self._by(data.edges), np.append(0, data.cumulative))
        else:
            before = np.searchsorted(self._by(data.times), start, side="right")
        # One cycle of a project goes on from the days before it.
        earlier = np.append(0, np.cumsum(data.about.days_before[::-1]))
        before = np.where(start > 0, before, -np.interp(-7 * start, np.arange(earlier.size), earlier))
        weeks = weeks + len(data.about.days_before) / 7
        return RecentWindow(data.total - before, np.minimum(weeks, RECENT_WEEKS))


def recent_faults(windows: Sequence[RecentWindow], rate_error: np.ndarray | None = None) -> np.ndarray:
    """The recent faults of each module of a release, which share the one that is added.

    `rate_error` is standard normal. Without it, the answer is the mean.
    """
    error: np.ndarray | float = 1.0
    if rate_error is not None:
        variance = np.log1p(1 / (1 + sum(window.faults for window in windows)))
        error = np.exp(np.sqrt(variance) * rate_error - variance / 2)
    return np.array(
        [(window.faults + 1 / len(windows)) * (1 + (RECENT_WEEKS / window.weeks - 1) * error) for window in windows]
    )


def mean_recent_faults(modules: Sequence[Data], usual_weekly_effort: float | None) -> float:
    """The mean of the recent faults of a release now, over all its modules."""
    return float(recent_faults([TestedWeeks(data, usual_weekly_effort).window() for data in modules]).sum())
