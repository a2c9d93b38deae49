"""Forecasts of several modules that ship together. Their draws line up, so their answers add."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_srgm.data.trend import FaultsWithoutGrowth
from bayes_srgm.doubts import Doubt
from bayes_srgm.forecasting.forecaster import FieldUse, Forecaster


@dataclass(frozen=True)
class ModuleSum:
    """The forecasts that a decision needs, for the sum of several modules. Answers are draw by time.

    Times are on the axis of the `reference` module, and each module goes on from its own end.
    """

    by_name: Mapping[str, Forecaster]

    @cached_property
    def reference(self) -> Forecaster:
        """The module that has been tested latest or longest. It gives the time axis, and the model that all share."""
        return max(self.modules, key=lambda module: (module.data.date_of(module.data.end) or "", module.data.end))

    @property
    def modules(self) -> list[Forecaster]:
        """The forecaster of each module."""
        return list(self.by_name.values())

    @property
    def found_so_far(self) -> int:
        """The faults that count and have been found, in all the modules."""
        return sum(module.found_so_far for module in self.modules)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts of all the modules. One that is not shared by all names its module."""
        doubts = []
        for name, module in self.by_name.items():
            for doubt in module.doubts:
                is_shared = all(doubt in other.doubts for other in self.modules)
                doubts.append(doubt if is_shared else Doubt(doubt.name, f"In {name}: {doubt.seen}", doubt.remedy))
        return tuple(dict.fromkeys(doubts))

    def faults_without_growth(self) -> list[FaultsWithoutGrowth]:
        """The kinds of fault, in any module, that count and are not yet coming more slowly."""
        return [
            FaultsWithoutGrowth(faults.data, f"{faults.words} in {name}")
            for name, module in self.by_name.items()
            for faults in module.faults_without_growth()
        ]

    def without_plan(self) -> ModuleSum:
        """The same modules, with testing going on at its recent pace."""
        return ModuleSum({name: module.without_plan() for name, module in self.by_name.items()})

    def with_field_use(self, field_use: FieldUse) -> ModuleSum:
        """The same modules, each under this field use."""
        return ModuleSum({name: module.with_field_use(field_use) for name, module in self.by_name.items()})

    def found(self, times: np.ndarray) -> np.ndarray:
        """The faults that testing finds in all the modules, from now until each time."""
        return self._of_each(Forecaster.found, times).sum(axis=0)

    def expected(self, times: np.ndarray) -> np.ndarray:
        """The mean of `found` for each draw."""
        return self._of_each(Forecaster.expected, times).sum(axis=0)

    def escapes(self, times: np.ndarray, use: float = np.inf) -> np.ndarray:
        """The faults of all the modules that would show within `use` of a release at each time."""
        return self._of_each(Forecaster.escapes, times, use).sum(axis=0)

    def expected_in_use(self, times: np.ndarray, use: float) -> np.ndarray:
        """The failures expected of all the modules within `use` of a release at each time."""
        return self._of_each(Forecaster.expected_in_use, times, use).sum(axis=0)

    def open_faults(self, times: np.ndarray) -> np.ndarray:
        """The bugs that will be open in all the modules at each time."""
        return self._of_each(Forecaster.open_faults, times).sum(axis=0)

    def reliability(self, times: np.ndarray, mission: float) -> np.ndarray:
        """The chance that no module fails within `mission` of a release at each time."""
        return self._of_each(Forecaster.reliability, times, mission).prod(axis=0)

    def out_of_reach(self, use: float) -> np.ndarray:
        """The escapes of all the modules that no more of this testing would prevent."""
        return np.sum([module.out_of_reach(use) for module in self.modules], axis=0)

    def time_to_residual(self, most: int, grid: np.ndarray) -> None:
        """Nothing, since each draw's time cannot be had from the modules' own. The sum must be counted at each time."""

    def _of_each(self, answer: Callable[..., np.ndarray], times: np.ndarray, *lengths: float) -> np.ndarray:
        """One answer of each module, as module by draw by time."""
        from_now = times - self.reference.data.end
        return np.array([answer(module, module.data.end + from_now, *lengths) for module in self.modules])


type AnyForecaster = Forecaster | ModuleSum
"""The forecasts of one data set, or of several that ship together."""
