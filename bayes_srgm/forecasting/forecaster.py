"""The questions about faults that any fit answers, whether of one model or of an ensemble."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayes_srgm.data.bugs import Severity
from bayes_srgm.data.faults import Data, When, as_numbers
from bayes_srgm.errors import DataError, warn
from bayes_srgm.forecasting.backlog import LAGS, Backlog, sample_fixing
from bayes_srgm.forecasting.future import Future
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.inference.checks import check_share
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays

_FIXING = 1000

type Times = When | ArrayLike
type Covariates = Mapping[str, ArrayLike] | None


class Planned(TypedDict, total=False):
    """The keyword arguments that give a plan. `Forecaster.forecast` describes them."""

    effort: ArrayLike | None
    covariates: Covariates
    new_code: ArrayLike | None
    severity: Severity
    second_wave: bool | None


def use_after_release(lifetime: float | None, field_use: float | None) -> float:
    """The length of testing that would show as many faults as the lifetime does."""
    for name, value in (("lifetime", lifetime), ("field use", field_use)):
        if value is not None and not (isinstance(value, int | float | np.number) and value >= 0):
            raise DataError(f"The {name} must be a number, 0 or above; got {value!r}.")
    if field_use is not None and not (0 < field_use < np.inf and lifetime is not None and lifetime < np.inf):
        raise DataError(
            "Field use must be above 0, and needs a finite lifetime: in the end, any use shows every fault."
        )
    return np.inf if lifetime is None else lifetime * (field_use or 1)


class Forecaster(ABC):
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
        """Each model in the fit."""
        return [spec for spec, _ in self.components]

    @abstractmethod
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

    @property
    def has_total(self) -> bool:
        """Whether the faults run out, so that some can be called residual."""
        return all(spec.curve.finite for spec in self.specifications)

    @cached_property
    def residual_draws(self) -> np.ndarray:
        """The faults that remain, as one flat array."""
        self._require_total()
        return self.ask(Future.residual)

    def total_faults(self, severity: Severity = None) -> xr.DataArray:
        """The faults found, plus those that remain.

        Parameters
        ----------
        severity
            The classes of fault to count; by default, all.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw.
        """
        return (self.data.of_severity(severity).total + self.residual_faults(severity=severity)).rename("total_faults")

    def residual_faults(
        self,
        at: Times | None = None,
        *,
        lifetime: float | None = None,
        field_use: float | None = None,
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
        use, planned = use_after_release(lifetime, field_use), self.plan(**plan)
        if at is None and planned.is_given:
            warn("A plan changes nothing about the faults that remain now; ask about a later time with at=.")
        if use < np.inf:
            if np.isinf(self._times_of(at)).any():
                raise DataError("A lifetime starts at a release, so it needs a finite time.")
            return self._answer(
                "residual_faults",
                lambda future, times, chosen: future.escaping(times, use, chosen),
                at,
                planned,
            )
        self._require_total()
        if at is None and not (planned.severity or planned.second_wave):
            return self._labelled(self.residual_draws, "residual_faults")
        return self._answer("residual_faults", Future.remaining, at, planned)

    def probability_at_most(
        self,
        faults: int,
        at: When | None = None,
        *,
        lifetime: float | None = None,
        field_use: float | None = None,
        **plan: Unpack[Planned],
    ) -> float:
        """The chance that no more than this many faults would escape a release.

        It is the fit's own chance, which has run high in real test phases. `second_wave=True` gives the one that
        `decide` goes by.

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
            of fault, or a list of them, to which the answer is narrowed. `second_wave=True` allows for faults that
            pick up again after a lull, which no curve foresees.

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
        return self._answer("new_faults", Future.found, until, self.plan(**plan))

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
        return self._answer("expected_faults", Future.expected, until, self.plan(**plan))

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
        now, end, chosen = np.array([self.data.end]), self._times_of(until), self.plan(**plan)
        terms = self.ask(lambda future: future.log_probability(now, end, faults, chosen))
        return float(logsumexp(terms) - np.log(terms.size))

    def intensity(self, at: Times | None = None, **plan: Unpack[Planned]) -> xr.DataArray:
        """Failures per unit of time.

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
        return self._answer("intensity", Future.intensity, at, self.plan(**plan))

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
        """The chance of no failure in a period of length `mission` that starts now, or `at` a later time.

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
        length = as_numbers([mission], "mission lengths")[0]

        def no_failure(future: Future, times: np.ndarray, plan: Plan) -> np.ndarray:
            return np.exp(future.log_probability(times, times + length, 0, plan))

        return self._answer("reliability", no_failure, at, self.plan(**plan))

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
        times, chosen, backlog = self._times_of(at), self.plan(**plan), self._backlog
        if np.isinf(times).any():
            raise DataError("In the end every bug is resolved; ask about a finite time.")
        spans = (times[:, None] - (times[:, None] - self.data.end) * LAGS).ravel()
        expected = self.ask(lambda future: future.expected(spans, replace(chosen, severity=None)))
        arriving = -np.diff(expected.reshape(len(expected), times.size, -1))
        total = np.zeros((len(expected), times.size), dtype=np.int64)
        for kind, group in enumerate(backlog.groups):
            if not (chosen.severity and group) or group[0] in chosen.severity:
                new = self.ask(partial(Future.found, times=times, plan=replace(chosen, severity=group)))
                total += backlog.open_at(kind, times, new, arriving)
        warn(*self._fixing_warnings)
        return self._timed("open_faults", total, at, chosen)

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
        draws = self._fixing.flat
        rows = {
            group[0] if group else "all": interval(np.exp(draws["log_median"] + draws.get(f"shift_{kind}", 0)), prob)
            for kind, group in enumerate(self._backlog.groups)
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])

    def faults_per_new_code(self) -> xr.DataArray:
        """The faults that one unit of new code brings, as draws."""
        if not self._uses_code:
            raise DataError(
                "This fit does not use new code; give the data its new_code, and fit changing-code or the ensemble."
            )
        return self._labelled(self.ask(lambda future: future.draws["theta"]), "faults_per_new_code")

    @property
    def _follows_fixes(self) -> bool:
        bugs = self.data.bugs
        return bugs is not None and bugs.resolved is not None and not np.isnan(bugs.resolved).all()

    @cached_property
    def _fixing(self) -> Draws:
        return sample_fixing(self.data, replace(self.sampling.child(_FIXING), sampler="auto", nuts={}))

    @cached_property
    def _fixing_warnings(self) -> list[str]:
        diagnosis = self._fixing.diagnose()
        return [
            f"On open bugs: {line}" for line in (self._fixing.fallback, diagnosis.verdict * (not diagnosis.ok)) if line
        ]

    @cached_property
    def _backlog(self) -> Backlog:
        return Backlog(self.data, self._fixing, self.sampling.rng(_FIXING))

    def plan(
        self,
        effort: ArrayLike | None = None,
        covariates: Covariates = None,
        new_code: ArrayLike | None = None,
        severity: Severity = None,
        second_wave: bool | None = None,
    ) -> Plan:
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
        Plan
            The same values.
        """
        plan = Plan.of(self.data, effort, covariates, new_code, severity, second_wave)
        plan.require_usable(self._uses_effort, self.specifications[0].covariate_names, self._uses_code)
        return plan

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
        return self._assumed(self.plan(**plan))

    def _assumed(self, plan: Plan) -> list[str]:
        first = self.specifications[0]
        return plan.assumptions(
            self._uses_effort, bool(first.curve.fitted_effort), first.covariate_names, self._uses_code
        )

    @property
    def _fears_second_wave(self) -> bool:
        """Whether a target on escapes within a lifetime allows for one, unless it is told otherwise."""
        return False

    @property
    def _has_learned_priors(self) -> bool:
        return bool(self.specifications[0].origin.words)

    @property
    def _uses_code(self) -> bool:
        return self.specifications[0].curve.new_code

    @property
    def _uses_effort(self) -> bool:
        return any(spec.curve.uses_effort for spec in self.specifications)

    def _require_total(self) -> None:
        if not self.has_total:
            raise DataError(
                f"{self.label} has no total: its faults never run out. Ask for a forecast, or give a lifetime."
            )

    def _times_of(self, when: Times | None) -> np.ndarray:
        given = [self.data.end] if when is None else np.ravel(np.asarray(when, dtype=object))
        times = np.array([self.data.time_of(one) for one in given])
        if not times.size or times.min() < self.data.end * (1 - 1e-12):
            now = self.data.moment_in_words(self.data.end)
            raise DataError(f"Give a time at or after the end of the data, {now}; times count from the start.")
        return np.maximum(times, self.data.end)

    def _answer(
        self,
        name: str,
        question: Callable[[Future, np.ndarray, Plan], np.ndarray],
        when: Times | None,
        plan: Plan,
    ) -> xr.DataArray:
        times = self._times_of(when)
        return self._timed(name, self.ask(lambda future: question(future, times, plan)), when, plan)

    def _timed(self, name: str, values: np.ndarray, when: Times | None, plan: Plan) -> xr.DataArray:
        if plan.severity and self.data.bugs and not (check := check_share(self.data.bugs, plan.severity)).ok:
            warn(check.verdict)
        answer = self._labelled(values, name)
        if assumed := self._assumed(plan):
            answer.attrs["assumes"] = " ".join(assumed)
        answer = answer.assign_coords(time=self._times_of(when))
        return answer if np.ndim(when) else answer.isel(time=0, drop=True)  # type: ignore[arg-type]

    def _labelled(self, values: np.ndarray, name: str) -> xr.DataArray:
        values = values.reshape(self.sampling.chains, -1, *values.shape[1:])
        coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
        return xr.DataArray(values.copy(), coords, ("chain", "draw", "time")[: values.ndim], name)
