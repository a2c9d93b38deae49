"""Point estimates, from the same PyMC model as the posterior."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtri

from bayes_srgm.components.catalog import ModelOptions
from bayes_srgm.curves.hgdm import FOR_TESTERS
from bayes_srgm.curves.registry import Model, is_known
from bayes_srgm.data.detections import require_detections
from bayes_srgm.data.faults import Data, Times, require_counts
from bayes_srgm.data.plan import Plan
from bayes_srgm.docstrings import documented
from bayes_srgm.errors import DataError, require_known, require_probability
from bayes_srgm.inference.overlap import BY_OVERLAP, unseen_by_overlap, unseen_interval
from bayes_srgm.laws import hypergeometric
from bayes_srgm.laws.known import FOR_A_NAMED_MODEL, FOR_THE_LSE, Likelihood, law_of
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import QUANTILE
from bayes_srgm.model.mean_value import mean_slope, mean_value
from bayes_srgm.model.specification import Priors, Specification, checked_data, merged_for, require_informed, specify
from bayes_srgm.numerics.optimum import (
    Objective,
    Optimum,
    find_optimum,
    profile_bounds,
    spread_starts,
    squares_as_likelihood,
)
from bayes_srgm.numerics.program import Arrays

METHODS = ("mle", "lse", "conditional-lse", "weighted-lse", "mle-by-least-squares", "map")
NO_ANSWER = ("failed", "no-finite-optimum")
NEED_COUNTS = METHODS[2:5]
_HELPERS = {"expected_found", "margin", "expected_effort", "from_new_code", QUANTILE}
# Short of an isolated optimum, a total this many times the faults found stands for infinity.
_BOUNDLESS = 100


@documented
@dataclass(frozen=True)
class Estimate:
    """A point estimate, as `estimate` gives it.

    Attributes
    ----------
    params
        Each parameter's value.
    status
        converged, bound, ridge, no-finite-optimum or failed.
    message
        Why it has that status.
    objective
        What the method minimised: a sum of squares, or a negative log density.
    """

    spec: Specification
    method: str
    params: dict[str, float]
    status: str
    message: str
    objective: float
    parameter_count: int

    @property
    def data(self) -> Data:
        """The data that was fitted."""
        return self.spec.data

    @property
    def point(self) -> Arrays:
        """`params` as a single draw."""
        return {name: np.array([value], dtype=float) for name, value in self.params.items()}

    @cached_property
    def plain_spec(self) -> Specification:
        """The likelihood by which estimates are scored, with m itself as a parameter."""
        return replace(self.spec, law=self.spec.law.scored_by, given={}, flat=True, anchored=False)

    @property
    def fitted(self) -> np.ndarray:
        """The cumulative faults expected at each of the data's `event_times`."""
        return Evaluator(self.plain_spec).value(self.point, Past.fitted)[0]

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
        return float(Evaluator(self.plain_spec).total_log_likelihood(self.point)[0])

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

        Returns
        -------
        Estimate
            The new estimate.
        """
        return _optimise(replace(self.spec, data=merged_for(self.spec.curve, checked_data(data))), self.method)

    def intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Profile-likelihood intervals of the MLE's parameters. An open side is 0 or infinity.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter.
        """
        require_probability("interval's probability", prob)
        if not self.method.startswith("mle") or self.status == "failed":
            raise DataError("Profile intervals need a maximum-likelihood estimate that did not fail.")
        evaluator = Evaluator(self.plain_spec)
        names, objective = evaluator.free_names, _negative_log_density(evaluator)
        centre = evaluator.start()
        point = np.nan_to_num(evaluator.unconstrained(self.point)[0], neginf=-30.0, posinf=30.0)
        rise = ndtri((1 + prob) / 2) ** 2 / 2
        bounds = evaluator.natural(profile_bounds(objective, point, -self.loglik, centre, rise))
        rows = {name: (self.params[name], *bounds[name]) for name in names}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.params.items())
        scores = f"SSE {self.sse:.6g}, log-likelihood {self.loglik:.6g}, AIC {self.aic:.6g}"
        return f"{self.spec.label} by {self.method}: {values}\n{scores}\n{self.status}: {self.message}"

    def _repr_html_(self) -> str:
        values = self.params | {"SSE": self.sse, "log-likelihood": self.loglik, "AIC": self.aic}
        heading = html.escape(f"{self.spec.label} by {self.method}. {self.status}: {self.message}")
        return f"<p>{heading}</p>{pd.DataFrame([values]).to_html(index=False, float_format='{:.6g}'.format)}"


class OverlapEstimate(Estimate):
    """Of the total m, from the faults found once and twice. `p` is the mean chance of detection that follows."""

    @classmethod
    def of(cls, data: Data, method: str) -> OverlapEstimate:
        spec, matrix = specify(data, FOR_TESTERS, priors="flat"), require_detections(data, method)
        unseen = unseen_by_overlap(matrix, method)[0]
        m, status, message = data.total + max(unseen, 0), "converged", "A closed form."
        if matrix.sum() == data.total:
            status, message = "no-finite-optimum", "No fault was found twice, so the data gives no total."
        elif unseen <= 0:
            status, message = "bound", "Too few faults were found just once to show that any are left."
        return cls(spec, method, {"m": m, "p": float(matrix.sum() / len(data) / m)}, status, message, np.nan, 2)

    def refitted(self, data: Data) -> Estimate:
        return self.of(data, self.method)

    def intervals(self, prob: float = 0.9) -> pd.DataFrame:
        require_probability("interval's probability", prob)
        unseen = unseen_by_overlap(require_detections(self.data, self.method), self.method)
        row = [self.params["m"], *(self.data.total + unseen_interval(*unseen, prob))]
        return pd.DataFrame([row], ["m"], ["estimate", "lower", "upper"])


@documented
def estimate(
    data: Data,
    model: Model | None = None,
    method: str = "mle",
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    **options: Unpack[ModelOptions],
) -> Estimate:
    """A point estimate, from the same model as the posterior.

    Parameters
    ----------
    method
        mle, lse, conditional-lse, weighted-lse, mle-by-least-squares or map. For data with detections, chao,
        jackknife and jackknife-2 need no model.
    likelihood
        For mle and map.
    priors
        For map alone.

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
    if isinstance(model, str) and model in BY_OVERLAP and not is_known(model):
        return estimate(data, None, model, likelihood, priors, **options)
    if method in BY_OVERLAP:
        if model not in (None, FOR_TESTERS) or likelihood or priors or options:
            raise DataError(
                f"{method} goes by the detections alone, so it takes no model, likelihood, priors or options."
            )
        return OverlapEstimate.of(data, method)
    if model is None:
        raise DataError(f"{method} needs a model, such as goel-okumoto; models() lists them.")
    return _optimise(_specification(data, model, method, likelihood, priors, options), method)


def _optimise(spec: Specification, method: str) -> Estimate:
    evaluator = Evaluator(spec)
    centre, names = evaluator.start(), evaluator.free_names
    if method == "lse":
        # The error's size, which comes last, plays no part in least squares.
        centre, names = centre[:-1], names[:-1]

    def padded(points: np.ndarray) -> np.ndarray:
        return np.pad(points, ((0, 0), (0, 1))) if method == "lse" else points

    def errors(points: np.ndarray) -> np.ndarray:
        return _ERRORS[method](evaluator, padded(points))

    objective: Objective = _negative_log_density(evaluator)
    if method in _ERRORS:
        objective = lambda points: squares_as_likelihood(errors(points))  # noqa: E731
    starts = _root_solutions(evaluator, centre) if method == "mle-by-least-squares" else None
    optimum = find_optimum(objective, centre, starts)
    natural = evaluator.natural(padded(optimum.point[None]))
    error_size = set(spec.law.parameters) if spec.law.cumulative else set()
    hidden = _HELPERS | (error_size if method == "lse" else set())
    params = {name: float(natural[name][0]) for name in sorted(natural, key="m".__ne__) if name not in hidden}
    value = float((errors(optimum.point[None]) ** 2).sum()) if method in _ERRORS else optimum.value
    count = len(set(names) - {QUANTILE, *error_size})
    return Estimate(spec, method, params, *_verdict(spec, optimum, names, params), value, count)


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


def _negative_log_density(evaluator: Evaluator) -> Objective:
    return lambda points: -evaluator.log_density(points, jacobian=False)


def _cumulative_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    return evaluator.value_at(points, Past.cumulative_error)


def _conditional_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    """Park's Eq. 9: each count against its mean, given the counts before it."""
    expected = evaluator.value_at(points, Past.conditional_mean)
    return evaluator.spec.inputs["observed"] - expected


def _weighted_errors(evaluator: Evaluator, points: np.ndarray) -> np.ndarray:
    """Each error over its standard deviation. Terms with no variance, before the first fault, are dropped."""
    errors, counts = _conditional_errors(evaluator, points), evaluator.spec.inputs["observed"]
    if not evaluator.spec.total.is_real_pool:
        return errors / np.sqrt(counts - errors + 1e-300)
    before = counts.cumsum() - counts
    if not before.any():
        raise DataError("weighted-lse needs an interval after the first one with a fault.")
    size = evaluator.value_at(points, Past.pool) + before
    variance = hypergeometric.variance(size, size * evaluator.value_at(points, Past.chance), before)
    return (errors / np.sqrt(variance + 1e-300))[:, before > 0]


_ERRORS: dict[str, Callable[[Evaluator, np.ndarray], np.ndarray]] = {
    "lse": _cumulative_errors,
    "conditional-lse": _conditional_errors,
    "weighted-lse": _weighted_errors,
}


def _root_solutions(evaluator: Evaluator, centre: np.ndarray) -> np.ndarray:
    """Park's device: log-probabilities are negative, so a least-squares routine can take their roots."""

    def roots(point: np.ndarray) -> np.ndarray:
        return np.sqrt(np.nan_to_num(-evaluator.pointwise_at(point[None])[0], nan=1e12).clip(0, 1e12))

    starts = spread_starts(_negative_log_density(evaluator), centre, 3)
    box = (centre - 25, centre + 25)
    return np.array([least_squares(roots, start, bounds=box, max_nfev=150).x for start in starts])


def _verdict(spec: Specification, optimum: Optimum, names: list[str], params: dict[str, float]) -> tuple[str, str]:
    def listed(chosen: np.ndarray) -> str:
        return ", ".join("m" if names[j] in _HELPERS else names[j] for j in np.flatnonzero(chosen))

    if not optimum.settled or np.isnan(list(params.values())).any():
        return "failed", "The search did not settle at any finite value of the objective."
    if params.get("m", 0) > (1e6 if optimum.is_isolated else _BOUNDLESS) * spec.data.total:
        return "no-finite-optimum", "The fit keeps improving as m grows, so the data gives no total."
    if spec.first_stage and not spec.first_stage.identified:
        return (
            "no-finite-optimum",
            "The effort curve has no finite optimum; these values are on the way to it.",
        )
    if optimum.level.any():
        return "ridge", f"Other values of {listed(optimum.level)} fit as well."
    ranges = [spec.unknowns.get(name) for name in names]
    edges = [
        0.0 if not r or not side else r.high if side > 0 else r.low
        for r, side in zip(ranges, optimum.escapes, strict=True)
    ]
    if np.isinf(edges).any():
        return (
            "no-finite-optimum",
            f"The fit keeps improving as {listed(np.isinf(edges))} grows without limit.",
        )
    if optimum.escapes.any():
        return "bound", f"The optimum has {listed(optimum.escapes)} at the edge of the allowed range."
    return "converged", "An isolated optimum."
