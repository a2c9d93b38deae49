"""From values on a grid of candidate times to one time for each row. Infinity means not reached."""

from typing import Any

import numpy as np

from bayes_srgm.data.exposure import length_of_testing
from bayes_srgm.data.faults import Data, interval_length


def after_testing(data: Data, multiples: Any) -> Any:
    """The time by which testing has gone on for so many times as long again."""
    return data.end + multiples * length_of_testing(data)


def default_horizon(data: Data) -> float:
    """The latest time of release that is considered: after ten times as much testing again."""
    return after_testing(data, 10)


def candidate_times(start: float, horizon: float) -> np.ndarray:
    """Closest together at the start, where a day matters most."""
    return start + (horizon - start) * np.linspace(0, 1, 241) ** 2


def whole_intervals(data: Data, times: Any) -> Any:
    """Rounded up to a whole number of intervals from now."""
    instance = interval_length(data)
    return data.end + instance * np.maximum(np.ceil((times - data.end) / instance - 1e-9), 1)


def cheapest(grid: np.ndarray, cost: np.ndarray, earliest: np.ndarray | None = None) -> np.ndarray:
    """The time of each row's least cost, from its `earliest` time on, by a parabola through three neighbours."""
    if earliest is None:
        earliest = np.full(len(cost), grid[0])
    first = np.searchsorted(grid, earliest, side="right") - 1
    at = np.where(np.arange(grid.size) >= first[:, None], cost, np.inf).argmin(axis=1)
    three = at.clip(1, grid.size - 2)[:, None] + [-1, 0, 1]
    x0, x1, x2 = grid[three].T
    y0, y1, y2 = np.take_along_axis(cost, three, axis=1).T
    falling = (y1 - y0) / (x1 - x0)
    rising = (y2 - y1) / (x2 - x1)
    with np.errstate(all="ignore"):
        vertex = (x0 + x1) / 2 + (x2 - x0) / 2 * falling / (falling - rising)
    is_rising_already = (at == 0) | ((at == first) & (falling >= 0))
    return np.select([is_rising_already, at == grid.size - 1], [earliest, np.inf], np.maximum(vertex, earliest))


def holds_from(grid: np.ndarray, values: np.ndarray, target: float) -> np.ndarray:
    """The time from which each row stays at or above the target."""
    short = values < target
    last = (grid.size - 1 - short[:, ::-1].argmax(axis=1)).clip(max=grid.size - 2)
    below, above = np.take_along_axis(values, last[:, None] + [0, 1], axis=1).T
    with np.errstate(all="ignore"):
        crossing = grid[last] + (grid[last + 1] - grid[last]) * (target - below) / (above - below)
    return np.select([~short.any(axis=1), short[:, -1]], [grid[0], np.inf], crossing)


def first_met(grid: np.ndarray, met: np.ndarray) -> np.ndarray:
    """The first time at which each row is true."""
    return np.where(met.any(axis=1), grid[met.argmax(axis=1)], np.inf)
