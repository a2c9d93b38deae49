"""The parts of a summary that need more than counts: severity, open bugs and each component."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.components.field import Field, track_record
from bayes_srgm.data.detections import frequencies, require_detections
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.forecasting.outlook import Outlook
from bayes_srgm.inference.checks import check_share
from bayes_srgm.inference.overlap import BY_OVERLAP, unseen_by_overlap
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.summary.sections import Sections
from bayes_srgm.wording import figure, plural, ranged

FOUND_AGAIN = "Faults found again"
OPEN_BUGS = "Open bugs"


@dataclass
class Project:
    sections: Sections = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def describe_project(outlook: Outlook, decision: Decision, until: float, prob: float) -> Project:
    project, posterior, bugs = Project(), outlook.posterior, outlook.data.bugs
    if posterior.uses_detections:
        _add_overlap(project, outlook, prob)
    if bugs and bugs.classes:
        _add_severity(project, outlook, decision, prob)
    if posterior.follows_fixes:
        _add_open_bugs(project, outlook, until, prob)
    for part in posterior.components:
        if remarks := part.describe(posterior.shared, prob):
            sections: Sections = [(remarks[0], remarks[1])]
            project.fields |= remarks[2]
            if isinstance(part, Field):  # the decision rests on it, so it comes first
                project.sections[:0] = sections + track_record_sections(track_record(part.known.earlier))
            else:
                project.sections += sections
    return project


def track_record_sections(record: pd.DataFrame) -> Sections:
    if (record := record.dropna()).empty:
        return []
    held = int(record["escaped"].between(record["lower"], record["upper"]).sum())
    table = pd.DataFrame(
        {
            "Found before": record["found"].map(figure),
            "Weeks out": record["weeks"].map("{:.0f}".format),
            "Forecast": [ranged(*row) for row in record[["median", "lower", "upper"]].to_numpy()],
            "Escaped": record["escaped"].map(figure),
        }
    )
    verdict = f"Each used only what was known on its ship day. The 90% range held in {held} of {len(record)}."
    return [("How the forecasts for your earlier releases turned out", table.rename_axis("Release")), ("", [verdict])]


def _add_overlap(project: Project, outlook: Outlook, prob: float) -> None:
    data, matrix = outlook.data, require_detections(outlook.data, "This")
    more, counts = interval(outlook.found(outlook.now + 5), prob), frequencies(matrix)
    classic = {method: data.total + max(unseen_by_overlap(matrix, method)[0], 0) for method in BY_OVERLAP}
    lines = [
        f"This fit uses the faults that were found again. Of {plural(data.total, 'fault')}, {counts[0]:,} were found "
        f"once, {counts[1]:,} twice and {counts[2:].sum():,} more often.",
        f"Five more {data.unit}s would find {ranged(*more)} new ones.",
        f"For comparison, Chao's estimate of the total, which is a lower bound, is {classic['chao']:,.0f}, and the "
        f"jackknife's is {classic['jackknife']:,.0f}.",
    ]
    project.sections.append((FOUND_AGAIN, lines))
    project.fields["found_again"] = {"frequencies": counts.tolist(), "five_more": more.to_dict(), "totals": classic}


def _add_open_bugs(project: Project, outlook: Outlook, until: float, prob: float) -> None:
    data, fixing = outlook.data, outlook.posterior.backlog.time_to_fix(prob)
    today, then = outlook.open_faults(np.array([data.end, until])).T
    now, later = int(today.max()), interval(then, prob)
    project.fields["open_faults"] = later.to_dict() | {
        "now": now,
        "until": until,
        "time_to_fix": fixing.to_dict("index"),
    }
    low, high = (data.span_in_words(x) for x in (fixing["median"].min(), fixing["median"].max()))
    lines = [
        f"The record has {plural(now, f'{outlook.kind}bug')} open now, and there should be {ranged(*later)} by "
        f"{data.moment_in_words(until)}.",
        f"Half of all bugs are resolved within {low if low == high else f'{low} to {high}, by severity'}.",
    ]
    project.sections.append((OPEN_BUGS, lines))
    project.warnings += outlook.posterior.fixing_warnings


def _add_severity(project: Project, outlook: Outlook, decision: Decision, prob: float) -> None:
    bugs, rows, fields = outlook.data.bugs, {}, {}
    assert bugs is not None
    unplanned = outlook.unplanned()
    for name, found in zip(bugs.classes, bugs.counts().tolist(), strict=True):
        escapes = interval(unplanned.of_severity(name).escapes(outlook.now, decision.lifetime), prob)
        check = check_share(bugs, [name])
        rows[name] = {
            "Found": figure(found),
            "Would escape now": ranged(*escapes),
            "Share": "steady" if check.ok else "rising" if check.p_value < 0.5 else "falling",
        }
        fields[name] = {"found": found, "escapes": escapes.to_dict(), "share_is_steady": check.ok}
        if bugs.resolved is not None:
            fields[name]["open"] = bugs.open_counts()[name]
            rows[name]["Open"] = figure(fields[name]["open"])
    project.fields["severity"] = fields
    project.sections.append(("By severity", pd.DataFrame.from_dict(rows, orient="index").rename_axis("Severity")))
    if outlook.severity and not (check := check_share(bugs, outlook.severity)).ok:
        project.warnings.append(check.verdict)
