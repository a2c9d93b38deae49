"""Forecasts and release times: against closed forms where parameters are pinned, and against one another."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, pinned

M, A = 200, 0.1
LEFT = M * np.exp(-A * 25)


@pytest.fixture(scope="module")
def known(hourly):
    return fit(hourly, "goel-okumoto", priors=pinned(m=M, a=A))


def test_forecast_between_knots_is_poisson(known):
    mean = LEFT * (1 - np.exp(-A * 2.6))
    assert_mean(known.forecast(27.6), mean)
    assert_mean(known.forecast(27.6) == 2, stats.poisson.pmf(2, mean))
    assert known.log_score(27.6, 2) == pytest.approx(stats.poisson.logpmf(2, mean), rel=1e-3)
    assert float(known.instantaneous_mttf().mean()) == pytest.approx(1 / (A * LEFT), rel=1e-3)


def test_cheapest_time_has_its_closed_form(known):
    release = known.release_time(srgm.Costs(testing=1, fix_in_test=2, fix_in_field=9))
    assert (release.best, release.interval().median) == pytest.approx([np.log(7 * M * A) / A] * 2, rel=1e-3)


def test_reliability_target_has_its_closed_form(known):
    expected = np.log(M * (1 - np.exp(-A * 2)) / -np.log(0.95)) / A
    assert known.release_time(reliability=0.95, mission=2).best == pytest.approx(expected, rel=1e-3)


def test_residual_target_has_its_closed_form(known):
    release = known.release_time(residual=3)
    for time in (35.5, 44.3, release.best):
        assert_mean(release.draws <= time, stats.poisson.cdf(3, M * np.exp(-A * time)))
    assert float((release.draws <= release.best).mean()) == pytest.approx(0.9, abs=1e-3)


def test_now_and_not_reached_are_answers(known, hourly):
    now = known.release_time(residual=100)
    assert (now.advice, now.probability_now, now.best) == ("Release now", 1, 25)
    never = fit(hourly, "musa-okumoto").release_time(reliability=0.9999, mission=100)
    assert (never.probability_not_reached, never.best, never.to_dict()["median"]) == (1, np.inf, None)
    assert "Not reached" in repr(never)
    assert never.rule not in repr(never)


@pytest.mark.parametrize("likelihood", ["standard", "overdispersed", "drift"])
@pytest.mark.parametrize("model", ["hgdm-logistic", "weibull", None])
def test_answers_agree_with_one_another(hourly, model, likelihood):
    result = fit(hourly, model, likelihood)
    residual = result.residual_faults()
    assert residual.dims == ("chain", "draw")
    assert residual.dtype.kind == "i"
    assert (result.forecast(np.inf) == residual).all()
    assert (result.total_faults() == 136 + residual).all()
    assert (result.residual_faults(31.4) == residual - result.forecast(31.4)).all()
    assert_mean((result.forecast(26) == 0) - result.reliability(1), 0)
    assert float((result.release_time(residual=2).draws <= 33.3).mean()) == pytest.approx(
        result.probability_at_most(2, 33.3), abs=0.005
    )


def test_overdispersion_reaches_the_forecast(hourly):
    result = fit(hourly, "goel-okumoto", "overdispersed", pinned(m=2000, a=A, dispersion=0.8))
    mean, shape = 10 * LEFT * (1 - np.exp(-A)), 1 / 0.64
    assert_mean(result.forecast(26) <= 5, stats.nbinom.cdf(5, shape, shape / (shape + mean)))


def test_a_drift_forecast_continues_the_likelihood(hourly):
    from tests.helpers import log_terms

    params = {"m": M, "a": A, "dispersion": 0.5, "drift": 1.5, "memory": 6}
    result = fit(hourly, "goel-okumoto", "drift", pinned(**params))
    longer = srgm.FaultCounts([*hourly.counts, 3, 1])
    both = result.forecast([26, 27])
    assert_mean((both == [3, 4]).all("time"), np.exp(log_terms(longer, "goel-okumoto", params, "drift")[-2:].sum()))


def test_bad_fixes_add_to_what_will_be_found(hourly):
    quarter = {"beta": srgm.Prior("Beta", mu=0.25, sigma=1e-5)}
    result = fit(hourly, "goel-okumoto-imperfect", priors=pinned(m=M, phi=A) | quarter)
    left = M * np.exp(-0.75 * A * 25)
    assert_mean(result.residual_faults(), left)
    assert_mean(result.forecast(np.inf), left / 0.75)
    assert float(result.faults_introduced().mean()) == pytest.approx(136 / 4, rel=1e-3)


def test_the_linear_factor_stays_a_probability(ohba):
    result = fit(ohba, "hgdm-linear")
    assert (result.forecast(2000, effort=50) == result.residual_faults()).all()


def test_a_model_with_no_total_says_so(hourly):
    result = fit(hourly, "musa-okumoto")
    for question in (result.total_faults, result.residual_faults, lambda: result.forecast(np.inf)):
        with pytest.raises(srgm.DataError, match="has no total"):
            question()
    assert result.summary().to_dict()["total_faults"]["median"] is None


def test_geometric_forecast_is_close_to_the_exact_birth_process():
    data = srgm.load_dataset("musa-sys1")
    priors = pinned(lambda0=0.01) | {"phi": srgm.Prior("Beta", mu=0.977, sigma=1e-6)}
    rates = 0.01 * 0.977 ** (136 + np.arange(200))
    exact = ((np.random.default_rng(0).exponential(size=(100_000, 200)) / rates).cumsum(axis=1) < data.end).sum(axis=1)
    assert_mean(fit(data, "geometric", priors=priors).forecast(2 * data.end), exact.mean())


def test_effort_follows_the_plan_or_a_stated_assumption(ohba):
    result = fit(ohba, "effort-constant", priors=pinned(m=450, r=0.03))
    left = 450 * np.exp(-0.03 * 47.65)
    assert_mean(result.forecast(22, effort=[1, 5]), left * (1 - np.exp(-0.03 * 11)))
    assert (result.forecast(30, effort=0) == 0).all()
    assumed = result.forecast(22)
    assert_mean(assumed, left * (1 - np.exp(-0.03 * 3 * ohba.effort[-4:].mean())))
    assert "2.26 hours" in assumed.attrs["assumes"]


def test_a_fitted_effort_curve_keeps_its_uncertainty_and_yields_to_a_plan(ohba):
    result = fit(ohba, "effort-constant", effort_curve="logistic")
    assert result.parameters().loc["N", "upper"] > 1.2 * result.parameters().loc["N", "lower"]
    assert result.assumptions() == ["Effort goes on along its fitted curve."]
    assert (result.forecast(25, effort=1e4) == result.residual_faults()).all()


def test_dated_data_is_asked_and_answered_in_dates(hourly):
    frame = pd.DataFrame({"date": pd.date_range("2025-01-06", periods=25, freq="7D"), "bugs": hourly.counts})
    result = fit(srgm.read(frame), "goel-okumoto")
    assert result.forecast("2025-07-06").equals(result.forecast(26))
    release = result.release_time()
    assert release.to_dict()["dates"]["best"] == str(
        (pd.Timestamp("2025-01-06") + pd.Timedelta(weeks=release.best)).date()
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda fit: fit.forecast(3), "at or after the end"),
        (lambda fit: fit.forecast("2025-01-01"), "no dates"),
        (lambda fit: fit.forecast(30, effort=2), "does not use effort"),
        (lambda fit: fit.release_time(residual=1, reliability=0.9), "one release target"),
        (lambda fit: fit.release_time(reliability=90), "between 0 and 1"),
        (lambda fit: fit.release_time(residual=-1), "negative"),
        (lambda fit: srgm.Costs(-1, 1, 1), "0 or above"),
    ],
)
def test_bad_questions_are_refused(known, question, message):
    with pytest.raises(srgm.DataError, match=message):
        question(known)
