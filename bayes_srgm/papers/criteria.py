"""The papers' measures of a point estimate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_srgm.data.faults import FailureTimes
from bayes_srgm.docstrings import documented
from bayes_srgm.errors import DataError
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.simulation import draw_data


@documented
def criteria(estimate: Estimate, known_total: float | None = None) -> dict[str, float]:
    """The papers' measures of a point estimate.

    Parameters
    ----------
    known_total
        The true number of faults, if it is known.

    Returns
    -------
    dict
        SSE, MSF and R² of the cumulative faults; AIC and BIC; and, given the true total, the accuracy `ae`.
    """
    found, known = estimate.data.cumulative, known_total or estimate.data.about.known_total
    spread = found.size * found.var()
    scores = {
        "sse": estimate.sse,
        "msf": estimate.sse / found.size,
        "r2": 1 - estimate.sse / spread if spread else np.nan,
    }
    scores |= {"aic": estimate.aic, "bic": estimate.bic}
    return scores | ({"ae": abs(known - estimate.params["m"]) / known} if known and "m" in estimate.params else {})


def ks_distance(estimate: Estimate) -> float:
    """Between the fitted and the observed share of the faults found."""
    data, mean = estimate.data, Evaluator(estimate.plain_spec).value(estimate.point, Past.mean)
    fitted, observed = estimate.fitted / mean.sum(), np.append(0, data.cumulative) / data.total
    sides = isinstance(data, FailureTimes)  # just before a failure, the observed share is known too
    return float(max(np.abs(fitted - observed[1:]).max(), sides * np.abs(fitted - observed[:-1]).max()))


@dataclass(frozen=True)
class KolmogorovSmirnov:
    statistic: float
    p_value: float
    replicates: int
    failed: int
    """Replicates that could not be fitted. They count as extreme, which errs towards keeping the model."""


@documented
def kolmogorov_smirnov(estimate: Estimate, replicates: int = 199, seed: int | None = None) -> KolmogorovSmirnov:
    """The Kolmogorov-Smirnov test. Its tables assume known parameters, so this one simulates and refits.

    Parameters
    ----------
    replicates
        The number of simulations.

    Returns
    -------
    KolmogorovSmirnov
        The statistic and its p-value.
    """
    rng, statistic = np.random.default_rng(seed), ks_distance(estimate)
    distances = np.full(replicates, np.nan)
    for number in range(replicates):
        try:
            refit = estimate.refitted(draw_data(estimate.plain_spec, estimate.params, rng))
        except DataError:
            continue
        distances[number] = np.nan if refit.status == "failed" else ks_distance(refit)
    extreme = int((~(distances < statistic)).sum())
    return KolmogorovSmirnov(statistic, (1 + extreme) / (1 + replicates), replicates, int(np.isnan(distances).sum()))


@documented
def relative_errors(estimate: Estimate, points: int = 20) -> pd.DataFrame:
    """Predictive validity (Kuo, Eq. 36): fit up to each time, and predict the faults found by the end.

    Parameters
    ----------
    points
        The most times to try.

    Returns
    -------
    pandas.DataFrame
        The relative error, and the early estimate's status, by time.
    """
    data, rows = estimate.data, {}
    usable = data.event_times[estimate.parameter_count :]
    for time in usable[np.unique(np.linspace(0, usable.size - 1, points).round().astype(int))] if usable.size else []:
        try:
            early = estimate.refitted(data.until(time))
        except DataError as error:
            rows[time] = (np.nan, str(error))
            continue
        predicted = replace(estimate, params=early.params).fitted[-1]
        rows[time] = (predicted / data.total - 1, early.status)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["relative_error", "status"]).rename_axis("time")
