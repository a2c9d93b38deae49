"""What testing and faults cost."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.forecaster import Forecaster, Planned, Times
from bayes_srgm.forecasting.future import Future
from bayes_srgm.forecasting.plan import Plan


@dataclass(frozen=True)
class Costs:
    """What testing and faults cost, in any one currency (Kim's Eq. 12).

    Parameters
    ----------
    testing
        Of one unit of testing time.
    fix_in_test
        Of a fault found in testing.
    fix_in_field
        Of a fault found after release.
    lifetime
        For how long after release field faults are paid for.
    fixed
        Whatever does not depend on the time of release.
    """

    testing: float
    fix_in_test: float
    fix_in_field: float
    lifetime: float = math.inf
    fixed: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float | np.number) or not value >= 0:
                raise DataError(f"The costs' {name} must be a number, 0 or above; got {value!r}.")
            if math.isinf(value) and name != "lifetime":
                raise DataError(f"The costs' {name} must be finite.")

    def total(self, times: np.ndarray, by_release: np.ndarray, by_retirement: np.ndarray) -> np.ndarray:
        """The cost of releasing at each time.

        Parameters
        ----------
        times
            Times on the data's axis.
        by_release
            The faults found by each of those times.
        by_retirement
            The faults found by the end of the lifetime that follows.

        Returns
        -------
        numpy.ndarray
            The total cost.
        """
        fixes = self.fix_in_test * by_release + self.fix_in_field * (by_retirement - by_release)
        return self.fixed + self.testing * times + fixes


def cost_at(fit: Forecaster, costs: Costs, at: Times, **plan: Unpack[Planned]) -> xr.DataArray:
    """The expected total cost of releasing `at` a time."""
    if not isinstance(costs, Costs):
        raise DataError("Give the costs as Costs(testing=..., fix_in_test=..., fix_in_field=...).")
    if np.isinf(costs.lifetime) and not fit.has_total:
        raise DataError(f"{fit.label} has no total, so the costs need a finite lifetime.")

    def total(future: Future, times: np.ndarray, chosen: Plan) -> np.ndarray:
        found = fit.data.total + future.expected(np.append(times, times + costs.lifetime), chosen)
        return costs.total(times, *np.split(found, 2, axis=1))

    return fit._answer("cost", total, at, fit.plan(**plan))
