"""What a summary needs to know of a fit, beside its outlook."""

from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from bayes_srgm.inference.checks import Check
from bayes_srgm.inference.diagnosis import Diagnosis


@dataclass(frozen=True)
class Makeup:
    """An ensemble's members, or a single model's parameters."""

    title: str
    table: pd.DataFrame
    """As text."""
    fields: dict[str, Any]
    """The same for JSON."""
    remarks: list[str]
    caveats: list[str]


class Subject(Protocol):
    """Any fit, as far as a summary needs it."""

    @property
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the data, the priors or the model."""

    def makeup(self, prob: float = 0.9) -> Makeup:
        """An ensemble's members, or a single model's parameters."""

    def diagnose(self) -> Diagnosis:
        """The convergence statistics of the draws."""

    def sensitivity(self) -> pd.DataFrame:
        """How far the posterior moves when the prior or the likelihood is raised to a power."""

    def check(self, *, prior: bool = False) -> list[Check]:
        """The predictive checks, of the posterior or of the priors."""
