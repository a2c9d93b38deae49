"""The inputs of the testing still to come."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayes_srgm.data.column import Column, OwnColumn
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import recent_mean, recent_rows, share_of_week
from bayes_srgm.data.faults import Data, interval_length
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.data.weekdays import days_off, time_on
from bayes_srgm.errors import DataError, require_known

_LEAST_EDGES = 40
_MOST_EDGES = 400


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan of future testing: for some columns, a value for each coming interval. The last goes on for ever."""

    data: Data
    given: Mapping[Column, np.ndarray] = field(default_factory=dict)
    steady: bool = False
    """Whether it stands for use after release, which knows no holidays and no days of the week."""

    @classmethod
    def of(cls, data: Data, columns: Sequence[Column], planned: Mapping[str, Any]) -> Plan:
        """The plan that values give, by the names of `columns` or under `covariates`. A stated default falls away."""
        plan = cls(data)
        given = {}
        for column, numbers in _by_column(data, columns, planned).items():
            own = isinstance(column, OwnColumn)
            values = as_numbers(
                np.atleast_1d(numbers), f"planned values of {column.name!r}", signed=not _measures(column)
            )
            values = values.clip(0) if own else values
            values = values[: np.flatnonzero(values != values[-1]).max(initial=-1) + 2]
            if getattr(column, "is_modelled", False) or not np.allclose(values, plan.usual(column), rtol=1e-9, atol=0):
                given[column] = values
        return cls(data, given)

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """A value that is equal for equal plans."""
        return self.steady, frozenset((column, tuple(values)) for column, values in self.given.items())

    @cached_property
    def _step(self) -> float:
        return interval_length(self.data)

    @cached_property
    def days_off(self) -> tuple[int, ...]:
        """The days of the week on which nobody tests."""
        return days_off(self.data)

    @cached_property
    def has_breaks(self) -> bool:
        """Whether the calendar has time to come in which nobody tests."""
        return not self.steady and bool(self.days_off or any(end > self.data.end for _, end in self.data.about.idle))

    @cached_property
    def exposure(self) -> Column | None:
        """The planned column that measures the testing, if there is one."""
        return next(filter(_measures, self.given), None)

    @property
    def stops(self) -> bool:
        """Whether the plan ends the testing for good."""
        return self.exposure is not None and not self.given[self.exposure][-1]

    def usual(self, column: Column) -> float:
        """A column's value in an interval that the plan says nothing of."""
        if column.ahead is not None:
            return column.ahead
        data = self.data
        values = column.of(self.data)
        assert isinstance(data, FaultCounts) and values is not None
        if column.adds_up:
            return recent_mean(data, values) * self._step
        return float(values[recent_rows(data)].mean())

    def values(self, column: Column) -> np.ndarray:
        """A column's value in each coming interval, of which the last goes on for ever."""
        if column in self.given:
            return self.given[column]
        return np.array([self.usual(column)])

    def edges(self) -> np.ndarray:
        """The times from now at which the first intervals end, and those after which a planned value changes."""
        if not self.given:
            return np.zeros(0)
        changes = np.unique([k for values in self.given.values() for k in np.flatnonzero(np.diff(values))])
        ends = np.unique([*range(_LEAST_EDGES + 1), *(changes + 1), *(changes + 2)])
        return self._step * ends[:: -(-ends.size // _MOST_EDGES)]

    def _ahead(self, times: np.ndarray) -> np.ndarray:
        # Rounding must not leave a sliver in an interval that has none.
        return ((times - self.data.end) / self._step).round(9)

    def _open(self, times: np.ndarray) -> np.ndarray:
        """The intervals from now until `times` that the calendar leaves for testing."""
        data = self.data
        idle = self.data.about.idle
        if self.steady:
            return self._ahead(times) * share_of_week(data)
        if not self.has_breaks:
            return self._ahead(times)
        open_ = tested_by(idle, times) - tested_by(idle, data.end)
        if self.days_off:  # but days that are planned one by one are taken at their word
            start = data.end + self._step * (self.given[self.exposure].size - 1 if self.exposure else 0)
            open_ -= time_on(self.days_off, data, np.maximum(times, start), idle) - time_on(
                self.days_off, data, start, idle
            )
        return (open_ / self._step).round(9)

    def _accrued(self, values: np.ndarray, times: np.ndarray, clock: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum from now until `times`, of amounts that come evenly while the clock runs."""
        edges = clock(self.data.end + self._step * np.arange(values.size + 1))
        reached = clock(times)
        totals = np.append(0, np.cumsum(values * np.diff(edges)))
        return np.interp(reached, edges, totals) + values[-1] * np.maximum(reached - edges[-1], 0)

    def tested_by(self, times: np.ndarray) -> np.ndarray:
        """The time from now until `times` in which anybody tests."""
        if self.exposure is None:
            return self._step * self._open(times)
        return self._step * self._accrued(np.sign(self.given[self.exposure]), times, self._open)

    def exposure_by(self, times: np.ndarray) -> np.ndarray:
        """The tested time that the recent pace would take to do what is planned from now until `times`."""
        assert self.exposure is not None
        return self._step * self._accrued(self.given[self.exposure], times, self._open) / self.usual(self.exposure)

    def between(self, column: Column, edges: np.ndarray) -> np.ndarray:
        """A column's amount or level between each pair of edges."""
        values = self.values(column)
        if not column.adds_up:
            return values[np.minimum(self._ahead((edges[1:] + edges[:-1]) / 2), values.size - 1).astype(int)]
        by_calendar = column in self.given and not _measures(column)
        return np.diff(self._accrued(values, edges, self._ahead if by_calendar else self._open))


def _measures(column: Column) -> bool:
    return isinstance(column, OwnColumn) and column.is_exposure


def _by_column(data: Data, columns: Sequence[Column], planned: Mapping[str, Any]) -> dict[Column, Any]:
    further = {column.name: column for column in columns if not isinstance(column, OwnColumn)}
    named = further | {column.name: column for column in columns if isinstance(column, OwnColumn)}
    found = {}
    for name, values in planned.items():
        if name in named:
            found[named[name]] = values
        elif name != "covariates":
            raise DataError(f"This fit does not use {name.replace('_', ' ')}, so a plan for it would change nothing.")
    for name, values in planned.get("covariates", {}).items():
        require_known("covariate", name, data.covariates)
        if name not in further:
            raise DataError(f"This fit does not use the covariate {name!r}; fit with covariates=True.")
        found[further[name]] = values
    return found
