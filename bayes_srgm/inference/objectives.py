"""What each method of point estimation minimises, as a function of rows of unconstrained points."""

from collections.abc import Callable, Mapping

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.laws import hypergeometric
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.optimum import squares_as_likelihood
from bayes_srgm.numerics.program import Arrays

METHODS = ("mle", "lse", "conditional-lse", "weighted-lse", "mle-by-least-squares", "map")
NEED_COUNTS = METHODS[2:5]
# A smaller sum of squared errors is a perfect fit, and no better than any other.
_PERFECT_FIT = 1e-9


def _cumulative_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    return evaluator.value_at(points, LikelihoodInputs.cumulative_error)


def _conditional_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    """Park's Eq. 9: each count less its mean, given the counts before it."""
    return evaluator.spec.inputs["observed"] - evaluator.value_at(points, LikelihoodInputs.conditional_mean)


def _weighted_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    """Each error over its standard deviation. Terms with no variance, before the first fault, are dropped."""
    errors = _conditional_errors(evaluator, points)
    counts = evaluator.spec.inputs["observed"]
    if not evaluator.spec.total.is_real_pool:
        return errors / np.sqrt(counts - errors + 1e-300)
    before = counts.cumsum() - counts
    if not before.any():
        raise DataError("weighted-lse needs an interval after the first one with a fault.")
    size = evaluator.value_at(points, LikelihoodInputs.pool) + before
    variance = hypergeometric.variance(size, size * evaluator.value_at(points, LikelihoodInputs.chance), before)
    return (errors / np.sqrt(variance + 1e-300))[:, before > 0]


_ERRORS: dict[str, Callable[[Evaluator, np.ndarray], np.ndarray]] = {
    "lse": _cumulative_errors,
    "conditional-lse": _conditional_errors,
    "weighted-lse": _weighted_errors,
}


class Criterion:
    """One method's criterion for one model. A point has a coordinate for each of `names`."""

    def __init__(self, spec: Specification, method: str) -> None:
        self.spec = spec
        self.method = method
        self.evaluator = Evaluator(spec)
        # The error's size, which comes last, plays no part in least squares.
        self._unused = self.evaluator.free_names[-1:] if method == "lse" else []
        self.names = [name for name in self.evaluator.free_names if name not in self._unused]

    @property
    def is_of_squares(self) -> bool:
        """Whether it is a sum of squares, and not a density."""
        return self.method in _ERRORS

    def centre(self) -> np.ndarray:
        """A typical point."""
        return self.evaluator.start()[: len(self.names)]

    def errors(self, points: np.ndarray) -> np.ndarray:
        """Point by observation: the errors whose squares are summed."""
        return _ERRORS[self.method](self.evaluator, self.padded(points))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The criterion on the scale of a negative log-likelihood, whatever the method."""
        if self.is_of_squares:
            return squares_as_likelihood(self.errors(points), _PERFECT_FIT)
        return -self.evaluator.log_density(points, jacobian=False)

    def value(self, point: np.ndarray) -> float:
        """The criterion on its own scale: the sum of squares, or the negative log density."""
        return float((self.errors(point[None]) ** 2).sum() if self.is_of_squares else self(point[None])[0])

    def natural(self, points: np.ndarray) -> Arrays:
        """Every parameter, and all that follows from them, at each point."""
        values = self.evaluator.natural(self.padded(points))
        return {name: own for name, own in values.items() if name not in self._unused}

    def point_of(self, values: Mapping[str, float]) -> np.ndarray:
        """The point with these values of some of `names`, and typical ones of the rest. A bound maps to infinity."""
        typical = self.evaluator.natural(self.evaluator.start()[None])
        draws = {name: np.array([values.get(name, typical[name][0])], float) for name in self.evaluator.free_names}
        return self.evaluator.unconstrained(draws)[0, : len(self.names)]

    def padded(self, points: np.ndarray) -> np.ndarray:
        """The points as the evaluator takes them."""
        if self._unused:
            return np.hstack([points, np.zeros((len(points), 1))])
        return points
