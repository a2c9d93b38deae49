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

from bayes_srgm.components.catalog import all_components
from bayes_srgm.components.new_code import NewCode
from bayes_srgm.data.classes import Severity
from bayes_srgm.data.detections import frequencies
from bayes_srgm.data.faults import Data, Times, When
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.decision import Decision, decide
from bayes_srgm.decisions.release_time import ReleaseTime, find_release_time
from bayes_srgm.decisions.targets import TARGET_KEYWORDS, Asked, TargetOptions, cost_at, plan_of
from bayes_srgm.docstrings import documented
from bayes_srgm.errors import DataError, require_known, warn
from bayes_srgm.fits.storage import write_tree
from bayes_srgm.forecasting.future import Future, Question
from bayes_srgm.forecasting.outlook import FieldUse, Outlook, Planned, use_after_release
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.inference.checks import Check, Replicates, check_frequencies, check_share, run_checks, run_prior_checks
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.overlap import replicated_frequencies
from bayes_srgm.inference.predictive import REPLICATES
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.summary.caveats import data_warnings, prior_on_total
from bayes_srgm.summary.findings import Summary, summarise
from bayes_srgm.summary.subject import Makeup


@documented
class BaseFit(ABC):
    """Answers are draws over chain and draw, and over time when several times are asked for.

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
    def components(self) -> list[tuple[Specification, Arrays]]:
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

    def ask(self, question: Callable[[Future], np.ndarray]) -> np.ndarray:
        """Put a question to every draw's future.

        Parameters
        ----------
        question
            A function of a Future, which gives a row for each of its draws.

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

    @cached_property
    def _warnings(self) -> list[str]:
        found = [
            *data_warnings(self.posterior),
            *self.specifications[0].origin.warnings,
            *prior_on_total(self.posterior),
        ]
        # The defaults follow the data's scale, so only a user's own priors can be at odds with it.
        if any(spec.informed.own_priors for spec in self.specifications):
            found += [f"The priors are at odds with the data. {c.verdict}" for c in self.check(prior=True) if not c.ok]
        return found + self._fitting_warnings()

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
        checks = run_checks(self.replicates())
        return [check_frequencies(*self.times_found()), *checks] if self.posterior.uses_detections else checks

    def times_found(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The faults found once, twice and so on: in the data, as each draw expects, and as each replicates them."""
        if not self.posterior.uses_detections or self.data.detections is None:
            raise DataError(
                "This fit does not use the faults that were found again; give it detections, and name no model."
            )
        member = self.posterior.members[0]
        replicated = replicated_frequencies(member.spec, member.draws, member.sampling.rng(REPLICATES))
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
        own, changes = {part.name for part in self.posterior.components}, {}
        for name, on in sorted(switches.items()):
            require_known("component to switch:", name, self._switches)
            on = bool(on) if isinstance(on, np.bool_) else on
            if on is not None and on is not (name in own):
                form = None if on is False else all_components()[name].chosen({name: on}, self.data, None)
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
        return [part.name for part in (*all_components().values(), *self.posterior.components) if not part.informed]

    def outlook(self, **plan: Unpack[Planned]) -> Outlook:
        """The posterior under a plan, checked against this fit.

        Returns
        -------
        Outlook
            What answers and decisions read.
        """
        given: dict[str, Any] = {name: value for name, value in plan.items() if value is not None}
        fit = self.switched(**{name: given.pop(name) for name in set(self._switches) & set(given)})
        columns = [column.name for column in fit.specifications[0].curve.columns]
        for name in plan:
            if name in TARGET_KEYWORDS:
                raise DataError(f"{name} belongs to a release target, and has no effect on this answer.")
            require_known("argument", name, [*Asked.__annotations__, *self._switches, *columns])
        outlook = Outlook.of(fit.posterior, given.pop("severity", None), given)
        if outlook.severity and self.data.bugs and not (check := check_share(self.data.bugs, outlook.severity)).ok:
            warn(check.verdict)
        return outlook

    def plan(
        self,
        effort: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        new_code: ArrayLike | None = None,
        severity: Severity = None,
        second_wave: bool | None = None,
    ) -> Question:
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
        Question
            The same values, as a Future takes them.
        """
        return self.outlook(
            effort=effort, covariates=covariates, new_code=new_code, severity=severity, second_wave=second_wave
        ).question

    def assumptions(self, **plan: Unpack[Planned]) -> list[str]:
        """What forecasts take for granted about effort and covariates.

        Returns
        -------
        list of str
            Sentences.
        """
        return self.outlook(**plan).assumptions()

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
        lifetime
            Count only the faults that would show within this long after release, in the data's unit of time. By
            default, every fault that remains counts. A model with no total needs one.
        field_use
            How hard field use is beside testing. By default it is 1: the lifetime is in periods of use as hard as the
            recent testing. At 0.1, ten weeks in the field show what one week of testing does.
            It may be a Prior. A fit with a field model has learned it, and takes none.

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), seed=1)
        >>> bool((fit.residual_faults(at=30, lifetime=26) <= fit.residual_faults(at=30)).all())
        True
        """
        use, outlook = use_after_release(lifetime, field_use), self.outlook(**plan).used(field_use)
        if at is None and outlook.plan.given:
            warn("A plan changes nothing about the faults that remain now; ask about a later time with at=.")
        return outlook.labelled("residual_faults", outlook.escapes(outlook.times_of(at), use), at)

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

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), seed=1)
        >>> fit.forecast([22, 26], effort=[4, 4, 2]).dims
        ('chain', 'draw', 'time')
        """
        outlook = self.outlook(**plan)
        return outlook.labelled("new_faults", outlook.found(outlook.times_of(until)), until)

    def expected_faults(self, until: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The mean of `forecast` for each draw.

        Parameters
        ----------
        until
            A time or a date, or several.
        """
        outlook = self.outlook(**plan)
        return outlook.labelled("expected_faults", outlook.expected(outlook.times_of(until)), until)

    def log_score(self, until: When, faults: int, **plan: Unpack[Planned]) -> float:
        """The log of the forecast's probability of exactly this many new faults.

        Parameters
        ----------
        until
            A time or a date.
        faults
            The number that came by then.

        Returns
        -------
        float
            Higher is better.
        """
        outlook = self.outlook(**plan)
        return outlook.log_score(outlook.times_of(until), faults)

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

        Examples
        --------
        >>> fit = srgm.fit(srgm.load_dataset("ohba"), "weibull", seed=1)
        >>> band = srgm.interval(fit.mean_value(19))
        >>> band.lower < 328 < band.upper
        True
        """
        outlook = self.outlook(**plan)
        return outlook.labelled("mean_value", outlook.mean_value(self.data.times_of(t)), t)

    def intensity(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """The failure intensity, in failures for each unit of time, at any time.

        Inside the data it is the slope of `mean_value`. From the end of the data on, it is the rate of `forecast`,
        which also knows the counts that came: the level under `drift`, or the faults left in a pool. So under those it
        can step at the end of the data.
        """
        outlook = self.outlook(**plan)
        return outlook.labelled("intensity", outlook.intensity(self.data.times_of(at)), at)

    def instantaneous_mttf(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """One over the intensity. Where faults run out, the true mean time to failure is infinite."""
        with np.errstate(divide="ignore"):
            return (1 / self.intensity(at, **plan)).rename("instantaneous_mttf")

    def reliability(
        self,
        mission: float,
        at: Times | None = None,
        **plan: Unpack[Planned],
    ) -> xr.DataArray:
        """The chance of no failure in a `mission` of use as hard as testing, after a release now or later."""
        outlook = self.outlook(**plan)
        return outlook.labelled("reliability", outlook.reliability(outlook.times_of(at), mission), at)

    def open_faults(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """The bugs that will have been reported and not yet resolved."""
        outlook = self.outlook(**plan)
        return outlook.labelled("open_faults", outlook.open_faults(outlook.times_of(at)), at)

    def time_to_fix(self, prob: float = 0.9) -> pd.DataFrame:
        """The median time that a bug takes to be resolved, in the data's unit.

        Returns
        -------
        pandas.DataFrame
            Its median and interval, for each class of severity.
        """
        return self.posterior.backlog.time_to_fix(prob)

    def faults_per_new_code(self) -> xr.DataArray:
        """The faults that one unit of new code brings, as draws."""
        if not any(isinstance(part, NewCode) for part in self.posterior.components):
            raise DataError(
                "This fit does not use new code; give the data its new_code, and fit changing-code or the ensemble."
            )
        return self.posterior.labelled(self.posterior.shared["theta"], "faults_per_new_code")

    def cost(self, costs: Costs, at: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The expected total cost of releasing at a time.

        Parameters
        ----------
        at
            A time or a date of release, or several.
        """
        outlook = self.outlook(**plan)
        return outlook.labelled("cost", cost_at(outlook, costs, outlook.times_of(at)), at)

    def release_time(self, costs: Costs | None = None, **target: Unpack[TargetOptions]) -> ReleaseTime:
        """When one target will be met: the least cost, a reliability, or a number of faults left.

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
        release = find_release_time(self.outlook(**plan_of(target)), {"costs": costs, **target})
        warn(*release.notes)
        return release

    def decide(self, costs: Costs | None = None, *, prob: float = 0.9, **target: Unpack[TargetOptions]) -> Decision:
        """Ship now, or not?

        With no target, a placeholder is used: with 90% confidence, at most 10% as many faults escape as have been
        found, over a lifetime as long as testing has run.

        Parameters
        ----------
        costs
            Stop when more testing would cost more than it saves, and any `reliability` is met too.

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
        decision = decide(self.outlook(**plan_of(target)), {"costs": costs, **target}, prob)
        warn(*decision.release_time.notes)
        return decision

    def summary(self, prob: float = 0.9, *, until: When | None = None, **target: Unpack[Asked]) -> Summary:
        """The answers with their caveats.

        Parameters
        ----------
        until
            The end of the forecast; by default, a fifth as long again as the data.

        Returns
        -------
        Summary
            It prints as text, shows in a notebook, and has `to_dict` and `to_frame`.
        """
        fit = self.switched(**{name: on for name, on in plan_of(target).items() if name in self._switches})
        return summarise(fit, fit.outlook(**plan_of(target)), prob, until, target)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ open. An interrupted save leaves the old file whole."""
        write_tree(self.idata, path)

    def __getstate__(self) -> dict[str, Any]:
        """Graphs are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("model", "_siblings")}

    def __repr__(self) -> str:
        return f"<Fit of {self.label} to {self.data.about.name}: {self.data.describe()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
