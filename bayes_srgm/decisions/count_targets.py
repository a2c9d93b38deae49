"""The targets that limit a count: of the faults that escape, or of the bugs that are open."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_srgm.data.severity import open_in_words, severe_classes
from bayes_srgm.data.trend import FaultsWithoutGrowth
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.target import Solution, Target, Verdict, chance_at_a_steady_rate, counted_noun
from bayes_srgm.forecasting.forecaster import use_after_release
from bayes_srgm.wording import percent, plural


@dataclass(frozen=True)
class ResidualTarget(Target):
    """The target that at most so many faults escape within the lifetime, or ever if there is none."""

    most: int
    origin: str = ""
    """Where `most` came from, in words, if not from the user."""

    @property
    def use(self) -> float:
        """The lifetime, as the length of testing that would show as many faults."""
        return use_after_release(self.options.lifetime, self.options.field_use)

    @property
    def words(self) -> str:
        if self.reference.flow:
            bugs = plural(self.most, counted_noun(self.reference, "bug"))
            return f"at most {bugs} reported in {self.use_in_words(self.table_lifetime)}{self.origin}"
        limit = f"at most {plural(self.most, counted_noun(self.reference, 'fault'))}"
        if np.isinf(self.use):
            return f"{limit} left{self.origin}"
        return f"{limit} escaping in {self.use_in_words(self.table_lifetime)}{self.origin}"

    @property
    def table_lifetime(self) -> float:
        return np.inf if self.options.lifetime is None else self.options.lifetime

    @property
    def most_escapes(self) -> int | None:
        return self.most

    @property
    def is_out_of_reach(self) -> bool:
        if not self.reference.field or self.reference.flow:
            return False
        return bool(np.mean(self.forecaster.out_of_reach(self.use) <= self.most) < self.required_confidence)

    def with_longer_use(self, factor: float) -> Target | None:
        if np.isinf(self.use):
            return None
        return replace(self, options=replace(self.options, lifetime=factor * self.table_lifetime))

    def solve(self, grid: np.ndarray) -> Solution:
        if self.reference.flow:  # every later time has the same chance
            return self._first_time_within(self.most, self._escapes, grid[:1])
        times = self.forecaster.time_to_residual(self.most, grid) if np.isinf(self.use) else None
        if times is None:
            return self._first_time_within(self.most, self._escapes, grid)
        return self._with_confidence(times)

    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        return (self._escapes(times) <= self.most).mean(axis=0)

    def is_met_at_a_steady_rate(self, without_growth: list[FaultsWithoutGrowth]) -> bool:
        if np.isinf(self.use):
            return False
        lengths = self.use * self.reference.field_use_quantiles
        return chance_at_a_steady_rate(without_growth, lengths, self.most) >= self.required_confidence

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        return self._verdict_by_chance(release.best <= self.data.end, table)

    def _escapes(self, times: np.ndarray) -> np.ndarray:
        return self.forecaster.escapes(times, self.use)


@dataclass(frozen=True)
class BaselineTarget(ResidualTarget):
    """The placeholder under a field model: that no more faults escape than did from the usual earlier release."""

    compared_with: str = ""
    """The releases that `most` came from, in words."""

    default_confidence = 0.5

    def chance_of_worse_than_usual(self, table: pd.DataFrame) -> float:
        return 1 - float(table["chance"].iloc[0])

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        reason = (
            f"{self._escapes_now(table)}, against {self.most:,} from {self.compared_with}. "
            f"The chance that this one is in worse shape is {percent(self.chance_of_worse_than_usual(table))}."
        )
        if release.best > self.data.end:
            return Verdict(False, reason)
        caveat = "This is only a comparison with earlier releases, and no sign that the release is good enough."
        return Verdict(True, " ".join([reason, caveat, *self._severe_bugs_open()]))

    def _severe_bugs_open(self) -> list[str]:
        still_open: Counter[str] = Counter()
        for module in self.forecaster.modules:
            bugs = module.data.bugs
            if bugs:
                counts = bugs.open_counts()
                still_open.update({name: counts[name] for name in severe_classes(bugs)})
        return open_in_words(still_open)


@dataclass(frozen=True)
class NoTarget(ResidualTarget):
    """What stands in for a target on a flow of bugs, where there is nothing to judge it by. It never says to ship."""

    why: str = ""

    gives_advice = False

    @property
    def words(self) -> str:
        return "not set"

    @property
    def confidence_in_words(self) -> str:
        return ""

    @property
    def most_escapes(self) -> None:
        return None

    def solve(self, grid: np.ndarray) -> Solution:
        return Solution(np.full(self.reference.posterior.size, np.inf), np.inf, "there is no target to meet")

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        return Verdict(False, self.why)


@dataclass(frozen=True)
class EndlessTarget(NoTarget):
    """The target that at most so many faults ever show, which a flow that has not died down cannot meet."""

    gives_advice = True

    @property
    def words(self) -> str:
        return f"at most {plural(self.most, counted_noun(self.reference, 'fault'))} left"

    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        return np.zeros(times.size)


@dataclass(frozen=True)
class OpenBugTarget(Target):
    """The target that at most so many bugs are open."""

    most: int

    rests_on = "open bugs"

    @property
    def words(self) -> str:
        return f"at most {plural(self.most, counted_noun(self.reference, 'bug'))} open"

    @property
    def notes(self) -> list[str]:
        is_given = {
            "lifetime": self.options.lifetime is not None,
            "field use": self.options.field_use is not None,
            "field model": self.options.gives_field_model,
        }
        return [self._no_effect(argument) for argument in is_given if is_given[argument]]

    def solve(self, grid: np.ndarray) -> Solution:
        return self._first_time_within(self.most, self.forecaster.open_faults, grid)

    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        return (self.forecaster.open_faults(times) <= self.most).mean(axis=0)

    def is_met_at_a_steady_rate(self, without_growth: list[FaultsWithoutGrowth]) -> bool:
        """Always, as far as the rate goes: what is open now is a matter of record."""
        return True

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        open_now = int(table["open"].iloc[0])
        count = plural(open_now, counted_noun(self.reference, "bug"))
        reason = f"The tracker has {count} open now, and the target is at most {self.most:,}."
        return Verdict(open_now <= self.most, reason)
