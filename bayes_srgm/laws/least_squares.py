"""Normal errors on the cumulative counts, so that the MAP point under flat priors is the papers' LSE."""

from typing import ClassVar

import numpy as np
import pymc as pm

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.faults import Data
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.standard import Standard
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter, around


class LeastSquares(Law):
    """The law of independent normal errors on the cumulative counts, y_i ~ Normal(m(t_i), sigma).

    Its mode under flat priors is the least-squares estimate of Hou, Kuo and Chang (1994).
    """

    name = "least-squares"
    parameters: ClassVar = {
        "sigma": Parameter(lambda scales: around(scales.found**0.5 / 2), meaning="error of the cumulative count")
    }
    allows_scatter = False
    generative = False
    cumulative = True

    def accept(self, data: Data, curve: Curve) -> Data:
        return data

    def observe(self, past: LikelihoodInputs) -> Tensor:
        return pm.Normal("cumulative", past.fitted(), past.values["sigma"], observed=past.cumulative(), dims=past.dims)

    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        """Normal errors on a running total say nothing of later counts, which are taken as Poisson."""
        return SimulatedCounts(ahead.mean, poisson(ahead.mean, rng))

    @property
    def scored_by(self) -> Law:
        return Standard()
