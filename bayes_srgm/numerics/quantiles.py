"""Quantiles of many laws of counts at once."""

from collections.abc import Callable

import numpy as np
from scipy import stats

_SMALL_MEAN = 60
_SMALL_SPREAD = 10


def binomial_quantile(level: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """SciPy's search is slow on the many small sizes, and can stall on huge ones, where the normal law is as good."""
    mirrored = chance > 0.5
    level, chance = np.where(mirrored, 1 - level, level), np.where(mirrored, 1 - chance, chance)
    mean, quantile = size * chance, np.zeros(size.shape)
    small, huge = mean < _SMALL_MEAN, size >= 1e7
    trials, odds = size[small], chance[small] / (1 - chance[small])
    none = np.exp(trials * np.log1p(-chance[small]))
    quantile[small] = _by_summing(level[small], none, lambda k, rows: odds[rows] * (trials[rows] - k) / (k + 1))
    if (rows := ~small & ~huge).any():
        quantile[rows] = stats.binom.ppf(level[rows], size[rows], chance[rows])
    if (rows := ~small & huge).any():
        quantile[rows] = np.round(mean[rows] + np.sqrt(mean[rows] * (1 - chance[rows])) * stats.norm.ppf(level[rows]))
    quantile = quantile.clip(0, size).astype(np.int64)
    return np.where(mirrored, size - quantile, quantile)


def hypergeometric_quantile(level: np.ndarray, good: np.ndarray, bad: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Of the good ones among those taken. SciPy's search takes one law at a time. A wide law is taken as normal."""
    least, most, size = np.maximum(taken - bad, 0), np.minimum(taken, good), good + bad
    mean = taken * (good / size)
    spread = np.sqrt(mean * (bad / size) * (size - taken) / np.maximum(size - 1, 1))
    quantile = np.round(mean + spread * stats.norm.ppf(level))
    # Beyond a thousand million, rounding spoils the first term.
    small = (spread < _SMALL_SPREAD) & (size < 1e9)
    first = np.maximum(np.floor(mean - 6 * spread - 6), least)[small]
    good, bad, taken = good[small], bad[small], taken[small]

    def next_over_last(step: int, rows: np.ndarray) -> np.ndarray:
        k = first[rows] + step
        return (good[rows] - k) * (taken[rows] - k) / ((k + 1) * (bad[rows] - taken[rows] + k + 1))

    term = np.exp(stats.hypergeom.logpmf(first, good + bad, good, taken))
    quantile[small] = first + _by_summing(level[small], term, next_over_last)
    return quantile.astype(np.int64).clip(least, most)


def _by_summing(level: np.ndarray, term: np.ndarray, ratio: Callable[[int, np.ndarray], np.ndarray]) -> np.ndarray:
    """How many more terms it takes to reach the level. `ratio` leads from each term of some rows to their next."""
    steps, rows = np.zeros(level.shape), np.arange(level.size)
    for step in range(4 * _SMALL_MEAN):
        level = level - term
        going = (level > 0) & (term > 0)
        rows, level, term = rows[going], level[going], term[going]
        if not rows.size:
            break
        steps[rows] += 1
        term = term * ratio(step, rows)
    return steps


def poisson_quantile(level: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """As the limit of many trials. From a mean of 60, it is the normal law's."""
    trials = np.full(mean.shape, 10**15)
    return binomial_quantile(level, trials, np.minimum(mean / trials, 0.5))
