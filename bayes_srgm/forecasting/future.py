"""Questions about the time after the data, answered for every draw of one model. Arrays are draw by time."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from bayes_srgm.curves.prior import Prior
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.tally import Tally, simulate_tally
from bayes_srgm.laws.ahead import poisson
from bayes_srgm.model.later import expected_later, in_field
from bayes_srgm.model.mean_value import SLOPE_STEP
from bayes_srgm.model.projection import Projection
from bayes_srgm.model.severity import SharePriors, draw_shares
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.places import between, cumulative, place_in
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.quantiles import poisson_quantile

_SHARES, _ARRIVALS, _LATER, _UNREACHED, _USE = 1, 2, 3, 4, 5
_LATER_STRETCHES = 32
_HALVINGS = 18


class Question(NamedTuple):
    """How testing goes on, which classes of fault count if not all, and how hard the field is if that is uncertain."""

    plan: Plan
    severity: tuple[str, ...] | None = None
    field_use: Prior | None = None

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal questions."""
        return self.plan.key, self.severity, self.field_use


class _Period(NamedTuple):
    """A tally, and the places on it at which each of some periods starts and ends."""

    tally: Tally
    start: np.ndarray
    end: np.ndarray

    def expected(self) -> np.ndarray:
        table = self.tally.expected
        return np.maximum(between(table, self.end) - between(table, self.start), 0.0)


class Future:
    """Each draw has one steady course, at the recent pace of testing, which use after release follows too.

    Testing under a plan or a calendar moves faster or slower along that course. Faults beyond the curve have a second,
    and those that only users meet have a third.
    """

    def __init__(self, spec: Specification, draws: Arrays, data: Data, rng: np.random.Generator) -> None:
        self.draws, self._spec, self._data, self._rng = draws, spec, data, rng
        self._steady = Projection(spec, draws, Plan(data, steady=True))
        self._projections: dict[Any, Projection] = {}
        self._planned: dict[Any, Tally] = {}
        self._splits: dict[Tally, Tally] = {}

    def _stream(self, number: int) -> np.random.Generator:
        return np.random.default_rng([int(copy.deepcopy(self._rng).integers(2**62)), number])

    def _simulated(self, projection: Projection) -> Tally:
        # Every course starts from the same random numbers, so that two plans differ by little but the plan.
        return simulate_tally(projection, copy.deepcopy(self._rng))

    @cached_property
    def _usual(self) -> Tally:
        return self._simulated(self._steady)

    @cached_property
    def _later(self) -> Tally:
        """Each stretch is an equal share of the faults expected."""
        rng = self._stream(_LATER)
        mean = np.tile(expected_later(self._spec.curve, self.draws) / _LATER_STRETCHES, _LATER_STRETCHES)
        found = poisson(mean, rng)
        return Tally.of(mean, found, found, rng)

    def _later_place(self, exposure: np.ndarray) -> np.ndarray:
        whole = np.maximum(self._later.expected[:, -1:], 1e-300)
        return (_LATER_STRETCHES * expected_later(self._spec.curve, self.draws, exposure) / whole).clip(
            0, _LATER_STRETCHES
        )

    @cached_property
    def _unreached(self) -> Tally:
        """Each stretch is an equal share of the faults expected, before its spell."""
        rng, whole = self._stream(_UNREACHED), in_field(self._spec.curve, self.draws, np.inf)
        shape = np.tile(whole["steadiness"] / _LATER_STRETCHES, _LATER_STRETCHES)
        mean = whole["unreached"] / _LATER_STRETCHES * rng.gamma(shape, 1 / shape)
        found = poisson(mean, rng)
        return Tally.of(mean, found, found, rng)

    def _unreached_period(self, lifetime: float, times: int) -> _Period:
        own, whole = (in_field(self._spec.curve, self.draws, x)["unreached"] for x in (lifetime, np.inf))
        end = np.tile((_LATER_STRETCHES * own / np.maximum(whole, 1e-300)).clip(0, _LATER_STRETCHES), times)
        return _Period(self._unreached, np.zeros_like(end), end)

    def _as_testing(self, lifetime: float, question: Question) -> np.ndarray | float:
        """The length of testing that shows as many of its faults as a lifetime does: one number, or one a draw."""
        if np.isinf(lifetime):
            return lifetime
        if self._spec.curve.having("in_field"):
            return in_field(self._spec.curve, self.draws, lifetime)["testing"]
        if question.field_use is None:
            return lifetime
        count, seed = len(next(iter(self.draws.values()))), int(self._stream(_USE).integers(2**31))
        return lifetime * question.field_use.draw(count, seed)[:, None]

    def _under(self, plan: Plan) -> Projection:
        """The steady projection itself, if the plan does not depart from it."""
        if plan.steady:
            return self._steady
        if plan.key not in self._projections:
            own = Projection(self._spec, self.draws, plan)
            self._projections = {plan.key: own if plan.given or own.by_calendar or own.adds_faults else self._steady}
        return self._projections[plan.key]

    def _counted(self, tally: Tally, severity: tuple[str, ...] | None) -> Tally:
        bugs = self._data.bugs
        if not (severity and bugs):
            return tally
        if tally not in self._splits:
            rng = self._stream(_SHARES)
            prior = SharePriors.of(self._data, self._spec.bug_priors)
            split = tally.split(draw_shares(bugs, prior, len(tally.expected), rng), rng)
            self._splits = dict([*self._splits.items()][-3:]) | {tally: split}  # as many as one question reads
        return self._splits[tally].only(np.isin(bugs.classes, severity))

    def _on_usual(self, times: np.ndarray, testing: Projection) -> np.ndarray:
        if testing is self._steady:
            return testing.place(times)
        return place_in(self._steady.reached_at_knots, testing.reached(times))

    def _course(self, times: np.ndarray, testing: Projection) -> tuple[Projection, Tally, np.ndarray]:
        """The course that the testing takes, and the place of `times` on it.

        Where each interval has its own scatter, one busy interval is not like several usual ones, and is drawn anew.
        """
        if not testing.adds_faults and (self._spec.law.mergeable or not testing.plan.given):
            return self._steady, self._usual, self._on_usual(times, testing)
        if (key := testing.plan.key) not in self._planned:
            self._planned = {key: self._simulated(testing)}
        return testing, self._planned[key], testing.place(times)

    def _testing(self, times: np.ndarray, question: Question) -> list[tuple[Tally, np.ndarray]]:
        """Each tally, with the place of `times` on it."""
        testing = self._under(question.plan)
        places = [self._course(times, testing)[1:]]
        if self._spec.curve.having("later"):
            places.append((self._later, self._later_place(testing.exposure(times))))
        return [(self._counted(tally, question.severity), place) for tally, place in places]

    def _in_use(self, times: np.ndarray, lifetime: float, question: Question, *, fixing: bool = True) -> list[_Period]:
        """From a release at each time until retirement. Without `fixing`, only faults that were released count."""
        steady, testing = self._steady, self._under(question.plan)
        use = self._as_testing(lifetime, question)
        if testing is steady and lifetime < np.inf and not np.ndim(use):
            course, tally = steady, self._usual
            start, end = np.hsplit(steady.place(np.append(times, times + use)), 2)
        else:
            # A pool loses just what the plan finds. Otherwise, what is left is what the usual testing would still find.
            if self._spec.total.is_count:
                course, tally, start = self._course(times, testing)
            else:
                course, tally, start = steady, self._usual, self._on_usual(times, testing)
            end = self._retired(course, start, times, use)
        if self._spec.curve.introduction and not fixing and lifetime < np.inf:
            end = self._as_first_shown(course, start, end)
        periods = [_Period(tally, start, end)]
        if self._spec.curve.having("later"):
            tested, used = testing.exposure(times), use / self._spec.scales.time
            exposures = np.hstack(np.broadcast_arrays(tested, tested + used))
            periods.append(_Period(self._later, *np.hsplit(self._later_place(exposures), 2)))
        if self._spec.curve.having("in_field"):
            periods.append(self._unreached_period(lifetime, times.size))
        return [period._replace(tally=self._counted(period.tally, question.severity)) for period in periods]

    def _retired(self, course: Projection, start: np.ndarray, times: np.ndarray, use: np.ndarray | float) -> np.ndarray:
        """The place on a course at which use ends, from releases at `times`, whose place on it is `start`."""
        steady, table = self._steady, course.reached_at_knots
        if not np.ndim(use) and np.isinf(use):
            steady.reached(np.array([use]))  # refused where there is no total
            return np.full(start.shape, table.shape[1] - 1.0)
        knots, numbers = steady.knots, np.arange(steady.knots.size)
        usual = start if course is steady else self._on_usual(times, course)
        end = np.interp(np.interp(usual, numbers, knots) + use, knots, numbers)
        return np.maximum(end if course is steady else place_in(table, between(steady.reached_at_knots, end)), start)

    @staticmethod
    def _as_first_shown(course: Projection, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """A fault first shows 1 / (1 - θ) times as fast as it and the faults that its fixes add are removed."""
        table, bad_fixes = course.reached_at_knots, course.at_knots["bad_fixes"]
        theta = np.take_along_axis(bad_fixes, np.minimum(start.astype(int), bad_fixes.shape[1] - 1), axis=1)
        before, after = 1 - between(table, start), 1 - between(table, end)
        return np.maximum(place_in(table, 1 - before * (after / np.maximum(before, 1e-300)) ** (1 / (1 - theta))), end)

    def _from_arrivals(self, times: np.ndarray, lifetime: float, question: Question) -> np.ndarray | float:
        """The escapes expected of faults that have yet to be added."""
        steady, testing = self._steady, self._under(question.plan)
        if not testing.adds_faults:
            return 0.0
        if question.severity:
            raise DataError("The severity of faults that have yet to be added is unknown; leave out one of the two.")
        left = testing.at(np.pad(testing.at_knots["arrivals left"], ((0, 0), (1, 0))), times)
        hazard = cumulative(steady.at_knots["progress"])
        if np.isinf(lifetime):
            left = left * -np.expm1(steady.at(hazard, times) - steady.hazard_in_the_end)
            return left if testing.plan.stops else np.where(np.isinf(times), 0.0, left)
        retired = times + self._as_testing(lifetime, question)
        return left * -np.expm1(steady.at(hazard, times) - steady.at(hazard, retired))

    def _after_release(
        self, answer: Callable[[np.ndarray, Question], np.ndarray], times: np.ndarray, question: Question
    ) -> np.ndarray:
        """No plan has a say in what follows a release now."""
        values, now = answer(times, question), times <= self._data.end
        if now.any() and self._under(question.plan) is not self._steady:
            values[:, now] = answer(times[now], question._replace(plan=self._steady.plan))
        return values

    def residual(self) -> np.ndarray:
        later = self._later.removed.in_the_end if self._spec.curve.having("later") else 0
        unreached = self._unreached.removed.in_the_end if self._spec.curve.having("in_field") else 0
        return self._usual.removed.in_the_end + later + unreached

    def out_of_reach(self, lifetime: float, question: Question) -> np.ndarray:
        """Of the faults that would escape in a lifetime, those that no more of this testing would find."""
        tally, start, end = self._unreached_period(lifetime, 1)
        return self._counted(tally, question.severity).removed.between(start, end)

    def found(self, times: np.ndarray, question: Question) -> np.ndarray:
        return np.sum([tally.found.at(place) for tally, place in self._testing(times, question)], axis=0)

    def found_of_each_class(self, times: np.ndarray, question: Question) -> np.ndarray:
        """Draw by time by class. The question's severity must name every class."""
        return np.sum([tally.found.of_each_class(place) for tally, place in self._testing(times, question)], axis=0)

    def expected(self, times: np.ndarray, question: Question) -> np.ndarray:
        return np.sum([between(tally.expected, place) for tally, place in self._testing(times, question)], axis=0)

    def escaping(self, times: np.ndarray, lifetime: float, question: Question) -> np.ndarray:
        """Of the faults in a release at each time, those that would show within `lifetime`."""

        def answer(times: np.ndarray, question: Question) -> np.ndarray:
            periods = self._in_use(times, lifetime, question, fixing=False)
            counts = np.sum([tally.removed.between(start, end) for tally, start, end in periods], axis=0)
            if np.any(mean := self._from_arrivals(times, lifetime, question)):
                uniform = np.broadcast_to(self._stream(_ARRIVALS).random((len(counts), 1)), counts.shape)
                counts = counts + poisson_quantile(uniform, np.asarray(mean))
            return counts

        return self._after_release(answer, times, question)

    def expected_in_use(self, times: np.ndarray, lifetime: float, question: Question) -> np.ndarray:
        """The failures expected within `lifetime` of a release at each time, with those that later fixes add."""

        def answer(times: np.ndarray, question: Question) -> np.ndarray:
            means = [period.expected() for period in self._in_use(times, lifetime, question)]
            return np.sum(means, axis=0) + self._from_arrivals(times, lifetime, question)

        return self._after_release(answer, times, question)

    def reliability(self, times: np.ndarray, mission: float, question: Question) -> np.ndarray:
        def answer(times: np.ndarray, question: Question) -> np.ndarray:
            own, *others = (period.expected() for period in self._in_use(times, mission, question))
            return np.exp(self._log_probability(0, own, sum(others) + self._from_arrivals(times, mission, question)))

        return self._after_release(answer, times, question)

    def intensity(self, times: np.ndarray, question: Question) -> np.ndarray:
        moment = SLOPE_STEP * self._spec.instance_length
        before, after = np.split(self.expected(np.append(times, times + moment), question), 2, axis=1)
        return np.maximum(after - before, 0.0) / moment

    def log_score(self, times: np.ndarray, count: int, question: Question) -> np.ndarray:
        """The log of the probability that testing finds exactly `count` faults by each time."""
        own, *others = (between(tally.expected, place) for tally, place in self._testing(times, question))
        return self._log_probability(count, own, sum(others))

    def _log_probability(self, count: int, own: np.ndarray, others: Any) -> np.ndarray:
        """Given the faults expected of the curve, which may come from a pool, and of anything else."""
        if (pool := self._steady.pool_now) is None:
            return stats.poisson.logpmf(count, own + others) if count else -own - others
        from_pool = stats.binom(pool[:, None], np.minimum(own / np.maximum(pool, 1)[:, None], 1.0))
        splits = range(count + 1) if np.any(others) else [0]
        return logsumexp([from_pool.logpmf(count - k) + stats.poisson.logpmf(k, others) for k in splits], axis=0)

    def adds_faults(self, plan: Plan) -> np.ndarray:
        """Whether faults are still to be added, so that the number left can rise."""
        return np.full(len(next(iter(self.draws.values()))), self._under(plan).adds_faults)

    def time_to_residual(self, most: int, grid: np.ndarray, question: Question) -> np.ndarray:
        """When at most `most` faults remain, if none are added; infinite if that is after the grid's end."""
        periods, most = self._in_use(grid, np.inf, question), min(most, 2**62)

        def met(position: np.ndarray) -> np.ndarray:
            left = [
                tally.removed.in_the_end - tally.removed.at(between(start, position[:, None]))[:, 0]
                for tally, start, _ in periods
            ]
            return np.sum(left, axis=0) <= most

        now = self.escaping(grid[:1], np.inf, question)[:, 0] <= most
        low, high = np.zeros(now.size), np.full(now.size, grid.size - 1.0)
        in_time = met(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = np.where(met(middle), [low, middle], [middle, high])
        return np.select([now, in_time], [grid[0], np.interp(high, np.arange(grid.size), grid)], np.inf)
