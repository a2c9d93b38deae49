"""The free variables of the model that `build` gives, in coordinates that suit PyMC's default sampler."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.timeline import Timeline
from bayes_srgm.data.trend import found_by
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.pool import EDGE_WIDTH
from bayes_srgm.model.free_variable import FreeVariable, within
from bayes_srgm.model.transforms import FloorTransform, RateTransform
from bayes_srgm.model.variables import Variables, add_flat, add_variable, as_constants, constant_inputs
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import HazardScale, SteepRate

# A rate's coordinate turns from a log into a root this far below the log of its prior's median.
_LOG_UNIT_BELOW_MEDIAN = 1.5
_STRETCHES = 20
_PRIOR_DRAWS = 20_000


class ForPyMC(Variables):
    """The free variables as users get them: each keeps its name and its prior, and only its transform is ours.

    A pool m is itself free, and may lie below the floor that the data sets, so that other data can be observed later.
    """

    @property
    def slack(self) -> float | None:
        return self.spec.rounding_slack if self.spec.total.is_real_pool else None

    def declare_all(self) -> dict[str, Tensor]:
        spec = self.spec
        # These coordinates move with the other variables, so they come last.
        dependent = [name for name in spec.free_variables if isinstance(spec.parameters.get(name), HazardScale)]
        if spec.total.is_real_pool and "m" in spec.free_variables:
            dependent.append("m")
        values: dict[str, Tensor] = {}
        for name in (*(name for name in spec.free_variables if name not in (*dependent, "margin")), *dependent):
            if name == "m" and spec.total.is_real_pool:
                values[name] = self._pool_with_own_prior(values)
            elif self._is_steep_rate(name):
                values[name] = self._rate(name, values)
            else:
                values[name] = self.declare(name)
        return values

    def _is_steep_rate(self, name: str) -> bool:
        """Whether it is one, with a prior of its default's family. Any other prior keeps PyMC's own transform."""
        parameter = self.spec.parameters.get(name)
        if self.spec.flat or not isinstance(parameter, SteepRate):
            return False
        return self.spec.priors[name].distribution == parameter.default(self.spec.scales).distribution

    def _rate(self, name: str, others: dict[str, Tensor]) -> Tensor:
        unknown = self.spec.free_variables[name]
        typical = {own: self.spec.priors[own].typical() for own in self.spec.curve.parameters}
        log_unit = pt.constant(unknown.prior.parameters["mu"] - _LOG_UNIT_BELOW_MEDIAN, dtype="float64")
        if isinstance(self.spec.parameters[name], HazardScale):
            # The data pins down the hazard as a whole, so where the others lower it, this one must be higher.
            relative_hazard = self._hazard(others | {name: typical[name]}) / self._hazard(typical)
            if self.spec.total.is_real_pool and self.spec.curve.introduction:
                # Bad fixes can take away all the hazard, but the counts still bound p, so it may follow only so far.
                relative_hazard = (relative_hazard + 2) ** 2
            log_unit -= pt.log(relative_hazard)
        law = _distribution(unknown)
        return pm.CustomDist(
            name,
            log_unit,
            logp=lambda value, log_unit: pm.logp(law, value),
            support_point=lambda variable, size, log_unit: pt.full_like(variable, typical[name]),
            random=lambda log_unit, rng, size: _from_prior(unknown.draw, log_unit, rng, size),
            class_name=unknown.prior.distribution,
            default_transform=RateTransform(is_chance=unknown.high == 1),
        )

    def _hazard(self, values: dict[str, Any]) -> Tensor:
        """Roughly the hazard that the faults found have met: each stretch counts by the share still to come."""
        data = self.spec.data
        scales = self.spec.scales
        shares = np.linspace(0, 1, _STRETCHES + 1)
        edges = pt.constant(shares * scales.clock)
        instance = scales.clock / scales.instances
        timeline = Timeline(edges, instance, {}, edges, instance, intensity=scales.effort / scales.instances)
        curve = self.spec.curve.plain or self.spec.curve
        to_come = 1 - found_by(data, shares[:-1] * data.end) / (data.total + 1)
        as_tensors = {name: pt.as_tensor(value, dtype="float64") for name, value in values.items()}
        return (curve.hazard_increments(timeline, as_tensors) * to_come).sum() + 1e-300

    def _pool_with_own_prior(self, others: dict[str, Tensor]) -> Tensor:
        prior = within("m", self.spec.priors["m"], 0.0, math.inf)
        m = replace(self.spec.free_variables["m"], prior=prior, low=0.0)
        if self.spec.flat:
            return add_flat("m", m, self.inputs | as_constants(m.numbers("m")))
        if prior.support[0] > 0 or math.isfinite(prior.support[1]):
            return add_variable("m", m)  # its own bounds need PyMC's transform
        law = _distribution(m)
        return pm.CustomDist(
            "m",
            pt.as_tensor(self.floor(self.inputs, others), dtype="float64"),
            pt.constant(0.0, dtype="float64"),
            logp=lambda value, floor, shift: pm.logp(law, value),
            support_point=lambda variable, size, floor, shift: pt.maximum(1.2 * floor, prior.typical()),
            random=lambda floor, shift, rng, size: _from_prior(_resampling(m), floor, rng, size),
            class_name=prior.distribution,
            default_transform=FloorTransform(),
        )

    def pool(self, values: dict[str, Tensor], growth: Growth) -> Tensor:
        """Add m, with the margin's prior above the floor, and its mirror image below for other data to reach."""
        # The prior is that of the data built on, whatever is observed later.
        first_floor = pt.as_tensor(self.floor(constant_inputs(self.spec), values), dtype="float64")
        margin = self.spec.free_variables["margin"]
        if self.spec.flat:
            start = first_floor + self.inputs["margin_start"]
            m = add_flat("m", margin, {"m_start": start, "m_low": self.inputs["margin_low"]})
        else:
            floor = pt.as_tensor(self.floor(self.inputs, values), dtype="float64")
            # The margin lies near the faults that the curve expects to be left, so it is measured against those.
            left = self.faults_found(self.inputs) * growth.survival / (growth.share.sum() + 1e-12)
            m = _around_floor(margin, first_floor, floor, pt.log((1 + left) / EDGE_WIDTH))
        pm.Deterministic("margin", m - first_floor)
        return m


def _around_floor(margin: FreeVariable, first_floor: Tensor, floor: Tensor, shift: Tensor) -> Tensor:
    law = getattr(pm, margin.prior.distribution).dist(**margin.prior.parameters)

    def random(first_floor: np.ndarray, *_: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        return first_floor + _from_prior(_resampling(margin), first_floor, rng, size)

    return pm.CustomDist(
        "m",
        first_floor,
        floor,
        shift,
        logp=lambda m, first_floor, floor, shift: pm.logp(law, pt.abs(m - first_floor)),
        support_point=lambda variable, size, first_floor, floor, shift: floor + margin.prior.typical(),
        random=random,
        class_name="AroundFloor",
        default_transform=FloorTransform(),
    )


def _distribution(variable: FreeVariable) -> Tensor:
    """A positive variable's prior as a PyMC distribution that belongs to no model."""
    law = getattr(pm, variable.prior.distribution).dist(**variable.prior.parameters)
    if variable.prior.support[0] < 0:
        return pm.Truncated.dist(law, lower=0.0)
    return law


type _Draw = Callable[[int, np.random.Generator], np.ndarray]


def _resampling(variable: FreeVariable) -> _Draw:
    """Draws from one fixed sample of the prior, since a new sample of most families needs a compile."""
    return lambda count, rng: rng.choice(variable.draw(_PRIOR_DRAWS, np.random.default_rng(0)), count)


def _from_prior(draw: _Draw, parameter: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
    shape = np.shape(parameter) if size is None else size
    return draw(math.prod(shape), rng).reshape(shape)
