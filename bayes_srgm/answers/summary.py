"""A fit's answers for a test lead: caveats first, then figures, checks and assumptions."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.answers.checks import Check
from bayes_srgm.answers.ensemble import Ensemble
from bayes_srgm.answers.intervals import Interval, interval
from bayes_srgm.answers.posterior import Posterior, span_in_words
from bayes_srgm.answers.release import ReleaseTime, moment_in_words
from bayes_srgm.answers.sensitivity import uninformed_parameters
from bayes_srgm.answers.single import Fit
from bayes_srgm.curves.timeline import instance_length
from bayes_srgm.data.faults import When
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.errors import DataError
from bayes_srgm.wording import figure, percent, plural, printable

_NOTHING = dict.fromkeys(Interval._fields)


@dataclass(frozen=True, repr=False)
class Summary:
    fit: Posterior
    prob: float
    target: dict[str, Any]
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
        until, mission = moment_in_words(data, self.until), span_in_words(data, self.mission)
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
        if isinstance(self.fit, Ensemble):
            medians = self.fit.members()["median"]
            lines.append(
                f"On residual faults the members range from {figure(medians.min())} ({medians.idxmin()}) "
                f"to {figure(medians.max())} ({medians.idxmax()})."
            )
        return lines

    @property
    def parts(self) -> tuple[str, pd.DataFrame]:
        """An ensemble's members, or a single model's parameters with their priors, as text."""
        if isinstance(self.fit, Ensemble):
            members = self.fit.members(self.prob)
            return "Members, and their residual faults", members.map(figure).assign(
                weight=members["weight"].map("{:.1%}".format)
            )
        assert isinstance(self.fit, Fit)
        return "Parameters", self.fit.parameters(self.prob).map(figure).join(self.fit.priors["prior"]).fillna("")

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
            "sensitivity": self.sensitivity.to_dict("index"),
            "assumptions": self.assumptions,
            "data": data.to_summary(),
            "model": fit.label,
            "seed": fit.sampling.seed,
            "priors": {s.name: {name: p.to_dict() for name, p in s.priors.items()} for s in fit.specifications},
        }
        if isinstance(fit, Ensemble):
            return fields | {"members": fit.members(self.prob).to_dict("index"), "failed_members": fit.failed}
        assert isinstance(fit, Fit)
        return fields | {"parameters": fit.parameters(self.prob).to_dict("index")}

    def sections(self) -> list[tuple[str, list[str] | pd.DataFrame]]:
        """Titles with sentences or a table, in reading order. The terminal, notebooks and the report share them."""
        every: list[tuple[str, list[str] | pd.DataFrame]] = [
            ("Read this first", self.warnings),
            ("Answers", self.table()),
            ("Release", self.decision),
            self.parts,
            ("Checks", self.quality),
            ("Assumptions", self.assumptions),
        ]
        return [(title, body) for title, body in every if len(body)]

    def __repr__(self) -> str:
        return sections_as_text(self.heading, self.sections())

    def _repr_html_(self) -> str:
        return sections_as_html(self.heading, self.sections())


type Sections = list[tuple[str, list[str] | pd.DataFrame]]


def residual_in_words(residual: Interval, prob: float) -> str:
    median, lower, upper = map(figure, residual)
    return f"About {median} remain; with {prob * 100:g}% probability, between {lower} and {upper}."


def sections_as_text(heading: list[str], sections: Sections) -> str:
    blocks = ["\n".join(textwrap.fill(line, 100) for line in heading)]
    for title, body in sections:
        lines = [textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in body]
        blocks.append(f"{title}\n" + (body.to_string() if isinstance(body, pd.DataFrame) else "\n".join(lines)))
    return printable("\n\n".join(blocks))


def sections_as_html(heading: list[str], sections: Sections) -> str:
    blocks = [f"<p>{'<br>'.join(map(html.escape, heading))}</p>"]
    for title, body in sections:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in body)
        blocks.append(f"<h4>{title}</h4>" + (body.to_html() if isinstance(body, pd.DataFrame) else f"<ul>{items}</ul>"))
    return "".join(blocks)


def _prior_decides(total: Interval, verdict: Any) -> bool:
    """Sensitivity is relative to the posterior's width, so the width of the total counts too."""
    return total.upper > (1.5 if verdict == "the prior decides" else 3) * total.lower


def _caveats(fit: Posterior, sensitivity: pd.DataFrame) -> list[str]:
    found = []
    if not shows_growth(fit.data):
        found.append(
            "The data shows no reliability growth yet: faults are not clearly coming more slowly. The total and "
            "the release time rest on the priors and the curve's shape. Rely on the short-term forecast only."
        )
    elif fit.has_total and _prior_decides(interval(fit.total_faults()), sensitivity.loc["total_faults", "verdict"]):
        found.append(
            "The data does not yet pin down the total: the priors decide much of it, and of the release time. "
            "The short-term forecast is firmer."
        )
    if not fit.has_total:
        found.append(f"{fit.label} has no total: its faults never run out, so none can be called residual.")
    if isinstance(fit, Fit) and (names := uninformed_parameters(fit.spec, fit.draws.flat)):
        found.append(f"The data says little about {', '.join(names)}: the posterior is nearly the prior.")
    return found + fit.warnings


def summarise(fit: Posterior, prob: float, until: When | None, target: dict[str, Any]) -> Summary:
    data, instance = fit.data, instance_length(fit.data)
    plan = {name: target[name] for name in ("effort", "covariates") if name in target}
    end = data.end + instance * np.ceil(data.end / instance / 5 - 1e-9) if until is None else data.time_of(until)
    if np.isinf(end):
        raise DataError("The summary's forecast needs a finite end; to infinity it is the residual count.")
    mission = instance if target.get("mission") is None else target["mission"]
    reliability, sensitivity = fit.reliability(mission, **plan), fit.sensitivity()
    return Summary(
        fit,
        prob,
        target,
        _caveats(fit, sensitivity),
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
        fit.release_time(**target),
        fit.check(),
        sensitivity,
        [*fit.assumptions(**plan), "Testing goes on as before, and no new code is added."],
    )
