"""What a summary needs to know of a fit, beside its forecasts."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.inference.checks import Check, Replicates, run_checks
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


class Subject(Forecaster):
    @abstractmethod
    def _makeup(self, prob: float) -> Makeup: ...

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the model."""

    @property
    @abstractmethod
    def priors(self) -> pd.DataFrame:
        """Every prior, with the meaning of its parameter."""

    @abstractmethod
    def diagnose(self) -> Diagnosis:
        """R-hat, effective sample size, divergences and tree depth, with a verdict."""

    @abstractmethod
    def sensitivity(self) -> pd.DataFrame:
        """How far the posterior moves when the prior or the likelihood is raised to a power."""

    @abstractmethod
    def replicates(self, count: int = 1000) -> Replicates:
        """The data as counts, beside counts that the fit would have produced.

        Parameters
        ----------
        count
            The most replicates to draw.

        Returns
        -------
        Replicates
            The data, and each replicate's expected and drawn counts.
        """

    def check(self) -> list[Check]:
        """Posterior predictive checks of dispersion, runs and the last stretch."""
        return run_checks(self.replicates())
