"""Plots of a fit's answers."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayes_srgm.components.field import HALF_YEAR, track_record
from bayes_srgm.components.recent_faults import weeks_a_unit
from bayes_srgm.data.base import When
from bayes_srgm.data.faults import Data, interval_length, require_counts
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.errors import DataError
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.pooled import Releases
from bayes_srgm.forecasting.forecaster import Forecaster, Planned
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.model.fixing import followed
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.papers.rates import Fitted
from bayes_srgm.presentation.axes import DATA, GOOD, MARK, MODEL, axes_for, fan, finish, placed, plain, time_axes
from bayes_srgm.presentation.curve_plot import curves, mark_known_total
from bayes_srgm.summary.overview import Overview
from bayes_srgm.wording import format_number, percent


def forecast(
    fit: Fitted, until: When | None = None, prob: float = 0.9, ax: Axes | None = None, **plan: Unpack[Planned]
) -> Axes:
    """The cumulative faults, with a fan of what is to come. A point estimate has its curve in place of the fan.

    Parameters
    ----------
    fit
        A fit or a point estimate.
    until
        The end of the forecast; by default, as long again as the data.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.
    **plan
        A plan and a `severity`, as for `forecast`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    data = fit.data.of_severity(plan.get("severity"))
    if until is None and not isinstance(fit, Estimate):
        until = _end_of_flow(fit.forecaster())
    times = forecast_times(data, until)
    if isinstance(fit, Estimate):
        if plan:
            raise DataError(f"A point estimate is drawn with no plan, so it takes no {min(plan)}; plot a fit.")
        ax = curves(fit, until=times[-1], ax=ax)
        ax.set_title("Faults found, and the forecast", loc="left")
        return ax
    ax = time_axes(ax, data, "Faults found, and the forecast", "Cumulative faults")
    past = placed(data, np.concatenate([[0], data.event_times, [data.end]]))
    ax.plot(past, [0, *data.cumulative, data.total], color=DATA, marker="." if len(data) < 60 else "", label="found")
    fan(ax, placed(data, times), data.total + fit.forecast(times, **plan), prob)
    mark_known_total(ax, data)
    return finish(ax)


def residual(fit: BaseFit | Releases, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """The distribution of the faults that remain.

    Parameters
    ----------
    fit
        A fit of one model, or of the ensemble.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    draws = fit.residual_faults().to_numpy().ravel()
    span = interval(draws, prob)
    top = max(np.quantile(draws, 0.97), span.upper, 5)
    width = max(1, round(top / 40))
    ax = axes_for(
        ax, "Faults that remain", "Residual faults", f"Probability per {width:,} faults" if width > 1 else "Probability"
    )
    ax.hist(
        draws,
        (np.arange(0, top + 2 * width, width) - 0.5).tolist(),
        weights=np.full(draws.size, 1 / draws.size),
        color=MODEL,
    )
    label = f"{prob * 100:g}% interval: {format_number(span.lower)} to {format_number(span.upper)}"
    ax.axvspan(span.lower - 0.5, span.upper + 0.5, color=MODEL, alpha=0.12, linewidth=0, label=label, zorder=0)
    ax.axvline(span.median, color=MARK, label=f"median: {format_number(span.median)}")
    beyond = np.mean(draws > top + width)
    if beyond >= 0.005:
        ax.plot([], [], " ", label=f"{percent(beyond)} lies further right")
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    return finish(ax)


def _around(release: ReleaseTime) -> np.ndarray:
    """Candidate times that show the best one with room to spare."""
    now = release.data.end
    if np.isfinite(release.best):
        last = release.best
    else:
        last = min(release.interval().median, 3 * now)
    return np.linspace(now, min(now + max(2 * (last - now), now / 2), release.grid[-1]), 81)


def _mark(ax: Axes, release: ReleaseTime) -> None:
    if np.isfinite(release.best):
        ax.axvline(placed(release.data, release.best), color=MARK, label=plain(release.advice))


def cost(fit: BaseFit, costs: Costs, prob: float = 0.9, ax: Axes | None = None, **plan: Unpack[Planned]) -> Axes:
    """Total cost against the time of release.

    Parameters
    ----------
    fit
        A fit of one model, or of the ensemble.
    costs
        What testing and faults cost.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.
    **plan
        A plan and a `severity`, as for `forecast`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return draw_cost(fit, costs, fit.release_time(costs, **plan), prob, plan, ax)


def draw_cost(
    fit: BaseFit, costs: Costs, release: ReleaseTime, prob: float, plan: Mapping[str, Any], ax: Axes | None
) -> Axes:
    """Draw the cost of a release at each time, and mark the time to choose."""
    ax = time_axes(ax, fit.data, "Cost, by time of release", "Total cost")
    times = _around(release)
    draws = fit.cost(costs, times, **plan)
    fan(ax, placed(fit.data, times), draws, prob)
    ax.plot(
        placed(fit.data, times),
        draws.mean(("chain", "draw")),
        color=DATA,
        linestyle="--",
        label="expected cost",
    )
    _mark(ax, release)
    return finish(ax, from_zero=False)


def reliability(
    fit: BaseFit,
    mission: float | None = None,
    target: float = 0.9,
    prob: float = 0.9,
    ax: Axes | None = None,
    **plan: Unpack[Planned],
) -> Axes:
    """The chance of no failure over a mission, against the time of release.

    Parameters
    ----------
    fit
        A fit of one model, or of the ensemble.
    mission
        The length of the period.
    target
        The reliability to aim for.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.
    **plan
        A plan and a `severity`, as for `forecast`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    length = interval_length(fit.data) if mission is None else mission
    release = fit.release_time(reliability=target, mission=length, **plan)
    return draw_reliability(fit, length, target, release, prob, plan, ax)


def draw_reliability(
    fit: BaseFit,
    length: float,
    target: float,
    release: ReleaseTime,
    prob: float,
    plan: Mapping[str, Any],
    ax: Axes | None,
) -> Axes:
    """Draw the reliability after a release at each time, and mark the time to choose."""
    ax = time_axes(
        ax,
        fit.data,
        "Reliability, by time of release",
        f"Chance of no failure in {fit.data.span_in_words(length)}",
    )
    times = _around(release)
    draws = fit.reliability(length, times, **plan)
    fan(ax, placed(fit.data, times), draws, prob)
    ax.plot(placed(fit.data, times), draws.mean(("chain", "draw")), color=DATA, linestyle="--", label="averaged")
    ax.axhline(target, color=DATA, linestyle=":", linewidth=1, label="target")
    _mark(ax, release)
    ax.set_ylim(0, 1.02)
    return finish(ax)


def release_time(release: ReleaseTime, ax: Axes | None = None) -> Axes:
    """The probability that the target has been met, or the best time passed, by each time.

    Parameters
    ----------
    release
        What `fit.release_time` returned.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = time_axes(ax, release.data, "Is it time to release?", "Probability")
    times = _around(release)
    met = np.searchsorted(np.sort(release.draws, axis=None), times, side="right") / release.draws.size
    ax.plot(placed(release.data, times), met, color=MODEL, label="chance that the target is met")
    _mark(ax, release)
    ax.set_ylim(0, 1.02)
    return finish(ax)


def releases(fits: Releases, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """Residual faults of each release, and of the whole.

    Parameters
    ----------
    fits
        What `fit_releases` returned.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return draw_releases(fits.summary(prob), ax)


def draw_releases(summary: Overview, ax: Axes | None = None) -> Axes:
    """Draw the residual faults of each release, and of the whole."""
    table = summary.to_frame()
    prob = summary.prob
    ax = axes_for(ax, "Faults that remain", f"Residual faults: median and {prob * 100:g}% interval", "")
    rows = -np.arange(len(table))
    ax.hlines(rows, table["lower"], table["upper"], color=MODEL)
    ax.plot(table["median"], rows, "o", color=MODEL, clip_on=False)
    ax.set_yticks(rows, [plain(str(name)) for name in table.index])
    ax.set_xlim(left=0)
    return ax


def decision(result: Decision, ax: Axes | None = None) -> Axes:
    """The faults that would escape, by the time of release.

    Parameters
    ----------
    result
        What `fit.decide` returned.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    data = result.data
    table = result.table
    ax = time_axes(ax, data, "Faults that would escape, by time of release", "Faults that escape")
    x = placed(data, table["time"])
    label = f"{result.prob * 100:g}% interval"
    ax.fill_between(
        x, table["escapes_lower"], table["escapes_upper"], color=MODEL, alpha=0.18, linewidth=0, label=label
    )
    ax.plot(x, table["escapes"], "o-", color=MODEL, label="median")
    if result.most is not None:
        ax.axhline(result.most, color=MARK, linestyle=":", label="target")
    return finish(ax)


def escapes(fit: BaseFit, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """This release beside the earlier ones: the faults found before release, and those that escaped after it.

    Parameters
    ----------
    fit
        A fit with a field model that was learned from earlier releases.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    field = fit.forecaster().field
    if field is None or not field.known.earlier:
        raise DataError("This picture needs a fit whose field model was learned from earlier releases.")
    ax = axes_for(
        ax, "This release beside the earlier ones", "Faults found before release", "Faults that escaped in 26 weeks"
    )
    record = track_record(field.known.earlier)
    whole = record["weeks"] >= HALF_YEAR - 1e-6
    for rows, face, label in ((record[whole], DATA, "earlier releases"), (record[~whole], "none", "out for less time")):
        if len(rows):
            ax.plot(rows["found"], rows["escaped"], "o", color=DATA, markerfacecolor=face, markersize=4, label=label)
    for name, row in record.tail(3).iterrows():
        ax.annotate(
            plain(str(name)), (row["found"], row["escaped"]), (4, 3), textcoords="offset points", size="x-small"
        )
    median, lower, upper = interval(fit.residual_faults(lifetime=field.half_year), prob)
    label = f"this one, with its {prob * 100:g}% range"
    ax.errorbar(
        fit.data.total, median, [[median - lower], [upper - median]], fmt="D", color=MODEL, capsize=4, label=label
    )
    ax.margins(x=0.12)
    ax.set_xlim(left=0)
    return finish(ax)


def open_faults(
    fit: BaseFit, until: When | None = None, prob: float = 0.9, ax: Axes | None = None, **plan: Unpack[Planned]
) -> Axes:
    """The bugs found, fixed and open so far, and those that will be open.

    Parameters
    ----------
    fit
        A fit of data that says when bugs were resolved.
    until
        The end of the forecast; by default, half as long again as the data.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.
    **plan
        A plan and a `severity`, as for `forecast`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    forecaster = fit.forecaster(**plan)
    times = open_bug_times(fit.data, _end_of_flow(forecaster) if until is None else until)
    return draw_open_faults(forecaster, times, forecaster.open_faults(forecaster.times_of(times)), prob, ax)


def _end_of_flow(forecaster: Forecaster) -> float | None:
    """The time until which a flow is drawn by default, since its data may span years; None for any other fit."""
    if forecaster.flow is None:
        return None
    return forecaster.data.end + forecaster.flow.usual_length(forecaster.data)


def draw_flow(forecaster: Forecaster, until: float, prob: float, ax: Axes | None) -> Axes:
    """Draw the bugs of each week in the last two years at most, and the mean weekly count that is to come."""
    data = require_counts(forecaster.counted_data, "The picture of a flow")
    week = 1 / weeks_a_unit(data)
    edges = np.arange(data.end, max(data.end - 104 * week, 0) - 1e-9, -week)[::-1].clip(0)
    ax = time_axes(ax, data, "Bugs a week", "Bugs")
    ax.stairs(np.diff(data.found_by(edges)), placed(data, edges), color=DATA, baseline=None, label="reported")
    weekly = forecaster.found(np.array([until])) * week / (until - data.end)
    fan(ax, placed(data, [data.end, until]), np.tile(weekly, 2), prob)
    return finish(ax)


def forecast_times(data: Data, until: When | None = None) -> np.ndarray:
    """The times at which a forecast is drawn; by default, for as long again as the data."""
    return np.linspace(data.end, 2 * data.end if until is None else data.time_of(until), 41)


def open_bug_times(data: Data, until: When | None = None) -> np.ndarray:
    """The times at which open bugs are drawn; by default, for half as long again as the data."""
    return np.linspace(data.end, 1.5 * data.end if until is None else data.time_of(until), 14)


def draw_open_faults(
    forecaster: Forecaster, times: np.ndarray, ahead: np.ndarray, prob: float, ax: Axes | None
) -> Axes:
    """Draw the bugs found, fixed and open so far, and the fan of those that will be open."""
    data = forecaster.data
    past = np.append(0, data.event_times)
    found, fixed, still_open = followed(data).history(past, forecaster.severity)
    ax = time_axes(ax, data, "Bugs found, fixed and open", "Bugs")
    for counts, colour, label in ((found, DATA, "found"), (fixed, GOOD, "fixed"), (still_open, MARK, "open")):
        ax.plot(placed(data, past), counts, color=colour, label=label)
    fan(ax, placed(data, times), ahead, prob)
    return finish(ax)
