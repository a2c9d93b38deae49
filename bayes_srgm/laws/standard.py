"""The papers' own likelihood: binomial counts from a pool, Poisson counts around a mean, or exact failure times."""

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.faults import Data, FailureTimes
from bayes_srgm.laws import failure_times, pool
from bayes_srgm.laws.ahead import Ahead, Course, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.past import Past
from bayes_srgm.laws.totals import REAL_POOL, SUMMED_POOL, Total
from bayes_srgm.numerics.program import Tensor


class Standard(Law):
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

    def observe(self, past: Past) -> Tensor:
        if past.is_times:
            return failure_times.observe(past)
        if past.total.is_real_pool:
            return pool.sequential(past.m, past.chance(), past.bad_fixes(), slack=past.slack, **past.as_observed)
        return pm.Poisson("counts", past.mean() + 1e-300, **past.as_observed)

    def carry_on(self, ahead: Ahead, rng: np.random.Generator) -> Course:
        if ahead.pool is not None:
            return Course(*pool.carry_on(ahead.pool, ahead.progress, ahead.bad_fixes, None, rng))
        if ahead.curve.failure_rate and isinstance(ahead.data, FailureTimes):
            return failure_times.stepping_course(ahead, rng)
        return Course(ahead.mean, poisson(ahead.mean, rng))
