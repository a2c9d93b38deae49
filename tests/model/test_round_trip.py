"""The built model under PyMC's own tools, and a fit under ArviZ's."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, point_of

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode", "ignore::bayes_srgm.FitWarning")

OLD, NEW = srgm.FaultCounts([40, 28, 24, 12, 8, 8]), srgm.FaultCounts([10, 7, 6, 3, 2, 2])
OLD_TIMES, NEW_TIMES = srgm.FailureTimes([1, 2, 4, 7], 9), srgm.FailureTimes([0.5, 1, 1.5, 3], 9)
M = {"m": srgm.Prior("Gamma", alpha=2, beta=0.02)}
FAMILIES = [
    (model, law, OLD, NEW)
    for model in ("hgdm-constant", "hgdm-imperfect", "weibull", "musa-okumoto")
    for law in ("standard", "multinomial", "least-squares", "overdispersed", "drift")
    if (model, law) != ("hgdm-imperfect", "multinomial")
] + [(model, "standard", OLD_TIMES, NEW_TIMES) for model in ("weibull", "jelinski-moranda", "geometric")]
FAMILY = pytest.mark.parametrize(
    ("model", "law", "old", "new"), FAMILIES, ids=lambda x: x if isinstance(x, str) else ""
)


def likelihood(model, point):
    logp = model.compile_fn(model.observedlogp, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    return float(logp(point))


@FAMILY
@pytest.mark.slow
def test_new_data_by_observe_or_set_data_equals_a_rebuilt_model(model, law, old, new):
    built, rebuilt = srgm.build(old, model, law), srgm.build(new, model, law)
    point = {name: np.median(values) for name, values in fit(new, model, law, draws=10).draws.flat.items()}
    values = new.counts if old is OLD else np.append(new.times, new.end)
    observed = {"cumulative": new.cumulative * 1.0, "found": new.total}
    changed = pm.observe(built, {rv: observed.get(rv.name, values) for rv in built.observed_RVs})
    pm.set_data({"faults_found" if old is OLD else "failure_times": values}, built)
    *ours, expected = (likelihood(one, point_of(one, point)) for one in (changed, built, rebuilt))
    assert ours == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("model", "law", "old"), [f[:3] for f in FAMILIES if f[0] not in ("musa-okumoto", "geometric")]
)
def test_doing_m_changes_the_replicates(model, law, old):
    built = srgm.build(old, model, law)
    name, means = "expected_m" if "expected_m" in built.named_vars else "m", []
    for m in (20.0, 2000.0):
        done = pm.do(built, {name: m})
        means.append(pm.draw(done.observed_RVs[-1], 30, random_seed=1, mode="FAST_COMPILE")[:, :4].mean())
    assert means[1] > 20 * means[0] if old is OLD else means[1] < means[0] / 10


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_map_after_observing_fewer_faults_passes_the_old_floor(ohba):
    fewer = srgm.FaultCounts(ohba.counts // 4, effort=ohba.effort)
    changed = pm.observe(srgm.build(ohba, "hgdm-constant", "overdispersed", "flat"), {"counts": fewer.counts})
    expected = srgm.estimate(fewer, "hgdm-constant", likelihood="overdispersed").params["m"]
    assert pm.find_MAP(model=changed, progressbar=False)["m"] == pytest.approx(expected, rel=0.01)


def sampled(model, **options):
    return pm.sample(model=model, draws=1000, chains=4, random_seed=1, progressbar=False, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dataset", "model", "law"),
    [("ohba", "hgdm-logistic", "standard"), ("ohba", "hgdm-logistic", "overdispersed"), ("kim", "weibull", "standard")],
)
def test_a_users_own_draws_give_the_same_answers(dataset, model, law, tmp_path):
    data = srgm.load_dataset(dataset)
    built = srgm.build(data, model, law)
    theirs, ours = srgm.from_pymc(sampled(built), built, seed=1), fit(data, model, law, draws=10_000)
    middle = srgm.interval(ours.residual_faults()).median
    assert_mean(theirs.residual_faults() <= middle, ours.probability_at_most(middle))
    theirs.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").summary().to_dict() == theirs.summary().to_dict()


@pytest.mark.slow
def test_added_terms_other_samplers_and_foreign_traces(hourly):
    with srgm.build(hourly, "weibull") as built:
        smc = pm.sample_smc(1000, chains=2, cores=1, random_seed=1, progressbar=False)
        approximate = pm.fit(20_000, method="fullrank_advi", random_seed=1, progressbar=False).sample(
            2000, random_seed=1
        )
    usual = srgm.interval(fit(hourly, "weibull").total_faults())
    for trace in (smc, approximate):
        assert usual.lower < srgm.interval(srgm.from_pymc(trace, built).total_faults()).median < usual.upper
    assert not any("approximation" in warning for warning in srgm.from_pymc(smc, built).warnings)
    others = {
        "does not follow": srgm.build(hourly, "loglogistic", priors=fit(hourly, "weibull").spec.priors),
        "no draws of dispersion": srgm.build(hourly, "weibull", "overdispersed"),
        "other data": srgm.build(srgm.FaultCounts(hourly.counts[::-1]), "weibull"),
        "other priors": srgm.build(hourly, "weibull", priors={"b": srgm.Prior.between(1, 2)}),
    }
    for cause, other in others.items():
        with pytest.raises(srgm.DataError, match=f"another model.*{cause}"):
            srgm.from_pymc(smc, other)
    with built:
        pm.Potential("expert", pm.logp(pm.Normal.dist(pm.Normal("guess", 145, 1), 1), built["m"]))
    result = srgm.from_pymc(sampled(built), built)
    assert result.parameters().loc["m", "median"] == pytest.approx(145, abs=1)
    assert "guess, expert" in " ".join(result.warnings)


@pytest.mark.slow
def test_a_fit_follows_data_observed_later_and_a_fixed_parameter():
    changed = pm.do(pm.observe(srgm.build(OLD, "hgdm-constant", "overdispersed"), {"counts": NEW.counts}), {"p": 0.3})
    result = srgm.from_pymc(sampled(changed), changed)
    assert (result.data.total, result.parameters().loc["p", "upper"]) == (30, 0.3)
    assert 30 < srgm.interval(result.total_faults()).median < 45


@pytest.mark.slow
def test_options_reach_nuts(hourly):
    loose, careful = (fit(hourly, "goel-okumoto", nuts={"target_accept": level}, draws=300) for level in (0.6, 0.99))
    assert careful.draws.stats["step_size"].mean() < 0.7 * loose.draws.stats["step_size"].mean()
    with pytest.raises(srgm.DataError, match="does not take"):
        fit(hourly, "goel-okumoto", nuts={"target_acept": 0.9})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("dataset", "model", "law"),
    [("ohba", None, None), ("kim", "weibull", "standard"), ("ohba", "hgdm-logistic", "overdispersed")],
)
def test_arviz_workflow_takes_every_kind_of_fit(dataset, model, law):
    tree = fit(srgm.load_dataset(dataset), model, law, draws=400).idata
    assert np.isfinite(az.loo(tree).elpd)
    assert all(((pit >= 0) & (pit <= 1)).all() for pit in az.loo_pit(tree).data_vars.values())
    assert np.isfinite(az.psense_summary(tree)["prior"]).all()
    assert set(tree.prior.data_vars) == set(tree.posterior.data_vars)
    az.plot_prior_posterior(tree, var_names=["total_faults", "expected_found" if law != "overdispersed" else "m"])
    az.plot_ppc_dist(tree, group="prior_predictive", num_samples=5)
    plt.close("all")


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_arviz_does_not_rank_least_squares_against_a_likelihood_of_the_counts(ohba, logistic):
    squares = fit(ohba, "hgdm-logistic", "least-squares").idata
    assert np.isfinite(az.psense_summary(squares)["likelihood"]).all()
    with pytest.raises(ValueError, match="same number of observations"):
        az.compare({"squares": squares, "standard": logistic.idata})


def test_the_built_ensemble_is_its_members_side_by_side(ohba, ensemble):
    model = srgm.build(ohba)
    assert type(model) is pm.Model and set(model.named_vars) == set(ensemble.model.named_vars)
    point = model.initial_point()
    terms = model.compile_fn(
        model.logp(model.observed_RVs, sum=False),
        inputs=model.value_vars,
        mode="FAST_COMPILE",
        on_unused_input="ignore",
    )
    for (name, member), ours in zip(ensemble.fits.items(), terms(point), strict=True):
        own = {key.removeprefix(f"{name}::"): x for key, x in point.items() if key.startswith((f"{name}::", "wave"))}
        assert ours.sum() == pytest.approx(likelihood(member.model, own))
    shares = np.bincount(pm.draw(model["member"], 6000, random_seed=1, mode="FAST_COMPILE")) / 6000
    np.testing.assert_allclose(shares, 1 / 6, atol=0.02)
    assert "weibull::a" in srgm.build(ohba, priors="releases").named_vars


@pytest.mark.slow
def test_a_users_own_draws_of_the_ensemble_give_the_same_answers(ohba, tmp_path):
    built = srgm.build(ohba)
    trace = sampled(built, target_accept=0.95)
    theirs, ours = srgm.from_pymc(trace, built, seed=1), fit(ohba, draws=10_000)
    assert theirs.model is built and (theirs.idata.sample_stats["member"] == trace.posterior["member"]).all()
    assert (theirs.idata.posterior["wave_size"] == trace.posterior["wave_size"]).all()
    assert not any("also had" in warning for warning in theirs.warnings)
    for count in srgm.interval(ours.residual_faults()):
        assert_mean(theirs.residual_faults() <= count, ours.probability_at_most(count))
    theirs.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").summary().to_dict() == theirs.summary().to_dict()


@pytest.mark.slow
def test_draws_from_an_approximation_are_checked_against_the_model(ohba, hourly):
    def approximated(data, model, method):
        with srgm.build(data, model) as built:
            fitted = pm.fit(30_000, method=method, random_seed=1, progressbar=False)
            return srgm.from_pymc(fitted.sample(4000, random_seed=1), built, seed=1)

    poor = approximated(ohba, "weibull", "advi")
    assert not poor.diagnose().ok and "approximation that misses the model's posterior (Pareto k" in poor.warnings[0]
    assert not poor.decide(residual=10_000).ship
    assert approximated(hourly, "goel-okumoto", "fullrank_advi").diagnose().ok


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_arviz_compares_the_ensemble_with_a_named_model_on_the_same_intervals():
    data = srgm.load_dataset("musa-sys3-daily")
    for ours, theirs in (({}, {"intervals": 25}), ({"intervals": len(data)}, {})):
        fits = {"ensemble": fit(data, **ours), "weibull": fit(data, "weibull", "drift", **theirs)}
        assert fits["ensemble"].idata.observed_data.equals(fits["weibull"].idata.observed_data)
        assert np.isfinite(az.compare({name: one.idata for name, one in fits.items()})["elpd"]).all()
