"""Plots that judge data, fits and estimators."""

from collections.abc import Mapping

import numpy as np
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from bayes_srgm.data import trend
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.inference.predictive import Predictive
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.numerics.intervals import bands, interval
from bayes_srgm.papers import rates
from bayes_srgm.presentation.axes import DATA, GOOD, MARK, MODEL, axes_for, finish, placed, plain, time_axes
from bayes_srgm.validation.backtest import Backtest
from bayes_srgm.validation.replay import Replay
from bayes_srgm.wording import format_number

_REPLICATES = 1000


def counts(fit: rates.Fitted, prob: float = 0.9, ax: Axes | None = None, *, prior: bool = False) -> Axes:
    """The faults in each interval, with the band in which the fit expects them.

    Parameters
    ----------
    fit
        A fit or a point estimate. An estimate's band has only the scatter of its likelihood.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.
    prior
        Show what the priors alone expect.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not isinstance(fit, Estimate):
        replicates = fit.replicates(prior=prior)
    elif prior:
        raise DataError("A point estimate has no draws from its priors; plot a fit.")
    else:
        point = {name: value.repeat(_REPLICATES) for name, value in fit.point.items()}
        replicates = Predictive(fit.plain_spec, Sampling(0)).replicates(point, _REPLICATES)
    data, _, replicated = replicates
    ax = time_axes(
        ax, data, f"Faults found, and what the {'priors expect' if prior else 'fit expects'}", "Faults per interval"
    )
    edges = placed(data, data.edges)
    for level, alpha in ((prob, 0.18), (0.5, 0.3)):
        median, lower, upper = bands(replicated, level)
        ax.stairs(
            upper,
            edges,
            baseline=lower,
            fill=True,
            color=MODEL,
            alpha=alpha,
            label=f"{level * 100:g}% range",
        )
    ax.stairs(median, edges, baseline=None, color=MODEL, label="median")
    ax.plot((edges[1:] + edges[:-1]) / 2, data.counts, "o", color=DATA, markersize=4, label="found", clip_on=False)
    return finish(ax)


def times_found(fit: BaseFit, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The faults found once, twice and so on, beside what the fit expects.

    Parameters
    ----------
    fit
        A fit that uses detections.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    observed, _, replicated = fit.times_found()
    ax = axes_for(ax, "How often each fault was found", f"Number of {fit.data.unit}s that found it", "Faults")
    times = np.arange(1, observed.size + 1)
    median, lower, upper = bands(replicated, prob)
    ax.bar(times, upper - lower, bottom=lower, color=MODEL, alpha=0.18, label=f"{prob * 100:g}% range")
    ax.hlines(median, times - 0.4, times + 0.4, color=MODEL, label="median")
    ax.plot(times, observed, "o", color=DATA, markersize=4, label="found", clip_on=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax)


def prior_posterior(fit: Fit, parameter: str | None = None, ax: Axes | None = None) -> Axes:
    """One parameter's prior against its posterior; by default the curve's first. Positive ones get a log axis.

    Parameters
    ----------
    fit
        A fit of one model.
    parameter
        Its name.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not isinstance(fit, Fit):
        raise DataError("Priors belong to one model; pick a member, as in fit.fits['weibull'].")
    free_variables = fit.spec.free_variables
    name = parameter or next(iter(fit.spec.curve.parameters))
    require_known("parameter with a prior:", name, free_variables)
    variable = free_variables[name]
    logarithmic = free_variables[name].low >= 0
    ax = axes_for(
        ax,
        f"What the data adds on {name}",
        f"{name}: {variable.meaning}",
        "Density of the logarithm" if logarithmic else "Density",
    )
    prior = variable.prior.draw(8000)
    prior = prior[(variable.low < prior) & (prior < variable.high)]
    for label, draws, colour in (("prior", prior, "grey"), ("posterior", fit.draws.flat[name], MODEL)):
        x, density, _ = array_stats.kde(np.log(draws) if logarithmic else draws)
        ax.fill_between(np.exp(x) if logarithmic else x, density, color=colour, alpha=0.45, linewidth=0, label=label)
    if logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)) if np.ptp(np.log10(prior)) < 3 else LogLocator())
        ax.xaxis.set_major_formatter(lambda value, _: format_number(value))
        ax.xaxis.set_minor_formatter(NullFormatter())
    return finish(ax)


def laplace(data: Data, ax: Axes | None = None) -> Axes:
    """The Laplace factor as testing went on.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    factor = trend.laplace(data)
    ax = time_axes(ax, data, "Trend: are faults coming more slowly?", "Laplace factor")
    ax.axhspan(
        trend.GROWTH,
        -trend.GROWTH,
        color="grey",
        alpha=0.15,
        linewidth=0,
        label="no clear trend",
    )
    ax.plot(placed(data, factor.index), factor, color=DATA, marker="." if len(data) < 60 else "")
    return finish(ax, from_zero=False)


def _rate(fitted: rates.Fitted, name: str, title: str, ylabel: str, prob: float, ax: Axes | None) -> Axes:
    table = getattr(rates, name)(fitted, prob)
    ax = time_axes(ax, fitted.data, title, ylabel)
    x = placed(fitted.data, table.index)
    ax.plot(x, table.iloc[:, 0], color=MODEL, label=table.columns[0])
    if "lower" in table:
        label = f"{prob * 100:g}% range"
        ax.fill_between(x, table["lower"], table["upper"], color=MODEL, alpha=0.2, linewidth=0, label=label)
    return ax


def learning_rate(fitted: rates.Fitted, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The HGDM's learning factor.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return finish(_rate(fitted, "learning", "Learning factor", "Chance that an instance finds a fault", prob, ax))


def introduction_rate(fitted: rates.Fitted, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The chance that a fix adds a fault.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return finish(_rate(fitted, "introduction", "Introduction rate", "Chance that a fix adds a fault", prob, ax))


def detection_rate(fitted: rates.Fitted, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The rate at which each remaining fault is found.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return finish(
        _rate(
            fitted,
            "detection",
            "Detection rate d(t)",
            f"Per remaining fault and {fitted.data.unit}",
            prob,
            ax,
        )
    )


def effort(source: Data | rates.Fitted, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The effort recorded, and the effort curve if one was fitted.

    Parameters
    ----------
    source
        Data, a fit or a point estimate.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    data = source.data if isinstance(source, Estimate | BaseFit) else source
    if not isinstance(data, FaultCounts) or data.effort is None:
        raise DataError("This data has no effort.")
    title = "Testing effort"
    ylabel = f"{(data.about.effort_unit or 'effort unit').capitalize()}s per interval"
    if isinstance(source, Estimate | BaseFit) and rates.components(source)[0][0].curve.fitted_effort:
        ax = _rate(source, "effort", title, ylabel, prob, ax)
    ax = time_axes(ax, data, title, ylabel)
    ax.plot(placed(data, data.time), data.effort, "o", color=DATA, markersize=4, label="recorded")
    return finish(ax)


def backtest(result: Backtest, ax: Axes | None = None) -> Axes:
    """Each forecast beside what came.

    Parameters
    ----------
    result
        What `backtest` returned.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = time_axes(ax, result.data, "Backtest, by time of forecast", "New faults in the period")
    scored = result.scored
    x = placed(result.data, scored["cut"])
    held = scored["covered"].to_numpy(bool)
    ax.vlines(
        x,
        scored["lower"],
        scored["upper"],
        color=MODEL,
        alpha=0.35,
        linewidth=7,
        label=f"{result.prob * 100:g}% range",
    )
    ax.plot(x, scored["median"], "_", color=MODEL, markersize=10, label="median")
    failed = placed(result.data, result.table["cut"].drop(scored.index))
    marks = [
        (x[held], scored["observed"][held], "o", DATA, "came, inside"),
        (x[~held], scored["observed"][~held], "D", MARK, "came, outside"),
    ]
    for where, values, marker, colour, label in [*marks, (failed, 0 * failed, "x", MARK, "fit failed")]:
        if len(where):
            ax.plot(where, values, marker, color=colour, label=label, clip_on=False)
    return finish(ax)


def u_plot(result: Backtest, ax: Axes | None = None) -> Axes:
    """Calibrated forecasts follow the diagonal; below it, they expected too few faults.

    Parameters
    ----------
    result
        What `backtest` returned.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes_for(ax, "u-plot", "u: the forecast's probability of fewer faults than came", "Share of forecasts")
    u = np.sort(result.scored["u"])
    ax.plot([0, 1], [0, 1], color="grey", linestyle="--", label="calibrated")
    ax.step(
        [0, *u, 1],
        [*np.linspace(0, 1, u.size + 1), 1],
        where="post",
        color=MODEL,
        label=f"distance {result.u_distance:.2f}",
    )
    return finish(ax)


def estimators(
    results: Mapping[str, rates.Fitted],
    parameter: str = "m",
    prob: float = 0.9,
    truth: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A forest plot: posteriors with central intervals, MLEs with profile intervals, other estimates as points.

    Parameters
    ----------
    results
        Fits and point estimates, by label.
    parameter
        The parameter to show.
    prob
        The probability that an interval holds.
    truth
        Its true value, if known.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes_for(
        ax,
        f"Estimates of {parameter}, with {prob * 100:g}% intervals",
        "Initial faults" if parameter == "m" else parameter,
        "",
    )
    spans = []
    labels = []
    for label, result in results.items():
        for _, draws in rates.components(result):
            require_known(f"parameter of {label}:", parameter, draws)
        span = np.array(interval(np.concatenate([x[parameter] for _, x in rates.components(result)]), prob))
        if isinstance(result, Estimate):
            status = result.status
        else:
            status = "converged" if result.diagnose().ok else "failed"
        if status in ("failed", "no-finite-optimum"):
            span[:] = np.nan
        elif isinstance(result, Estimate) and result.method.startswith("mle"):
            span = result.intervals(prob).loc[parameter].to_numpy()
        spans.append(span)
        labels.append(plain(label if status == "converged" else f"{label} ({status})"))
    table = np.array(spans)
    rows = -np.arange(len(spans))
    edge = 1.1 * table[np.isfinite(table)].max(initial=0)
    ax.hlines(rows, table[:, 1], np.minimum(table[:, 2], edge), color=MODEL)
    ax.plot(table[:, 0], rows, "o", color=MODEL)
    endless = np.isinf(table[:, 2])
    if endless.any():
        ax.plot(np.full(endless.sum(), edge), rows[endless], ">", color=MODEL, label="no upper limit")
    if truth is not None:
        ax.axvline(truth, color=MARK, linestyle=":", label="truth")
    ax.set_yticks(rows, labels)
    ax.set_ylim(rows[-1] - 0.5, 0.5)
    if endless.any() or truth is not None:
        return finish(ax, from_zero=False)
    return ax


def replay(result: Replay, ax: Axes | None = None) -> Axes:
    """The faults found, with the advice and the forecast of each earlier look.

    Parameters
    ----------
    result
        What `replay` returned.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    data = result.data
    table = result.table
    ax = time_axes(ax, data, "What would have been said at each look", "Cumulative faults")
    ax.plot(
        placed(data, [0, *data.event_times, data.end]), [0, *data.cumulative, data.total], color=DATA, label="found"
    )
    ahead = table[(table["followed"] > 0) & (table["problem"] == "")]
    for number, row in enumerate(ahead.to_dict("records")):
        x = placed(data, [row["time"], row["time"] + row["followed"]])
        median, lower, upper = (
            [row["found"], row["found"] + row[f"forecast{part}"]] for part in ("", "_lower", "_upper")
        )
        label = f"forecast, {result.prob * 100:g}% range" if number == 0 else None
        ax.fill_between(x, lower, upper, color=MODEL, alpha=0.07, linewidth=0)
        ax.plot(x, median, color=MODEL, linewidth=0.8, label=label)
    failed = table["problem"] != ""
    kinds = (
        (table["ship"], "s", GOOD, "ship"),
        (~table["ship"] & ~failed, "o", MARK, "test on" if result.gives_advice else "no advice"),
        (failed, "x", DATA, "fit failed"),
    )
    for rows, marker, colour, label in kinds:
        if rows.any():
            ax.plot(
                placed(data, table["time"][rows]), table["found"][rows], marker, color=colour, label=label, zorder=3
            )
    ax.set_ylim(top=min(ax.get_ylim()[1], 2 * data.total))
    return finish(ax)


def coverage(results: Mapping[str, Backtest | ArrayLike], ax: Axes | None = None) -> Axes:
    """How often intervals held, against how often they should. Calibrated forecasts follow the diagonal.

    Parameters
    ----------
    results
        Backtests by label, or each forecast's probability of fewer faults than came.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes_for(ax, "Do the intervals hold?", "Stated probability", "Share that held")
    levels = np.linspace(0, 1, 21)
    ax.plot([0, 1], [0, 1], color="grey", linestyle="--", label="calibrated")
    for name, result in results.items():
        u = np.asarray(result.scored["u"] if isinstance(result, Backtest) else result, dtype=float)
        ax.plot(levels[:-1], (np.abs(2 * u[:, None] - 1) <= levels[:-1]).mean(axis=0), marker=".", label=plain(name))
    return finish(ax)
