"""Whether growth is exponential or S-shaped: Hou's theorems, for constant effort, and the posterior's view."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from bayes_srgm.components.effort import Effort
from bayes_srgm.curves.curve import with_components
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.papers.rates import Fitted, components


def _shape(left: float, right: float) -> str:
    if math.isclose(left, right):
        return "linear-exponential"
    return "s-shaped" if left < right else "exponential"


def exponential_learning(a: float, p_lt: float) -> str:
    """Hou 1994, Theorem 1.

    Parameters
    ----------
    a
        The learning rate.
    p_lt
        The limit of the learning factor.

    Returns
    -------
    str
        exponential, linear-exponential or s-shaped.
    """
    return _shape(a, math.log((1 + math.sqrt(1 + 4 * p_lt**2)) / (2 * p_lt)))


def logistic_learning(a: float, b: float, p_lt: float) -> str:
    """Hou 1994, Theorem 2. Its conditions A2 to A4 are the sign of one quadratic in exp(a); A1 is not needed.

    Parameters
    ----------
    a
        The learning rate.
    b
        The lag of learning.
    p_lt
        The limit of the learning factor.

    Returns
    -------
    str
        exponential, linear-exponential or s-shaped.
    """
    return _shape(p_lt, b * math.exp(-a) * -math.expm1(-a))


def imperfect_bound(m: float, a: float, b: float) -> float:
    """Hou 1995, Theorem 1: the faults ever expected are at most m / (1 - θ₁).

    Parameters
    ----------
    m
        The initial faults.
    a
        The rate at which fixes improve.
    b
        The log odds of a good fix at the start.

    Returns
    -------
    float
        The bound.
    """
    return m / float(expit(a + b))


def imperfect_reliability(p: float, a: float, b: float) -> str:
    """Hou 1995, Theorem 3: the shape of ER. By Theorem 2, that of the faults found is always exponential.

    Parameters
    ----------
    p
        The chance that an instance finds a fault.
    a
        The rate at which fixes improve.
    b
        The log odds of a good fix at the start.

    Returns
    -------
    str
        exponential, linear-exponential or s-shaped.
    """
    return _shape(p, math.exp(-(2 * a + b)) * math.expm1(a))


def probability_s_shaped(fitted: Fitted) -> float:
    """The probability that, under constant effort, some interval expects more faults than the one before it.

    Parameters
    ----------
    fitted
        A fit or a point estimate.

    Returns
    -------
    float
        A probability.
    """
    rising = []
    for spec, draws in components(fitted):
        data = spec.data
        size = max(round(spec.scales.instances), 2)
        effort = None if data.effort is None else np.full(size, data.effort.sum() / size)
        even = FaultCounts(np.ones(size), np.arange(1, size + 1) * spec.instance_length, effort)
        # Only the effort is kept, since the other components' inputs are those of the real intervals.
        curve = with_components(
            spec.curve, tuple(component for component in spec.curve.components if isinstance(component, Effort))
        )
        plain = replace(spec, data=even, curve=curve, given={}, anchored=False)
        mean = Evaluator(plain).value(draws, LikelihoodInputs.mean)
        rising.append((mean[:, 1:] > mean[:, :-1] * (1 + 1e-9) + 1e-12).any(axis=1))
    return float(np.concatenate(rising).mean())
