"""What escapes after release, in a fit that has a field model, or a field use that is uncertain."""

import pickle
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.components.field_priors import EarlierRelease, Further
from tests.helpers import assert_mean, export, fit, pinned

STEADY = srgm.FaultCounts([5] * 20)


@pytest.fixture(scope="module")
def with_field():
    return fit(srgm.read(export(), end="2025-05-25"), field=srgm.learn_field())


def fixed_field(**changes):
    values = {
        "field_level": 0.8,
        "release_factor": 1.0,
        "field_time": 20.0,
        "field_shape": 1.0,
        "field_steadiness": 10.0,
    }
    return pinned(**values | changes) | {"within_reach": srgm.Prior("LogitNormal", mu=np.log(1 / 3), sigma=1e-5)}


def test_both_kinds_of_fault_have_their_closed_form():
    priors = fixed_field() | pinned(m=160, a=0.05)
    result = fit(STEADY, "goel-okumoto", priors=priors, draws=5000)
    left = 160 * np.exp(-0.05 * 20)
    shipped = srgm.learn_field().priors
    for weeks in (4, 26, 104):
        come = -np.expm1(-weeks / 20)
        use = 26 * 0.8 * come / -np.expm1(-26 / 20)
        reached, unreached = left * -np.expm1(-0.05 * use / 4), 0.75 * use * 66 / 13
        escapes = result.residual_faults(lifetime=weeks).to_numpy().ravel()
        assert_mean(escapes, reached + unreached)
        # Only the faults out of reach come in spells.
        assert escapes.var() == pytest.approx(reached + unreached + unreached**2 / (10 * come), rel=0.08)
        # Long after, the recent count is the one that is always added. The level follows it by the effect of size.
        effect = shipped["size_effect"].parameters
        size = np.log(66 / 20)
        variance = shipped["level"].parameters["sigma"] ** 2 + (effect["sigma"] * size) ** 2
        surprise = np.log(0.8) - shipped["level"].parameters["mu"] - effect["mu"] * size
        mean = effect["mu"] + effect["sigma"] ** 2 * size / variance * surprise
        spread = effect["sigma"] ** 2 - (effect["sigma"] ** 2 * size) ** 2 / variance
        change = np.exp(-np.log(66) * mean + np.log(66) ** 2 * spread / 2) / 66
        assert_mean(result.residual_faults(1000, lifetime=weeks).to_numpy().ravel(), unreached * change)
    assert_mean(result.residual_faults().to_numpy().ravel(), left + 0.75 * 26 * 0.8 / -np.expm1(-1.3) * 66 / 13)


@pytest.mark.filterwarnings("ignore:The share that is")
def test_the_invariants_hold(with_field):
    end = with_field.data.end
    for at in (None, end + 5):
        short, long, left = (with_field.residual_faults(at, lifetime=x) for x in (4, 52, None))
        assert (short <= long).all() and (long <= left).all() and (short < long).any()
        parts = sum(with_field.residual_faults(at, lifetime=4, severity=name) for name in with_field.data.bugs.classes)
        assert (parts == short).all()
    assert (with_field.total_faults() == with_field.data.total + with_field.residual_faults()).all()
    assert (with_field.residual_faults(lifetime=26, field_use=1) == with_field.residual_faults(lifetime=26)).all()
    table = with_field.decide(residual=60, lifetime=26).table
    assert table["chance"].tolist() == [with_field.probability_at_most(60, t, lifetime=26) for t in table["time"]]
    assert_mean(with_field.reliability(0.05) - (with_field.residual_faults(lifetime=0.05) == 0), 0)


def test_it_leaves_the_testing_as_it_was_and_can_be_switched(with_field):
    plain, later = fit(with_field.data), with_field.data.end + 8
    assert (plain.forecast(later) == with_field.forecast(later)).all()
    assert (plain.residual_faults() == with_field.residual_faults(field=False)).all()
    assert (plain.residual_faults(lifetime=26, field=True) == with_field.residual_faults(lifetime=26)).all()
    assert (with_field.residual_faults() >= plain.residual_faults()).all()
    assert {"field_level", "within_reach"} <= set(with_field.model.named_vars) & set(with_field.idata["posterior"])


def test_a_saved_fit_carries_it(with_field, tmp_path):
    with_field.save(tmp_path / "fit.nc")
    for copy in (srgm.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(with_field))):
        assert (copy.residual_faults(lifetime=26) == with_field.residual_faults(lifetime=26)).all()
        assert copy.warnings == with_field.warnings and "other" not in copy.summary().to_dict()["priors_from"]
        assert "The priors are the defaults." in copy.summary().assumptions


def test_days_and_weeks_agree():
    days = srgm.FaultCounts([1] * 140, about=replace(STEADY.about, unit="day"))
    weeks = srgm.FaultCounts([7] * 20)
    by_day, by_week = (
        fit(data, "goel-okumoto", priors=fixed_field() | pinned(m=300, a=0.03 / unit)).residual_faults(
            lifetime=26 * unit
        )
        for data, unit in ((days, 7), (weeks, 1))
    )
    assert stats.ks_2samp(np.ravel(by_day), np.ravel(by_week)).pvalue > 0.001


def test_no_growth_is_no_veto_and_a_target_out_of_reach_is_named():
    result = fit(STEADY, field=True)
    easy = int(result.residual_faults(lifetime=26).quantile(0.92))
    assert result.decide(residual=easy, lifetime=26).ship
    assert "as is usual on a ship day" in " ".join(result.warnings)
    hard = result.decide(residual=0, lifetime=26)
    assert not hard.ship and "More of the same testing will not meet the target" in hard.next_step
    assert "26 weeks in the field" in repr(fit(srgm.load_dataset("ohba"), field=True).decide())
    assert result.decide(srgm.Costs(testing=50, fix_in_test=1, fix_in_field=20, lifetime=26)).ship


def test_with_no_target_it_is_set_beside_the_earlier_releases():
    def field_after(*escapes):
        rows = [
            EarlierRelease(f"{n + 1}.0", 99, 100, 66, Further(20, 1, 0.1), 52, (x,) * 8) for n, x in enumerate(escapes)
        ]
        return replace(srgm.learn_field(), earlier=tuple(rows))

    plain = fit(STEADY)
    for escapes, ships in (((10, 20, 900), False), ((10, 400, 900), True)):
        result = plain.switched(field=field_after(*escapes))
        decision = result.decide()
        assert (decision.ship, decision.most, decision.is_placeholder) == (ships, escapes[1], True)
        assert decision.chance_worse == pytest.approx(float((result.residual_faults(lifetime=26) > escapes[1]).mean()))
        assert "in worse shape" in decision.reason


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: fit(STEADY, field=True).residual_faults(lifetime=26, field_use=0.1), "has learned how hard"),
        (lambda: fit(srgm.load_dataset("musa-sys1"), field=True), "goes by the calendar"),
        (lambda: fit(STEADY.with_release(10), field=True), "before_release"),
        (lambda: fit(STEADY, field=3), "learn_field"),
        (lambda: fit(STEADY, field="nowhere.json"), "Cannot read the field model"),
        (lambda: srgm.estimate(STEADY, "goel-okumoto", field=True), "no place in a point estimate"),
        (lambda: fit(STEADY).decide(lifetime=5, field_use=srgm.Prior("Normal", mu=1, sigma=1)), "above 0"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(srgm.DataError, match=cause):
        ask()


def test_an_uncertain_field_use_is_a_mixture_of_certain_ones():
    result = fit(STEADY, "goel-okumoto", priors=pinned(m=160, a=0.05), draws=5000)
    prior, uses = srgm.Prior("Uniform", lower=0.1, upper=2), np.linspace(0.1, 2, 2001)
    means = 160 * np.exp(-1) * -np.expm1(-0.05 * 10 * uses)
    escapes = result.residual_faults(lifetime=10, field_use=prior)
    assert_mean(escapes.to_numpy().ravel(), means.mean())
    assert float(escapes.var()) == pytest.approx(means.mean() + means.var(), rel=0.06)
    assert (escapes <= result.residual_faults(lifetime=20, field_use=prior)).all()
    decision = result.decide(residual=30, lifetime=10, field_use=prior)
    assert decision.table["chance"][0] == float((escapes <= 30).mean()) and "probably 0.2 to 1.9" in decision.terms[0]
    costs = srgm.Costs(testing=5, fix_in_test=1, fix_in_field=5)
    assert result.summary(costs=costs, lifetime=10, field_use=prior).decision.table["escapes"][0] == escapes.median()


def test_the_table_stops_at_twice_the_time_tested(ensemble):
    far, asked = (ensemble.decide(residual=2, lifetime=26, horizon=horizon) for horizon in (None, 500))
    assert far.table["time"].max() == 38 < far.release_time.best and "not in sight" in far.next_step
    assert asked.table["time"].max() >= asked.release_time.best


def test_the_built_model_has_the_fields_priors():
    model = srgm.build(STEADY, "goel-okumoto", field=True)
    prior = fit(STEADY, "goel-okumoto", field=True).specifications[0].priors["field_level"].parameters
    draws = np.log(pm.draw(model["field_level"], 300, random_seed=1, mode="FAST_COMPILE"))
    assert stats.kstest(draws, stats.norm(prior["mu"], prior["sigma"]).cdf).pvalue > 0.001
