"""What a forecast takes as given about the future."""

from typing import Any, NamedTuple

from bayes_srgm.data.plan import Plan
from bayes_srgm.priors.prior import Prior


class Scenario(NamedTuple):
    """How testing goes on, which faults count, and how hard the field is."""

    plan: Plan
    severity: tuple[str, ...] | None = None
    """The classes of fault that count; None for all of them."""
    field_use: Prior | None = None
    """The prior of how hard use is beside testing, if that is uncertain."""

    @property
    def key(self) -> tuple[Any, ...]:
        """A value that is equal for equal scenarios, by which answers are remembered."""
        return self.plan.key, self.severity, self.field_use
