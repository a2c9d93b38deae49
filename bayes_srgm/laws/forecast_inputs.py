"""The testing still to come, as the arrays from which a law draws one course of it for each draw."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.faults import Data
from bayes_srgm.laws.likelihood_inputs import Quantity
from bayes_srgm.laws.pool import MOST_COUNT
from bayes_srgm.numerics.program import Arrays


@dataclass(frozen=True)
class ForecastInputs:
    """What `Law.simulate_future` is given: stretches of future time, of which the last is endless if there is a total.

    Parameters
    ----------
    data, curve
        What was fitted.
    draws
        The posterior draws of each parameter.
    lengths, instances
        The length of each stretch, in time and in test instances.
    mean
        Draw by stretch: the faults that the curve expects.
    progress, bad_fixes
        Draw by stretch: the hazard gained, and the chance that a fix adds a fault.
    pool
        For each draw, the faults present now, where m is a count; otherwise None.
    evaluate
        Turns a function of `LikelihoodInputs` into its value for each draw, for a law that remembers the data.
    """

    data: Data
    curve: Curve
    draws: Arrays
    lengths: np.ndarray
    instances: np.ndarray
    mean: np.ndarray
    progress: np.ndarray
    bad_fixes: np.ndarray
    pool: np.ndarray | None
    evaluate: Callable[[Quantity], np.ndarray]


class SimulatedCounts(NamedTuple):
    """What `Law.simulate_future` returns. Arrays are draw by stretch.

    Parameters
    ----------
    expected
        The Poisson mean of each count, after whatever scatter the law adds to it.
    found
        The counts.
    removed
        The faults whose fix added no new one. Left out, they are drawn from `found`.
    """

    expected: np.ndarray
    found: np.ndarray
    removed: np.ndarray | None = None


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Poisson counts with these means, held below what NumPy can draw."""
    return rng.poisson(np.minimum(mean, MOST_COUNT))
