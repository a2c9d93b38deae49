"""The parts of a summary that need more than counts: severity, open bugs and each component."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.components.day_of_week import DayOfWeek
from bayes_srgm.components.field import Field, track_record
from bayes_srgm.components.second_wave import SecondWave
from bayes_srgm.data.cycles import CYCLES_COMPARED, trend_of_flow
from bayes_srgm.data.detections import frequencies, require_detections
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.flow_words import flow_in_words
from bayes_srgm.decisions.target import counted_noun
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.inference.checks import check_share
from bayes_srgm.inference.overlap import BY_OVERLAP, unseen_by_overlap
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.summary.sections import Body, Section, Sections, Topic
from bayes_srgm.wording import format_number, plural, ranged, records


@dataclass
class Project:
    """The parts of a summary that go beyond counts: its sections, the same for JSON, and its warnings."""

    sections: list[tuple[str, Body]] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def describe_project(forecaster: Forecaster, decision: Decision, until: float, prob: float) -> Project:
    """The parts of a summary on faults found again, severity, open bugs and each component."""
    project = Project()
    posterior = forecaster.posterior
    bugs = forecaster.data.bugs
    if forecaster.flow:
        _add_flow(project, forecaster, decision, prob)
    if posterior.uses_detections:
        _add_overlap(project, forecaster, prob)
    if bugs and bugs.classes:
        _add_severity(project, forecaster, decision, until, prob)
    if posterior.follows_fixes:
        _add_open_bugs(project, forecaster, until, prob)
    for component in posterior.components:
        remarks = component.describe(posterior.shared, prob)
        if not remarks:
            continue
        title, lines, fields = remarks
        project.fields |= fields
        if isinstance(component, Field):  # the decision rests on it, so it comes first
            record = track_record_sections(track_record(component.known.earlier))
            project.sections[:0] = [Section(title, lines, Topic.FIELD), *record]
        elif isinstance(component, SecondWave | DayOfWeek):  # which the assumptions name too
            project.sections.append(Section(title, lines, Topic.DETAIL))
        else:
            project.sections.append((title, lines))
    return project


def track_record_sections(record: pd.DataFrame) -> Sections:
    """The sections that set the forecasts for earlier releases beside what escaped."""
    record = record.dropna()
    if record.empty:
        return []
    held = int(record["escaped"].between(record["lower"], record["upper"]).sum())
    table = pd.DataFrame(
        {
            "Found before": record["found"].map(format_number),
            "Weeks out": record["weeks"].map("{:.0f}".format),
            "Forecast": [ranged(*row) for row in record[["median", "lower", "upper"]].to_numpy()],
            "Escaped": record["escaped"].map(format_number),
        }
    )
    verdict = f"Each used only what was known on its ship day. The 90% range held in {held} of {len(record)}."
    return [("How the forecasts for your earlier releases turned out", table.rename_axis("Release")), ("", [verdict])]


def _add_flow(project: Project, forecaster: Forecaster, decision: Decision, prob: float) -> None:
    assert forecaster.flow is not None
    known = forecaster.flow.known
    facts = flow_in_words(forecaster, decision.lifetime, prob).facts if decision.gives_advice else []
    project.sections.append(Section("The flow of bugs", [*facts, known.verdict], Topic.FLOW))
    record = track_record(known.earlier)
    project.sections += _earlier_cycles(record[-CYCLES_COMPARED:])
    trend = trend_of_flow(forecaster.data)
    # The JSON keeps the keys that the default fit of any other export has.
    project.fields |= {"members": {}, "failed_members": {}, "second_wave": None, "day_of_week": None}
    project.fields["flow"] = {
        "usual_cycle": forecaster.data.about.usual_cycle,
        "trend": trend and trend._asdict(),
        "earlier": records(record.drop(columns="found").reset_index()),
    }


def _earlier_cycles(record: pd.DataFrame) -> Sections:
    """The sections that show what followed the latest releases, beside what would have been forecast."""
    if record.empty:
        return []
    forecasts = record[["median", "lower", "upper"]].to_numpy()
    table = pd.DataFrame(
        {
            "Weeks": record["weeks"].map("{:.0f}".format),
            "Bugs": record["escaped"].map(format_number),
            "A week": (record["escaped"] / record["weeks"]).map(format_number),
            "Forecast on its ship day": ["" if np.isnan(row[0]) else ranged(*row) for row in forecasts],
        }
    )
    return [("", table.rename_axis("After")), ("", ["Each row runs until the next release, or for at most 26 weeks."])]


def _add_overlap(project: Project, forecaster: Forecaster, prob: float) -> None:
    data = forecaster.data
    matrix = require_detections(forecaster.data, "This")
    more = interval(forecaster.found(forecaster.now + 5), prob)
    counts = frequencies(matrix)
    classic = {method: data.total + max(unseen_by_overlap(matrix, method)[0], 0) for method in BY_OVERLAP}
    lines = [
        f"This fit uses the faults that were found again. Of {plural(data.total, 'fault')}, {counts[0]:,} were found "
        f"once, {counts[1]:,} twice and {counts[2:].sum():,} more often.",
        f"Five more {data.unit}s would find {ranged(*more)} new ones.",
        f"For comparison, Chao's estimate of the total, which is a lower bound, is {classic['chao']:,.0f}, and the "
        f"jackknife's is {classic['jackknife']:,.0f}.",
    ]
    project.sections.append(Section("Faults found again", lines, Topic.FOUND_AGAIN))
    project.fields["found_again"] = {"frequencies": counts.tolist(), "five_more": more.to_dict(), "totals": classic}


def _add_open_bugs(project: Project, forecaster: Forecaster, until: float, prob: float) -> None:
    data = forecaster.data
    fixing = forecaster.posterior.backlog.time_to_fix(prob)
    today, then = forecaster.open_faults(np.array([data.end, until])).T
    now = int(today.max())
    later = interval(then, prob)
    project.fields["open_faults"] = later.to_dict() | {
        "now": now,
        "until": until,
        "time_to_fix": fixing.to_dict("index"),
    }
    low, high = (data.span_in_words(x) for x in (fixing["median"].min(), fixing["median"].max()))
    lines = [
        f"The record has {plural(now, counted_noun(forecaster, 'bug'))} open now, and there should be "
        f"{ranged(*later)} by {data.moment_in_words(until)}.",
        f"Half of all bugs are resolved within {low if low == high else f'{low} to {high}, by severity'}.",
    ]
    project.sections.append(Section("Open bugs", lines, Topic.OPEN_BUGS))
    project.warnings += forecaster.posterior.fixing_warnings


def _add_severity(project: Project, forecaster: Forecaster, decision: Decision, until: float, prob: float) -> None:
    bugs = forecaster.data.bugs
    rows = {}
    fields = {}
    assert bugs is not None
    unplanned = forecaster.without_plan()
    escaping = (
        f"In the next {forecaster.data.span_in_words(decision.lifetime)}" if forecaster.flow else "Would escape now"
    )
    for name, found in zip(bugs.classes, bugs.counts().tolist(), strict=True):
        escapes = interval(unplanned.of_severity(name).escapes(forecaster.now, decision.lifetime), prob)
        check = check_share(bugs, [name])
        rows[name] = {
            "Found": format_number(found),
            escaping: ranged(*escapes),
            "Share": "steady" if check.ok else "rising" if check.p_value < 0.5 else "falling",
        }
        fields[name] = {"found": found, "escapes": escapes.to_dict(), "share_is_steady": check.ok}
        if bugs.resolved is not None:
            fields[name]["open"] = bugs.open_counts()[name]
            rows[name]["Open"] = format_number(fields[name]["open"])
        if forecaster.flow and forecaster.posterior.follows_fixes:
            later = interval(unplanned.of_severity(name).open_faults(np.array([until])), prob)
            fields[name]["open_later"] = later.to_dict()
            rows[name][f"Open on {forecaster.data.moment_in_words(until)}"] = ranged(*later)
    project.fields["severity"] = fields
    project.sections.append(("By severity", pd.DataFrame.from_dict(rows, orient="index").rename_axis("Severity")))
    if forecaster.severity and not (check := check_share(bugs, forecaster.severity)).ok:
        project.warnings.append(check.verdict)
