"""Central intervals of draws."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.errors import require_probability


class Interval(NamedTuple):
    """The median of some draws, and the two ends of their central interval."""

    median: float
    lower: float
    upper: float

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with None for an end that is infinite."""
        return {name: finite_or_none(value) for name, value in self._asdict().items()}


def bands(draws: ArrayLike, prob: float, axis: int | None = 0) -> np.ndarray:
    """Median, lower and upper. Each is one of the draws, so counts stay whole and infinity is no trouble."""
    require_probability("interval's probability", prob)
    levels = [0.5, (1 - prob) / 2, (1 + prob) / 2]
    return np.quantile(np.asarray(draws), levels, axis=axis, method="inverted_cdf")


def interval(draws: ArrayLike, prob: float = 0.9) -> Interval:
    """The median and the central interval of some draws.

    Parameters
    ----------
    draws
        Any answer of a fit, or an array.
    prob
        The probability that an interval holds.

    Returns
    -------
    Interval
        `median`, `lower` and `upper`, each one of the draws.

    Examples
    --------
    >>> srgm.interval(range(1, 101), 0.5)
    Interval(median=50, lower=25, upper=75)
    """
    return Interval(*bands(draws, prob, None).tolist())


def finite_or_none(value: float) -> float | None:
    """The value, or None if JSON could not hold it."""
    return value if math.isfinite(value) else None
