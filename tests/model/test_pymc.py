"""The built model in plain PyMC. These compile, so they are slow."""

import numpy as np
import pymc as pm
import pytest

import bayes_srgm as srgm
from benchmarks.agreement import disagreement
from benchmarks.plain_pymc import sampled
from tests.helpers import assert_mean, fit

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:Numba will use object mode", "error:The following trace variables"),
]


@pytest.mark.parametrize(
    ("dataset", "model", "likelihood", "options", "m"),
    [
        ("ohba", "hgdm-exponential", "least-squares", {}, 502.084),
        ("ohba", "hgdm-logistic", "standard", {}, 349.855),
        ("ohba", "hgdm-constant", "multinomial", {}, 507.158),
        ("musa-sys1-hourly", "hgdm-imperfect", "least-squares", {}, 135.974),
        ("ohba", "effort-constant", "least-squares", {"effort_curve": "logistic"}, 395.570),
        ("kim", "delayed-s", "standard", {}, 41.831),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_bare_find_map_gives_each_papers_estimate(dataset, model, likelihood, options, m):
    with srgm.build(srgm.load_dataset(dataset), model, likelihood, "flat", **options):
        assert pm.find_MAP(progressbar=False)["m"] == pytest.approx(m, rel=1e-3)


@pytest.mark.parametrize(
    ("dataset", "model", "likelihood"),
    [
        ("ohba", "hgdm-logistic", "standard"),
        ("ohba", "hgdm-linear", "multinomial"),
        ("ohba", "hgdm-imperfect", "overdispersed"),
        ("ohba", "inflection-s", "drift"),
        ("kim", "musa-okumoto", "standard"),
    ],
)
def test_pymcs_own_calls_work(dataset, model, likelihood):
    data = srgm.load_dataset(dataset)
    ours = fit(data, model, likelihood, draws=50).idata
    name, dimension = ("counts", "interval") if dataset == "ohba" else ("times", "failure")
    with srgm.build(data, model, likelihood) as built:
        prior = pm.sample_prior_predictive(20, random_seed=1)
        replicated = pm.sample_posterior_predictive(ours, progressbar=False, random_seed=1)
        theirs = pm.compute_log_likelihood(ours.copy().drop_nodes("log_likelihood"), progressbar=False)
    assert type(built) is pm.Model
    assert (
        prior.prior_predictive[name].dims == replicated.posterior_predictive[name].dims == ("chain", "draw", dimension)
    )
    total = sum(
        terms.sum(dimension) if terms.ndim == 3 else terms for terms in theirs.log_likelihood.data_vars.values()
    )
    np.testing.assert_allclose(total, ours.log_likelihood[name].sum(dimension))


@pytest.mark.parametrize(("dataset", "model"), [("ohba", "hgdm-logistic"), ("kim", "weibull")])
def test_the_fast_sampler_agrees_with_nuts(dataset, model):
    result = disagreement(dataset, model, {})
    assert abs(result["gap"]) < 4
    assert not result["fell back"]


@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("hgdm-imperfect", "standard"),
        ("hgdm-logistic", "overdispersed"),
        ("hgdm-constant", "overdispersed"),
        ("hgdm-logistic", "least-squares"),
        ("hgdm-imperfect", "drift"),
    ],
)
def test_pymcs_defaults_sample_the_hardest_of_the_papers_models(model, law):
    result = sampled("ohba", model, law)
    assert result["passes"], result


@pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
def test_a_pool_is_sampled_well_after_set_data_and_is_not_trusted_after_observe_alone(ohba):
    fewer = srgm.FaultCounts(ohba.counts // 4, effort=ohba.effort)
    priors = {"m": srgm.Prior("Gamma", alpha=2, beta=0.01), "p": srgm.Prior("Beta", alpha=1, beta=9)}
    expected = fit(fewer, "hgdm-constant", "overdispersed", priors, draws=10_000).draws.flat["m"]
    model = srgm.build(ohba, "hgdm-constant", "overdispersed", priors)
    observed = pm.observe(model, {"counts": fewer.counts})
    pm.set_data({"faults_found": fewer.counts}, model)
    # The old floor lies in the midst of this posterior, and parts the chains.
    stale = srgm.from_pymc(pm.sample(model=observed, chains=4, random_seed=1, progressbar=False), observed)
    assert not stale.diagnose().ok and "pm.set_data moves them" in " ".join(stale.warnings)
    trace = pm.sample(model=model, chains=4, random_seed=1, progressbar=False)
    for level in (0.1, 0.5, 0.9):
        assert_mean(trace.posterior["m"] < np.quantile(expected, level), level)
    assert "pm.set_data moves them" not in " ".join(srgm.from_pymc(trace, model).warnings)
    assert trace.sample_stats["diverging"].sum() < 20
