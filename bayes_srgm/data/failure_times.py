"""The exact time of each failure."""

from __future__ import annotations

import datetime as dt
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.about import About
from bayes_srgm.data.base import FaultData, When, converted_times
from bayes_srgm.data.calendar import as_temporal
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.numbers import as_numbers, refuse_values
from bayes_srgm.errors import DataError
from bayes_srgm.wording import plural


class FailureTimes(FaultData):
    """The time of each failure since testing began.

    Parameters
    ----------
    times
        In order. Ties are allowed. Durations are converted, and dates become days since the first one began;
        `about.unit` says to what.
    end
        When observation stopped; by default, at the last failure.
    about
        The data's name, units and calendar.
    """

    def __init__(self, times: ArrayLike, end: When | None = None, *, about: About | None = None) -> None:
        self.about = about or About()
        moments = as_temporal(times)
        if moments is not None:
            times, self.about = converted_times(moments, self.about)
        if isinstance(end, dt.date | dt.timedelta | np.datetime64 | np.timedelta64) or (
            moments is not None and end is not None
        ):
            end = self.time_of(end)
        self.times = as_numbers(times, "failure times")
        refuse_values(np.diff(self.times, prepend=0) < 0, self.times, "The failure times go backwards")
        last = float(self.times[-1])
        self.end = last if end is None else float(as_numbers([end], "ends of observation")[0])
        if self.end < last * (1 - 1e-12):
            raise DataError(f"Observation ends at {self.end:g}, before the last failure at {last:g}.")
        self.end = max(self.end, last)
        if self.end == 0:
            raise DataError("No time was observed: every failure is at time 0.")
        self.total = self.times.size

    def __len__(self) -> int:
        return self.total

    @property
    def event_times(self) -> np.ndarray:
        return self.times

    @property
    def cumulative(self) -> np.ndarray:
        return np.arange(1, self.total + 1)

    def until(self, time: When) -> Self:
        end = min(self.time_of(time), self.end)
        return type(self)(self.times[self.times <= end], end, about=self._earlier_about(end))

    def binned(self, most: int) -> FaultCounts:
        # The slack keeps a failure on a boundary in the same bin whatever the time unit.
        bins = np.ceil(self.times / self.end * most - 1e-9).astype(int).clip(1, most) - 1
        ends = np.linspace(0, self.end, most + 1)[1:]
        return FaultCounts(np.bincount(bins, minlength=most), ends, about=self.about)

    def to_frame(self) -> pd.DataFrame:
        gaps = np.diff(self.times, prepend=0)
        return pd.DataFrame({"failure": self.cumulative, "time": self.times, "gap": gaps})

    def describe(self) -> str:
        return f"{plural(self.total, 'failure time')}, observed until {self.about.unit or 'time'} {self.end:,.10g}"
