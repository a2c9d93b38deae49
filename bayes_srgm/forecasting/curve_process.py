"""The future of the faults that the growth curve describes.

With H(t) for a fault's cumulative hazard from now on, and R for the faults expected to remain now, testing is
expected to find

    R (1 - exp(-H(t)))

by the time t, and the law scatters the counts around that. Each draw's path is simulated once, at the recent steady
pace of testing. A plan or a calendar moves along that path faster or slower, to wherever H is the same. Use after
release goes on along it at the steady pace.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.forecasting.paths import Position, SimulatedPaths, Window
from bayes_srgm.model.projection import Projection
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.interpolation import cumulative, interpolate_rows, inverse_interpolate_rows
from bayes_srgm.numerics.program import Arrays

type Use = np.ndarray | float
"""A length of use after release, as the testing that would show as many faults: one number, or one for each draw."""


def simulate_paths(projection: Projection, rng: np.random.Generator) -> SimulatedPaths:
    """One path of future faults for each draw, which the model's law draws along a projection of its curve."""
    inputs = projection.law_inputs()
    expected, found, removed = projection.spec.law.simulate_future(inputs, rng)
    if not inputs.curve.introduction:
        removed = found
    elif removed is None:
        removed = rng.binomial(found, 1 - inputs.bad_fixes)
    return SimulatedPaths.of(expected, found, removed, rng)


class CurveProcess:
    """The simulated future of the curve's own faults, for each draw of one model."""

    def __init__(self, spec: Specification, draws: Arrays, data: Data, rng: np.random.Generator) -> None:
        self._spec = spec
        self._draws = draws
        self._rng = rng
        self.steady = Projection(spec, draws, Plan(data, steady=True))
        # Each of these keeps only the latest plan's.
        self._projections: dict[Any, Projection] = {}
        self._planned_paths: dict[Any, SimulatedPaths] = {}

    @cached_property
    def steady_paths(self) -> SimulatedPaths:
        """The paths if testing goes on at its recent pace."""
        return self._simulate(self.steady)

    def _simulate(self, projection: Projection) -> SimulatedPaths:
        # Every plan starts from the same random numbers, so that two plans differ by little but the plan.
        return simulate_paths(projection, copy.deepcopy(self._rng))

    def projection(self, plan: Plan) -> Projection:
        """The curve under a plan. It is the steady projection itself if the plan does not depart from that."""
        if plan.steady:
            return self.steady
        if plan.key not in self._projections:
            planned = Projection(self._spec, self._draws, plan)
            departs = plan.given or planned.by_calendar or planned.adds_faults
            self._projections = {plan.key: planned if departs else self.steady}
        return self._projections[plan.key]

    def while_testing(self, times: np.ndarray, testing: Projection) -> Position:
        """How far along its path each draw is at these times, if testing follows this projection."""
        return self._follow(times, testing)[1]

    def _follow(self, times: np.ndarray, testing: Projection) -> tuple[Projection, Position]:
        """The projection whose paths the testing takes, and the position of these times on them.

        Where each interval has its own scatter, one busy interval is not like several usual ones, so a plan gets
        paths of its own. So does a plan that adds faults.
        """
        if not testing.adds_faults and (self._spec.law.mergeable or not testing.plan.given):
            return self.steady, Position(self.steady_paths, self._steady_index(times, testing))
        key = testing.plan.key
        if key not in self._planned_paths:
            self._planned_paths = {key: self._simulate(testing)}
        return testing, Position(self._planned_paths[key], testing.fractional_index(times))

    def _steady_index(self, times: np.ndarray, testing: Projection) -> np.ndarray:
        """The index on the steady path at which as many faults have been removed as by these times."""
        if testing is self.steady:
            return testing.fractional_index(times)
        return inverse_interpolate_rows(self.steady.reached_at_knots, testing.reached(times))

    def in_use(self, times: np.ndarray, use: Use, testing: Projection, *, counts_bad_fixes: bool) -> Window:
        """The part of each path from a release at each time until retirement.

        Without `counts_bad_fixes`, it holds only the faults that were released, and none that later fixes add.
        """
        is_one_length = not np.ndim(use)
        is_endless = is_one_length and np.isinf(use)
        if testing is self.steady and is_one_length and not is_endless:
            followed = self.steady
            paths = self.steady_paths
            start, end = np.hsplit(self.steady.fractional_index(np.append(times, times + use)), 2)
        else:
            followed, (paths, start) = self._at_release(times, testing)
            if is_endless:
                end = self._end_of_paths(followed, start)
            else:
                end = self._retirement(followed, start, times, use)
        if self._spec.curve.introduction and not counts_bad_fixes and not is_endless:
            end = _end_for_released_faults(followed, start, end)
        return Window(paths, start, end)

    def _at_release(self, times: np.ndarray, testing: Projection) -> tuple[Projection, Position]:
        """A pool loses just what the plan finds. Otherwise, what is left is what steady testing would still find."""
        if self._spec.total.is_count:
            return self._follow(times, testing)
        return self.steady, Position(self.steady_paths, self._steady_index(times, testing))

    def _end_of_paths(self, followed: Projection, start: np.ndarray) -> np.ndarray:
        self.steady.reached(np.array([np.inf]))  # which is refused where there is no total
        return np.full(start.shape, followed.reached_at_knots.shape[1] - 1.0)

    def _retirement(self, followed: Projection, start: np.ndarray, times: np.ndarray, use: Use) -> np.ndarray:
        """The index at which a finite use ends, from releases at `times`, whose index is `start`."""
        knots = self.steady.knots
        indices = np.arange(knots.size)
        steady_start = start if followed is self.steady else self._steady_index(times, followed)
        steady_time = np.interp(steady_start, indices, knots)
        end = np.interp(steady_time + use, knots, indices)
        if followed is not self.steady:
            reached = interpolate_rows(self.steady.reached_at_knots, end)
            end = inverse_interpolate_rows(followed.reached_at_knots, reached)
        return np.maximum(end, start)

    def escapes_of_arrivals(self, times: np.ndarray, use: Use, testing: Projection) -> np.ndarray:
        """The escapes expected of the faults that a plan has yet to add, such as those of new code."""
        left_at_knots = np.pad(testing.at_knots["arrivals left"], ((0, 0), (1, 0)))
        left = testing.interpolate(left_at_knots, times)
        hazard = cumulative(self.steady.at_knots["progress"])
        at_release = self.steady.interpolate(hazard, times)
        if np.ndim(use) or use < np.inf:
            return left * -np.expm1(at_release - self.steady.interpolate(hazard, times + use))
        escapes = left * -np.expm1(at_release - self.steady.hazard_in_the_end)
        if testing.plan.stops:
            return escapes
        return np.where(np.isinf(times), 0.0, escapes)


def _end_for_released_faults(followed: Projection, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The later index by which as many faults are removed as the released ones that have shown by `end`.

    With θ for the chance of a bad fix, a fault first shows 1 / (1 - θ) times as fast as it and the faults that its
    fixes add are removed.
    """
    reached = followed.reached_at_knots
    bad_fixes = followed.at_knots["bad_fixes"]
    stretch = np.minimum(start.astype(int), bad_fixes.shape[1] - 1)
    theta = np.take_along_axis(bad_fixes, stretch, axis=1)
    left_before = 1 - interpolate_rows(reached, start)
    left_after = 1 - interpolate_rows(reached, end)
    unseen = left_before * (left_after / np.maximum(left_before, 1e-300)) ** (1 / (1 - theta))
    return np.maximum(inverse_interpolate_rows(reached, 1 - unseen), end)
