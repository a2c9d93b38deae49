"""A fit's answers for a test lead: caveats first, then figures, checks and assumptions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.curves.timeline import instance_length
from bayes_srgm.data.faults import When
from bayes_srgm.decisions.release_time import ReleaseTime, Target, find_release_time, plan_of
from bayes_srgm.errors import DataError
from bayes_srgm.inference.checks import Check
from bayes_srgm.numerics.intervals import Interval, interval
from bayes_srgm.summary.caveats import NO_GROWTH
from bayes_srgm.summary.sections import Sections, sections_as_html, sections_as_text
from bayes_srgm.summary.subject import Makeup, Subject
from bayes_srgm.wording import figure, percent, plural

_NOTHING = dict.fromkeys(Interval._fields)


@dataclass(frozen=True, repr=False)
class Summary:
    fit: Subject
    prob: float
    target: Target
    """The arguments of `release_time`."""
    warnings: list[str]
    total: Interval | None
    residual: Interval | None
    probability_none_left: float | None
    until: float
    forecast: Interval
    intensity: Interval
    mttf: Interval
    mission: float
    reliability: Interval
    probability_no_failure: float
    release: ReleaseTime
    checks: list[Check]
    sensitivity: pd.DataFrame
    assumptions: list[str]
    makeup: Makeup

    @property
    def heading(self) -> list[str]:
        return [self.fit.data.heading, f"Model: {self.fit.label}."]

    @property
    def headline(self) -> str:
        found = f"Testing has found {plural(self.fit.data.total, 'fault')}."
        left = f" {residual_in_words(self.residual, self.prob)}" if self.residual else ""
        return f"{found}{left} For {self.release.target}: {self._advice[0].lower()}{self._advice[1:]}"

    def _rows(self) -> list[tuple[str, Interval, Callable[[float], str], str]]:
        data = self.fit.data
        until, mission = data.moment_in_words(self.until), data.span_in_words(self.mission)
        rows: list[tuple[str, Interval | None, Callable[[float], str], str]] = [
            ("Total faults", self.total, figure, "a count"),
            ("Residual faults", self.residual, figure, "a count"),
            (f"New faults by {until}", self.forecast, figure, "new data"),
            (f"Failures per {data.unit} now", self.intensity, figure, "a mean"),
            (f"Instantaneous MTTF, in {data.unit}s", self.mttf, figure, "a mean"),
            (f"Reliability over {mission}", self.reliability, percent, "a chance"),
            ("Time that will prove right", self.release.interval(self.prob), self.release.in_words, "a time"),
        ]
        return [(name, value, show, covers) for name, value, show, covers in rows if value]

    def to_frame(self) -> pd.DataFrame:
        """The figures as numbers."""
        return pd.DataFrame.from_dict({row[0]: row[1]._asdict() for row in self._rows()}, orient="index")

    def table(self) -> pd.DataFrame:
        """The figures as text. `covers` tells an interval for a count from one for a mean."""
        cells = {
            name: (show(value.median), f"{show(value.lower)} to {show(value.upper)}", covers)
            for name, value, show, covers in self._rows()
        }
        columns = ["median", f"{self.prob * 100:g}% interval", "covers"]
        return pd.DataFrame.from_dict(cells, orient="index", columns=columns)

    @property
    def _advice(self) -> str:
        release = self.release
        if np.isfinite(release.best):
            return f"{release.advice}; {release.rule}."
        median = release.interval().median
        even = f" There is an even chance by {release.in_words(median)}." * bool(release.data.end < median < np.inf)
        return f"No time up to {release.in_words(release.grid[-1])} is safe to name yet.{even}"

    @property
    def decision(self) -> list[str]:
        lines = [f"Target: {self.release.target}.", self._advice, self.release.chances]
        if self.probability_none_left is not None:
            lines.append(f"Chance that no fault remains: {percent(self.probability_none_left)}.")
        return lines

    @property
    def quality(self) -> list[str]:
        lines = [self.fit.diagnose().verdict, *(check.verdict for check in self.checks)]
        if self.total:
            row = self.sensitivity.loc["total_faults"]
            lines.append(
                f"On the total, {row['verdict']} (power-scaling sensitivity: "
                f"prior {row['prior']:.2f}, likelihood {row['likelihood']:.2f})."
            )
        return lines + self.makeup.remarks

    def to_dict(self) -> dict[str, Any]:
        """Plain data. None stands for an answer that does not exist, or a time that is not reached."""
        fit, data = self.fit, self.fit.data
        fields = {
            "total_faults": self.total.to_dict() if self.total else _NOTHING,
            "residual_faults": (self.residual.to_dict() if self.residual else _NOTHING)
            | {"probability_none": self.probability_none_left},
            "release_time": self.release.to_dict(self.prob),
            "diagnostics": fit.diagnose().to_dict(),
            "warnings": self.warnings,
            "forecast": self.forecast.to_dict() | {"until": self.until, "date": data.date_of(self.until)},
            "intensity": self.intensity.to_dict(),
            "instantaneous_mttf": self.mttf.to_dict(),
            "reliability": self.reliability.to_dict() | {"mission": self.mission, "mean": self.probability_no_failure},
            "interval_probability": self.prob,
            "checks": [asdict(check) for check in self.checks],
            "prior_checks": [asdict(check) for check in fit.check(prior=True)]
            if any(s.own_priors for s in fit.specifications)
            else [],
            "sensitivity": self.sensitivity.to_dict("index"),
            "assumptions": self.assumptions,
            "data": data.to_summary(),
            "model": fit.label,
            "seed": fit.sampling.seed,
            "priors": {s.name: {name: p.to_dict() for name, p in s.priors.items()} for s in fit.specifications},
        }
        return fields | self.makeup.fields

    def sections(self) -> Sections:
        """Titles with sentences or a table, in reading order. The terminal, notebooks and the report share them."""
        every: Sections = [
            ("Read this first", self.warnings),
            ("Answers", self.table()),
            ("Release", self.decision),
            (self.makeup.title, self.makeup.table),
            ("Checks", self.quality),
            ("Assumptions", self.assumptions),
        ]
        return [(title, body) for title, body in every if len(body)]

    def __repr__(self) -> str:
        return sections_as_text(self.heading, self.sections())

    def _repr_html_(self) -> str:
        return sections_as_html(self.heading, self.sections())


def residual_in_words(residual: Interval, prob: float) -> str:
    median, lower, upper = map(figure, residual)
    return f"About {median} remain; with {prob * 100:g}% probability, between {lower} and {upper}."


def _prior_decides(total: Interval, verdict: Any) -> bool:
    """Sensitivity is relative to the posterior's width, so the width of the total counts too."""
    return total.upper > (1.5 if verdict == "the prior decides" else 3) * total.lower


def _caveats(fit: Subject, sensitivity: pd.DataFrame) -> list[str]:
    found = []
    if (
        NO_GROWTH not in fit.warnings
        and fit.has_total
        and _prior_decides(interval(fit.total_faults()), sensitivity.loc["total_faults", "verdict"])
    ):
        found.append(
            "The data does not yet pin down the total: the priors decide much of it, and of the release time. "
            "The short-term forecast is firmer."
        )
    if not fit.has_total:
        found.append(f"{fit.label} has no total: its faults never run out, so none can be called residual.")
    return found


def summarise(fit: Subject, prob: float, until: When | None, target: Target) -> Summary:
    data, instance = fit.data, instance_length(fit.data)
    plan = plan_of(target)
    end = data.end + instance * np.ceil(data.end / instance / 5 - 1e-9) if until is None else data.time_of(until)
    if np.isinf(end):
        raise DataError("The summary's forecast needs a finite end; to infinity it is the residual count.")
    mission, makeup = target.get("mission") or instance, fit._makeup(prob)
    reliability, sensitivity = fit.reliability(mission, **plan), fit.sensitivity()
    release = find_release_time(fit, **target)
    return Summary(
        fit,
        prob,
        target,
        [*fit.warnings, *_caveats(fit, sensitivity), *makeup.caveats, *release.notes],
        interval(fit.total_faults(), prob) if fit.has_total else None,
        interval(fit.residual_faults(), prob) if fit.has_total else None,
        fit.probability_at_most(0) if fit.has_total else None,
        float(end),
        interval(fit.forecast(end, **plan), prob),
        interval(fit.intensity(**plan), prob),
        interval(fit.instantaneous_mttf(**plan), prob),
        mission,
        interval(reliability, prob),
        float(reliability.mean()),
        release,
        fit.check(),
        sensitivity,
        [*fit.assumptions(**plan), "Testing goes on as before, and no new code is added."],
        makeup,
    )
