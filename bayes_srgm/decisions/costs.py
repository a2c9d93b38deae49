"""What testing and faults cost."""

import math
from dataclasses import dataclass

import numpy as np

from bayes_srgm.errors import DataError


@dataclass(frozen=True)
class Costs:
    r"""What testing and faults cost, in any one currency (Kim's Eq. 12).

    With :math:`m(t)` for the faults found by then, and :math:`L` for the lifetime, a release at :math:`t` costs

    .. math:: \text{fixed} + \text{testing} \cdot t + \text{fix in test} \cdot m(t)
        + \text{fix in field} \cdot (m(t + L) - m(t))

    Parameters
    ----------
    testing
        The cost of one unit of testing time.
    fix_in_test
        The cost of a fault found in testing.
    fix_in_field
        The cost of a fault found after release.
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
