"""Park's Eq. 6: the standard law, as that of the number found times that of their split between intervals."""

import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.faults import Data, require_counts
from bayes_srgm.errors import DataError
from bayes_srgm.laws import pool
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.standard import Standard
from bayes_srgm.numerics.program import Tensor


class Multinomial(Standard):
    """The standard law, written as that of the number found times that of their split (Park, Yoo and Park, Eq. 6).

    With q_i for the share of the faults that interval i is expected to find,

        C ~ Binomial(m, Σ q_i), or Poisson(m Σ q_i),    (x_1, ..., x_n) ~ Multinomial(C, q / Σ q_i).
    """

    name = "multinomial"
    independent = False
    generative = False

    def accept(self, data: Data, curve: Curve) -> Data:
        if curve.introduction and curve.fixed_pool:
            raise DataError(f"{curve.name} has no multinomial form, since fixes change the pool of faults.")
        return require_counts(data, "The multinomial likelihood")

    def observe(self, past: LikelihoodInputs) -> Tensor:
        share = past.mean() / past.m + 1e-300
        total = past.observed.sum()
        if past.total.is_real_pool:
            found = pool.total_found(past.m, share.sum(), total, past.slack)
        else:
            found = pm.Poisson("found", past.m * share.sum(), observed=total)
        return pm.Multinomial("counts", n=found, p=share / share.sum(), **past.as_observed)

    @property
    def by_interval(self) -> Law:
        return Standard()
