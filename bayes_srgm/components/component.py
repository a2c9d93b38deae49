"""The declaration of a component: an effect that a model can have beside its curve and its law."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayes_srgm.components.timeline import Timeline
from bayes_srgm.data.column import Column
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter, Scales
from bayes_srgm.released_names import keeps_released_names
from bayes_srgm.wording import format_number

type Values = Mapping[str, Tensor]


class Remarks(NamedTuple):
    """A component's part of a summary."""

    title: str
    lines: list[str]
    fields: Mapping[str, Any]
    """The same for JSON."""


class InField(NamedTuple):
    """What users have met by some times after release."""

    testing: Tensor
    """The length of further testing that would find as many of the curve's faults."""
    unreached: Tensor
    """The faults expected that this testing does not reach, which must level off."""
    steadiness: Tensor
    """The shape of the gamma process by which those come in spells, over their whole course."""


class Stage(NamedTuple):
    """Parameters that a point estimate fixes first, on their own."""

    values: dict[str, float]
    identified: bool


@keeps_released_names
class Component:
    """An effect beside the curve and the law. Once registered, `fit(data, model, name=True)` adds it.

    Give a `name`, any `parameters` and `columns`, and one or more of the PyTensor formulas `retime`, `hazard`,
    `arrivals` and `extra_future_faults`. Each formula serves the likelihood and the forecasts alike.

    Attributes
    ----------
    name
        The option of `fit` and `build` that asks for it.
    affects_likelihood
        Whether the data bears on its parameters. If not, they are drawn from their priors, and the same option
        switches it on or off in any question.
    """

    name: ClassVar[str]
    affects_likelihood: ClassVar[bool] = True

    @property
    def by_calendar(self) -> bool:
        """Whether it acts on testing alone, and not on use after release."""
        return False

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The component's own parameters, with their default priors."""
        return {}

    @property
    def columns(self) -> Sequence[Column]:
        """The inputs that it needs for each interval."""
        return ()

    @property
    def derived(self) -> Mapping[str, Callable[..., Tensor]]:
        """Further quantities to report, as functions of its parameters."""
        return {}

    @property
    def label(self) -> str:
        """A few words for the model's label."""
        return self.name.replace("_", " ")

    def retime(self, timeline: Timeline, values: Values) -> Timeline:
        """Change the clock on which the curve runs.

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.

        Returns
        -------
        Timeline
            The same intervals.
        """
        return timeline

    def hazard(self, gained: Tensor, timeline: Timeline, values: Values) -> Tensor:
        """Change how likely a fault is to be found.

        Parameters
        ----------
        gained
            What each interval adds to a fault's cumulative hazard.
        timeline
            The intervals.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            What it adds with this component.
        """
        return gained

    def arrivals(self, timeline: Timeline, values: Values) -> Tensor:
        """Add faults, which the curve then finds like any other.

        Parameters
        ----------
        timeline
            The intervals.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            The faults expected to join at the start of each interval.
        """
        return 0.0

    def extra_future_faults(self, exposure: Tensor, values: Values) -> Tensor:
        """Add faults that lie beyond the curve, and show only after the data.

        Parameters
        ----------
        exposure
            Amounts of further testing or use, in multiples of the time tested so far.
        values
            The parameters, by name.

        Returns
        -------
        TensorVariable
            The faults expected by each, which must level off.
        """
        return 0.0

    def assumes(self, plan: Plan) -> list[str]:
        """What a forecast takes for granted.

        Parameters
        ----------
        plan
            Its `given` has the columns that the user planned, and `values(column)` the future of any.

        Returns
        -------
        list of str
            Sentences.
        """
        sentences = []
        for column in self.columns:
            how = "follows the plan, and then stays at" if column in plan.given else "stays at"
            sentences.append(f"The input {column.name} {how} {format_number(plan.values(column)[-1])}.")
        return sentences

    def describe(self, draws: Arrays, prob: float) -> Remarks | None:
        """The component's part of the summary, if it has one.

        Parameters
        ----------
        draws
            The draws of its parameters.
        prob
            The probability that an interval holds.

        Returns
        -------
        Remarks or None
            A title, sentences, and the same for JSON.
        """
        return None

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> Component | None:
        """The form of it that a model's options ask for, or a DataError.

        Parameters
        ----------
        options
            The model's options, as for `build`.
        data, curve
            What is to be fitted.

        Returns
        -------
        Component or None
            By default itself, if its option is True.
        """
        setting = options.get(self.name, False)
        if not isinstance(setting, bool | np.bool_):
            raise DataError(f"{self.name} must be True or False; got {setting!r}.")
        return self if setting else None

    def constants(self, data: Data, times: np.ndarray, steady: bool = False) -> Arrays:
        """Inputs beside its columns, such as a column's mean in the data.

        Parameters
        ----------
        data
            What is fitted.
        times
            The timeline's edges, on the data's axis.
        steady
            Whether the intervals after the first are use after release.

        Returns
        -------
        dict
            Numbers or arrays, which the formulas get from the timeline by name.
        """
        return {}

    def observe(self, timeline: Timeline, values: dict[str, Tensor], dims: str | None) -> None:
        """Add any observed variable of its own to the current PyMC model.

        Parameters
        ----------
        timeline
            The data's intervals.
        values
            The parameters, by name.
        dims
            The name of the intervals' dimension.
        """

    def __eq__(self, other: object) -> bool:
        return self is other or (type(self) is type(other) and not vars(self) and not vars(other))

    def __hash__(self) -> int:
        return hash(type(self))


class BuiltIn(Component):
    """A component of this package, which also chooses its defaults, and how the sampler sees its parameters."""

    further_options: ClassVar[tuple[str, ...]] = ()

    @property
    def setting(self) -> Any:
        """The value of its option that gives this very form again, if it may have been chosen from the data."""
        return None

    def in_ensemble(self, options: Mapping[str, Any], data: Data, default_priors: bool) -> Any:
        """The value of its option in the ensemble."""
        return options.get(self.name)

    def require_suited(self, law: Any) -> None:
        """Raise a DataError if it would have no effect under this law."""

    def on_clock(self, data: Data, time: float) -> float | None:
        """A time of the data on the curve's axis, if that is not the tested time."""
        return None

    def free(self, given: Collection[str], *, flat: bool, anchored: bool) -> Mapping[str, Parameter]:
        """The parameters that take priors. One that the data pins down may stand in for a total."""
        return self.parameters

    def in_field(self, lifetime: Tensor, values: Values) -> InField:
        """What users have met by the end of a lifetime. By default, use is as hard as testing."""
        return InField(lifetime, 0.0 * lifetime, 1.0)

    def first_stage(self, scales: Scales) -> Stage | None:
        """The parameters that a point estimate fixes first, if it has any."""
        return None

    def share_out(self, found: Tensor, growth: Any, values: dict[str, Tensor]) -> Tensor:
        """The part of the faults expected by now that is left to m, once the component has taken its own.

        It sets its own totals in `values`.
        """
        return found


def has(component: Component, formula: str) -> bool:
    """Whether a component gives its own version of a formula, such as `arrivals`."""
    default = getattr(BuiltIn, formula)
    return getattr(type(component), formula, default) is not default
