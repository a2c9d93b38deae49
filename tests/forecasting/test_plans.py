"""A plan of effort or covariates gives the law's own predictive distribution."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, log_terms, pinned

EFFORT = [4.0] * 6 + [0.5] * 4
DATA = srgm.FaultCounts([30, 21, 25, 12, 15, 9, 1, 2, 0, 1], effort=EFFORT, covariates={"hours": EFFORT})
SCATTER = {"standard": {}, "multinomial": {}, "overdispersed": {"dispersion": 0.6}}
SCATTER["drift"] = {"dispersion": 0.6, "drift": 1.0, "memory": 4}


def exact_next(data_with, model, params, likelihood, **options):
    """The probability of each next count, from the likelihood of the data with one more interval."""
    law = "standard" if likelihood == "multinomial" else likelihood
    return np.exp([log_terms(data_with(count), model, params, law, **options)[-1] for count in range(40)])


def assert_follows(draws, probabilities):
    assert 0.5 < probabilities.sum() < 1 + 1e-9
    for level in (0.05, 0.5, min(0.95, probabilities.sum() - 0.01)):
        point = np.searchsorted(probabilities.cumsum(), level)
        assert_mean(draws <= point, probabilities[: point + 1].sum())


@pytest.mark.parametrize("likelihood", SCATTER)
@pytest.mark.parametrize(
    ("model", "params"),
    [("effort-constant", {"m": 200, "r": 0.035}), ("hgdm-linear", {"m": 190, "a": 1e-4, "b": 0.03})],
)
def test_one_busy_interval_has_the_laws_own_spread(model, params, likelihood):
    params = params | SCATTER[likelihood]
    result = fit(DATA, model, likelihood, pinned(**params))
    exact = exact_next(lambda k: srgm.FaultCounts([*DATA.counts, k], effort=[*EFFORT, 6]), model, params, likelihood)
    assert_follows(result.forecast(11, effort=6), exact)
    assert result.log_score(11, 10, effort=6) == pytest.approx(np.log(exact[10]), abs=0.15)


def test_a_plan_of_covariates_has_the_laws_own_spread():
    params = {"m": 200, "a": 0.07, "effect_hours": 0.9, "dispersion": 0.6}
    result = fit(DATA, "goel-okumoto", "overdispersed", pinned(**params), covariates=True)
    hazard = 0.07 * np.exp(0.9 * (np.append(EFFORT, 4) - np.mean(EFFORT)) / np.std(EFFORT))
    mean, shape = 200 * np.exp(-hazard[:-1].sum()) * -np.expm1(-hazard[-1]), 1 / 0.36
    assert_follows(
        result.forecast(11, covariates={"hours": 4}), stats.nbinom.pmf(range(80), shape, shape / (shape + mean))
    )


@pytest.mark.parametrize(
    ("model", "likelihood", "options"),
    [
        (None, None, {}),
        ("hgdm-logistic", "standard", {}),
        ("hgdm-logistic", "overdispersed", {}),
        ("effort-linear", "drift", {"effort_curve": "logistic"}),
        ("effort-constant", "least-squares", {}),
    ],
)
def test_no_effort_finds_no_faults(ohba, model, likelihood, options):
    result = fit(ohba, model, likelihood, draws=400, **options)
    assert (result.forecast([19.5, 30, 500, np.inf], effort=0) == 0).all()
    assert (result.residual_faults(30, effort=0) == result.residual_faults()).all()
    paused = result.forecast([20, 22, 23], effort=[3, 0, 0, 3])
    assert (paused[..., 0] == paused[..., 1]).all() and paused[..., 2].mean() > paused[..., 1].mean()


def test_every_member_of_the_ensemble_answers_to_effort(ensemble):
    for name, member in ensemble.fits.items():
        little, much = (float(member.expected_faults(20, effort=effort).mean()) for effort in (0.1, 1))
        assert 7 < much / little < 10.5, name


def test_an_hgdm_can_count_its_instances_in_effort():
    params, instances = {"m": 200, "p": 0.1}, np.array(EFFORT) / np.mean(EFFORT)
    expected = stats.binom.logpmf(DATA.counts, 200 - DATA.cumulative + DATA.counts, 1 - 0.9**instances)
    np.testing.assert_allclose(log_terms(DATA, "hgdm-constant", params, effort_curve="observed"), expected)
