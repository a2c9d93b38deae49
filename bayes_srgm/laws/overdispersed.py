"""Each interval's rate scatters on its own: beta-binomial counts from a pool, or else negative binomial ones."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.laws import pool
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.totals import REAL_POOL, Total
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter, around

# A negative binomial with a smaller mean has no usable gradient.
LEAST_MEAN = 1e-12


def gamma_shape(instances: Any, dispersion: Any) -> Any:
    """Noise averages out over a longer interval, so the shape grows with its length."""
    return instances / dispersion**2


class Overdispersed(Law):
    """The law in which each interval's rate scatters on its own, with k_i = (its test instances) / dispersion².

    around a mean μ_i:    x_i ~ NegativeBinomial(mean = μ_i, shape = k_i)
    from a pool:          x_i ~ BetaBinomial(the faults left, k_i, k_i (1 - p_i) / p_i)
    """

    name = "overdispersed"
    parameters: ClassVar = {
        "dispersion": Parameter(around(0.6, 0.7), meaning="scatter of one interval's rate, relative to its mean")
    }
    independent = True

    def total(self, curve: Curve, summable: bool) -> Total:
        if curve.finite and curve.fixed_pool:
            return REAL_POOL
        return super().total(curve, summable)

    def observe(self, past: LikelihoodInputs) -> Tensor:
        shape = gamma_shape(past.instances(), past.values["dispersion"])
        if past.total.is_real_pool:
            return pool.sequential(past.m, past.chance(), past.bad_fixes(), shape, slack=past.slack, **past.as_observed)
        return pm.NegativeBinomial("counts", mu=past.mean() + LEAST_MEAN, alpha=shape, **past.as_observed)

    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        shape = gamma_shape(ahead.instances, ahead.draws["dispersion"][:, None])
        if ahead.pool is not None:
            return SimulatedCounts(*pool.simulate_future(ahead.pool, ahead.progress, ahead.bad_fixes, shape, rng))
        realised = ahead.mean * rng.gamma(shape, 1 / shape)
        return SimulatedCounts(realised, poisson(realised, rng))
