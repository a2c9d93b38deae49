"""Rates inside a fitted curve, by interval: a column for an estimate, or a median and interval for a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bayes_srgm.components.effort import Effort
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs, Quantity
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.intervals import bands
from bayes_srgm.numerics.program import Arrays

type Fitted = Estimate | BaseFit

_BINS_FOR_TIMES = 50


def components(fitted: Fitted) -> list[tuple[Specification, Arrays]]:
    """The models and their draws, always over counts.

    Parameters
    ----------
    fitted
        A fit or a point estimate.

    Returns
    -------
    list
        Pairs of a specification and its draws.
    """
    parts = [(fitted.plain_spec, fitted.point)] if isinstance(fitted, Estimate) else fitted.member_draws
    return [
        (
            spec if isinstance(spec.data, FaultCounts) else replace(spec, data=spec.data.binned(_BINS_FOR_TIMES)),
            draws,
        )
        for spec, draws in parts
    ]


def _by_interval(fitted: Fitted, has: str, lack: str, *quantities: Quantity) -> list[np.ndarray]:
    """The intervals' ends, and then each quantity, of those models whose curve `has` that attribute."""
    parts = [(spec, draws) for spec, draws in components(fitted) if getattr(spec.curve, has)]
    if not parts:
        raise DataError(f"This model has no {lack}.")
    values = [Evaluator(spec).values(draws, *quantities) for spec, draws in parts]
    return [parts[0][0].data.event_times, *map(np.vstack, zip(*values, strict=True))]


def _table(times: np.ndarray, values: np.ndarray, prob: float) -> pd.DataFrame:
    index = pd.Index(times, name="time")
    if len(values) == 1:
        return pd.DataFrame({"estimate": values[0]}, index)
    return pd.DataFrame(bands(values, prob).T, index, ["median", "lower", "upper"])


def learning(fitted: Fitted, prob: float = 0.9) -> pd.DataFrame:
    """The HGDM's learning factor p.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.

    Returns
    -------
    pandas.DataFrame
        A row for each interval: the estimate, or a fit's median and interval.
    """
    times, factor = _by_interval(fitted, "detection", "learning factor; only the HGDM does", LikelihoodInputs.learning)
    return _table(times, factor, prob)


def introduction(fitted: Fitted, prob: float = 0.9) -> pd.DataFrame:
    """The chance θ that a fix adds a fault.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.

    Returns
    -------
    pandas.DataFrame
        A row for each interval: the estimate, or a fit's median and interval.
    """
    times, bad_fixes = _by_interval(fitted, "introduction", "imperfect debugging", LikelihoodInputs.bad_fixes)
    return _table(times, bad_fixes, prob)


def detection(fitted: Fitted, prob: float = 0.9) -> pd.DataFrame:
    """Kuo's d(t) = w(t)·r(t), the rate per remaining fault, as its mean over each interval.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.

    Returns
    -------
    pandas.DataFrame
        A row for each interval: the estimate, or a fit's median and interval.
    """
    times, progress, bad_fixes = _by_interval(
        fitted,
        "finite",
        "total, and so no rate per remaining fault",
        LikelihoodInputs.progress,
        LikelihoodInputs.bad_fixes,
    )
    return _table(times, progress / (1 - bad_fixes) / np.diff(components(fitted)[0][0].edges), prob)


def effort(fitted: Fitted, prob: float = 0.9) -> pd.DataFrame:
    """The effort curve's effort in each interval.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.

    Returns
    -------
    pandas.DataFrame
        A row for each interval: the estimate, or a fit's median and interval.
    """
    if not any(
        isinstance(component, Effort) and component.curve for component in components(fitted)[0][0].curve.components
    ):
        raise DataError("This model has no effort curve.")
    times, clock = _by_interval(fitted, "uses_effort", "effort curve", LikelihoodInputs.clock)
    return _table(times, np.diff(clock), prob)


def reliability_measures(fitted: Fitted, prob: float = 0.9) -> pd.DataFrame:
    """Hou's R1 and R2: the share of the initial faults removed, by the observed and by the expected counts.

    Parameters
    ----------
    fitted
        A fit or a point estimate.
    prob
        The probability that an interval holds.

    Returns
    -------
    pandas.DataFrame
        A row for each interval: the estimate, or a fit's median and interval.
    """
    times, progress, bad_fixes = _by_interval(
        fitted, "finite", "total, and so no share of it", LikelihoodInputs.progress, LikelihoodInputs.bad_fixes
    )
    parts = components(fitted)
    m = np.concatenate([draws["m"] for _, draws in parts])[:, None]
    observed = ((1 - bad_fixes) * parts[0][0].inputs["observed"]).cumsum(axis=1) / m
    measures = {"R1": observed, "R2": -np.expm1(-progress.cumsum(axis=1))}
    table = pd.concat({name: _table(times, values, prob) for name, values in measures.items()}, axis=1)
    return table.droplevel(1, axis=1) if isinstance(fitted, Estimate) else table


def detection_from_data(data: FaultCounts) -> pd.Series:
    """Kuo's Eq. 14: the constant rate r, per unit of effort or else of time, that joins each pair of totals.

    Parameters
    ----------
    data
        Counts per interval.

    Returns
    -------
    pandas.Series
        It is negative where faults speed up, infinite where none is new, and NaN before the first.
    """
    counts = data if data.effort is None else data.by_effort()
    spent = counts.time
    found = counts.cumulative

    def solve(i: int) -> float:
        def gap(rate: float) -> float:
            # Both sides of Eq. 14 vanish at r = 0; their ratio does not.
            if rate:
                ratio = np.expm1(-rate * spent[i]) / np.expm1(-rate * spent[i + 1])
            else:
                ratio = spent[i] / spent[i + 1]
            return ratio - found[i] / found[i + 1]

        if found[i] in (0, found[i + 1]):
            return np.inf if found[i] else np.nan
        low = -700 / spent[i + 1]
        high = 700 / spent[i]
        if gap(low) < 0:
            return brentq(gap, low, high, xtol=1e-14 / spent[i])
        return -np.inf

    times = data.without_idle_intervals().time[1:]
    return pd.Series([solve(i) for i in range(len(counts) - 1)], pd.Index(times, name="time"), name="r", dtype=float)


def hgdm_from_goel_okumoto(phi: float, beta: float) -> dict[str, float]:
    """Hou 1995, Eq. 18: the imperfect HGDM with the same mean at every test instance.

    Parameters
    ----------
    phi
        The detection rate.
    beta
        The chance that a fix adds a fault.

    Returns
    -------
    dict
        `p` and `theta`.
    """
    if not (0 <= beta < 1 and phi > 0):
        raise DataError("beta must lie in [0, 1), and phi above 0.")
    p = float(-np.expm1(-(1 - beta) * phi) / (1 - beta))
    if p > 1:
        raise DataError(f"No HGDM matches: its p would be {p:.3g}, above 1. Use shorter test instances.")
    return {"p": p, "theta": beta}


def goel_okumoto_from_hgdm(p: float, theta: float) -> dict[str, float]:
    """The inverse of `hgdm_from_goel_okumoto`.

    Parameters
    ----------
    p
        The chance that an instance finds a fault.
    theta
        The chance that a fix adds a fault.

    Returns
    -------
    dict
        `phi` and `beta`.
    """
    if not (0 <= theta < 1 and 0 < p < 1):
        raise DataError("theta must lie in [0, 1), and p in (0, 1).")
    return {"phi": float(-np.log1p(-(1 - theta) * p) / (1 - theta)), "beta": theta}
