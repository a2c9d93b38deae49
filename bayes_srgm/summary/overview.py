"""The summary of several releases or modules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.decisions.choosing import find_release_time
from bayes_srgm.decisions.deciding import decide
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.options import DecisionKeywords, DecisionOptions
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.forecasting.module_sum import AnyForecaster, ModuleSum
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.readers.versions import numbered_releases
from bayes_srgm.released_names import keeps_released_names
from bayes_srgm.summary.assumptions import assumptions_of
from bayes_srgm.summary.sections import Sections, Shown, warnings_section
from bayes_srgm.summary.summary import decision_sections, residual_in_words, with_doubts
from bayes_srgm.wording import format_number, listing, option

_ONE_CURVE = "All share one kind of curve. Analysing each on its own, with several curves, would give wider ranges."


@keeps_released_names
@dataclass(frozen=True, repr=False, kw_only=True)
class Overview(Shown):
    """The answers of several releases or modules with their caveats, as `Releases.summary` gives them."""

    forecasters: Mapping[str, Forecaster]
    prob: float
    target: DecisionKeywords
    warnings: list[str]
    diagnosis: Diagnosis
    has_sizes: bool
    sampling: Sampling
    latest: str | None
    """The release to be judged, if they are successive ones. Modules are judged by their sum."""

    @cached_property
    def forecaster(self) -> AnyForecaster:
        """The forecasts that are judged: of the sum of the modules, or of the latest release."""
        if self.latest is None:
            return ModuleSum(self.forecasters)
        return self.forecasters[self.latest]

    @property
    def judged(self) -> str:
        """The sentences that say which of those is judged, and how to ask for the other."""
        if self.latest is not None:
            others = [name for name in self.forecasters if name not in numbered_releases(list(self.forecasters))]
            passed_over = f"No single release is meant by {listing(others)}. " if others else ""
            return (
                f"These are taken as successive releases, so the target is on the latest, {self.latest}, alone. "
                f"{passed_over}"
                f"If they ship together, give {option('successive', False)}."
            )
        return (
            "These are taken as modules that ship together, so the target is on the sum of all "
            f"{len(self.forecasters)}. If they are successive releases, give {option('successive', True)}."
        )

    @cached_property
    def decision(self) -> Decision:
        """Whether to ship now."""
        decision = decide(self.forecaster, DecisionOptions.of(self.target), self.prob)
        return replace(decision, terms=(self.judged, *decision.terms))

    @cached_property
    def _counts(self) -> list[tuple[int, np.ndarray]]:
        """The faults found and left: in each, and then in the whole."""
        each = [
            (forecaster.found_so_far, forecaster.escapes(forecaster.now)) for forecaster in self.forecasters.values()
        ]
        return [*each, (sum(found for found, _ in each), np.sum([left for _, left in each], axis=0))]

    @property
    def _label(self) -> str:
        return next(iter(self.forecasters.values())).posterior.label

    @property
    def heading(self) -> list[str]:
        each = {
            name: (one.data.about.understood or one.data.describe()).splitlines()
            for name, one in self.forecasters.items()
        }
        shared = [line for line in next(iter(each.values()))[1:] if all(line in lines for lines in each.values())]
        read = []
        for name, (first, *notes) in each.items():
            read += [f"{name}: {first}", *(note for note in notes if note not in shared)]
        read += ["For each of them:", *shared] if shared else []
        return [*read, f"Model: {self._label}, partly pooled{', with sizes' if self.has_sizes else ''}."]

    @property
    def headline(self) -> str:
        """The faults found and left in the whole, in two sentences."""
        found, left = self._counts[-1]
        return f"Testing has found {found:,} faults in all. {residual_in_words(interval(left, self.prob), self.prob)}"

    def to_frame(self) -> pd.DataFrame:
        """The faults found and left, in each and in the whole."""
        rows = [(found, *interval(left, self.prob)) for found, left in self._counts]
        return pd.DataFrame(rows, [*self.forecasters, "whole"], ["found", "median", "lower", "upper"])

    @property
    def other_warnings(self) -> list[str]:
        """The warnings that are not among the decision's doubts, and any notes on the target."""
        warnings = [warning for warning in self.warnings if warning not in self.decision.doubts]
        return [*warnings, *self.decision.release_time.notes]

    @property
    def assumptions(self) -> list[str]:
        """What the forecasts take for granted. One that is not shared by all names its release or module."""
        of_each = {name: assumptions_of(forecaster) for name, forecaster in self.forecasters.items()}
        sentences = []
        for name, own in of_each.items():
            for sentence in own:
                is_shared = all(sentence in others for others in of_each.values())
                sentences.append(sentence if is_shared else f"{name}: {sentence}")
        return [*dict.fromkeys(sentences), _ONE_CURVE]

    def table(self) -> pd.DataFrame:
        """The faults found and left, as text."""
        columns = ["Found", "Left, middle estimate", f"{self.prob * 100:g}% range from", "to"]
        return self.to_frame().map(format_number).set_axis(columns, axis=1)

    def sections(self, *, brief: bool = False) -> Sections:
        """The titled sentences or tables, in reading order. A failed check is among the warnings."""
        every: Sections = [
            *decision_sections(self.decision),
            warnings_section(self.other_warnings),
            ("Answers", self.table()),
            ("Checks", [] if brief else [self.diagnosis.verdict]),
            ("Assumptions", self.assumptions),
        ]
        return [section for section in every if len(section[1])]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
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
                "release_time": find_release_time(forecaster, DecisionOptions.of(self.target)).to_dict(self.prob),
                "data": forecaster.data.to_summary(),
                "decision": decide(forecaster, DecisionOptions.of(self.target), self.prob).to_dict(),
            }
            for (name, forecaster), counts in zip(self.forecasters.items(), each, strict=True)
        }
        judged = list(self.forecasters) if self.latest is None else [self.latest]
        decision = self.decision.to_dict() | {"judged": judged}
        fields = {
            **whole,
            "diagnostics": self.diagnosis.to_dict(),
            "warnings": [*self.warnings, *self.decision.release_time.notes],
            "decision": decision,
            "releases": releases,
            "model": self._label,
            "interval_probability": self.prob,
        }
        return with_doubts(fields)
