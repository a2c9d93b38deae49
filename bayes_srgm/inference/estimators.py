"""Point estimates, from the same PyMC model as the posterior."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_srgm.components.registry import ModelOptions
from bayes_srgm.curves.hgdm import FOR_TESTERS
from bayes_srgm.curves.registry import Model, is_known
from bayes_srgm.data.base import Times
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.detections import require_detections
from bayes_srgm.data.faults import Data, require_counts
from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import DataError, require_known, require_probability, warn
from bayes_srgm.inference.objectives import METHODS, NEED_COUNTS, Criterion
from bayes_srgm.inference.overlap import BY_OVERLAP, unseen_by_overlap, unseen_interval
from bayes_srgm.inference.point_search import AT_A_BOUND, NO_FINITE_VALUE, search
from bayes_srgm.inference.standard_errors import NoNumber, Uncertainty
from bayes_srgm.inference.steering import (
    Bounds,
    SearchOptions,
    Steering,
    by_own_names,
    free_values,
    with_m_as_parameter,
)
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.laws.registry import FOR_A_NAMED_MODEL, FOR_THE_LSE, Likelihood, law_of
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import QUANTILE
from bayes_srgm.model.mean_value import mean_slope, mean_value
from bayes_srgm.model.specification import Priors, Specification, checked_data, merged_for, require_informed, specify
from bayes_srgm.numerics.optimum import LEAST_AGREEING
from bayes_srgm.numerics.program import Arrays

NO_ANSWER = ("failed", "no-finite-optimum")
GIVEN = "given"
"""The status of an estimate whose parameters were given, and not searched for."""
_WITH_ERRORS = ("lse", "mle", "mle-by-least-squares")


@dataclass(frozen=True)
class Estimate:
    """A point estimate, as `estimate` gives it.

    Attributes
    ----------
    params
        Each parameter's value.
    status
        converged, bound, ridge, no-finite-optimum or failed; or given, for one from `estimate_at`.
    message
        Why it has that status.
    objective
        What the method minimised: a sum of squares, or a negative log density.
    parameter_count
        The number of parameters that were estimated, less any that no data could tell from the others.
    starts
        The number of points that the search started from.
    agreeing
        How many of them came to this value.
    """

    spec: Specification
    method: str
    params: dict[str, float]
    status: str
    message: str
    objective: float
    parameter_count: int
    starts: int = LEAST_AGREEING
    agreeing: int = LEAST_AGREEING
    steering: Steering = field(default_factory=Steering)
    irregular: Mapping[str, str] = field(default_factory=dict)

    @property
    def starts_agree(self) -> bool:
        """Whether at least three independent starts came to this value. If not, there may be a better one."""
        return self.agreeing >= LEAST_AGREEING

    @property
    def has_standard_errors(self) -> bool:
        """Whether `standard_errors` and `intervals` apply to this method and status."""
        return self.method in (*_WITH_ERRORS, *BY_OVERLAP) and self.status not in ("failed", GIVEN)

    @property
    def printed_parameter_count(self) -> int:
        """The number of parameters that papers count for this model, which includes any that are not identified."""
        curve = self.spec.curve
        if curve.printed_count:
            absorbed = curve.printed_count - len(curve.parameters) - curve.has_m
        else:
            absorbed = 0
        return _searched_count(self.spec, self.steering) + absorbed

    @property
    def data(self) -> Data:
        """The data that was fitted."""
        return self.spec.data

    @property
    def point(self) -> Arrays:
        """The parameters as a single draw."""
        return {name: np.array([value], dtype=float) for name, value in self.params.items()}

    @cached_property
    def plain_spec(self) -> Specification:
        """The likelihood by which estimates are scored, with m itself as a parameter."""
        return replace(with_m_as_parameter(self.spec), law=self.spec.law.scored_by)

    @property
    def fitted(self) -> np.ndarray:
        """The cumulative faults expected at each of the data's `event_times`."""
        return Evaluator(self.plain_spec).value(self.point, LikelihoodInputs.fitted)[0]

    def fitted_to(self, data: Data) -> np.ndarray:
        """The cumulative faults that it expects over a longer record, given the effort and covariates of that record.

        Parameters
        ----------
        data
            Data of which this estimate's own is the first part.

        Returns
        -------
        numpy.ndarray
            One value for each of its `event_times`.
        """
        spec = self.plain_spec.extended_to(data)
        fitted = Evaluator(spec).value(self.point, LikelihoodInputs.fitted)[0]
        if len(spec.data) == len(data):
            return fitted
        return np.append(0, fitted)[np.searchsorted(spec.data.event_times, data.event_times, side="right")]

    def mean_value(self, t: Times) -> Any:
        """The mean value function m(t): the faults that the curve expects by any time, from the start.

        Parameters
        ----------
        t
            A time or a date, or several, inside the data or beyond it. Beyond it, testing goes on at its recent pace.

        Returns
        -------
        float or numpy.ndarray
            One value for each time.
        """
        return self._of_curve(mean_value, t)

    def intensity(self, t: Times | None = None) -> Any:
        """The failure intensity at any time, which is the slope of `mean_value`.

        Parameters
        ----------
        t
            A time or a date, or several; by default, the end of the data.

        Returns
        -------
        float or numpy.ndarray
            Failures for each unit of time.
        """
        return self._of_curve(mean_slope, t)

    def _of_curve(self, function: Callable[..., np.ndarray], when: Times | None) -> Any:
        values = function(self.plain_spec, self.point, Plan(self.data), self.data.times_of(when))[0]
        return values if np.ndim(when) else float(values[0])  # type: ignore[arg-type]

    @property
    def sse(self) -> float:
        """The sum of squared errors of the cumulative faults."""
        return float(((self.data.cumulative - self.fitted) ** 2).sum())

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at this point."""
        evaluator = Evaluator(self.plain_spec)
        if (
            isinstance(self.data, FaultCounts)
            and self.data.counts[evaluator.value(self.point, LikelihoodInputs.mean)[0] <= 0].any()
        ):
            return -np.inf  # faults came where the curve expects none, which the laws round up for the samplers' sake
        return float(evaluator.total_log_likelihood(self.point)[0])

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.parameter_count - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self.parameter_count * float(np.log(len(self.data))) - 2 * self.loglik

    def refitted(self, data: Data) -> Estimate:
        """The same model and method on other data.

        Parameters
        ----------
        data
            Counts per interval, or failure times.

        Returns
        -------
        Estimate
            The new estimate.
        """
        spec = replace(self.spec, data=merged_for(self.spec.curve, checked_data(data)))
        return _optimise(spec, self.method, self.steering)

    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter of a least-squares or maximum-likelihood estimate.

        An MLE's are from the observed information, and so trust its likelihood. Those of least squares allow for the
        dependence of cumulative counts, and for any more scatter than Poisson's.

        A parameter that is held, at a bound or not identified, or that has no finite optimum, has that reason in
        place of a number. The reason prints as text, and computes as NaN.
        """
        return self._uncertainty().standard_errors(list(self.params))

    def intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Profile intervals of the parameters of a least-squares or maximum-likelihood estimate.

        They follow the criterion's own shape, so they hold better than the estimate plus or minus its standard errors.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter. A side that the data leaves open is at the end of the parameter's range.
        """
        require_probability("interval's probability", prob)
        rows = {}
        for name, ends in self._uncertainty().intervals(prob).items():
            held = self.steering.hold.get(name)
            low, high = self.steering.bounds.get(name, (-np.inf, np.inf)) if held is None else (held, held)
            rows[name] = (self.params[name], *np.clip(ends, low, high))
        return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])

    def _uncertainty(self) -> Uncertainty:
        if not self.has_standard_errors:
            raise DataError(
                "Standard errors and profile intervals need a least-squares (lse) or maximum-likelihood estimate that "
                "was searched for, and did not fail."
            )
        criterion = Criterion(with_m_as_parameter(self.spec) if self.method == "lse" else self.plain_spec, self.method)
        box = self.steering.box(criterion)
        point = criterion.point_of(self.params)
        point = np.where(np.isfinite(point), point, box.clip(np.nan_to_num(point, nan=-np.inf)))
        box = replace(box, lower=np.minimum(box.lower, point), upper=np.maximum(box.upper, point))
        return Uncertainty(criterion, box, point, self.irregular)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        scores = f"SSE {self.sse:.6g}, log-likelihood {self.loglik:.6g}, AIC {self.aic:.6g}"
        return f"{self.spec.label} by {self.method}: {values}\n{scores}\n{self.status}: {self.message}"

    def _repr_html_(self) -> str:
        values = self.params | {"SSE": self.sse, "log-likelihood": self.loglik, "AIC": self.aic}
        heading = html.escape(f"{self.spec.label} by {self.method}. {self.status}: {self.message}")
        return f"<p>{heading}</p>{pd.DataFrame([values]).to_html(index=False, float_format='{:.6g}'.format)}"


class OverlapEstimate(Estimate):
    """A classic estimate of the total m from the faults found once and twice, and the mean chance `p` that follows."""

    @classmethod
    def of(cls, data: Data, method: str) -> OverlapEstimate:
        """The estimate by Chao's method or a jackknife."""
        spec = specify(data, FOR_TESTERS, priors="flat")
        matrix = require_detections(data, method)
        unseen = unseen_by_overlap(matrix, method)[0]
        m = data.total + max(unseen, 0)
        status = "converged"
        message = "A closed form."
        if matrix.sum() == data.total:
            status = "no-finite-optimum"
            message = "No fault was found twice, so the data gives no total."
        elif unseen <= 0:
            status = "bound"
            message = "Too few faults were found just once to show that any are left."
        return cls(spec, method, {"m": m, "p": float(matrix.sum() / len(data) / m)}, status, message, np.nan, 2)

    def refitted(self, data: Data) -> Estimate:
        return self.of(data, self.method)

    def standard_errors(self) -> dict[str, float]:
        variance = unseen_by_overlap(require_detections(self.data, self.method), self.method)[1]
        reasons = {"bound": AT_A_BOUND, "no-finite-optimum": NO_FINITE_VALUE}
        return {"m": NoNumber(reasons[self.status]) if self.status in reasons else float(np.sqrt(max(variance, 0)))}

    def intervals(self, prob: float = 0.9) -> pd.DataFrame:
        require_probability("interval's probability", prob)
        unseen = unseen_by_overlap(require_detections(self.data, self.method), self.method)
        row = [self.params["m"], *(self.data.total + unseen_interval(*unseen, prob))]
        return pd.DataFrame([row], ["m"], ["estimate", "lower", "upper"])


def estimate(
    data: Data,
    model: Model | None = None,
    method: str = "mle",
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    *,
    start: Mapping[str, float] | None = None,
    starts: int | None = None,
    bounds: Bounds | None = None,
    hold: Mapping[str, float] | None = None,
    **options: Unpack[ModelOptions],
) -> Estimate:
    """A point estimate, from the same model as the posterior.

    The search goes on until three independent starts come to the best value, and warns if they do not.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve.
    method
        mle, lse, conditional-lse, weighted-lse, mle-by-least-squares or map. For data with detections, chao,
        jackknife and jackknife-2 need no model.
    likelihood
        For mle and map.
    priors
        For map alone.
    start
        Values of some parameters for the first start.
    starts
        The number of starts, the first among them. By default there are as many as it takes.
    bounds
        The least and the greatest value of some parameters, as pairs. None leaves a side open.
    hold
        Values at which to fix some parameters. They do not count in the AIC.
    **options
        The model's options, as for `build`.

    Returns
    -------
    Estimate
        Its `status` says whether an optimum exists.

    Examples
    --------
    >>> point = srgm.estimate(srgm.load_dataset("ohba"), "hgdm-exponential", method="lse")
    >>> round(point.params["m"], 1), point.status
    (502.1, 'converged')
    """
    steered: SearchOptions = {"start": start, "starts": starts, "bounds": bounds, "hold": hold}
    point = estimate_quietly(data, model, method, likelihood, priors, {**options, **steered})
    if starts is None and not point.starts_agree and point.status != "failed":
        warn(f"{point.spec.name} by {method}: {point.message}")
    return point


def estimate_quietly(
    data: Data,
    model: Model | None,
    method: str,
    likelihood: Likelihood | None,
    priors: Priors,
    keywords: Mapping[str, Any],
) -> Estimate:
    """What `estimate` gives, with no warning, for callers that report the estimate's own message."""
    given = {name: value for name, value in keywords.items() if value is not None}
    if isinstance(model, str) and model in BY_OVERLAP and not is_known(model):
        method = model
        model = None
    if method in BY_OVERLAP:
        if model not in (None, FOR_TESTERS) or likelihood or priors or given:
            raise DataError(
                f"{method} goes by the detections alone, so it takes no model, likelihood, priors or options."
            )
        return OverlapEstimate.of(data, method)
    if model is None:
        raise DataError(f"{method} needs a model, such as goel-okumoto; models() lists them.")
    steered: Any = {name: given.pop(name) for name in SearchOptions.__annotations__ if name in given}
    spec = _specification(data, model, method, likelihood, priors, given)
    return _optimise(spec, method, Steering.checked(spec, method, steered))


def estimate_at(
    data: Data,
    model: Model,
    params: Mapping[str, float],
    method: str = "lse",
    likelihood: Likelihood | None = None,
    **options: Unpack[ModelOptions],
) -> Estimate:
    """An estimate at given parameters, with no search, by which to check a row that a paper prints.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve.
    params
        Each parameter's value. N may stand for m. A quantity that the model reports, such as v-tub's `a`, may stand
        for the parameter from which it follows.
    method
        The method that the paper used, as for `estimate`. It only sets the `objective`, and how it is fitted again.
    likelihood
        For mle.
    **options
        The model's options, as for `build`.

    Returns
    -------
    Estimate
        With the status `given`, and with the SSE, the log-likelihood and the curve of those values.

    Examples
    --------
    >>> printed = {"m": 385.1323, "a": 0.2797, "p_lt": 0.0634}  # in Hou, Kuo and Chang, beside an SSE of 2113.6
    >>> round(srgm.estimate_at(srgm.load_dataset("ohba"), "hgdm-exponential", printed).sse)
    53677
    """
    require_known("method", method, [name for name in METHODS if name != "map"])
    spec = _specification(data, model, method, likelihood, None, options)
    criterion = Criterion(with_m_as_parameter(spec), method)
    given = by_own_names(criterion, params, "params")
    values = free_values(criterion, given, whole=True)
    if spec.first_stage:  # the paper's own effort curve, where it prints one
        values = {name: float(given[name]) for name in spec.first_stage.values if name in given} | values
    point = {name: np.array([value]) for name, value in values.items()}
    completed = criterion.evaluator.completed(dict.fromkeys(spec.law.parameters, np.ones(1)) | point)
    reported = sorted(criterion.natural(criterion.centre()[None]), key="m".__ne__)
    at = {name: float(completed[name][0]) for name in reported}
    count = _identified_count(spec, Steering())
    result = Estimate(spec, method, at, GIVEN, "These parameters were given, and not searched for.", np.nan, count)
    own_objectives = {"lse": result.sse, "mle": -result.loglik, "mle-by-least-squares": -result.loglik}
    return replace(result, objective=own_objectives.get(method) or criterion.value(criterion.point_of(values)))


def _optimise(spec: Specification, method: str, steering: Steering) -> Estimate:
    found = search(spec, method, steering)
    count = _identified_count(spec, steering)
    return Estimate(spec, method, parameter_count=count, steering=steering, **vars(found))


def _searched_count(spec: Specification, steering: Steering) -> int:
    """The number of parameters that are estimated. The size of the errors of least squares is not counted."""
    error_size = spec.law.parameters if spec.law.cumulative else ()
    return len(set(Evaluator(spec).free_names) - {QUANTILE, *error_size}) - len(steering.hold.keys() - error_size)


def _identified_count(spec: Specification, steering: Steering) -> int:
    """That number, less the confounded parameters. Holding one of a confounded pair takes no freedom away."""
    confounded = [name for name in spec.curve.confounded if name not in steering.hold]
    return _searched_count(spec, steering) - max(len(confounded) - 1, 0)


def _specification(
    data: Data, model: Model, method: str, likelihood: Likelihood | None, priors: Priors, options: Mapping[str, Any]
) -> Specification:
    require_known("method", method, METHODS)
    if method != "map" and priors not in (None, "flat"):
        raise DataError(f'{method} uses no priors; use method="map".')
    own = FOR_THE_LSE if method == "lse" else FOR_A_NAMED_MODEL
    law = law_of(likelihood or own)
    if law.name != own and method not in ("mle", "map"):
        raise DataError(f"{method} takes no likelihood; only mle and map do.")
    if method == "mle" and law.cumulative:
        raise DataError(f'The MLE under {law.name} is the LSE; use method="lse".')
    spec = specify(data, model, law, priors if method == "map" else "flat", **options)
    require_informed(spec)
    if method in NEED_COUNTS:
        require_counts(data, method)
    return spec
