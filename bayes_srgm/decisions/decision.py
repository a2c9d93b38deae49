"""Ship now, or not: a yes or no, the reason, and what more testing would buy."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import RECENT_SHARE, recent_rate, shows_growth
from bayes_srgm.decisions.release_time import ReleaseTime, solve
from bayes_srgm.decisions.search import whole_intervals
from bayes_srgm.decisions.targets import (
    FewEscape,
    FewOpen,
    Goal,
    LeastCost,
    Reliable,
    Target,
    cost_at,
    flat,
    goal_of,
    names_a_goal,
    use_in_words,
)
from bayes_srgm.forecasting.forecaster import Forecaster, use_after_release
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.wording import figure, percent, plural, printable, ranged, records

PLACEHOLDER_SHARE = 0.1
_ALLOWS_FOR_A_WAVE = (
    "These figures allow for an even chance of a second wave of faults, since real test phases often pick up again "
    "after a lull."
)
_LEAVES_OUT_A_WAVE = (
    "These figures leave out a second wave of faults. Real test phases often pick up again after a lull: "
    "--second-wave, or second_wave=True, allows for that."
)
_DIPS = "A wave takes time to build up, so a later release can look worse than one now."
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
        Counts have a median, `_lower` and `_upper`. With costs there is `expected_cost`; with dates, `date`;
        and with resolution dates, the bugs `open`.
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
        if best <= data.end or not shows_growth(data):
            return look
        if np.isinf(best):
            return f"{look} No time up to {data.moment_in_words(self.release_time.grid[-1])} can be named yet."
        ready = data.moment_in_words(whole_intervals(data, best))
        return f"{look} Today's data points to {ready}, but that is a forecast: decide anew at each look."

    def shown(self) -> pd.DataFrame:
        """The table as text."""

        def span(row: Any, name: str) -> str:
            return ranged(row[name], row[f"{name}_lower"], row[f"{name}_upper"])

        with_costs, cells = "expected_cost" in self.table, {}
        for number, row in enumerate(self.table.to_dict("records")):
            cells[self.release_time.in_words(row["time"])] = (
                {
                    "Faults that escape": span(row, "escapes"),
                    "Chance that testing no longer pays"
                    if with_costs
                    else "Chance of meeting the target": chance_in_words(row["chance"]),
                    "Extra testing catches": span(row, "caught") if number else "-",
                }
                | ({"Bugs open": span(row, "open") if number else figure(row["open"])} if "open" in row else {})
                | ({"Expected cost": figure(row["expected_cost"])} if with_costs else {})
            )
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


def chance_in_words(chance: float) -> str:
    """Rounded down, so that a chance just short of the confidence does not read as equal to it."""
    return percent(np.floor(chance * 100 + 1e-9) / 100)


def decide(fit: Forecaster, target: Target, prob: float = 0.9, rows: int | None = None) -> Decision:
    """With `rows`, the table has about that many later times, closest together at first."""
    data, placeholder = fit.data, not names_a_goal(target)
    if placeholder and target.get("lifetime") is None:
        target = {**target, "lifetime": data.end}
    goal = goal_of(fit, target, PLACEHOLDER_SHARE)
    release = solve(goal, target.get("horizon"), "")
    use, counted = _lifetime(goal, target)
    table = _table(goal, release, _later_times(release, rows), use, prob)
    ship, reason = _judged(goal, release, table)
    look = whole_intervals(data, min(data.end * (1 + _LATER[0]), release.best if release.best > data.end else np.inf))
    terms = [f"The target is {release.target}{_how_surely(goal)}."]
    terms += ["That is a placeholder: set the team's own target, lifetime or costs."] * placeholder
    terms += [
        f"Faults that escape are {f'the {goal.kind}ones' if goal.kind else 'those'} that would show {counted}. "
        f"Each count is the middle estimate, and has a {prob * 100:g}% chance of lying in its brackets."
    ]
    most = goal.most if isinstance(goal, FewEscape) else None
    if wave := bool(goal.plan.get("second_wave")):
        dips = most is not None and table["chance"].min() < table["chance"].iloc[0] - 0.01
        terms.append(_ALLOWS_FOR_A_WAVE + f" {_DIPS}" * bool(dips))
    elif not fit._has_learned_priors:
        terms.append(_LEAVES_OUT_A_WAVE)
    return Decision(
        ship, reason, None if ship else look, table, release, use, placeholder, prob, tuple(terms), most, wave
    )


def _how_surely(goal: Goal) -> str:
    counts = isinstance(goal, FewEscape | FewOpen) or (isinstance(goal, Reliable) and goal.confidence is not None)
    return f", with {goal.sure * 100:g}% confidence" * counts


def _lifetime(goal: Goal, target: Target) -> tuple[float, str]:
    """The use over which the table counts escapes, as a length of testing and in words."""
    lifetime, field_use, costs = target.get("lifetime"), target.get("field_use"), target.get("costs")
    if lifetime is None:
        lifetime = costs.lifetime if costs else goal.fit.data.end if isinstance(goal, Reliable | FewOpen) else np.inf
    if np.isinf(lifetime):
        return lifetime, "at any time after release; a lifetime would give firmer figures"
    return use_after_release(lifetime, field_use), f"in {use_in_words(goal.fit.data, lifetime, field_use)}"


def _later_times(release: ReleaseTime, rows: int | None) -> np.ndarray:
    data = release.data
    best = [release.best] * bool(data.end < release.best < np.inf)
    later = np.append(data.end * (1 + _LATER), best)
    if rows:
        later = np.append(data.end + 1.2 * (later.max() - data.end) * np.linspace(0, 1, rows + 1)[1:] ** 1.7, best)
    return np.unique(whole_intervals(data, later))


def _table(goal: Goal, release: ReleaseTime, later: np.ndarray, use: float, prob: float) -> pd.DataFrame:
    fit, times = goal.fit, np.append(goal.fit.data.end, later)
    table = pd.DataFrame({"time": times})
    if fit.data.about.calendar:
        table["date"] = [fit.data.date_of(time) for time in times]

    def add_counts(name: str, draws: Any) -> None:
        table[[name, f"{name}_lower", f"{name}_upper"]] = bands(flat(draws), prob).T

    add_counts("escapes", fit.residual_faults(times, lifetime=use, **goal.plan))
    table["chance"] = goal.chance(times, release.draws.to_numpy().ravel())
    add_counts("caught", fit.forecast(times, **goal.plan))
    if fit._follows_fixes:
        add_counts("open", fit.open_faults(times, **goal.plan))
    if isinstance(goal, LeastCost):
        table["expected_cost"] = flat(cost_at(fit, goal.costs, times, **goal.plan)).mean(axis=0)
    return table


def _judged(goal: Goal, release: ReleaseTime, table: pd.DataFrame) -> tuple[bool, str]:
    data, now = release.data, table.iloc[0]
    due = release.best <= data.end
    if isinstance(goal, FewOpen):
        count = plural(int(now["open"]), f"{goal.kind}bug")
        return (
            goal.is_met_at_a_steady_rate(),
            f"The tracker has {count} open now, and the target is at most {goal.most:,}.",
        )
    if not shows_growth(data) and not goal.is_met_at_a_steady_rate():
        return False, "Faults are not yet coming more slowly, so any fall in them would be the model's guess."
    if isinstance(goal, LeastCost):
        return _judged_by_cost(goal, due, table)
    if isinstance(goal, Reliable) and goal.confidence is None:
        mean = float(goal.fit.reliability(goal.length, **goal.plan).mean())
        lapses = ", but it may fall again" * (mean >= goal.level and not due)
        return due, (
            f"The chance of no failure in {use_in_words(data, goal.mission, goal.field_use)} is {percent(mean)}, "
            f"where the target is {goal.level * 100:g}%{lapses}."
        )
    asked = f"{'which meets' if due else 'short of'} the {goal.sure * 100:g}% asked for"
    chance = chance_in_words(now["chance"])
    return due, (
        f"About {plural(int(now['escapes']), f'{goal.kind}fault')} would escape, and the chance of meeting the target "
        f"is {chance}, {asked}."
    )


def _judged_by_cost(goal: LeastCost, due: bool, table: pd.DataFrame) -> tuple[bool, str]:
    fit, data, costs = goal.fit, goal.fit.data, goal.costs
    if not due:
        saved = table["expected_cost"].iloc[0] - table["expected_cost"].min()
        amount = f": it is expected to save {figure(saved)}" * bool(saved > 0)
        return False, f"More testing costs less than the field faults that it would prevent{amount}."
    # A curve bends to a quiet spell too readily, so the plain recent rate must agree. Under a plan it does not apply.
    if not fit.plan(**goal.plan).is_given:
        shifted = 0.0  # the share of testing's finds that a later retirement gives back
        if costs.lifetime < np.inf:
            now, at_retirement = flat(fit.intensity(data.end + np.array([0, costs.lifetime]), **goal.plan)).mean(axis=0)
            shifted = min(at_retirement / now, 1.0) if now else 0.0
        rate = recent_rate(goal.found).rate
        if rate * (costs.fix_in_field * (1 - shifted) - costs.fix_in_test) >= costs.testing:
            return False, (
                f"The forecast favours stopping, but the last {percent(RECENT_SHARE)} of testing found "
                f"{figure(rate)} faults per {data.unit}, which still pays for itself."
            )
    return True, "More testing would cost more than the field faults that it would prevent."
