"""Tables with a row for each draw, read at fractional column numbers, which are called places."""

import numpy as np


def cumulative(steps: np.ndarray) -> np.ndarray:
    """Running sums along each row, starting with 0."""
    sums = np.zeros((len(steps), steps.shape[1] + 1), dtype=steps.dtype)
    steps.cumsum(axis=1, out=sums[:, 1:])
    return sums


def around_place(table: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For fractional column numbers: the column before, its value, the step to the next, and the fraction."""
    column = np.minimum(place.astype(int), table.shape[1] - 2)
    # A flat index is several times as fast as one for each axis.
    flat, cells = table.ravel(), column + np.arange(0, table.size, table.shape[1])[:, None]
    before = flat.take(cells)
    return column, before, flat[1:].take(cells) - before, place - column


def between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    _, before, step, fraction = around_place(table, place)
    return before + step * fraction


def place_in(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The inverse of `between`, for rows that never fall."""
    numbers = np.arange(table.shape[1], dtype=float)
    return np.array([np.interp(own, row, numbers) for own, row in zip(values, table, strict=True)])
