"""Doubt about how many faults are too hard for the testers so far to have found.

The overlap between testers pins down what the next few would find. What far more would find depends on the law of the
faults' ease below any that was seen, which no amount of overlap settles. So after x times as many testers again,

    the rate of new faults = the rediscovery law's rate * hard_fault_factor ** (x / (1 + x)).

Its form and spread were chosen on the studies of benchmarks.rediscoveries.
"""

from typing import Any

from bayes_srgm.components.component import BuiltIn
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError
from bayes_srgm.priors.parameter import Parameter, around

HARD_FAULT_FACTOR = "hard_fault_factor"
"""The name of the variable, which the rediscovery law applies to its forecasts if the model has it."""


class HardFaults(BuiltIn):
    """The component that widens the far forecasts of the rediscovery law, which applies its factor."""

    name = "hard_faults"
    affects_likelihood = False

    @property
    def parameters(self) -> dict[str, Parameter]:
        meaning = "the hardest faults, over as many as a normal law of ease would have"
        return {HARD_FAULT_FACTOR: Parameter(around(1.0, 1.5), meaning=meaning)}

    def require_suited(self, law: Any) -> None:
        if not law.uses_detections:
            raise DataError(f"{self.name} belongs to a fit of who found which fault, and not to the {law.name} law.")

    def assumes(self, plan: Plan) -> list[str]:
        return ["The hardest faults may be several times more or fewer than the overlap suggests."]
