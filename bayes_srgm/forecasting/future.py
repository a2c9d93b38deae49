"""Questions about the time after the data, answered for every draw. Arrays are draw by time."""

from functools import cached_property

import numpy as np
from scipy import stats
from scipy.special import betaincinv

from bayes_srgm.forecasting.paths import Paths, simulate_paths
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.forecasting.projection import Projection, around_place, between
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays


class Future:
    def __init__(self, spec: Specification, draws: Arrays, unplanned: Plan, rng: np.random.Generator) -> None:
        self._projection, self._rng = Projection(spec, draws, unplanned), rng

    @cached_property
    def _paths(self) -> Paths:
        return simulate_paths(self._projection, self._rng)

    def _place(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        """Where each draw stands on its path, as a fractional knot number."""
        projection = self._projection
        if plan.effort is not None or plan.covariates:
            projection = Projection(projection.spec, projection.draws, plan)
        knots = np.arange(self._paths.reached.shape[1], dtype=float)
        rows = zip(projection.reached(times), self._paths.reached, strict=True)
        return np.array([np.interp(reached, axis, knots) for reached, axis in rows])

    def _count(self, totals: np.ndarray, times: np.ndarray, plan: Plan) -> np.ndarray:
        stretch, before, within, fraction = around_place(totals, self._place(times, plan))
        part = np.where(fraction > 1 - 1e-9, within, 0)
        split = (within > 0) & (fraction > 1e-12) & (part == 0)
        luck = np.take_along_axis(self._paths.luck, stretch, axis=1)
        part[split] = _binomial_quantile(luck[split], within[split], fraction[split])
        return before + part

    def residual(self) -> np.ndarray:
        return self._paths.removed[:, -1]

    def found(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        return self._count(self._paths.found, times, plan)

    def remaining(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        return self.residual()[:, None] - self._count(self._paths.removed, times, plan)

    def expected(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        return between(self._paths.expected, self._place(times, plan))

    def _expected_between(self, starts: np.ndarray, ends: np.ndarray, plan: Plan) -> np.ndarray:
        before, after = np.split(self.expected(np.append(starts, ends), plan), 2, axis=1)
        return np.maximum(after - before, 0.0)

    def intensity(self, times: np.ndarray, plan: Plan) -> np.ndarray:
        moment = 1e-4 * self._projection.instance
        return self._expected_between(times, times + moment, plan) / moment

    def log_probability(self, starts: np.ndarray, ends: np.ndarray, count: int, plan: Plan) -> np.ndarray:
        """Of exactly `count` faults in each period."""
        mean, pool = self._expected_between(starts, ends, plan), self._paths.pool
        if pool is None:
            return stats.poisson.logpmf(count, mean) if count else -mean
        chance = np.minimum(mean / np.maximum(pool, 1)[:, None], 1.0)
        return stats.binom.logpmf(count, pool[:, None], chance)

    def time_to_residual(self, most: int, grid: np.ndarray, plan: Plan) -> np.ndarray:
        """When at most `most` faults remain; infinite if that is after the grid's end."""
        removed, rows = self._paths.removed, np.arange(len(self._paths.removed))
        needed = removed[:, -1] - most
        stretch = np.maximum((removed < needed[:, None]).sum(axis=1) - 1, 0)
        rank, within = needed - removed[rows, stretch], removed[rows, stretch + 1] - removed[rows, stretch]
        # The inverse of `_count`: the rank-th of the stretch's faults falls at a beta quantile.
        with np.errstate(all="ignore"):
            place = stretch + betaincinv(rank, within - rank + 1, 1 - self._paths.luck[rows, stretch])
        pairs = zip(place, self._place(grid, plan), strict=True)
        return np.where(needed > 0, [np.interp(at, axis, grid, right=np.inf) for at, axis in pairs], grid[0])


def _binomial_quantile(level: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """SciPy's search can stall on huge sizes, where the normal law is as good."""
    spread = np.sqrt(size * chance * (1 - chance))
    quantile = np.round(size * chance + spread * stats.norm.ppf(level)).clip(0, size)
    exact = size < 1e7
    quantile[exact] = stats.binom.ppf(level[exact], size[exact], chance[exact])
    return quantile
