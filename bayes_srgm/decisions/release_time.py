"""When to release: by least cost, by a reliability target or by a residual-fault target."""

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayes_srgm.data.faults import Data
from bayes_srgm.numerics.intervals import Interval, finite_or_none, interval
from bayes_srgm.wording import percent


@dataclass(frozen=True)
class ReleaseTime:
    """When a target will be met. The end of the data means "now", and infinity "not reached" by the horizon.

    Attributes
    ----------
    target
        The target, in words.
    draws
        For each draw, the time at which it is met.
    best
        The one time to choose today, given the uncertainty.
    rule
        How `best` was chosen.
    grid
        The times considered, from now to the horizon.
    """

    data: Data
    target: str
    draws: xr.DataArray
    best: float
    rule: str
    grid: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def probability_now(self) -> float:
        """The chance that the time has already come."""
        return float((self.draws <= self.data.end).mean())

    @property
    def probability_not_reached(self) -> float:
        """The chance that the time does not come by the horizon."""
        return float(np.isinf(self.draws).mean())

    def interval(self, prob: float = 0.9) -> Interval:
        """The range of the time at which the target is met.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        Interval
            The median, lower and upper time.
        """
        return interval(self.draws, prob)

    def in_words(self, time: float) -> str:
        """A time for a sentence.

        Parameters
        ----------
        time
            A time on the data's axis.

        Returns
        -------
        str
            A date, a time, "now" or "not reached".
        """
        if math.isinf(time):
            return "not reached"
        return "now" if time <= self.data.end else self.data.moment_in_words(time)

    @property
    def advice(self) -> str:
        """The best time, in words."""
        if math.isinf(self.best):
            return f"Not reached by {self.in_words(self.grid[-1])}"
        when = "on" if self.data.date_of(self.best) else "at"
        if self.best <= self.data.end:
            return "Release now"
        return f"Release {when} {self.in_words(self.best)}"

    def to_dict(self, prob: float = 0.9) -> dict[str, Any]:
        """Plain data for JSON.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        dict
            None stands for a time that is not reached.
        """
        times = self.interval(prob)._asdict() | {"best": self.best}
        fields: dict[str, Any] = {name: finite_or_none(time) for name, time in times.items()}
        if self.data.about.calendar:
            fields["dates"] = {name: self.data.date_of(time) for name, time in times.items()}
        return fields | {
            "target": self.target,
            "rule": self.rule,
            "probability_now": self.probability_now,
            "probability_not_reached": self.probability_not_reached,
            "horizon": float(self.grid[-1]),
        }

    @property
    def chances(self) -> str:
        """The two probabilities, in words."""
        return (
            f"The chance that the target is met already is {percent(self.probability_now)}, and that it is not met "
            f"by {self.in_words(self.grid[-1])}, {percent(self.probability_not_reached)}."
        )

    def __repr__(self) -> str:
        lines = [f"The target is {self.target}."]
        if math.isinf(self.best):
            lines.append(f"{self.advice}, which is as far ahead as was looked.")
        else:
            lines.append(f"{self.advice}: {self.rule}.")
        times = self.interval()
        if math.isfinite(times.lower):
            beyond = f"beyond {self.in_words(self.grid[-1])}"
            median, lower, upper = (self.in_words(time) if math.isfinite(time) else beyond for time in times)
            lines.append(f"The middle estimate of when it is met is {median}, in a 90% range of {lower} to {upper}.")
        return "\n".join([*lines, self.chances])

    def _repr_html_(self) -> str:
        return "<p>" + "<br>".join(map(html.escape, repr(self).split("\n"))) + "</p>"
