"""ArviZ's statistics of chains, safe to call from several threads."""

import numpy as np
from arviz_stats.base.array import BaseArray
from scipy.signal import fftconvolve


class _ChainStats(BaseArray):
    def autocov(self, ary: np.ndarray, axis: int = -1) -> np.ndarray:
        """ArviZ's own silences all warnings meanwhile, and another thread can then leave them silenced for good."""
        centred, length = ary - ary.mean(axis, keepdims=True), ary.shape[axis]
        lags = fftconvolve(centred, np.flip(centred, axis), axes=axis)
        return lags.take(np.arange(length - 1, 2 * length - 1), axis) / length


chain_stats = _ChainStats()
