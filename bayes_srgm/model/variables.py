"""The free variables of a model, with their priors, and the coordinates of our own sampler and searches."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayes_srgm.components.timeline import timeline_of
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.pool import least_pool
from bayes_srgm.model.free_variable import FreeVariable
from bayes_srgm.model.specification import Specification
from bayes_srgm.model.transforms import LogLogTransform
from bayes_srgm.numerics.program import Tensor

type Inputs = dict[str, Tensor]


class Variables:
    """The way in which a model's free variables are added to it. Here a pool m cannot go below the data's floor.

    That hard bound keeps our sampler and our searches from the edge. It would be wrong for any other data, so users get
    the variables of `ForPyMC` instead.
    """

    def __init__(self, spec: Specification, inputs: Inputs) -> None:
        self.spec = spec
        self.inputs = inputs

    @property
    def slack(self) -> float | None:
        """How far below the least pool m may be before the likelihood falls away; None if it cannot go there."""
        return None

    def declare_all(self) -> dict[str, Tensor]:
        """Add every free variable to the current model."""
        spec = self.spec
        if spec.flat or not (spec.total.is_real_pool and spec.curve.introduction and "m" in spec.free_variables):
            return {name: self.declare(name) for name in spec.free_variables}
        # Where fixes add faults, the floor moves with the other parameters, and m can lie in a thin sheet above it.
        values = {name: self.declare(name) for name in spec.free_variables if name != "m"}
        return values | {"m": _above(spec.free_variables["m"], self.floor(self.inputs, values), self.inputs)}

    def declare(self, name: str) -> Tensor:
        """Add one variable with its prior to the current model."""
        add = add_flat if self.spec.flat else _with_prior
        return add(name, self.spec.free_variables[name], self.inputs)

    def pool(self, values: dict[str, Tensor], growth: Growth) -> Tensor:
        """Add a pool m whose prior is on its margin over the floor."""
        return pm.Deterministic("m", self.floor(self.inputs, values) + values["margin"])

    def faults_found(self, inputs: Inputs) -> Tensor:
        """The number of faults in `inputs`."""
        if isinstance(self.spec.data, FaultCounts):
            return inputs["observed"].sum()
        return inputs["observed"].size - int(self.spec.ends_quietly)

    def floor(self, inputs: Inputs, values: dict[str, Tensor]) -> Tensor:
        """The least pool that could have given the faults in `inputs`."""
        spec = self.spec
        if not isinstance(spec.data, FaultCounts):
            return self.faults_found(inputs) - spec.rounding_slack
        bad_fixes = spec.curve.bad_fixes(timeline_of(inputs), values)
        return least_pool(inputs["observed"], bad_fixes) - spec.rounding_slack


def constant_inputs(spec: Specification) -> Inputs:
    """A model's inputs as constants."""
    return as_constants(spec.inputs)


def as_constants(numbers: Mapping[str, Any]) -> Inputs:
    """Numbers and arrays as PyTensor constants, by the same names."""
    return {name: pt.constant(value, dtype=np.asarray(value).dtype) for name, value in numbers.items()}


def add_variable(name: str, variable: FreeVariable) -> Tensor:
    """Add a variable with this prior to the current model."""
    return _with_prior(name, variable, as_constants(variable.numbers(name)))


def _with_prior(name: str, variable: FreeVariable, inputs: Inputs) -> Tensor:
    prior = variable.prior
    family = getattr(pm, prior.distribution)
    arguments = {key: inputs[f"{name}_prior_{key}"] for key in prior.parameters}
    cut_below = prior.support[0] < variable.low
    cut_above = prior.support[1] > variable.high
    if not (cut_below or cut_above):
        # PyMC gives its logit-normal no transform, and would sample it against the walls at 0 and 1.
        transform = {"default_transform": transforms.logodds} if family is pm.LogitNormal else {}
        return family(name, **arguments, **transform)
    lower = inputs[f"{name}_low"] if math.isfinite(variable.low) else None
    return pm.Truncated(name, family.dist(**arguments), lower=lower, upper=variable.high if cut_above else None)


def _refuse_to_draw(*_: Any, **__: Any) -> None:
    raise DataError("Flat priors are improper, so nothing can be drawn from them.")


def add_flat(name: str, unknown: FreeVariable, inputs: Inputs) -> Tensor:
    """Like pm.Flat, but with a support and a starting point on the data's scale."""
    transform: Any
    if unknown.is_base_of_power:
        transform = LogLogTransform()
    elif math.isfinite(unknown.high):
        transform = transforms.logodds
    elif unknown.low > 0:
        transform = transforms.Interval(bounds_fn=lambda *node_inputs: (node_inputs[-1], None))
    else:
        transform = transforms.log if unknown.low == 0 else None
    return pm.CustomDist(
        name,
        inputs[f"{name}_start"],
        inputs[f"{name}_low"],
        logp=lambda value, start, low: pt.zeros_like(value),
        support_point=lambda variable, size, start, low: start,
        random=_refuse_to_draw,
        class_name="Flat",
        default_transform=transform,
    )


def _above(m: FreeVariable, floor: Tensor, inputs: Inputs) -> Tensor:
    """m with its own prior, which a sampler moves by its distance from the floor."""
    keys = list(m.prior.parameters)
    _, high = m.prior.support
    arguments = [inputs[f"m_prior_{key}"] for key in keys]
    lowest = pt.maximum(floor, inputs.get("m_prior_lower", 0.0))
    bounds = [lowest, inputs["m_prior_upper"] if "upper" in keys else pt.constant(high, dtype="float64")]
    bounded = math.isfinite(high)

    def logp(value: Tensor, *numbers: Tensor) -> Tensor:
        return pm.logp(getattr(pm, m.prior.distribution).dist(**dict(zip(keys, numbers, strict=False))), value)

    return pm.CustomDist(
        "m",
        *arguments,
        *bounds,
        logp=logp,
        support_point=lambda *given: (given[-2] + given[-1]) / 2 if bounded else 1.2 * given[-2],
        random=_refuse_to_draw,
        class_name="AboveFloor",
        default_transform=transforms.Interval(bounds_fn=lambda *given: (given[-2], given[-1] if bounded else None)),
    )
