"""The sampler's own numerical parts, each against the library that it stands in for."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

from bayes_srgm.inference.diagnosis import diagnose_draws
from bayes_srgm.numerics import importance
from bayes_srgm.numerics.mixture import Mixture


@pytest.mark.parametrize("draws", [40, 400])
@pytest.mark.parametrize("decimals", [0, 10])
def test_r_hat_and_the_bulk_size_are_arvizs_with_ties_or_without(draws, decimals):
    noise = np.random.default_rng(0).normal(size=(6, 4, draws)) * [[1], [1], [1], [1.4]]
    chains = signal.lfilter([1], [1, -0.7], noise).round(decimals)
    table = diagnose_draws("nuts", {str(j): values for j, values in enumerate(chains)}, {}).table
    np.testing.assert_allclose(table["r_hat"], array_stats.rhat(chains))
    np.testing.assert_allclose(table["ess_bulk"], array_stats.ess(chains, method="bulk"))


def some_mixture(runs, components, rng):
    roots = np.tril(rng.uniform(0.3, 1, (runs, components, 3, 3)))
    return Mixture(rng.dirichlet(np.ones(components), runs), rng.normal(0, 3, (runs, components, 3)), roots)


@pytest.mark.parametrize("components", [1, 3])
def test_each_run_draws_from_its_own_mixture_and_has_its_density(components):
    rng = np.random.default_rng(0)
    mixture = some_mixture(4, components, rng)
    points = mixture.draw(5000, rng)
    for run, log_density in enumerate(mixture.log_density(points)):
        parts = list(zip(mixture.shares[run], mixture.centres[run], mixture.roots[run], strict=True))
        density = sum(w * stats.multivariate_t(at, root @ root.T, df=7).pdf(points[run].T) for w, at, root in parts)
        np.testing.assert_allclose(log_density, np.log(density))
        last = points[run, -1]
        levels = sum(w * stats.t.cdf(last, 7, at[-1], np.linalg.norm(root[-1])) for w, at, root in parts)
        assert stats.kstest(levels, "uniform").pvalue > 0.001


def test_stacking_runs_with_unlike_numbers_of_components_changes_no_law():
    rng = np.random.default_rng(0)
    mixtures, points = [some_mixture(1, components, rng) for components in (2, 5, 1)], rng.normal(size=(3, 3, 50))
    apart = [one.log_density(own[None])[0] for one, own in zip(mixtures, points, strict=True)]
    np.testing.assert_allclose(Mixture.stacked(mixtures).log_density(points), apart)


def test_runs_learn_nothing_from_each_other():
    """Two runs start at two modes, of which one is far the heavier. Each stays at its own."""

    def log_density(points):
        return np.logaddexp(*(-((points - at) ** 2).sum(axis=1) / 2 + height for at, height in ((-60, 0), (60, 20))))

    start = Mixture.around(np.array([[-58.0, -58.0], [58.0, 58.0]]), 1.3)
    found = importance.adapt(log_density, start, np.random.default_rng(0))
    np.testing.assert_allclose((found.shares[:, None] @ found.centres)[:, 0], [[-60, -60], [60, 60]], atol=0.5)


def test_screened_draws_give_the_costly_densitys_evidence_and_mean():
    rng, law, rough = np.random.default_rng(0), stats.norm(0.3, 0.5), stats.norm(0.2, 0.6)
    proposal = Mixture.around(np.zeros((3, 1)), 3.0)
    points, log_weights = importance.screened(
        lambda x: law.logpdf(x[:, 0]), lambda x: rough.logpdf(x[:, 0]), proposal, 100_000, rng
    )
    assert np.isfinite(log_weights).mean() < 0.5
    np.testing.assert_allclose(np.exp(log_weights).mean(axis=1), 1, atol=0.03)
    np.testing.assert_allclose(np.vecdot(importance.normalised(log_weights), points[:, 0]), 0.3, atol=0.015)
