"""The papers' measures of a point estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.errors import DataError
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.simulation import draw_data

ERROR_CRITERIA = (
    *("sse", "mse", "rmse", "msf", "sae", "mae", "prr", "pp"),
    *("r2", "adjusted_r2", "bias", "variation", "rmspe", "theil"),
)


def criteria(estimate: Estimate, known_total: float | None = None) -> dict[str, float]:
    r"""The papers' measures of a point estimate.

    There are :math:`n` cumulative counts :math:`y`, fitted values :math:`m`, errors :math:`e = m - y`, and :math:`k`
    parameters that data can identify.

    - `sse` is :math:`\sum e^2`. `mse` is that over :math:`n - k`, and `rmse` is the root of `mse`.
    - `msf` is `sse` over :math:`n`.
    - `sae` is :math:`\sum |e|`, and `mae` is that over :math:`n - k`.
    - `prr`, the predictive-ratio risk, is :math:`\sum (e/m)^2`.
    - `pp`, the predictive power, is :math:`\sum (e/y)^2` where :math:`y > 0`.
    - `r2` is :math:`1 - \sum e^2 / \sum (y - \bar y)^2`.
    - `adjusted_r2` is :math:`1 - (1 - R^2)(n - 1)/(n - k - 1)`.
    - `bias` is the mean of :math:`e`, and `variation` is its standard deviation, over :math:`n - 1`.
    - `rmspe` is the root of the sum of their squares.
    - `theil` is :math:`100 \sqrt{\sum e^2 / \sum y^2}`.
    - `aic` and `bic` come from the likelihood of the counts or times, at this estimate.
    - `ae` is the error of the total as a share of the true total, if that is known.

    Parameters
    ----------
    estimate
        A point estimate.
    known_total
        The true number of faults, if it is known.

    Returns
    -------
    dict
        Each measure by name. One whose divisor is not above 0 is NaN.
    """
    scores = error_criteria(estimate.data.cumulative, estimate.fitted, estimate.parameter_count)
    scores |= {"aic": estimate.aic, "bic": estimate.bic}
    known = known_total or estimate.data.about.known_total
    if known and "m" in estimate.params:
        scores["ae"] = abs(known - estimate.params["m"]) / known
    return scores


def per_degree_of_freedom(total: float, observations: int, parameters: int) -> float:
    """A sum over n - k, or NaN if the parameters leave no freedom."""
    if observations > parameters:
        return total / (observations - parameters)
    return np.nan


def error_criteria(found: np.ndarray, fitted: np.ndarray, parameters: int) -> dict[str, float]:
    """The measures named in `ERROR_CRITERIA`, from the observed and the fitted cumulative faults."""
    n = found.size
    errors = fitted - found
    with np.errstate(all="ignore"):  # a far forecast can overflow, and a curve can be 0 where faults were found
        sse = (errors**2).sum()
        sae = np.abs(errors).sum()
        mse = per_degree_of_freedom(sse, n, parameters)
        unexplained = sse / (n * found.var()) if found.var() else np.nan
        bias = errors.mean()
        variation = np.sqrt(per_degree_of_freedom(((errors - bias) ** 2).sum(), n, 1))
        scores = {
            "sse": sse,
            "mse": mse,
            "rmse": np.sqrt(mse),
            "msf": sse / n,
            "sae": sae,
            "mae": per_degree_of_freedom(sae, n, parameters),
            "prr": ((errors / fitted)[errors != 0] ** 2).sum(),
            "pp": ((errors / found)[found > 0] ** 2).sum(),
            "r2": 1 - unexplained,
            "adjusted_r2": 1 - per_degree_of_freedom(unexplained * (n - 1), n, parameters + 1),
            "bias": bias,
            "variation": variation,
            "rmspe": np.hypot(bias, variation),
            "theil": 100 * np.sqrt(sse / (found.astype(float) ** 2).sum()),
        }
    return {name: float(value) for name, value in scores.items()}


def ks_distance(estimate: Estimate) -> float:
    """The greatest distance between the fitted and the observed share of the faults found."""
    data = estimate.data
    mean = Evaluator(estimate.plain_spec).value(estimate.point, LikelihoodInputs.mean)
    fitted = estimate.fitted / mean.sum()
    observed = np.append(0, data.cumulative) / data.total
    sides = isinstance(data, FailureTimes)  # just before a failure, the observed share is known too
    return float(max(np.abs(fitted - observed[1:]).max(), sides * np.abs(fitted - observed[:-1]).max()))


@dataclass(frozen=True)
class KolmogorovSmirnov:
    """The outcome of a Kolmogorov-Smirnov test by simulation."""

    statistic: float
    p_value: float
    replicates: int
    failed: int
    """Replicates that could not be fitted. They count as extreme, which errs towards keeping the model."""


def kolmogorov_smirnov(estimate: Estimate, replicates: int = 199, seed: int | None = None) -> KolmogorovSmirnov:
    """The Kolmogorov-Smirnov test. Its tables assume known parameters, so this one simulates and refits.

    Parameters
    ----------
    estimate
        A point estimate.
    replicates
        The number of simulations.
    seed
        The same seed gives the same result.

    Returns
    -------
    KolmogorovSmirnov
        The statistic and its p-value.
    """
    rng = np.random.default_rng(seed)
    statistic = ks_distance(estimate)
    distances = np.full(replicates, np.nan)
    for number in range(replicates):
        try:
            refit = estimate.refitted(draw_data(estimate.plain_spec, estimate.params, rng))
        except DataError:
            continue
        distances[number] = np.nan if refit.status == "failed" else ks_distance(refit)
    extreme = int((~(distances < statistic)).sum())
    return KolmogorovSmirnov(statistic, (1 + extreme) / (1 + replicates), replicates, int(np.isnan(distances).sum()))


def relative_errors(estimate: Estimate, points: int = 20) -> pd.DataFrame:
    """Predictive validity (Kuo, Eq. 36): fit up to each time, and predict the faults found by the end.

    Parameters
    ----------
    estimate
        A point estimate.
    points
        The most times to try.

    Returns
    -------
    pandas.DataFrame
        The relative error, and the early estimate's status, by time.
    """
    data = estimate.data
    rows = {}
    usable = data.event_times[estimate.parameter_count :]
    for time in usable[np.unique(np.linspace(0, usable.size - 1, points).round().astype(int))] if usable.size else []:
        try:
            early = estimate.refitted(data.until(time))
        except DataError as error:
            rows[time] = (np.nan, str(error))
            continue
        predicted = early.fitted_to(data)[-1]
        rows[time] = (predicted / data.total - 1, early.status)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["relative_error", "status"]).rename_axis("time")
