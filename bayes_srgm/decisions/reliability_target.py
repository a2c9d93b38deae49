"""The target of a reliability: a chance of no failure over a mission after release."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import interval_length
from bayes_srgm.data.trend import FaultsWithoutGrowth
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.search import holds_from
from bayes_srgm.decisions.target import Solution, Target, Verdict, chance_at_a_steady_rate
from bayes_srgm.forecasting.forecaster import use_after_release
from bayes_srgm.wording import percent

DEFAULT_RELIABILITY = 0.9


@dataclass(frozen=True)
class ReliabilityTarget(Target):
    """The target that the reliability reaches a level and stays there: on average, or with a given confidence."""

    @property
    def level(self) -> float:
        """The chance of no failure that is aimed for."""
        if self.options.reliability is None:
            return DEFAULT_RELIABILITY
        return self.options.reliability

    @property
    def mission(self) -> float:
        """The length of the mission: as given, or else the lifetime, or else one interval."""
        if self.options.mission is not None:
            return self.options.mission
        if self.options.lifetime is not None:
            return use_after_release(self.options.lifetime, None)
        return interval_length(self.data)

    @property
    def use(self) -> float:
        """The mission, as the length of testing that would show as many faults."""
        return use_after_release(self.mission, self.options.field_use)

    @property
    def words(self) -> str:
        if self.options.field_use or self.reference.field:
            span = self.use_in_words(self.mission)
        else:
            span = self.data.span_in_words(self.mission)
        return self._with_severity(f"a reliability of {self.level * 100:g}% over {span}")

    @property
    def confidence_in_words(self) -> str:
        return "" if self.options.confidence is None else super().confidence_in_words

    @property
    def notes(self) -> list[str]:
        if self.options.lifetime in (None, self.mission):
            return []
        return [self._no_effect("lifetime")]

    @property
    def is_out_of_reach(self) -> bool:
        if not self.reference.field or self.reference.flow:
            return False
        return bool(np.mean(self.forecaster.out_of_reach(self.use) == 0) < self.level)

    def with_longer_use(self, factor: float) -> Target | None:
        return replace(self, options=replace(self.options, mission=factor * self.mission))

    def reliability(self, times: np.ndarray) -> np.ndarray:
        """The reliability over the mission after a release at each time, as draw by time."""
        return self.forecaster.reliability(times, self.use)

    def solve(self, grid: np.ndarray) -> Solution:
        reliability = self.reliability(grid)
        times = holds_from(grid, reliability, self.level)
        if self.options.confidence is not None:
            return self._with_confidence(times)
        best = float(holds_from(grid, reliability.mean(axis=0)[None], self.level)[0])
        return Solution(times, best, "from then on the chance, averaged over the uncertainty, meets the target")

    def chance(self, times: np.ndarray, release: ReleaseTime) -> np.ndarray:
        return (self.reliability(times) >= self.level).mean(axis=0)

    def is_met_at_a_steady_rate(self, without_growth: list[FaultsWithoutGrowth]) -> bool:
        lengths = self.use * self.reference.field_use_quantiles
        return chance_at_a_steady_rate(without_growth, lengths, 0) >= self.level

    def judge(self, release: ReleaseTime, table: pd.DataFrame) -> Verdict:
        is_due = self._is_due_without_plan(release)
        if self.options.confidence is not None:
            return self._verdict_by_chance(is_due, table)
        mean = float(self.reliability(self.reference.now).mean())
        lapse = ", but it may fall again" if mean >= self.level and not is_due else ""
        reason = (
            f"The chance of no failure in {self.use_in_words(self.mission)} is {percent(mean)}, where the target is "
            f"{self.level * 100:g}%{lapse}."
        )
        return Verdict(is_due, reason)
