"""How often the faults were found: what a fit expects of that, and the classic estimates of the total from it."""

import numpy as np
from scipy.special import ndtri

from bayes_srgm.data.detections import frequencies
from bayes_srgm.inference.sampling import thinned
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.laws.rediscovery import faults_by_ease, hazards_by_ease
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays

BY_OVERLAP = ("chao", "jackknife", "jackknife-2")
_MOST_DRAWS = 1000
_MOST_WORK = 2_000_000


def replicated_frequencies(
    spec: Specification, draws: Arrays, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The faults expected to be found once, twice and so on, and replicates of them, as draw by times found."""
    instances = len(spec.data)
    draws = thinned(draws, int(np.clip(_MOST_WORK // instances**2, 100, _MOST_DRAWS)))
    faults, hazards = Evaluator(spec).values(draws, faults_by_ease, hazards_by_ease)
    by_times = np.zeros((instances + 1, *faults.shape))
    by_times[0] = faults
    for i in range(instances):
        found = by_times[: i + 1] * -np.expm1(-hazards[:, i])
        by_times[: i + 1] -= found
        by_times[1 : i + 2] += found
    expected = by_times[1:].sum(axis=2).T
    return expected, poisson(expected, rng)


def unseen_by_overlap(matrix: np.ndarray, method: str) -> tuple[float, float]:
    """The faults not found, and the variance of that: by Chao (1987), or Burnham and Overton's jackknife (1978)."""
    found, k = matrix.shape
    once, twice = map(float, frequencies(matrix)[:2])
    share = (k - 1) / k
    if method != "chao":
        first, second = (share, 0.0) if method == "jackknife" else ((2 * k - 3) / k, -((k - 2) ** 2) / (k * (k - 1)))
        return first * once + second * twice, first * (1 + first) * once + second * (1 + second) * twice
    if twice:
        ratio = once / twice
        return share * once * ratio / 2, twice * (share * ratio**2 / 2 + share**2 * (ratio**3 + ratio**4 / 4))
    unseen = share * once * (once - 1) / 2
    return unseen, unseen + share**2 * once * ((2 * once - 1) ** 2 - once**3 / (found + unseen)) / 4


def log_deviation(unseen: float, variance: float) -> float:
    """The deviation of the log-normal law by which Chao keeps an interval above the faults found."""
    if unseen > 0:
        return float(np.sqrt(np.log1p(max(variance, 0) / unseen**2)))
    return 0.0


def unseen_interval(unseen: float, variance: float, prob: float) -> np.ndarray:
    """Chao's log-normal interval of the faults that were not found."""
    return max(unseen, 0) * np.exp(np.array([-1, 1]) * ndtri((1 + prob) / 2) * log_deviation(unseen, variance))
