"""Tables with a row for each draw, read at fractional column numbers, which are called places."""

import numpy as np


def cumulative(steps: np.ndarray) -> np.ndarray:
    """Running sums along each row, starting with 0."""
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))


def around_place(table: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For fractional column numbers: the column before, its value, the step to the next, and the fraction."""
    column = np.minimum(place.astype(int), table.shape[1] - 2)
    before, after = (np.take_along_axis(table, column + shift, axis=1) for shift in (0, 1))
    return column, before, after - before, place - column


def between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    _, before, step, fraction = around_place(table, place)
    return before + step * fraction


def place_in(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The inverse of `between`, for rows that never fall."""
    numbers = np.arange(table.shape[1], dtype=float)
    return np.array([np.interp(own, row, numbers) for own, row in zip(values, table, strict=True)])
