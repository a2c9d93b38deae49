"""A second wave of faults, as when testing reaches new ground after a lull. No growth curve foresees one.

Its chance, size and shape were chosen on some test phases and confirmed on others: see benchmarks.chances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import recent_rate
from bayes_srgm.forecasting.paths import Tally
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.forecasting.projection import between, cumulative
from bayes_srgm.laws.ahead import poisson

_CHANCE = 0.5
# When its faults come, in units of the time tested so far: the rate builds up for a half, and then dies away.
_ARRIVAL = stats.gamma(2, scale=0.5)
_STRETCHES = 32


def _mean_size(data: Data) -> float:
    """What the recent rate would find in as long again as testing has run."""
    faults, span = recent_rate(data)
    last_fault = data.event_times[np.argmax(data.cumulative)]
    # One fault is added, since a few quiet intervals prove little. It fades, so that a long silence can end the test.
    return float((faults + min(last_fault / (data.end - span), 1)) / span * data.end)


def simulate_wave(data: Data, count: int, rng: np.random.Generator) -> Tally:
    size = (rng.random(count) < _CHANCE) * rng.exponential(_mean_size(data), count)
    mean = np.tile(size[:, None] / _STRETCHES, _STRETCHES)
    found = cumulative(poisson(mean, rng))
    return Tally(cumulative(mean), found, found, rng.random(mean.shape))


@dataclass(frozen=True)
class Wave:
    """Each draw's wave under a plan. Arrays are draw by time, and each stretch of the tally is an equal share."""

    tally: Tally
    plan: Plan

    def _place(self, times: np.ndarray, then: float = 0.0) -> np.ndarray:
        """After testing until `times`, and `then` so much use."""
        share = _ARRIVAL.cdf((self.plan.usual_time(times) + then) / self.plan.data.end)
        return np.tile(_STRETCHES * share, (len(self.tally.found), 1))

    def found(self, times: np.ndarray) -> np.ndarray:
        return self.tally.count(self.tally.found, self._place(times))

    def expected(self, times: np.ndarray, then: float = 0.0) -> np.ndarray:
        return between(self.tally.expected, self._place(times, then))

    def escaping(self, times: np.ndarray, lifetime: float) -> np.ndarray:
        return self.tally.found_between(self._place(times), self._place(times, lifetime))

    def expected_escaping(self, times: np.ndarray, lifetime: float) -> np.ndarray:
        return self.expected(times, lifetime) - self.expected(times)
