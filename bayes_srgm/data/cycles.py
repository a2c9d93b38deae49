"""Projects that never stop: cutting their bugs into cycles at their releases, and telling them from a test phase."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bayes_srgm.data.calendar import PERIOD_DAYS, Calendar
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.silence import doubts_of
from bayes_srgm.wording import listing, plural

QUARTER = 13
"""The weeks that are forecast where no length of a cycle is known."""
CYCLES_COMPARED = 6
_MOST_CYCLES = 40
_MOST_WEEKS_LEARNED = 26
_LEAST_FAULTS = 5
_YEAR = 52


def _week(data: Data) -> float:
    """The length of a week, in the unit of some dated data."""
    assert data.about.calendar is not None
    return 7 / PERIOD_DAYS[data.about.calendar.period]


def _part(whole: FaultCounts, start: float, end: float) -> FaultCounts:
    """The bugs from the start of one day until a later time, on an axis of their own."""
    calendar = whole.about.calendar
    assert calendar is not None
    day = _week(whole) / 7
    first = round(start / day)
    daily = whole.about.daily[first : math.ceil(end / day - 1e-9)]
    length = end - start
    counts = np.add.reduceat(daily, np.arange(0, len(daily), round(1 / day)))
    about = replace(
        whole.about,
        understood="",
        calendar=Calendar(calendar.moment(start), calendar.period),
        idle=tuple((max(one - start, 0), other - start) for one, other in whole.about.idle if other > start),
        daily=daily,
        days_before=whole.about.daily[max(first - 7 * QUARTER, 0) : first],
        cycle_ends=(),
    )
    bugs = whole.bugs and whole.bugs.until(end).since(start)
    return FaultCounts(counts, np.append(np.arange(1, counts.size), length), about=about, bugs=bugs)


def _ends(whole: FaultCounts) -> list[tuple[str, float]]:
    """The releases that end a cycle, less any latest ones since which there is too little to go on."""
    ends = list(whole.about.cycle_ends)
    while ends:
        since = ends[-1][1]
        if whole.end - since > _week(whole) + 1e-9 and whole.total - whole.found_by(since) >= _LEAST_FAULTS:
            break
        ends.pop()
    return ends


def _usual_length(whole: FaultCounts, ends: list[tuple[str, float]]) -> float:
    """The middle length of the latest cycles, in whole weeks; 13 weeks if none has ended."""
    lengths = np.diff([time for _, time in ends])[-CYCLES_COMPARED:] / _week(whole)
    weeks = max(round(np.median(lengths)), 1) if lengths.size else QUARTER
    return weeks * _week(whole)


def coming_cycle(whole: FaultCounts) -> FaultCounts:
    """The data of the coming release, which is the cycle so far. Its `about.understood` says how that was cut."""
    ends = _ends(whole)
    name, start = ends[-1] if ends else ("", 0.0)
    cycle = _part(whole, start, whole.end)
    usual = _usual_length(whole, ends)
    since = f"since {name}" if ends else "since the first bug"
    notes = [f"counted the cycle so far, {since}, out of {plural(whole.total, 'fault')} in all"]
    too_recent = [later for later, _ in whole.about.cycle_ends[len(ends) :]]
    if too_recent:
        notes.append(f"did not start a new cycle at {listing(too_recent, 5)}, since too little has come after that")
    if len(ends) > 1:
        notes.append(f"a usual cycle lasts {whole.span_in_words(usual)}")
    # A silence may have begun before this cycle did.
    warnings = tuple(dict.fromkeys([*whole.about.warnings, *doubts_of(whole)]))
    understood = "\n- ".join([f"{cycle.describe()}.", *whole.about.understood.split("\n- ")[1:], *notes])
    cycle.about = replace(cycle.about, understood=understood, usual_cycle=usual, warnings=warnings)
    return cycle


def earlier_cycles(whole: FaultCounts) -> dict[str, FaultCounts]:
    """For each release that has one after it: the cycle before it, and then the bugs until that next release.

    What follows a release stops at the next one, so each bug is among the escapes of one release at most.
    """
    ends = _ends(whole)
    times = [0.0, *(time for _, time in ends)]
    usual = _usual_length(whole, ends)
    without_bugs = FaultCounts(whole.counts, whole.time, about=whole.about)
    cycles = {}
    for number in range(len(ends) - 1)[-_MOST_CYCLES:]:
        before, released, after = times[number : number + 3]
        # A short cycle reaches further back, so that no release is left out for a quiet spell before it.
        start = max(min(before, released - QUARTER * _week(whole)), 0)
        part = _part(without_bugs, start, min(after, released + _MOST_WEEKS_LEARNED * _week(whole)))
        part.about = replace(part.about, name=ends[number][0], released=released - start, usual_cycle=usual)
        cycles[ends[number][0]] = part
    return cycles


def _weekly(data: FaultCounts) -> np.ndarray:
    """The faults of each whole week that was not idle, counted back from the end; the latest comes last."""
    edges = np.arange(data.end, -1e-9, -_week(data))[::-1].clip(0)
    was_busy = np.diff(tested_by(data.idle, edges)) > _week(data) / 2
    return np.diff(data.found_by(edges))[was_busy]


def never_stops(data: Data) -> bool:
    """Whether an export spans two years or more, and its last half-year has a tenth of its busiest year's rate."""
    if not isinstance(data, FaultCounts) or not data.about.columns or data.about.calendar is None:
        return False
    weekly = _weekly(data)
    if weekly.size < 2 * _YEAR:
        return False
    busiest = np.convolve(weekly, np.ones(_YEAR) / _YEAR, "valid").max()
    last = weekly[-_YEAR // 2 :]
    return bool(last.sum() >= _LEAST_FAULTS and last.mean() >= busiest / 10)


class Trend(NamedTuple):
    """The bugs of the last stretch beside those of the one before it."""

    direction: str
    """It is "rising", "falling" or "steady"."""
    weeks: int
    latest: int
    before: int


def trend_of_flow(data: Data) -> Trend | None:
    """The last 26 weeks against the 26 before, or shorter halves, by a t test at 10%. None with under 8 weeks."""
    if not isinstance(data, FaultCounts) or data.about.calendar is None:
        return None
    days_before = np.array(data.about.days_before)
    earlier = days_before[days_before.size % 7 :].reshape(-1, 7).sum(axis=1)
    weekly = np.append(earlier, _weekly(data))
    weeks = min(weekly.size // 2, _YEAR // 2)
    if weeks < 4:
        return None
    latest = weekly[-weeks:]
    before = weekly[-2 * weeks : -weeks]
    # Counts scatter at least as Poisson's do, whatever these few weeks show.
    variance = max((latest.var(ddof=1) + before.var(ddof=1)) / 2, weekly[-2 * weeks :].mean())
    change = latest.mean() - before.mean()
    direction = "steady"
    if abs(change) > stdtrit(2 * weeks - 2, 0.95) * math.sqrt(2 * variance / weeks):
        direction = "rising" if change > 0 else "falling"
    return Trend(direction, weeks, round(latest.sum()), round(before.sum()))
