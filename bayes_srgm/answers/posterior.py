"""The questions that any fit answers, whether of one model or of an ensemble."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayes_srgm.answers import release
from bayes_srgm.answers.checks import Check, Replicates, run_checks
from bayes_srgm.answers.release import Costs, ReleaseTime
from bayes_srgm.answers.storage import write_tree
from bayes_srgm.curves.timeline import instance_length
from bayes_srgm.data.faults import Data, When, as_numbers
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.forecasting.future import Future
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.wording import figure, percent, plural

if TYPE_CHECKING:
    from bayes_srgm.answers.summary import Summary

type Times = When | ArrayLike
type Covariates = Mapping[str, ArrayLike] | None

DEFAULT_RESIDUAL_SHARE = 0.05
DEFAULT_RELIABILITY = 0.9
DEFAULT_HORIZON = 10
"""Release times are sought until this many times the observed span has passed again."""


class Posterior(ABC):
    """Answers are draws over chain and draw, and over time when several times are asked for.

    A time is a number on the data's axis, or a date if the data has dates. `effort` and `covariates`
    are a plan: one value for each coming interval, of which the last goes on.
    """

    data: Data
    sampling: Sampling

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def components(self) -> list[tuple[Specification, Arrays]]:
        """Each model in the fit, with its share of the draws."""

    @property
    def specifications(self) -> list[Specification]:
        return [spec for spec, _ in self.components]

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the model."""

    @property
    @abstractmethod
    def priors(self) -> pd.DataFrame:
        """Every prior, with the meaning of its parameter."""

    @property
    @abstractmethod
    def idata(self) -> xr.DataTree:
        """The draws, the data and the settings, as ArviZ takes them."""

    @abstractmethod
    def diagnose(self) -> Diagnosis:
        """R-hat, effective sample size, divergences and tree depth, with a verdict."""

    @abstractmethod
    def sensitivity(self) -> pd.DataFrame:
        """How far the posterior moves when the prior or the likelihood is raised to a power."""

    @abstractmethod
    def replicates(self, count: int = 1000) -> Replicates:
        """The data as counts, beside counts that the fit would have produced."""

    @abstractmethod
    def ask(self, question: Callable[[Future], np.ndarray]) -> np.ndarray:
        """Put a question to every draw's future; the first axis runs over chains, then draws."""

    @property
    def has_total(self) -> bool:
        return all(spec.curve.finite for spec in self.specifications)

    @cached_property
    def residual_draws(self) -> np.ndarray:
        self._require_total()
        return self.ask(Future.residual)

    def total_faults(self) -> xr.DataArray:
        """The faults found, plus those that remain."""
        return self._labelled(self.data.total + self.residual_draws, "total_faults")

    def residual_faults(
        self, at: Times | None = None, *, effort: ArrayLike | None = None, covariates: Covariates = None
    ) -> xr.DataArray:
        """The faults that remain now, or that will remain `at` a later time."""
        if at is None:
            return self._labelled(self.residual_draws, "residual_faults")
        self._require_total()
        return self._answer("residual_faults", Future.remaining, at, self.plan(effort, covariates))

    def probability_at_most(self, faults: int, at: When | None = None, **plan: Any) -> float:
        """That no more than this many faults remain."""
        return float((self.residual_faults(at, **plan) <= faults).mean())

    def forecast(self, until: Times, *, effort: ArrayLike | None = None, covariates: Covariates = None) -> xr.DataArray:
        """The new faults from the end of the data to `until`, which may be infinite."""
        return self._answer("new_faults", Future.found, until, self.plan(effort, covariates))

    def expected_faults(
        self, until: Times, *, effort: ArrayLike | None = None, covariates: Covariates = None
    ) -> xr.DataArray:
        """The mean of `forecast` for each draw."""
        return self._answer("expected_faults", Future.expected, until, self.plan(effort, covariates))

    def log_score(self, until: When, faults: int, **plan: Any) -> float:
        """The log of the forecast's probability of exactly this many new faults."""
        now, end, chosen = np.array([self.data.end]), self._times(until), self.plan(**plan)
        terms = self.ask(lambda future: future.log_probability(now, end, faults, chosen))
        return float(logsumexp(terms) - np.log(terms.size))

    def intensity(
        self, at: Times | None = None, *, effort: ArrayLike | None = None, covariates: Covariates = None
    ) -> xr.DataArray:
        """Failures per unit of time."""
        return self._answer("intensity", Future.intensity, at, self.plan(effort, covariates))

    def instantaneous_mttf(self, at: Times | None = None, **plan: Any) -> xr.DataArray:
        """One over the intensity. Where faults run out, the true mean time to failure is infinite."""
        with np.errstate(divide="ignore"):
            return (1 / self.intensity(at, **plan)).rename("instantaneous_mttf")

    def reliability(
        self,
        mission: float,
        at: Times | None = None,
        *,
        effort: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> xr.DataArray:
        """The chance of no failure in a period of length `mission` that starts now, or `at` a later time."""
        length = as_numbers([mission], "mission lengths")[0]

        def no_failure(future: Future, times: np.ndarray, plan: Plan) -> np.ndarray:
            return np.exp(future.log_probability(times, times + length, 0, plan))

        return self._answer("reliability", no_failure, at, self.plan(effort, covariates))

    def cost(self, costs: Costs, at: Times, **plan: Any) -> xr.DataArray:
        """The expected total cost of releasing `at` a time."""
        if not isinstance(costs, Costs):
            raise DataError("Give the costs as Costs(testing=..., fix_in_test=..., fix_in_field=...).")
        if np.isinf(costs.lifetime) and not self.has_total:
            raise DataError(f"{self.label} has no total, so the costs need a finite lifetime.")

        def total(future: Future, times: np.ndarray, chosen: Plan) -> np.ndarray:
            found = self.data.total + future.expected(np.append(times, times + costs.lifetime), chosen)
            return costs.total(times, *np.split(found, 2, axis=1))

        return self._answer("cost", total, at, self.plan(**plan))

    def release_time(
        self,
        costs: Costs | None = None,
        *,
        reliability: float | None = None,
        mission: float | None = None,
        residual: int | None = None,
        confidence: float = 0.9,
        horizon: When | None = None,
        **plan: Any,
    ) -> ReleaseTime:
        """Give one target: `costs`; `reliability` over a `mission`; or `residual` faults, with a `confidence`.

        The default is that at most 5% as many faults remain as have been found. With no total, it is
        a reliability of 0.9 over one interval.
        """
        data, chosen = self.data, self.plan(**plan)
        if sum(target is not None for target in (costs, reliability or mission, residual)) > 1:
            raise DataError("Give one release target: costs, a reliability, or a number of residual faults.")
        require_probability("confidence", confidence)
        last = (1 + DEFAULT_HORIZON) * data.end if horizon is None else float(self._times(horizon)[0])
        if not data.end < last < np.inf:
            raise DataError("The horizon must be a finite time after the end of the data.")
        grid = release.candidate_times(data.end, last)
        default = costs is None and reliability is None and residual is None
        if costs is not None:
            target, rule = "the least total cost", "that has the least expected cost"
            cost = _flat(self.cost(costs, grid, **plan))
            times, best = release.cheapest(grid, cost), release.cheapest(grid, cost.mean(axis=0)[None])[0]
        elif reliability is not None or mission is not None or (default and not self.has_total):
            level = DEFAULT_RELIABILITY if reliability is None else reliability
            require_probability("reliability", level)
            length = instance_length(data) if mission is None else mission
            chance = _flat(self.reliability(length, grid, **plan))
            target = f"a reliability of {level * 100:g}% over {span_in_words(data, length)}"
            rule = "from then on the chance, averaged over the uncertainty, meets the target"
            times = release.holds_from(grid, chance, level)
            best = release.holds_from(grid, chance.mean(axis=0)[None], level)[0]
        else:
            self._require_total()
            asked = int(DEFAULT_RESIDUAL_SHARE * data.total) if residual is None else residual
            most = int(as_numbers([asked], "residual faults of the target")[0])
            target = f"at most {plural(most, 'fault')} left"
            target += f", which is {percent(DEFAULT_RESIDUAL_SHARE)} of those found" * default
            rule = f"by then the target is met with a probability of {confidence * 100:g}%"
            times = self.ask(lambda future: future.time_to_residual(most, grid, chosen))
            best = np.quantile(times, confidence, method="inverted_cdf")
        target += " (the default)" * default
        return ReleaseTime(data, target, self._labelled(times, "release_time"), float(best), rule, grid)

    def check(self) -> list[Check]:
        """Posterior predictive checks of dispersion, runs and the last stretch."""
        return run_checks(self.replicates())

    def summary(self, prob: float = 0.9, *, until: When | None = None, **target: Any) -> Summary:
        """The answers with their caveats. `until` ends the forecast; `target` goes to `release_time`."""
        from bayes_srgm.answers.summary import summarise

        return summarise(self, prob, until, target)

    def save(self, path: str | os.PathLike[str]) -> None:
        """One netCDF file, which `load` and ArviZ open. An interrupted save leaves the old file whole."""
        write_tree(self.idata, path)

    def plan(self, effort: ArrayLike | None = None, covariates: Covariates = None) -> Plan:
        plan = Plan.of(self.data, effort, covariates)
        plan.require_usable(self._uses_effort, self.specifications[0].covariate_names)
        return plan

    def assumptions(self, **plan: Any) -> list[str]:
        """What forecasts take for granted about effort and covariates."""
        first = self.specifications[0]
        return self.plan(**plan).assumptions(self._uses_effort, bool(first.curve.fitted_effort), first.covariate_names)

    @property
    def _uses_effort(self) -> bool:
        return any(spec.curve.uses_effort for spec in self.specifications)

    def _require_total(self) -> None:
        if not self.has_total:
            raise DataError(f"{self.label} has no total: its faults never run out. Ask for a forecast instead.")

    def _times(self, when: Times | None) -> np.ndarray:
        given = [self.data.end] if when is None else np.ravel(np.asarray(when, dtype=object))
        times = np.array([self.data.time_of(one) for one in given])
        if not times.size or times.min() < self.data.end * (1 - 1e-12):
            now = release.moment_in_words(self.data, self.data.end)
            raise DataError(f"Give a time at or after the end of the data, {now}; times count from the start.")
        return np.maximum(times, self.data.end)

    def _answer(
        self,
        name: str,
        question: Callable[[Future, np.ndarray, Plan], np.ndarray],
        when: Times | None,
        plan: Plan,
    ) -> xr.DataArray:
        times = self._times(when)
        answer = self._labelled(self.ask(lambda future: question(future, times, plan)), name)
        if assumed := self.assumptions(effort=plan.effort, covariates=plan.covariates):
            answer.attrs["assumes"] = " ".join(assumed)
        answer = answer.assign_coords(time=times)
        return answer if np.ndim(when) else answer.isel(time=0, drop=True)  # type: ignore[arg-type]

    def _labelled(self, values: np.ndarray, name: str) -> xr.DataArray:
        values = values.reshape(self.sampling.chains, -1, *values.shape[1:])
        coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
        return xr.DataArray(values, coords, ("chain", "draw", "time")[: values.ndim], name)

    def __repr__(self) -> str:
        return f"<Fit of {self.label} to {self.data.about.name}: {self.data.describe()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _flat(answer: xr.DataArray) -> np.ndarray:
    return answer.to_numpy().reshape(-1, answer.shape[-1])


def span_in_words(data: Data, length: float) -> str:
    return f"{figure(length)} {data.unit}{'s' * (figure(length) != '1')}"
