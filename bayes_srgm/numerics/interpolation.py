"""Tables with a row for each draw, read at fractional column indices."""

import numpy as np


def cumulative(steps: np.ndarray) -> np.ndarray:
    """Running sums along each row, starting with 0."""
    sums = np.zeros((len(steps), steps.shape[1] + 1), dtype=steps.dtype)
    steps.cumsum(axis=1, out=sums[:, 1:])
    return sums


def bracket_rows(table: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The column before each fractional index, its value, the step to the next column, and the fraction of that."""
    column = np.minimum(index.astype(int), table.shape[1] - 2)
    # A flat index is several times as fast as one for each axis.
    flat = table.ravel()
    cells = column + np.arange(0, table.size, table.shape[1])[:, None]
    before = flat.take(cells)
    return column, before, flat[1:].take(cells) - before, index - column


def interpolate_rows(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Each row of a table at its own fractional indices, by linear interpolation."""
    _, before, step, fraction = bracket_rows(table, index)
    return before + step * fraction


def inverse_interpolate_rows(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The fractional indices at which each row reaches its own values, for rows that never fall."""
    numbers = np.arange(table.shape[1], dtype=float)
    return np.array([np.interp(own, row, numbers) for own, row in zip(values, table, strict=True)])
