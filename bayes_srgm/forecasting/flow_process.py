"""The future of a project's whole flow of bugs, which no release interrupts.

It is one Poisson process for each draw, at the steady rate that `Flow` gives. What is reported by a time, and what
follows a release at that time, are read from the same path.
"""

from functools import cached_property

import numpy as np

from bayes_srgm.components.field import flow_among
from bayes_srgm.curves.curve import Curve
from bayes_srgm.forecasting.paths import Position, SimulatedPaths, Window
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.model.extra_faults import in_field
from bayes_srgm.numerics.program import Arrays

# The times from now at which its stretches end, in half-years: each week at first, and then ever further apart.
_KNOTS = np.append(np.arange(26) / 26, np.geomspace(1, 1e4, 41))


class FlowProcess:
    """The simulated flow of bugs, for each draw of one model. `recent` is a column of each draw's recent faults."""

    def __init__(self, curve: Curve, draws: Arrays, recent: np.ndarray, rng: np.random.Generator) -> None:
        flow = flow_among(curve.components)
        assert flow is not None
        self._knots = _KNOTS * flow.half_year
        self._rate = in_field(curve, draws, 1.0)["unreached"] * recent / flow.reference_recent
        self._rng = rng

    @cached_property
    def paths(self) -> SimulatedPaths:
        """The paths."""
        expected = self._rate * np.diff(self._knots)
        found = poisson(expected, self._rng)
        return SimulatedPaths.of(expected, found, found, self._rng)

    def after(self, from_now: np.ndarray) -> Position:
        """The position on each path after some lengths of time."""
        return Position(self.paths, self._index(from_now))

    def between(self, from_now: np.ndarray, length: np.ndarray | float) -> Window:
        """The part of each path that starts after some lengths of time, and lasts for `length`."""
        return Window(self.paths, self._index(from_now), self._index(from_now + length))

    def _index(self, from_now: np.ndarray) -> np.ndarray:
        index = np.interp(from_now, self._knots, np.arange(self._knots.size))
        return np.broadcast_to(index, (len(self._rate), index.shape[-1])).copy()
