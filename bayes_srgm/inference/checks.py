"""Posterior predictive checks: does the fit produce data like the real data?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.classes import CLEAR_SHIFT, lateness
from bayes_srgm.data.exposure import tested_time
from bayes_srgm.data.faults import FaultCounts
from bayes_srgm.data.idle import tested_by
from bayes_srgm.wording import percent

_SURPRISING = 0.025
_MOST_INTERVALS = 100


class Replicates(NamedTuple):
    """`mean` and `counts` are draw by interval."""

    data: FaultCounts
    mean: np.ndarray
    counts: np.ndarray

    def coarsened(self) -> "Replicates":
        data = self.data.binned(_MOST_INTERVALS)
        starts = np.searchsorted(self.data.edges, data.edges[:-1])
        return Replicates(data, *(np.add.reduceat(x, starts, axis=1) for x in (self.mean, self.counts)))


@dataclass(frozen=True)
class Check:
    name: str
    observed: float
    replicated: float
    """The statistic's median over replicates."""
    p_value: float
    """The share of replicates above the data, counting ties as half."""
    ok: bool
    verdict: str


def _check(
    name: str, observed: np.ndarray | np.integer, replicated: np.ndarray, low: str, fine: str, high: str
) -> Check:
    above = float(np.mean(replicated > observed) + np.mean(replicated == observed) / 2)
    verdict = high if above < _SURPRISING else low if above > 1 - _SURPRISING else fine
    return Check(name, float(np.median(observed)), float(np.median(replicated)), above, verdict == fine, verdict)


def _after(data: FaultCounts, share: float) -> np.ndarray:
    """Whether each interval ends after this share of the tested time."""
    return tested_by(data.idle, data.time) > share * tested_time(data)


def run_checks(replicates: Replicates) -> list[Check]:
    data, mean, counts = replicates

    def pearson(x: np.ndarray) -> np.ndarray:
        return ((x - mean) ** 2 / (mean + 1e-9)).mean(axis=1)

    def runs(x: np.ndarray) -> np.ndarray:
        return 1 + np.diff(x > mean).sum(axis=1)

    last = _after(data, 0.8)
    return [
        _check(
            "dispersion",
            pearson(data.counts),
            pearson(counts),
            "The counts are smoother than the model expects, so its intervals may be too wide.",
            "The counts scatter about as much as the model expects.",
            "The counts scatter more than the model allows, so its intervals are too narrow.",
        ),
        _check(
            "runs",
            runs(data.counts),
            runs(counts),
            "The counts stay above or below the curve for longer than the model allows.",
            "Spells above and below the curve are as long as the model expects.",
            "The counts cross the curve more often than the model expects.",
        ),
        _check(
            "last stretch",
            data.counts[last].sum(),
            counts[:, last].sum(axis=1),
            "The last fifth of testing found fewer faults than the model expects, so forecasts may run high.",
            "The last fifth of testing found about as many faults as the model expects.",
            "The last fifth of testing found more faults than the model expects, so forecasts may run low.",
        ),
    ]


def check_frequencies(observed: np.ndarray, expected: np.ndarray, replicated: np.ndarray) -> Check:
    """By the Freeman-Tukey statistic, which empty cells do not upset."""

    def distance(x: np.ndarray) -> np.ndarray:
        return ((np.sqrt(x) - np.sqrt(expected)) ** 2).sum(axis=1)

    what = "The numbers of faults found once, twice and so on are"
    return _check(
        "times found",
        distance(observed),
        distance(replicated),
        f"{what} closer to the model's than chance would leave them.",
        f"{what} about as the model expects.",
        f"{what} not as the model expects, so the faults' ease may not be spread as it assumes.",
    )


def run_prior_checks(replicates: Replicates) -> list[Check]:
    """Would the priors alone have produced data like this?"""
    data, _, counts = replicates
    late = _after(data, 0.5)

    def late_share(x: np.ndarray) -> np.ndarray:
        return (x[..., late].sum(axis=-1) + 0.5) / (x.sum(axis=-1) + 1)

    return [
        _check(
            "faults found",
            data.counts.sum(),
            counts.sum(axis=1),
            "Testing found fewer faults than the priors expect by now.",
            "Testing found about as many faults as the priors expect by now.",
            "Testing found more faults than the priors expect by now.",
        ),
        _check(
            "pace",
            late_share(data.counts),
            late_share(counts),
            "The faults died away sooner than the priors expect.",
            "The faults died away at a pace that the priors allow.",
            "The faults died away more slowly than the priors expect.",
        ),
    ]


def check_share(bugs: Bugs, classes: Sequence[str]) -> Check:
    """Whether these classes' faults came clearly earlier or later than the others, by the sum of their ranks."""
    among, shift = bugs.among(classes)[np.argsort(bugs.reported, kind="stable")], lateness(bugs, classes)
    earlier, later = (float(half.sum() / max(half.size, 1)) for half in np.array_split(among, 2))
    p_value, steady, names = float(stats.norm.sf(shift)), abs(shift) <= CLEAR_SHIFT, " or ".join(classes)
    shares = f"{percent(earlier)} of the earlier half of the faults, and {percent(later)} of the later"
    changing = (
        f"The share that is {names} has been changing: {shares}. Forecasts follow its recent level but not its "
        f"trend, so they may run {'low' if shift > 0 else 'high'}."
    )
    verdict = f"The share that is {names} shows no clear change: {shares}." if steady else changing
    return Check("severity share", later, earlier, p_value, steady, verdict)
