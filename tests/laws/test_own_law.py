"""A law defined here, with no edit to the package, does all that a built-in one does."""

from typing import ClassVar

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, log_terms


class Interrupted(srgm.Law):
    """Poisson counts, but now and then an interval is lost to a broken build."""

    name = "interrupted"
    parameters: ClassVar = {"working": srgm.Parameter(srgm.Prior("Beta", alpha=8, beta=2), "unit")}
    independent = True

    def observe(self, past):
        return pm.ZeroInflatedPoisson("counts", past.values["working"], past.mean(), **past.as_observed)

    def simulate_future(self, ahead, rng):
        mean = ahead.mean * (rng.random(ahead.mean.shape) < ahead.draws["working"][:, None])
        return srgm.SimulatedCounts(mean, rng.poisson(mean))


TRUTH = {"m": 900, "a": 0.05, "working": 0.7}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr("bayes_srgm.laws.registry._registered", {})
    srgm.register(Interrupted())


@pytest.mark.slow
def test_it_simulates_fits_forecasts_saves_loads_and_backtests(tmp_path, monkeypatch):
    data = srgm.simulate("goel-okumoto", TRUTH, 30, likelihood="interrupted", seed=1)
    mean = -900 * np.diff(np.exp(-0.05 * data.edges))
    density = 0.7 * stats.poisson.pmf(data.counts, mean) + 0.3 * (data.counts == 0)
    np.testing.assert_allclose(log_terms(data, "goel-okumoto", TRUTH, "interrupted"), np.log(density))

    result = fit(data, "goel-okumoto", "interrupted")
    idle = (data.counts == 0).sum()
    assert_mean(result.idata.posterior["working"], (8 + 30 - idle) / 40)
    assert_mean(result.forecast(31) == 0, (2 + idle) / 40)

    result.save(path := tmp_path / "fit.nc")
    assert srgm.load(path).summary().to_dict() == result.summary().to_dict()
    test = srgm.backtest(data, "goel-okumoto", "interrupted", folds=2, seed=1, workers=2, progress=False)
    assert (test.failures, len(test.table)) == (0, 2)
    monkeypatch.setattr("bayes_srgm.laws.registry._registered", {})
    with pytest.raises(srgm.DataError, match=r"law 'interrupted'.*register"):
        srgm.load(path)


def test_a_law_that_cannot_simulate_or_takes_a_built_in_name_is_refused():
    with pytest.raises(srgm.DataError, match="lacks simulate_future"):
        srgm.register(type("Half", (srgm.Law,), {"name": "half", "observe": Interrupted.observe}))
    with pytest.raises(srgm.DataError, match="built-in"):
        srgm.register(type("Copy", (Interrupted,), {"name": "drift"}))
