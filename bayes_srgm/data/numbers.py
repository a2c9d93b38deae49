"""Checking a user's numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm import limits
from bayes_srgm.data.calendar import as_temporal
from bayes_srgm.errors import DataError


def as_numbers(values: ArrayLike, what: str, *, signed: bool = False) -> np.ndarray:
    """A read-only vector of finite numbers, or an error that names the first bad one."""
    if as_temporal(values) is not None:
        raise DataError(f"The {what} must be plain numbers, not dates or durations.")
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {what} must be numbers: {error}.") from None
    if numbers.ndim != 1:
        raise DataError(f"The {what} must be a flat list of numbers, not of shape {numbers.shape}.")
    if not numbers.size:
        raise DataError(f"The data is empty: there are no {what}.")
    limits.require_within(numbers.size, limits.ROWS, "rows")
    refuse_values(np.isnan(numbers), numbers, f"The {what} have a missing value")
    refuse_values(np.isinf(numbers), numbers, f"The {what} must be finite")
    if not signed:
        refuse_values(numbers < 0, numbers, f"The {what} cannot be negative")
    numbers.flags.writeable = False
    return numbers


def refuse_values(bad: np.ndarray, values: np.ndarray, cause: str) -> None:
    """Raise a DataError that names the first bad value, if there is one."""
    if bad.any():
        first = int(bad.argmax())
        shown = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
        raise DataError(f"{cause}: value {first + 1} is {shown}.")
