"""A fit's answers for a test lead: caveats first, then figures, checks and assumptions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_srgm.components.field import flow_among
from bayes_srgm.data.base import When
from bayes_srgm.data.faults import interval_length
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.decisions.choosing import find_release_time
from bayes_srgm.decisions.deciding import decide
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.options import DecisionKeywords, DecisionOptions
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.search import after_testing, whole_intervals
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.inference.checks import Check
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sensitivity import prior_decides
from bayes_srgm.numerics.intervals import Interval, interval
from bayes_srgm.released_names import keeps_released_names
from bayes_srgm.summary.assumptions import assumptions_of
from bayes_srgm.summary.caveats import BY_THE_SPREAD, priors_in_words, suggested_priors
from bayes_srgm.summary.project import Project, describe_project
from bayes_srgm.summary.sections import Sections, Shown, Topic, doubts_section, topic_of, warnings_section
from bayes_srgm.summary.subject import Makeup, Subject
from bayes_srgm.wording import format_number, percent, plural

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


class _Answer(NamedTuple):
    """One row of a summary's table of answers."""

    name: str
    """The technical name, by which programs know it."""
    plain_name: str
    values: Interval | None
    formatted: Callable[[float], str] = format_number


@keeps_released_names
@dataclass(frozen=True, repr=False, kw_only=True)
class Summary(Shown):
    """The answers of one fit with their caveats, as `fit.summary` gives them. Each range has the chance `prob`.

    Attributes
    ----------
    decision
        Whether to ship now, with any doubts.
    total
        The faults in all; None for a model with no total.
    residual
        The faults that remain; None for a model with no total.
    probability_none_left
        The chance that none remains.
    forecast
        The new faults that will be found by `until`.
    until
        The time at which the forecast ends.
    intensity
        The failures in one unit of time now.
    mttf
        The time between failures at that rate.
    reliability
        The chance of no failure in a mission, as a range.
    probability_no_failure
        The mean of that chance.
    mission
        The length of that mission.
    release
        The time at which the target will be met.
    warnings
        What speaks against the answers.
    checks
        The predictive checks of the fit.
    sensitivity
        How much the priors decide.
    assumptions
        What the answers take for granted.
    """

    fit: Subject
    forecaster: Forecaster
    prob: float
    target: DecisionKeywords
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
        return [*self.forecaster.data.heading.splitlines(), f"Model: {self.forecaster.posterior.label}."]

    @property
    def headline(self) -> str:
        """The verdict, and the faults found and left."""
        found = f"Testing has found {plural(self.forecaster.found_so_far, 'fault')}."
        left = f" {residual_in_words(self.residual, self.prob)}" if self.residual else ""
        return f"{self.decision.verdict} {found}{left}"

    @property
    def other_warnings(self) -> list[str]:
        """The warnings that are not among the decision's doubts."""
        return [warning for warning in self.warnings if warning not in self.decision.doubts]

    def _answers(self) -> list[_Answer]:
        """The answers that exist, but for the release time."""
        data = self.forecaster.data
        new_faults = f"New faults by {data.moment_in_words(self.until)}"
        rate = f"Failures per {data.unit} now"
        in_units = f"in {data.unit}s"
        mission = data.span_in_words(self.mission)
        answers = [
            _Answer("Total faults", "Total faults", self.total),
            _Answer("Residual faults", "Residual faults", self.residual),
            _Answer(new_faults, new_faults, self.forecast),
            _Answer(rate, rate, self.intensity),
            _Answer(f"Instantaneous MTTF, {in_units}", f"Time between failures at today's rate, {in_units}", self.mttf),
            _Answer(f"Reliability over {mission}", f"Chance of no failure in {mission}", self.reliability, percent),
        ]
        return [answer for answer in answers if answer.values]

    def to_frame(self) -> pd.DataFrame:
        """The figures as numbers."""
        rows = {answer.name: answer.values for answer in self._answers()}
        rows["Release time"] = self.release.interval(self.prob)
        return pd.DataFrame.from_dict(rows, orient="index", columns=list(Interval._fields))

    def table(self) -> pd.DataFrame:
        """The figures as text. The release time has its place in the decision."""
        cells = {}
        for answer in self._answers():
            median, lower, upper = map(answer.formatted, answer.values or ())
            cells[answer.plain_name] = (median, f"{lower} to {upper}")
        return pd.DataFrame.from_dict(cells, orient="index", columns=["Middle estimate", f"{self.prob * 100:g}% range"])

    @property
    def for_ever(self) -> list[str]:
        """The caveat on the total and the residual."""
        classes = self.forecaster.severity
        narrowed = [f"These figures count only the faults that are {' or '.join(classes)}."] if classes else []
        if self.probability_none_left is None:
            return narrowed
        none_left = f"The chance that none remains is {percent(self.probability_none_left)}."
        return [*narrowed, _FOR_EVER, none_left]

    @property
    def quality(self) -> list[str]:
        """The sentences on how the sampling and the predictive checks went, and on what the priors decide."""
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
        fit = self.fit
        posterior = self.forecaster.posterior
        data = self.forecaster.data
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
        return with_doubts(fields | self.project.fields | self.makeup.fields)

    @property
    def failed_checks(self) -> list[str]:
        """The sentences on the checks that failed, unless they are among the warnings already."""
        checks: list[Diagnosis | Check] = [self.fit.diagnose(), *self.checks]
        failed = [check.verdict for check in checks if not check.ok]
        return [line for line in failed if not any(line in warning for warning in self.warnings)]

    def sections(self, *, brief: bool = False) -> Sections:
        """The titled sentences or tables, in reading order. The terminal, notebooks and the report share them."""
        parts = [part for part in self.project.sections if not (brief and topic_of(part) is Topic.DETAIL)]
        # A model that the user named is there for its parameters.
        shows_makeup = not brief or (len(self.forecaster.posterior.members) == 1 and not self.forecaster.flow)
        every: Sections = [
            *decision_sections(self.decision),
            warnings_section(self.other_warnings),
            *parts,
            ("Answers", self.table()),
            ("", self.for_ever),
            (self.makeup.title, self.makeup.table if shows_makeup else []),
            ("Checks", self.failed_checks if brief else self.quality),
            ("Assumptions", self.assumptions),
        ]
        return [section for section in every if len(section[1])]


def with_doubts(fields: dict[str, Any]) -> dict[str, Any]:
    """A summary's JSON with its decision's `doubts`, which come first if there are any."""
    doubts = {"doubts": fields["decision"]["doubts"]}
    return doubts | fields if doubts["doubts"] else fields | doubts


def decision_sections(decision: Decision) -> Sections:
    """The sections that give a decision: its doubts, its advice, its table and its terms."""
    advice = [f"{decision.verdict} {decision.reason}", decision.next_step]
    doubts = doubts_section(decision.doubts_in_words)
    return [doubts, ("Decision", advice), ("", decision.shown()), ("", list(decision.terms))]


def residual_in_words(residual: Interval, prob: float) -> str:
    """The sentence that gives the residual faults with their range."""
    median, lower, upper = map(format_number, residual)
    return f"About {median} remain; with {prob * 100:g}% probability, between {lower} and {upper}."


def _caveats_on_total(posterior: Posterior, sensitivity: pd.DataFrame) -> list[str]:
    if flow_among(posterior.components):
        return []
    if not posterior.has_total:
        return [f"{posterior.label} has no total: its faults never run out, so none can be called residual."]
    if posterior.uses_detections:
        return [BY_THE_SPREAD]
    if not shows_growth(posterior.data):  # the fit's own warning says that the total rests on assumptions
        return []
    total = interval(posterior.data.total + posterior.residual)
    is_by_priors = prior_decides(sensitivity)["total_faults"]
    # Sensitivity is relative to the posterior's width, so the width of the total counts too.
    if total.upper <= (1.5 if is_by_priors else 3) * total.lower:
        return []
    if is_by_priors:
        cause = "the priors decide more of it than the data does (they are what is assumed beforehand)"
    else:
        cause = "it depends on how long the faults go on coming"
    span = f"{format_number(total.lower)} to {format_number(total.upper)}"
    return [
        f"The data does not yet pin down the total, which may be {span}: {cause}. Forecasts over a limited time are "
        "firmer."
    ]


def _end_of_forecast(forecaster: Forecaster, until: When | None) -> float:
    data = forecaster.data
    if until is None and forecaster.flow:
        return data.end + forecaster.flow.usual_length(data)
    if until is None:
        return float(whole_intervals(data, after_testing(data, 0.2)))
    end = float(forecaster.times_of(until)[0])
    if np.isinf(end):
        raise DataError("The summary's forecast needs a finite end; to infinity it is the residual count.")
    return end


def _release_time(forecaster: Forecaster, options: DecisionOptions, decision: Decision) -> ReleaseTime:
    """The decision's. With no target of the team's own, it is the default one, which is about all the faults left."""
    if options.names_a_target or forecaster.flow:
        return decision.release_time
    if options.lifetime is None:
        options = replace(options, field_use=None)
    return find_release_time(forecaster, options)


def summarise(
    fit: Subject, forecaster: Forecaster, prob: float, until: When | None, target: DecisionKeywords
) -> Summary:
    """The summary of a fit under one plan and one target."""
    posterior = forecaster.posterior
    options = DecisionOptions.of(target)
    end = _end_of_forecast(forecaster, until)
    mission = options.mission or interval_length(forecaster.data)
    makeup = fit.makeup(prob)
    reliability = forecaster.reliability(forecaster.now, mission)
    intensity = forecaster.intensity(forecaster.now)
    with np.errstate(divide="ignore", over="ignore"):
        mttf = 1 / intensity
    sensitivity = fit.sensitivity()
    decision = decide(forecaster, options, prob)
    release = _release_time(forecaster, options, decision)
    project = describe_project(forecaster.with_field_use(options.field_use), decision, end, prob)
    left = forecaster.escapes(forecaster.now) if posterior.has_total else None
    takes_new_code = posterior.specifications[0].curve.components_with("arrivals")
    if forecaster.flow:
        goes_on = "Development, testing and use go on as before."
    elif takes_new_code:
        goes_on = "Testing goes on as before."
    else:
        goes_on = "Testing goes on as before, and no new code is added."
    return Summary(
        fit=fit,
        forecaster=forecaster,
        prob=prob,
        target=target,
        warnings=[
            *fit.warnings,
            *_caveats_on_total(posterior, sensitivity),
            *makeup.caveats,
            *suggested_priors(posterior),
            *release.notes,
            *project.warnings,
        ],
        total=None if left is None else interval(forecaster.found_so_far + left, prob),
        residual=None if left is None else interval(left, prob),
        probability_none_left=None if left is None else float(np.mean(left == 0)),
        until=end,
        forecast=interval(forecaster.found(np.array([end])), prob),
        intensity=interval(intensity, prob),
        mttf=interval(mttf, prob),
        mission=mission,
        reliability=interval(reliability, prob),
        probability_no_failure=float(reliability.mean()),
        release=release,
        checks=fit.check(),
        sensitivity=sensitivity,
        assumptions=[priors_in_words(posterior), *assumptions_of(forecaster), goes_on],
        makeup=makeup,
        decision=decision,
        project=project,
    )
