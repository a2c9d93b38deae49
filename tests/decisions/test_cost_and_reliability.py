"""The least cost subject to a reliability target, against Goel and Okumoto's closed forms."""

import numpy as np
import pytest

import bayes_srgm as srgm
from tests.helpers import fit, pinned

M, A, END = 200, 0.1, 25


@pytest.fixture(scope="module")
def known(hourly):
    return fit(hourly, "goel-okumoto", priors=pinned(m=M, a=A))


def costs_cheapest_at(time):
    return srgm.Costs(testing=9 * M * A * np.exp(-A * time), fix_in_test=1, fix_in_field=10)


def reliability_at(time):
    return float(np.exp(-M * np.exp(-A * time) * -np.expm1(-A)))


@pytest.mark.parametrize(("cheapest", "reliable"), [(40, 55), (55, 40), (10, 31), (40, 24), (10, 24)])
def test_the_time_is_the_later_of_the_two_optima(known, cheapest, reliable):
    release = known.release_time(costs_cheapest_at(cheapest), reliability=reliability_at(reliable), mission=1)
    expected = max(cheapest, reliable, END)
    assert release.best == pytest.approx(expected, abs=0.05)
    assert tuple(release.interval()) == pytest.approx([expected] * 3, abs=0.05)
    assert "least total cost, subject to a reliability of" in release.target
    assert ("not met sooner" in release.rule) == (reliable == expected)


@pytest.mark.parametrize(
    ("cheapest", "reliable", "ship", "reason"),
    [
        (10, 24, True, "would cost more"),
        (10, 31, False, "chance of no failure"),
        (40, 24, False, "More testing costs less"),
    ],
)
def test_a_yes_needs_both(known, cheapest, reliable, ship, reason):
    decision = known.decide(costs_cheapest_at(cheapest), reliability=reliability_at(reliable), mission=1)
    assert decision.ship == ship and reason in decision.reason
    assert decision.table["reliability"][0] == pytest.approx(reliability_at(END), rel=1e-3)
    assert {"Reliability", "Expected cost", "Chance of meeting the target"} <= set(decision.shown())


def test_a_confidence_is_of_the_reliability_and_a_target_out_of_reach_stays_so(hourly):
    fitted, costs = fit(hourly, "goel-okumoto"), costs_cheapest_at(10)
    alone = fitted.release_time(reliability=0.9, confidence=0.95)
    assert fitted.release_time(costs, reliability=0.9, confidence=0.95).best == alone.best
    assert fitted.release_time(costs, reliability=0.999, horizon=30).best == np.inf
    with pytest.raises(srgm.DataError, match="one release target"):
        fitted.release_time(costs, residual=3)


def test_from_the_command_with_a_report(command, tmp_path):
    costs = ["--cost-testing", 50, "--cost-fix", 1, "--cost-field", 5]
    quick = ["analyze", "musa-sys1-hourly", "--model", "goel-okumoto", *costs]
    assert command(*quick, "--json")["decision"]["ship"]
    decision = command(*quick, "--reliability", 0.9, "--report", tmp_path / "r.html", "--json")["decision"]
    assert not decision["ship"] and "subject to a reliability of 90%" in (tmp_path / "r.html").read_text("utf-8")
