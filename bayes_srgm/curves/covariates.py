"""Covariates of each interval, acting on the chance that a fault is found in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lccdf

from bayes_srgm.curves.parameter import Parameter
from bayes_srgm.curves.prior import Prior
from bayes_srgm.curves.timeline import Timeline
from bayes_srgm.numerics.program import Tensor


def _probit(hazard: Tensor, shift: Tensor) -> Tensor:
    quantile = -pt.sqrt(2.0) * pt.erfcinv(-2 * pt.expm1(-pt.minimum(hazard, 30.0)))
    return -normal_lccdf(0.0, 1.0, quantile + shift)


# Each moves one instance's hazard, -log(1 - p), to that of link⁻¹(link(p) + shift).
LINKS = {
    "cloglog": lambda hazard, shift: hazard * pt.exp(shift),
    "logit": lambda hazard, shift: pt.softplus(hazard + pt.log1mexp(-hazard) + shift),
    "probit": _probit,
}


@dataclass(frozen=True)
class Covariates:
    names: tuple[str, ...]
    link: str

    @property
    def parameters(self) -> dict[str, Parameter]:
        # The priors narrow as covariates are added, so that their joint effect keeps one scale.
        shrunk = Prior("StudentT", nu=4, mu=0, sigma=0.7 / len(self.names) ** 0.5)
        return {
            effect_name(name): Parameter(shrunk, "real", f"effect of one standard deviation of {name}")
            for name in self.names
        }

    def adjust(self, gained: Tensor, timeline: Timeline, values: Mapping[str, Tensor]) -> Tensor:
        shift = sum(values[name] * timeline.covariates[:, j] for j, name in enumerate(self.parameters))
        return timeline.lengths * LINKS[self.link](gained / timeline.lengths + 1e-300, shift)


def effect_name(covariate: str) -> str:
    return "effect_" + re.sub(r"\W+", "_", covariate).strip("_")
