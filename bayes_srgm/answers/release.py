"""When to release: by least cost, by a reliability target or by a residual-fault target."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayes_srgm.answers.intervals import Interval, finite_or_none, interval
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.wording import figure, percent


@dataclass(frozen=True)
class Costs:
    """Kim's Eq. 12. `testing` is for one unit of time; `lifetime` is how long field faults are paid for."""

    testing: float
    fix_in_test: float
    fix_in_field: float
    lifetime: float = math.inf
    fixed: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float | np.number) or not value >= 0:
                raise DataError(f"The costs' {name} must be a number, 0 or above; got {value!r}.")
            if math.isinf(value) and name != "lifetime":
                raise DataError(f"The costs' {name} must be finite.")

    def total(self, times: np.ndarray, by_release: np.ndarray, by_retirement: np.ndarray) -> np.ndarray:
        """Given the faults found by each release time, and by the end of the lifetime that follows it."""
        fixes = self.fix_in_test * by_release + self.fix_in_field * (by_retirement - by_release)
        return self.fixed + self.testing * times + fixes


@dataclass(frozen=True)
class ReleaseTime:
    """Times are on the data's axis. The end of the data means "now"; infinity, "not reached" by the horizon."""

    data: Data
    target: str
    draws: xr.DataArray
    """The time that will prove right, draw by draw."""
    best: float
    """The one time to choose, given the uncertainty."""
    rule: str
    """How `best` was chosen."""
    grid: np.ndarray
    """Candidate times, from now to the horizon."""

    @property
    def probability_now(self) -> float:
        return float((self.draws <= self.data.end).mean())

    @property
    def probability_not_reached(self) -> float:
        return float(np.isinf(self.draws).mean())

    def interval(self, prob: float = 0.9) -> Interval:
        return interval(self.draws, prob)

    def in_words(self, time: float) -> str:
        if math.isinf(time):
            return "not reached"
        return "now" if time <= self.data.end else moment_in_words(self.data, time)

    @property
    def advice(self) -> str:
        if math.isinf(self.best):
            return f"Not reached by {self.in_words(self.grid[-1])}"
        when = "on" if self.data.date_of(self.best) else "at"
        return "Release now" if self.best <= self.data.end else f"Release {when} {self.in_words(self.best)}"

    def to_dict(self, prob: float = 0.9) -> dict[str, Any]:
        times = self.interval(prob)._asdict() | {"best": self.best}
        fields: dict[str, Any] = {name: finite_or_none(time) for name, time in times.items()}
        if self.data.about.calendar:
            fields["dates"] = {name: self.data.date_of(time) for name, time in times.items()}
        return fields | {
            "target": self.target,
            "rule": self.rule,
            "probability_now": self.probability_now,
            "probability_not_reached": self.probability_not_reached,
            "horizon": float(self.grid[-1]),
        }

    @property
    def chances(self) -> str:
        return (
            f"Chance that now is already the time: {percent(self.probability_now)}. "
            f"Not reached by {self.in_words(self.grid[-1])}: {percent(self.probability_not_reached)}."
        )

    def __repr__(self) -> str:
        median, lower, upper = map(self.in_words, self.interval())
        return (
            f"Target: {self.target}.\n{self.advice}: {self.rule}.\n"
            f"The time that will prove right: {median} (90% interval: {lower} to {upper}).\n{self.chances}"
        )

    def _repr_html_(self) -> str:
        return "<p>" + "<br>".join(map(html.escape, repr(self).split("\n"))) + "</p>"


def moment_in_words(data: Data, time: float) -> str:
    return data.date_of(time) or f"{data.about.unit or 'time'} {figure(time)}"


def candidate_times(start: float, horizon: float) -> np.ndarray:
    """Closest together at the start, where a day matters most."""
    return start + (horizon - start) * np.linspace(0, 1, 241) ** 2


def cheapest(grid: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """For each row, the minimum of a parabola through its three lowest neighbours."""
    at = cost.argmin(axis=1)
    three = at.clip(1, grid.size - 2)[:, None] + [-1, 0, 1]
    (x0, x1, x2), (y0, y1, y2) = grid[three].T, np.take_along_axis(cost, three, axis=1).T
    falling, rising = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    with np.errstate(all="ignore"):
        vertex = (x0 + x1) / 2 + (x2 - x0) / 2 * falling / (falling - rising)
    return np.select([at == 0, at == grid.size - 1], [grid[0], np.inf], vertex)


def holds_from(grid: np.ndarray, values: np.ndarray, target: float) -> np.ndarray:
    """For each row, the time from which it stays at or above the target."""
    short = values < target
    last = (grid.size - 1 - short[:, ::-1].argmax(axis=1)).clip(max=grid.size - 2)
    below, above = np.take_along_axis(values, last[:, None] + [0, 1], axis=1).T
    with np.errstate(all="ignore"):
        crossing = grid[last] + (grid[last + 1] - grid[last]) * (target - below) / (above - below)
    return np.select([~short.any(axis=1), short[:, -1]], [grid[0], np.inf], crossing)
