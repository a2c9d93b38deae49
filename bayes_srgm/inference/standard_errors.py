"""Standard errors and profile intervals of least-squares and maximum-likelihood estimates.

An MLE has the inverse of the observed information as its covariance. For least squares, let J be the slopes of the
fitted cumulative counts, and V the covariance of those counts. Each count holds all the earlier ones, so

    V_ij = φ m(min(t_i, t_j))

for Poisson counts with the dispersion φ, less φ m(t_i) m(t_j) / m for a pool. The estimate's covariance is the sandwich

    (JᵀJ)⁻¹ JᵀVJ (JᵀJ)⁻¹.

The textbook's σ² (JᵀJ)⁻¹ takes the errors as independent, and is several times too narrow.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import stats

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.inference.objectives import Criterion
from bayes_srgm.inference.point_search import AT_A_BOUND, HELD, NOT_IDENTIFIED
from bayes_srgm.numerics.descent import Box, derivatives
from bayes_srgm.numerics.optimum import profile_bounds

_STEP = 1e-5
# Where the search found a ridge, it runs along the directions with less information than this: those in which the
# standard error is over 10 in the log of a parameter.
_LEAST_INFORMATION = 1e-2
# A quantity is not identified if it moves along such a direction by more than this share of its move along the others.
_MOST_DRIFT = 0.02


class NoNumber(float):
    """A figure that does not exist. It computes as NaN, and prints as the reason."""

    reason: str

    def __new__(cls, reason: str) -> "NoNumber":
        number = super().__new__(cls, math.nan)
        number.reason = reason
        return number

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.reason,)

    def __repr__(self) -> str:
        return self.reason

    def __format__(self, specification: str) -> str:
        return self.reason


class Uncertainty:
    """The sampling law of one estimate, to the first order. Its criterion has m itself as a parameter."""

    def __init__(self, criterion: Criterion, box: Box, point: np.ndarray, irregular: Mapping[str, str]) -> None:
        self._criterion = criterion
        self._box = box
        self._point = point
        self._irregular = irregular
        self._moves = np.array([irregular.get(name) not in (HELD, AT_A_BOUND) for name in criterion.names])
        self._degrees_of_freedom = math.inf
        if criterion.is_of_squares:
            self._bread, meat = self._of_least_squares()
        else:
            hessian = derivatives(criterion, point[None], criterion(point[None]))[1][0]
            self._bread = meat = hessian[np.ix_(self._moves, self._moves)]
        curvature, axes = np.linalg.eigh(self._bread)
        information = curvature * np.abs(curvature) / np.maximum(np.abs((axes * (meat @ axes)).sum(axis=0)), 1e-300)
        is_isolated = set(irregular.values()) <= {HELD, AT_A_BOUND}
        is_informed = information > (0.0 if is_isolated else _LEAST_INFORMATION)
        self._level_axes = axes[:, ~is_informed]
        self._inverse = axes[:, is_informed] / curvature[is_informed] @ axes[:, is_informed].T
        self._covariance = self._inverse @ meat @ self._inverse

    def _slopes(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Output by moving coordinate, by central differences."""
        steps = _STEP * np.eye(self._point.size)[self._moves]
        up, down = np.split(function(np.vstack([self._point + steps, self._point - steps])), 2)
        with np.errstate(invalid="ignore"):
            return ((up - down) / (2 * _STEP)).T

    def _of_least_squares(self) -> tuple[np.ndarray, np.ndarray]:
        """JᵀJ and JᵀVJ."""
        criterion = self._criterion
        data = criterion.spec.data
        slopes = self._slopes(criterion.errors)
        fitted = data.cumulative - criterion.errors(self._point[None])[0]
        means = np.maximum(np.diff(fitted, prepend=0), 0)
        # A fault in one interval raises that cumulative count and every later one.
        influence = slopes[::-1].cumsum(axis=0)[::-1]
        meat = influence.T @ (means[:, None] * influence)
        if criterion.spec.curve.fixed_pool and not criterion.spec.curve.introduction:
            m = max(criterion.natural(self._point[None])["m"][0], means.sum())
            meat -= np.outer(means @ influence, means @ influence) / m
        return slopes.T @ slopes, self._dispersion(means) * meat

    def _dispersion(self, means: np.ndarray) -> float:
        """Pearson's estimate from the counts, or for failure times the variance of the rescaled gaps; at least 1."""
        data = self._criterion.spec.data
        spare = len(data) - int(self._moves.sum())
        if spare < 1:
            return 1.0
        if isinstance(data, FaultCounts):
            # Least squares can leave next to no mean where a fault came, and that one term would swamp the rest.
            terms = (data.counts - means) ** 2 / np.maximum(means, 0.5)
        else:
            terms = (means - 1) ** 2
        dispersion = float(terms.sum() / spare)
        if dispersion <= 1:
            return 1.0
        self._degrees_of_freedom = spare
        return dispersion

    def standard_errors(self, names: list[str]) -> dict[str, float]:
        """The standard error of each of these quantities, by the delta method, or the reason why it has none."""
        if not self._moves.any():
            return {name: NoNumber(self._irregular.get(name, HELD)) for name in names}

        def quantities(points: np.ndarray) -> np.ndarray:
            natural = self._criterion.natural(points)
            return np.column_stack([natural[name] for name in names])

        errors: dict[str, float] = {}
        for name, slope in zip(names, self._slopes(quantities), strict=True):
            if name in self._irregular:
                errors[name] = NoNumber(self._irregular[name])
            elif not slope.any():
                errors[name] = NoNumber(HELD)
            elif self._drifts(slope):
                errors[name] = NoNumber(NOT_IDENTIFIED)
            else:
                errors[name] = math.sqrt(max(slope @ self._covariance @ slope, 0.0))
        return errors

    def _drifts(self, slope: np.ndarray) -> bool:
        """Whether a quantity moves along a direction in which the criterion is level."""
        return not np.linalg.norm(slope @ self._level_axes) <= _MOST_DRIFT * np.linalg.norm(slope)

    def intervals(self, prob: float) -> dict[str, np.ndarray]:
        """The profile interval of each free parameter, as its lower and upper end."""
        criterion = self._criterion
        squared_quantile = stats.t.ppf((1 + prob) / 2, self._degrees_of_freedom) ** 2
        if criterion.is_of_squares:
            rise = len(criterion.spec.data) / 2 * np.log1p(squared_quantile * self._rise_of_one_error())
        else:
            rise = np.full(self._point.size, squared_quantile / 2)
        ends = criterion.natural(profile_bounds(criterion, self._point, self._box, rise))
        return {name: ends[name] for name in criterion.names}

    def _rise_of_one_error(self) -> np.ndarray:
        """For each coordinate: the share by which one standard error along its profile raises the SSE.

        A parameter with no standard error takes the greatest rise of any direction.
        """
        rises = np.linalg.eigvals(self._covariance @ self._bread).real
        rise = np.full(self._point.size, rises.max(initial=0.0) or 1.0)
        has_error = np.linalg.norm(self._level_axes, axis=1) <= _MOST_DRIFT
        own = np.flatnonzero(self._moves)[has_error]
        rise[own] = self._covariance.diagonal()[has_error] / self._inverse.diagonal()[has_error]
        return rise / max(self._criterion.value(self._point), 1e-9)
