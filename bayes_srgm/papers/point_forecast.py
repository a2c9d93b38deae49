"""The curve of a point estimate beyond its data, and the release time that the papers take from it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.search import DEFAULT_HORIZON, candidate_times, cheapest
from bayes_srgm.forecasting.plan import Plan
from bayes_srgm.forecasting.projection import Projection
from bayes_srgm.inference.estimators import Estimate
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator


def expected_faults(estimate: Estimate, times: ArrayLike) -> np.ndarray:
    """The mean value function m(t). Within the data it is exact at the data's times and linear between.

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
    times, data, spec = np.atleast_1d(np.asarray(times, dtype=float)), estimate.data, estimate.plain_spec
    projection = Projection(spec, estimate.point, Plan.of(data))
    mean = np.append(0.0, Evaluator(spec).value(estimate.point, Past.mean)[0].cumsum())
    so_far = np.interp(times, spec.inputs["edges"], mean)
    # Each removal takes 1 / (1 - θ) finds, at the rate of bad fixes that holds now.
    ahead = (
        projection.mean_left
        * projection.reached(np.maximum(times, data.end))
        / (1 - projection.at_knots["bad_fixes"][:, :1])
    )
    return so_far + ahead[0]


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
    cost = costs.total(times, expected_faults(estimate, times), expected_faults(estimate, times + costs.lifetime))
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
    grid = candidate_times(estimate.data.end, (1 + DEFAULT_HORIZON) * estimate.data.end)
    return float(cheapest(grid, cost_curve(estimate, costs, grid).to_numpy()[None])[0])
