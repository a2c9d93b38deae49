"""The log evidence, against quadrature."""

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import bayes_srgm as srgm
from tests.helpers import fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning", "ignore:Numba will use object mode")
DATA = srgm.FaultCounts([14, 11, 6, 7, 3, 1])
M, RATE = np.linspace(0.5, 400, 1600)[:, None], np.linspace(1e-4, 0.9999, 1500)
PRIORS = {"m": srgm.Prior("Gamma", alpha=3, beta=0.08), "a": srgm.Prior("Beta", alpha=2, beta=4)}


def by_quadrature(likelihood, m=M):
    density = likelihood * stats.gamma.pdf(m, 3, scale=1 / 0.08) * stats.beta.pdf(RATE, 2, 4)
    return np.log(integrate.trapezoid(integrate.trapezoid(density, RATE), m[:, 0]))


def poisson_evidence():
    means = [M * (np.exp(-RATE * k) - np.exp(-RATE * (k + 1))) for k in range(6)]
    return by_quadrature(np.prod([stats.poisson.pmf(x, mean) for x, mean in zip(DATA.counts, means, strict=True)], 0))


@pytest.mark.parametrize("law", ["standard", "multinomial"])
def test_it_is_the_integral_of_the_likelihood_over_the_priors(law, tmp_path):
    result = fit(DATA, "goel-okumoto", law, PRIORS)
    assert result.log_evidence == pytest.approx(poisson_evidence(), abs=0.05)
    result.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").log_evidence == result.log_evidence


def test_a_prior_on_a_pool_pays_for_its_mass_below_the_faults_found():
    from scipy.special import binom

    m = np.linspace(DATA.total - 0.5, 400, 3000)[:, None]
    sizes = [m - before for before in DATA.cumulative - DATA.counts]
    terms = [binom(size, x) * RATE**x * (1 - RATE) ** (size - x) for size, x in zip(sizes, DATA.counts, strict=True)]
    result = fit(DATA, "hgdm-constant", priors={"m": PRIORS["m"], "p": PRIORS["a"]})
    assert result.log_evidence == pytest.approx(by_quadrature(np.prod(terms, axis=0), m), abs=0.05)


def test_an_ensembles_is_the_mean_of_its_members(ensemble):
    members = np.exp([one.log_evidence for one in ensemble.fits.values()])
    assert ensemble.log_evidence == pytest.approx(np.log(members.mean()))


def test_a_pooled_release_has_none_of_its_own():
    with pytest.raises(srgm.DataError, match="pooled model"):
        _ = srgm.fit_releases({"a": DATA, "b": DATA}, "goel-okumoto", seed=1).fits["a"].log_evidence


@pytest.mark.slow
def test_draws_from_pymc_have_it_unless_the_model_was_changed():
    model = srgm.build(DATA, "goel-okumoto", priors=PRIORS)
    trace = pm.sample(model=model, random_seed=1, progressbar=False)
    assert srgm.from_pymc(trace, model, seed=1).log_evidence == pytest.approx(poisson_evidence(), abs=0.05)
    fixed = pm.do(model, {"a": 0.3})
    with pytest.raises(srgm.DataError, match="changed in PyMC"):
        _ = srgm.from_pymc(pm.sample(model=fixed, random_seed=1, progressbar=False), fixed).log_evidence
