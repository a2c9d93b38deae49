"""The quantiles of counts, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from bayes_srgm.numerics.quantiles import binomial_quantile, hypergeometric_quantile, poisson_quantile


def test_binomial_quantiles_equal_scipys():
    rng = np.random.default_rng(0)
    level, size, chance = rng.random(5000), (10 ** rng.uniform(0, 4, 5000)).astype(int), rng.random(5000)
    np.testing.assert_array_equal(binomial_quantile(level, size, chance), stats.binom.ppf(level, size, chance))


def test_hypergeometric_quantiles_equal_scipys_or_are_within_one_for_wide_laws():
    rng = np.random.default_rng(0)
    good, bad = (10 ** rng.uniform(0, 4, (2, 2000))).astype(int)
    level, taken = rng.random(2000), rng.integers(1, good + bad)
    law = stats.hypergeom(good + bad, good, taken)
    with np.errstate(invalid="ignore"):  # SciPy works out the kurtosis too, which tiny laws lack
        narrow = law.std() < 10
    gaps = abs(hypergeometric_quantile(level, good, bad, taken) - law.ppf(level))
    assert not gaps[narrow].any() and gaps[~narrow].max() <= 1


def test_hypergeometric_quantiles_of_huge_counts_keep_their_spread():
    level, half = stats.norm.cdf([-1, 0, 2]), np.full(3, 8 * 10**14)
    assert (hypergeometric_quantile(level, half, half, half) - half // 2).tolist() == [-(10**7), 0, 2 * 10**7]


@pytest.mark.parametrize("mean", [0.3, 7.9, 8.1, 30, 1000])
def test_binomial_quantiles_step_where_scipys_distribution_does(mean):
    """The series is an approximation, so it is tried where it is most likely to be out: on each side of each step."""
    rng = np.random.default_rng(0)
    size = np.ceil(mean * 2 * 10 ** rng.uniform(0, 4, 20_000)).astype(int)
    law = stats.binom(size, mean / size)
    count = law.ppf(stats.norm.cdf(rng.uniform(-4.5, 4.5, size.size))).clip(max=size - 1)
    for side, expected in ((0.999, count), (1.001, count + 1)):
        level = law.cdf(count) + (side - 1) * np.minimum(law.pmf(count), law.pmf(count + 1))
        np.testing.assert_array_equal(binomial_quantile(level, size, mean / size), expected)


def test_poisson_quantiles_equal_scipys():
    rng = np.random.default_rng(0)
    level, mean = rng.random(5000), 10 ** rng.uniform(-2, 5, 5000)
    np.testing.assert_array_equal(poisson_quantile(level, mean), stats.poisson.ppf(level, mean))
