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
