"""Every detection is observed, of new faults and of known ones, and each fault has its own ease.

Instance i finds fault j with log odds logit(p_i) + skill_i + ease_j, where p_i is the HGDM's curve. Skills and eases
are normal. The total is summed out under its Poisson law, the eases by quadrature, and the skills by Laplace's method.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit, logsumexp

from bayes_srgm import limits
from bayes_srgm.components.hard_faults import HARD_FAULT_FACTOR
from bayes_srgm.components.timeline import steps
from bayes_srgm.curves.curve import ALMOST_ONE, Curve
from bayes_srgm.data.detections import frequencies, require_detections
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts, poisson
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter, around
from bayes_srgm.priors.prior import Prior

_NEWTON_STEPS = 4


def ease_nodes(instances: int) -> np.ndarray:
    """Standard normal points. More instances pin a fault's ease down more finely, and so need more of them."""
    return np.linspace(-4.5, 4.5, 21 + 4 * int(np.sqrt(instances)))


def _log_sum(terms: Tensor) -> Tensor:
    """Over the last axis."""
    top = terms.max(axis=-1, keepdims=True)
    return pt.log(pt.exp(terms - top).sum(axis=-1)) + top[..., 0]


@dataclass(frozen=True)
class _Instances:
    """The data's instances, against faults of each ease."""

    growth: Growth

    @cached_property
    def _typical(self) -> Tensor:
        """The log odds of the curve itself."""
        hazard = self.growth.curve.hazard_increments(self.growth.timeline, self.growth.values)
        return pt.log(pt.expm1(pt.clip(hazard, 1e-300, 30.0)))

    def _sensed_at(self, skills: Tensor) -> tuple[Tensor, Tensor]:
        """Of the faults found, those that each instance would sense, and the slope of that. One logistic curve stands
        in for the sum over faults, with the sum's own value and slope where all skills are equal."""
        timeline = self.growth.timeline
        offsets = skills + self._typical - self._typical.mean()
        faults = timeline["frequencies"].sum()
        steepness = timeline["skill_steepness"]
        share = pt.sigmoid(timeline["usual_log_odds"] + steepness * offsets)
        return faults * share, faults * steepness * share * (1 - share)

    @cached_property
    def skills(self) -> Tensor:
        """The mode of the instances' skills, by Newton's method. They add up to 0, since the curve has their mean."""
        timeline = self.growth.timeline
        variance = self.growth.values["skill_spread"] ** 2
        skills = pt.zeros_like(self._typical)
        for _ in range(_NEWTON_STEPS):
            sensed, slope = self._sensed_at(skills)
            gradient = timeline["sensed"] - sensed - skills / variance
            step = variance / (1 + variance * slope)
            skills += pt.clip(step * (gradient - (step * gradient).sum() / step.sum()), -1, 1)
        return skills - skills.mean()

    @cached_property
    def log_odds(self) -> Tensor:
        """The log odds that each instance finds a typical fault."""
        return self._typical + self.skills

    @cached_property
    def eases(self) -> Tensor:
        """The eases at the nodes of the quadrature."""
        return self.growth.values["ease_spread"] * self.growth.timeline["ease_nodes"]

    @cached_property
    def hazards(self) -> Tensor:
        """The hazard of a fault of each ease in each instance, as instance by ease."""
        return pt.softplus(self.log_odds[:, None] + self.eases)

    @cached_property
    def log_missed(self) -> Tensor:
        """The log of the share of all faults that are of each ease, and that every instance missed."""
        return self.growth.timeline["ease_log_weights"] - self.hazards.sum(axis=0)

    def log_histories(self) -> Tensor:
        """The log probability that the faults found were each found by just the instances that did."""
        timeline = self.growth.timeline
        spread = self.growth.values["skill_spread"]
        of_faults = timeline["frequencies"] * _log_sum(self.log_missed + timeline["times_found"][:, None] * self.eases)
        narrowing = 1 + spread**2 * self._sensed_at(self.skills)[1]
        of_skills = ((self.skills / spread) ** 2 + pt.log(narrowing)).sum() + pt.log((1 / narrowing).mean())
        return (timeline["sensed"] * self.log_odds).sum() + of_faults.sum() - of_skills / 2


def hazards_by_ease(past: LikelihoodInputs) -> Tensor:
    """The hazard of a fault of each ease in each instance, as instance by ease."""
    return _Instances(past.growth).hazards


def faults_by_ease(past: LikelihoodInputs) -> Tensor:
    """The faults expected at each node of ease."""
    return past.m * pt.exp(past.growth.timeline["ease_log_weights"])


def _left_by_ease(past: LikelihoodInputs) -> Tensor:
    return past.m * pt.exp(_Instances(past.growth).log_missed)


class Rediscovery(Law):
    """The law of every detection, in which faults differ in ease and test instances in skill.

        logit P(instance i finds fault j) = logit p_i + s_i + e_j,
        s_i ~ Normal(0, skill_spread),    e_j ~ Normal(0, ease_spread),    m ~ Poisson.

    It is the logit-normal form of the capture-recapture model that is known as M_th.
    """

    name = "rediscovery"
    parameters: ClassVar = {
        "ease_spread": Parameter(around(1.0, 0.5), meaning="deviation of the faults' log odds of being found"),
        "skill_spread": Parameter(around(0.4, 0.7), meaning="deviation of the instances' log odds of finding one"),
    }
    # The curve's own prior follows the number of instances, on which a tester's chance does not depend.
    curve_parameters: ClassVar = {
        "p": Parameter(
            Prior("LogitNormal", mu=-1.5, sigma=1.5), "unit", "chance that an instance finds a typical fault"
        )
    }
    generative = False
    uses_detections = True

    def accept(self, data: Data, curve: Curve) -> Data:
        require_detections(data, f"The {self.name} likelihood")
        if not curve.detection or curve.introduction or curve.columns or data.idle:
            raise DataError(
                f"The {self.name} likelihood needs an HGDM with perfect fixes, such as hgdm-constant, and no idle time."
            )
        limits.require_within(
            len(data),
            limits.TESTERS,
            f"test instances for the {self.name} likelihood",
            "Join instances into groups, fit the new faults alone with the model ensemble, or use Chao's estimate.",
        )
        return data

    def constants(self, data: Data) -> Arrays:
        matrix = require_detections(data, f"The {self.name} likelihood")
        faults, instances = matrix.shape
        sensed = matrix.sum(axis=0)
        counts = frequencies(matrix)
        times = np.flatnonzero(counts) + 1
        nodes = ease_nodes(instances)
        # Given how often each fault was found, the sensed counts tell of the skills alone.
        information = (counts[times - 1] * times * (1 - times / instances)).sum() / (instances - 1)
        usual = min(sensed.mean() / faults, 1 - 1e-9)
        return {
            "sensed": sensed.astype(float),
            "times_found": times.astype(float),
            "frequencies": counts[times - 1].astype(float),
            "usual_log_odds": np.array(logit(usual)),
            "skill_steepness": np.array(information / (faults * usual * (1 - usual))),
            "ease_nodes": nodes,
            "ease_log_weights": -(nodes**2) / 2 - logsumexp(-(nodes**2) / 2),
        }

    def on_average(self, growth: Growth) -> Growth:
        weights = pt.exp(growth.timeline["ease_log_weights"])
        hazards = _Instances(growth).hazards
        found = -(weights * pt.expm1(-pt.cumsum(hazards, axis=0))).sum(axis=1)
        hazard = -pt.log1p(-pt.minimum(found, ALMOST_ONE))
        return replace(growth, progress=pt.concatenate([hazard[:1], steps(hazard)]))

    def observe(self, past: LikelihoodInputs) -> Tensor:
        """The new faults are Poisson. What became of each of them later is shared evenly among their terms."""
        mean = past.mean() + 1e-300
        counts = past.observed
        every = counts.sum() * pt.log(past.m) + _Instances(past.growth).log_histories()
        later = (every - (counts * pt.log(mean)).sum()) / counts.size
        return pm.CustomDist(
            "counts",
            mean,
            later + pt.zeros_like(mean),
            logp=lambda value, mean, later: value * pt.log(mean) - mean - pt.gammaln(value + 1) + later,
            random=_new_faults,
            dtype="int64",
            class_name="Detections",
            **past.as_observed,
        )

    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        """New instances have skills of their own, around a mean that is known only as well as the old ones show it."""
        spread = ahead.draws["skill_spread"][:, None]
        lengths = np.maximum(ahead.instances, 1)
        error_of_mean = rng.normal(0, spread / np.sqrt(len(ahead.data)))
        skills = rng.normal(spread**2 / 2 * (1 - 1 / lengths), spread / np.sqrt(lengths))
        expected = _found_ahead(ahead, error_of_mean + skills)
        return SimulatedCounts(expected, poisson(expected, rng))

    def mean_ahead(self, ahead: ForecastInputs) -> np.ndarray:
        """Every new instance has the mean odds of finding a fault."""
        return _found_ahead(ahead, ahead.draws["skill_spread"][:, None] ** 2 / 2)


def _found_ahead(ahead: ForecastInputs, skills: np.ndarray) -> np.ndarray:
    """Draw by stretch: the new faults expected of instances with these skills."""
    left = ahead.evaluate(_left_by_ease)
    eases = ahead.draws["ease_spread"][:, None] * ease_nodes(len(ahead.data))
    log_odds = np.log(np.expm1((ahead.progress / ahead.instances).clip(1e-300, 30))) + skills
    expected = np.zeros(ahead.progress.shape)
    for k, length in enumerate(ahead.instances[:-1]):
        found = -left * np.expm1(-length * np.log1p(np.exp(log_odds[:, k, None] + eases)))
        expected[:, k] = found.sum(axis=1)
        left = left - found
    expected[:, -1] = -left.sum(axis=1) * np.expm1(-ahead.progress[:, -1])
    if HARD_FAULT_FACTOR in ahead.draws:
        further = (ahead.instances.cumsum() - ahead.instances / 2) / len(ahead.data)
        expected *= ahead.draws[HARD_FAULT_FACTOR][:, None] ** (further / (1 + further))
    return expected


def _new_faults(mean: np.ndarray, later: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    return poisson(np.broadcast_to(mean, size), rng)
