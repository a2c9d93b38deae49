"""Code that changes during testing."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_srgm as srgm
from benchmarks.sources import dalal_mcintosh
from tests.helpers import assert_mean, fit, log_terms, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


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
