"""Each interval's rate scatters on its own: beta-binomial counts from a pool, or else negative binomial ones."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.parameter import Parameter, around
from bayes_srgm.laws import pool
from bayes_srgm.laws.ahead import Ahead, Course, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.past import Past
from bayes_srgm.laws.totals import REAL_POOL, Total
from bayes_srgm.numerics.program import Tensor

# A negative binomial with a smaller mean has no usable gradient.
LEAST_MEAN = 1e-12


def gamma_shape(instances: Any, dispersion: Any) -> Any:
    """Noise averages out over a longer interval, so the shape grows with its length."""
    return instances / dispersion**2


class Overdispersed(Law):
    name = "overdispersed"
    parameters: ClassVar = {
        "dispersion": Parameter(around(0.6, 0.7), meaning="scatter of one interval's rate, relative to its mean")
    }
    independent = True

    def total(self, curve: Curve, summable: bool) -> Total:
        return REAL_POOL if curve.finite and curve.fixed_pool else super().total(curve, summable)

    def observe(self, past: Past) -> Tensor:
        shape = gamma_shape(past.instances(), past.values["dispersion"])
        if past.total.is_real_pool:
            return pool.sequential(past.m, past.chance(), past.bad_fixes(), shape, slack=past.slack, **past.as_observed)
        return pm.NegativeBinomial("counts", mu=past.mean() + LEAST_MEAN, alpha=shape, **past.as_observed)

    def carry_on(self, ahead: Ahead, rng: np.random.Generator) -> Course:
        shape = gamma_shape(ahead.instances, ahead.draws["dispersion"][:, None])
        if ahead.pool is not None:
            return Course(*pool.carry_on(ahead.pool, ahead.progress, ahead.bad_fixes, shape, rng))
        realised = ahead.mean * rng.gamma(shape, 1 / shape)
        return Course(realised, poisson(realised, rng))
