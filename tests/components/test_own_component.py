"""A component defined here, with no edit to the package, does all that a built-in one does."""

import pickle
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, log_terms, pinned


class Merges(srgm.Component):
    """Each branch that is merged brings faults of its own."""

    name = "merges"
    columns = (srgm.Column("branches", ahead=0),)
    parameters: ClassVar = {"per_branch": srgm.Parameter(srgm.Prior.between(0.5, 20), meaning="faults in a branch")}

    def arrivals(self, timeline, values):
        return values["per_branch"] * timeline["branches"]


TRUTH = {"m": 100, "a": 0.15, "per_branch": 6}
BRANCHES = np.resize([3, 0, 0, 1, 0, 0, 0, 5, 0, 0], 50)


def means(branches):
    pool, found = TRUTH["m"], []
    for merged in branches:
        pool += TRUTH["per_branch"] * merged
        found.append(pool * -np.expm1(-TRUTH["a"]))
        pool -= found[-1]
    return np.array(found), pool


DATA = srgm.FaultCounts(np.random.default_rng(0).poisson(means(BRANCHES)[0]), covariates={"branches": BRANCHES})


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr("bayes_srgm.components.registry._registered", {})
    srgm.register(Merges)


def test_one_formula_gives_its_likelihood_and_its_forecast_under_a_plan():
    expected = stats.poisson.logpmf(DATA.counts, means(BRANCHES)[0])
    np.testing.assert_allclose(log_terms(DATA, "goel-okumoto", TRUTH, merges=True), expected)
    result = fit(DATA, "goel-okumoto", priors=pinned(**TRUTH), merges=True)
    found, left = means([*BRANCHES, 0, 10, 0])
    for draws, mean in (
        (result.forecast(53, branches=[0, 10, 0]), found[-3:].sum()),
        (result.residual_faults(53, branches=[0, 10, 0]), left),
        (result.residual_faults(), means(BRANCHES)[1]),
    ):
        assert_mean(draws, mean)
        assert_mean((draws - mean) ** 2, mean)
    assert result.assumptions(branches=[10, 0]) == ["The input branches follows the plan, and then stays at 0."]


@pytest.mark.parametrize("model", ["goel-okumoto", None])
@pytest.mark.slow
def test_it_fits_saves_loads_and_backtests(tmp_path, monkeypatch, model):
    result = fit(DATA, model, merges=True)
    span = srgm.interval(result.idata.posterior["per_branch"], 0.99)
    assert span.lower < 6 < span.upper
    assert result.specifications[0].data.covariates["branches"].sum() == BRANCHES.sum()
    assert "faults in a branch" in result.priors["meaning"].tolist()
    assert any(name.endswith("per_branch") for name in result.model.named_vars)

    result.save(path := tmp_path / "fit.nc")
    plan = {"branches": [4, 0]}
    assert srgm.load(path).summary(**plan).to_dict() == result.summary(**plan).to_dict()
    test = srgm.backtest(DATA, model, merges=True, folds=2, as_planned=True, seed=1, workers=2, progress=False)
    assert (test.failures, test.coverage) == (0, 1)

    monkeypatch.setattr("bayes_srgm.components.registry._registered", {})
    assert pickle.loads(pickle.dumps(result)).forecast(55, **plan).equals(result.forecast(55, **plan))
    with pytest.raises(srgm.DataError, match=r"component 'merges'.*register"):
        srgm.load(path)


def test_what_is_amiss_is_named(hourly):
    with pytest.raises(srgm.DataError, match="needs the column 'branches'"):
        fit(hourly, merges=True)
    with pytest.raises(srgm.DataError, match="Did you mean 'branches'"):
        fit(DATA, "goel-okumoto", merges=True).forecast(55, branchs=1)
    with pytest.raises(srgm.DataError, match="built-in option"):
        srgm.register(type("Copy", (Merges,), {"name": "new_code"}))
    with pytest.raises(srgm.DataError, match="the data informs it"):
        srgm.register(type("Blind", (Merges,), {"informed": False}))
