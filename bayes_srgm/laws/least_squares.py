"""Normal errors on the cumulative counts, so that the MAP point under flat priors is the papers' LSE."""

from typing import ClassVar

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.parameter import Parameter, around
from bayes_srgm.data.faults import Data
from bayes_srgm.laws.ahead import Ahead, Course, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.past import Past
from bayes_srgm.laws.standard import Standard
from bayes_srgm.numerics.program import Tensor


class LeastSquares(Law):
    name = "least-squares"
    parameters: ClassVar = {
        "sigma": Parameter(lambda s: around(s.found**0.5 / 2), meaning="error of the cumulative count")
    }
    allows_scatter = False
    generative = False
    cumulative = True

    def accept(self, data: Data, curve: Curve) -> Data:
        return data

    def observe(self, past: Past) -> Tensor:
        return pm.Normal("cumulative", past.fitted(), past.values["sigma"], observed=past.cumulative(), dims=past.dims)

    def carry_on(self, ahead: Ahead, rng: np.random.Generator) -> Course:
        """Normal errors on a running total say nothing of later counts, which are taken as Poisson."""
        return Course(ahead.mean, poisson(ahead.mean, rng))

    @property
    def scored_by(self) -> Law:
        return Standard()
