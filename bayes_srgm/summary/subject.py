"""What a summary needs to know of a fit, beside its forecasts."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.inference.checks import Check, Replicates, run_checks, run_prior_checks
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.summary.caveats import data_warnings, prior_on_total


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
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the data, the priors or the model."""
        return list(self._warnings)

    @cached_property
    def _warnings(self) -> list[str]:
        return [
            *data_warnings(self),
            *self.specifications[0].origin.warnings,
            *prior_on_total(self),
            *self._prior_conflicts(),
            *self._fitting_warnings(),
        ]

    @abstractmethod
    def _fitting_warnings(self) -> list[str]: ...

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
    def replicates(self, count: int = 1000, *, prior: bool = False) -> Replicates:
        """The data as counts, beside counts that the fit would have produced.

        Parameters
        ----------
        count
            The most replicates to draw.
        prior
            Draw them from the priors, not from the posterior.

        Returns
        -------
        Replicates
            The data, and each replicate's expected and drawn counts.
        """

    def check(self, *, prior: bool = False) -> list[Check]:
        """Predictive checks: does the fit produce data like the real data?

        Parameters
        ----------
        prior
            Check the priors, on the number of faults and their pace. By default the posterior is checked, on
            scatter, spells above and below the curve, and the last stretch.

        Returns
        -------
        list of Check
            Each has `ok`, and a `verdict` in words.
        """
        return run_prior_checks(self.replicates(prior=True)) if prior else list(self._checks)

    @cached_property
    def _checks(self) -> list[Check]:
        return run_checks(self.replicates())

    def _prior_conflicts(self) -> list[str]:
        """The defaults follow the data's scale, so only a user's own priors can be at odds with it."""
        own = any(spec.own_priors for spec in self.specifications)
        return (
            [f"The priors are at odds with the data. {c.verdict}" for c in self.check(prior=True) if not c.ok]
            if own
            else []
        )
