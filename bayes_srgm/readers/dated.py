"""Dated rows as counts per day, week or month."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.data.calendar import PERIOD_DAYS, Calendar, period_start, through
from bayes_srgm.data.dates import one_moment
from bayes_srgm.errors import DataError
from bayes_srgm.readers.table import Table
from bayes_srgm.wording import option

_LONGEST_SILENCE = pd.Timedelta(days=730)


@dataclass(frozen=True)
class Bins:
    """The days, weeks or months in which dated rows are counted, with the end of each on the time axis."""

    calendar: Calendar
    ends: np.ndarray

    @classmethod
    def over(cls, origin: pd.Timestamp, end: pd.Timestamp, period: str) -> "Bins":
        """Whole periods from `origin`, and a last part period of its real length."""
        calendar = Calendar(origin, period)
        span = calendar.position(end)
        limits.require_within(
            span,
            limits.PERIODS,
            f"{period}s",
            f"Use a longer {option('period')}, or {option('start')} and {option('end')}.",
        )
        # Months keep to the calendar, so the first may be a part one too.
        lead = -calendar.position(period_start(origin, period)) if period == "month" else 0.0
        return cls(calendar, np.append(np.arange(1 - lead, span - 1e-9), span))

    def positions(self, moments: pd.DatetimeIndex) -> np.ndarray:
        """The place of each moment on the time axis.

        A moment on a bound belongs to the period that it opens, so each is taken a second later.
        """
        later = moments + pd.Timedelta(seconds=1)
        if self.calendar.period == "month":
            return np.array([self.calendar.position(moment) for moment in later], dtype=float)
        return np.asarray(self.calendar.position(later), dtype=float)

    def sums(self, moments: pd.DatetimeIndex, values: np.ndarray | None = None) -> np.ndarray:
        """The number of moments in each period, or the sum of their values."""
        closes = pd.DatetimeIndex([self.calendar.moment(time) for time in self.ends[:-1]])
        return np.bincount(closes.as_unit("us").searchsorted(moments.as_unit("us"), "right"), values, self.ends.size)

    def daily(self, moments: pd.DatetimeIndex, values: np.ndarray | None = None) -> tuple[int, ...]:
        """The sums by day, from which the days of the week can be told apart. Months have no use for them."""
        if self.calendar.period == "month":
            return ()
        days = math.ceil(self.ends[-1] * PERIOD_DAYS[self.calendar.period] - 1e-9)
        return tuple(np.bincount((moments - self.calendar.origin).days, values, days).astype(int).tolist())


def _given_date(table: Table, argument: str) -> pd.Timestamp | None:
    options = table.options
    value = getattr(options, argument)
    if value is None:
        return None
    try:
        return one_moment(value, options.date_order, options.language)
    except DataError as error:
        raise DataError(f"{option(argument)} must be a date. {error}") from None


def date_range(table: Table) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The start and the end that the user asked for, either of which may be None."""
    start = _given_date(table, "start")
    end = _given_date(table, "end")
    end = through(end) if end else None
    if start and end and start >= end:
        raise DataError(f"{option('start')} must come before {option('end')}.")
    return start, end


def within_range(table: Table, moments: pd.DatetimeIndex) -> tuple[Table, pd.DatetimeIndex]:
    """The rows and their dates that lie in the range asked for. A row whose date is not known stays."""
    start, end = date_range(table)
    outside = np.zeros(len(moments), bool)
    if start:
        outside |= moments < start
    if end:
        outside |= moments >= end
    if outside.all():
        raise DataError(
            f"No row lies between {option('start')} and {option('end')}: the dates run from {moments.min():%Y-%m-%d} "
            f"to {moments.max():%Y-%m-%d}."
        )
    return table.keeping(~outside, "outside the dates asked for"), moments[~outside]


def likely_slips(table: Table, moments: pd.DatetimeIndex) -> np.ndarray:
    """Whether each date lies years from most of the others, on a side for which no bound was asked."""
    known = moments.dropna().sort_values()
    gaps = known[1:] - known[:-1]
    if not len(gaps) or gaps.max() <= max(_LONGEST_SILENCE, (known[-1] - known[0]) / 2):
        return np.zeros(len(moments), bool)
    start, end = date_range(table)
    last_before = int(gaps.argmax())
    if 2 * (last_before + 1) <= len(known):
        return (moments <= known[last_before]) & (start is None)
    return (moments > known[last_before]) & (end is None)


def refuse_slips(table: Table, column: int, slips: np.ndarray) -> None:
    """Raise a DataError about the first of the dates that `likely_slips` marks."""
    advice = f"lies years from the other dates; correct it, or settle it with {option('start')} or {option('end')}."
    table.refuse(slips, column, advice)
