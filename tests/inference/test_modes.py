"""Posteriors with several modes, against grids and over many seeds; and runs that are really independent."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayes_srgm as srgm
from bayes_srgm.inference import sampling
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import specify
from bayes_srgm.numerics.mixture import Mixture
from benchmarks.calibration import ranks
from tests.helpers import fit


def log_likelihood_of_shares(found_by, counts):
    """Under the default prior, the faults expected by now are independent of the curve's shape."""
    return np.log(np.diff(found_by) / found_by[..., -1:] + 1e-300) @ counts


def chance_of_a_late_change(data, after):
    rates = 1.35 / data.end * np.exp(1.3 * np.linspace(-4.5, 4.5, 140))
    log_prior = stats.norm.logpdf(np.linspace(-4.5, 4.5, 140))
    changes, mass = (np.arange(20 * len(data)) + 0.5) / 20, []
    for change in changes:
        before, later = np.minimum(data.edges, change), np.maximum(data.edges - change, 0)
        found_by = -np.expm1(-rates[:, None, None] * before - rates[None, :, None] * later)
        mass.append(logsumexp(log_likelihood_of_shares(found_by, data.counts) + log_prior[:, None] + log_prior))
    return np.exp(logsumexp(np.array(mass)[changes > after]) - logsumexp(mass))


def assert_every_seed_finds(share, statistic, *arguments, seeds):
    """2,000 independent draws would be within 0.04 of any share, at four standard errors."""
    for seed in range(seeds):
        result = fit(*arguments, seed=seed)
        assert result.diagnose().ok and result.draws.sampler == "importance"
        assert np.mean(statistic(result.draws.flat)) == pytest.approx(share, abs=0.045), seed


@pytest.mark.parametrize("seeds", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_ohbas_change_point_keeps_both_modes(ohba, seeds):
    share = chance_of_a_late_change(ohba, 12.5)
    assert share == pytest.approx(0.248, abs=0.005)
    assert_every_seed_finds(share, lambda draws: draws["change"] > 12.5, ohba, "change-point", seeds=seeds)


@pytest.mark.slow
def test_a_burst_in_the_middle_has_a_change_at_either_end():
    data = srgm.FaultCounts([17, 15, 14, 13, 22, 20, 19, 18, 16, 15, 6, 6, 5, 5, 4, 4])
    share = chance_of_a_late_change(data, 7)
    assert 0.05 < share < 0.95
    assert_every_seed_finds(share, lambda draws: draws["change"] > 7, data, "change-point", seeds=20)


@pytest.mark.slow
def test_mirror_images_get_their_priors_weights(hourly):
    """The data knows the rate well, and its root's sign not at all."""
    root = srgm.Parameter(srgm.Prior("Normal", mu=0.3, sigma=0.6), "real")
    curve = srgm.Curve("mirror", {"root": root}, hazard=lambda t, root: pt.sqr(root) * t)
    roots = np.linspace(-2, 2, 8000)
    log_mass = log_likelihood_of_shares(-np.expm1(-(roots[:, None] ** 2) * hourly.edges), hourly.counts)
    log_mass += stats.norm.logpdf(roots, 0.3, 0.6)
    share = np.exp(logsumexp(log_mass[roots < 0]) - logsumexp(log_mass))
    assert_every_seed_finds(share, lambda draws: draws["root"] < 0, hourly, curve, seeds=20)


def test_a_run_that_loses_a_mode_fails_the_check(ohba, monkeypatch):
    explore = sampling.importance.explore

    def one_is_blind(log_density, centre, runs, *rest):
        blind = explore(lambda points: np.where(points[:, 3] > 0.66, log_density(points), -np.inf), centre, 1, *rest)
        return Mixture.stacked([blind, explore(log_density, centre, runs - 1, *rest)])

    monkeypatch.setattr(sampling.importance, "explore", one_is_blind)
    monkeypatch.setattr(Mixture, "defended", lambda mixture: mixture)
    first = next(sampling._by_importance(Evaluator(specify(ohba, "change-point")), None, sampling.Sampling(1)))
    assert "the independent runs disagree" in first.diagnose().verdict


def test_imperfect_debugging_with_a_prior_on_m_is_sampled_when_the_faults_have_run_out():
    table = ranks(("hgdm-imperfect", "standard", "counts"), 25)
    assert not table["fell back"].any() and not table["failed"].any()
