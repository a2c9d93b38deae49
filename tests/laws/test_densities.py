"""Log-densities against SciPy, and generators against their own densities."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import in_sampler_coordinates
from bayes_srgm.model.specification import specify
from tests.helpers import assert_mean, at_point, log_terms, point_of

X = np.array([9, 4, 0, 3, 1])
ENDS = np.array([1, 2, 3, 5, 6.0])
BEFORE = X.cumsum() - X
EVEN, UNEVEN = srgm.FaultCounts(X), srgm.FaultCounts(X, ENDS)
MEAN = 25 * np.diff(1 - np.exp(-0.3 * ENDS), prepend=0)
LENGTHS = np.diff(ENDS, prepend=0)
NHPP, HGDM = {"m": 25, "a": 0.3}, {"m": 25, "p": 0.3}


def test_poisson():
    np.testing.assert_allclose(log_terms(UNEVEN, "goel-okumoto", NHPP), stats.poisson.logpmf(X, MEAN))


def test_sequential_binomial_with_unequal_intervals():
    np.testing.assert_allclose(
        log_terms(UNEVEN, "hgdm-constant", HGDM), stats.binom.logpmf(X, 25 - BEFORE, 1 - 0.7**LENGTHS)
    )


@pytest.mark.parametrize("m", [25, 50_000, 10**9])
def test_binomial_and_multinomial_forms_agree(m):
    p = 7.5 / m
    cells = np.append(p * (1 - p) ** np.arange(5), (1 - p) ** 5)
    expected = stats.binom.logpmf(X, m - BEFORE, p).sum()
    if m < 10**9:  # beyond that SciPy's multinomial loses its own digits
        assert stats.multinomial.logpmf([*X, m - X.sum()], m, cells) == pytest.approx(expected, abs=1e-6)
    for likelihood in ("standard", "multinomial"):
        evaluator, point = at_point(EVEN, "hgdm-constant", {"m": m, "p": p}, likelihood)
        assert evaluator.log_density(evaluator.unconstrained(point), jacobian=False)[0] == pytest.approx(
            expected, abs=1e-4
        )


def test_imperfect_binomial_returns_bad_fixes_to_the_pool():
    data, params = srgm.FaultCounts([8, 4, 2]), {"m": 12, "p": 0.4, "theta": 0.5}
    ours = log_terms(data, "hgdm-imperfect", params, introduction="constant")
    np.testing.assert_allclose(ours, stats.binom.logpmf([8, 4, 2], [12, 8, 6], 0.4))


def test_least_squares():
    ours = log_terms(UNEVEN, "goel-okumoto", NHPP | {"sigma": 2}, "least-squares")
    np.testing.assert_allclose(ours, stats.norm.logpdf(X.cumsum(), MEAN.cumsum(), 2))


def test_negative_binomial_and_beta_binomial():
    shape = LENGTHS / 0.5**2
    ours = log_terms(UNEVEN, "goel-okumoto", NHPP | {"dispersion": 0.5}, "overdispersed")
    np.testing.assert_allclose(ours, stats.nbinom.logpmf(X, shape, shape / (shape + MEAN)))
    ours = log_terms(EVEN, "hgdm-constant", HGDM | {"dispersion": 0.5}, "overdispersed")
    np.testing.assert_allclose(ours, stats.betabinom.logpmf(X, 25 - BEFORE, 4, 4 * 0.7 / 0.3))


def test_drift_equals_its_recursion():
    seen = expected = 0.0
    terms = []
    for x, mean, length in zip(X, MEAN, LENGTHS, strict=True):
        shape, level = length / 0.25, (1 + 0.64 * seen) / (1 + 0.64 * expected)
        terms.append(stats.nbinom.logpmf(x, shape, shape / (shape + mean * level)))
        weight, kept = shape / (shape + mean), np.exp(-length / 3)
        seen, expected = seen * kept + weight * x, expected * kept + weight * mean
    params = NHPP | {"dispersion": 0.5, "drift": 0.8, "memory": 3}
    np.testing.assert_allclose(log_terms(UNEVEN, "goel-okumoto", params, "drift"), terms)


@pytest.mark.parametrize(
    ("model", "params", "likelihood"),
    [
        ("goel-okumoto", {"m": 3, "a": 0.3, "dispersion": 0.7, "drift": 2, "memory": 3}, "drift"),
        ("hgdm-constant", {"m": 4, "p": 0.3, "dispersion": 0.7}, "overdispersed"),
    ],
)
def test_replicates_follow_the_density(model, params, likelihood):
    evaluator, point = at_point(srgm.FaultCounts([1, 1]), model, params, likelihood)
    drawn = evaluator.replicate({name: x.repeat(40_000) for name, x in point.items()}, np.random.default_rng(0))
    for counts in [(0, 1), (2, 0), (2, 2)]:
        assert_mean(
            (drawn == counts).all(axis=1),
            np.exp(log_terms(srgm.FaultCounts(counts), model, params, likelihood).sum()),
        )


@pytest.mark.parametrize(
    ("model", "params", "rates"),
    [
        ("jelinski-moranda", {"m": 6, "a": 0.2}, 0.2 * np.array([6, 5, 4, 3])),
        ("geometric", {"lambda0": 2, "phi": 0.8}, 2 * 0.8 ** np.arange(4)),
    ],
)
def test_stepping_rates_give_exponential_gaps_and_accept_ties(model, params, rates):
    expected = [*stats.expon.logpdf([1, 0, 2], scale=1 / rates[:3]), stats.expon.logsf(4, scale=1 / rates[3])]
    np.testing.assert_allclose(log_terms(srgm.FailureTimes([1, 1, 3], 7), model, params), expected)


def test_the_fast_path_evaluates_its_pymc_model(ohba):
    for name, likelihood in [("hgdm-logistic", "standard"), ("hgdm-imperfect", "overdispersed"), ("weibull", "drift")]:
        spec = specify(ohba, name, likelihood)
        model, evaluator = in_sampler_coordinates(spec).model, Evaluator(spec)
        logp = model.compile_fn(model.logp(), mode="FAST_COMPILE")
        points = evaluator.start() + np.random.default_rng(0).normal(size=(3, len(model.value_vars)))
        theirs = [logp({v.name: x for v, x in zip(model.value_vars, point, strict=True)}) for point in points]
        np.testing.assert_allclose(evaluator.log_density(points), theirs)


@pytest.mark.parametrize(
    ("name", "likelihood", "priors"),
    [
        ("hgdm-imperfect", "overdispersed", None),
        ("hgdm-imperfect", "standard", {"m": srgm.Prior("Gamma", alpha=4, beta=0.01)}),
        ("hgdm-logistic", "standard", None),
        ("hgdm-linear", "least-squares", None),
        ("goel-okumoto-imperfect", "drift", None),
    ],
)
def test_the_built_model_has_the_fast_paths_density(ohba, name, likelihood, priors):
    model = srgm.build(ohba, name, likelihood, priors)
    evaluator = Evaluator(specify(ohba, name, likelihood, priors))
    logp = model.compile_fn(model.logp(jacobian=False), mode="FAST_COMPILE")
    points = evaluator.start() + np.random.default_rng(0).normal(size=(3, len(model.value_vars)))
    theirs = [logp(point_of(model, values)) for values in pd.DataFrame(evaluator.natural(points)).to_dict("records")]
    np.testing.assert_allclose(evaluator.log_density(points, jacobian=False), theirs)


def test_hypergeometric_law_matches_enumeration():
    new = [sum(fault >= 3 for fault in sensed) for sensed in itertools.combinations(range(8), 4)]
    np.testing.assert_allclose(srgm.hypergeometric.probability(range(5), 8, 4, 3), np.bincount(new) / len(new))
    assert srgm.hypergeometric.variance(8, 4, 3) == pytest.approx(np.var(new))
    second = srgm.hypergeometric.simulate(8, [3, 4], size=20_000, seed=0)[:, 1]
    assert_mean(second == 2, np.mean(np.array(new) == 2))


def test_a_binomial_sensitivity_factor_gives_the_generalized_model():
    sensed = np.arange(26)
    mixed = [
        stats.binom.pmf(sensed, 25, 0.3) @ srgm.hypergeometric.probability(x, 25, sensed, c)
        for x, c in zip(X, BEFORE, strict=True)
    ]
    np.testing.assert_allclose(np.exp(log_terms(EVEN, "hgdm-constant", HGDM)), mixed)
