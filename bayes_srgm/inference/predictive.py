"""What one model would have observed, under its posterior or under its priors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayes_srgm.data.faults import FaultCounts
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.sampling import Sampling, thinned
from bayes_srgm.laws.law import BINS_FOR_TIMES
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.prior_only import PriorOnly
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays

MOST_POINTWISE = 10_000_000
"""Past this many numbers, `idata` leaves out its groups with a value for each draw and observation."""
PRIOR_DRAWS = 1000
REPLICATES, PRIOR = 8, 9


class Predictive:
    def __init__(self, spec: Specification, sampling: Sampling) -> None:
        self.spec, self.sampling = spec, sampling
        self.evaluator = Evaluator(replace(spec, law=spec.law.by_interval))
        self._prior_only = None if spec.informed is spec else PriorOnly(spec)

    @cached_property
    def prior_draws(self) -> Arrays:
        rng = self.sampling.rng(PRIOR)
        draws = self.evaluator.prior_draws(PRIOR_DRAWS, rng)
        return draws | self._prior_only.draw(PRIOR_DRAWS, rng) if self._prior_only else draws

    def log_prior(self, draws: Arrays) -> Arrays:
        terms = self.evaluator.log_prior(draws)
        return terms | self._prior_only.log_prior(draws) if self._prior_only else terms

    def replicate(self, draws: Arrays) -> np.ndarray:
        return self.evaluator.replicate(draws, self.sampling.rng(REPLICATES))

    def pointwise(self, draws: Arrays) -> Arrays:
        """Draw by observation, for each of ArviZ's groups of that shape."""
        return {"log_likelihood": self.evaluator.log_likelihood(draws), "posterior_predictive": self.replicate(draws)}

    def replicates(self, draws: Arrays | None, count: int) -> Replicates:
        """As counts. With no draws, they are of the priors."""
        data, evaluator = self.spec.data, self.evaluator
        if not isinstance(data, FaultCounts):
            data = data.binned(BINS_FOR_TIMES)
            evaluator = Evaluator(replace(evaluator.spec, data=data))
        draws = thinned(draws or self.prior_draws, min(count, MOST_POINTWISE // 5 // len(data)))
        counts = evaluator.replicate(draws, self.sampling.rng(REPLICATES))
        if self.spec.law.cumulative:
            counts = np.diff(counts, prepend=0)
        return Replicates(data, evaluator.value(draws, Past.mean), counts).coarsened()
