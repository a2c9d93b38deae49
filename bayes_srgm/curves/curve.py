"""The declaration of a growth curve, and what follows from its formula."""

from __future__ import annotations

import copy
import inspect
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Component, Values, has
from bayes_srgm.components.effort_curves import EffortCurve
from bayes_srgm.components.timeline import Timeline, steps
from bayes_srgm.curves.own_formula import Formula, call_stably
from bayes_srgm.data.column import Column
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter
from bayes_srgm.released_names import keeps_released_names

ALMOST_ONE = 1 - 1e-15
_RESERVED = {"m", "t", "i", "u", "counts", "times", "found"}


@keeps_released_names
@dataclass(frozen=True, eq=False)
class Curve:
    r"""A growth curve. Give exactly one of the four formulas, in PyTensor, with arguments named after the parameters.

    With :math:`m` faults at the start, a `fraction` :math:`F`, a cumulative `hazard` :math:`H`, or a chance of
    `detection` :math:`p_i` in each test instance gives the faults expected by the time :math:`t` as

    .. math:: m(t) = m F(t) = m (1 - e^{-H(t)}) = m (1 - \prod_{i \le t} (1 - p_i))

    A curve with no total gives its `mean`, which is :math:`m(t)` itself.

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
    effort_curve, covariates, new_code
        The defaults of the options of these names.
    poisson
        Whether m is a Poisson mean although `detection` is given.
    variants
        A function that gives another form of the curve. Its arguments become options of `fit`; one whose name ends
        in `_at` is a time, which it gets on the curve's own axis.
    per_fault
        Whether `mean` is for each of m initial faults, so that the model has m as its scale but still no total.
    offset
        `offset(t, ...)`, where the printed m(t) / m is not what counts can have: what it adds to that. Least squares
        and `mean_value` include it.
    printed_count
        The number of parameters that papers print, if some of them are absorbed in these.
    confounded
        Any parameters that act only through one combination, so that they count as one.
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
    effort_curve: str | EffortCurve | None = None
    covariates: bool | str | tuple[str, ...] | None = None
    new_code: bool = False
    poisson: bool = False
    variants: Callable[..., Curve] | None = None
    per_fault: bool = False
    offset: Formula | None = None
    printed_count: int | None = None
    confounded: tuple[str, ...] = ()
    components: tuple[Component, ...] = field(default=(), init=False)
    plain: Any = field(default=None, init=False)

    def __post_init__(self) -> None:
        formulas = [f for f in (self.fraction, self.hazard, self.mean, self.detection) if f]
        if len(formulas) != 1:
            raise DataError(f"Curve {self.name!r} needs exactly one of fraction, hazard, mean and detection.")
        taken = _RESERVED & set(self.parameters)
        if taken:
            raise DataError(f"Curve {self.name!r} cannot name a parameter {min(taken)!r}: that name is taken.")
        for argument in list(inspect.signature(formulas[0]).parameters)[1:]:
            if argument not in self.parameters and not (argument == "u" and self.detection):
                raise unknown_name(f"parameter in the formula of {self.name}:", argument, self.parameters)

    @property
    def finite(self) -> bool:
        """Whether its faults run out, so that it has a total."""
        return self.mean is None

    @property
    def has_m(self) -> bool:
        """Whether its mean is a multiple of m, the initial faults."""
        return self.finite or self.per_fault

    @property
    def fixed_pool(self) -> bool:
        """Whether m is a count of faults rather than a Poisson mean."""
        return (self.binomial or self.detection is not None) and not (self.poisson or self.components_with("arrivals"))

    @property
    def stepwise(self) -> bool:
        """Whether it advances by test instance, so that it has no formula in continuous time."""
        return bool(self.detection or self.components_with("hazard", "arrivals"))

    @property
    def uses_effort(self) -> bool:
        """Whether it depends on the testing effort."""
        by_instance = self.detection and "u" in inspect.signature(self.detection).parameters
        return bool(by_instance or any(column.name == "effort" for column in self.columns))

    @property
    def fitted_effort(self) -> EffortCurve | None:
        """The effort curve, if it has a formula to fit."""
        return next((component.fitted for component in self.components if hasattr(component, "fitted")), None)

    @property
    def all_parameters(self) -> dict[str, Parameter]:
        """The curve's own parameters and its components', but for m."""
        return dict(self.parameters) | {
            name: p for component in self.components for name, p in component.parameters.items()
        }

    @property
    def columns(self) -> list[Column]:
        """The inputs that its components need."""
        return [column for component in self.components for column in component.columns]

    def components_with(self, *formulas: str) -> list[Component]:
        """The components that give any of some formulas.

        Parameters
        ----------
        *formulas
            Names of a Component's formulas.

        Returns
        -------
        list of Component
            Those that give any of them.
        """
        return [component for component in self.components if any(has(component, formula) for formula in formulas)]

    def cumulative_hazard(self, clock: Tensor, values: Values) -> Tensor:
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
            return -pt.log1p(-pt.minimum(call_stably(self.fraction, clock, values), ALMOST_ONE))
        return call_stably(self.hazard or self.mean, clock, values)  # type: ignore[arg-type]

    def hazard_increments(self, timeline: Timeline, values: Values, *, planned: bool = False) -> Tensor:
        """What each interval adds to the cumulative hazard, or to the mean where there is no total.

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.
        planned
            Whether the timeline's effort replaces a fitted effort curve after its first interval.

        Returns
        -------
        TensorVariable
            One value for each interval.
        """
        timeline = retimed(self, replace(timeline, planned=True) if planned else timeline, values)
        if self.detection:
            removal = self.detection_probability(timeline, values) * (1 - self.bad_fixes(timeline, values))
            increments = -timeline.on_clock().lengths * pt.log1p(-removal)
        else:
            # Formulas never see time 0, where powers and logarithms have no gradient.
            started = pt.gt(timeline.clock, 0)
            reached = self.cumulative_hazard(pt.switch(started, timeline.clock, timeline.clock[-1]), values)
            increments = pt.maximum(steps(pt.switch(started, reached, 0.0)), 0.0)
        for component in self.components:
            increments = component.hazard(increments, timeline, values)
        return increments

    def detection_probability(self, timeline: Timeline, values: Values) -> Tensor:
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
        timeline = retimed(self, timeline, values)
        numbers = timeline.on_clock().numbers
        factor = call_stably(self.detection, numbers, ChainMap({"u": timeline.intensity}, values))  # type: ignore[arg-type]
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
        timeline = retimed(self, timeline, values)
        numbers = (timeline.on_clock() if self.detection else timeline).numbers
        return zeros + pt.minimum(call_stably(self.introduction, numbers, values), 1 - 1e-9)

    def __repr__(self) -> str:
        return f"Curve({self.name!r}, parameters={list(self.all_parameters)})"


def with_components(curve: Curve, components: tuple[Component, ...]) -> Curve:
    """The curve with these components in place of any that it has.

    The same choices always give the same object, so that its programs are reused.
    """
    plain = curve.plain or curve
    return _attached(plain, components) if components else plain


@lru_cache(maxsize=512)
def _attached(plain: Curve, components: tuple[Component, ...]) -> Curve:
    curve = copy.copy(plain)
    vars(curve).update(components=components, plain=plain)
    return curve


def built_in(curve: Curve) -> list[BuiltIn]:
    """The curve's components that are this package's own."""
    return [component for component in curve.components if isinstance(component, BuiltIn)]


def retimed(curve: Curve, timeline: Timeline, values: Values) -> Timeline:
    """The timeline after each of the curve's components has had its say on the clock."""
    if not timeline.retimed:
        for component in curve.components:
            timeline = component.retime(timeline, values)
    return replace(timeline, retimed=True)
