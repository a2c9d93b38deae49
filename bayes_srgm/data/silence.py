"""Whether the faults stopped abruptly. A stale file or an end to testing looks like that, and reliability does not.

At each moment, the last hundred faults before it are given the rate a exp(-b t), with b ≥ 0. If that decay had gone
on, the later count would be negative binomial for each b. A silence is abrupt if under a tenth of the faults so
expected came, and so few had a chance of under one in a thousand. Counts that scatter more than Poisson's weigh less.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, softmax

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.counts import FaultCounts, typical_length
from bayes_srgm.data.exposure import exposure_by
from bayes_srgm.data.faults import Data
from bayes_srgm.doubts import Doubt, doubts_among
from bayes_srgm.wording import option, plural

_CHANCE = 0.001
_SHARE_THAT_CAME = 0.1
_FAULTS_BEFORE = 100
_INTERVALS_BEFORE = 4
_LEAST_FAULTS = 10
_DECAYS = np.linspace(1e-6, 8, 81)[:, None]
"""The values of b, each as the fall in the log of the rate over the stretch before the silence."""


class Silence(NamedTuple):
    """A last stretch with far fewer faults than the trend before it foretold."""

    chance: float
    start: float
    came: int
    expected: float


def doubts_of(data: Data) -> tuple[Doubt, ...]:
    """The doubts that were raised in reading the data, and that of an abrupt silence."""
    doubts = doubts_among(data.about.warnings)
    silence = abrupt_silence(data)
    if silence is None or any(doubt.name == "silence" for doubt in doubts):
        return doubts
    return (*doubts, doubt_of_silence(silence, data, "fault"))


def doubt_of_silence(silence: Silence, data: Data, noun: str) -> Doubt:
    """The doubt that a silence raises. `noun` is what the data counts."""
    seen = (
        f"The {noun}s stop abruptly after {data.moment_in_words(silence.start)}: {plural(silence.came, noun)} came in "
        f"the last {data.span_in_words(data.end - silence.start)}, where the trend until then points to about "
        f"{silence.expected:,.0f}. An old file, or an end to testing or to reporting, looks like that."
    )
    if data.about.calendar:
        remedy = (
            f"Export the bugs again. If testing stopped, give its last day with {option('end')}, or name the break "
            f"with {option('idle')}."
        )
    else:
        remedy = "Check the last rows, and leave out any in which nobody tested."
    return Doubt("silence", seen, remedy)


def abrupt_silence(data: Data) -> Silence | None:
    """The least likely last stretch of the data, if it is an abrupt silence."""
    if data.detections is not None:  # testers come in no order of time
        return None
    series = data if isinstance(data, FaultCounts) else data.binned(100)
    clock = np.append(0, exposure_by(series, series.time))
    ran = np.flatnonzero(np.diff(clock) > 1e-9 * clock[-1])
    edges = np.append(0, clock[ran + 1])
    found = np.append(0, series.cumulative[ran])
    found[-1] = series.total
    shortest = _shortest_silence(series, edges)
    silences = []
    for cut in range(1, ran.size):
        first = np.searchsorted(found, found[cut] - _FAULTS_BEFORE, side="right") - 1
        first = max(min(first, cut - _INTERVALS_BEFORE), 0)
        before = found[cut] - found[first]
        came = int(found[-1] - found[cut])
        length = edges[-1] - edges[cut]
        span = edges[cut] - edges[first]
        if found[cut] == found[cut - 1] or before < _LEAST_FAULTS or length < shortest:
            continue
        if came > _SHARE_THAT_CAME * before * length / span:  # not even a steady rate would make it a silence
            continue
        bounds = (edges[first : cut + 1] - edges[first]) / span
        chance, expected = _against_the_trend(np.diff(found[first : cut + 1]), bounds, length / span, came)
        if chance < _CHANCE and came <= _SHARE_THAT_CAME * expected:
            silences.append(Silence(chance, float(series.time[ran[cut - 1]]), came, expected))
    return min(silences, default=None)


def _shortest_silence(series: FaultCounts, edges: np.ndarray) -> float:
    """A tenth of the data, or two weeks if that is less; and at least two intervals."""
    length = edges[-1] / 10
    if series.about.unit in PERIOD_DAYS:
        length = min(length, 14 / PERIOD_DAYS[series.about.unit])
    return max(length, 2 * typical_length(edges)) * (1 - 1e-6)


def _against_the_trend(counts: np.ndarray, bounds: np.ndarray, length: float, came: int) -> tuple[float, float]:
    """The chance of at most `came` faults in a further `length`, and the number expected. `bounds` run from 0 to 1."""
    total = counts.sum()
    in_all = -np.expm1(-_DECAYS)
    shares = np.exp(-_DECAYS * bounds[:-1]) * -np.expm1(-_DECAYS * np.diff(bounds)) / in_all
    later_over_before = (np.exp(-_DECAYS) * -np.expm1(-_DECAYS * length) / in_all)[:, 0]
    log_likelihood = np.log(shares) @ counts
    likeliest = log_likelihood.argmax()
    means = total * shares[likeliest]
    dispersion = max(np.sum((counts - means) ** 2 / means) / max(counts.size - 2, 1), 1.0)
    chances = betainc(total / dispersion, came / dispersion + 1, 1 / (1 + later_over_before))
    return float(softmax(log_likelihood / dispersion) @ chances), float(total * later_over_before[likeliest])
