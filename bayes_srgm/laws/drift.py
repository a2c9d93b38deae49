"""Negative binomial counts around a level that follows recent departures from the curve.

The level of an interval is the credibility-weighted ratio of found to expected faults in earlier
ones. Old evidence fades over `memory`, so the level returns to 1. Sums of faded evidence have a
closed form, which spares the model a scan.
"""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.timeline import steps
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.overdispersed import LEAST_MEAN, Overdispersed, gamma_shape
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter, around

# Beyond this shape the law is Poisson's, and the difference of two gammaln values is lost in rounding.
_AS_POISSON = 1e10


def _weight(mean: Any, shape: Any) -> Any:
    """A noisy interval says no more about the level than `shape` faults would."""
    return shape / (shape + mean)


def _level(seen: Any, expected: Any, drift: Any) -> Any:
    return (1 + drift**2 * seen) / (1 + drift**2 * expected)


def _fading(edges: Tensor, memory: Tensor) -> Tensor:
    """The log of the discount over each interval. The floor on memory keeps its exponential finite."""
    return steps(edges) / pt.maximum(memory, edges[-1] / 600)


def _log_negative_binomial(counts: Tensor, mean: Tensor, shape: Tensor) -> Tensor:
    """PyMC's own goes by way of a logit and keeps a Poisson branch, which add half to the density's cost."""
    shape = pt.minimum(shape, _AS_POISSON)
    odds = mean / shape
    ways = pt.gammaln(counts + shape) - pt.gammaln(shape) - pt.switch(counts < 0, np.inf, pt.gammaln(counts + 1))
    return ways + counts * pt.log(odds) - (counts + shape) * pt.log1p(odds)


def _logp(counts: Tensor, mean: Tensor, shape: Tensor, fade: Tensor, drift: Tensor) -> Tensor:
    counts = counts.astype("float64")  # once, and not in each product
    growth = pt.exp(pt.cumsum(fade))  # the inverse of the discount from the start to each interval's end
    weight = _weight(mean, shape) * growth
    after = _level(pt.cumsum(weight * counts) / growth, pt.cumsum(weight * mean) / growth, drift)
    level = pt.concatenate([pt.ones_like(after[:1]), after[:-1]])
    return _log_negative_binomial(counts, mean * level + LEAST_MEAN, shape)


def _simulate(
    mean: np.ndarray,
    shape: np.ndarray,
    fade: np.ndarray,
    drift: np.ndarray,
    rng: np.random.Generator,
    seen: Any = 0.0,
    expected: Any = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Run along the last axis; return each interval's realised Poisson mean, and its count."""
    # Stored by column, since each step of the loop takes one.
    realised, mean, weight, kept = (
        np.array(x, order="F")
        for x in (mean * rng.standard_gamma(shape) / shape, mean, _weight(mean, shape), np.exp(-fade))
    )
    counts = np.zeros_like(realised, dtype=np.int64)
    for i in range(mean.shape[-1]):
        realised[..., i] *= _level(seen, expected, drift)
        counts[..., i] = poisson(realised[..., i], rng)
        seen = seen * kept[..., i] + weight[..., i] * counts[..., i]
        expected = expected * kept[..., i] + weight[..., i] * mean[..., i]
    return realised, counts


def _random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    mean, shape, fade, drift = (np.broadcast_to(p, size) for p in parameters)
    return _simulate(mean, shape, fade, drift[..., 0], rng)[1]


def _arguments(past: LikelihoodInputs) -> tuple[Tensor, Tensor, Tensor]:
    """Each interval's mean, shape and fade."""
    shape = gamma_shape(past.instances(), past.values["dispersion"])
    return past.mean(), shape, _fading(past.growth.timeline.edges, past.values["memory"])


def _evidence_at_end(past: LikelihoodInputs) -> Tensor:
    """The faded sums of the faults found, and of those expected."""
    mean, shape, fade = _arguments(past)
    weight = _weight(mean, shape) * pt.exp(pt.cumsum(fade) - fade.sum())
    return pt.stack([(weight * past.observed).sum(), (weight * mean).sum()])


class Drift(Law):
    """The law of negative binomial counts around the curve's mean times a level that follows recent departures.

    With μ_i for the curve's mean, and k_i = (the test instances in interval i) / dispersion²,

        x_i ~ NegativeBinomial(mean = μ_i L_i, shape = k_i),
        L_i = (1 + drift² Σ w_j x_j) / (1 + drift² Σ w_j μ_j),    over j < i,
        w_j = k_j / (k_j + μ_j) × exp(-(t_(i-1) - t_j) / memory).

    The law is this package's own. L_i has the form of Bühlmann's credibility estimate, with old evidence discounted.
    """

    name = "drift"
    parameters: ClassVar = Overdispersed.parameters | {
        "drift": Parameter(around(0.7, 0.7), meaning="scatter of the slowly moving level"),
        "memory": Parameter(lambda scales: around(0.15 * scales.time, 0.7), meaning="time for which a level lasts"),
    }

    def observe(self, past: LikelihoodInputs) -> Tensor:
        arguments = (*_arguments(past), past.values["drift"])
        return pm.CustomDist(
            "counts", *arguments, logp=_logp, random=_random, dtype="int64", class_name="Drift", **past.as_observed
        )

    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        draws = ahead.draws
        shape = gamma_shape(ahead.instances, draws["dispersion"][:, None])
        fade = ahead.lengths / draws["memory"][:, None]
        return SimulatedCounts(
            *_simulate(ahead.mean, shape, fade, draws["drift"], rng, *ahead.evaluate(_evidence_at_end).T)
        )
