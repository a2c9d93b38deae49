"""One self-contained HTML page for a release meeting."""

import base64
import hashlib
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any, Unpack

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from bayes_srgm import __version__
from bayes_srgm.data.base import When
from bayes_srgm.decisions.deciding import with_finer_table
from bayes_srgm.decisions.options import DecisionKeywords, DecisionOptions, plan_of
from bayes_srgm.decisions.target import counted_noun
from bayes_srgm.errors import DataError, warn
from bayes_srgm.files import replacing
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.pooled import Releases
from bayes_srgm.presentation import charts, plots
from bayes_srgm.presentation.answer_plots import (
    draw_cost,
    draw_flow,
    draw_open_faults,
    draw_releases,
    draw_reliability,
    open_bug_times,
)
from bayes_srgm.priors.prior import Prior
from bayes_srgm.summary.overview import Overview
from bayes_srgm.summary.sections import Body, Sections, Topic, topic_of
from bayes_srgm.summary.summary import Summary
from bayes_srgm.validation.backtest import backtest_of
from bayes_srgm.wording import plural

type Fields = dict[str, Any]

_SLIDER_STEPS = 30


def write_report(
    result: BaseFit | Releases | Summary | Overview,
    path: str | os.PathLike[str],
    *,
    command: str | None = None,
    extra: Sections | None = None,
    prob: float = 0.9,
    until: When | None = None,
    backtest: bool = True,
    **target: Unpack[DecisionKeywords],
) -> None:
    """Write one self-contained HTML page for a release meeting.

    Parameters
    ----------
    result
        A fit, pooled releases or a summary.
    path
        The file's name.
    command
        How to rerun the analysis.
    extra
        Further sections, each a title with sentences or a table.
    prob
        The probability that an interval holds.
    until
        The end of the forecast.
    backtest
        Whether to refit at four earlier times, to show how past forecasts on this data turned out.
    **target
        A release target and a plan, as for `release_time`.
    """
    if isinstance(result, Summary | Overview):
        if target or until is not None or prob not in (0.9, result.prob):
            warn("A summary is reported as it is, so the target, prob and until given with it have no effect.")
    elif isinstance(result, BaseFit):
        result = result.summary(prob, until=until, **target)
    elif until is None:
        result = result.summary(prob, **target)
    else:
        raise DataError("A forecast's end applies to one release, not to several.")
    if isinstance(result, Summary):
        page = _one_release(result, backtest)
    else:
        page = _several_releases(result)
    page["parts"] += [_part(title, body) for title, body in extra or []]
    script = _asset("uplot/uPlot.iife.min.js") + _asset("page.js")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    text = environment.from_string(_asset("report.html")).render(
        **page,
        **_caveats(result),
        command=command,
        version=__version__,
        style=_asset("uplot/uPlot.min.css") + _asset("page.css"),
        script=script,
        # The page may run this one script and no other.
        script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with replacing(path) as partial_file:
        partial_file.write_text(text, encoding="utf-8", errors="replace")


def _caveats(summary: Summary | Overview) -> Fields:
    """The doubts and the warnings about the file open the page. The other warnings follow the decision."""
    forecasters = summary.forecasters.values() if isinstance(summary, Overview) else [summary.forecaster]
    of_files = {warning for forecaster in forecasters for warning in forecaster.data.about.warnings}
    return {
        "doubts": summary.decision.doubts_in_words,
        "file_warnings": [warning for warning in summary.other_warnings if warning in of_files],
        "warnings": [warning for warning in summary.other_warnings if warning not in of_files],
    }


def _asset(name: str) -> str:
    return (files("bayes_srgm.presentation") / name).read_text(encoding="utf-8")


def _block(body: Body) -> Fields:
    if isinstance(body, list):
        return {"table": "", "lines": body}
    if not isinstance(body.index, pd.RangeIndex):
        body = body.reset_index(names=[name or " " * (j + 1) for j, name in enumerate(body.index.names)])
    return {"table": body.to_html(border=0, justify="left", index=False), "lines": []}


def _part(title: str, *bodies: Body, figures: Sequence[Fields] = ()) -> Fields:
    return {"title": title, "blocks": [_block(body) for body in bodies if len(body)], "figures": figures}


def _figure(caption: str, draw: Callable[..., Any], chart: charts.Chart | None = None) -> Fields:
    """The picture serves print and readers without scripts. It is small enough to be read on a phone."""
    figure = Figure(figsize=(5.2, 3.5), layout="constrained")
    png = io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(png, format="png", dpi=160)
    return {"caption": caption, "image": base64.b64encode(png.getvalue()).decode(), "chart": chart}


def _decision(summary: Summary | Overview, name: str = "", beside: Sequence[Fields] = ()) -> Fields:
    decision = summary.decision
    forecaster = summary.forecaster
    data = decision.data
    if forecaster.reference.field:
        caption = "More testing removes only the faults that are within its reach."
    elif decision.shows_growth:
        caption = "In the long run, more testing lets fewer faults escape."
    else:
        caption = "With no growth yet, any fall in this picture is a guess."
    found = plural(forecaster.found_so_far, counted_noun(forecaster.reference, "fault"))
    figures = list(beside)
    found = f"Testing has found {found} by {data.moment_in_words(data.end)}."
    if forecaster.reference.flow:  # on which the time of release has no bearing
        found = ""
    else:
        finer = with_finer_table(decision, forecaster, DecisionOptions.of(summary.target), _SLIDER_STEPS)
        figures.append(_figure(caption, partial(plots.decision, finer), charts.escapes_chart(finer)))
    return {
        "name": name,
        "ship": decision.ship,
        "verdict": decision.verdict,
        "reason": decision.reason,
        "found": found,
        "next_step": decision.next_step,
        "table": _block(decision.shown().replace(r"\((\S+) to (\S+)\)", "(\\1\u00a0to\u00a0\\2)", regex=True)),
        "terms": " ".join(decision.terms),
        "figures": figures,
    }


def _end_of_charts(summary: Summary) -> float | None:
    """The end of the forecast for a flow, whose data may span years; otherwise None, for each chart's own."""
    return summary.until if summary.forecaster.flow else None


def _figures_on(topic: Topic, fit: BaseFit, summary: Summary) -> list[Fields]:
    """The pictures that go with a section on this topic."""
    forecaster = summary.forecaster
    prob = summary.prob
    if topic is Topic.OPEN_BUGS:
        later = open_bug_times(fit.data, _end_of_charts(summary))
        still_open = forecaster.open_faults(later)
        draw = partial(draw_open_faults, forecaster, later, still_open, prob)
        chart = charts.open_chart(forecaster, later, still_open, prob)
        return [_figure("Bugs found, fixed and open, and how many will be open.", draw, chart)]
    if topic is Topic.FLOW:
        caption = "The bugs of each week, and the range of the weekly average that is to come."
        return [_figure(caption, partial(draw_flow, forecaster, summary.until, prob))]
    if topic is Topic.FOUND_AGAIN:
        caption = "Many faults that were found only once mean many that nobody has found."
        return [_figure(caption, partial(plots.times_found, fit, prob))]
    if topic is Topic.FIELD and forecaster.field and forecaster.field.known.earlier:
        caption = "What each release had found on its ship day, and what reached users after it."
        return [_figure(caption, partial(plots.escapes, fit, prob))]
    return []


def _one_release(summary: Summary, backtest: bool) -> Fields:
    fit = summary.fit
    prob = summary.prob
    assert isinstance(fit, BaseFit)
    parts: list[Fields] = []
    for section in summary.project.sections:
        title, body = section
        if title:
            parts.append(_part(title, body, figures=_figures_on(topic_of(section), fit, summary)))
        else:
            parts[-1]["blocks"].append(_block(body))
    parts += [_past_forecasts(fit, prob)] if backtest and not summary.forecaster.flow else []
    parts.append(
        _part("How many faults there are", summary.table(), summary.for_ever, figures=_answer_figures(fit, summary))
    )
    checks = [
        _figure(
            "Most points should lie in the light band; if not, distrust the fit.", partial(plots.counts, fit, prob)
        ),
        _figure("Below the grey band, faults are clearly coming more slowly.", partial(plots.laplace, fit.data)),
    ]
    return {
        "title": fit.data.about.name,
        "overview": None,
        "decisions": [_decision(summary, beside=[_found_over_time(fit, summary)])],
        "parts": parts,
        "folded": [
            _part("Checks of the fit", summary.quality, figures=checks),
            _part("Assumptions", summary.assumptions),
            _part(summary.makeup.title, summary.makeup.table),
            _part("Priors: what was assumed before seeing the data", fit.priors),
        ],
        "heading": summary.heading,
        "sampling": fit.sampling,
    }


def _found_over_time(fit: BaseFit, summary: Summary) -> Fields:
    caption = "Faults found so far, and the range of what is to come."
    until = _end_of_charts(summary)
    draw = partial(plots.forecast, fit, until, summary.prob, **plan_of(summary.target))
    return _figure(caption, draw, charts.forecast_chart(summary.forecaster, summary.prob, until))


def _answer_figures(fit: BaseFit, summary: Summary) -> list[Fields]:
    prob = summary.prob
    target = summary.target
    plan = plan_of(summary.target)
    figures = []
    decision = summary.decision
    costs = target.get("costs")
    if summary.forecaster.flow:
        return []
    if costs and not isinstance(target.get("field_use"), Prior):
        draw = partial(draw_cost, fit, replace(costs, lifetime=decision.lifetime), decision.release_time, prob, plan)
        figures.append(_figure("What it would cost in all to release at each time.", draw))
    elif (level := target.get("reliability")) and not target.get("field_use"):
        mission = target.get("mission") or target.get("lifetime") or summary.mission
        draw = partial(draw_reliability, fit, mission, level, decision.release_time, prob, plan)
        figures.append(_figure("The chance of a failure-free mission after releasing at each time.", draw))
    elif fit.has_total and not plan.get("severity"):
        figures.append(_figure("How likely each number of remaining faults is.", partial(plots.residual, fit, prob)))
    return figures


def _past_forecasts(fit: BaseFit, prob: float) -> Fields:
    title = "How past forecasts on this data turned out"
    try:
        test = backtest_of(fit, prob)
    except DataError as error:
        return _part(title, [f"None could be made. {error}"])
    return _part(title, ["Each forecast below saw only the data before it.", test.verdict], test.shown())


def _several_releases(summary: Overview) -> Fields:
    forecasters = summary.forecasters
    titles = {name: f"Release {name}" if str(name)[:1].isdigit() else str(name) for name in forecasters}
    picture = _figure("The faults that remain in each, and in the whole.", partial(draw_releases, summary))
    return {
        "title": ", ".join(titles.values()),
        "headline": summary.headline,
        "overview": _part("", [summary.judged]),
        "decisions": [
            _decision(
                summary,
                "" if summary.latest is None else titles[summary.latest],
            )
        ],
        "parts": [_part("How many faults there are", summary.table(), figures=[picture])],
        "folded": [_part("Checks of the fit", [summary.diagnosis.verdict]), _part("Assumptions", summary.assumptions)],
        "heading": summary.heading,
        "sampling": summary.sampling,
    }
