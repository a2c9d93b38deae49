import numpy as np
from scipy import stats

from bayes_srgm.numerics.quantiles import binomial_quantile, hypergeometric_quantile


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
