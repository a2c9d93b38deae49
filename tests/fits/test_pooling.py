"""Several releases or modules, fitted together."""

import json

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from benchmarks.agreement import gaps
from benchmarks.fitting import quietly
from tests.helpers import assert_mean, fit

RNG = np.random.default_rng(0)


SIZES = {"a": 1.0, "b": 2.0, "c": 4.0, "young": 3.0}


MODULES = {
    name: srgm.simulate("goel-okumoto", {"m": 100 * size, "a": 0.15}, 2 if name == "young" else 20, seed=n)
    for n, (name, size) in enumerate(SIZES.items())
}


def test_the_hierarchical_model_observes_each_release():
    model = srgm.build_releases(MODULES, "goel-okumoto", "standard", sizes=SIZES)
    point = model.initial_point() | {
        "m_linked": np.log([90.0, 210, 390, 300]),
        "a_linked": np.log([0.1, 0.2, 0.15, 0.1]),
    }
    expected = sum(
        stats.poisson.logpmf(data.counts, -m * np.diff(np.exp(-a * data.edges))).sum()
        for data, m, a in zip(MODULES.values(), np.exp(point["m_linked"]), np.exp(point["a_linked"]), strict=True)
    )
    logp = model.compile_fn(model.observedlogp, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    assert logp(point) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"releases": {"a": MODULES["a"]}}, "two or more"),
        ({"releases": MODULES, "sizes": {"a": 1}}, "no size for 'b'"),
        ({"releases": MODULES, "model": "musa-okumoto"}, "with a total"),
        ({"releases": {"a": srgm.load_dataset("ohba"), "b": srgm.load_dataset("kim")}}, "one unit of time"),
    ],
)
def test_what_cannot_be_pooled_is_refused(arguments, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.fit_releases(**arguments)


def test_pooling_and_history_narrow_a_young_release(tmp_path):
    with quietly():
        pooled = srgm.fit_releases(MODULES, "goel-okumoto", "standard", sizes=SIZES, seed=1)
    alone, together = (
        srgm.interval(f.total_faults()) for f in (fit(MODULES["young"], "goel-okumoto"), pooled.fits["young"])
    )
    assert together.lower < 300 < together.upper
    assert together.upper / together.lower < alone.upper / alone.lower / 1.5
    assert (pooled.residual_faults() == sum(one.residual_faults() for one in pooled.fits.values())).all()

    shared, prior = pooled.shared.posterior, pooled.prior_for_next(size=8)["m"].parameters
    new = shared["m_centre"] + shared["size_exponent"] * np.log(8 / stats.gmean(list(SIZES.values())))
    new = new + shared["m_spread"] * RNG.normal(size=new.shape)
    assert_mean(new, prior["mu"])
    assert_mean((new - prior["mu"]) ** 2, prior["sigma"] ** 2)
    assert abs(prior["mu"] - np.log(800)) < prior["sigma"]

    pooled.save(tmp_path / "modules.nc")
    loaded = srgm.load(tmp_path / "modules.nc")
    assert json.dumps(loaded.to_dict()) == json.dumps(pooled.to_dict())
    assert loaded.prior_for_next(8) == pooled.prior_for_next(8)


def test_pooling_takes_priors():
    priors = {"a": srgm.Prior("Gamma", mu=0.5, sigma=0.005)}
    with quietly():
        pooled = srgm.fit_releases(MODULES, "goel-okumoto", "standard", priors=priors, seed=1)
    assert np.exp(pooled.shared.flat["a_centre"].mean()) == pytest.approx(0.5, rel=0.02)
    assert (pooled.diagnose().ok, pooled.diagnose().sampler) == (True, "two-stage")


@pytest.mark.slow
def test_the_two_stage_sampler_agrees_with_nuts():
    with quietly():
        fast, nuts = (srgm.fit_releases(MODULES, sizes=SIZES, seed=1, sampler=name) for name in ("auto", "nuts"))
    assert fast.diagnose().sampler == "two-stage"
    pairs = [(fast.shared.posterior[name], nuts.shared.posterior[name]) for name in fast.shared.posterior]
    pairs += [(fast.fits[name].residual_faults().values, nuts.fits[name].residual_faults().values) for name in MODULES]
    assert max(abs(gap) for ours, theirs in pairs for gap in gaps(ours, theirs)) < 4
