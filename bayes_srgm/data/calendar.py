"""The link between a data set's time axis and dates."""

from dataclasses import dataclass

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
        if self.period == "month":
            return _months(moment) - _months(self.origin)
        return (moment - self.origin) / _DAY / PERIOD_DAYS[self.period]

    def moment(self, time: float) -> pd.Timestamp:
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
