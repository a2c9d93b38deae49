"""Spans of time in which nobody tested."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

type Spans = tuple[tuple[float, float], ...]
"""Each has a start and an end on the data's axis. They are in order, and do not touch."""

type Idle = str | float | Iterable[Any]
"""As users write them: a day or an interval, "first..last", a pair, or a list of any of these."""


def joined(spans: Iterable[tuple[float, float]]) -> Spans:
    """Some spans in order, with those that touch or overlap made one."""
    found: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1] + 1e-9:
            found[-1] = (found[-1][0], float(max(found[-1][1], end)))
        else:
            found.append((float(start), float(end)))
    return tuple(found)


def tested_by(idle: Spans, times: ArrayLike) -> np.ndarray:
    """The time since the start, less the idle time. It is the clock on which every model runs."""
    times = np.asarray(times, dtype=float)
    if not idle:
        return times
    lost = np.append(0, np.cumsum([end - start for start, end in idle]))
    return (times - np.interp(times, np.ravel(idle), lost.repeat(2)[1:-1])).round(10)


def first_and_last(idle: Idle) -> list[tuple[Any, Any]]:
    """The two ends of each span that a user named."""
    ends = []
    for span in idle if isinstance(idle, Iterable) and not isinstance(idle, str) else [idle]:
        if isinstance(span, str):
            span = [part.strip() for part in span.split("..", 1)]
        ends.append((span[0], span[-1]) if isinstance(span, list | tuple) else (span, span))
    return ends
