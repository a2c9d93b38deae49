"""The parts of a summary that need more than counts: severity, open bugs and new code."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.decisions.decision import Decision
from bayes_srgm.forecasting.forecaster import Forecaster, Planned
from bayes_srgm.forecasting.future import Future
from bayes_srgm.inference.checks import check_share
from bayes_srgm.numerics.intervals import Interval, interval
from bayes_srgm.summary.sections import Sections
from bayes_srgm.wording import figure, plural, ranged

OPEN_BUGS = "Open bugs"


@dataclass
class Project:
    sections: Sections = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def describe_project(fit: Forecaster, decision: Decision, until: float, prob: float, plan: Planned) -> Project:
    project, data, bugs = Project(), fit.data, fit.data.bugs
    if bugs and bugs.classes:
        _add_severity(project, fit, decision, prob, plan)
    if fit._follows_fixes:
        now, later = int(fit.open_faults(**plan).max()), interval(fit.open_faults(until, **plan), prob)
        fixing = fit.time_to_fix(prob)
        project.fields["open_faults"] = later.to_dict() | {
            "now": now,
            "until": until,
            "time_to_fix": fixing.to_dict("index"),
        }
        kind = f"{' or '.join(chosen)} " if (chosen := fit.plan(**plan).severity) else ""
        low, high = (data.span_in_words(x) for x in (fixing["median"].min(), fixing["median"].max()))
        lines = [
            f"The record has {plural(now, f'{kind}bug')} open now, and there should be {ranged(*later)} by "
            f"{data.moment_in_words(until)}.",
            f"Half of all bugs are resolved within {low}" + f" to {high}, by severity" * (low != high) + ".",
        ]
        project.sections.append((OPEN_BUGS, lines))
        project.warnings += fit._fixing_warnings
    if fit._uses_code:
        rate = interval(fit.faults_per_new_code(), prob)
        project.fields["faults_per_new_code"] = rate.to_dict()
        each = 1000 if rate.median < 0.1 else 1
        scaled = Interval(*(each * value for value in rate))
        project.sections.append(
            ("New code", [f"The faults in {plural(each, 'unit')} of new code are {ranged(*scaled)}."])
        )
    return project


def _add_severity(project: Project, fit: Forecaster, decision: Decision, prob: float, plan: Planned) -> None:
    bugs, rows, fields = fit.data.bugs, {}, {}
    assert bugs is not None
    for name, found in zip(bugs.classes, bugs.counts().tolist(), strict=True):
        # Asked of the futures directly, since the table says in its own column whether a share has been changing.
        own, now = fit.plan(severity=name, second_wave=decision.second_wave), np.array([fit.data.end])
        escapes = interval(fit.ask(partial(Future.escaping, times=now, lifetime=decision.lifetime, plan=own)), prob)
        check = check_share(bugs, [name])
        rows[name] = {
            "Found": figure(found),
            "Would escape now": ranged(*escapes),
            "Share": "steady" if check.ok else "rising" if check.observed > check.replicated else "falling",
        }
        fields[name] = {"found": found, "escapes": escapes.to_dict(), "share_is_steady": check.ok}
        if bugs.resolved is not None:
            fields[name]["open"] = int((bugs.among([name]) & np.isinf(bugs.resolved)).sum())
            rows[name]["Open"] = figure(fields[name]["open"])
    project.fields["severity"] = fields
    project.sections.append(("By severity", pd.DataFrame.from_dict(rows, orient="index").rename_axis("Severity")))
    if (chosen := fit.plan(**plan).severity) and not (check := check_share(bugs, chosen)).ok:
        project.warnings.append(check.verdict)
