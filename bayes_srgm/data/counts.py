"""Faults counted per interval."""

from __future__ import annotations

import copy
import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm import limits
from bayes_srgm.data.about import About
from bayes_srgm.data.base import FaultData, When, converted_times, is_number
from bayes_srgm.data.bugs import Bugs, oldest_first
from bayes_srgm.data.calendar import PERIOD_DAYS, as_temporal, in_units, interval_ends
from bayes_srgm.data.detections import as_matrix, new_faults, require_detections
from bayes_srgm.data.idle import Idle, Spans, first_and_last, joined, tested_by
from bayes_srgm.data.numbers import as_numbers, refuse_values
from bayes_srgm.data.severity import Severity, chosen_classes
from bayes_srgm.errors import DataError
from bayes_srgm.wording import plural


class FaultCounts(FaultData):
    """Faults found per interval. Testing starts at time 0.

    Parameters
    ----------
    counts
        The faults found in each interval.
    time
        The end of each interval; by default 1, 2, 3 and so on. Dates and durations are converted, and `about.unit`
        says to what.
    effort
        The testing effort in each interval.
    covariates
        Further columns, by name, such as the test cases run.
    about
        The data's name, units and calendar.
    new_code
        The lines or story points added in each interval.
    fixed
        The faults corrected in each interval.
    bugs
        Each bug's severity and resolution, which `read` takes from a tracker's export.
    released
        The time of release, or its date, which is the first day in the field. The counts may run on past it.

    Examples
    --------
    >>> srgm.FaultCounts([9, 4, 2], effort=[40, 38, 41])
    FaultCounts(data: 15 faults in 3 intervals, through interval 3, with effort)
    """

    def __init__(
        self,
        counts: ArrayLike,
        time: ArrayLike | None = None,
        effort: ArrayLike | None = None,
        *,
        covariates: Any = None,
        about: About | None = None,
        new_code: ArrayLike | None = None,
        fixed: ArrayLike | None = None,
        bugs: Bugs | None = None,
        released: When | None = None,
    ) -> None:
        about = about or About(unit="interval" if time is None else "")
        moments = as_temporal(time)
        if moments is not None:
            time, about = _converted_ends(moments, about)
        spent = as_temporal(effort)
        if isinstance(spent, pd.TimedeltaIndex):
            effort = in_units(spent, "hour")[0]
            about = replace(about, effort_unit="hour")
        found = as_numbers(counts, "fault counts")
        refuse_values(found != np.round(found), found, "The fault counts must be whole numbers")
        limits.require_within(found.size, limits.PERIODS, "intervals", "Use longer ones.")
        limits.require_within(found.sum(), limits.FAULTS, "faults")
        self.counts = found.astype(np.int64)
        self.counts.flags.writeable = False
        self.time = self._per_interval(np.arange(1, found.size + 1) if time is None else time, "times")
        refuse_values(self.time == 0, self.time, "The times are interval ends, so they must be above 0")
        refuse_values(self.lengths <= 0, self.time, "The times must increase, but they go backwards or repeat")
        self.effort = None if effort is None else self._per_interval(effort, "effort values")
        if self.effort is not None and not self.effort.any():
            raise DataError("The effort is 0 in every interval; leave it out.")
        self.covariates = {
            str(name): self._per_interval(values, f"values of {name!r}", signed=True)
            for name, values in ({} if covariates is None else covariates).items()
        }
        if new_code is not None:
            changes = self._per_interval(new_code, "amounts of new code", signed=True)
            self.new_code = changes.clip(0) if (changes > 0).any() else None
            falls = int((changes < 0).sum())
            if falls:
                warning = (
                    f"The code shrank in {plural(falls, 'interval')}, taken as no new code: deleting it "
                    "removes no faults here."
                )
                about = replace(about, warnings=(*about.warnings, warning))
        if fixed is not None:
            corrected = self._per_interval(fixed, "counts of faults fixed")
            refuse_values(
                corrected != np.round(corrected), corrected, "The counts of faults fixed must be whole numbers"
            )
            self.fixed = corrected.astype(np.int64)
            bugs, early = oldest_first(self.edges, self.counts, self.fixed)
            if early.size:
                warning = f"Interval {early[0] + 1} has more faults fixed than had been found; the excess is set aside."
            else:
                warning = ""
            about = replace(about, warnings=tuple(dict.fromkeys(filter(None, (*about.warnings, warning)))))
        if about.calendar and about.calendar.period == "day" and not about.daily and np.median(self.lengths) == 1:
            about = replace(
                about, daily=tuple(np.bincount(np.ceil(self.time).astype(int) - 1, found).astype(int).tolist())
            )
        self.bugs = bugs
        self.about = about
        self.end = float(self.time[-1])
        self.total = int(self.counts.sum())
        if released is not None:
            self.about = self.with_release(released).about

    @classmethod
    def from_detections(cls, matrix: ArrayLike | pd.DataFrame, *, about: About | None = None) -> Self:
        """Faults that may have been found again. The instances must have worked independently, on the same code.

        Parameters
        ----------
        matrix
            A row for each fault found, and a column for each tester or test instance, also for one that found nothing.
            A detection is 1, True or X.
        about
            The data's name and unit.

        Returns
        -------
        FaultCounts
            Its counts are each instance's new faults, and `detections` is the matrix.

        Examples
        --------
        >>> srgm.FaultCounts.from_detections([[1, 1, 0], [1, 0, 0], [0, 1, 1]]).counts.tolist()
        [2, 1, 0]
        """
        detections = as_matrix(matrix)
        data = cls(new_faults(detections) if detections.shape[1] else [], about=about or About(unit="instance"))
        data.detections = detections
        require_detections(data, "This")
        return data

    def _per_interval(self, values: ArrayLike, what: str, *, signed: bool = False) -> np.ndarray:
        numbers = as_numbers(values, what, signed=signed)
        if numbers.size != self.counts.size:
            raise DataError(f"There are {self.counts.size} fault counts but {numbers.size} {what}.")
        return numbers

    def __len__(self) -> int:
        return self.counts.size

    @property
    def event_times(self) -> np.ndarray:
        return self.time

    @property
    def cumulative(self) -> np.ndarray:
        return self.counts.cumsum()

    @property
    def edges(self) -> np.ndarray:
        """The bounds of the intervals, starting with 0."""
        return np.append(0.0, self.time)

    @property
    def lengths(self) -> np.ndarray:
        """The length of each interval."""
        return np.diff(self.edges)

    @property
    def idle(self) -> Spans:
        """The spans in which nobody tested: those that were named, and the intervals with neither effort nor faults."""
        if self.effort is None:
            return self.about.idle
        rows = np.flatnonzero((self.effort == 0) & (self.counts == 0))
        return joined([*self.about.idle, *zip(self.edges[rows], self.time[rows], strict=True)])

    def with_idle(self, idle: Idle) -> Self:
        """The same faults, with holidays and freezes named. Time in which nobody tested is no evidence.

        Parameters
        ----------
        idle
            A day, or "first..last" with both ends included, or a list of them. Without dates, give the intervals'
            numbers, as in "20..21". They may lie in the future.

        Returns
        -------
        FaultCounts
            Any faults of those spans count with the next interval in which testing ran.

        Examples
        --------
        >>> srgm.FaultCounts([9, 4, 0, 0, 2]).with_idle("3..4").idle
        ((2.0, 4.0),)
        """
        spans = [(self._start_of(first), self.time_of(last)) for first, last in first_and_last(idle)]
        if not all(start < end < np.inf for start, end in spans):
            raise DataError("An idle span must be finite, and give its first day or interval before its last.")
        spans = [(max(start, 0), end) for start, end in spans if end > 0]
        data = copy.copy(self)
        data.about = replace(self.about, idle=joined([*self.about.idle, *spans]))
        if not tested_by(data.idle, data.end) > 0:
            raise DataError("The idle spans cover all of the data, so no testing is left to learn from.")
        return data

    def with_release(self, released: When) -> Self:
        """The same faults, with the time of release.

        Parameters
        ----------
        released
            A time, or a date, which is the first day in the field.

        Returns
        -------
        FaultCounts
            Its `released` is on the data's axis.
        """
        dated = (
            self.about.calendar and not is_number(released) and not isinstance(released, dt.timedelta | np.timedelta64)
        )
        time = self._start_of(released) if dated else self.time_of(released)
        if not np.isfinite(time) or (time <= 0 and not dated):
            raise DataError(f"The time of release must be finite and above 0; got {released!r}.")
        data = copy.copy(self)
        data.about = replace(self.about, released=time)
        return data

    def before_release(self) -> FaultCounts:
        """The testing alone: the data as it stood on the day of release."""
        if self.released is None:
            raise DataError(f"The time of release of {self.about.name} is not known; give it as released=.")
        if self.released >= self.end:
            return self
        if self.released <= 0:
            raise DataError(f"{self.about.name} was released before its first report.")
        beside = self.effort is not None or self.covariates or self._beside(np.asarray)
        if beside or not self.about.daily or np.isclose(self.time, self.released).any():
            return self.until(self.released)
        # The days are known, so the last part of an interval need not be lost.
        ends = np.append(self.time[self.time < self.released], self.released)
        counts = np.diff(self.found_by(ends).round(), prepend=0)
        bugs = self.bugs and self.bugs.until(self.released)
        return FaultCounts(counts, ends, about=self._earlier_about(self.released), bugs=bugs)

    def found_by(self, times: ArrayLike) -> np.ndarray:
        """The faults found by some times. Within an interval, or a day if days are known, they come evenly.

        Parameters
        ----------
        times
            Numbers on the data's axis.

        Returns
        -------
        numpy.ndarray
            Cumulative counts.
        """
        edges = self.edges
        counts = self.counts
        if self.about.calendar and sum(self.about.daily) == self.total > 0:
            counts = np.array(self.about.daily)
            edges = np.minimum(np.arange(counts.size + 1) / PERIOD_DAYS[self.about.calendar.period], self.end)
        return np.interp(np.asarray(times, dtype=float), edges, np.append(0, counts.cumsum()))

    def _start_of(self, first: When) -> float:
        """Of the day with this date, or of the interval with this end."""
        end = self.time_of(first)
        if self.about.calendar and not is_number(first):
            return self.about.calendar.position((self.about.calendar.moment(end) - pd.Timedelta(seconds=1)).normalize())
        if 0 < end <= self.end:
            return float(self.edges[np.searchsorted(self.time, end - 1e-9)])
        return end - float(np.median(self.lengths))

    def by_effort(self) -> FaultCounts:
        """The same faults with cumulative effort as the time axis. Idle intervals join the next."""
        if self.effort is None:
            raise DataError("This data has no effort, so it cannot be put on an effort axis.")
        merged = self.without_idle_intervals()
        assert merged.effort is not None
        about = replace(
            self.about,
            unit=self.about.effort_unit or "effort unit",
            calendar=None,
            step=None,
            idle=(),
            daily=(),
            released=None,
        )
        return FaultCounts(
            merged.counts,
            merged.effort.cumsum(),
            covariates=merged.covariates,
            about=about,
            new_code=merged.new_code,
            fixed=merged.fixed,
        )

    def without_idle_intervals(self) -> FaultCounts:
        """The same faults, with each interval that was idle, or had no effort, joined to the next."""
        if self.effort is None and not self.idle:
            return self
        return self.merged(self.closing_rows())

    def closing_rows(self, most: int | None = None, *, need_effort: bool = True) -> np.ndarray:
        """The rows that close intervals in each of which some testing ran, as `merged` takes them.

        Parameters
        ----------
        most
            The most intervals.
        need_effort
            Whether an interval with faults but no effort joins the next too.

        Returns
        -------
        numpy.ndarray
            Rows, from 0.
        """
        ran = np.diff(tested_by(self.idle, self.edges)) > 0
        if need_effort and self.effort is not None and self.effort[ran].any():
            ran &= self.effort > 0
        rows = np.append(np.flatnonzero(ran)[:-1], len(self) - 1)
        if most and rows.size > most:
            return rows[_evenly_spaced_rows(rows.size, most)]
        return rows

    def until(self, time: When) -> Self:
        rows = int(np.searchsorted(self.time, self.time_of(time) * (1 + 1e-12), side="right"))
        if rows == 0:
            raise DataError(f"No interval has ended by {time}.")
        spent = self.effort is not None and self.effort[:rows].any()
        earlier = type(self)(
            self.counts[:rows],
            self.time[:rows],
            self.effort[:rows] if spent and self.effort is not None else None,
            covariates={name: values[:rows] for name, values in self.covariates.items()},
            about=self._earlier_about(self.time[rows - 1]),
            bugs=self.bugs and self.bugs.until(self.time[rows - 1]),
            **self._beside(lambda values: values[:rows]),
        )
        if self.detections is not None:
            earlier.detections = as_matrix(self.detections[:, :rows])
        return earlier

    def of_severity(self, severity: Severity) -> FaultCounts:
        classes = chosen_classes(self.bugs, severity)
        if not classes or self.bugs is None:
            return self
        reported = self.bugs.reported[self.bugs.among(classes)]
        rows = np.searchsorted(self.time + 1e-9, reported).clip(max=len(self) - 1)
        about = replace(self._earlier_about(self.end), idle=self.idle)
        return FaultCounts(np.bincount(rows, minlength=len(self)), self.time, self.effort, about=about)

    def _beside(self, changed: Callable[[np.ndarray], np.ndarray]) -> dict[str, Any]:
        columns = {"new_code": self.new_code, "fixed": self.fixed}
        return {name: changed(values) for name, values in columns.items() if values is not None}

    def binned(self, most: int) -> FaultCounts:
        if len(self) <= most:
            return self
        return self.merged(_evenly_spaced_rows(len(self), most))

    def merged(self, last_rows: np.ndarray, summed: Collection[str] = ()) -> FaultCounts:
        """Join rows into longer intervals. Covariates are averaged over the rows in which testing ran.

        Parameters
        ----------
        last_rows
            The row, from 0, that closes each new interval.
        summed
            The covariates that are amounts, and so add up.

        Returns
        -------
        FaultCounts
            The same faults.
        """
        starts = np.append(0, last_rows[:-1] + 1)
        weights = np.where(np.diff(tested_by(self.idle, self.edges)) > 0, 1.0, 1e-300)

        def merge(name: str, values: np.ndarray) -> np.ndarray:
            if name in summed:
                return np.add.reduceat(values, starts)
            return np.add.reduceat(weights * values, starts) / np.add.reduceat(weights, starts)

        return FaultCounts(
            np.add.reduceat(self.counts, starts),
            self.time[last_rows],
            None if self.effort is None else np.add.reduceat(self.effort, starts),
            covariates={name: merge(name, values) for name, values in self.covariates.items()},
            about=replace(self.about, idle=self.idle, step=self.about.step or typical_length(self.edges)),
            **self._beside(lambda values: np.add.reduceat(values, starts)),
        )

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame({"time": self.time, "faults": self.counts, "cumulative": self.cumulative})
        if self.about.calendar:
            frame.insert(1, "through", [self.date_of(time) for time in self.time])
        if self.effort is not None:
            frame["effort"] = self.effort
        if self.detections is not None:
            frame["sensed"] = self.detections.sum(axis=0)
        frame = frame.assign(**self._beside(np.asarray))
        return pd.concat([frame, pd.DataFrame(dict(self.covariates), index=frame.index)], axis=1)

    def describe(self) -> str:
        if self.detections is not None:
            times = plural(int(self.detections.sum()), "time")
            return f"{plural(self.total, 'fault')}, found {times} in all by {plural(len(self), self.unit)}"
        has = {"effort": self.effort, "new code": self.new_code, "faults fixed": self.fixed}
        extras = " and ".join(name for name, values in has.items() if values is not None)
        effort = f", with {extras}" if extras else ""
        end = self.date_of(self.end) or f"{self.about.unit or 'time'} {self.end:,.10g}"
        return f"{plural(self.total, 'fault')} in {plural(len(self), 'interval')}, through {end}{effort}"


def typical_length(edges: np.ndarray) -> float:
    """The usual length of some intervals. It is the upper median, so that a whole period outweighs a part one."""
    return float(np.sort(np.diff(edges))[(edges.size - 1) // 2])


def _converted_ends(moments: pd.DatetimeIndex | pd.TimedeltaIndex, about: About) -> tuple[np.ndarray, About]:
    if isinstance(moments, pd.TimedeltaIndex) or moments.hasnans or not len(moments):
        return converted_times(moments, about)
    ends, calendar = interval_ends(moments)
    return ends, replace(about, unit=calendar.period, calendar=calendar)


def _evenly_spaced_rows(rows: int, most: int) -> np.ndarray:
    return np.round(np.arange(1, most + 1) * rows / most).astype(int) - 1
