"""The numbers and sentences behind the report's live charts. The page's script only shows them."""

from typing import Any

import numpy as np
from matplotlib import dates
from numpy.typing import ArrayLike

from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import found_by
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.model.fixing import followed
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.presentation.answer_plots import forecast_times
from bayes_srgm.presentation.axes import DATA, GOOD, MARK, MODEL, placed, time_label
from bayes_srgm.wording import chance_in_words, format_number, ranged

type Chart = dict[str, Any]

_MOST_POINTS = 200


def _chart(data: Data, times: ArrayLike, y_label: str, prob: float) -> Chart:
    x = placed(data, times)
    dated = bool(data.about.calendar)
    if dated:  # a time closes its day, so it is shown at that day's start
        x = (x - 1 - dates.date2num(np.datetime64("1970-01-01"))) * 86_400
    labels = {"x_label": time_label(data), "y_label": y_label, "band_label": f"{prob * 100:g}% range"}
    return {"x": x.tolist(), "dated": dated} | labels


def _line(label: str, colour: str, values: Any, *, dashed: bool = False) -> dict[str, Any]:
    return {"label": label, "colour": colour, "y": list(values), "dash": [5, 5] if dashed else []}


def escapes_chart(decision: Decision) -> Chart:
    """The chart of the faults that would escape a release at each time."""
    table = decision.table
    data = decision.data
    lines = [_line("middle estimate", MODEL, table["escapes"].tolist())]
    if decision.most is not None:
        lines.append(_line("target", MARK, [float(decision.most)] * len(table), dashed=True))
    chart = _chart(data, table["time"], "Faults that escape", decision.prob)
    hover = []
    choices = []
    for row in table.to_dict("records"):
        when = decision.release_time.in_words(row["time"])
        escapes = ranged(row["escapes"], row["escapes_lower"], row["escapes_upper"])
        hover.append(f"{when}: {escapes} would escape")
        outcome = f"The chance of meeting the target is {chance_in_words(row['chance'])}."
        if "expected_cost" in row:
            outcome = f"The expected cost is {format_number(row['expected_cost'])}."
        if when == "now":
            preposition = ""
        else:
            preposition = "on " if data.about.calendar else "at "
        choices.append(f"If you release {preposition}{when}, the faults that escape are {escapes}. {outcome}")
    return chart | {
        "lower": table["escapes_lower"].tolist(),
        "upper": table["escapes_upper"].tolist(),
        "lines": lines,
        "hover": hover,
        "choices": choices,
    }


def _past_times(data: Data) -> np.ndarray:
    times = np.unique([0, *data.event_times, data.end])
    return times[np.unique(np.linspace(0, times.size - 1, _MOST_POINTS).round().astype(int))]


def _with_future(
    chart: Chart,
    data: Data,
    past: np.ndarray,
    sentences: list[str],
    later: np.ndarray,
    draws: np.ndarray,
    prob: float,
    what: str,
) -> Chart:
    """`later` starts at the last of `past`, so that the band joins the record."""
    median, lower, upper = ([None] * (past.size - 1) + row.tolist() for row in bands(draws, prob))
    for line in chart["lines"]:
        line["y"] += [None] * (later.size - 1)
    ahead = [f"{ranged(*values)} {what}" for values in bands(draws, prob).T[1:]]
    hover = [
        f"{data.moment_in_words(time)}: {text}"
        for time, text in zip([*past, *later[1:]], sentences + ahead, strict=True)
    ]
    return chart | {
        "lines": [*chart["lines"], _line("forecast", MODEL, median)],
        "lower": lower,
        "upper": upper,
        "hover": hover,
    }


def forecast_chart(forecaster: Forecaster, prob: float, until: float | None = None) -> Chart:
    """The chart of the faults found so far, and of those to come."""
    data = forecaster.counted_data
    past = _past_times(data)
    later = forecast_times(data, until)
    found = found_by(data, past).round().astype(int).tolist()
    chart = _chart(data, [*past, *later[1:]], "Faults found in all", prob) | {
        "lines": [_line("found so far", DATA, found)]
    }
    sentences = [f"{count:,} found" for count in found]
    return _with_future(
        chart, data, past, sentences, later, data.total + forecaster.found(later), prob, "will have been found"
    )


def open_chart(forecaster: Forecaster, later: np.ndarray, still_open: np.ndarray, prob: float) -> Chart:
    """The chart of the bugs found, fixed and open, and of those that will be open."""
    data = forecaster.data
    past = _past_times(data)
    history = [counts.tolist() for counts in followed(data).history(past, forecaster.severity)]
    chart = _chart(data, [*past, *later[1:]], "Bugs", prob) | {
        "lines": list(map(_line, ("found", "fixed", "open"), (DATA, GOOD, MARK), history))
    }
    sentences = [
        f"{found:,} found, {fixed:,} fixed, {left:,} open" for found, fixed, left in zip(*history, strict=True)
    ]
    return _with_future(chart, data, past, sentences, later, still_open, prob, "will be open")
