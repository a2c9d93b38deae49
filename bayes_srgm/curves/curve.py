"""The declaration of a growth curve, and what follows from its formula."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pytensor.tensor as pt

from bayes_srgm.curves.covariates import Covariates
from bayes_srgm.curves.effort_curves import EffortCurve
from bayes_srgm.curves.parameter import Parameter, call
from bayes_srgm.curves.timeline import Timeline, steps
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.numerics.program import Tensor

type Formula = Callable[..., Tensor]
type Values = Mapping[str, Tensor]

ALMOST_ONE = 1 - 1e-15
_RESERVED = {"m", "t", "i", "u", "counts", "times", "found"}


@dataclass(frozen=True, eq=False)
class Curve:
    """A growth curve. Give exactly one of the four formulas, in PyTensor, with arguments named after the parameters.

    Parameters
    ----------
    name
        What `fit` and `build` take, once the curve is registered.
    parameters
        Each Parameter but the total m, by name.
    fraction
        `fraction(t, ...)`, the share of the m initial faults that is found by time t.
    hazard
        `hazard(t, ...)`, the same as a cumulative hazard, -log(1 - fraction), which is exact in both tails.
    mean
        `mean(t, ...)`, the faults expected by time t, for a model with no total.
    detection
        `detection(i, ...)`, the chance that test instance i finds a given fault. Take `u` to use its effort.
    about
        One line for `models()`.
    introduction
        `introduction(i, ...)`, the chance that a fix adds a new fault.
    failure_rate
        `failure_rate(k, ...)`, the rate after k failures, where it steps at each one; `mean` serves counts.
    binomial
        Whether m is a fixed pool of faults rather than a Poisson mean. Implied by `detection`.
    derived
        Further quantities to report, as functions of m and the parameters.
    effort_curve
        Set from the option of that name.
    covariates
        Set from the option of that name.
    new_code
        Whether each unit of new code adds `theta` faults. Set from the option of that name.
    poisson
        Whether m is a Poisson mean although `detection` is given.
    """

    name: str
    parameters: Mapping[str, Parameter]
    fraction: Formula | None = None
    hazard: Formula | None = None
    mean: Formula | None = None
    detection: Formula | None = None
    about: str = ""
    introduction: Formula | None = None
    failure_rate: Formula | None = None
    binomial: bool = False
    derived: Mapping[str, Formula] = field(default_factory=dict)
    effort_curve: EffortCurve | None = None
    covariates: Covariates | None = None
    new_code: bool = False
    poisson: bool = False

    def __post_init__(self) -> None:
        formulas = [f for f in (self.fraction, self.hazard, self.mean, self.detection) if f]
        if len(formulas) != 1:
            raise DataError(f"Curve {self.name!r} needs exactly one of fraction, hazard, mean and detection.")
        if taken := _RESERVED & set(self.parameters):
            raise DataError(f"Curve {self.name!r} cannot name a parameter {min(taken)!r}: that name is taken.")
        for argument in list(inspect.signature(formulas[0]).parameters)[1:]:
            if argument not in self.parameters and not (argument == "u" and self.detection):
                raise unknown_name(f"parameter in the formula of {self.name}:", argument, self.parameters)

    @property
    def finite(self) -> bool:
        """Whether its faults run out, so that it has a total."""
        return self.mean is None

    @property
    def fixed_pool(self) -> bool:
        """Whether m is a count of faults rather than a Poisson mean."""
        return (self.binomial or self.detection is not None) and not (self.poisson or self.new_code)

    @property
    def stepwise(self) -> bool:
        """Whether it advances by test instance, so that it has no formula in continuous time."""
        return self.detection is not None or self.covariates is not None or self.new_code

    @property
    def uses_effort(self) -> bool:
        """Whether it depends on the testing effort."""
        return bool(self.effort_curve or (self.detection and "u" in inspect.signature(self.detection).parameters))

    @property
    def fitted_effort(self) -> EffortCurve | None:
        """The effort curve, if it has a formula to fit."""
        return self.effort_curve if self.effort_curve and self.effort_curve.form else None

    @property
    def all_parameters(self) -> dict[str, Parameter]:
        """Every parameter but the two totals, of faults and of effort."""
        parts = (self, self.effort_curve, self.covariates)
        return {name: parameter for part in parts if part for name, parameter in part.parameters.items()}

    def at(self, clock: Tensor, values: Values) -> Tensor:
        """The cumulative hazard of a fault at `clock`, or the mean where there is no total.

        Parameters
        ----------
        clock
            Times, or amounts of effort.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            One value for each of `clock`.
        """
        if self.fraction:
            return -pt.log1p(-pt.minimum(call(self.fraction, clock, values=values), ALMOST_ONE))
        return call(self.hazard or self.mean, clock, values=values)  # type: ignore[arg-type]

    def progress(self, timeline: Timeline, values: Values, *, planned: bool = False) -> Tensor:
        """What each interval adds to the cumulative hazard, or to the mean where there is no total.

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.
        planned
            Whether the timeline's effort replaces a fitted effort curve from its first edge on.

        Returns
        -------
        TensorVariable
            One value for each interval.
        """
        if self.detection:
            removal = self.chance(timeline, values) * (1 - self.bad_fixes(timeline, values))
            gained = -self._instances(timeline).lengths * pt.log1p(-removal)
        else:
            clock = self.effort_curve.clock(timeline, values, planned) if self.effort_curve else timeline.edges
            # Formulas never see time 0, where powers and logarithms have no gradient.
            started = pt.gt(timeline.spent if self.uses_effort and not self.fitted_effort else timeline.edges, 0)
            reached = self.at(pt.switch(started, clock, clock[-1]), values)
            gained = pt.maximum(steps(pt.switch(started, reached, 0.0)), 0.0)
        return self.covariates.adjust(gained, timeline, values) if self.covariates else gained

    def chance(self, timeline: Timeline, values: Values) -> Tensor:
        """The learning factor p of each test instance, held inside [0, 1).

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            One value for each interval.
        """
        assert self.detection is not None
        effort = timeline.usual_effort if self.effort_curve else steps(timeline.spent) / timeline.lengths
        numbers = self._instances(timeline).numbers
        factor = call(self.detection, numbers, values={**values, "u": effort})
        return pt.clip(factor + pt.zeros_like(numbers), 0.0, ALMOST_ONE)

    def bad_fixes(self, timeline: Timeline, values: Values) -> Tensor:
        """The introduction rate θ of each interval.

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            One value for each interval.
        """
        zeros = pt.zeros_like(timeline.numbers)
        if self.introduction is None:
            return zeros
        return zeros + pt.minimum(call(self.introduction, self._instances(timeline).numbers, values=values), 1 - 1e-9)

    def _instances(self, timeline: Timeline) -> Timeline:
        return timeline.in_effort() if self.detection and self.effort_curve else timeline

    def __repr__(self) -> str:
        return f"Curve({self.name!r}, parameters={list(self.all_parameters)})"
