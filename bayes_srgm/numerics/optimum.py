"""Minimisation from many starts at once, and a verdict on what was found."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayes_srgm.numerics.descent import Box, Objective, derivatives, descend, evaluate

LEAST_AGREEING = 3
"""How many independent starts must reach the best value for a search to trust it."""
_MOST_STARTS = 250
# Objectives are negative log-likelihoods, so these differences mean the same in every problem.
_AGREEMENT = 5e-3
_LEVEL = 1e-4
_CANDIDATES = 12
# Each stage of a race gives so many more rounds to this share of the starts, the best so far.
_STAGES = ((20, 1.0), (40, 0.4), (250, 0.0))


@dataclass(frozen=True)
class Optimum:
    """The best point that a search found."""

    point: np.ndarray
    value: float
    escapes: np.ndarray
    """For each coordinate: -1 or 1 if the optimum lies at that end of its range, else 0."""
    level: np.ndarray
    """For each coordinate: whether the objective stays level while it moves."""
    settled: bool
    starts: int = 1
    agreeing: int = 1
    """How many of the starts came to this value."""

    @property
    def is_isolated(self) -> bool:
        """Whether it is a proper minimum inside the box, with no other as good beside it."""
        return self.settled and not self.escapes.any() and not self.level.any()


def squares_as_likelihood(errors: np.ndarray, least: float = 1e-20) -> np.ndarray:
    """The sum of squares as a normal negative log-likelihood, with the variance profiled out."""
    return errors.shape[-1] / 2 * np.log((errors**2).sum(axis=-1) + least)


class Starts:
    """A source of independent starting points. It gives the same ones each time, so that a search can be repeated."""

    def __init__(self, objective: Objective, box: Box, adjust: Callable[[np.ndarray], np.ndarray] = np.asarray) -> None:
        """`adjust` may move rows of points to where a cheap argument says that they belong."""
        self._objective = objective
        self._box = box
        self._adjust = adjust
        self._rng = np.random.default_rng(0)

    def draw(self, count: int) -> np.ndarray:
        """Points around the centre. Every other one is the best of several near it, and the rest lie further out."""
        box = self._box
        if not count:
            return np.empty((0, box.size))
        spreads = np.where(np.arange(count) % 2, 3.0, 1.5)[:, None, None]
        scatter = box.centre + spreads * self._rng.standard_normal((count, _CANDIDATES, box.size))
        outside = (scatter < box.lower) | (scatter > box.upper)
        evenly = self._rng.uniform(box.lower, box.upper, scatter.shape)
        scatter = np.where(outside, evenly, scatter)
        scatter = box.clip(self._adjust(scatter.reshape(-1, box.size))).reshape(scatter.shape)
        values = evaluate(self._objective, scatter)
        # Always taking the best would send most starts into the widest valley, which need not be the deepest.
        values[1::2, 2:] = np.where(np.isfinite(values[1::2, 2:]), 1e300, np.inf)
        return scatter[np.arange(count), values.argmin(axis=1)]


def find_optimum(
    objective: Objective, box: Box, first: np.ndarray, count: int | None = None, more: Starts | None = None
) -> Optimum:
    """Search from the rows of `first` and from further starts: `count` in all, or by default until several agree."""
    more = more or Starts(objective, box)
    batch = min(4 * 2 ** int(box.free.sum()), 64) // 2 * 2
    starts = np.vstack([box.clip(first), more.draw(max((count or batch) - len(first), 0))])
    points, values, settled = _race(objective, starts, box)
    while count is None and _agreeing(values) < LEAST_AGREEING and values.size < _MOST_STARTS:
        further = _race(objective, more.draw(values.size), box)
        points, values, settled = map(np.concatenate, zip((points, values, settled), further, strict=True))
    # Of the points that are as good as the best, a finite one is to be preferred to one on the way to a limit.
    distance = np.abs(points - box.centre).max(axis=1, initial=0)
    is_as_good = values <= values.min() + _LEVEL / 100
    best = int(np.where(is_as_good, distance, np.inf).argmin())
    if not settled[best]:  # the race may have left it just short
        points[[best]], values[[best]], settled[[best]] = descend(objective, points[[best]], box)
    optimum = _judged(objective, points[best], float(values[best]), box, bool(settled[is_as_good].any()))
    return replace(optimum, starts=values.size, agreeing=_agreeing(values))


def _agreeing(values: np.ndarray) -> int:
    return int(np.sum(np.isfinite(values) & (values <= values.min() + _AGREEMENT)))


def _race(objective: Objective, starts: np.ndarray, box: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Descend from every start, and follow ever fewer of the best ones ever further."""
    points = starts.copy()
    values = np.zeros(len(starts))
    settled = np.zeros(len(starts), dtype=bool)
    for rounds, share in _STAGES:
        leaders = values.argsort(kind="stable")[: max(round(share * len(starts)), LEAST_AGREEING + 1)]
        rows = leaders[~settled[leaders]]
        if rows.size:
            points[rows], values[rows], settled[rows] = descend(objective, points[rows], box, rounds=rounds)
    return points, values, settled


def _judged(objective: Objective, point: np.ndarray, value: float, box: Box, settled: bool) -> Optimum:
    no_escapes = np.zeros(box.size, dtype=int)
    none_level = np.zeros(box.size, dtype=bool)
    if not np.isfinite(value) or not box.free.any():
        return Optimum(point, value, no_escapes, none_level, settled=bool(np.isfinite(value)))
    gradients, hessians = derivatives(objective, point[None], np.array([value]))
    gradient = gradients[0][box.free]
    hessian = hessians[0][np.ix_(box.free, box.free)]
    is_near = np.abs(point - box.centre).max() < 6  # further out, rounding can pass for curvature
    is_curved = is_near and np.linalg.eigvalsh(hessian)[0] > 0.05
    if is_curved and gradient @ np.linalg.solve(hessian, gradient) < 1e-6:
        return Optimum(point, value, no_escapes, none_level, settled=True)
    return _probed(objective, point, value, box, settled)


def _probed(objective: Objective, point: np.ndarray, value: float, box: Box, settled: bool) -> Optimum:
    """Hold each coordinate further out, and back at the centre, and see what the others make of it."""
    centre = box.centre
    outward = np.where(point >= centre, 1, -1)
    outward = np.select([point <= box.lower, point >= box.upper], [-1, 1], outward)
    further_out = box.clip(point + outward)
    further_in = box.clip(np.where(np.abs(point - centre) > 1, centre, point - outward))
    each = np.eye(box.size, dtype=bool)
    starts = np.vstack(
        [np.where(each, further_out, point), np.where(each, further_in, point), np.where(each, further_in, centre)]
    )
    points, values, _ = descend(objective, starts, box, np.tile(each, (3, 1)), rounds=40)
    rise_out, *rises_in = values.reshape(3, box.size) - value
    # So far out, rounding or overflow can make a level objective look like a rising one.
    stays_out = box.free & ((rise_out < _LEVEL) | (np.abs(point - centre) > 12))
    stays_in = box.free & (np.minimum(*rises_in) < _LEVEL)
    if values.min() < value - _AGREEMENT:  # a probe fell into a deeper valley, of which this verdict says nothing
        deeper, lower, settled_there = descend(objective, points[[values.argmin()]], box)
        return _judged(objective, deeper[0], float(lower[0]), box, bool(settled_there[0]))
    if values.min() < value - _LEVEL / 100:
        point = points[values.argmin()]
        value = float(values.min())
    escapes = np.where(stays_out & ~stays_in, outward, 0)
    return Optimum(point, value, escapes, stays_in, settled or bool(stays_out.any()))


def profile_bounds(objective: Objective, point: np.ndarray, box: Box, rise: np.ndarray) -> np.ndarray:
    """The points at which each coordinate's profile has risen by its `rise`: a row of lower ends, and one of upper.

    An end is infinite if the profile has not risen so far halfway to the box's reach, or by the box's own bound.
    """
    size = box.size
    threshold = evaluate(objective, point[None])[0] + np.tile(rise, 2)
    held = np.tile(np.eye(size, dtype=bool), (2, 1))
    direction = np.repeat([-1.0, 1.0], size)
    origin = np.tile(point, 2)
    ends = np.concatenate(box.clip(box.centre + np.array([[-0.5], [0.5]]) * box.reach))
    limit = np.maximum(direction * (ends - origin), 0)
    # Each side is known to lie between these two distances from the optimum.
    near = np.zeros(2 * size)
    far = np.full(2 * size, np.inf)
    last_inside = np.tile(point, (2 * size, 1))
    for _ in range(60):
        rows = np.flatnonzero(np.where(np.isfinite(far), far - near > 1e-5, near < limit))
        if not rows.size:
            break
        widened = np.minimum(near + np.clip(near, 0.1, 2.0), limit)
        trial = np.where(np.isfinite(far), (near + far) / 2, widened)[rows]
        from_last = np.where(held[rows], (origin[rows] + direction[rows] * trial)[:, None], last_inside[rows])
        from_centre = np.where(held[rows], from_last, box.centre)
        starts = np.vstack([from_last, from_centre])
        points, values, _ = descend(objective, starts, box, np.tile(held[rows], (2, 1)), rounds=60)
        better = values.reshape(2, -1).argmin(axis=0) * rows.size + np.arange(rows.size)
        within = values[better] < threshold[rows]
        last_inside[rows[within]] = points[better][within]
        near[rows[within]] = trial[within]
        far[rows[~within]] = trial[~within]
    return (origin + direction * (near + far) / 2).reshape(2, size)
