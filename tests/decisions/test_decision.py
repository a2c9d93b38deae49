"""Escapes within a lifetime, the decision and its replay."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, pinned

M, A = 200, 0.1
QUIET = {"seed": 1, "workers": 1, "progress": False}


def escaping(at, lifetime):
    return M * np.exp(-A * at) * -np.expm1(-A * lifetime)


@pytest.fixture(scope="module")
def known(hourly):
    return fit(hourly, "goel-okumoto", priors=pinned(m=M, a=A))


@pytest.mark.parametrize(("at", "lifetime"), [(25, 10), (27.6, 3.1), (25.3, 0.5), (40, 500)])
def test_escapes_are_poisson_in_centre_and_spread(known, at, lifetime):
    draws = known.residual_faults(at, lifetime=lifetime)
    assert_mean(draws, escaping(at, lifetime))
    assert_mean((draws - escaping(at, lifetime)) ** 2, escaping(at, lifetime))


def test_escapes_are_part_of_the_same_future(ensemble):
    assert (ensemble.residual_faults(30, lifetime=26) == ensemble.forecast(56) - ensemble.forecast(30)).all()
    assert (ensemble.residual_faults(lifetime=np.inf) == ensemble.residual_faults()).all()
    assert (ensemble.residual_faults(lifetime=40, field_use=0.25) == ensemble.residual_faults(lifetime=10)).all()


def test_field_use_goes_on_when_planned_testing_stops(ohba):
    result = fit(ohba, "effort-constant", "overdispersed", pinned(m=450, r=0.03, dispersion=0.5))
    left = 450 * np.exp(-0.03 * (47.65 + 8))
    expected = left * -np.expm1(-0.03 * 10 * ohba.effort[-4:].mean())
    assert_mean(result.residual_faults(25, lifetime=10, effort=[8, 0]), expected)


def test_a_model_with_no_total_has_escapes_and_a_decision(hourly):
    result = fit(hourly, "musa-okumoto", priors=pinned(lambda0=30, theta=0.02))
    assert_mean(result.residual_faults(lifetime=10), np.log(22 / 16) / 0.02)
    assert np.isfinite(result.decide().table.to_numpy(float)).all()


def test_a_lifetime_target_has_its_closed_form(known):
    release = known.release_time(residual=3, lifetime=10)
    assert stats.poisson.cdf(3, escaping(release.best, 10)) == pytest.approx(0.9, abs=0.03)
    assert known.probability_at_most(3, release.best, lifetime=10) >= 0.9
    assert release.probability_now == known.probability_at_most(3, lifetime=10)


def test_the_table_has_its_closed_forms(known):
    decision = known.decide(residual=3, lifetime=10)
    assert decision.release_time.best == known.release_time(residual=3, lifetime=10).best
    assert (decision.ship, decision.look_again, decision.table["time"][0]) == (False, 28, 25)
    for row in decision.table.itertuples():
        law = stats.poisson(escaping(row.time, 10))
        assert row.chance == pytest.approx(law.cdf(3), abs=0.03)
        assert [row.escapes_lower, row.escapes, row.escapes_upper] == pytest.approx(law.ppf([0.05, 0.5, 0.95]), abs=1)
        assert row.caught == pytest.approx(escaping(25, row.time - 25), abs=1)
    costs = known.decide(srgm.Costs(1, 2, 9), lifetime=10).table
    found = 136 + escaping(25, costs["time"] - 25)
    np.testing.assert_allclose(
        costs["expected_cost"], costs["time"] + 2 * found + 9 * escaping(costs["time"], 10), rtol=1e-3
    )


def test_the_placeholder_says_what_it_is(ensemble):
    decision = ensemble.decide()
    assert decision.release_time.best == ensemble.release_time(residual=32, lifetime=19).best
    words = " ".join(repr(decision).split())
    for phrase in (
        "Do not ship yet.",
        "Look again at week 21",
        "not in sight",
        "placeholder",
        "19 weeks of use as hard as testing",
    ):
        assert phrase in words
    assert "placeholder" not in repr(ensemble.decide(residual=32, lifetime=19))


def test_a_quiet_project_ships():
    decision = fit(srgm.FaultCounts([40, 22, 11, 6, 3, 1, 1, 0, 0, 0, 0, 0])).decide()
    assert (decision.ship, decision.look_again, decision.verdict) == (True, None, "Ship now.")


def test_priors_alone_never_ship():
    flat = srgm.FaultCounts([5, 6, 5, 4, 6, 5, 5, 6])
    hopeful = fit(flat, "goel-okumoto", priors=pinned(m=42, a=0.6))
    for target in ({}, {"residual": 3}, {"reliability": 0.7}, {"costs": srgm.Costs(100, 1, 2)}):
        decision = hopeful.decide(**target)
        assert (decision.release_time.best, decision.ship) == (8, False)
        assert "not yet coming more slowly" in decision.reason
    assert hopeful.decide(residual=100, lifetime=2).ship  # that holds at the present rate, with no model


def test_a_cost_decision_waits_for_the_recent_rate(known, hourly):
    recent, modelled = hourly.counts[15:].mean(), A * M * np.exp(-A * 25)
    assert modelled < 1.8 < recent
    assert "still pays for itself" in known.decide(srgm.Costs(1.8, 0, 1)).reason
    assert [known.decide(srgm.Costs(price, 0, 1)).ship for price in (1, 1.8, recent + 0.1)] == [False, False, True]


def test_dated_data_is_decided_in_dates(hourly):
    frame = pd.DataFrame({"date": pd.date_range("2025-01-06", periods=25, freq="7D"), "bugs": hourly.counts})
    decision = fit(srgm.read(frame), "goel-okumoto").decide(residual=1, lifetime=26)
    assert decision.table["date"][:2].tolist() == ["2025-06-29", "2025-07-20"]
    assert "Look again on 2025-07-20" in decision.next_step


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ({"lifetime": -1}, "0 or above"),
        ({"residual": 3, "field_use": 0.5}, "needs a finite lifetime"),
        ({"costs": srgm.Costs(1, 1, 9, 10), "lifetime": 20}, "keep one"),
        ({"residaul": 3}, "Did you mean 'residual'"),
    ],
)
def test_bad_targets_are_refused(known, target, cause):
    with pytest.raises(srgm.DataError, match=cause):
        known.decide(**target)


def test_a_replay_repeats_each_looks_own_decision_and_sees_nothing_later(hourly):
    costs, options = srgm.Costs(5, 0, 1), {"model": "goel-okumoto", "looks": [10, 15, 20], **QUIET}
    result = srgm.replay(hourly, costs, **options)
    assert result.table["ship"].tolist() == [
        fit(hourly.until(t), "goel-okumoto").decide(costs).ship for t in (10, 15, 20, 25)
    ]
    assert result.table["came"].tolist() == [hourly.counts[t:].sum() for t in (10, 15, 20, 25)]
    cost = {t: 5 * t + hourly.counts[t:].sum() for t in (10, 15, 20, 25)}
    assert result.regret == cost[result.stopped] - min(cost.values())
    other = srgm.replay(srgm.FaultCounts([*hourly.counts[:20], *[90] * 30]), costs, **options)
    said = ["ship", "chance", "best", "escapes", "escapes_upper"]
    pd.testing.assert_frame_equal(other.table[said][:3], result.table[said][:3])


def test_a_look_that_cannot_be_fitted_gives_no_advice():
    result = srgm.replay(srgm.FaultCounts([0, 0, 6, 4, 2, 1]), model="goel-okumoto", looks=[2, 4], **QUIET)
    assert "1 look gave no advice" in repr(result)


@pytest.mark.parametrize("wave", [True, False])
def test_the_date_named_meets_the_target_in_the_table(ensemble, wave):
    for residual in (20, 26, 32, 38):
        decision = ensemble.decide(residual=residual, lifetime=19, second_wave=wave, horizon=150)
        named = decision.table.set_index("time")["chance"][np.ceil(decision.release_time.best)]
        assert 0.9 <= named < 0.92
