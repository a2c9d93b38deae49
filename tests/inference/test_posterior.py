"""Posteriors against enumeration and quadrature, and the fast sampler's own checks."""

import os
import subprocess
import sys

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.inference import sampling
from bayes_srgm.inference.diagnosis import diagnose_draws
from benchmarks.calibration import p_values, ranks
from tests.helpers import assert_mean, fit, suited

FEW_LEFT = srgm.FaultCounts([9, 4, 2, 1, 0, 1])
FEW_LEFT_PRIORS = {
    "m": srgm.Prior("NegativeBinomial", mu=20, alpha=3),
    "p": srgm.Prior("Beta", alpha=2, beta=3),
}


def exact_few_left():
    """The joint posterior of the residual count and p, by enumeration over the sequential binomial law."""
    x, left, p = FEW_LEFT.counts, np.arange(150)[:, None], np.linspace(0, 1, 2001)[1:-1]
    m = x.sum() + left
    likelihood = np.prod([stats.binom.pmf(k, m - c, p) for k, c in zip(x, x.cumsum() - x, strict=True)], axis=0)
    joint = likelihood * stats.nbinom.pmf(m, 3, 3 / 23) * stats.beta.pdf(p, 2, 3)
    return left, p, joint / joint.sum()


@pytest.mark.parametrize("sampler", ["auto", pytest.param("nuts", marks=pytest.mark.slow)])
@pytest.mark.parametrize("likelihood", ["standard", "multinomial"])
def test_residual_count_matches_enumeration(likelihood, sampler):
    left, p, joint = exact_few_left()
    result = fit(FEW_LEFT, "hgdm-constant", likelihood, FEW_LEFT_PRIORS, draws=5000, sampler=sampler)
    for k in range(4):
        assert_mean(result.residual_faults() == k, joint[k].sum())
    # Park's Eq. 12, for the next two instances.
    assert_mean(result.forecast(8) == 1, (joint * stats.binom.pmf(1, left, 1 - (1 - p) ** 2)).sum())
    assert_mean(result.reliability(1), (joint * (1 - p) ** left).sum())
    assert (result.total_faults() == result.idata.posterior["m"]).all()


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_goel_okumoto_matches_quadrature(kind, hourly):
    data = hourly if kind == "counts" else srgm.FailureTimes([0.4, 1, 1.3, 2.9, 4, 7.5, 8, 15], 25)
    a = np.linspace(1e-4, 1, 20_000)
    share = 1 - np.exp(-25 * a)
    if kind == "counts":
        shape = np.log(-np.diff(np.exp(-a[:, None] * data.edges))) @ data.counts
    else:
        shape = data.total * np.log(a) - a * data.times.sum()
    # Under a gamma prior, m integrates out, and leaves a negative binomial residual.
    size, rate = 2 + data.total, 0.02 + share
    log_weight = shape - size * np.log(rate) + stats.gamma.logpdf(a, 2, scale=0.1)
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    priors = {"m": srgm.Prior("Gamma", alpha=2, beta=0.02), "a": srgm.Prior("Gamma", alpha=2, beta=10)}
    result = fit(data, "goel-okumoto", priors=priors, draws=5000)
    assert_mean(result.idata.posterior["a"], weight @ a)
    assert_mean(result.idata.posterior["m"], weight @ (size / rate))
    assert_mean(result.residual_faults() <= 3, weight @ stats.nbinom.cdf(3, size, rate / (rate + 1 - share)))
    assert_mean(result.intensity(), weight @ (size / rate * a * (1 - share)))
    assert_mean(result.reliability(2), weight @ (rate / (rate + (1 - share) * (1 - np.exp(-2 * a)))) ** size)


@pytest.mark.parametrize(
    "family",
    [
        ("hgdm-logistic", "standard", "counts"),
        ("goel-okumoto", "drift", "counts"),
        ("weibull", "standard", "times"),
        ("effort-constant", "overdispersed", "effort"),
    ],
)
@pytest.mark.slow
def test_short_simulation_based_calibration(family):
    assert p_values(ranks(family, 50)).min() > 0.001


@pytest.mark.parametrize("model", srgm.models()["name"])
def test_every_model_samples_and_answers(model, ohba, kim):
    takes = srgm.models().set_index("name").loc[model, "data"]
    for data in (ohba, kim if "times" in takes else kim.binned(10)):
        result = fit(suited(data, model), model, draws=400)
        assert result.diagnose().ok
        if model == "salvia-bollinger":  # its hazard is over a half from the second interval on, so nothing is left
            assert "The data rejects" in " ".join(result.summary().warnings)
            assert "nan" not in repr(result.summary()).split()
        else:
            assert result.summary().forecast.upper > 0
        assert (result.forecast(2 * data.end) >= result.forecast(1.5 * data.end)).all()


def test_bundled_sets_sample_soundly():
    for name in srgm.datasets()["name"]:
        assert fit(srgm.load_dataset(name), "goel-okumoto", draws=400).diagnose().ok, name


def test_chances_are_sampled_on_the_log_odds_scale(hourly):
    assert "p_logodds__" in srgm.build(hourly, "hgdm-constant").initial_point()


def test_a_seed_fixes_the_result(hourly):
    first, again, other = (fit(hourly, "weibull", seed=seed).forecast(40) for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("model", ["weibull", "hgdm-logistic", "musa-okumoto", None])
def test_the_time_unit_does_not_matter(model, hourly):
    hours, seconds = (fit(srgm.FaultCounts(hourly.counts, hourly.time * unit), model) for unit in (1, 3600))
    assert srgm.interval(hours.forecast(40)) == srgm.interval(seconds.forecast(40 * 3600))
    if hours.has_total:
        assert srgm.interval(hours.total_faults()) == srgm.interval(seconds.total_faults())
    assert seconds.release_time(reliability=0.5).best == pytest.approx(
        3600 * hours.release_time(reliability=0.5).best, rel=1e-3
    )


def test_a_quiet_stretch_counts():
    brief, long = (fit(srgm.FailureTimes([1, 2, 3], end), "goel-okumoto") for end in (3, 100))
    assert long.probability_at_most(0) > 0.9
    assert brief.probability_at_most(0) < 0.5


@pytest.mark.parametrize("model", ["hgdm-constant", "goel-okumoto"])
def test_every_fault_already_found(model):
    data = srgm.FaultCounts([9, 3, 1] + [0] * 10)
    assert np.isfinite(srgm.estimate(data, model).loglik)
    assert fit(data, model).probability_at_most(0) > 0.9


def test_fine_bins_give_the_posterior_of_the_times():
    times = srgm.load_dataset("musa-sys2")
    exact, binned = (fit(data, "goel-okumoto").parameters() for data in (times, times.binned(2000)))
    np.testing.assert_allclose(exact, binned, rtol=0.03)


def test_arviz_takes_the_tree(logistic, ensemble):
    assert az.summary(logistic.idata, var_names=["m"], round_to="none")["mean"].item() == pytest.approx(
        logistic.total_faults().mean()
    )
    assert az.rhat(ensemble.idata, var_names=["total_faults"])["total_faults"] < 1.01
    theirs = az.psense_summary(logistic.idata, var_names=["a"])
    assert theirs.loc["a", "prior"] == pytest.approx(logistic.sensitivity().loc["a", "prior"], rel=0.5)
    assert logistic.idata.posterior_predictive["counts"].dims == ("chain", "draw", "interval")


def test_copies_of_a_draw_are_not_counted_as_new():
    rng = np.random.default_rng(0)
    source = rng.integers(50, size=(4, 1000))
    values = np.take_along_axis(rng.normal(size=(4, 50)), source, axis=1)
    diagnosis = diagnose_draws("importance", {"x": values}, {"source": source})
    assert diagnosis.ess <= 200
    assert not diagnosis.ok


@pytest.mark.parametrize(("name", "words"), [("diverging", "diverged"), ("maxdepth_reached", "tree depth")])
def test_trouble_in_nuts_is_named(name, words):
    flags = np.zeros((4, 500), bool)
    flags[2, 7] = True
    diagnosis = diagnose_draws("nuts", {"x": np.random.default_rng(0).normal(size=(4, 500))}, {name: flags})
    assert words in diagnosis.verdict


def test_a_poor_fit_warns(hourly, ohba):
    with pytest.warns(srgm.FitWarning, match="Do not rely on this fit"):
        srgm.fit(hourly, "goel-okumoto", draws=20, seed=1)
    with pytest.warns(srgm.FitWarning, match="rejects hgdm-logistic"):
        srgm.fit(ohba, "hgdm-logistic", seed=1)


@pytest.mark.slow
def test_failed_checks_fall_back_to_nuts_and_say_so(hourly, monkeypatch):
    # A proposal that never adapts is far too wide.
    monkeypatch.setattr(sampling.importance, "adapt", lambda _, start, *rest: start.widened(np.full(start.runs, 30)))
    with pytest.warns(srgm.FitWarning, match="so NUTS was used"):
        result = srgm.fit(hourly, "goel-okumoto", seed=1)
    assert (result.diagnose().sampler, result.diagnose().ok) == ("nuts", True)


@pytest.mark.slow
def test_the_answers_do_not_depend_on_the_number_of_threads():
    script = """
import hashlib, bayes_srgm as srgm
ohba, long = srgm.load_dataset("ohba"), srgm.simulate("goel-okumoto", {"m": 3000, "a": 0.002}, 1000, seed=1)
for result in srgm.fit(ohba, seed=1), srgm.fit(ohba, "change-point", seed=1), srgm.fit(long, "weibull", seed=1):
    print(hashlib.sha256(result.residual_faults().values).hexdigest(), result.decide().table.to_csv())
"""
    one, four = (
        subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], env=os.environ | {"OMP_NUM_THREADS": n})
        for n in "14"
    )
    assert one == four and one.count(b"escapes_lower") == 3


@pytest.mark.slow
def test_nothing_is_compiled():
    script = """
import warnings, bayes_srgm as srgm
from pytensor.link.basic import JITLinker
from pytensor.link.c.basic import CLinker
def refuse(*arguments, **options): raise SystemExit("compiled")
JITLinker.make_all = CLinker.make_thunk = refuse
warnings.simplefilter("ignore")
counts, times = srgm.load_dataset("ohba"), srgm.load_dataset("kim")
for data, model, law in [(counts, None, None), (counts, "hgdm-logistic", "multinomial"), (times, "gamma", None),
                         (counts, "hgdm-imperfect", "overdispersed"), (counts, "lognormal", "least-squares")]:
    fit = srgm.fit(data, model, law, seed=1, draws=400)
    fit.summary(), fit.idata
srgm.estimate(counts, "effort-linear", effort_curve="weibull").intervals()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_long_data_matches_quadrature_although_a_sketch_guides_the_sampler():
    data = srgm.simulate("goel-okumoto", {"m": 900, "a": 0.003}, 600, seed=1)
    a = np.linspace(0.001, 0.005, 2000)
    log_weight = np.log(-np.diff(np.exp(-a[:, None] * data.edges))) @ data.counts
    log_weight -= (2 + data.total) * np.log(0.002 + 1 - np.exp(-600 * a))
    weight = np.exp(log_weight - log_weight.max())
    priors = {"m": srgm.Prior("Gamma", alpha=2, beta=0.002), "a": srgm.Prior("Uniform", lower=0, upper=1)}
    assert_mean(fit(data, "goel-okumoto", priors=priors).idata.posterior["a"], weight @ a / weight.sum())


@pytest.mark.parametrize("sampler", ["auto", pytest.param("nuts", marks=pytest.mark.slow)])
def test_a_prior_wider_than_its_parameter_is_cut_to_it(sampler):
    _, p, joint = exact_few_left()
    weight = joint.sum(axis=0) / stats.beta.pdf(p, 2, 3) * stats.expon.pdf(p)
    priors = FEW_LEFT_PRIORS | {"p": srgm.Prior("Exponential", lam=1)}
    result = fit(FEW_LEFT, "hgdm-constant", priors=priors, sampler=sampler)
    assert_mean(result.idata.posterior["p"], weight @ p / weight.sum())


def test_the_diagnosis_equals_arvizs(logistic):
    table, tree = logistic.diagnose().table, logistic.idata.posterior.to_dataset()[["a", "b", "p_lt"]]
    for name in ("a", "b", "p_lt"):
        theirs = [az.rhat(tree)[name], az.ess(tree)[name], az.ess(tree, method="tail", prob=(0.05, 0.95))[name]]
        uncapped = diagnose_draws("nuts", logistic.draws.posterior, {}).table
        np.testing.assert_allclose(uncapped.loc[name], theirs, rtol=1e-9)
        assert (table.loc[name] <= uncapped.loc[name]).all()
