"""What a summary needs to know of a fit, beside its outlook."""

from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from bayes_srgm.inference.checks import Check
from bayes_srgm.inference.diagnosis import Diagnosis


@dataclass(frozen=True)
class Makeup:
    """An ensemble's members, or a single model's parameters."""

    title: str
    table: pd.DataFrame
    """As text."""
    fields: dict[str, Any]
    """The same for JSON."""
    remarks: list[str]
    caveats: list[str]


class Subject(Protocol):
    @property
    def warnings(self) -> list[str]: ...

    def makeup(self, prob: float = 0.9) -> Makeup: ...

    def diagnose(self) -> Diagnosis: ...

    def sensitivity(self) -> pd.DataFrame: ...

    def check(self, *, prior: bool = False) -> list[Check]: ...
