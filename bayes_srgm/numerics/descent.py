"""A damped Newton descent with finite differences, from many points at once.

The objective takes rows of points. A call costs much the same for one row as for fifty, which SciPy's minimisers cannot
exploit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import ClassVar, Self

import numpy as np

type Objective = Callable[[np.ndarray], np.ndarray]

_STEP = 3e-4
# Each round tries these steps side by side: Newton's at four lengths, and four that lean towards the gradient.
_DAMPING = np.array([0.0, 0.0, 0.0, 0.0, 1e-3, 3e-2, 1.0, 30.0])
_STRETCH = np.array([1.0, 2.5, 0.35, 0.08, 1.0, 1.0, 1.0, 1.0])
_LONGEST_MOVE = 3.0
_LEAST_GAIN = 1e-8


@dataclass(frozen=True)
class Box:
    """Where a search may go, and a typical point in it. A coordinate whose two bounds are equal is held."""

    centre: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    reach: ClassVar[float] = 30.0
    """How far a coordinate may move from its typical value. On a log scale, this stands for 0 or infinity."""

    @classmethod
    def around(cls, centre: np.ndarray) -> Self:
        """The box with no bounds but its reach."""
        return cls(centre, centre - cls.reach, centre + cls.reach)

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return self.centre.size

    @property
    def free(self) -> np.ndarray:
        """For each coordinate, whether it may move."""
        return self.lower < self.upper

    def clip(self, points: np.ndarray) -> np.ndarray:
        """The nearest points inside it."""
        return np.clip(points, self.lower, self.upper)


def evaluate(objective: Objective, points: np.ndarray) -> np.ndarray:
    """The objective at points along any leading axes; infinite wherever it is not a finite number."""
    if not points.size:
        return np.zeros(points.shape[:-1])
    with np.errstate(all="ignore"):
        values = objective(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
    return np.where(np.isfinite(values), values, np.inf)


@cache
def _stencil(size: int) -> np.ndarray:
    axes = np.eye(size)
    pairs = np.array([axes[i] + axes[j] for i, j in combinations(range(size), 2)]).reshape(-1, size)
    return _STEP * np.vstack([axes, -axes, pairs, -pairs])


def derivatives(objective: Objective, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian at each point, by central differences."""
    size = points.shape[1]
    rise = evaluate(objective, points[:, None] + _stencil(size)) - values[:, None]
    rise[~np.isfinite(rise)] = 1.0  # a wall: steep enough to turn the search away
    up, down, pair_up, pair_down = np.split(rise, [size, 2 * size, (len(rise[0]) + 2 * size) // 2], axis=1)
    bend = up + down
    hessian = bend[:, :, None] * np.eye(size)
    i, j = np.triu_indices(size, 1)
    hessian[:, i, j] = hessian[:, j, i] = (pair_up + pair_down - bend[:, i] - bend[:, j]) / 2
    return (up - down) / (2 * _STEP), hessian / _STEP**2


def descend(
    objective: Objective, starts: np.ndarray, box: Box, held: np.ndarray | None = None, rounds: int = 250
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Minimise from each row, keeping the coordinates marked `held`. It returns points, values and which settled."""
    points = starts.copy()
    values = evaluate(objective, starts)
    held = np.broadcast_to(~box.free if held is None else held | ~box.free, points.shape)
    active = np.isfinite(values)
    for _ in range(rounds):
        rows = np.flatnonzero(active)
        if not rows.size:
            break
        trials = _trial_points(objective, points[rows], values[rows], box, held[rows])
        scores = evaluate(objective, trials)
        gain = values[rows] - scores.min(axis=1)
        better = gain > 0
        points[rows[better]] = trials[better, scores.argmin(axis=1)[better]]
        values[rows[better]] = scores.min(axis=1)[better]
        active[rows] = gain > _LEAST_GAIN
    return points, values, ~active & np.isfinite(values)


def _trial_points(objective: Objective, here: np.ndarray, values: np.ndarray, box: Box, held: np.ndarray) -> np.ndarray:
    """Point by step by coordinate: where each kind of step leads."""
    gradient, hessian = derivatives(objective, here, values)
    pressed_to_bound = ((here <= box.lower) & (gradient > 0)) | ((here >= box.upper) & (gradient < 0))
    free = ~(held | pressed_to_bound)
    curvature, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])
    curvature = np.abs(curvature)[:, None] + 1e-9
    slope = np.einsum("rij,ri->rj", axes, gradient * free)[:, None]
    damping = _DAMPING[:, None] * np.maximum(np.abs(slope).max(axis=2, keepdims=True), curvature.min())
    moves = _STRETCH[:, None] * np.clip(-slope / (curvature + damping), -_LONGEST_MOVE, _LONGEST_MOVE)
    trials = here[:, None] + np.einsum("rij,rkj->rki", axes, moves)
    return np.where(free[:, None], box.clip(trials), here[:, None])
