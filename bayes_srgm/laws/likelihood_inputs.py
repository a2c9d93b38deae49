"""The testing so far, as the PyTensor quantities from which a law makes its observed variable."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

from bayes_srgm.components.component import Values
from bayes_srgm.laws import pool
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.totals import Total
from bayes_srgm.numerics.program import Tensor


@dataclass(frozen=True)
class LikelihoodInputs:
    """What `Law.observe` is given. Each method returns a tensor with a value for each interval, unless it says not.

    Parameters
    ----------
    growth
        The curve over the data's intervals.
    m
        The initial faults, or their mean; 1 where the curve has no m.
    observed
        The counts, or the failure times as floats.
    total
        How m is treated.
    dims
        The name of the observations' dimension.
    ends_quietly
        Whether failure times are followed in `observed` by a later end of observation.
    slack
        Set if nothing else keeps a pool m above the least that the data allows: how far below that it may be.
    """

    growth: Growth
    m: Tensor
    observed: Tensor
    total: Total
    dims: str | None
    ends_quietly: bool = False
    slack: float | None = None

    @property
    def values(self) -> Values:
        """The parameters of the curve and of the law, by name."""
        return self.growth.values

    @property
    def as_observed(self) -> dict[str, Any]:
        """The keyword arguments that make a PyMC distribution the observed variable."""
        return {"observed": self.observed, "dims": self.dims}

    @property
    def is_times(self) -> bool:
        """Whether the data is failure times."""
        return self.observed.dtype == "float64"

    def mean(self) -> Tensor:
        """The faults that the curve expects."""
        return self.growth.mean(self.m)

    def instances(self) -> Tensor:
        """The length of the interval, in test instances."""
        return self.growth.timeline.lengths

    def fitted(self) -> Tensor:
        """The cumulative faults expected, at each interval's end or each failure."""
        fitted = pt.cumsum(self.mean())
        if self.growth.curve.offset:
            fitted += self.m * self.growth.offset[1:]
        return fitted[:-1] if self.is_times else fitted

    def cumulative(self) -> Tensor:
        """The cumulative faults found at the same times."""
        return pt.cumsum(pt.ones_like(self.growth.timeline.edges[2:]) if self.is_times else self.observed)

    def cumulative_error(self) -> Tensor:
        """Found less expected."""
        return self.cumulative() - self.fitted()

    def pool(self) -> Tensor:
        """The faults present at the start of the interval, if m is a count."""
        return pool.remaining_before(self.observed, self.m, self.growth.bad_fixes)

    def chance(self) -> Tensor:
        """The chance that a fault present at the start of the interval is found in it."""
        return self.growth.chance

    def conditional_mean(self) -> Tensor:
        """The faults expected, given the pool that the earlier counts leave."""
        return self.pool() * self.chance() if self.total.is_real_pool else self.mean()

    def progress(self) -> Tensor:
        """What the interval adds to a fault's cumulative hazard."""
        return self.growth.progress

    def bad_fixes(self) -> Tensor:
        """The chance that a fix adds a fault."""
        return self.growth.bad_fixes

    def introduced(self) -> Tensor:
        """One number: the faults that fixes are expected to have added."""
        return (self.bad_fixes()[:-1] if self.is_times else self.bad_fixes() * self.observed).sum()

    def left(self) -> Tensor:
        """One number: the faults that the curve expects to remain at the end."""
        own = self.m * self.growth.survival
        arrivals = self.growth.arrivals
        return own if arrivals is None else own + self.growth.left_of(arrivals)[-1]

    def learning(self) -> Tensor:
        """The HGDM's learning factor."""
        return self.growth.curve.detection_probability(self.growth.timeline, self.values)

    def clock(self) -> Tensor:
        """The curve's own axis, such as the cumulative effort, at each of the intervals' edges."""
        return self.growth.timeline.clock


type Quantity = Callable[[LikelihoodInputs], Tensor]
"""A method of LikelihoodInputs, or any function of one. An evaluator turns it into numbers for each draw."""
