"""The summary of several releases or modules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.decisions.decision import Decision, decide
from bayes_srgm.decisions.release_time import find_release_time
from bayes_srgm.decisions.targets import Asked
from bayes_srgm.forecasting.outlook import Outlook
from bayes_srgm.forecasting.whole import Whole
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.summary.findings import decision_sections, residual_in_words
from bayes_srgm.summary.sections import Sections, Shown
from bayes_srgm.wording import figure, option

_ONE_CURVE = "All share one kind of curve. Analysing each on its own, with several curves, would give wider ranges."


@dataclass(frozen=True, repr=False)
class Overview(Shown):
    outlooks: Mapping[str, Outlook]
    prob: float
    target: Asked
    warnings: list[str]
    diagnosis: Diagnosis
    has_sizes: bool
    sampling: Sampling
    latest: str | None
    """The release to be judged, if they are successive ones. Modules are judged by their sum."""

    @cached_property
    def outlook(self) -> Outlook:
        return Whole.of_modules(self.outlooks) if self.latest is None else self.outlooks[self.latest]

    @property
    def judged(self) -> str:
        if self.latest is not None:
            return (
                f"These are taken as successive releases, so the target is on the latest, {self.latest}, alone. "
                f"If they ship together, give {option('successive', False)}."
            )
        return (
            f"These are taken as modules that ship together, so the target is on the sum of all {len(self.outlooks)}. "
            f"If they are successive releases, give {option('successive', True)}."
        )

    @cached_property
    def decision(self) -> Decision:
        decision = decide(self.outlook, self.target, self.prob)
        return replace(decision, terms=(self.judged, *decision.terms))

    @cached_property
    def _counts(self) -> list[tuple[int, np.ndarray]]:
        """The faults found and left: in each, and then in the whole."""
        each = [(outlook.found_so_far, outlook.escapes(outlook.now)) for outlook in self.outlooks.values()]
        return [*each, (sum(found for found, _ in each), np.sum([left for _, left in each], axis=0))]

    @property
    def _label(self) -> str:
        return next(iter(self.outlooks.values())).posterior.label

    @property
    def heading(self) -> list[str]:
        each = {
            name: (one.data.about.understood or one.data.describe()).splitlines() for name, one in self.outlooks.items()
        }
        shared = [line for line in next(iter(each.values()))[1:] if all(line in lines for lines in each.values())]
        read = []
        for name, (first, *notes) in each.items():
            read += [f"{name}: {first}", *(note for note in notes if note not in shared)]
        read += ["For each of them:", *shared] if shared else []
        return [*read, f"Model: {self._label}, partly pooled{', with sizes' if self.has_sizes else ''}."]

    @property
    def headline(self) -> str:
        found, left = self._counts[-1]
        return f"Testing has found {found:,} faults in all. {residual_in_words(interval(left, self.prob), self.prob)}"

    def to_frame(self) -> pd.DataFrame:
        rows = [(found, *interval(left, self.prob)) for found, left in self._counts]
        return pd.DataFrame(rows, [*self.outlooks, "whole"], ["found", "median", "lower", "upper"])

    def sections(self) -> Sections:
        assumed = [f"{name}: {line}" for name, outlook in self.outlooks.items() for line in outlook.assumptions()]
        columns = ["Found", "Left, middle estimate", f"{self.prob * 100:g}% range from", "to"]
        every: Sections = [
            *decision_sections(self.decision),
            ("What to distrust", [*self.warnings, *self.decision.release_time.notes]),
            ("Answers", self.to_frame().map(figure).set_axis(columns, axis=1)),
            ("Checks", [self.diagnosis.verdict]),
            ("Assumptions", [*assumed, _ONE_CURVE]),
        ]
        return [(title, body) for title, body in every if len(body)]

    def to_dict(self) -> dict[str, Any]:
        *each, whole = (
            {
                "total_faults": interval(found + left, self.prob).to_dict(),
                "residual_faults": interval(left, self.prob).to_dict(),
            }
            for found, left in self._counts
        )
        releases = {
            name: counts
            | {
                "release_time": find_release_time(outlook, self.target).to_dict(self.prob),
                "data": outlook.data.to_summary(),
                "decision": decide(outlook, self.target, self.prob).to_dict(),
            }
            for (name, outlook), counts in zip(self.outlooks.items(), each, strict=True)
        }
        checked = {
            "diagnostics": self.diagnosis.to_dict(),
            "warnings": [*self.warnings, *self.decision.release_time.notes],
        }
        checked["decision"] = self.decision.to_dict() | {
            "judged": list(self.outlooks) if self.latest is None else [self.latest]
        }
        return whole | checked | {"releases": releases, "model": self._label, "interval_probability": self.prob}
