"""Binomial quantiles of many laws at once."""

import numpy as np
from scipy import stats

_SMALL_MEAN = 60


def binomial_quantile(level: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """SciPy's search is slow on the many small sizes, and can stall on huge ones, where the normal law is as good."""
    mirrored = chance > 0.5
    level, chance = np.where(mirrored, 1 - level, level), np.where(mirrored, 1 - chance, chance)
    mean, quantile = size * chance, np.zeros(size.shape)
    small, huge = mean < _SMALL_MEAN, size >= 1e7
    quantile[small] = _by_summing(level[small], size[small], chance[small])
    if (rows := ~small & ~huge).any():
        quantile[rows] = stats.binom.ppf(level[rows], size[rows], chance[rows])
    if (rows := ~small & huge).any():
        quantile[rows] = np.round(mean[rows] + np.sqrt(mean[rows] * (1 - chance[rows])) * stats.norm.ppf(level[rows]))
    quantile = quantile.clip(0, size).astype(np.int64)
    return np.where(mirrored, size - quantile, quantile)


def _by_summing(level: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    quantile, rows = np.zeros(size.shape), np.arange(size.size)
    term, odds = np.exp(size * np.log1p(-chance)), chance / (1 - chance)
    for count in range(1, 4 * _SMALL_MEAN):
        level = level - term
        going = level > 0
        rows, level, term, size, odds = rows[going], level[going], term[going], size[going], odds[going]
        if not rows.size:
            break
        quantile[rows] = count
        term = term * odds * (size - count + 1) / count
    return quantile


def poisson_quantile(level: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """As the limit of many trials. From a mean of 60, it is the normal law's."""
    trials = np.full(mean.shape, 10**15)
    return binomial_quantile(level, trials, np.minimum(mean / trials, 0.5))
