"""The estimators that a simulation study compares: ours, of any model, and a user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_srgm.curves.registry import named
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError, require_known
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.inference.estimators import NO_ANSWER, Estimate
from bayes_srgm.inference.objectives import METHODS, NEED_COUNTS
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.validation.methods import POSTERIOR, WITH_A_LIKELIHOOD, OfModel, named_methods, of_model

type Estimator = str | tuple[Any, ...] | Callable[[Data], Any]
type Answers = dict[str, tuple[float, float, float]]
"""For each parameter: its estimate, and the ends of its interval, which are NaN if it has none."""

_USUAL = ("lse", "conditional-lse", "weighted-lse", "mle", "map", POSTERIOR)


@dataclass(frozen=True)
class Studied:
    """One estimator of a study."""

    how: OfModel | Callable[[Data], Any]
    model: str
    """The name of the model that is simulated."""
    parameters: list[str]
    """Those on which it is judged."""
    described: str
    """What a checkpoint knows it by."""

    def answers(self, data: Data, prob: float, seed: int) -> tuple[str, Answers]:
        """The estimator's status on this data, and what it estimates."""
        result: Any
        if isinstance(self.how, OfModel):
            result = self.how.fitted(data, seed)
        else:
            result = _of_user(self.how, data)
        if isinstance(result, Estimate):
            status = result.status
            answers = _of_estimate(result, prob)
            model = result.spec.name
        elif isinstance(result, BaseFit):
            status = "converged"
            answers = _of_posterior(result, prob)
            model = result.specifications[0].name
        else:
            return "converged", _of_values(result, self.parameters)
        # Two models can give one name to different parameters, but m is the number of faults in all of them.
        return status, {name: answer for name, answer in answers.items() if name == "m" or model == self.model}


def estimators_of(methods: Any, spec: Specification, simulated: Recipe) -> dict[str, Studied]:
    """The estimators by name. `simulated` says how to fit the model from which the data is drawn."""
    usable = [name for name in (*METHODS, POSTERIOR) if isinstance(spec.data, FaultCounts) or name not in NEED_COUNTS]
    by_name = named_methods([name for name in _USUAL if name in usable] if methods is None else methods)
    if not by_name:
        raise DataError("Give at least one method to study.")
    every = [name for name in spec.parameters if name in ("m", "theta") or name in spec.curve.all_parameters]
    estimators = {}
    for name, method in by_name.items():
        if callable(method):
            estimators[name] = Studied(method, spec.name, every, f"{name}: a function")
        elif isinstance(method, tuple | list):
            other = of_model(method, None if method[:1] in (("ensemble",), ["ensemble"]) else spec.law)
            require_known("method for this kind of data:", other.estimator, usable)
            estimators[name] = Studied(other, spec.name, _shared(spec, other, every), f"{name}: {other!r}")
        else:
            require_known("method for this kind of data:", method, usable)
            described = method if name == method else f"{name}: {method}"
            estimators[name] = Studied(_by_estimator(simulated, method), spec.name, every, described)
    return estimators


def _by_estimator(simulated: Recipe, estimator: str) -> OfModel:
    likelihood = simulated.likelihood if estimator in WITH_A_LIKELIHOOD else None
    priors = simulated.priors if estimator in ("map", POSTERIOR) else None
    return OfModel(replace(simulated, likelihood=likelihood, priors=priors), estimator)


def _shared(spec: Specification, other: OfModel, every: list[str]) -> list[str]:
    """The parameters that mean the same in the simulated model and in the one that is fitted."""
    curve = None if other.recipe.model is None else named(other.recipe.model)
    if curve and curve.name == spec.name:
        return every
    for one in filter(None, (spec.curve, curve)):
        if not one.has_m:
            raise DataError(f"A study judges another model by its m, and {one.name} has none.")
    return ["m"]


def _of_user(function: Callable[[Data], Any], data: Data) -> Any:
    try:
        return function(data)
    except Exception as error:  # a failure on one replicate is a result, and must not end the study
        raise FitError(f"{type(error).__name__}: {error}") from None


def _of_estimate(point: Estimate, prob: float) -> Answers:
    if point.status in NO_ANSWER:
        return {}
    if point.has_standard_errors:
        return {str(name): tuple(row) for name, row in point.intervals(prob).iterrows()}
    return {name: (value, np.nan, np.nan) for name, value in point.params.items()}


def _of_posterior(fit: BaseFit, prob: float) -> Answers:
    if not fit.diagnose().ok:
        raise FitError(fit.diagnose().verdict)
    if len(fit.member_draws) > 1:
        return {"m": interval(fit.total_faults(), prob)}
    return {name: interval(values, prob) for name, values in fit.member_draws[0][1].items()}


def _of_values(result: Any, parameters: list[str]) -> Answers:
    expected = f"a dict with a number, or (estimate, lower, upper), for some of {', '.join(parameters)}"
    if not isinstance(result, Mapping) or not result.keys() & set(parameters):
        raise FitError(f"An estimator must return an Estimate, a fit, or {expected}; got {result!r:.60}.")
    answers = {}
    for name in result.keys() & set(parameters):
        try:
            values = np.ravel(np.asarray(result[name], dtype=float)).tolist()
            estimate, lower, upper = [*values, np.nan, np.nan] if len(values) == 1 else values
        except (TypeError, ValueError):
            raise FitError(f"An estimator must return {expected}; got {result[name]!r:.60} for {name}.") from None
        if not np.isfinite(estimate):
            raise FitError(f"The estimate of {name} is {estimate}.")
        answers[name] = (estimate, lower, upper)
    return answers
