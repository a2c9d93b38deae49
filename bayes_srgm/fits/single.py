"""The posterior of one model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm.curves.learned import SHIPPED
from bayes_srgm.data.faults import Data, FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.fits.posterior import Posterior
from bayes_srgm.fits.storage import densities, draws_group, tree_of
from bayes_srgm.forecasting.future import Future
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.forecasting.projection import Projection
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import Draws, Sampling, thinned
from bayes_srgm.inference.sensitivity import power_scaling, uninformed_parameters, with_verdicts
from bayes_srgm.laws.ahead import poisson
from bayes_srgm.laws.known import FOR_THE_ENSEMBLE
from bayes_srgm.laws.law import BINS_FOR_TIMES
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import QUANTILE, observed_coordinates, observed_dimension
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.summary.subject import Makeup
from bayes_srgm.wording import figure

# Past this many numbers, `idata` leaves out its groups with a value for each draw and observation.
_MOST_POINTWISE = 10_000_000
_FUTURE, _REPLICATES, _PRIOR = 7, 8, 9
# Futures are simulated and questioned in lots of this many draws, which bounds memory.
_LOT = 10_000
_PRIOR_DRAWS = 1000


class Fit(Posterior):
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
        self.data, self.spec, self.draws, self.sampling = data, spec, draws, sampling
        self._diagnosis = diagnosis or draws.diagnose(spec)

    @property
    def label(self) -> str:
        """The model and its options in a few words."""
        return self.spec.label

    @property
    def components(self) -> list[tuple[Specification, Arrays]]:
        return [(self.spec, self.draws.flat)]

    def _fitting_warnings(self) -> list[str]:
        found = [self.draws.fallback] if self.draws.fallback else []
        found += [] if self._diagnosis.ok else [self._diagnosis.verdict]
        if not self.spec.law.allows_scatter and (failed := [c.verdict for c in self.check() if not c.ok]):
            found.append(
                f"The data rejects {self.label}. {' '.join(failed)} "
                f"Try the {FOR_THE_ENSEMBLE} likelihood, or name no model."
            )
        if self.spec.total.is_real_pool and np.median(self.residual_draws) < 3:
            found.append("This model does not count faults in whole numbers, which is rough when so few remain.")
        if "gamma" in self.spec.options:
            found.append(f"gamma only shifts the start of {self.spec.name}, and cancels: it changes no answer.")
        return found

    @property
    def priors(self) -> pd.DataFrame:
        rows = {name: (str(self.spec.priors[name]), p.meaning) for name, p in self.spec.parameters.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "meaning"])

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
        rows = {name: interval(values, prob) for name, values in self.draws.flat.items() if name != QUANTILE}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])

    def faults_introduced(self) -> xr.DataArray:
        """The faults that fixes are expected to have added so far."""
        if not self.spec.curve.introduction:
            raise DataError(f"{self.spec.name} takes every fix to be perfect.")
        return self._labelled(self._evaluator.value(self.draws.flat, Past.introduced), "introduced")

    def _makeup(self, prob: float) -> Makeup:
        table, vague = self.parameters(prob), uninformed_parameters(self.spec, self.draws.flat)
        caveat = f"The data says little about {', '.join(vague)}: the answer is nearly what was assumed beforehand."
        shown = table.map(figure).join(self.priors["prior"]).fillna("")
        return Makeup("Parameters", shown, {"parameters": table.to_dict("index")}, [], [caveat] * bool(vague))

    def diagnose(self) -> Diagnosis:
        return self._diagnosis

    @cached_property
    def _evaluator(self) -> Evaluator:
        spec = self.spec
        return Evaluator(replace(spec, law=spec.law.by_interval))

    @cached_property
    def _prior_draws(self) -> Arrays:
        return self._evaluator.prior_draws(_PRIOR_DRAWS, self.sampling.rng(_PRIOR))

    def sensitivity(self) -> pd.DataFrame:
        return with_verdicts(self._power_scaling(list(self.spec.unknowns)))

    def _power_scaling(self, names: list[str]) -> pd.DataFrame:
        draws, evaluator = thinned(self.draws.flat, max(500, _MOST_POINTWISE // len(self.spec.data))), self._evaluator
        quantities = {name: draws[name] for name in names}
        # Logarithms keep a long tail from swamping the distance between distributions.
        quantities = {name: np.log(x) if x.min() > 0 else x for name, x in quantities.items()}
        if self.has_total:
            left = Projection(self.spec, draws, Plan.of(self.data)).mean_left[:, 0]
            quantities = {"total_faults": np.log(self.data.total + left)} | quantities
        log_prior = np.sum(list(evaluator.log_prior(draws).values()), axis=0)
        return power_scaling(quantities, log_prior, evaluator.total_log_likelihood(draws))

    def replicates(self, count: int = 1000, *, prior: bool = False) -> Replicates:
        data, evaluator, rng = self.spec.data, self._evaluator, self.sampling.rng(_REPLICATES)
        if not isinstance(data, FaultCounts):
            data = data.binned(BINS_FOR_TIMES)
            evaluator = Evaluator(replace(evaluator.spec, data=data))
        draws = thinned(self._prior_draws if prior else self.draws.flat, min(count, _MOST_POINTWISE // 5 // len(data)))
        counts = evaluator.replicate(draws, rng)
        if self.spec.law.cumulative:
            counts = np.diff(counts, prepend=0)
        return Replicates(data, evaluator.value(draws, Past.mean), counts).coarsened()

    def _futures_of(self, draws: Arrays) -> list[Future]:
        size, plan = len(next(iter(draws.values()))), Plan.of(self.data)
        lots = [{name: x[start : start + _LOT] for name, x in draws.items()} for start in range(0, size, _LOT)]
        return [Future(self.spec, lot, plan, self.sampling.rng(_FUTURE, *[j] * (j > 0))) for j, lot in enumerate(lots)]

    @cached_property
    def _futures(self) -> list[Future]:
        return self._futures_of(self.draws.flat)

    def ask(self, question: Callable[[Future], np.ndarray]) -> np.ndarray:
        return np.concatenate([question(future) for future in self._futures])

    def _prior_groups(self, count: int) -> dict[str, Arrays]:
        """ArviZ's `prior` and `prior_predictive`, as flat draws."""
        draws = thinned(self._prior_draws, count)
        groups = {"prior": dict(draws)}
        if self.has_total:
            left = self._futures_of(draws)[0].residual()
            found = poisson(self._evaluator.value(draws, Past.mean).sum(axis=1), self.sampling.rng(_PRIOR))
            total = left + (self.data.total if self.spec.total.is_real_pool else found)
            groups["prior"] |= {"total_faults": total, "residual_faults": left}
            groups["prior"] |= {"m": total} if self.spec.total.is_summed_out else {}
        if _PRIOR_DRAWS * len(self.spec.data) <= _MOST_POINTWISE // 5:
            replicated = self._evaluator.replicate(draws, self.sampling.rng(_REPLICATES))
            groups["prior_predictive"] = {self._evaluator.observed_name: replicated}
        return groups

    def _pointwise(self, draws: Arrays) -> Arrays:
        """Draw by observation, for each of ArviZ's groups of that shape."""
        replicated = self._evaluator.replicate(draws, self.sampling.rng(_REPLICATES))
        return {"log_likelihood": self._evaluator.log_likelihood(draws), "posterior_predictive": replicated}

    def _observation_groups(
        self, pointwise: Callable[[], Arrays], size: int, prior: dict[str, Arrays]
    ) -> dict[str, xr.Dataset]:
        name, coords = self._evaluator.observed_name, {observed_dimension(self.spec): observed_coordinates(self.spec)}
        observed = self._evaluator.observed()
        groups = {"observed_data": xr.Dataset({name: (list(coords), observed)}, coords)}
        for group, draws in prior.items():
            groups[group] = draws_group({k: x[None] for k, x in draws.items()}, None if group == "prior" else coords)
        if size * observed.size <= _MOST_POINTWISE:
            for group, values in pointwise().items():
                values, along = values.reshape(self.sampling.chains, -1, observed.size), coords
                if group == "log_likelihood" and self.spec.law.cumulative:
                    # Each cumulative count holds the earlier ones, so none can be left out alone.
                    values, along = values.sum(axis=2, keepdims=True), {"series": np.arange(1)}
                groups[group] = draws_group({name: values}, along)
        return groups

    def core_groups(self) -> dict[str, xr.Dataset]:
        """With `settings`, all that is needed to rebuild this fit."""
        return {"posterior": draws_group(self.draws.posterior), "sample_stats": draws_group(self.draws.stats)}

    def settings(self) -> dict[str, Any]:
        """Default priors are stored too, so that a later change of defaults cannot alter a saved fit."""
        spec = self.spec
        return {
            "model": spec.name,
            "likelihood": spec.law.name,
            "options": dict(spec.options),
            "priors": {name: prior.to_dict() for name, prior in spec.priors.items()},
            "origin": vars(spec.origin) | {"priors": SHIPPED if spec.origin.priors == SHIPPED else None},
            "densities": densities(self.spec, self.draws.flat).tolist(),
            "sampling": asdict(self.sampling),
            "sampler": self.draws.sampler,
            "fallback": self.draws.fallback,
            "inherited": self._diagnosis.inherited,
        }

    @cached_property
    def idata(self) -> xr.DataTree:
        flat, groups = self.draws.flat, self.core_groups()
        if self.has_total:
            groups["posterior"] = groups["posterior"].assign(
                total_faults=self.total_faults(), residual_faults=self.residual_faults()
            )
        log_prior = self._evaluator.log_prior(flat)
        groups["log_prior"] = draws_group({k: v.reshape(self.sampling.chains, -1) for k, v in log_prior.items()})
        groups |= self._observation_groups(
            lambda: self._pointwise(flat), self.sampling.chains * self.sampling.draws, self._prior_groups(_PRIOR_DRAWS)
        )
        groups |= self._data_groups()
        return tree_of(groups, {"kind": "fit", **self.settings()})
