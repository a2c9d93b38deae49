"""The targets that a team can set for a release, each with its own way to a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy import stats

from bayes_srgm.curves.prior import Prior
from bayes_srgm.data.exposure import testing_time_by
from bayes_srgm.data.faults import Data, When, as_numbers, interval_length
from bayes_srgm.data.trend import Lagging, recent_rate
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.search import cheapest, first_met, holds_from, whole_intervals
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.forecasting.outlook import FieldUse, Outlook, Planned, use_after_release
from bayes_srgm.wording import figure, percent, plural

DEFAULT_RESIDUAL_SHARE = 0.05
DEFAULT_RELIABILITY = 0.9
DEFAULT_CONFIDENCE = 0.9
_COARSER = 6


class StandingTarget(TypedDict, total=False):
    """The parts of a release target that mean the same whenever it is asked about."""

    reliability: float | None
    mission: float | None
    residual: int | None
    open_faults: int | None
    confidence: float | None
    lifetime: float | None
    field_use: FieldUse


class TargetOptions(StandingTarget, Planned, total=False):
    """The keyword arguments that give a release target and a plan. `Fit.release_time` describes them."""

    horizon: When | None


class Asked(TargetOptions, total=False):
    """The same with the costs, which some calls take by position."""

    costs: Costs | None


TARGET_KEYWORDS = Asked.__annotations__.keys() - Planned.__annotations__.keys()


def plan_of(asked: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in asked.items() if name not in TARGET_KEYWORDS}


def names_a_target(asked: Asked) -> bool:
    return any(asked.get(name) is not None for name in ("costs", "reliability", "mission", "residual", "open_faults"))


class Solution(NamedTuple):
    times: np.ndarray
    """For each draw, when the target is met."""
    best: float
    rule: str


@dataclass(frozen=True)
class Target(ABC):
    outlook: Outlook
    confidence: float | None

    @property
    def sure(self) -> float:
        return DEFAULT_CONFIDENCE if self.confidence is None else self.confidence

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know of an argument that had no effect."""
        return ()

    @property
    @abstractmethod
    def words(self) -> str: ...

    @abstractmethod
    def solve(self, grid: np.ndarray) -> Solution:
        """`grid` runs from now to the horizon."""

    @abstractmethod
    def chance(self, times: np.ndarray, met_at: np.ndarray) -> np.ndarray:
        """That a release at each time meets the target. `met_at` is the solution's `times`."""

    def is_met_at_a_steady_rate(self, lagging: list[Lagging]) -> bool:
        """Whether it is met now even if these faults go on coming at their recent rate, which needs no model."""
        return False

    @property
    def is_out_of_reach(self) -> bool:
        """Whether the faults that this testing does not reach are alone too many for it."""
        return False

    def _first_within(self, most: int, counts: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> Solution:
        """For counts that can rise again, each time is judged on its own: coarsely, and then finely."""
        coarse = grid[::_COARSER]
        met = counts(coarse) <= most
        best = float(first_met(coarse, met.mean(axis=0)[None] >= self.sure)[0])
        if grid[0] < best < np.inf:
            before = coarse[coarse < best][-1]
            fine = np.minimum(before + (best - before) * np.arange(1, 13) / 8, grid[-1])
            # A decision names the end of the interval, and the draws' noise must not leave that just short.
            both, order = np.unique(np.append(fine, whole_intervals(self.outlook.data, fine)), return_inverse=True)
            holds = ((counts(both) <= most).mean(axis=0) >= self.sure)[order].reshape(2, -1).all(axis=0)
            best = float(fine[holds][0]) if holds.any() else best
        return Solution(first_met(coarse, met), best, self._sure_rule)

    def _sure_by(self, times: np.ndarray) -> Solution:
        return Solution(times, float(np.quantile(times, self.sure, method="inverted_cdf")), self._sure_rule)

    @property
    def _sure_rule(self) -> str:
        return f"by then the target is met with a probability of {self.sure * 100:g}%"

    def _counting(self, words: str) -> str:
        return f"{words}, counting {self.outlook.kind}faults" if self.outlook.severity else words


def cost_at(outlook: Outlook, costs: Costs, times: np.ndarray) -> np.ndarray:
    _require_costs(costs)
    if np.isinf(costs.lifetime) and not outlook.posterior.has_total:
        raise DataError(f"{outlook.posterior.label} has no total, so the costs need a finite lifetime.")
    found = outlook.found_so_far + outlook.expected(times)
    return costs.total(
        testing_time_by(outlook.data, times), found, found + outlook.expected_in_use(times, costs.lifetime)
    )


def _require_costs(costs: object) -> None:
    if not isinstance(costs, Costs):
        raise DataError("Give the costs as Costs(testing=..., fix_in_test=..., fix_in_field=...).")


@dataclass(frozen=True)
class LeastCost(Target):
    """No steady rate meets it. Before any growth, a low rate may be a slow start: waiting had the lower regret."""

    costs: Costs

    @property
    def words(self) -> str:
        return self._counting("the least total cost")

    @property
    def notes(self) -> tuple[str, ...]:
        idle = "A confidence has no effect on a cost target, which weighs every outcome by its cost."
        return () if self.confidence is None else (idle,)

    def solve(self, grid: np.ndarray) -> Solution:
        cost = cost_at(self.outlook, self.costs, grid)
        best = cheapest(grid, cost.mean(axis=0)[None])[0]
        return Solution(cheapest(grid, cost), float(best), "that has the least expected cost")

    def chance(self, times: np.ndarray, met_at: np.ndarray) -> np.ndarray:
        return (met_at[:, None] <= times).mean(axis=0)


@dataclass(frozen=True)
class Reliable(Target):
    level: float
    mission: float
    field_use: FieldUse

    @property
    def length(self) -> float:
        return use_after_release(self.mission, self.field_use)

    @property
    def words(self) -> str:
        span = self.outlook.data.span_in_words(self.mission)
        use = use_in_words(self.outlook, self.mission, self.field_use) if self.field_use or self.outlook.field else span
        return self._counting(f"a reliability of {self.level * 100:g}% over {use}")

    def solve(self, grid: np.ndarray) -> Solution:
        chance = self.outlook.reliability(grid, self.length)
        times = holds_from(grid, chance, self.level)
        if self.confidence is not None:
            return self._sure_by(times)
        rule = "from then on the chance, averaged over the uncertainty, meets the target"
        return Solution(times, float(holds_from(grid, chance.mean(axis=0)[None], self.level)[0]), rule)

    def chance(self, times: np.ndarray, met_at: np.ndarray) -> np.ndarray:
        return (self.outlook.reliability(times, self.length) >= self.level).mean(axis=0)

    def is_met_at_a_steady_rate(self, lagging: list[Lagging]) -> bool:
        return _steady_chance(lagging, self.length * self.outlook.field_uses, 0) >= self.level

    @property
    def is_out_of_reach(self) -> bool:
        return bool(self.outlook.field and np.mean(self.outlook.out_of_reach(self.length) == 0) < self.level)


@dataclass(frozen=True)
class LeastCostIfReliable(LeastCost):
    """The least cost among the times from which a reliability target holds. A confidence is of that reliability."""

    level: float
    mission: float
    field_use: FieldUse

    @property
    def constraint(self) -> Reliable:
        return Reliable(self.outlook, self.confidence, self.level, self.mission, self.field_use)

    @property
    def words(self) -> str:
        return f"the least total cost, subject to {self.constraint.words}"

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def solve(self, grid: np.ndarray) -> Solution:
        cost = cost_at(self.outlook, self.costs, grid)
        reliable = self.constraint.solve(grid)
        best = float(cheapest(grid, cost.mean(axis=0)[None], np.array([reliable.best]))[0])
        if best == reliable.best > grid[0]:
            rule = "the reliability is not met sooner, and any later time would cost more"
        else:
            rule = "that has the least expected cost of the times that meet the reliability"
        return Solution(cheapest(grid, cost, reliable.times), best, rule)

    @property
    def is_out_of_reach(self) -> bool:
        return self.constraint.is_out_of_reach


@dataclass(frozen=True)
class FewEscape(Target):
    most: int
    lifetime: float | None
    field_use: FieldUse
    origin: str = ""
    """Where `most` came from, if not from the user."""

    @property
    def use(self) -> float:
        return use_after_release(self.lifetime, self.field_use)

    @property
    def words(self) -> str:
        most = f"at most {plural(self.most, f'{self.outlook.kind}fault')}"
        if self.lifetime is None or np.isinf(self.use):
            return f"{most} left{self.origin}"
        return f"{most} escaping in {use_in_words(self.outlook, self.lifetime, self.field_use)}{self.origin}"

    def _escapes(self, times: np.ndarray) -> np.ndarray:
        return self.outlook.escapes(times, self.use)

    def solve(self, grid: np.ndarray) -> Solution:
        if self.use < np.inf or self.outlook.can_rise:
            return self._first_within(self.most, self._escapes, grid)
        return self._sure_by(self.outlook.time_to_residual(self.most, grid))

    def chance(self, times: np.ndarray, met_at: np.ndarray) -> np.ndarray:
        return (self._escapes(times) <= self.most).mean(axis=0)

    def is_met_at_a_steady_rate(self, lagging: list[Lagging]) -> bool:
        return self.use < np.inf and _steady_chance(lagging, self.use * self.outlook.field_uses, self.most) >= self.sure

    @property
    def is_out_of_reach(self) -> bool:
        return bool(self.outlook.field and np.mean(self.outlook.out_of_reach(self.use) <= self.most) < self.sure)


@dataclass(frozen=True)
class NoWorse(FewEscape):
    """With a field model and no target: no more escape than did from the middle one of the latest releases."""

    compared: int = 0

    @classmethod
    def of(cls, outlook: Outlook, lifetime: float, confidence: float | None) -> "NoWorse | None":
        """None if there is nothing to compare with. The earlier releases' escapes are not known by severity."""
        earlier = outlook.field.compared(lifetime) if outlook.field and not outlook.severity else []
        if not earlier or len(outlook.parts) > 1:
            return None
        usual = int(np.median([escaped for _, escaped in earlier]))
        which = "your last release" if len(earlier) == 1 else f"the middle one of your last {len(earlier)} releases"
        return cls(outlook, confidence or 0.5, usual, lifetime, None, f", as from {which}", len(earlier))


@dataclass(frozen=True)
class FewOpen(Target):
    most: int

    @property
    def words(self) -> str:
        return f"at most {plural(self.most, f'{self.outlook.kind}bug')} open"

    def solve(self, grid: np.ndarray) -> Solution:
        return self._first_within(self.most, self.outlook.open_faults, grid)

    def chance(self, times: np.ndarray, met_at: np.ndarray) -> np.ndarray:
        return (self.outlook.open_faults(times) <= self.most).mean(axis=0)


def _steady_chance(lagging: list[Lagging], length: np.ndarray, most: int) -> float:
    """Of at most `most` faults in one of these lengths, at steady rates known only from the recent faults."""
    rates = [recent_rate(part.data) for part in lagging]
    mean = sum((faults + 1) * length / span for faults, span in rates)
    if not np.all(mean):
        return 1.0
    # A sum of gamma rates is taken as the gamma law with its mean and variance, which is exact for equal spans.
    scale = sum((faults + 1) * (length / span) ** 2 for faults, span in rates) / mean
    return float(stats.nbinom.cdf(float(most), mean / scale, 1 / (1 + scale)).mean())


def use_in_words(outlook: Outlook, lifetime: float, field_use: FieldUse) -> str:
    span = outlook.data.span_in_words(lifetime)
    if outlook.field:
        return f"{span} in the field"
    if isinstance(field_use, Prior):
        low, high = np.quantile(field_use.draw(40_000), [0.05, 0.95])
        return f"{span} of use probably {low:.2g} to {high:.2g} times as hard as testing"
    if field_use in (None, 1):
        return f"{span} of use as hard as testing"
    return f"{span} of use {figure(field_use or 1)} times as hard as testing"


def target_of(outlook: Outlook, asked: Asked, share: float = DEFAULT_RESIDUAL_SHARE) -> Target:
    """With no target, at most `share` as many faults may escape as have been found."""
    costs, residual, mission = asked.get("costs"), asked.get("residual"), asked.get("mission")
    reliability, lifetime, field_use = asked.get("reliability"), asked.get("lifetime"), asked.get("field_use")
    most_open = asked.get("open_faults")
    by_reliability = reliability is not None or mission is not None
    if (costs is not None or by_reliability) + (residual is not None) + (most_open is not None) > 1:
        raise DataError(
            "Give one release target: costs, a reliability, both of those, or a number of residual or of open faults."
        )
    if (confidence := asked.get("confidence")) is not None:
        require_probability("confidence", confidence)
    shared = (outlook.used(field_use), confidence)
    level = DEFAULT_RELIABILITY if reliability is None else reliability
    require_probability("reliability", level)
    if costs is not None:
        costs = _over_lifetime(costs, lifetime, field_use)
        if by_reliability:
            return LeastCostIfReliable(*shared, costs, level, _mission(outlook.data, mission, lifetime), field_use)
        return LeastCost(*shared, costs)
    if most_open is not None:
        return FewOpen(*shared, int(as_numbers([most_open], "open faults of the target")[0]))
    if by_reliability or (residual is None and lifetime is None and not outlook.posterior.has_total):
        return Reliable(*shared, level, _mission(outlook.data, mission, lifetime), field_use)
    if residual is not None:
        most, origin = int(as_numbers([residual], "residual faults of the target")[0]), ""
    else:
        most = int(share * outlook.found_so_far + 1e-9)
        origin = f", which is {percent(share)} of those found"
    return FewEscape(*shared, most, lifetime, field_use, origin)


def _mission(data: Data, mission: float | None, lifetime: float | None) -> float:
    if mission is None and lifetime is not None:
        return use_after_release(lifetime, None)
    return interval_length(data) if mission is None else mission


def _over_lifetime(costs: Costs, lifetime: float | None, field_use: FieldUse) -> Costs:
    _require_costs(costs)
    if lifetime is not None and costs.lifetime not in (np.inf, lifetime):
        raise DataError(
            f"The costs have a lifetime of {figure(costs.lifetime)}, and lifetime= gives another; keep one."
        )
    return replace(costs, lifetime=use_after_release(costs.lifetime if lifetime is None else lifetime, field_use))
