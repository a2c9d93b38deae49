"""A free variable of a model: its prior, cut to the range that the model and the data allow."""

import math
from dataclasses import dataclass

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.priors.prior import Prior


@dataclass(frozen=True)
class FreeVariable:
    """A free variable of the model."""

    prior: Prior
    low: float
    high: float
    meaning: str
    is_base_of_power: bool = False

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws from the prior, cut to the variable's range."""
        for size in (count, 4 * count, 100 * count):
            values = self.prior.draw(size, int(rng.integers(2**31)))
            inside = values[(self.low < values) & (values < self.high)]
            if inside.size >= count:
                return inside[:count]
        # The range lies far out in the prior's tail, where nearly all that is left of it sits at the near end.
        if inside.size:
            return rng.choice(inside, count)
        return np.full(count, np.clip(values[0], self.low + 1e-9, self.high - 1e-9))

    def numbers(self, name: str) -> dict[str, float]:
        """The variable's lower bound and its prior's arguments, as inputs of the model."""
        return {f"{name}_low": self.low} | {f"{name}_prior_{key}": x for key, x in self.prior.parameters.items()}


def within(name: str, prior: Prior, low: float, high: float) -> Prior:
    """Narrow the bounds that a prior states to those of its parameter."""
    low = max(low, prior.support[0])
    high = min(high, prior.support[1])
    if not low < high:
        raise DataError(f"The prior {prior} leaves {name} no value that the model and the data allow.")
    if prior.distribution == "HalfStudentT" and (low, high) != prior.support:
        raise DataError(f"PyMC cannot cut {prior} to the range of {name}; use StudentT with mu=0.")
    if not prior.is_bounded_by_arguments:
        return prior
    bounds = {key: bound for key, bound in (("lower", low), ("upper", high)) if math.isfinite(bound)}
    return Prior(prior.distribution, **prior.parameters | bounds)
