"""The papers' own likelihood: binomial counts from a pool, Poisson counts around a mean, or exact failure times."""

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.laws import failure_times, pool
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.totals import REAL_POOL, SUMMED_POOL, Total
from bayes_srgm.numerics.program import Tensor


class Standard(Law):
    """The papers' own likelihood.

        from a pool:      x_i ~ Binomial(m - C_(i-1), p_i)    (Park, Yoo and Park, Eq. 5)
        around a mean:    x_i ~ Poisson(m(t_i) - m(t_(i-1)))

    `laws.failure_times` has its form for exact times.
    """

    name = "standard"
    independent = True
    mergeable = True
    allows_scatter = False

    def accept(self, data: Data, curve: Curve) -> Data:
        return data

    def total(self, curve: Curve, summable: bool) -> Total:
        if not (curve.finite and curve.fixed_pool):
            return super().total(curve, summable)
        return SUMMED_POOL if summable and not curve.introduction else REAL_POOL

    def observe(self, past: LikelihoodInputs) -> Tensor:
        if past.is_times:
            return failure_times.observe(past)
        if past.total.is_real_pool:
            return pool.sequential(past.m, past.chance(), past.bad_fixes(), slack=past.slack, **past.as_observed)
        return pm.Poisson("counts", past.mean() + 1e-300, **past.as_observed)

    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        if ahead.pool is not None:
            return SimulatedCounts(*pool.simulate_future(ahead.pool, ahead.progress, ahead.bad_fixes, None, rng))
        if ahead.curve.failure_rate and isinstance(ahead.data, FailureTimes):
            return failure_times.simulate_stepping_rate(ahead, rng)
        return SimulatedCounts(ahead.mean, poisson(ahead.mean, rng))
