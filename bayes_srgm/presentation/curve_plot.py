"""The first figure of a paper: the data, with each fitted mean value function."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bayes_srgm.data.base import When
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.papers.rates import Fitted
from bayes_srgm.presentation.axes import DATA, MARK, finish, placed, plain, time_axes

_POINTS = 161


def curves(
    fitted: Fitted | Sequence[Fitted] | Mapping[str, Fitted],
    until: When | None = None,
    prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The cumulative faults, with each fitted curve m(t). A fit has the median and the credible band of its curve.

    The band is of the curve, so counts may lie outside it. A point estimate has a line alone.

    Parameters
    ----------
    fitted
        A fit or a point estimate, or several in a list or by label. Some may be fitted to only the first part.
    until
        Where the curves end; by default, with the data.
    prob
        The probability that an interval holds.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    by_label = _by_label(fitted)
    data = max((one.data for one in by_label.values()), key=lambda data: data.end)
    times = np.linspace(0, data.end if until is None else data.time_of(until), _POINTS)
    x = placed(data, times)
    ax = time_axes(ax, data, "Faults found, and the fitted m(t)", "Cumulative faults")
    size = 4 if len(data) < 60 else 1.5
    ax.plot(placed(data, data.event_times), data.cumulative, "o", color=DATA, markersize=size, label="found", zorder=3)
    styles = cycle(product(("-", "--", ":"), colormaps["tab10"](range(10))))
    for (label, one), (line, colour) in zip(by_label.items(), styles, strict=False):
        if isinstance(one, Estimate):
            middle = one.mean_value(times)
        else:
            middle, lower, upper = bands(one.mean_value(times).to_numpy().reshape(-1, times.size), prob)
            ax.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
            label = f"{label}, with its {prob * 100:g}% band"
        # matplotlib leaves a label that starts with an underscore out of the legend.
        ax.plot(x, middle, line, color=colour, label=plain(f" {label}" if label.startswith("_") else label))
    shortest = min(one.data.end for one in by_label.values())
    if shortest < data.end:
        ax.axvline(placed(data, shortest), color="grey", linestyle=":", label="end of the part fitted")
    mark_known_total(ax, data)
    return finish(ax)


def mark_known_total(ax: Axes, data: Data) -> None:
    """Draw the number of faults that was known in the end, if the data has one."""
    if data.about.known_total:
        ax.axhline(data.about.known_total, color=MARK, linestyle=":", label="total known later")


def _by_label(fitted: object) -> dict[str, Fitted]:
    if isinstance(fitted, Mapping):
        labels = [str(label) for label in fitted]
        members = list(fitted.values())
    else:
        labels = []
        members = list(fitted) if isinstance(fitted, Sequence) else [fitted]
    if not members or not all(isinstance(one, Estimate | BaseFit) for one in members):
        raise DataError("Give a fit or a point estimate, or several of them in a list or a dict.")
    if len({one.data.unit for one in members}) > 1:
        raise DataError("The curves must share one axis of time, but their data has different units.")
    if not labels:
        labels = [f"{one.spec.name} by {one.method}" if isinstance(one, Estimate) else one.label for one in members]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, start=1)]
    return dict(zip(labels, members, strict=True))
