"""The future of the faults that only users meet, since no more of this testing would reach them.

They come in spells. With U(w) for the field model's mean by the time w after release, and k for its steadiness,

    G(w) ~ Gamma(shape = k U(w) / U(∞), rate = k),    N(w) ~ Poisson(c U(∞) G(w)),

where G is a gamma process. U is worked out for one reference count r₀ of recent faults. A draw whose own count is r at
the time of release has

    c = (r / r₀)^(1 + the effect of size),

of which a module takes its share of r. N is one path of a Poisson process for each draw, which is read at that mean.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_srgm.components.field import field_among
from bayes_srgm.curves.curve import Curve
from bayes_srgm.forecasting.paths import CountPaths, SimulatedPaths, Window
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.model.extra_faults import in_field
from bayes_srgm.numerics.interpolation import cumulative, interpolate_rows, inverse_interpolate_rows
from bayes_srgm.numerics.program import Arrays

_STRETCHES = 32
# Further stretches each double the path, for a release with more recent faults than the reference.
_DOUBLINGS = 16


class RecentCounts(NamedTuple):
    """The recent faults at each time of release, as draw by time."""

    of_module: np.ndarray
    of_release: np.ndarray


class FieldProcess:
    """The simulated future of the faults that testing does not reach, for each draw of one model.

    The modules of a release have the same `spell_rng`, and each has a `count_rng` of its own.
    """

    def __init__(
        self, curve: Curve, draws: Arrays, spell_rng: np.random.Generator, count_rng: np.random.Generator
    ) -> None:
        field = field_among(curve.components)
        assert field is not None
        self.field = field
        self._curve = curve
        self._draws = draws
        self._spell_rng = spell_rng
        self._count_rng = count_rng

    @cached_property
    def paths(self) -> SimulatedPaths:
        """The paths. Their first stretches each hold an equal share of the reference's faults, before the spells."""
        in_the_end = in_field(self._curve, self._draws, np.inf)
        shape = np.tile(in_the_end["steadiness"] / _STRETCHES, _STRETCHES)
        of_reference = in_the_end["unreached"] / _STRETCHES * self._spell_rng.gamma(shape, 1 / shape)
        beyond = of_reference.sum(axis=1, keepdims=True) * 2.0 ** np.arange(_DOUBLINGS)
        found = []
        uniform = []
        for mean in (of_reference, beyond):
            found.append(poisson(mean, self._count_rng))
            uniform.append(self._count_rng.random(mean.shape))
        counts = CountPaths(cumulative(np.hstack(found))[None], np.hstack(uniform))
        return SimulatedPaths(cumulative(np.hstack([of_reference, beyond])), counts, counts)

    def equivalent_testing(self, lifetime: float, recent: RecentCounts) -> np.ndarray:
        """The length of testing that would show as many of the curve's faults as a lifetime, as draw by time."""
        level = self.field.relative_level(self._draws, recent.of_release)
        return level * in_field(self._curve, self._draws, lifetime)["testing"]

    def in_use(self, lifetime: float, recent: RecentCounts) -> Window:
        """The part of each path that users meet in a lifetime, for each time of release."""
        in_lifetime = in_field(self._curve, self._draws, lifetime)["unreached"]
        in_all = in_field(self._curve, self._draws, np.inf)["unreached"]
        index = _STRETCHES * in_lifetime / np.maximum(in_all, 1e-300)
        of_reference = interpolate_rows(self.paths.expected, index.clip(0, _STRETCHES))
        level = self.field.relative_level(self._draws, recent.of_release)
        mean = of_reference * level * recent.of_module / self.field.reference_recent
        end = inverse_interpolate_rows(self.paths.expected, mean)
        return Window(self.paths, np.zeros_like(end), end)
