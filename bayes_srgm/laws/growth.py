"""What a curve expects in each interval, for one initial fault."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayes_srgm.components.component import Values
from bayes_srgm.components.timeline import Timeline
from bayes_srgm.curves.curve import Curve, retimed
from bayes_srgm.curves.own_formula import call_stably
from bayes_srgm.numerics.program import Tensor

# Past this cumulative hazard, exponentials overflow, and a fault is taken to be found in the interval that it joins.
_MOST_HAZARD = 1200.0


def sum_before(values: Tensor) -> Tensor:
    """The sum of all earlier entries, 0 for the first."""
    return pt.concatenate([pt.zeros_like(values[:1]), pt.cumsum(values[:-1])])


@dataclass(frozen=True)
class Growth:
    """A curve over the intervals of a timeline, as PyTensor quantities with a value for each interval.

    `progress` is what each interval adds to a fault's cumulative hazard, and `bad_fixes` the chance that a fix in it
    adds a fault.
    """

    curve: Curve
    timeline: Timeline
    values: Values
    progress: Tensor
    bad_fixes: Tensor

    @classmethod
    def of(cls, curve: Curve, timeline: Timeline, values: Values) -> "Growth":
        """The growth of a curve over a timeline, at these values of its parameters."""
        timeline = retimed(curve, timeline, values)
        return cls(
            curve, timeline, values, curve.hazard_increments(timeline, values), curve.bad_fixes(timeline, values)
        )

    @property
    def chance(self) -> Tensor:
        """The chance that a fault present at the start of the interval is found in it."""
        removed = -pt.expm1(-self.progress)
        return removed / (1 - self.bad_fixes) if self.curve.introduction else removed

    @property
    def share(self) -> Tensor:
        """Faults found in the interval for each initial fault; the mean itself where there is no total."""
        if not self.curve.finite:
            return self.progress
        return pt.exp(-sum_before(self.progress)) * self.chance

    def mean(self, m: Tensor) -> Tensor:
        """The faults expected in each interval: of m initial ones, and of those that components add."""
        arrivals = self.arrivals
        if arrivals is None:
            return m * self.share
        return m * self.share + self.found_of(arrivals)

    @property
    def offset(self) -> Tensor:
        """What the printed m(t) / m adds to the sum of the intervals' shares, at each edge."""
        clock = self.timeline.clock
        if self.curve.offset is None:
            return pt.zeros_like(clock)
        return call_stably(self.curve.offset, clock, self.values)

    @property
    def arrivals(self) -> Tensor | None:
        """The faults that components add at the start of each interval."""
        parts = [component.arrivals(self.timeline, self.values) for component in self.curve.components_with("arrivals")]
        return sum(parts, pt.zeros_like(self.progress)) if parts else None

    def _present(self, arrivals: Tensor) -> Tensor:
        """At the start of each interval, those of the arrivals so far that have not been found."""
        before = sum_before(pt.minimum(self.progress, 30.0))
        centred = pt.minimum(before, _MOST_HAZARD) - pt.minimum(before[-1], _MOST_HAZARD) / 2
        return pt.switch(before < _MOST_HAZARD, pt.cumsum(arrivals * pt.exp(centred)) * pt.exp(-centred), arrivals)

    def found_of(self, arrivals: Tensor) -> Tensor:
        """The faults expected to be found in each interval, of those that have been added by then."""
        return self._present(arrivals) * self.chance

    def left_of(self, arrivals: Tensor) -> Tensor:
        """The faults expected to be left at the end of each interval, of those that have been added by then."""
        return self._present(arrivals) * pt.exp(-self.progress)

    @property
    def survival(self) -> Tensor:
        """Faults left at the end for each initial fault."""
        return pt.exp(-self.progress.sum())
