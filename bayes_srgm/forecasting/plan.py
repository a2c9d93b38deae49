"""What is assumed of the testing still to come, and which of its faults count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.curves.timeline import instance_length
from bayes_srgm.data.bugs import Severity, chosen_classes
from bayes_srgm.data.faults import Data, FaultCounts, as_numbers
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.wording import figure


@dataclass(frozen=True, eq=False)
class Plan:
    """A value for each coming interval of the data's usual length; the last one goes on for ever.

    Whatever is not planned stays at its mean over the last quarter of the data, but for new code: there is none.
    """

    data: Data
    effort: np.ndarray | None
    covariates: Mapping[str, np.ndarray]
    new_code: np.ndarray | None = None
    severity: tuple[str, ...] | None = None
    """The classes of fault to count, if not all."""
    second_wave: bool = False

    @classmethod
    def of(
        cls,
        data: Data,
        effort: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        new_code: ArrayLike | None = None,
        severity: Severity = None,
        second_wave: bool | None = None,
    ) -> "Plan":
        if not isinstance(second_wave, bool | np.bool_ | None):
            raise DataError(f"second_wave must be True or False; got {second_wave!r}.")
        for name in covariates or {}:
            require_known("covariate", name, data.covariates)
        planned = {
            name: as_numbers(np.atleast_1d(values), f"planned values of {name!r}", signed=True)
            for name, values in (covariates or {}).items()
        }
        spent = None if effort is None else as_numbers(np.atleast_1d(effort), "planned efforts")
        added = (
            None
            if new_code is None
            else as_numbers(np.atleast_1d(new_code), "planned amounts of new code", signed=True).clip(0)
        )
        return cls(data, spent, planned, added, chosen_classes(data.bugs, severity), bool(second_wave))

    def require_usable(self, uses_effort: bool, covariates: Sequence[str], uses_code: bool) -> None:
        if self.effort is not None and not (uses_effort and self.data.effort is not None):
            raise DataError("This fit does not use effort, so a planned effort would change nothing.")
        if self.new_code is not None and not uses_code:
            raise DataError(
                "This fit does not use new code; give the data its new_code, and fit changing-code or the ensemble."
            )
        if self.adds_code and self.severity:
            raise DataError("The severity of the faults in code not yet written is unknown; leave out one of the two.")
        if unused := set(self.covariates) - set(covariates):
            raise DataError(f"This fit does not use the covariate {min(unused)!r}; fit with covariates=True.")

    @property
    def is_given(self) -> bool:
        return self.effort is not None or bool(self.covariates) or self.adds_code

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal plans."""
        effort = None if self.effort is None else tuple(self.effort)
        return (
            effort,
            tuple(self.code_added(self.data.end + np.arange(self.length + 2) * instance_length(self.data))),
            *sorted((name, tuple(values)) for name, values in self.covariates.items()),
        )

    @property
    def length(self) -> int:
        """The intervals that are planned one by one."""
        return max(
            (x.size for x in (self.effort, self.new_code, *self.covariates.values()) if x is not None), default=0
        )

    @property
    def adds_code(self) -> bool:
        return self.new_code is not None and bool(self.new_code.any())

    @property
    def never_freezes(self) -> bool:
        return self.new_code is not None and bool(self.new_code[-1])

    @property
    def stops(self) -> bool:
        return self.effort is not None and not self.effort[-1]

    @property
    def _recent(self) -> slice:
        return slice(-max(3, len(self.data) // 4), None)

    def recent_effort(self) -> float:
        data = self.data
        assert isinstance(data, FaultCounts) and data.effort is not None
        rows = self._recent if data.effort[self._recent].any() else slice(None)
        return float(data.effort[rows].sum() / data.lengths[rows].sum() * instance_length(data))

    def recent_covariate(self, name: str) -> float:
        return float(self.data.covariates[name][self._recent].mean())

    def _intervals_ahead(self, times: np.ndarray) -> np.ndarray:
        return (times - self.data.end) / instance_length(self.data)

    def spent(self, times: np.ndarray) -> np.ndarray:
        """Cumulative effort since testing began."""
        assert self.data.effort is not None
        planned = np.array([self.recent_effort()]) if self.effort is None else self.effort
        return self.data.effort.sum() + self._running(planned, times)

    def usual_time(self, times: np.ndarray) -> np.ndarray:
        """How long the recent effort would take, from now, to do the testing that is planned until `times`."""
        if self.effort is None:
            return times - self.data.end
        return self._running(self.effort, times) / self.recent_effort() * instance_length(self.data)

    def code_added(self, edges: np.ndarray) -> np.ndarray:
        """Between each pair of edges."""
        return np.diff(self._running(np.zeros(1) if self.new_code is None else self.new_code, edges))

    def _running(self, planned: np.ndarray, times: np.ndarray) -> np.ndarray:
        # Rounding must not leave a sliver in an interval that has none.
        ahead, totals = self._intervals_ahead(times).round(9), np.append(0, planned.cumsum())
        beyond = planned[-1] * np.maximum(ahead - planned.size, 0) if planned[-1] else 0.0  # even at infinity
        return np.interp(ahead, np.arange(totals.size), totals) + beyond

    def covariate(self, name: str, times: np.ndarray) -> np.ndarray:
        planned = self.covariates.get(name, np.array([self.recent_covariate(name)]))
        return planned[np.minimum(self._intervals_ahead(times), planned.size - 1).astype(int)]

    def assumptions(
        self, uses_effort: bool, follows_curve: bool, covariates: Sequence[str], uses_code: bool
    ) -> list[str]:
        said = []
        if uses_effort and self.data.effort is not None:
            unit = f" {self.data.about.effort_unit}s" if self.data.about.effort_unit else ""
            if self.effort is not None:
                said.append(f"Effort follows the plan, and then stays at {figure(self.effort[-1])}{unit} an interval.")
            elif follows_curve:
                said.append("Effort goes on along its fitted curve.")
            else:
                said.append(f"Effort stays at its recent mean, {figure(self.recent_effort())}{unit} an interval.")
        for name in covariates:
            how = "follows the plan" if name in self.covariates else "stays at its recent mean"
            level = "" if name in self.covariates else f", {figure(self.recent_covariate(name))}"
            said.append(f"Covariate {name} {how}{level}.")
        if self.new_code is not None and self.adds_code:
            said.append(f"New code follows the plan, and then stays at {figure(self.new_code[-1])} an interval.")
        elif uses_code:
            said.append("No more code is added.")
        if self.severity:
            said.append(
                f"Only faults that are {' or '.join(self.severity)} count, and their share stays as it has been."
            )
        return said + ["A second wave of faults may come."] * self.second_wave
