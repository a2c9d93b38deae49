"""Ship now, or not: a yes or no, the reason, and what more testing would buy."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import Data
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.search import whole_intervals
from bayes_srgm.doubts import KINDS, Doubt
from bayes_srgm.wording import chance_in_words, format_number, option, plural, printable, ranged, records


@dataclass(frozen=True)
class Decision:
    """Whether to stop testing now. It prints as advice, and `fit.decide` makes one.

    Attributes
    ----------
    ship
        Whether to stop testing now.
    reason
        Why, in one sentence.
    look_again
        The time at which to decide again on new data; None if the advice is to ship.
    table
        A row for now and for a few later times. `escapes` are the faults that would show within the lifetime of
        a release then, `chance` is that of meeting the target, and `caught` is what the extra testing would find.
        Counts have a median, `_lower` and `_upper`. With costs there is `expected_cost`, and `reliability` if
        that must be met too; with dates, `date`; and with resolution dates, the bugs `open`.
    release_time
        The ReleaseTime of the same target. Its date is a forecast, and moves as data comes in.
    lifetime
        The length of use, as hard as testing, over which escapes are counted.
    most
        The most faults that may escape, if that is the target.
    is_placeholder
        Whether the target is the stand-in for one of the team's own.
    second_wave
        Whether its figures allow for a second wave of faults.
    shows_growth
        Whether the faults that count are clearly coming more slowly, or a field model makes that needless.
    out_of_reach
        Under a field model, the middle estimate of the escapes that no amount of this testing would prevent, if
        they alone are too many for the target.
    chance_worse
        With a field model and no target, the chance that more faults would escape than from the usual earlier release.
    doubts
        Each Doubt that could flatter this target. The advice is to ship only if all of them are accepted.
    accepted
        The names of the doubts that you set aside.
    gives_advice
        It is False only for a project that never stops, with no target and no earlier cycle to compare with.
    on_the_flow
        For such a project, the sentences that stand in place of a forecast date; otherwise empty.
    """

    ship: bool
    reason: str
    look_again: float | None
    table: pd.DataFrame
    release_time: ReleaseTime
    lifetime: float
    is_placeholder: bool
    prob: float
    terms: tuple[str, ...]
    most: int | None
    second_wave: bool
    shows_growth: bool = True
    out_of_reach: float | None = None
    chance_worse: float | None = None
    doubts: tuple[Doubt, ...] = ()
    accepted: tuple[str, ...] = ()
    gives_advice: bool = True
    on_the_flow: str = ""

    @property
    def data(self) -> Data:
        """The data on which it was made."""
        return self.release_time.data

    @property
    def verdict(self) -> str:
        """The answer, in a few words."""
        if not self.gives_advice:
            return "No advice on shipping."
        return "Ship now." if self.ship else "Do not ship yet."

    @property
    def doubts_in_words(self) -> list[str]:
        """Each doubt with its name, and with how to settle it or accept it."""
        lines = []
        for doubt in self.doubts:
            if doubt.name in self.accepted:
                lines.append(f"{doubt.name} (accepted): {doubt.seen}")
            elif KINDS[doubt.name].can_be_accepted:
                lines.append(f"{doubt.name}: {doubt} If you know better, give {option('accept', doubt.name)}.")
            else:
                lines.append(f"{doubt.name}: {doubt}")
        return lines

    @property
    def next_step(self) -> str:
        """When to look again, and the forecast date."""
        if self.look_again is None:
            return "Look again if the code changes, or if faults start to come faster."
        data = self.data
        best = self.release_time.best
        look = f"Look again {'on' if data.about.calendar else 'at'} {data.moment_in_words(self.look_again)}."
        if not self.gives_advice:
            return self.on_the_flow
        is_waiting_for_fixes = len(self.table) > 1 and data.end < best <= self.table["time"].iloc[-1]
        if self.on_the_flow and best > data.end and not is_waiting_for_fixes:
            return f"{self.on_the_flow} {look}"
        if best <= data.end or not self.shows_growth:
            return look
        if self.out_of_reach is not None:
            return (
                "More of the same testing will not meet the target: however long it goes on, about "
                f"{plural(round(self.out_of_reach), 'fault')} would still escape. {look}"
            )
        last_shown = self.table["time"].iloc[-1]
        if best > last_shown + 1e-9:
            last = data.moment_in_words(min(last_shown, self.release_time.grid[-1]))
            return f"{look} The target is not in sight: today's data does not have it met by {last}."
        ready = data.moment_in_words(whole_intervals(data, best))
        if data.detections is not None:
            ready = plural(int(whole_intervals(data, best) - data.end), f"more {data.unit}")
        return f"{look} Today's data points to {ready}, but that is a forecast: decide anew at each look."

    def shown(self) -> pd.DataFrame:
        """The table as text."""

        def span(row: Any, name: str) -> str:
            return ranged(row[name], row[f"{name}_lower"], row[f"{name}_upper"])

        is_by_cost_alone = "expected_cost" in self.table and "reliability" not in self.table
        if is_by_cost_alone:
            chance = "Chance that testing no longer pays"
        else:
            chance = "Chance of meeting the target"
        cells = {}
        for number, row in enumerate(self.table.to_dict("records")):
            shown = {
                "Faults that escape": span(row, "escapes"),
                chance: chance_in_words(row["chance"]),
                "Extra testing catches": span(row, "caught") if number else "-",
            }
            if self.on_the_flow:
                shown = {f"Bugs in the next {self.data.span_in_words(self.lifetime)}": span(row, "escapes")}
                shown |= {chance: chance_in_words(row["chance"])} if self.gives_advice else {}
            if "open" in row:
                shown["Bugs open"] = span(row, "open") if number else format_number(row["open"])
            if "reliability" in row:
                shown["Reliability"] = chance_in_words(row["reliability"])
            if "expected_cost" in row:
                shown["Expected cost"] = format_number(row["expected_cost"])
            cells[self.release_time.in_words(row["time"])] = shown
        return pd.DataFrame.from_dict(cells, orient="index").rename_axis("Release")

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A lifetime of None is for ever."""
        return {
            "doubts": [doubt.to_dict() | {"accepted": doubt.name in self.accepted} for doubt in self.doubts],
            "ship": self.ship,
            "reason": self.reason,
            "next_step": self.next_step,
            "look_again": self.look_again,
            "look_again_date": None if self.look_again is None else self.data.date_of(self.look_again),
            "target": self.release_time.target,
            "is_placeholder": self.is_placeholder,
            "lifetime": None if np.isinf(self.lifetime) else self.lifetime,
            "second_wave": self.second_wave,
            "out_of_reach": self.out_of_reach,
            "chance_worse": self.chance_worse,
            "table": records(self.table),
            "release_time": self.release_time.to_dict(self.prob),
        }

    def __repr__(self) -> str:
        blocks = [textwrap.fill(f"Doubt {line}", 100) for line in self.doubts_in_words]
        blocks += [
            textwrap.fill(f"{self.verdict} {self.reason} {self.next_step}", 100),
            self.shown().reset_index().to_string(index=False),
            textwrap.fill(" ".join(self.terms), 100),
        ]
        return printable("\n\n".join(blocks))

    def _repr_html_(self) -> str:
        doubts = "".join(f"<p><b>Doubt</b> {html.escape(line)}</p>" for line in self.doubts_in_words)
        advice = f"<p><b>{self.verdict}</b> {html.escape(f'{self.reason} {self.next_step}')}</p>"
        return f"{doubts}{advice}{self.shown().to_html()}<p>{html.escape(' '.join(self.terms))}</p>"
