"""The intervals on which a curve is evaluated: the data's own, or future ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pytensor.tensor as pt

from bayes_srgm.numerics.program import Tensor


@dataclass(frozen=True)
class Timeline:
    """What a component's formulas are given, for the past and the future alike. `timeline[name]` is an input.

    In a forecast, the first interval is all of the past, and the later ones grow ever longer.

    Attributes
    ----------
    edges
        The n + 1 bounds of n intervals, in tested time.
    instance
        The length of one test instance.
    inputs
        The components' columns, with a value for each interval, and their other numbers.
    clock
        The curve's own axis at each edge.
    tick
        The length of one test instance on that axis.
    intensity
        What an HGDM's formula takes as `u`.
    planned
        Whether a plan gives the amount of testing in the intervals after the first.
    retimed
        Whether the components have had their say on it.
    """

    edges: Tensor
    instance: Tensor
    inputs: Mapping[str, Tensor]
    clock: Tensor
    tick: Tensor
    intensity: Tensor = 1.0
    planned: bool = False
    retimed: bool = False

    def __getitem__(self, name: str) -> Tensor:
        return self.inputs[name]

    def on_clock(self) -> Self:
        """The same intervals, with the curve's own axis as the time."""
        return replace(self, edges=self.clock, instance=self.tick)

    @property
    def lengths(self) -> Tensor:
        """The length of each interval, in test instances."""
        return steps(self.edges) / self.instance

    @property
    def numbers(self) -> Tensor:
        """The mean number i of the test instances in each interval: 1, 2, 3, ... for equal intervals."""
        return (self.edges[1:] + self.edges[:-1]) / (2 * self.instance) + 0.5


def timeline_of(inputs: Mapping[str, Tensor], *, planned: bool = False) -> Timeline:
    """The timeline of a model's inputs, before any component has changed its clock."""
    edges = inputs["edges"]
    instance = inputs["instance"]
    own = {name.removeprefix(INPUT): value for name, value in inputs.items() if name.startswith(INPUT)}
    return Timeline(edges, instance, own, edges, instance, planned=planned)


INPUT = "input:"
"""What sets the names of components' inputs apart from the model's own."""


def steps(cumulative: Tensor) -> Tensor:
    """The differences between neighbours along the last axis."""
    return cumulative[..., 1:] - cumulative[..., :-1]


def from_zero(values: Tensor) -> Tensor:
    """The values with a 0 before them."""
    return pt.concatenate([pt.zeros_like(values[:1]), values])
