"""The curve of a point estimate beyond its data, and the release time that the papers take from it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.exposure import testing_time_by
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.search import candidate_times, cheapest, default_horizon
from bayes_srgm.inference.estimators import Estimate


def expected_faults(estimate: Estimate, times: ArrayLike) -> np.ndarray:
    """The mean value function m(t) of a point estimate, as `estimate.mean_value` gives it.

    Parameters
    ----------
    estimate
        A point estimate.
    times
        Times on the data's axis.

    Returns
    -------
    numpy.ndarray
        The cumulative faults expected.
    """
    return estimate.mean_value(np.maximum(np.atleast_1d(np.asarray(times, dtype=float)), 0))


def cost_curve(estimate: Estimate, costs: Costs, times: ArrayLike) -> pd.Series:
    """The cost of releasing at each time, by Kim's Eq. 12.

    Parameters
    ----------
    estimate
        A point estimate.
    costs
        What testing and faults cost.
    times
        Times on the data's axis.

    Returns
    -------
    pandas.Series
        The cost, by time.
    """
    times = np.atleast_1d(np.asarray(times, dtype=float))
    cost = costs.total(
        testing_time_by(estimate.data, times),
        expected_faults(estimate, times),
        expected_faults(estimate, times + costs.lifetime),
    )
    return pd.Series(cost, pd.Index(times, name="time"), name="cost")


def cheapest_release(estimate: Estimate, costs: Costs) -> float:
    """The release time with the least cost, as the papers take it from a point estimate.

    Parameters
    ----------
    estimate
        A point estimate.
    costs
        What testing and faults cost.

    Returns
    -------
    float
        The end of the data means now; infinity, that the cost is still falling at the horizon.
    """
    grid = candidate_times(estimate.data.end, default_horizon(estimate.data))
    return float(cheapest(grid, cost_curve(estimate, costs, grid).to_numpy()[None])[0])
