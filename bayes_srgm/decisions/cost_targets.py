"""The targets of the least expected cost: on its own, or subject to a reliability."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_srgm.data.exposure import testing_time_by
from bayes_srgm.data.faults import interval_length
from bayes_srgm.data.trend import RECENT_SHARE, recent_rate
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.reliability_target import ReliabilityTarget
from bayes_srgm.decisions.search import cheapest
from bayes_srgm.decisions.target import Solution, Target, Verdict
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.forecaster import use_after_release
from bayes_srgm.forecasting.module_sum import AnyForecaster
from bayes_srgm.wording import format_number, option, percent

_MOST_CELLS = 4_000_000
_NO_LONGER_PAYS = "More testing would cost more than the field faults that it would prevent."


def cost_at(forecaster: AnyForecaster, costs: Costs, times: np.ndarray) -> np.ndarray:
    """The expected total cost of a release at each time, as draw by time."""
    costs = _checked(costs)
    posterior = forecaster.reference.posterior
    if np.isinf(costs.lifetime) and not posterior.has_total:
        raise DataError(f"{posterior.label} has no total, so the costs need a finite lifetime.")
    # A few times at once, since with many draws each step's array is large.
    lots = np.array_split(times, min(1 + times.size * posterior.size // _MOST_CELLS, times.size))
    return np.hstack([_cost_of_lot(forecaster, costs, lot) for lot in lots])


def _cost_of_lot(forecaster: AnyForecaster, costs: Costs, times: np.ndarray) -> np.ndarray:
    found_by_release = forecaster.found_so_far + forecaster.expected(times)
    found_by_retirement = found_by_release + forecaster.expected_in_use(times, costs.lifetime)
    return costs.total(testing_time_by(forecaster.reference.data, times), found_by_release, found_by_retirement)


def _checked(costs: object) -> Costs:
    if not isinstance(costs, Costs):
        raise DataError("Give the costs as Costs(testing=..., fix_in_test=..., fix_in_field=...).")
    return costs


@dataclass(frozen=True)
class CostTarget(Target):
    """The target of releasing when the expected total cost is least.

    No steady rate meets it. Before any growth, a low rate may be a slow start, and waiting had the lower regret.
    """

    @cached_property
    def costs(self) -> Costs:
        """The user's costs, whose lifetime is the length of testing that would show as many faults."""
        use = use_after_release(self.table_lifetime, self.options.field_use)
        return replace(_checked(self.options.costs), lifetime=use)

    @property
    def table_lifetime(self) -> float:
        of_costs = _checked(self.options.costs).lifetime
        if self.options.lifetime is None:
            return of_costs
        if of_costs not in (np.inf, self.options.lifetime):
            raise DataError(
                f"The costs have a lifetime of {format_number(of_costs)}, and lifetime= gives another; keep one."
            )
        return self.options.lifetime

    @property
    def words(self) -> str:
        return self._with_severity("the least total cost")

    @property
    def confidence_in_words(self) -> str:
        return ""

    @property
    def notes(self) -> list[str]:
        if self.options.confidence is None:
            return []
        return ["A confidence has no effect on a cost target, which weighs every outcome by its cost."]

    def solve(self, grid: np.ndarray) -> Solution:
        cost = cost_at(self.forecaster, self.costs, grid)
        best = float(cheapest(grid, cost.mean(axis=0)[None])[0])
        return Solution(cheapest(grid, cost), best, "that has the least expected cost")

    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        return (release.draws.to_numpy().reshape(-1, 1) <= times).mean(axis=0)

    def own_columns(self, times: np.ndarray) -> dict[str, np.ndarray]:
        return {"expected_cost": cost_at(self.forecaster, self.costs, times).mean(axis=0)}

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        if self.reference.flow:
            reason = (
                "Costs weigh more testing against the faults that it would save, and a steady flow of bugs cannot show "
                f"how many that is. Set a limit instead, with {option('residual')} or {option('open_faults')}."
            )
            return Verdict(False, reason)
        if release.best > self.data.end:
            saved = table["expected_cost"].iloc[0] - table["expected_cost"].min()
            amount = f": it is expected to save {format_number(saved)}" if saved > 0 else ""
            return Verdict(False, f"More testing costs less than the field faults that it would prevent{amount}.")
        if not self._is_due_without_plan(release):
            reason = "Testing on at the recent pace would cost less than the field faults that it would prevent."
            return Verdict(False, reason)
        if self.reference.field:  # most of what testing finds would never have reached users, so its rate is no check
            return Verdict(True, _NO_LONGER_PAYS)
        # A curve bends to a quiet spell too readily, so the plain recent rate must agree.
        rate = sum(recent_rate(module.counted_data).rate for module in self.forecaster.modules)
        costs = self.costs
        saving = rate * (costs.fix_in_field - costs.fix_in_test) - self._rate_at_retirement() * costs.fix_in_field
        if saving < costs.testing:
            return Verdict(True, _NO_LONGER_PAYS)
        reason = (
            f"The forecast favours stopping, but the last {percent(RECENT_SHARE)} of testing found "
            f"{format_number(rate)} faults per {self.data.unit}, which still pays for itself."
        )
        return Verdict(False, reason)

    def _rate_at_retirement(self) -> float:
        """The failure rate at the lifetime's end. A later release is retired later, and so meets those faults too."""
        if np.isinf(self.costs.lifetime):
            return 0.0
        moment = 1e-4 * interval_length(self.data)
        retired = self.reference.now + self.costs.lifetime * self.reference.field_use_quantiles
        steady = self.forecaster.without_plan().with_field_use(None)
        return steady.expected_in_use(retired, moment).mean() / moment


@dataclass(frozen=True)
class ReliableCostTarget(CostTarget):
    """The least cost among the times from which a reliability target holds. A confidence is of that reliability."""

    @property
    def constraint(self) -> ReliabilityTarget:
        """The reliability target on its own."""
        return ReliabilityTarget(self.forecaster, self.options)

    @property
    def words(self) -> str:
        return f"the least total cost, subject to {self.constraint.words}"

    @property
    def confidence_in_words(self) -> str:
        return self.constraint.confidence_in_words

    @property
    def notes(self) -> list[str]:
        return []

    @property
    def is_out_of_reach(self) -> bool:
        return self.constraint.is_out_of_reach

    def with_longer_use(self, factor: float) -> Target | None:
        return self.constraint.with_longer_use(factor)

    def solve(self, grid: np.ndarray) -> Solution:
        cost = cost_at(self.forecaster, self.costs, grid)
        reliable = self.constraint.solve(grid)
        best = float(cheapest(grid, cost.mean(axis=0)[None], np.array([reliable.best]))[0])
        if best == reliable.best > grid[0]:
            rule = "the reliability is not met sooner, and any later time would cost more"
        else:
            rule = "that has the least expected cost of the times that meet the reliability"
        return Solution(cheapest(grid, cost, reliable.times), best, rule)

    def own_columns(self, times: np.ndarray) -> dict[str, np.ndarray]:
        return super().own_columns(times) | {"reliability": self.constraint.reliability(times).mean(axis=0)}

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        reliable_from = self.constraint.release_time()
        chance = self.constraint.chance(table["time"].to_numpy(), reliable_from)
        by_reliability = self.constraint.judge(reliable_from, table.assign(chance=chance))
        if not by_reliability.ship:
            return by_reliability
        by_cost = super().judge(release, table)
        return Verdict(by_cost.ship, f"{by_reliability.reason} {by_cost.reason}")
