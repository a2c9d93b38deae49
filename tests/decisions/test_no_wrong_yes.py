"""Each way in which the advice could be to ship for a wrong reason, and seeded searches for further ones."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from tests.helpers import assert_mean, export, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def test_use_after_release_never_depends_on_the_test_plan(ensemble, command):
    assert ensemble.reliability(4, effort=0).equals(ensemble.reliability(4))
    plan = {"at": 21, "effort": [4, 4, 0]}
    assert_mean(ensemble.reliability(4, **plan) - (ensemble.residual_faults(lifetime=4, **plan) == 0), 0)
    assert ensemble.reliability(4, **plan).mean() < 0.05
    flags = ["--reliability", 0.9, "--mission", 4, "--plan-effort", 0, "--gate"]
    assert "over 99%" not in command("analyze", "ohba", *flags, status=3)


def test_use_after_release_does_not_die_away_with_a_fitted_effort_curve(ohba):
    known = pinned(m=450, r=0.03, N=55, A=13, alpha=0.23)
    result = fit(ohba, "effort-constant", priors=known, effort_curve="logistic")
    left = 450 * np.exp(-0.03 * 55 * (1 / (1 + 13 * np.exp(-0.23 * 19)) - 1 / 14))
    assert_mean(result.residual_faults(lifetime=26), left * -np.expm1(-0.03 * 2.26 * 26))
    assert_mean(result.residual_faults(22, lifetime=26, effort=9), left * np.exp(-0.81) * -np.expm1(-0.03 * 2.26 * 26))


MODULES = {
    name: srgm.simulate("goel-okumoto", {"m": 150, "a": 0.1}, 20 + seed, seed=seed)
    for seed, name in enumerate(["core", "web", "api", "db"])
}


def with_open(**counts):
    """An export in which only these bugs are open."""
    frame = export().query("Created < '2025-05-01'").assign(Resolved=lambda bugs: bugs["Created"])
    names = [name.replace("unrated", "") for name, count in counts.items() for _ in range(count)]
    return pd.concat([frame, pd.DataFrame({"Type": "Bug", "Priority": names, "Created": pd.Timestamp("2025-02-03")})])


def test_a_yes_names_the_worse_and_the_unrated_bugs_that_are_open(command, tmp_path):
    with_open(Blocker=5, Minor=2, unrated=3).to_csv(path := tmp_path / "bugs.csv", index=False)
    flags = ["analyze", path, "--model", "goel-okumoto", "--open-faults", 0, "--gate", "--json", "--severity"]
    assert "Still open: 5 Blocker bugs, 3 unrated bugs." in command(*flags, "Critical")["decision"]["reason"]
    assert "5 Blocker or Critical bugs open now" in command(*flags, "critical+", status=3)["decision"]["reason"]


@pytest.fixture(scope="module")
def turned():
    """The last six of 900 bugs are the only Critical ones."""
    frame = export(960).query("Created < '2025-08-04'").iloc[:894].assign(Priority=["Major", "Minor"] * 447)
    late = pd.DataFrame(
        {"Type": "Bug", "Priority": "Critical", "Created": pd.date_range("2025-08-05", periods=6, freq="6D")}
    )
    return fit(srgm.read(pd.concat([frame, late]).drop(columns="Resolved")))


def test_a_class_that_has_only_just_begun_does_not_ship(turned):
    decision = turned.decide(residual=2, lifetime=8, severity="Critical")
    assert not decision.ship and decision.reason.startswith("Critical faults are not yet coming more slowly")
    assert decision.table["chance"][0] < 0.6
    assert turned.forecast(45, severity="Critical").mean() > 0.5 * turned.forecast(45).mean()
    assert "rising" in repr(turned.summary()) and not turned.decide(residual=8, lifetime=8).ship


def test_stating_the_plan_that_was_assumed_does_not_ship(ensemble):
    costs = srgm.Costs(testing=110, fix_in_test=1, fix_in_field=20, lifetime=26)
    assert not any(ensemble.decide(costs, effort=effort).ship for effort in (None, [2.26], [2.25], [0]))


def test_a_fit_that_failed_its_checks_does_not_ship(hourly):
    assert fit(hourly, "goel-okumoto").decide(residual=200).ship
    assert "the fit failed its checks" in fit(hourly, "goel-okumoto", draws=20).decide(residual=200).reason


def assert_never_back_to_yes(decisions):
    """Each is asked for more than the one before it."""
    ships = [decision.ship for decision in decisions]
    assert ships == sorted(ships, reverse=True), [decision.reason for decision in decisions]
    return ships


def drifting_export(rng):
    frame = export(int(rng.choice([60, 400])), seed=int(rng.integers(100)))
    if rng.random() < 0.5:
        frame.loc[frame.index[frame["Created"] < "2025-09-01"][-int(rng.integers(2, 9)) :], "Priority"] = "Blocker"
    return frame


@pytest.mark.parametrize("seed", range(6))
def test_asking_for_more_never_turns_a_no_into_a_yes(seed):
    rng = np.random.default_rng(seed)
    data = srgm.read(drifting_export(rng).drop(columns="Resolved"), end="2025-08-31")
    result = fit(data, *[(), ("weibull", "drift"), ("hgdm-constant",)][seed % 3], draws=400)
    most = int(srgm.interval(result.residual_faults(lifetime=8), 0.8).upper)
    usual = {"residual": most, "lifetime": 8}
    ships = assert_never_back_to_yes([result.decide(**usual | {"lifetime": x}) for x in (0.05, 2, 8, 40, np.inf)])
    ships += assert_never_back_to_yes([result.decide(**usual | {"residual": x}) for x in (99, most + 1, most, 0)])
    assert_never_back_to_yes([result.decide(**usual, confidence=x) for x in (0.5, 0.9, 0.99)])
    assert_never_back_to_yes([result.decide(**usual, field_use=x) for x in (0.2, 1, 3)])
    assert_never_back_to_yes([result.decide(reliability=0.7, mission=x) for x in (0.05, 0.5, 3)])
    assert_never_back_to_yes([result.decide(srgm.Costs(3, 1, x)) for x in (1.5, 5, 50)])
    assert True in ships and False in ships
    order, target = rng.permutation(data.bugs.classes).tolist(), usual | {"residual": most // 3}
    assert_never_back_to_yes([result.decide(**target, severity=order[:k] or None) for k in (1, 2, 3, 0)])


@pytest.mark.parametrize("seed", range(4))
def test_more_faults_of_late_never_turn_a_no_into_a_yes(seed):
    counts = srgm.simulate("goel-okumoto", {"m": 120, "a": 0.2}, 20, seed=seed).counts
    fits = [fit(srgm.FaultCounts(counts + extra * (np.arange(20) >= 17))) for extra in (0, 2, 6, 20)]
    for most in (6, 20, 60):
        assert_never_back_to_yes([one.decide(residual=most, lifetime=10) for one in fits])
    assert_never_back_to_yes([one.decide(srgm.Costs(2, 0, 1)) for one in fits])


def test_another_module_never_turns_a_no_into_a_yes():
    groups = [names for size in (2, 3) for names in combinations(["core", "web", "api"], size)]
    pooled = {names: srgm.fit_releases({name: MODULES[name] for name in names}, seed=1) for names in groups}
    for most in (20, 50, 70, 150):
        whole = pooled[groups[-1]].decide(residual=most, lifetime=10)
        for names in groups[:-1]:
            assert_never_back_to_yes([pooled[names].decide(residual=most, lifetime=10), whole])
