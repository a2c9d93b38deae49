"""ArviZ's statistics of chains, safe to call from several threads."""

import numpy as np
from arviz_stats.base.array import BaseArray
from scipy import fft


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
