"""Making a decision: from a target to its table, its verdict and its terms."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.components.second_wave import SecondWave, wave_chance_in_words
from bayes_srgm.decisions.choosing import target_for_decision
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.flow_words import CANNOT_TELL, flow_in_words
from bayes_srgm.decisions.guards import guarded_verdict
from bayes_srgm.decisions.options import DecisionOptions
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.search import after_testing, whole_intervals
from bayes_srgm.decisions.target import Target, counted_noun, usual_lifetime
from bayes_srgm.forecasting.forecaster import use_after_release
from bayes_srgm.forecasting.module_sum import AnyForecaster
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.wording import option

# The table's later times, as shares of the time tested so far. The first is the latest time for the next look.
_LATER_SHARES = np.array([0.1, 0.25, 0.5, 1.0])


def decide(forecaster: AnyForecaster, options: DecisionOptions, prob: float = 0.9) -> Decision:
    """Whether to ship now, by the target that the options ask for."""
    target = target_for_decision(forecaster, options)
    release = target.release_time()
    table = _table(target, release, _later_times(target, release), prob, with_testing=True)
    verdict, doubts = guarded_verdict(target, release, table)
    flow = None
    reason = verdict.reason
    if target.reference.flow:
        flow = flow_in_words(target.reference, _use(target), prob)
        if not target.gives_advice:
            reason = " ".join([*flow.facts, reason])
    out_of_reach = None
    if not verdict.ship and np.isinf(release.best) and target.is_out_of_reach:
        out_of_reach = float(np.median(forecaster.out_of_reach(_use(target))))
    return Decision(
        ship=verdict.ship,
        reason=reason,
        look_again=None if verdict.ship else _next_look(target, release),
        table=table,
        release_time=release,
        lifetime=_use(target),
        is_placeholder=not options.names_a_target,
        prob=prob,
        terms=(*_terms(target, prob), *_second_wave_terms(target, table)),
        most=target.most_escapes,
        second_wave=_has_second_wave(target),
        shows_growth=not forecaster.faults_without_growth(),
        out_of_reach=out_of_reach,
        chance_worse=target.chance_of_worse_than_usual(table),
        doubts=doubts,
        accepted=options.accept,
        gives_advice=target.gives_advice,
        on_the_flow=flow.advice if flow else "",
    )


def with_finer_table(decision: Decision, forecaster: AnyForecaster, options: DecisionOptions, rows: int) -> Decision:
    """The decision with the escapes and chances at about so many later times, closest together at first."""
    target = target_for_decision(forecaster, options)
    later = _later_times(target, decision.release_time, rows)
    return replace(decision, table=_table(target, decision.release_time, later, decision.prob, with_testing=False))


def _use(target: Target) -> float:
    """The use over which the table counts escapes, as the length of testing that would show as many faults."""
    if np.isinf(target.table_lifetime):
        return np.inf
    return use_after_release(target.table_lifetime, target.options.field_use)


def _next_look(target: Target, release: ReleaseTime) -> float:
    data = release.data
    if target.reference.flow:
        return whole_intervals(data, data.end + usual_lifetime(target.reference) / 4)
    look = after_testing(data, _LATER_SHARES[0])
    if release.best > data.end:
        look = min(look, release.best)
    return whole_intervals(data, look)


def _later_times(target: Target, release: ReleaseTime, rows: int | None = None) -> np.ndarray:
    """The times of the table's rows after the first.

    A date beyond twice the time tested rests on the curves' tails, so it is shown only if a horizon asks for it.
    """
    data = target.data
    if target.reference.flow:  # in which only the bugs that are open depend on the time of release
        shares = np.array([0.25, 0.5, 1.0] if target.rests_on == "open bugs" else [])
        return np.unique(whole_intervals(data, data.end + shares * usual_lifetime(target.reference)))
    # A few testers are soon doubled, and how many more it takes is the question.
    if target.options.horizon is not None or data.detections is not None:
        last_in_sight = release.grid[-1]
    else:
        last_in_sight = whole_intervals(data, after_testing(data, _LATER_SHARES[-1]))
    best = [release.best] if data.end < release.best <= last_in_sight else []
    later = np.append(after_testing(data, _LATER_SHARES), best)
    if rows:
        shares = np.linspace(0, 1, rows + 1)[1:] ** 1.7
        later = np.append(data.end + (later.max() - data.end) * shares, best)
    return np.unique(whole_intervals(data, later))


def _table(target: Target, release: ReleaseTime, later: np.ndarray, prob: float, *, with_testing: bool) -> pd.DataFrame:
    """A row for now and for each later time. `with_testing` adds what more testing catches, and the bugs open."""
    forecaster = target.forecaster
    times = np.append(target.data.end, later)
    table: dict[str, Any] = {"time": times}
    if target.data.about.calendar:
        table["date"] = [target.data.date_of(time) for time in times]

    def add_counts(name: str, draws: np.ndarray) -> None:
        table[name], table[f"{name}_lower"], table[f"{name}_upper"] = bands(draws, prob)

    add_counts("escapes", forecaster.escapes(times, _use(target)))
    table["chance"] = target.chance(times, release)
    if with_testing:
        add_counts("caught", forecaster.found(times))
    if with_testing and all(module.posterior.follows_fixes for module in forecaster.modules):
        add_counts("open", forecaster.open_faults(times))
    return pd.DataFrame(table | target.own_columns(times))


def _terms(target: Target, prob: float) -> list[str]:
    """The sentences that say what the target is, and what the table counts."""
    terms = [f"The target is {target.words}{target.confidence_in_words}."]
    if not target.gives_advice:
        terms = []
    elif not target.options.names_a_target:
        terms.append("That is a placeholder: set the team's own target, lifetime or costs.")
    in_brackets = f"Each count is the middle estimate, and has a {prob * 100:g}% chance of lying in its brackets."
    if target.reference.flow:
        return [*terms, CANNOT_TELL, in_brackets]
    if target.reference.severity:
        which = f"the {counted_noun(target.reference, 'ones')}"
    else:
        which = "those"
    if np.isinf(target.table_lifetime):
        when = "at any time after release; a lifetime would give firmer figures"
    else:
        when = f"in {target.use_in_words(target.table_lifetime)}"
    return [*terms, f"Faults that escape are {which} that would show {when}. {in_brackets}"]


def _has_second_wave(target: Target) -> bool:
    return not target.reference.flow and SecondWave() in target.reference.posterior.components


def _second_wave_terms(target: Target, table: pd.DataFrame) -> list[str]:
    """The sentences that say whether the figures allow for a second wave."""
    posterior = target.reference.posterior
    if _has_second_wave(target):
        chance = wave_chance_in_words(posterior.shared)
        terms = [f"These figures allow for a second wave of faults, with a chance of {chance}."]
        if target.most_escapes is not None and table["chance"].min() < table["chance"].iloc[0] - 0.01:
            terms.append("A wave takes time to build up, so a later release can look worse than one now.")
        return terms
    # What was learned from earlier releases has seen their second waves.
    is_learned = target.reference.field or posterior.specifications[0].origin.words
    if is_learned or posterior.uses_detections:
        return []
    return [
        "These figures leave out a second wave of faults. Real test phases often pick up again after a lull: "
        f"{option(SecondWave.name, True)} allows for that."
    ]
