"""What all plots share: axes with units or dates, bands, and labels that stay text."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.faults import Data
from bayes_srgm.files import replacing
from bayes_srgm.numerics.intervals import bands

MODEL = "#1f6fb2"
DATA = "#222222"
MARK = "#c2452d"
GOOD = "#1d7a46"
SIZE = (6.4, 4.2)


def axes_for(ax: Axes | None, title: str, xlabel: str, ylabel: str) -> Axes:
    """The given axes, or new ones, with a title and labels."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.set_title(plain(title), loc="left")
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def time_label(data: Data) -> str:
    """The label of the data's time axis."""
    if data.about.calendar:
        return "Date"
    if data.about.unit:
        return f"Time ({data.about.unit}s)"
    return "Time (in the data's unit)"


def time_axes(ax: Axes | None, data: Data, title: str, ylabel: str) -> Axes:
    """Axes with the data's times or dates along the bottom."""
    ax = axes_for(ax, title, time_label(data), ylabel)
    if data.about.calendar:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    return ax


def placed(data: Data, times: ArrayLike) -> Any:
    """Times as positions on an axis from `time_axes`."""
    calendar = data.about.calendar
    times = np.asarray(times, dtype=float)
    if calendar:
        return dates.date2num(calendar.origin) + times * PERIOD_DAYS[calendar.period]
    return times


def plain(text: str) -> str:
    """matplotlib would read a pair of dollar signs as a formula."""
    return text.replace("$", r"\$")


def fan(ax: Axes, x: np.ndarray, draws: ArrayLike, prob: float) -> None:
    """Draw the median and two bands of draws that have x along their last axis."""
    values = np.asarray(draws).reshape(-1, len(x))
    for level, alpha in ((prob, 0.18), (0.5, 0.3)):
        median, lower, upper = bands(values, level)
        ax.fill_between(x, lower, upper, color=MODEL, alpha=alpha, linewidth=0, label=f"{level * 100:g}% range")
    ax.plot(x, median, color=MODEL, label="median")


def finish(ax: Axes, *, from_zero: bool = True) -> Axes:
    """The axes with their legend below them, and by default with their values from 0."""
    if from_zero:
        # Unlike set_ylim, this leaves the top free to grow on axes that are shared or drawn on again.
        ax.axhline(0, linewidth=0).sticky_edges.y.append(0)
        ax.autoscale_view()
    # Below the axes, a legend can cover no data.
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-32, units="points")
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3 if max(map(len, ax.get_legend_handles_labels()[1]), default=0) < 18 else 2,
        frameon=False,
        fontsize="small",
    )
    return ax


def save_plot(draw: Callable[[Axes], object], path: Path) -> None:
    """Draw a picture into a file, with no window and no global state."""
    figure = Figure(figsize=SIZE, layout="constrained")
    draw(figure.subplots())
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150)
