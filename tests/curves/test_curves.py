"""Mean value functions against SciPy's distributions and the papers' own formulas."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayes_srgm as srgm
from tests.helpers import fit, log_terms, mean_curve

T = np.array([0.5, 1, 2, 4, 7, 11])
COUNTS = srgm.FaultCounts([1] * 6, T)
A, B = 0.3, 1.7
LAWS = {
    "goel-okumoto": stats.expon(scale=1 / A),
    "delayed-s": stats.gamma(2, scale=1 / A),
    "gamma": stats.gamma(B, scale=1 / A),
    "pareto": stats.lomax(B, scale=1 / A),
    "lognormal": stats.lognorm(1 / B, scale=1 / A),
    "loglogistic": stats.fisk(B, scale=1 / A),
    "frechet": stats.invweibull(B, scale=1 / A),
    "weibull": stats.weibull_min(B, scale=1 / A),
    "truncated-normal": stats.norm(B / A, 1 / A),
    "truncated-logistic": stats.logistic(np.log(B) / A, 1 / A),
    "inflection-s": stats.logistic(np.log(B) / A, 1 / A),
    "truncated-gumbel-max": stats.gumbel_r(B / A, 1 / A),
    "truncated-gumbel-min": stats.gumbel_l(B / A, 1 / A),
}


@pytest.mark.parametrize("model", LAWS)
def test_curve_and_failure_time_likelihood_equal_scipys_law(model):
    law, params = LAWS[model], {"m": 40, "a": A, "b": B}
    share = (law.cdf(T) - law.cdf(0)) / law.sf(0)
    np.testing.assert_allclose(mean_curve(COUNTS, model, params), 40 * share, rtol=1e-9)
    expected = np.log(40 * law.pdf(T[:-1]) / law.sf(0)).sum() - 40 * share[-1]
    assert log_terms(srgm.FailureTimes(T[:-1], T[-1]), model, params).sum() == pytest.approx(expected, rel=1e-9)


def test_learning_factors_follow_hou_1994(ohba):
    u, i = ohba.effort, np.arange(1, 20)
    params = {"m": 400, "a": 0.004, "b": 0.02, "p_lt": 0.3, "p": 0.06}
    factors = {
        "hgdm-constant": 0.06 + 0 * i,
        "hgdm-linear": u * (0.004 * i + 0.02),
        "hgdm-exponential": 0.3 * (1 - np.exp(-u * 0.004 * i)),
        "hgdm-logistic": 0.3 / (1 + 0.02 * np.exp(-u * 0.004 * i)),
    }
    for model, p in factors.items():
        np.testing.assert_allclose(mean_curve(ohba, model, params), 400 * (1 - np.cumprod(1 - p)))
    plain = mean_curve(srgm.FaultCounts(ohba.counts), "hgdm-linear", params)
    np.testing.assert_allclose(plain, 400 * (1 - np.cumprod(1 - 0.004 * i - 0.02)))


def test_imperfect_debugging_follows_hou_1995(hourly):
    theta = 1 / (1 + np.exp(0.2 * np.arange(1, 26) - 1))
    expected = 130 * 0.1 * np.cumsum(np.append(1, np.cumprod(1 - (1 - theta) * 0.1)[:-1]))
    np.testing.assert_allclose(mean_curve(hourly, "hgdm-imperfect", {"m": 130, "p": 0.1, "a": 0.2, "b": -1}), expected)


def test_imperfect_hgdm_maps_to_imperfect_goel_okumoto(hourly):
    nhpp = {"phi": 0.2, "beta": 0.3}
    expected = 130 / 0.7 * (1 - np.exp(-0.7 * 0.2 * hourly.time))
    np.testing.assert_allclose(mean_curve(hourly, "goel-okumoto-imperfect", {"m": 130, **nhpp}), expected)
    hgdm = srgm.rates.hgdm_from_goel_okumoto(**nhpp)
    np.testing.assert_allclose(
        mean_curve(hourly, "hgdm-imperfect", {"m": 130, **hgdm}, introduction="constant"), expected
    )
    assert srgm.rates.goel_okumoto_from_hgdm(**hgdm) == pytest.approx(nhpp)


@pytest.mark.parametrize(
    ("model", "params", "rate"),
    [
        ("effort-constant", {"r": 0.05}, lambda f: 0.05),
        ("effort-linear", {"r0": 0.02, "rf": 0.09}, lambda f: 0.02 + 0.07 * f),
        ("effort-linear", {"r0": 0.05, "rf": 0.0}, lambda f: 0.05 * (1 - f)),
        ("effort-decreasing", {"r0": 0.05}, lambda f: 0.05 * (1 - f)),
        ("learning-factor", {"gamma": 0.01, "eta": 0.08}, lambda f: 0.01 + 0.08 * f),
    ],
)
def test_closed_forms_solve_their_differential_equations(ohba, model, params, rate):
    spent = ohba.effort.cumsum()
    solved = integrate.solve_ivp(
        lambda w, f: rate(f) * (1 - f), (0, spent[-1]), [0], t_eval=spent, rtol=1e-10, atol=1e-12
    )
    np.testing.assert_allclose(
        mean_curve(ohba, model, {"m": 1, **params}, effort_curve="observed"), solved.y[0], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("link", "law"), [("cloglog", stats.gumbel_l), ("logit", stats.logistic), ("probit", stats.norm)]
)
def test_covariates_shift_the_detection_probability_on_the_link_scale(link, law):
    x = np.array([1.0, 5, 2, 8])
    data = srgm.FaultCounts([1] * 4, covariates={"test hours": x})
    chance = law.cdf(law.ppf(0.2) + 0.6 * (x - x.mean()) / x.std())
    ours = mean_curve(data, "hgdm-constant", {"m": 50, "p": 0.2, "effect_test_hours": 0.6}, covariates=True, link=link)
    np.testing.assert_allclose(ours, 50 * (1 - np.cumprod(1 - chance)))


def test_a_users_curve_fits_like_the_built_in_one_that_it_copies(hourly):
    prior = srgm.Prior("Gamma", alpha=2, beta=20)
    own = srgm.Curve("mine", {"a": srgm.Parameter(prior)}, fraction=lambda t, a: 1 - pt.exp(-a * t))
    assert srgm.estimate(hourly, own).params == pytest.approx(srgm.estimate(hourly, "goel-okumoto").params, rel=1e-5)
    ours, theirs = fit(hourly, own), fit(hourly, "goel-okumoto", priors={"a": prior})
    assert ours.draws.sampler == "importance"
    np.testing.assert_allclose(ours.parameters(), theirs.parameters(), rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "hgdm-logistc"}, "Did you mean 'hgdm-logistic'"),
        (
            {"model": "hgdm-logistic", "priors": {"p_l": srgm.Prior("Beta", alpha=1, beta=1)}},
            "Did you mean 'p_lt'",
        ),
        ({"model": "weibull", "likelihood": "drfit"}, "Did you mean 'drift'"),
        ({"model": "weibull", "efort_curve": "observed"}, "Did you mean 'effort_curve'"),
        ({"model": "weibull", "priors": "flat"}, "point estimates only"),
        ({"model": "weibull", "covariates": True}, "no covariates"),
        ({"model": "weibull", "draws": 10**6}, "limit is 100,000"),
        (
            {"model": "hgdm-constant", "priors": {"m": srgm.Prior("Uniform", lower=1, upper=9)}},
            "leaves m no value",
        ),
    ],
)
def test_wrong_arguments_say_what_to_try(ohba, arguments, message):
    with pytest.raises(srgm.DataError, match=message):
        srgm.fit(ohba, **arguments)


def test_priors_are_checked_when_made_and_can_be_a_range():
    with pytest.raises(srgm.DataError, match="must be above 0"):
        srgm.Prior("Gamma", alpha=-1, beta=1)
    with pytest.raises(srgm.DataError, match="Did you mean 'Gamma'"):
        srgm.Prior("Gama", alpha=1, beta=1)
    given = srgm.Prior.between(300, 500).parameters
    assert stats.lognorm(given["sigma"], scale=np.exp(given["mu"])).interval(0.9) == pytest.approx((300, 500))


PYSRAT_PARAMETERS = {
    "gamma": {"rate": A, "shape": B},
    "pareto": {"scale": 1 / A, "shape": B},
    "truncated-normal": {"mu": B / A, "sig": 1 / A},
    "lognormal": {"meanlog": -np.log(A), "sdlog": 1 / B},
    "truncated-logistic": {"loc": np.log(B) / A, "scale": 1 / A},
    "loglogistic": {"loc": -np.log(A), "scale": 1 / B},
    "truncated-gumbel-max": {"loc": B / A, "scale": 1 / A},
    "frechet": {"loc": -np.log(A), "scale": 1 / B},
    "truncated-gumbel-min": {"loc": -B / A, "scale": 1 / A},
    "weibull": {"loc": np.log(A), "scale": 1 / B},
}


@pytest.mark.parametrize("model", PYSRAT_PARAMETERS)
def test_the_manuals_mapping_to_pysrats_parameters(model):
    from benchmarks.peers import pysrat_fits

    theirs = pysrat_fits(COUNTS, [model])[model]
    mapped = PYSRAT_PARAMETERS[model] | {"omega": 40}
    theirs.params_ = np.array([next(mapped[k] for k in mapped if name.startswith(k)) for name in theirs.param_names()])
    np.testing.assert_allclose(mean_curve(COUNTS, model, {"m": 40, "a": A, "b": B}), theirs.mvf(T), rtol=1e-6)


NUMBERS = np.arange(1, 9)


@pytest.mark.parametrize(
    ("model", "params", "hazard"),
    [
        ("salvia-bollinger", {"c": 0.9}, 1 - 0.9 / NUMBERS),
        ("generalized-salvia-bollinger", {"c": 0.9, "alpha": 0.05}, 1 - 0.9 / (1 + 0.05 * (NUMBERS - 1))),
        ("s-distribution", {"p_lt": 0.3, "a": -np.log(0.7)}, 0.3 * (1 - 0.7**NUMBERS)),
        ("discrete-weibull-2", {"b": 0.97}, 1 - 0.97 ** (2 * NUMBERS - 1)),
        ("discrete-weibull-3", {"c": 0.1, "b": 0.4}, 1 - np.exp(-0.1 * NUMBERS**0.4)),
        ("negative-binomial-2", {"b": 0.3}, NUMBERS * 0.09 / (1 + 0.3 * (NUMBERS - 1))),
        (
            "truncated-logistic",
            {"a": 1 / 2, "b": np.exp(3 / 2)},
            (1 - np.exp(-1 / 2)) / (1 + np.exp(-(NUMBERS - 3) / 2)),
        ),
    ],
)
def test_csfrats_hazards_with_a_covariate(model, params, hazard):
    hours = np.array([3, 1, 4, 1, 5, 9, 2, 6.0])
    data = srgm.FaultCounts([5, 3, 6, 2, 4, 3, 0, 1], covariates={"hours": hours})
    missed = (1 - hazard) ** np.exp(0.2 * (hours - hours.mean()) / hours.std())
    expected = stats.poisson.logpmf(data.counts, 40 * (1 - missed) * np.append(1, missed.cumprod()[:-1]))
    np.testing.assert_allclose(
        log_terms(data, model, params | {"m": 40, "effect_hours": 0.2}, covariates=True), expected, rtol=1e-7
    )


def test_the_power_law_has_its_closed_form_mle():
    data = srgm.load_dataset("musa-sys1")
    shape = data.total / np.log(data.end / data.times).sum()
    point = srgm.estimate(data, "crow-amsaa")
    assert [point.params["b"], point.params["lambda"]] == pytest.approx([shape, data.total / data.end**shape], rel=1e-4)


def test_the_hyper_erlang_curve_is_a_mixture_of_gamma_laws(hourly):
    expected = 0.3 * stats.gamma.cdf(hourly.time, 1, scale=2) + 0.7 * stats.gamma.cdf(hourly.time, 3, scale=5)
    np.testing.assert_allclose(mean_curve(hourly, "phase-type", {"m": 1, "a": 0.5, "b": 0.2, "w": 0.3}), expected)


def test_a_change_point_is_found_or_given():
    truth = {"m": 900, "a": 0.02, "a_after": 0.1, "change": 12.5}
    data = srgm.simulate("change-point", truth, 30, seed=1)
    hazard = 0.02 * np.minimum(data.time, 12.5) + 0.1 * np.maximum(data.time - 12.5, 0)
    np.testing.assert_allclose(mean_curve(data, "change-point", truth), 900 * (1 - np.exp(-hazard)))
    found = fit(data, "change-point").parameters(0.99).loc["change"]
    assert 11 < found["lower"] < 12.5 < found["upper"] < 14
    assert srgm.estimate(data, "change-point", change_at=12.5).params["a_after"] == pytest.approx(0.1, rel=0.2)
