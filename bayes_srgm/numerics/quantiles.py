"""Quantiles of many laws of counts at once."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaincc, gammaln, ndtri

_SMALL_MEAN = 8
_SMALL_SPREAD = 10
_MOST_TERMS = 240
_TERMS_AT_ONCE = 4


def binomial_quantile(level: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The quantiles of many binomial laws. SciPy's search gives the same, but slowly, and can stall on huge sizes."""
    shape = size.shape
    level, size, chance = (x.ravel() for x in (level, size, chance))
    mirrored = chance > 0.5
    level = np.where(mirrored, 1 - level, level)
    chance = np.minimum(chance, 1 - chance)
    small = size * chance < _SMALL_MEAN
    quantile = np.zeros(size.size, dtype=np.int64)
    for rows, method in (np.flatnonzero(small), _binomial_by_terms), (np.flatnonzero(~small), _binomial_by_series):
        if rows.size:
            trials = size[rows].astype(float)
            quantile[rows] = np.minimum(method(level[rows], trials, chance[rows]), trials)
    return np.where(mirrored, size - quantile, quantile).reshape(shape)


def _binomial_by_terms(level: np.ndarray, trials: np.ndarray, chance: np.ndarray) -> np.ndarray:
    def next_over_last(k: int, trials: np.ndarray, odds: np.ndarray) -> np.ndarray:
        return odds * (trials - k) / (k + 1)

    return _by_summing(level, np.exp(trials * np.log1p(-chance)), next_over_last, trials, chance / (1 - chance))


def _binomial_by_series(level: np.ndarray, trials: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The floor of Giles and Beentjes's series in the normal quantile, checked where it is near a whole number."""
    z = ndtri(level).clip(-8, 8)
    pq = p * (1 - p)
    spread = np.sqrt(trials * pq)
    square = z * z
    series = trials * p + spread * z + (2 + 2 * p + (1 - 2 * p) * square) / 6
    series += z * (14 * pq - 2 - (1 + 2 * pq) * square) / (72 * spread)
    series = series.clip(0.5, trials + 0.5)
    quantile = np.floor(series)
    nearest = series.round().clip(1, trials)
    error = (4 + square * (2 + square)) / (80 * spread**2)  # about twice the most that it is out by
    rows = np.flatnonzero(np.abs(series - nearest) < error)
    k = nearest[rows]
    quantile[rows] = k - (betaincc(k, trials[rows] - k + 1, p[rows]) >= level[rows])
    return quantile


def hypergeometric_quantile(level: np.ndarray, good: np.ndarray, bad: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The quantiles of the good ones among those taken, for many laws at once. A wide law is taken as normal."""
    least = np.maximum(taken - bad, 0)
    most = np.minimum(taken, good)
    size = good + bad
    mean = taken * (good / size)
    spread = np.sqrt(mean * (bad / size) * (size - taken) / np.maximum(size - 1, 1))
    quantile = np.round(mean + spread * ndtri(level))
    # Beyond a thousand million, rounding spoils the first term.
    small = (spread < _SMALL_SPREAD) & (size < 1e9)
    first = np.maximum(np.floor(mean - 6 * spread - 6), least)[small]
    good = good[small]
    bad = bad[small]
    taken = taken[small]

    def next_over_last(
        step: int, first: np.ndarray, good: np.ndarray, bad: np.ndarray, taken: np.ndarray
    ) -> np.ndarray:
        k = first + step
        return (good - k) * (taken - k) / ((k + 1) * (bad - taken + k + 1))

    term = np.exp(_log_ways(good, first) + _log_ways(bad, taken - first) - _log_ways(good + bad, taken))
    quantile[small] = first + _by_summing(level[small], term, next_over_last, first, good, bad, taken)
    return quantile.astype(np.int64).clip(least, most)


def _log_ways(size: np.ndarray, count: np.ndarray) -> np.ndarray:
    return gammaln(size + 1) - gammaln(count + 1) - gammaln(size - count + 1)


def _by_summing(
    level: np.ndarray, term: np.ndarray, ratio: Callable[..., np.ndarray], *parameters: np.ndarray
) -> np.ndarray:
    """How many more terms it takes to reach the level. `ratio(step, *parameters)` leads from each term to the next."""
    steps = np.zeros(level.shape)
    rows = np.arange(level.size)
    for first in range(0, _MOST_TERMS, _TERMS_AT_ONCE):
        taken = np.zeros(rows.size, dtype=np.int8)
        for step in range(first, first + _TERMS_AT_ONCE):
            level = level - term
            going = (level > 0) & (term > 0)
            taken += going
            term = term * ratio(step, *parameters)
        steps[rows] = taken + float(first)
        left = np.flatnonzero(going)
        if not left.size:
            break
        rows = rows[left]
        level = level[left]
        term = term[left]
        parameters = tuple(x[left] for x in parameters)
    return steps


def poisson_quantile(level: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """The quantiles of many Poisson laws, as the limit of binomial ones."""
    trials = np.full(mean.shape, 10**15)
    return binomial_quantile(level, trials, np.minimum(mean / trials, 0.5))
