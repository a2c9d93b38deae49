"""The simulated future of one model. Every answer is a sum over its processes, as an array of draw by time."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from bayes_srgm.components.field import field_among, flow_among
from bayes_srgm.components.recent_faults import RECENT_WEEKS, RecentWindow, TestedWeeks, recent_faults
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.curve_process import CurveProcess, Use
from bayes_srgm.forecasting.extra_process import ExtraProcess
from bayes_srgm.forecasting.field_process import FieldProcess, RecentCounts
from bayes_srgm.forecasting.flow_process import FlowProcess
from bayes_srgm.forecasting.paths import Position, SimulatedPaths, Window
from bayes_srgm.forecasting.scenario import Scenario
from bayes_srgm.model.mean_value import SLOPE_STEP
from bayes_srgm.model.severity import SharePriors, draw_shares
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.interpolation import interpolate_rows
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.quantiles import poisson_quantile
from bayes_srgm.numerics.seeds import FutureStream

_BISECTIONS = 18
# As many as one answer reads, and one more.
_SPLITS_KEPT = 4


class MemberSimulator:
    """The simulated future of some draws of one model, which can be read under any scenario.

    Future faults come from up to three independent processes: the curve's own, those beyond the curve, and those
    that only users meet. Each is simulated once, so that all answers agree draw for draw. In a project
    that never stops, one steady flow takes the place of all three.

    `modules` gives the simulators of all the modules that ship with this one, itself among them, if there are any.
    """

    def __init__(
        self,
        spec: Specification,
        draws: Arrays,
        data: Data,
        rng: np.random.Generator,
        modules: Callable[[], list[MemberSimulator]] = list,
    ) -> None:
        self.draws = draws
        self._modules = modules
        self._latest_window: dict[Any, RecentWindow] = {}
        self._spec = spec
        self._data = data
        self._rng = rng
        self._size = len(next(iter(draws.values())))
        self._split_by_severity: dict[SimulatedPaths, SimulatedPaths] = {}
        self._curve = CurveProcess(spec, draws, data, rng)
        self._extra: ExtraProcess | None = None
        if spec.curve.components_with("extra_future_faults"):
            self._extra = ExtraProcess(spec.curve, draws, self._stream(FutureStream.EXTRA_FAULTS))

    @cached_property
    def _field(self) -> FieldProcess | None:
        if not self._spec.curve.components_with("in_field") or self._flow:
            return None
        modules = self._modules()
        if modules:
            spell_rng = modules[0]._stream(FutureStream.FIELD_FAULTS)
            count_rng = self._stream(FutureStream.FIELD_FAULTS_OF_MODULE)
        else:
            spell_rng = count_rng = self._stream(FutureStream.FIELD_FAULTS)
        return FieldProcess(self._spec.curve, self.draws, spell_rng, count_rng)

    @cached_property
    def _flow(self) -> FlowProcess | None:
        if not flow_among(self._spec.curve.components):
            return None
        modules = self._modules() or [self]
        windows = [module._tested_weeks.window() for module in modules]
        of_each = recent_faults(windows, self.draws["recent_rate_error"][:, None])
        recent = of_each[modules.index(self)]
        return FlowProcess(self._spec.curve, self.draws, recent, self._stream(FutureStream.FIELD_FAULTS))

    @cached_property
    def _tested_weeks(self) -> TestedWeeks:
        field = field_among(self._spec.curve.components)
        assert field is not None
        return field.tested_weeks(self._data)

    def residual(self) -> np.ndarray:
        """The faults that remain now."""
        left = self._curve.steady_paths.removed.in_the_end
        if self._extra:
            left += self._extra.paths.removed.in_the_end
        if self._field:
            recent = self._recent_counts(np.array([self._data.end]), self._curve.steady.plan)
            left += self._field.in_use(np.inf, recent).removed()[:, 0]
        return left

    def found(self, times: np.ndarray, scenario: Scenario) -> np.ndarray:
        """The faults that testing finds from now until each time."""
        return np.sum([paths.found.at(index) for paths, index in self._while_testing(times, scenario)], axis=0)

    def found_of_each_class(self, times: np.ndarray, scenario: Scenario) -> np.ndarray:
        """The same as `found`, with a last axis of classes. The scenario's severity must name every class."""
        positions = self._while_testing(times, scenario)
        return np.sum([paths.found.of_each_class(index) for paths, index in positions], axis=0)

    def expected(self, times: np.ndarray, scenario: Scenario) -> np.ndarray:
        """The mean of `found`, given each draw's scatter and drift."""
        return np.sum([position.expected() for position in self._while_testing(times, scenario)], axis=0)

    def intensity(self, times: np.ndarray, scenario: Scenario) -> np.ndarray:
        """The slope of `expected` just after each time."""
        step = SLOPE_STEP * self._spec.instance_length
        before, after = np.split(self.expected(np.append(times, times + step), scenario), 2, axis=1)
        return np.maximum(after - before, 0.0) / step

    def log_score(self, times: np.ndarray, count: int, scenario: Scenario) -> np.ndarray:
        """The log of the probability that testing finds exactly `count` faults by each time."""
        of_curve, *of_others = (position.expected() for position in self._while_testing(times, scenario))
        return self._log_probability(count, of_curve, sum(of_others))

    def escaping(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> np.ndarray:
        """The faults in a release at each time that would show within `lifetime`."""
        return self._after_release(self._escaping, times, lifetime, scenario)

    def expected_in_use(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> np.ndarray:
        """The failures expected within `lifetime` of a release at each time, with those that later fixes add."""
        return self._after_release(self._expected_in_use, times, lifetime, scenario)

    def reliability(self, times: np.ndarray, mission: float, scenario: Scenario) -> np.ndarray:
        """The chance of no failure within `mission` of a release at each time."""
        return self._after_release(self._reliability, times, mission, scenario)

    def out_of_reach(self, lifetime: float, scenario: Scenario) -> np.ndarray:
        """The faults that would escape in a lifetime however long this testing went on. It needs a field model."""
        assert self._field is not None
        recent = self._recent_counts(np.array([np.inf]), Plan(self._data))
        return self._narrowed(self._field.in_use(lifetime, recent), scenario).removed()

    def adds_faults(self, plan: Plan) -> np.ndarray:
        """For each draw, whether faults are still to be added, so that the number left can rise."""
        return np.full(self._size, self._curve.projection(plan).adds_faults)

    def time_to_residual(self, most: int, grid: np.ndarray, scenario: Scenario) -> np.ndarray:
        """The time at which at most `most` faults remain, if none are added; infinite if that is after the grid."""
        windows = self._in_use(grid, np.inf, scenario)
        most = min(most, 2**62)

        def is_met(grid_index: np.ndarray) -> np.ndarray:
            left = np.zeros(self._size, dtype=np.int64)
            for paths, start, _ in windows:
                removed = paths.removed.at(interpolate_rows(start, grid_index[:, None]))[:, 0]
                left += paths.removed.in_the_end - removed
            return left <= most

        is_met_now = self.escaping(grid[:1], np.inf, scenario)[:, 0] <= most
        low = np.zeros(self._size)
        high = np.full(self._size, grid.size - 1.0)
        is_met_in_time = is_met(high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = np.where(is_met(middle), [low, middle], [middle, high])
        return np.select([is_met_now, is_met_in_time], [grid[0], np.interp(high, np.arange(grid.size), grid)], np.inf)

    def _stream(self, stream: FutureStream) -> np.random.Generator:
        return np.random.default_rng([int(copy.deepcopy(self._rng).integers(2**62)), stream])

    def _while_testing(self, times: np.ndarray, scenario: Scenario) -> list[Position]:
        """The position at these times on the paths of each process that testing meets, the curve's first."""
        if self._flow:
            return [self._narrowed(self._flow.after(times - self._data.end), scenario)]
        testing = self._curve.projection(scenario.plan)
        positions = [self._curve.while_testing(times, testing)]
        if self._extra:
            positions.append(self._extra.after(testing.exposure(times)))
        return [self._narrowed(position, scenario) for position in positions]

    def _in_use(
        self, times: np.ndarray, lifetime: float, scenario: Scenario, *, counts_bad_fixes: bool = True
    ) -> list[Window]:
        """The window of each process from a release at each time until retirement, the curve's first."""
        use = self._equivalent_testing(times, lifetime, scenario)
        if self._flow:
            return [self._narrowed(self._flow.between(times - self._data.end, use), scenario)]
        testing = self._curve.projection(scenario.plan)
        windows = [self._curve.in_use(times, use, testing, counts_bad_fixes=counts_bad_fixes)]
        if self._extra:
            windows.append(self._extra.in_use(testing.exposure(times), use / self._spec.scales.time))
        if self._field:
            windows.append(self._field.in_use(lifetime, self._recent_counts(times, scenario.plan)))
        return [self._narrowed(window, scenario) for window in windows]

    def _recent_counts(self, times: np.ndarray, plan: Plan) -> RecentCounts:
        """Each draw's recent faults for a release at each time. Every module goes on from its own end."""
        modules = self._modules() or [self]
        from_now = times - self._data.end
        windows = [module._recent_window(from_now, replace(plan, data=module._data)) for module in modules]
        of_each = recent_faults(windows, self.draws["recent_rate_error"][:, None])
        return RecentCounts(of_each[modules.index(self)], of_each.sum(axis=0))

    def _recent_window(self, from_now: np.ndarray, plan: Plan) -> RecentWindow:
        """The faults of every class in the last 13 weeks' worth of testing before each time: on record, and to come."""
        key = (*from_now.tolist(), plan.key)
        window = self._latest_window.get(key)
        if window is not None:
            return window
        tested = self._tested_weeks
        knots = self._curve.projection(plan).knots
        ends = np.minimum(self._data.end + from_now, knots[-1])
        weeks_to_come = tested.to_come(ends, plan)
        on_record = tested.window(weeks_to_come)
        grid = np.union1d(knots, ends)
        starts = np.interp(weeks_to_come - RECENT_WEEKS, tested.to_come(grid, plan), grid)
        faults = np.tile(on_record.faults, (self._size, 1))
        for paths, index in self._while_testing(np.append(starts, ends), Scenario(plan)):
            start, end = np.hsplit(index, 2)
            faults += paths.found.between(start, np.maximum(end, start))
        window = RecentWindow(faults, on_record.weeks)
        self._latest_window = {key: window}
        return window

    def _equivalent_testing(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> Use:
        """The length of testing that would show as many faults as a lifetime in the field does."""
        if np.isinf(lifetime):
            return lifetime
        if self._field:
            at_usual_pace = self._field.equivalent_testing(lifetime, self._recent_counts(times, scenario.plan))
            return at_usual_pace * self._tested_weeks.usual_over_recent_pace
        if scenario.field_use is None:
            return lifetime
        seed = int(self._stream(FutureStream.FIELD_USE).integers(2**31))
        return lifetime * scenario.field_use.draw(self._size, seed)[:, None]

    def _narrowed[Part: (Position, Window)](self, part: Part, scenario: Scenario) -> Part:
        """The same part of the paths, with only the classes of fault that the scenario counts."""
        bugs = self._data.bugs
        if not (scenario.severity and bugs):
            return part
        if part.paths not in self._split_by_severity:
            rng = self._stream(FutureStream.SEVERITY_SHARES)
            shares = draw_shares(bugs, SharePriors.of(self._data, self._spec.bug_priors), self._size, rng)
            latest = [*self._split_by_severity.items(), (part.paths, part.paths.split(shares, rng))]
            self._split_by_severity = dict(latest[-_SPLITS_KEPT:])
        is_counted = np.isin(bugs.classes, scenario.severity)
        return part._replace(paths=self._split_by_severity[part.paths].only(is_counted))

    def _after_release(
        self,
        answer: Callable[[np.ndarray, float, Scenario], np.ndarray],
        times: np.ndarray,
        lifetime: float,
        scenario: Scenario,
    ) -> np.ndarray:
        """An answer about use after release. For a release now, it is given without the plan, which has no say."""
        values = answer(times, lifetime, scenario)
        is_now = times <= self._data.end
        steady = self._curve.steady
        if is_now.any() and self._curve.projection(scenario.plan) is not steady:
            values[:, is_now] = answer(times[is_now], lifetime, scenario._replace(plan=steady.plan))
        return values

    def _escaping(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> np.ndarray:
        windows = self._in_use(times, lifetime, scenario, counts_bad_fixes=False)
        counts = np.sum([window.removed() for window in windows], axis=0)
        of_arrivals = self._escapes_of_arrivals(times, lifetime, scenario)
        if not np.any(of_arrivals):
            return counts
        # One level for each draw, so that its count never falls as its mean rises.
        level = np.broadcast_to(self._stream(FutureStream.ARRIVALS).random((self._size, 1)), counts.shape)
        return counts + poisson_quantile(level, np.asarray(of_arrivals))

    def _expected_in_use(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> np.ndarray:
        means = [window.expected() for window in self._in_use(times, lifetime, scenario)]
        return np.sum(means, axis=0) + self._escapes_of_arrivals(times, lifetime, scenario)

    def _reliability(self, times: np.ndarray, mission: float, scenario: Scenario) -> np.ndarray:
        of_curve, *of_others = (window.expected() for window in self._in_use(times, mission, scenario))
        of_arrivals = self._escapes_of_arrivals(times, mission, scenario)
        return np.exp(self._log_probability(0, of_curve, sum(of_others) + of_arrivals))

    def _escapes_of_arrivals(self, times: np.ndarray, lifetime: float, scenario: Scenario) -> np.ndarray | float:
        testing = self._curve.projection(scenario.plan)
        if not testing.adds_faults:
            return 0.0
        if scenario.severity:
            raise DataError("The severity of faults that have yet to be added is unknown; leave out one of the two.")
        return self._curve.escapes_of_arrivals(times, self._equivalent_testing(times, lifetime, scenario), testing)

    def _log_probability(self, count: int, of_curve: np.ndarray, of_others: Any) -> np.ndarray:
        """The log probability of a count, given its two means. The curve's part is binomial if it is from a pool."""
        pool = self._curve.steady.pool_now
        if pool is None or self._flow:
            if count:
                return stats.poisson.logpmf(count, of_curve + of_others)
            return -of_curve - of_others
        chance = np.minimum(of_curve / np.maximum(pool, 1)[:, None], 1.0)
        from_pool = stats.binom(pool[:, None], chance)
        from_others = range(count + 1) if np.any(of_others) else [0]
        terms = [from_pool.logpmf(count - k) + stats.poisson.logpmf(k, of_others) for k in from_others]
        return logsumexp(terms, axis=0)
