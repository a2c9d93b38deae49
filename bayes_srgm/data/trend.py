"""The Laplace test of trend. Below -1.645, faults are coming more slowly at the 5% level."""

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import Data, FaultCounts, require_data

GROWTH = -1.645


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
