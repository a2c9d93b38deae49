"""Posterior predictive checks: does the fit produce data like the real data?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import tested_time
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.severity import CLEAR_SHIFT, lateness
from bayes_srgm.verdicts import PREDICTIVE_CHECKS, share_verdict

_SURPRISING = 0.025
_MOST_INTERVALS = 100


class Replicates(NamedTuple):
    """The data as counts, with each replicate's expected and drawn counts, as draw by interval."""

    data: FaultCounts
    mean: np.ndarray
    counts: np.ndarray

    def coarsened(self) -> "Replicates":
        """The same in at most a hundred intervals."""
        data = self.data.binned(_MOST_INTERVALS)
        starts = np.searchsorted(self.data.edges, data.edges[:-1])
        return Replicates(data, *(np.add.reduceat(x, starts, axis=1) for x in (self.mean, self.counts)))


@dataclass(frozen=True)
class Check:
    """One predictive check: a statistic of the data, set against the same statistic of replicates."""

    name: str
    observed: float
    replicated: float
    """The statistic's median over replicates."""
    p_value: float
    """The share of replicates above the data, counting ties as half."""
    ok: bool
    verdict: str


def _check(name: str, observed: np.ndarray | np.integer, replicated: np.ndarray) -> Check:
    above = float(np.mean(replicated > observed) + np.mean(replicated == observed) / 2)
    outcomes = PREDICTIVE_CHECKS[name]
    is_high = above < _SURPRISING
    is_low = above > 1 - _SURPRISING
    if is_high:
        verdict = outcomes.high
    else:
        verdict = outcomes.low if is_low else outcomes.fine
    return Check(
        name, float(np.median(observed)), float(np.median(replicated)), above, not (is_high or is_low), verdict
    )


def _after(data: FaultCounts, share: float) -> np.ndarray:
    """Whether each interval ends after this share of the tested time."""
    return tested_by(data.idle, data.time) > share * tested_time(data)


def run_checks(replicates: Replicates) -> list[Check]:
    """The posterior predictive checks of scatter, of runs, and of the last stretch."""
    data, mean, counts = replicates

    def pearson(x: np.ndarray) -> np.ndarray:
        return ((x - mean) ** 2 / (mean + 1e-9)).mean(axis=1)

    def runs(x: np.ndarray) -> np.ndarray:
        return 1 + np.diff(x > mean).sum(axis=1)

    last = _after(data, 0.8)
    return [
        _check("dispersion", pearson(data.counts), pearson(counts)),
        _check("runs", runs(data.counts), runs(counts)),
        _check("last stretch", data.counts[last].sum(), counts[:, last].sum(axis=1)),
    ]


def check_frequencies(observed: np.ndarray, expected: np.ndarray, replicated: np.ndarray) -> Check:
    """The check of the faults found once, twice and so on, by the Freeman-Tukey statistic, which suits empty cells."""

    def distance(x: np.ndarray) -> np.ndarray:
        return ((np.sqrt(x) - np.sqrt(expected)) ** 2).sum(axis=1)

    return _check("times found", distance(observed), distance(replicated))


def run_prior_checks(replicates: Replicates) -> list[Check]:
    """The prior predictive checks, of the faults found and of their pace."""
    data, _, counts = replicates
    late = _after(data, 0.5)

    def late_share(x: np.ndarray) -> np.ndarray:
        return (x[..., late].sum(axis=-1) + 0.5) / (x.sum(axis=-1) + 1)

    return [
        _check("faults found", data.counts.sum(), counts.sum(axis=1)),
        _check("pace", late_share(data.counts), late_share(counts)),
    ]


def check_share(bugs: Bugs, classes: Sequence[str]) -> Check:
    """Whether these classes' faults came clearly earlier or later than the others, by the sum of their ranks."""
    among = bugs.among(classes)[np.argsort(bugs.reported, kind="stable")]
    shift = lateness(bugs, classes)
    earlier, later = (float(half.sum() / max(half.size, 1)) for half in np.array_split(among, 2))
    is_steady = abs(shift) <= CLEAR_SHIFT
    verdict = share_verdict(" or ".join(classes), earlier, later, is_steady=is_steady, is_rising=shift > 0)
    return Check("severity share", later, earlier, float(stats.norm.sf(shift)), is_steady, verdict)
