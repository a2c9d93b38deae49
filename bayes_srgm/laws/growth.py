"""What a curve expects in each interval, for one initial fault."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve, Values
from bayes_srgm.curves.timeline import Timeline
from bayes_srgm.numerics.program import Tensor


def sum_before(values: Tensor) -> Tensor:
    """The sum of all earlier entries, 0 for the first."""
    return pt.concatenate([pt.zeros_like(values[:1]), pt.cumsum(values[:-1])])


@dataclass(frozen=True)
class Growth:
    curve: Curve
    timeline: Timeline
    values: Values
    progress: Tensor
    bad_fixes: Tensor

    @classmethod
    def of(cls, curve: Curve, timeline: Timeline, values: Values) -> "Growth":
        return cls(curve, timeline, values, curve.progress(timeline, values), curve.bad_fixes(timeline, values))

    @property
    def chance(self) -> Tensor:
        """That a fault present at the start of the interval is found in it."""
        removed = -pt.expm1(-self.progress)
        return removed / (1 - self.bad_fixes) if self.curve.introduction else removed

    @property
    def share(self) -> Tensor:
        """Faults found in the interval for each initial fault; the mean itself where there is no total."""
        if not self.curve.finite:
            return self.progress
        return pt.exp(-sum_before(self.progress)) * self.chance

    @property
    def _code_present(self) -> Tensor:
        """At the start of each interval, the faults left of those that new code brought, at one fault a unit."""
        before = sum_before(self.progress)
        return pt.cumsum(self.timeline.new_code * pt.exp(before - before[-1] / 2)) * pt.exp(before[-1] / 2 - before)

    @property
    def from_code(self) -> Tensor:
        """Those of them found in each interval."""
        return self._code_present * self.chance

    @property
    def code_survival(self) -> Tensor:
        return self._code_present[-1] * pt.exp(-self.progress[-1])

    @property
    def survival(self) -> Tensor:
        """Faults left at the end for each initial fault."""
        return pt.exp(-self.progress.sum())
