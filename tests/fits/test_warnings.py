"""What a fit says against its data and its priors."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import fit, log_terms


@pytest.mark.parametrize("model", [None, "goel-okumoto"])
def test_no_growth_is_a_warning_of_the_fit(model):
    with pytest.warns(srgm.FitWarning) as caught:
        srgm.fit(srgm.FaultCounts([1, 2, 4, 8, 16, 32, 64]), model, seed=1)
    assert "no reliability growth yet" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_failure_at_time_0_came_within_the_first_tick():
    data, law = srgm.FailureTimes([0, 2, 2.5, 7], 9), stats.lognorm(1 / 0.8, scale=4)
    expected = np.log(6 * law.cdf(0.5) / 0.5) + np.log(6 * law.pdf([2, 2.5, 7])).sum() - 6 * law.cdf(9)
    assert log_terms(data, "lognormal", {"m": 6, "a": 0.25, "b": 0.8}).sum() == pytest.approx(expected)
    real = srgm.load_dataset("musa-sys1")
    moved = fit(srgm.FailureTimes([0, *real.times[1:]], real.end), "lognormal")
    assert "1 failure at time 0" in moved.warnings[0]
    left = [srgm.interval(result.residual_faults()).median for result in (moved, fit(real, "lognormal"))]
    assert left[0] == pytest.approx(left[1], rel=0.2)


def test_a_prior_on_m_that_the_total_passes_is_explained(ohba):
    result = fit(ohba, priors={"m": srgm.Prior("Uniform", lower=340, upper=380)})
    assert any("reaches outside the prior on m, 340 to 380" in warning for warning in result.warnings)


def test_prior_checks_catch_priors_that_contradict_the_data(hourly):
    assert all(check.ok for check in fit(hourly, "goel-okumoto", draws=400).check(prior=True))
    slow = fit(hourly, "goel-okumoto", priors={"a": srgm.Prior.between(0.001, 0.002)}, draws=400)
    assert "The priors are at odds with the data. The faults died away sooner" in " ".join(slow.warnings)


@pytest.mark.parametrize("likelihood", [pytest.param("standard", marks=pytest.mark.slow), "overdispersed", "drift"])
@pytest.mark.parametrize("model", ["goel-okumoto", "hgdm-constant"])
def test_a_prior_that_allows_absurd_counts_can_still_be_checked(hourly, model, likelihood):
    vague = fit(hourly, model, likelihood, {"m": srgm.Prior("LogNormal", mu=5, sigma=25)}, draws=400)
    assert vague.replicates(prior=True).counts.max() > 1e12
    assert 0.001 < vague.check(prior=True)[0].p_value < 0.999
