"""Scores of a forecast, given as draws, against what came."""

import numpy as np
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
    }
