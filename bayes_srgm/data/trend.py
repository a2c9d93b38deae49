"""What the data says with no model: the Laplace test of trend, and the recent rate."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.faults import Data, FaultCounts, require_data

GROWTH = -1.645
RECENT_SHARE = 0.4
"""Of a quarter, 40% and a half, the best stretch by which to check a release: see benchmarks.replay."""


def laplace(data: Data) -> pd.Series:
    """The Laplace test of trend. Below -1.645, faults are clearly coming more slowly.

    Parameters
    ----------
    data
        Counts per interval, or failure times.

    Returns
    -------
    pandas.Series
        The factor after each interval or failure, and at the end of observation.
    """
    require_data(data)
    with np.errstate(all="ignore"):
        if isinstance(data, FaultCounts):
            # Under a constant rate, a fault's interval is drawn in proportion to its length.
            ends, found, middles = data.time, data.cumulative, data.time - data.lengths / 2
            total = (data.counts * middles).cumsum()
            variance = (ends**3 - (data.lengths**3).cumsum()) / (12 * ends)
            variance[0] = np.nan
        else:
            # A series that stops at a failure has one free time fewer.
            size = data.total + (data.end > data.times[-1])
            ends, found = np.append(data.times, data.end)[:size], np.arange(size)
            total, variance = np.append(0, data.times.cumsum())[:size], ends**2 / 12
        factor = (total - found * ends / 2) / np.sqrt(found * variance)
    return pd.Series(factor, pd.Index(ends, name="time"), name="laplace")


def shows_growth(data: Data) -> bool:
    """Over all the data or, as after an S-shaped start, over its second half. Effort is the clock if known."""
    counts = data if isinstance(data, FaultCounts) else data.binned(100)
    counts = counts if counts.effort is None else counts.by_effort()
    half = len(counts) // 2
    later = FaultCounts(counts.counts[half:], counts.time[half:] - counts.edges[half])
    return any(laplace(part).iloc[-1] < GROWTH for part in (counts, later))


class Recent(NamedTuple):
    faults: float
    span: float

    @property
    def rate(self) -> float:
        return self.faults / self.span


def found_by(data: Data, times: ArrayLike) -> np.ndarray:
    """Cumulative faults. Within an interval, they are taken to come evenly."""
    if isinstance(data, FaultCounts):
        return np.interp(np.asarray(times, dtype=float), data.edges, np.append(0, data.cumulative))
    return np.searchsorted(data.times, np.asarray(times, dtype=float), side="right")


def recent_rate(data: Data, share: float = RECENT_SHARE) -> Recent:
    """The faults in the last `share` of the time."""
    return Recent(float(data.total - found_by(data, (1 - share) * data.end)), share * data.end)
