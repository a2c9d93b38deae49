"""ArviZ's statistics of chains, fast and safe to call from several threads."""

from functools import lru_cache

import numpy as np
from arviz_stats.base.array import BaseArray
from scipy import fft
from scipy.special import ndtri


def _autocovariance(values: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    size = values.shape[-1]
    length = fft.next_fast_len(2 * size)
    power = np.abs(fft.rfft(values - values.mean(axis=-1, keepdims=True), length)) ** 2
    return fft.irfft(power, length)[..., :size] / size


class _ChainStats(BaseArray):
    """ArviZ's statistics of arrays, with an autocovariance that leaves the warning filters alone."""

    def autocov(self, ary: np.ndarray, axis: int = -1) -> np.ndarray:
        """ArviZ's own silences all warnings meanwhile, and another thread can then leave them silenced for good."""
        return np.moveaxis(_autocovariance(np.moveaxis(ary, axis, -1)), -1, axis)


chain_stats = _ChainStats()


@lru_cache(maxsize=8)
def _score_by_rank(size: int) -> np.ndarray:
    """For the ranks 1, 1.5, 2 and so on."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def normal_scores(values: np.ndarray) -> np.ndarray:
    """ArviZ's rank normalisation, for each quantity on the first axis. SciPy's ranks take a stable, slower sort."""
    rows = values.reshape(len(values), -1)
    size = rows.shape[1]
    order = (rows.argsort(axis=1) + np.arange(0, rows.size, size)[:, None]).ravel()
    is_new = np.diff(rows.take(order), prepend=np.nan) != 0
    is_new[::size] = True
    firsts = np.flatnonzero(is_new)
    ties = np.diff(firsts, append=rows.size)
    scores = np.empty(rows.size)
    scores[order] = _score_by_rank(size)[2 * (firsts % size) + ties - 1].repeat(ties)
    return np.where(np.isnan(values), np.nan, scores.reshape(values.shape))


def _halves(values: np.ndarray) -> np.ndarray:
    """Each chain as two."""
    half = values.shape[-1] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=-2, dtype=float)


def split_r_hat(values: np.ndarray) -> np.ndarray:
    """ArviZ's split R-hat, for many quantities at once. The last two axes are chain and draw."""
    halves = _halves(values)
    within = halves.var(axis=-1, ddof=1).mean(axis=-1)
    between = halves.mean(axis=-1).var(axis=-1, ddof=1)
    return np.sqrt(between / within + 1 - 1 / halves.shape[-1])


def effective_sizes(values: np.ndarray) -> np.ndarray:
    """ArviZ's effective size of a mean, for many quantities at once. The last two axes are chain and draw.

    ArviZ loops over quantities and lags in Python, which took a fifth as long as a whole fit.
    """
    halves = _halves(values)
    half = values.shape[-1] // 2
    size = halves.shape[-2] * half
    means = halves.mean(axis=-1, keepdims=True)
    covariance = _autocovariance(halves).mean(axis=-2)
    variance = covariance[..., :1] + means.var(axis=-2, ddof=1)
    with np.errstate(all="ignore"):
        correlation = 1 - (covariance[..., :1] * half / (half - 1) - covariance) / variance
    correlation[..., 0] = 1
    # Geyer's sequence: sums of two lags count while they are positive, and may not rise.
    pairs = correlation[..., : 2 * max((half - 1) // 2, 1)].reshape(*values.shape[:-2], -1, 2)
    sums = pairs.sum(axis=-1)
    counted = np.logical_and.accumulate(sums > 0, axis=-1)
    counted[..., -1] = False
    first_left_out = counted.sum(axis=-1, keepdims=True)
    even, its_sum = (np.take_along_axis(x, first_left_out, axis=-1)[..., 0] for x in (pairs[..., 0], sums))
    time = 2 * np.sum(np.minimum.accumulate(sums, axis=-1), axis=-1, where=counted) - 1
    time += np.where((even > 0) | (its_sum >= 0), even, 0)
    return np.where(variance[..., 0] > 1e-20, size / np.maximum(time, 1 / np.log10(size)), size)
