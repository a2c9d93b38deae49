"""The strongest simple rival: a regression of the count to come on recent counts, with its own errors as spread."""

import numpy as np
from scipy import optimize, stats

from bayes_srgm.data.trend import found_by

DRAWS = 4000
LEVELS = (np.arange(DRAWS) + 0.5) / DRAWS


def features(seen, until, nested=False):
    """The log counts of the first half, the next quarter and the last two eighths; and the forecast's reach.

    `nested` runs each window on to the end. Each rival takes the form in which it scores better.
    """
    found = found_by(seen, seen.end * np.array([0, 0.5, 0.75, 0.875, 1]))
    counts = found[-1] - found[:-1] if nested else np.diff(found)
    return [1, *np.log1p(counts), np.log(until / seen.end - 1)]


def log_regression(training):
    """Least squares on log(1 + count). `training` holds (seen, until, observed) of other series.

    Returns a forecaster of (seen, until).
    """
    x, y = np.array([features(s, u) for s, u, _ in training]), np.log1p([observed for *_, observed in training])
    slopes = np.linalg.lstsq(x, y)[0]
    errors = np.quantile(y - x @ slopes, LEVELS)
    return lambda seen, until: np.round(np.expm1(features(seen, until) @ slopes + errors)).clip(0)


def negative_binomial_regression(training):
    """Seven numbers: a constant, four recent windows, age and dispersion. Returns a forecaster of (seen, until)."""
    x = np.array([features(seen, until, nested=True) for seen, until, _ in training])
    y = np.array([observed for *_, observed in training])

    def law(numbers, rows):
        mean, shape = np.exp(rows @ numbers[:-1]), np.exp(numbers[-1])
        return stats.nbinom(shape, shape / (shape + mean))

    start = np.append(np.linalg.lstsq(x, np.log1p(y))[0], 0.0)
    best = optimize.minimize(lambda numbers: -law(numbers, x).logpmf(y).mean(), start, method="BFGS").x
    return lambda seen, until: law(best, np.array(features(seen, until, nested=True))).ppf(LEVELS)
