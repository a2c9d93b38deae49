"""Questions about the time after the data, answered for every draw. Arrays are draw by time."""

import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import betaincinv, logsumexp

from bayes_srgm.forecasting.classes import Split
from bayes_srgm.forecasting.paths import Paths, Tally, simulate_paths
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.forecasting.projection import Projection, between, cumulative
from bayes_srgm.forecasting.second_wave import Wave, simulate_wave
from bayes_srgm.model.severity import draw_shares
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.quantiles import poisson_quantile


class Future:
    """Each draw has one usual course, in which testing goes on as it has, and one more for a plan if need be."""

    def __init__(self, spec: Specification, draws: Arrays, unplanned: Plan, rng: np.random.Generator) -> None:
        self.draws = draws
        self._projection, self._rng = Projection(spec, draws, unplanned), rng
        self._planned: dict[tuple[Any, ...], Paths] = {}
        self._splits: list[Split] = []

    def _simulated(self, projection: Projection) -> Paths:
        # Every course starts from the same random numbers, so that two plans differ by little but the plan.
        return simulate_paths(projection, copy.deepcopy(self._rng))

    @cached_property
    def _usual(self) -> Paths:
        return self._simulated(self._projection)

    @cached_property
    def _whole_wave(self) -> Tally:
        return simulate_wave(self._projection.plan.data, len(self._usual.found), self._stream(3))

    def _wave(self, plan: Plan) -> Wave:
        return Wave(self._counted(self._whole_wave, plan), plan)

    def _stream(self, number: int) -> np.random.Generator:
        return np.random.default_rng([int(copy.deepcopy(self._rng).integers(2**62)), number])

    def _counted(self, paths: Tally, plan: Plan) -> Tally:
        """The same course, with only the classes of severity asked for."""
        bugs = plan.data.bugs
        if not (plan.severity and bugs):
            return paths
        if (split := next((one for one in self._splits if one.whole is paths), None)) is None:
            rng = self._stream(1)
            split = Split(paths, draw_shares(bugs, len(paths.found), rng), rng)
            self._splits = [*self._splits[-2:], split]  # enough for the usual course, a plan's and the wave
        return split.of(np.isin(bugs.classes, plan.severity))

    def _from_planned_code(self, times: np.ndarray, lifetime: float, plan: Plan) -> np.ndarray:
        """The faults expected to escape from code that is not written yet."""
        projection, usual = self._under(plan), self._projection
        hazard = cumulative(usual.at_knots["progress"])
        shown = -np.expm1(usual.at(hazard, times) - usual.at(hazard, times + lifetime)) if lifetime < np.inf else 1.0
        return projection.at(projection.planned_code[1], times) * shown * np.isfinite(times)

    def _with_the_unforeseen(self, counts: np.ndarray, times: np.ndarray, lifetime: float, plan: Plan) -> np.ndarray:
        """Add the escapes that today's curve does not hold: those of a second wave, and of planned code."""
        if plan.second_wave:
            counts = counts + self._wave(plan).escaping(times, lifetime)
        if not plan.adds_code:
            return counts
        mean = self._from_planned_code(times, lifetime, plan)
        uniform = np.broadcast_to(self._stream(2).random((len(mean), 1)), mean.shape)
        return counts + poisson_quantile(uniform, mean)

    def _under(self, plan: Plan) -> Projection:
        return Projection(self._projection.spec, self._projection.draws, plan)

    def _testing(self, times: np.ndarray, plan: Plan) -> tuple[Paths, np.ndarray]:
        """The course that the testing takes under a plan, and the place of `times` on it.

        Where only the curve's progress matters, a plan moves faster or slower along the usual course. Where
        each interval has its own scatter, one busy interval is not like several usual ones, and is drawn anew.
        """
        if not plan.is_given or (self._projection.spec.law.mergeable and not plan.adds_code):
            return self._usual, self._on_usual(times, plan)
        if (paths := self._planned.get(plan.key)) is None:
            paths = self._simulated(self._under(plan))
            self._planned = {plan.key: paths}
        return paths, paths.place(times)

    def _on_usual(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        return self._usual.place_of(self._under(plan).reached(times)) if plan.is_given else self._usual.place(times)

    def _leaving(self, times: np.ndarray, plan: Plan) -> tuple[Paths, np.ndarray]:
        """The course that says what is left at `times`, and their place on it.

        A pool loses just what the plan finds. Otherwise, what is left is what the usual testing would still find.
        """
        if self._projection.spec.total.is_count:
            return self._testing(times, plan)
        return self._usual, self._on_usual(times, plan)

    def _in_use(self, times: np.ndarray, lifetime: float, plan: Plan) -> tuple[Paths, np.ndarray, np.ndarray]:
        """A course, and the places on it of release and of retirement. Use is as hard as the usual testing."""
        usual, knots = self._usual, self._projection.knots
        if not plan.is_given:
            return usual, usual.place(times), usual.place(times + lifetime)
        paths, start = self._leaving(times, plan)
        if np.isinf(lifetime):
            return paths, start, np.broadcast_to(paths.place_of(usual.reached[:, -1:]), start.shape)
        numbers = np.arange(knots.size)
        usual_times = np.interp(self._on_usual(times, plan), numbers, knots)
        reached = between(usual.reached, np.interp(usual_times + lifetime, knots, numbers))
        return paths, start, np.maximum(paths.place_of(reached), start)

    def residual(self) -> np.ndarray:
        return self._usual.removed[:, -1].copy()

    def found(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        paths, place = self._testing(times, plan)
        tally = self._counted(paths, plan)
        return tally.count(tally.found, place) + (self._wave(plan).found(times) if plan.second_wave else 0)

    def remaining(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        paths, place = self._leaving(times, plan)
        tally = self._counted(paths, plan)
        return self._with_the_unforeseen(tally.removed[:, -1:] - tally.count(tally.removed, place), times, np.inf, plan)

    def escaping(self, times: np.ndarray, lifetime: float, plan: Plan) -> np.ndarray:
        """The faults that would show within `lifetime` of a release at each time."""
        paths, start, end = self._in_use(times, lifetime, plan)
        return self._with_the_unforeseen(self._counted(paths, plan).found_between(start, end), times, lifetime, plan)

    def expected_escaping(self, times: np.ndarray, lifetime: float, plan: Plan) -> np.ndarray:
        paths, start, end = self._in_use(times, lifetime, plan)
        expected = self._counted(paths, plan).expected
        later = self._from_planned_code(times, lifetime, plan) if plan.adds_code else 0.0
        wave = self._wave(plan).expected_escaping(times, lifetime) if plan.second_wave else 0.0
        return between(expected, end) - between(expected, start) + later + wave

    def expected(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        paths, place = self._testing(times, plan)
        wave = self._wave(plan).expected(times) if plan.second_wave else 0.0
        return between(self._counted(paths, plan).expected, place) + wave

    def _expected_between(self, starts: np.ndarray, ends: np.ndarray, plan: Plan) -> np.ndarray:
        before, after = np.split(self.expected(np.append(starts, ends), plan), 2, axis=1)
        return np.maximum(after - before, 0.0)

    def intensity(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        moment = 1e-4 * self._projection.instance
        return self._expected_between(times, times + moment, plan) / moment

    def log_probability(self, starts: np.ndarray, ends: np.ndarray, count: int, plan: Plan) -> np.ndarray:
        """Of exactly `count` faults in each period."""
        if (pool := self._usual.pool) is None:
            mean = self._expected_between(starts, ends, plan)
            return stats.poisson.logpmf(count, mean) if count else -mean
        own = self._expected_between(starts, ends, replace(plan, second_wave=False))
        from_pool = partial(stats.binom.logpmf, n=pool[:, None], p=np.minimum(own / np.maximum(pool, 1)[:, None], 1.0))
        if not plan.second_wave:
            return from_pool(count)
        wave = self._wave(plan)  # its faults are not drawn from the pool
        extra = np.maximum(wave.expected(ends) - wave.expected(starts), 0.0)
        return logsumexp([from_pool(count - k) + stats.poisson.logpmf(k, extra) for k in range(count + 1)], axis=0)

    def time_to_residual(self, most: int, grid: np.ndarray, plan: Plan) -> np.ndarray:
        """When at most `most` faults remain; infinite if that is after the grid's end."""
        paths, places = self._leaving(grid, plan)
        removed, rows = self._counted(paths, plan).removed, np.arange(len(places))
        needed = removed[:, -1] - min(most, 2**62)
        stretch = np.maximum((removed < needed[:, None]).sum(axis=1) - 1, 0)
        rank, within = needed - removed[rows, stretch], removed[rows, stretch + 1] - removed[rows, stretch]
        # The inverse of `Tally.count`: the rank-th of the stretch's faults falls at a beta quantile.
        with np.errstate(all="ignore"):
            place = stretch + betaincinv(rank, within - rank + 1, 1 - paths.uniform[rows, stretch])
        pairs = zip(place, places, strict=True)
        return np.where(needed > 0, [np.interp(at, axis, grid, right=np.inf) for at, axis in pairs], grid[0])
