"""What counts and failure times have in common: a time axis, perhaps with dates."""

from __future__ import annotations

import datetime as dt
import html
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.about import About
from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.calendar import PERIOD_DAYS, Calendar, in_unit_of, in_units, through
from bayes_srgm.data.dates import one_moment
from bayes_srgm.data.idle import Spans
from bayes_srgm.data.severity import Severity, chosen_classes
from bayes_srgm.doubts import KINDS, doubts_among
from bayes_srgm.errors import DataError
from bayes_srgm.wording import format_number

type When = float | str | dt.date | dt.timedelta | np.datetime64 | np.timedelta64


type Times = When | ArrayLike


def is_number(when: When) -> bool:
    """Whether a time is given as a number, and not as a date or a duration."""
    return isinstance(when, int | float | np.number) or (isinstance(when, str) and when.replace(".", "", 1).isdigit())


def converted_times(moments: pd.DatetimeIndex | pd.TimedeltaIndex, about: About) -> tuple[np.ndarray, About]:
    """Dates or durations as numbers, and the facts about the data with the unit that they are in."""
    if isinstance(moments, pd.TimedeltaIndex):
        times, unit = in_units(moments)
        return times, replace(about, unit=unit)
    if moments.hasnans or not len(moments):
        raise DataError("The dates are empty, or have a missing value.")
    calendar = Calendar(moments.min().normalize(), "day")
    # A bare date stands for the middle of its day.
    middle = 0.5 if (moments == moments.normalize()).all() else 0.0
    return np.asarray(calendar.position(moments)) + middle, replace(about, unit="day", calendar=calendar)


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
    def binned(self, most: int) -> FaultData:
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
            length = in_unit_of(when, self.about.unit)
            if length is None:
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

        Parameters
        ----------
        time
            A time on the data's axis.

        Returns
        -------
        str or None
            An ISO date, if the data has dates.
        """
        return self.about.calendar.date(time) if self.about.calendar else None

    def of_severity(self, severity: Severity) -> Self:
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
        chosen_classes(self.bugs, severity)  # which refuses any class, unless the data has severities
        return self

    def moment_in_words(self, time: float) -> str:
        """A time for a sentence.

        Parameters
        ----------
        time
            A time on the data's axis.

        Returns
        -------
        str
            A date, or words such as "week 23".
        """
        return self.date_of(time) or f"{self.about.unit or 'time'} {format_number(time)}"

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
        if self.unit == "week" and length < 2 and format_number(length) not in ("0", "1", "2"):
            days = f"{7 * length:.2g}"
            return f"{days} day{'' if days == '1' else 's'}"
        return f"{format_number(length)} {self.unit}{'' if format_number(length) == '1' else 's'}"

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
        outdated = [
            doubt
            for doubt in doubts_among(about.warnings)
            if KINDS[doubt.name].is_about_the_last_weeks and end < self.end
        ]
        warnings = tuple(warning for warning in about.warnings if warning not in outdated)
        return replace(about, understood="", known_total=None, daily=about.daily[:days], warnings=warnings)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.about.name}: {self.describe()})"

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self.heading.splitlines()))
        return f"<p>{heading}</p>{self.to_frame().to_html(max_rows=12, index=False)}"
