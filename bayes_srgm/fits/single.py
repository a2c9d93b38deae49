"""The posterior of one model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.groups import observation_groups, prior_groups
from bayes_srgm.fits.storage import densities, draws_group, tree_of
from bayes_srgm.forecasting.posterior import Member, Posterior
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.evidence import evidence_of
from bayes_srgm.inference.predictive import PRIOR_DRAWS, Predictive
from bayes_srgm.inference.sampling import Draws, Sampling, with_prior_only
from bayes_srgm.inference.sensitivity import sensitivity_of, uninformed_parameters, with_verdicts
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.registry import FOR_THE_ENSEMBLE
from bayes_srgm.model.bug_priors import bug_variables
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import model_of
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.priors.learned import SHIPPED
from bayes_srgm.summary.subject import Makeup
from bayes_srgm.wording import format_number


class Fit(BaseFit):
    """The posterior of one model. `fit` makes one when a model is named.

    Attributes
    ----------
    data
        The data as it was given.
    spec
        The model, with its priors and the data as it observes it.
    draws
        The posterior draws of its parameters.
    """

    def __init__(
        self,
        data: Data,
        spec: Specification,
        draws: Draws,
        sampling: Sampling,
        diagnosis: Diagnosis | None = None,
    ) -> None:
        """`data` is the user's; `spec.data` may be the same faults in longer intervals."""
        self.data = data
        self.spec = spec
        self.draws = draws
        self.sampling = sampling
        self._diagnosis = diagnosis or draws.diagnose(spec)

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(
            self.data,
            self.spec.label,
            [Member(self.spec, self.draws.flat, self.sampling)],
            self.sampling,
            self._diagnosis.problems,
        )

    @cached_property
    def model(self) -> pm.Model:
        return model_of(self.data, self.spec)

    def _with(self, switches: Mapping[str, Any]) -> Self:
        spec = self.spec.switched(switches)
        lost = {
            name
            for component in self.spec.curve.components
            if component not in spec.curve.components
            for name in (*component.parameters, *component.derived)
        }
        kept = replace(self.draws, posterior={name: x for name, x in self.draws.posterior.items() if name not in lost})
        return type(self)(self.data, spec, with_prior_only(spec, kept, self.sampling), self.sampling, self._diagnosis)

    def _fitting_warnings(self) -> list[str]:
        warnings = [self.draws.fallback] if self.draws.fallback else []
        if not self._diagnosis.ok:
            warnings.append(self._diagnosis.verdict)
        if not self.spec.law.allows_scatter and (failed := [c.verdict for c in self.check() if not c.ok]):
            warnings.append(
                f"The data rejects {self.label}. {' '.join(failed)} "
                f"Try the {FOR_THE_ENSEMBLE} likelihood, or name no model."
            )
        if self.spec.total.is_real_pool and np.median(self.residual_draws) < 3:
            warnings.append("This model does not count faults in whole numbers, which is rough when so few remain.")
        if "gamma" in self.spec.options:
            warnings.append(f"gamma only shifts the start of {self.spec.name}, and cancels: it changes no answer.")
        return warnings

    @property
    def priors(self) -> pd.DataFrame:
        rows = {name: (str(self.spec.priors[name]), p.meaning) for name, p in self.spec.parameters.items()}
        for name, variable in bug_variables(self.data, self.spec.bug_priors).items():
            rows[name] = (str(variable.prior), variable.meaning)
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "meaning"])

    @cached_property
    def log_evidence(self) -> float:
        return evidence_of(self.spec, self.draws, self.sampling)

    def parameters(self, prob: float = 0.9) -> pd.DataFrame:
        """The median and central interval of each parameter.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter.
        """
        rows = {
            name: interval(values, prob) for name, values in self.draws.flat.items() if not name.endswith("_quantile")
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])

    def faults_introduced(self) -> xr.DataArray:
        """The faults that fixes are expected to have added so far."""
        if not self.spec.curve.introduction:
            raise DataError(f"{self.spec.name} takes every fix to be perfect.")
        return self.posterior.labelled(
            Evaluator(self.spec).value(self.draws.flat, LikelihoodInputs.introduced), "introduced"
        )

    def makeup(self, prob: float = 0.9) -> Makeup:
        table = self.parameters(prob)
        vague = uninformed_parameters(self.spec, self.draws.flat)
        caveat = f"The data says little about {', '.join(vague)}: the answer is nearly what was assumed beforehand."
        shown = table.map(format_number).join(self.priors["prior"]).fillna("")
        return Makeup("Parameters", shown, {"parameters": table.to_dict("index")}, [], [caveat] if vague else [])

    def diagnose(self) -> Diagnosis:
        return self._diagnosis.copy()

    def sensitivity(self) -> pd.DataFrame:
        predictive = Predictive(self.spec, self.sampling)
        return with_verdicts(sensitivity_of(predictive, self.draws.flat, list(self.spec.informed.free_variables)))

    def replicates(self, count: int = 1000, *, prior: bool = False) -> Replicates:
        return Predictive(self.spec, self.sampling).replicates(None if prior else self.draws.flat, count)

    def core_groups(self) -> dict[str, xr.Dataset]:
        """The groups of draws that, with `settings`, are all that is needed to rebuild this fit."""
        return {"posterior": draws_group(self.draws.posterior), "sample_stats": draws_group(self.draws.stats)}

    def settings(self) -> dict[str, Any]:
        """The model and the sampling as plain data.

        Default priors are stored too, so that a later change of defaults cannot alter a saved fit.
        """
        spec = self.spec
        return {
            "model": spec.name,
            "likelihood": spec.law.name,
            "options": dict(spec.options),
            "components": [component.name for component in spec.curve.components],
            "priors": {name: prior.to_dict() for name, prior in spec.priors.items()},
            "bug_priors": {name: prior.to_dict() for name, prior in self.posterior.bug_priors.items()},
            "origin": vars(spec.origin) | {"priors": SHIPPED if spec.origin.priors == SHIPPED else None},
            "densities": densities(self.spec, self.draws.flat).tolist(),
            "sampling": asdict(self.sampling),
            "sampler": self.draws.sampler,
            "fallback": self.draws.fallback,
            "inherited": self._diagnosis.inherited,
        }

    @cached_property
    def idata(self) -> xr.DataTree:
        flat = self.draws.flat
        groups = self.core_groups()
        if self.has_total:
            groups["posterior"] = groups["posterior"].assign(
                total_faults=self.total_faults(), residual_faults=self.residual_faults()
            )
        predictive = Predictive(self.spec, self.sampling)
        log_prior = predictive.log_prior(flat)
        groups["log_prior"] = draws_group({k: v.reshape(self.sampling.chains, -1) for k, v in log_prior.items()})
        prior = prior_groups(predictive, self.data, PRIOR_DRAWS)
        groups |= observation_groups(self.posterior, predictive, lambda: predictive.pointwise(flat), prior)
        return tree_of(groups, {"kind": "fit", **self.settings()})
