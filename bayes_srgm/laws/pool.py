"""Counts drawn from a fixed pool of m faults (Park 1999), with m continuous or summed out."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.curves.curve import ALMOST_ONE
from bayes_srgm.laws.growth import sum_before
from bayes_srgm.numerics.program import Tensor

MOST_COUNT = 1e15
"""NumPy cannot draw counts that are far larger, as a vague prior may ask it to."""
EDGE_WIDTH = 0.05
"""The width, in faults, of the edge below which a pool is too small."""


def log_falling(size: Tensor, count: Tensor) -> Tensor:
    """log of size·(size - 1)···(size - count + 1), for a real size."""
    top = size + 1
    bottom = pt.maximum(size - count + 1, 1e-300)
    # Two large gammaln values cancel, so Stirling's series takes over.
    large = pt.maximum(bottom, 1e4)
    series = count * (pt.log(large + count) - 1) + (large - 0.5) * pt.log1p(count / large)
    series += (1 / (large + count) - 1 / large) / 12
    return pt.switch(bottom > 1e4, series, pt.gammaln(pt.maximum(top, 1e-300)) - pt.gammaln(bottom))


def remaining_before(counts: Tensor, m: Tensor, bad_fixes: Tensor) -> Tensor:
    """The pool at the start of each interval: m - C* in Hou 1995, Eq. 6."""
    return m - sum_before((1 - bad_fixes) * counts)


def least_pool(counts: Tensor, bad_fixes: Tensor) -> Tensor:
    """The smallest m that could have given the counts."""
    return (counts - remaining_before(counts, 0.0, bad_fixes)).max()


def beta_shapes(chance: Any, shape: Any) -> tuple[Any, Any]:
    """A beta law with this mean, whose squared coefficient of variation is about 1 / shape."""
    return shape, shape * (1 - chance) / chance


def _inside(chance: Tensor) -> Tensor:
    return pt.clip(chance, 1e-300, ALMOST_ONE)


def _log_ways(size: Tensor, count: Tensor) -> Tensor:
    return pt.switch(size - count > -1, log_falling(size, count) - pt.gammaln(count + 1), -np.inf)


def log_binomial(count: Tensor, size: Tensor, chance: Tensor) -> Tensor:
    """The binomial law's log probability, for a real size."""
    chance = _inside(chance)
    return _log_ways(size, count) + count * pt.log(chance) + (size - count) * pt.log1p(-chance)


def above_floor(logp: Callable[[Tensor], Tensor], m: Tensor, least: Tensor, slack: float | None) -> Tensor:
    """A log density of m that falls away steeply below the least pool.

    At a sheer edge, optimisers stop and NUTS diverges.
    """
    if slack is None:
        return logp(m)
    short = pt.maximum(least - slack - m, 0.0)
    terms = logp(m + short)
    return terms - (short / EDGE_WIDTH) ** 2 / 2 / terms.size


def _sequential_terms(counts: Tensor, m: Tensor, chance: Tensor, bad_fixes: Tensor, *shape: Tensor) -> Tensor:
    size = remaining_before(counts, m, bad_fixes)
    if not shape:
        return log_binomial(counts, size, chance)
    alpha, beta = beta_shapes(pt.clip(chance, 1e-12, ALMOST_ONE), shape[0])
    # B(x + α, n - x + β) / B(α, β). The pool can be up to half a fault short, hence the floor.
    left = pt.maximum(size - counts, 0.0)
    ratio = log_falling(counts + alpha - 1, counts) + log_falling(alpha + beta - 1, alpha)
    return _log_ways(size, counts) + ratio - log_falling(counts + alpha + left + beta - 1, counts + alpha)


def _sequential_random(*parameters: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    m, chance, bad_fixes, *shape = (np.broadcast_to(p, size) for p in parameters)
    chance = chance.clip(1e-12, ALMOST_ONE)
    if shape:
        chance = rng.beta(*beta_shapes(chance, shape[0]))
    counts = np.zeros(size, dtype=np.int64)
    pool = m[..., 0].astype(float)
    for i in range(counts.shape[-1]):
        counts[..., i] = rng.binomial(whole(pool), chance[..., i])
        pool = pool - (1 - bad_fixes[..., i]) * counts[..., i]
    return counts


def whole(pool: np.ndarray) -> np.ndarray:
    """A pool rounded to a whole number that NumPy can draw from."""
    return np.round(pool).clip(0, MOST_COUNT).astype(np.int64)


def sequential(
    m: Tensor, chance: Tensor, bad_fixes: Tensor, *shape: Tensor, slack: float | None, **observed: Any
) -> Tensor:
    """Add counts that are each binomial from the faults left (Park, Eq. 5), or with a shape, beta-binomial."""

    def logp(counts: Tensor, m: Tensor, chance: Tensor, bad_fixes: Tensor, *shape: Tensor) -> Tensor:
        least = least_pool(counts, bad_fixes)
        return above_floor(lambda m: _sequential_terms(counts, m, chance, bad_fixes, *shape), m, least, slack)

    return pm.CustomDist(
        "counts",
        *(m, chance, bad_fixes, *shape),
        logp=logp,
        random=_sequential_random,
        dtype="int64",
        class_name="SequentialBetaBinomial" if shape else "SequentialBinomial",
        **observed,
    )


def total_found(m: Tensor, share: Tensor, observed: Tensor, slack: float | None) -> Tensor:
    """Add the number found in all, which is binomial from a pool of real size (Park, Eq. 7)."""
    return pm.CustomDist(
        "found",
        m,
        share,
        logp=lambda found, m, share: above_floor(lambda m: log_binomial(found, m, share), m, found, slack),
        random=lambda m, share, rng, size: rng.binomial(whole(m), np.clip(share, 0, 1), size),
        dtype="int64",
        class_name="RealBinomial",
        observed=observed,
    )


def poisson_quantile(mean: Tensor, z: Tensor) -> Tensor:
    """The Poisson count at the quantile of a standard normal z: an exact integer draw that NUTS can make."""
    guess = pt.floor(mean + pt.sqrt(mean) * z + (z**2 - 1) / 6)
    first = pt.maximum(guess - 6, 0.0)
    below = pt.gammaincc(first + np.arange(1.0, 14.0), mean + 1e-300) < pt.erfc(-z / np.sqrt(2)) / 2
    return pt.minimum(first + below.sum(), MOST_COUNT).astype("int64")


def simulate_future(
    pool: np.ndarray, progress: np.ndarray, bad_fixes: np.ndarray, shape: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The faults expected, found and removed in each stretch, drawn one after another from a pool (Park, Eq. 12)."""
    chance = np.minimum(-np.expm1(-progress) / (1 - bad_fixes), 1.0)
    if shape is not None:
        chance = np.where(chance > 0, rng.beta(*beta_shapes(chance.clip(1e-12, ALMOST_ONE), shape)), 0.0)
    good_fixes = 1 - bad_fixes
    # The last stretch is endless: it finds every fault that the curve can still reach, whatever the scatter.
    chance[:, -1] = -np.expm1(-progress[:, -1])
    good_fixes[:, -1] = 1.0
    found, removed = np.zeros((2, *chance.shape), dtype=np.int64)
    expected = np.zeros(chance.shape)
    left = pool
    mean_left = pool.astype(float)
    for k in range(chance.shape[1]):
        found[:, k] = rng.binomial(left, chance[:, k])
        removed[:, k] = rng.binomial(found[:, k], good_fixes[:, k])
        expected[:, k] = mean_left * chance[:, k]
        left = left - removed[:, k]
        mean_left = mean_left - expected[:, k] * good_fixes[:, k]
    return expected, found, removed
