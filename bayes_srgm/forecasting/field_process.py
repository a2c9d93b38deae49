"""The future of the faults that only users meet, since no more of this testing would reach them.

They come in spells. With U(w) for the field model's mean by the time w after release, and k for its steadiness,

    G(w) ~ Gamma(shape = k U(w) / U(∞), rate = k),    N(w) ~ Poisson(U(∞) G(w)),

where G is a gamma process. The time of release plays no part.
"""

from functools import cached_property

import numpy as np

from bayes_srgm.curves.curve import Curve
from bayes_srgm.forecasting.paths import SimulatedPaths, Window
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.model.extra_faults import in_field
from bayes_srgm.numerics.program import Arrays

_STRETCHES = 32


class FieldProcess:
    """The simulated future of the faults that testing does not reach, for each draw of one model."""

    def __init__(self, curve: Curve, draws: Arrays, rng: np.random.Generator) -> None:
        self._curve = curve
        self._draws = draws
        self._rng = rng

    @cached_property
    def paths(self) -> SimulatedPaths:
        """The paths, in stretches that each hold an equal share of the faults expected, before the spells."""
        in_the_end = in_field(self._curve, self._draws, np.inf)
        shape = np.tile(in_the_end["steadiness"] / _STRETCHES, _STRETCHES)
        mean = in_the_end["unreached"] / _STRETCHES * self._rng.gamma(shape, 1 / shape)
        found = poisson(mean, self._rng)
        return SimulatedPaths.of(mean, found, found, self._rng)

    def equivalent_testing(self, lifetime: float) -> np.ndarray:
        """A column of draws: the length of testing that would show as many of the curve's faults as a lifetime."""
        return in_field(self._curve, self._draws, lifetime)["testing"]

    def in_use(self, lifetime: float, releases: int) -> Window:
        """The part of each path from release until retirement, repeated for so many times of release."""
        in_lifetime = in_field(self._curve, self._draws, lifetime)["unreached"]
        in_all = in_field(self._curve, self._draws, np.inf)["unreached"]
        index = _STRETCHES * in_lifetime / np.maximum(in_all, 1e-300)
        end = np.tile(index.clip(0, _STRETCHES), releases)
        return Window(self.paths, np.zeros_like(end), end)
