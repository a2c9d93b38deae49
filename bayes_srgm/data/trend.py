"""What the data says with no model: the Laplace test of trend, and the recent rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import exposure_by, on_axis, on_tested_time, working_time
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.severity import CLEAR_SHIFT, lateness

GROWTH = -1.645
RECENT_SHARE = 0.4
"""Of a quarter, 40% and a half, the best stretch by which to check a release: see benchmarks.replay."""


def laplace(data: Data) -> pd.Series:
    r"""The Laplace test of trend. Below -1.645, faults are clearly coming more slowly.

    For :math:`n` faults at the times :math:`t_i`, observed until :math:`T`, the factor is

    .. math:: \frac{\sum t_i - n T / 2}{T \sqrt{n / 12}}

    With counts, each fault lies at the middle of its interval, and the variance allows for that.

    Idle time does not count, and a quiet day of the week counts for less than the others.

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
            times = data.time
            found = data.cumulative
            ends = working_time(data, data.time)
            lengths = np.diff(ends, prepend=0)
            total = (data.counts * (ends - lengths / 2)).cumsum()
            variance = (ends**3 - (lengths**3).cumsum()) / (12 * ends)
            variance[(lengths > 0).cumsum() < 2] = np.nan
        else:
            # A series that stops at a failure has one free time fewer.
            size = data.total + (data.end > data.times[-1])
            times = ends = np.append(data.times, data.end)[:size]
            found = np.arange(size)
            total = np.append(0, data.times.cumsum())[:size]
            variance = ends**2 / 12
        factor = (total - found * ends / 2) / np.sqrt(found * variance)
    return pd.Series(factor, pd.Index(times, name="time"), name="laplace")


def shows_growth(data: Data) -> bool:
    """Whether faults are clearly coming more slowly, by the Laplace test with exposure as the clock.

    It may hold over all the data or, as after an S-shaped start, over its second half.
    """
    counts = data if isinstance(data, FaultCounts) else data.binned(100)
    counts = on_axis(counts, exposure_by(counts, counts.time))
    half = len(counts) // 2
    later = FaultCounts(counts.counts[half:], counts.time[half:] - counts.edges[half])
    return any(laplace(part).iloc[-1] < GROWTH for part in (counts, later))


class RecentFaults(NamedTuple):
    """The faults of the last part of testing."""

    faults: float
    span: float
    """Their exposure."""

    @property
    def rate(self) -> float:
        """The faults for each unit of exposure."""
        return self.faults / self.span


def found_by(data: Data, times: ArrayLike) -> np.ndarray:
    """Cumulative faults. Within an interval, they are taken to come evenly."""
    if isinstance(data, FaultCounts):
        return np.interp(np.asarray(times, dtype=float), data.edges, np.append(0, data.cumulative))
    return np.searchsorted(data.times, np.asarray(times, dtype=float), side="right")


def recent_rate(data: Data, share: float = RECENT_SHARE) -> RecentFaults:
    """The faults in the last `share` of the tested time. The rate is that of testing as hard as it has lately been."""
    tested = on_tested_time(data)
    faults = float(data.total - found_by(tested, (1 - share) * tested.end))
    times = np.unique(np.concatenate([[0, data.end], np.ravel(data.idle).clip(max=data.end)]))
    start = np.interp((1 - share) * tested.end, tested_by(data.idle, times), times)
    before, now = exposure_by(data, [start, data.end])
    return RecentFaults(faults, max(float(now - before), 1e-9 * data.end))


class FaultsWithoutGrowth(NamedTuple):
    """A kind of fault that is not clearly coming more slowly: its data, and the words that name it."""

    data: Data
    words: str = "faults"


def without_growth(data: Data, classes: Sequence[str] | None) -> list[FaultsWithoutGrowth]:
    """The kinds of fault, among the classes asked about, that are not clearly coming more slowly.

    A class has too few faults to show much, so it shares in the growth of the whole unless it is gaining on it.
    """
    bugs = data.bugs
    in_all = shows_growth(data)
    if not (bugs and bugs.classes) or not (in_all or (classes and len(classes) < len(bugs.classes))):
        return [] if in_all else [FaultsWithoutGrowth(data)]
    suspects = [name for name in classes or bugs.classes if not in_all or lateness(bugs, [name]) > CLEAR_SHIFT]
    lagging = [name for name in suspects if not shows_growth(data.of_severity(name))]
    if lagging:
        return [FaultsWithoutGrowth(data.of_severity(lagging), f"{' and '.join(lagging)} faults")]
    return []
