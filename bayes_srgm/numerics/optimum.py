"""Minimisation from several starts at once, and a verdict on what was found.

The objective takes rows of points. A call costs much the same for one row as for fifty, which
SciPy's minimisers cannot exploit, so this is a damped Newton search with finite differences.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

type Objective = Callable[[np.ndarray], np.ndarray]

REACH = 30.0
"""How far a coordinate may move from its start. On a log scale this stands for 0 or infinity."""
_STEP = 3e-4
_LEVEL = 1e-4
"""Objectives are negative log-likelihoods; a smaller difference than this is none."""
_DAMPING = np.array([0.0, 0.0, 0.0, 0.0, 1e-3, 3e-2, 1.0, 30.0])
_STRETCH = np.array([1.0, 2.5, 0.35, 0.08, 1.0, 1.0, 1.0, 1.0])


@dataclass(frozen=True)
class Optimum:
    point: np.ndarray
    value: float
    escapes: np.ndarray
    """For each coordinate: -1 or 1 if the optimum lies at that infinity, else 0."""
    level: np.ndarray
    """For each coordinate: whether the objective stays level while it moves."""
    settled: bool

    @property
    def is_isolated(self) -> bool:
        return self.settled and not self.escapes.any() and not self.level.any()


def squares_as_likelihood(errors: np.ndarray) -> np.ndarray:
    """The sum of squares as a normal negative log-likelihood with the variance profiled out."""
    return errors.shape[-1] / 2 * np.log((errors**2).sum(axis=-1) + 1e-20)


@cache
def _stencil(size: int) -> np.ndarray:
    axes = np.eye(size)
    pairs = np.array([axes[i] + axes[j] for i, j in combinations(range(size), 2)]).reshape(-1, size)
    return _STEP * np.vstack([axes, -axes, pairs, -pairs])


def _evaluate(objective: Objective, points: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = objective(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
    return np.where(np.isfinite(values), values, np.inf)


def _derivatives(objective: Objective, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size = points.shape[1]
    rise = _evaluate(objective, points[:, None] + _stencil(size)) - values[:, None]
    rise[~np.isfinite(rise)] = 1.0  # a wall: steep enough to turn the search away
    up, down, pair_up, pair_down = np.split(rise, [size, 2 * size, (len(rise[0]) + 2 * size) // 2], axis=1)
    bend = up + down
    hessian = bend[:, :, None] * np.eye(size)
    i, j = np.triu_indices(size, 1)
    hessian[:, i, j] = hessian[:, j, i] = (pair_up + pair_down - bend[:, i] - bend[:, j]) / 2
    return (up - down) / (2 * _STEP), hessian / _STEP**2


def descend(
    objective: Objective,
    starts: np.ndarray,
    centre: np.ndarray,
    held: np.ndarray | None = None,
    rounds: int = 250,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Minimise from each row, keeping the coordinates marked `held`. Returns points, values and `settled`."""
    points, values = starts.copy(), _evaluate(objective, starts)
    held = np.zeros(points.shape, bool) if held is None else held
    active = np.isfinite(values)
    for _ in range(rounds):
        rows = np.flatnonzero(active)
        if not rows.size:
            break
        here = points[rows]
        gradient, hessian = _derivatives(objective, here, values[rows])
        at_reach = (np.abs(here - centre) >= REACH - 1e-9) & ((here - centre) * gradient < 0)
        free = ~(held[rows] | at_reach)
        curvature, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])
        curvature = np.abs(curvature)[:, None] + 1e-9
        slope = np.einsum("rij,ri->rj", axes, gradient * free)[:, None]
        damping = _DAMPING[:, None] * np.maximum(np.abs(slope).max(axis=2, keepdims=True), curvature.min())
        moves = _STRETCH[:, None] * np.clip(-slope / (curvature + damping), -3, 3)
        trials = here[:, None] + np.einsum("rij,rkj->rki", axes, moves) * free[:, None]
        trials = np.where(free[:, None], np.clip(trials, centre - REACH, centre + REACH), trials)
        scores = _evaluate(objective, trials)
        best = scores.argmin(axis=1)
        gain = values[rows] - scores.min(axis=1)
        better = gain > 0
        points[rows[better]] = trials[better, best[better]]
        values[rows[better]] = scores.min(axis=1)[better]
        active[rows] = gain > 1e-8
    return points, values, ~active & np.isfinite(values)


def spread_starts(objective: Objective, centre: np.ndarray, count: int) -> np.ndarray:
    """The centre, and the best point of each of several scatters around it."""
    scatter = centre + 1.5 * np.random.default_rng(0).standard_normal((count - 1, 12, centre.size))
    best = _evaluate(objective, scatter).argmin(axis=1)
    return np.vstack([centre, scatter[np.arange(count - 1), best]])


def find_optimum(objective: Objective, centre: np.ndarray, starts: np.ndarray | None = None) -> Optimum:
    if starts is None:
        starts = spread_starts(objective, centre, 2 * centre.size)
    points, values, settled = descend(objective, starts, centre, rounds=20)
    # By now the starts have found their valleys; only the two best are followed further.
    leaders = [row for row in values.argsort()[:2] if not settled[row]]
    if leaders:
        points[leaders], values[leaders], settled[leaders] = descend(objective, points[leaders], centre)
    best = int(values.argmin())
    point, value = points[best], float(values[best])
    none = np.zeros(centre.size, int)
    if not np.isfinite(value):
        return Optimum(point, value, none, none > 0, settled=False)
    gradient, hessian = (d[0] for d in _derivatives(objective, point[None], values[best : best + 1]))
    near = np.abs(point - centre).max() < 6  # further out, rounding can pass for curvature
    if near and np.linalg.eigvalsh(hessian)[0] > 0.05 and gradient @ np.linalg.solve(hessian, gradient) < 1e-6:
        return Optimum(point, value, none, none > 0, settled=True)
    return _probe(objective, point, value, centre, bool(settled[best]))


def _probe(objective: Objective, point: np.ndarray, value: float, centre: np.ndarray, settled: bool) -> Optimum:
    """Hold each coordinate further out, and back at the centre, and see what the others make of it."""
    size = point.size
    outward = np.where(point >= centre, 1, -1)
    inner = np.where(np.abs(point - centre) > 1, centre, point - outward)
    held = np.tile(np.eye(size, dtype=bool), (2, 1))
    starts = np.where(held, np.repeat([point + outward, inner], size, axis=0), point)
    starts = np.vstack([starts, np.where(held[:size], inner, centre)])
    points, values, _ = descend(objective, starts, centre, np.vstack([held, held[:size]]), rounds=40)
    out, *back = values.reshape(3, size) - value
    stays_out, stays_back = out < _LEVEL, np.minimum(*back) < _LEVEL
    # So far out, rounding or overflow can make a level objective look like a rising one.
    stays_out |= np.abs(point - centre) > 12
    if values.min() < value:
        point, value = points[values.argmin()], float(values.min())
    escapes = np.where(stays_out & ~stays_back, outward, 0)
    return Optimum(point, value, escapes, stays_back, settled or bool(stays_out.any()))


def profile_bounds(
    objective: Objective, point: np.ndarray, value: float, centre: np.ndarray, rise: float
) -> np.ndarray:
    """For each coordinate, where its profile has risen by `rise`: rows of lower and upper, maybe infinite."""
    size = point.size
    held = np.tile(np.eye(size, dtype=bool), (2, 1))
    direction = np.repeat([-1.0, 1.0], size)
    inside, near = np.tile(point, (2 * size, 1)), np.zeros(2 * size)
    far = np.full(2 * size, np.inf)
    origin = np.tile(point, 2)
    limit = np.maximum(REACH / 2 + direction * (np.tile(centre, 2) - origin), 0)
    for _ in range(60):
        unsettled = np.where(np.isfinite(far), far - near > 1e-5, near < limit)
        if not (rows := np.flatnonzero(unsettled)).size:
            break
        trial = np.where(np.isfinite(far), (near + far) / 2, near + np.clip(near, 0.1, 2.0))[rows]
        starts = np.where(held[rows], (origin[rows] + direction[rows] * trial)[:, None], inside[rows])
        both = np.vstack([starts, np.where(held[rows], starts, centre)])
        points, values, _ = descend(objective, both, centre, np.tile(held[rows], (2, 1)), rounds=60)
        pick = values.reshape(2, -1).argmin(axis=0) * rows.size + np.arange(rows.size)
        within = values[pick] - value < rise
        inside[rows[within]], near[rows[within]] = points[pick][within], trial[within]
        far[rows[~within]] = trial[~within]
    return (origin + direction * (near + far) / 2).reshape(2, size)
