"""Quiet days, such as the weekend, on which the clock of testing runs more slowly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Remarks, Values
from bayes_srgm.components.timeline import Timeline, steps
from bayes_srgm.data import weekdays
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import weighted_time
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter, around
from bayes_srgm.wording import percent

_ACTIVITY = Parameter(around(0.15, 1.5), meaning="testing on a quiet day, over that on any other")


@dataclass(frozen=True)
class DayOfWeek(BuiltIn):
    """Quiet days of the week, on which the clock of testing runs `quiet_day` times as fast as on the others.

    With Q for an interval's time on quiet days, and T for all its time, the faults that fell on quiet days are

        Binomial(the interval's faults, quiet_day Q / (quiet_day Q + T - Q)).
    """

    name = "day_of_week"
    by_calendar = True

    days: tuple[int, ...] = weekdays.WEEKEND

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {"quiet_day": _ACTIVITY}

    @property
    def setting(self) -> list[str]:
        return [weekdays.NAMES[day] for day in self.days]

    def constants(self, data: Data, times: np.ndarray, steady: bool = False) -> Arrays:
        quiet_time = weekdays.time_on(self.days, data, times, data.about.idle)
        if steady:
            quiet_time[1:] = quiet_time[1] + (times[1:] - times[1]) * len(self.days) / 7
        days = np.flatnonzero(weekdays.tested_days(data))
        rows = np.searchsorted(times, (days + 0.5) / weekdays.days_a_unit(data)).clip(1, times.size - 1) - 1
        faults = np.array(data.about.daily, dtype=int)[days]
        quiet = np.isin(weekdays.weekday_of(data, days), self.days)
        return {
            "quiet time": quiet_time,
            "dated faults": np.bincount(rows, faults, times.size - 1).astype(np.int64),
            "quiet faults": np.bincount(rows[quiet], faults[quiet], times.size - 1).astype(np.int64),
        }

    def retime(self, timeline: Timeline, values: Values) -> Timeline:
        edges = weighted_time(timeline.edges, timeline["quiet time"], len(self.days), values["quiet_day"])
        return replace(timeline, edges=edges, clock=edges)

    def observe(self, timeline: Timeline, values: dict[str, Tensor], dims: str | None) -> None:
        """How each interval's faults fell between quiet days and others, which its count alone does not say."""
        quiet = steps(timeline["quiet time"])
        weight = values["quiet_day"] * quiet
        share = pt.clip(weight / (weight + steps(timeline.edges) - quiet), 1e-9, 1 - 1e-9)
        pm.Binomial("on_quiet_days", timeline["dated faults"], share, observed=timeline["quiet faults"], dims=dims)

    def assumes(self, plan: Plan) -> list[str]:
        return [f"{weekdays.in_words(self.days)} stay as quiet as they have been. Use after release is spread evenly."]

    def describe(self, draws: Arrays, prob: float) -> Remarks:
        activity = interval(draws["quiet_day"], prob)
        median, lower, upper = map(percent, np.minimum(activity, 1))
        line = f"{weekdays.in_words(self.days)} count for {median} ({lower} to {upper}) of any other day's testing."
        return Remarks("Days of the week", [line], {self.name: activity.to_dict() | {"days": self.setting}})

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> "DayOfWeek | None":
        """The form that the options ask for.

        If they say nothing, it is on where the data has quiet days, and an interval that is not made of whole weeks.
        """
        setting = options.get(self.name)
        found = weekdays.quiet_days(data)
        if setting is None:
            return DayOfWeek(found.days) if found and _splits_weeks(data) else None
        if setting is False:
            return None
        if not weekdays.has_weekdays(data) or data.effort is not None:
            raise DataError("The day of the week needs counts by day or by week, with dates and with no effort.")
        if setting is True:
            return DayOfWeek(found.days) if found else self
        names = [str(name).capitalize() for name in ([setting] if isinstance(setting, str) else setting)]
        for name in names:
            require_known("day of the week", name, weekdays.NAMES)
        if not 0 < len(set(names)) < 7:
            raise DataError("Name at least one quiet day of the week, and at most six.")
        return DayOfWeek(tuple(sorted(map(weekdays.NAMES.index, set(names)))))


def _splits_weeks(data: Data) -> bool:
    assert isinstance(data, FaultCounts)
    return weekdays.days_a_unit(data) < 7 or bool(data.about.idle) or not np.allclose(data.time, data.time.round())
