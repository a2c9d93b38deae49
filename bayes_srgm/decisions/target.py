"""What every release target offers: its time, its chance, its words, and a yes or a no for a release now."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bayes_srgm.data.exposure import length_of_testing
from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import FaultsWithoutGrowth, recent_rate
from bayes_srgm.decisions.options import DecisionOptions
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.search import candidate_times, default_horizon, first_met, whole_intervals
from bayes_srgm.doubts import Evidence
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.forecasting.module_sum import AnyForecaster
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import chance_in_words, format_number, plural

# A count is first judged at every sixth time of the grid.
_COARSE_STEP = 6


class Solution(NamedTuple):
    """When a target is met."""

    times: np.ndarray
    """The time for each draw."""
    best: float
    """The one time to choose."""
    rule: str
    """How that was chosen, in words."""


class Verdict(NamedTuple):
    """Whether to ship now, and why."""

    ship: bool
    reason: str


@dataclass(frozen=True)
class Target(ABC):
    """A release target, asked of the forecasts of one data set or of several modules."""

    forecaster: AnyForecaster
    options: DecisionOptions

    default_confidence: ClassVar[float] = 0.9
    rests_on: ClassVar[Evidence] = "forecast"
    gives_advice: ClassVar[bool] = True

    @property
    @abstractmethod
    def words(self) -> str:
        """The target, to follow "The target is"."""

    @abstractmethod
    def solve(self, grid: np.ndarray) -> Solution:
        """When it is met, among times that run from now to the horizon."""

    @abstractmethod
    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        """The chance that a release at each time meets it."""

    @abstractmethod
    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        """Whether the figures favour a release now, before any doubts. The first row of `table` is now."""

    @property
    def reference(self) -> Forecaster:
        """The forecaster that gives the time axis and the model: the only one, or that of the latest module."""
        return self.forecaster.reference

    @property
    def data(self) -> Data:
        """The data on whose axis the times are."""
        return self.reference.data

    @property
    def required_confidence(self) -> float:
        """The probability with which the target must be met."""
        if self.options.confidence is None:
            return self.default_confidence
        return self.options.confidence

    @property
    def confidence_in_words(self) -> str:
        """The words that follow `words` to say how surely it must be met, if that applies."""
        return f", with {self.required_confidence * 100:g}% confidence"

    @property
    def notes(self) -> list[str]:
        """Sentences on the arguments that were given but have no effect on it."""
        return []

    @property
    def table_lifetime(self) -> float:
        """The lifetime over which a decision's table counts escapes."""
        if self.options.lifetime is None:
            return usual_lifetime(self.reference)
        return self.options.lifetime

    @property
    def most_escapes(self) -> int | None:
        """The most faults that may escape, if it is such a limit."""
        return None

    @property
    def is_out_of_reach(self) -> bool:
        """Whether the faults that this testing does not reach are alone too many for it."""
        return False

    def is_met_at_a_steady_rate(self, without_growth: list[FaultsWithoutGrowth]) -> bool:
        """Whether it is met now even if these faults go on coming at their recent rate, which needs no model."""
        return False

    def with_longer_use(self, factor: float) -> "Target | None":
        """The same limit over so many times the use after release; None if it is no limit over a finite use."""
        return None

    def own_columns(self, times: np.ndarray) -> dict[str, np.ndarray]:
        """The columns that it adds to a decision's table."""
        return {}

    def chance_of_worse_than_usual(self, table: pd.DataFrame) -> float | None:
        """The chance that more escapes than from the usual earlier release, if that is what it compares."""
        return None

    def release_time(self, remark: str = "") -> ReleaseTime:
        """When it will be met. `remark` is added to its words."""
        horizon = self.options.horizon
        if horizon is None:
            last = default_horizon(self.data)
        else:
            last = float(self.reference.times_of(horizon)[0])
        if not self.data.end < last < np.inf:
            raise DataError("The horizon must be a finite time after the end of the data.")
        grid = candidate_times(self.data.end, last)
        solution = self.solve(grid)
        return ReleaseTime(
            data=self.data,
            target=self.words + remark,
            draws=self.reference.posterior.labelled(solution.times, "release_time"),
            best=solution.best,
            rule=solution.rule,
            grid=grid,
            notes=tuple(self.notes),
        )

    def _is_due_without_plan(self, release: ReleaseTime) -> bool:
        """Whether the time has come with no plan, and with no horizon that hides what follows."""
        if self.reference.plan.given or release.grid[-1] < default_horizon(self.data):
            as_usual = replace(
                self, forecaster=self.forecaster.without_plan(), options=replace(self.options, horizon=None)
            )
            release = as_usual.release_time()
        return release.best <= self.data.end

    def _verdict_by_chance(self, is_due: bool, table: pd.DataFrame) -> Verdict:
        """The verdict of a target that must be met with the required confidence."""
        chance = table["chance"].iloc[0]
        is_met = chance >= self.required_confidence
        comparison = f"{'which meets' if is_met else 'short of'} the {self.required_confidence * 100:g}% asked for"
        if is_met and not is_due:
            comparison += ", but it may fall again"
        reason = (
            f"{self._escapes_now(table)}, and the chance of meeting the target is "
            f"{chance_in_words(chance)}, {comparison}."
        )
        return Verdict(is_due, reason)

    def _escapes_now(self, table: pd.DataFrame) -> str:
        """The words that open a reason, with the faults that follow a release now."""
        count = int(table["escapes"].iloc[0])
        if self.reference.flow:
            bugs = plural(count, counted_noun(self.reference, "bug"))
            return f"About {bugs} would be reported in {self.use_in_words(self.table_lifetime)}"
        return f"About {plural(count, counted_noun(self.reference, 'fault'))} would escape"

    def _first_time_within(self, most: int, counts: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> Solution:
        """When a count that can rise again is at most `most`. Each time is judged on its own: coarsely, then finely."""
        coarse = grid[::_COARSE_STEP]
        is_met = counts(coarse) <= most
        best = float(first_met(coarse, is_met.mean(axis=0)[None] >= self.required_confidence)[0])
        if grid[0] < best < np.inf:
            before = coarse[coarse < best][-1]
            fine = np.minimum(before + (best - before) * np.arange(1, 13) / 8, grid[-1])
            # A decision names the end of the interval, and the draws' noise must not leave that just short.
            both, order = np.unique(np.append(fine, whole_intervals(self.data, fine)), return_inverse=True)
            is_sure = (counts(both) <= most).mean(axis=0) >= self.required_confidence
            holds = is_sure[order].reshape(2, -1).all(axis=0)
            if holds.any():
                best = float(fine[holds][0])
        return Solution(first_met(coarse, is_met), best, self._confidence_rule)

    def _with_confidence(self, times: np.ndarray) -> Solution:
        """The solution whose best time is that by which the required share of the draws have met the target."""
        best = float(np.quantile(times, self.required_confidence, method="inverted_cdf"))
        return Solution(times, best, self._confidence_rule)

    @property
    def _confidence_rule(self) -> str:
        return f"by then the target is met with a probability of {self.required_confidence * 100:g}%"

    def _with_severity(self, words: str) -> str:
        if not self.reference.severity:
            return words
        return f"{words}, counting {counted_noun(self.reference, 'faults')}"

    def _no_effect(self, argument: str) -> str:
        return f"A {argument} has no effect on the target of {self.words}."

    def use_in_words(self, lifetime: float) -> str:
        """A length of use after release, with how hard that use is."""
        span = self.data.span_in_words(lifetime)
        field_use = self.options.field_use
        if self.reference.flow and field_use in (None, 1):
            return f"the {span} after the release"
        if self.reference.field and not self.reference.flow:
            return f"{span} in the field"
        if isinstance(field_use, Prior):
            low, high = np.quantile(field_use.draw(40_000), [0.05, 0.95])
            return f"{span} of use probably {low:.2g} to {high:.2g} times as hard as testing"
        if field_use in (None, 1):
            return f"{span} of use as hard as testing"
        return f"{span} of use {format_number(field_use or 1)} times as hard as testing"


def usual_lifetime(forecaster: Forecaster) -> float:
    """The lifetime to assume if none is given: the field model's, or else as long as testing has run."""
    if forecaster.field:
        return forecaster.field.usual_length(forecaster.data)
    return length_of_testing(forecaster.data)


def counted_noun(forecaster: Forecaster, noun: str) -> str:
    """A noun such as "fault", after the classes of severity that count, if only some do."""
    if forecaster.severity:
        return f"{' or '.join(forecaster.severity)} {noun}"
    return noun


def chance_at_a_steady_rate(without_growth: list[FaultsWithoutGrowth], lengths: np.ndarray, most: int) -> float:
    """The chance of at most `most` faults in one of these lengths, at steady rates known from the recent faults.

    After x faults in a span s, a rate is Gamma(x + 1, s), so the count is negative binomial.
    """
    rates = [recent_rate(faults.data) for faults in without_growth]
    mean = sum((count + 1) * lengths / span for count, span in rates)
    if not np.all(mean):
        return 1.0
    # A sum of gamma rates is taken as the gamma law with its mean and variance, which is exact for equal spans.
    scale = sum((count + 1) * (lengths / span) ** 2 for count, span in rates) / mean
    return float(stats.nbinom.cdf(float(most), mean / scale, 1 / (1 + scale)).mean())
