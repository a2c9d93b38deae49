"""One self-contained HTML page for a release meeting."""

import base64
import io
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from bayes_srgm import __version__
from bayes_srgm.data.faults import When
from bayes_srgm.decisions.targets import Target, plan_of
from bayes_srgm.errors import DataError, warn
from bayes_srgm.files import replacing
from bayes_srgm.fits.pooled import Releases
from bayes_srgm.fits.posterior import Posterior
from bayes_srgm.presentation import plots
from bayes_srgm.presentation.axes import plain
from bayes_srgm.summary.findings import Summary
from bayes_srgm.summary.sections import Sections

type Figures = list[tuple[str, Callable[..., Any]]]

_ABOVE_FIGURES = ("Decision", "", "What to distrust", "Answers", "Budget")


def write_report(
    result: Posterior | Releases | Summary,
    path: str | os.PathLike[str],
    *,
    command: str | None = None,
    extra: Sections | None = None,
    prob: float = 0.9,
    until: When | None = None,
    **target: Unpack[Target],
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
    **target
        A release target and a plan, as for `release_time`.
    """
    if isinstance(result, Summary) and (target or until is not None or prob not in (0.9, result.prob)):
        warn("A summary is reported as it is, so the target, prob and until given with it have no effect.")
    if isinstance(result, Releases):
        if until is not None:
            raise DataError("A forecast's end applies to one release, not to several.")
        source: Releases | Summary = result
        sampling = result.sampling
        title, sections, figures = (
            ", ".join(result.fits),
            result.sections(prob, **target),
            _release_figures(result, prob),
        )
        headline = result.headline(prob)
    else:
        source = summary = result if isinstance(result, Summary) else result.summary(prob, until=until, **target)
        fit, sections, figures = summary.fit, summary.sections(), _figures(summary)
        title, sampling = fit.data.about.name, fit.sampling
        headline = summary.headline
        sections.append(("Priors", fit.priors))
    sections += extra or []
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_srgm.presentation", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("report.html").render(
        title=title,
        headline=headline,
        heading=source.heading,
        before=_blocks([section for section in sections if section[0] in _ABOVE_FIGURES]),
        after=_blocks([section for section in sections if section[0] not in _ABOVE_FIGURES]),
        figures=[(caption, _image(draw)) for caption, draw in figures],
        command=command,
        sampling=sampling,
        version=__version__,
    )
    with replacing(path) as partial_file:
        partial_file.write_text(page, encoding="utf-8", errors="replace")


def _blocks(sections: Sections) -> Sequence[dict[str, Any]]:
    return [
        {
            "title": title,
            "table": body.to_html(border=0, justify="left") if isinstance(body, pd.DataFrame) else "",
            "lines": body,
        }
        for title, body in sections
    ]


def _figures(summary: Summary) -> Figures:
    fit, prob, target = summary.fit, summary.prob, summary.target
    assert isinstance(fit, Posterior)
    plan = plan_of(target)
    figures: Figures = [
        (
            "Faults found so far, and the range of what further testing will find.",
            partial(plots.forecast, fit, prob=prob, **plan),
        )
    ]
    if fit.has_total:
        figures.append(("How likely each number of remaining faults is.", partial(plots.residual, fit, prob)))
    if costs := target.get("costs"):
        figures.append(
            (
                "What it would cost in all to release at each time.",
                partial(plots.cost, fit, costs, prob, **plan),
            )
        )
    elif level := target.get("reliability"):
        draw = partial(plots.reliability, fit, summary.mission, level, prob, **plan)
        figures.append(("The chance of a failure-free mission after releasing at each time.", draw))
    else:
        figures.append(
            (
                "The probability that the target is met by each time.",
                partial(plots.release_time, summary.decision.release_time),
            )
        )
    figures.append(
        (
            "Most points should lie in the light band; if not, distrust the fit.",
            partial(plots.counts, fit, prob),
        )
    )
    return [
        *figures,
        ("Below the grey band, faults are clearly coming more slowly.", partial(plots.laplace, fit.data)),
    ]


def _release_figures(releases: Releases, prob: float) -> Figures:
    def forecast(name: str, ax: Any) -> None:
        plots.forecast(releases.fits[name], prob=prob, ax=ax).set_title(plain(name), loc="left")

    each: Figures = [(f"{name}: faults found, and the forecast.", partial(forecast, name)) for name in releases.fits]
    return [("Residual faults of each, and of the whole.", partial(plots.releases, releases, prob)), *each]


def _image(draw: Callable[..., Any]) -> str:
    """Small enough that its text can still be read on a phone."""
    figure, png = Figure(figsize=(5, 3.4), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(png, format="png", dpi=160)
    return base64.b64encode(png.getvalue()).decode()
