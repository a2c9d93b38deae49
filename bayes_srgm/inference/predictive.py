"""What one model would have observed, under its posterior or under its priors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.sampling import Sampling, thinned
from bayes_srgm.laws.law import BINS_FOR_TIMES
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.prior_only import PriorOnly
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.seeds import Stream

MOST_POINTWISE = 10_000_000
"""Past this many numbers, `idata` leaves out its groups with a value for each draw and observation."""
PRIOR_DRAWS = 1000


class Predictive:
    """The prior and posterior predictive draws of one model."""

    def __init__(self, spec: Specification, sampling: Sampling) -> None:
        self.spec = spec
        self.sampling = sampling
        self.evaluator = Evaluator(replace(spec, law=spec.law.by_interval))
        self._prior_only = None if spec.informed is spec else PriorOnly(spec)

    @cached_property
    def prior_draws(self) -> Arrays:
        """Draws of every variable from its prior."""
        rng = self.sampling.rng(Stream.PRIOR_PREDICTIVE)
        draws = self.evaluator.prior_draws(PRIOR_DRAWS, rng)
        if self._prior_only:
            return draws | self._prior_only.draw(PRIOR_DRAWS, rng)
        return draws

    def log_prior(self, draws: Arrays) -> Arrays:
        """The log prior density of each variable at each draw."""
        terms = self.evaluator.log_prior(draws)
        return terms | self._prior_only.log_prior(draws) if self._prior_only else terms

    def replicate(self, draws: Arrays) -> np.ndarray:
        """One replicate of the observed variable for each draw."""
        return self.evaluator.replicate(draws, self.sampling.rng(Stream.REPLICATES))

    def pointwise(self, draws: Arrays) -> Arrays:
        """ArviZ's groups that have a value for each draw and observation."""
        return {"log_likelihood": self.evaluator.log_likelihood(draws), "posterior_predictive": self.replicate(draws)}

    def replicates(self, draws: Arrays | None, count: int) -> Replicates:
        """Replicates of the data as counts. With no draws, they are of the priors."""
        data = self.spec.data
        evaluator = self.evaluator
        if not isinstance(data, FaultCounts):
            data = data.binned(BINS_FOR_TIMES)
            evaluator = Evaluator(replace(evaluator.spec, data=data))
        draws = thinned(draws or self.prior_draws, min(count, MOST_POINTWISE // 5 // len(data)))
        counts = evaluator.replicate(draws, self.sampling.rng(Stream.REPLICATES))
        if self.spec.law.cumulative:
            counts = np.diff(counts, prepend=0)
        return Replicates(data, evaluator.value(draws, LikelihoodInputs.mean), counts).coarsened()
