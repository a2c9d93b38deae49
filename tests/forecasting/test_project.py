"""Severity, open bugs and changing code."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import bayes_srgm as srgm
from bayes_srgm.model.severity import SharePriors, draw_shares
from benchmarks.sources import dalal_mcintosh
from tests.helpers import assert_mean, export, fit, log_terms, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
CLASSES = ["Blocker", "Critical", "Major", "Minor"]


@pytest.fixture(scope="module")
def tracked():
    return fit(srgm.read(export(), end="2025-05-25"), "goel-okumoto", "overdispersed")


def test_classes_add_up_to_the_whole_draw_for_draw(tracked):
    questions = [
        lambda **kind: tracked.forecast([20.3, 25, 90.5, np.inf], **kind),
        lambda **kind: tracked.residual_faults(**kind),
        lambda **kind: tracked.residual_faults([22.2, 22.3], lifetime=0.4, **kind),
        lambda **kind: tracked.residual_faults(23.5, lifetime=7.2, **kind),
        lambda **kind: tracked.total_faults(**kind),
        lambda **kind: tracked.open_faults([20, 26], **kind),
    ]
    for question in questions:
        assert (sum(question(severity=name) for name in CLASSES) == question()).all()
        assert (
            question(severity=["critical", "Major"]) == question(severity="Critical") + question(severity="Major")
        ).all()


def test_the_count_of_a_class_only_grows_and_does_not_depend_on_the_other_times_asked_for(tracked):
    times = np.linspace(20.05, 24, 40)
    for name in CLASSES:
        together = tracked.forecast(times, severity=name).to_numpy()
        assert (np.diff(together) >= 0).all()
        assert (tracked.forecast(times[17], severity=name).to_numpy() == together[..., 17]).all()


@pytest.mark.slow
def test_the_shares_posterior_is_that_of_their_pymc_model():
    """Draws from the model's own priors, weighted by its own likelihood."""
    created = pd.date_range("2025-01-06", periods=12, freq="3D")
    data = srgm.read(pd.DataFrame({"Type": "Bug", "Priority": ["Minor"] * 9 + ["Major"] * 3, "Created": created}))
    model, rng = srgm.build_severity(data), np.random.default_rng(0)
    counts = model.rvs_to_values[model["counts"]].data
    assert counts.sum(axis=0).tolist() == [3, 9] and counts[-1].tolist() == [2, 0]
    names = ("change", "earlier_share", "share", "coming_share")
    change, earlier, share, coming = pm.draw(
        [model[name] for name in names], 60_000, random_seed=1, mode="FAST_COMPILE"
    )
    chances = np.where(np.arange(len(counts)) < change[:, None], earlier[:, :1], share[:, :1])
    weights = stats.binom.pmf(counts[:, 0], counts.sum(axis=1), chances).prod(axis=1)
    ours = draw_shares(data.bugs, SharePriors.of(data, {}), 20_000, rng)[:, 0]
    for level in (0.1, 0.3, 0.6):
        assert_mean(weights * ((coming[:, 0] < level) - np.mean(ours < level)), 0)


def test_a_class_with_no_fault_yet_keeps_a_chance_of_one(tracked):
    early = fit(tracked.data.until(2), "goel-okumoto")
    assert early.data.of_severity("Blocker").total == 0
    assert 0.01 < float((early.forecast(10, severity="Blocker") > 0).mean()) < 0.7


def test_an_unknown_class_and_a_changing_share_are_named(tracked, logistic):
    with pytest.raises(srgm.DataError, match=r"Unknown severity 'Fatal'.*'Blocker', 'Critical', 'Major', 'Minor'"):
        tracked.forecast(30, severity="Fatal")
    with pytest.raises(srgm.DataError, match="no severities"):
        logistic.decide(severity="Major")
    frame = export().sort_values("Created")
    frame["Priority"] = ["Major"] * (len(frame) - 60) + ["Critical"] * 60
    with pytest.warns(srgm.FitWarning, match="Critical has been changing.*may run low"):
        fit(srgm.read(frame), "goel-okumoto").forecast(200, severity="Critical")


def test_targets_take_a_severity_and_open_bugs(tracked):
    decision = tracked.decide(residual=0, lifetime=26, severity="Critical")
    assert decision.table["chance"][0] == tracked.probability_at_most(0, lifetime=26, severity="Critical")
    assert "at most 0 Critical faults" in decision.release_time.target
    now = int(tracked.open_faults(severity="Major").max())
    assert [tracked.decide(open_faults=most, severity="Major").ship for most in (now - 1, now)] == [False, True]
    best = tracked.release_time(open_faults=5).best
    assert 0.9 <= float((tracked.open_faults(best) <= 5).mean()) < 0.95


def test_the_time_to_fix_is_recovered_although_it_is_censored():
    result = fit(srgm.read(export(3000, median_days=60).drop(columns="Priority"), end="2025-03-16"), "goel-okumoto")
    row = result.time_to_fix(0.99).loc["all"]
    assert row["lower"] < 60 / 7 < row["upper"] < 1.3 * row["lower"]
    assert isinstance(srgm.build_fixing(result.data), pm.Model)


def test_open_bugs_follow_each_bugs_own_chance():
    frame = export(1500).drop(columns="Priority")
    result = fit(srgm.read(frame, end="2025-03-16"), "goel-okumoto", priors=pinned(m=1500, a=0.1))
    end = pd.Timestamp("2025-03-17")
    ages = (end - frame["Created"][(frame["Created"] < end) & (frame["Resolved"] >= end)]) / pd.Timedelta(weeks=1)
    assert (result.open_faults() == len(ages)).all()
    rng, draws = np.random.default_rng(0), result.posterior.fixing.flat
    law, pace = (
        stats.lognorm(draws["sigma"][:, None], scale=np.exp(draws["log_median"][:, None])),
        rng.gamma(3, 1 / 3, (4000, 1)),
    )
    old = (rng.random((4000, len(ages))) < (law.sf(ages.to_numpy() + 4) / law.sf(ages.to_numpy())) ** pace).sum(axis=1)
    times = np.linspace(0.005, 3.995, 400)
    exact = old + rng.poisson((150 * np.exp(-0.1 * (10 + times)) * 0.01 * law.sf(4 - times) ** pace).sum(axis=1))
    assert srgm.interval(result.open_faults(14)) == pytest.approx(srgm.interval(exact), rel=0.08)


def test_later_resolutions_are_unseen_and_impossible_ones_are_set_aside():
    frame = export()
    later = frame["Resolved"] >= "2025-03-17"
    whole, blind = srgm.read(frame), srgm.read(frame.assign(Resolved=frame["Resolved"].mask(later)))
    first, second = (fit(data.until(10), "goel-okumoto", draws=400).open_faults(14) for data in (whole, blind))
    assert first.equals(second)
    frame.loc[3, "Resolved"] = pd.Timestamp("2024-01-01")
    data = srgm.read(frame)
    assert "1 bug resolved before being reported (row 4)" in data.about.understood
    assert (data.total, np.isnan(data.bugs.resolved).sum()) == (whole.total, 1)


def test_a_table_of_faults_corrected_has_open_faults(outside):
    table, data = pd.read_csv(outside / "musa-t1-weekly.csv"), srgm.read(outside / "musa-t1-weekly.csv")
    result = fit(data.until(14), "goel-okumoto", "drift")
    assert (result.open_faults() == (table["cum_detected"] - table["cum_corrected"])[13]).all()
    assert srgm.interval(result.open_faults(16)).upper > 0
    assert "more faults fixed than had been found" in srgm.FaultCounts([2, 3], fixed=[3, 1]).about.warnings[0]


def test_severity_and_open_bugs_are_summarised_and_saved(tracked, tmp_path):
    tracked.save(tmp_path / "fit.nc")
    fields = srgm.load(tmp_path / "fit.nc").summary(severity="Major").to_dict()
    assert fields == tracked.summary(severity="Major").to_dict()
    assert sum(row["open"] for row in fields["severity"].values()) == int(tracked.open_faults().max())
    assert "Bugs open" in repr(tracked.decide())


def pool_means(m, mu, theta, effort, code):
    means = []
    for spent, added in zip(effort, code, strict=True):
        m += theta * added
        means.append(m * -np.expm1(-mu * spent))
        m -= means[-1]
    return np.array(means), m


def test_the_mle_of_changing_code_equals_an_independent_search(outside):
    data = dalal_mcintosh()
    assert "The code shrank in 5 intervals" in data.about.warnings[0]

    def loss(logs):
        return -stats.poisson.logpmf(data.counts, pool_means(*np.exp(logs), data.effort, data.new_code)[0]).sum()

    theirs, ours = (
        optimize.minimize(loss, np.log([50, 0.002, 0.003]), method="Nelder-Mead"),
        srgm.estimate(data, "changing-code"),
    )
    assert [ours.params["mu"], ours.params["theta"]] == pytest.approx(np.exp(theirs.x[1:]), rel=1e-3)
    assert (ours.loglik, ours.status) == (pytest.approx(-theirs.fun, abs=1e-3), "bound")


CODE, EFFORT = [900, 500, 0, 700, 100, 0], [2, 3, 3, 1, 4, 2]
GROWING = srgm.FaultCounts([9, 14, 10, 4, 12, 5], effort=EFFORT, new_code=CODE)
TRUTH = {"m": 30, "mu": 0.1, "theta": 0.02}


def test_a_plan_of_new_code_carries_the_pool_on():
    np.testing.assert_allclose(
        log_terms(GROWING, "changing-code", TRUTH),
        stats.poisson.logpmf(GROWING.counts, pool_means(30, 0.1, 0.02, EFFORT, CODE)[0]),
    )
    result, plan = fit(GROWING, "changing-code", priors=pinned(**TRUTH)), {"new_code": [2000, 500, 0], "effort": 3}
    means, left = pool_means(30, 0.1, 0.02, [*EFFORT, 3, 3, 3], [*CODE, 2000, 500, 0])
    for draws, mean in ((result.forecast(9, **plan), means[6:].sum()), (result.residual_faults(9, **plan), left)):
        assert_mean(draws, mean)
        assert_mean((draws - mean) ** 2, mean)
    assert_mean(result.residual_faults(), pool_means(30, 0.1, 0.02, EFFORT, CODE)[1])
    assert result.decide(**plan).release_time.best > result.decide(effort=3).release_time.best
    with pytest.raises(srgm.DataError, match="end it with a 0"):
        result.forecast(np.inf, new_code=100)


def test_the_default_fit_uses_new_code(tmp_path, ohba):
    result = fit(GROWING)
    assert result.forecast(8, new_code=[3000, 0]).mean() > 1.5 * result.forecast(8).mean()
    assert "The faults in 1,000 units of new code are" in repr(result.summary())
    result.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").faults_per_new_code().equals(result.faults_per_new_code())
    with pytest.raises(srgm.DataError, match="needs the new code"):
        srgm.fit(ohba, "changing-code")
