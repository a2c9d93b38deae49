"""Ship now, or not: a yes or no, the reason, and what more testing would buy."""

import html
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.components.second_wave import SecondWave, wave_chance_in_words
from bayes_srgm.data.exposure import length_of_testing
from bayes_srgm.data.faults import Data
from bayes_srgm.decisions.judging import judged
from bayes_srgm.decisions.release_time import ReleaseTime, solve
from bayes_srgm.decisions.search import after_testing, whole_intervals
from bayes_srgm.decisions.targets import (
    Asked,
    FewEscape,
    LeastCost,
    LeastCostIfReliable,
    NoWorse,
    Reliable,
    Target,
    cost_at,
    names_a_target,
    target_of,
    use_in_words,
)
from bayes_srgm.forecasting.outlook import Outlook, use_after_release
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.wording import chance_in_words, figure, option, plural, printable, ranged, records

PLACEHOLDER_SHARE = 0.1
# The table's later times, and the next look, as shares of the time tested so far.
_LATER = np.array([0.1, 0.25, 0.5, 1.0])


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
        Under a field model, the middle estimate of the escapes that this testing does not reach, if they alone are
        too many for the target.
    chance_worse
        With a field model and no target, the chance that more faults would escape than from the usual earlier release.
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

    @property
    def data(self) -> Data:
        """The data on which it was made."""
        return self.release_time.data

    @property
    def verdict(self) -> str:
        """The answer, in a few words."""
        return "Ship now." if self.ship else "Do not ship yet."

    @property
    def next_step(self) -> str:
        """When to look again, and the forecast date."""
        if self.look_again is None:
            return "Look again if the code changes, or if faults start to come faster."
        data, best = self.data, self.release_time.best
        look = f"Look again {'on' if data.about.calendar else 'at'} {data.moment_in_words(self.look_again)}."
        if best <= data.end or not self.shows_growth:
            return look
        if self.out_of_reach is not None:
            return (
                "More of the same testing will not meet the target: it does not reach about "
                f"{figure(self.out_of_reach)} of the faults that would escape. That estimate follows the recent rate "
                f"of faults, so it can change. {look}"
            )
        if best > (last := self.table["time"].iloc[-1]) + 1e-9:
            last = min(last, self.release_time.grid[-1])
            return (
                f"{look} The target is not in sight: today's data does not have it met by {data.moment_in_words(last)}."
            )
        ready = data.moment_in_words(whole_intervals(data, best))
        if data.detections is not None:
            ready = plural(int(whole_intervals(data, best) - data.end), f"more {data.unit}")
        return f"{look} Today's data points to {ready}, but that is a forecast: decide anew at each look."

    def shown(self) -> pd.DataFrame:
        """The table as text."""

        def span(row: Any, name: str) -> str:
            return ranged(row[name], row[f"{name}_lower"], row[f"{name}_upper"])

        is_by_cost_alone = "expected_cost" in self.table and "reliability" not in self.table
        chance = "Chance that testing no longer pays" if is_by_cost_alone else "Chance of meeting the target"
        cells = {}
        for number, row in enumerate(self.table.to_dict("records")):
            shown = {
                "Faults that escape": span(row, "escapes"),
                chance: chance_in_words(row["chance"]),
                "Extra testing catches": span(row, "caught") if number else "-",
            }
            if "open" in row:
                shown["Bugs open"] = span(row, "open") if number else figure(row["open"])
            if "reliability" in row:
                shown["Reliability"] = chance_in_words(row["reliability"])
            if "expected_cost" in row:
                shown["Expected cost"] = figure(row["expected_cost"])
            cells[self.release_time.in_words(row["time"])] = shown
        return pd.DataFrame.from_dict(cells, orient="index").rename_axis("Release")

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A lifetime of None is for ever."""
        return {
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
        above, below = (
            textwrap.fill(" ".join(x), 100) for x in ((self.verdict, self.reason, self.next_step), self.terms)
        )
        return printable(f"{above}\n\n{self.shown().reset_index().to_string(index=False)}\n\n{below}")

    def _repr_html_(self) -> str:
        above = f"<p><b>{self.verdict}</b> {html.escape(f'{self.reason} {self.next_step}')}</p>"
        return f"{above}{self.shown().to_html()}<p>{html.escape(' '.join(self.terms))}</p>"


def decide(outlook: Outlook, asked: Asked, prob: float = 0.9) -> Decision:
    data, placeholder = outlook.data, not names_a_target(asked)
    target, asked = _target_or_placeholder(outlook, asked)
    release = solve(target, asked)
    use, counted = _lifetime(target, asked)
    table = _table(target, release, _later_times(release, asked), use, prob, with_testing=True)
    ship, reason = judged(target, release, table)
    look = whole_intervals(
        data, min(after_testing(data, _LATER[0]), release.best if release.best > data.end else np.inf)
    )
    terms = [f"The target is {release.target}{_how_surely(target)}."]
    if placeholder:
        terms.append("That is a placeholder: set the team's own target, lifetime or costs.")
    terms.append(
        f"Faults that escape are {f'the {outlook.kind}ones' if outlook.kind else 'those'} that would show {counted}. "
        f"Each count is the middle estimate, and has a {prob * 100:g}% chance of lying in its brackets."
    )
    most = target.most if isinstance(target, FewEscape) else None
    is_learned = outlook.field or outlook.posterior.specifications[0].origin.words  # from what really followed
    has_second_wave = SecondWave() in outlook.posterior.components
    if has_second_wave:
        chance = wave_chance_in_words(outlook.posterior.shared)
        terms.append(f"These figures allow for a second wave of faults, with a chance of {chance}.")
        if most is not None and table["chance"].min() < table["chance"].iloc[0] - 0.01:
            terms.append("A wave takes time to build up, so a later release can look worse than one now.")
    elif not (is_learned or outlook.posterior.uses_detections):
        terms.append(
            "These figures leave out a second wave of faults. Real test phases often pick up again after a lull: "
            f"{option(SecondWave.name, True)} allows for that."
        )
    return Decision(
        ship,
        reason,
        None if ship else look,
        table,
        release,
        use,
        placeholder,
        prob,
        tuple(terms),
        most,
        has_second_wave,
        not outlook.lagging,
        float(np.median(outlook.out_of_reach(use))) if not ship and target.is_out_of_reach else None,
        1 - float(table["chance"].iloc[0]) if isinstance(target, NoWorse) else None,
    )


def for_a_picture(decision: Decision, outlook: Outlook, asked: Asked, rows: int) -> Decision:
    """With the escapes and chances at about that many later times, closest together at first."""
    target, release = _target_or_placeholder(outlook, asked)[0], decision.release_time
    later = _later_times(release, asked, rows)
    return replace(decision, table=_table(target, release, later, decision.lifetime, decision.prob, with_testing=False))


def _target_or_placeholder(outlook: Outlook, asked: Asked) -> tuple[Target, Asked]:
    """The target, and what was asked with the placeholder's lifetime filled in."""
    placeholder = not names_a_target(asked)
    if placeholder and asked.get("lifetime") is None:
        asked = {**asked, "lifetime": _usual_lifetime(outlook)}
    target = target_of(outlook, asked, PLACEHOLDER_SHARE)
    if placeholder and isinstance(target, FewEscape):
        target = NoWorse.of(target.outlook, target.use, target.confidence) or target
    return target, asked


def _usual_lifetime(outlook: Outlook) -> float:
    return outlook.field.half_year if outlook.field else length_of_testing(outlook.data)


def _how_surely(target: Target) -> str:
    if isinstance(target, LeastCostIfReliable):
        target = target.constraint
    if isinstance(target, LeastCost) or (isinstance(target, Reliable) and target.confidence is None):
        return ""
    return f", with {target.sure * 100:g}% confidence"


def _lifetime(target: Target, asked: Asked) -> tuple[float, str]:
    """The use over which the table counts escapes, as a length of testing and in words."""
    outlook, lifetime, field_use = target.outlook, asked.get("lifetime"), asked.get("field_use")
    if lifetime is None and (costs := asked.get("costs")):
        lifetime = costs.lifetime
    elif lifetime is None:
        lifetime = np.inf if isinstance(target, FewEscape) else _usual_lifetime(outlook)
    if np.isinf(lifetime):
        return lifetime, "at any time after release; a lifetime would give firmer figures"
    return use_after_release(lifetime, field_use), f"in {use_in_words(outlook, lifetime, field_use)}"


def _later_times(release: ReleaseTime, asked: Asked, rows: int | None = None) -> np.ndarray:
    """A date beyond twice the time tested rests on the curves' tails, so it is shown only if a horizon asks for it."""
    data = release.data
    # A few testers are soon doubled, and how many more it takes is the question.
    in_sight = (
        release.grid[-1]
        if asked.get("horizon") is not None or data.detections is not None
        else whole_intervals(data, after_testing(data, _LATER[-1]))
    )
    best = [release.best] if data.end < release.best <= in_sight else []
    later = np.append(after_testing(data, _LATER), best)
    if rows:
        later = np.append(data.end + (later.max() - data.end) * np.linspace(0, 1, rows + 1)[1:] ** 1.7, best)
    return np.unique(whole_intervals(data, later))


def _table(
    target: Target, release: ReleaseTime, later: np.ndarray, use: float, prob: float, *, with_testing: bool
) -> pd.DataFrame:
    """`with_testing` adds what the extra testing would catch, and the bugs that would be open."""
    outlook, times = target.outlook, np.append(release.data.end, later)
    table: dict[str, Any] = {"time": times}
    if outlook.data.about.calendar:
        table["date"] = [outlook.data.date_of(time) for time in times]

    def add_counts(name: str, draws: np.ndarray) -> None:
        table[name], table[f"{name}_lower"], table[f"{name}_upper"] = bands(draws, prob)

    add_counts("escapes", outlook.escapes(times, use))
    table["chance"] = target.chance(times, release.draws.to_numpy().ravel())
    if with_testing:
        add_counts("caught", outlook.found(times))
    if with_testing and all(part.posterior.follows_fixes for part in outlook.parts):
        add_counts("open", outlook.open_faults(times))
    if isinstance(target, LeastCost):
        table["expected_cost"] = cost_at(outlook, target.costs, times).mean(axis=0)
    if isinstance(target, LeastCostIfReliable):
        table["reliability"] = outlook.reliability(times, target.constraint.length).mean(axis=0)
    return pd.DataFrame(table)
