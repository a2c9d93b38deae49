"""The declaration of an observation law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bayes_srgm.curves.curve import Curve
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.laws.forecast_inputs import ForecastInputs, SimulatedCounts
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.totals import NO_TOTAL, POISSON_MEAN, Total
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter
from bayes_srgm.released_names import keeps_released_names

BINS_FOR_TIMES = 25


@keeps_released_names
class Law(ABC):
    """How the faults found scatter around a curve. Give a `name`, any `parameters`, `observe` and `simulate_future`.

    The defaults suit a law of counts around a Poisson mean, and promise nothing about it.

    Attributes
    ----------
    name
        What `likelihood=` takes, once the law is registered.
    parameters
        The law's own parameters, with their default priors.
    curve_parameters
        Any of a curve's parameters that need another default prior under this law.
    independent
        Whether the counts are independent given the parameters, so that one can be left out to score a fit.
    mergeable
        Whether the count of two intervals joined follows the same law, so that only the curve's progress matters.
    allows_scatter
        Whether it has a parameter for scatter. If not, a failed predictive check rejects the model.
    generative
        Whether it draws each interval's count, as simulation and the ensemble need.
    cumulative
        Whether it is a density of the cumulative counts, which cannot be compared with one of the data itself.
    uses_detections
        Whether it also observes the faults that were found again. Its terms then make one observation together.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    curve_parameters: ClassVar[Mapping[str, Parameter]] = {}
    independent: ClassVar[bool] = False
    mergeable: ClassVar[bool] = False
    allows_scatter: ClassVar[bool] = True
    generative: ClassVar[bool] = True
    cumulative: ClassVar[bool] = False
    uses_detections: ClassVar[bool] = False

    @abstractmethod
    def observe(self, past: LikelihoodInputs) -> Tensor:
        """Add the observed variable to the current PyMC model.

        Parameters
        ----------
        past
            The curve over the data's intervals, and the data.

        Returns
        -------
        TensorVariable
            The observed variable, with one term of the log-likelihood for each observation.
        """

    @abstractmethod
    def simulate_future(self, ahead: ForecastInputs, rng: np.random.Generator) -> SimulatedCounts:
        """Draw the faults of the testing still to come.

        Parameters
        ----------
        ahead
            The curve over future stretches of time, for each posterior draw.
        rng
            The only source of randomness to use.

        Returns
        -------
        SimulatedCounts
            One future for each draw.
        """

    def accept(self, data: Data, curve: Curve) -> Data:
        """The data as this law takes it, or a DataError. By default, failure times are put into 25 intervals.

        Parameters
        ----------
        data, curve
            What is to be fitted.

        Returns
        -------
        FaultCounts or FailureTimes
            The data that the model observes.
        """
        return data.binned(BINS_FOR_TIMES) if isinstance(data, FailureTimes) else data

    def constants(self, data: Data) -> Arrays:
        """Whatever it needs of the data beside the counts.

        Parameters
        ----------
        data
            What is fitted.

        Returns
        -------
        dict
            Numbers or arrays, which its formulas get from the timeline by name.
        """
        return {}

    def on_average(self, growth: Growth) -> Growth:
        """The curve over all faults, if the law makes some harder to find than the curve's typical one.

        Parameters
        ----------
        growth
            The curve over the data's intervals.

        Returns
        -------
        Growth
            By default, the same.
        """
        return growth

    def mean_ahead(self, ahead: ForecastInputs) -> np.ndarray:
        """The future part of `on_average`: the faults expected in each stretch, before any scatter.

        Parameters
        ----------
        ahead
            The curve over future stretches of time, for each posterior draw.

        Returns
        -------
        numpy.ndarray
            Draw by stretch. By default, it is the curve's own mean.
        """
        return ahead.mean

    def total(self, curve: Curve, summable: bool) -> Total:
        """How m is treated. By default it is a Poisson mean.

        Parameters
        ----------
        curve
            The curve to be fitted.
        summable
            Whether the prior on m is a mixture of Poisson laws, so that a whole m could be summed out.

        Returns
        -------
        Total
            One of those in `bayes_srgm.laws.totals`.
        """
        return POISSON_MEAN if curve.has_m else NO_TOTAL

    @property
    def by_interval(self) -> Law:
        """The same law in a form that has one term for each observation."""
        return self

    @property
    def scored_by(self) -> Law:
        """The law whose likelihood scores a point estimate made under this one."""
        return self.by_interval

    def __eq__(self, other: object) -> bool:
        return self is other or (type(self) is type(other) and not vars(self) and not vars(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"Law({self.name!r})"
