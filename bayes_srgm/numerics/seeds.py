"""Seeds that can be recorded."""

import numpy as np

from bayes_srgm.errors import DataError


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
