"""A fit's answers for a test lead: caveats first, then figures, checks and assumptions."""

from __future__ import annotations

import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import When, interval_length
from bayes_srgm.decisions.decision import Decision, decide
from bayes_srgm.decisions.release_time import ReleaseTime, find_release_time
from bayes_srgm.decisions.search import after_testing, whole_intervals
from bayes_srgm.decisions.targets import Asked, names_a_target
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.outlook import Outlook
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.inference.checks import Check
from bayes_srgm.numerics.intervals import Interval, interval
from bayes_srgm.summary.caveats import BY_THE_SPREAD, NO_GROWTH, NO_GROWTH_AT_RELEASE, priors_in_words, suggested_priors
from bayes_srgm.summary.project import Project, describe_project
from bayes_srgm.summary.sections import Sections, Shown
from bayes_srgm.summary.subject import Makeup, Subject
from bayes_srgm.wording import figure, percent, plural

_FOR_EVER = (
    "The total and the residual count every fault that would ever show. No data reaches that far, so they lean on "
    "the curves' tails, and are less sure than the faults that escape within a lifetime."
)
_WHO_SETS_THE_TOTAL = {
    "the prior decides": "The priors decide more of the total than the data does.",
    "the prior matters": "The priors matter to the total, though the data matters more.",
    "the prior matters little": "The priors matter little to the total.",
}
_NOTHING = dict.fromkeys(Interval._fields)


@dataclass(frozen=True, repr=False)
class Summary(Shown):
    fit: Subject
    outlook: Outlook
    prob: float
    target: Asked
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
    decision: Decision
    project: Project

    @property
    def heading(self) -> list[str]:
        return [*self.outlook.data.heading.splitlines(), f"Model: {self.outlook.posterior.label}."]

    @property
    def headline(self) -> str:
        found = f"Testing has found {plural(self.outlook.found_so_far, 'fault')}."
        left = f" {residual_in_words(self.residual, self.prob)}" if self.residual else ""
        return f"{self.decision.verdict} {found}{left}"

    def to_frame(self) -> pd.DataFrame:
        """The figures as numbers."""
        data = self.outlook.data
        rows = {
            "Total faults": self.total,
            "Residual faults": self.residual,
            f"New faults by {data.moment_in_words(self.until)}": self.forecast,
            f"Failures per {data.unit} now": self.intensity,
            f"Instantaneous MTTF, in {data.unit}s": self.mttf,
            f"Reliability over {data.span_in_words(self.mission)}": self.reliability,
            "Release time": self.release.interval(self.prob),
        }
        return pd.DataFrame.from_dict({name: x._asdict() for name, x in rows.items() if x}, orient="index")

    def table(self) -> pd.DataFrame:
        """The figures as text. The release time has its place in the decision."""
        cells = {}
        for name, values in self.to_frame().iloc[:-1].iterrows():
            median, lower, upper = map(percent if str(name).startswith("Reliability") else figure, values)
            cells[_in_plain_words(str(name))] = (median, f"{lower} to {upper}")
        return pd.DataFrame.from_dict(cells, orient="index", columns=["Middle estimate", f"{self.prob * 100:g}% range"])

    @property
    def for_ever(self) -> list[str]:
        """The caveat on the total and the residual."""
        classes = self.outlook.severity
        narrowed = [f"These figures count only the faults that are {' or '.join(classes)}."] if classes else []
        if self.probability_none_left is None:
            return narrowed
        none_left = f"The chance that none remains is {percent(self.probability_none_left)}."
        return [*narrowed, _FOR_EVER, none_left]

    @property
    def quality(self) -> list[str]:
        lines = [self.fit.diagnose().verdict, *(check.verdict for check in self.checks)]
        # A total that never varies has no sensitivity.
        if self.total and self.sensitivity.loc["total_faults"].notna().all():
            row = self.sensitivity.loc["total_faults"]
            lines.append(
                f"{_WHO_SETS_THE_TOTAL[str(row['verdict'])]} (Its sensitivity is {row['prior']:.2f} to the priors, and "
                f"{row['likelihood']:.2f} to the data.)"
            )
        return lines + self.makeup.remarks

    def to_dict(self) -> dict[str, Any]:
        """Plain data. None stands for an answer that does not exist, or a time that is not reached."""
        fit, posterior, data = self.fit, self.outlook.posterior, self.outlook.data
        fields = {
            "total_faults": self.total.to_dict() if self.total else _NOTHING,
            "residual_faults": (self.residual.to_dict() if self.residual else _NOTHING)
            | {"probability_none": self.probability_none_left},
            "release_time": self.release.to_dict(self.prob),
            "diagnostics": fit.diagnose().to_dict(),
            "warnings": self.warnings,
            "decision": self.decision.to_dict(),
            "forecast": self.forecast.to_dict() | {"until": self.until, "date": data.date_of(self.until)},
            "intensity": self.intensity.to_dict(),
            "instantaneous_mttf": self.mttf.to_dict(),
            "reliability": self.reliability.to_dict() | {"mission": self.mission, "mean": self.probability_no_failure},
            "interval_probability": self.prob,
            "checks": [asdict(check) for check in self.checks],
            "prior_checks": [asdict(check) for check in fit.check(prior=True)]
            if any(s.own_priors for s in posterior.specifications)
            else [],
            "sensitivity": self.sensitivity.to_dict("index"),
            "assumptions": self.assumptions,
            "data": data.to_summary(),
            "model": posterior.label,
            "priors_from": priors_in_words(posterior),
            "seed": posterior.sampling.seed,
            "priors": {
                spec.name: {name: prior.to_dict() for name, prior in (spec.priors | posterior.bug_priors).items()}
                for spec in posterior.specifications
            },
        }
        return fields | self.project.fields | self.makeup.fields

    def sections(self) -> Sections:
        """Titles with sentences or a table, in reading order. The terminal, notebooks and the report share them."""
        every: Sections = [
            *decision_sections(self.decision),
            ("What to distrust", self.warnings),
            *self.project.sections,
            ("Answers", self.table()),
            ("", self.for_ever),
            (self.makeup.title, self.makeup.table),
            ("Checks", self.quality),
            ("Assumptions", self.assumptions),
        ]
        return [(title, body) for title, body in every if len(body)]


def decision_sections(decision: Decision) -> Sections:
    advice = [f"{decision.verdict} {decision.reason}", decision.next_step]
    return [("Decision", advice), ("", decision.shown()), ("", list(decision.terms))]


def _in_plain_words(name: str) -> str:
    """`to_frame` keeps the technical names, by which programs know its rows."""
    name = re.sub("^Instantaneous MTTF", "Time between failures at today's rate", name)
    return re.sub("^Reliability over", "Chance of no failure in", name)


def residual_in_words(residual: Interval, prob: float) -> str:
    median, lower, upper = map(figure, residual)
    return f"About {median} remain; with {prob * 100:g}% probability, between {lower} and {upper}."


def _caveats(fit: Subject, posterior: Posterior, sensitivity: pd.DataFrame) -> list[str]:
    if not posterior.has_total:
        return [f"{posterior.label} has no total: its faults never run out, so none can be called residual."]
    if posterior.uses_detections:
        return [BY_THE_SPREAD]
    total = interval(posterior.data.total + posterior.residual)
    by_priors = sensitivity.loc["total_faults", "verdict"] == "the prior decides"
    # Sensitivity is relative to the posterior's width, so the width of the total counts too.
    if {NO_GROWTH, NO_GROWTH_AT_RELEASE} & set(fit.warnings) or total.upper <= (1.5 if by_priors else 3) * total.lower:
        return []
    cause = (
        "the priors decide more of it than the data does (they are what is assumed beforehand)"
        if by_priors
        else "it depends on how long the faults go on coming"
    )
    return [
        f"The data does not yet pin down the total, which may be {figure(total.lower)} to {figure(total.upper)}: "
        f"{cause}. Forecasts over a limited time are firmer."
    ]


def summarise(fit: Subject, outlook: Outlook, prob: float, until: When | None, asked: Asked) -> Summary:
    posterior, data, now = outlook.posterior, outlook.data, outlook.now
    end = float(whole_intervals(data, after_testing(data, 0.2)) if until is None else outlook.times_of(until)[0])
    if np.isinf(end):
        raise DataError("The summary's forecast needs a finite end; to infinity it is the residual count.")
    mission, makeup = asked.get("mission") or interval_length(data), fit.makeup(prob)
    reliability, intensity, sensitivity = outlook.reliability(now, mission), outlook.intensity(now), fit.sensitivity()
    decision = decide(outlook, asked, prob)
    # With no target of the team's own, `release_time` keeps its own default, which is about all the faults left.
    for_release: Asked = {**asked, "field_use": None} if asked.get("lifetime") is None else asked
    release = decision.release_time if names_a_target(asked) else find_release_time(outlook, for_release)
    project, left = (
        describe_project(outlook.used(asked.get("field_use")), decision, end, prob),
        outlook.escapes(now) if posterior.has_total else None,
    )
    frozen = "" if posterior.specifications[0].curve.having("arrivals") else ", and no new code is added"
    with np.errstate(divide="ignore", over="ignore"):
        mttf = 1 / intensity
    return Summary(
        fit,
        outlook,
        prob,
        asked,
        [
            *fit.warnings,
            *_caveats(fit, posterior, sensitivity),
            *makeup.caveats,
            *suggested_priors(posterior),
            *release.notes,
            *project.warnings,
        ],
        None if left is None else interval(outlook.found_so_far + left, prob),
        None if left is None else interval(left, prob),
        None if left is None else float(np.mean(left == 0)),
        end,
        interval(outlook.found(np.array([end])), prob),
        interval(intensity, prob),
        interval(mttf, prob),
        mission,
        interval(reliability, prob),
        float(reliability.mean()),
        release,
        fit.check(),
        sensitivity,
        [priors_in_words(posterior), *outlook.assumptions(), f"Testing goes on as before{frozen}."],
        makeup,
        decision,
        project,
    )
