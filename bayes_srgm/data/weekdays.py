"""The days of the week on which little testing, or none, is done."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import Spans, tested_by

NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEKEND = (5, 6)
# The deviance, over the days' own scatter, that it takes to call days quiet. Any other set is one of 126.
_FOR_THE_WEEKEND = 4.0
_FOR_OTHER_DAYS = 15.0
_MOST_ACTIVITY = 0.5


class QuietDays(NamedTuple):
    """The days of the week on which far fewer faults are found."""

    days: tuple[int, ...]
    """Monday is 0."""
    activity: float
    """The faults of such a day, over those of any other."""


def has_weekdays(data: Data) -> bool:
    """Whether the data is dated counts by day or by week."""
    calendar = data.about.calendar
    return isinstance(data, FaultCounts) and calendar is not None and calendar.period != "month"


def days_a_unit(data: Data) -> float:
    """The number of days in one unit of the data's time."""
    assert data.about.calendar is not None
    return PERIOD_DAYS[data.about.calendar.period]


def weekday_of(data: Data, days: np.ndarray) -> np.ndarray:
    """The day of the week of each day, counted from the start of the data. Monday is 0."""
    assert data.about.calendar is not None
    return (days + data.about.calendar.origin.weekday()) % 7


def time_on(days: tuple[int, ...], data: Data, times: ArrayLike, idle: Spans) -> np.ndarray:
    """The time until each of `times` that fell on these days of the week, and was not idle."""
    first_week = np.append(0, np.isin(weekday_of(data, np.arange(7)), days).cumsum())

    def with_idle(times: ArrayLike) -> np.ndarray:
        weeks, rest = np.divmod(np.multiply(times, days_a_unit(data)).round(9), 7)
        return (weeks * len(days) + np.interp(rest, np.arange(8), first_week)) / days_a_unit(data)

    return tested_by(tuple((start, end) for start, end in with_idle(np.reshape(idle, (-1, 2)))), with_idle(times))


def tested_days(data: Data) -> np.ndarray:
    """Whether each day of `about.daily` was mostly tested."""
    edges = np.minimum(np.arange(len(data.about.daily) + 1) / days_a_unit(data), data.end)
    return np.diff(tested_by(data.about.idle, edges)) * days_a_unit(data) > 0.5


def quiet_days(data: Data) -> QuietDays | None:
    """The days that clearly find less than half as much as the rest. Where effort is recorded, it says that."""
    if not (has_weekdays(data) and data.about.daily) or data.effort is not None:
        return None
    tested = tested_days(data)
    found = np.array(data.about.daily, dtype=float)
    expected = np.ones(found.size)
    used = tested
    if found.size >= 14:  # the mean of the week around each day takes out the trend
        faults, days = (np.convolve(x, np.ones(7), "same") for x in (found * tested, tested))
        expected = faults / np.maximum(days, 1)
        used = tested & (expected > 0)
        used[:3] = used[-3:] = False
    found = found[used]
    expected = expected[used]
    weekday = weekday_of(data, np.flatnonzero(used))
    candidates = {WEEKEND: _FOR_THE_WEEKEND}
    if len(data.about.daily) >= 14:
        rates = np.bincount(weekday, found, 7) / np.bincount(weekday, expected, 7).clip(1e-9)
        candidates = {tuple(sorted(rates.argsort()[:k].tolist())): _FOR_OTHER_DAYS for k in range(1, 7)} | candidates
    best = None
    best_margin = 0.0
    for quiet, needed in candidates.items():
        activity, evidence = _contrast(found, expected, np.isin(weekday, quiet))
        if activity < _MOST_ACTIVITY and evidence - needed > best_margin:
            best = QuietDays(quiet, activity)
            best_margin = evidence - needed
    return best


def _contrast(found: np.ndarray, expected: np.ndarray, quiet: np.ndarray) -> tuple[float, float]:
    """The quiet days' rate over the others', and the quasi-Poisson deviance in favour of two rates."""
    if quiet.all() or not quiet.any() or not found[~quiet].any():
        return 1.0, 0.0
    low, high, common = (found[rows].sum() / expected[rows].sum() for rows in (quiet, ~quiet, slice(None)))
    fitted = expected * np.where(quiet, low, high)
    scatter = np.sum((found - fitted) ** 2 / fitted.clip(1e-9)) / max(np.count_nonzero(fitted) - 2, 1)
    return float(low / high), float(2 * xlogy(found, fitted / (common * expected)).sum() / max(scatter, 1))


def days_off(data: Data) -> tuple[int, ...]:
    """The days of the week that never have any effort, in a record of effort by day."""
    if not isinstance(data, FaultCounts) or data.effort is None or len(data) < 14:
        return ()
    if not has_weekdays(data) or not np.allclose(data.lengths * days_a_unit(data), 1):
        return ()
    worked = np.bincount(weekday_of(data, np.arange(len(data))), data.effort + data.counts, 7)
    return tuple(np.flatnonzero(worked == 0).tolist())


def in_words(days: tuple[int, ...]) -> str:
    """Some days of the week for a sentence, as in "Saturdays and Sundays"."""
    names = [f"{NAMES[day]}s" for day in days]
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"
