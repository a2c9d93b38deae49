"""The free variables of a model: as users hold them, and in the coordinates that the samplers need."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayes_srgm.curves.timeline import timeline_of
from bayes_srgm.data.faults import FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.laws.pool import least_pool
from bayes_srgm.model.specification import Specification, Unknown, within
from bayes_srgm.numerics.program import Tensor

type Inputs = dict[str, Tensor]


class Variables:
    """A pool m is itself free, and has no floor from the data, so that other data can be observed later."""

    def __init__(self, spec: Specification, inputs: Inputs) -> None:
        self.spec, self.inputs = spec, inputs

    @property
    def slack(self) -> float | None:
        """See `Past`."""
        return self.spec.rounding_slack if self.spec.total.is_real_pool else None

    def declare_all(self) -> dict[str, Tensor]:
        return {name: self.declare(name) for name in self.spec.unknowns if name != "margin"}

    def declare(self, name: str) -> Tensor:
        unknown, inputs = self.spec.unknowns[name], self.inputs
        if name == "m" and self.slack is not None:
            unknown = replace(unknown, prior=within(name, self.spec.priors[name], 0.0, math.inf), low=0.0)
            inputs = inputs | _constants(unknown.numbers(name))
        return (_flat if self.spec.flat else _with_prior)(name, unknown, inputs)

    def pool(self, values: dict[str, Tensor]) -> Tensor:
        """m, with the margin's prior above the floor and its mirror image below, which only other data can reach."""
        floor = self._floor(constant_inputs(self.spec), values)  # of the data built on, whatever is observed later
        unknown = self.spec.unknowns["margin"]
        if self.spec.flat:
            m = _flat(
                "m", unknown, {"m_start": floor + self.inputs["margin_start"], "m_low": self.inputs["margin_low"]}
            )
        else:
            m = _around_floor(unknown, floor)
        pm.Deterministic("margin", m - floor)
        return m

    def _floor(self, inputs: Inputs, values: dict[str, Tensor]) -> Tensor:
        spec, observed = self.spec, inputs["observed"]
        if not isinstance(spec.data, FaultCounts):
            return observed.size - int(spec.ends_quietly) - spec.rounding_slack
        return least_pool(observed, spec.curve.bad_fixes(timeline_of(inputs), values)) - spec.rounding_slack


class AboveFloor(Variables):
    """A pool m cannot go below the least that the data allows, so that no sampler meets that edge."""

    @property
    def slack(self) -> None:
        return None

    def declare_all(self) -> dict[str, Tensor]:
        spec = self.spec
        if spec.flat or not (spec.total.is_real_pool and spec.curve.introduction and "m" in spec.unknowns):
            return {name: self.declare(name) for name in spec.unknowns}
        # Where fixes add faults, the floor moves with the other parameters, and m can lie in a thin sheet above it.
        values = {name: self.declare(name) for name in spec.unknowns if name != "m"}
        return values | {"m": _above(spec.unknowns["m"], self._floor(self.inputs, values), self.inputs)}

    def pool(self, values: dict[str, Tensor]) -> Tensor:
        return pm.Deterministic("m", self._floor(self.inputs, values) + values["margin"])


def constant_inputs(spec: Specification) -> Inputs:
    return _constants(spec.inputs)


def _constants(numbers: Mapping[str, Any]) -> Inputs:
    return {name: pt.constant(value, dtype=np.asarray(value).dtype) for name, value in numbers.items()}


def _with_prior(name: str, unknown: Unknown, inputs: Inputs) -> Tensor:
    prior = unknown.prior
    family = getattr(pm, prior.distribution)
    arguments = {key: inputs[f"{name}_prior_{key}"] for key in prior.parameters}
    cut_below, cut_above = prior.support[0] < unknown.low, prior.support[1] > unknown.high
    if not (cut_below or cut_above):
        # PyMC gives its logit-normal no transform, and would sample it against the walls at 0 and 1.
        transform = {"default_transform": transforms.logodds} if family is pm.LogitNormal else {}
        return family(name, **arguments, **transform)
    lower = inputs[f"{name}_low"] if math.isfinite(unknown.low) else None
    return pm.Truncated(name, family.dist(**arguments), lower=lower, upper=unknown.high if cut_above else None)


def _refuse_to_draw(*_: Any, **__: Any) -> None:
    raise DataError("Flat priors are improper, so nothing can be drawn from them.")


def _flat(name: str, unknown: Unknown, inputs: Inputs) -> Tensor:
    """Like pm.Flat, but with a support and a starting point on the data's scale."""
    if math.isfinite(unknown.high):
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


def _around_floor(margin: Unknown, floor: Tensor) -> Tensor:
    law = getattr(pm, margin.prior.distribution).dist(**margin.prior.parameters)

    def random(floor: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        shape = np.shape(floor) if size is None else size
        return floor + rng.choice(margin.draw(4000, np.random.default_rng(0)), shape)

    return pm.CustomDist(
        "m",
        pt.as_tensor(floor, dtype="float64"),
        logp=lambda m, floor: pm.logp(law, pt.abs(m - floor)),
        support_point=lambda variable, size, floor: floor + margin.prior.typical(),
        random=random,
        class_name="AroundFloor",
        default_transform=transforms.log,
    )


def _above(m: Unknown, floor: Tensor, inputs: Inputs) -> Tensor:
    """m with its own prior, which a sampler moves by its distance from the floor."""
    keys, (_, high) = list(m.prior.parameters), m.prior.support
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
