"""The split of a budget between test activities that finds the most faults."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayes_srgm.data.column import OwnColumn
from bayes_srgm.data.faults import interval_length
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.inference.sampling import thinned
from bayes_srgm.model.projection import Projection
from bayes_srgm.numerics.intervals import Interval, interval
from bayes_srgm.wording import format_number, plural

_SEARCH_DRAWS = 500


class HasPosterior(Protocol):
    """Any fit, as far as the split of a budget needs it."""

    @property
    def posterior(self) -> Posterior:
        """The draws from which every answer comes."""


@dataclass(frozen=True)
class Allocation:
    """The best split of a budget between testing activities, as `split_budget` gives it."""

    table: pd.DataFrame
    """For each activity: the `amount` in each coming interval, and what it costs over all of them."""
    budget: float
    new_faults: Interval

    @property
    def plan(self) -> dict[str, float]:
        """The amount of each activity in each coming interval, as `forecast(covariates=...)` takes it."""
        return {str(name): amount for name, amount in self.table["amount"].items()}

    @property
    def verdict(self) -> str:
        """The split and what it would find, in words."""
        found = self.new_faults
        unspent = self.budget - self.table["cost"].sum()
        amounts = ", ".join(f"{name} {format_number(amount)}" for name, amount in self.plan.items())
        left = f" {format_number(unspent)} stays unspent: more would not help, or would pass the activities' limits."
        best = (
            f"The best use of a budget of {format_number(self.budget)} is, in each interval: {amounts}. That finds "
            f"{plural(int(found.median), 'fault')} (with 90% probability, {format_number(found.lower)} to "
            f"{format_number(found.upper)})."
        )
        return best + left if unspent > 1e-3 * self.budget else best

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "budget": self.budget,
            "activities": self.table.to_dict("index"),
            "new_faults": self.new_faults.to_dict(),
        }

    def __repr__(self) -> str:
        return self.verdict

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.verdict)}</p>{self.table.to_html(float_format=format_number)}"


def split_budget(
    fit: HasPosterior,
    budget: float,
    prices: Mapping[str, float] | None = None,
    *,
    intervals: int = 1,
    most: Mapping[str, float] | None = None,
) -> Allocation:
    """Split a budget between test activities so as to find the most faults.

    Parameters
    ----------
    fit
        A fit with covariates.
    budget
        What may be spent in all.
    prices
        The cost of one unit of each activity; by default, 1.
    intervals
        The number of coming intervals to spend it over.
    most
        Each activity's limit. The model knows nothing beyond the data, so by default it is the largest amount
        observed.

    Returns
    -------
    Allocation
        The amounts, their cost and the faults that they would find.
    """
    posterior = fit.posterior
    data = fit.posterior.data
    columns = posterior.specifications[0].curve.columns
    names = [column.name for column in columns if not isinstance(column, OwnColumn)]
    if not names:
        raise DataError("A budget is split between covariates; fit with covariates=True.")
    for name in (*(prices or {}), *(most or {})):
        require_known("covariate", name, names)
    price = as_numbers([(prices or {}).get(name, 1.0) for name in names], "prices") * intervals
    limit = as_numbers([(most or {}).get(name, data.covariates[name].max()) for name in names], "activities' limits")
    if not (0 < budget < np.inf and intervals >= 1 and price.all()):
        raise DataError("The budget and the prices must be above 0, and intervals at least 1.")
    until = np.array([data.end + intervals * interval_length(data)])
    stride = max(1, posterior.sampling.draws * posterior.sampling.chains // _SEARCH_DRAWS)
    parts = [
        (spec, thinned(draws, -(-len(draws["m"]) // stride))) for spec, draws, _ in posterior.members if draws["m"].size
    ]
    left = [Projection(spec, draws, Plan(data)).mean_left for spec, draws in parts]

    def loss(shares: np.ndarray) -> float:
        plan = Plan.of(data, columns, {"covariates": dict(zip(names, shares * limit, strict=True))})
        found = [n * Projection(spec, draws, plan).reached(until) for n, (spec, draws) in zip(left, parts, strict=True)]
        return -float(np.log(np.vstack(found).mean() + 1e-300))

    weights = price * limit / budget
    starts = [start / max(1, weights @ start) for start in (np.ones(len(names)), *np.eye(len(names)))]
    affordable = {"type": "ineq", "fun": lambda shares: 1 - weights @ shares}
    searches = [
        minimize(loss, start, method="SLSQP", bounds=[(0, 1)] * len(names), constraints=affordable) for start in starts
    ]
    best = min((search.x.round(9) / max(1, weights @ search.x.round(9)) for search in searches), key=loss) * limit
    table = pd.DataFrame({"amount": best, "cost": best * price, "limit": limit}, pd.Index(names, name="activity"))
    forecast = Forecaster.of(posterior, None, {"covariates": dict(zip(names, best, strict=True))}).found(until)
    return Allocation(table, budget, interval(forecast))
