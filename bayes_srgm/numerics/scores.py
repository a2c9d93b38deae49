"""Scores of a forecast, given as draws, against what came."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bayes_srgm.numerics.intervals import interval


def crps(draws: ArrayLike, observed: float) -> float:
    """The continuous ranked probability score: mean error less half the mean spread. Lower is better."""
    ordered = np.sort(np.ravel(draws)).astype(float)
    ranks = 2 * np.arange(ordered.size) + 1 - ordered.size
    return float(np.abs(ordered - observed).mean() - ranks @ ordered / ordered.size**2)


def score_forecast(draws: ArrayLike, observed: int, prob: float, uniform: float) -> dict[str, float]:
    """The random number `uniform` breaks ties, so that a calibrated forecast of a count gives a uniform `u`."""
    values = np.ravel(draws)
    span = interval(values, prob)
    return {
        "observed": observed,
        **span._asdict(),
        "covered": span.lower <= observed <= span.upper,
        "u": float(np.mean(values < observed) + uniform * np.mean(values == observed)),
        "crps": crps(values, observed),
        "log_crps": crps(np.log1p(values), np.log1p(observed)),
        "bias": float(np.log1p(span.median) - np.log1p(observed)),
    }


def mean_over_units(sums: ArrayLike, sizes: ArrayLike, prob: float = 0.9) -> tuple[float, float, float]:
    """The mean score with its interval, from the sum and the number of the scores of each unit, such as a data set.

    The forecasts of one unit are far from independent, so the standard error is the jackknife's over units. With
    Student's t, it keeps its level down to two units, where a bootstrap's interval misses half the time.
    """
    sums = np.asarray(sums, dtype=float)
    sizes = np.asarray(sizes)
    mean = float(sums.sum() / sizes.sum())
    if sums.size < 2:
        return mean, np.nan, np.nan
    without_each = (sums.sum() - sums) / (sizes.sum() - sizes)
    error = np.sqrt((sums.size - 1) * without_each.var())
    reach = float(stdtrit(sums.size - 1, (1 + prob) / 2) * error)
    return mean, mean - reach, mean + reach


def leads(
    rows: pd.DataFrame,
    reference: str,
    unit: str,
    score: str,
    method: str,
    mean_with_interval: Callable[[ArrayLike, ArrayLike], tuple[float, float, float]],
) -> pd.DataFrame:
    """Each method's mean score less ours, on the same forecasts, with an interval over `unit`."""
    sums = rows.pivot_table(score, unit, method, "sum")
    sizes = rows[rows[method] == reference].groupby(unit).size()[sums.index]
    table = {name: mean_with_interval(sums[name] - sums[reference], sizes) for name in sums.columns}
    return pd.DataFrame.from_dict(table, orient="index", columns=["gap", "gap_lower", "gap_upper"])
