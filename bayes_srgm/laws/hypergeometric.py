"""The original HGDM (Tohma's, as in Hou 1994): test instance i senses a fixed number w of the m faults."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.errors import DataError


def _check(m: int, **parts: Any) -> None:
    for name, value in {"m": m, **parts}.items():
        numbers = as_numbers(np.ravel(value), f"values of {name}")
        if (numbers != numbers.round()).any() or (numbers > m).any():
            raise DataError(f"{name} must be whole, and at most m = {m}.")


def probability(new: ArrayLike, m: int, sensed: ArrayLike, found: int) -> np.ndarray:
    r"""The probability that `new` of the `sensed` faults are not among the `found` ones.

    With :math:`x` new of :math:`w` sensed, and :math:`C` found of :math:`m` in all, it is

    .. math:: \binom{m - C}{x} \binom{C}{w - x} \Big/ \binom{m}{w}

    Parameters
    ----------
    new
        The number of new faults.
    m
        The number of faults in all.
    sensed
        The number that the instance senses.
    found
        The number found before it.

    Returns
    -------
    numpy.ndarray
        Probabilities.
    """
    from scipy.stats import hypergeom

    _check(m, sensed=sensed, found=found)
    return hypergeom.pmf(new, m, m - found, sensed)


def variance(m: Any, sensed: Any, found: Any) -> Any:
    """The variance of the number of new faults. It takes real arguments too, as weighted least squares needs.

    Parameters
    ----------
    m
        The number of faults in all.
    sensed
        The number that the instance senses.
    found
        The number found before it.

    Returns
    -------
    float or numpy.ndarray
        The variance.
    """
    return sensed * (m - sensed) * found * (m - found) / (m**2 * np.maximum(m - 1, 1e-300))


def simulate(m: int, sensed: ArrayLike, size: int = 1, seed: int | None = None) -> np.ndarray:
    """Draw the new faults of each test instance.

    Parameters
    ----------
    m
        The number of faults in all.
    sensed
        The number that each instance senses.
    size
        The number of replicates.
    seed
        The same seed gives the same result.

    Returns
    -------
    numpy.ndarray
        A row for each replicate.
    """
    _check(m, sensed=sensed)
    rng = np.random.default_rng(seed)
    found = np.zeros(size, dtype=np.int64)
    counts = []
    for number in np.ravel(sensed).astype(int):
        counts.append(rng.hypergeometric(m - found, found, number))
        found = found + counts[-1]
    return np.column_stack(counts)
