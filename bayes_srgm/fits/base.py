"""What every fit offers, whether of one model or of an ensemble. Each answer is read from its one posterior."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from bayes_srgm.components.new_code import NewCode
from bayes_srgm.components.registry import all_components
from bayes_srgm.data.base import Times, When
from bayes_srgm.data.detections import frequencies
from bayes_srgm.data.faults import Data
from bayes_srgm.data.severity import Severity
from bayes_srgm.decisions.choosing import find_release_time
from bayes_srgm.decisions.cost_targets import cost_at
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.deciding import decide
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.options import TARGET_KEYWORDS, DecisionKeywords, DecisionOptions, TargetOptions, plan_of
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError, require_known, warn
from bayes_srgm.fits.storage import write_tree
from bayes_srgm.forecasting.forecaster import FieldUse, Forecaster, Planned, use_after_release
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.forecasting.scenario import Scenario
from bayes_srgm.forecasting.simulator import MemberSimulator
from bayes_srgm.inference.checks import Check, Replicates, check_frequencies, check_share, run_checks, run_prior_checks
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.overlap import replicated_frequencies
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.seeds import Stream
from bayes_srgm.released_names import keeps_released_names
from bayes_srgm.summary.assumptions import assumptions_of
from bayes_srgm.summary.caveats import data_warnings, prior_on_total
from bayes_srgm.summary.subject import Makeup
from bayes_srgm.summary.summary import Summary, summarise


@keeps_released_names
class BaseFit(ABC):
    """What every fit offers, whether of one model or of an ensemble.

    Answers are draws over chain and draw, and over time when several times are asked for.

    A time is a number on the data's axis, or a date if the data has dates.
    """

    data: Data
    sampling: Sampling

    @property
    @abstractmethod
    def posterior(self) -> Posterior:
        """The draws from which every answer comes."""

    @property
    @abstractmethod
    def model(self) -> pm.Model:
        """The PyMC model, as `build` gives it."""

    @property
    @abstractmethod
    def idata(self) -> xr.DataTree:
        """The draws, the data and the settings, as ArviZ takes them."""

    @property
    @abstractmethod
    def priors(self) -> pd.DataFrame:
        """Every prior, with the meaning of its parameter."""

    @property
    @abstractmethod
    def log_evidence(self) -> float:
        """The log of the probability of all that the model observes, averaged over its priors.

        The difference between two fits is their log Bayes factor, if both observe the same numbers. **It depends on
        the priors far more than a posterior does**: a prior ten times as wide can cost 2.3, however much data there is.
        The default priors also take their scale from the data. So state the priors with any Bayes factor, and try
        others. An ensemble's is that of its members, mixed by their weights.
        """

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

    @abstractmethod
    def makeup(self, prob: float = 0.9) -> Makeup:
        """An ensemble's members, or a single model's parameters, for a summary.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        Makeup
            A table, with remarks and caveats.
        """

    @abstractmethod
    def _fitting_warnings(self) -> list[str]: ...

    @abstractmethod
    def _with(self, switches: Mapping[str, Any]) -> Self: ...

    @property
    def label(self) -> str:
        """The fit in a few words."""
        return self.posterior.label

    @property
    def member_draws(self) -> list[tuple[Specification, Arrays]]:
        """Each model in the fit, with its share of the draws."""
        return [(member.spec, copy.deepcopy(member.draws)) for member in self.posterior.members]

    @property
    def specifications(self) -> list[Specification]:
        """Each model in the fit."""
        return self.posterior.specifications

    @property
    def has_total(self) -> bool:
        """Whether the faults run out, so that some can be called residual."""
        return self.posterior.has_total

    @property
    def residual_draws(self) -> np.ndarray:
        """The faults that remain, as one flat array."""
        return self.posterior.residual.copy()

    def ask(self, question: Callable[[MemberSimulator], np.ndarray]) -> np.ndarray:
        """Put a question to every draw's future.

        Parameters
        ----------
        question
            A function of a MemberSimulator, which gives a row for each of its draws.

        Returns
        -------
        numpy.ndarray
            The first axis runs over chains, then draws.
        """
        return self.posterior.ask(question)

    @property
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the data, the priors or the model."""
        return list(self._warnings)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts about the data and the fit, which withhold the advice to ship. A decision may add its own."""
        return self.posterior.doubts

    @cached_property
    def _warnings(self) -> list[str]:
        warnings = [
            *data_warnings(self.posterior),
            *self.specifications[0].origin.warnings,
            *prior_on_total(self.posterior),
        ]
        # The defaults follow the data's scale, so only a user's own priors can be at odds with it.
        if any(spec.informed.own_priors for spec in self.specifications):
            warnings += [
                f"The priors are at odds with the data. {c.verdict}" for c in self.check(prior=True) if not c.ok
            ]
        return warnings + self._fitting_warnings()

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
        if prior:
            return run_prior_checks(self.replicates(prior=True))
        return list(self._checks)

    @cached_property
    def _checks(self) -> list[Check]:
        checks = run_checks(self.replicates())
        if self.posterior.uses_detections:
            return [check_frequencies(*self.times_found()), *checks]
        return checks

    def times_found(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The faults found once, twice and so on: in the data, as each draw expects, and as each replicates them."""
        if not self.posterior.uses_detections or self.data.detections is None:
            raise DataError(
                "This fit does not use the faults that were found again; give it detections, and name no model."
            )
        member = self.posterior.members[0]
        replicated = replicated_frequencies(member.spec, member.draws, member.sampling.rng(Stream.REPLICATES))
        return frequencies(self.data.detections), *replicated

    def switched(self, **switches: Any) -> Self:
        """The same draws, with or without a component on which the data has no bearing.

        Parameters
        ----------
        **switches
            Such as `second_wave=False`, or `field=` a field model. Any question takes the same.

        Returns
        -------
        Fit or Ensemble
            What `fit` would have given with those options.
        """
        own = {component.name for component in self.posterior.components}
        changes = {}
        for name, on in sorted(switches.items()):
            require_known("component to switch:", name, self._switches)
            on = bool(on) if isinstance(on, np.bool_) else on
            if on is not None and on is not (name in own):
                form = None if on is False else all_components()[name].from_options({name: on}, self.data, None)
                changes[name] = form
        if changes and (key := tuple(changes.items())) not in self._siblings:
            settings = {name: getattr(form, "setting", None) or bool(form) for name, form in changes.items()}
            self._siblings[key] = self._with(settings)
        return self._siblings[key] if changes else self

    @cached_property
    def _siblings(self) -> dict[tuple[Any, ...], Self]:
        return {}

    @property
    def _switches(self) -> list[str]:
        return [
            component.name
            for component in (*all_components().values(), *self.posterior.components)
            if not component.affects_likelihood
        ]

    def forecaster(self, **plan: Unpack[Planned]) -> Forecaster:
        """The posterior under a plan, checked against this fit.

        Parameters
        ----------
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        Forecaster
            What answers and decisions read.
        """
        given: dict[str, Any] = {name: value for name, value in plan.items() if value is not None}
        fit = self.switched(**{name: given.pop(name) for name in set(self._switches) & set(given)})
        columns = [column.name for column in fit.specifications[0].curve.columns]
        for name in plan:
            if name in TARGET_KEYWORDS:
                raise DataError(f"{name} belongs to a release target, and has no effect on this answer.")
            require_known("argument", name, [*DecisionKeywords.__annotations__, *self._switches, *columns])
        forecaster = Forecaster.of(fit.posterior, given.pop("severity", None), given)
        if (
            forecaster.severity
            and self.data.bugs
            and not (check := check_share(self.data.bugs, forecaster.severity)).ok
        ):
            warn(check.verdict)
        return forecaster

    def scenario(
        self,
        effort: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        new_code: ArrayLike | None = None,
        severity: Severity = None,
        second_wave: bool | None = None,
    ) -> Scenario:
        """Check a plan against this fit.

        Parameters
        ----------
        effort
            The effort in each coming interval.
        covariates
            The same for each covariate, by name.
        new_code
            The same for the code to be added.
        severity
            The classes of fault to count.
        second_wave
            Whether to allow for one.

        Returns
        -------
        Scenario
            The same values, as a MemberSimulator takes them.
        """
        return self.forecaster(
            effort=effort, covariates=covariates, new_code=new_code, severity=severity, second_wave=second_wave
        ).scenario

    def assumptions(self, **plan: Unpack[Planned]) -> list[str]:
        """What forecasts take for granted about effort and covariates.

        Parameters
        ----------
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        list of str
            Sentences.
        """
        return assumptions_of(self.forecaster(**plan))

    def total_faults(self, severity: Severity = None, *, second_wave: bool | None = None) -> xr.DataArray:
        """The faults found, plus those that remain.

        Parameters
        ----------
        severity
            The classes of fault to count; by default, all.
        second_wave
            Whether to allow for one; by default, as the model does.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw.
        """
        return (
            self.data.of_severity(severity).total + self.residual_faults(severity=severity, second_wave=second_wave)
        ).rename("total_faults")

    def residual_faults(
        self,
        at: Times | None = None,
        *,
        lifetime: float | None = None,
        field_use: FieldUse = None,
        **plan: Unpack[Planned],
    ) -> xr.DataArray:
        """The faults that would escape a release now, or at a later time.

        Parameters
        ----------
        at
            A time or a date, or several; by default, now.
        lifetime
            Count only the faults that would show within this long after release, in the data's unit of time. By
            default, every fault that remains counts. A model with no total needs one.
        field_use
            How hard field use is beside testing. By default it is 1: the lifetime is in periods of use as hard as the
            recent testing. At 0.1, ten weeks in the field show what one week of testing does.
            It may be a Prior. A fit with a field model has learned it, and takes none.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), seed=1)
        >>> bool((fit.residual_faults(at=30, lifetime=26) <= fit.residual_faults(at=30)).all())
        True
        """
        use = use_after_release(lifetime, field_use)
        forecaster = self.forecaster(**plan).with_field_use(field_use)
        if at is None and forecaster.plan.given:
            warn("A plan changes nothing about the faults that remain now; ask about a later time with at=.")
        return _labelled(forecaster, "residual_faults", forecaster.escapes(forecaster.times_of(at), use), at)

    def probability_at_most(
        self,
        faults: int,
        at: When | None = None,
        *,
        lifetime: float | None = None,
        field_use: FieldUse = None,
        **plan: Unpack[Planned],
    ) -> float:
        """The chance that no more than this many faults would escape a release.

        Parameters
        ----------
        faults
            The most that may escape.
        at
            A time or a date; by default, now.
        lifetime
            As for `residual_faults`.
        field_use
            As for `residual_faults`.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        float
            A probability.
        """
        return float((self.residual_faults(at, lifetime=lifetime, field_use=field_use, **plan) <= faults).mean())

    def forecast(self, until: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The new faults from the end of the data to a later time.

        Parameters
        ----------
        until
            A time or a date, or several. It may be infinite.
        **plan
            `effort`, `new_code`, and `covariates` by name, each with one value for each coming interval. The last
            value goes on. What is not planned stays at its recent mean, but no code is added. `severity` is a class
            of fault, or a list of them, to which the answer is narrowed. `second_wave` overrides whether the
            model allows for one. A component of your own takes a plan under the name of its column.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), seed=1)
        >>> fit.forecast([22, 26], effort=[4, 4, 2]).dims
        ('chain', 'draw', 'time')
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "new_faults", forecaster.found(forecaster.times_of(until)), until)

    def expected_faults(self, until: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The mean of `forecast` for each draw.

        Parameters
        ----------
        until
            A time or a date, or several.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "expected_faults", forecaster.expected(forecaster.times_of(until)), until)

    def log_score(self, until: When, faults: int, **plan: Unpack[Planned]) -> float:
        """The log of the forecast's probability of exactly this many new faults.

        Parameters
        ----------
        until
            A time or a date.
        faults
            The number that came by then.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        float
            Higher is better.
        """
        forecaster = self.forecaster(**plan)
        return forecaster.log_score(forecaster.times_of(until), faults)

    def mean_value(self, t: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The mean value function m(t): the faults that each draw's curve expects by any time, from the start.

        It is the curve itself, and is not moved by the counts that came. Under `drift` it leaves out the level, whose
        mean is 1. Under a pool it is m times the share of the faults that is found by t. Beyond the data it follows
        the plan, and includes any second wave. For what testing will go on to find, given the counts, see `forecast`.

        Parameters
        ----------
        t
            A time or a date, or several, inside the data or beyond it.
        **plan
            A plan, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), "weibull", seed=1)
        >>> band = srgm.interval(fit.mean_value(19))
        >>> band.lower < 328 < band.upper
        True
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "mean_value", forecaster.mean_value(self.data.times_of(t)), t)

    def intensity(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """The failure intensity, in failures for each unit of time, at any time.

        Inside the data it is the slope of `mean_value`. From the end of the data on, it is the rate of `forecast`,
        which also knows the counts that came: the level under `drift`, or the faults left in a pool. So under those it
        can step at the end of the data.

        Parameters
        ----------
        at
            A time or a date, or several; by default, now.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "intensity", forecaster.intensity(self.data.times_of(at)), at)

    def instantaneous_mttf(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """One over the intensity. Where faults run out, the true mean time to failure is infinite.

        Parameters
        ----------
        at
            A time or a date, or several; by default, now.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        with np.errstate(divide="ignore"):
            return (1 / self.intensity(at, **plan)).rename("instantaneous_mttf")

    def reliability(
        self,
        mission: float,
        at: Times | None = None,
        **plan: Unpack[Planned],
    ) -> xr.DataArray:
        """The chance of no failure in a `mission` of use as hard as testing, after a release now or later.

        Parameters
        ----------
        mission
            The length of the period.
        at
            A time or a date, or several; by default, now.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "reliability", forecaster.reliability(forecaster.times_of(at), mission), at)

    def open_faults(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """The bugs that will have been reported and not yet resolved.

        Parameters
        ----------
        at
            A time or a date, or several; by default, now.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "open_faults", forecaster.open_faults(forecaster.times_of(at)), at)

    def time_to_fix(self, prob: float = 0.9) -> pd.DataFrame:
        """The median time that a bug takes to be resolved, in the data's unit.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        pandas.DataFrame
            Its median and interval, for each class of severity.
        """
        return self.posterior.backlog.time_to_fix(prob)

    def faults_per_new_code(self) -> xr.DataArray:
        """The faults that one unit of new code brings, as draws."""
        if not any(isinstance(component, NewCode) for component in self.posterior.components):
            raise DataError(
                "This fit does not use new code; give the data its new_code, and fit changing-code or the ensemble."
            )
        return self.posterior.labelled(self.posterior.shared["theta"], "faults_per_new_code")

    def cost(self, costs: Costs, at: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The expected total cost of releasing at a time.

        Parameters
        ----------
        costs
            What testing and faults cost.
        at
            A time or a date of release, or several.
        **plan
            A plan and a `severity`, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        forecaster = self.forecaster(**plan)
        return _labelled(forecaster, "cost", cost_at(forecaster, costs, forecaster.times_of(at)), at)

    def release_time(self, costs: Costs | None = None, **target: Unpack[TargetOptions]) -> ReleaseTime:
        """The time at which one target will be met: the least cost, a reliability, or a number of faults left.

        The default is that at most 5% as many faults remain as have been found. With no total, it is a
        reliability of 0.9 over one interval.

        Parameters
        ----------
        costs
            Aim for the least expected cost. With a `reliability` too, only the times that meet it are considered.
        **target
            At most `residual` faults or `open_faults`,
            with a `confidence` (by default 0.9), or a `reliability` over a `mission`;
            `lifetime` and `field_use`, as for `residual_faults`; the `horizon`, which is the latest time to consider;
            and a plan, as for `forecast`.

        Returns
        -------
        ReleaseTime
            The time to choose, and the draws of the time at which the target is met.
        """
        release = find_release_time(self.forecaster(**plan_of(target)), DecisionOptions.of({"costs": costs, **target}))
        warn(*release.notes)
        return release

    def decide(self, costs: Costs | None = None, *, prob: float = 0.9, **target: Unpack[TargetOptions]) -> Decision:
        """Ship now, or not?

        With no target, a placeholder is used. If testing found 300 faults in 20 weeks, then with 90% confidence at most
        30 may reach users in the first 20 weeks. With a field model, the release is compared with earlier ones instead.

        Parameters
        ----------
        costs
            Stop when more testing would cost more than it saves, and any `reliability` is met too.
        prob
            The probability that an interval holds.
        **target
            Any of the other parameters, by name. Give one kind of target.

        Other Parameters
        ----------------
        residual : int
            The most faults that may escape.
        open_faults : int
            The most bugs that may be open.
        reliability, mission : float
            The least chance of no failure, and the length of the mission over which it must hold.
        confidence : float
            How sure it must be that the target is met. For a count, the default is 0.9.
        lifetime : float
            For how long after release faults count, in the data's unit of time.
        field_use : float or Prior
            How hard users work the system beside the testers. The default is 1.
        severity : str or list
            The classes of fault that count. "Critical+" is that class or worse.
        accept : str or list
            The names of the doubts to set aside.
        horizon : time or date
            The latest time of release to consider.
        effort, new_code, covariates : list or mapping
            The plan for each coming interval, as for `forecast`.
        second_wave, field : bool or FieldModel
            Whether to allow for a second wave, and which field model to use, in place of the fit's own choice.

        Returns
        -------
        Decision
            Yes or no, why, when to look again, and a table of later times.

        Examples
        --------
        >>> decision = srgm.fit(srgm.load_dataset("ohba"), seed=1).decide(residual=5, lifetime=26)
        >>> decision.ship
        False
        """
        decision = decide(self.forecaster(**plan_of(target)), DecisionOptions.of({"costs": costs, **target}), prob)
        warn(*decision.release_time.notes)
        return decision

    def summary(self, prob: float = 0.9, *, until: When | None = None, **target: Unpack[DecisionKeywords]) -> Summary:
        """The answers with their caveats.

        Parameters
        ----------
        prob
            The probability that an interval holds.
        until
            The end of the forecast; by default, a fifth as long again as the data.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        Summary
            It prints as text, shows in a notebook, and has `to_dict` and `to_frame`.
        """
        fit = self.switched(**{name: on for name, on in plan_of(target).items() if name in self._switches})
        return summarise(fit, fit.forecaster(**plan_of(target)), prob, until, target)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ open. An interrupted save leaves the old file whole.

        Parameters
        ----------
        path
            The file's name.
        """
        write_tree(self.idata, path)

    def __getstate__(self) -> dict[str, Any]:
        """Graphs are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("model", "_siblings")}

    def __repr__(self) -> str:
        return f"<Fit of {self.label} to {self.data.about.name}: {self.data.describe()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _labelled(forecaster: Forecaster, name: str, values: np.ndarray, when: Times | None) -> xr.DataArray:
    """An answer over chain and draw, and over time if several times were asked for, with its assumptions."""
    answer = forecaster.posterior.labelled(values, name).assign_coords(time=forecaster.data.times_of(when))
    assumptions = assumptions_of(forecaster)
    if assumptions:
        answer.attrs["assumes"] = " ".join(assumptions)
    return answer if np.ndim(when) else answer.isel(time=0, drop=True)  # type: ignore[arg-type]
