"""The two kinds of fault data: counts per interval, and failure times."""

from __future__ import annotations

import copy
import datetime as dt
import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm import limits
from bayes_srgm.data.bugs import Bugs, oldest_first
from bayes_srgm.data.calendar import PERIOD_DAYS, Calendar, as_temporal, in_unit_of, in_units, interval_ends, through
from bayes_srgm.data.classes import Severity, chosen_classes
from bayes_srgm.data.detections import as_matrix, new_faults, require_detections
from bayes_srgm.data.idle import Idle, Spans, first_and_last, joined, tested_by
from bayes_srgm.data.moments import one_moment
from bayes_srgm.docstrings import documented
from bayes_srgm.errors import DataError
from bayes_srgm.wording import figure, plural

type When = float | str | dt.date | dt.timedelta | np.datetime64 | np.timedelta64
type Times = When | ArrayLike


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
    """Doubts that the reader had about the file."""
    incomplete: bool = False
    """Whether the export says that it is only a part."""
    columns: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Each role in an export, with the header of a column that filled it."""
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


def as_numbers(values: ArrayLike, what: str, *, signed: bool = False) -> np.ndarray:
    """A read-only vector of finite numbers, or an error that names the first bad one."""
    if as_temporal(values) is not None:
        raise DataError(f"The {what} must be plain numbers, not dates or durations.")
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {what} must be numbers: {error}.") from None
    if numbers.ndim != 1:
        raise DataError(f"The {what} must be a flat list of numbers, not of shape {numbers.shape}.")
    if not numbers.size:
        raise DataError(f"The data is empty: there are no {what}.")
    limits.require_within(numbers.size, limits.ROWS, "rows")
    _refuse(np.isnan(numbers), numbers, f"The {what} have a missing value")
    _refuse(np.isinf(numbers), numbers, f"The {what} must be finite")
    if not signed:
        _refuse(numbers < 0, numbers, f"The {what} cannot be negative")
    numbers.flags.writeable = False
    return numbers


def _refuse(bad: np.ndarray, values: np.ndarray, cause: str) -> None:
    if bad.any():
        first = int(bad.argmax())
        shown = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
        raise DataError(f"{cause}: value {first + 1} is {shown}.")


def _converted_ends(moments: pd.DatetimeIndex | pd.TimedeltaIndex, about: About) -> tuple[np.ndarray, About]:
    if isinstance(moments, pd.TimedeltaIndex) or moments.hasnans or not len(moments):
        return _converted_times(moments, about)
    ends, calendar = interval_ends(moments)
    return ends, replace(about, unit=calendar.period, calendar=calendar)


def _converted_times(moments: pd.DatetimeIndex | pd.TimedeltaIndex, about: About) -> tuple[np.ndarray, About]:
    if isinstance(moments, pd.TimedeltaIndex):
        times, unit = in_units(moments)
        return times, replace(about, unit=unit)
    if moments.hasnans or not len(moments):
        raise DataError("The dates are empty, or have a missing value.")
    calendar = Calendar(moments.min().normalize(), "day")
    # A bare date stands for the middle of its day.
    middle = 0.5 if (moments == moments.normalize()).all() else 0.0
    return np.asarray(calendar.position(moments)) + middle, replace(about, unit="day", calendar=calendar)


def _evenly(rows: int, most: int) -> np.ndarray:
    return np.round(np.arange(1, most + 1) * rows / most).astype(int) - 1


def _is_number(when: When) -> bool:
    return isinstance(when, int | float | np.number) or (isinstance(when, str) and when.replace(".", "", 1).isdigit())


@documented
class FaultData(ABC):
    """What both kinds of data offer."""

    about: About
    end: float
    total: int
    effort: np.ndarray | None = None
    covariates: Mapping[str, np.ndarray] = {}
    new_code: np.ndarray | None = None
    fixed: np.ndarray | None = None
    bugs: Bugs | None = None
    detections: np.ndarray | None = None

    @property
    @abstractmethod
    def event_times(self) -> np.ndarray:
        """The times at which `cumulative` is known."""

    @property
    @abstractmethod
    def cumulative(self) -> np.ndarray:
        """The faults found by each of `event_times`."""

    @abstractmethod
    def until(self, time: When) -> Self:
        """The data as it stood at `time`.

        Parameters
        ----------
        time
            A time or a date. Of counts, only whole intervals are kept.

        Returns
        -------
        FaultCounts or FailureTimes
            Nothing that came later.
        """

    @abstractmethod
    def binned(self, most: int) -> FaultCounts:
        """The same faults as counts in at most `most` intervals.

        Parameters
        ----------
        most
            The most intervals.

        Returns
        -------
        FaultCounts
            The same faults.
        """

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The data as a table."""

    @abstractmethod
    def describe(self) -> str:
        """The data in one line."""

    @property
    def unit(self) -> str:
        """The name of the unit of time."""
        return self.about.unit or "time unit"

    @property
    def idle(self) -> Spans:
        """The start and end of each span in which nobody tested."""
        return self.about.idle

    @property
    def released(self) -> float | None:
        """The time of release, if it is known. Faults before it are of testing, and those after it of the field."""
        return self.about.released

    @property
    def heading(self) -> str:
        """The data's name, and a list of how it was read."""
        return f"{self.about.name}: {self.about.understood or self.describe()}"

    def time_of(self, when: When) -> float:
        """A position on this data's time axis.

        Parameters
        ----------
        when
            A number or a date.

        Returns
        -------
        float
            A number as it is, or the end of that day.
        """
        if isinstance(when, dt.timedelta | np.timedelta64):
            if (length := in_unit_of(when, self.about.unit)) is None:
                raise DataError(f"This data counts in {self.unit}s, so give {when!r} as a number.")
            return length
        try:
            time = float(pd.Timestamp(when) if isinstance(when, np.datetime64) else when)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            if self.about.calendar is None:
                raise DataError(f"This data has no dates, so give {when!r} as a number.") from None
            time = self.about.calendar.position(through(one_moment(when)))
        if np.isnan(time):
            raise DataError("A time cannot be NaN.")
        return time

    def times_of(self, when: Times | None) -> np.ndarray:
        """Several positions on this data's time axis, none of them before its start.

        Parameters
        ----------
        when
            Numbers or dates, or one of them. None stands for the end of the data.

        Returns
        -------
        numpy.ndarray
            What `time_of` gives for each.
        """
        given = [self.end] if when is None else np.ravel(np.asarray(when, dtype=object))
        times = np.array([self.time_of(one) for one in given])
        if not times.size or times.min() < 0:
            raise DataError("Give at least one time, and none before the start of the data, from which times count.")
        return times

    def date_of(self, time: float) -> str | None:
        """The day in which a time falls.

        Returns
        -------
        str or None
            An ISO date, if the data has dates.
        """
        return self.about.calendar.date(time) if self.about.calendar else None

    def of_severity(self, severity: Severity) -> Data:
        """The same intervals, with only some classes of fault.

        Parameters
        ----------
        severity
            A class, or a list of them. With None, nothing is left out.

        Returns
        -------
        FaultCounts or FailureTimes
            Their counts.
        """
        if not (classes := chosen_classes(self.bugs, severity)) or self.bugs is None:
            return cast("Data", self)
        ends = self.event_times
        rows = np.searchsorted(ends + 1e-9, self.bugs.reported[self.bugs.among(classes)]).clip(max=ends.size - 1)
        about = replace(self._earlier_about(self.end), idle=self.idle)
        return FaultCounts(np.bincount(rows, minlength=ends.size), ends, self.effort, about=about)

    def moment_in_words(self, time: float) -> str:
        """A time for a sentence.

        Returns
        -------
        str
            A date, or words such as "week 23".
        """
        return self.date_of(time) or f"{self.about.unit or 'time'} {figure(time)}"

    def span_in_words(self, length: float) -> str:
        """A length of time for a sentence.

        Parameters
        ----------
        length
            In the data's unit.

        Returns
        -------
        str
            Words such as "3 weeks", or "4 days" for a part of a week.
        """
        if self.unit == "week" and length < 2 and figure(length) not in ("0", "1", "2"):
            days = f"{7 * length:.2g}"
            return f"{days} day{'' if days == '1' else 's'}"
        return f"{figure(length)} {self.unit}{'' if figure(length) == '1' else 's'}"

    def to_summary(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "name": self.about.name,
            "kind": type(self).__name__,
            "understood": self.about.understood or self.describe(),
            "faults": self.total,
            "end": self.end,
            "end_date": self.date_of(self.end),
            "unit": self.about.unit,
            "warnings": list(self.about.warnings),
        }

    def _earlier_about(self, end: float) -> About:
        about = self.about
        days = round(end * PERIOD_DAYS[about.calendar.period]) if about.calendar else 0
        return replace(about, understood="", known_total=None, daily=about.daily[:days])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.about.name}: {self.describe()})"

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self.heading.splitlines()))
        return f"<p>{heading}</p>{self.to_frame().to_html(max_rows=12, index=False)}"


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
        if (moments := as_temporal(time)) is not None:
            time, about = _converted_ends(moments, about)
        if isinstance(spent := as_temporal(effort), pd.TimedeltaIndex):
            effort, about = in_units(spent, "hour")[0], replace(about, effort_unit="hour")
        found = as_numbers(counts, "fault counts")
        _refuse(found != np.round(found), found, "The fault counts must be whole numbers")
        limits.require_within(found.size, limits.PERIODS, "intervals", "Use longer ones.")
        limits.require_within(found.sum(), limits.FAULTS, "faults")
        self.counts = found.astype(np.int64)
        self.counts.flags.writeable = False
        self.time = self._per_interval(np.arange(1, found.size + 1) if time is None else time, "times")
        _refuse(self.time == 0, self.time, "The times are interval ends, so they must be above 0")
        _refuse(self.lengths <= 0, self.time, "The times must increase, but they go backwards or repeat")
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
            if falls := int((changes < 0).sum()):
                doubt = (
                    f"The code shrank in {plural(falls, 'interval')}, taken as no new code: deleting it "
                    "removes no faults here."
                )
                about = replace(about, warnings=(*about.warnings, doubt))
        if fixed is not None:
            corrected = self._per_interval(fixed, "counts of faults fixed")
            _refuse(corrected != np.round(corrected), corrected, "The counts of faults fixed must be whole numbers")
            self.fixed = corrected.astype(np.int64)
            bugs, early = oldest_first(self.edges, self.counts, self.fixed)
            doubt = (
                f"Interval {early[0] + 1} has more faults fixed than had been found; the excess is set aside."
                if early.size
                else ""
            )
            about = replace(about, warnings=tuple(dict.fromkeys(filter(None, (*about.warnings, doubt)))))
        if about.calendar and about.calendar.period == "day" and not about.daily and np.median(self.lengths) == 1:
            about = replace(
                about, daily=tuple(np.bincount(np.ceil(self.time).astype(int) - 1, found).astype(int).tolist())
            )
        self.bugs, self.about = bugs, about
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
        """Those that were named, and the intervals that had neither effort nor faults."""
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
            self.about.calendar and not _is_number(released) and not isinstance(released, dt.timedelta | np.timedelta64)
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
        counts, bugs = np.diff(self.found_by(ends).round(), prepend=0), self.bugs and self.bugs.until(self.released)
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
        edges, counts = self.edges, self.counts
        if self.about.calendar and sum(self.about.daily) == self.total > 0:
            counts = np.array(self.about.daily)
            edges = np.minimum(np.arange(counts.size + 1) / PERIOD_DAYS[self.about.calendar.period], self.end)
        return np.interp(np.asarray(times, dtype=float), edges, np.append(0, counts.cumsum()))

    def _start_of(self, first: When) -> float:
        """Of the day with this date, or of the interval with this end."""
        end = self.time_of(first)
        if self.about.calendar and not _is_number(first):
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
        return self if self.effort is None and not self.idle else self.merged(self.closing_rows())

    def closing_rows(self, most: int | None = None, *, need_effort: bool = True) -> np.ndarray:
        """For `merged`: the rows that close intervals in each of which some testing ran.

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
        return rows[_evenly(rows.size, most)] if most and rows.size > most else rows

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

    def _beside(self, changed: Callable[[np.ndarray], np.ndarray]) -> dict[str, Any]:
        columns = {"new_code": self.new_code, "fixed": self.fixed}
        return {name: changed(values) for name, values in columns.items() if values is not None}

    def binned(self, most: int) -> FaultCounts:
        if len(self) <= most:
            return self
        return self.merged(_evenly(len(self), most))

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
            about=replace(self.about, idle=self.idle, step=self.about.step or interval_length(self)),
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
        if (moments := as_temporal(times)) is not None:
            times, self.about = _converted_times(moments, self.about)
        if isinstance(end, dt.date | dt.timedelta | np.datetime64 | np.timedelta64) or (
            moments is not None and end is not None
        ):
            end = self.time_of(end)
        self.times = as_numbers(times, "failure times")
        _refuse(np.diff(self.times, prepend=0) < 0, self.times, "The failure times go backwards")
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


type Data = FaultCounts | FailureTimes


def require_data(data: object) -> None:
    if not isinstance(data, FaultData):
        raise DataError(
            f"Expected FaultCounts or FailureTimes, not {type(data).__name__}; "
            "make one with read(), load_dataset() or the classes themselves."
        )


def require_counts(data: Data, needed_by: str) -> FaultCounts:
    if not isinstance(data, FaultCounts):
        raise DataError(f"{needed_by} needs counts per interval; bin the times first, with data.binned(25).")
    return data


def typical_length(edges: np.ndarray) -> float:
    """The upper median, so that one whole period and one part period give the whole."""
    return float(np.sort(np.diff(edges))[(edges.size - 1) // 2])


def interval_length(data: Data) -> float:
    """Of the data's usual interval. Failure times are taken as 25 intervals."""
    return typical_length(data.edges) if isinstance(data, FaultCounts) else data.end / 25
