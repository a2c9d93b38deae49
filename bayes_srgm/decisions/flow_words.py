"""What a decision says of a project that never stops, in place of a date by which its bugs will have died down."""

from typing import NamedTuple

import numpy as np

from bayes_srgm.components.recent_faults import weeks_a_unit
from bayes_srgm.data.cycles import trend_of_flow
from bayes_srgm.decisions.target import counted_noun
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.wording import option, plural, ranged

CANNOT_TELL = (
    "These bugs are not told apart by version, so this data cannot tell a fault that escaped from a release from a bug "
    "in newer code. The figures count both."
)


class FlowInWords(NamedTuple):
    """What can be said of a flow with no target, and how to get more."""

    facts: list[str]
    advice: str


def flow_in_words(forecaster: Forecaster, length: float, prob: float) -> FlowInWords:
    """The bugs that are expected in the next `length` of time, those that are open, and the trend."""
    data = forecaster.data
    noun = counted_noun(forecaster, "bug")
    coming = interval(forecaster.escapes(forecaster.now, length), prob)
    facts = [f"The next {data.span_in_words(length)} should bring {ranged(*coming)} new {noun}s."]
    bugs = data.bugs and data.bugs.with_earlier()
    if bugs and bugs.resolved is not None:
        open_now = int((np.isinf(bugs.resolved) & bugs.among(forecaster.severity)).sum())
        facts.append(f"The tracker has {plural(open_now, noun)} open now.")
    trend = trend_of_flow(data)
    if trend:
        course = "shows no clear rise or fall" if trend.direction == "steady" else f"is {trend.direction}"
        facts.append(
            f"The flow of all bugs {course}: {trend.latest:,} came in the last {trend.weeks} weeks, and "
            f"{trend.before:,} in the {trend.weeks} before."
        )
    if data.about.usual_cycle is not None:
        return FlowInWords(facts, "Bugs come as long as the project goes on, so waiting alone will not change this.")
    years = data.end * weeks_a_unit(data) / 52.18
    advice = (
        f"This export spans {years:.2g} years and has not died down, so it is no test phase. To judge a release, give "
        f"the dates of the earlier ones with {option('released')}, which takes a file or a git repository; and if "
        f"bugs name their version, give {option('release')} too. If one test phase began on a known day, give that "
        f"with {option('start')}."
    )
    return FlowInWords(facts, advice)
