"""When to release: by least cost, by a reliability target or by a residual-fault target."""

import html
import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from bayes_srgm.curves.timeline import instance_length
from bayes_srgm.data.faults import Data, When, as_numbers
from bayes_srgm.decisions.costs import Costs, cost_at
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.forecasting.forecaster import Forecaster, Planned
from bayes_srgm.numerics.intervals import Interval, finite_or_none, interval
from bayes_srgm.wording import percent, plural

DEFAULT_RESIDUAL_SHARE = 0.05
DEFAULT_RELIABILITY = 0.9
DEFAULT_CONFIDENCE = 0.9
DEFAULT_HORIZON = 10
"""Release times are sought until this many times the observed span has passed again."""


class Aim(Planned, total=False):
    """The keyword arguments that give a release target. `Posterior.release_time` describes them."""

    reliability: float | None
    mission: float | None
    residual: int | None
    confidence: float | None
    horizon: When | None


class Target(Aim, total=False):
    costs: Costs | None


def plan_of(target: Planned) -> Planned:
    return {"effort": target.get("effort"), "covariates": target.get("covariates")}


@dataclass(frozen=True)
class ReleaseTime:
    """When a target will be met. The end of the data means "now", and infinity "not reached" by the horizon.

    Attributes
    ----------
    target
        The target, in words.
    draws
        For each draw, the time at which it is met.
    best
        The one time to choose today, given the uncertainty.
    rule
        How `best` was chosen.
    grid
        The times considered, from now to the horizon.
    """

    data: Data
    target: str
    draws: xr.DataArray
    best: float
    rule: str
    grid: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def probability_now(self) -> float:
        """The chance that the time has already come."""
        return float((self.draws <= self.data.end).mean())

    @property
    def probability_not_reached(self) -> float:
        """The chance that the time does not come by the horizon."""
        return float(np.isinf(self.draws).mean())

    def interval(self, prob: float = 0.9) -> Interval:
        """The range of the time at which the target is met.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        Interval
            The median, lower and upper time.
        """
        return interval(self.draws, prob)

    def in_words(self, time: float) -> str:
        """A time for a sentence.

        Parameters
        ----------
        time
            A time on the data's axis.

        Returns
        -------
        str
            A date, a time, "now" or "not reached".
        """
        if math.isinf(time):
            return "not reached"
        return "now" if time <= self.data.end else self.data.moment_in_words(time)

    @property
    def advice(self) -> str:
        """The best time, in words."""
        if math.isinf(self.best):
            return f"Not reached by {self.in_words(self.grid[-1])}"
        when = "on" if self.data.date_of(self.best) else "at"
        return "Release now" if self.best <= self.data.end else f"Release {when} {self.in_words(self.best)}"

    def to_dict(self, prob: float = 0.9) -> dict[str, Any]:
        """Plain data for JSON.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        dict
            None stands for a time that is not reached.
        """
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
        """The two probabilities, in words."""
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


def _flat(answer: xr.DataArray) -> np.ndarray:
    return answer.to_numpy().reshape(-1, answer.shape[-1])


def _sure_by(times: np.ndarray, confidence: float) -> tuple[float, str]:
    rule = f"by then the target is met with a probability of {confidence * 100:g}%"
    return float(np.quantile(times, confidence, method="inverted_cdf")), rule


def find_release_time(
    fit: Forecaster,
    costs: Costs | None = None,
    *,
    reliability: float | None = None,
    mission: float | None = None,
    residual: int | None = None,
    confidence: float | None = None,
    horizon: When | None = None,
    **plan: Unpack[Planned],
) -> ReleaseTime:
    """Give one target: `costs`; `reliability` over a `mission`; or `residual` faults, with a `confidence`.

    The default is that at most 5% as many faults remain as have been found. With no total, it is
    a reliability of 0.9 over one interval.
    """
    data, chosen = fit.data, fit.plan(**plan)
    if sum(target is not None for target in (costs, reliability or mission, residual)) > 1:
        raise DataError("Give one release target: costs, a reliability, or a number of residual faults.")
    sure = DEFAULT_CONFIDENCE if confidence is None else confidence
    require_probability("confidence", sure)
    last = (1 + DEFAULT_HORIZON) * data.end if horizon is None else float(fit._times_of(horizon)[0])
    if not data.end < last < np.inf:
        raise DataError("The horizon must be a finite time after the end of the data.")
    grid = candidate_times(data.end, last)
    default = costs is None and reliability is None and residual is None
    if costs is not None:
        target, rule = "the least total cost", "that has the least expected cost"
        cost = _flat(cost_at(fit, costs, grid, **plan))
        times, best = cheapest(grid, cost), cheapest(grid, cost.mean(axis=0)[None])[0]
    elif reliability is not None or mission is not None or (default and not fit.has_total):
        level = DEFAULT_RELIABILITY if reliability is None else reliability
        require_probability("reliability", level)
        length = instance_length(data) if mission is None else mission
        chance = _flat(fit.reliability(length, grid, **plan))
        target = f"a reliability of {level * 100:g}% over {data.span_in_words(length)}"
        rule = "from then on the chance, averaged over the uncertainty, meets the target"
        times = holds_from(grid, chance, level)
        best = holds_from(grid, chance.mean(axis=0)[None], level)[0]
        if confidence is not None:
            best, rule = _sure_by(times, confidence)
    else:
        fit._require_total()
        asked = int(DEFAULT_RESIDUAL_SHARE * data.total) if residual is None else residual
        most = int(as_numbers([asked], "residual faults of the target")[0])
        target = f"at most {plural(most, 'fault')} left"
        target += f", which is {percent(DEFAULT_RESIDUAL_SHARE)} of those found" * default
        times = fit.ask(lambda future: future.time_to_residual(most, grid, chosen))
        best, rule = _sure_by(times, sure)
    target += " (the default)" * default
    idle = "A confidence has no effect on a cost target, which weighs every outcome by its cost."
    notes = (idle,) * (costs is not None and confidence is not None)
    return ReleaseTime(data, target, fit._labelled(times, "release_time"), float(best), rule, grid, notes)
