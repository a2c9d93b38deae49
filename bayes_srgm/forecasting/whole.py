"""The outlook of several modules that ship together. Their draws line up, so their answers add."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.classes import Severity
from bayes_srgm.data.trend import Lagging
from bayes_srgm.forecasting.outlook import FieldUse, Outlook


@dataclass(frozen=True)
class Whole(Outlook):
    """Times are on the axis of the module that has been tested longest. Each module goes on from its own end."""

    modules: Mapping[str, Outlook]

    @classmethod
    def of_modules(cls, modules: Mapping[str, Outlook]) -> Whole:
        longest = max(modules.values(), key=lambda one: (one.data.date_of(one.data.end) or "", one.data.end))
        return cls(longest.posterior, longest.question, modules)

    @property
    def parts(self) -> list[Outlook]:
        return list(self.modules.values())

    @property
    def found_so_far(self) -> int:
        return sum(part.found_so_far for part in self.parts)

    @property
    def lagging(self) -> list[Lagging]:
        return [
            Lagging(own.data, f"{own.words} in {name}") for name, one in self.modules.items() for own in one.lagging
        ]

    @property
    def can_rise(self) -> bool:
        return True

    def unplanned(self) -> Whole:
        return self.of_modules({name: one.unplanned() for name, one in self.modules.items()})

    def of_severity(self, severity: Severity) -> Whole:
        return self.of_modules({name: one.of_severity(severity) for name, one in self.modules.items()})

    def used(self, field_use: FieldUse) -> Whole:
        return self.of_modules({name: one.used(field_use) for name, one in self.modules.items()})

    def out_of_reach(self, use: float) -> np.ndarray:
        return np.sum([part.out_of_reach(use) for part in self.parts], axis=0)

    def _each(self, answer: Callable[..., np.ndarray], times: np.ndarray, *rest: float) -> np.ndarray:
        return np.array([answer(part, part.data.end + (times - self.data.end), *rest) for part in self.parts])

    def found(self, times: np.ndarray) -> np.ndarray:
        return self._each(Outlook.found, times).sum(axis=0)

    def expected(self, times: np.ndarray) -> np.ndarray:
        return self._each(Outlook.expected, times).sum(axis=0)

    def escapes(self, times: np.ndarray, use: float = np.inf) -> np.ndarray:
        return self._each(Outlook.escapes, times, use).sum(axis=0)

    def expected_in_use(self, times: np.ndarray, use: float) -> np.ndarray:
        return self._each(Outlook.expected_in_use, times, use).sum(axis=0)

    def open_faults(self, times: np.ndarray) -> np.ndarray:
        return self._each(Outlook.open_faults, times).sum(axis=0)

    def reliability(self, times: np.ndarray, mission: float) -> np.ndarray:
        return self._each(Outlook.reliability, times, mission).prod(axis=0)
