"""The future of the faults that lie beyond the curve, such as those of a second wave.

They are a Poisson process in further exposure x, which is in multiples of the time tested so far:

    N(x) ~ Poisson(Λ(x)),

where Λ is the sum of the components' `extra_future_faults`. Testing and use after release both add to x.
"""

from functools import cached_property

import numpy as np

from bayes_srgm.curves.curve import Curve
from bayes_srgm.forecasting.paths import Position, SimulatedPaths, Window
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.model.extra_faults import expected_extra_faults
from bayes_srgm.numerics.program import Arrays

_STRETCHES = 32


class ExtraProcess:
    """The simulated future of the faults beyond the curve, for each draw of one model."""

    def __init__(self, curve: Curve, draws: Arrays, rng: np.random.Generator) -> None:
        self._curve = curve
        self._draws = draws
        self._rng = rng

    @cached_property
    def paths(self) -> SimulatedPaths:
        """The paths, in stretches that each hold an equal share of the faults expected."""
        mean = np.tile(expected_extra_faults(self._curve, self._draws) / _STRETCHES, _STRETCHES)
        found = poisson(mean, self._rng)
        return SimulatedPaths.of(mean, found, found, self._rng)

    def after(self, exposure: np.ndarray) -> Position:
        """How far along its path each draw is after this much more exposure."""
        in_all = np.maximum(self.paths.expected[:, -1:], 1e-300)
        index = _STRETCHES * expected_extra_faults(self._curve, self._draws, exposure) / in_all
        return Position(self.paths, index.clip(0, _STRETCHES))

    def in_use(self, tested: np.ndarray, used: np.ndarray | float) -> Window:
        """The part of each path from a release after the exposure `tested`, until `used` more has gone by."""
        exposures = np.hstack(np.broadcast_arrays(tested, tested + used))
        start, end = np.hsplit(self.after(exposures).point, 2)
        return Window(self.paths, start, end)
