"""Covariates of each interval, acting on the chance that a fault is found in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lccdf

from bayes_srgm.components.component import BuiltIn, Values
from bayes_srgm.components.timeline import Timeline
from bayes_srgm.data.column import Column, as_name
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import format_number, option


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
class Covariates(BuiltIn):
    """Covariates that shift the chance p with which a test instance finds a fault.

        link(p') = link(p) + Σ effect_k (x_k - mean of x_k) / deviation of x_k

    With the link cloglog, this is the proportional hazards model that C-SFRAT fits.
    """

    name = "covariates"
    further_options = ("link",)

    names: tuple[str, ...] = ()
    link: str = "cloglog"

    @property
    def parameters(self) -> dict[str, Parameter]:
        # The priors narrow as covariates are added, so that their joint effect keeps one scale.
        shrunk = Prior("StudentT", nu=4, mu=0, sigma=0.7 / max(len(self.names), 1) ** 0.5)
        return {
            f"effect_{as_name(name)}": Parameter(shrunk, "real", f"effect of one standard deviation of {name}")
            for name in self.names
        }

    @property
    def columns(self) -> list[Column]:
        return [Column(name, adds_up=False) for name in self.names]

    def constants(self, data: Data, times: np.ndarray, steady: bool = False) -> Arrays:
        means = {f"mean of {name}": data.covariates[name].mean() for name in self.names}
        return means | {f"deviation of {name}": data.covariates[name].std() for name in self.names}

    def hazard(self, gained: Tensor, timeline: Timeline, values: Values) -> Tensor:
        shift = sum(
            values[effect] * ((timeline[name] - timeline[f"mean of {name}"]) / timeline[f"deviation of {name}"])
            for effect, name in zip(self.parameters, self.names, strict=True)
        )
        return timeline.lengths * LINKS[self.link](gained / timeline.lengths + 1e-300, shift)

    def assumes(self, plan: Plan) -> list[str]:
        return [
            f"Covariate {column.name} follows the plan."
            if column in plan.given
            else f"Covariate {column.name} stays at its recent mean, {format_number(plan.usual(column))}."
            for column in self.columns
        ]

    def from_options(self, options: Mapping[str, Any], data: Data, curve: Any) -> "Covariates | None":
        setting = options.get(self.name, curve.covariates)
        link = options.get("link")
        if not setting:
            if link:
                raise DataError(f"A link applies to covariates; name some with {option('covariates')}.")
            return None
        if not data.covariates:
            raise DataError("This data has no covariates; name their columns when reading it.")
        if curve.introduction or not curve.finite:
            raise DataError(f"{curve.name} takes no covariates: they need a total and perfect debugging.")
        names = tuple(data.covariates if setting is True else [setting] if isinstance(setting, str) else setting)
        for name in names:
            require_known("covariate", name, data.covariates)
            if (data.covariates[name] == data.covariates[name][0]).all():
                raise DataError(f"The covariate {name!r} never changes, so it has no effect to measure.")
        if len(set(map(as_name, names))) < len(names):
            raise DataError(f"The covariates' names must differ in their letters or digits: {', '.join(names)}.")
        require_known("link", link or self.link, LINKS)
        return Covariates(names, link or self.link)
