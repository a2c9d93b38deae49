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


def _with_own_errors(centre, teams, weeks):
    """A forecaster of (a ship day, its team's ship days), from the log that `centre` expects of them."""
    errors = [np.log1p(day.as_it_stood().escaped_by(weeks)) - centre(day, own) for own in teams for day in own]
    spread = np.quantile(errors, LEVELS)
    return lambda day, own: np.round(np.expm1(centre(day, own) + spread)).clip(0)


def escape_ratio(teams, weeks):
    """The industry's rule: the mean log ratio of escaped to found in the last three releases, or else in all teams'."""

    def ratio(day):
        return np.log1p(day.as_it_stood().escaped_by(weeks)) - np.log1p(day.testing.total)

    def centre(day, own):
        last = [other for other in own if other.age - day.age >= weeks][-3:]
        return np.log1p(day.testing.total) + np.mean(list(map(ratio, last or [x for team in teams for x in team])))

    return _with_own_errors(centre, teams, weeks)


def regression_by_team(teams, weeks):
    """Least squares on the log of one more than the last 13 weeks' faults, plus the team's own earlier errors.

    Those are a weighted sum over (the weights' sum + 1), where a weight falls by a factor of e in three years.
    A release that is not yet out for long gives its error over 13 or 26 weeks.
    """

    def inputs(day):
        seen = day.testing
        return np.array([1, np.log1p(seen.total - found_by(seen, max(seen.end - 13, 0)))])

    def outcome(day, horizon):
        return np.log1p(day.as_it_stood().escaped_by(horizon))

    days = [day for own in teams for day in own]
    slopes = {
        horizon: np.linalg.lstsq(np.array(list(map(inputs, days))), [outcome(day, horizon) for day in days])[0]
        for horizon in (13, 26, 52)
        if horizon <= weeks
    }

    def centre(day, own):
        total, weight = 0.0, 1.0
        for other in own:
            if horizon := max((x for x in slopes if x <= other.age - day.age), default=0):
                counts = np.exp((day.age - other.age) / 156)
                total, weight = (
                    total + counts * (outcome(other, horizon) - inputs(other) @ slopes[horizon]),
                    weight + counts,
                )
        return inputs(day) @ slopes[weeks] + total / weight

    return _with_own_errors(centre, teams, weeks)
