"""Scores of a forecast, given as draws, against what came."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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


def bootstrapped_mean(sums: ArrayLike, sizes: ArrayLike, prob: float = 0.9) -> tuple[float, float, float]:
    """With its interval, from each unit's sum and size. The forecasts of one data set are far from independent."""
    sums, sizes = np.asarray(sums, dtype=float), np.asarray(sizes)
    picks = np.random.default_rng(0).integers(sums.size, size=(4000, sums.size))
    lower, upper = np.quantile(sums[picks].sum(1) / sizes[picks].sum(1), [(1 - prob) / 2, (1 + prob) / 2])
    return float(sums.sum() / sizes.sum()), *((float(lower), float(upper)) if sums.size > 1 else (np.nan, np.nan))


def leads(rows: pd.DataFrame, ours: str, unit: str, score: str, method: str, prob: float = 0.9) -> pd.DataFrame:
    """Each method's mean score less ours, on the same forecasts, with an interval from a bootstrap over `unit`."""
    sums = rows.pivot_table(score, unit, method, "sum")
    sizes = rows[rows[method] == ours].groupby(unit).size()[sums.index]
    table = {name: bootstrapped_mean(sums[name] - sums[ours], sizes, prob) for name in sums.columns}
    return pd.DataFrame.from_dict(table, orient="index", columns=["gap", "gap_lower", "gap_upper"])
