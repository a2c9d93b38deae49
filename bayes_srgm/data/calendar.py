"""The link between a data set's time axis and dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_DAY = pd.Timedelta(days=1)
_LONGEST_DAYS = 200 * 365


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `origin`, and one unit of time is one `period`. Every month counts as one unit."""

    origin: pd.Timestamp
    period: str

    def position(self, moment: pd.Timestamp) -> float:
        """The time on the data's axis of a moment."""
        if self.period == "month":
            return _months(moment) - _months(self.origin)
        return (moment - self.origin) / _DAY / PERIOD_DAYS[self.period]

    def moment(self, time: float) -> pd.Timestamp:
        """The moment of a time on the data's axis."""
        if self.period != "month":
            return self.origin + pd.Timedelta(seconds=round(time * PERIOD_DAYS[self.period] * 86400))
        whole, part = divmod(_months(self.origin) + time + 1e-10, 1)
        first = pd.Timestamp(year=int(whole) // 12, month=int(whole) % 12 + 1, day=1)
        return first + pd.Timedelta(seconds=round(part * first.days_in_month * 86400))

    def date(self, time: float) -> str | None:
        """The day that `time` falls in or closes, or None when it is centuries away."""
        if not time * PERIOD_DAYS[self.period] < _LONGEST_DAYS:
            return None
        return max(self.moment(time) - pd.Timedelta(seconds=1), self.origin).date().isoformat()


def _months(moment: pd.Timestamp) -> float:
    days_gone = (moment - moment.normalize().replace(day=1)) / _DAY
    return moment.year * 12 + moment.month - 1 + days_gone / moment.days_in_month


def through(moment: pd.Timestamp) -> pd.Timestamp:
    """A bare date, given as an end, means the end of that day."""
    return moment + _DAY if moment == moment.normalize() else moment


_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def as_temporal(values: Any) -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
    """Dates or durations of pandas, NumPy or Python; None for anything else."""
    if not hasattr(values, "dtype") and not isinstance(values, list | tuple):
        return None
    if np.ndim(values) == 1 or isinstance(values, list | tuple):
        kind = pd.api.types.infer_dtype(values)
    else:
        kind = ""
    if kind.startswith("timedelta"):
        return pd.TimedeltaIndex(values)
    if kind == "period":
        return pd.PeriodIndex(values).to_timestamp(how="end").normalize()
    if kind.startswith("date"):
        return pd.DatetimeIndex(values).tz_localize(None)
    return None


def in_units(durations: pd.TimedeltaIndex, unit: str | None = None) -> tuple[np.ndarray, str]:
    """Durations as numbers, with their unit.

    By default that is the week if all are whole weeks, and else the longest unit of which the longest lasts two.
    """
    seconds = durations.total_seconds().to_numpy()
    if unit is None:
        whole_weeks = seconds.any() and not (seconds % _SECONDS["week"]).any()
        fitting = (
            name for name, size in _SECONDS.items() if name != "week" and np.nanmax(seconds, initial=0) >= 2 * size
        )
        unit = "week" if whole_weeks else next(fitting, "second")
    return seconds / _SECONDS[unit], unit


def spacing_of(days: pd.DatetimeIndex) -> str:
    """The period by which some dates are spaced: month, week or day."""
    gaps = (days[1:] - days[:-1]).days.to_numpy()
    if gaps.size and gaps.min() >= 28 and (days.day.nunique() == 1 or days.is_month_end.all()):
        return "month"
    if gaps.size and gaps.min() > 0 and not (gaps % 7).any():
        return "week"
    return "day"


def interval_ends(dates: pd.DatetimeIndex) -> tuple[np.ndarray, Calendar]:
    """The end of each dated interval on a time axis, with that axis's calendar.

    Each date ends its interval, or names its month. The first interval is as long as the usual one.
    """
    period = spacing_of(dates)
    if period == "month":
        ends = (dates.to_period("M") + 1).to_timestamp()
        origin = dates[0].normalize().replace(day=1)
    else:
        ends = dates + _DAY if (dates == dates.normalize()).all() else dates
        origin = ends[0] - ((ends[1:] - ends[:-1]).median() if len(ends) > 1 else _DAY)
    calendar = Calendar(origin, period)
    return np.array([calendar.position(end) for end in ends]), calendar


def in_unit_of(duration: Any, unit: str) -> float | None:
    """A duration as a number of this unit; None if the unit is not one of the clock's or the calendar's."""
    seconds = {**_SECONDS, "month": PERIOD_DAYS["month"] * 86_400}.get(unit)
    return pd.Timedelta(duration).total_seconds() / seconds if seconds else None


def period_start(moment: pd.Timestamp, period: str) -> pd.Timestamp:
    """The start of the day, week or month in which a moment falls."""
    back = {"day": 0, "week": moment.weekday(), "month": moment.day - 1}[period]
    return moment.normalize() - pd.Timedelta(days=back)
