"""Seeds that can be recorded, and the names of the random streams that follow from one."""

from enum import IntEnum

import numpy as np

from bayes_srgm.errors import DataError


class Stream(IntEnum):
    """The independent random streams of a fit. Changing a number would change every seeded answer that uses it.

    The sampler's own attempts take the streams (1, 0), (3, 0) and (8, 0), by their effort level.
    """

    EVIDENCE = 0
    FUTURE = 7
    REPLICATES = 8
    PRIOR_PREDICTIVE = 9
    PRIOR_ONLY_VARIABLES = 11
    PACE_OF_FIXING = 12
    CHILD_SEEDS = 99
    FIXING = 1000


class FutureStream(IntEnum):
    """The streams that branch off a model's `Stream.FUTURE`, which itself serves the curve's own faults."""

    SEVERITY_SHARES = 1
    ARRIVALS = 2
    EXTRA_FAULTS = 3
    FIELD_FAULTS = 4
    FIELD_USE = 5
    FIELD_FAULTS_OF_MODULE = 6


def settled_seed(seed: int | None) -> int:
    """The given seed, or a fresh one that can be recorded."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise DataError(f"The seed must be a whole number, 0 or above; got {seed!r}.")
    return int(seed)


def rehashed(uniform: np.ndarray, salt: int) -> np.ndarray:
    """Further uniform numbers that follow from these, but are as good as independent (SplitMix64's last step)."""
    bits = uniform.view(np.uint64) + np.uint64((salt + 2) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
