"""What each argument of a release target does to it."""

import warnings

import numpy as np
import pytest

import bayes_srgm as srgm
from bayes_srgm.decisions.options import DecisionKeywords
from tests.helpers import export, fit, pinned


def test_confidence_reaches_a_reliability_target(logistic):
    sure = logistic.release_time(reliability=0.8, mission=1, confidence=0.95).best
    assert float((logistic.reliability(1, sure) >= 0.8).mean()) == pytest.approx(0.95, abs=0.005)
    with pytest.warns(srgm.FitWarning, match="no effect on a cost target"):
        logistic.release_time(srgm.Costs(1, 1, 9), confidence=0.5)
    with pytest.warns(srgm.FitWarning, match="A plan changes nothing"):
        logistic.residual_faults(effort=3)


def test_a_huge_target_is_met_now(logistic):
    assert logistic.release_time(residual=10**23).advice == "Release now"


pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def test_a_lifetime_is_the_mission_unless_another_is_given(hourly):
    result = fit(hourly, "goel-okumoto", priors=pinned(m=137, a=0.2))
    assert result.decide(reliability=0.8).ship
    decision = result.decide(reliability=0.8, lifetime=52)
    assert not decision.ship and "no failure in 52 hours" in decision.reason


TARGETS = [{}, {"residual": 9}, {"reliability": 0.6}, {"open_faults": 9}, {"costs": srgm.Costs(9, 1, 9)}]


ARGUMENTS = {
    "residual": 4,
    "reliability": 0.8,
    "open_faults": 4,
    "costs": srgm.Costs(3, 1, 9),
    "mission": 3,
    "confidence": 0.6,
    "lifetime": 5,
    "field_use": 0.3,
    "horizon": 22,
    "effort": 9,
    "new_code": [900, 0],
    "covariates": {"hours": 5},
    "severity": "Major",
    "second_wave": True,
    "field": True,
}


@pytest.fixture(scope="module")
def with_everything():
    tracked, rng = srgm.read(export(), end="2025-05-25"), np.random.default_rng(0)
    effort, code, hours = rng.uniform(2, 3, (3, len(tracked)))
    data = srgm.FaultCounts(
        tracked.counts,
        effort=effort,
        new_code=code,
        covariates={"hours": hours},
        about=tracked.about,
        bugs=tracked.bugs,
    )
    return fit(data, "changing-code", covariates=True, draws=400)


def refusal_of(arguments):
    """The words of the error that these arguments must raise together; None if they must be accepted."""
    kinds = [{"costs", "reliability", "mission"}, {"residual"}, {"open_faults"}]
    if sum(not kind.isdisjoint(arguments) for kind in kinds) > 1:
        return "one release target"
    if "field_use" in arguments and not {"costs", "residual"}.isdisjoint(arguments):
        return "needs a finite lifetime"
    return None


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: next(iter(target), "placeholder"))
def test_every_argument_has_an_effect_on_the_target_or_is_refused_or_warns(with_everything, target):
    assert {*ARGUMENTS, "accept"} == set(DecisionKeywords.__annotations__)  # which bears on doubts, and not on figures
    usual = with_everything.decide(**target).release_time.to_dict()
    figures = [key for key in usual if key not in ("target", "rule", "horizon")]
    for name, value in ARGUMENTS.items():
        arguments = target | {name: value}
        refusal = refusal_of(arguments)
        if refusal:
            with pytest.raises(srgm.DataError, match=refusal):
                with_everything.decide(**arguments)
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            release = with_everything.decide(**arguments).release_time.to_dict()
        words = "field model" if name == "field" else name.replace("_", " ")
        warned = any(f"A {words} has no effect" in str(warning.message) for warning in caught)
        assert warned != any(release[key] != usual[key] for key in figures), name
