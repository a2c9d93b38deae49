"""Forecasts by class of severity."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.model.severity import SharePriors, draw_shares
from tests.helpers import assert_mean, export, fit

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
